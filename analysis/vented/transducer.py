"""What one transducer says of a vented explosion."""

import math
from dataclasses import replace

import numpy as np

from rigdaq.analysis.conditioning.filters import block_means, extent, noise_sigma, prominent
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.analysis.vented.oscillations import find_oscillations
from rigdaq.analysis.vented.peaks import burst_peak, split_spikes, without_repeats
from rigdaq.analysis.vented.prepare import Signal, condition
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
    faithful,
    filter_bank,
    local_cubic,
    top_near,
)
from rigdaq.core.measured import Flag, Measured
from rigdaq.core.units import BAR_PA

_FEWEST_SAMPLES = 16
_PEAK_SHARE = 0.1  # of Pmax: how far a peak must stand above the troughs beside it
_MOST_PEAKS = 12
_RINGING_HZ = 1000.0  # anything faster is taken for the transducer's own ringing
_CURVE_POINTS = 4000

_LEAST_RISE_PA = 200.0
_LEAST_RISE_SIGMAS = 8.0
_SURE_RISE_PA = 2000.0  # beyond any drift
_FEWEST_PEAK_SAMPLES = 6

NO_SIGNAL = Flag("no-signal", "It is empty or constant. Check its wiring.")
NO_RISE = Flag("no-ignition", "Its pressure does not rise above its noise and drift.")


def analyze_transducer(trace: PressureTrace, options: VentedOptions) -> VentedPressure:
    bare = VentedPressure(
        False, trace.location, trace.position_m, flags=trace.flags, processing=trace.processing
    )
    if len(trace.times_s) < _FEWEST_SAMPLES or np.ptp(trace.gauge_pa) == 0:
        return replace(bare, flags=(*trace.flags, NO_SIGNAL))
    whole = condition(trace)
    signal, spikes = split_spikes(whole)
    share = trace.calibration_share
    highest_pa = float(trace.gauge_pa.max())
    bare = replace(
        bare,
        highest_sample=_bar(
            highest_pa, math.hypot(2 * signal.noise_pa, signal.floor_pa), share, "barg"
        ),
        initial_pressure=_initial(signal),
        hum_hz=signal.hum_hz,
    )
    rough = _rough(signal)
    at = int(rough.values.argmax())
    height_pa = float(rough.values[at])
    if not stands_out(signal, rough):
        flags = (*trace.flags, *signal.flags, NO_RISE)
        return replace(bare, flags=flags, curve=_curve(whole, rough.half_width))
    left, right = extent(rough.values, at, height_pa / 2)
    width = min(right - left + 1, 3 * (at - left + 1))
    oscillations = find_oscillations(signal, height_pa)
    shortest_s, longest_s = _windows_s(width * signal.step_s, oscillations, options.window_s)
    bank = filter_bank(signal, shortest_s, longest_s)
    curve = faithful(bank, 0.02 * height_pa)
    detailed = faithful(bank, 0.002 * height_pa)
    cover_pa = options.cover_burst_gauge_pa if trace.location in ("vessel", None) else None
    tops = _tops(signal, bank, curve, oscillations, cover_pa)
    main = max(tops, key=lambda top: top.value)
    peaks = {
        top: _peak(signal, top, share, kind)
        for top, kind in tops.items()
        if top is main or not any(spike.covers(top.index) for spike in spikes)
    }
    spiking = [_peak(signal, spike.top, share, "spike") for spike in spikes]
    spike = max(spiking, key=lambda peak: peak.pressure.value, default=None)
    flags = (*trace.flags, *signal.flags, *doubts(trace, signal, curve, width), *spike_flag(spike))
    return replace(
        bare,
        ignited=True,
        lower_bound=any(flag.code in ("clipped", "unfinished") for flag in flags),
        pmax=peaks[main].pressure,
        pmax_time=peaks[main].time,
        spike=spike,
        dpdt_max=_steepest(signal, shortest_s, longest_s, share),
        impulse=_impulse(whole, curve, share),
        peaks=tuple(sorted([*peaks.values(), *spiking], key=lambda peak: peak.time.value)),
        oscillations=tuple(oscillations),
        window_s=(2 * main.half_width + 1) * signal.step_s,
        flags=flags,
        curve=_curve(whole, min([detailed.half_width, *(one.top.half_width for one in spikes)])),
    )


def _rough(signal: Signal) -> Filtered:
    """Smoothed just enough for the explosion's height and width to show, where it has any."""
    filtered = local_cubic(signal, round(0.5e-3 / signal.step_s))
    while (
        filtered.values.max() < 25 * filtered.noise and filtered.half_width * signal.step_s < 0.01
    ):
        longer = local_cubic(signal, 2 * filtered.half_width)
        if longer.half_width == filtered.half_width:
            break
        if filtered.values.max() / filtered.noise > max(8, longer.values.max() / longer.noise):
            break
        filtered = longer
    return filtered


def _windows_s(
    width_s: float, oscillations: list[Oscillation], fixed_s: float | None
) -> tuple[float, float]:
    if fixed_s is not None:
        return fixed_s, fixed_s
    ringing_s = [3.5 / o.frequency.value for o in oscillations if o.frequency.value > _RINGING_HZ]
    return min(max([min(width_s / 30, 1e-3), *ringing_s]), width_s), width_s


def _tops(
    signal: Signal,
    bank: list[Filtered],
    curve: Filtered,
    oscillations: list[Oscillation],
    cover_pa: float | None,
) -> dict[Top, PeakKind | None]:
    values = curve.values
    drop = max(_PEAK_SHARE * float(values.max()), 7 * curve.noise)
    crests = prominent(values, drop)
    found = without_repeats(crests, signal.times_s, values, oscillations, drop)
    found = sorted((at for at in found if values[at] > drop), key=lambda at: -values[at])
    kinds: dict[int, PeakKind | None] = dict.fromkeys([int(values.argmax()), *found[:_MOST_PEAKS]])
    if cover_pa and (burst := burst_peak(curve, cover_pa, list(kinds))) is not None:
        kinds[burst] = "burst"
    tops: dict[Top, PeakKind | None] = {}
    for at, kind in kinds.items():
        left, right = extent(values, at, values[at] - 3 * curve.noise - 0.01 * values[at])
        tops[top_near(bank, at, max(1, min(at - left, right - at)))] = kind
    return tops


def _peak(signal: Signal, top: Top, share: float, kind: PeakKind | None) -> VentedPeak:
    time = Measured(float(signal.times_s[top.index]), top.index_uncertainty * signal.step_s, "s")
    uncertainty_pa = math.hypot(top.uncertainty, _zero_pa(signal), signal.floor_pa)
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


def _steepest(signal: Signal, shortest_s: float, longest_s: float, share: float) -> Measured:
    if signal.jittery and shortest_s < longest_s:
        shortest_s = max(shortest_s, longest_s / 2)  # an error in time looks like a steep slope
    bank = filter_bank(signal, shortest_s, longest_s, slope=True)
    clear = next(
        (filtered for filtered in bank if filtered.values.max() > 12 * filtered.noise), bank[-1]
    )
    top = top_near(bank[bank.index(clear) :], int(clear.values.argmax()), clear.half_width)
    return _bar(top.value, top.uncertainty, share, "bar/s")


def _impulse(whole: Signal, curve: Filtered, share: float) -> Measured:
    """The pressure above its initial level, integrated over the explosion with its spikes."""
    height_pa = float(curve.values.max())
    raised = np.flatnonzero(curve.values >= min(height_pa, max(0.05 * height_pa, 6 * curve.noise)))
    margin = (raised[-1] - raised[0]) // 2
    start = max(extent(curve.values, raised[0], 0.0)[0], raised[0] - 2 * margin)
    stop = min(extent(curve.values, raised[-1], 0.0)[1], raised[-1] + margin) + 1
    inside = slice(start, stop)
    area = float(whole.rise_pa[inside][curve.values[inside] > 0].sum()) * whole.step_s
    scatter_pa = 2 * whole.noise_pa / math.sqrt(stop - start)
    zero_pa = math.hypot(_zero_pa(whole), scatter_pa, whole.floor_pa / 2)
    # Where the explosion ends is a matter of judgement, so its low tails count as doubtful.
    core = float(np.maximum(curve.values[raised[0] : raised[-1] + 1], 0).sum()) * whole.step_s
    doubt = math.hypot(zero_pa * float(stop - start) * whole.step_s, area - core)
    return _bar(area, doubt, share, "bar s")


def _curve(whole: Signal, half_width: int) -> VentedCurve:
    """At full detail from shortly before the rise until well after the top."""
    filtered = local_cubic(whole, half_width)
    top = int(filtered.values.argmax())
    first = int(
        np.argmax(
            filtered.values
            >= min(filtered.values[top], 0.1 * filtered.values[top] + 5 * filtered.noise)
        )
    )
    spark = int(np.searchsorted(whole.times_s, 0.0))
    lead = max(top - first, min(first - spark, 10 * (top - first)), 50)
    shown = slice(max(0, first - 2 * lead), top + 6 * lead)
    width = max(1, len(whole.times_s[shown]) // _CURVE_POINTS)
    times_s, values = (block_means(one[shown], width) for one in (whole.times_s, filtered.values))
    return VentedCurve(times_s, values + whole.offset_pa, filtered.noise, whole.floor_pa)


def stands_out(signal: Signal, rough: Filtered) -> bool:
    """A small rise must also fall again, or be over quickly, as drift does not."""
    values = rough.values
    top = int(values.argmax())
    height_pa = float(values[top] - (0.0 if signal.quiet_samples else values[: top + 1].min()))
    least_pa = max(_LEAST_RISE_PA, _LEAST_RISE_SIGMAS * rough.noise)
    if min(height_pa, values[top]) < max(least_pa, signal.adc_step_pa * (signal.noise_pa > 0)):
        return False
    if values[top] - values[top:].min() > max(least_pa, 0.5 * values[top]):
        return True
    quick = top - extent(values, top, 0.2 * values[top])[0] < 0.25 * len(values)
    return height_pa > (_SURE_RISE_PA / 4 if quick else _SURE_RISE_PA)


def doubts(trace: PressureTrace, signal: Signal, curve: Filtered, peak_samples: int) -> list[Flag]:
    flags = []
    if _is_clipped(trace, signal):
        message = "The input saturated: its highest pressure is only a lower bound."
        flags.append(Flag("clipped", message))
    if peak_samples < _FEWEST_PEAK_SAMPLES:
        message = "Its main peak has few samples, and may be higher. Record at a higher rate."
        flags.append(Flag("undersampled", message))
    if trace.location != "dump" and curve.values[-1] > 0.5 * curve.values.max():
        message = (
            "The pressure is still high at the end: the record was cut short, or the vent stayed "
            "shut. Pmax and the impulse may be too low."
        )
        flags.append(Flag("unfinished", message))
    return flags


def spike_flag(spike: VentedPeak | None) -> list[Flag]:
    if spike is None:
        return []
    message = (
        f"A spike reached {spike.pressure.value:.3g} barg at {spike.time.value * 1e3:.1f} ms. "
        "Pmax leaves it out, but the vessel had to bear it."
    )
    return [Flag("spike", message)]


def _is_clipped(trace: PressureTrace, signal: Signal) -> bool:
    """At the input's limit, or flat on top where noise or a rounded peak would not be."""
    values = trace.gauge_pa
    ceiling = float(values.max())
    at_top = np.flatnonzero(values == ceiling)
    if trace.limits is not None and ceiling >= max(trace.limits) - 1e-3 * np.ptp(trace.limits):
        return len(at_top) > 1
    runs = np.split(at_top, np.flatnonzero(np.diff(at_top) > 1) + 1)
    run = max(runs, key=len)
    if len(run) < 4:
        return False
    if len(run) >= 20 and noise_sigma(values[: run[0]]) > max(
        0.7 * signal.adc_step_pa, 1e-5 * ceiling
    ):
        return True
    # A rounded top that stays within one step falls four steps in half as long again.
    half = len(run) // 2
    beside = values[np.clip([run[0] - half, run[-1] + half], 0, len(values) - 1)]
    return bool(ceiling - beside.min() > 10 * signal.adc_step_pa + 4 * signal.noise_pa)
