"""A spark's electrical pick-up: a burst that starts at its full size and dies away."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rigdaq.analysis.conditioning.filters import LEAST_NOISE_SHARE, noise_sigma
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import Operation
from rigdaq.core.measured import Floats

LONGEST_S = 0.03  # an induction spark's glow, and then an amplifier's recovery
_OUTSET_S = 0.2e-3  # pick-up is at half its size or more within this; a pressure is not
_BLOCK_S = 0.25e-3
_STALL_BLOCKS = 10  # pick-up loses a third of its size in this time
_LOOK_AHEAD_BLOCKS = 5  # spans the two edges of a 1 ms trigger pulse, and a cycle of ringing
_DYING_SHARE = 0.7  # of its size: what keeps more is not dying away
_NOISE_SIGMAS = 4  # the highest of a block's samples stays below this
_RISING_RATIO, _RISING_FLOOR_SHARE = 1.2, 0.75  # more than ringing and noise lift a decaying burst
_CALM_RATIO = 1.3  # a block within this of the calmest of the next few has stopped decaying
_UNUSUAL_RATIO = 2  # times the largest jump of noise, which is about 5 standard deviations
_LEAST_JUMP_SHARE = 0.03  # of the signal's range: a smaller burst moves no result
_TAIL_SHARE = 0.5  # of its length: the tail goes on below the noise, where means still see it
_MOST_BURSTS = 4  # two sparks, and the valves of a dust rig


def find_pickup(
    samples: Samples, spark_s: float | None, until_s: float
) -> list[tuple[float, float]]:
    """The bursts to leave out: one at the spark, and any others that start before `until_s`."""
    found = [] if spark_s is None else [_burst_at(samples, spark_s - samples.step_s / 2)]
    times_s, lag = samples.times_s, max(1, round(_OUTSET_S / samples.step_s))
    jumps = np.abs(samples.values[lag:] - samples.values[:-lag])
    # What most fifths of the record show is noise or interference, and no spark.
    usual = sorted(part.max(initial=0) for part in np.array_split(jumps, 5))[1]
    least = max(_UNUSUAL_RATIO * usual, _LEAST_JUMP_SHARE * np.ptp(samples.values))
    jumps_s = times_s[lag:][(jumps > least) & (times_s[lag:] <= until_s)]
    for _ in range(_MOST_BURSTS):
        for start_s, end_s in filter(None, found):
            jumps_s = jumps_s[(jumps_s < start_s) | (jumps_s > end_s)]
        if not len(jumps_s):
            break
        # A record that starts at the spark shows only the burst's fall.
        first_s = jumps_s[0] if jumps_s[0] > times_s[lag] + _OUTSET_S else times_s[0]
        found.append(_burst_at(samples, float(first_s) - samples.step_s / 2))
        jumps_s = jumps_s[jumps_s > jumps_s[0] + _LOOK_AHEAD_BLOCKS * _BLOCK_S]
    return sorted(filter(None, found))


def pickup_operation(start_s: float, end_s: float) -> Operation:
    message = "A burst before the rise, such as spark pick-up, was left out."
    return Operation("left-out", message, start_s, end_s)


def _burst_at(samples: Samples, start_s: float) -> tuple[float, float] | None:
    end_s = pickup_end_s(samples, start_s)
    start_s -= samples.step_s
    start, stop = samples.index(start_s), samples.index(end_s + _TAIL_SHARE * (end_s - start_s))
    if end_s <= start_s + samples.step_s or not start < stop < len(samples):
        return None
    values = samples.values
    sizes = np.abs(values[start:stop] - values[start - 1 if start else stop])
    if sizes[: max(3, round(_OUTSET_S / samples.step_s) + 1)].max() < 0.5 * sizes.max():
        return None
    return float(samples.times_s[start]), float(samples.times_s[stop - 1])


def pickup_end_s(samples: Samples, spark_s: float) -> float:
    """The time at which pick-up has sunk into the noise, or gives way to a rising signal."""
    times_s, values = samples.times_s, samples.values
    start, stop = np.searchsorted(times_s, [spark_s, spark_s + LONGEST_S])
    if stop - start < 3:
        return spark_s
    step_s = float(times_s[stop - 1] - times_s[start]) / (stop - 1 - start)
    width = max(1, round(_BLOCK_S / step_s))
    after = values[start : start + (stop - start) // width * width]
    if len(after) <= _LOOK_AHEAD_BLOCKS * width:
        return spark_s
    before = values[max(0, 2 * start - stop) : max(0, start - 1)]
    if len(before) >= 4 * width:
        level, noise = float(np.median(before[-4 * width - 4 :])), noise_sigma(before)
    else:
        level, noise = _calmest(after, 4 * width)
    sizes = np.abs(after - level).reshape(-1, width).max(axis=1)
    ahead = sliding_window_view(sizes, _LOOK_AHEAD_BLOCKS).max(axis=1)
    floor = _NOISE_SIGMAS * max(noise, LEAST_NOISE_SHARE * float(ahead[0]))
    lowest = np.minimum.accumulate(ahead)
    rising = ahead > _RISING_RATIO * lowest + _RISING_FLOOR_SHARE * floor
    coming = sliding_window_view(np.pad(ahead, (0, _STALL_BLOCKS), mode="edge"), _STALL_BLOCKS + 1)
    stalled = coming.min(axis=1) > _DYING_SHARE * ahead
    has_fallen = lowest < _DYING_SHARE * ahead[0]
    over = np.flatnonzero((ahead <= floor) | ((rising | stalled) & has_fallen))
    last = int(ahead[: over[0] + 1].argmin() if len(over) else ahead.argmin())
    if last == 0 or ahead[last] > max(_DYING_SHARE * ahead[0], floor):
        return spark_s  # nothing died away, so it was no pick-up
    return float(times_s[start + last * width])


def _calmest(values: Floats, width: int) -> tuple[float, float]:
    """The level and noise of the first calm block, for a record that begins at the spark."""
    blocks = values[: len(values) // width * width].reshape(-1, width)
    noise = noise_sigma(values)
    restless = blocks[:-1].std(axis=1) + np.abs(np.diff(blocks.mean(axis=1)))
    if len(restless) == 0:
        return float(np.median(values)), noise
    next_few = sliding_window_view(np.pad(restless, (0, 3), mode="edge"), 4).min(axis=1)
    first = int(np.argmax(restless <= _CALM_RATIO * next_few))
    return float(blocks[first].mean()), noise
