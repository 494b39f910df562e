"""The report's words: each figure of a certificate, and a paragraph for a methods section."""

from meshrates.model.discrete import DiscreteModel
from meshrates.rates.methods import METHODS, method_named
from meshrates.support.phrases import amount, percent

CITATION = (
    "L. Meinecke, S. Engblom, A. Hellander and P. Lötstedt, Analysis and design of jump "
    "coefficients in discrete stochastic diffusion models, arXiv:1503.01653."
)


def shown(value: float, style: str) -> str:
    """A figure in a style of templates/figures.html: a name below, or a format string."""
    if style == "yes":
        return "yes" if value else "NO"
    if style in ("percent", "signed"):
        return percent(value, "+" if style == "signed" else "")
    return amount(value) if style == "amount" else style.format(value)


def methods_paragraph(model: DiscreteModel) -> str:
    certificates = [operator.certificate for operator in model.operators]
    mesh, first = model.mesh, certificates[0]
    shape = "tetrahedra" if mesh.dimension == 3 else "triangles"
    sentences = [
        f"Diffusion was modelled as jumps between the {len(mesh.points):,} vertex-centred voxels "
        f"of a mesh of {len(mesh.cells):,} {shape}."
    ]
    names = dict.fromkeys(certificate.method for certificate in certificates)
    ways = [method_named(name).explanation for name in names if name in METHODS]
    if ways:
        sentences.append(
            f"Non-negative jump rates were computed with meshrates {first.meshrates_version}, by "
            f"{'; and on other regions by '.join(ways)}."
        )
    else:
        sentences.append(f"The jump rates were examined with meshrates {first.meshrates_version}.")

    def largest(name: str) -> float | None:
        values = [getattr(certificate, name) for certificate in certificates]
        return max((value for value in values if value is not None), default=None)

    modes, exit_time, eta = map(largest, ("mode_error", "exit_time_error", "eta_frobenius"))
    at_most = "at most " if len(certificates) > 1 else ""
    if modes is not None:
        exits = (
            "" if exit_time is None else f", and mean exit times by {at_most}{percent(exit_time)}"
        )
        sentences.append(
            "Compared with linear finite elements on the same mesh, the five slowest modes of "
            f"diffusion differed by {at_most}{percent(modes)} (root mean square){exits}."
        )
    if eta is not None:
        sentences.append(
            "The backward error of the diffusion tensor, as defined by Meinecke et al., was "
            f"{at_most}{round(eta, 6):.2g} in the Frobenius norm."
        )
    return " ".join(sentences)
