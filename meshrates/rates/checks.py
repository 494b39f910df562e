"""Re-checking one stored operator, without an optimiser."""

from collections.abc import Iterator

from scipy import sparse

from meshrates.certificate.certificate import Certificate
from meshrates.certificate.meter import ErrorMeter
from meshrates.certificate.tolerances import differing_figures
from meshrates.certificate.verdict import faults
from meshrates.linalg.generators import assemble, same_rates
from meshrates.mesh.mesh import Mesh
from meshrates.rates.certifying import Uncertified, certified
from meshrates.rates.methods import METHODS, method_named
from meshrates.rates.operator import Operator
from meshrates.rates.rebuilding import Rebuilt, rebuild
from meshrates.support.errors import Mismatch
from meshrates.support.threads import in_background

_FLOOR_TOLERANCE = 1e-4  # of an eigenvalue: what a cone solver may miss its constraint by


def check_operator(mesh: Mesh, operator: Operator) -> tuple[Certificate, list[str]]:
    """The recomputed certificate, and a clause for each check that failed."""
    try:
        rebuilt = rebuild(mesh, operator)
    except Mismatch as mismatch:
        return operator.certificate, [f"{mismatch}."]
    meter = ErrorMeter(rebuilt.reference)
    evidence_problems = in_background(lambda: list(_evidence_problems(operator, rebuilt)))
    found = certified(mesh, Uncertified.of(operator), rebuilt.evidence, meter).certificate
    problems = [fault[0].lower() + fault[1:] for fault in faults(found)]
    problems += evidence_problems.result()
    if not _fits_method(rebuilt, found):
        problems.append(f"they do not fit the stated method, {found.method}, and its settings.")
    return found, problems or list(differing_figures(operator.certificate, found))


def _evidence_problems(operator: Operator, rebuilt: Rebuilt) -> Iterator[str]:
    terms = [
        (evidence.geometry.ends, part.diffusion * evidence.solution.weights)
        for evidence, part in zip(rebuilt.evidence, rebuilt.parts, strict=True)
    ]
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
