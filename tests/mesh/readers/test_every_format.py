import codecs
import gzip
import warnings

import numpy as np
import pytest

from meshrates.mesh.readers import read_mesh, source_files
from meshrates.support.errors import InputError, MeshratesWarning
from tests.mesh.mutation import mutated
from tests.mesh.samples import SAMPLES, WALL, members

BINARY = ("binary", "endian", ".gz", ".mat", "appended.vtu")
TEXT = [name for name in SAMPLES if not any(word in name for word in BINARY)]

SAVED_AS = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "no last line end": lambda text: text.rstrip().encode(),
    "blank lines at the end": lambda text: f"{text}\n\n".encode(),
    "spaces at line ends": lambda text: text.replace("\n", "  \n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def content(mesh):
    return mesh.sha256(), [members(mesh, kind) for kind in ("cells", "facets", "vertices")]


@pytest.mark.parametrize("name", SAMPLES)
def test_reads_what_was_written(name, tmp_path, capfd):
    sample = SAMPLES[name]
    path = sample.write(tmp_path)
    capfd.readouterr()
    mesh = read_mesh(path)

    assert capfd.readouterr() == ("", "")
    assert mesh.name == name
    assert mesh.vertex_numbers is None
    assert set(source_files(mesh)) == set(tmp_path.iterdir())
    assert len(mesh.points) == len(sample.mesh.points)
    corners = sample.mesh.points[sample.mesh.cells]
    np.testing.assert_allclose(mesh.points[mesh.cells], corners, rtol=1e-7 * sample.single)
    if not name.endswith(".stl"):
        np.testing.assert_array_equal(mesh.cells, sample.mesh.cells)
    for label, half in zip(sample.halves, sample.mesh.groups, strict=False):
        assert members(mesh, "cells")[label] == half.members.tolist()
    if sample.wall:
        assert members(mesh, "facets") == {sample.wall: sorted(WALL.tolist())}
    assert set(members(mesh, "vertices")) <= ({"0", "1"} if ".mesh" in name else set())


@pytest.mark.parametrize("name", TEXT)
def test_a_file_as_people_save_it_reads_like_a_clean_one(name, tmp_path):
    path = SAMPLES[name].write(tmp_path)
    clean = content(read_mesh(path))
    texts = {file: file.read_text() for file in tmp_path.iterdir() if file.suffix != ".h5"}
    for habit, save in SAVED_AS.items():
        for file, text in texts.items():
            file.write_bytes(save(text))
        assert content(read_mesh(path)) == clean, habit


@pytest.mark.parametrize("name", SAMPLES)
def test_upper_case_names_in_a_folder_with_spaces_and_accents(name, tmp_path):
    folder = tmp_path / "mes modèles [1]"
    folder.mkdir()
    clean = content(read_mesh(SAMPLES[name].write(folder)))
    for file in list(folder.iterdir()):
        file.rename(folder / file.name.upper())
    assert content(read_mesh(str(folder / name.upper()))) == clean


@pytest.mark.parametrize("name", [name for name in SAMPLES if name[-4:] not in ("node", ".obj")])
def test_the_format_is_recognised_under_a_wrong_suffix(name, tmp_path):
    path = SAMPLES[name].write(tmp_path)
    clean = read_mesh(path).sha256()
    assert read_mesh(path.rename(tmp_path / "renamed.inp")).sha256() == clean


@pytest.mark.filterwarnings("error::meshrates.MeshratesWarning")
@pytest.mark.parametrize("name", [name for name in SAMPLES if name[-4:] not in (".inp", ".obj")])
def test_a_cut_file_is_refused_or_has_lost_no_cells(name, tmp_path):
    """Abaqus and OBJ files state no counts, so a cut between two lines cannot be seen."""
    path = SAMPLES[name].write(tmp_path)
    whole, cells = path.read_bytes(), read_mesh(path).cells
    refused = 0
    for size in np.linspace(0, len(whole) - 30, 25, dtype=int):
        path.write_bytes(whole[:size])
        try:
            np.testing.assert_array_equal(read_mesh(path).cells, cells)
        except (InputError, MeshratesWarning) as error:
            assert name in str(error)
            refused += 1
    assert refused >= 12


@pytest.mark.parametrize("seeds", [30, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_mesh_or_our_own_error(name, seeds, tmp_path, capfd):
    path = SAMPLES[name].write(tmp_path)
    originals = [(file, file.read_bytes()) for file in sorted(tmp_path.iterdir())]
    capfd.readouterr()
    for seed in range(seeds):
        file, original = originals[seed % len(originals)]
        file.write_bytes(mutated(original, seed))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", MeshratesWarning)
            try:
                assert np.isfinite(read_mesh(path).points).all()
            except InputError as error:
                assert error.__cause__ is None, f"seed {seed}: no reader foresaw {error}"
                assert str(error).startswith(str(tmp_path))
                assert "\n" not in str(error)
        file.write_bytes(original)
    assert capfd.readouterr() == ("", "")
