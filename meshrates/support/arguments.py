"""Checks of the numbers that callers pass, so that a wrong type is an `InputError` too."""

import numbers

from meshrates.support.errors import InputError


def real_number(value: object, subject: str) -> float:
    """`value`, with NumPy's numbers made plain so that JSON can hold them."""
    plain = _plain(value)
    if isinstance(plain, bool) or not isinstance(plain, numbers.Real):
        raise InputError(f"{subject} must be a number, not {value!r}.")
    return plain if isinstance(plain, int) else float(plain)


def whole_number(value: object, subject: str, least: int) -> int:
    """`value` as an int. A float such as 1e4 will do."""
    number = real_number(value, subject)
    if not (isinstance(number, int) or number.is_integer()):
        raise InputError(f"{subject} must be a whole number, not {value!r}.")
    if number < least:
        raise InputError(f"{subject} must be {least} or more, not {value}.")
    return int(number)


def _plain(value: object) -> object:
    is_numpy_number = type(value).__module__ == "numpy" and getattr(value, "size", 0) == 1
    return value.item() if is_numpy_number and hasattr(value, "item") else value
