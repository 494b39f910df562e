"""The number of molecules of each species in each region."""

import csv
from pathlib import Path

import numpy as np

from meshrates.mesh.topology import simplex_measures, vertex_shares
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies
from meshrates.simulation.output.result import Result
from meshrates.support.arrays import Floats, Ints
from meshrates.support.files import Staging

EVERYWHERE = "(total)"
VERSION = 1  # a column, since CSV has no comments that every reader skips


def region_shares(model: DiscreteModel, species: DiscreteSpecies) -> dict[str, Floats]:
    """For each region that the species enters, the share of each voxel's count that lies in it.

    A voxel on the border of two regions is shared by the species' volume on either side.
    """
    mesh, voxels = model.mesh, len(model.volumes)
    homes = [model.region(name) for name in species.regions]
    if not len(mesh.cells):
        return {home.name: np.ones(voxels) for home in homes}
    inhabited = np.unique(np.concatenate([_keys(home.simplices(mesh)) for home in homes]))

    def measures(keys: Ints) -> Floats:
        simplices = keys.view(np.int64).reshape(len(keys), -1)
        return vertex_shares(simplices, simplex_measures(mesh.points, simplices), voxels)

    whole, shares = measures(inhabited), {}
    for region in model.regions:
        if region.kind == homes[0].kind:
            common = np.intersect1d(inhabited, _keys(region.simplices(mesh)))
            if len(common):
                shares[region.name] = measures(common) / np.where(whole > 0, whole, np.inf)
    return shares


def _keys(simplices: Ints) -> Ints:
    """Each simplex as one value, whatever the order of its corners."""
    rows = np.ascontiguousarray(np.sort(simplices, axis=1), dtype=np.int64)
    return rows.view(f"V{8 * rows.shape[1]}").ravel()


def write_csv(result: Result, target: Path, staging: Staging) -> None:
    columns = []
    for index, species in enumerate(result.model.species):
        shares = {EVERYWHERE: np.ones(len(species.volumes))} | region_shares(result.model, species)
        for region, share in shares.items():
            totals = result.mean[:, index] @ share, result.counts[:, index] @ share
            columns.append((_text(species.name), _text(region), np.column_stack(totals)))
    with staging.draft(target).open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(["time", "species", "region", "mean", "first_run", "format_version"])
        for frame, time in enumerate(result.times):
            for name, region, values in columns:
                numbers = map("{:.12g}".format, values[frame])
                writer.writerow([f"{time:.12g}", name, region, *numbers, VERSION])


def _text(name: str) -> str:
    """A name that no spreadsheet takes for a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name
