"""Error against mesh size, for every method: python -m benchmarks.convergence.

The error is that of the mean of the three slowest modes, against the exact value. The plot goes to
docs/images/convergence.png.
"""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import meshrates
from benchmarks.meshes import gmsh_mesh
from benchmarks.tables import print_table

PLOT = Path(__file__).parents[1] / "docs" / "images" / "convergence.png"
EXACT = {"cube": math.pi**2, "ball": 2.081575977818101**2}  # the first zero of j_1'
SIZES = (100, 500, 2000, 10_000, 30_000, 100_000)
STYLES = {
    "viscosity": {"color": "#8c564b"},
    "nnfem": {"color": "#c8551b", "linewidth": 2.4, "label": "nnfem (URDME, PyURDME)"},
    "gfet": {"color": "#c79a00"},
    "nearest": {
        "color": "#d95fa6",
        "marker": "D",
        "linestyle": "none",
        "label": "nearest (small meshes)",
    },
    "fvm": {"color": "#2f8f4e"},
    "mbe": {"color": "#7b52ab"},
    "mbe-local": {"color": "#b49ad6", "linestyle": ":", "marker": "x"},
    "voronoi": {"color": "#4fb3d9", "marker": "^"},
    "auto": {"color": "#0b6e99", "linewidth": 2.4, "label": "auto (the default)"},
    "FEM": {
        "color": "black",
        "linestyle": "--",
        "marker": None,
        "label": "plain FEM (negative rates)",
    },
}


def errors_on(mesh, exact):
    errors = {}
    for row in meshrates.compare(mesh, [name for name in STYLES if name != "FEM"]).methods:
        if row.certificate and row.certificate.modes:
            errors[row.method] = np.mean(row.certificate.modes[:3]) / exact - 1
            errors["FEM"] = np.mean(row.certificate.fem_modes[:3]) / exact - 1
    return errors


def main():
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    for axes, (shape, exact) in zip(figure.subplots(1, 2, sharey=True), EXACT.items(), strict=True):
        meshes = (meshrates.read_mesh(gmsh_mesh(shape, size)) for size in SIZES)
        results = {len(mesh.points): errors_on(mesh, exact) for mesh in meshes}
        rows = [
            [
                f"{size:,}",
                *(f"{100 * errors[name]:+.3g}" if name in errors else "-" for name in STYLES),
                f"{abs(errors['auto'] / errors['FEM']):.2f}",
            ]
            for size, errors in results.items()
        ]
        print_table(f"Unit {shape}, error in %", ["Vertices", *STYLES, "auto / FEM"], rows)
        for name, style in STYLES.items():
            sizes = [size for size in results if name in results[size]]
            values = [100 * abs(results[size][name]) for size in sizes]
            axes.loglog(sizes, values, **{"marker": "o", "markersize": 4, "label": name, **style})
        axes.set(title=f"Gmsh's unit {shape}", xlabel="vertices")
        axes.yaxis.set_major_formatter("{x:g} %")
        axes.grid(alpha=0.25)
    figure.axes[0].set_ylabel("error in the speed of diffusion")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False
    )
    figure.savefig(PLOT, dpi=130)


if __name__ == "__main__":
    main()
