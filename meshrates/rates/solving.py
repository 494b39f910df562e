"""Running the chosen method on the domains of one mesh, each at most once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from typing import TypeAlias

import numpy as np

from meshrates.certificate.backward import Evidence
from meshrates.certificate.meter import ErrorMeter
from meshrates.fem.geometry import Geometry
from meshrates.fem.linear_reference import LinearReference
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.fem.voxels import Domain, Voxels
from meshrates.mesh.mesh import Mesh
from meshrates.rates.method import Method, Use
from meshrates.rates.methods import method_named, voronoi
from meshrates.rates.operator import Part
from meshrates.rates.problem import Problem
from meshrates.rates.settings import Settings
from meshrates.rates.solvers import conic
from meshrates.rates.storage import store
from meshrates.support import progress
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import InputError

Media: TypeAlias = Sequence[tuple[Domain, float]]  # one domain for each constant, the largest first


class Solver:
    """Weights for the diffusion constant 1, on the `voxels` that the method works with.

    Parameters
    ----------
    borders
        As for `Voxels`.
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
        self.mesh, self.settings, self.given_volumes = mesh, settings, volumes
        self._asked = method_named(settings.method)
        self.voxels = Voxels(mesh, flipped=self._method(2).flips, borders=borders)
        # Whether a long search may end in `Unpromising`, since the caller has another way.
        self.may_give_up = False
        self._problems: dict[Geometry, Problem] = {}
        self._meters: dict[tuple[tuple[Geometry, float], ...], ErrorMeter] = {}
        self._solved: dict[Domain, tuple[Evidence, Part]] = {}
        if self._method(mesh.dimension).voronoi_cells:
            self.voxels = VoronoiVoxels(self.voxels)

    def with_voronoi_cells(self) -> "Solver":
        """A solver for that method, which shares this one's geometry and references."""
        other = copy(self)
        other._asked, other.voxels = voronoi.METHOD, VoronoiVoxels(self.voxels)
        return other

    def method(self, domain: Domain) -> Method:
        return self._method(domain.simplices.shape[1] - 1)

    def problem(self, domain: Domain) -> Problem:
        """Refuses at once what would fail or take too long."""
        geometry = domain.triangulation[0]
        if geometry not in self._problems:
            with self._naming_the_mesh():
                self.method(domain).check_limits(geometry)
                if self.settings.is_conic:
                    conic.check_size(len(geometry.cells), geometry.dimension)
            self._problems[geometry] = Problem(geometry)
        self._problems[geometry].may_give_up = self.may_give_up
        return self._problems[geometry]

    def meter(self, media: Media) -> ErrorMeter:
        """Against finite elements with these constants, and with their own or the given volumes."""
        problems = [self.problem(domain) for domain, constant in media if constant > 0]
        if len(media) == 1 and self.given_volumes is None:
            return problems[0].meter
        key = tuple((domain.triangulation[0], constant / media[0][1]) for domain, constant in media)
        if key not in self._meters:
            volumes = self.given_volumes
            if volumes is None:
                volumes = np.zeros(len(self.mesh.points))
                for geometry, _ in key:
                    volumes[geometry.vertices] += geometry.volumes
            self._meters[key] = ErrorMeter(LinearReference(key[: len(problems)], volumes))
        return self._meters[key]

    def solved(self, domain: Domain) -> tuple[Evidence, Part]:
        """The weights with all that a certificate needs, and the same as a file stores it."""
        if domain not in self._solved:
            problem, method = self.problem(domain), self.method(domain)
            assert method.solve is not None
            with progress.task(f"Computing rates ({method.name})"), self._naming_the_mesh():
                solution = method.solve(problem, self.settings)
                if self.settings.is_conic and solution.tensors is None:
                    solution = conic.conic_solution(
                        problem.geometry, self.settings, solution.weights
                    )
                solution = problem.with_evidence(solution)
            part = Part(1.0, domain.simplices, domain.triangulation[1])
            evidence = Evidence(problem.geometry, solution, problem.drift)
            self._solved[domain] = evidence, store(solution, problem.geometry, part)
        return self._solved[domain]

    def _method(self, dimension: int) -> Method:
        membrane, fixed = dimension < self.mesh.dimension, self.given_volumes is not None
        with self._naming_the_mesh():
            use = Use(dimension, membrane, fixed, self.settings)
            return self._asked.serving(use)

    @contextmanager
    def _naming_the_mesh(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.mesh.name}: {error}") from None
