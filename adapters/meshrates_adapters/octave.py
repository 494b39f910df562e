"""Octave's own formats, which its `save` writes unless it is told -v7, whatever the suffix."""

import re
from pathlib import Path

from meshrates.formats.interface import first_text

_START = re.compile(r"# Created by Octave |# name: \w+\s+# type: |Octave-1-[LB]")


def in_octaves_format(path: Path) -> bool:
    """We read none of them. Pass such a file to `load_variables`, whose error has the remedy."""
    return bool(_START.match(first_text(path, 256)))
