"""One way for the readers of text formats to report a file that is not as it was written."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import numpy as np

from meshrates.formats.interface import InputError, Mismatch, __version__


@contextmanager
def reporting_read_errors(path: Path) -> Iterator[None]:
    """Name the file in our own errors, and report a missing or malformed part as an InputError."""
    try:
        with np.errstate(all="ignore"):  # wrong numbers are kept, for `verify` to name
            yield
    except InputError as error:
        message = str(error).removeprefix(f"{path}: ").rstrip(".")
        raise type(error)(f"{path}: {message}.") from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(f"{path}: the file is incomplete or damaged. Export it again.") from None


def refuse_stale(edit: str) -> NoReturn:
    """Refuse a file whose standard part was edited, and no longer agrees with ours."""
    raise Mismatch(
        f"the meshrates data in it is stale: {edit}. "
        "Make the change in the model file, and export again"
    )


def too_new(finding: str) -> InputError:
    return InputError(f"{finding}, which meshrates {__version__} cannot read. Upgrade meshrates")
