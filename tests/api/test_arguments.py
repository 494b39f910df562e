"""A wrong argument is named, and a right one is never ignored."""

import numpy as np
import pytest

import meshrates
from fixtures import gallery, models

MESH = gallery.box(3, 3)


def test_compare_gives_the_drift_weight_to_auto():
    rows = meshrates.compare(MESH, ["auto", "dmbe", "nnfem"], drift_weight=7).methods
    assert [row.certificate.drift_weight for row in rows] == [7, 7, None]


@pytest.mark.parametrize("methods", [["auto"], ["nnfem"]])
def test_compare_refuses_a_negative_drift_weight(methods):
    with pytest.raises(meshrates.InputError, match="0 or more, not -3"):
        meshrates.compare(MESH, methods, drift_weight=-3)


def test_compare_says_when_no_method_uses_the_weight():
    with pytest.warns(meshrates.MeshratesWarning, match="not used"):
        meshrates.compare(MESH, ["nnfem"], drift_weight=7)


@pytest.mark.parametrize("name", ["jump_rates", "load", "export", "compare", "simulate"])
def test_a_misspelt_keyword_blames_the_function_that_was_called(name):
    with pytest.raises(TypeError, match=rf"^{name}\(\) got an unexpected keyword argument 'metod'"):
        getattr(meshrates, name)(MESH, metod="fvm")


def test_times_may_have_units():
    times = meshrates.simulate(models.diffusion(), end="0.005 min", step="100 ms").times
    np.testing.assert_allclose(times, [0, 0.1, 0.2, 0.3])


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("simulate", {"end": "5 um"}, "wrong dimension"),
        ("simulate", {"step": [1]}, "the step must be a number"),
        ("simulate", {"runs": "3"}, "runs must be a number"),
        ("simulate", {"runs": 2.5}, "runs must be a whole number"),
        ("simulate", {"seed": 0.5}, "seed must be a whole number"),
        ("simulate", {"jobs": "all"}, "jobs must be a number"),
        ("jump_rates", {"drift_weight": "7"}, "drift weight must be a number"),
        ("jump_rates", {"sweeps": 0}, "sweeps must be 1 or more"),
        ("jump_rates", {"method": 3}, "unknown method"),
        ("compare", {"diffusion": "fast"}, "plain number"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_bad_input(name, keywords, message):
    with pytest.raises(meshrates.InputError, match=message):
        getattr(meshrates, name)(MESH, **keywords)


def test_numpy_numbers_reach_the_certificate_as_plain_ones():
    found = meshrates.jump_rates(MESH, drift_weight=np.float32(8), seed=np.int64(2)).certificate
    assert [type(found.settings[name]) for name in ("drift_weight", "seed")] == [float, int]
