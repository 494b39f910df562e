"""Draws the tutorial's pictures, by running its commands: python -m benchmarks.tutorial_pictures"""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import meshrates
from meshrates.plots.cutaway import LINE, Camera

DOCS = Path(__file__).parents[1] / "docs"


def draw_voxels(axes, model, title):
    cells = model.mesh.cells[model.region("cytoplasm").members]
    camera = Camera(model.mesh.points, model.mesh.cells)
    view = camera.cutaway(cells, np.zeros(len(cells), dtype=int), model.volumes)
    shades = np.random.default_rng(0).uniform(0.25, 0.75, len(model.volumes))
    colours = colormaps["GnBu"](shades)[view.voxels, :3] * view.light[..., None]
    colours[(view.voxels < 0) | (view.light == LINE)] = 1
    axes.imshow(colours)
    axes.set_title(f"{title}: {model.certificates[0].voxels:,} voxels")
    axes.set_axis_off()


if __name__ == "__main__":
    text = (DOCS / "tutorial.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        for block in re.findall(r"^```sh\n(.*?)^```", text, re.S | re.M):
            subprocess.run(["bash", "-ec", block], cwd=folder, check=True)
        shutil.copy(Path(folder, "run.png"), DOCS / "images" / "tutorial_run.png")
        figure = Figure(figsize=(7, 3.6), layout="constrained")
        sources = {"As meshed": "signal.toml", "Refined to 1 %": "signal.mat"}
        for axes, (title, name) in zip(figure.subplots(1, 2), sources.items(), strict=True):
            draw_voxels(axes, meshrates.load(Path(folder, name)), title)
        figure.savefig(DOCS / "images" / "tutorial_voxels.png", dpi=110)
