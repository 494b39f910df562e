"""Certified operators for the species of one mesh. Each set of cells is solved only once."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrates.certificate.backward import Evidence
from meshrates.certificate.certify import certify
from meshrates.certificate.forward import Reference
from meshrates.errors import InputError
from meshrates.mesh import topology
from meshrates.mesh.mesh import Mesh
from meshrates.rates import dispatch, generator
from meshrates.rates.geometry import Geometry
from meshrates.rates.methods.delaunay import delaunay
from meshrates.rates.operator import Operator, Part
from meshrates.rates.problem import Problem
from meshrates.rates.settings import Settings, check_diffusion
from meshrates.rates.solution import store
from meshrates.support import progress
from meshrates.support.arrays import Floats, Ints, Sparse


class SpeciesRates(NamedTuple):
    """Over all the voxels of the mesh."""

    generator: Sparse
    volumes: Floats
    operator: int | None


class _CellSet:
    """Simplices, and what has been computed on them so far."""

    def __init__(self, factory: "OperatorFactory", simplices: Ints) -> None:
        self.simplices, self._factory = simplices, factory
        self.method = factory.method_for(simplices)

    @cached_property
    def _shaped(self) -> tuple[Problem, Ints]:
        geometry = Geometry.of(self._factory.mesh.points, self.simplices, by_position=True)
        flips: Ints = np.zeros(0, dtype=np.int64)
        if self.method == "delaunay":
            geometry, flips = delaunay(geometry, self._factory.fixed_edges)
        return Problem(geometry), flips

    @property
    def problem(self) -> Problem:
        return self._shaped[0]

    @cached_property
    def measures(self) -> Floats:
        points = self._factory.mesh.points
        if self.method != "delaunay" or not len(self.simplices):
            return topology.lumped_measures(points, self.simplices)
        measures = np.zeros(len(points))
        measures[self.problem.geometry.vertices] = self.problem.geometry.volumes
        return measures

    @cached_property
    def solved(self) -> tuple[Evidence, Part]:
        problem, settings = self.problem, self._factory.settings
        with progress.task(f"Computing rates ({self.method})"):
            solution = dispatch.solve(self.method, settings, problem)
        part = store(solution, problem.geometry, Part(1.0, self.simplices, self._shaped[1]))
        return Evidence(problem.geometry, solution, problem.drift), part


class OperatorFactory:
    """Simplices are rows of the mesh's vertex indices: cells, or the facets of a membrane.

    Parameters
    ----------
    borders
        The simplices of all of a model's regions. Edge flips never cross their borders.
    volumes
        Voxel volumes over the whole mesh, to use in place of the cells' own.
    """

    def __init__(
        self,
        mesh: Mesh,
        settings: Settings,
        borders: Sequence[Ints] = (),
        volumes: Floats | None = None,
    ) -> None:
        self.mesh, self.settings = mesh, settings
        self._borders, self._given_volumes = borders, volumes
        self._cell_sets: dict[bytes, _CellSet] = {}
        self._seen: dict[int, tuple[Ints, _CellSet]] = {}  # spares hashing the same array again
        self._operators: list[tuple[list[tuple[_CellSet, float]], Operator]] = []

    @property
    def operators(self) -> tuple[Operator, ...]:
        return tuple(operator for _, operator in self._operators)

    @cached_property
    def fixed_edges(self) -> Ints:
        edges = [
            rows if rows.shape[1] == 2 else topology.boundary_facets(rows)
            for rows in self._borders
            if rows.shape[1] < 4
        ]
        return np.concatenate([np.zeros((0, 2), dtype=np.int64), *edges])

    def method_for(self, simplices: Ints) -> str:
        dimension = simplices.shape[1] - 1
        with self._naming_the_mesh():
            return dispatch.method_for(
                self.settings,
                dimension,
                membrane=dimension < self.mesh.dimension,
                may_flip=self._given_volumes is None,
            )

    def measures(self, simplices: Ints) -> Floats:
        """The volume or area of `simplices` in every voxel of the mesh."""
        return self._cell_set(simplices).measures

    def species_rates(self, parts: Sequence[tuple[Ints, float]]) -> SpeciesRates:
        """The rates of a species with a diffusion constant on each of some disjoint simplices."""
        size, largest = len(self.mesh.points), max(constant for _, constant in parts)
        merged = self._merged(parts)
        volumes = self._given_volumes
        if volumes is None:
            volumes = sum((one.measures for one, _ in merged[1:]), merged[0][0].measures)
        if largest == 0:
            return SpeciesRates(sparse.csc_array((size, size)), volumes, None)
        for index, (known, operator) in enumerate(self._operators):
            if _proportional(known, merged):
                rates = generator.embed(operator.generator, operator.voxels, size)
                scaled = rates.data * (largest / operator.diffusion), rates.indices, rates.indptr
                return SpeciesRates(sparse.csc_array(scaled, rates.shape), volumes, index)
        with self._naming_the_mesh():
            operator = self._operator(merged, volumes)
        self._operators.append((merged, operator))
        rates = generator.embed(operator.generator, operator.voxels, size)
        return SpeciesRates(rates, volumes, len(self._operators) - 1)

    def _cell_set(self, simplices: Ints) -> _CellSet:
        if id(simplices) not in self._seen:
            rows = np.ascontiguousarray(simplices, dtype=np.int64)
            key = hashlib.sha256(rows.data).digest() + bytes([rows.shape[1]])
            if key not in self._cell_sets:
                self._cell_sets[key] = _CellSet(self, rows)
            self._seen[id(simplices)] = simplices, self._cell_sets[key]
        return self._seen[id(simplices)][1]

    def _merged(self, parts: Sequence[tuple[Ints, float]]) -> list[tuple[_CellSet, float]]:
        """One set of cells for each constant, the largest constant first."""
        merged = []
        for constant in sorted({float(constant) for _, constant in parts}, reverse=True):
            check_diffusion(constant, zero_allowed=True)
            own = [simplices for simplices, other in parts if other == constant]
            if len(own) > 1:  # in a form that does not depend on how the regions are listed
                rows = np.concatenate(own)
                whole = rows.shape == self.mesh.cells.shape
                own = [self.mesh.cells if whole else rows[np.lexsort(rows.T)]]
            merged.append((self._cell_set(own[0]), constant))
        return merged

    def _operator(self, merged: Sequence[tuple[_CellSet, float]], volumes: Floats) -> Operator:
        moving = [(cell_set, constant) for cell_set, constant in merged if constant > 0]
        for cell_set, _ in moving:
            dispatch.check_applies(cell_set.method, self.settings, cell_set.problem.geometry)
        if len(merged) == 1 and self._given_volumes is None:
            reference = merged[0][0].problem.reference
        else:
            shares = [(one.problem.geometry, constant / moving[0][1]) for one, constant in moving]
            reference = Reference(shares, volumes)
        reference.prepare()
        evidence = [cell_set.solved[0] for cell_set, _ in moving]
        parts = tuple(
            replace(one.solved[1], diffusion=constant) if constant else Part(0.0, one.simplices)
            for one, constant in merged
        )
        voxels = np.flatnonzero(sum(one.measures for one, _ in merged))
        terms = [
            (one.geometry, one.solution.weights, constant)
            for one, (_, constant) in zip(evidence, moving, strict=True)
        ]
        rates, volumes = generator.assemble(terms, voxels, volumes[voxels]), volumes[voxels]
        settings = asdict(self.settings) | {"given_volumes": self._given_volumes is not None}
        certificate = certify(
            self.mesh,
            rates,
            volumes,
            voxels,
            parts,
            evidence,
            reference,
            moving[0][0].method,
            settings,
        )
        return Operator(rates, volumes, certificate, voxels, parts)

    @contextmanager
    def _naming_the_mesh(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.mesh.name}: {error}") from None


def build_operator(
    mesh: Mesh,
    parts: Sequence[tuple[Ints, float]],
    settings: Settings,
    volumes: Floats | None = None,
) -> Operator:
    """The operator of a single species, which must move somewhere."""
    check_diffusion(max(constant for _, constant in parts))
    factory = OperatorFactory(mesh, settings, volumes=volumes)
    factory.species_rates(parts)
    return factory.operators[0]


def _proportional(
    left: Sequence[tuple[_CellSet, float]], right: Sequence[tuple[_CellSet, float]]
) -> bool:
    return len(left) == len(right) and all(
        one is other and math.isclose(constant / left[0][1], its / right[0][1], rel_tol=1e-13)
        for (one, constant), (other, its) in zip(left, right, strict=True)
    )
