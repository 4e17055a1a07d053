"""The peaks of a vented trace: ordinary ones, the burst of the vent's cover, and spikes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rigdaq.analysis.conditioning.filters import (
    NOISE_SPAN_SIGMAS,
    block_means,
    extent,
    noise_sigma,
    prominent,
    running_mean,
    running_median,
)
from rigdaq.analysis.conditioning.trace import Operation
from rigdaq.analysis.vented.prepare import Signal
from rigdaq.analysis.vented.results import Oscillation, VentedPressure
from rigdaq.analysis.vented.smoothing import Filtered, Top, clear_of_noise, filter_bank, top_near
from rigdaq.core.measured import Floats, Measured
from rigdaq.core.units import BAR_PA

_LONGEST_PAUSE_CYCLES = 2.5  # between crests of one train, of which noise may hide one
_BURST_RANGE = (0.7, 3.5)  # dynamic over static burst pressure: a fast rise finds a cover stronger
_BURST_SIGMAS, _BURST_DROP_SHARE = 6, 0.02  # the least drop that marks one: in noise, and of static
_CLIMB_SHARE, _CROWN_SHARE = 0.2, 0.95  # of a peak: where its climb starts, and its crown
_ABRUPT_SHARE = 0.1  # of the climb, spent in its crown: a bell takes 0.18, a cube law 0.04
_MOST_BLUR_SHARE = 0.04  # of the climb, allowed for the smoothing: a bell must still not pass
_STEADY_SHARE = 0.9  # of the steepest slope: above it, the cover has not begun to open
_CHECK_SHARE = 0.25  # a flame in a shut vessel loses less of its slope before it meets a wall
_SLOPE_SHARE = 0.02  # of the climb's duration, on each side of a point
_MOST_OVERSHOOT = 1.15  # a peak further above the break was made by the flame

# A spike is narrow and tall beside the explosion that it stands on.
_WIDEST_S = 4e-3  # at half its height
_BASE_S = 0.02  # a running median this long does not follow it
_BASE_BIN_S = 0.4e-3
_LEAST_SHARE = 0.3  # of the explosion's own height
_FINE_HALF_WIDTHS_S = (0.1e-3, 1e-3)
_BASE_SIGMAS = 3  # on a lower base, the pulse is itself the explosion
_BODY_SHARE = 0.25  # of the explosion's height: its duration is the time above this
_LEAST_DURATION_RATIO = 8.0  # of the explosion over the spike: a briefer explosion is all one
_STEADY_CLIMB_RATIO = 5.0  # the whole climb over its upper half: 3 for a cube law
_AMBIENT_SHARE = 0.05  # of a peak: where such a climb is taken to start
_FOOT_SHARE = 0.02  # of a spike, or of its flanks: so much may be left beside its bridge
_WIDTHS_BEFORE, _WIDTHS_AFTER = 4, 6  # a spike ends within these, and decays slower than it rises
_MOST_SPIKES = 5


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
    return during and later_s - earlier_s < _LONGEST_PAUSE_CYCLES * period_s


def burst_peak(curve: Filtered, static_pa: float, others: Sequence[int]) -> int | None:
    """The first peak near the cover's static burst pressure, if it ends abruptly or more follow."""
    values = curve.values
    small = prominent(values, max(_BURST_SIGMAS * curve.noise, _BURST_DROP_SHARE * static_pa))
    at = next((at for at in small if values[at] > _BURST_RANGE[0] * static_pa), None)
    if at is None or values[at] > _BURST_RANGE[1] * static_pa:
        return None
    climb = at - extent(values, at, _CLIMB_SHARE * values[at])[0]
    crown = at - extent(values, at, _CROWN_SHARE * values[at])[0]
    abrupt = crown <= _ABRUPT_SHARE * climb + min(curve.half_width / 2, _MOST_BLUR_SHARE * climb)
    return at if abrupt or any(other > at + crown for other in others) else None


@dataclass(frozen=True)
class Burst:
    time: Measured
    pressure: Measured


def read_burst(result: VentedPressure, static_pa: float) -> tuple[VentedPressure, Burst | None]:
    """The burst, if a peak marks one. That peak loses its kind if it lies far above the burst."""
    peak = next((peak for peak in result.peaks if peak.kind == "burst"), None)
    if peak is None or result.curve is None:
        return result, None
    times_s, gauge_pa = result.curve.times_s, result.curve.gauge_pa
    top = int(np.abs(times_s - peak.time.value).argmin())
    foot = extent(gauge_pa, top, _CLIMB_SHARE * gauge_pa[top])[0]
    half_width = max(1, round(_SLOPE_SHARE * (top - foot)))
    slopes = running_mean(np.gradient(gauge_pa), half_width)[foot : top + 1]
    # A small vent only checks the rise, which may then grow steeper than before.
    highest = np.maximum.accumulate(slopes)
    scatter = noise_sigma(slopes[:: 2 * half_width + 1])
    checked = highest - slopes > np.maximum(_CHECK_SHARE * highest, _BURST_SIGMAS * scatter)
    checked &= gauge_pa[foot : top + 1] > static_pa
    first_check = int(checked.argmax()) if checked.any() else len(slopes)
    steepest = int(slopes[: first_check + 1].argmax())
    steady = foot + extent(slopes, steepest, _STEADY_SHARE * slopes[steepest])[1]
    halved = foot + extent(slopes, steepest, 0.5 * slopes[steepest])[1]
    if (slopes[first_check:] > slopes[steepest]).any():
        halved = min(halved, foot + first_check)
    # The cover starts to open as the climb first slackens, which smoothing blurs either way.
    reach = halved - steady + half_width
    uncertainty_bar = reach * float(slopes[steepest]) / BAR_PA
    burst = Burst(
        Measured(float(times_s[halved]), reach * float(times_s[1] - times_s[0]), "s"),
        Measured(
            float(gauge_pa[halved]) / BAR_PA,
            math.hypot(uncertainty_bar, peak.pressure.uncertainty or 0.0),
            "barg",
        ),
    )
    if peak.pressure.value > _MOST_OVERSHOOT * burst.pressure.value:
        peaks = tuple(replace(one, kind=None) if one is peak else one for one in result.peaks)
        result = replace(result, peaks=peaks)
    return result, burst


@dataclass(frozen=True)
class SpikeSpan:
    top: Top
    start: int
    stop: int

    def covers(self, index: int) -> bool:
        margin = (self.stop - self.start) // 8 + 1
        return self.start - margin <= index < self.stop + margin

    def operation(self, signal: Signal) -> Operation:
        start_s, end_s = signal.times_s[
            np.clip([self.start, self.stop], 0, len(signal.times_s) - 1)
        ]
        message = "A spike was bridged for Pmax and dP/dt, and is given beside them."
        return Operation("mended", message, float(start_s), float(end_s))


def split_spikes(signal: Signal) -> tuple[Signal, list[SpikeSpan]]:
    """The signal with its spikes bridged over, and those spikes, the most prominent first."""
    spikes: list[SpikeSpan] = []
    while len(spikes) < _MOST_SPIKES and (spike := _spike(signal)) is not None:
        spikes.append(spike)
        signal = replace(signal, rise_pa=_bridged(signal.rise_pa, spike))
    return signal, spikes


def _spike(signal: Signal) -> SpikeSpan | None:
    step_s, times_s = signal.step_s, signal.times_s
    if step_s > _WIDEST_S / 2 or times_s[-1] - times_s[0] < _BASE_S:
        return None
    width = max(1, round(_BASE_BIN_S / step_s))
    medians = running_median(
        block_means(signal.rise_pa, width), round(_BASE_S / 2 / width / step_s)
    )
    base = np.interp(times_s, block_means(times_s, width), medians)
    # Noise would cut a wide peak's top into what looks like a narrow one.
    fine = clear_of_noise(signal, *_FINE_HALF_WIDTHS_S, base)
    excess = fine.values - base
    at = int(excess.argmax())
    height = float(excess[at])
    least_pa = max(_LEAST_SHARE * base.max(), NOISE_SPAN_SIGMAS * fine.noise)
    if height < least_pa or base.max() < _BASE_SIGMAS * fine.noise:
        return None
    left, right = extent(excess, at, height / 2)
    length = right - left + 1
    duration = np.count_nonzero(base > _BODY_SHARE * base.max())
    if length * step_s > _WIDEST_S or length * _LEAST_DURATION_RATIO > duration:
        return None
    if _ends_first_climb(fine.values, at, step_s):
        return None
    # The crest of an oscillation has a trough beside it.
    near = round(_BASE_S / 2 / step_s)
    if -excess[max(0, at - near) : at + near].min() > 0.5 * height:
        return None
    start, stop = extent(excess, at, _FOOT_SHARE * height)
    top = top_near(filter_bank(signal, length * step_s / 8, length * step_s), at, length)
    start, stop = max(start, at - _WIDTHS_BEFORE * length), min(stop, at + _WIDTHS_AFTER * length)
    return SpikeSpan(top, start - length // 4, stop + 1 + length // 4)


def _ends_first_climb(values: Floats, at: int, step_s: float) -> bool:
    """A cover's burst is as pointed as a spike, but tops one steady climb from ambient pressure."""
    foot, half = (extent(values, at, share * values[at])[0] for share in (_AMBIENT_SHARE, 0.5))
    first = values[: foot + 1].max() < _BODY_SHARE * values[at]
    return bool(first and _WIDEST_S / step_s < at - foot < _STEADY_CLIMB_RATIO * (at - half + 1))


def _bridged(values: Floats, spike: SpikeSpan) -> Floats:
    """Replace the spike by a parabola through its flanks, or a line where they are uneven."""
    start, stop = max(1, spike.start), min(len(values) - 1, spike.stop)
    arm = max(3, stop - start)
    flanks = np.r_[max(0, start - arm) : start, stop : min(len(values), stop + arm)]
    parabola = np.polynomial.Polynomial.fit(flanks, values[flanks], 2)
    misfit = float(np.std(values[flanks] - parabola(flanks)))
    bridged = values.copy()
    if misfit < 2 * noise_sigma(values[flanks]) + _FOOT_SHARE * values[flanks].max():
        bridged[start:stop] = parabola(np.arange(start, stop))
    else:
        bridged[start:stop] = np.linspace(values[start - 1], values[stop], stop - start)
    return bridged
