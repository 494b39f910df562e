import json

import meshio
import pytest

from fixtures import gallery
from meshrates.rates.methods import METHODS
from tests.helpers import run_cli


def saved(mesh, folder):
    meshio.write_points_cells(
        folder / "mesh.vtu", mesh.points, {{2: "triangle", 3: "tetra"}[mesh.dimension]: mesh.cells}
    )
    return folder / "mesh.vtu"


def test_every_method_has_a_row(tmp_path):
    path = saved(gallery.box(3, 2), tmp_path)
    result = run_cli("compare", path, "--hitting-times", "--step-response", "--local")
    lines = result.stdout.splitlines()
    assert result.exit_code == 0
    assert [line.split()[0] for line in lines[1 : len(METHODS) + 1]] == list(METHODS)
    assert "does not apply: delaunay is for triangles" in lines[1 + list(METHODS).index("delaunay")]
    assert any(line.startswith("plain FEM") for line in lines)


def test_json_on_a_closed_surface(tmp_path):
    path = saved(gallery.sphere_surface(40, 3), tmp_path)
    arguments = [word for method in ("auto", "gfet", "nnfem") for word in ("--method", method)]
    auto, gfet, nnfem = json.loads(run_cli("compare", path, *arguments, "--json").stdout)["methods"]
    assert "needs a boundary" in gfet["reason"]
    assert auto["exit_time_error"] is None
    assert auto["mode_error"] < nnfem["mode_error"]


@pytest.mark.parametrize("words", ["--method fem", "--diffusion 0"])
def test_bad_options(words, tmp_path):
    assert run_cli("compare", saved(gallery.box(3, 2), tmp_path), *words.split()).exit_code == 2
