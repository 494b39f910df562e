"""A result as labelled arrays."""

from typing import TYPE_CHECKING, Any

import numpy as np

from meshrates.simulation.output.layout import EVERYWHERE
from meshrates.simulation.output.result import Result, Totals
from meshrates.simulation.output.units import density_name, length_name
from meshrates.support.errors import InputError

if TYPE_CHECKING:
    import xarray

_AXES = ("time", "species", "voxel")


def dataset_of(result: Result) -> "xarray.Dataset":
    try:
        import xarray
    except ImportError:
        raise InputError("to_xarray needs xarray: pip install 'meshrates[xarray]'.") from None
    dataset = xarray.Dataset(
        {name: (_AXES, getattr(result, name)) for name in ("counts", "mean", "variance")},
        {"time": ("time", result.times, {"units": "s"}), "species": list(result.species)},
        {"model": result.name, "runs": result.runs, "seed": result.seed, "events": result.events},
    ).rename(mean="mean_counts")  # `dataset.mean` is a method
    if result._layout is None:
        return dataset
    return dataset.assign(_variables(result)).assign_coords(_coordinates(result))


def _regions(result: Result) -> list[str | None]:
    return list(dict.fromkeys(region for _, region in result.layout.totals))


def _variables(result: Result) -> dict[str, Any]:
    regions = _regions(result)
    totals = np.full((3, len(result.times), len(result.species), len(regions)), np.nan)
    for index, region in result.layout.totals:
        totals[:, :, index, regions.index(region)] = result.totals(result.species[index], region)
    return {
        "concentration": (_AXES, np.stack([result.concentration(name) for name in result], axis=1)),
        "volume": (_AXES[1:], result.layout.species_volumes),
        **{
            f"total_{name}": (("time", "species", "region"), values)
            for name, values in zip(Totals._fields, totals, strict=True)
        },
    }


def _coordinates(result: Result) -> dict[str, Any]:
    layout = result.layout
    units = {"units": length_name(layout)} if layout.unit else {}
    axes = zip("xyz", layout.mesh.points.T, strict=False)
    densities = [density_name(layout, index) for index in range(len(result.species))]
    return {
        "region": [region or EVERYWHERE for region in _regions(result)],
        "concentration_unit": ("species", densities),
        **{name: ("voxel", values, units) for name, values in axes},
    }
