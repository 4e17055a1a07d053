"""What one transducer says of a vented explosion."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.conditioning.faults import Faults, find_dead, find_faults
from rigdaq.analysis.conditioning.filters import block_means, extent, prominent
from rigdaq.analysis.conditioning.rise import BLAST_PA, find_rise
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.analysis.gas import KG_05_RISE_PA
from rigdaq.analysis.vented.oscillations import find_oscillations
from rigdaq.analysis.vented.peaks import SpikeSpan, burst_peak, split_spikes, without_repeats
from rigdaq.analysis.vented.prepare import Signal, prepare
from rigdaq.analysis.vented.quality import (
    NO_RISE,
    hidden_explosion,
    judge,
    spike_flag,
    why_no_explosion,
)
from rigdaq.analysis.vented.results import (
    Oscillation,
    PeakKind,
    VentedCurve,
    VentedOptions,
    VentedPeak,
    VentedPressure,
)
from rigdaq.analysis.vented.smoothing import (
    Filtered,
    Top,
    clear_of_noise,
    faithful,
    filter_bank,
    local_cubic,
    top_near,
)
from rigdaq.core.measured import Flag, Measured
from rigdaq.core.units import BAR_PA

_FEWEST_SAMPLES = 16  # three of the shortest windows
_PEAK_SHARE = 0.1  # of Pmax: how far a peak must stand above the troughs beside it
_PEAK_SIGMAS = 7  # and how far in noise, whose own crests reach 6
_MOST_PEAKS = 12
_CROWN_SHARE, _CROWN_SIGMAS = 0.01, 3  # so near a peak's top, another window may put it
_ROUGH_HALF_WIDTHS_S = (0.5e-3, 0.01)  # of the first look, for the explosion's height and width
_WIDEST_CLIMBS = 3  # a peak that falls slowly is no wider than this, for its smoothing
_LEAST_CERTAINTY = 1.5  # times its own uncertainty: a small peak that is lower proves nothing
_SLOPE_SIGMAS = 12  # in a noisier slope, the steepest point may be one of noise
_RINGING_HZ = 1000.0  # anything faster is taken for the transducer's own ringing
_RINGING_CYCLES = 3.5  # a window this long passes under 2 % of it
_SHORTEST_WINDOW_SHARE = 1 / 30  # of the main peak's width
# Of the height: how far the curve may lie from the samples, to find peaks in and to be drawn.
_PEAKS_TOLERANCE, _DRAWN_TOLERANCE = 0.02, 0.002
_TAIL_SHARE = 0.05  # of the height: the impulse of what lies lower counts as uncertain
_OVER_SMOOTHED_SHARE = 0.02  # of Pmax: a window that loses more is flagged
_CURVE_POINTS = 4000


@dataclass(frozen=True, eq=False)
class _Smoothed:
    """What one range of windows makes of a signal."""

    bank: list[Filtered]
    curve: Filtered
    tops: dict[Top, PeakKind | None]
    slopes: list[Filtered]
    steepest: Top

    @property
    def highest(self) -> Top:
        return max(self.tops, key=lambda top: top.value)


def analyze_transducer(trace: PressureTrace, options: VentedOptions) -> VentedPressure:
    result = VentedPressure(
        None, trace.location, trace.position_m, flags=trace.flags, processing=trace.processing
    )
    raw = Samples.of(trace.times_s, trace.gauge_pa)
    if dead := find_dead(raw, trace.limits, _FEWEST_SAMPLES):
        return _flagged(result, Flag("no-signal", dead.message))
    whole = prepare(trace)
    noise_pa = math.hypot(2 * whole.noise_pa, whole.floor_pa)
    result = replace(
        result,
        highest_sample=_bar(float(raw.values.max()), noise_pa, trace.calibration_share, "barg"),
        initial_pressure=_initial(whole),
        hum_hz=whole.hum_hz,
        processing=(*trace.processing, *whole.processing),
    )
    # A spike stands on an explosion. Where none is left without it, it may be one itself.
    bridged, pulses = split_spikes(whole)
    for signal, spikes in [(bridged, pulses), (whole, [])] if pulses else [(whole, pulses)]:
        rough = clear_of_noise(signal, *_ROUGH_HALF_WIDTHS_S)
        # Faults are sought among the readings, and the explosion among the rises above their start.
        readings = Samples.of(signal.times_s, rough.values + (signal.initial_pa or 0.0))
        sparked = trace.ignition_known and readings.index(0.0) < len(readings) - 2
        start_s = 0.0 if sparked else float(readings.times_s[0])
        faults = find_faults(trace, find_rise(readings, start_s))
        if fault := faults.dead or faults.inverted:
            return _flagged(result, fault.flag)
        if not (reason := why_no_explosion(trace, whole, rough, len(spikes), start_s)):
            found = _measured(result, trace, (whole, signal), spikes, rough, faults, options)
            if found is not None:
                return found
    result = replace(result, curve=_curve(trace, whole, rough.half_width, None))
    if gap := hidden_explosion(trace, faults):
        return _flagged(result, gap)
    return _flagged(replace(result, ignited=False), Flag("no-ignition", reason or NO_RISE))


def _flagged(result: VentedPressure, flag: Flag) -> VentedPressure:
    return replace(result, flags=(*result.flags, flag))


def _measured(
    result: VentedPressure,
    trace: PressureTrace,
    signals: tuple[Signal, Signal],  # with its spikes, and without
    spikes: list[SpikeSpan],
    rough: Filtered,
    faults: Faults,
    options: VentedOptions,
) -> VentedPressure | None:
    """None where a small peak proves no higher than its own uncertainty."""
    (whole, signal), share = signals, trace.calibration_share
    at = int(rough.values.argmax())
    height_pa = float(rough.values[at])
    left, right = extent(rough.values, at, height_pa / 2)
    width = min(right - left + 1, _WIDEST_CLIMBS * (at - left + 1))
    oscillations = find_oscillations(signal, height_pa)
    cover_pa = options.cover_burst_gauge_pa if trace.location in ("vessel", None) else None
    windows_s = _windows_s(width * signal.step_s, oscillations)
    smoothed = automatic = _smoothed(signal, windows_s, height_pa, oscillations, cover_pa)
    if automatic.highest.value < min(BLAST_PA, _LEAST_CERTAINTY * automatic.highest.uncertainty):
        return None
    quality = judge(
        trace, signal, faults, automatic.curve, automatic.highest,
        peak_samples=width, steepest_pa_s=automatic.steepest.value,
    )  # fmt: skip
    kg_05 = _kg_05(signal, automatic, faults, options, share)
    if options.window_s is not None:
        fixed = _smoothed(signal, (options.window_s,) * 2, height_pa, oscillations, cover_pa)
        smoothed = _reaching(fixed, automatic)
        if kg_05 and (own := _kg_05(signal, fixed, faults, options, share)):
            apart = abs(own.value - kg_05.value) + (kg_05.uncertainty or 0.0)
            kg_05 = replace(own, uncertainty=max(own.uncertainty or 0.0, apart))
        else:
            kg_05 = None
        if smoothed.highest.value < (1 - _OVER_SMOOTHED_SHARE) * automatic.highest.value:
            unflattened = _peak(signal, automatic.highest, share, None).pressure
            message = f"The window flattens the peak. Without --window, Pmax is {unflattened}."
            quality.flags.append(Flag("over-smoothed", message))
    main = smoothed.highest
    peaks = {
        top: _peak(signal, top, share, kind, quality.hidden_pa * (top is main))
        for top, kind in smoothed.tops.items()
        if top is main or not any(spike.covers(top.index) for spike in spikes)
    }
    spiking = [_peak(signal, spike.top, share, "spike") for spike in spikes]
    spike = max(spiking, key=lambda peak: peak.pressure.value, default=None)
    drawn = faithful(smoothed.bank, _DRAWN_TOLERANCE * height_pa)
    half_width = min([drawn.half_width, *(one.top.half_width for one in spikes)])
    steepest = smoothed.steepest
    slope = next(one for one in smoothed.slopes if one.half_width == steepest.half_width)
    return replace(
        result,
        ignited=True,
        lower_bound=quality.lower_bound,
        pmax=peaks[main].pressure,
        pmax_time=peaks[main].time,
        spike=spike,
        dpdt_max=_bar(steepest.value, steepest.uncertainty, share, "bar/s"),
        kg_05=kg_05,
        impulse=_impulse(whole, automatic.curve, share),
        peaks=tuple(sorted([*peaks.values(), *spiking], key=lambda peak: peak.time.value)),
        oscillations=tuple(oscillations),
        window_s=(2 * main.half_width + 1) * signal.step_s,
        flags=(*result.flags, *quality.flags, *([spike_flag(spike)] if spike else [])),
        notes=tuple(quality.notes),
        processing=(
            *result.processing,
            *quality.processing,
            *(one.operation(signal) for one in spikes),
        ),
        curve=_curve(trace, whole, half_width, slope),
    )


def _windows_s(width_s: float, oscillations: list[Oscillation]) -> tuple[float, float]:
    frequencies_hz = [one.frequency.value for one in oscillations]
    ringing_s = [_RINGING_CYCLES / one for one in frequencies_hz if one > _RINGING_HZ]
    shortest_s = min(_SHORTEST_WINDOW_SHARE * width_s, 1 / _RINGING_HZ)
    return min(max([shortest_s, *ringing_s]), width_s), width_s


def _smoothed(
    signal: Signal,
    windows_s: tuple[float, float],
    height_pa: float,
    oscillations: list[Oscillation],
    cover_pa: float | None,
) -> _Smoothed:
    shortest_s, longest_s = windows_s
    bank = filter_bank(signal, shortest_s, longest_s)
    curve = faithful(bank, _PEAKS_TOLERANCE * height_pa)
    if signal.jittery:
        shortest_s = max(shortest_s, longest_s / 2)  # an error in time looks like a steep slope
    slopes = filter_bank(signal, shortest_s, longest_s, slope=True)
    clear = next((s for s in slopes if s.values.max() > _SLOPE_SIGMAS * s.noise), slopes[-1])
    steepest = top_near(slopes[slopes.index(clear) :], int(clear.values.argmax()), clear.half_width)
    return _Smoothed(
        bank, curve, _tops(signal, bank, curve, oscillations, cover_pa), slopes, steepest
    )


def _reaching(fixed: _Smoothed, automatic: _Smoothed) -> _Smoothed:
    """A window of the user's may flatten the trace, so its intervals span the automatic ones."""

    def spanning(top: Top, other: Top) -> Top:
        apart = abs(other.value - top.value) + other.uncertainty
        late = abs(other.index - top.index) + other.index_uncertainty
        return replace(
            top,
            uncertainty=max(top.uncertainty, apart),
            index_uncertainty=max(top.index_uncertainty, late),
        )

    def nearest(top: Top) -> Top:
        if top is fixed.highest:
            return automatic.highest
        return min(automatic.tops, key=lambda other: abs(other.index - top.index))

    tops = {spanning(top, nearest(top)): kind for top, kind in fixed.tops.items()}
    return replace(fixed, tops=tops, steepest=spanning(fixed.steepest, automatic.steepest))


def _tops(
    signal: Signal,
    bank: list[Filtered],
    curve: Filtered,
    oscillations: list[Oscillation],
    cover_pa: float | None,
) -> dict[Top, PeakKind | None]:
    values = curve.values
    drop = max(_PEAK_SHARE * float(values.max()), _PEAK_SIGMAS * curve.noise)
    crests = prominent(values, drop)
    found = without_repeats(crests, signal.times_s, values, oscillations, drop)
    found = sorted((at for at in found if values[at] > drop), key=lambda at: -values[at])
    kinds: dict[int, PeakKind | None] = dict.fromkeys([int(values.argmax()), *found[:_MOST_PEAKS]])
    if cover_pa and (burst := burst_peak(curve, cover_pa, list(kinds))) is not None:
        kinds[burst] = "burst"
    tops: dict[Top, PeakKind | None] = {}
    for at, kind in kinds.items():
        crown_pa = (1 - _CROWN_SHARE) * values[at] - _CROWN_SIGMAS * curve.noise
        left, right = extent(values, at, crown_pa)
        tops[top_near(bank, at, max(1, min(at - left, right - at)))] = kind
    return tops


def _peak(
    signal: Signal, top: Top, share: float, kind: PeakKind | None, hidden_pa: float = 0.0
) -> VentedPeak:
    time = Measured(float(signal.times_s[top.index]), top.index_uncertainty * signal.step_s, "s")
    uncertainty_pa = math.hypot(top.uncertainty, _zero_pa(signal), signal.floor_pa, hidden_pa)
    return VentedPeak(time, _bar(top.value + signal.offset_pa, uncertainty_pa, share, "barg"), kind)


def _bar(pascals: float, uncertainty_pa: float, share: float, unit: str) -> Measured:
    return Measured(pascals / BAR_PA, math.hypot(uncertainty_pa, share * pascals) / BAR_PA, unit)


def _initial(signal: Signal) -> Measured | None:
    if signal.initial_pa is None:
        return None
    return _bar(signal.initial_pa, math.hypot(_zero_pa(signal), signal.floor_pa), 0, "barg")


def _zero_pa(signal: Signal) -> float:
    """The scatter of the level before the explosion."""
    return 2 * signal.noise_pa / math.sqrt(signal.quiet_samples or 1)


def _kg_05(
    signal: Signal, smoothed: _Smoothed, faults: Faults, options: VentedOptions, share: float
) -> Measured | None:
    """From the slope where the rise first passes 0.5 bar, if it was seen to."""
    passed = smoothed.curve.values >= KG_05_RISE_PA
    at = int(passed.argmax())
    time_s = float(signal.times_s[at])
    unseen = [*faults.gaps, *filter(None, [faults.clipped])]
    if not (at and options.volume_m3) or any(f.start_s <= time_s <= f.end_s for f in unseen):
        return None
    slope = top_near(smoothed.slopes, at, 0)
    # An error of calibration or zero moves the level, and the slope is another there.
    shift_pa = math.hypot(share * KG_05_RISE_PA, signal.floor_pa, 2 * smoothed.curve.noise)
    near = int(np.argmax(smoothed.curve.values >= KG_05_RISE_PA - shift_pa))
    used = next(one for one in smoothed.slopes if one.half_width == slope.half_width)
    uncertainty = math.hypot(slope.uncertainty, slope.value - used.values[min(near, at - 1)])
    return options.kg(slope.value, uncertainty, share) if slope.value > 0 else None


def _impulse(whole: Signal, curve: Filtered, share: float) -> Measured:
    """The pressure above its initial level, integrated over the explosion with its spikes."""
    height_pa = float(curve.values.max())
    raised = np.flatnonzero(
        curve.values >= min(height_pa, max(_TAIL_SHARE * height_pa, _PEAK_SIGMAS * curve.noise))
    )
    margin = (raised[-1] - raised[0]) // 2
    start = max(extent(curve.values, raised[0], 0.0)[0], raised[0] - 2 * margin)
    stop = min(extent(curve.values, raised[-1], 0.0)[1], raised[-1] + margin) + 1
    inside = slice(start, stop)
    area = float(whole.rise_pa[inside][curve.values[inside] > 0].sum()) * whole.step_s
    scatter_pa = 2 * whole.noise_pa / math.sqrt(stop - start)
    zero_pa = math.hypot(_zero_pa(whole), scatter_pa, whole.floor_pa / 2)
    # Where the explosion ends is a matter of judgement, so its low tails count as uncertain.
    core = float(np.maximum(curve.values[raised[0] : raised[-1] + 1], 0).sum()) * whole.step_s
    uncertainty = math.hypot(zero_pa * float(stop - start) * whole.step_s, area - core)
    return _bar(area, uncertainty, share, "bar s")


def _curve(
    trace: PressureTrace, whole: Signal, half_width: int, slope: Filtered | None
) -> VentedCurve:
    """At full detail from shortly before the rise until well after the top."""
    drawn = local_cubic(whole, half_width)
    slope = slope or local_cubic(whole, half_width, slope=True)
    values, top = drawn.values, int(drawn.values.argmax())
    least_pa = _PEAK_SHARE * values[top] + _PEAK_SIGMAS * drawn.noise
    first = int(np.argmax(values >= min(values[top], least_pa)))
    spark = int(np.searchsorted(whole.times_s, 0.0))
    lead = max(top - first, min(first - spark, 10 * (top - first)), 50)
    shown = slice(max(0, first - 2 * lead), top + 6 * lead)
    width = max(1, len(whole.times_s[shown]) // _CURVE_POINTS)
    return VentedCurve(
        block_means(whole.times_s[shown], width),
        block_means(values[shown], width) + whole.offset_pa,
        block_means(slope.values[shown], width),
        drawn.noise,
        whole.floor_pa,
        (whole.initial_pa or 0.0) - whole.offset_pa,
        trace.calibration_share,
        trace.droop.slope_uncertainty_pa_s(1.0) if trace.droop else 0.0,
    )
