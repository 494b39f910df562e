"""Vector arithmetic in place, behind `drift_descent`. Large temporaries are slow to allocate."""

from meshrates.support.arrays import Floats
from meshrates.support.compiled import fast_kernel


@fast_kernel
def add_multiple(x: Floats, factor: float, y: Floats, out: Floats) -> None:
    """out = x + factor y."""
    for i in range(len(x)):
        out[i] = x[i] + factor * y[i]


@fast_kernel
def imbalance(
    mu: Floats, excess: Floats, shifted_s: Floats, strain: Floats, rho: float, out: Floats
) -> float:
    """out = w - s + strain / rho, whose drift is the gradient. Returns mu's terms of F."""
    value = 0.0
    for e in range(len(mu)):
        out[e] = excess[e] - shifted_s[e] + strain[e] / rho
        value += mu[e] * (excess[e] + shifted_s[e]) / 2
    return value
