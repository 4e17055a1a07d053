"""Where the explosion lies in a record, and the pressure from which it started."""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import LEAST_NOISE_SHARE, noise_sigma, running_median
from rigdaq.analysis.conditioning.hum import hum_in
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.core.measured import Floats
from rigdaq.core.units import BAR_PA

# An air blast lifts the pressure by less than this, or up to this far above ambient.
BLAST_PA = 0.25 * BAR_PA

_BIN_S, _FEWEST_BINS, _MOST_BINS = 1e-3, 1000, 20_000
_LONGEST_PULSE_S = 0.008  # of pick-up or a spike
_PULSES_IN_RECORD = 25  # in a short record, a longer pulse may be the explosion
_WEAK_PA = 1.0 * BAR_PA  # beside a larger rise, hum and noise do not matter to an overview
# Noise that is small beside the rise, or even beside the least one that counts as ignition.
_QUIET_SHARE, _QUIET_PA = 0.01, 200.0

_LOW_QUANTILE = 0.02  # of what lies before the top: the lowest values are noise's
_EDGE_SHARE = 0.1  # a rise time runs from 10 to 90 %
_TOP_SHARE, _MOST_RIPPLE_SHARE = 5e-4, 0.05  # of the rise: a flat top is reached within these
# A cube law takes 0.22 of its rise time between these shares of the rise, and an igniter far less.
_LEAP_SHARES, _LEAP_TIME_SHARE = (0.03, 0.15), 0.08
_LEAST_BLAST_PA = 0.02 * BAR_PA  # a smaller rise has no room for a pause
_PAUSE = 3  # times as long at one level as at those beside it; a mere bend dwells less

# The foot is where the gain over a stretch, of these shares of the rise time, stops falling.
_STRETCH_SHARES = (1 / 8, 1 / 2)
_FOOT_BINS = 40  # in a rise time
_SLOW_NOISE_SIGMAS = 6  # from crest to trough
_HIGHEST_FOOT_SHARE = 0.4  # of a weak rise: a level above it is a shoulder
_REGAIN_RATIO, _REGAIN_SIGMAS = 1.3, 5  # a gain that grows again by so much is an air blast's
_LEVEL_SHARE, _LEVEL_SIGMAS = (
    0.004,
    3,
)  # of the rise, and in noise: a start that gains less is level
_OUTLIER_SIGMAS = 4  # a sample further from a level is pick-up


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
        start_s, end_s = map(self.at_share_s, _LEAP_SHARES)
        return end_s - start_s < _LEAP_TIME_SHARE * self.time_s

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


def overview_of(samples: Samples, pulse_s: float = _LONGEST_PULSE_S) -> Samples:
    """Bins of about a millisecond, less the pulses of pick-up, glitches and spikes."""
    span_s = samples.span_s
    bins = samples.thinned(max(min(_BIN_S, span_s / _FEWEST_BINS), span_s / _MOST_BINS))
    overview = without_pulses(bins, pulse_s)
    height_pa = float(np.ptp(overview.values))
    if height_pa > _WEAK_PA:
        return overview
    # Beside a weak rise, hum and noise could pass for part of it.
    if (hum := hum_in(bins, 1e-5 * height_pa)) is not None:
        bins = bins.with_values(bins.values - hum.at(bins.times_s, bins.step_s - samples.step_s))
    too_noisy = noise_sigma(bins.values) / max(_QUIET_SHARE * height_pa, _QUIET_PA)
    wider = bins.thinned(min(bins.step_s * too_noisy**2, bins.span_s / (2 * _PULSES_IN_RECORD)))
    return without_pulses(wider, pulse_s)


def without_pulses(bins: Samples, pulse_s: float) -> Samples:
    half_width = int(np.clip(min(pulse_s, bins.span_s / _PULSES_IN_RECORD) / bins.step_s, 2, 60))
    return bins.with_values(running_median(bins.values, half_width))


def find_rise(overview: Samples, ignition_s: float | None = None) -> Rise:
    times_s, values = overview.times_s, overview.values
    first = 0 if ignition_s is None else min(overview.index(ignition_s), len(values) - 1)
    top = first + int(values[first:].argmax())
    before = values[max(0, first - 1) : top + 1]
    top_pa, low_pa = float(values[top]), float(np.quantile(before, _LOW_QUANTILE, method="lower"))
    if ignition_s is None:
        low_pa = _level_after_blast(overview[: top + 1], low_pa, top_pa)
    height_pa = top_pa - low_pa
    middle_s = last_crossing_s(overview[: top + 1], low_pa + 0.5 * height_pa)
    upper = overview[min(overview.index(middle_s), top) : top + 1]

    def first_s(level_pa: float) -> float:
        return float(upper.times_s[np.argmax(upper.values >= level_pa)])

    ripple_pa = min(2 * noise_sigma(values), _MOST_RIPPLE_SHARE * height_pa)
    late_s = first_s(top_pa - _EDGE_SHARE * height_pa)
    early_s = last_crossing_s(overview[: top + 1], low_pa + _EDGE_SHARE * height_pa)
    early_s = min(early_s, late_s - overview.step_s)
    top_s = min(first_s(top_pa - _TOP_SHARE * height_pa - ripple_pa), float(times_s[top]))
    return Rise(overview, low_pa, top_pa, early_s, late_s, top_s)


def _level_after_blast(rising: Samples, low_pa: float, top_pa: float) -> float:
    """The level at which the pressure pauses between an air blast and the explosion, if any."""
    ceiling_pa = min(top_pa, max(low_pa, 0) + 2 * BLAST_PA)
    if ceiling_pa - low_pa < _LEAST_BLAST_PA:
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
    bins = before.thinned(rise.time_s / _FOOT_BINS)
    # Quantisation and slow noise also give flat runs, so with them a level must last longer.
    quiet = before.between(-np.inf, rise.early_s - rise.time_s, 8).thinned(rise.time_s / 8, 8)
    false_pa = max(adc_step, _SLOW_NOISE_SIGMAS * noise_sigma(quiet.values))
    reach_s = rise.time_s * np.clip(_FOOT_BINS * false_pa / rise.height_pa, *_STRETCH_SHARES)
    reach = max(2, round(reach_s / bins.step_s))
    means = _trailing_means(running_median(bins.values, 1), reach)
    gains = means[reach:] - means[:-reach]
    highest_pa = rise.low_pa + min(BLAST_PA, _HIGHEST_FOOT_SHARE * rise.height_pa)
    low = np.flatnonzero(means[reach:] < highest_pa)
    if len(low):
        noise = noise_sigma(bins.values[: low[-1] + reach + 1]) / reach**0.5
        flat = max(noise, LEAST_NOISE_SHARE * rise.height_pa)
        backwards = gains[low[-1] :: -1]
        least = np.minimum.accumulate(backwards)
        regains = backwards > _REGAIN_RATIO * least + _REGAIN_SIGMAS * noise + flat
        stops = (backwards < flat) | regains
        stop = int(stops.argmax()) if stops.any() else len(backwards) - 1
        index = low[-1] - int(np.argmax(backwards <= least[stop] + flat))
        if stops.any() or least[-1] < _LEVEL_SHARE * rise.height_pa + _LEVEL_SIGMAS * noise:
            index = low[-1] - stop if backwards[stop] < flat else index
            return _foot_at(bins, index + reach // 2 + 1, reach, float(gains[index]), rise)
    first = bins.values[:3]
    allowed_pa = _LEVEL_SHARE * rise.height_pa + _LEVEL_SIGMAS * noise_sigma(bins.values)
    level = abs(first[-1] - first[0]) < allowed_pa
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
        middle, reach = np.median(values), _OUTLIER_SIGMAS * sigma
        mean = float(np.clip(values, middle - reach, middle + reach).mean())
        if abs(mean - level) > 2 * error:
            break
        scatter = max(sigma, float(np.std(values))) if error == np.inf else sigma
        level, error = mean, scatter / len(values) ** 0.5
    return Foot(time_s, level, error)
