"""A model's reactions as URDME's tables: N, G, the inline propensities, `ldata` and time data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from meshrates.formats.interface import DiscreteModel, DiscreteReaction, Floats, Ints, Sparse, Steps

# Reading compares a file's tables and C code with those that we would write. So any change to
# either, comments and spacing aside, needs a new version, and the old ones must still be made.
LAYOUT_VERSION = 3

# Measures summed over the same cells in another order differ by no more than this.
_ROUNDING = 1e-12


def layout_for(model: DiscreteModel) -> int:
    """Version 3 adds the model's `features`. A model without them is still written as version 2."""
    return 3 if model.features or any(reaction.factor for reaction in model.reactions) else 2


@dataclass(frozen=True)
class ReactionTables:
    """The reactions in the order of N's columns: the inline ones, then the compiled ones.

    `measures` are the first rows of `ldata`: each volume or area that a propensity needs besides
    `vol`. Each of the model's `fields` has a row after those, so a repair moves no row.
    """

    model: DiscreteModel
    labels: Ints
    inline: tuple[DiscreteReaction, ...]
    compiled: tuple[DiscreteReaction, ...]
    measures: tuple[Floats, ...]
    version: int

    @classmethod
    def of(cls, model: DiscreteModel, labels: Ints, version: int | None = None) -> "ReactionTables":
        version = version or layout_for(model)
        inline: list[DiscreteReaction] = []
        compiled: list[DiscreteReaction] = []
        volumes = {species.name: species.volumes for species in model.species}
        known = [model.volumes]
        for reaction in model.reactions:
            # Inline, UDS takes x (x - 1) for 2 A, and so runs it backwards wherever x < 1.
            suits_uds = version == 1 or 2 not in reaction.reactants.values()
            is_inline = suits_uds and _inline_is_exact(model, reaction, labels)
            (inline if is_inline else compiled).append(reaction)
            needed = [model.region(reaction.region).measures]
            for measure in needed + [volumes[name] for name in reaction.inputs]:
                if _position(known, measure) is None:
                    known.append(measure)
        return cls(model, labels, tuple(inline), tuple(compiled), tuple(known[1:]), version)

    @property
    def reactions(self) -> tuple[DiscreteReaction, ...]:
        return self.inline + self.compiled

    @cached_property
    def fields(self) -> dict[str, Floats]:
        return self.model.fields

    @cached_property
    def steps(self) -> dict[str, Steps]:
        """The rows of `gdata_time`."""
        return self.model.steps

    @property
    def rows(self) -> tuple[Floats, ...]:
        """The rows of `ldata`."""
        return (*self.measures, *self.fields.values())

    def row_of(self, measure: Floats) -> int | None:
        """The row of `ldata` that holds a measure, or None where `vol` does."""
        return _position(self.measures, measure)

    def row_names(self) -> list[str]:
        """What each row of `ldata` holds, such as "measure of region wall, species A"."""
        owners = [(f"region {region.name}", region.measures) for region in self.model.regions]
        owners += [(f"species {species.name}", species.volumes) for species in self.model.species]
        rows = [(name, self.row_of(measure)) for name, measure in owners]
        walls = {wall.name for wall in self.model.walls}
        return [
            "measure of " + ", ".join(name for name, own in rows if own == row)
            for row in range(len(self.measures))
        ] + [f"speed of {name}" if name in walls else f"coordinate {name}" for name in self.fields]

    def time_data(self) -> dict[str, Floats]:
        """Each parameter (row) from each time (column) on. URDME wants the first to be tspan's.

        Steps after the last output time are kept, since users may lengthen `tspan`.
        """
        start = float(self.model.times[0])
        times = [start, *(time for time in self.model.step_times if time > start)]
        values = [[steps.at(time) for time in times] for steps in self.steps.values()]
        return {"data_time": np.array(times, float), "gdata_time": np.array(values, float)}

    def stoichiometry(self) -> Sparse:
        """N: the change in each species (row) when each reaction (column) fires."""
        names = self.model.species_names
        changes = np.zeros((len(names), len(self.reactions)))
        for column, reaction in enumerate(self.reactions):
            for name, change in reaction.changes.items():
                changes[names.index(name), column] = change
        return sparse.csc_array(changes)

    def dependencies(self) -> Sparse:
        """G: the reactions (rows) to update after a jump of each species, or after each firing.

        If parameters step, a last column has those to update after a step.
        """
        names = self.model.species_names
        reads = np.zeros((len(self.reactions), len(names)))
        for row, reaction in enumerate(self.reactions):
            reads[row, [names.index(name) for name in reaction.inputs]] = 1
        after_firing = reads @ abs(self.stoichiometry()) > 0
        columns = [reads, after_firing]
        if self.steps:
            columns.append(np.array([[_steps_in_time(reaction)] for reaction in self.reactions]))
        return sparse.csc_array(np.hstack(columns))

    def inline_propensities(self) -> dict[str, Any]:
        """K, I and S, for the propensity K[0] x_i x_j / vol + K[1] x_k + K[2] vol."""
        names = self.model.species_names
        constants, species = np.zeros((3, len(self.inline))), np.ones((3, len(self.inline)))
        off = np.tile(np.arange(1.0, self.labels.max() + 1)[:, None], len(self.inline))
        for column, reaction in enumerate(self.inline):
            taken = [names.index(name) + 1 for name in _molecules(reaction)]
            constants[2 - len(taken), column] = reaction.rate
            if len(taken) == 1:
                species[2, column] = taken[0]
            elif len(taken) == 2:
                species[:2, column] = taken
                if taken[0] == taken[1]:  # URDME counts pairs, x (x - 1) / 2
                    constants[0, column] *= 2
            off[_labels_reached(self.model, reaction, self.labels) - 1, column] = 0
        return {"K": constants, "I": species, "S": sparse.csc_array(off)}


def _inline_is_exact(model: DiscreteModel, reaction: DiscreteReaction, labels: Ints) -> bool:
    """Whether the inline form, switched by label, is right wherever the reactants can be."""
    if reaction.law or reaction.factor or sum(reaction.reactants.values()) > 2:
        return False
    volumes = {species.name: species.volumes for species in model.species}
    can_fire = np.isin(labels, _labels_reached(model, reaction, labels))
    for name in reaction.reactants:
        can_fire &= volumes[name] > 0
    whole = model.volumes[can_fire]
    with np.errstate(all="ignore"):
        ours_over_inline = model.region(reaction.region).measures[can_fire] / whole
        for name in _molecules(reaction):
            ours_over_inline *= whole / volumes[name][can_fire]
    return bool((abs(ours_over_inline - 1) <= _ROUNDING).all())


def _steps_in_time(reaction: DiscreteReaction) -> bool:
    return any(isinstance(node, Steps) for node in reaction.nodes)


def _labels_reached(model: DiscreteModel, reaction: DiscreteReaction, labels: Ints) -> Ints:
    return np.unique(labels[model.region(reaction.region).measures > 0])


def _molecules(reaction: DiscreteReaction) -> list[str]:
    return [name for name, order in reaction.reactants.items() for _ in range(order)]


def _position(arrays: Sequence[Floats], wanted: Floats) -> int | None:
    equal = (np.array_equal(array, wanted, equal_nan=True) for array in arrays)
    return next((index for index, found in enumerate(equal) if found), None)
