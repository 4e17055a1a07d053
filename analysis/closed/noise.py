"""The noise of a trace, as the covariance of its bins at whatever width a fit takes them."""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import running_median
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.core.measured import Floats

_MEDIAN_SIZE = 0.6745  # of a standard normal deviate
_FEWEST_FOR_LOCAL = 40  # bins; with fewer, the bends of the curve pass for noise
_LOCAL_HALF_WIDTH = 10
_CLEARLY_NOISIER = 1.7  # a median of 21 bins seldom strays so far by chance
# Enough of the baseline to show a colour, and no more than is quick to fit.
_QUIET_BINS = (24, 500)
_HIGHEST_ORDER = 4  # of the autoregression: two poles of a filter, and one tone
_CLEARLY_COLOURED = 1.5  # times the variance that white noise would leave in a bin


@dataclass(frozen=True)
class Jitter:
    """Readings that were not taken at their time stamps. The error grows with the slope."""

    sigma_s: float
    memory_s: float


@dataclass(frozen=True, eq=False)
class Noise:
    sigma: float  # of one logger's sample, as far as it shows between neighbours
    adc_step: float = 0.0  # where the noise is too small to dither it
    quiet: Samples | None = None  # the baseline, which shows noise that a filter has smoothed
    jitter: Jitter | None = None

    def covariance(self, bins: Samples) -> Floats:
        sigma = np.full(len(bins), self.sigma)
        if len(bins) >= _FEWEST_FOR_LOCAL:
            local = running_median(np.abs(bins.roughness()), _LOCAL_HALF_WIDTH) / _MEDIAN_SIZE
            sigma = np.where(local > _CLEARLY_NOISIER * sigma, local, sigma)
        variance = sigma**2 / bins.counts
        covariance = np.zeros((len(bins), len(bins)))
        if (coloured := self._coloured(bins)) is not None:
            covariance, rough_variance = coloured
            variance = np.maximum(variance - rough_variance, 0.1 * variance)
        if self.adc_step:  # the error of an undithered step averages out over steps, not samples
            crossed = np.minimum(np.abs(np.gradient(bins.values)), 1e3 * self.adc_step)
            crossed /= self.adc_step
            variance += self.adc_step**2 / 12 / np.clip(crossed**2, 1, bins.counts)
        if self.jitter is not None:
            errors = self.jitter.sigma_s * np.gradient(bins.values, bins.times_s)
            apart = np.abs(bins.times_s[:, None] - bins.times_s) / self.jitter.memory_s
            covariance += np.outer(errors, errors) * np.exp(-apart)
        covariance[np.diag_indices(len(bins))] += variance
        return covariance

    def sigma_near(self, frequency_hz: float) -> float:
        """Of the white noise that is as strong as the baseline is about that frequency."""
        if self.quiet is None or self.quiet.span_s * frequency_hz < 3:
            return self.sigma
        quiet = self.quiet.between(self.quiet.times_s[-1] - 50 / frequency_hz, np.inf, 8)
        quiet = quiet.thinned(0.1 / frequency_hz)
        since_s = quiet.times_s - quiet.times_s[0]
        taper = np.sin(np.pi * (since_s + quiet.step_s) / (quiet.span_s + 2 * quiet.step_s))
        waves = np.exp(2j * np.pi * frequency_hz * np.geomspace(0.7, 1.4, 12)[:, None] * since_s)
        power = np.mean(np.abs(waves @ (taper * _detrended(quiet))) ** 2) / (taper @ taper)
        return max(self.sigma, float(power * np.median(quiet.counts)) ** 0.5)

    def _coloured(self, bins: Samples) -> tuple[Floats, float] | None:
        """The covariance that the baseline shows, and how much of it shows between neighbours."""
        fewest, most = _QUIET_BINS
        step_s = bins.step_s
        if self.quiet is None or self.quiet.span_s < fewest * step_s:
            return None
        quiet = self.quiet.between(self.quiet.times_s[-1] - most * step_s, np.inf)
        if len(quiet) < fewest or len(quiet := quiet.binned(step_s)) < fewest:
            return None
        left = _detrended(quiet)
        count = float(np.median(quiet.counts))
        if np.mean(left**2) < _CLEARLY_COLOURED * self.sigma**2 / count:
            return None
        places = np.rint((bins.times_s - bins.times_s[0]) / step_s).astype(np.intp)
        lags = np.minimum(np.abs(places[:, None] - places), 2 * len(bins))
        rough_variance = float(np.mean(quiet.roughness() ** 2)) / count
        return _autocovariance(left, 2 * len(bins))[lags], rough_variance


def _detrended(quiet: Samples) -> Floats:
    """Less a cubic, which takes up drift and the end of an air blast."""
    trend = np.vander((quiet.times_s - quiet.times_s.mean()) / quiet.span_s, 4)
    left: Floats = quiet.values - trend @ np.linalg.lstsq(trend, quiet.values)[0]
    return left


def _autocovariance(noise: Floats, longest: int) -> Floats:
    """By lag, of the Yule-Walker autoregression whose order has the least Schwarz criterion."""
    count = len(noise)
    seen = np.array([noise[lag:] @ noise[: count - lag] for lag in range(_HIGHEST_ORDER + 1)])
    seen /= count - 4  # a cubic was taken out
    best, least = np.zeros(0), count * np.log(seen[0])
    for order in range(1, _HIGHEST_ORDER + 1):
        lags = np.abs(np.arange(order)[:, None] - np.arange(order))
        weights = np.linalg.solve(seen[lags], seen[1 : order + 1])
        cost = count * np.log(seen[0] - weights @ seen[1 : order + 1]) + order * np.log(count)
        if cost < least:
            best, least = weights, cost
    covariances, weights_by_lag = seen[: len(best) + 1].tolist(), list(enumerate(best.tolist(), 1))
    while len(covariances) < longest:
        covariances.append(sum(weight * covariances[-lag] for lag, weight in weights_by_lag))
    return np.array([*covariances, 0.0])
