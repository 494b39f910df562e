import importlib.util
import json

import pytest

from meshrates import make_mesh, read_mesh
from meshrates.mesh.writing import write_mesh
from tests.helpers import peer_package, run_cli, shared
from tests.mesh.making.bodies import cube, sizes


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    peer_package("gmsh"), peer_package("mmgpy")
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_same_input_gives_the_same_mesh(tmp_path):
    write_mesh(cube("a"), tmp_path / "cell.vtu")
    result = run_cli("mesh", "cell.vtu", "--vertices", 200, "-o", "a.msh", "--json")
    summary = json.loads(result.stdout)
    assert summary["sha256"] == read_mesh("a.msh").sha256()
    assert summary["sha256"] == make_mesh("cell.vtu", vertices=200).mesh.sha256()
    expected = {"name": "cell", "volume": 1, "input_volume": 1, "area": 6, "input_area": 6}
    assert summary["regions"] == [pytest.approx(expected)]


@pytest.mark.slow
def test_a_size_takes_several_numbers():
    result = run_cli("mesh", "--size", 1, 2.5, "box", "--vertices", 50, "-o", "a.vtu")
    assert "cytoplasm  2.5   2.5    +0.0 %  7" in result.stdout
    assert sizes(read_mesh("a.vtu")) == pytest.approx({"cytoplasm": 2.5, "membrane": 7})


def test_the_mesher_is_stopped_at_the_time_limit(tmp_path):
    result = run_cli("mesh", "sphere", "--radius", 1, "--time-limit", 0.01, "-o", "a.msh")
    assert result.exit_code == 2 and "longer --time-limit" in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_crossing_surfaces_give_status_2(tmp_path):
    write_mesh(cube("a"), tmp_path / "a.vtu")
    write_mesh(cube("b", 0.5), tmp_path / "b.vtu")
    result = run_cli("mesh", "a.vtu", "b.vtu", "-o", "c.msh")
    assert result.exit_code == 2 and "'a' intersects 'b' at (" in result.stderr


def test_without_the_extra_the_line_that_installs_it_is_printed(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n, *a: n != "mmgpy" and find(n, *a))
    result = run_cli("mesh", "disc", "--radius", 1, "-o", "a.msh")
    assert result.exit_code == 2 and 'pip install "meshrates[meshing]"' in result.stderr


def test_exporting_a_closed_surface_says_how_to_fill_it(tmp_path):
    write_mesh(cube("a"), tmp_path / "a.vtu")
    result = run_cli("export", "a.vtu", "-o", "a.mtx", "--method", "nnfem")
    assert "diffusion on it" in result.stderr and "meshrates mesh a.vtu" in result.stderr


@pytest.mark.slow
def test_a_public_spine_is_filled_well_enough():
    assert run_cli("mesh", shared("meshes/mushroom_spine.stl"), "-o", "a.msh").exit_code == 0
    summary = json.loads(run_cli("export", "a.msh", "-o", "a.mat", "--json").stdout)
    assert summary.get("overall_verdict", summary["verdict"]) in ("good", "fair")
