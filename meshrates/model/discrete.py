"""The discrete model: all that a simulator needs, and the evidence that it is accurate.

Voxel i is vertex i of the mesh. Numbers are in the mesh's length unit, seconds and molecules.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Self

import numpy as np

from meshrates.certificate.certificate import (
    Certificate,
    Verdict,
    overall_verdict_of,
    worst_verdict,
)
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.fem.voxels import Voxels
from meshrates.mesh.mesh import Mesh
from meshrates.model import law as laws
from meshrates.model.law import Law
from meshrates.rates.methods import method_of
from meshrates.rates.operator import Operator
from meshrates.support.arrays import Bools, Floats, Ints, Sparse
from meshrates.support.equality import ComparedByValue

# What a model may use that not every format can hold.
CONDITIONS = "comparisons or piecewise in laws"
POSITION = "laws or walls that depend on position"
STEPS = "parameters that step in time"
WALLS = "walls that absorb or hold a concentration"
FEATURES = (CONDITIONS, POSITION, STEPS, WALLS)


def coordinates(points: Floats) -> dict[str, Floats]:
    """x, y and z of the points. A flat mesh lies at z = 0."""
    return dict(zip(laws.AXES, [*points.T, np.zeros(len(points))], strict=False))


@dataclass(frozen=True, eq=False)
class Region(ComparedByValue):
    """A set of cells, or a membrane made of facets.

    Attributes
    ----------
    name
        As the model or the mesh names it. The whole mesh is "domain" by default.
    kind
        "cells", or "facets" for a membrane.
    members
        Cell indices, or one row of vertex indices for each facet.
    measures
        The region's volume or area in every voxel, zero outside it.
    """

    name: str
    kind: Literal["cells", "facets"]
    members: Ints = field(repr=False)
    measures: Floats = field(repr=False)

    def simplices(self, mesh: Mesh) -> Ints:
        """One row of vertex indices for each member, given the model's `mesh`."""
        return mesh.cells[self.members] if self.kind == "cells" else self.members


@dataclass(frozen=True, eq=False)
class DiscreteSpecies(ComparedByValue):
    """One species, with arrays over all the model's voxels.

    Attributes
    ----------
    name
        As in the equations.
    regions, diffusion
        The names of the regions where it lives, and its diffusion constant in each.
    generator
        Sparse CSC: entry (i, j) is the rate per molecule from voxel j to voxel i, and the diagonal
        is minus the exit rate. Empty for an immobile species.
    volumes
        Its own volume or area in each voxel, zero where it cannot be.
    initial
        Its count in each voxel at the first time.
    operator
        The index of the operator of which `generator` is a multiple; None if immobile.
    """

    name: str
    regions: tuple[str, ...]
    diffusion: tuple[float, ...]
    generator: Sparse = field(repr=False)
    volumes: Floats = field(repr=False)
    initial: Ints = field(repr=False)
    operator: int | None


@dataclass(frozen=True)
class DiscreteReaction:
    """One irreversible channel, with either a mass-action `rate` or a `law`.

    In a voxel where its region has measure W, and species s has count x_s and volume V_s:

        mass action:  W rate factor prod_s x_s (x_s - 1) ... (x_s - n_s + 1) / V_s^n_s
        law:          W law(x / V), and zero if any reactant has x_s < n_s

    with n_s the reactant's stoichiometry. Every species involved has V_s > 0 wherever W > 0.

    Attributes
    ----------
    name, region
        Its own name, which is unique in the model, and that of the region where it runs.
    reactants, products
        The stoichiometry of each species, by name.
    rate, law
        The mass-action constant, or an expression in the concentrations. The other is None.
    factor
        With a `rate` that varies by voxel or in time: an expression without species. None is 1.
    """

    name: str
    region: str
    reactants: Mapping[str, int]
    products: Mapping[str, int]
    rate: float | None = None
    law: Law | None = None
    factor: Law | None = None

    @property
    def nodes(self) -> Iterator[Law]:
        """Every node of its law or its factor."""
        for expression in filter(None, (self.law, self.factor)):
            yield from laws.nodes(expression)

    @property
    def changes(self) -> dict[str, int]:
        """The net change in each count when the reaction fires, without the zeros."""
        names = {**self.reactants, **self.products}
        net = {name: self.products.get(name, 0) - self.reactants.get(name, 0) for name in names}
        return {name: change for name, change in net.items() if change}

    @property
    def inputs(self) -> tuple[str, ...]:
        """The species on which the propensity depends."""
        in_law = () if self.law is None else laws.symbols(self.law)
        return tuple(dict.fromkeys((*self.reactants, *in_law)))

    @property
    def equation(self) -> str:
        """The reaction as text, such as "2 A + B -> C"."""

        def side(counts: Mapping[str, int]) -> str:
            terms = [name if n == 1 else f"{n} {name}" for name, n in counts.items()]
            return " + ".join(terms) or "0"

        return f"{side(self.reactants)} -> {side(self.products)}"


@dataclass(frozen=True, eq=False)
class Wall(ComparedByValue):
    """The speed at which a species is exchanged with a reservoir, to hold its concentration at c.

    The exchange itself is among the model's reactions: `NAME_out` has the factor `Field(NAME)`,
    and `NAME_in` has `Field(NAME) * c`. A wall that absorbs has only the first.

    Attributes
    ----------
    name, species, region
        Its own name, and those of the species and the region that it holds.
    strength
        How many times faster a molecule at the wall leaves through it than jumps.
    speeds
        The mass-action constant of leaving in each voxel, zero outside the region.
    """

    name: str
    species: str
    region: str
    strength: float
    speeds: Floats = field(repr=False)


@dataclass(frozen=True)
class LengthUnit:
    name: str
    metres: float


@dataclass(frozen=True, eq=False)
class DiscreteModel(ComparedByValue):
    """A reaction-diffusion process on voxels. Two models are equal if all their contents are.

    `meshrates.load` returns it. Numbers are in the mesh's length unit, seconds and molecules.

    Attributes
    ----------
    name
        The model's name, by default that of its file.
    mesh, volumes
        The cleaned mesh, whose vertex i is voxel i, and the size of each whole voxel.
    regions, species, reactions
        Tuples of `Region`, `DiscreteSpecies` and `DiscreteReaction`.
    operators
        The distinct sets of jump rates, each with its certificate. Species may share one.
    times
        The output times, in increasing order.
    unit
        The length unit, with its `name` and its size in `metres`. None if the mesh has none.
    walls
        A `Wall` for each boundary that absorbs a species or holds its concentration.
    edits
        What was changed in its file after the export. If anything was, `verify` fails.
    """

    name: str
    mesh: Mesh = field(repr=False)
    volumes: Floats = field(repr=False)
    regions: tuple[Region, ...]
    species: tuple[DiscreteSpecies, ...]
    reactions: tuple[DiscreteReaction, ...]
    operators: tuple[Operator, ...] = field(repr=False)
    times: Floats = field(repr=False)
    unit: LengthUnit | None = None
    walls: tuple[Wall, ...] = ()
    edits: tuple[str, ...] = field(default=(), repr=False, compare=False, kw_only=True)

    @property
    def fields(self) -> dict[str, Floats]:
        """The values by voxel of each `Field` that a reaction names."""
        known = coordinates(self.mesh.points) | {wall.name: wall.speeds for wall in self.walls}
        return {node.name: known[node.name] for node in self._nodes if isinstance(node, laws.Field)}

    @property
    def steps(self) -> dict[str, laws.Steps]:
        """The parameters that step in time, by name."""
        return {node.name: node for node in self._nodes if isinstance(node, laws.Steps)}

    @property
    def step_times(self) -> tuple[float, ...]:
        """The times at which any parameter steps, in rising order."""
        return tuple(sorted({time for steps in self.steps.values() for time in steps.times[1:]}))

    @property
    def features(self) -> tuple[str, ...]:
        """In words, what the model uses that not every format can hold."""
        calls = {node.function for node in self._nodes if isinstance(node, laws.Call)}
        used = {
            CONDITIONS: calls & laws.CONDITIONS.keys(),
            POSITION: self.fields.keys() & laws.AXES,
            STEPS: self.steps,
            WALLS: self.walls,
        }
        return tuple(feature for feature in FEATURES if used[feature])

    @property
    def _nodes(self) -> Iterator[Law]:
        return (node for reaction in self.reactions for node in reaction.nodes)

    @property
    def species_names(self) -> tuple[str, ...]:
        """The names of the species, in the order of the rows of `initial`."""
        return tuple(species.name for species in self.species)

    @property
    def initial(self) -> Ints:
        """The initial counts, shaped (species, voxels)."""
        return np.stack([species.initial for species in self.species])

    @property
    def overall_verdict(self) -> Verdict:
        """The worst of the certificates' verdicts against the diffusion equation."""
        return overall_verdict_of(self.certificates)

    @property
    def verdict(self) -> Verdict:
        """The worst of their verdicts against linear elements on the same mesh."""
        return worst_verdict(certificate.verdict for certificate in self.certificates)

    @property
    def certificates(self) -> tuple[Certificate, ...]:
        """The certificate of each operator."""
        return tuple(operator.certificate for operator in self.operators)

    @property
    def all_users(self) -> tuple[tuple[str, ...], ...]:
        """For each operator, the names of the species that move by it."""
        return tuple(map(self.users, range(len(self.operators))))

    @cached_property
    def voxels(self) -> Voxels:
        """How the mesh is divided among the voxels, for sizes that the model does not store."""
        named = (method_of(certificate.method) for certificate in self.certificates)
        methods = [method for method in named if method is not None]
        if self.mesh.dimension == 3 and any(method.voronoi_cells for method in methods):
            return VoronoiVoxels(Voxels(self.mesh))
        borders = [region.simplices(self.mesh) for region in self.regions]
        return Voxels(self.mesh, flipped=any(method.flips for method in methods), borders=borders)

    def made_on(self, voxels: Voxels) -> Self:
        """Remember Voronoi cells, which would be slow to cut again. A changed copy forgets them."""
        if isinstance(voxels, VoronoiVoxels):
            vars(self)["voxels"] = voxels
        return self

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "voxels"}

    def users(self, operator: int) -> tuple[str, ...]:
        """The names of the species that move by the operator with this index."""
        return tuple(species.name for species in self.species if species.operator == operator)

    def region(self, name: str) -> Region:
        """The region with this name. Raises `KeyError` if there is none."""
        return {region.name: region for region in self.regions}[name]

    def propensities(
        self, reaction: DiscreteReaction, counts: Ints, time: float | None = None
    ) -> Floats:
        """Evaluate a reaction's propensity.

        Parameters
        ----------
        reaction
            One of `reactions`.
        counts
            Numbers of molecules, shaped (species, voxels) like `initial`.
        time
            In seconds, for parameters that step. By default the first of `times`.

        Returns
        -------
        ndarray
            Events per second in each voxel, zero outside the reaction's region.
        """
        measures = self.region(reaction.region).measures
        active = measures > 0
        count = dict(zip(self.species_names, counts[:, active].astype(float), strict=True))
        volume = {species.name: species.volumes[active] for species in self.species}
        density = np.full(active.sum(), 1.0 if reaction.rate is None else reaction.rate)
        if expression := reaction.law or reaction.factor:
            density *= laws.evaluate(
                laws.at_time(expression, float(self.times[0]) if time is None else time),
                {name: count[name] / volume[name] for name in laws.symbols(expression)},
                self._fields_in(expression, active),
            )
        if reaction.law is None:
            for name, order in reaction.reactants.items():
                for taken in range(order):
                    density *= (count[name] - taken) / volume[name]
        for name, order in reaction.reactants.items():
            density = np.where(count[name] >= order, density, 0.0)
        result = np.zeros(len(measures))
        result[active] = measures[active] * density
        return result

    def _fields_in(self, law: Law, voxels: Bools) -> dict[str, Floats]:
        if not any(isinstance(node, laws.Field) for node in laws.nodes(law)):
            return {}
        return {name: values[voxels] for name, values in self.fields.items()}
