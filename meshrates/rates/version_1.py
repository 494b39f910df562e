"""Which method a certificate of version 1 must name. Such a file has no digests to show an edit.

The stand-ins are fixed here as they were then, so that a later choice cannot fail an older file.
"""

from meshrates.mesh.mesh import Mesh
from meshrates.rates.operator import Operator


def label_problems(mesh: Mesh, operator: Operator) -> list[str]:
    """A clause if the settings, on these cells, lead to another method than the stated one."""
    certificate, settings = operator.certificate, operator.certificate.settings
    if certificate.version != 1 or "method" not in settings:
        return []
    method, dimension = settings["method"], operator.parts[0].cells.shape[1] - 1
    if method == "auto":
        is_conic = settings.get("norm") == "spectral" or settings.get("min_eigenvalue") is not None
        removes_drift = dimension == 3 or settings.get("drift_weight") is not None
        method = "mbe" if is_conic else "dmbe" if removes_drift else "delaunay"
    if dimension < mesh.dimension:
        method = {"dmbe": "delaunay", "gfet": "nnfem"}.get(str(method), method)
    if method == "delaunay" and (dimension == 1 or settings.get("given_volumes")):
        method = "mbe"
    if method == certificate.method:
        return []
    return [f"the stated method is {certificate.method}, but its settings mean {method}."]
