"""A trace cut down to its explosion, evenly spaced, without hum, glitches and pick-up."""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import adc_step, block_means, noise_sigma, running_median
from rigdaq.analysis.conditioning.hum import fit_hum
from rigdaq.analysis.conditioning.pickup import pickup_end_s
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.core.measured import Flag, Floats
from rigdaq.core.units import BAR_PA

_FINEST_STEP_S = 20e-6
_MOST_SAMPLES = 200_000
_MARGIN_S = 0.3
_LONGEST_TAIL_S = 1.0  # a dump vessel stays above ambient long after the explosion
_LARGEST_ZERO_ERROR_PA = 10_000.0
_FEWEST_QUIET_SAMPLES = 20
_SPARK_S = 2e-3
_OUTSET_S = 0.2e-3
_STEP_DOUBT = 0.8  # at 95 %, of the difference between two rounded readings
_RANGE_DOUBT = 5e-5  # assumed for hysteresis and local non-linearity, of the input's range
_SLOW_STEP_S = 0.5e-3  # from here on, a pulse of two samples may be a real spike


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
    flags: tuple[Flag, ...]

    @property
    def step_s(self) -> float:
        return float(self.times_s[1] - self.times_s[0])


def condition(trace: PressureTrace) -> Signal:
    window = _explosion_window(trace.times_s, trace.gauge_pa)
    times_s, raw = trace.times_s[window], trace.gauge_pa[window]
    step_pa = adc_step(raw)
    values, flags = _without_glitches(times_s, raw, step_pa, trace.ignition_known)
    flags += _gaps(times_s, values)
    short_s, long_s = np.quantile(np.diff(times_s), [0.25, 0.75])
    jittery = bool(long_s > 2.1 * short_s)
    times_s, values, noise_pa = _evenly_spaced(times_s, values)
    values, hum_hz = _without_hum(times_s, values, noise_pa)
    values = _without_pickup(times_s, values, noise_pa, trace.ignition_known)
    quiet = _quiet_samples(times_s, values, noise_pa, trace.ignition_known)
    initial_pa = float(np.mean(values[:quiet])) if quiet else None
    level_pa = initial_pa or 0.0
    # A vented vessel starts at ambient pressure, so a small reading there is a zero error.
    offset_pa = 0.0 if abs(level_pa) < _LARGEST_ZERO_ERROR_PA else level_pa
    range_pa = float(np.ptp(trace.limits)) if trace.limits else 0.0
    floor_pa = float(np.hypot(_STEP_DOUBT * step_pa, _RANGE_DOUBT * range_pa))
    return Signal(
        times_s, values - level_pa, offset_pa, initial_pa, quiet, noise_pa, step_pa, floor_pa,
        hum_hz, jittery, tuple(flags),
    )  # fmt: skip


def _without_hum(times_s: Floats, values: Floats, noise_pa: float) -> tuple[Floats, float | None]:
    hum = fit_hum(times_s, values, max(0.1 * noise_pa, 1e-4 * float(np.ptp(values))))
    if hum is None:
        return values, None
    cleaned = values - hum.at_samples(times_s)
    # The vessel itself may ring near 50 Hz, but only mains hum is there from the start.
    start = slice(max(8, int(np.searchsorted(times_s, times_s[0] + 0.04))))
    with_hum, without = (np.ptp(np.quantile(one[start], [0.25, 0.75])) for one in (values, cleaned))
    if without > 1.05 * with_hum + 0.5 * noise_pa:
        return values, None
    return cleaned, hum.frequency_hz


def _explosion_window(times_s: Floats, values: Floats) -> slice:
    step_s = float(times_s[-1] - times_s[0]) / len(times_s)
    if len(values) < 5000:
        return slice(None)
    width = int(np.clip(1e-3 / step_s, 1, len(values) // 1000))
    means = running_median(block_means(values, width), 1)
    bins_s = times_s[::width][: len(means)]
    sizes = np.abs(means - np.median(means[: len(means) // 50]))
    top = int(means.argmax())
    active_s = bins_s[sizes >= min(0.05 * sizes[top] + 5 * noise_sigma(means), sizes[top])]
    top_s = float(bins_s[top])
    low = np.flatnonzero(sizes[:top] < 0.05 * sizes[top])
    reach_s = max(_LONGEST_TAIL_S, 10 * (top_s - float(bins_s[low[-1] if len(low) else 0])))
    start_s = max(float(active_s[0]), top_s - reach_s)
    end_s = min(float(active_s[-1]), top_s + reach_s)
    margin_s = max(_MARGIN_S, top_s - start_s, 50 * step_s)
    start, stop = np.searchsorted(times_s, [start_s - margin_s, end_s + margin_s])
    return slice(start, stop) if stop - start >= 100 else slice(None)


def _without_glitches(
    times_s: Floats, values: Floats, step_pa: float, ignition_known: bool
) -> tuple[Floats, list[Flag]]:
    """Replace one or two samples that stand far out of a signal that is calm on both sides."""
    half = 1 if times_s[-1] - times_s[0] >= _SLOW_STEP_S * (len(times_s) - 1) else 2
    medians = running_median(values, half)
    sizes = np.abs(values - medians)
    found = np.flatnonzero(sizes > 8 * max(noise_sigma(values), step_pa / 2))
    aside = np.array([-half - 2, -half - 1, -half, half, half + 1, half + 2])
    around = values[np.clip(found[:, None] + aside, 0, len(values) - 1)]
    found = found[sizes[found] > 2 * np.ptp(around, axis=1)]
    mended = values.copy()
    mended[found] = medians[found]
    if ignition_known:
        found = found[np.abs(times_s[found]) > _SPARK_S]  # pick-up there is no fault
    if len(found) == 0:
        return mended, []
    worst = found[sizes[found].argmax()]
    message = (
        f"{len(found)} stray sample(s) were left out, the worst of {values[worst] / BAR_PA:.4g} "
        f"barg at {times_s[worst]:.4f} s."
    )
    return mended, [Flag("glitch", message)]


def _gaps(times_s: Floats, values: Floats) -> list[Flag]:
    steps_s = np.diff(times_s)
    raised = np.maximum(values[1:], values[:-1]) - values[0] > 0.2 * (values.max() - values[0])
    during_s = np.where(raised, steps_s, 0.0)
    if during_s.max() < 8 * np.median(steps_s):
        return []
    at = int(during_s.argmax())
    span = f"{times_s[at]:.4f} to {times_s[at + 1]:.4f} s"
    return [Flag("gap", f"Samples are missing from {span}: a peak may lie there unseen.")]


def _evenly_spaced(times_s: Floats, values: Floats) -> tuple[Floats, Floats, float]:
    """The times, the values and the noise of one of them."""
    steps_s = np.diff(times_s)
    noise_pa = max(noise_sigma(values), 1e-9 * float(np.ptp(values)), 1e-12)
    if steps_s.max() > 1.01 * steps_s.min():
        high = values[1:] >= (values[1:].max() + np.median(values)) / 2
        step_s = min(float(np.median(steps_s)), float(np.median(steps_s[high])))
        count = int(min(round((times_s[-1] - times_s[0]) / step_s) + 1, 8 * len(values)))
        even_s = np.linspace(times_s[0], times_s[-1], max(count, len(values) // 2, 8))
        times_s, values = even_s, np.interp(even_s, times_s, values)
    finest = min(round(_FINEST_STEP_S / (times_s[1] - times_s[0])), len(values) // 1000)
    width = max(1, finest, len(values) // _MOST_SAMPLES)
    means = block_means(values, width)
    return block_means(times_s, width), means, max(noise_pa / width**0.5, noise_sigma(means))


def _quiet_samples(times_s: Floats, values: Floats, noise_pa: float, ignition_known: bool) -> int:
    """How many samples at the start lie before the spark, or else are level; possibly none."""
    before = int(np.searchsorted(times_s, 0.0)) - 1
    if ignition_known and before >= _FEWEST_QUIET_SAMPLES:
        return before
    width = max(1, len(values) // 2000)
    means = running_median(block_means(values, width), 3)
    height_pa = float(means.max() - means[0])
    count = width * int(np.argmax(means - means[0] >= 0.3 * height_pa)) // 2
    count = count if height_pa > 8 * noise_pa / width**0.5 else len(values) // 8
    while count >= _FEWEST_QUIET_SAMPLES:
        levels = [np.median(part) for part in np.array_split(values[:count], 4)]
        if np.ptp(levels) <= 0.002 * height_pa + 8 * noise_pa / count**0.5:
            return count
        count //= 2
    return 0


def _without_pickup(
    times_s: Floats, values: Floats, noise_pa: float, ignition_known: bool
) -> Floats:
    """Without an ignition time, pick-up is a first burst that starts at full size and dies away."""
    step_s = float(times_s[1] - times_s[0])
    moves = np.abs(values - values[0])
    first = int(np.argmax(moves > max(7 * noise_pa, 0.03 * moves.max())))
    spark_s = (
        0.0 if ignition_known else float(times_s[first if first > _OUTSET_S / step_s + 1 else 0])
    )
    end_s = pickup_end_s(times_s, values, spark_s - step_s / 2)
    end_s += (end_s - spark_s) / 2  # its tail goes on below the noise, where means still see it
    start, stop = np.searchsorted(times_s, [spark_s - 1.5 * step_s, end_s])
    if stop <= start or stop >= len(values):
        return values
    after_pa = float(np.mean(values[stop : stop + max(1, round(_OUTSET_S / step_s))]))
    before_pa = float(np.mean(values[max(0, start - 50) : start])) if start else after_pa
    sizes = np.abs(values[start:stop] - before_pa)
    if sizes[: max(3, round(_OUTSET_S / step_s))].max() < 0.5 * sizes.max():
        return values
    cleaned = values.copy()
    cleaned[start:stop] = np.linspace(before_pa, after_pa, stop - start)
    return cleaned
