"""The C file is compiled, and the inline form evaluated, against DiscreteModel.propensities."""

import ctypes
import json
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from fixtures import models
from meshrates.model.discrete import DiscreteReaction
from meshrates.model.law import FUNCTIONS, Call, Number, Symbol
from tests.adapters.urdme.files import load, read, write
from tests.helpers import peer_program

# For each solver: its header's guard, and the arguments that a law takes between ldata and sd.
SOLVERS = {
    "urdme-1.4.0": ("PROPENSITIES_H", 1),
    "urdme-1.4.5": ("PROPENSITIES_H", 3),
    "pyurdme": ("PROPENSITIES__H", 0),
}
HOSTILE = 'x */ #error "??/\n#error \\\né $version'


def _compile(folder, code, solver):
    """The function (count asked of ALLOC, index, counts, vol, ldata) -> propensity."""
    guard, extra = SOLVERS[solver]
    is_urdme = solver != "pyurdme"
    (folder / "propensities.h").write_text(
        f"#define {guard}\n{'typedef int URDMEstate_t;' * is_urdme}\n"
        "typedef double (*PropensityFun)(const int *, double, double, const double *, "
        f"{'const double *, ' * extra}int);\n"
        f"PropensityFun *ALLOC_propensities({'size_t' if is_urdme else 'void'});\n"
        "void FREE_propensities(PropensityFun *);\n"
    )
    (folder / "laws.c").write_text(
        f"{code}\ndouble call(size_t n, int r, const int *x, double vol, const double *ldata) {{\n"
        f"  (void)n; return ALLOC_propensities({'n' * is_urdme})[r]"
        f"(x, 0, vol, ldata, {'NULL, ' * extra}1);\n}}\n"
    )
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run(
        [peer_program("gcc"), *flags, "laws.c", "-olaws.so", "-lm"], cwd=folder, check=True
    )
    call = ctypes.CDLL(str(folder / "laws.so")).call
    pointer = np.ctypeslib.ndpointer
    call.argtypes = ctypes.c_size_t, ctypes.c_int, pointer("i4"), ctypes.c_double, pointer("f8")
    call.restype = ctypes.c_double
    return call


def _every_function():
    """The cell, with one law for each function, a third-order reaction, and awkward names."""
    small = Call("/", (Symbol("A"), Number(1e4)))
    laws = [
        Call(name, (small, Call("neg", (Number(-1.5),)))[:arity])
        for name, (arity, _) in FUNCTIONS.items()
    ]
    extra = [
        DiscreteReaction(f"{HOSTILE} {number}", "left", {"B": 2}, {}, law=law)
        for number, law in enumerate(laws)
    ]
    extra.append(DiscreteReaction("third", "left", {"A": 2, "B": 1}, {"G": 3}, rate=1e-7))
    return replace(models.cell(), reactions=(*models.cell().reactions, *extra))


def _counts(model):
    counts = np.random.default_rng(0).choice([0, 1, 2, 3, 9, 60_000], model.initial.shape)
    return counts * np.array([species.volumes > 0 for species in model.species])


def _in_column_order(model, variables):
    layout = json.loads(variables["umod"]["private"]["meshrates"]["json"][0])["urdme"]
    by_name = {reaction.name: reaction for reaction in model.reactions}
    return [by_name[name] for name in layout["columns"]]


def _compiled(call, total, index, counts, volumes, data):
    return [
        call(total, index, x.astype("i4"), vol, np.array(row))
        for x, vol, row in zip(counts.T, volumes.ravel(), data.T, strict=True)
    ]


def _inline(umod, column, counts):
    """URDME's documented formula."""
    table, vol = umod["inline_propensities"], umod["vol"].ravel()
    (a, b, c), (i, j, k) = table["K"][:, column], table["I"][:, column].astype(int) - 1
    pairs = counts[i] * (counts[i] - 1.0) / 2 if i == j else counts[i] * 1.0 * counts[j]
    on = ~np.isin(umod["sd"].ravel(), table["S"].toarray()[:, column])
    return on * (a * pairs / vol + b * counts[k] + c * vol)


@pytest.mark.parametrize("solver", SOLVERS)
def test_compiled_laws_have_our_values(tmp_path, solver):
    model = _every_function()
    write(model, tmp_path / "m.mat")
    assert read(tmp_path / "m.mat") == model
    variables, counts = load(tmp_path / "m.mat"), _counts(model)
    reactions, umod = _in_column_order(model, variables), variables["umod"]
    if solver == "pyurdme":
        code, data = variables["propensity_source"][0], variables["data"]
    else:
        code, data = (tmp_path / umod["propensities"][0]).read_text(), umod["ldata"]
        reactions = reactions[umod["inline_propensities"]["K"].shape[1] :]
    call = _compile(tmp_path, code, solver)
    for index, reaction in enumerate(reactions):
        actual = _compiled(call, len(reactions), index, counts, umod["vol"], data)
        np.testing.assert_allclose(actual, model.propensities(reaction, counts), rtol=1e-11)
        assert not np.signbit(actual)[np.equal(actual, 0)].any()  # AEM divides by the rate


def test_source_for_pyurdme_compiles_without_reactions(tmp_path):
    write(models.diffusion(), tmp_path / "m.mat")
    assert _compile(tmp_path, load(tmp_path / "m.mat")["propensity_source"][0], "pyurdme")


def _well_mixed_orders():
    model = models.linear()
    everywhere = model.reactions[0].region
    sides = [({}, {"A": 1}), ({"A": 2}, {"B": 1}), ({"B": 1, "A": 1}, {"A": 2})]
    extra = [DiscreteReaction(f"r{n}", everywhere, *pair, rate=0.3) for n, pair in enumerate(sides)]
    return replace(model, reactions=(*model.reactions, *extra))


@pytest.mark.parametrize(
    ("make", "inline"), [(_well_mixed_orders, 4), (models.surface, 1), (models.cell, 3)]
)
def test_inline_propensities_have_our_values(tmp_path, make, inline):
    model = make()
    write(model, tmp_path / "m.mat")
    variables, counts = load(tmp_path / "m.mat"), _counts(model)
    assert variables["umod"]["inline_propensities"]["K"].shape == (3, inline)
    for column, reaction in enumerate(_in_column_order(model, variables)[:inline]):
        actual = _inline(variables["umod"], column, counts)
        np.testing.assert_allclose(actual, model.propensities(reaction, counts), rtol=1e-11)


def test_g_names_every_propensity_that_an_event_changes(tmp_path):
    model = models.cell()
    write(model, tmp_path / "m.mat")
    variables, counts = load(tmp_path / "m.mat"), _counts(model) + 5
    reactions = _in_column_order(model, variables)
    changes = [
        [reaction.changes.get(name, 0) for reaction in reactions] for name in model.species_names
    ]
    assert np.array_equal(variables["umod"]["N"].toarray(), changes)
    events = np.hstack([np.eye(len(changes), dtype=int), changes]).T
    affected = [
        [
            (
                model.propensities(reaction, counts + step[:, None])
                != model.propensities(reaction, counts)
            ).any()
            for step in events
        ]
        for reaction in reactions
    ]
    assert np.array_equal(variables["umod"]["G"].toarray(), affected)
