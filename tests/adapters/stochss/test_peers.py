"""The StochSS exports in SpatialPy, the engine of StochSS."""

import numpy as np
import pytest

from fixtures import gallery
from meshrates_adapters.stochss import DOMAIN, MODEL
from tests.adapters import awkward
from tests.adapters.peers.run import chi_square, exact_means, run_peer

pytestmark = pytest.mark.slow


def test_spatialpy_loads_the_domain(tmp_path):
    model = awkward.hostile()
    awkward.export(DOMAIN, model, tmp_path / "cell.domn")
    found = run_peer("spatialpy", tmp_path, "cell.domn")
    assert np.array_equal(found["points"], model.mesh.points)
    assert np.array_equal(found["volumes"], model.volumes)
    on_boundary = np.isin(model.mesh.points, (0, 1)).any(axis=1) & (model.mesh.points[:, 0] != 0.5)
    (boundary_type,) = set(np.array(found["types"])[on_boundary])
    assert boundary_type != found["types"][len(model.volumes) // 2]


def test_spatialpy_diffuses_with_our_rates(tmp_path):
    """The mobile species keep to the left half, so half of the particles have no jumps."""
    model = awkward.build(
        gallery.box(3, 4),
        species={
            "A": {"diffusion": 0.3, "in": "left", "initial": {"count": 10**5, "at": [0, 0, 0]}},
            "B": {"diffusion": 0.1, "in": "left", "initial": {"count": 10**5, "at": [0.5, 1, 1]}},
            "G": {"diffusion": 0, "initial": 40},
        },
        time={"end": 0.5, "step": 0.125},
    )
    assert awkward.export(MODEL, model, tmp_path / "left.smdl") == ""
    counts = np.array(run_peer("spatialpy", tmp_path, "left.smdl")["counts"])
    assert counts.shape == (3, 5, 125)
    assert np.array_equal(counts[:, 0], model.initial)
    assert (counts[2] == model.initial[2]).all()
    for species, found in zip(model.species[:2], counts, strict=False):
        assert not found[:, species.volumes == 0].any()
        exact = exact_means(species.generator, species.initial, model.times)
        assert chi_square(found[1:], exact[1:]) < 1.4
        faster = exact_means(1.05 * species.generator, species.initial, model.times)
        assert chi_square(found[1:], faster[1:]) > 2
