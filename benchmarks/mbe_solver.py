"""MBE against general solvers, at equal eta: python -m benchmarks.mbe_solver [VERTICES ...].

Every side is timed from the mesh arrays to the weights, on one core, with the same assembly. Each
gets the loosest of its tolerances at which eta is within 0.01 % of the optimum. The cvxpy solvers
get the better of the primal and the diagonally scaled dual.
"""

import multiprocessing
import os
import sys
import time

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cvxpy as cp
import numpy as np
from scipy import optimize, sparse

from benchmarks.meshes import gmsh_mesh
from benchmarks.tables import print_table
from meshrates import read_mesh
from meshrates.fem.geometry import Geometry
from meshrates.rates.solvers import conic
from meshrates.rates.solvers.complementarity import Complementarity
from meshrates.rates.solvers.least_error import TOLERANCE, final_weights

EQUAL_ETA = 1e-4
TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
CAP_SECONDS = 25
_TOLERANCE_NAMES = {
    "OSQP": ("eps_abs", "eps_rel"),
    "SCS": ("eps_abs", "eps_rel"),
    "CLARABEL": ("tol_gap_abs", "tol_gap_rel", "tol_feas"),
}


def ours(geometry, tolerance):
    mu, w = np.zeros(len(geometry.edges)), geometry.fem_weights.copy()
    Complementarity(geometry).relax(mu, w, tolerance)
    return final_weights(geometry, mu, w, 0.0)


def scaled_dual(geometry):
    """G with a unit diagonal, s of order 1, and the map from a solution to the weights."""
    G, s = Complementarity(geometry).matrix.copy(), geometry.fem_weights
    scaling = 1 / np.sqrt(G.diagonal())
    unit = np.abs(scaling * s).mean()
    scaled = sparse.diags_array(scaling) @ G @ sparse.diags_array(scaling)
    return scaled, scaling * s / unit, lambda x: np.maximum(s + G @ (unit * scaling * x), 0)


def lbfgsb(geometry, tolerance):
    G, s, weights = scaled_dual(geometry)

    def objective(x):
        product = G @ x
        return x @ (product / 2 + s), product + s

    bounds, options = optimize.Bounds(0, np.inf), {"gtol": tolerance, "ftol": 0, "maxcor": 5}
    start = np.zeros(len(s))
    return weights(
        optimize.minimize(
            objective, start, jac=True, bounds=bounds, options=options, method="L-BFGS-B"
        ).x
    )


def through_cvxpy(solver, form):
    def solve(geometry, tolerance):
        options = dict.fromkeys(_TOLERANCE_NAMES[solver], tolerance)
        if form == "dual":
            G, s, weights = scaled_dual(geometry)
            x = cp.Variable(len(s), nonneg=True)
            cp.Problem(cp.Minimize(cp.quad_form(x, G, assume_PSD=True) / 2 + s @ x)).solve(
                solver, **options
            )
            return weights(x.value)
        C = conic.relative_changes(geometry, conic.orthonormal_tensors(geometry))
        C = C @ sparse.diags_array(
            np.repeat(np.sqrt(geometry.measures.mean() / geometry.measures), 6)
        )
        y = cp.Variable(C.shape[1])
        relative = geometry.fem_weights / geometry.weight_scale + C @ y
        cp.Problem(cp.Minimize(cp.sum_squares(y)), [relative >= 0]).solve(solver, **options)
        return np.maximum(relative.value, 0) * geometry.weight_scale

    return solve


def timed(mesh, solve, tolerance):
    """Seconds and eta, or None beyond the cap. A child process can be stopped inside C code."""

    def run(pipe):
        seconds = []
        while len(seconds) < 5 and sum(seconds) < 1:
            start = time.process_time()
            geometry = Geometry.of(mesh.points, mesh.cells, by_position=True)
            weights = solve(geometry, tolerance)
            seconds.append(time.process_time() - start)
        change = weights - geometry.fem_weights
        pipe.send(
            (
                min(seconds),
                np.sqrt(change @ Complementarity(geometry).solve(change) / geometry.measure),
            )
        )

    here, there = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=run, args=(there,))
    child.start()
    result = here.recv() if here.poll(CAP_SECONDS + 1) else None
    child.kill()
    return result


def at_equal_eta(mesh, solve, best):
    for tolerance in TOLERANCES:
        result = timed(mesh, solve, tolerance)
        if result is None or result[1] <= best * (1 + EQUAL_ETA):
            return result
    return None


def main(sizes):
    for size in sizes:
        mesh = read_mesh(gmsh_mesh("cube", size))
        geometry = Geometry.of(mesh.points, mesh.cells, by_position=True)
        Complementarity(geometry).solve(ours(geometry, 1e-2))  # loads the kernels
        shipped = timed(mesh, ours, TOLERANCE)
        results = {
            "meshrates": at_equal_eta(mesh, ours, shipped[1]),
            "meshrates, to its default tolerance": shipped,
        }
        results["L-BFGS-B on the dual"] = at_equal_eta(mesh, lbfgsb, shipped[1])
        for solver in _TOLERANCE_NAMES:
            both = [
                at_equal_eta(mesh, through_cvxpy(solver, form), shipped[1])
                for form in ("primal", "dual")
            ]
            results[solver] = min(filter(None, both), default=None)
        base = results["meshrates"][0]
        rows = [
            (name, f"{found[0]:.3f}", f"{found[1]:.6f}", f"{found[0] / base:.1f}")
            if found
            else (name, f"over {CAP_SECONDS}", "-", f"over {CAP_SECONDS / base:.0f}")
            for name, found in results.items()
        ]
        print_table(f"{len(mesh.points):,} vertices", ["Solver", "Seconds", "eta", "Ratio"], rows)


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or (2000, 10_000))
