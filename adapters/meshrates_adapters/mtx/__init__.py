"""The generator as a Matrix Market file. The work is imported only when it is asked for."""

from pathlib import Path

from meshrates.formats.interface import FEATURES, Adapter, ForeignFormat, first_text
from meshrates_adapters.lazy import lazily

SIGNATURE = "Jump rates written by meshrates"


def document_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.model.json")


def _is_matrix_market(path: Path) -> bool:
    return first_text(path, 256).lstrip().lower().startswith("%%matrixmarket")


def _is_ours(path: Path) -> bool:
    """Other programs drop our comment when they save the matrix, but leave the files beside it."""
    if not _is_matrix_market(path):
        return False
    document = document_path(path)
    return SIGNATURE in first_text(path, 1024) or (
        document.is_file() and '"meshrates"' in first_text(document)
    )


MTX = Adapter(
    "Matrix Market generator",
    (".mtx",),
    lazily(f"{__name__}.whole_model", "write"),
    _is_ours,
    lazily(f"{__name__}.whole_model", "read"),
    holds=FEATURES,
)
FOREIGN = ForeignFormat(
    "a Matrix Market matrix (.mtx)",
    _is_matrix_market,
    lazily(f"{__name__}.any_matrix", "read"),
    lazily(f"{__name__}.any_matrix", "repair"),
)
