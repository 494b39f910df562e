"""Meshes of a wanted size from Gmsh's default settings, kept in the temporary folder."""

import tempfile
import time
from pathlib import Path

CACHE = Path(tempfile.gettempdir()) / "meshrates-benchmarks"

# Volume and surface area of each shape.
_SHAPES = {"cube": (1.0, 6.0), "ball": (4.189, 12.57), "rod": (2.880, 12.57)}


def gmsh_mesh(shape: str, vertices: int) -> Path:
    """A unit cube, a unit ball or a rod like E. coli, with roughly that many vertices."""
    path = CACHE / f"{shape}_{vertices}.msh"
    if not path.exists():
        generate(shape, vertices, path)
    return path


def generate(shape: str, vertices: int, path: Path) -> float:
    """Write the mesh, and return the seconds that Gmsh took to generate it, writing aside."""
    import gmsh

    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    size = _edge_length(*_SHAPES[shape], vertices)
    gmsh.option.setNumber("Mesh.MeshSizeMin", size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    occ = gmsh.model.occ
    if shape == "cube":
        occ.addBox(0, 0, 0, 1, 1, 1)
    elif shape == "ball":
        occ.addSphere(0, 0, 0, 1)
    else:
        caps = [(3, occ.addSphere(x, 0, 0, 0.5)) for x in (-1.5, 1.5)]
        occ.fuse([(3, occ.addCylinder(-1.5, 0, 0, 3, 0, 0, 0.5))], caps)
    occ.synchronize()
    start = time.perf_counter()
    gmsh.model.mesh.generate(3)
    seconds = time.perf_counter() - start
    path.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        gmsh.write(str(Path(folder) / path.name))
        (Path(folder) / path.name).replace(path)
    gmsh.finalize()
    return seconds


def squash(source: Path, target: Path) -> int:
    """Write the mesh with a tenth of its height, so that every cell is a sliver."""
    from meshrates import read_mesh
    from meshrates.mesh.writing import write_mesh

    mesh = read_mesh(source)
    mesh.points[:, 2] /= 10
    write_mesh(mesh, target)
    return len(mesh.cells)


def _edge_length(volume: float, area: float, vertices: int) -> float:
    """Invert vertices = 0.70 volume / h^3 + 0.80 area / h^2, a fit to Gmsh's meshes."""
    size = 0.1
    for _ in range(50):
        size = ((0.70 * volume + 0.80 * area * size) / vertices) ** (1 / 3)
    return size
