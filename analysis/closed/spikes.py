"""Short pulses that stand on the curve of an explosion."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import running_median
from rigdaq.analysis.conditioning.rise import Rise
from rigdaq.analysis.conditioning.samples import Samples, runs
from rigdaq.core.measured import Floats

_LONGEST_SPIKE_S = 0.008  # a wave crosses the largest test vessels in about this time
_LEAST_SPIKE = 0.03  # of the rise; ringing is commonly as large
_CLEAR_SIGMAS = 8  # noise never reaches this
_STRONGEST_RINGING = 0.2  # of the rise; a higher pulse is a spike even if it rings on
_MOST_SPIKES = 5
_FEWEST_SAMPLES = 3  # fewer are wild samples
_SMALL_SPIKE, _FEWEST_IN_SMALL = 0.1, 6  # under this share of the rise, it takes more to convince
_LEAST_FALL = 0.2  # of its height: a steep stretch of the rise stands above a median too
_NEXT_CREST = 0.25  # of its fall: with such a crest after it, a pulse is ringing
# Or with a crest or trough beside it that is this share of its height. A dip under the second share
# parts two crests.
_LIKE_SWING, _BETWEEN_CRESTS = 0.6, 0.35
_FALLS_ON = 0.4  # of its fall again, in as long a time: it is then the explosion's own peak
_EDGE, _BODY = 0.1, 0.15  # of its height: where it ends, and above which its samples count
_ON_RISE_BELOW = 0.85  # of the rise; above, the corner would pass for a pulse on the slope
_LONGEST_ON_RISE = 0.3  # of the rise time; a longer one is a hump of the explosion
# A pulse that is most of the rise and lasts this long is burning gas, as in pressure piling.
_SHORTEST_PEAK_S, _FEWEST_IN_PEAK = 0.005, 8


@dataclass(frozen=True)
class Spike:
    start_s: float
    end_s: float
    time_s: float
    gauge_pa: float

    def is_the_peak(self, samples: Samples, rise: Rise) -> bool:
        """Whether it is too large and too long to be set beside Pmax."""
        inside = samples.between(self.start_s, self.end_s, at_least=2)
        base_pa = float(inside.values[[0, -1]].max())
        height_pa = self.gauge_pa - base_pa
        above = inside.times_s[inside.values > base_pa + _EDGE / 2 * height_pa]
        lasts = len(above) >= _FEWEST_IN_PEAK and np.ptp(above) > _SHORTEST_PEAK_S
        highest = inside.values.max() == samples.values.max()
        return bool(lasts and highest and height_pa > base_pa - rise.low_pa)


def _above_median(samples: Samples, half_width_s: float) -> Floats:
    coarse = samples.thinned(half_width_s / 40)
    half_width = int(np.clip(round(half_width_s / coarse.step_s), 3, 80))
    padded = np.pad(coarse.values, (0, half_width), mode="edge")
    median = running_median(padded, half_width)[: len(coarse)]
    return samples.values - np.interp(samples.times_s, coarse.times_s, median)


def find_spikes(samples: Samples, raw: Samples, rise: Rise, sigma: float) -> list[Spike]:
    """Pulses of three samples or more that stand on the explosion, the highest first."""
    least_pa = max(_LEAST_SPIKE * rise.height_pa, _CLEAR_SIGMAS * sigma)
    spans_s = list(_pulses(samples, samples, (rise.early_s, np.inf), least_pa, rise))
    on_rise_s = (rise.early_s, rise.at_share_s(_ON_RISE_BELOW))
    for start_s, end_s in _pulses(samples, _levelled(samples), on_rise_s, least_pa, rise):
        apart = all(end_s < other[0] or start_s > other[1] for other in spans_s)
        if apart and end_s - start_s < _LONGEST_ON_RISE * rise.time_s:
            spans_s.append((start_s, end_s))
    spikes = []
    for start_s, end_s in spans_s:
        inside = raw.between(start_s, end_s, at_least=2)
        ends = [0, -1]
        chord = np.interp(inside.times_s, inside.times_s[ends], inside.values[ends])
        top = int(inside.values.argmax())
        top = int((inside.values - chord).argmax()) if top > 0.8 * len(inside) else top
        spikes.append(Spike(start_s, end_s, float(inside.times_s[top]), float(inside.values[top])))
    return sorted(spikes, key=lambda spike: -spike.gauge_pa)


def _pulses(
    samples: Samples, level: Samples, within_s: tuple[float, float], least_pa: float, rise: Rise
) -> Iterator[tuple[float, float]]:
    """The start and end of each pulse that `level` shows above its running median."""
    times_s, excess = samples.times_s, _above_median(level, _LONGEST_SPIKE_S)
    left = np.where((times_s >= within_s[0]) & (times_s <= within_s[1]), excess, 0.0)
    for _ in range(_MOST_SPIKES):
        apex = int(left.argmax())
        height = float(left[apex])
        if height < least_pa:
            return
        start, stop = next(run for run in runs(excess > _EDGE * height) if run[1] > apex)
        left[max(0, start - 3 * (stop - start)) : stop + 3 * (stop - start)] = 0
        count = samples.counts[start:stop][excess[start:stop] > _BODY * height].sum()
        fall_pa = samples.values[apex] - samples.values[apex : stop + 1].min()
        after = samples.values[apex : stop + 4 * (stop - start)]
        rings = _rings(excess, start, stop) or _next_crest(after) > _NEXT_CREST * fall_pa
        is_small = fall_pa <= _SMALL_SPIKE * rise.height_pa
        if (
            stop + 1 < len(samples)
            and count >= (_FEWEST_IN_SMALL if is_small else _FEWEST_SAMPLES)
            and fall_pa > _LEAST_FALL * height
            and not _falls_on(level.values, apex, stop)
            and (fall_pa > _STRONGEST_RINGING * rise.height_pa or not rings)
        ):
            first, last = max(0, 2 * start - apex - 1), stop + (stop - apex) * 8 // 5
            yield float(times_s[first]), float(times_s[min(last, len(samples) - 1)])


def _levelled(samples: Samples) -> Samples:
    """Less the typical slope, since a median does not see a small spike on a steep rise."""
    coarse = samples.thinned(_LONGEST_SPIKE_S / 40)
    steps_s = np.diff(coarse.times_s)
    half_width = int(np.clip(round(_LONGEST_SPIKE_S / 2 / coarse.step_s), 3, 40))
    slopes = running_median(np.diff(coarse.values) / steps_s, half_width)
    trend = np.append(0, np.cumsum(slopes * steps_s))
    return samples.with_values(samples.values - np.interp(samples.times_s, coarse.times_s, trend))


def _rings(excess: Floats, start: int, stop: int) -> bool:
    """Ringing swings down and up again."""
    reach, height = 3 * (stop - start), excess[start:stop].max()
    around = excess[max(0, start - reach) : stop + reach]
    crests = sum(
        around[a:b].max() > _LIKE_SWING * height for a, b in runs(around > _BETWEEN_CRESTS * height)
    )
    return bool(crests > 1 or around.min() < -_LIKE_SWING * height)


def _next_crest(values: Floats) -> float:
    """The height of the tallest crest over the troughs on both its sides.

    On a sharp peak the first crest of ringing stands far above the median, but has its like after.
    """
    before, after = np.minimum.accumulate(values), np.minimum.accumulate(values[::-1])[::-1]
    return float(np.max(values - np.maximum(before, after)))


def _falls_on(values: Floats, apex: int, stop: int) -> bool:
    """A peak that cools quickly goes on falling."""
    later = min(2 * stop - apex, len(values) - 1)
    return bool(values[stop] - values[later] > _FALLS_ON * (values[apex] - values[stop]))
