"""Random numbers for compiled loops: NumPy's SFC64, bit for bit, without a call for each draw."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshrates.support.arguments import real_number, whole_number
from meshrates.support.arrays import Floats
from meshrates.support.errors import InputError
from meshrates.support.uncounted import loop, step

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
def _next_bits(words: Stream, first: int, stride: int) -> np.uint64:
    """Advance the generator whose four words lie `stride` apart."""
    second, third, last = first + stride, first + 2 * stride, first + 3 * stride
    a, b, c, counter = words[first], words[second], words[third], words[last]
    bits: np.uint64 = a + b + counter
    words[first] = b ^ (b >> np.uint64(11))
    words[second] = c + (c << np.uint64(3))
    words[third] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    words[last] = counter + np.uint64(1)
    return bits


@step
def _bits(state: Stream) -> np.uint64:
    return _next_bits(state, 0, 1)


@step
def _fraction(bits: np.uint64) -> float:
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@step
def uniform(state: Stream) -> float:
    """Draw a number in [0, 1), with 53 random bits."""
    return _fraction(_bits(state))


LANES = 32  # generators side by side, which vector instructions advance several at a time
LANE_WORDS = 4 * LANES
_ONE = np.float64(1).view(np.uint64)


@step
def seed_lanes(lanes: Stream, state: Stream) -> None:
    for word in range(LANE_WORDS):
        lanes[word] = _bits(state)


@loop
def fill_uniform(lanes: Stream, numbers: Floats) -> None:
    """Draw a multiple of LANES numbers in [0, 1), with 52 random bits each."""
    for row in range(len(numbers) // LANES):
        for lane in range(LANES):
            digits = _next_bits(lanes, lane, LANES) >> np.uint64(12)
            numbers[np.uint64(row * LANES + lane)] = np.uint64(digits | _ONE).view(np.float64) - 1


def _layer_widths(tail: float = 7.69711747013105) -> Floats:
    """256 stacked boxes of equal area cover exp(-x). The lowest stands for the tail as well."""
    area, widths = (tail + 1) * math.exp(-tail), [tail + 1, tail]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-_WIDTHS)
_LEAST_WAIT = 2.0**-60  # since 0 over a total rate of 0 would be no time at all, but NaN


@step
def exponential(state: Stream) -> float:
    """Draw with mean 1, never 0, by Marsaglia and Tsang's ziggurat, which seldom calls `exp`."""
    passed = _LEAST_WAIT
    while True:
        bits = _bits(state)
        layer = int(np.int64(bits & np.uint64(255)))
        x = float(_fraction(bits) * _WIDTHS[layer])
        if x < _WIDTHS[layer + 1]:
            return passed + x
        if layer == 0:
            passed += _WIDTHS[1]  # the tail is the same distribution, shifted
        elif _under_curve(layer, x, state):
            return passed + x


@step
def exponential_from(number: float, state: Stream) -> float:
    """Like `exponential`, but the first point comes from a uniform number that is at hand."""
    layer = int(number * 256)
    width, inner = _WIDTHS[np.uint64(layer)], _WIDTHS[np.uint64(layer + 1)]
    x = float((number * 256 - layer) * width)
    if x < inner:
        return _LEAST_WAIT + x
    if layer == 0:
        return float(inner) + exponential(state)
    return _LEAST_WAIT + x if _under_curve(layer, x, state) else exponential(state)


@step
def _under_curve(layer: int, x: float, state: Stream) -> bool:
    low, high = _HEIGHTS[layer], _HEIGHTS[layer + 1]
    return bool(low + uniform(state) * (high - low) < math.exp(-x))
