import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixtures import gallery
from meshrates import InputError, MeshratesWarning
from meshrates.formats.sources import recognise
from meshrates.mesh import topology
from tests.adapters.networks.sbml_files import load, total_rates
from tests.helpers import read_model

pytestmark = pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")

BOX = gallery.box(3, 4)
VOLUMES = topology.vertex_shares(BOX.cells, topology.simplex_measures(BOX.points, BOX.cells), 125)
ON_WALL = np.isin(np.arange(125), topology.boundary_facets(BOX.cells))


def reaction(name, reactants, products, types, propensity=""):
    def side(names):
        return [{"ratio": 1, "specie": {"name": entry}} for entry in names]

    return {
        "name": name,
        "reactants": side(reactants),
        "products": side(products),
        "massaction": not propensity,
        "rate": {"name": "k"},
        "propensity": propensity,
        "types": types,
    }


def content(*reactions):
    """A is everywhere and M on the wall. The particles are the box's vertices, in reverse."""
    particles = [
        {"point": point, "type": 1 + wall, "volume": volume, "mass": volume, "rho": 1}
        for point, wall, volume in zip(BOX.points.tolist(), ON_WALL.tolist(), VOLUMES, strict=True)
    ]
    types = [{"typeID": n, "name": name} for n, name in enumerate(["Un-Assigned", "Bulk", "Wall"])]
    return {
        "is_spatial": True,
        "modelSettings": {"endSim": 3, "timeStep": 1},
        "domain": {"types": types, "particles": particles[::-1]},
        "species": [
            {"name": "A", "diffusionConst": 0.5, "types": [1, 2]},
            {"name": "M", "diffusionCoeff": 0.1, "types": [2]},
        ],
        "parameters": [{"name": "half", "expression": 1.5}, {"name": "k", "expression": "2*half"}],
        "reactions": list(reactions),
        "initialConditions": [
            {"specie": {"name": "A"}, "icType": "Place", "count": 9, "x": 1, "y": 1, "z": 1},
            {"specie": {"name": "A"}, "icType": "Scatter", "count": 40, "types": [2]},
            {
                "specie": {"name": "M"},
                "icType": "Distribute Uniformly per Voxel",
                "count": 2,
                "types": [2],
            },
        ],
    }


def saved(folder, model):
    (folder / "model.smdl").write_text(json.dumps(model))
    return folder / "model.smdl"


def test_types_species_starts_and_times(tmp_path):
    path = saved(tmp_path, {"model": content(), "files": {}})
    model = load(path, BOX)
    assert recognise(path).kind == "network"
    assert [(species.diffusion, species.volumes.sum()) for species in model.species] == [
        ((0.5,), pytest.approx(1)),
        ((0.1,), pytest.approx(6)),
    ]
    assert model.initial[:, ON_WALL].sum(axis=1).tolist() == [49, 2 * 98]
    assert model.initial[0, -1] >= 9
    assert model.times.tolist() == [0, 1, 2, 3]
    assert model.unit is None


def test_total_rates_are_those_of_stochss_in_its_own_voxels(tmp_path):
    reactions = [
        reaction("make", "", "A", [2]),
        reaction("pair", "AA", "", [1, 2]),
        reaction("bind", "A", "M", [2]),
        reaction("recruit", "AM", "MM", [2]),
        reaction("custom", "AA", "", [1, 2], "k * A * (A - 1) / vol"),
        reaction("saturate", "M", "", [2], "k * vol * log(1 + M / vol)"),
    ]
    model = load(saved(tmp_path, content(*reactions)), BOX)
    a, m, wall = 1e12, 2e12, VOLUMES[ON_WALL].sum()  # concentrations in StochSS's voxels
    assert [reaction.law is None for reaction in model.reactions] == [True] * 5 + [False]
    assert total_rates(model, {"A": a, "M": m * wall / 6}) == pytest.approx(
        {
            "make": 3 * wall,
            "pair": 3 * a * a,
            "bind": 3 * a * wall,
            "recruit": 3 * a * m * wall,
            "custom": 3 * a * a,
            "saturate": 3 * wall * np.log(1 + m),
        }
    )


def test_a_propensity_for_each_voxel_uses_the_mean_voxel_and_says_so(tmp_path):
    path = saved(tmp_path, content(reaction("make", "", "A", [1, 2], "k")))
    with pytest.warns(MeshratesWarning, match="depends on the size of a voxel"):
        model = load(path, BOX)
    assert total_rates(model, {"A": 0, "M": 0}) == pytest.approx({"make": 3 * 125})


def test_boundary_conditions_are_dropped_by_name(tmp_path):
    model = content() | {"boundaryConditions": [{"name": "inflow", "expression": "me->v[0] = 1;"}]}
    with pytest.warns(MeshratesWarning, match="boundary conditions inflow"):
        read_model(saved(tmp_path, model), BOX)


def test_on_another_mesh_types_are_matched_by_name_or_number(tmp_path):
    model = content()
    model["domain"]["types"][1]["name"] = "Left"
    imported = load(saved(tmp_path, model), gallery.box(3, 2))
    assert imported.species[1].regions == ("right",)


@pytest.mark.parametrize(
    ("propensity", "message"),
    [("k * t", "depends on time"), ("k * Z", "unknown name 'Z'"), ("A > 1 ? 1 : 0", "operator")],
)
def test_refusals(tmp_path, propensity, message):
    with pytest.raises(InputError, match=f"reactions.r: .*{message}"):
        read_model(saved(tmp_path, content(reaction("r", "A", "", [1], propensity))), BOX)


@given(st.data())
def test_a_damaged_file_gives_a_model_or_our_own_error(tmp_path, data):
    model = node = content(reaction("r", "A", "M", [2], "k * A"))
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (node[key] and isinstance(node[key], dict | list) and data.draw(st.integers(0, 4))):
            break
        node = node[key]
    node[key] = data.draw(st.sampled_from([None, -1, 1e308, "", "A", [], {}, [[]], True]))
    try:
        imported = read_model(saved(tmp_path, model), BOX)
    except InputError:
        return
    assert "2 species" in repr(imported)
