"""`verify` must catch every alteration, in the file of every format."""

import functools
from dataclasses import fields, replace

import numpy as np
import pytest
from scipy import sparse

import meshrates
from fixtures import gallery, models
from meshrates.certificate.certificate import ORIGINAL_MESH, TOTAL_FIGURES, Certificate
from meshrates.formats.adapter import writers_for
from meshrates.support.files import staged_files
from tests.helpers import run_cli


@functools.cache
def bare(dimension=3):
    return meshrates.load(gallery.box(dimension, 4), drift_weight=10 if dimension == 3 else None)


def with_operator(model, **changes):
    return replace(model, operators=(replace(model.operators[0], **changes), *model.operators[1:]))


def with_part(model, **changes):
    return with_operator(model, parts=(replace(model.operators[0].parts[0], **changes),))


def with_figure(model, **changes):
    return with_operator(model, certificate=replace(model.operators[0].certificate, **changes))


def with_jumps(model, change):
    """The diagonal is made to fit, so that mass stays conserved."""
    jumps = model.species[0].generator.toarray()
    np.fill_diagonal(jumps, 0)
    jumps = change(jumps)
    generator = sparse.csc_array(jumps - np.diag(np.nansum(jumps, axis=0)))
    model = replace(model, species=(replace(model.species[0], generator=generator),))
    return with_operator(model, generator=generator)


def with_one_rate(model, factor):
    def change(jumps):
        jumps[jumps[:, 7].argmax(), 7] *= factor
        return jumps

    return with_jumps(model, change)


def with_volumes(model, volumes):
    regions = (replace(model.regions[0], measures=volumes),)
    species = (replace(model.species[0], volumes=volumes),)
    return with_operator(
        replace(model, volumes=volumes, regions=regions, species=species), volumes=volumes
    )


def with_moved_vertex(model):
    points = model.mesh.points.copy()
    points[31, 0] += 1e-9
    return replace(model, mesh=replace(model.mesh, points=points))


FAULTS = {
    "negative rate": (lambda model: with_one_rate(model, -0.1), "negative"),
    "NaN": (lambda model: with_one_rate(model, np.nan), "not finite"),
    "one rate": (lambda model: with_one_rate(model, 1.00001), "not the rates that were certified"),
    "scaling": (
        lambda model: with_jumps(model, lambda jumps: 1.02 * jumps),
        "not the rates that were certified",
    ),
    "transpose": (
        lambda model: with_jumps(model, np.transpose),
        "not the rates that were certified",
    ),
    "volumes": (
        lambda model: with_volumes(model, model.volumes[::-1].copy()),
        "volumes are not those of the mesh",
    ),
    "vertex": (with_moved_vertex, "a vertex or a cell has changed"),
    "figure": (lambda model: with_figure(model, mode_error=1e-4), "gives mode_error as 0.0001"),
}


@pytest.mark.parametrize("suffix", [".mat", ".h5", ".xml", ".mtx"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_a_file_is_named(fault, suffix, tmp_path):
    alter, message = FAULTS[fault]
    path = tmp_path / f"model{suffix}"
    with staged_files() as staging:
        writers_for([path])[0].write(alter(bare()), path, staging)
    result = run_cli("verify", path)
    assert result.exit_code == 1
    assert message in result.stdout


@pytest.mark.parametrize("dimension", [2, 3])
def test_every_figure_is_checked(dimension):
    model = bare(dimension)
    assert meshrates.verify(model).problems == ()
    labels = {
        "advice",
        "method",
        "settings",
        "mesh_name",
        "mesh_sha256",
        "meshrates_version",
        "version",
        "verdict",
        "overall_verdict",
        *ORIGINAL_MESH,
    }
    for name in {field.name for field in fields(Certificate)} - labels:
        value = getattr(model.operators[0].certificate, name)
        if isinstance(value, bool):
            altered = not value
        elif isinstance(value, tuple):
            altered = (*value[:-1], 1.001 * value[-1])
        elif name in TOTAL_FIGURES:
            altered = 1.2 * value + np.copysign(0.001, value)
        else:
            altered = value + 1 if isinstance(value, int) else 1.01 * (value or 0) + 0.001
        problems = meshrates.verify(with_figure(model, **{name: altered})).problems
        assert any(f"gives {name} as" in problem for problem in problems), name


def test_an_edit_to_the_fourth_digit_is_caught():
    stated = bare().operators[0].certificate.eta_frobenius
    problems = meshrates.verify(with_figure(bare(), eta_frobenius=1.0002 * stated)).problems
    assert "gives eta_frobenius as" in problems[0]


def test_a_setting_that_was_not_obeyed_is_caught():
    settings = {**bare().operators[0].certificate.settings, "drift_weight": 100.0}
    problems = meshrates.verify(with_figure(bare(), settings=settings)).problems
    assert "give the drift weight as 100" in problems[0]


def test_a_flattering_verdict_is_caught():
    model = meshrates.load(gallery.box(3, 3), method="nnfem")
    assert "says good" in meshrates.verify(with_figure(model, verdict="good")).problems[0]
    flattered = with_figure(model, overall_verdict="good")
    assert "overall verdict is good" in meshrates.verify(flattered).problems[0]


def test_new_figures_cannot_escape_their_check_as_version_1():
    problems = meshrates.verify(with_figure(bare(), version=1, total_mode_error=1e-4)).problems
    assert "has the figures of version 2" in problems[0]


@pytest.mark.parametrize(
    ("dimension", "name", "alter", "message"),
    [
        (3, "witness", lambda nu: 0.999 * nu, "does not reproduce"),
        (3, "witness", lambda nu: nu[:-1], "do not fit"),
        (3, "witness", lambda nu: nu * np.nan, "not all finite"),
        (3, "witness", lambda nu: nu[:0], "is missing"),
        (3, "multipliers", lambda mu: 1.1 * mu, "eta_lower_bound"),
        (3, "multipliers", lambda mu: mu - 1e-12, "are negative"),
        (3, "drift_multipliers", lambda field: 0.9 * field, "optimality_gap"),
        (3, "drift_weight", lambda rho: 2 * rho, "drift_weight"),
        (3, "diffusion", lambda constant: 2 * constant, "not its diffusion constant times"),
        (2, "flips", lambda flips: flips[:-1], "not the rates that were certified"),
        (2, "flips", lambda flips: np.append(flips, flips[-1]), "cannot be made"),
        (2, "flips", lambda flips: flips + 10**6, "cannot be made"),
    ],
)
def test_altered_evidence_is_caught(dimension, name, alter, message):
    model = bare(dimension)
    result = meshrates.verify(
        with_part(model, **{name: alter(getattr(model.operators[0].parts[0], name))})
    )
    assert result.verdict == "invalid"
    assert message in " ".join(result.problems)


def test_a_weight_that_was_not_used_is_caught_even_if_claimed_throughout():
    model = with_figure(
        with_part(bare(), drift_weight=100.0), drift_weight=100.0, settings={"norm": "frobenius"}
    )
    assert "optimality_gap" in " ".join(meshrates.verify(model).problems)


@pytest.mark.parametrize(
    ("method", "claim"),
    [
        ("nnfem", {"method": "dmbe"}),
        ("nnfem", {"method": "fvm"}),
        ("nnfem", {"method": "perfect"}),
        ("mbe", {"method": "dmbe"}),
        ("mbe", {"method": "auto"}),
        ("mbe", {"settings": {"min_eigenvalue": 0.9}}),
    ],
)
def test_a_false_label_is_caught(method, claim):
    model = with_figure(meshrates.load(gallery.box(3, 2), method=method), **claim)
    assert "do not fit the stated method" in meshrates.verify(model).problems[0]


def test_a_floor_that_is_just_missed_is_caught():
    model = meshrates.load(gallery.box(3, 2), method="mbe")
    floor = model.operators[0].certificate.least_eigenvalue + 0.001
    claimed = with_figure(model, settings={"min_eigenvalue": floor})
    assert "do not fit the stated method" in meshrates.verify(claimed).problems[0]


def test_a_tiny_negative_rate_in_a_second_species_is_caught():
    model = models.diffusion()
    rates = model.species[1].generator.toarray()
    rates[-1, 0] = 2e-10 * rates[0, 0]
    second = replace(model.species[1], generator=sparse.csc_array(rates))
    assert (
        "negative"
        in meshrates.verify(replace(model, species=(model.species[0], second))).problems[0]
    )


def test_areas_from_before_the_flips_are_caught():
    unflipped = meshrates.jump_rates(bare(2).mesh, method="fvm").volumes
    assert "voxel volumes" in meshrates.verify(replace(bare(2), volumes=unflipped)).problems[0]


def test_every_species_is_checked_against_its_operator():
    model = models.diffusion()
    first, second = model.species
    for altered in (
        replace(second, generator=1.02 * second.generator),
        replace(second, diffusion=(0.2,)),
    ):
        assert (
            "rates of B" in meshrates.verify(replace(model, species=(first, altered))).problems[0]
        )


@pytest.mark.parametrize("make", models.ALL)
def test_whole_models_verify(make):
    result = meshrates.verify(make())
    assert (result.problems, result.verdict) == ((), make().verdict)


def test_verify_runs_no_optimiser(monkeypatch):
    from meshrates.rates.solvers.complementarity import Complementarity

    model = bare()
    monkeypatch.delattr(Complementarity, "__init__")
    assert meshrates.verify(model).problems == ()


def test_another_machine_s_rounding_is_tolerated():
    random = np.random.default_rng(0)
    model = with_jumps(bare(), lambda jumps: jumps * (1 + 1e-14 * random.normal(size=jumps.shape)))
    stated = model.operators[0].certificate
    model = with_figure(
        model, mode_error=stated.mode_error + 1e-7, eta_frobenius=stated.eta_frobenius * (1 + 1e-9)
    )
    assert meshrates.verify(model).problems == ()
