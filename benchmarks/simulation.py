"""Events per CPU second of the reference SSA, of a next-subvolume method, and of SpatialPy."""

import argparse
import dataclasses
import functools
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import meshrates
from benchmarks import spatialpy_speed
from benchmarks.meshes import gmsh_mesh
from benchmarks.next_subvolume import NextSubvolume
from meshrates.api.simulate import simulate
from meshrates.examples import write_example
from meshrates.mesh.mesh import Group, Mesh
from meshrates.mesh.topology import boundary_facets
from meshrates.simulation.engine.process import Process
from meshrates.simulation.ensembles.ensemble import Ensemble

EVENTS = 4_000_000
REPEATS = 5
LEAST_RATIO = 5  # to the baseline, from 10,000 voxels on
LEAST_SHARE = 0.4  # of our own speed on the first mesh


def starting_from(model, counts):
    pairs = zip(model.species, counts, strict=True)
    species = (dataclasses.replace(old, initial=row.astype(np.int64)) for old, row in pairs)
    return dataclasses.replace(model, species=tuple(species))


def diffusion(voxels, method):
    """One species in a cube, with ten molecules to a voxel."""
    model = meshrates.load(gmsh_mesh("cube", voxels), method=method)
    shares = model.volumes / model.volumes.sum()
    return starting_from(model, [np.random.default_rng(0).multinomial(10 * len(shares), shares)])


def rod(voxels):
    mesh = meshrates.read_mesh(gmsh_mesh("rod", voxels))
    groups = (
        Group("cells", np.arange(len(mesh.cells)), name="cytoplasm"),
        Group("facets", boundary_facets(mesh.cells), name="membrane"),
    )
    return Mesh(mesh.points, mesh.cells, groups=groups)


@functools.cache
def oscillating():
    with tempfile.TemporaryDirectory() as folder:
        write_example("mincde", folder)
        return simulate(Path(folder) / "mincde.toml", end=60, step=60)


def mincde(voxels, method):
    """The example on a finer rod, from a moment at which it oscillates on its own mesh."""
    coarse = oscillating()
    with tempfile.TemporaryDirectory() as folder:
        write_example("mincde", folder)
        model = meshrates.load(Path(folder) / "mincde.toml", mesh=rod(voxels), method=method)
    rng, counts = np.random.default_rng(0), []
    for old, new in zip(coarse.counts[-1], model.species, strict=True):
        volumes = coarse.model.species[len(counts)].volumes
        nearest = KDTree(coarse.model.mesh.points[volumes > 0]).query(model.mesh.points)[1]
        weights = (old[volumes > 0] / volumes[volumes > 0])[nearest] * new.volumes
        counts.append(rng.multinomial(old.sum(), weights / weights.sum()))
    return starting_from(model, counts)


def ours(process, duration, seed):
    run = Ensemble(process, np.array([0, duration]), seed).start(0)
    start = time.process_time()
    while not run.finished:
        run.advance()
    return run.frames.events[-1].sum() / (time.process_time() - start)


def baseline(model, duration, seed):
    method = NextSubvolume(model, seed)
    start = time.process_time()
    return method.run_until(duration) / (time.process_time() - start)


def speeds(model, with_spatialpy):
    """Ours, the baseline's, and SpatialPy's or None."""
    duration = EVENTS / sum(-s.generator.diagonal() @ s.initial for s in model.species)
    process = Process.of(model)
    ours(process, duration / 100, 0), baseline(model, duration / 100, 0)  # compile
    pairs = [(ours(process, duration, n), baseline(model, duration, n)) for n in range(REPEATS)]
    fast, slow = map(statistics.median, zip(*pairs, strict=True))
    peer = spatialpy_speed.events_per_second(model, duration) if with_spatialpy else None
    return fast, slow, peer


def rows(make, options):
    first = None
    for voxels in options.voxels:
        model = make(voxels, options.method)
        fast, slow, peer = speeds(model, voxels <= options.spatialpy_up_to)
        first = first or fast
        met = fast >= LEAST_RATIO * slow and fast >= LEAST_SHARE * first
        target = "" if voxels < 10_000 else "met" if met else "missed"
        yield (
            f"| {make.__name__} | {len(model.volumes):,} | {model.initial.sum():,} "
            f"| {fast / 1e6:.1f} | {slow / 1e6:.1f} | {fast / slow:.1f} | {fast / first:.2f} "
            f"| {target} | {'not run' if peer is None else f'{peer / 1e6:.2f}'} |"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--voxels", type=int, nargs="+", default=[1000, 10_000, 100_000])
    parser.add_argument("--method", default="auto", help="how the jump rates are made")
    parser.add_argument(
        "--spatialpy-up-to",
        type=int,
        default=0,
        help="it compiles a line of C++ for each voxel, which takes long on large meshes",
    )
    options = parser.parse_args()
    print(f"Million events per CPU second, on one core; the median of {REPEATS} runs.\n")
    print(
        "| Model | Voxels | Molecules | meshrates | Next-subvolume | Ratio | Of the first mesh "
        "| Target | SpatialPy |"
    )
    print("|---" * 9 + "|")
    for make in diffusion, mincde:
        for row in rows(make, options):
            print(row, flush=True)


if __name__ == "__main__":
    main()
