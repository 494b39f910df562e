"""Real files from the field, against figures that were computed by other means."""

import json

import pytest

from meshrates.api.inspect_mesh import inspect_mesh
from meshrates.mesh.readers import read_mesh
from meshrates.support.errors import InputError
from tests.helpers import shared
from tests.mesh.samples import members


def index():
    return json.loads(shared("meshes/index.json").read_text())["meshes"]


def tag_counts(summary, kind):
    def label(region):
        if region.tag is None:
            return region.name
        return f"{region.tag} ({region.name})" if region.name else str(region.tag)

    return {label(region): region.count for region in summary.regions if region.kind == kind}


def test_every_mesh_reads_to_its_figures_and_tags():
    for name, facts in index().items():
        if facts["cell_type"] is None:
            with pytest.raises(InputError, match="points but no cells"):
                read_mesh(shared(f"meshes/{name}"))
            continue
        summary = inspect_mesh(shared(f"meshes/{name}"))
        for key in ("cell_type", "cells", "edges", "boundary_facets"):
            assert getattr(summary, key) == facts[key], name
        assert summary.vertices == facts["used_vertices"], name
        assert summary.pieces == facts["components"], name
        assert summary.negative_edges == facts["wrong_sign_edges"], name
        assert summary.measure == pytest.approx(facts["measure"], rel=1e-12, abs=0), name
        extent = facts["extent"][: len(summary.extent)]
        assert summary.extent == pytest.approx(extent, rel=1e-12, abs=0), name

        tags = facts["tags"]
        if "DOLFIN" in facts["format"]:
            tags.get("facets", {}).pop("0", None)  # untagged
        tags.setdefault("vertices", tags.get("vertices_in_domn", {}))
        for label, selection in tags.get("selections", {}).items():
            tags["cells"][label] = sum(tags["cells"][str(tag)] for tag in selection["entities"])
        for kind in ("cells", "facets", "vertices"):
            assert tag_counts(summary, kind) == tags.get(kind, {}), name


def test_dolfin_and_gmsh_agree_on_every_tagged_facet_of_coli():
    dolfin, gmsh = (read_mesh(shared(f"meshes/coli.{suffix}")) for suffix in ("xml", "msh"))
    assert members(dolfin, "facets") == members(gmsh, "facets")
