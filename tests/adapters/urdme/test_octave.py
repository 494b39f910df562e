"""Octave runs the lines that `export` prints, with a stand-in that checks URDME's rules."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import io, linalg

from fixtures import models
from meshrates_adapters.results import URDME
from tests.adapters.urdme.files import read, write
from tests.helpers import FIXTURES, ROOT, peer_program, run_cli


@pytest.mark.parametrize(
    ("name", "format_name"), [("it's é; 50%.mat", "urdme"), ("-a b.h5", "urdme-octave")]
)
def test_octave_loads_a_valid_umod_and_saves_one_that_we_read(tmp_path, name, format_name):
    octave = peer_program("octave-cli")
    cases = [models.diffusion(), models.linear(), models.flat(), models.cell(divisions=2)]
    script = []
    for number, model in enumerate(cases):
        lines = write(model, tmp_path / f"{name[:2]}{number}{name[2:]}", format_name)
        script += [*lines[1:-2], "umod.u0 = cat(3, umod.u0, umod.u0);", *lines[-2:]]
        script += [f"save -v7 {number}_v7.mat umod counts;"]
        script += [f"save -v6 {number}_v6.mat umod; clear;"]
    (tmp_path / "run_all.m").write_text("\n".join(script), encoding="utf-8")
    command = [octave, "--norc", "--path", Path(__file__).parent, "run_all.m"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)

    for number, model in enumerate(cases):
        counts = io.loadmat(tmp_path / f"{number}_v7.mat")["counts"]
        assert counts.shape == (*model.initial.shape, len(model.times), 2)
        for species, actual in zip(model.species, counts[:, :, 1, 1], strict=True):
            propagator = linalg.expm(species.generator.toarray() * model.times[1])
            np.testing.assert_allclose(actual, propagator @ species.initial, rtol=1e-8, atol=1e-9)
        assert read(tmp_path / f"{number}_v7.mat") == model
        assert read(tmp_path / f"{number}_v6.mat") == model


def test_the_manuals_save_line_works_beside_a_function_handle(tmp_path):
    line = re.search(
        r"```matlab\n(.*?)```", (ROOT / "docs/how-to/crosscheck.md").read_text(), re.S
    )[1]
    script = f"umod = struct('U', [1 2; 3 4], 'tspan', [0 1], 'mexexec', @sin);\n{line}"
    command = [peer_program("octave-cli"), "--norc", "--eval", script]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)
    assert URDME.read(tmp_path / "result.mat").counts.tolist() == [[[1, 3], [2, 4]]]


@pytest.mark.parametrize("name", ["saved.mat", "saved"])
@pytest.mark.parametrize(
    "start", [b"# Created by Octave 7.3.0\r\n# name: umod\r\n# type: scalar", b"Octave-1-L\0\4\0"]
)
def test_octaves_own_formats_get_the_remedy_everywhere(tmp_path, monkeypatch, name, start):
    monkeypatch.chdir(tmp_path)
    write(models.diffusion(), Path("m.mat"))
    Path(name).write_bytes(start)
    for command in (
        *([word, name] for word in ("verify", "audit", "inspect", "compare")),
        ["export", name, "-o", "out.mat"],
        ["export", FIXTURES / "cases/models/dimer.toml", "--mesh", name, "-o", "out.mat"],
        ["simulate", name, "-o", "out.csv"],
        ["report", name, "-o", "out.html"],
        ["audit", "m.mat", "--mesh", name],
        ["crosscheck", "m.mat", name],
    ):
        result = run_cli(*command)
        assert result.exit_code == 2 and "save it with -v7" in result.stderr, command
