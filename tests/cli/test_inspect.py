import json
import subprocess
import sys
import tomllib

import meshio
import numpy as np
import pytest
import skfem
from skfem.models import laplace

from tests.helpers import FIXTURES, run_cli
from tests.mesh.samples import CELLS, POINTS, SAMPLES, TAGS


def test_json_agrees_with_scikit_fem(tmp_path):
    result = run_cli("inspect", SAMPLES["gmsh41.msh"].write(tmp_path), "--json")
    found = json.loads(result.stdout)
    basis = skfem.Basis(skfem.MeshTet(POINTS.T, CELLS.T), skfem.ElementTetP1())
    couplings = np.triu(laplace.assemble(basis).toarray(), 1)
    assert (result.exit_code, found["vertices"], found["cells"]) == (0, 27, 48)
    assert found["measure"] == pytest.approx(1)
    assert found["negative_edges"] == np.sum(couplings > 1e-12 * np.abs(couplings).max()) > 0
    assert found["regions"] == [
        {"kind": kind, "tag": tag, "name": name, "count": count, "measure": pytest.approx(measure)}
        for kind, tag, name, count, measure in [
            ("cells", 1, "left", 24, 0.5),
            ("cells", 2, "right half", 24, 0.5),
            ("facets", 1, "wall", 8, 1),
        ]
    ]


@pytest.mark.parametrize(
    ("name", "entries"),
    [
        ("gmsh22.msh", [{"cells": [1]}, {"cells": [2]}, {"facets": [1]}]),
        ("abaqus.inp", [{"cells": ["right half"]}, {"cells": ["left"]}, {"facets": ["wall"]}]),
    ],
)
def test_the_text_shows_what_to_write_in_a_model_file(tmp_path, name, entries):
    lines = run_cli("inspect", SAMPLES[name].write(tmp_path)).stdout.splitlines()
    assert lines[0] == f"{name}: 27 vertices, 48 tetrahedra"
    shown = [line[line.index("{") :] for line in lines if "{" in line]
    assert [tomllib.loads(f"a = {entry}")["a"] for entry in shown] == entries


def test_a_seam_is_warned_of_and_can_be_merged(tmp_path):
    path = tmp_path / "seam.vtu"
    cells = {"tetra": CELLS + 27 * (TAGS[:, None] == 2)}
    meshio.write_points_cells(path, np.concatenate([POINTS, POINTS]), cells)
    apart, merged = (
        run_cli("inspect", path, "--json", *more) for more in ([], ["--merge-vertices"])
    )
    keys = ("vertices", "pieces", "coincident_vertices")
    assert [json.loads(apart.stdout)[key] for key in keys] == [36, 2, 9]
    assert [json.loads(merged.stdout)[key] for key in keys] == [27, 1, 0]
    assert "--merge-vertices" in apart.stderr
    assert "warning" not in merged.stderr


@pytest.mark.parametrize("name", ["missing.msh", "cut.msh", "."])
def test_bad_input_gets_status_2_and_one_line(tmp_path, name):
    (tmp_path / "cut.msh").write_bytes((FIXTURES / "rod.msh").read_bytes()[:9000])
    result = run_cli("inspect", tmp_path / name)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.splitlines()[-1].startswith(f"error: {tmp_path / name}: ")


def test_reading_gmsh_imports_no_other_format_library():
    code = (
        "import sys, meshrates; meshrates.read_mesh(sys.argv[1]); "
        "print(sorted({'meshio', 'h5py', 'lxml', 'scipy.sparse', 'scipy.io'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", code, FIXTURES / "rod.msh"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"
