"""The cost of twenty species on one set of cells, against one: python -m benchmarks.species."""

import sys
import time

from benchmarks.meshes import gmsh_mesh
from meshrates import load
from meshrates.mesh.readers import read_mesh
from meshrates.model.model import Model

SIZES = (2_000, 10_000, 50_000)
REPEATS = 3


def model_of(mesh, count):
    """Each species has its own diffusion constant and molecules, and turns into the next."""
    species = {
        f"S{n}": {"diffusion": f"{1 + n / 7} um^2/s", "initial": "20 uM"} for n in range(count)
    }
    reactions = [{"equation": f"S{n} -> S{n + 1}", "rate": "0.1 /s"} for n in range(count - 1)]
    return Model(mesh, unit="um", species=species, reactions=reactions)


def seconds(mesh, count):
    """Processor time from the mesh in memory to the certified discrete model."""
    start = time.process_time()
    load(model_of(mesh, count))
    return time.process_time() - start


def main(sizes):
    seconds(read_mesh(gmsh_mesh("cube", SIZES[0])), 2)  # loads the compiled kernels
    print("| Vertices | 1 species, s | 20 species, s | Ratio (target: under 1.5) |")
    print("|---:|---:|---:|---:|")
    for size in sizes:
        mesh = read_mesh(gmsh_mesh("cube", size))
        pairs = [(seconds(mesh, 1), seconds(mesh, 20)) for _ in range(REPEATS)]
        one, twenty = map(min, zip(*pairs, strict=True))
        print(f"| {len(mesh.points):,} | {one:.3f} | {twenty:.3f} | {twenty / one:.2f} |")


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or SIZES)
