"""The report's common style, and figures as data URIs."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
from matplotlib.figure import Figure

OURS, CLIPPED, MUTED = "#0b6e99", "#c8551b", "#6b7280"
INK, GOOD_TINT = "#1c2330", "#d9efe1"

_STYLE = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "svg.hashsalt": "meshrates",  # the same model gives the same page
}


@contextmanager
def report_style() -> Iterator[None]:
    """Matplotlib's defaults and ours, whatever the user has configured."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)  # type: ignore[arg-type,unused-ignore]
        yield


def svg_uri(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(
        buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    return _uri("image/svg+xml", buffer)


def png_uri(figure: Figure, dpi: int) -> str:
    """With a palette, which takes a third of the space."""
    from PIL import Image

    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=dpi)
    Image.open(full).convert("RGB").quantize(255).save(small, format="png", optimize=True)
    return _uri("image/png", small)


def _uri(media_type: str, buffer: io.BytesIO) -> str:
    return f"data:{media_type};base64,{base64.b64encode(buffer.getvalue()).decode()}"
