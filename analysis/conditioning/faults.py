"""The faults of a sensor and its logger. The finder reports them, and leaves the samples alone.

What a fault does to a result is for each analysis to say. A flame probe may point either way and
may saturate once the flame has come, so it is asked only for `find_dead`, `find_gaps` and
`find_wild`. Glitches are sought apart, once an analysis has chosen its stretch and its bins.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.conditioning.events import LEAST_RISE_PA, rise_stands_out
from rigdaq.analysis.conditioning.filters import (
    LEAST_NOISE_SHARE,
    adc_step,
    block_means,
    noise_sigma,
    robust_sigma,
    starting_level,
)
from rigdaq.analysis.conditioning.glitches import WILD, find_glitches
from rigdaq.analysis.conditioning.hum import HUM_BIN_S, hum_in
from rigdaq.analysis.conditioning.rise import BLAST_PA, Rise, find_rise, overview_of
from rigdaq.analysis.conditioning.samples import Samples, runs
from rigdaq.analysis.conditioning.trace import Operation, PressureTrace
from rigdaq.core.measured import Flag
from rigdaq.core.units import BAR_PA

_FEWEST_SAMPLES = 8
_FEWEST_FOR_NOISE, _ENOUGH_FOR_NOISE = 20, 4000  # samples give it to a sixth, and to 2 %
_LEAD_RISE_TIMES = 5  # before a rise, where the trace is still slow enough to show single steps
_NOISELESS_SHARE = 1e-5  # of the rise: a trace with less noise was computed
_RAIL_SHARE = 1e-3  # of the input's range: a converter's last few steps
_LIVE_SHARE = 0.01  # of the input's range: more than noise lifts a reading off its limit
_ENOUGH_FOR_STEP = 100_000  # samples, to see the converter's smallest step

# An inverted explosion rises only by its under-pressure, which is this share of its height at
# most. Where the fall comes first and is too quick for a pump, the share may be larger.
_UNDER_PRESSURE_SHARE, _QUICK_UNDER_PRESSURE_SHARE = 0.3, 0.8
_SLOWEST_EXPLOSION_S = 2.0
_FALL_SIGMAS = 10  # noise alone spans less

_STRAY_SHARE = 0.05  # of the rise: a sample so far above the top is a glitch's or a spike's
_ONE_RUN_SHARE = 0.7  # of the time at the top: noise frays only the ends of a single cut
_CHANCE_OF_NOISE = 1e-6  # that noise holds one value for so long, below which it is a limit
_FEWEST_AT_TOP = 3  # two equal samples may straddle any peak
_TAIL_SAMPLES = 400  # after a top, to see whether it is quieter there
# A rounded top that stays within one step falls little more than one in a quarter as long, and
# less in an eighth, where the record ends early.
_FALL_STEPS, _EARLY_FALL_STEPS, _FALL_AWAY_SIGMAS = 2.5, 1.5, 4
# Of the rise, and in this share of its time, before a flat top: a true peak is met more softly.
_LEAST_APPROACH_SHARE, _APPROACH_SHARE = 1e-3, 0.03
_SHORTEST_CUT_SHARE = 0.05  # of the rise time: noise can level a sharp peak for a moment

_BINS_IN_RISE = 100  # a plateau a twentieth as long as the rise still has five
_HUM_MARGIN_S = 0.4  # twenty cycles on each side fix its frequency
# Of the fall after the top. The deep ones serve a noisy trace, and the others a slight cut.
_DEPTHS = np.array([0.85, 0.6, 0.4, 0.2, 0.1, 0.05, 0.025])
_LEAST_DEPTH_SHARE = 0.005  # of the rise: the last of the gas can offset cooling so closely
# Of the time within a depth. The last leaves room for slow cooling.
_MIDDLES = np.array([(0.1, 0.9), (0.2, 0.8), (0.12, 0.55)])
_LEVEL_PARTS = 5  # with three, more sound peaks look level
_LEVEL_SIGMAS = 5  # the range of five noisy means, in all but 4 cases of 1,000
# Of a parabola's sag. A level top may show the first, where a fourth power's five means show 0.1.
# With their noise they must stay under the second, where a parabola's own show 0.64.
_LEVEL_SAG_SHARE, _PEAK_SAG_SHARE = 0.02, 0.4
_TOP_SHARE = 1 / 3  # of the depth: a level stretch further down is a shoulder of the peak

_GAP_STEPS = 1.7  # one lost sample makes two
_UNEVEN_GAP_STEPS = 6  # polled or digitised times scatter by several steps
_REGULAR_SHARE = 0.2  # a clock's steps are this close to the usual one, all but this share of them
_MOST_LISTED = 20  # of gaps, and of glitches

_LEAP_SIGMAS = 14  # a wild sample bends the trace by twice its size, and noise by 2.4 sigma
_CONTEXT_SAMPLES = 20
_ONE_WILD_STEPS = 2.5  # the sound neighbours of one wild sample are two apart
_LONGEST_WILD_S = 0.1e-3  # for a run of several: no transducer follows a briefer pulse


@dataclass(frozen=True)
class Fault:
    code: str
    message: str
    start_s: float
    end_s: float
    size: float = 0.0  # in the samples' unit: how far a glitch stands out, or where a top is cut

    @property
    def flag(self) -> Flag:
        return Flag(self.code, self.message, self.start_s, self.end_s)


@dataclass(frozen=True)
class Faults:
    dead: Fault | None = None
    inverted: Fault | None = None
    clipped: Fault | None = None
    gaps: tuple[Fault, ...] = ()  # the longest ones, in order of time


def find_faults(trace: PressureTrace, rise: Rise) -> Faults:
    """Of a dead or inverted transducer, nothing more is said."""
    raw = Samples.of(trace.times_s, trace.gauge_pa)
    if dead := find_dead(raw if trace.droop is None else trace.droop.readings, trace.limits):
        return Faults(dead=dead)
    if inverted := _find_inverted(rise.overview, in_vessel=trace.location in (None, "vessel")):
        return Faults(inverted=inverted)
    return Faults(
        clipped=find_clipped(trace, rise),
        gaps=tuple(_said_by(gap, trace.processing) for gap in find_gaps(raw)),
    )


def find_dead(
    samples: Samples, limits: tuple[float, float] | None, fewest: int = _FEWEST_SAMPLES
) -> Fault | None:
    values = samples.values
    if len(values) < fewest:
        message = f"Only {len(values)} samples have a value. Check the sensor and the file."
        return Fault("dead-sensor", message, 0.0, 0.0)
    whole_s = float(samples.times_s[0]), float(samples.times_s[-1])
    level = starting_level(values)
    lowest, highest = float(values.min()), float(values.max())
    # A gauge transducer may rest at its lower limit, and still see all that follows.
    if (
        limits
        and at_rail(level, limits)
        and (level > np.mean(limits) or highest - level < _LIVE_SHARE * np.ptp(limits))
    ):
        message = "It is at the input's limit from the start. Check its wiring."
        return Fault("dead-sensor", message, *whole_s, level)
    if lowest == highest:
        return Fault("dead-sensor", "Its reading never changes. Check its wiring.", *whole_s, level)
    return None


def at_rail(level: float, limits: tuple[float, float]) -> bool:
    margin = _RAIL_SHARE * abs(limits[1] - limits[0])
    return not min(limits) + margin < level < max(limits) - margin


def _find_inverted(overview: Samples, *, in_vessel: bool) -> Fault | None:
    values = overview.values
    start_pa, bottom = float(np.median(values[:3])), int(values.argmin())
    fall_pa, rise_pa = start_pa - float(values[bottom]), float(values.max()) - start_pa
    if fall_pa < LEAST_RISE_PA or rise_pa > _QUICK_UNDER_PRESSURE_SHARE * fall_pa:
        return None
    fall = find_rise(overview.with_values(-values), float(overview.times_s[0]))
    recovers = values[bottom:].max() > start_pa - fall_pa / 2
    if rise_pa > _UNDER_PRESSURE_SHARE * fall_pa:
        # A dust vessel is pumped down before its shot, and a fast flow sucks at a duct's wall.
        first = bottom < values.argmax() and fall.time_s < _SLOWEST_EXPLOSION_S
        if not (first and in_vessel and values[-1] < start_pa + rise_pa / 2):
            return None
    large = (
        fall_pa > max(BLAST_PA, _FALL_SIGMAS * noise_sigma(values))
        and rise_pa < _UNDER_PRESSURE_SHARE * fall_pa
    )
    if not (large or (recovers and rise_stands_out(fall, ignition_known=False))):
        return None
    message = (
        f"The reading falls by {fall_pa / BAR_PA:.3g} bar, and hardly rises. The signal may be "
        "inverted (give a negative --scale, as in --scale=-1bar/V), or the record may start after "
        "the peak."
    )
    return Fault("inverted", message, fall.early_s, fall.top_s, fall_pa)


def find_clipped(trace: PressureTrace, rise: Rise) -> Fault | None:
    """From when to when the explosion lay beyond the range of the sensor or its input."""
    raw = Samples.of(trace.times_s, trace.gauge_pa)
    if trace.droop is not None:  # the correction tilts a flat top
        raw = trace.droop.readings
        rise = find_rise(overview_of(raw), 0.0 if trace.ignition_known else None)
    if rise.height_pa <= 0:
        return None
    # The highest crest may not be the first, and all of them count.
    risen = (rise.overview.values - rise.low_pa) / rise.height_pa
    early_s, late_s = (float(rise.overview.times_s[np.argmax(risen > at)]) for at in (0.1, 0.9))
    if early_s < rise.early_s - rise.time_s:
        rise = replace(rise, early_s=early_s, late_s=max(late_s, early_s + rise.time_s))
    # A cut top shows no noise, so that is read before the rise.
    before = raw.between(-np.inf, rise.early_s, _FEWEST_FOR_NOISE)[-_ENOUGH_FOR_NOISE:]
    sigma = robust_sigma(before.roughness())
    onward = raw.between(rise.early_s - _LEAD_RISE_TIMES * rise.time_s, np.inf, 2)
    step = adc_step(onward.values[:_ENOUGH_FOR_STEP])
    limit_pa = np.inf if trace.limits is None else trace.limits[1]
    cut = _cut_flat(raw, rise, limit_pa, sigma, step) or _saturated(
        raw, rise, step * (sigma < step / 2)
    )
    if cut is None:
        return None
    start_s, end_s, level_pa = cut
    message = f"The trace is cut flat at {level_pa / BAR_PA:.3f} barg."
    return Fault("clipped", message, start_s, end_s, level_pa)


def _cut_flat(
    raw: Samples, rise: Rise, limit_pa: float, sigma: float, step: float
) -> tuple[float, float, float] | None:
    """A converter at its limit repeats one value. So does a coarse, quiet one at a true peak."""
    upper = raw.between(rise.early_s, np.inf, at_least=2)
    values = upper.values
    ceiling = float(values.max())
    if ceiling > rise.top_pa + _STRAY_SHARE * rise.height_pa:
        ceiling = rise.top_pa  # a stray sample lies above, or only a spike was cut
    at_top = np.flatnonzero(values >= ceiling - 1e-9 * rise.height_pa)
    at_top = at_top[values[at_top] <= ceiling + 1e-9 * rise.height_pa]
    if len(at_top) < _FEWEST_AT_TOP:
        return None
    cut = float(upper.times_s[at_top[0]]), float(upper.times_s[at_top[-1]]), ceiling
    if ceiling >= limit_pa - _RAIL_SHARE * rise.height_pa:
        return cut
    first, last = int(at_top[0]), int(at_top[-1])
    start, stop = max(runs(values[first : last + 1] == values[first]), key=lambda r: r[1] - r[0])
    # Several crests may be cut, or noise may flicker on a true peak: the widest run is judged.
    if stop - start < _ONE_RUN_SHARE * (last - first + 1):
        first, last = first + start, first + stop - 1
    if len(tail := upper[last + 1 : last + _TAIL_SAMPLES]) > _FEWEST_FOR_NOISE:
        sigma = min(sigma, robust_sigma(tail.roughness()))
    chance_to_stay = min(1.0, 0.5 * step / max(sigma, 1e-9))
    noisy = sigma > _NOISELESS_SHARE * rise.height_pa
    if noisy and chance_to_stay ** (stop - start - 1) < _CHANCE_OF_NOISE:
        return cut
    length = last - first + 1
    reach = min(length // 4 + 1, len(values) - 1 - last)
    steps = _FALL_STEPS if reach > length / 8 else _EARLY_FALL_STEPS
    falls_away = ceiling - values[last + reach] > max(steps * step, _FALL_AWAY_SIGMAS * sigma)
    approach = max(1, min(length // 4, 1 + round(_APPROACH_SHARE * rise.time_s / upper.step_s)))
    least_pa = max(2 * step, _LEAST_APPROACH_SHARE * rise.height_pa)
    arrives = ceiling - values[max(0, first - approach)] > least_pa
    lasts = length > _FEWEST_AT_TOP and length * upper.step_s > _SHORTEST_CUT_SHARE * rise.time_s
    return cut if falls_away and arrives and lasts else None


def _saturated(raw: Samples, rise: Rise, step: float) -> tuple[float, float, float] | None:
    """A saturated transducer or amplifier leaves a flat top with the logger's noise on it.

    Take the time for which the trace is within some depth of its top. Over the middle of that time
    a rounded peak sags as a parabola does, and a pointed or cooling one more. A cut one is level.
    """
    overview = rise.overview
    bins = raw.binned(min(HUM_BIN_S, rise.time_s / _BINS_IN_RISE))
    # Half a cycle of hum bends a short plateau as much as a peak would.
    near = bins.between(rise.early_s - _HUM_MARGIN_S, rise.top_s + _HUM_MARGIN_S, at_least=2)
    if hum := hum_in(near, _NOISELESS_SHARE * rise.height_pa):
        bins = bins.with_values(bins.values - hum.at_samples(bins.times_s))
    quiet = bins.between(-np.inf, rise.early_s - rise.time_s, _FEWEST_FOR_NOISE).values
    lowest_pa = float(overview.between(rise.top_s, np.inf, at_least=1).values.min())
    fall_pa = min(rise.height_pa, rise.top_pa - lowest_pa)
    for depth_pa in fall_pa * _DEPTHS[fall_pa * _DEPTHS > _LEAST_DEPTH_SHARE * rise.height_pa]:
        spells = runs(overview.values > rise.top_pa - depth_pa)
        start, stop = max(spells, key=lambda run: run[1] - run[0], default=(0, len(overview)))
        start_s, end_s = overview.times_s[[start, stop - 1]]
        for shares in _MIDDLES:
            middle = bins.between(*(start_s + shares * (end_s - start_s)))
            if stop == len(overview) or len(middle) < _LEVEL_PARTS:
                continue
            means = [part.mean() for part in np.array_split(middle.values, _LEVEL_PARTS)]
            sag_pa = depth_pa * (middle.span_s / (end_s - start_s + 2 * overview.step_s)) ** 2
            # Slow noise scatters such means as it does before the rise.
            width = min(len(middle) // _LEVEL_PARTS, len(quiet) // _FEWEST_SAMPLES + 1)
            sigma = robust_sigma(np.diff(block_means(quiet, width))) / 2**0.5
            allowed_pa = _LEVEL_SIGMAS * sigma + step / 2 + _LEVEL_SAG_SHARE * sag_pa
            no_peak = np.ptp(means) + sigma + step / 2 < _PEAK_SAG_SHARE * sag_pa
            level_pa = float(np.mean(means))
            is_top = rise.top_pa - level_pa < _TOP_SHARE * depth_pa
            if no_peak and is_top and np.ptp(means) < allowed_pa:
                reached = overview.values >= min(level_pa - allowed_pa, rise.top_pa)
                met_s, left_s = overview.times_s[reached][[0, -1]]
                return float(met_s - overview.step_s), float(left_s), level_pa
    return None


def find_gaps(samples: Samples) -> tuple[Fault, ...]:
    """The longest breaks in the samples' rhythm. A change of rate is none."""
    if len(samples) < 4 or samples.is_even:
        return ()
    steps_s = np.diff(samples.times_s)
    regular = np.mean(np.abs(steps_s / samples.step_s - 1) < _REGULAR_SHARE) > 1 - _REGULAR_SHARE
    long = np.flatnonzero(steps_s > (_GAP_STEPS if regular else _UNEVEN_GAP_STEPS) * samples.step_s)
    around = steps_s[np.clip(long[:, None] + np.arange(-5, 6), 0, len(steps_s) - 1)]
    long = long[steps_s[long] > _GAP_STEPS * np.median(around, axis=1)]
    longest = np.sort(long[np.argsort(-steps_s[long], kind="stable")[:_MOST_LISTED]])
    spans_s = [(float(samples.times_s[at]), float(samples.times_s[at + 1])) for at in longest]
    return tuple(
        Fault("gap", f"Samples are missing from {start_s:.5g} s to {end_s:.5g} s.", start_s, end_s)
        for start_s, end_s in spans_s
    )


def _said_by(gap: Fault, processing: tuple[Operation, ...]) -> Fault:
    for one in processing:
        if one.action == "left-out" and one.start_s and gap.start_s <= one.start_s <= gap.end_s:
            return replace(gap, message=gap.message.replace("missing", "left out"))
    return gap


def find_wild(samples: Samples) -> tuple[Fault, ...]:
    """Samples that leap off the curve and back. Longer excursions are spikes, and may be real."""
    values = samples.values
    sigma = max(noise_sigma(values), adc_step(values) / 2, LEAST_NOISE_SHARE * np.ptp(values))
    leaps = np.flatnonzero(np.abs(np.diff(values, 2)) > _LEAP_SIGMAS * sigma)
    if not len(leaps):
        return ()
    near = samples[max(0, leaps[0] - _CONTEXT_SAMPLES) : leaps[-1] + _CONTEXT_SAMPLES]
    inward_s = samples.step_s / 2
    longest_s = max(_ONE_WILD_STEPS * samples.step_s, _LONGEST_WILD_S)
    return tuple(
        Fault("glitch", "A wild sample was left out.", start_s, end_s, one.size_pa)
        for one in find_glitches(near, sigma)
        if one.kind == WILD and one.end_s - one.start_s < longest_s
        for start_s, end_s in [(one.start_s + inward_s, one.end_s - inward_s)]
    )


def glitch_operations(glitches: Sequence[Fault]) -> tuple[Operation, ...]:
    """The largest of the wild samples, once they have been left out."""
    largest = sorted(glitches, key=lambda one: -abs(one.size))[:_MOST_LISTED]
    return tuple(Operation("left-out", one.message, one.start_s, one.end_s) for one in largest)
