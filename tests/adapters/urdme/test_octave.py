"""Octave runs the lines that `export` prints, with a stand-in that checks URDME's rules."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import io, linalg

from fixtures import models
from tests.adapters.urdme.files import read, write
from tests.helpers import peer_program


@pytest.mark.parametrize(
    ("name", "format_name"), [("it's é; 50%.mat", "urdme"), ("-a b.h5", "urdme-octave")]
)
def test_octave_loads_a_valid_umod_and_saves_one_that_we_read(tmp_path, name, format_name):
    octave = peer_program("octave-cli")
    cases = [models.diffusion(), models.linear(), models.flat(), models.cell(divisions=2)]
    script = []
    for number, model in enumerate(cases):
        lines = write(model, tmp_path / f"{name[:2]}{number}{name[2:]}", format_name)
        script += [*lines[1:], f"save -v7 {number}_v7.mat umod counts;"]
        script += [f"save -v6 {number}_v6.mat umod; clear;"]
    (tmp_path / "run_all.m").write_text("\n".join(script), encoding="utf-8")
    command = [octave, "--norc", "--path", Path(__file__).parent, "run_all.m"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)

    for number, model in enumerate(cases):
        counts = io.loadmat(tmp_path / f"{number}_v7.mat")["counts"]
        for species, actual in zip(model.species, counts, strict=True):
            propagator = linalg.expm(species.generator.toarray() * model.times[1])
            np.testing.assert_allclose(actual, propagator @ species.initial, rtol=1e-8, atol=1e-9)
        assert read(tmp_path / f"{number}_v7.mat") == model
        assert read(tmp_path / f"{number}_v6.mat") == model
