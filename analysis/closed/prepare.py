"""The stretch of a trace that holds the explosion, freed of what is not pressure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.closed.limits import clipped_from_s
from rigdaq.analysis.closed.spline import FEWEST_POINTS, Noise
from rigdaq.analysis.conditioning.filters import adc_step, misfit, robust_sigma, running_median
from rigdaq.analysis.conditioning.glitches import Glitch, mend
from rigdaq.analysis.conditioning.hum import Hum, fit_short_hum
from rigdaq.analysis.conditioning.rise import Foot, Rise, find_foot, hum_in, level_before
from rigdaq.analysis.conditioning.samples import Mask, Samples, runs
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.core.measured import Floats
from rigdaq.core.units import BAR_PA

_BINS_IN_RISE = 800
_MOST_BINS = 20_000
_FEWEST_TO_MEND = 9
_LEAST_BLAST_PA = 4_000.0


@dataclass(frozen=True)
class Spike:
    start_s: float
    end_s: float
    time_s: float
    gauge_pa: float


@dataclass(frozen=True, eq=False)
class Prepared:
    samples: Samples
    rise: Rise
    foot: Foot
    noise: Noise
    adc_step: float
    hum_hz: float | None
    pickup: bool
    spikes: tuple[Spike, ...]
    glitches: tuple[Glitch, ...]
    steps_s: tuple[float, ...]
    clipped_from_s: float | None
    from_spark: bool  # whether the foot is the known time of ignition

    @property
    def after_blast(self) -> bool:
        """Whether the pressure was lifted before ignition, as a dust rig's air blast does."""
        start_pa = float(np.median(self.rise.overview.values[:5]))
        return self.foot.gauge_pa - start_pa > _LEAST_BLAST_PA


def prepare(trace: PressureTrace, raw: Samples, rise: Rise) -> Prepared:
    start_s = rise.early_s - 5 * rise.time_s
    if trace.ignition_known:
        start_s = min(start_s, -rise.time_s)
    end_s = rise.top_s + max(3 * rise.time_s, rise.top_s - rise.early_s, 0.02)
    stretch = raw.between(start_s, end_s, at_least=60)
    width_s = max(rise.time_s / _BINS_IN_RISE, stretch.span_s / _MOST_BINS)
    samples = stretch.thinned(width_s, FEWEST_POINTS)
    step = adc_step(stretch.values[:200_000]) or adc_step(stretch.values)
    raw_sigma = _raw_sigma(stretch, rise)
    limit_pa = None if trace.limits is None else trace.limits[1]
    clipped_s = clipped_from_s(raw, rise, limit_pa, raw_sigma, step)
    if clipped_s is not None:
        samples = _kept(samples, samples.times_s < clipped_s - (samples.step_s - stretch.step_s))
    if hum := find_hum(raw, rise, raw_sigma):
        samples = samples.with_values(samples.values - hum.at(samples.times_s))
    undithered = step if raw_sigma < 0.45 * step else 0.0
    white = max(robust_sigma(samples.roughness()), 1e-6 * rise.height_pa)
    sigma = max(white / float(np.median(samples.counts)) ** 0.5, 0.3 * undithered)

    pickup = pickup_mask(samples, rise, sigma)
    burst_s = samples.times_s[pickup & (np.abs(samples.values - rise.low_pa) > BAR_PA)]
    samples = _kept(samples, ~pickup)
    spikes = find_spikes(samples, raw, rise, sigma)
    for spike in spikes:
        samples = _kept(
            samples, (samples.times_s < spike.start_s) | (samples.times_s > spike.end_s)
        )
    # Among very few samples, the corner at the top would pass for a glitch.
    sparse = len(raw.between(rise.early_s, rise.late_s)) < _FEWEST_TO_MEND
    mended = mend(samples, max(sigma, (0.05 if sparse else 1e-4) * rise.height_pa))
    samples = mended.samples
    if trace.ignition_known and raw.times_s[0] <= 0:
        foot = level_before(samples, -samples.step_s / 2, rise.time_s)
    else:
        foot = before_pickup(find_foot(samples, rise, undithered), samples, burst_s, rise)
    doubts_pa = (foot.sigma_pa, 0.3 * undithered, wander_pa(samples, foot, sigma))
    foot = replace(foot, sigma_pa=math.hypot(*doubts_pa))
    noise = Noise(white, undithered, *_slow_noise(samples, foot, rise, white))
    return Prepared(
        samples,
        rise,
        foot,
        noise,
        step,
        hum.frequency_hz if hum else None,
        bool(pickup.any()),
        tuple(spikes),
        mended.glitches,
        mended.steps_s,
        clipped_s,
        trace.ignition_known,
    )


def _kept(samples: Samples, mask: np.ndarray) -> Samples:
    return samples[mask] if np.count_nonzero(mask) >= FEWEST_POINTS else samples


def _raw_sigma(stretch: Samples, rise: Rise) -> float:
    """The noise before the rise, since a clipped top shows none."""
    before = stretch.between(-np.inf, rise.early_s, at_least=20)
    return robust_sigma(before[-4000:].roughness())


def _slow_noise(samples: Samples, foot: Foot, rise: Rise, white: float) -> tuple[float, float]:
    """The size and memory of filtered noise, which is too smooth to show between neighbours."""
    blast_ends_s = rise.reaches_s(foot.gauge_pa - _LEAST_BLAST_PA)
    quiet = samples.between(max(blast_ends_s, foot.time_s - 2 * rise.time_s), foot.time_s)
    if len(quiet) < 40 or len(bins := quiet.binned(rise.time_s / 80)) < 30:
        return 0.0, 1.0
    trend = np.polynomial.Legendre.fit(bins.times_s, bins.values, 4)
    left = bins.values - trend(bins.times_s)
    variance, white_variance = robust_sigma(left) ** 2, white**2 / float(np.median(bins.counts))
    if variance < 2 * white_variance:
        return 0.0, 1.0
    covariance = np.correlate(left, left, "full")[len(left) - 1 :]
    remembered = np.argmax(covariance < covariance[0] / np.e)
    return math.sqrt(variance - white_variance), float(remembered * bins.step_s)


_HUM_MARGIN_S = 0.4
_HUM_BIN_S = 0.5e-3
_MAINS_PERIOD_S = 0.02
_SHORT_RECORD_S = 0.2
_MOST_WANDER_PA = 8_000.0  # more is an air blast


def find_hum(raw: Samples, rise: Rise, sigma: float) -> Hum | None:
    margin_s = max(_HUM_MARGIN_S, rise.time_s)
    around = raw.between(rise.early_s - margin_s, rise.top_s + margin_s, at_least=8)
    bins = around.thinned(_HUM_BIN_S)
    least = max(sigma / float(np.median(bins.counts)) ** 0.5, 1e-5 * rise.height_pa)
    hum = hum_in(bins, least)
    if hum is not None and not _roughens(bins.between(-np.inf, rise.early_s - rise.time_s), hum):
        return hum
    return _hum_beside(bins, rise) if around.span_s < _SHORT_RECORD_S else None


def _roughens(quiet: Samples, hum: Hum) -> bool:
    """In a short record, the explosion itself can pass for hum."""
    if len(quiet) < FEWEST_POINTS:
        return False
    without = quiet.values - hum.at(quiet.times_s)
    return misfit(quiet.times_s, without, 1) > 1.3 * misfit(quiet.times_s, quiet.values, 1)


def _hum_beside(bins: Samples, rise: Rise) -> Hum | None:
    """A record of a few cycles shows its hum only before the spark, or in the cooling."""
    before_s, after_s = rise.early_s - 2.5 * rise.time_s, rise.top_s + 0.5 * rise.time_s
    for start_s in (before_s - 2 * _MAINS_PERIOD_S, after_s):
        quiet = bins.between(start_s, start_s + 2 * _MAINS_PERIOD_S)
        if hum := fit_short_hum(quiet.times_s, quiet.values, bins.step_s):
            return hum
    return None


def before_pickup(foot: Foot, samples: Samples, burst_s: Floats, rise: Rise) -> Foot:
    """Where the tail of the pick-up runs on into the rise, the level before it is the true one."""
    burst_s = burst_s[(burst_s > foot.time_s - rise.time_s) & (burst_s < foot.time_s)]
    if not len(burst_s) or len(samples.between(-np.inf, burst_s[0])) < FEWEST_POINTS:
        return foot
    earlier = level_before(samples, float(burst_s[0]), rise.time_s)
    shift_pa = abs(foot.gauge_pa - earlier.gauge_pa)
    if shift_pa < 3 * math.hypot(foot.sigma_pa, earlier.sigma_pa):
        return foot
    return replace(foot, gauge_pa=earlier.gauge_pa, sigma_pa=shift_pa / 2)


def wander_pa(samples: Samples, foot: Foot, sigma: float) -> float:
    """How far the level strays before the foot, as with hum that could not be fitted."""
    quiet = samples.between(foot.time_s - _MAINS_PERIOD_S, foot.time_s)
    if len(quiet) < FEWEST_POINTS or np.ptp(quiet.values) > _MOST_WANDER_PA:
        return 0.0
    return math.sqrt(max(float(np.var(quiet.values)) - 2 * sigma**2, 0))


_LONGEST_SPIKE_S = 0.008
_LEAST_SPIKE = 0.03  # of the rise
_STRONGEST_RINGING = 0.2
_MOST_SPIKES = 5


def _above_median(samples: Samples, half_width_s: float) -> Floats:
    coarse = samples.thinned(half_width_s / 40)
    half_width = int(np.clip(round(half_width_s / coarse.step_s), 3, 80))
    padded = np.pad(coarse.values, (0, half_width), mode="edge")
    median = running_median(padded, half_width)[: len(coarse)]
    return samples.values - np.interp(samples.times_s, coarse.times_s, median)


def pickup_mask(samples: Samples, rise: Rise, sigma: float) -> Mask:
    """The bursts before the rise has got under way, each with the tail that it trails."""
    early = samples.times_s < rise.early_s
    mask = np.zeros(len(samples), dtype=bool)
    if np.count_nonzero(early) < 3:
        return mask
    # A burst drags the median beside it, so its worst part is bridged before the rest is judged.
    for share in (0.1, 0.01, 0.0):
        bridged = np.interp(samples.times_s, samples.times_s[~mask], samples.values[~mask])
        median = bridged - _above_median(samples.with_values(bridged), max(rise.time_s / 3, 0.002))
        excess = np.abs(samples.values - median) * early
        scale = max(sigma, robust_sigma(excess[early]), 2e-4 * rise.height_pa)
        if excess.max() < 8 * scale:
            break
        mask[:] = False
        for start, stop in runs(excess > max(4 * scale, share * excess.max())):
            if excess[start:stop].max() > 8 * scale:
                mask[start : stop + (stop - start + 1) // 4] = True
        mask &= early
    return mask


def find_spikes(samples: Samples, raw: Samples, rise: Rise, sigma: float) -> list[Spike]:
    """Pulses of three samples or more that stand on the explosion, the highest first."""
    least_pa = max(_LEAST_SPIKE * rise.height_pa, 8 * sigma)
    spans_s = list(_pulses(samples, samples, (rise.early_s, np.inf), least_pa, rise))
    on_rise_s = (rise.early_s, rise.at_share_s(0.85))
    for start_s, end_s in _pulses(samples, _levelled(samples), on_rise_s, least_pa, rise):
        apart = all(end_s < other[0] or start_s > other[1] for other in spans_s)
        if apart and end_s - start_s < 0.3 * rise.time_s:
            spans_s.append((start_s, end_s))
    spikes = []
    for start_s, end_s in spans_s:
        inside = raw.between(start_s, end_s, at_least=2)
        ends = [0, -1]
        chord = np.interp(inside.times_s, inside.times_s[ends], inside.values[ends])
        top = int(inside.values.argmax())
        top = int((inside.values - chord).argmax()) if top > 0.8 * len(inside) else top
        spikes.append(Spike(start_s, end_s, float(inside.times_s[top]), float(inside.values[top])))
    return sorted(spikes, key=lambda spike: -spike.gauge_pa)


def _pulses(
    samples: Samples, level: Samples, within_s: tuple[float, float], least_pa: float, rise: Rise
) -> Iterator[tuple[float, float]]:
    """The start and end of each pulse that `level` shows above its running median."""
    times_s, excess = samples.times_s, _above_median(level, _LONGEST_SPIKE_S)
    left = np.where((times_s >= within_s[0]) & (times_s <= within_s[1]), excess, 0.0)
    for _ in range(_MOST_SPIKES):
        apex = int(left.argmax())
        height = float(left[apex])
        if height < least_pa:
            return
        start, stop = next(run for run in runs(excess > 0.1 * height) if run[1] > apex)
        left[max(0, start - 3 * (stop - start)) : stop + 3 * (stop - start)] = 0
        count = samples.counts[start:stop][excess[start:stop] > 0.15 * height].sum()
        fall_pa = samples.values[apex] - samples.values[apex : stop + 1].min()
        after = samples.values[apex : stop + 4 * (stop - start)]
        rings = _rings(excess, start, stop) or _next_crest(after) > 0.25 * fall_pa
        if (
            stop + 1 < len(samples)
            and count >= (3 if fall_pa > 0.1 * rise.height_pa else 6)
            and fall_pa > 0.2 * height
            and not _falls_on(level.values, apex, stop)
            and (fall_pa > _STRONGEST_RINGING * rise.height_pa or not rings)
        ):
            first, last = max(0, 2 * start - apex - 1), stop + (stop - apex) * 8 // 5
            yield float(times_s[first]), float(times_s[min(last, len(samples) - 1)])


def _levelled(samples: Samples) -> Samples:
    """Less the typical slope, since a median does not see a small spike on a steep rise."""
    coarse = samples.thinned(_LONGEST_SPIKE_S / 40)
    steps_s = np.diff(coarse.times_s)
    half_width = int(np.clip(round(_LONGEST_SPIKE_S / 2 / coarse.step_s), 3, 40))
    slopes = running_median(np.diff(coarse.values) / steps_s, half_width)
    trend = np.append(0, np.cumsum(slopes * steps_s))
    return samples.with_values(samples.values - np.interp(samples.times_s, coarse.times_s, trend))


def _rings(excess: Floats, start: int, stop: int) -> bool:
    """Ringing swings down and up again."""
    reach, height = 3 * (stop - start), excess[start:stop].max()
    around = excess[max(0, start - reach) : stop + reach]
    crests = sum(around[a:b].max() > 0.6 * height for a, b in runs(around > 0.35 * height))
    return bool(crests > 1 or around.min() < -0.6 * height)


def _next_crest(values: Floats) -> float:
    """The height of the tallest crest over the troughs on both its sides.

    On a sharp peak the first crest of ringing stands far above the median, but has its like after.
    """
    before, after = np.minimum.accumulate(values), np.minimum.accumulate(values[::-1])[::-1]
    return float(np.max(values - np.maximum(before, after)))


def _falls_on(values: Floats, apex: int, stop: int) -> bool:
    """A peak that cools quickly goes on falling."""
    later = min(2 * stop - apex, len(values) - 1)
    return bool(values[stop] - values[later] > 0.4 * (values[apex] - values[stop]))
