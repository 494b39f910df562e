"""Running the chosen method on the domains of one mesh, each at most once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from meshrates.certificate.backward import Evidence
from meshrates.fem.voxels import Domain, Voxels
from meshrates.mesh.mesh import Mesh
from meshrates.rates.method import Method, Use
from meshrates.rates.methods import method_named
from meshrates.rates.operator import Part
from meshrates.rates.problem import Problem
from meshrates.rates.settings import Settings
from meshrates.rates.solvers import conic
from meshrates.rates.storage import store
from meshrates.support import progress
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import InputError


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
        self.voxels = Voxels(mesh, flipped=self._method(2).flips, borders=borders)
        self._problems: dict[Domain, Problem] = {}
        self._solved: dict[Domain, tuple[Evidence, Part]] = {}
        self._method(mesh.dimension)  # refuses the wrong kind of mesh, even if nothing moves

    def method(self, domain: Domain) -> Method:
        return self._method(domain.simplices.shape[1] - 1)

    def problem(self, domain: Domain) -> Problem:
        """Refuses at once what would fail or take too long."""
        if domain not in self._problems:
            geometry = domain.triangulation[0]
            with self._naming_the_mesh():
                self.method(domain).check_limits(geometry)
                if self.settings.is_conic:
                    conic.check_size(len(geometry.cells), geometry.dimension)
            self._problems[domain] = Problem(geometry)
        return self._problems[domain]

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
            return method_named(self.settings.method).serving(use)

    @contextmanager
    def _naming_the_mesh(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.mesh.name}: {error}") from None
