"""How long a spark's electrical pick-up lasts on a channel."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rigdaq.analysis.conditioning.filters import noise_sigma
from rigdaq.core.measured import Floats

LONGEST_S = 0.03
_BLOCK_S = 0.25e-3
_STALL_BLOCKS = 10  # pick-up loses a third of its size in this time
_LOOK_AHEAD_BLOCKS = 5  # spans the two edges of a 1 ms trigger pulse, and a cycle of ringing


def pickup_end_s(times_s: Floats, values: Floats, spark_s: float) -> float:
    """The time at which pick-up has sunk into the noise, or gives way to a rising signal."""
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
    noise = max(noise, 1e-4 * float(ahead[0]))
    lowest = np.minimum.accumulate(ahead)
    rising = ahead > 1.2 * lowest + 3 * noise
    coming = sliding_window_view(np.pad(ahead, (0, _STALL_BLOCKS), mode="edge"), _STALL_BLOCKS + 1)
    stalled = coming.min(axis=1) > 0.7 * ahead
    over = np.flatnonzero((ahead <= 4 * noise) | ((rising | stalled) & (lowest < 0.7 * ahead[0])))
    last = int(ahead[: over[0] + 1].argmin() if len(over) else ahead.argmin())
    if ahead[last] > 0.7 * ahead[0] and ahead[last] > 4 * noise:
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
    first = int(np.argmax(restless <= 1.3 * next_few))
    return float(blocks[first].mean()), noise
