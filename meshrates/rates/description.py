"""A certificate in plain words."""

from meshrates.certificate.certificate import Certificate
from meshrates.rates.methods import METHODS, method_named
from meshrates.support.phrases import pace, percent


def describe(certificate: Certificate) -> list[str]:
    """A few sentences on the accuracy, then the advice."""
    lines = []
    if certificate.mode_error == 0 and not certificate.eta_frobenius:
        flipped = f" after {certificate.flips:,} edge flips" if certificate.flips else ""
        lines.append(f"These are the exact finite-element rates: none is negative{flipped}.")
    elif certificate.slowest_mode_error is not None and certificate.mode_error is not None:
        others = f"The five slowest modes are off by {percent(certificate.mode_error)}"
        if certificate.exit_time_error is not None:
            others += (
                f", and the time to reach the boundary by {percent(certificate.exit_time_error)}"
            )
        speed = pace(certificate.slowest_mode_error)
        lines += [f"Diffusion is {speed}, judged by finite elements on this mesh.", f"{others}."]
    if certificate.refined_mode_error is not None:
        lines.append(
            "Against the same surface with four times the triangles, the modes are off by "
            f"{percent(certificate.refined_mode_error)}."
        )
    if certificate.clipping_error is not None and improves_on_clipping(certificate):
        lines.append(
            f"Plain clipping of negative rates would have been {pace(certificate.clipping_error)}."
        )
    return [*lines, *certificate.advice]


def improves_on_clipping(certificate: Certificate) -> bool:
    """Whether the rates are ours, and meant to do better than today's simulators."""
    return certificate.method in METHODS and not method_named(certificate.method).is_clipping
