"""The result of a simulation."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshrates.model.discrete import DiscreteModel
from meshrates.simulation.output.layout import Layout
from meshrates.simulation.output.units import molecules_in
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import InputError
from meshrates.support.notebook import summary_html

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


class SpeciesCounts(NamedTuple):
    """One species' part of a result's arrays, shaped (times, voxels)."""

    counts: Ints
    mean: Floats
    variance: Floats


class Totals(NamedTuple):
    """Molecules at each time: their mean and standard deviation over the runs, and the first run.

    `std` is zero for a single run, and NaN if several were read from a file of version 1.
    """

    mean: Floats
    std: Floats
    first_run: Floats


@dataclass(frozen=True, eq=False)
class Result:
    """Counts of molecules, shaped (times, species, voxels). `result["A"]` has one species' part.

    Attributes
    ----------
    model, name
        The model that was run, and its name. `model` is None if a file was read without it.
    times, species
        The output times in seconds, and the species' names.
    counts
        The counts of the first run.
    mean, variance
        Over all runs. The variance is the unbiased estimate, and zero for a single run.
    runs, seed
        The number of runs, and the seed that reproduces them.
    events
        The number of jumps and reactions in all runs together.
    """

    model: DiscreteModel | None = field(repr=False)
    times: Floats = field(repr=False)
    counts: Ints = field(repr=False)
    mean: Floats = field(repr=False)
    variance: Floats = field(repr=False)
    runs: int
    seed: int
    events: int
    _: KW_ONLY
    name: str = ""
    species: tuple[str, ...] = ()
    _layout: Layout | None = field(default=None, repr=False)
    _total_variance: Floats | None = field(default=None, repr=False)  # (times, layout.totals)

    def __post_init__(self) -> None:
        if self.model is not None:  # the class is frozen, so its fields cannot be assigned
            vars(self).update(name=self.model.name, species=self.model.species_names)
            vars(self).update(_layout=self._layout or Layout.of(self.model))

    def __getitem__(self, species: str) -> SpeciesCounts:
        index = self._index(species)
        return SpeciesCounts(self.counts[:, index], self.mean[:, index], self.variance[:, index])

    def __iter__(self) -> Iterator[str]:
        return iter(self.species)

    @property
    def layout(self) -> Layout:
        """The `mesh`, its length `unit`, the voxels' `volumes`, and the `species_volumes`."""
        if self._layout is None:
            raise InputError(
                f"{self.name}: a result file of version 1 holds no mesh, volumes or regions. "
                "Read it with read_result(FILE, model=...)."
            )
        return self._layout

    def regions(self, species: str) -> tuple[str, ...]:
        """The names of the regions that a species enters."""
        return tuple(self.layout.habitats[self._index(species)].shares)

    def totals(self, species: str, region: str | None = None) -> Totals:
        """The number of molecules over time.

        Parameters
        ----------
        species, region
            A species, and one of its `regions`; by default everywhere. A voxel on a border is
            shared by the species' volume on either side, so a total need not be whole.

        Returns
        -------
        Totals
            The arrays `mean`, `std` and `first_run`.
        """
        index, part = self._index(species), self[species]
        if region is None:
            share = np.ones(part.mean.shape[1])
        else:
            _check_name(region, self.regions(species), f"{species} enters no region")
            share = self.layout.habitats[index].shares[region]
        if self._total_variance is None:
            variance = np.full(len(self.times), 0.0 if self.runs == 1 else np.nan)
        else:
            variance = self._total_variance[:, self.layout.totals.index((index, region))]
        return Totals(part.mean @ share, np.sqrt(variance), part.counts @ share)

    def concentration(self, species: str, unit: str | None = None) -> Floats:
        """The mean count over the species' own volume or area in each voxel.

        Parameters
        ----------
        species, unit
            A species, and a unit such as "nM" or "1/um^2". By default molecules, and the mesh's
            length unit.

        Returns
        -------
        ndarray
            Shaped (times, voxels), and NaN where the species cannot be.
        """
        index = self._index(species)
        volumes = self.layout.species_volumes[index]
        size = 1.0 if unit is None else molecules_in(unit, self.layout, index)
        return self.mean[:, index] / np.where(volumes > 0, size * volumes, np.nan)

    def plot(
        self,
        species: str | Sequence[str] | None = None,
        *,
        times: float | Sequence[float] | None = None,
        first_run: bool = False,
    ) -> "Figure":
        """Draw totals by region, a kymograph, and the concentration on the mesh.

        Parameters
        ----------
        species
            One name or several. By default the first 8, or 24 in a well-mixed model.
        times
            When to show the mesh, in seconds; the nearest output times are taken. By default three.
        first_run
            Whether to show the first run in place of the mean, in which oscillations fade.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it, and `savefig` writes it.
        """
        from meshrates.simulation.output.picture import figure_of

        return figure_of(self, species, times, first_run)

    def to_xarray(self) -> "xarray.Dataset":
        """All arrays, labelled by time, species, voxel and region. Needs the package xarray."""
        from meshrates.simulation.output.dataset import dataset_of

        return dataset_of(self)

    def _index(self, species: str) -> int:
        _check_name(species, self.species, f"{self.name} has no species")
        return self.species.index(species)

    def _repr_html_(self) -> str:
        rows = []
        for name in self.species:
            mean, std, _ = self.totals(name)
            spread = f" ± {std[-1]:.3g}" if std[-1] > 0 else ""
            rows.append([name, f"{mean[0]:,.10g}", f"{round(mean[-1], 2):,.10g}{spread}"])
        head = ["molecules", *(f"at {time:g} s" for time in self.times[[0, -1]])]
        return summary_html(f"{self.name}: {extent(self)}", rows, head)


def extent(result: Result) -> str:
    """Such as "3 runs, 201 times, 1,024 voxels, 5,310 events, seed 0"."""
    times, _, voxels = result.mean.shape
    sizes = {"run": result.runs, "time": times, "voxel": voxels, "event": result.events}
    counted = [f"{size:,} {noun}{'s' * (size != 1)}" for noun, size in sizes.items()]
    return ", ".join([*counted, f"seed {result.seed}"])


def _check_name(name: str, known: tuple[str, ...], fault: str) -> None:
    if name not in known:
        raise InputError(f"{fault} {name!r}. Choose from {', '.join(known)}.")
