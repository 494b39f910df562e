"""The lines on accuracy with which `export` and `verify` end."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from meshrates.certificate.certificate import Certificate


def accuracy_lines(
    certificates: Sequence["Certificate"], species: Sequence[Sequence[str]]
) -> Iterator[str]:
    from meshrates.rates.description import describe

    for certificate, names in zip(certificates, species, strict=True):
        method = certificate.method
        if certificate.drift_weight is not None:
            method += f", drift weight {certificate.drift_weight:g}"
        yield (
            f"Rates of {', '.join(names)} on {certificate.voxels:,} voxels ({method}): "
            f"{certificate.overall_verdict}"
        )
        yield from (f"  {line}" for line in describe(certificate))
