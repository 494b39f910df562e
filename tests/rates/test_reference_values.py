"""Every figure of fixtures/reference/reference.json, which a separate implementation produced."""

import functools
import json
from decimal import Decimal

import pytest

import meshrates
from tests.helpers import FIXTURES, shared

REFERENCE = json.loads((FIXTURES / "reference" / "reference.json").read_text())["meshes"]
CASES = [
    pytest.param(name, method, marks=[pytest.mark.slow] * name.startswith("../"))
    for name, entry in REFERENCE.items()
    for method in entry["methods"]
]


@functools.cache
def mesh_named(name):
    public = name.startswith("../")
    return meshrates.read_mesh(shared(name[3:]) if public else FIXTURES / "reference" / name)


def as_printed(value):
    """Within one unit of the last digit given."""
    return pytest.approx(value, abs=10.0 ** Decimal(repr(value)).as_tuple().exponent)


@pytest.mark.filterwarnings("ignore:.*cut the mesh")
@pytest.mark.parametrize(("name", "method"), CASES)
def test_certificate(name, method):
    expected = dict(REFERENCE[name]["methods"][method])
    method, _, weight = method.partition(", weight ")
    weight = float(weight) if weight else None
    found = meshrates.jump_rates(mesh_named(name), method=method, drift_weight=weight).certificate
    assert found.pieces == expected.pop("pieces", 1)
    expected.pop("eta_spectral_minimised", None)
    assert {key: getattr(found, key) for key in expected} == {
        key: as_printed(value) for key, value in expected.items()
    }
    assert found.eta_lower_bound == as_printed(REFERENCE[name]["methods"]["mbe"]["eta_frobenius"])
    if "mbe" in method:
        assert found.optimality_gap < 1e-7


@pytest.mark.parametrize("method", ["nnfem", "fvm", "mbe"])
def test_spectral_norm(method):
    found = meshrates.jump_rates(mesh_named("square_231.vtu"), method=method, norm="spectral")
    expected = REFERENCE["square_231.vtu"]["methods"][method]["eta_spectral_minimised"]
    assert found.certificate.eta_spectral_minimised == as_printed(expected)


@pytest.mark.parametrize("name", ["square_231.vtu", "ball_netgen_629.vtu"])
def test_hitting_times(name):
    expected = REFERENCE[name]["hitting_times"]
    result = meshrates.compare(
        mesh_named(name), ["fvm", "nnfem", "gfet", "mbe"], hitting_times=True
    ).to_json()
    found = {row["method"]: row["hitting_times"] for row in result["methods"]}
    for method, times in (found | {"fem": result["fem_hitting_times"]}).items():
        assert times == {
            key: pytest.approx(value, abs=1e-3) for key, value in expected[method].items()
        }
