"""The page for a file that contradicts itself, so that no model can be read from it."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from meshrates.report.templating import filled


def render_contradiction(file: Path, problems: Sequence[str]) -> str:
    command = shlex.join(["meshrates", "verify", file.name])
    return filled("contradiction.html", title=file.name, problems=problems, command=command)
