"""The manual's commands and code run, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from meshrates.certificate.certificate import Certificate
from tests.helpers import FIXTURES, ROOT

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))

# The README's first commands make an environment. The tests already run in one.
SETUP = re.compile(r"python3 -m venv \.venv && \.venv/bin/pip install [^&]*&& \.venv/bin/")


@pytest.mark.slow
@each_page
def test_the_examples_run(page, tmp_path):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    for language, code in re.findall(
        r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M
    ):
        if "pytest" in code:
            continue
        command = (
            ["bash", "-ec", SETUP.sub("", code)]
            if language == "sh"
            else [sys.executable, "-c", code]
        )
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


@each_page
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "index.md"
    links = [f"({page.relative_to(index.parent).as_posix()})" for page in MANUAL if page != index]
    assert [link for link in links if link not in index.read_text("utf-8")] == []


def test_every_key_of_a_certificate_is_explained():
    page = (ROOT / "docs" / "reference" / "certificate.md").read_text("utf-8")
    assert [key.name for key in fields(Certificate) if f"`{key.name}`" not in page] == []
