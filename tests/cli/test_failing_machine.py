"""A full disk, a signal or a narrow code page: one line, the right status, and no file harmed."""

import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import meshrates
from fixtures import models
from meshrates.formats.adapter import adapters
from tests.adapters.urdme.files import write
from tests.full_disk import files_limited_to
from tests.helpers import run_cli

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

# A command that is half way through writing a set of files when the step after it happens.
COMMAND = """
import ctypes, os, signal, sys, threading, time
from pathlib import Path
from meshrates.cli.app import app, main
from meshrates.cli.console import working
from meshrates.support.files import staged_files

def send():
    os.kill(os.getpid(), {number})
    time.sleep(0.01)

def write():
    with staged_files() as staging:
        staging.draft(Path("kept")).write_text("new")
        staging.draft(Path("other")).write_text("new")
        {step}

@app.command()
def probe():
    with working():
        write()

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
{start}
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def signalled(folder, number, step="send()", start="main()"):
    (folder / "kept").write_text("old")
    code = COMMAND.format(number=int(number), step=step, start=start)
    done = subprocess.run(
        [sys.executable, "-c", code, "probe"], cwd=folder, capture_output=True, timeout=100
    )
    return done.returncode, done.stderr.decode(), contents(folder)


@pytest.mark.parametrize(
    ("name", "status", "line"),
    [
        ("SIGINT", 130, "Stopped.\n"),
        ("SIGTERM", 143, "Stopped by SIGTERM.\n"),
        ("SIGHUP", 129, "Stopped by SIGHUP.\n"),
    ],
)
def test_a_signal_leaves_no_draft(name, status, line, tmp_path):
    assert signalled(tmp_path, getattr(signal, name)) == (status, line, {"kept": b"old"})


def test_ctrl_c_is_heard_in_a_callback_from_c(tmp_path):
    step = "ctypes.CFUNCTYPE(None)(send)(); [time.sleep(0.01) for _ in range(3000)]"
    assert signalled(tmp_path, signal.SIGINT, step) == (130, "Stopped.\n", {"kept": b"old"})


def test_a_library_user_s_process_cleans_up_and_still_dies_of_the_signal(tmp_path):
    outcome = signalled(tmp_path, signal.SIGTERM, start="write()")
    assert outcome == (-signal.SIGTERM, "", {"kept": b"old"})


def test_nohup_is_respected(tmp_path):
    start = "signal.signal(signal.SIGHUP, signal.SIG_IGN); main()"
    outcome = signalled(tmp_path, signal.SIGHUP, start=start)
    assert outcome == (0, "", {"kept": b"new", "other": b"new"})


def test_a_signal_cannot_split_a_set(tmp_path):
    step = "move = Path.replace; Path.replace = lambda *paths: (send(), move(*paths))"
    status, _, files = signalled(tmp_path, signal.SIGTERM, step)
    assert (status, files) == (143, {"kept": b"new", "other": b"new"})


def fails_cleanly_wherever_the_disk_fills(write_files, folder):
    write_files()
    before = contents(folder)
    largest = max(map(len, before.values()))
    for size in (0, 700, largest // 3, largest - 1):
        with pytest.raises(meshrates.InputError) as caught, files_limited_to(size):
            write_files()
        name, _, reason = str(caught.value).partition(": ")
        assert reason == "cannot be written (File too large)."
        assert len(before[Path(name).name]) > size
        assert contents(folder) == before


@pytest.mark.parametrize("name", adapters())
def test_a_full_disk_during_an_export(name, tmp_path):
    model, target = models.diffusion(), tmp_path / f"m{adapters()[name].suffixes[0]}"
    fails_cleanly_wherever_the_disk_fills(lambda: write(model, target, name), tmp_path)


@pytest.mark.parametrize("name", ["r.h5", "r.xdmf"])
def test_a_full_disk_during_a_result(name, tmp_path):
    def simulate():
        meshrates.simulate(models.diffusion(), tmp_path / name)

    fails_cleanly_wherever_the_disk_fills(simulate, tmp_path)


@pytest.mark.parametrize(
    "output", [["m.volumes.mtx"], ["m.model.json", "--format", "sbml-flat"]], ids=["mtx", "json"]
)
def test_no_output_replaces_a_part_of_its_input(output, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(models.diffusion(), tmp_path / "m.mtx")
    before = contents(tmp_path)
    result = run_cli("export", "m.mtx", "-o", *output)
    assert (result.exit_code, contents(tmp_path)) == (2, before)
    assert "Choose another name" in result.stderr


def command(*arguments, **options):
    words = [sys.executable, "-m", "meshrates", *map(str, arguments)]
    return subprocess.run(words, stderr=subprocess.PIPE, timeout=300, **options)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_standard_output_is_no_failed_check():
    with Path("/dev/full").open("wb") as full:
        done = command("--version", stdout=full)
    assert done.returncode == 2
    assert done.stderr == b"error: standard output cannot be written (No space left on device).\n"


@pytest.mark.slow
def test_a_code_page_without_greek_gets_escapes(tmp_path):
    model = models.diffusion()
    species = replace(model.species[0], name="NF\N{GREEK SMALL LETTER KAPPA}B"), model.species[1]
    write(replace(model, species=species), tmp_path / "m.mtx")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = command("verify", tmp_path / "m.mtx", stdout=subprocess.PIPE, env=environment)
    assert done.returncode == 0
    assert rb"NF\u03baB" in done.stdout
