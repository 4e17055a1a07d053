"""Solving a correlation backwards.

Several correlations jump between branches, so a root finder that needs a continuous function will
not do; and importing SciPy's would take longer than the whole calculation.
"""

import math
from collections.abc import Callable
from itertools import count

LOWEST_BARG, HIGHEST_BARG = 1e-12, 1e6
_STRIDE = 2.0
_TOLERANCE = 1e-12
_MOST_SECANTS = 16  # a smooth curve takes about 9
_NEAREST_END = 1e-6


def last_crossing(
    falling: Callable[[float], float], target: float, low: float, high: float
) -> float:
    """The least x beyond which `falling(x)` stays at or under the target: the safe side of a jump.

    Infinite if even `high` exceeds the target, and zero if even `low` does not.
    """
    if (under := falling(high) - target) > 0:
        return math.inf
    exceeding = high / _STRIDE
    while (over := falling(exceeding) - target) <= 0:
        if exceeding < low:
            return 0.0
        high, under, exceeding = exceeding, over, exceeding / _STRIDE
    # The Illinois form of false position, and halving wherever a jump or a plateau defeats it.
    moved_high = None
    for step in count():
        if high - exceeding <= _TOLERANCE * high:
            break
        share = over / (over - under) if step < _MOST_SECANTS else 0.5
        # Never quite at an end, so that a root which lies there is bracketed at once.
        share = min(max(share, _NEAREST_END), 1 - _NEAREST_END) if math.isfinite(share) else 0.5
        middle = exceeding + share * (high - exceeding)
        if (excess := falling(middle) - target) > 0:
            exceeding, over, under = middle, excess, under / 2 if moved_high is False else under
        else:
            high, under, over = middle, excess, over / 2 if moved_high else over
        moved_high = excess <= 0
    return high


def pred_for_area(
    area_for_pred: Callable[[float], float], area_m2: float, lowest_barg: float = LOWEST_BARG
) -> float:
    return last_crossing(area_for_pred, area_m2, lowest_barg, HIGHEST_BARG)
