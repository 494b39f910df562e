"""Re-checking an export from the file alone, with the rates that the simulator would read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from meshrates.certificate.backward import Evidence
from meshrates.certificate.certificate import Certificate, Verdict, worst_verdict
from meshrates.certificate.certify import certify
from meshrates.certificate.matching import differing_figures
from meshrates.certificate.model_checks import model_problems
from meshrates.certificate.rebuilding import Rebuilt, rebuild
from meshrates.certificate.verdict import faults
from meshrates.errors import Mismatch
from meshrates.formats.adapter import read_export
from meshrates.mesh.mesh import Mesh
from meshrates.model.discrete import DiscreteModel
from meshrates.rates.generator import assemble, same_rates
from meshrates.rates.methods.fvm import fvm
from meshrates.rates.methods.nnfem import nnfem
from meshrates.rates.methods.viscosity import viscosity
from meshrates.rates.operator import Operator
from meshrates.rates.settings import METHODS
from meshrates.support.files import PathLike
from meshrates.support.threads import in_background

_FORMULAS = {"nnfem": nnfem, "fvm": fvm, "viscosity": viscosity}


@dataclass(frozen=True)
class Verification:
    """The outcome of `verify`.

    Attributes
    ----------
    verdict
        The worst of the operators' verdicts, or "invalid" if there is any problem.
    problems
        A sentence for each check that failed.
    operators
        The recomputed certificates. Where a problem prevents that, the stored one, marked invalid.
    species
        The names of the species that use each operator.
    """

    verdict: Verdict
    problems: tuple[str, ...]
    operators: tuple[Certificate, ...]
    species: tuple[tuple[str, ...], ...]

    def to_json(self) -> dict[str, Any]:
        operators = [
            {"species": list(names), **certificate.to_json()}
            for certificate, names in zip(self.operators, self.species, strict=True)
        ]
        return {"verdict": self.verdict, "problems": list(self.problems), "operators": operators}


def verify(source: PathLike | DiscreteModel) -> Verification:
    """Recompute an export's certificates, without an optimiser, and compare them with its own.

    A failed check is a verdict of "invalid". Only a file that cannot be read raises InputError.
    """
    try:
        model = source if isinstance(source, DiscreteModel) else read_export(source)
    except Mismatch as mismatch:
        return Verification("invalid", (str(mismatch),), (), ())
    with np.errstate(all="ignore"):
        problems = list(model_problems(model))
    # Without a sound mesh and volumes, nothing can be measured.
    measurable = not problems
    certificates = []
    for index, operator in enumerate(model.operators):
        certificate, own = operator.certificate, list[str]()
        if measurable:
            certificate, own = _check_operator(model.mesh, operator)
        problems += [f"Rates of {', '.join(model.users(index))}: {problem}" for problem in own]
        invalid = own or not measurable
        certificates.append(
            replace(certificate, verdict="invalid", advice=()) if invalid else certificate
        )
    return Verification(
        "invalid" if problems else worst_verdict(one.verdict for one in certificates),
        tuple(problems),
        tuple(certificates),
        tuple(model.users(index) for index in range(len(certificates))),
    )


def _check_operator(mesh: Mesh, operator: Operator) -> tuple[Certificate, list[str]]:
    stated = operator.certificate
    try:
        rebuilt = rebuild(mesh, operator)
    except Mismatch as mismatch:
        return stated, [f"{mismatch}."]
    rebuilt.reference.prepare()
    evidence_problems = in_background(lambda: list(_evidence_problems(operator, rebuilt)))
    found = certify(
        mesh,
        operator.generator,
        operator.volumes,
        operator.voxels,
        operator.parts,
        rebuilt.evidence,
        rebuilt.reference,
        stated.method,
        stated.settings,
    )
    problems = [fault[0].lower() + fault[1:] for fault in faults(found)]
    problems += evidence_problems.result()
    if not all(_fits_method(one, found) for one in rebuilt.evidence):
        problems.append(f"they do not fit the stated method, {found.method}, and its settings.")
    return found, problems or list(differing_figures(stated, found))


def _evidence_problems(operator: Operator, rebuilt: Rebuilt) -> Iterator[str]:
    terms = [
        (one.geometry, one.solution.weights, part.diffusion)
        for one, part in zip(rebuilt.evidence, rebuilt.parts, strict=True)
    ]
    certified = assemble(terms, operator.voxels, operator.volumes)
    if not same_rates(sparse.csc_array(operator.generator), certified):
        yield "they are not the rates that were certified."
    if not all(one.reproduces_weights() for one in rebuilt.evidence):
        yield "the stored witness does not reproduce the weights."
    if any((part.multipliers < 0).any() for part in rebuilt.parts):
        yield "some multipliers of the lower bound are negative."


def _fits_method(evidence: Evidence, found: Certificate) -> bool:
    """As far as that shows without running an optimiser."""
    solution, geometry, method = evidence.solution, evidence.geometry, found.method
    floor = found.settings.get("min_eigenvalue")
    if isinstance(floor, int | float) and (found.least_eigenvalue or 0) < floor - 1e-4:
        return False
    if method in _FORMULAS:
        misfit = np.abs(solution.symmetric_weights - _FORMULAS[method](geometry))
        return bool((misfit <= 1e-8 * (geometry.weight_scale + solution.symmetric_weights)).all())
    if method in ("mbe", "dmbe", "delaunay") and solution.tensors is None:
        has_drift_proof = solution.drift_multipliers is not None
        return solution.drift_weight is not None and has_drift_proof == (method == "dmbe")
    return method in METHODS
