"""Numbers as messages and reports show them."""

from collections.abc import Sequence

import numpy as np

_MOST_LISTED = 3  # keeps a message to a line or two


def percent(fraction: float, sign: str = "") -> str:
    """Two significant digits, without exponents or false precision."""
    size = float(f"{abs(100 * fraction):.2g}")
    if size < 0.0005:
        return "0 %"
    decimals = int(np.clip(1 - np.floor(np.log10(size)), 0, 3))
    shown = np.copysign(size, fraction) if size >= 1000 else 100 * fraction
    return f"{shown:{sign},.{decimals}f} %"


def amount(value: float) -> str:
    """Four significant digits, written out up to a thousand million."""
    return f"{float(f'{value:.4g}'):,.0f}" if 1e3 <= value < 1e9 else f"{value:.4g}"


def pace(error: float) -> str:
    """Such as "14 % too fast"."""
    if abs(error) < 5e-5:
        return "within 0.005 % of the right speed"
    if error > 9:
        return f"{float(f'{1 + error:.2g}'):,.0f} times too fast"
    return f"{percent(abs(error))} too {'fast' if error > 0 else 'slow'}"


def first_few(clauses: Sequence[str]) -> str:
    """Such as "a, b, c, and 2 more"."""
    others = len(clauses) - _MOST_LISTED
    return ", ".join(clauses[:_MOST_LISTED]) + (f", and {others} more" if others > 0 else "")


def limit(fraction: float) -> str:
    """A limit that was chosen and not measured, such as "5 %"."""
    return f"{100 * fraction:g} %"
