"""Whether a vented trace shows an explosion, and what its faults do to the numbers."""

from dataclasses import dataclass, field

import numpy as np

from rigdaq.analysis.conditioning.events import LEAST_RISE_PA, pressure_stands_out, rise_stands_out
from rigdaq.analysis.conditioning.faults import Fault, Faults
from rigdaq.analysis.conditioning.filters import NOISE_SPAN_SIGMAS
from rigdaq.analysis.conditioning.rise import BLAST_PA, find_rise, without_pulses
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import Operation, PressureTrace
from rigdaq.analysis.vented.prepare import PULSE_S, Signal
from rigdaq.analysis.vented.results import VentedPeak
from rigdaq.analysis.vented.smoothing import Filtered, Top
from rigdaq.core.measured import Flag
from rigdaq.core.units import BAR_PA

# Pulses do not decide whether there was an explosion, unless less than this is left without them.
_LASTING_SHARE = 0.1
_BIN_S = PULSE_S / 8
_FALLEN_SHARE = 0.5  # a vented vessel empties, where an air blast or a drifting zero holds
# An igniter's own heat gives a few millibar at once, which then cool away far more slowly.
_IGNITER_PA, _IGNITER_RISE_S, _IGNITER_FALL_TIMES = 2000.0, 3e-3, 5
_BRIEFEST_S, _BRIEFEST_STEPS = 1.5e-3, 4  # no deflagration rises and falls so soon
_GROWTH_RATIO = 1.3  # a flame takes this much longer over the first half of its rise, at least
_LONGEST_FILLING_SHARE = 0.25  # of the record: a dump vessel's rise is over sooner than drift
_FEWEST_PEAK_SAMPLES = 6  # across half its height: with fewer, a bell's top may be 2 % higher
_HIDDEN_SHARE = 0.01  # of Pmax: a gap that may hide more makes it a lower bound
_LONG_GAP_SHARE = 0.1  # of the main peak's width: a longer gap may hide the steepest slope
_RAISED_SHARE = 0.05  # of Pmax: below it, the vessel is at rest

NO_RISE = "Its pressure does not stand out from its noise, interference and drift."


@dataclass
class Quality:
    lower_bound: bool = False
    hidden_pa: float = 0.0  # how much higher the pressure may have been in a gap
    flags: list[Flag] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    processing: list[Operation] = field(default_factory=list)

    def bound(self, flag: Flag) -> None:
        self.lower_bound = True
        message = f"{flag.message} Pmax, dP/dt and the impulse are lower bounds."
        self.flags.append(Flag(flag.code, message, flag.start_s, flag.end_s))


def why_no_explosion(
    trace: PressureTrace, whole: Signal, rough: Filtered, spikes: int, start_s: float
) -> str:
    """Empty where there is one after `start_s`. `rough` lacks so many `spikes` that `whole` has."""
    overview = Samples.of(whole.times_s, rough.values)
    lasting = without_pulses(overview.thinned(_BIN_S), PULSE_S)
    bins = overview.with_values(whole.rise_pa).thinned(_BIN_S)
    # What is left of a train of pulses would pass for an explosion, so the train itself is judged.
    range_pa = float(np.ptp(bins.values))
    pulsed = spikes > 1 or np.ptp(lasting.values) < range_pa / 2
    if pulsed and not pressure_stands_out(bins, range_pa):
        return NO_RISE
    if np.ptp(lasting.values) > _LASTING_SHARE * np.ptp(rough.values):
        overview = lasting
    rise = find_rise(overview, start_s)
    height_pa = min(rise.height_pa, rise.top_pa)
    least_pa = max(LEAST_RISE_PA, NOISE_SPAN_SIGMAS * rough.noise, whole.adc_step_pa)
    if height_pa < least_pa or not rise_stands_out(rise, trace.ignition_known):
        return NO_RISE
    after = overview.between(rise.top_s, np.inf)
    fallen = after.values < rise.top_pa - _FALLEN_SHARE * height_pa
    fall_s = float(after.times_s[fallen.argmax()]) - rise.top_s if fallen.any() else np.inf
    at_spark = not trace.ignition_known or rise.top_s < _IGNITER_RISE_S
    if at_spark and rise.time_s + fall_s < max(_BRIEFEST_S, _BRIEFEST_STEPS * whole.step_s):
        return "It shows only a brief burst, such as spark pick-up."
    if rise.top_pa + whole.offset_pa > BLAST_PA:
        return ""
    if height_pa < _IGNITER_PA and rise.time_s < min(_IGNITER_RISE_S, fall_s / _IGNITER_FALL_TIMES):
        return "Its small rise comes at once, as from the igniter's own heat."
    if trace.location == "dump" and rise.time_s < _LONGEST_FILLING_SHARE * overview.span_s:
        return ""
    middle_s = rise.at_share_s(0.5)
    grows = middle_s - rise.early_s > _GROWTH_RATIO * (rise.late_s - middle_s)
    cut_short = after.times_s[-1] - rise.late_s < rise.time_s and grows
    if fallen.any() or cut_short:
        return ""
    return "Its small rise does not fall again, as from an air blast or a drifting zero."


def hidden_explosion(trace: PressureTrace, faults: Faults) -> Flag | None:
    """Where a trace shows none, one may still lie in a long gap."""
    since_s = 0.0 if trace.ignition_known else float(trace.times_s[0])
    least_s = _LONG_GAP_SHARE * (float(trace.times_s[-1]) - since_s)
    gaps = (gap for gap in faults.gaps if gap.end_s - max(gap.start_s, since_s) > least_s)
    return next((gap.flag for gap in gaps), None)


def judge(
    trace: PressureTrace,
    signal: Signal,
    faults: Faults,
    curve: Filtered,
    peak: Top,
    *,
    peak_samples: int,
    steepest_pa_s: float,
) -> Quality:
    quality = Quality()
    if clipped := faults.clipped:
        quality.bound(clipped.flag)
    if trace.location != "dump" and curve.values[-1] > _FALLEN_SHARE * curve.values.max():
        cause = (
            "The pressure is still high at the end: the record was cut short, or the vent stayed "
            "shut."
        )
        quality.bound(Flag("unfinished", cause))
    _judge_gaps(quality, signal, faults.gaps, curve, peak, peak_samples, steepest_pa_s)
    if peak_samples < _FEWEST_PEAK_SAMPLES:
        message = "Its main peak has few samples, and may be higher. Record at a higher rate."
        quality.flags.append(Flag("undersampled", message))
    _judge_glitches(quality, trace, signal, peak)
    return quality


def _judge_gaps(
    quality: Quality,
    signal: Signal,
    gaps: tuple[Fault, ...],
    curve: Filtered,
    peak: Top,
    peak_samples: int,
    steepest_pa_s: float,
) -> None:
    """At worst, the pressure climbed into a gap and fell out of it at its steepest slope."""
    times_s = signal.times_s
    worst: tuple[float, Fault] | None = None
    for gap in (one for one in gaps if times_s[0] < one.end_s and one.start_s < times_s[-1]):
        message = f"{gap.message} A straight line bridges them."
        quality.processing.append(Operation("mended", message, gap.start_s, gap.end_s))
        sides_pa = np.interp([gap.start_s, gap.end_s], times_s, curve.values)
        length_s = gap.end_s - gap.start_s
        long = length_s > _LONG_GAP_SHARE * peak_samples * signal.step_s
        hidden_pa = float(sides_pa.mean()) + steepest_pa_s * length_s / 2 - peak.value
        raised = sides_pa.max() > _RAISED_SHARE * peak.value
        if not raised and (gap.end_s < times_s[peak.index] or hidden_pa < 0):
            continue
        quality.hidden_pa = max(quality.hidden_pa, hidden_pa)
        if (long or hidden_pa > _HIDDEN_SHARE * peak.value) and (not worst or hidden_pa > worst[0]):
            worst = hidden_pa, gap
    if worst and worst[0] > _HIDDEN_SHARE * peak.value:
        quality.bound(worst[1].flag)
        quality.hidden_pa = 0.0
    elif worst:
        gap = worst[1]
        message = f"{gap.message} A lesser peak, or the steepest slope, may lie there unseen."
        quality.flags.append(Flag("gap", message, gap.start_s, gap.end_s))
    elif quality.processing:
        quality.notes.append("Some samples are missing, where they change no result.")


def _judge_glitches(quality: Quality, trace: PressureTrace, signal: Signal, peak: Top) -> None:
    """A wild sample above the peak may have been a real spike, too brief for the logger."""
    if not signal.glitches:
        return
    raw = Samples.of(trace.times_s, trace.gauge_pa)
    highest_pa, worst = max(
        ((float(raw.between(g.start_s, g.end_s, 1).values.max()), g) for g in signal.glitches),
        key=lambda pair: pair[0],
    )
    count = len(signal.glitches)
    message = f"{count} wild sample{'s were' if count > 1 else ' was'} left out"
    if worst.size > 0 and highest_pa - (signal.initial_pa or 0.0) > peak.value + peak.uncertainty:
        message += (
            f". At {worst.start_s:.5g} s it reads {highest_pa / BAR_PA:.4g} barg, above Pmax: "
            "if that was real, record at a higher rate."
        )
        quality.flags.append(Flag("glitch", message, worst.start_s, worst.end_s))
    else:
        quality.notes.append(f"{message}.")


def spike_flag(spike: VentedPeak) -> Flag:
    time_s = spike.time.value
    message = (
        f"A spike reached {spike.pressure.value:.3g} barg at {time_s * 1e3:.1f} ms. "
        "Pmax leaves it out, but the vessel had to bear it."
    )
    return Flag("spike", message, time_s, time_s)
