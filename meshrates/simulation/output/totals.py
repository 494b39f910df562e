"""The number of molecules of each species in each region, as a table."""

import csv
from pathlib import Path

import numpy as np

from meshrates.simulation.output.layout import EVERYWHERE
from meshrates.simulation.output.result import Result
from meshrates.support.files import Staging

VERSION = 2  # a column, since CSV has no comments that every reader skips
# New columns go last, for programs that count them.
_HEADER = ["time", "species", "region", "mean", "first_run", "format_version", "std"]


def write_csv(result: Result, target: Path, staging: Staging) -> None:
    series = []
    for index, region in result.layout.totals:
        name = result.species[index]
        values = np.column_stack(result.totals(name, region))
        series.append((_text(name), _text(region or EVERYWHERE), values))
    with staging.draft(target).open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(_HEADER)
        for frame, time in enumerate(result.times):
            for name, region, values in series:
                mean, std, first = map("{:.12g}".format, values[frame])
                writer.writerow([f"{time:.12g}", name, region, mean, first, VERSION, std])


def _text(name: str) -> str:
    """A name that no spreadsheet takes for a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name
