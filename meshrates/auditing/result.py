"""What an audit found."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from meshrates.auditing.inference.diagnosis import Source
from meshrates.certificate.certificate import (
    Certificate,
    Verdict,
    operators_json,
    overall_verdict_of,
    worst_verdict,
)
from meshrates.certificate.structure import Structure
from meshrates.model.discrete import DiscreteModel

_VERDICTS = ("overall_verdict", "verdict")
_ERRORS = (
    "total_mode_error", "total_slowest_mode_error", "mesh_error", "wall_error", "eta_moment",
    "slowest_mode_error", "mode_error", "exit_time_error", "steady_state_error",
    "eta_frobenius", "eta_spectral", "eta_lower_bound", "pieces",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class AuditedSpecies:
    """One species. What could not be found is None.

    Attributes
    ----------
    name
        As in the file, or "species 1" and so on if the file has no names.
    region
        Where it moves, in words.
    constants
        Its diffusion constant, or one for each part of its region, in the file's units.
    source
        Whether that was "recovered" from the rates, is only a "fit", was "given" by the caller,
        or is "stated" in an export of ours.
    operator
        Its index in `Audit.operators`; None if it does not move.
    obstacle
        Why its rates are not plain diffusion, if they are not.
    notes
        Further remarks on it, as sentences.
    """

    name: str
    region: str | None = None
    constants: tuple[float, ...] = ()
    source: Source | None = None
    operator: int | None = None
    obstacle: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Repair:
    """A file that was written again with new rates.

    Attributes
    ----------
    file
        Where it was written.
    operators, species
        The certificate of each distinct set of new rates, and the names of the species using it.
    """

    file: Path
    operators: tuple[Certificate, ...]
    species: tuple[tuple[str, ...], ...]

    @property
    def overall_verdict(self) -> Verdict:
        """The worst verdict of the new rates against the diffusion equation."""
        return overall_verdict_of(self.operators)

    @property
    def verdict(self) -> Verdict:
        """The same against linear elements on their mesh."""
        return worst_verdict(certificate.verdict for certificate in self.operators)

    def to_json(self) -> dict[str, Any]:
        """The entry "repair" of `meshrates audit --json`."""
        operators = operators_json(self.operators, self.species)
        return {
            "file": str(self.file),
            "overall_verdict": self.overall_verdict,
            "verdict": self.verdict,
            "operators": operators,
        }


@dataclass(frozen=True, kw_only=True, eq=False)
class Audit:
    """The outcome of `audit`.

    Attributes
    ----------
    source, voxels
        The audited file, and its number of voxels.
    species
        What was found for each species, in the file's order.
    operators
        For each distinct set of rates, its certificate, or only its structure if there is no mesh
        to measure it on.
    obstacle
        Why the matrix as a whole is not plain diffusion, if it is not.
    notes
        Remarks on the whole file, such as how its mesh was matched.
    model
        The certified rates on their mesh, for a report. It has no reactions unless the file is
        an export of ours.
    repair
        The repaired file, if one was written.
    """

    source: Path
    voxels: int
    species: tuple[AuditedSpecies, ...]
    operators: tuple[Certificate | Structure, ...]
    obstacle: str | None = None
    notes: tuple[str, ...] = ()
    model: DiscreteModel | None = field(default=None, repr=False)
    repair: Repair | None = None

    @property
    def overall_verdict(self) -> Verdict | None:
        """The worst verdict against the diffusion equation.

        None if some rates were not measured, and none is known to be bad.
        """
        return self._worst([_operator_json(entry)["overall_verdict"] for entry in self.operators])

    @property
    def verdict(self) -> Verdict | None:
        """The same against linear elements on the mesh."""
        return self._worst([verdict_of(operator) for operator in self.operators])

    @staticmethod
    def _worst(verdicts: list[Verdict | None]) -> Verdict | None:
        worst = worst_verdict(verdict for verdict in verdicts if verdict is not None)
        return None if (None in verdicts or not verdicts) and worst in ("good", "fair") else worst

    @property
    def plain_diffusion(self) -> bool:
        """Whether neither the matrix nor any species has an `obstacle`."""
        return not (self.obstacle or any(species.obstacle for species in self.species))

    @property
    def findings(self) -> list[str]:
        """What was found, in the sentences that `meshrates audit` prints."""
        from meshrates.auditing.findings import findings

        return findings(self)

    def to_json(self) -> dict[str, Any]:
        """What `meshrates audit --json` prints."""
        operators = [_operator_json(operator) for operator in self.operators]
        content = {
            "file": str(self.source),
            "overall_verdict": self.overall_verdict,
            "verdict": self.verdict,
            "voxels": self.voxels,
            "plain_diffusion": self.plain_diffusion,
            "operators": operators,
            "species": [_species_json(species, operators) for species in self.species],
            "findings": self.findings,
            "repair": None if self.repair is None else self.repair.to_json(),
        }
        # A damaged file may state NaN or infinity, which JSON lacks.
        return dict(json.loads(json.dumps(content), parse_constant=lambda _: None))


def verdict_of(operator: Certificate | Structure) -> Verdict | None:
    if isinstance(operator, Certificate):
        return operator.verdict
    sound = operator.non_negative and operator.finite and operator.mass_conserved
    return None if sound else "invalid"


def _operator_json(operator: Certificate | Structure) -> dict[str, Any]:
    if isinstance(operator, Certificate):
        return operator.to_json()
    unknown = dict.fromkeys(entry.name for entry in fields(Certificate))
    return {**unknown, **asdict(operator), **dict.fromkeys(_VERDICTS, verdict_of(operator))}


def _species_json(species: AuditedSpecies, operators: list[dict[str, Any]]) -> dict[str, Any]:
    operator = {} if species.operator is None else operators[species.operator]
    return {
        "name": species.name,
        "region": species.region,
        "diffusion": max(species.constants, default=None),
        "constants": list(species.constants),
        "diffusion_source": species.source,
        "operator": species.operator,
        **{name: operator.get(name) for name in (*_VERDICTS, *_ERRORS)},
    }
