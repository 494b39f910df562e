"""Draws docs/images/mincde_kymograph.png: bound MinD along the cell, over time."""

import tempfile
from pathlib import Path

import numpy as np

from meshrates.api.simulate import simulate
from meshrates.examples import write_example

IMAGE = Path(__file__).resolve().parents[1] / "docs" / "images" / "mincde_kymograph.png"


def bound_mind(**options):
    """One run of the example, and its MinD on the membrane, shaped (times, voxels)."""
    with tempfile.TemporaryDirectory() as folder:
        result = simulate(write_example("mincde", folder), **options)
    bound = [result.species.index(name) for name in ("MinD_m", "MinDE")]
    return result, result.counts[:, bound].sum(axis=1)


def swings(result, counts):
    """The share on the left, and the times at which 70 % have reached the other half."""
    left = counts[:, result.model.mesh.points[:, 0] < 0].sum(axis=1)
    share = left / np.maximum(counts.sum(axis=1), 1)
    polar = (abs(share - 0.5) > 0.2) & counts.any(axis=1)
    return share, result.times[polar][1:][np.diff(share[polar] > 0.5)]


def main():
    from matplotlib.figure import Figure

    result, counts = bound_mind()
    share, crossings = swings(result, counts)
    x, areas = result.model.mesh.points[:, 0], result.model.region("membrane").measures
    along = np.linspace(x.min(), x.max(), 81)
    nearness = np.exp(-0.5 * ((x[:, None] - along) / 0.1) ** 2)
    density = counts @ nearness / (areas @ nearness)

    figure = Figure(figsize=(8, 4), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    brightest = density[len(density) // 4 :].max()  # the release at the start would outshine all
    picture = top.pcolormesh(result.times, along, density.T, cmap="magma", vmin=0, vmax=brightest)
    figure.colorbar(picture, ax=top, extend="max", label="MinD on the membrane (per µm²)")
    top.set(ylabel="position along the cell (µm)")
    bottom.plot(result.times[1:], share[1:], color="black", linewidth=1)
    bottom.set(xlabel="time (s)", ylabel="share at x < 0", ylim=(0, 1))
    IMAGE.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(IMAGE, dpi=110)
    print("| Events | Swings from pole to pole | Period |\n|---|---|---|")
    print(f"| {result.events:,} | {len(crossings)} | {2 * np.diff(crossings).mean():.0f} s |")


if __name__ == "__main__":
    main()
