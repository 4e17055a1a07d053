"""Finding the peaks of a smoothed curve, and among them the burst of a vent's cover."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rigdaq.analysis.conditioning.filters import extent
from rigdaq.analysis.vented.results import Oscillation
from rigdaq.analysis.vented.smoothing import Rung
from rigdaq.core.measured import Floats

_BURST_RANGE = (0.7, 3.5)  # dynamic over static burst pressure


def prominent(values: Floats, drop: float) -> list[int]:
    """The maxima that the values climb to, and fall from, by more than `drop`."""
    moving = np.flatnonzero(np.diff(values))
    turning = moving[1:][np.diff(np.sign(np.diff(values)[moving])) != 0]
    turns = np.concatenate([[0], turning, [len(values) - 1]]).astype(np.intp)
    peaks: list[int] = []
    climbing, extreme, extreme_at = False, float(values[0]), 0
    for at, value in zip(turns.tolist(), values[turns].tolist(), strict=True):
        onward = value - extreme if climbing else extreme - value
        if onward < -drop:
            peaks += [extreme_at] if climbing else []
            climbing = not climbing
        if onward > 0 or onward < -drop:
            extreme, extreme_at = value, at
    return peaks


def without_repeats(
    peaks: list[int], times_s: Floats, values: Floats, trains: Sequence[Oscillation], drop: float
) -> list[int]:
    """Of the successive crests of an oscillation, keep those at which its envelope peaks."""
    groups = [[peak] for peak in peaks[:1]]
    for earlier, later in pairwise(peaks):
        if any(_one_cycle(times_s[earlier], times_s[later], train) for train in trains):
            groups[-1].append(later)
        else:
            groups.append([later])
    kept = []
    for group in groups:
        if len(group) < 3:
            kept += group
            continue
        floor = [float(values[group].min()) - 2 * drop]
        kept += [group[at - 1] for at in prominent(np.r_[floor, values[group], floor], drop)]
    return kept


def _one_cycle(earlier_s: float, later_s: float, train: Oscillation) -> bool:
    period_s = 1 / train.frequency.value
    during = train.start_s - 2 * period_s < earlier_s and later_s < train.end_s + 2 * period_s
    return during and later_s - earlier_s < 2.5 * period_s


def burst_peak(curve: Rung, static_pa: float, others: Sequence[int]) -> int | None:
    """The first peak near the cover's static burst pressure, if it ends abruptly or more follow."""
    values = curve.values
    small = prominent(values, max(6 * curve.noise, 0.02 * static_pa))
    at = next((at for at in small if values[at] > _BURST_RANGE[0] * static_pa), None)
    if at is None or values[at] > _BURST_RANGE[1] * static_pa:
        return None
    climb = at - extent(values, at, 0.2 * values[at])[0]
    crown = at - extent(values, at, 0.95 * values[at])[0]
    abrupt = crown <= 0.1 * climb + min(curve.half_width / 2, 0.04 * climb)
    return at if abrupt or any(other > at + crown for other in others) else None
