"""An audit in plain sentences."""

from dataclasses import replace

from meshrates.auditing.result import Audit, AuditedSpecies
from meshrates.certificate.certificate import Certificate
from meshrates.certificate.structure import Structure
from meshrates.rates.description import error_budget
from meshrates.support.phrases import limit, percent

_SOURCES = {
    "recovered": "the constant recovered from its rates, {}",
    "stated": "its stated constant, {}",
    "given": "the constant given, {}",
    "fit": "its constant, {}. That constant is only a fit, which hides any error in the mean "
    "speed: give the intended one with --diffusion",
}
_NOTABLE_UNEVENNESS = 0.01  # worth a sentence, even where the verdict allows it
_NEGLIGIBLE_ERROR = 0.0005  # in speed; a smaller one may be the rounding of the file's rates
_TENFOLD_ERROR = 9  # from here on, a factor reads better than a percentage


def findings(audit: Audit) -> list[str]:
    if audit.obstacle is not None:
        lines = [f"The matrix is not plain diffusion: {audit.obstacle}."]
        return [*lines, *(_structure("It", operator) for operator in audit.operators), *audit.notes]
    lines = [_paragraph(species, audit) for species in audit.species]
    nameless = {
        _paragraph(replace(species, name="Every species"), audit) for species in audit.species
    }
    if len(lines) > 1 and len(nameless) == 1 and audit.model is None and audit.operators:
        lines = list(nameless)
    return [*lines, *audit.notes]


def _paragraph(species: AuditedSpecies, audit: Audit) -> str:
    if species.operator is None:
        return f"{species.name} does not move."
    return " ".join(_sentences(species, audit.operators[species.operator]))


def _sentences(species: AuditedSpecies, operator: Certificate | Structure) -> list[str]:
    sentences = []
    error = None
    if isinstance(operator, Certificate):  # Voronoi cells do not aim at linear elements
        on_cells = operator.voronoi_cells
        error = operator.total_slowest_mode_error if on_cells else operator.slowest_mode_error
    if error is not None and error > -1:  # negative rates can give a mode that grows
        sentences.append(_speed(species, error))
    if isinstance(operator, Certificate):
        sentences += error_budget(operator)[:1]
    if not isinstance(operator, Certificate) or _faults(operator):
        sentences.append(_structure(species.name, operator))
    if isinstance(operator, Certificate) and operator.pieces > operator.mesh_pieces:
        sentences.append(
            f"The rates cut the region of {species.name} into {operator.pieces:,} pieces, "
            "which trap molecules."
        )
    if (
        operator.steady_state_error is not None
        and operator.steady_state_error > _NOTABLE_UNEVENNESS
    ):
        sentences.append(
            "At equilibrium its concentration is uneven, by up to "
            f"{percent(operator.steady_state_error)}."
        )
    if species.obstacle is not None:
        sentences.append(f"{species.name} does not move by plain diffusion: {species.obstacle}.")
    return [*(sentences or [f"The speed of {species.name} could not be measured."]), *species.notes]


def _speed(species: AuditedSpecies, error: float) -> str:
    numbers = " and ".join(f"{constant:.4g}" for constant in species.constants)
    by_region = " by region" if len(species.constants) > 1 else ""
    reference = _SOURCES[species.source or "fit"].format(numbers + by_region)
    if abs(error) < _NEGLIGIBLE_ERROR:
        return f"{species.name} diffuses within {limit(_NEGLIGIBLE_ERROR)} of {reference}."
    if error >= _TENFOLD_ERROR:
        return f"{species.name} diffuses {1 + error:.3g} times as fast as {reference}."
    direction = "faster" if error > 0 else "slower"
    return f"{species.name} diffuses {percent(abs(error))} {direction} than {reference}."


def _structure(subject: str, operator: Certificate | Structure) -> str:
    if faults := _faults(operator):
        return f"{subject} has {', and '.join(faults)}. No simulation of it is valid."
    pieces = "one piece" if operator.pieces == 1 else f"{operator.pieces:,} separate pieces"
    return f"{subject} has non-negative rates that conserve mass, and form {pieces}."


def _faults(operator: Certificate | Structure) -> list[str]:
    checks = (
        (operator.finite, "rates that are not finite"),
        (operator.non_negative or not operator.finite, "negative rates"),
        (operator.mass_conserved or not operator.finite, "columns that do not sum to zero"),
    )
    return [fault for passed, fault in checks if not passed]
