"""The page for a file that contradicts itself, so that no model can be read from it."""

import shlex
from collections.abc import Sequence
from pathlib import Path

import jinja2

from meshrates.support.version import __version__


def render_contradiction(file: Path, problems: Sequence[str]) -> str:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("meshrates.report"), autoescape=True)
    return templates.get_template("contradiction.html").render(
        title=file.name,
        problems=problems,
        command=shlex.join(["meshrates", "verify", file.name]),
        version=__version__,
    )
