"""Whether refining can still reach the accuracy, and what it would take."""

import math

from meshrates.rates.settings import Settings
from meshrates.support.errors import CheckFailed
from meshrates.support.phrases import limit, percent

_ESTIMATE_MARGIN = 2.0  # an estimate this far above the limit is believed without trying
_WIDE_MARGIN = 16.0  # the same for one that rests on a coarse mesh, or on the pace so far
_STALL_GROWTH = 4  # if this many times the voxels do not lower the error, more will not
_TREND_GROWTH = 8  # over fewer voxels the error is too uneven to show its pace
_ABSURD = 1e10  # voxels: no estimate is given beyond


def stop_if_hopeless(
    name: str, settings: Settings, history: list[tuple[int, float]], needed: float, *, trusted: bool
) -> None:
    """`history` has the voxels and the error of each round, and `needed` is the law's estimate."""
    size, error = history[-1]
    assert settings.accuracy is not None
    reached = "an error that cannot be measured" if math.isinf(error) else percent(error)
    opening = (
        f"{name}: an accuracy of {limit(settings.accuracy)} was not reached, so "
        f"nothing was written. Refining stopped at {size:,} voxels and {reached}"
    )
    margin = _ESTIMATE_MARGIN if trusted else _WIDE_MARGIN
    is_hopeless = margin * settings.max_voxels < needed < math.inf
    if (by_trend := _needed_by_trend(history, settings.accuracy)) > needed:
        is_hopeless |= by_trend > _WIDE_MARGIN * settings.max_voxels
        needed = by_trend if by_trend < _ABSURD else math.inf
    if size >= settings.max_voxels or is_hopeless:
        estimate = f"about {float(f'{needed:.2g}'):,.0f}" if needed < math.inf else "more"
        raise CheckFailed(
            f"{opening}. It would take {estimate} voxels, and --max-voxels allows "
            f"{settings.max_voxels:,}. Raise that, or ask for less."
        )
    if any(size > _STALL_GROWTH * fewer and error > earlier for fewer, earlier in history):
        remedy = "Use --method auto, without --drift-weight"
        if settings.is_automatic:
            remedy = "Start from a finer mesh, or ask for less"
        raise CheckFailed(f"{opening}, since the error does not fall. {remedy}.")


def _needed_by_trend(history: list[tuple[int, float]], accuracy: float) -> float:
    """The voxels that it takes at the pace so far, which jagged regions slow. 0 if unknown."""
    size, error = history[-1]
    before = [(fewer, earlier) for fewer, earlier in history if size > _TREND_GROWTH * fewer]
    if not before or not error < before[-1][1] < math.inf:
        return 0.0
    fewer, earlier = before[-1]
    steps = math.log(error / accuracy) / math.log(earlier / error)
    return size * math.exp(min(steps * math.log(size / fewer), math.log(_ABSURD)))
