from dataclasses import replace

import numpy as np
import pytest

from fixtures import gallery
from meshrates import InputError, MeshratesWarning
from meshrates.mesh import topology
from meshrates.mesh.mesh import Group
from meshrates.mesh.readers import read_mesh
from meshrates.model.planning.regions import Regions
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.schema import RegionTable
from tests.helpers import FIXTURES, shared


def regions_of(mesh, **tables):
    return Regions(mesh, {name: RegionTable(**keys) for name, keys in tables.items()}, Place("m"))


def sizes(regions):
    return {plan.name: regions.extents.size(regions[plan.name]) for plan in regions.plans()}


def labelled(mesh, labels):
    groups = [Group("vertices", np.flatnonzero(labels == tag), tag) for tag in set(labels.tolist())]
    return replace(mesh, groups=tuple(groups))


def on_boundary(mesh):
    return np.isin(np.arange(len(mesh.points)), topology.boundary_facets(mesh.cells))


@pytest.mark.parametrize("dimension", [2, 3])
def test_measures_in_a_box(dimension):
    regions = regions_of(
        gallery.box(dimension),
        cut={"between": ["half", "right"]},
        half={"cells": [1]},
        both={"cells": ["left", 2]},
        rim={"between": ["both", "half"]},
        wall={"boundary": True},
        skin={"boundary": "half"},
    )
    expected = {"half": 0.5, "right": 0.5, "both": 1, "cut": 1, "rim": 1}
    assert sizes(regions) == pytest.approx(
        expected | {"wall": 2 * dimension, "skin": dimension + 1}
    )


def test_derived_membranes_equal_those_that_gmsh_tagged():
    regions = regions_of(
        read_mesh(FIXTURES / "cell.msh"),
        outer={"boundary": True},
        inner={"between": ["nucleus", "cytoplasm"]},
        tagged={"facets": [3]},
    )
    assert regions["outer"] == regions.find("membrane", Place("m"))
    assert regions["inner"] == regions["tagged"] == regions.find("envelope", Place("m"))


def test_a_label_on_the_boundary_is_a_membrane_around_the_other():
    mesh = gallery.box(3, 3)
    mesh = labelled(mesh, 1 + on_boundary(mesh))
    regions = regions_of(
        mesh, inside={"vertices": [1]}, skin={"vertices": [2]}, all={"vertices": [1, 2]}
    )
    assert sizes(regions) == pytest.approx({"inside": 1, "skin": 6, "all": 1})
    assert regions["skin"].kind == "facets"


@pytest.mark.parametrize("dimension", [2, 3])
def test_inner_labels_share_out_the_cells_by_majority(dimension):
    mesh = gallery.box(dimension, 6)
    labels = 1 + (np.linalg.norm(mesh.points - 0.45, axis=1) > 0.35)
    regions = regions_of(labelled(mesh, labels), core={"vertices": [1]}, rest={"vertices": [2]})
    # A tie goes to the smaller label.
    assert np.array_equal(regions["core"].mask, (labels[mesh.cells] == 1).sum(axis=1) >= 2)
    assert np.array_equal(regions["rest"].mask, ~regions["core"].mask)


def test_a_label_on_one_vertex_takes_the_cells_around_it():
    mesh = gallery.box(3, 4)
    labels = 1 + (np.arange(125) == 62)
    regions = regions_of(labelled(mesh, labels), gene={"vertices": [2]})
    assert np.array_equal(regions["gene"].mask, (mesh.cells == 62).any(axis=1))


def test_kind_overrides_the_rule():
    mesh = gallery.box(3, 4)
    mesh = labelled(mesh, 1 + (mesh.points[:, 0] == 0.5) + 2 * (mesh.points[:, 0] == 0))
    regions = regions_of(
        mesh, wall={"vertices": [2], "kind": "facets"}, end={"vertices": [3], "kind": "cells"}
    )
    assert sizes(regions)["wall"] == pytest.approx(1)
    assert regions["end"].kind == "cells"


def test_labelled_vertices_that_form_no_facet_are_reported():
    mesh = gallery.box(3, 4)
    patch = (mesh.points[:, 0] == 0) | (np.arange(125) == 124)
    with pytest.warns(MeshratesWarning, match="1 of the labelled vertices"):
        regions_of(labelled(mesh, 1 + patch), end={"vertices": [2]})


def test_the_stochss_sphere_has_a_cytoplasm_and_a_membrane():
    mesh = read_mesh(shared("meshes/stochss_sphere.xml"))
    regions = regions_of(mesh, cytoplasm={"vertices": [1]}, membrane={"vertices": [2]})
    assert regions["cytoplasm"].mask.all()
    assert np.array_equal(
        regions.extents.members(regions["membrane"]), topology.boundary_facets(mesh.cells)
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"cells": [7]}, r"no cells tagged 7. Choose from: 1 \(left\), 2 \(right\)"),
        ({"facets": [1]}, r"did you mean cells = \[1\]"),
        ({"cells": [1.5]}, "not a tag"),
        ({}, "exactly one"),
        ({"cells": [1], "boundary": True}, "exactly one"),
        ({"boundary": False}, "boundary = true"),
        ({"between": ["left"]}, "two regions"),
        ({"between": ["left", "left"]}, "no facet parts"),
        ({"between": ["left", "rigth"]}, "Did you mean 'right'"),
        ({"between": ["left", "it"]}, "by way of itself"),
    ],
)
def test_mistakes(table, message):
    with pytest.raises(InputError, match=message):
        regions_of(gallery.box(2), it=table)
