"""Random numbers for compiled loops: NumPy's SFC64, bit for bit, without a call for each draw."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshrates.simulation.engine.compiled import step
from meshrates.support.arguments import real_number, whole_number
from meshrates.support.arrays import Floats
from meshrates.support.errors import InputError

Stream: TypeAlias = NDArray[np.uint64]


def checked_seed(seed: int) -> int:
    if not 0 <= real_number(seed, "the seed") < 2**63:
        raise InputError(f"the seed must be 0 or more, and below 2^63, not {seed}.")
    return whole_number(seed, "the seed", 0)


def stream(seed: int, *key: int) -> Stream:
    """The state of a generator. Those of different keys are independent."""
    state: Any = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)).state
    return np.array(state["state"]["state"], dtype=np.uint64)


@step
def _bits(state: Stream) -> np.uint64:
    a, b, c, counter = state[0], state[1], state[2], state[3]
    bits: np.uint64 = a + b + counter
    state[0] = b ^ (b >> np.uint64(11))
    state[1] = c + (c << np.uint64(3))
    state[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    state[3] = counter + np.uint64(1)
    return bits


@step
def _fraction(bits: np.uint64) -> float:
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@step
def uniform(state: Stream) -> float:
    """Draw a number in [0, 1), with 53 random bits."""
    return _fraction(_bits(state))


def _layer_widths(tail: float = 7.69711747013105) -> Floats:
    """256 stacked boxes of equal area cover exp(-x). The lowest stands for the tail as well."""
    area, widths = (tail + 1) * math.exp(-tail), [tail + 1, tail]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-_WIDTHS)


@step
def exponential(state: Stream) -> float:
    """Draw with mean 1, never 0, by Marsaglia and Tsang's ziggurat, which seldom calls `exp`."""
    passed = 2.0**-60
    while True:
        bits = _bits(state)
        layer = np.int64(bits & np.uint64(255))
        x = float(_fraction(bits) * _WIDTHS[layer])
        if x < _WIDTHS[layer + 1]:
            return passed + x
        if layer == 0:
            passed += _WIDTHS[1]  # the tail is the same distribution, shifted
        else:
            low, high = _HEIGHTS[layer], _HEIGHTS[layer + 1]
            if low + uniform(state) * (high - low) < math.exp(-x):
                return passed + x
