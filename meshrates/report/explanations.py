"""The report's words: each figure of a certificate, and a paragraph for a methods section."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from meshrates.certificate.certificate import Certificate
from meshrates.model.discrete import DiscreteModel
from meshrates.rates.methods import METHODS, method_named
from meshrates.support.phrases import amount, percent

CITATION = (
    "L. Meinecke, S. Engblom, A. Hellander and P. Lötstedt, Analysis and design of jump "
    "coefficients in discrete stochastic diffusion models, arXiv:1503.01653."
)


class Row(NamedTuple):
    key: str
    label: str
    value: str
    meaning: str


def _yes(value: bool) -> str:
    return "yes" if value else "NO"


def _signed(value: float) -> str:
    return percent(value, "+")


_FIGURES: dict[str, list[tuple[str, str, Callable[[Any], str], str]]] = {
    "Structure": [
        (
            "non_negative",
            "Non-negative",
            _yes,
            "No rate is negative, so each is a probability per time.",
        ),
        ("finite", "Finite", _yes, "No rate is infinite or undefined."),
        (
            "mass_conserved",
            "Mass conserved",
            _yes,
            "Every molecule that leaves a voxel enters another.",
        ),
        ("pieces", "Pieces", str, "Sets of voxels that no jump connects."),
        ("mesh_pieces", "Pieces of the mesh", str, "More pieces than this would trap molecules."),
        (
            "steady_state_error",
            "Steady state",
            percent,
            "The largest departure from a uniform concentration at equilibrium.",
        ),
        (
            "jumps_per_molecule",
            "Jumps per second",
            amount,
            "Of one molecule, on average. The cost of simulating grows with it.",
        ),
    ],
    "Measured against plain finite elements on this mesh": [
        (
            "slowest_mode_error",
            "Slowest mode",
            _signed,
            "The error in how fast the largest pattern fades. Positive is too fast.",
        ),
        ("mode_error", "Five slowest modes", percent, "The root mean square of their errors."),
        (
            "exit_time_error",
            "Exit time",
            percent,
            "The error in the mean time to reach the boundary.",
        ),
        (
            "refined_mode_error",
            "Modes, on a finer mesh",
            percent,
            "The same modes against the surface with each triangle cut in four.",
        ),
    ],
    "Backward error: the rates are exact for a slightly different diffusion tensor in each cell": [
        (
            "eta_frobenius",
            "η, Frobenius",
            amount,
            "How far those tensors are from the intended one: a relative average by volume.",
        ),
        ("eta_spectral", "η, spectral", amount, "The same, for the worst direction in each cell."),
        (
            "eta_lower_bound",
            "Lower bound on η",
            amount,
            "Proven: no non-negative rates on these edges have a smaller Frobenius η.",
        ),
        (
            "least_eigenvalue",
            "Least eigenvalue",
            amount,
            "Of any tensor; ideally 1. Below 0 is common, and does not make the rates invalid.",
        ),
        (
            "indefinite_share",
            "Indefinite volume",
            percent,
            "The share in which that eigenvalue is negative.",
        ),
        (
            "anisotropy",
            "Anisotropy",
            amount,
            "The mean of 1 − least / greatest eigenvalue: 0 if all directions are alike.",
        ),
        (
            "drift_weight",
            "Drift weight",
            "{:g}".format,
            "How much more the part of η that causes drift was penalised.",
        ),
        (
            "remaining_drift",
            "Remaining drift",
            amount,
            "That part of η. Near 0, the local errors cancel over distance.",
        ),
        (
            "optimality_gap",
            "Optimality gap",
            "{:.1e}".format,
            "Proven relative distance from the method's own optimum.",
        ),
        (
            "flips",
            "Edge flips",
            "{:,}".format,
            "The figures refer to the triangles after these flips, which keep the shape.",
        ),
    ],
}


def certificate_rows(certificate: Certificate) -> Iterator[tuple[str, list[Row]]]:
    """Each heading, with the figures under it that apply."""
    for heading, figures in _FIGURES.items():
        rows = [
            Row(key, label, show(value), meaning)
            for key, label, show, meaning in figures
            if (value := getattr(certificate, key)) is not None and (value or key != "flips")
        ]
        if rows:
            yield heading, rows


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
        values = [getattr(one, name) for one in certificates]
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
