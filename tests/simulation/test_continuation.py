import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates import InputError
from tests.helpers import FIXTURES, run_cli

BOX = gallery.box(2, 2)


def decay(names="AB", mesh=BOX, **more):
    return meshrates.Model(
        mesh,
        species={name: {"diffusion": 0.1, "initial": 10_000, **more} for name in names},
        reactions=[{"equation": "A -> 0", "rate": 1}],
        time={"end": 1, "step": 0.5},
    )


def test_all_runs_go_on_from_the_first_runs_last_counts(tmp_path):
    first = meshrates.simulate(decay(), tmp_path / "first.h5", runs=2)
    second = meshrates.simulate(decay("BA"), start=tmp_path / "first.h5", runs=4)
    assert second.times.tolist() == [1, 1.5, 2]
    assert (second.mean[0] == first.counts[-1, ::-1]).all() and not second.variance[0].any()
    assert second.mean[-1, 1].sum() == pytest.approx(first.counts[-1, 0].sum() / np.e, abs=4 * 15)
    assert (meshrates.simulate(decay("BA"), start=first).counts == second.counts).all()
    assert meshrates.simulate(decay(), start=second, end=3, step=1).times.tolist() == [2, 3]


def test_the_same_seed_does_not_replay_the_earlier_numbers():
    second = meshrates.simulate(decay(), start=meshrates.simulate(decay()))
    assert (meshrates.simulate(second.model).counts != second.counts).any()


def test_a_result_that_does_not_fit_is_refused(tmp_path):
    path = tmp_path / "first.h5"
    meshrates.simulate(decay(), path)
    for model, options, message in (
        (decay(mesh=gallery.box(2, 2, seed=1)), {}, "another mesh"),
        (decay("AC"), {}, "the species B, C"),
        (decay(**{"in": "left"}), {}, "does not let it be"),
        (decay(), {"end": 0.5}, r"after the start \(1 s\)"),
        (decay(), {"start": FIXTURES / "rod.msh"}, "not a result"),
    ):
        with pytest.raises(InputError, match=message):
            meshrates.simulate(model, **{"start": path} | options)
    with pytest.raises(InputError, match=r"first\.h5"):
        meshrates.simulate(decay(), path, start=path)


def test_the_flag(tmp_path):
    network, path = FIXTURES / "cases" / "models" / "decay.xml", tmp_path / "first.h5"
    run_cli("simulate", network, "--end", 1, "-o", path)
    assert "at 1 s  at 2 s" in run_cli("simulate", network, "--start", path, "--end", 2).stdout


def test_other_volumes_are_pointed_out(recwarn):
    network = FIXTURES / "cases" / "models" / "decay.xml"
    first = meshrates.simulate(network, molecules=100, end=1)
    meshrates.simulate(network, molecules=100, start=first, end=2)
    assert not [warning for warning in recwarn if "times the volume" in str(warning.message)]
    with pytest.warns(meshrates.MeshratesWarning, match="has 5 times the volume"):
        meshrates.simulate(network, molecules=500, start=first, end=2)
    small, large = (
        meshrates.Model(BOX, unit=unit, species={"A": {"diffusion": 0}}) for unit in ("um", "2 um")
    )
    with pytest.warns(meshrates.MeshratesWarning, match="has 4 times the volume"):
        meshrates.simulate(large, start=meshrates.simulate(small))
