"""Laws in position, conditions, walls and parameters that step, as URDME gets them."""

import json
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy import io

import meshrates
from fixtures import gallery, models
from meshrates.model.discrete import DiscreteReaction
from meshrates.model.law import Call, Field, Number, Steps, Symbol
from meshrates.support.errors import Mismatch
from tests.adapters.urdme.files import edit, load, read, write
from tests.adapters.urdme.test_propensities import (
    _compile,
    _compiled,
    _counts,
    _in_column_order,
    _inline,
)
from tests.adapters.urdme.test_real_counts import Compiled
from tests.cli.test_matlab import octave
from tests.helpers import run_cli


@pytest.fixture
def stimulated(tmp_path):
    write(models.stimulated(), tmp_path / "m.mat")
    return tmp_path / "m.mat"


def _layout(path):
    return json.loads(load(path)["umod"]["private"]["meshrates"]["json"][0])["urdme"]


def _walled(path, method):
    """Walls, and a law in position, with nothing that steps."""
    model = meshrates.Model(
        gallery.box(3, 4 if method == "voronoi" else 3),
        unit="um",
        regions={"face": {"boundary": True, "where": "x == 0"}, "low": {"where": "z + x < 0.7"}},
        species={"A": {"diffusion": 1, "initial": 50}, "B": {"diffusion": 2, "in": "low"}},
        reactions=[
            {"equation": "A -> B", "rate": 2, "in": "low"},
            {"equation": "B -> 0", "rate": 3},
            {"equation": "A -> 0", "law": "piecewise(q * A^2 * y, x < 0.5, q * z * A)"},
        ],
        boundaries=[{"species": "A", "in": "face", "concentration": "9 * (1 + y)"}],
        parameters={"q": 1},
    )
    meshrates.export(model, path, method=method)
    return read(path)


@pytest.mark.parametrize("format_name", ["urdme", "urdme-hdf5", "urdme-octave"])
def test_all_features_read_back_and_verify(tmp_path, format_name):
    path = tmp_path / ("m.mat" if format_name == "urdme" else "m.h5")
    write(models.stimulated(), path, format_name)
    assert read(path) == models.stimulated()
    assert run_cli("verify", path).exit_code == 0


def test_only_files_with_features_have_the_new_layout(stimulated):
    layout = _layout(stimulated)
    assert layout["version"] == 3 and sorted(layout["gdata_time"]) == ["bath", "k", "pulse"]
    assert {"coordinate y", "coordinate z", "speed of wall_A"} <= set(layout["ldata"])
    write(models.cell(), stimulated)
    assert _layout(stimulated)["version"] == 2 and "data_time" not in load(stimulated)["umod"]


@pytest.mark.parametrize(
    ("times", "changes"), [([0, 0.3], [0, 0.25, 0.4, 0.5, 0.6]), ([0.4, 1], [0.4, 0.5, 0.6])]
)
def test_each_interval_has_our_propensities_and_g_names_what_changes(tmp_path, times, changes):
    model = replace(models.stimulated(), times=np.array(times, float))
    compiled, counts = Compiled(model, tmp_path, state="int"), _counts(model)
    umod, found = compiled.umod, []
    assert umod["data_time"].ravel().tolist() == changes
    reactions = _in_column_order(model, {"umod": umod})[-len(compiled.reads) :]
    for time, values in zip(changes, umod["gdata_time"].T, strict=True):
        found.append(compiled(counts, values)[0])
        expected = [model.propensities(reaction, counts, time) for reaction in reactions]
        np.testing.assert_allclose(found[-1], expected, rtol=1e-11)
    assert umod["G"].shape[1] == len(model.species) + len(model.reactions) + 1
    updated = umod["G"].toarray()[-len(reactions) :, -1] == 1
    assert updated.sum() == 3 and not np.ptp(found, axis=0)[~updated].any()


def test_a_species_a_field_and_a_parameter_of_one_name_stay_apart(tmp_path):
    model = models.linear()
    first, *rest = model.species
    law = Call("-", (Call("*", (Symbol("x"), Steps("x", (0, 1), (3, 5)))), Field("x")))
    decay = DiscreteReaction("r", first.regions[0], {"x": 1}, {}, law=Call("abs", (law,)))
    doubled = DiscreteReaction("s", first.regions[0], {"x": 1}, {}, 1.0, factor=Number(2.0))
    model = replace(model, species=(replace(first, name="x"), *rest), reactions=(decay, doubled))
    counts = _counts(model)
    expected = [model.propensities(reaction, counts, 1) for reaction in model.reactions]
    np.testing.assert_allclose(Compiled(model, tmp_path, "int")(counts, [5])[0], expected)


@pytest.mark.parametrize("solver", ["pyurdme", "urdme-1.4.0", "uds"])
def test_solvers_that_cannot_take_steps_do_not_compile(stimulated, solver, capfd):
    code = load(stimulated)["propensity_source"][0]
    with pytest.raises(subprocess.CalledProcessError):
        if solver == "uds":
            Compiled(models.stimulated(), stimulated.parent)
        else:
            _compile(stimulated.parent, code, solver)
    remedy = "NSM_or_AEM" if solver == "uds" else "URDME_1_4_5"
    assert re.search(f"error: .*step_in_time_need_{remedy}", capfd.readouterr().err)


@pytest.mark.parametrize("method", ["auto", "voronoi"])
def test_walls_and_position_suit_every_solver(tmp_path, method):
    model = _walled(tmp_path / "m.mat", method)
    variables, counts = load(tmp_path / "m.mat"), _counts(model)
    call = _compile(tmp_path, variables["propensity_source"][0], "pyurdme")
    inline = variables["umod"]["inline_propensities"]["K"].shape[1]
    for index, reaction in enumerate(_in_column_order(model, variables)):
        expected = model.propensities(reaction, counts)
        actual = _compiled(call, 0, index, counts, variables["vol"], variables["data"])
        np.testing.assert_allclose(actual, expected, rtol=1e-11)
        if index < inline:
            np.testing.assert_allclose(_inline(variables["umod"], index, counts), expected)
    on_face = variables["sd"].ravel() == _layout(tmp_path / "m.mat")["subdomains"].index("face") + 1
    assert np.array_equal(on_face, model.region("face").measures > 0)

    low = model.region("low")  # a Voronoi cell may hold some of it without its vertex
    apart = np.setdiff1d(np.flatnonzero(low.measures), low.simplices(model.mesh))
    assert bool(len(apart)) == (method == "voronoi")

    compiled, amounts = Compiled(model, tmp_path), counts % 7 + 0.5
    for slopes, step in zip(compiled(amounts)[1], 1e-4 * np.eye(2)[:, :, None], strict=True):
        differences = (compiled(amounts + step)[0] - compiled(amounts - step)[0]) / 2e-4
        np.testing.assert_allclose(slopes, differences, rtol=1e-6, atol=1e-8)


def _scale_last_row(table):
    return np.vstack([table[:-1], table[-1] * (1 + 1e-12)])


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("ldata", _scale_last_row),
        ("gdata_time", _scale_last_row),
        ("gdata_time", lambda table: table[::-1]),
        ("gdata_time", lambda _: np.zeros((0, 0))),
        ("data_time", _scale_last_row),
        ("data_time", lambda times: times[:-1]),
        ("data_time", lambda _: np.zeros((0, 0))),
        ("ldata_time", lambda _: np.ones((1, 125, 5))),
        ("G", lambda graph: graph[:, :-1]),
        ("solver", lambda _: "uds"),
    ],
)
def test_edits_are_named(stimulated, name, change):
    umod = load(stimulated)["umod"]
    io.savemat(stimulated, {"umod": {**umod, name: change(umod.get(name))}})
    with pytest.raises(Mismatch, match=rf"umod\.{name}"):
        read(stimulated)


@pytest.mark.parametrize(
    ("old", "new"), [("gt[0]", "gt[1]"), (" < ", " <= "), ("#if STEP", "#if !STEP")]
)
def test_edits_of_the_code_are_caught(stimulated, old, new):
    source = stimulated.with_name("m_mat.c")
    source.write_text(source.read_text().replace(old, new))
    with pytest.raises(Mismatch, match="its code differs"):
        read(stimulated)


def test_later_output_times_may_change_but_the_first_is_that_of_data_time(stimulated):
    umod = load(stimulated)["umod"]
    io.savemat(stimulated, {"umod": {**umod, "tspan": [0.0, 7.0]}})
    assert read(stimulated).times.tolist() == [0, 7]
    edit(stimulated, lambda variables: variables["umod"].update(tspan=[0.1, 7.0]))
    with pytest.raises(Mismatch, match=r"umod\.data_time"):
        read(stimulated)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"), [("m.mat", "nnfem"), ("m.h5", "nnfem"), ("m.mat", "voronoi")]
)
def test_walls_follow_repaired_rates(tmp_path, name, method):
    old, target = _walled(tmp_path / name, method), tmp_path / f"new_{name}"
    meshrates.audit(tmp_path / name, repair=target)
    assert run_cli("verify", target).exit_code == 0
    new, face = read(target), old.region("face").measures
    if method == "nnfem":
        leaving = new.walls[0].speeds * face / new.volumes
        np.testing.assert_allclose(leaving, -20 * new.species[0].generator.diagonal() * (face > 0))
        assert not np.allclose(new.walls[0].speeds, old.walls[0].speeds)


@pytest.mark.slow
def test_the_matlab_functions_take_walls(tmp_path):
    old = _walled(tmp_path / "m.mat", "nnfem")
    octave(
        tmp_path,
        """load m.mat umod; umod = meshrates_repair(umod); save -v7 new.mat umod;
        umod.U = 3 * kron(umod.vol, [1; 0]); c = meshrates_concentrations(umod);
        assert(c(1, :), repmat(3, 1, numel(umod.vol)), 1e-12);""",
    )
    assert run_cli("verify", tmp_path / "new.mat").exit_code == 0
    assert not np.allclose(read(tmp_path / "new.mat").walls[0].speeds, old.walls[0].speeds)
