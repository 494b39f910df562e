"""A certificate in plain words."""

from meshrates.certificate.certificate import Certificate
from meshrates.certificate.verdict import LIMITS
from meshrates.mesh.defects import counted
from meshrates.rates.methods import method_of
from meshrates.support.phrases import amount, limit, pace, percent

_CANCELLED = 0.2  # of the total error: less would hardly show in two digits
NO_REPAIR = "These rates cannot be repaired as they stand: the file's are not all plain diffusion."


def describe(certificate: Certificate) -> list[str]:
    """A few sentences on the accuracy, the weightiest first, then the advice."""
    lines = [*error_budget(certificate), *_cost_of_refining(certificate)]
    if certificate.mode_error == 0 and certificate.eta_frobenius == 0:
        flipped = f" after {counted(certificate.flips, 'edge flip')}" if certificate.flips else ""
        lines.append(f"These are the exact finite-element rates: none is negative{flipped}.")
    elif certificate.mode_error is not None and not certificate.voronoi_cells:
        figures = f"modes {percent(certificate.mode_error)}"
        if certificate.exit_time_error is not None:
            figures += f", time to reach the boundary {percent(certificate.exit_time_error)}"
        lines.append(
            f"Against linear finite elements on this mesh alone: {certificate.verdict} ({figures})."
        )
    if certificate.clipping_error is not None and improves_on_clipping(certificate):
        where = " on the refined mesh" * (certificate.original_voxels is not None)
        speed = pace(certificate.clipping_error)
        lines.append(f"Plain clipping of negative rates{where} would have been {speed}.")
    return [*lines, *certificate.advice]


def error_budget(certificate: Certificate) -> list[str]:
    """The total error, and how much of it is the mesh's and how much the rates'."""
    total, slowest = certificate.total_mode_error, certificate.total_slowest_mode_error
    if total is None or slowest is None or certificate.mesh_error is None:
        return []
    details = f"The slowest mode is {pace(slowest)}"
    if certificate.wall_error is not None:
        details += (
            f", and the time to bind to a wall is off by {percent(abs(certificate.wall_error))}"
        )
    shares = _shares(total, certificate.mesh_error, certificate)
    return [f"Diffusion is off by {percent(total)} in its slow modes: {shares}.", f"{details}."]


def _shares(total: float, of_mesh: float, certificate: Certificate) -> str:
    """The two errors can have opposite signs, and a mere difference would then flatter both."""
    own = certificate.mode_error or 0
    if not certificate.voronoi_cells and own > total - of_mesh + _CANCELLED * total:
        return (
            f"{percent(of_mesh)} from the mesh, and {percent(own)} from the rates, "
            "which partly cancel"
        )
    of_mesh = min(of_mesh, total)
    return f"{percent(of_mesh)} from the mesh, and {percent(total - of_mesh)} from the rates"


def _cost_of_refining(certificate: Certificate) -> list[str]:
    if certificate.original_voxels is None:
        return []
    before, after = certificate.original_jumps_per_molecule, certificate.jumps_per_molecule
    return [
        f"Refining took the voxels from {certificate.original_voxels:,} to {certificate.voxels:,}, "
        f"and a molecule's jumps from {amount(before or 0)} to {amount(after or 0)} a second."
    ]


def improves_on_clipping(certificate: Certificate) -> bool:
    """Whether the rates are ours, and meant to do better than today's simulators."""
    method = method_of(certificate.method)
    return method is not None and not method.is_clipping


def remedy(certificate: Certificate) -> str:
    """The flag or the command that cures rates that are not good."""
    if NO_REPAIR in certificate.advice:  # which only an audit of the whole file can tell
        return NO_REPAIR
    method, settings, good = method_of(certificate.method), certificate.settings, LIMITS["good"][0]
    total, is_coarse = certificate.total_mode_error or 0, (certificate.mesh_error or 0) > good
    # Where the modes are good already, only a stricter demand refines anything.
    demand = float(f"{total / 2:.1g}") if 0 < total <= good else good
    refine = f"`--accuracy {limit(demand).replace(' ', '')}`"
    if method is None:
        rest = f" The mesh's own error remains; `meshrates export` with {refine} removes it."
        return (
            "`meshrates audit --repair` replaces these rates with more accurate ones."
            + rest * is_coarse
        )
    if settings.get("given_volumes"):
        return (
            "A repair must keep the file's volumes. For better, make the model again with "
            f"`meshrates export` and {refine}, which may use Voronoi cells and add voxels."
        )
    # On a curve, the methods that converge hand over to MBE, which is exact there.
    asked = method_of(str(settings.get("method"))) or method
    is_conic = settings.get("norm") == "spectral" or settings.get("min_eigenvalue") is not None
    converges = method.converges or (asked.converges and not is_conic)
    if not converges or settings.get("drift_weight") is not None:
        rest = f" With {refine} it also refines the mesh."
        return "`--method auto` usually does better, and never cuts a mesh." + rest * is_coarse
    is_imposed = settings.get("method") == method.name and method.takes_drift_weight
    if is_imposed and certificate.verdict != "good":
        return f"`--method auto` can change to better voxels, and {refine} refines the mesh."
    return f"{refine} refines the mesh until the error is below that."
