"""From a certificate's figures to one word."""

from meshrates.certificate.certificate import Certificate, Verdict
from meshrates.support.phrases import limit

# The largest mode error, and the largest error in the exit time or the steady state.
LIMITS: dict[Verdict, tuple[float, float]] = {"good": (0.01, 0.05), "fair": (0.05, 0.15)}


def meaning(verdict: Verdict) -> str:
    """What an overall verdict says of the rates, as a sentence."""
    if verdict == "invalid":
        return (
            "These rates must not be simulated: they fail a structural check, or do not match "
            "their certificate."
        )
    modes, others = map(limit, LIMITS.get(verdict, LIMITS["fair"]))
    if verdict == "poor":
        return (
            f"Diffusion is off by more than {modes} in its slow modes, or by more than {others} in "
            "binding to the wall or the steady state."
        )
    return (
        f"The slow modes of diffusion are within {modes} of the diffusion equation's, and "
        f"binding to the wall and the steady state within {others}."
    )


def grade(mode_error: float, *other_errors: float | None) -> Verdict:
    for verdict, (mode_limit, other_limit) in LIMITS.items():
        if mode_error <= mode_limit and all((error or 0) <= other_limit for error in other_errors):
            return verdict
    return "poor"


def faults(certificate: Certificate) -> list[str]:
    """What makes the rates unfit for simulation, if anything."""
    found = []
    if not certificate.finite:
        found.append("Some rates are not finite.")
    elif not certificate.mass_conserved:
        found.append("Mass is not conserved: some exit rates are not the sum of their jumps.")
    if not certificate.non_negative:
        found.append("Some rates are negative.")
    if certificate.pieces > certificate.mesh_pieces:
        found.append(
            f"The rates cut the mesh into {certificate.pieces} pieces (it has "
            f"{certificate.mesh_pieces}), in which molecules would be trapped."
        )
    return found


def verdict_of(certificate: Certificate) -> Verdict:
    """Against linear elements on the same mesh."""
    wall = certificate.wall_error if certificate.voronoi_cells else certificate.exit_time_error
    return _judged(certificate, certificate.judged_mode_error, wall)


def overall_verdict(certificate: Certificate) -> Verdict:
    """Against the diffusion equation."""
    return _judged(certificate, certificate.total_mode_error, certificate.wall_error)


def _judged(
    certificate: Certificate, mode_error: float | None, wall_error: float | None
) -> Verdict:
    if faults(certificate):
        return "invalid"
    if mode_error is None or certificate.steady_state_error is None:
        return "poor"
    return grade(mode_error, abs(wall_error or 0), certificate.steady_state_error)
