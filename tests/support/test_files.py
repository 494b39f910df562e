import errno
import os
from pathlib import Path

import pytest

from meshrates import InputError, MeshratesWarning
from meshrates.support.files import read_text, staged_files


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_reads_alike_in_every_form(encoding, tmp_path):
    (tmp_path / "a").write_bytes("unit = µm\r\nnext\r\n".encode(encoding))
    assert read_text(tmp_path / "a") == "unit = µm\nnext\n"


def test_a_guessed_code_page_is_announced(tmp_path):
    (tmp_path / "a").write_bytes("µm".encode("cp1252"))
    with pytest.warns(MeshratesWarning, match="Windows-1252"):
        assert read_text(tmp_path / "a") == "µm"


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(OSError(28, "full"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_part_way_leaves_the_folder_as_it_was(failure, seen, tmp_path):
    (tmp_path / "old").write_text("precious")

    def write_both():
        with staged_files() as staging:
            staging.draft(tmp_path / "old").write_text("new")
            staging.draft(tmp_path / "other").write_text("half")
            raise failure

    with pytest.raises(seen):
        write_both()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old": "precious"}


def test_replacing_a_file_keeps_its_link_and_permissions(tmp_path):
    (tmp_path / "real").write_text("old")
    (tmp_path / "real").chmod(0o640)
    (tmp_path / "link").symlink_to("real")
    with staged_files() as staging:
        staging.draft(tmp_path / "link").write_text("new")
    assert (tmp_path / "real").read_text() == "new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("failing", range(5))
def test_a_set_is_replaced_whole_or_not_at_all(failing, tmp_path, monkeypatch):
    """Two files are set aside and three take their names, and each move fails in turn."""
    old, moves, replace = {"a": "old", "c": "old"}, [], Path.replace
    for name, text in old.items():
        (tmp_path / name).write_text(text)

    def unreliable(origin, destination):
        moves.append(origin)
        assert len({path.read_text() for path in tmp_path.glob("[abc]")}) <= 1
        if len(moves) - 1 == failing:
            raise OSError(errno.EBUSY, "", os.fspath(origin), None, os.fspath(destination))
        return replace(origin, destination)

    def write_all():
        with staged_files() as staging:
            for name in "abc":
                staging.draft(tmp_path / name).write_text("new")

    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(InputError, match=f"{'acabc'[failing]}: cannot be written"):
        write_all()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == old
    write_all()
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == dict.fromkeys("abc", "new")
