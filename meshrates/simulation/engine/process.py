"""A DiscreteModel as the flat tables that the event loop reads.

A site is one species in one voxel, and has the number species * voxels + voxel.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrates.formats.consistency import check_consistency
from meshrates.model import law as laws
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies
from meshrates.simulation.engine import alias_tables, programs
from meshrates.simulation.engine.ranks import rank_exit_rates
from meshrates.simulation.engine.records import Records
from meshrates.support.arrays import Floats, Ints, Sparse
from meshrates.support.errors import InputError, warn

MAX_COUNT = 2**31 - 1  # in one site, as in URDME and in the result file
MAX_MOBILE = 100_000_000  # each molecule that can jump takes eight bytes
_HEADROOM = 3  # molecules: more than chance often adds to a site of a fine mesh
_ROUNDING = 1e-9  # of an exit rate: far above what summing its jumps can lose

# Which changes in a site's count can raise a propensity in its voxel.
NO_CHANGE, ANY_RISE, ANY_CHANGE = range(3)

SITE = np.dtype(
    [
        ("count", "i4"),
        ("spare", "i4"),  # tickets left behind by molecules that have reacted
        ("ceiling", "i4"),  # the count up to which the voxel's bound on its propensities holds
        ("first_slot", "i4"),
        ("slots", "i4"),
        ("rank", "i2"),
        ("watch", "i2"),
        ("jumps", "i8"),  # made from here so far
    ]
)
TERM = np.dtype([("species", "i8"), ("number", "i8")])
# Where a reaction's rows begin in three tables. They end where those of the next one begin.
ROWS = np.dtype([("reactants", "i8"), ("changes", "i8"), ("program", "i8")])


class Reactions(NamedTuple):
    """`scales` is the propensity over its product of counts, or its law; (voxels, reactions).

    `volumes` has a column for each species, and then one for each of the model's fields.
    """

    rows: Records
    reactants: Records
    changes: Records
    program: Records
    scales: Floats
    volumes: Floats


class Diffusion(NamedTuple):
    """Molecules of rank r try to jump at rate `bounds[r]`. The excess leads back to their site."""

    slots: Records
    bounds: Floats


@dataclass(frozen=True)
class Timetable:
    """The reactions' tables at any time. They change only at `times`."""

    times: tuple[float, ...]
    unscaled: Reactions  # without the factors, and with gaps in the program for stepping numbers
    factors: Mapping[int, laws.Law]  # by reaction
    numbers: Mapping[int, laws.Steps]  # by row of the program
    fields: Mapping[str, Floats]

    @classmethod
    def of(cls, model: DiscreteModel) -> "Timetable":
        nodes = (node for r in model.reactions if r.law is not None for node in r.nodes)
        numbers = {row: node for row, node in enumerate(nodes) if isinstance(node, laws.Steps)}
        factors = {index: r.factor for index, r in enumerate(model.reactions) if r.factor}
        return cls(model.step_times, _unscaled_tables(model), factors, numbers, model.fields)

    def at(self, time: float) -> Reactions:
        if not (self.factors or self.numbers):
            return self.unscaled
        program, scales = self.unscaled.program.copy(), self.unscaled.scales.copy()
        for row, steps in self.numbers.items():
            program["number"][row] = steps.at(time)
        for index, factor in self.factors.items():
            values = laws.evaluate(laws.at_time(factor, time), {}, self.fields)
            column = scales[:, index]
            np.multiply(column, values, out=column, where=column != 0)
        return self.unscaled._replace(program=program, scales=scales)


@dataclass(frozen=True)
class Process:
    """`sites` is the state at the start. `burst` is the most tickets that one event can add."""

    name: str
    species_names: tuple[str, ...]
    reaction_names: tuple[str, ...]
    sites: Records
    diffusion: Diffusion
    timetable: Timetable
    burst: int

    @classmethod
    def of(cls, model: DiscreteModel) -> "Process":
        _check(model)
        sites, diffusion = _diffusion(model)
        timetable = Timetable.of(model)
        sites["watch"] = _watches(model, timetable.unscaled.scales).ravel()
        sites["ceiling"] = _first_ceilings(sites)
        if (mobile := sites["count"][sites["rank"] >= 0].sum(dtype=np.int64)) > MAX_MOBILE:
            raise InputError(
                f"{model.name}: it starts with {mobile:,} mobile molecules, and the simulator "
                f"holds {MAX_MOBILE:,}. Lower the initial counts."
            )
        moves = {species.name for species in model.species if species.generator.nnz}
        bursts = [
            sum(max(change, 0) for name, change in reaction.changes.items() if name in moves)
            for reaction in model.reactions
        ]
        names = tuple(
            r.name if r.name == r.equation else f"{r.name} ({r.equation})" for r in model.reactions
        )
        burst = max(bursts, default=0)
        return cls(model.name, model.species_names, names, sites, diffusion, timetable, burst)


def _check(model: DiscreteModel) -> None:
    try:
        check_consistency(model)
    except InputError as error:
        raise InputError(f"{model.name}: {error}.") from None
    if not len(model.times):
        raise InputError(f"{model.name}: it has no output times. Export it again.")
    for species in model.species:
        if species.initial.max() > MAX_COUNT:
            raise InputError(
                f"{model.name}: {species.name} starts with {species.initial.max():,} molecules "
                f"in one voxel, and a count overflows above {MAX_COUNT:,}. Lower it."
            )


def _diffusion(model: DiscreteModel) -> tuple[Records, Diffusion]:
    blocks = [_rates(model.name, species) for species in model.species]
    rates = sparse.block_diag(blocks, format="csc")
    exits = np.asarray(rates.sum(axis=0)).ravel()
    occupancy = np.concatenate(
        [(s.initial.sum() + 1) * s.volumes / (s.volumes.sum() or 1) for s in model.species]
    )
    ranks, bounds = rank_exit_rates(exits, occupancy)
    staying = np.append(bounds, 0.0)[ranks] - exits
    weights = sparse.csc_array(rates + sparse.diags_array(staying))
    weights.eliminate_zeros()
    sites = np.zeros(len(exits), dtype=SITE)
    sites["count"], sites["rank"] = model.initial.ravel(), ranks
    sites["first_slot"], sites["slots"] = weights.indptr[:-1], np.diff(weights.indptr)
    return sites, Diffusion(alias_tables.alias_tables(weights), bounds)


def _first_ceilings(sites: Records) -> Ints:
    """One trial lowers a ceiling that is too high, whereas a low one is raised count by count."""
    roomy = np.minimum(sites["count"] + np.where(sites["rank"] >= 0, _HEADROOM, 0), MAX_COUNT)
    return np.where(sites["watch"] == NO_CHANGE, MAX_COUNT, roomy)


def _rates(source: str, species: DiscreteSpecies) -> Sparse:
    rates = alias_tables.checked_jumps(species.generator, f"{source}: {species.name}")
    if not np.allclose(rates.sum(axis=0), -species.generator.diagonal(), rtol=_ROUNDING, atol=0):
        warn(
            f"{source}: the exit rates of {species.name} are not the sums of its jump rates. "
            "Only the jump rates are simulated here; URDME would run differently."
        )
    return rates


def reaction_tables(model: DiscreteModel) -> Reactions:
    """The tables at the model's first time."""
    return Timetable.of(model).at(float(model.times[0]))


def _unscaled_tables(model: DiscreteModel) -> Reactions:
    names, fields = model.species_names, model.fields
    rows = [(0, 0, 0)]
    reactants, changes, program = [], [], []
    for reaction in model.reactions:
        reactants += _terms(reaction.reactants, names)
        changes += _terms(reaction.changes, names)
        if reaction.law is not None:
            program += programs.instructions(reaction.law, names, list(fields))
        rows.append((len(reactants), len(changes), len(program)))
    columns = [*(species.volumes for species in model.species), *fields.values()]
    return Reactions(
        np.array(rows, dtype=ROWS),
        np.array(reactants, dtype=TERM),
        np.array(changes, dtype=TERM),
        np.array(program, dtype=programs.INSTRUCTION),
        _scales(model),
        np.column_stack(columns).astype(float, order="C"),
    )


def _terms(numbers: Mapping[str, int], names: Sequence[str]) -> list[tuple[int, int]]:
    return [(names.index(name), number) for name, number in numbers.items()]


def _scales(model: DiscreteModel) -> Floats:
    volumes = {species.name: species.volumes for species in model.species}
    scales = np.zeros((len(model.volumes), len(model.reactions)))
    for index, reaction in enumerate(model.reactions):
        measures = model.region(reaction.region).measures
        active = measures != 0
        scale = measures[active]
        if reaction.rate is not None:
            with np.errstate(all="ignore"):
                product = math.prod(volumes[s][active] ** n for s, n in reaction.reactants.items())
                scale = scale * reaction.rate / product
        if not (np.isfinite(scale) & (scale >= 0)).all():
            raise InputError(
                f"{model.name}: reaction {reaction.name} has a negative or non-finite "
                "propensity. Check its rate constant, and that its species live in its region."
            )
        scales[active, index] = scale
    return scales


def _watches(model: DiscreteModel, scales: Floats) -> Records:
    """Mass action only rises with a count, whereas a law may do anything."""
    watches = np.full((len(model.species), len(model.volumes)), NO_CHANGE)
    for reaction, active in zip(model.reactions, scales.T > 0, strict=True):
        for name in reaction.inputs:
            watch = watches[model.species_names.index(name)]
            watch[active] = np.maximum(watch[active], ANY_CHANGE if reaction.law else ANY_RISE)
    return watches
