"""Species that make more of themselves without limit, and so overflow before the end."""

import math
from itertools import pairwise

import numpy as np

from meshrates.simulation.engine.process import MAX_COUNT, MAX_MOBILE, Process
from meshrates.simulation.ensembles.ensemble import Ensemble
from meshrates.support.arrays import Floats
from meshrates.support.errors import InputError, warn

_NO_CHANCE = 1e-6  # of dying out, below which no ensemble is likely to have a run that does


def check_growth(ensemble: Ensemble) -> None:
    """A pilot run's pace misses exponential growth, whose overflow can take hours to reach."""
    process, duration = ensemble.process, float(ensemble.times[-1] - ensemble.times[0])
    by_species = process.sites.reshape(len(process.species_names), -1)
    for index in _self_making(process):
        sites, volumes = by_species[index], process.timetable.unscaled.volumes[:, index]
        if (rates := _own_rates(process, index)) is None or not volumes.any():
            continue
        (births, deaths, net), count = rates[:, volumes > 0], int(sites["count"].sum())
        room = MAX_MOBILE if (sites["rank"] >= 0).any() else MAX_COUNT * len(net)
        needed = math.log(room / max(count, 1))
        rate = float(np.average(net, weights=volumes[volumes > 0]))
        if rate * duration <= needed or not (count or _is_fed(process, index)):
            continue
        message = (
            f"{process.name}: {process.species_names[index]} doubles about every "
            f"{math.log(2) / rate:.2g} s, and nothing limits it, so that its count would overflow "
            f"near time {ensemble.times[0] + needed / rate:.3g}. "
            "Check the rates that make and remove it, or give an earlier --end."
        )
        # Twice the time leaves no doubt, even from one molecule in the slowest voxel.
        is_far_past = net.min() * duration > 2 * needed
        if is_far_past and min((deaths / births).max(), 1) ** count < _NO_CHANCE:
            raise InputError(message)
        warn(message)


def _self_making(process: Process) -> list[int]:
    """The species of which some reaction gives back more than it takes."""
    tables = process.timetable.unscaled
    found = {
        species
        for row, end in pairwise(tables.rows)
        for species, change in tables.changes[row["changes"] : end["changes"]].tolist()
        if change > 0
        and species in tables.reactants["species"][row["reactants"] : end["reactants"]]
    }
    return sorted(found)


def _is_fed(process: Process, species: int) -> bool:
    """Whether some reaction makes the species without needing it."""
    tables = process.timetable.unscaled
    return any(
        species in tables.changes["species"][row["changes"] : end["changes"]]
        and species not in tables.reactants["species"][row["reactants"] : end["reactants"]]
        for row, end in pairwise(tables.rows)
    )


def _own_rates(process: Process, species: int) -> Floats | None:
    """Births, deaths and net gain by first-order reactions, for one molecule in each voxel.

    None if any other reaction removes the species, and so may limit it.
    """
    tables = process.timetable.unscaled
    rates = np.zeros((3, len(tables.scales)))
    for index, (row, end) in enumerate(pairwise(tables.rows)):
        change = dict(tables.changes[row["changes"] : end["changes"]].tolist()).get(species, 0)
        reactants = tables.reactants[row["reactants"] : end["reactants"]].tolist()
        is_plain = row["program"] == end["program"] and index not in process.timetable.factors
        if is_plain and reactants == [(species, 1)]:
            rates += np.outer([change > 0, change < 0, change], tables.scales[:, index])
        elif change < 0:
            return None
    return rates
