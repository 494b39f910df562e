"""Conjugate gradients that stop by the energy norm, which no sliver or unit can distort."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from meshrates.support.arrays import Floats

LinearMap: TypeAlias = Callable[[Floats], Floats]

MAX_STEPS = 2000  # a sound preconditioner needs tens


class NotConverged(RuntimeError):
    """A solver stopped without reaching its tolerance, so its result means nothing."""


def conjugate_gradients(
    multiply: LinearMap,
    right_side: Floats,
    precondition: LinearMap,
    tolerance: float,
    start: Floats | None = None,
    max_steps: int = MAX_STEPS,
    *,
    best_effort: bool = False,
) -> Floats:
    """Solve A x = b, until the error's energy norm is about `tolerance` times that of x.

    The flexible form of the method tolerates a preconditioner in single precision.
    Raises `NotConverged` unless the caller, who then checks the result, asks for a `best_effort`.
    """
    x = np.zeros_like(right_side) if start is None else start.copy()
    residual = right_side.copy() if start is None else right_side - multiply(x)
    direction, image, curvature = np.zeros_like(x), np.zeros_like(x), 1.0
    gains = [np.inf] * 3
    for _ in range(max_steps):
        improved = precondition(residual)
        if abs(np.vdot(improved, residual)) <= (tolerance / 1000) ** 2 * np.vdot(x, right_side):
            return x  # what is left is rounding, which a singular matrix would blow up
        direction *= -np.vdot(improved, image) / curvature
        direction += improved
        image = multiply(direction)
        curvature = float(np.vdot(direction, image))
        if not curvature > 0:
            break
        length = np.vdot(direction, residual) / curvature
        x += length * direction
        residual -= length * image
        # Each step takes length^2 curvature off the squared error (Hestenes and Stiefel).
        gains = [*gains[1:], length**2 * curvature]
        if sum(gains) <= tolerance**2 * np.vdot(x, right_side):
            return x
    if best_effort:
        return x
    raise NotConverged("conjugate gradients did not converge")
