"""Small geometries whose measures are known."""

import itertools

import numpy as np
from scipy.spatial import ConvexHull

from meshrates import Mesh, read_mesh
from meshrates.formats.geometry import read_geometry
from meshrates.mesh import topology
from meshrates.mesh.making.naming import named_mesh
from meshrates.mesh.making.sizing import mesh_body
from tests.helpers import peer_package


def hull(points, name):
    """Qhull turns its triangles at random."""
    return Mesh(points, ConvexHull(points).simplices, name=name)


def cube(name, low=0.0, side=1.0):
    return hull(np.array(list(itertools.product((0, side), repeat=3))) + low, name)


def ball(name, radius=1.0, count=150):
    z, turn = np.linspace(-1, 1, 2 * count + 1)[1::2], np.arange(count) * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - z**2)
    return hull(radius * np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z]), name)


def surfaces(*meshes):
    return read_geometry(meshes, None)


def meshed(body, vertices):
    """In this process, which is quicker: the checked mesh, its groups' sizes, and its misses."""
    peer_package("gmsh"), peer_package("mmgpy")
    done = mesh_body(body, vertices)
    mesh = read_mesh(named_mesh(body, done.mesh))
    return mesh, sizes(mesh), done.misses


def sizes(mesh):
    return {
        group.name: topology.simplex_measures(
            mesh.points, mesh.cells[group.members] if group.kind == "cells" else group.members
        ).sum()
        for group in mesh.groups
    }
