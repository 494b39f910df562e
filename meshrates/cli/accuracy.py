"""The lines on accuracy that `export`, `verify` and `simulate` print."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from meshrates.certificate.certificate import Certificate


def accuracy_lines(
    certificates: Sequence["Certificate"], species: Sequence[Sequence[str]], *, brief: bool = False
) -> Iterator[str]:
    from meshrates.rates.description import describe, error_budget

    for certificate, names in zip(certificates, species, strict=True):
        method = certificate.method
        if certificate.drift_weight is not None:
            method += f", drift weight {certificate.drift_weight:g}"
        yield (
            f"Rates of {', '.join(names)} on {certificate.voxels:,} voxels ({method}): "
            f"{certificate.overall_verdict}"
        )
        lines = [*error_budget(certificate)[:1], *certificate.advice[-1:]]
        yield from (f"  {line}" for line in (lines if brief else describe(certificate)))
