"""What a reader of another simulator's results provides, and how the installed ones are found."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from meshrates.support.arrays import Floats, Ints
from meshrates.support.plugins import plugins


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Independent runs: `counts` is shaped (runs, times, species * voxels).

    The last index is voxel * species_count + species if `species_vary_fastest`, and otherwise
    species * voxel_count + voxel.
    """

    times: Floats
    counts: Ints
    species_vary_fastest: bool


@dataclass(frozen=True)
class ResultFormat:
    """One format of results, offered as an entry point in the group `meshrates.results`.

    `read` returns None for a file that is not a result in this format, judged by its content.
    """

    read: Callable[[Path], Trajectories | None]


def read_trajectories(path: Path) -> Trajectories | None:
    for result_format in plugins("meshrates.results").values():
        trajectories: Trajectories | None = result_format.read(path)
        if trajectories is not None:
            return trajectories
    return None
