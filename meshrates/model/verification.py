"""Re-checking a whole model, with the rates that the simulator would read."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from meshrates.certificate.certificate import (
    TOTAL_FIGURES,
    Certificate,
    Verdict,
    operators_json,
    overall_verdict_of,
    worst_verdict,
)
from meshrates.model.checks import model_problems
from meshrates.model.discrete import DiscreteModel
from meshrates.rates.checks import check_operator
from meshrates.rates.version_1 import label_problems
from meshrates.support.errors import Mismatch
from meshrates.support.phrases import first_few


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

    @property
    def overall_verdict(self) -> Verdict:
        """The same against the diffusion equation."""
        return "invalid" if self.problems else overall_verdict_of(self.operators)

    def to_json(self) -> dict[str, Any]:
        """The outcome as `verify --json` prints it."""
        operators = operators_json(self.operators, self.species)
        return {
            "overall_verdict": self.overall_verdict,
            "verdict": self.verdict,
            "problems": list(self.problems),
            "operators": operators,
        }


def with_total_errors(model: DiscreteModel) -> DiscreteModel:
    """The model, with what certificates of version 1 lack, if they verify."""
    if all(certificate.version > 1 for certificate in model.certificates):
        return model
    if (verification := verify_model(model)).problems:
        return model
    operators = []
    for operator, found in zip(model.operators, verification.operators, strict=True):
        added = {name: getattr(found, name) for name in (*TOTAL_FIGURES, "advice", "version")}
        operators.append(replace(operator, certificate=replace(operator.certificate, **added)))
    return replace(model, operators=tuple(operators))


def contradicted(mismatch: Mismatch) -> Verification:
    """The outcome for a file from which no model can be read, since it contradicts itself."""
    return Verification("invalid", (str(mismatch),), (), ())


def verify_model(model: DiscreteModel) -> Verification:
    """Recompute a model's certificates, without an optimiser, and compare them with its own."""
    with np.errstate(all="ignore"):
        problems = list(model_problems(model))
    # Without a sound mesh and volumes, nothing can be measured.
    measurable = not problems
    certificates = []
    for index, operator in enumerate(model.operators):
        certificate, own = operator.certificate, list[str]()
        if measurable:
            certificate, own = check_operator(model.voxels, operator)
            own = own or label_problems(model.mesh, operator)
        problems += [f"Rates of {', '.join(model.users(index))}: {problem}" for problem in own]
        invalid = own or not measurable
        certificates.append(
            replace(certificate, verdict="invalid", overall_verdict="invalid", advice=())
            if invalid
            else certificate
        )
    problems += _misplaced_molecules(model)
    if model.edits and not problems:  # a fault that can be measured has the better message
        problems.append(f"It was edited after its export: {first_few(model.edits)}.")
    return Verification(
        "invalid" if problems else worst_verdict(found.verdict for found in certificates),
        tuple(problems),
        tuple(certificates),
        model.all_users,
    )


def _misplaced_molecules(model: DiscreteModel) -> list[str]:
    return [
        f"{species.name} starts with molecules in voxel {voxel}, where it has no volume."
        for species in model.species
        for voxel in np.flatnonzero((species.initial != 0) & (species.volumes == 0))[:1]
    ]
