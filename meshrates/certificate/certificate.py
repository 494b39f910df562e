"""The certificate: every figure that is claimed for one operator."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal, TypeAlias, get_args, get_origin

from meshrates.support.errors import InputError
from meshrates.support.notebook import summary_html
from meshrates.support.phrases import percent
from meshrates.support.version import __version__

CERTIFICATE_VERSION = 2

Verdict: TypeAlias = Literal["good", "fair", "poor", "invalid"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

_IN_A_NOTEBOOK = {
    "overall_verdict": "overall verdict",
    "total_mode_error": "error of the slow modes, mesh included",
    "verdict": "verdict on the rates",
    "mode_error": "error of the slow modes, against finite elements",
    "exit_time_error": "error of the exit time",
}


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """Errors are fractions, and a figure that does not apply is None.

    docs/reference/certificate.md explains each one.
    """

    overall_verdict: Verdict | None = None  # None only in version 1
    verdict: Verdict
    advice: tuple[str, ...] = ()
    method: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    voxels: int
    cells: int

    # Total errors
    total_mode_error: float | None = None
    total_slowest_mode_error: float | None = None
    mesh_error: float | None = None
    wall_error: float | None = None
    reference_modes: tuple[float, ...] = ()

    # Structure
    voronoi_cells: bool = False
    split_voxels: int = 0
    non_negative: bool
    finite: bool
    mass_conserved: bool
    pieces: int
    mesh_pieces: int
    steady_state_error: float | None = None
    jumps_per_molecule: float | None = None

    # Backward error
    eta_moment: float | None = None
    eta_frobenius: float | None = None
    eta_spectral: float | None = None
    eta_spectral_minimised: float | None = None
    eta_lower_bound: float | None = None
    least_eigenvalue: float | None = None
    indefinite_share: float | None = None
    anisotropy: float | None = None
    drift_weight: float | None = None
    remaining_drift: float | None = None
    optimality_gap: float | None = None
    flips: int = 0

    # Forward errors
    slowest_mode_error: float | None = None
    mode_error: float | None = None
    refined_mode_error: float | None = None
    exit_time_error: float | None = None
    modes: tuple[float, ...] = ()
    fem_modes: tuple[float, ...] = ()
    clipping_error: float | None = None

    # Provenance
    mesh_name: str
    mesh_sha256: str
    original_mesh_name: str | None = None
    original_mesh_sha256: str | None = None
    original_voxels: int | None = None
    original_jumps_per_molecule: float | None = None
    meshrates_version: str = __version__
    version: int = CERTIFICATE_VERSION

    @property
    def judged_mode_error(self) -> float | None:
        """The figure behind `verdict` and `--max-error`.

        Voronoi cells can beat linear elements, so that their distance from those is no error.
        """
        if self.voronoi_cells and self.mode_error is not None and self.total_mode_error is not None:
            return min(self.mode_error, self.total_mode_error)
        return self.mode_error

    def to_json(self) -> dict[str, Any]:
        """The certificate as plain dictionaries, lists and numbers."""
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in asdict(self).items()
        }

    def _repr_html_(self) -> str:
        rows = [
            (label, value if isinstance(value, str) else percent(value))
            for name, label in _IN_A_NOTEBOOK.items()
            if (value := getattr(self, name, None)) is not None
        ]
        title = f"Certificate of {self.method} on {self.mesh_name}, {self.voxels:,} voxels"
        return summary_html(title, [*rows, *(("advice", advice) for advice in self.advice)])

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Certificate":
        if content["version"] not in range(1, CERTIFICATE_VERSION + 1):
            raise InputError(
                f"its certificate has version {content['version']}, which meshrates {__version__} "
                "cannot read. Upgrade meshrates"
            )
        for verdict in (content["verdict"], content.get("overall_verdict") or content["verdict"]):
            if verdict not in VERDICTS:
                raise InputError(f"its certificate has the unknown verdict {verdict!r}")
        kinds = {field.name: field.type for field in fields(cls)}
        return cls(**{name: _typed(value, kinds[name]) for name, value in content.items()})


# What version 2 added to the figures, and what it records of the mesh before refinement.
TOTAL_FIGURES = (
    "overall_verdict", "total_mode_error", "total_slowest_mode_error", "mesh_error", "wall_error",
    "reference_modes", "eta_moment",
)  # fmt: skip
ORIGINAL_MESH = tuple(entry.name for entry in fields(Certificate) if "original_" in entry.name)


def _typed(value: Any, kind: Any) -> Any:
    """A JSON value as the type of its field. TypeError or ValueError if it cannot be one."""
    if get_origin(kind) is tuple:
        return tuple(_typed(item, get_args(kind)[0]) for item in value)
    if get_origin(kind) is Mapping:
        return dict(value)
    if type(None) in get_args(kind):
        return None if value is None else _typed(value, get_args(kind)[0])
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if type(value) is kind is not float or kind == Verdict:
        return value
    raise TypeError(f"{value!r} is not of type {kind}")


def operators_json(
    certificates: Iterable[Certificate], species: Iterable[Iterable[str]]
) -> list[dict[str, Any]]:
    """Each certificate, with the names of the species that it covers."""
    return [
        {"species": list(names), **certificate.to_json()}
        for certificate, names in zip(certificates, species, strict=True)
    ]


def overall_verdict_of(certificates: Iterable[Certificate]) -> Verdict:
    """The worst. A total error that was never measured counts as poor."""
    return worst_verdict(
        found.overall_verdict or worst_verdict(["poor", found.verdict]) for found in certificates
    )


def worst_verdict(verdicts: Iterable[Verdict]) -> Verdict:
    return VERDICTS[max(map(VERDICTS.index, verdicts), default=0)]
