"""Spikes of a few milliseconds that stand on a much longer explosion."""

from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.conditioning.filters import block_means, extent, noise_sigma, running_median
from rigdaq.analysis.vented.conditioning import Signal
from rigdaq.analysis.vented.smoothing import Top, ladder, smooth, top_near
from rigdaq.core.measured import Floats

_WIDEST_S = 4e-3  # at half its height
_BASE_S = 0.02
_BASE_BIN_S = 0.4e-3
_LEAST_SHARE = 0.3  # of the explosion's own height
_LEAST_DURATION_RATIO = 8.0
_LEAST_STEEPNESS_RATIO = 7.0
_STEADY_CLIMB_RATIO = 5.0  # the whole climb over its upper half: 3 for a cube law
_MOST_SPIKES = 5


@dataclass(frozen=True)
class Spike:
    top: Top
    start: int
    stop: int

    def covers(self, index: int) -> bool:
        margin = (self.stop - self.start) // 8 + 1
        return self.start - margin <= index < self.stop + margin


def split_spikes(signal: Signal) -> tuple[Signal, list[Spike]]:
    """The signal with its spikes bridged over, and those spikes, the most prominent first."""
    spikes: list[Spike] = []
    while len(spikes) < _MOST_SPIKES and (spike := _spike(signal)) is not None:
        spikes.append(spike)
        signal = replace(signal, rise_pa=_bridged(signal.rise_pa, spike))
    return signal, spikes


def _spike(signal: Signal) -> Spike | None:
    step_s, times_s = signal.step_s, signal.times_s
    if step_s > _WIDEST_S / 2 or times_s[-1] - times_s[0] < _BASE_S:
        return None
    width = max(1, round(_BASE_BIN_S / step_s))
    medians = running_median(
        block_means(signal.rise_pa, width), round(_BASE_S / 2 / width / step_s)
    )
    base = np.interp(times_s, block_means(times_s, width), medians)
    fine = smooth(signal, round(0.1e-3 / step_s))
    # Noise would cut a wide peak's top into what looks like a narrow one.
    while (fine.values - base).max() < 25 * fine.noise and fine.half_width * step_s < 1e-3:
        fine = smooth(signal, 2 * fine.half_width)
    excess = fine.values - base
    at = int(excess.argmax())
    height = float(excess[at])
    if height < max(_LEAST_SHARE * base.max(), 8 * fine.noise) or base.max() < 3 * fine.noise:
        return None
    left, right = extent(excess, at, height / 2)
    length = right - left + 1
    duration = np.count_nonzero(base > 0.25 * base.max())
    if length * step_s > _WIDEST_S or length * _LEAST_DURATION_RATIO > duration:
        return None
    # A pointed main peak climbs little faster than the explosion itself.
    if height / 2 / (at - left + 0.5) < _LEAST_STEEPNESS_RATIO * base.max() / duration:
        return None
    if _ends_first_climb(fine.values, at, step_s):
        return None
    # The crest of an oscillation has a trough beside it.
    near = round(_BASE_S / 2 / step_s)
    if -excess[max(0, at - near) : at + near].min() > 0.5 * height:
        return None
    start, stop = extent(excess, at, 0.02 * height)
    top = top_near(ladder(signal, length * step_s / 8, length * step_s), at, length)
    return Spike(
        top, max(start, at - 4 * length) - length // 4, min(stop, at + 6 * length) + 1 + length // 4
    )


def _ends_first_climb(values: Floats, at: int, step_s: float) -> bool:
    """A cover's burst is as pointed as a spike, but tops one steady climb from ambient pressure."""
    foot, half = (extent(values, at, share * values[at])[0] for share in (0.05, 0.5))
    first = values[: foot + 1].max() < 0.25 * values[at]
    return bool(first and _WIDEST_S / step_s < at - foot < _STEADY_CLIMB_RATIO * (at - half + 1))


def _bridged(values: Floats, spike: Spike) -> Floats:
    """Replace the spike by a parabola through its flanks, or a line where they are uneven."""
    start, stop = max(1, spike.start), min(len(values) - 1, spike.stop)
    arm = max(3, stop - start)
    flanks = np.r_[max(0, start - arm) : start, stop : min(len(values), stop + arm)]
    parabola = np.polynomial.Polynomial.fit(flanks, values[flanks], 2)
    misfit = float(np.std(values[flanks] - parabola(flanks)))
    bridged = values.copy()
    if misfit < 2 * noise_sigma(values[flanks]) + 0.02 * values[flanks].max():
        bridged[start:stop] = parabola(np.arange(start, stop))
    else:
        bridged[start:stop] = np.linspace(values[start - 1], values[stop], stop - start)
    return bridged
