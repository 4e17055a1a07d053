"""The faults of a sensor and its logger. The finder reports them, and leaves the samples alone.

What a fault does to a result is for each analysis to say.
"""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import adc_step, noise_sigma, robust_sigma, running_median
from rigdaq.analysis.conditioning.rise import Rise
from rigdaq.analysis.conditioning.samples import Samples, runs
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.core.measured import Flag
from rigdaq.core.units import BAR_PA

_MOST_BINS = 20_000
_LARGEST_BLAST_PA = 0.2 * BAR_PA


@dataclass(frozen=True)
class Fault:
    code: str
    message: str
    start_s: float
    end_s: float
    size: float = 0.0  # in the samples' unit

    @property
    def flag(self) -> Flag:
        return Flag(self.code, self.message, self.start_s, self.end_s)


@dataclass(frozen=True)
class Faults:
    dead: Fault | None = None
    inverted: Fault | None = None
    clipped: Fault | None = None
    gaps: tuple[Fault, ...] = ()  # in order of time
    glitches: tuple[Fault, ...] = ()  # wild samples


def find_faults(trace: PressureTrace, rise: Rise) -> Faults:
    raw = Samples.of(trace.times_s, trace.gauge_pa)
    whole_s = float(raw.times_s[0]), float(raw.times_s[-1])
    if (flag := _sensor_fault(trace, rise)) is not None:
        fault = Fault(flag.code, flag.message, *whole_s)
        return Faults(inverted=fault) if flag.code == "inverted" else Faults(dead=fault)
    clipped = None
    if rise.height_pa > 0:
        before = raw.between(-np.inf, rise.early_s, at_least=20)
        sigma = robust_sigma(before[-4000:].roughness())
        step = adc_step(raw.between(rise.early_s - 5 * rise.time_s, np.inf).values[:200_000])
        limit_pa = None if trace.limits is None else trace.limits[1]
        if (from_s := _clipped_from_s(raw, rise, limit_pa, sigma, step)) is not None:
            message = f"The trace is cut flat at {rise.top_pa / BAR_PA:.3f} barg."
            clipped = Fault("clipped", message, from_s, whole_s[1], rise.top_pa)
    gaps = []
    if gap := _longest_gap(raw, rise.early_s - rise.time_s, rise.top_s + rise.time_s):
        gaps.append(
            Fault("gap", f"Samples are missing from {gap[0]:.5g} s to {gap[1]:.5g} s.", *gap)
        )
    return Faults(clipped=clipped, gaps=tuple(gaps))


def _sensor_fault(trace: PressureTrace, rise: Rise) -> Flag | None:
    values = rise.overview.values
    start_pa, lowest_pa = float(np.median(values[:3])), float(values.min())
    if trace.limits is not None:
        low, high = trace.limits
        margin = 1e-3 * (high - low)
        if lowest_pa >= high - margin or values.max() <= low + margin:
            return Flag("dead-sensor", "The input is saturated throughout. Check the transducer.")
    if start_pa > 0.5 * BAR_PA and np.ptp(trace.gauge_pa) == 0:
        return Flag("dead-sensor", "The reading never changes. Check the transducer.")
    # A dust vessel that is pumped down and filled again ends where it began.
    fall_pa = start_pa - lowest_pa
    explodes = rise.top_pa - start_pa > 0.3 * fall_pa
    if fall_pa > max(_LARGEST_BLAST_PA, 10 * noise_sigma(values)) and not explodes:
        return Flag(
            "inverted",
            f"The reading falls by {fall_pa / BAR_PA:.2f} bar and never rises. The signal may be "
            "inverted (give a negative --scale, as in --scale=-1bar/V), or the record may start "
            "after the peak.",
        )
    return None


def _clipped_from_s(
    raw: Samples, rise: Rise, limit_pa: float | None, sigma: float, adc_step: float
) -> float | None:
    """When the explosion first reached the end of the input's range, if it did."""
    upper = raw.between(rise.early_s, np.inf, at_least=2)
    ceiling = float(upper.values.max())
    if ceiling > rise.top_pa + 0.05 * rise.height_pa:
        ceiling = rise.top_pa  # a stray sample lies above, or only a spike was cut
    at_top = np.flatnonzero(np.abs(upper.values - ceiling) <= 1e-9 * rise.height_pa)
    if len(at_top) >= 3:
        first, last = int(at_top[0]), int(at_top[-1])
        at_limit = limit_pa is not None and ceiling >= limit_pa - 1e-3 * rise.height_pa
        if at_limit or _is_cut_flat(upper, first, last, len(at_top), rise, sigma, adc_step):
            return float(upper.times_s[first])
    return _saturated_from_s(raw, rise, adc_step)


def _saturated_from_s(raw: Samples, rise: Rise, adc_step: float) -> float | None:
    """A saturated transducer or amplifier leaves a flat top with the logger's noise on it.

    Burnt gas cools from the first, so a top that is met steeply, holds and only then falls is cut.
    """
    bins = raw.thinned(max(rise.time_s / 20, raw.span_s / _MOST_BINS))
    upper = bins.between(rise.early_s, np.inf, at_least=2)
    quiet = bins.between(-np.inf, rise.early_s - rise.time_s, at_least=3)[:40]
    band_pa = max(5 * robust_sigma(quiet.values - np.median(quiet.values)), 1.5 * adc_step)
    band_pa = max(band_pa, 1e-3 * rise.height_pa)
    highest = np.append(upper.values[upper.values > rise.top_pa - 2 * band_pa], rise.top_pa)
    level = np.flatnonzero(np.abs(upper.values - np.median(highest)) < band_pa)
    if len(level) < 5 or len(level) < 0.8 * (level[-1] - level[0]):
        return None
    start_s, end_s = upper.times_s[level[[0, -1]]]
    sides_s = [start_s - 0.1 * rise.time_s, end_s + (end_s - start_s) / 2]
    before_pa, after_pa = rise.top_pa - np.interp(sides_s, upper.times_s, upper.values)
    # A rounded top that stays as long within the band falls by five bands there.
    if before_pa > 0.015 * rise.height_pa + band_pa and after_pa > 9 * band_pa:
        return float(start_s - upper.step_s)
    return None


def _is_cut_flat(
    upper: Samples, first: int, last: int, count: int, rise: Rise, sigma: float, adc_step: float
) -> bool:
    """A true peak also holds one value for a while, if the converter is coarse and quiet."""
    length = last - first + 1
    if count < 0.6 * length:
        return False
    values, ceiling = upper.values, upper.values[first]
    if len(tail := upper[last + 1 : last + 400]) > 20:
        sigma = min(sigma, robust_sigma(tail.roughness()))
    unbroken = max(stop - start for start, stop in runs(values[first : last + 1] == ceiling))
    chance_to_stay = min(1.0, 0.5 * adc_step / max(sigma, 1e-9))
    if sigma > 1e-5 * rise.height_pa and chance_to_stay ** (unbroken - 1) < 1e-6:
        return True
    # A rounded top that stays within one step falls little more than one in a quarter as long.
    reach = min(length // 4 + 1, len(values) - 1 - last)
    steps = 2.5 if reach > length / 8 else 1.5
    falls_away = ceiling - values[last + reach] > max(steps * adc_step, 4 * sigma) and length >= 4
    approach = max(1, min(length // 4, round(0.03 * rise.time_s / upper.step_s)))
    arrives = ceiling - values[max(0, first - approach)] > max(2 * adc_step, 1e-3 * rise.height_pa)
    lasts = length * upper.step_s > 0.05 * rise.time_s  # noise can level a sharp peak for a moment
    return bool(falls_away and arrives and lasts)


def _longest_gap(raw: Samples, start_s: float, end_s: float) -> tuple[float, float] | None:
    """The start and end of the longest break in the samples' rhythm within that time."""
    first = max(0, raw.index(start_s) - 1)
    times_s = raw.times_s[first : raw.index(end_s) + 1]
    steps_s = np.diff(times_s)
    if len(steps_s) < 3:
        return None
    typical_s = raw.step_s
    regular = np.mean(np.abs(steps_s / typical_s - 1) < 0.2) > 0.8
    long = np.flatnonzero(steps_s > (1.7 if regular else 6) * typical_s)
    for index in long[np.argsort(-steps_s[long])][:20]:
        around = steps_s[max(0, index - 5) : index + 6]
        if steps_s[index] > 1.7 * running_median(around, 5)[min(index, 5)]:  # no change of rate
            return float(times_s[index]), float(times_s[index + 1])
    return None
