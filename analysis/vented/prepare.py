"""A trace cut down to its explosion, evenly spaced, without hum, glitches and pick-up."""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.faults import Fault, find_wild, glitch_operations
from rigdaq.analysis.conditioning.filters import (
    LEAST_NOISE_SHARE,
    NOISE_SPAN_SIGMAS,
    adc_step,
    block_means,
    noise_sigma,
    running_median,
    starting_level,
)
from rigdaq.analysis.conditioning.hum import HUM_BIN_S, find_hum
from rigdaq.analysis.conditioning.pickup import find_pickup, pickup_operation
from rigdaq.analysis.conditioning.rise import overview_of
from rigdaq.analysis.conditioning.samples import Samples, runs
from rigdaq.analysis.conditioning.trace import Operation, PressureTrace
from rigdaq.core.measured import Floats

_FINEST_STEP_S = 20e-6  # follows a spike of 0.1 ms
_MOST_SAMPLES = 200_000
_SHORT_RECORD_SAMPLES = 5000  # nothing is gained by cutting a shorter one
_SEARCH_BIN_S, _FEWEST_BINS = 1e-3, 1000
_MARGIN_S, _MARGIN_SAMPLES = 0.3, 50  # beside the explosion: enough to measure hum and noise
_LONGEST_TAIL_S, _LONGEST_TAIL_CLIMBS = 1.0, 10  # a dump vessel stays above ambient far longer
_ACTIVE_SHARE, _ACTIVE_SIGMAS = 0.05, 5  # of the height, and in noise: less is no part of the event
_LARGEST_ZERO_ERROR_PA = 10_000.0  # a vented vessel starts at ambient, so less is a zero error
_FEWEST_QUIET_SAMPLES = 20
_RISEN_SHARE = 0.3  # of the height: the quiet start is sought in the first half of the time to it
_LEVEL_SHARE = 0.002  # of the height: a start that moves less is level
PULSE_S = 4e-3  # pick-up is over sooner, and the peak of a cover's burst is not
_SPARK_S = 2e-3  # a wild sample so near the ignition is the spark's
# A burst that stands on less than this, or this share of the range, is pick-up and no spike.
_AT_REST_PA, _AT_REST_SHARE = 2000.0, 0.1
_STEP_UNCERTAINTY = 0.8  # at 95 %, of the difference between two rounded readings, in steps
_RANGE_UNCERTAINTY = 5e-5  # assumed for hysteresis and local non-linearity, of the input's range
_JITTER_RATIO = 2.1  # of the steps' quartiles: more than one rounded digit of time explains


@dataclass(frozen=True, eq=False)
class Signal:
    times_s: Floats
    rise_pa: Floats  # above the level before the explosion
    offset_pa: float  # gauge pressure is the rise plus this
    initial_pa: float | None  # as read, where the trace starts quietly
    quiet_samples: int  # at the start
    noise_pa: float
    adc_step_pa: float
    floor_pa: float  # the uncertainty of a rise that no averaging removes
    hum_hz: float | None
    jittery: bool  # the times were irregular, as those read from a printed plot are
    glitches: tuple[Fault, ...]  # that were left out, apart from the spark's own
    processing: tuple[Operation, ...]

    @property
    def step_s(self) -> float:
        return float(self.times_s[1] - self.times_s[0])


def prepare(trace: PressureTrace) -> Signal:
    raw = _about_explosion(Samples.of(trace.times_s, trace.gauge_pa))
    step_pa = adc_step(raw.values)
    jittery = False
    if not raw.is_even:
        short_s, long_s = np.quantile(np.diff(raw.times_s), [0.25, 0.75])
        jittery = bool(long_s > _JITTER_RATIO * short_s)
    done: list[Operation] = []
    samples, noise_pa = _evenly_spaced(raw, done)
    raised_s = _raised_s(samples)
    bins = samples.binned(HUM_BIN_S)
    quiet = bins.between(-np.inf, (bins.times_s[0] + min(raised_s, bins.times_s[-1])) / 2)
    least_pa = max(0.1 * noise_pa, LEAST_NOISE_SHARE * float(np.ptp(samples.values)))
    if hum := find_hum(bins, least_pa, [quiet], bins.span_s):
        samples = samples.with_values(samples.values - hum.at_samples(samples.times_s))
        done.append(hum.operation)
    bursts_s = find_pickup(samples, 0.0 if trace.ignition_known else None, raised_s)
    samples = _bridged(samples, bursts_s, max(1, round(HUM_BIN_S / 2 / samples.step_s)))
    glitches = find_wild(samples)
    samples = _bridged(samples, [(one.start_s, one.end_s) for one in glitches])
    sparks_s = bursts_s + [(-_SPARK_S, _SPARK_S)] * trace.ignition_known
    glitches = tuple(g for g in glitches if not any(a <= g.start_s <= b for a, b in sparks_s))
    done += [*(pickup_operation(*span_s) for span_s in bursts_s), *glitch_operations(glitches)]
    count = _quiet_samples(samples, noise_pa, trace.ignition_known)
    initial_pa = float(np.mean(samples.values[:count])) if count else None
    level_pa = initial_pa or 0.0
    offset_pa = 0.0 if abs(level_pa) < _LARGEST_ZERO_ERROR_PA else level_pa
    if level_pa != offset_pa:
        message = f"The reading of {level_pa / 100:.3g} mbar at rest was taken as ambient pressure."
        done.append(Operation("subtracted", message))
    range_pa = float(np.ptp(trace.limits)) if trace.limits else 0.0
    floor_pa = float(np.hypot(_STEP_UNCERTAINTY * step_pa, _RANGE_UNCERTAINTY * range_pa))
    return Signal(
        samples.times_s, samples.values - level_pa, offset_pa, initial_pa, count, noise_pa, step_pa,
        floor_pa, hum.frequency_hz if hum else None, jittery, glitches, tuple(done),
    )  # fmt: skip


def _about_explosion(samples: Samples) -> Samples:
    """A long record is cut to its largest excursion, up or down, and a margin."""
    if len(samples) < _SHORT_RECORD_SAMPLES:
        return samples
    step_s = samples.span_s / len(samples)
    width = int(np.clip(_SEARCH_BIN_S / step_s, 1, len(samples) // _FEWEST_BINS))
    means = running_median(block_means(samples.values, width), 1)
    bins_s = samples.times_s[::width][: len(means)]
    rises = means - starting_level(means)
    sizes = np.abs(rises)
    top = int(means.argmax() if rises.max() > _ACTIVE_SHARE * sizes.max() else means.argmin())
    least = _ACTIVE_SHARE * sizes[top]
    active_s = bins_s[sizes >= min(least + _ACTIVE_SIGMAS * noise_sigma(means), sizes[top])]
    top_s, low = float(bins_s[top]), np.flatnonzero(sizes[:top] < least)
    climb_s = top_s - float(bins_s[low[-1] if len(low) else 0])
    reach_s = max(_LONGEST_TAIL_S, _LONGEST_TAIL_CLIMBS * climb_s)
    start_s = max(float(active_s[0]), top_s - reach_s)
    end_s = min(float(active_s[-1]), top_s + reach_s)
    margin_s = max(_MARGIN_S, top_s - start_s, _MARGIN_SAMPLES * step_s)
    around = samples.between(start_s - margin_s, end_s + margin_s)
    return around if len(around) >= 2 * _MARGIN_SAMPLES else samples


def _bridged(samples: Samples, spans_s: list[tuple[float, float]], beside: int = 1) -> Samples:
    """Each span becomes a straight line between the means of so many samples `beside` it."""
    if not spans_s:
        return samples
    values, spoilt = samples.values.copy(), np.zeros(len(samples), dtype=bool)
    for start_s, end_s in spans_s:
        spoilt[samples.index(start_s) : np.searchsorted(samples.times_s, end_s, "right")] = True
    for start, stop in runs(spoilt):
        sides = [values[max(0, start - beside) : start], values[stop : stop + beside]]
        if levels := [side.mean() for side in sides if len(side)]:
            values[start:stop] = np.linspace(levels[0], levels[-1], stop - start + 2)[1:-1]
    return samples.with_values(values)


def _evenly_spaced(samples: Samples, done: list[Operation]) -> tuple[Samples, float]:
    """The samples, and the noise of one of them."""
    times_s, values = samples.times_s, samples.values
    noise_pa = max(noise_sigma(values), 1e-9 * float(np.ptp(values)), 1e-12)
    if not samples.is_even:
        steps_s = np.diff(times_s)
        high = values[1:] >= (values[1:].max() + np.median(values)) / 2
        step_s = min(samples.step_s, float(np.median(steps_s[high])) if high.any() else np.inf)
        count = int(min(round(samples.span_s / step_s) + 1, 8 * len(values)))
        even_s = np.linspace(times_s[0], times_s[-1], max(count, len(values) // 2, 8))
        times_s, values = even_s, np.interp(even_s, times_s, values)
        message = f"The samples were interpolated at even steps of {even_s[1] - even_s[0]:.3g} s."
        done.append(Operation("corrected", message))
    finest = min(round(_FINEST_STEP_S / (times_s[1] - times_s[0])), len(values) // _FEWEST_BINS)
    width = max(1, finest, len(values) // _MOST_SAMPLES)
    if width > 1:
        times_s, values = block_means(times_s, width), block_means(values, width)
        done.append(Operation("averaged", f"The samples were averaged in blocks of {width}."))
    return Samples.of(times_s, values), max(noise_pa / width**0.5, noise_sigma(values))


def _raised_s(samples: Samples) -> float:
    """When the pressure has clearly left its rest for good; infinite if it never does."""
    overview = overview_of(samples, PULSE_S)
    moves = np.abs(overview.values - starting_level(overview.values))
    at_rest_pa = min(_AT_REST_PA, _AT_REST_SHARE * float(np.ptp(samples.values)))
    raised = moves >= max(at_rest_pa, _AT_REST_SHARE * moves.max())
    return float(overview.times_s[raised.argmax()]) if raised.any() else np.inf


def _quiet_samples(samples: Samples, noise_pa: float, ignition_known: bool) -> int:
    """How many samples at the start lie before the spark, or else are level; possibly none."""
    values, before = samples.values, samples.index(0.0) - 1
    if ignition_known and before >= _FEWEST_QUIET_SAMPLES:
        return before
    width = max(1, len(values) // (2 * _FEWEST_BINS))
    means = running_median(block_means(values, width), 3)
    moves = np.abs(means - means[0])
    height_pa = float(moves.max())
    count = width * int(np.argmax(moves >= _RISEN_SHARE * height_pa)) // 2
    count = count if height_pa > NOISE_SPAN_SIGMAS * noise_pa / width**0.5 else len(values) // 8
    while count >= _FEWEST_QUIET_SAMPLES:
        levels = [np.median(part) for part in np.array_split(values[:count], 4)]
        if np.ptp(levels) <= _LEVEL_SHARE * height_pa + NOISE_SPAN_SIGMAS * noise_pa / count**0.5:
            return count
        count //= 2
    return 0
