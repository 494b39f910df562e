"""The tables of arXiv:1503.01653 on our own meshes: python -m benchmarks.paper.

The paper's meshes are not public. Ours are alike in size and in their share of negative edges, but
they are other meshes, so that only the pattern can agree. Its figures stand in brackets.
"""

import time
from pathlib import Path

import numpy as np

import meshrates
from benchmarks.tables import print_table
from meshrates.fem.geometry import Geometry
from meshrates.linalg.generators import assemble

MESHES = Path(__file__).parents[1] / "fixtures" / "reference"
SQUARE, COARSE, FINE = (
    MESHES / name for name in ("square_231.vtu", "ball_netgen_629.vtu", "ball_gmsh_1854.vtu")
)
FOUR = ("fvm", "nnfem", "gfet", "mbe")


def print_columns(title, methods, columns):
    """Each column is a function of the method, and the paper's figures in the same order."""
    ours = {name: [figure(method) for method in methods] for name, (figure, _) in columns.items()}
    rows = [
        [method, *(_entry(ours[name][index], paper[index]) for name, (_, paper) in columns.items())]
        for index, method in enumerate(methods)
    ]
    print_table(title, ["Method", *columns], rows)
    print()
    for name, (_, paper) in columns.items():
        here, there = (_ranking(methods, values, paper) for values in (ours[name], paper))
        if here != there:
            print(f"- The ranking differs for {name}: {here}; in the paper, {there}.")


def _entry(ours, paper):
    return ("-" if ours is None else f"{ours:.4g}") + ("" if paper is None else f" ({paper:.4g})")


def _ranking(methods, values, paper):
    known = [
        (value, name)
        for value, name, other in zip(values, methods, paper, strict=True)
        if other is not None
    ]
    return " < ".join(name for _, name in sorted(known))


def eta(mesh, **settings):
    return lambda method: (
        meshrates.jump_rates(mesh, method=method, **settings).certificate.eta_spectral
    )


def local_eta(mesh):
    def figure(method):
        if method == "mbe":  # the local design, with the tensors of least error for its weights
            return eta(mesh, sweeps=1)("mbe-local")
        return meshrates.compare(mesh, [method], local=True, sweeps=1).methods[0].eta_local

    return figure


def backward_errors():
    print_columns(
        "Backward error in 2D: 231 vertices (227)",
        (*FOUR, "viscosity", "nearest"),
        {
            "local": (local_eta(SQUARE), (0.4211, 0.2057, 0.1963, 0.0693, None, None)),
            "global": (
                eta(SQUARE, norm="spectral"),
                (0.2729, 0.1524, 0.1356, 0.0690, 0.6265, 0.1643),
            ),
        },
    )
    print_columns(
        "Backward error in 3D: 629 vertices (602) and 1,854 (1,660)",
        FOUR,
        {
            "coarse, local": (local_eta(COARSE), (0.6415, 0.3720, 0.3604, 0.1680)),
            "coarse, global": (eta(COARSE), (0.4284, 0.2898, 0.2618, 0.1593)),
            "fine, local": (local_eta(FINE), (0.6077, 0.3683, 0.3570, 0.1676)),
            "fine, global": (eta(FINE), (0.4227, 0.2818, 0.2632, 0.1698)),
        },
    )


def matrix_distances():
    mesh = meshrates.read_mesh(SQUARE)
    geometry = Geometry.of(mesh.points, mesh.cells)
    fem = assemble([(geometry.ends, geometry.fem_weights)], geometry.vertices, geometry.volumes)
    fem = fem.toarray()

    def distance(method):
        norm = "spectral" if method == "mbe" else "frobenius"
        generator = meshrates.jump_rates(mesh, method=method, norm=norm).generator
        return np.linalg.norm(generator.toarray() - fem, 2) / np.linalg.norm(fem, 2)

    methods = ("viscosity", "fvm", "mbe-local", "mbe", "nnfem", "gfet", "nearest")
    paper = (0.7856, 0.4520, 0.1967, 0.1487, 0.1059, 0.0846, 0.0696)
    print_columns(
        "Distance from FEM's generator in 2D", methods, {"relative 2-norm": (distance, paper)}
    )


def solving_times():
    mesh, rows = meshrates.read_mesh(SQUARE), []
    for norm, paper_seconds, paper_eta in (
        ("spectral", 3620, 0.0690),
        ("frobenius", 0.9737, 0.0804),
    ):
        start = time.perf_counter()
        found = eta(mesh, norm=norm)("mbe")
        rows.append(
            [
                norm,
                _entry(round(time.perf_counter() - start, 3), paper_seconds),
                _entry(found, paper_eta),
            ]
        )
    print_table("Global MBE in 2D, with its certificate", ["Norm", "Seconds", "eta_spectral"], rows)


def hitting_times():
    methods = ("fem", "fvm", "gfet", "nnfem", "mbe", "dmbe")

    def table_of(mesh):
        result = meshrates.compare(mesh, methods[1:], hitting_times=True)
        times = {"fem": result.fem_hitting_times} | {
            row.method: row.hitting_times for row in result.methods
        }
        return lambda name: lambda method: getattr(times[method], name)

    def sampled(method):
        if method == "fem":
            return None
        rates = meshrates.jump_rates(COARSE, method=method)
        centre = int(np.linalg.norm(meshrates.read_mesh(COARSE).points, axis=1).argmin())
        return meshrates.sample_hitting_times(
            rates.generator, rates.volumes, centre, samples=100_000
        ).mean()

    coarse, fine = table_of(COARSE), table_of(FINE)
    print_columns(
        "Hitting times on the coarse ball",
        methods,
        {
            "all": (coarse("all"), (8.0413, 8.8255, 7.7308, 7.4794, 8.2944, None)),
            "boundary": (coarse("boundary"), (11.6860, 12.7055, 11.4102, 10.8482, 12.0863, None)),
            "centre": (coarse("centre"), (4.9211, 5.9304, 3.6250, 4.4648, 5.3001, None)),
            "centre, sampled": (sampled, (None, 5.9733, 3.6424, 4.4707, 5.3323, None)),
        },
    )
    print_columns(
        "Hitting times of the boundary, and their spread",
        methods,
        {
            "coarse, spread": (
                coarse("boundary_spread"),
                (0.0876, 0.1557, 0.1170, 0.1171, 0.0908, None),
            ),
            "fine, boundary": (
                fine("boundary"),
                (15.8015, 16.7264, 15.4179, 14.6743, 16.2679, None),
            ),
            "fine, spread": (
                fine("boundary_spread"),
                (0.0808, 0.1386, 0.1060, 0.1060, 0.0853, None),
            ),
        },
    )


if __name__ == "__main__":
    print(__doc__.split("\n\n")[1])
    backward_errors()
    matrix_distances()
    solving_times()
    hitting_times()
