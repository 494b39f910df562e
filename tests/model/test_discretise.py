import numpy as np
import pytest
from scipy import stats

from fixtures import gallery, models
from meshrates import InputError, MeshratesWarning
from meshrates.formats.consistency import check_consistency
from meshrates.mesh.mesh import Mesh
from meshrates.model.discretise import discretise
from meshrates.model.law import Number, nodes
from meshrates.model.model import Model
from meshrates.rates.settings import Settings

NANOMOLAR = 0.602214076  # in molecules per cubic micrometre
MEMBRANES = {"wall": {"boundary": True}, "cut": {"between": ["left", "right"]}}


def build(species, mesh=None, unit="um", seed=0, **keys):
    model = Model(mesh or gallery.box(3, 2), unit=unit, species=species, **keys)
    return discretise(model, Settings(seed=seed))


def still(**keys):
    return {"diffusion": 0, **keys}


@pytest.mark.parametrize("make", models.ALL)
def test_species_exist_wherever_their_reactions_run_and_nowhere_else(make):
    model = make()
    check_consistency(model)
    volumes = {species.name: species.volumes for species in model.species}
    for reaction in model.reactions:
        active = model.region(reaction.region).measures > 0
        assert all(volumes[name][active].all() for name in (*reaction.inputs, *reaction.products))
    for species in model.species:
        outside = species.volumes == 0
        assert not species.initial[outside].any()
        assert not species.generator.toarray()[outside].any()
        parts = sum(model.region(name).measures for name in species.regions)
        assert species.volumes == pytest.approx(parts)


def test_total_propensities_have_the_well_mixed_limit():
    """At uniform concentrations, each is the region's size times the rate density."""
    model = models.cell()
    a, b, g, m = 1e12, 2e12, 3e12, 4e12
    counts = np.stack([s.volumes * c for s, c in zip(model.species, (a, b, 0, g, m), strict=True)])
    totals = {
        reaction.name: model.propensities(reaction, counts).sum() for reaction in model.reactions
    }
    assert totals == pytest.approx(
        {
            "source": 0.5 * 50 * NANOMOLAR,
            "expression": 0.5 * 10 * g,
            "annihilation": 0.5 * a * b / (1000 * NANOMOLAR),
            "pairing": 0.5 * 0.5 * a * a / (1000 * NANOMOLAR),
            "binding": 6 * 0.05 * a,
            "binding_back": 6 * 0.5 * m,
            "transport": 1 * 0.2 * b,
            "hill": 0.5 * 100 * NANOMOLAR / (1 + (a / (500 * NANOMOLAR)) ** 2),
        },
        rel=1e-8,
        abs=0,
    )


def test_parameters_keep_their_names_and_units():
    law = models.cell().reactions[-1].law
    named = {node.name: node.unit for node in nodes(law) if isinstance(node, Number) and node.name}
    assert named == {"vmax": (1, -3, -1), "K": (1, -3, 0), "n": None}


def test_each_distinct_operator_is_solved_once():
    first, second = models.diffusion().species
    assert len(models.diffusion().operators) == 1
    assert first.generator.toarray() == pytest.approx(4 * second.generator.toarray())
    assert [species.operator for species in models.cell().species] == [0, 1, 2, None, 3]


def test_a_membrane_species_diffuses_along_the_surface():
    """The boundary of the unit square is a ring of length 4."""
    species = {"M": {"diffusion": "0.1 um^2/s", "in": "wall"}}
    [bound] = build(species, gallery.box(2, 16), regions=MEMBRANES).species
    on = bound.volumes > 0
    rates = np.sort(-np.linalg.eigvals(bound.generator.toarray()[np.ix_(on, on)]).real)
    assert bound.volumes.sum() == pytest.approx(4)
    assert rates[1:3] == pytest.approx(0.1 * (2 * np.pi / 4) ** 2, rel=0.005)


def test_the_process_does_not_depend_on_the_unit_of_the_mesh():
    keys = {
        "species": {
            "A": {"diffusion": "1 um^2/s", "initial": "9 uM"},
            "M": still(**{"in": "wall"}),
        },
        "regions": {"wall": {"boundary": True}},
        "reactions": [
            {"equation": "2 A -> M", "rate": "3 um/(uM*s)"},
            {"equation": "A -> 0", "law": "v * A / (K + A)"},
        ],
        "parameters": {"v": "2 uM/s", "K": "5 uM"},
    }
    box = gallery.box(3, 2)
    small = build(mesh=Mesh(box.points * 1e-6, box.cells), unit="m", **keys)
    large = build(mesh=Mesh(box.points * 1e3, box.cells), unit="nm", **keys)
    assert small.initial.sum() == large.initial.sum() == round(9000 * NANOMOLAR)
    for first, second in zip(small.reactions, large.reactions, strict=True):
        expected = large.propensities(second, small.initial)
        assert small.propensities(first, small.initial) == pytest.approx(expected)
    rates = [model.species[0].generator.toarray() for model in (small, large)]
    assert rates[0] == pytest.approx(rates[1], rel=1e-4, abs=1e-4)


def test_a_reaction_runs_where_all_its_species_are():
    species = {"A": still(**{"in": "left"}), "M": still(**{"in": "wall"})}
    reaction = {"equation": "A -> M", "rate": 1, "in": "wall"}
    with pytest.warns(MeshratesWarning, match="only in 'wall_and_left', since A"):
        model = build(species, regions=MEMBRANES, reactions=[reaction])
    assert model.region(model.reactions[0].region).measures.sum() == pytest.approx(3)


def test_overlapping_regions_count_once():
    model = build({"A": still(**{"in": ["left", "all"]})}, regions={"all": {"cells": [1, 2]}})
    assert model.species[0].volumes.sum() == pytest.approx(1)


def test_counts_are_scattered_by_volume():
    [species] = build({"A": still(initial=100_000)}).species
    assert stats.chisquare(species.initial, 100_000 * species.volumes).pvalue > 0.01


def test_a_draw_depends_on_the_seed_and_on_no_other_species():
    alone = build({"A": still(initial=500)}).initial[0]
    beside = build({"B": still(initial=500), "A": still(initial=500)}).initial
    assert np.array_equal(alone, beside[1])
    assert not np.array_equal(alone, beside[0])
    assert not np.array_equal(alone, build({"A": still(initial=500)}, seed=1).initial[0])


def test_releases_add_up():
    initial = [{"count": 7, "at": [1, "1000 nm", 1]}, {"concentration": "1 uM", "in": "left"}]
    model = build({"A": still(initial=initial)})
    assert model.initial[0, -1] == 7
    assert model.initial[0, model.region("left").measures > 0].sum() == 301
    assert model.initial.sum() == 308


def test_a_point_release_stays_in_the_region_of_its_species():
    model = build({"A": still(initial={"count": 7, "at": [1, 1, 1]}, **{"in": "left"})})
    assert model.mesh.points[model.initial[0].argmax()] == pytest.approx([0.5, 1, 1])


@pytest.mark.parametrize("initial", [2**31, "10 M", [2**30, 2**30]])
def test_counts_must_fit_32_bits(initial):
    with pytest.raises(InputError, match="more than a simulator can count"):
        build({"A": still(initial=initial)})


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ({"end": "0.3 s", "step": "100 ms"}, [0, 0.1, 0.2, 0.3]),
        ({"end": "1 min", "step": 25}, [0, 25, 50, 60]),
        ({"end": 100}, range(101)),
    ],
)
def test_output_times(time, expected):
    assert build({"A": still()}, time=time).times == pytest.approx(list(expected))
