"""The samples about one rise, and the polynomial that describes what goes before it."""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.hum import Hum
from rigdaq.core.measured import Floats

LONGEST_S = 0.12
_BIN_GROWTH = 1.05
_WIDEST_BIN_S = 1.5e-3  # still follows the hum
_LENGTHS = 0.25 * 2.0 ** np.arange(7)  # in lengths of the fitted rise


@dataclass(frozen=True, eq=False)
class Bins:
    times_s: Floats
    values: Floats
    weights: Floats  # one over each mean's standard error


@dataclass(frozen=True, eq=False)
class Samples:
    """Raw samples that rise upward, without hum, pick-up or gaps."""

    times_s: Floats
    values: Floats
    noise: float  # the white noise that would scatter their means as they do scatter
    least_error: float  # of any mean: converter steps do not average out without noise
    hum: Hum | None

    def binned(self, start_s: float, onset_s: float, end_s: float, width_s: float) -> Bins:
        """Means over `width_s` after the onset, and over ever longer bins before it."""
        widths_s = np.minimum(width_s * _BIN_GROWTH ** np.arange(200), max(width_s, _WIDEST_BIN_S))
        before_s = onset_s - np.cumsum(widths_s)[::-1]
        edges_s = [start_s, *before_s[before_s > start_s], *np.arange(onset_s, end_s, width_s)]
        edges = np.unique(np.searchsorted(self.times_s, [*edges_s, end_s], side="right"))
        counts = np.diff(edges)

        def means(values: Floats) -> Floats:
            sums = np.add.reduceat(values[: edges[-1]], edges[:-1]) if len(counts) else counts
            return np.asarray(sums / counts, dtype=np.float64)

        errors = np.hypot(self.noise / np.sqrt(counts), self.least_error)
        return Bins(means(self.times_s), means(self.values), 1 / errors)

    def hum_doubt(self, times_s: Floats) -> Floats:
        """Columns for the hum that may be left, each at about its standard error."""
        if self.hum is None:
            return np.empty((len(times_s), 0))
        return self.hum.columns(times_s) * self.hum.errors * 2


@dataclass(frozen=True)
class Background:
    start_s: float
    degree: int


def choose_background(samples: Samples, onset_s: float, span_s: float) -> Background:
    """Of the windows and degrees that describe the lead-in, the one that predicts it best.

    Drift allows a long straight line; compression, or the tail of the pick-up, a short curve.
    """
    bins = samples.binned(onset_s - LONGEST_S, onset_s, onset_s, span_s / 40)
    before = (bins.times_s - onset_s) / span_s
    values = bins.values - np.median(bins.values) if len(before) else bins.values
    best, least_variance = Background(onset_s - span_s, 1), np.inf
    for count in np.unique(np.searchsorted(-before[::-1], _LENGTHS, side="right")):
        if count < 6:
            continue
        length = -float(before[-count])
        design = np.vander(before[-count:] / length, 5, increasing=True)
        basis, triangle = np.linalg.qr(design * bins.weights[-count:, None])
        weighted = values[-count:] * bins.weights[-count:]
        terms = basis.T @ weighted
        chi_square = float(np.sum((weighted - basis @ terms) ** 2))
        if chi_square > 1.3 * count + 4 * (2 * count) ** 0.5:
            break
        degree = next((d for d in (1, 2) if np.sum(terms[d + 1 :] ** 2) < 3 + 2 * (4 - d)), 3)
        if degree == 3 and terms[4] ** 2 > 7:
            break
        ahead = (0.2 / length) ** np.arange(degree + 1)
        variance = np.sum(np.linalg.solve(triangle[: degree + 1, : degree + 1].T, ahead) ** 2)
        if variance < least_variance:
            start_s = (bins.times_s[-count] + bins.times_s[-count + 1]) / 2
            best, least_variance = Background(float(start_s), degree), variance
    return best
