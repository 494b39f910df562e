"""The C file as URDME's deterministic solver builds it: real counts, and a Jacobian."""

import ctypes
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

import meshrates
from fixtures import models
from meshrates.model.discrete import DiscreteReaction
from meshrates.model.law import FUNCTIONS, Call, Number, Symbol, combine
from meshrates_adapters.urdme.c_laws import gradient_code, value_code
from tests.adapters.urdme.files import load, write
from tests.helpers import FIXTURES, peer_program

HEADER = """#define PROPENSITIES_H
#define octave_mex_h
typedef %s URDMEstate_t;
typedef const double *data_t;
typedef double (*PropensityFun)(const URDMEstate_t *, double, double, data_t, data_t, data_t,
                                data_t, int);
int complaints;
void mexErrMsgTxt(const char *text) { (void)text; complaints++; }
void mexErrMsgIdAndTxt(const char *id, const char *text, ...) { (void)id; mexErrMsgTxt(text); }
"""
DRIVER = """#include "m_mat.c"
void evaluate(int voxels, int species, int rows, int laws, int entries, const count_t *x,
              data_t vol, data_t ldata, data_t gt, double *rates, double *slopes) {
  for (int v = 0; v < voxels; v++, x += species, ldata += rows) {
    for (int r = 0; r < laws; r++)
      *rates++ = ALLOC_propensities(laws)[r](x, 0, vol[v], ldata, NULL, NULL, gt, 1);
    GET_jacobian(slopes + v * entries, x, 0, vol[v], ldata, NULL, NULL, gt, 1);
  }
}
"""


class Compiled:
    """A model's compiled reactions. Counts are shaped (species, voxels)."""

    def __init__(self, model, folder, state="double"):
        write(model, folder / "m.mat")
        (folder / "propensities.h").write_text(HEADER % state)
        (folder / "driver.c").write_text(DRIVER)
        flags = "-std=c99 -pedantic -Wall -Wextra -Werror -shared -fPIC -DJAC_ driver.c -om.so -lm"
        subprocess.run([peer_program("gcc"), *flags.split()], cwd=folder, check=True)
        self.library, self.state = ctypes.CDLL(str(folder / "m.so")), state
        self.umod = load(folder / "m.mat")["umod"]
        inline = self.umod.get("inline_propensities", {"K": np.zeros((3, 0))})["K"].shape[1]
        self.reads = self.umod["G"].toarray()[inline:, : len(model.species)] != 0

    def __call__(self, counts, stepping=()):
        """The rates (reaction, voxel), and their derivatives (species, reaction, voxel)."""
        species, voxels = counts.shape
        ldata = self.umod.get("ldata", np.zeros((0, voxels)))
        rates = np.full((voxels, len(self.reads)), np.nan)
        slopes = np.full((voxels, self.reads.sum()), np.nan)
        inputs = (
            counts.T.astype("f8" if self.state == "double" else "i4"),
            self.umod["vol"],
            ldata.T,
            np.array(stepping, float),
        )
        arrays = [*map(np.ascontiguousarray, inputs), rates, slopes]
        sizes = voxels, species, len(ldata), rates.shape[1], slopes.shape[1]
        self.library.evaluate(*sizes, *(array.ctypes for array in arrays))
        jacobian = np.zeros((*self.reads.T.shape, voxels))
        jacobian[self.reads.T] = slopes.T
        return rates.T, jacobian


def _with_laws(*laws):
    model = models.cell(divisions=2)
    extra = [DiscreteReaction(f"r{n}", "left", {"B": 1}, {}, law=law) for n, law in enumerate(laws)]
    return replace(model, reactions=(*model.reactions, *extra))


@pytest.mark.parametrize(
    ("name", "left"),
    [("first_order_law", 200 * np.exp(-3)), ("dimer", 200 / (1 + 2 * 0.06 * 200 / 6 * 2))],
)
def test_rate_equations_have_their_exact_solution(tmp_path, name, left):
    model = meshrates.load(FIXTURES / f"cases/models/{name}.toml")
    compiled, volumes = Compiled(model, tmp_path), model.species[0].volumes
    start = np.outer([200, 0], volumes / volumes.sum())  # uniform, so that nothing diffuses

    def change(_, counts):
        return (compiled.umod["N"] @ compiled(counts.reshape(start.shape))[0]).ravel()

    path = integrate.solve_ivp(change, model.times[[0, -1]], start.ravel(), rtol=1e-8, atol=1e-10)
    assert path.y[: len(volumes), -1].sum() == pytest.approx(left, rel=1e-6)


def test_jacobian_is_the_derivative_of_the_rates(tmp_path):
    arguments = [Call("/", (Symbol(name), Number(100.0))) for name in "AB"]
    laws = [Call(name, tuple(arguments[:arity])) for name, (arity, _) in FUNCTIONS.items()]
    model = _with_laws(*laws, Symbol("A"), Number(2.0), Call("exp", (Number(1.0),)))
    compiled = Compiled(model, tmp_path)
    counts = np.random.default_rng(0).uniform(0.1, 3, model.initial.shape)
    rates, jacobian = compiled(counts)
    assert (abs(rates).sum(axis=1) > 0).sum() >= len(rates) - 1  # floor may be 0 everywhere
    for slopes, step in zip(jacobian, 1e-6 * np.eye(len(counts))[:, :, None], strict=True):
        differences = (compiled(counts + step)[0] - compiled(counts - step)[0]) / 2e-6
        np.testing.assert_allclose(slopes, differences, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("amount", [0.0, -1e-3])
def test_nothing_reacts_without_its_reactant(tmp_path, amount):
    model = _with_laws(Number(2.0), Call("sqrt", (Symbol("B"),)), Symbol("A"), Symbol("B"))
    counts = np.ones(model.initial.shape)
    counts[1] = amount
    rates, jacobian = Compiled(model, tmp_path)(counts)
    assert not rates[-4:].any() and not jacobian[:, -4:-1].any()
    from_above = (model.species[1].volumes > 0) * (amount == 0)
    np.testing.assert_allclose(jacobian[1, -1], from_above)


@pytest.mark.parametrize("function", ["-", "/"])
def test_a_stochastic_solver_is_stopped_by_a_rate_that_is_no_propensity(tmp_path, function):
    model = _with_laws(Call(function, (Symbol("B"), Symbol("A"))))
    compiled = Compiled(model, tmp_path, state="int")
    complaints = ctypes.c_int.in_dll(compiled.library, "complaints")
    counts = np.ones(model.initial.shape)
    compiled(counts)
    assert complaints.value == 0
    counts[0] = 9 if function == "-" else 0
    compiled(counts)
    assert complaints.value > 0


def test_a_long_sum_becomes_flat_code(tmp_path):
    model = _with_laws(combine("+", *[Symbol("B")] * 200))
    rates, jacobian = Compiled(model, tmp_path)(np.full(model.initial.shape, 0.5))
    inside = model.species[1].volumes > 0
    np.testing.assert_allclose([rates[-1], jacobian[1, -1]], [100 * inside, 200 * inside])
    assert "(" * 40 not in (tmp_path / "m_mat.c").read_text()


def _value_and_slope(folder, law):
    """A C function of one concentration, `c`, that gives a law and its derivative."""
    statements, value = value_code(law, {"c": "c"}, nesting=32)
    lines = ["#include <math.h>", "double value(double c) {", *statements, f"return {value}; }}"]
    lines += ["double slope(double c) {", *gradient_code(law, {"c": "c"}), "return dc; }"]
    (folder / "law.c").write_text("\n".join(lines))
    command = [peer_program("gcc"), "-shared", "-fPIC", "law.c", "-olaw.so", "-lm"]
    subprocess.run(command, cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "law.so"))
    library.value.restype = library.slope.restype = ctypes.c_double
    return lambda c: (library.value(ctypes.c_double(c)), library.slope(ctypes.c_double(c)))


def test_conditions_choose_the_branch_and_its_derivative(tmp_path):
    c, one, four = Symbol("c"), Number(1.0), Number(4.0)
    between = Call("and", (Call("<", (one, c)), Call("not", (Call("<=", (four, c)),))))
    condition = Call("or", (between, Call("==", (c, Number(5.0)))))
    root = Call("sqrt", (Call("-", (c, one)),))
    law = _value_and_slope(tmp_path, Call("piecewise", (root, condition, Call("*", (c, c)))))
    assert list(map(law, (0.5, 1, 2, 4, 5))) == [(0.25, 1), (1, 2), (1, 0.5), (16, 8), (2, 0.25)]
