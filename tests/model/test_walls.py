from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import diags_array
from scipy.sparse.linalg import eigs, spsolve

import meshrates
from fixtures import gallery, models
from meshrates import InputError
from meshrates.model.verification import verify_model
from meshrates.model.walls import walls_for

FACES = {
    "near": {"boundary": True, "where": "x == 0"},
    "far": {"boundary": True, "where": "x == 1"},
    "all": {"boundary": True},
}


def walled(*boundaries, divisions=4, diffusion=1, dimension=2, method="auto"):
    species = {"A": {"diffusion": diffusion, "initial": 2000}}
    boundaries = [{"species": "A", **entry} for entry in boundaries]
    mesh = gallery.box(dimension, divisions)
    model = meshrates.Model(mesh, unit="um", regions=FACES, species=species, boundaries=boundaries)
    return meshrates.load(model, method=method)


def steady_state(model):
    ones = np.ones_like(model.initial)
    rates = [(bool(r.reactants), model.propensities(r, ones)) for r in model.reactions]
    loss, gain = (sum(rate for out, rate in rates if out == wanted) for wanted in (True, False))
    return spsolve((diags_array(loss) - model.species[0].generator).tocsc(), gain) / model.volumes


def test_a_held_profile_converges_to_the_harmonic_function():
    errors = []
    for divisions in (4, 8, 16):
        model = walled({"in": "all", "concentration": "exp(x) * cos(y)"}, divisions=divisions)
        x, y = model.mesh.points.T
        errors.append(np.abs(steady_state(model) - np.exp(x) * np.cos(y)).max())
    assert errors[0] > 1.7 * errors[1] > 1.7**2 * errors[2] and errors[2] < 0.005


def test_walls_converge_on_voronoi_cells():
    held, decay = [], []
    for divisions in (3, 6, 12):
        keys = {"divisions": divisions, "dimension": 3, "method": "voronoi"}
        model = walled({"in": "all", "concentration": "exp(x) * cos(y)"}, **keys)
        x, y, _ = model.mesh.points.T
        held.append(model.volumes @ np.abs(steady_state(model) - np.exp(x) * np.cos(y)))
        model = walled({"in": "all", "concentration": 0}, **keys)
        loss = sum(model.propensities(r, np.ones_like(model.initial)) for r in model.reactions)
        slowest = eigs((diags_array(loss) - model.species[0].generator).tocsc(), 1, sigma=0)[0]
        decay.append(abs(slowest[0].real / (3 * np.pi**2) - 1))
    assert held[0] > 1.7 * held[1] > 1.7**2 * held[2] and held[2] < 0.005
    assert decay[0] > 1.7 * decay[1] > 1.7**2 * decay[2] and decay[2] < 0.02


def test_a_flux_against_an_absorbing_wall_gives_fick_s_gradient():
    model = walled({"in": "near", "flux": 6}, {"in": "far", "concentration": 0}, diffusion=3)
    assert steady_state(model) == pytest.approx(2 * (1 - model.mesh.points[:, 0]), abs=0.005)


@pytest.mark.parametrize("keys", [{}, {"dimension": 3, "method": "voronoi"}])
def test_an_absorbing_wall_costs_no_more_events_than_a_reflecting_one(keys):
    absorbing, reflecting = (
        meshrates.simulate(walled(*walls, **keys), end=0.05, jobs=1).events
        for walls in ([{"in": "all", "concentration": 0}], [])
    )
    assert absorbing < reflecting


def test_a_voxel_that_touches_the_wall_from_afar_is_reached_by_diffusion():
    model = walled({"in": "near", "concentration": 0}, diffusion=3)
    near, x = model.region("near"), model.mesh.points[:, 0]
    inner = np.flatnonzero((x > 0) & (x < 0.35))
    touched = replace(near, measures=near.measures + 1e-6 * np.isin(np.arange(len(x)), inner))
    regions = tuple(touched if region is near else region for region in model.regions)
    [wall] = walls_for(replace(model, regions=regions), model.walls)
    assert wall.speeds[inner] == pytest.approx(3 / x[inner], rel=1e-5)


def test_a_flux_alone_needs_no_new_format():
    assert walled({"in": "near", "flux": 5}).features == ()


def test_verify_finds_a_changed_wall():
    model = models.stimulated()
    assert not verify_model(model).problems
    weaker = replace(model.walls[0], speeds=model.walls[0].speeds * 0.999)
    [problem] = verify_model(replace(model, walls=(weaker, model.walls[1]))).problems
    assert "The wall in near" in problem


@pytest.mark.parametrize(
    ("boundaries", "message"),
    [
        ([{"in": "near"}], "either a concentration"),
        ([{"concentration": 0}], "'in' is missing"),
        ([{"in": "near", "flux": -1}], "inward flux cannot be negative"),
        ([{"in": "near", "flux": "1 /s"}], "wrong dimension"),
        ([{"in": "near", "flux": "x * A"}], "cannot depend on the species A"),
        ([{"in": "near", "flux": "y - 1"}], r"flux: it is -1 at \(0, 0\), which an inward flux"),
        ([{"in": "near", "concentration": "1 / x"}], "concentration: it is inf at"),
        ([{"in": "left", "flux": 1}], "made of cells"),
        ([{"in": "near", "flux": 1, "species": "a"}], "Did you mean 'A'"),
        ([{"in": "near", "flux": 1}, {"in": "all", "concentration": 0}], "overlaps"),
    ],
)
def test_mistakes(boundaries, message):
    with pytest.raises(InputError, match=message):
        walled(*boundaries)


def test_an_immobile_species_cannot_be_held():
    with pytest.raises(InputError, match="immobile"):
        walled({"in": "near", "concentration": 1}, diffusion=0)


@pytest.mark.parametrize("name", ["and", "e3", "exp"])
def test_a_word_in_a_boundary_is_no_species_where_none_could_stand(name):
    wall = {"species": name, "in": "near", "flux": "1e3 * exp(x) * (y >= 0 and y <= 1)"}
    species = {name: {"diffusion": 1}}
    model = meshrates.load(
        meshrates.Model(gallery.box(2, 2), regions=FACES, species=species, boundaries=[wall])
    )
    assert model.propensities(model.reactions[0], model.initial).sum() == pytest.approx(1000)


def test_nor_can_it_be_held_in_a_region_where_it_is_immobile():
    diffusion = {"left": 1, "right": 0}
    assert walled({"in": "near", "concentration": 1}, diffusion=diffusion).walls[0].speeds.any()
    for region in ("far", "all", "right"):
        with pytest.raises(InputError, match=f"immobile in a part of '{region}'"):
            walled({"in": region, "concentration": 1}, diffusion=diffusion)


def test_a_loss_that_outruns_a_held_concentration_is_measured(recwarn):
    def held(equation, rate):
        model = meshrates.Model(
            gallery.box(2, 4, 0),
            species={"A": {"diffusion": 0.01}, "B": {"diffusion": 0}},
            reactions=[{"equation": equation, "rate": rate}],
            boundaries=[{"species": "A", "in": "domain", "concentration": 100}],
        )
        return meshrates.load(model)

    held("A -> 0", 0.1)
    held("A <-> B", [10, 1])
    assert not recwarn
    with pytest.warns(meshrates.MeshratesWarning, match="hold about 44 % less"):
        model = held("A -> 0", 10)
    assert model.volumes @ steady_state(model) == pytest.approx(56, abs=1)
