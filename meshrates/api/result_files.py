"""The files that a result is written to, by their suffixes."""

import pkgutil
from collections.abc import Sequence
from pathlib import Path

from meshrates.simulation.output.paraview import arrays_file
from meshrates.simulation.output.result import Result
from meshrates.support import progress
from meshrates.support.errors import InputError
from meshrates.support.files import check_target, staged_files

# By name, so that only a run that draws waits for Matplotlib.
_WRITERS = {
    ".h5": "simulation.output.result_file:write_hdf5",
    ".hdf5": "simulation.output.result_file:write_hdf5",
    ".xdmf": "simulation.output.paraview:write_xdmf",
    ".csv": "simulation.output.totals:write_csv",
    ".png": "simulation.output.picture:write_png",
    ".html": "report.run_page:write_page",
    ".htm": "report.run_page:write_page",
}


def check_targets(targets: Sequence[Path], inputs: tuple[Path, ...]) -> None:
    """Before the loading and the simulation, either of which may be long."""
    for target in targets:
        if target.suffix.lower() not in _WRITERS:
            raise InputError(
                f"{target}: unknown suffix '{target.suffix}'. Use .html or .png for pictures, "
                ".h5 for all counts, .xdmf for ParaView, or .csv for totals."
            )
    files = [*targets, *(arrays_file(t) for t in targets if t.suffix.lower() == ".xdmf")]
    for index, file in enumerate(files):
        check_target(file, inputs)
        if any(file.resolve() == other.resolve() for other in files[:index]):
            raise InputError(f"{file}: two outputs would share this name. Rename one.")


def write_result(result: Result, targets: Sequence[Path], inputs: tuple[Path, ...] = ()) -> None:
    with staged_files(inputs) as staging, progress.task("Writing"):
        for target in targets:
            write = pkgutil.resolve_name(f"meshrates.{_WRITERS[target.suffix.lower()]}")
            write(result, target, staging)
