import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import meshrates
from fixtures import gallery
from meshrates import InputError, MeshratesWarning
from meshrates.formats.sources import recognise
from meshrates.mesh import topology
from tests.adapters.networks.sbml_files import load, total_rates
from tests.helpers import FIXTURES, read_model

pytestmark = pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")

CASES = FIXTURES / "cases" / "models"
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


@pytest.mark.parametrize("options", [{}, {"keep": "concentrations"}, {"molecules": 245}])
@pytest.mark.parametrize("home", [[1, 2], [1]])
def test_a_reaction_in_the_inner_type_has_that_types_volume(tmp_path, home, options):
    model = content(reaction("make", "", "A", [1]), reaction("pair", "AA", "", [1, 2]))
    model["species"][0]["types"] = home
    model["initialConditions"][1]["types"] = home
    imported = meshrates.load(saved(tmp_path, model), mesh=BOX, method="nnfem", **options)
    inner = VOLUMES[~ON_WALL].sum()
    room = 1 if 2 in home else inner
    assert imported.initial.sum() == 245
    assert total_rates(imported, {"A": 1e12, "M": 0}) == pytest.approx(
        {"make": 3 * inner, "pair": 3e24 / room}
    )


def test_a_slow_reaction_moves_to_its_product_with_its_whole_rate():
    with pytest.warns(MeshratesWarning, match="makes B in Inner.* same total rate"):
        model = meshrates.load(CASES / "narrowed.smdl", mesh=CASES / "cube.vtu", set={"k": 0.01})
    assert total_rates(model, {"A": 10_000, "B": 0}) == pytest.approx({"r1": 100})


def test_a_reaction_that_cannot_move_to_its_product_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"makes B in Inner.* take that type from the reaction"):
        read_model(CASES / "narrowed.smdl", CASES / "cube.vtu")
    for reactants, types in (("AA", [1, 2]), ("", [1])):
        with pytest.raises(InputError, match="makes M in Bulk"):
            read_model(saved(tmp_path, content(reaction("r", reactants, "M", types))), BOX)


def test_a_reaction_that_never_fires_in_stochss_is_left_out(tmp_path):
    with pytest.warns(MeshratesWarning, match="reactions.r: it is left out"):
        assert not load(saved(tmp_path, content(reaction("r", "M", "A", [1]))), BOX).reactions


@pytest.mark.parametrize(
    ("options", "count"), [({}, 1000), ({"keep": "concentrations"}, 10), ({"molecules": 70}, 70)]
)
def test_a_steady_state_stays_one_at_any_size(options, count):
    model = meshrates.load(CASES / "kept_concentration.smdl", mesh=CASES / "cube.vtu", **options)
    assert model.initial.sum() == count
    assert [reaction.rate for reaction in model.reactions] == pytest.approx([count, 1])  # volume 1


def test_a_parameter_that_is_set_reaches_those_derived_from_it(tmp_path):
    path = saved(tmp_path, content(reaction("decay", "A", "", [1, 2])))
    assert meshrates.load(path, mesh=BOX, set={"half": 4}).reactions[0].rate == pytest.approx(8)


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
