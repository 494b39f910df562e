"""The numbers by which runs are compared: a few for each species, whatever the size of the mesh.

Single voxels hold too few molecules to show a small fault, and would multiply the tests.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from meshrates.model.discrete import DiscreteModel, DiscreteReaction, DiscreteSpecies
from meshrates.simulation.engine.state import Frames
from meshrates.support.arrays import Floats, Ints

Kind: TypeAlias = Literal["totals", "positions", "jumps", "firings"]


@dataclass(frozen=True)
class Quantity:
    """`subject` is a species or a reaction. `base` is the quantity of which this is a share."""

    kind: Kind
    subject: str
    description: str
    base: int


class Observables:
    """Sums of counts with weights from 0 to 1, and then numbers of events.

    The weights come from the model alone, and never from the runs that they will test.
    """

    def __init__(self, model: DiscreteModel) -> None:
        self._species = model.species_names
        self._channels = list(dict.fromkeys(map(_channel, model.reactions)))
        self._weights: list[Floats] = []
        self.quantities: list[Quantity] = []
        for species in model.species:
            name, total = species.name, len(self.quantities)
            patterns = dict(_patterns(model, species))
            self._weights.append(np.column_stack([np.ones(len(model.volumes)), *patterns.values()]))
            self._add("totals", name, f"the number of {name}")
            for place in patterns:
                self.quantities.append(Quantity("positions", name, f"{name} {place}", total))
        self.of_counts_only = len(self.quantities)
        for name in self._species:
            self._add("jumps", name, f"the number of jumps of {name}")
        for channel in self._channels:
            self._add("firings", channel, f"the number of firings of {channel}")

    def _add(self, kind: Kind, subject: str, description: str) -> None:
        self.quantities.append(Quantity(kind, subject, description, len(self.quantities)))

    def of_counts(self, counts: Ints | Floats) -> Floats:
        """From counts shaped (times, sites) to values shaped (times, quantities)."""
        by_species = counts.reshape(len(counts), len(self._species), -1)
        return np.hstack([by_species[:, s] @ weights for s, weights in enumerate(self._weights)])

    def of_run(self, frames: Frames, channels: Floats) -> Floats:
        jumps, firings = np.split(frames.events, [len(self._species)], axis=1)
        return np.hstack([self.of_counts(frames.counts), jumps, firings @ channels])

    def channels(self, model: DiscreteModel) -> Floats:
        """Which of the model's reactions count towards each number of firings."""
        matches = [
            [_channel(reaction) == name for name in self._channels] for reaction in model.reactions
        ]
        return np.array(matches, dtype=float).reshape(len(model.reactions), len(self._channels))


def _channel(reaction: DiscreteReaction) -> str:
    """A name that depends on what the reaction does, and not on how it was written."""
    left, right = (dict(sorted(side.items())) for side in (reaction.reactants, reaction.products))
    return DiscreteReaction("", "", left, right).equation


def _patterns(model: DiscreteModel, species: DiscreteSpecies) -> Iterator[tuple[str, Floats]]:
    inside = species.volumes > 0
    if inside.sum() < 2:
        return
    points, volumes = model.mesh.points, species.volumes
    centre = np.average(
        points, axis=0, weights=species.initial if species.initial.any() else volumes
    )
    candidates = {
        **{f"weighted by {axis}": along for axis, along in zip("xyz", points.T, strict=False)},
        "weighted by the distance from its start": np.linalg.norm(points - centre, axis=1),
        "in the smaller voxels": volumes < np.median(volumes[inside]),
        "where it starts in excess": species.initial * volumes.sum()
        > volumes * species.initial.sum(),
        **{f"in the voxels of {region.name}": region.measures > 0 for region in model.regions},
    }
    for place, values in candidates.items():
        low, high = float(values[inside].min()), float(values[inside].max())
        if high > low:
            yield place, np.clip((values - low) / (high - low), 0, 1)
