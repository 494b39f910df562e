"""The total error of each method on a folder of meshes: python -m benchmarks.total_error FOLDER...

Every file that reads as a mesh of tetrahedra counts, once. With --plot, the picture goes to
docs/images/total_error.png.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import meshrates
from benchmarks.tables import print_table

PLOT = Path(__file__).parents[1] / "docs" / "images" / "total_error.png"
STYLES = {
    "nnfem": {"color": "#c8551b", "marker": "s", "label": "clipping (URDME, PyURDME)"},
    "FEM": {"color": "black", "marker": "|", "s": 130, "label": "plain FEM (negative rates)"},
    "mbe": {"color": "#7b52ab", "marker": "x", "label": "mbe"},
    "dmbe": {"color": "#2f8f4e", "marker": "v", "s": 22, "label": "dmbe"},
    "voronoi": {"color": "#c79a00", "marker": "^", "s": 22, "label": "voronoi"},
    "auto": {"edgecolor": "#0b6e99", "facecolor": "none", "s": 130, "label": "auto (the default)"},
}
SHOWN = (1e-4, 10)  # errors beyond these are drawn at the edge


def meshes_in(folders):
    seen = set()
    for path in sorted(path for folder in folders for path in folder.rglob("*")):
        try:
            mesh = meshrates.read_mesh(path)
        except meshrates.InputError:
            continue
        key = len(mesh.points), len(mesh.cells)
        if mesh.dimension == 3 and len(mesh.points) >= 100 and key not in seen:
            seen.add(key)
            yield mesh


def measured(mesh):
    """The total mode error of each method, and the certificate of auto."""
    rows = meshrates.compare(mesh, [name for name in STYLES if name != "FEM"]).methods
    errors = {row.method: row.certificate and row.certificate.total_mode_error for row in rows}
    return errors | {"FEM": rows[-1].certificate.mesh_error}, rows[-1].certificate


def draw(results):
    figure = Figure(figsize=(10, 1.3 + 0.21 * len(results)), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="error in the slow modes of diffusion")
    for name, style in STYLES.items():
        errors = [errors[name] or np.inf for errors, _ in results]
        axes.scatter(100 * np.clip(errors, *SHOWN), range(len(results)), zorder=3, **style)
    axes.set_yticks(range(len(results)), [found.mesh_name for _, found in results], fontsize=8)
    axes.set_xticks([0.01, 0.1, 1, 10, 100, 1000])
    axes.set_xticklabels(["0.01 %", "0.1 %", "1 %", "10 %", "100 %", "1,000 %\nor more"])
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(PLOT, dpi=130)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--plot", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", meshrates.MeshratesWarning)
    results = sorted(map(measured, meshes_in(options.folders)), key=lambda row: row[0]["auto"])
    rows = [
        [
            found.mesh_name,
            f"{found.voxels:,}",
            *("-" if errors[name] is None else f"{100 * errors[name]:,.2f}" for name in STYLES),
            found.method,
            f"{100 * found.wall_error:+.1f}",
        ]
        for errors, found in results
    ]
    heading = ["Mesh", "Vertices", *STYLES, "auto takes", "its wall error"]
    print_table("Total mode error in %", heading, rows)
    if options.plot:
        draw(results)
