"""The functions that `meshrates matlab` writes, run in Octave."""

import os
import subprocess

import numpy as np
import pytest
from scipy import io

import meshrates
from fixtures import gallery, models
from tests.helpers import peer_program, run_cli


def octave(folder, script):
    """Run a script with the functions on the path, and no meshrates on the shell's."""
    assert run_cli("matlab", folder / "m files").exit_code == 0
    (scratch := folder / "it's $HOME").mkdir()
    command = [peer_program("octave-cli"), "--norc", "--path", "m files", "--eval", script]
    environment = {**os.environ, "PATH": os.defpath, "TMPDIR": str(scratch)}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert not list(scratch.iterdir())
    return done.stdout


def test_a_changed_function_is_replaced_only_by_force(tmp_path):
    (tmp_path / "meshrates_repair.m").write_text("% mine")
    assert "--force" in run_cli("matlab", tmp_path).stderr
    assert (tmp_path / "meshrates_repair.m").read_text() == "% mine"
    assert run_cli("matlab", tmp_path, "--force").exit_code == 0
    assert (tmp_path / "meshrates_repair.m").read_text().startswith("function umod")


def test_concentrations_use_each_species_own_volume(tmp_path):
    model = models.cell()
    meshrates.export(model, tmp_path / "m.mat")
    sizes = np.stack([species.volumes for species in model.species])
    levels = np.arange(1.0, 11).reshape(5, 2)  # uniform in space, for each time and replica
    io.savemat(tmp_path / "run.mat", {"U": sizes.T.reshape(-1, 1, 1) * levels})
    octave(
        tmp_path,
        """load m.mat umod; fail('meshrates_concentrations(umod)', 'no result');
        umod.U = load('run.mat').U;
        fail('meshrates_concentrations(umod, "kM")', 'unit must be');
        plain = meshrates_concentrations(umod);
        [molar, names, units] = meshrates_concentrations(umod, 'nM');
        assert(names, {'A', 'B', 'C', 'G', 'M'}); assert(units(4:5), {'nM', '1/um^2'});
        foreign = meshrates_concentrations(rmfield(umod, 'private'));
        save -v7 out.mat plain molar foreign""",
    )
    found = io.loadmat(tmp_path / "out.mat")
    expected = np.where(sizes > 0, 1, np.nan)[:, :, None, None] * levels
    np.testing.assert_allclose(found["plain"], expected)
    np.testing.assert_allclose(found["molar"][:4], expected[:4] / 0.602214076)
    np.testing.assert_allclose(found["molar"][4], expected[4])
    np.testing.assert_allclose(found["foreign"], (sizes / model.volumes)[:, :, None, None] * levels)


@pytest.mark.slow
def test_repair_replaces_the_rates_of_a_live_model(tmp_path):
    mesh = gallery.box(3, 3)
    meshrates.export(mesh, tmp_path / "clipped.mat", method="nnfem", diffusion=2.0)
    meshrates.export(mesh, tmp_path / "best.mat", method="dmbe", diffusion=2.0)
    meshrates.export(mesh, tmp_path / "a b'; $(c).vtu")
    meshrates.export(models.cell(divisions=2), tmp_path / "cell.mat")
    printed = octave(
        tmp_path,
        """load clipped.mat umod; best = load('best.mat').umod.D;
        differs = @(D, other) norm(D - other, 1) > 1e-6 * norm(other, 1);
        assert(differs(umod.D, best));
        live = rmfield(umod, {'private', 'pde'});
        live.mexexec = @sin; live.private.hooks = {@cos, struct('f', {@tan, 1})}; live.U = 7;
        fail('meshrates_repair(live)', 'not replaced.*option .mesh.');
        new = meshrates_repair(live, 'mesh', 'a b''; $(c).vtu', 'diffusion', 6);
        assert(~differs(new.D, 3 * best));
        assert(isequal(rmfield(new, 'D'), rmfield(live, 'D')));
        umod = meshrates_repair(umod);
        assert(~differs(umod.D, best));
        save -v7 repaired.mat umod
        load cell.mat umod; umod = meshrates_repair(umod); save -v7 cell.mat umod""",
    )
    assert "verdict" in printed and "not beside it" not in printed
    for name in ("repaired.mat", "cell.mat"):
        assert run_cli("verify", tmp_path / name).exit_code == 0
