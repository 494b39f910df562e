"""A paragraph for the methods section of a paper."""

from meshrates.certificate.verdict import LIMITS
from meshrates.model.discrete import DiscreteModel
from meshrates.rates.methods import METHODS, method_named
from meshrates.support.phrases import limit, percent

_CITATION = (
    "L. Meinecke, S. Engblom, A. Hellander and P. Lötstedt, Analysis and design of jump "
    "coefficients in discrete stochastic diffusion models, arXiv:1503.01653."
)


def methods_text(model: DiscreteModel) -> list[str]:
    """The paragraph, and its reference."""
    paragraph = " ".join([*_making(model), *_accuracy(model)])
    if "Meinecke" not in paragraph:
        paragraph += " On the negative rates of plain finite elements, see Meinecke et al."
    return [paragraph, _CITATION]


def _making(model: DiscreteModel) -> list[str]:
    mesh, first = model.mesh, model.certificates[0]
    shape = "tetrahedra" if mesh.dimension == 3 else "triangles"
    sentences = [
        f"Diffusion was modelled as jumps between the {len(mesh.points):,} vertex-centred voxels "
        f"of a mesh of {len(mesh.cells):,} {shape}."
    ]
    if first.original_mesh_name is not None:
        target = first.settings.get("accuracy")
        aim = f", aiming at an error of {limit(target)}" if isinstance(target, float) else ""
        sentences.append(
            f"That mesh was refined from {first.original_mesh_name} by bisecting edges, which "
            f"keeps its geometry{aim}."
        )
    names = dict.fromkeys(certificate.method for certificate in model.certificates)
    ways = [method_named(name).explanation for name in names if name in METHODS]
    program = f"meshrates {first.meshrates_version}"
    if not ways:
        return [*sentences, f"The jump rates were examined with {program}."]
    how = "; and on other regions by ".join(ways)
    return [*sentences, f"Non-negative jump rates were computed with {program}, by {how}."]


def _accuracy(model: DiscreteModel) -> list[str]:
    def largest(name: str) -> float | None:
        values = [getattr(certificate, name) for certificate in model.certificates]
        return max((abs(value) for value in values if value is not None), default=None)

    at_most = "at most " if len(model.operators) > 1 else ""
    errors = [
        f"{at_most}{percent(error)} in {subject}"
        for name, subject in (
            ("total_mode_error", "the decay rates of the five slowest modes (root mean square)"),
            ("wall_error", "the mean time to bind to the boundary"),
            ("steady_state_error", "the steady state"),
        )
        if (error := largest(name)) is not None
    ]
    if any(certificate.total_mode_error is None for certificate in model.certificates):
        sentences = ["The accuracy could not be measured for every species."]
    else:
        sentences = [
            "Against the diffusion equation, solved with quadratic finite elements on the same "
            f"mesh, the errors were {', '.join(errors[:-1])}{' and ' * (len(errors) > 1)}"
            f"{errors[-1]}."
        ]
    modes, others = map(limit, LIMITS["good"])
    sentences.append(
        f"The overall verdict was “{model.overall_verdict}”, on a scale of good (within {modes} "
        f"in the modes and {others} otherwise), fair and poor."
    )
    if (eta := largest("eta_frobenius")) is not None:
        sentences.append(
            "The backward error of the diffusion tensor, as defined by Meinecke et al., was "
            f"{at_most}{round(eta, 6):.2g} in the Frobenius norm."
        )
    return sentences
