"""Where a report may be written. Checked before the work, without the plotting libraries."""

from collections.abc import Iterable
from pathlib import Path

from meshrates.support.errors import InputError
from meshrates.support.files import check_target


def check_page(target: Path, inputs: Iterable[Path]) -> None:
    check_target(target, inputs)
    if target.suffix.lower() not in (".html", ".htm"):  # so that a slip cannot overwrite a model
        raise InputError(f"{target}: the report is an HTML page. Give it a name ending in .html.")
