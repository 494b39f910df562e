"""The SBML exports in the tools that they are for."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import erfcx

from fixtures import gallery, models
from meshrates.model.law import evaluate
from meshrates.simulation.checks.linear import LinearSystem
from meshrates_adapters.sbml import FLAT, SPATIAL
from tests.adapters import awkward
from tests.adapters.peers.run import chi_square, exact_means, run_peer

pytestmark = pytest.mark.slow

END = 0.05


def export_all(folder, cases):
    for case in cases:
        awkward.export(SPATIAL, case(), folder / f"{case.__name__}.xml")
    return [folder / f"{case.__name__}.xml" for case in cases]


@pytest.fixture(scope="module")
def in_sme(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sme")
    cases = (models.linear, models.compartments, awkward.bare, awkward.layered, awkward.patch)
    files = export_all(folder, (*cases, awkward.pieces, awkward.overlapping, awkward.functions))
    found = run_peer("sme", folder, END, *files)
    return {name: {key: np.array(entry) for key, entry in found[name].items()} for name in found}


def cosine(pixels):
    return np.cos(np.pi * (np.arange(pixels) + 0.5) / pixels)


def test_sme_diffuses_a_point_release_as_the_heat_equation_does(in_sme):
    model, (start, end) = awkward.bare(), in_sme["bare"]["A"]
    assert start.mean() == pytest.approx(1000) == end.mean()
    release = model.mesh.points[model.initial[0].argmax()]
    for axis, position in zip((2, 1, 0), release, strict=True):
        mode = np.moveaxis(end, axis, -1).mean(axis=(0, 1)) @ cosine(24) / 24
        exact = 1000 * np.cos(np.pi * position) * np.exp(-(np.pi**2) * END)
        assert mode == pytest.approx(exact, rel=0.015)  # the release is one pixel wide


def test_sme_finds_a_region_where_the_mesh_has_it(in_sme):
    model = awkward.overlapping()
    core = model.region("core").measures
    image = sum(entry[0] for name, entry in in_sme["overlapping"].items() if name.startswith("B_"))
    centre = (np.argwhere(image).mean(axis=0)[::-1] + 0.5) / 24
    assert centre == pytest.approx(core @ model.mesh.points / core.sum(), abs=0.01)
    assert np.abs(centre[1:] - 0.5).min() > 0.03  # so a mirror image would fail


def test_sme_follows_the_exact_totals_of_a_linear_network(in_sme):
    exact = expm(np.array([[-0.8, 0], [0.8, -0.3]]) * END) @ [400, 200]
    assert [in_sme["linear"][name][1].mean() for name in "AB"] == pytest.approx(exact, rel=1e-4)


def test_sme_transports_across_a_membrane_as_a_half_space_does(in_sme):
    concentration, speed, diffusion = 1000, 0.4, 0.5
    root = speed * np.sqrt(END / diffusion)
    crossed = concentration * diffusion / speed * (erfcx(root) - 1 + 2 * root / np.sqrt(np.pi))
    assert in_sme["compartments"]["B"][1].mean() == pytest.approx(crossed, rel=0.02)


def test_sme_takes_the_copies_of_a_split_species_for_one(in_sme):
    start, end = (in_sme["layered"]["A_left"] + in_sme["layered"]["A_right"]).mean(axis=(1, 2))
    assert start.mean() == pytest.approx(1e6, rel=1e-5)
    assert start[:28] == pytest.approx(2e6, rel=0.02)
    # The same start, on a grid eight times as fine, with the constants 0.4 and 0.1.
    constants = np.repeat([0.4, 0.1], 256)
    faces = 2 / (1 / constants[1:] + 1 / constants[:-1]) * 512**2
    steps = np.diff(np.eye(512), axis=0)
    exact = expm(-END * steps.T @ (faces[:, None] * steps)) @ np.repeat(start, 8)
    assert end == pytest.approx(exact.reshape(64, 8).mean(axis=1), abs=0.002 * 2e6)


def test_sme_keeps_the_total_uptake_of_part_of_a_boundary(in_sme):
    start, end = in_sme["patch"]["A"].sum(axis=(1, 2, 3))
    assert -np.log(end / start) == pytest.approx(0.5 * END, rel=0.01)


def test_sme_evaluates_every_function_as_we_do(in_sme):
    def slopes(_, state):
        values = dict(zip("AB", state, strict=True))
        reactions = awkward.functions().reactions
        return [sum(r.changes.get(s, 0) * evaluate(r.law, values) for r in reactions) for s in "AB"]

    exact = solve_ivp(slopes, (0, END), [30, 20], rtol=1e-9).y[:, -1] - [30, 20]
    found = [np.diff(in_sme["functions"][name].mean(axis=(1, 2, 3)))[0] for name in "AB"]
    assert found == pytest.approx(exact, rel=0.02)


def test_sme_follows_steps_position_and_a_wall_all_round(tmp_path):
    model = awkward.build(
        gallery.box(2, 4),
        regions={"wall": {"boundary": True}},
        species={name: {"diffusion": 1, "initial": 1000} for name in "AB"},
        reactions=[{"equation": "0 -> B", "law": "pulse * x^2 * (y < 0.25)"}],
        boundaries=[{"species": "A", "in": "wall", "concentration": 7}],
        parameters={"pulse": {"from": [0, 0.01, 0.03], "value": [0, 6000, 0]}},
    )
    awkward.export(SPATIAL, model, tmp_path / "held.xml")
    found = run_peer("sme", tmp_path, END, "held.xml")["held"]
    held, made = (np.array(found[name])[1, 0, 1:-1, 1:-1].mean() for name in "AB")
    modes = np.pi * np.arange(1, 20, 2)
    survival = (8 / modes**2 * np.exp(-(modes**2) * END)).sum() ** 2
    assert held == pytest.approx(7 + 993 * survival, rel=0.02)
    assert made - 1000 == pytest.approx(6000 * 0.02 / 3 / 4, rel=0.02)


def test_vcell_converts_to_the_same_equations(tmp_path):
    cases = [case for case in awkward.ALL if case not in (models.surface, awkward.layered)]
    found = run_peer("libvcell", tmp_path, *export_all(tmp_path, cases))
    assert {name: text for name, text in found.items() if "SIMULATION_PARAM" not in text} == {}
    text = found["compartments"]
    assert re.search(r"EQUATION_BEGIN A\nINITIAL 1000\.0;\nRATE 0\.0;\nDIFFUSION 0\.5;", text)
    assert re.search(r"JUMP_CONDITION_BEGIN B\nFLUX right\w* \(0\.4 \* A_left\w*\);", text)


def linear_means(model):
    """For `models.linear`, shaped (times, species, voxels)."""
    first, second = (species.generator for species in model.species)
    one = sparse.eye_array(len(model.volumes))
    matrix = sparse.block_array([[first - 0.8 * one, None], [0.8 * one, second - 0.3 * one]])
    means = exact_means(matrix.tocsc(), model.initial.ravel(), model.times)
    return means.reshape(-1, *model.initial.shape)


def counts_of(found, model, key="counts"):
    voxels = range(len(model.volumes))
    absent = [0] * len(model.times)
    rows = [[found[key].get(f"{name}_{i}", absent) for i in voxels] for name in model.species_names]
    return np.moveaxis(rows, -1, 0)


def with_laws():
    """`models.linear` in 2D, through laws that need whole-number division and a guard."""
    return awkward.build(
        gallery.box(2, 3),
        species={
            "A": {"diffusion": 0.5, "initial": {"count": 400, "at": [0, 0]}},
            "B": {"diffusion": 0.125, "initial": 200},
        },
        reactions=[
            {"equation": "A -> B", "law": "e * (4 / 5) * sqrt(A ^ 2)"},
            {"equation": "B -> 0", "rate": 0.3},
        ],
        parameters={"e": "1 /s"},
    )


@pytest.mark.parametrize("package", ["roadrunner", "gillespy2"])
def test_flat_sbml_follows_the_matrix_exponential(package, tmp_path):
    model, runs = with_laws(), 200
    awkward.export(FLAT, model, tmp_path / "flat.xml")
    found = run_peer(package, tmp_path, "flat.xml", 1, len(model.times), runs)
    totals = counts_of(found, model)
    assert np.array_equal(totals[0], runs * model.initial)
    assert chi_square(totals[1:], runs * linear_means(model)[1:]) < 1.4
    faster = [replace(species, generator=1.1 * species.generator) for species in model.species]
    assert chi_square(totals[1:], runs * linear_means(replace(model, species=faster))[1:]) > 2


@pytest.mark.parametrize("case", [awkward.functions, awkward.conditional])
def test_roadrunner_has_our_propensities_for_every_function(case, tmp_path):
    model = case()
    awkward.export(FLAT, model, tmp_path / "flat.xml")
    found = run_peer("roadrunner", tmp_path, "flat.xml", 0.01, 2, 1)["propensities"]
    for reaction in model.reactions:
        theirs = [found[f"{reaction.name}_{voxel}"] for voxel in range(len(model.volumes))]
        assert theirs == pytest.approx(model.propensities(reaction, model.initial), rel=1e-12)


def exact_counts(model):
    return LinearSystem(model).means(model.times).reshape(-1, *model.initial.shape)


@pytest.mark.parametrize("case", [awkward.walled, awkward.pulsed, awkward.jagged])
def test_roadrunner_follows_the_exact_means_with_either_integrator(case, tmp_path):
    model, runs = case(), 100
    awkward.export(FLAT, model, tmp_path / "flat.xml")
    found = run_peer("roadrunner", tmp_path, "flat.xml", 1, len(model.times), runs)
    exact = exact_counts(model)
    assert counts_of(found, model, "means") == pytest.approx(exact, rel=1e-6, abs=1e-6)
    totals = counts_of(found, model)
    assert chi_square(totals[1:], runs * exact[1:]) < 1.6
    assert totals[-1].sum() == pytest.approx(runs * exact[-1].sum(), rel=0.03)


def test_gillespy2_runs_walls_and_conditions_on_position(tmp_path):
    model, runs = awkward.walled(stepping=False), 100
    assert awkward.export(FLAT, model, tmp_path / "flat.xml") == ""
    totals = counts_of(
        run_peer("gillespy2", tmp_path, "flat.xml", 1, len(model.times), runs), model
    )
    assert chi_square(totals[1:], runs * exact_counts(model)[1:]) < 1.4
