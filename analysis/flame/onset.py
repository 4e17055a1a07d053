"""The onset of a rise, by fitting a bead's response on top of a local background.

How sharp the start is cannot be known beforehand, so shapes from a sudden step to a wide flame
brush are all fitted. Each counts by how well it fits: the onset is their weighted mean, and
its uncertainty includes their disagreement.
"""

from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.conditioning.hum import Hum
from rigdaq.analysis.flame.response import FAMILIES, SUDDEN_WIDTH, Fits, Problem, fit_shapes
from rigdaq.core.measured import Floats

LONGEST_LEAD_IN_S = 0.12  # a longer background adds drift, and no precision
_RISE_BINS = 80
_BIN_GROWTH, _MOST_BINS = 1.05, 200  # before the onset
_WIDEST_BIN_S = 1.5e-3  # still follows the hum
_FEWEST_BINS = 3  # on each side of an onset: a line and a bead's response need as many

# Lengths and widths are in lengths of the fitted rise.
_LENGTHS = 0.25 * 2.0 ** np.arange(7)
_FIRST_GUESS_LENGTH = 3
_PREDICTED_LENGTH = 0.2  # the start of the rise, where an error of the background moves the onset
_MISFIT_RATIO, _MISFIT_SIGMAS = 1.3, 4  # a background's chi-square beyond these has a feature in it
# For each degree, the chi-square of the higher terms up to a quartic, which noise alone exceeds
# in 3 lead-ins of 100 or fewer.
_CHANCE_CHI_SQUARES = {1: 9, 2: 7, 3: 7}

_WIDTHS = np.geomspace(0.01, 2.5, 17)
_FIRST_GUESS_WIDTHS = _WIDTHS[8::4]  # a narrower start is as good as sudden
_FIRST_ONSET, _LONGEST_DELAY = 0.02, 0.3  # after the guess and before it: where each fit starts
_HIGHEST_RISE_SIGMAS = 200  # more of the rise adds no precision, only faith in the model
_LOWEST_RISE_SIGMAS, _FEWEST_SAMPLES = 10, 12  # less of the rise does not show its shape
_LEVEL_SAMPLES = 20  # their median has under a third of the noise
_BEND_SHARE = 0.1  # how far the rise may depart from a bead's, by the end of the window
_GOOD_FIT = 1.17  # residuals over the noise, which chance exceeds in one fit of a hundred
_FAILED_FIT = (
    1.5  # the first guess has few shapes, which leave up to this of a start that they reach
)
_MOST_FITS = 4  # down to an eighth of the first window

_NORMAL_POINTS = np.linspace(-3, 3, 41)
_SHAPE_SHARE = 0.15  # of the onset's lead over a sudden step's: a real start has no exact shape
# Noise hides the foot of a soft-edged brush, which then fits an unlikely shape no better than a
# likely one. With these two, the interval holds 95 % of such onsets, and more of the others.
_HELD_SHARE, _UNMODELLED_FACTOR = 0.99, 1.5


@dataclass(frozen=True, eq=False)
class Bins:
    times_s: Floats
    values: Floats
    weights: Floats  # one over each mean's standard error


@dataclass(frozen=True, eq=False)
class RiseSamples:
    """Raw samples that rise upward, without hum, pick-up or gaps."""

    times_s: Floats
    values: Floats
    noise: float  # the white noise that would scatter their means as they do scatter
    least_error: float  # of any mean: converter steps do not average out without noise
    hum: Hum | None

    def binned(self, start_s: float, onset_s: float, end_s: float, width_s: float) -> Bins:
        """Means over `width_s` after the onset, and over ever longer bins before it."""
        growing_s = width_s * _BIN_GROWTH ** np.arange(_MOST_BINS)
        widths_s = np.minimum(growing_s, max(width_s, _WIDEST_BIN_S))
        before_s = onset_s - np.cumsum(widths_s)[::-1]
        edges_s = [start_s, *before_s[before_s > start_s], *np.arange(onset_s, end_s, width_s)]
        edges = np.unique(np.searchsorted(self.times_s, [*edges_s, end_s], side="right"))
        counts = np.diff(edges)

        def means(values: Floats) -> Floats:
            sums = np.add.reduceat(values[: edges[-1]], edges[:-1]) if len(counts) else counts
            return np.asarray(sums / counts, dtype=np.float64)

        errors = np.hypot(self.noise / np.sqrt(counts), self.least_error)
        return Bins(means(self.times_s), means(self.values), 1 / errors)

    def hum_residue(self, times_s: Floats) -> Floats:
        """Columns for the hum that may be left, each at twice its standard error."""
        if self.hum is None:
            return np.empty((len(times_s), 0))
        return self.hum.columns(times_s) * self.hum.errors * 2


@dataclass(frozen=True)
class Background:
    start_s: float
    degree: int


def choose_background(samples: RiseSamples, onset_s: float, span_s: float) -> Background:
    """Of the windows and degrees that describe the lead-in, the one that predicts it best.

    Drift allows a long straight line; compression, or the tail of the pick-up, a short curve.
    """
    bins = samples.binned(onset_s - LONGEST_LEAD_IN_S, onset_s, onset_s, 2 * span_s / _RISE_BINS)
    before = (bins.times_s - onset_s) / span_s
    values = bins.values - np.median(bins.values) if len(before) else bins.values
    best, least_variance = Background(onset_s - span_s, 1), np.inf
    for count in np.unique(np.searchsorted(-before[::-1], _LENGTHS, side="right")):
        if count < 2 * _FEWEST_BINS:
            continue
        length = -float(before[-count])
        design = np.vander(before[-count:] / length, 5, increasing=True)
        basis, triangle = np.linalg.qr(design * bins.weights[-count:, None])
        weighted = values[-count:] * bins.weights[-count:]
        terms = basis.T @ weighted
        chi_square = float(np.sum((weighted - basis @ terms) ** 2))
        if chi_square > _MISFIT_RATIO * count + _MISFIT_SIGMAS * (2 * count) ** 0.5:
            break
        enough = (d for d, most in _CHANCE_CHI_SQUARES.items() if sum(terms[d + 1 :] ** 2) < most)
        if (degree := next(enough, None)) is None:
            break
        ahead = (_PREDICTED_LENGTH / length) ** np.arange(degree + 1)
        variance = np.sum(np.linalg.solve(triangle[: degree + 1, : degree + 1].T, ahead) ** 2)
        if variance < least_variance:
            start_s = (bins.times_s[-count] + bins.times_s[-count + 1]) / 2
            best, least_variance = Background(float(start_s), degree), variance
    return best


@dataclass(frozen=True)
class Onset:
    time_s: float
    uncertainty_s: float
    misfit: float  # the residuals over the noise: about 1 where the model holds


def fit_onset(samples: RiseSamples, knee_s: float, end_s: float) -> Onset | None:
    """Fit the rise that turns upward near `knee_s`, up to `end_s` or as far as the model holds.

    None where there are too few samples before it.
    """
    end_s = min(end_s, _time_of_rise_s(samples, knee_s, end_s, _HIGHEST_RISE_SIGMAS))
    if end_s <= knee_s:
        return None
    shortest_s = _time_of_rise_s(samples, knee_s, end_s, _LOWEST_RISE_SIGMAS)
    onset = _first_guess(samples, knee_s, end_s)
    earlier: Onset | None = None
    for _ in range(_MOST_FITS):
        if onset is None:
            return None
        start_s = min(onset.time_s, knee_s)
        background = choose_background(samples, start_s, end_s - start_s)
        onset = _fit(samples, background, start_s, end_s, thorough=True)
        # Where a real flame flickers, only the very start of the rise follows the model.
        if onset is None or onset.misfit < _GOOD_FIT or (knee_s + end_s) / 2 < shortest_s:
            break
        earlier, end_s = onset, (knee_s + end_s) / 2
    if onset is None:
        return None
    moved_s = onset.time_s - (earlier or onset).time_s
    uncertainty_s = _UNMODELLED_FACTOR * float(np.hypot(onset.uncertainty_s, moved_s / 2))
    return replace(onset, uncertainty_s=uncertainty_s)


def _first_guess(samples: RiseSamples, knee_s: float, end_s: float) -> Onset | None:
    """On a straight background, since a curved one can take up a gradual start.

    With little noise, such a start shows long before its knee, further back than one fit reaches.
    So a fit that fails is repeated from its own onset. The result counts only if it fits well:
    one that merely fits better may have crept back along the warming by compression.
    """

    def from_guess(guess_s: float) -> Onset | None:
        straight = Background(guess_s - _FIRST_GUESS_LENGTH * (end_s - guess_s), 1)
        return _fit(samples, straight, guess_s, end_s, thorough=False)

    first = onset = from_guess(knee_s)
    for _ in range(_MOST_FITS):
        if onset is None or onset.misfit < _FAILED_FIT or onset.time_s > knee_s:
            break
        knee_s, onset = onset.time_s, from_guess(onset.time_s)
    return onset if onset is not None and onset.misfit < _FAILED_FIT else first


def _time_of_rise_s(samples: RiseSamples, knee_s: float, end_s: float, sigmas: float) -> float:
    """When the signal has risen by so many times its noise, and by a dozen samples at least."""
    knee, end = np.searchsorted(samples.times_s, [knee_s, end_s])
    level = np.median(samples.values[max(0, knee - _LEVEL_SAMPLES) : knee + 1])
    below = np.count_nonzero(samples.values[knee:end] < level + sigmas * samples.noise)
    return float(samples.times_s[min(knee + max(below, _FEWEST_SAMPLES), len(samples.times_s) - 1)])


def _fit(
    samples: RiseSamples, background: Background, guess_s: float, end_s: float, *, thorough: bool
) -> Onset | None:
    span_s = end_s - guess_s
    problem = _problem(samples, background, guess_s, span_s) if span_s > 0 else None
    if problem is None:
        return None
    families, widths = (FAMILIES, _WIDTHS) if thorough else (FAMILIES[:1], _FIRST_GUESS_WIDTHS)
    shapes = [(1 - sum(family.prior for family in FAMILIES), 0, SUDDEN_WIDTH, 0.0)] + [
        (family.prior / len(widths), index, width, min(width * family.delay, _LONGEST_DELAY))
        for index, family in enumerate(families)
        for width in widths
    ]
    priors, indices, all_widths, delays = np.array(shapes).T
    fits = fit_shapes(problem, indices, all_widths, _FIRST_ONSET - delays)
    excess = max(1.0, float(fits.chi_squares.min()) / problem.freedom)
    onset, uncertainty = _consensus(fits, priors, excess)
    return Onset(guess_s + onset * span_s, uncertainty * span_s, excess**0.5)


def _problem(
    samples: RiseSamples, background: Background, guess_s: float, span_s: float
) -> Problem | None:
    """Bin the samples, finely along the rise and ever more coarsely before it."""
    bins = samples.binned(background.start_s, guess_s, guess_s + span_s, span_s / _RISE_BINS)
    times = (bins.times_s - guess_s) / span_s
    if min(np.count_nonzero(times < 0), np.count_nonzero(times > 0)) < _FEWEST_BINS:
        return None
    rise = float(np.ptp(bins.values[times > -0.1]))
    free = np.vander(times / -times[0], background.degree + 1)
    # Scaled by their priors: what is left of the hum, and a bend that no bead's lag explains.
    bend = _BEND_SHARE * rise * np.maximum(times, 0)[:, None] ** np.array([3, 4])
    restrained = np.column_stack([bend, samples.hum_residue(bins.times_s)])
    count = restrained.shape[1]
    design = np.vstack(
        [
            np.hstack([free, restrained]) * bins.weights[:, None],
            np.hstack([np.zeros((count, free.shape[1])), np.eye(count)]),
        ]
    )
    basis = np.linalg.qr(design).Q
    values = np.concatenate([(bins.values - bins.values[0]) * bins.weights, np.zeros(count)])
    # In units of the rise, so that neither volts nor kelvin strain the arithmetic.
    return Problem(times, bins.weights * (rise or 1.0), values - basis @ (basis.T @ values), basis)


def _consensus(fits: Fits, priors: Floats, excess: float) -> tuple[float, float]:
    """The mean onset over all shapes, and the half-width about it that holds nearly all of them."""
    shares = priors * np.exp((fits.chi_squares.min() - fits.chi_squares) / (2 * excess))
    errors = np.minimum(fits.onset_errors * excess**0.5, 1.0)
    onsets = (fits.onsets[:, None] + errors[:, None] * _NORMAL_POINTS).ravel()
    weights = (shares[:, None] * np.exp(-(_NORMAL_POINTS**2) / 2)).ravel()
    mean = float(np.average(onsets, weights=weights))
    spread = np.quantile(abs(onsets - mean), _HELD_SHARE, weights=weights, method="inverted_cdf")
    return mean, float(np.hypot(spread, _SHAPE_SHARE * (fits.onsets[0] - mean)))
