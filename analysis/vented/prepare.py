"""A trace cut down to its explosion, evenly spaced, without hum, glitches and pick-up."""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.faults import Fault, find_wild, glitch_operations
from rigdaq.analysis.conditioning.filters import adc_step, block_means, noise_sigma, running_median
from rigdaq.analysis.conditioning.hum import find_hum
from rigdaq.analysis.conditioning.pickup import find_pickup, pickup_operation
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import Operation, PressureTrace
from rigdaq.core.measured import Floats

_FINEST_STEP_S = 20e-6  # follows a spike of 0.1 ms
_MOST_SAMPLES = 200_000
_MARGIN_S = 0.3  # beside the explosion: enough cycles to measure the hum
_LONGEST_TAIL_S = 1.0  # a dump vessel stays above ambient long after the explosion
_ACTIVE_SHARE = 0.05  # of the highest pressure: less is no part of the explosion
_LARGEST_ZERO_ERROR_PA = 10_000.0  # a vented vessel starts at ambient, so less is a zero error
_FEWEST_QUIET_SAMPLES = 20
_LEVEL_SHARE = 0.002  # of the height: a start that moves less is level
_HUM_BIN_S = 0.5e-3
_PULSE_S = 4e-3  # a median over twice this does not see pick-up
_AT_REST_PA = 2000.0  # a burst that stands on no more than this is pick-up, and no spike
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
    first_s, raised_s = _first_moves_s(samples)
    bins = samples.binned(_HUM_BIN_S)
    quiet = bins.between(-np.inf, (bins.times_s[0] + first_s) / 2)
    if trace.ignition_known and bins.index(0.0) > len(quiet) / 2:
        quiet = bins.between(-np.inf, -bins.step_s)
    least_pa = max(0.1 * noise_pa, 1e-4 * float(np.ptp(samples.values)))
    if hum := find_hum(bins, least_pa, [quiet], bins.span_s):
        samples = samples.with_values(samples.values - hum.at_samples(samples.times_s))
        done.append(hum.operation)
    bursts_s = find_pickup(samples, 0.0 if trace.ignition_known else None, raised_s)
    samples = _bridged(samples, bursts_s, max(1, round(_HUM_BIN_S / 2 / samples.step_s)))
    glitches = find_wild(samples)
    samples = _bridged(samples, [(one.start_s, one.end_s) for one in glitches])
    sparks_s = bursts_s + [(-_PULSE_S / 2, _PULSE_S / 2)] * trace.ignition_known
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
    if len(samples) < 5000:
        return samples
    step_s = samples.span_s / len(samples)
    width = int(np.clip(1e-3 / step_s, 1, len(samples) // 1000))
    means = running_median(block_means(samples.values, width), 1)
    bins_s = samples.times_s[::width][: len(means)]
    rises = means - np.median(means[: len(means) // 50])
    sizes = np.abs(rises)
    top = int(means.argmax() if rises.max() > _ACTIVE_SHARE * sizes.max() else means.argmin())
    least = _ACTIVE_SHARE * sizes[top]
    active_s = bins_s[sizes >= min(least + 5 * noise_sigma(means), sizes[top])]
    top_s, low = float(bins_s[top]), np.flatnonzero(sizes[:top] < least)
    reach_s = max(_LONGEST_TAIL_S, 10 * (top_s - float(bins_s[low[-1] if len(low) else 0])))
    start_s = max(float(active_s[0]), top_s - reach_s)
    end_s = min(float(active_s[-1]), top_s + reach_s)
    margin_s = max(_MARGIN_S, top_s - start_s, 50 * step_s)
    around = samples.between(start_s - margin_s, end_s + margin_s)
    return around if len(around) >= 100 else samples


def _bridged(samples: Samples, spans_s: list[tuple[float, float]], beside: int = 1) -> Samples:
    """Each span becomes a straight line between the means of so many samples `beside` it."""
    values = samples.values.copy() if spans_s else samples.values
    merged: list[list[int]] = []
    for start_s, end_s in spans_s:
        start, stop = samples.index(start_s), int(np.searchsorted(samples.times_s, end_s, "right"))
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(stop, merged[-1][1])
        else:
            merged.append([start, stop])
    for start, stop in merged:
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
    finest = min(round(_FINEST_STEP_S / (times_s[1] - times_s[0])), len(values) // 1000)
    width = max(1, finest, len(values) // _MOST_SAMPLES)
    if width > 1:
        times_s, values = block_means(times_s, width), block_means(values, width)
        done.append(Operation("averaged", f"The samples were averaged in blocks of {width}."))
    return Samples.of(times_s, values), max(noise_pa / width**0.5, noise_sigma(values))


def _first_moves_s(samples: Samples) -> tuple[float, float]:
    """When the pressure first moves for good, and when it has clearly left its rest."""
    bins = samples.thinned(max(_HUM_BIN_S, samples.span_s / 4000))
    lasting = running_median(bins.values, round(min(_PULSE_S, bins.span_s / 25) / bins.step_s))
    moves = np.abs(lasting - np.median(lasting[: 1 + len(lasting) // 50]))
    # Hum is still in the signal, and may be a tenth of a small explosion.
    hum_pa = float(np.ptp(lasting[: bins.index(bins.times_s[0] + 0.02) + 1]))
    least_pa = min(0.1 * moves.max() + hum_pa, 0.5 * moves.max())
    raised = moves >= max(least_pa, hum_pa + min(_AT_REST_PA, 0.1 * float(np.ptp(samples.values))))
    first_s = float(bins.times_s[np.argmax(moves >= least_pa)])
    return first_s, float(bins.times_s[raised.argmax()]) if raised.any() else np.inf


def _quiet_samples(samples: Samples, noise_pa: float, ignition_known: bool) -> int:
    """How many samples at the start lie before the spark, or else are level; possibly none."""
    values, before = samples.values, samples.index(0.0) - 1
    if ignition_known and before >= _FEWEST_QUIET_SAMPLES:
        return before
    width = max(1, len(values) // 2000)
    means = running_median(block_means(values, width), 3)
    moves = np.abs(means - means[0])
    height_pa = float(moves.max())
    count = width * int(np.argmax(moves >= 0.3 * height_pa)) // 2
    count = count if height_pa > 8 * noise_pa / width**0.5 else len(values) // 8
    while count >= _FEWEST_QUIET_SAMPLES:
        levels = [np.median(part) for part in np.array_split(values[:count], 4)]
        if np.ptp(levels) <= _LEVEL_SHARE * height_pa + 8 * noise_pa / count**0.5:
            return count
        count //= 2
    return 0
