"""A smoothing spline with a corner, averaged over all the models that could explain a trace.

A smoothing spline is the posterior mean of a polynomial plus an integrated random walk (Wahba
1978). Here the walk is a sum of cosines whose amplitudes fall as a power of their order.
No spline follows the corner where a flame meets the wall, so a model may add one, of any shape and
place. Each stiffness and corner is weighted by its evidence (Hoeting et al. 1999), and the interval
joins each model's posterior variance (Wahba 1983) with the spread between the models.

Rotated into the singular vectors of the cosines, every stiffness is a diagonal weighting, so
thousands of models cost little.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Protocol

import numpy as np

from rigdaq.analysis.closed.corners import END_OF_BURN, JUMP, TERMS, Corners, Priors
from rigdaq.analysis.closed.noise import Noise
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.core.measured import Floats

FEWEST_POINTS = 8  # a quartic, and three to spare
_BINS = 100  # the cost grows as their cube, and more gain no accuracy
_MOST_COSINES = 64
_DEGREE = 4
# Of the cosines' amplitudes with their order. A kink in dP/dt gives 3, so the interval allows for
# small ones that noise hides. Before the flame can meet a wall there are none.
_KINKED_DECAY, _SMOOTH_DECAY = 3, 4
_STIFFNESSES_PER_E_FOLD = 4  # of the number of cosines that the spline follows
# The noise is known about as well as this many samples would tell it.
_NOISE_CONFIDENCE = 8
# Detail finer than this share of the stretch's height is not chased.
_FINEST_DETAIL = 5e-5
_DRAWS = 40  # models, drawn by their weights, that stand for them all
_NORMAL_QUANTILES = np.array([NormalDist().inv_cdf((i + 0.5) / 50) for i in range(50)])
_TWO_SIGMAS, _THREE_SIGMAS = 0.95, 0.997
_GRID_POINTS = 200
_GRID_RESOLUTION = 1e-4  # of the stretch

_STEEP_BINS = 8  # over which the greatest slope is first judged, to scale the corners by

# The corners' places and widths are tried on a grid, whose likeliest cells are split in rounds.
_FIRST_CELLS, _SPLIT = np.array([24, 3]), np.array([3, 2])
_ROUNDS, _CELLS_SPLIT = 4, 10
_EARLY_ROUNDS, _CELLS_OF_EACH_SHAPE = 2, 3  # a coarse grid can miss a narrow peak of the evidence

_FEWEST_FOR_STEP = 60  # bins; among fewer, a bend of the curve passes for one
_END_BINS = 4  # at each end, where a jump cannot be told from a bend
_LIKELY_STEP = 0.003  # of the height; larger ones were found before the fit
_NEEDLE = 1.15  # times the slope just before: the steepest bin may then hold a jump
_STEP_ODDS = 0.3  # beforehand, that the stretch has one


class Oscillation(Protocol):
    """A wave that is subtracted before the fit, and whose error counts as noise."""

    @property
    def fastest_beside_hz(self) -> float: ...

    def at(self, times_s: Floats) -> Floats: ...

    def covariance(self, times_s: Floats, bins: Samples) -> Floats: ...


@dataclass(frozen=True)
class Estimate:
    value: float
    sigma: float
    time_s: float
    time_sigma_s: float
    reach: float = 0.0  # the error that three times in a thousand is exceeded


@dataclass(frozen=True, eq=False)
class Draws:
    """One quantity under each drawn model, shaped (draw, time)."""

    means: Floats
    variances: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """The curve is that of the median model. A mean of the models would round their corners."""

    times_s: Floats
    value_draws: Draws
    slope_draws: Draws
    median: int  # the draw that is the curve
    window_s: float  # the shortest period that the spline follows
    step: tuple[float, float] | None  # the time and size of a small jump that the fit found
    log_evidence: float  # of the best model; comparable between fits at the same times

    @property
    def values(self) -> Floats:
        values: Floats = self.value_draws.means[self.median]
        return values

    @property
    def slopes(self) -> Floats:
        slopes: Floats = self.slope_draws.means[self.median]
        return slopes

    def greatest(self, draws: Draws, start_s: float = -np.inf, end_s: float = np.inf) -> Estimate:
        """The curve's greatest value or slope within that time."""
        inside = (self.times_s >= start_s) & (self.times_s <= end_s)
        inside |= not inside.any()
        times_s, means = self.times_s[inside], draws.means[:, inside]
        rows, places = np.arange(len(means)), means.argmax(axis=1)
        tops, variances = means[rows, places], draws.variances[:, inside][rows, places]
        value, time_s = tops[self.median], times_s[places[self.median]]
        # The true top may be wherever a model comes within its standard error of its own.
        near = means >= (tops - np.sqrt(variances) / 2)[:, None]
        spread_s2 = np.mean(near @ (times_s - time_s) ** 2 / near.sum(axis=1))
        return Estimate(
            float(value),
            _bound(tops - value, variances, _TWO_SIGMAS) / 2,
            float(time_s),
            float(np.sqrt(spread_s2 + (np.ptp(self.times_s) / _GRID_POINTS / 2) ** 2)),
            _bound(tops - value, variances, _THREE_SIGMAS),
        )

    def slope_sigma(self, time_s: float) -> float:
        index = np.abs(self.times_s - time_s).argmin()
        strays = self.slope_draws.means[:, index] - self.slopes[index]
        return _bound(strays, self.slope_draws.variances[:, index], _TWO_SIGMAS) / 2


def _bound(offsets: Floats, variances: Floats, share: float) -> float:
    """The distance from zero that holds this share of these normal distributions together."""
    errors = offsets[:, None] + np.sqrt(variances)[:, None] * _NORMAL_QUANTILES
    return float(np.sort(np.abs(errors), axis=None)[int(share * errors.size)])


@dataclass(frozen=True, eq=False)
class _Models:
    """The corners that were tried, and the log of prior times evidence at each stiffness."""

    corners: Corners
    log_weights: Floats  # shaped (corner, stiffness); the last row is for no corner

    @property
    def log_evidence(self) -> float:
        return float(_total(self.log_weights.ravel()))

    @property
    def best_corner(self) -> Corners:
        """Empty if none was tried."""
        return self.corners.only(self.log_weights[:-1].max(axis=1).argsort()[-1:])


@dataclass(eq=False)
class _Design:
    """One stretch, with x from 0 to 1 and y in units of its height."""

    x: Floats
    y: Floats
    whiten: Floats
    steps: Floats
    blur: float  # the spread in x of the samples in a bin
    most_waves: float  # limits the roughness
    decay: int

    def __post_init__(self) -> None:
        x, y, whiten, steps = self.x, self.y, self.whiten, self.steps
        reach = min(_STEEP_BINS, len(x) // 4)
        self.steepest = max(1.0, float(np.max((y[reach:] - y[:-reach]) / (x[reach:] - x[:-reach]))))
        self.degree = min(_DEGREE, len(x) - len(steps) - 3)
        self.orders = np.arange(1.0, min(_MOST_COSINES, len(x) - 2) + 1)
        free = whiten @ self.free_columns(x)
        self.whitened_solver = np.linalg.pinv(free)
        self.free_solver = self.whitened_solver @ whiten
        rest = np.linalg.qr(free, mode="complete").Q[:, free.shape[1] :].T @ whiten
        self.seen_cosines = self.cosines(x)
        left, self.singular, self.right = np.linalg.svd(rest @ self.seen_cosines)
        self.rotate = left.T @ rest
        self.rotated_y = self.rotate @ y
        rank = max(1, len(self.singular) - self.degree)
        highest = np.clip(2 * self.most_waves - self.degree, 1, rank)
        count = max(2, round(_STIFFNESSES_PER_E_FOLD * np.log(highest)))
        followed = np.geomspace(1, highest, count)
        logs = np.log(np.maximum(self.singular, 1e-300))
        gains = np.exp(-2 * np.interp(followed - 1, np.arange(len(logs)), logs))
        self.gains = np.append(gains[0] * np.array([0.01, 0.1]), gains)  # and two near-quartics
        self.waves = (np.append([0, 0], followed) + self.degree) / 2
        padded = np.append(self.singular, np.zeros(len(self.rotated_y) - len(self.singular)))
        self.weights = 1 / (1 + padded[:, None] ** 2 * self.gains)
        self.log_determinant = -np.log(self.weights).sum(axis=0)
        self.freedom = len(self.rotated_y) + _NOISE_CONFIDENCE

    def free_columns(self, x: Floats) -> Floats:
        """The polynomial, and a jump at each step."""
        return np.hstack([np.vander(2 * x - 1, self.degree + 1), x[:, None] > self.steps])

    def cosines(self, x: Floats) -> Floats:
        cosines: Floats = np.cos(np.pi * x[:, None] * self.orders) / self.orders**self.decay
        return cosines

    def seen(self, corners: Corners) -> Floats:
        """Their terms, as the bins see them."""
        return corners.columns(self.x, self.steepest, self.blur)

    def noise_scale(self, misfit: Floats) -> Floats:
        """The noise variance over that which was expected."""
        scale: Floats = (np.maximum(misfit, 0) + _NOISE_CONFIDENCE) / self.freedom
        return scale

    def log_evidence(self, columns: Floats, prior_mean: Floats | float = 0.0) -> Floats:
        """For each set of columns and each stiffness. The mean is of the first coefficient."""
        count, terms, _ = columns.shape
        rotated = columns.reshape(-1, len(self.x)) @ self.rotate.T
        rotated = rotated.reshape(count, terms, len(self.rotated_y))
        vectors = [*rotated.transpose(1, 0, 2), self.rotated_y[None]]
        gram = {
            (i, j): (vectors[i] * vectors[j]) @ self.weights
            for i in range(terms + 1)
            for j in range(i, terms + 1)
        }
        mean = np.reshape(prior_mean, (-1, 1))
        gram[0, terms] = gram[0, terms] + mean
        gram[terms, terms] = gram[terms, terms] + mean**2
        determinant: Floats | float = 1.0
        for k in range(terms):  # elimination, over all the models at once
            pivot = np.maximum(gram[k, k], 0.0) + 1
            determinant = determinant * pivot
            for i in range(k + 1, terms + 1):
                factor = gram[k, i] / pivot
                for j in range(i, terms + 1):
                    gram[i, j] = gram[i, j] - factor * gram[k, j]
        misfit = self.freedom * np.log(self.noise_scale(gram[terms, terms]))
        evidence: Floats = -0.5 * (self.log_determinant + np.log(determinant) + misfit)
        return evidence


def fit_spline(
    samples: Samples,
    noise: Noise,
    *,
    ringing: Sequence[Oscillation] = (),
    steps_s: Sequence[float] = (),
    highest_hz: float = np.inf,
    corners: Priors = END_OF_BURN,
    find_step: bool = False,
) -> Fit:
    """Fit at least FEWEST_POINTS samples, with a jump of any size at each of `steps_s`."""
    for mode in ringing:
        samples = samples.with_values(samples.values - mode.at(samples.times_s))
        highest_hz = min(highest_hz, mode.fastest_beside_hz)
    bins = samples.thinned(samples.span_s / _BINS, FEWEST_POINTS)
    start_s, span_s = bins.times_s[0], bins.span_s
    height = max(float(np.ptp(bins.values)), noise.sigma)
    x, y = (bins.times_s - start_s) / span_s, (bins.values - bins.values[0]) / height
    steps = (np.array(steps_s) - start_s) / span_s
    steps = steps[(steps > x[1]) & (steps < x[-2])][: (len(x) - FEWEST_POINTS) // 4]
    covariance = noise.covariance(bins) + (_FINEST_DETAIL * height) ** 2 * np.eye(len(bins))
    for mode in ringing:
        covariance += mode.covariance(samples.times_s, bins)
    whiten = _whitening(covariance / height**2)
    blur = np.sqrt(max(bins.step_s**2 - samples.step_s**2, 0) / 12) / span_s
    decay = _KINKED_DECAY if corners else _SMOOTH_DECAY
    design = _Design(x, y, whiten, steps, blur, highest_hz * span_s, decay)
    found = _weigh_models(design, corners)
    if find_step and len(x) >= _FEWEST_FOR_STEP:
        sample = samples.step_s / samples.counts.max() / span_s
        design, found = _with_hidden_step(design, found, corners, sample)
    hidden = design.steps[len(steps) :]
    posterior = _Posterior(design, found)
    values, slopes = posterior.values, posterior.slopes
    median = _median_draw(values.means, slopes.means)
    step_size = float(posterior.jumps[median, len(steps) :].sum() * height)
    return Fit(
        start_s + posterior.x * span_s,
        Draws(bins.values[0] + values.means * height, values.variances * height**2),
        Draws(slopes.means * (height / span_s), slopes.variances * (height / span_s) ** 2),
        median,
        float(span_s / design.waves[posterior.stiffness[median]]),
        (float(start_s + hidden.mean() * span_s), step_size) if len(hidden) else None,
        float(found.log_weights.max() + np.log(np.diag(whiten) / height).sum()),
    )


def _whitening(covariance: Floats) -> Floats:
    if np.count_nonzero(covariance) == len(covariance):
        return np.diag(np.diag(covariance) ** -0.5)
    return np.linalg.inv(np.linalg.cholesky(covariance)).astype(float)


def _median_draw(values: Floats, slopes: Floats) -> int:
    """Of the draws nearest the median in their greatest slope, the most typical."""
    middle = np.argsort(slopes.max(axis=1))[round(0.4 * len(slopes)) : round(0.6 * len(slopes))]
    strays = [np.abs(one[middle] - one.mean(axis=0)).max(axis=1) for one in (values, slopes)]
    return int(middle[(strays[0] * strays[1]).argmin()])


def _weigh_models(design: _Design, priors: Priors) -> _Models:
    """Integrate over each shape's place and width, on cells that get finer where the weight is."""
    plain = design.log_evidence(np.zeros((1, 0, len(design.x)))) + np.log(1 - sum(priors.values()))
    shapes, chances = np.reshape([*priors], (-1, len(JUMP))), np.array([*priors.values()])
    kinds, centres, sizes = (
        np.arange(len(priors)),
        *np.full((2, len(priors), 2), [[[0.5]], [[1.0]]]),
    )
    log_weights, chosen = np.zeros((len(priors), plain.size)), kinds
    for turn, split in enumerate([_FIRST_CELLS, *[_SPLIT] * _ROUNDS] if priors else []):
        offsets = (np.indices(split.tolist()).reshape(2, -1).T + 0.5) / split - 0.5
        parents = np.repeat(chosen, len(offsets))
        new_centres = centres[parents] + np.tile(offsets, (len(chosen), 1)) * sizes[parents]
        new_kinds, new_sizes = kinds[parents], sizes[parents] / split
        corners = Corners.at(new_centres, shapes[new_kinds])
        new_weights = design.log_evidence(design.seen(corners), corners.prior_mean)
        new_weights += np.log(chances[new_kinds] * new_sizes.prod(axis=1))[:, None]
        kept = np.delete(np.arange(len(kinds)), chosen)
        kinds, centres, sizes, log_weights = (
            np.concatenate([kinds[kept], new_kinds]),
            np.concatenate([centres[kept], new_centres]),
            np.concatenate([sizes[kept], new_sizes]),
            np.concatenate([log_weights[kept], new_weights]),
        )
        order = np.argsort(-log_weights.max(axis=1))
        chosen = order[:_CELLS_SPLIT]
        for kind in range(len(priors) if turn < _EARLY_ROUNDS else 0):
            chosen = np.union1d(chosen, order[kinds[order] == kind][:_CELLS_OF_EACH_SHAPE])
    return _Models(Corners.at(centres, shapes[kinds]), np.vstack([log_weights, plain]))


def _with_hidden_step(
    design: _Design, found: _Models, priors: Priors, sample: float
) -> tuple[_Design, _Models]:
    """With a small jump in level, if that explains the stretch better.

    `sample` is the time of one of the logger's.
    """
    size = max(_LIKELY_STEP, design.steepest * sample)  # or that of a lost sample
    trials = [(found.log_evidence, design, found)]
    for edges in _places_for_step(design, found, size):
        other = replace(design, steps=np.append(design.steps, edges))
        models = _weigh_models(other, priors)
        sudden = models.best_corner.place[models.best_corner.power == JUMP.power]
        if np.any(np.abs(sudden[:, None] - edges) < 1 / len(design.x)):
            continue  # it only makes up for how the bins blur that corner
        # The fit leaves the jump free, so it pays here for its size and its place.
        jumps = size * design.rotate @ (design.x[:, None] > edges)
        price = np.linalg.slogdet(jumps.T @ jumps)[1] / 2 - np.log(_STEP_ODDS / len(design.x))
        trials.append((models.log_evidence - price, other, models))
    return max(trials, key=lambda trial: trial[0])[1:]


def _places_for_step(design: _Design, found: _Models, size: float) -> Floats:
    """The edges between bins that are worth a trial. A jump within a bin shows on both sides."""
    edges = ((design.x[1:] + design.x[:-1]) / 2)[_END_BINS:-_END_BINS]
    best = found.best_corner
    corner = design.seen(best)
    places = np.lib.stride_tricks.sliding_window_view(edges, 2 if design.blur else 1)
    jumps = size * (design.x > places[:, :, None]).astype(np.float64)
    # The odds for a jump at each place: in the corner's stead, or beside it.
    alone = _total(design.log_evidence(jumps)) - _total(design.log_evidence(jumps[:1, :0]))
    log_odds = alone + _total(found.log_weights[-1]) - found.log_evidence
    if len(corner):
        both = np.concatenate([np.repeat(corner, len(jumps), axis=0), jumps], axis=1)
        beside = _total(design.log_evidence(both, best.prior_mean))
        beside -= _total(design.log_evidence(corner, best.prior_mean))
        log_odds = np.logaddexp(log_odds, beside)
    likely = _total(log_odds) + np.log(_STEP_ODDS / len(places)) > 0
    # The corner may have gone to the jump, and left its own place to be taken for one.
    tried = [int(log_odds.argmax()), int(alone.argmax())] if likely else []
    # Just before the corner, a jump makes a needle that no single place explains.
    slopes = np.diff(design.y) / np.diff(design.x)
    top = int(slopes.argmax())
    inside = _END_BINS < top < _END_BINS + len(places)
    if inside and slopes[top] > _NEEDLE * slopes[top - _END_BINS : top - 1].mean():
        tried.append(top - _END_BINS - bool(design.blur and slopes[top - 1] > slopes[top + 1]))
    return places[sorted(set(tried))]


def _total(logs: Floats) -> Floats:
    """The log of the sum, along the last axis."""
    top = logs.max(axis=-1)
    total: Floats = top + np.log(np.exp(logs - top[..., None]).sum(axis=-1))
    return total


class _Posterior:
    """The values and slopes, at the points `x`, of a fair draw of the weighted models."""

    def __init__(self, design: _Design, found: _Models) -> None:
        cumulative = np.cumsum(np.exp(found.log_weights - found.log_weights.max()))
        drawn = np.searchsorted(cumulative, (np.arange(_DRAWS) + 0.5) / _DRAWS * cumulative[-1])
        rows, self.stiffness = np.divmod(drawn, found.log_weights.shape[1])
        cornered = rows < len(found.corners.place)
        corners = found.corners.only(rows[cornered])
        grid = _grid(corners)
        seen, shown = (np.zeros((_DRAWS, TERMS, len(x))) for x in (design.x, grid))
        seen[cornered], shown[cornered] = (
            design.seen(corners),
            corners.columns(grid, design.steepest),
        )
        means = np.zeros(_DRAWS)
        means[cornered] = corners.prior_mean
        self.x = (grid[1:] + grid[:-1]) / 2
        self._solve(design, grid, seen, shown, means)

    def _solve(
        self, design: _Design, grid: Floats, seen: Floats, shown: Floats, means: Floats
    ) -> None:
        rank, split = len(design.singular), design.degree + 1
        weights, gains = design.weights.T[self.stiffness], design.gains[self.stiffness, None]
        # Each draw's spline is fitted to its corner's three terms as well as to the samples.
        targets = np.concatenate([seen, np.broadcast_to(design.y, (_DRAWS, 1, len(design.x)))], 1)
        rotated = (targets.reshape(4 * _DRAWS, -1) @ design.rotate.T).reshape(_DRAWS, 4, -1)
        weighted = rotated * weights[:, None]
        gram = weighted @ rotated.transpose(0, 2, 1)
        gram[:, 0, 3] += means
        gram[:, 3, 3] += means**2
        root = np.linalg.inv(np.linalg.cholesky(_positive(gram[:, :3, :3])))
        corner = (root @ gram[:, :3, 3:])[..., 0]  # in terms that are independent
        scale = design.noise_scale(gram[:, 3, 3] - np.sum(corner**2, axis=1))[:, None]
        modes = (weighted[..., :rank] * (gains * design.singular)[:, None]).reshape(-1, rank)
        by_mode = design.free_solver @ design.seen_cosines @ design.right.T
        free = targets.reshape(4 * _DRAWS, -1) @ design.free_solver.T - modes @ by_mode[:, :rank].T
        columns, waves = design.free_columns(grid), design.cosines(grid) @ design.right.T
        splines = free[:, :split] @ columns[:, :split].T + modes @ waves[:, :rank].T
        splines, jumps = splines.reshape(_DRAWS, 4, -1), free[:, split:].reshape(_DRAWS, 4, -1)
        beyond = root @ (shown - splines[:, :3])  # what of a corner the spline cannot follow
        curves = splines[:, 3] + (corner[:, None] @ beyond)[:, 0]
        self.jumps = jumps[:, 3] - (corner[:, None] @ root @ jumps[:, :3])[:, 0]
        mode_variances = np.repeat(gains, len(design.orders), axis=1)
        mode_variances[:, :rank] *= weights[:, :rank]

        def variances(free_at: Floats, waves_at: Floats, beyond_at: Floats) -> Floats:
            of_free = np.sum((free_at @ design.whitened_solver) ** 2, axis=1)
            of_waves = mode_variances @ ((waves_at - free_at @ by_mode) ** 2).T
            total: Floats = scale * (of_free + of_waves + np.sum(beyond_at**2, axis=1))
            return total

        levels = curves + self.jumps @ columns[:, split:].T
        self.values = Draws(
            (levels[:, 1:] + levels[:, :-1]) / 2, variances(columns, waves, beyond)[:, 1:]
        )
        columns[:, split:] = 0  # a step is no slope
        steps = np.diff(grid)
        self.slopes = Draws(
            np.diff(curves) / steps,
            variances(np.diff(columns, axis=0), np.diff(waves, axis=0), np.diff(beyond)) / steps**2,
        )


def _positive(gram: Floats) -> Floats:
    """Add the prior, and enough besides that rounding leaves the matrix positive."""
    positive: Floats = gram * (1 + 1e-12 * np.eye(3)) + np.eye(3)
    return positive


def _grid(corners: Corners) -> Floats:
    """Even steps, and both sides of each corner, where the slope may be greatest."""
    starts = corners.place - 2 * corners.width
    points = np.concatenate([np.linspace(0, 1, _GRID_POINTS), starts, starts - _GRID_RESOLUTION])
    grid: Floats = np.unique(np.round(points.clip(0, 1) / _GRID_RESOLUTION)) * _GRID_RESOLUTION
    return grid
