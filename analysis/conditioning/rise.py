"""Where the explosion lies in a record, and the pressure from which it started."""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import noise_sigma, running_median
from rigdaq.analysis.conditioning.hum import hum_in
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.core.measured import Floats
from rigdaq.core.units import BAR_PA

# An air blast lifts the pressure by less than this, or up to this far above ambient.
BLAST_PA = 0.25 * BAR_PA
_PAUSE = 3  # times as long at one level as at those beside it; a mere bend dwells less
_SLOW_NOISE_SIGMAS = 6  # from crest to trough
_LONGEST_PULSE_S = 0.008  # of pick-up or a spike
_MOST_BINS = 20_000
_WEAK_PA = 1.0 * BAR_PA  # beside a larger rise, hum and noise do not matter to an overview
_QUIET_PA = 200.0  # noise that is small even beside the least rise that counts as ignition


@dataclass(frozen=True, eq=False)
class Rise:
    """The largest lasting rise, as an overview without short pulses shows it."""

    overview: Samples
    low_pa: float
    top_pa: float
    early_s: float  # at 10 % of the rise
    late_s: float  # at 90 %
    top_s: float

    @property
    def height_pa(self) -> float:
        return self.top_pa - self.low_pa

    @property
    def time_s(self) -> float:
        return self.late_s - self.early_s

    @property
    def abrupt(self) -> bool:
        """Whether it leaps from its foot, as a chemical igniter makes it."""
        return self.at_share_s(0.15) - self.at_share_s(0.03) < 0.08 * self.time_s

    def at_share_s(self, share: float) -> float:
        return self.reaches_s(self.low_pa + share * self.height_pa)

    def reaches_s(self, level_pa: float) -> float:
        """When the pressure last passes this level on its way to the top."""
        return last_crossing_s(self.overview.between(-np.inf, self.top_s), level_pa)


def last_crossing_s(samples: Samples, level: float) -> float:
    below = np.flatnonzero(samples.values < level)
    if not len(below):
        return float(samples.times_s[0])
    pair = slice(below[-1], below[-1] + 2)
    return float(np.interp(level, samples.values[pair], samples.times_s[pair]))


def overview_of(samples: Samples) -> Samples:
    """Bins of about a millisecond, less the pulses of pick-up, glitches and spikes."""
    bins = samples.thinned(max(min(1e-3, samples.span_s / 1000), samples.span_s / _MOST_BINS))
    overview = without_pulses(bins)
    height_pa = float(np.ptp(overview.values))
    if height_pa > _WEAK_PA:
        return overview
    # Beside a weak rise, hum and noise could pass for part of it.
    if (hum := hum_in(bins, 1e-5 * height_pa)) is not None:
        bins = bins.with_values(bins.values - hum.at(bins.times_s, bins.step_s - samples.step_s))
    too_noisy = noise_sigma(bins.values) / max(0.01 * height_pa, _QUIET_PA)
    wider = bins.thinned(min(bins.step_s * too_noisy**2, bins.span_s / 50))
    return without_pulses(wider)


def without_pulses(bins: Samples, pulse_s: float = _LONGEST_PULSE_S) -> Samples:
    half_width = int(np.clip(min(pulse_s, bins.span_s / 25) / bins.step_s, 2, 60))
    return bins.with_values(running_median(bins.values, half_width))


def find_rise(overview: Samples, ignition_s: float | None = None) -> Rise:
    times_s, values = overview.times_s, overview.values
    first = 0 if ignition_s is None else min(overview.index(ignition_s), len(values) - 1)
    top = first + int(values[first:].argmax())
    before = values[max(0, first - 1) : top + 1]
    top_pa, low_pa = float(values[top]), float(np.quantile(before, 0.02, method="lower"))
    if ignition_s is None:
        low_pa = _level_after_blast(overview[: top + 1], low_pa, top_pa)
    height_pa = top_pa - low_pa
    middle_s = last_crossing_s(overview[: top + 1], low_pa + 0.5 * height_pa)
    upper = overview[min(overview.index(middle_s), top) : top + 1]

    def first_s(level_pa: float) -> float:
        return float(upper.times_s[np.argmax(upper.values >= level_pa)])

    ripple_pa = min(2 * noise_sigma(values), 0.05 * height_pa)
    late_s = first_s(top_pa - 0.1 * height_pa)
    early_s = last_crossing_s(overview[: top + 1], low_pa + 0.1 * height_pa)
    early_s = min(early_s, late_s - overview.step_s)
    top_s = min(first_s(top_pa - 5e-4 * height_pa - ripple_pa), float(times_s[top]))
    return Rise(overview, low_pa, top_pa, early_s, late_s, top_s)


def _level_after_blast(rising: Samples, low_pa: float, top_pa: float) -> float:
    """The level at which the pressure pauses between an air blast and the explosion, if any."""
    ceiling_pa = min(top_pa, max(low_pa, 0) + 2 * BLAST_PA)
    if ceiling_pa - low_pa < 0.02 * BAR_PA:
        return low_pa
    edges_pa = np.linspace(low_pa, ceiling_pa, 33)
    values = rising.between(last_crossing_s(rising, edges_pa[2]), np.inf).values
    # Bands that overlap, so that no edge splits the pause.
    dwell = np.convolve(np.histogram(values, edges_pa)[0], [1, 1], "valid")
    pause = 6 + int(dwell[6:-4].argmax())
    slowest = max(np.median(dwell[2 : pause - 1]), np.median(dwell[pause + 2 : -2]), 1)
    if dwell[pause] < _PAUSE * slowest or edges_pa[pause] > max(low_pa, 0) + BLAST_PA:
        return low_pa
    return float(np.median(values[(values >= edges_pa[pause]) & (values <= edges_pa[pause + 2])]))


@dataclass(frozen=True)
class Foot:
    """The last quiet moment before the explosion."""

    time_s: float
    gauge_pa: float
    sigma_pa: float
    seen: bool = True  # False where the record starts within the rise


def find_foot(samples: Samples, rise: Rise, adc_step: float) -> Foot:
    """Walk back down the rise until it levels off, or gives way to an earlier air blast."""
    before = samples.between(-np.inf, rise.late_s, at_least=4)
    bins = before.thinned(rise.time_s / 40)
    # Quantisation and slow noise also give flat runs, so with them a level must last longer.
    quiet = before.between(-np.inf, rise.early_s - rise.time_s, 8).thinned(rise.time_s / 8, 8)
    false_pa = max(adc_step, _SLOW_NOISE_SIGMAS * noise_sigma(quiet.values))
    reach_s = rise.time_s * np.clip(40 * false_pa / rise.height_pa, 1 / 8, 1 / 2)
    reach = max(2, round(reach_s / bins.step_s))
    means = _trailing_means(running_median(bins.values, 1), reach)
    gains = means[reach:] - means[:-reach]
    low = np.flatnonzero(means[reach:] < rise.low_pa + min(BLAST_PA, 0.4 * rise.height_pa))
    if len(low):
        noise = noise_sigma(bins.values[: low[-1] + reach + 1]) / reach**0.5
        flat = max(noise, 1e-4 * rise.height_pa)
        backwards = gains[low[-1] :: -1]
        least = np.minimum.accumulate(backwards)
        stops = (backwards < flat) | (backwards > 1.3 * least + 5 * noise + flat)
        stop = int(stops.argmax()) if stops.any() else len(backwards) - 1
        index = low[-1] - int(np.argmax(backwards <= least[stop] + flat))
        if stops.any() or least[-1] < 0.004 * rise.height_pa + 3 * noise:
            index = low[-1] - stop if backwards[stop] < flat else index
            return _foot_at(bins, index + reach // 2 + 1, reach, float(gains[index]), rise)
    first = bins.values[:3]
    level = abs(first[-1] - first[0]) < 0.004 * rise.height_pa + 3 * noise_sigma(bins.values)
    return Foot(float(bins.times_s[0]), float(first[0]), float(np.ptp(first)), bool(level))


def _trailing_means(values: Floats, count: int) -> Floats:
    sums = np.cumsum(np.pad(values, (count, 0), mode="edge"))
    return (sums[count:] - sums[:-count]) / count


def _foot_at(bins: Samples, index: int, reach: int, gain: float, rise: Rise) -> Foot:
    time_s = float(bins.times_s[min(index, len(bins) - 1)])
    foot = level_before(bins, time_s, rise.time_s)
    return Foot(time_s, foot.gauge_pa, float(np.hypot(foot.sigma_pa, gain / 2)))


def level_before(samples: Samples, time_s: float, longest_s: float) -> Foot:
    """The pressure at that time, from the longest stretch before it that is level."""
    before = samples.between(-np.inf, time_s)
    if len(before) < 3:
        first = samples.values[:3]
        return Foot(time_s, float(np.median(first)), float(np.ptp(first)))
    sigma = noise_sigma(before.between(time_s - longest_s, time_s, at_least=30).values)
    level, error = np.nan, np.inf
    for share in (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1):
        values = before.between(time_s - share * longest_s, time_s, at_least=3).values
        middle = np.median(values)
        mean = float(np.clip(values, middle - 4 * sigma, middle + 4 * sigma).mean())
        if abs(mean - level) > 2 * error:
            break
        level, error = (
            mean,
            max(sigma, float(np.std(values)) if share < 0.1 else 0) / len(values) ** 0.5,
        )
    return Foot(time_s, level, error)
