"""Re-checking one stored operator, without an optimiser."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from meshrates.certificate.backward import Evidence
from meshrates.certificate.certificate import Certificate
from meshrates.certificate.meter import ErrorMeter
from meshrates.certificate.tolerances import differing_figures
from meshrates.certificate.verdict import faults
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.fem.voxels import Voxels
from meshrates.linalg.generators import assemble, same_rates
from meshrates.rates.building import edge_terms, voronoi_terms
from meshrates.rates.certifying import Uncertified, certified
from meshrates.rates.methods import METHODS, method_named
from meshrates.rates.operator import Operator
from meshrates.rates.rebuilding import Rebuilt, rebuild
from meshrates.support.arrays import Floats, Ints
from meshrates.support.blas import one_blas_thread
from meshrates.support.errors import Mismatch
from meshrates.support.threads import in_background

_FLOOR_TOLERANCE = 1e-4  # of an eigenvalue: what a cone solver may miss its constraint by


@one_blas_thread()
def check_operator(voxels: Voxels, operator: Operator) -> tuple[Certificate, list[str]]:
    """The recomputed certificate, and a clause for each check that failed."""
    basis: list[Evidence] | VoronoiVoxels
    try:
        rebuilt = rebuild(voxels.mesh, operator)
        if isinstance(voxels, VoronoiVoxels) == bool(rebuilt.evidence):
            raise Mismatch("their method does not use the voxels of this model")
        meter = ErrorMeter(rebuilt.reference).start(exit_times=bool(rebuilt.evidence))
        if isinstance(voxels, VoronoiVoxels):
            basis, terms = voxels, voronoi_terms(voxels, operator.parts)
            if not all(np.isin(ends, operator.voxels).all() for ends, _ in terms):
                raise Mismatch("the stored cells lie outside the operator's voxels")
        else:
            basis, terms = rebuilt.evidence, edge_terms(rebuilt.evidence, operator.parts)
    except Mismatch as mismatch:
        return operator.certificate, [f"{mismatch}."]
    evidence_problems = in_background(lambda: list(_evidence_problems(operator, rebuilt, terms)))
    found = certified(voxels.mesh, Uncertified.of(operator), basis, meter).certificate
    problems = [fault[0].lower() + fault[1:] for fault in faults(found)]
    problems += evidence_problems.result()
    if not _fits_method(rebuilt, found):
        problems.append(f"they do not fit the stated method, {found.method}, and its settings.")
    return found, problems or list(differing_figures(operator.certificate, found))


def _evidence_problems(
    operator: Operator, rebuilt: Rebuilt, terms: list[tuple[Ints, Floats]]
) -> Iterator[str]:
    expected = assemble(terms, operator.voxels, operator.volumes)
    if not same_rates(sparse.csc_array(operator.generator), expected):
        yield "they are not the rates that were certified."
    if not all(evidence.reproduces_weights() for evidence in rebuilt.evidence):
        yield "the stored witness does not reproduce the weights."
    if any((part.multipliers < 0).any() for part in rebuilt.parts):
        yield "some multipliers of the lower bound are negative."


def _fits_method(rebuilt: Rebuilt, found: Certificate) -> bool:
    floor = found.settings.get("min_eigenvalue")
    if isinstance(floor, int | float) and (found.least_eigenvalue or 0) < floor - _FLOOR_TOLERANCE:
        return False
    return found.method in METHODS and all(
        method_named(found.method).fits(evidence.geometry, evidence.solution)
        for evidence in rebuilt.evidence
    )
