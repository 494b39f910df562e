"""Models as URDME and PyURDME make them, assembled by scikit-fem and with none of our code."""

import meshio
import numpy as np
import skfem
from scipy import io, linalg, sparse
from skfem.models import laplace, mass

from fixtures import gallery


def assemble(mesh, cells=slice(None)):
    """The stiffness matrix and the lumped volumes on some of the cells."""
    kind = skfem.MeshTet if mesh.dimension == 3 else skfem.MeshTri
    theirs = kind(mesh.points.T.copy(), mesh.cells.T.copy())
    basis = skfem.Basis(theirs, theirs.elem(), elements=np.arange(len(mesh.cells))[cells])
    return laplace.assemble(basis).toarray(), mass.assemble(basis).toarray().sum(axis=1)


def with_diagonal(rates):
    rates = rates - np.diag(np.diag(rates))
    return rates - np.diag(rates.sum(axis=0))


def clipped(stiffness, volumes, into=True, out_of=True):
    """URDME confines a species by both masks, and PyURDME by `into` alone."""
    rates = np.maximum(-stiffness, 0) / np.where(volumes > 0, volumes, 1)
    return with_diagonal(rates * np.reshape(into, (-1, 1)) * out_of)


def interleaved(generators):
    units = map(np.diag, np.eye(len(generators)))
    return sparse.csc_array(sum(map(np.kron, generators, units)))


def slowest_mode(generator):
    used = np.diag(generator) != 0
    return np.sort(-linalg.eigvals(generator[np.ix_(used, used)]).real)[1]


def on_boundary(mesh):
    return ((mesh.points == 0) | (mesh.points == 1)).any(axis=1)


def pde(mesh, constants=()):
    tags = np.ones(len(mesh.cells))
    for group in mesh.groups:
        tags[group.members] = group.tag
    table = np.vstack([mesh.cells.T + 1.0, tags])
    return {"P": mesh.points.T, "T": table, "Dexpr": np.array(constants, dtype=object)}


def save_mesh(mesh, path, scale=1.0):
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1]))) * scale
    meshio.Mesh(points, [("tetra" if mesh.dimension == 3 else "triangle", mesh.cells)]).write(path)
    return path


MESH = gallery.box(3, 4)
STIFFNESS, VOLUMES = assemble(MESH)
CLIPPED = clipped(STIFFNESS, VOLUMES)


def save_umod(path, *generators, **fields):
    umod = {"D": interleaved(generators), "vol": VOLUMES, "pde": pde(MESH)}
    io.savemat(path / "m.mat", {"umod": umod | fields}, do_compression=True)
    return path / "m.mat"
