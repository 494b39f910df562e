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
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies
from meshrates.simulation.engine import alias_tables, programs
from meshrates.simulation.engine.compiled import Records
from meshrates.support.arrays import Floats, Sparse
from meshrates.support.errors import InputError, warn

MAX_COUNT = 2**31 - 1  # in one site, as in URDME and in the result file
MAX_MOBILE = 100_000_000  # each molecule that can jump takes eight bytes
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
    """`scales` is the propensity over its product of counts, or its law; (voxels, reactions)."""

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
class Process:
    """`sites` is the state at the start. `burst` is the most tickets that one event can add."""

    name: str
    species_names: tuple[str, ...]
    reaction_names: tuple[str, ...]
    sites: Records
    diffusion: Diffusion
    reactions: Reactions
    burst: int

    @classmethod
    def of(cls, model: DiscreteModel) -> "Process":
        _check(model)
        sites, diffusion = _diffusion(model)
        reactions = reaction_tables(model)
        sites["watch"] = _watches(model, reactions.scales).ravel()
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
        return cls(model.name, model.species_names, names, sites, diffusion, reactions, burst)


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
    ranks, bounds = alias_tables.rank_exit_rates(exits, occupancy)
    staying = np.append(bounds, 0.0)[ranks] - exits
    weights = sparse.csc_array(rates + sparse.diags_array(staying))
    weights.eliminate_zeros()
    sites = np.zeros(len(exits), dtype=SITE)
    sites["count"], sites["rank"], sites["ceiling"] = model.initial.ravel(), ranks, MAX_COUNT
    sites["first_slot"], sites["slots"] = weights.indptr[:-1], np.diff(weights.indptr)
    return sites, Diffusion(alias_tables.alias_tables(weights), bounds)


def _rates(source: str, species: DiscreteSpecies) -> Sparse:
    rates = alias_tables.checked_jumps(species.generator, f"{source}: {species.name}")
    if not np.allclose(rates.sum(axis=0), -species.generator.diagonal(), rtol=_ROUNDING, atol=0):
        warn(
            f"{source}: the exit rates of {species.name} are not the sums of its jump rates. "
            "Only the jump rates are simulated here; URDME would run differently."
        )
    return rates


def reaction_tables(model: DiscreteModel) -> Reactions:
    names = model.species_names
    rows = [(0, 0, 0)]
    reactants, changes, program = [], [], []
    for reaction in model.reactions:
        reactants += _terms(reaction.reactants, names)
        changes += _terms(reaction.changes, names)
        program += [] if reaction.law is None else programs.instructions(reaction.law, names)
        rows.append((len(reactants), len(changes), len(program)))
    return Reactions(
        np.array(rows, dtype=ROWS),
        np.array(reactants, dtype=TERM),
        np.array(changes, dtype=TERM),
        np.array(program, dtype=programs.INSTRUCTION),
        _scales(model),
        np.column_stack([species.volumes for species in model.species]).astype(float, order="C"),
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
