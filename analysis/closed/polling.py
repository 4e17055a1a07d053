"""A logger that polls a transducer out of step with it, and stamps each reading with its own time.

A poll then finds the last reading again, or one that is a whole number of updates on. So the rises
between samples are long and short by turns, and the true times can be read from them.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from rigdaq.analysis.closed.beat import steady_beat
from rigdaq.analysis.conditioning.filters import adc_step, running_median
from rigdaq.analysis.conditioning.hum import Hum
from rigdaq.analysis.conditioning.rise import Rise
from rigdaq.analysis.conditioning.samples import Samples, runs
from rigdaq.core.measured import Floats

_BEAT_SHARES = (0.03, 0.99)  # of the rise: where the pressure moves enough to show a beat
_FEWEST_FOR_BEAT = 40  # samples; among fewer, each rise is clear of the noise by itself
_CLEAR_SIGMAS = 20  # a rise of so many times the noise is known to 7 %
_APART_SIGMAS = 12  # between a long rise and a short one, or noise would choose between them
_FEWEST_RISES, _MOST_RISES = 8, 1000  # with more, the fit's bins average the rhythm away
_FEW_RISES = 50  # among more, a slip hardly moves the mean
_FEWEST_REPEATS = 3  # fewer are glitches
# A transducer is slower than its logger if at most this share of the polls finds a new reading,
# and the readings move by more steps of the converter than a slow drift gives.
_MOST_FRESH, _FEWEST_FRESH, _LEAST_STEPS = 0.7, 5, 2.5
_MOST_POLLS_ASTRAY = 2.1  # from a steady beat: a reading is found within a poll on each side
_EVEN_STAMPS = 0.1  # of a step; stamps that differ by more are the true times
_STEADY = 1.1  # updates, from a steady beat, and a tenth for noise
_ALTERNATING = 0.6  # of the rises differ from the last
_LONG_OVER_SHORT = np.array([1.15, 1.2, 1.25, 4 / 3, 1.42, 1.5, 1.65, 1.8, 2, 2.25, 2.6, 3, 4])
# In second differences of the log of the rises: one odd rise disturbs three of them.
_ODD_BEND, _ODD_SIGMAS, _FEWEST_ODD = 0.2, 3.5, 7
_STEEP = 0.3  # of the greatest rises; the log of a smaller one bends by itself
_CONVINCING = 5  # times less roughness; choosing long or short for mere noise gains less
_SMOOTH_BEND = 0.15  # what an explosion of ten samples leaves; ringing leaves more
_MOST_WANDER = 2.5  # updates, from a steady beat: enough for a slip or two
_KINDS = np.array(list(product(range(3), repeat=3)))  # three rises: short, long or between


@dataclass(frozen=True, eq=False)
class Retimed:
    samples: Samples
    start_s: float
    end_s: float
    rate_error: float = 0.0  # relative, at 95 %: where the rhythm slips, its mean is in doubt


def retime(raw: Samples, rise: Rise, sigma: float, hum: Hum | None) -> Retimed | None:
    """The samples at their true times; None where the time stamps show no such fault."""
    return _by_beat(raw, rise, hum) or _rise_by_rise(raw, rise, sigma)


def _by_beat(raw: Samples, rise: Rise, hum: Hum | None) -> Retimed | None:
    first, last = (raw.index(rise.at_share_s(share)) for share in _BEAT_SHARES)
    rising = raw[first : last + 1]
    if not (_FEWEST_FOR_BEAT < len(rising) <= _MOST_RISES and rising.is_even):
        return None
    beat = steady_beat(np.diff(rising.values - (hum.at(rising.times_s) if hum else 0)))
    if beat is None:
        return None
    rate, phase = beat
    step_s = rising.span_s / (len(rising) - 1)
    clock = rate * np.rint((raw.times_s - rising.times_s[0]) / step_s) + phase
    true_s = rising.times_s[0] + (np.floor(clock) + 0.5 - phase) * step_s / rate
    samples = Samples.of(true_s, raw.values)[np.diff(true_s, prepend=-np.inf) > 0]
    return Retimed(samples, *map(float, raw.times_s[[0, -1]]))


def _rise_by_rise(raw: Samples, rise: Rise, sigma: float) -> Retimed | None:
    fresh = _without_repeats(raw, raw.between(rise.early_s, rise.late_s))
    unchanged = None if fresh is raw else Retimed(fresh, *map(float, raw.times_s[[0, -1]]))
    index = _clear_readings(fresh, rise, sigma)
    if not _FEWEST_RISES < len(index) <= _MOST_RISES:
        return unchanged
    rises, steps_s = np.diff(fresh.values[index]), np.diff(fresh.times_s[index])
    repeats = np.count_nonzero(np.diff(index) > 1)
    if fresh is not raw or repeats >= _FEWEST_REPEATS:
        lengths = np.ones(len(rises))
        if _wander(steps_s)[1] > _MOST_POLLS_ASTRAY * raw.step_s:
            return unchanged
        per_step, rate_error = float(steps_s.mean()) / _wander(steps_s)[0], 0.0
    elif (
        np.ptp(steps_s) < _EVEN_STAMPS * raw.step_s
        and (found := _lengths(rises / sigma)) is not None
    ):
        lengths, (per_step, rate_error) = found, _mean_length(found)
    else:
        return None
    times_s, start, stop = fresh.times_s, index[0], index[-1] + 1
    true_s = times_s[start] + np.append(0, np.cumsum(lengths)) * steps_s.mean() / per_step
    true_s -= np.average((true_s - times_s[index])[1:], weights=rises)  # the steep part stays put
    earlier_s = times_s[:start] + true_s[0] - times_s[start]
    later_s = times_s[stop:] + true_s[-1] - times_s[stop - 1]
    values = np.concatenate([fresh.values[:start], fresh.values[index], fresh.values[stop:]])
    samples = Samples.of(np.concatenate([earlier_s, true_s, later_s]), values)
    return Retimed(samples, float(true_s[0]), float(true_s[-1]), rate_error)


def _without_repeats(raw: Samples, rising: Samples) -> Samples:
    """Keep each reading once, where the logger polls much faster than the transducer updates."""
    changes = np.flatnonzero(np.diff(rising.values))
    if not _FEWEST_FRESH <= len(changes) <= _MOST_FRESH * len(rising):
        return raw
    holds, jumps = np.diff(changes), np.abs(np.diff(rising.values)[changes])
    # A coarse converter holds its value too, but then moves by single steps.
    if np.median(jumps) < _LEAST_STEPS * adc_step(raw.values) or holds.max() > 2 * np.median(holds):
        return raw
    index = np.arange(len(raw))
    fresh = np.maximum.accumulate(np.where(np.diff(raw.values, prepend=np.nan) != 0, index, 0))
    return raw[(index - fresh) % int(np.ceil(np.quantile(holds, 0.9))) == 0]


def _clear_readings(raw: Samples, rise: Rise, sigma: float) -> NDArray[np.intp]:
    """The index of each new reading in the longest stretch that climbs clear of the noise."""
    start, stop = raw.index(rise.early_s - rise.time_s), raw.index(rise.top_s) + 2
    index = start + np.flatnonzero(np.diff(raw.values[start:stop], prepend=np.nan))
    rises = np.diff(raw.values[index])
    clear = (running_median(rises, 2) > _CLEAR_SIGMAS * sigma) & (rises > 0)
    first, last = max(runs(clear), key=lambda run: rises[slice(*run)].sum(), default=(0, 0))
    return index[first : last + 1]


def _wander(lengths: Floats) -> tuple[float, float]:
    """The steady rate that best fits the running sum, and the range of the sum about it."""
    sums, index = np.append(0, np.cumsum(lengths)), np.arange(len(lengths) + 1)
    rate = float(np.polyfit(index, sums, 1)[0])
    return rate, float(np.ptp(sums - rate * index))


def _mean_length(lengths: Floats) -> tuple[float, float]:
    """The length that one step of the logger stands for, and its relative error.

    Two steady clocks never stray by more than one update. If the rises do, the logger slipped,
    and an alternation between the slips gives its usual step.
    """
    rate, wander = _wander(lengths[1:-1])
    if wander <= _STEADY * np.ptp(lengths):
        return rate, 0.0
    if len(lengths) < _FEW_RISES and np.mean(np.diff(lengths) != 0) > _ALTERNATING:
        rate = float(lengths.min() + lengths.max()) / 2
    return rate, max(abs(float(lengths.mean()) / rate - 1), 1 / len(lengths))


def _lengths(rises: Floats) -> Floats | None:
    """The time that each rise took, in short ones, chosen to leave the smoothest slope.

    The rises are in standard deviations of the noise. This is Viterbi's algorithm, for each ratio
    of long to short at once.
    """
    logs = np.log(rises)
    bends = np.diff(logs, 2)
    noise = 20**0.5 / rises[1:-1]
    least = np.maximum(_ODD_BEND, _ODD_SIGMAS * noise)
    ratios = _LONG_OVER_SHORT[np.log(_LONG_OVER_SHORT) * np.median(rises) > _APART_SIGMAS]
    steep = rises[1:-1] > _STEEP * np.quantile(rises, 0.9)
    odd = np.count_nonzero(steep & (np.abs(bends) > least))
    if odd < np.clip(_ALTERNATING * steep.sum(), 4, _FEWEST_ODD) or not len(ratios):
        return None
    choices = np.stack([np.ones(len(ratios)), ratios, (1 + ratios) / 2], axis=1)
    explained = np.log(choices)[:, _KINDS] @ np.array([1.0, -2.0, 1.0])
    # A length between the two marks a slip. Without a price, it would take up any noise.
    price = (_KINDS[:, 2] == 2) * np.log(ratios)[:, None] ** 2 / 2
    costs = (np.minimum((bends[:, None, None] - explained) ** 2, 4.0) + price).reshape(
        len(bends), len(ratios), 3, 3, 3
    )
    total, before = np.zeros((len(ratios), 3, 3)), []
    for cost in costs:
        paths = total[..., None] + cost
        before.append(paths.argmin(axis=1))
        total = paths.min(axis=1)
    ratio, *last_two = np.unravel_index(total.argmin(), total.shape)
    kinds = last_two[::-1]
    for earlier in reversed(before):
        kinds.append(earlier[ratio, kinds[-1], kinds[-2]])
    lengths: Floats = choices[ratio, kinds[::-1]]
    # The ends hold the foot's noise and the corner, which no timing explains.
    judged = steep & (np.arange(len(bends)) < len(bends) - 1)
    left = np.diff(logs - np.log(lengths), 2)[judged]
    left -= np.median(left)
    smooth = np.mean(left**2) < _SMOOTH_BEND**2 + np.mean((2 * noise[judged]) ** 2)
    steady = _wander(lengths[1:-1])[1] <= _MOST_WANDER * np.ptp(lengths)
    gains = _CONVINCING * np.sum(left**2) < np.sum(bends[judged] ** 2)
    return lengths if smooth and steady and gains else None
