"""Deciding, probe by probe, whether a flame arrived, and if so when."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rigdaq.analysis.conditioning.events import LEAST_CLEARNESS, burn_end_s
from rigdaq.analysis.conditioning.faults import at_rail, find_gaps, find_wild, glitch_operations
from rigdaq.analysis.conditioning.filters import (
    STEP_SIGMA,
    block_means,
    noise_sigma,
    running_median,
)
from rigdaq.analysis.conditioning.pickup import pickup_operation
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import Operation, PressureTrace
from rigdaq.analysis.flame.onset import LONGEST_LEAD_IN_S, Onset, RiseSamples, fit_onset
from rigdaq.analysis.flame.probe import Overview, Probe, ProbeRise, read_clean, read_probe
from rigdaq.core.measured import Flag
from rigdaq.recording.model import Channel

# A bead's rise, in kelvin and as a share of the other probes'. Compression in a vented vessel
# gives a few tens of kelvin, and up to a tenth of what a flame gives.
_FAINT_K, _NEGLIGIBLE_K = 25.0, 3.0
_FAINT_SHARE, _COMPRESSION_SHARE, _NEGLIGIBLE_SHARE = 0.2, 0.1, 0.04
_BLAST_K = 100.0  # more than a dust rig's air blast warms the gas
_HOTTEST_K = 2000.0  # a larger reading has been amplified, and says nothing of the temperature
_LEAST_ADC_STEPS = 3.0  # a level between two steps flickers by one
_LEAST_LASTING_STEPS = 10.0  # on a quiet pulse probe, each step of a drift starts as sharply
_KELVIN_PER_UNIT = {
    "v": 1 / 41e-6, "mv": 1 / 41e-3, "uv": 1 / 41, "\u03bcv": 1 / 41,  # type K, unamplified
    "k": 1.0, "c": 1.0, "°c": 1.0, "degc": 1.0, "f": 1 / 1.8, "°f": 1 / 1.8, "degf": 1 / 1.8,
}  # fmt: skip
_SPARK_COINCIDENCE_S = 0.3e-3  # pulses this close on most probes are the spark's
_MOST_PROBES_SHARE = 0.6
_USUAL_QUANTILE = 0.75  # of like probes' rises: many may have seen only compression
_FEWEST_STEPS = 3  # two may be broken wires

_NOT_REACHED = Flag(
    "not-reached", "No rise stands out from what it did before: no flame, or a dead probe."
)
_NO_ONSET = Flag("no-onset", "It changes with no clear onset, as by compression or drift.")
_COMPRESSION = Flag("compression", "Its warming follows the pressure, so no flame reached it.")
_TOO_SMALL = Flag("too-small", "Its rise is too small to be a flame's.")
_JUMP = Flag("open-circuit", "It jumps faster than a bead can warm. Check for a broken wire.")
_ABRUPT = Flag("abrupt", "It steps faster than a bead can warm, as all the probes do in turn.")
_FAINT = Flag("faint", "Its rise is small for a flame. Check the pick.")

_NOISE_BIN_S = 0.25e-3  # longer than an amplifier's filter remembers
_NOISE_SAMPLES = 30  # give the noise to an eighth
_LEAST_NOISE_SHARE = 2e-4  # of the height: no model is trusted further
_DITHER_STEPS = 0.4  # with less noise, the converter's steps stay in every mean
_LEAD_IN_S, _LEAD_IN_TIMES = 0.01, 16  # read before a rise: this, and so many of its steep parts
_MARGIN_SAMPLES = 16
_FOOT_SHARE = 0.1  # of a step's height: a sample below it has not begun to rise
_SAMPLING_SHARE = 0.25  # of a sample: no fit is trusted to place an onset more finely
_GAP_SAMPLES = 5  # missing at the onset: fewer are within its interval
_FEWEST_SAMPLES, _FEWEST_PULSE_SAMPLES = 5, 3  # in a rise, for a fit of three terms

Start = Literal["sharp", "distinct", "vague"]

_POOR_FIT = 2.5  # residuals over the noise: a flickering flame gives up to 2
# The slope before an onset over that after it. Compression gathers pace from the spark on: over a
# quarter of that time, even a fifth power gives 0.37. A flame comes out of a quiet signal.
_STEADY_SLOPE_RATIO, _SHARP_SLOPE_RATIO = 0.3, 0.12
_SPELL_SHARE, _SPELL_STEPS = 0.25, 2.5  # that quarter, and two samples at least for a slope
_TURN_SIGMAS = 4  # by which the two slopes must differ
_STEEPEST_LEAD_IN = 0.6  # of the rise's own slope: beyond it, the rise had already begun
_SHORTEST_LEAD_IN = 0.04  # of the steep part: with less, a slow rise cannot be told from drift
# Of the steep part. A flame's onset is known more closely, and the foot of a smooth hump, which a
# fine bead makes of a pressure peak, is not.
_VAGUEST_ONSET = 0.25

_COMPARED_POINTS, _FEWEST_COMPARED = 400, 12  # the fewest are three for each term of the fit
_COMPARED_TIMES = 6  # of the steep part, on each side: a bead has settled by then
_TEMPERATURE_EXPONENT = 0.28  # (gamma - 1) / gamma of the unburnt gas
_LAGS_S = np.geomspace(0.5e-3, 1.0, 32)  # of beads, from the finest wire to a sheathed one
_FOLLOWING_SHARE = 0.012  # of the rise's height: a lagged pressure fits no flame's rise as well
_FOLLOWING_SIGMAS = 1.5  # the pressure brings noise of its own


@dataclass(frozen=True)
class Detection:
    time_s: float | None  # on the file's own axis
    uncertainty_s: float = 0.0
    flags: tuple[Flag, ...] = ()
    processing: tuple[Operation, ...] = ()  # on the file's own axis


def detect_arrivals(
    channels: list[Channel], ignition_s: float | None, pressure: PressureTrace | None
) -> list[Detection]:
    zero_s, until_s = 0.0, math.inf
    if pressure is not None and pressure.ignition_known:
        zero_s = ignition_s or 0.0
        until_s = zero_s + burn_end_s(pressure)
    probes = [read_probe(channel, ignition_s, until_s) for channel in channels]
    if ignition_s is None and (spark_s := _common_pulse_s(probes)) is not None:
        probes = [read_probe(channel, spark_s, until_s) for channel in channels]
    stepping = _stepping_in_turn(probes)
    return [
        _with_processing(
            stepping.get(probe) or _judge(probe, _usual_height(probe, probes), pressure, zero_s),
            probe,
        )
        for probe in probes
    ]


def _with_processing(detection: Detection, probe: Probe) -> Detection:
    done = [probe.overview.hum.operation] if probe.overview and probe.overview.hum else []
    if probe.pickup_s is not None and probe.pickup_s[0] < probe.pickup_s[1]:
        done.append(pickup_operation(*probe.pickup_s))
    return replace(detection, processing=(*done, *detection.processing))


def _common_pulse_s(probes: list[Probe]) -> float | None:
    """A pulse on probes at different places at once is the spark's pick-up, not a flame."""
    pulses = [
        (probe.first_pulse_s, probe.channel.position_m)
        for probe in probes
        if probe.first_pulse_s is not None
    ]
    first_s = min((time_s for time_s, _ in pulses), default=0.0)
    places = {place for time_s, place in pulses if time_s - first_s < _SPARK_COINCIDENCE_S}
    common = len(places) >= max(2, _MOST_PROBES_SHARE * len(pulses))
    return first_s - _SPARK_COINCIDENCE_S if common else None


def _stepping_in_turn(probes: list[Probe]) -> dict[Probe, Detection]:
    """Wires do not all break in turn: such steps come of fast sensors, or of a trigger circuit."""
    risen = [
        (probe, probe.overview, probe.rise)
        for probe in probes
        if probe.overview and probe.rise and not probe.is_pulse
        if probe.rise.height * _kelvin_per_unit(probe.channel) >= _FAINT_K
    ]
    tallest = max((rise.height for _, _, rise in risen), default=0.0)
    risen = [one for one in risen if one[2].height >= _NEGLIGIBLE_SHARE * tallest]
    if len(risen) < _FEWEST_STEPS or not all(probe.jumps for probe, _, _ in risen):
        return {}
    steps = {one[0]: Detection(*_time_step(*one), (_ABRUPT,)) for one in risen}
    return steps if len({one.time_s for one in steps.values()}) == len(steps) else {}


def _usual_height(probe: Probe, probes: list[Probe]) -> float:
    heights = sorted(
        other.rise.height
        for other in probes
        if other.rise is not None
        and not other.jumps
        and (other.channel.kind, other.channel.unit) == (probe.channel.kind, probe.channel.unit)
    )
    return heights[int(_USUAL_QUANTILE * len(heights))] if heights else 0.0


def _judge(
    probe: Probe, usual_height: float, pressure: PressureTrace | None, zero_s: float
) -> Detection:
    overview, rise = probe.overview, probe.rise
    if dead := probe.dead:
        at_limit = probe.channel.limits is not None and at_rail(dead.size, probe.channel.limits)
        return Detection(None, flags=(Flag("saturated" if at_limit else "dead", dead.message),))
    if overview is None or rise is None:
        return Detection(None, flags=(_NOT_REACHED,))
    lasts = probe.is_pulse and not rise.falls_back
    if rise.height < (_LEAST_LASTING_STEPS if lasts else _LEAST_ADC_STEPS) * overview.adc_step:
        return Detection(None, flags=(_NOT_REACHED,))
    if probe.jumps:
        return Detection(None, flags=(_JUMP,))
    kelvin, share = rise.height * _kelvin_per_unit(probe.channel), rise.height / usual_height
    least_share = _COMPRESSION_SHARE if kelvin < _FAINT_K else _NEGLIGIBLE_SHARE
    if kelvin < _NEGLIGIBLE_K or (share < least_share and not _FAINT_K < kelvin < _HOTTEST_K):
        return Detection(None, flags=(_TOO_SMALL,))
    faint = kelvin < _FAINT_K or share < _FAINT_SHARE
    timing = _time_rise(probe, overview, rise)
    # A pulse may start as softly as it likes: compression does not reach such a probe.
    pulse = probe.is_pulse and rise.falls_back and rise.clearness > 2 * LEAST_CLEARNESS
    accepted = ("sharp",) if faint else ("sharp", "distinct")
    if timing is not None and not (timing.start in accepted or (pulse and not faint)):
        timing = None
    # A slow bead's answer to a pressure peak looks like a flame's, but for its start.
    blast = probe.spark_s is None and kelvin < _BLAST_K  # which starts as sharply as a flame
    unsure = not probe.is_pulse and (timing is None or faint or timing.start != "sharp" or blast)
    if unsure and pressure is not None and _follows_pressure(overview, rise, pressure, zero_s):
        return Detection(None, flags=(_COMPRESSION,))
    if timing is None:
        return Detection(None, flags=(_NO_ONSET,))
    flags = timing.flags + ((_FAINT,) if faint else ())
    return Detection(timing.time_s, timing.uncertainty_s, flags, timing.processing)


def _kelvin_per_unit(channel: Channel) -> float:
    """Infinite where unknown. An amplifier only makes a rise look larger, and so less faint."""
    if channel.kind != "thermocouple":
        return math.inf
    return _KELVIN_PER_UNIT.get(channel.unit.casefold().replace(" ", ""), math.inf)


@dataclass(frozen=True)
class Timing:
    time_s: float
    uncertainty_s: float
    start: Start
    flags: tuple[Flag, ...]
    processing: tuple[Operation, ...]


def _time_rise(probe: Probe, overview: Overview, rise: ProbeRise) -> Timing | None:
    """None where the rise starts with the record or the spark, and so has no onset."""
    samples, mended = _samples(probe, overview, rise)
    if len(samples.times_s) < 2 * _FEWEST_SAMPLES:
        return None
    knee_s, end_s = rise.knee_s, rise.end_s
    fewest = _FEWEST_PULSE_SAMPLES if probe.is_pulse else _FEWEST_SAMPLES
    onset = fit_onset(samples, knee_s, max(end_s, knee_s + (fewest + 0.5) * overview.sample_s))
    if onset is None:
        return None
    blind_s, flags = _blindness(samples, onset.time_s, end_s, overview.sample_s)
    first_s = float(overview.times_s[0]) if probe.spark_s is None else probe.spark_s
    spark_s = first_s if probe.pickup_s is None else max(first_s, probe.pickup_s[0])
    if onset.time_s - onset.uncertainty_s - blind_s <= spark_s:
        return None
    start = _judge_start(samples, rise, onset, onset.time_s - spark_s)
    blurred = onset.uncertainty_s > _VAGUEST_ONSET * rise.steep_s + overview.sample_s
    if onset.misfit > _POOR_FIT:
        flags.append(Flag("poor-fit", "Its rise does not start as a probe's does. Check the pick."))
        start = "distinct" if start == "sharp" else "vague"
    elif start == "distinct" and blurred and not probe.is_pulse:
        start = "vague"
    # A quiet level may lie anywhere in its step: up to half of one from the middle.
    steps_s = 0.5 * samples.least_error / STEP_SIGMA / rise.slope
    uncertainty_s = math.hypot(onset.uncertainty_s, blind_s, steps_s)
    return Timing(onset.time_s, uncertainty_s, start, tuple(flags), mended)


def _time_step(probe: Probe, overview: Overview, rise: ProbeRise) -> tuple[float, float]:
    """The time and uncertainty of a rise too quick to fit: between the samples at its foot."""
    margin_s = 2 * overview.bin_s
    raw = read_clean(probe.channel, overview, rise.knee_s - margin_s, rise.end_s + margin_s)
    times_s, values = raw.times_s, raw.values
    shares = rise.sign * (values - values[0]) / rise.height
    half = max(1, int(np.argmax(shares >= 0.5)))
    foot = int(np.flatnonzero(shares[:half] < _FOOT_SHARE)[-1])
    return float(times_s[foot : foot + 2].mean()), float(times_s[half] - times_s[foot])


def _blindness(
    samples: RiseSamples, onset_s: float, end_s: float, sample_s: float
) -> tuple[float, list[Flag]]:
    """The uncertainty that comes of having no samples just at the onset."""
    at, end = np.searchsorted(samples.times_s, [onset_s, end_s])
    # The fit cannot see an onset within a gap, and may place it on either side.
    near_s = samples.times_s[[max(0, at - 2), min(at + 1, len(samples.times_s) - 1)]]
    for gap in find_gaps(Samples.of(samples.times_s, samples.values)):
        length_s = gap.end_s - gap.start_s
        if gap.start_s < near_s[1] and near_s[0] < gap.end_s and length_s > _GAP_SAMPLES * sample_s:
            reach_s = max(onset_s - gap.start_s, gap.end_s - onset_s)
            return reach_s, [Flag("gap", "Samples are missing or spoilt at its onset.")]
    if end - at < _FEWEST_SAMPLES:
        message = "Its rise has few samples. Record at a higher rate."
        return sample_s, [Flag("undersampled", message)]
    return _SAMPLING_SHARE * sample_s, []


def _samples(
    probe: Probe, overview: Overview, rise: ProbeRise
) -> tuple[RiseSamples, tuple[Operation, ...]]:
    margin_s = _MARGIN_SAMPLES * overview.sample_s + overview.bin_s
    lead_s = min(LONGEST_LEAD_IN_S, _LEAD_IN_S + _LEAD_IN_TIMES * rise.steep_s) + rise.steep_s
    raw = read_clean(
        probe.channel, overview, rise.knee_s - lead_s - margin_s, rise.end_s + margin_s
    )
    if probe.pickup_s is not None:
        start_s, end_s = probe.pickup_s
        raw = raw.without(start_s - overview.sample_s, end_s - overview.sample_s / 2)
    glitches = find_wild(raw.between(-np.inf, rise.end_s))
    for glitch in glitches:
        raw = raw.without(glitch.start_s, glitch.end_s)
    before = raw.between(-np.inf, rise.knee_s, at_least=_NOISE_SAMPLES).values
    width = min(round(_NOISE_BIN_S / overview.sample_s), len(before) // _NOISE_SAMPLES)
    noise = max(noise_sigma(before, width), _LEAST_NOISE_SHARE * rise.height)
    dithered = noise_sigma(before) > _DITHER_STEPS * overview.adc_step
    stairs = 0.0 if dithered else STEP_SIGMA * overview.adc_step
    samples = RiseSamples(raw.times_s, rise.sign * raw.values, noise, stairs, overview.hum)
    return samples, glitch_operations(glitches)


def _judge_start(
    samples: RiseSamples, rise: ProbeRise, onset: Onset, since_spark_s: float
) -> Start:
    """Sharp: at once much of its steepest slope. Distinct: a corner that compression lacks."""
    step_s = float(np.median(np.diff(samples.times_s)))
    if not _has_quiet_lead_in(samples, rise, onset.time_s, step_s):
        return "vague"
    turns = sharp = False
    longest_s = min(_SPELL_SHARE * since_spark_s, 2 * rise.steep_s)
    for share in (1, 0.5, 0.25):
        spell_s = max(share * longest_s, _SPELL_STEPS * step_s)
        before, before_error = _slope(samples, onset.time_s - spell_s, onset.time_s)
        after, after_error = _slope(samples, onset.time_s, onset.time_s + spell_s)
        error = math.hypot(before_error, after_error)
        allowed = _STEADY_SLOPE_RATIO**share * after - error
        if after - before > _TURN_SIGMAS * error and before < allowed:
            turns = True
            sharp |= before < _SHARP_SLOPE_RATIO * after and after > 0.5 * rise.slope
    return "sharp" if sharp else "distinct" if turns else "vague"


def _has_quiet_lead_in(
    samples: RiseSamples, rise: ProbeRise, onset_s: float, step_s: float
) -> bool:
    """Medians judge its slope, since what is left of the pick-up may lie in it."""
    start, stop = np.searchsorted(samples.times_s, [onset_s - rise.steep_s - 8 * step_s, onset_s])
    if stop < 3 or stop * step_s < _SHORTEST_LEAD_IN * rise.steep_s:
        return False
    parts = np.array_split(np.arange(min(start, stop - 3), stop), 3)
    times_s = np.array([samples.times_s[part].mean() for part in parts])
    levels = np.array([np.median(samples.values[part]) for part in parts])
    allowed = _TURN_SIGMAS * math.hypot(samples.noise / len(parts[0]) ** 0.5, samples.least_error)
    return bool(
        np.all(np.diff(levels) < _STEEPEST_LEAD_IN * rise.slope * np.diff(times_s) + allowed)
    )


def _slope(samples: RiseSamples, start_s: float, end_s: float) -> tuple[float, float]:
    """The least-squares slope and its standard error, which is infinite without samples."""
    start, stop = np.searchsorted(samples.times_s, [start_s, end_s])
    times_s, values = samples.times_s[start:stop], samples.values[start:stop]
    if len(times_s) < 2 or times_s[0] == times_s[-1]:
        return 0.0, math.inf
    centred_s = times_s - times_s.mean()
    spread = float(centred_s @ centred_s)
    error = math.hypot(samples.noise / spread**0.5, samples.least_error / (end_s - start_s))
    return float(centred_s @ values) / spread, error


def _follows_pressure(
    overview: Overview, rise: ProbeRise, trace: PressureTrace, zero_s: float
) -> bool:
    """Whether the rise is a lagged copy of the pressure, or of the temperature that it gives.

    The trace's times count from `zero_s` on the file's axis.
    """
    reach_s = _COMPARED_TIMES * rise.steep_s + _LEAD_IN_S
    inside = (overview.times_s > rise.knee_s - reach_s) & (overview.times_s < rise.end_s + reach_s)
    width = max(1, int(inside.sum()) // _COMPARED_POINTS)
    half = int(np.clip(rise.steep_s / 4 / overview.bin_s, 3, 20))  # to leave pick-up out
    values = block_means(running_median(overview.values, half)[inside], width) * rise.sign
    times_s = block_means(overview.times_s[inside], width) - zero_s
    if min(len(values), len(trace.times_s)) < _FEWEST_COMPARED:
        return False
    gauge_pa = running_median(np.interp(times_s, trace.times_s, trace.gauge_pa), 2)
    ratio = np.maximum(1 + gauge_pa / trace.ambient_abs_pa, 0.0)
    since_s = times_s - times_s[0]
    least = np.inf
    for driver in (ratio, ratio**_TEMPERATURE_EXPONENT):
        for lag_s in _LAGS_S:
            decay = np.exp(-since_s / lag_s)
            lagged = np.convolve(driver - driver[0], decay)[: len(driver)]
            # The bead may still be answering what went before the window.
            design = np.column_stack([lagged, np.ones_like(decay), since_s, decay])
            factors = np.linalg.lstsq(design, values)[0]
            if factors[0] > 0:
                least = min(least, float(np.std(values - design @ factors)))
    noise = _FOLLOWING_SIGMAS * noise_sigma(values)
    return least < math.hypot(_FOLLOWING_SHARE * rise.height, noise)
