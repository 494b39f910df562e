"""One way for the readers of text formats to report a file that is not as it was written."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from meshrates.support.errors import InputError


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Name the file in our own errors, and take a missing or malformed part for damage."""
    try:
        with np.errstate(all="ignore"):  # wrong numbers are kept, for `verify` to name
            yield
    except InputError as error:
        message = str(error).removeprefix(f"{path}: ").rstrip(".")
        raise type(error)(f"{path}: {message}.") from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(f"{path}: the file is incomplete or damaged. Export it again.") from None
