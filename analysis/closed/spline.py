"""A smoothing spline with a corner, averaged over all the models that could explain a trace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rigdaq.analysis.conditioning.filters import running_median
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.core.measured import Floats

if TYPE_CHECKING:
    from rigdaq.analysis.closed.ringing import Ringing

# Each ramp is max(x, 0), rounded by a kernel of zero mean and unit standard deviation.
Ramp = Callable[[Floats], Floats]


def _straight(x: Floats) -> Floats:
    """The slope changes at a steady rate."""
    half = 3**0.5
    ramp: Floats = (np.clip(x, -half, half) + half) ** 2 / (4 * half) + np.maximum(x - half, 0)
    return ramp


def _eased(x: Floats) -> Floats:
    """The slope changes along an S of finite length."""
    half = 5**0.5
    part = np.clip(x / (2 * half) + 0.5, 0, 1)
    ramp: Floats = 2 * half * part * part * part * (1 - part / 2) + np.maximum(x - half, 0)
    return ramp


def _logistic(x: Floats) -> Floats:
    """The slope changes along an S with long tails."""
    scale = 3**0.5 / np.pi
    tails = np.log1p(np.exp(-np.minimum(np.abs(x) / scale, 40)))
    ramp: Floats = np.maximum(x, 0) + scale * tails
    return ramp


def _lagging(x: Floats) -> Floats:
    """The slope decays from a sharp start, as behind a slow sensor."""
    since = np.maximum(x + 1, 0)
    return since + np.expm1(-np.minimum(since, 40))


@dataclass(frozen=True)
class Shape:
    ramp: Ramp
    prior: float
    sharp: bool = False

    def columns(self, x: Floats, centres: Floats, widths: Floats) -> Floats:
        """A change of slope, of curvature and of its rate: shaped (corner, 3, sample)."""
        offsets = x - centres[:, None]
        widths = np.maximum(widths, 1e-9)[:, None]
        ramps = widths * self.ramp(offsets / widths)
        return np.stack([ramps, ramps * offsets, ramps * offsets * offsets], axis=1)


NO_CORNER_PRIOR = 0.3
SHAPES = (
    Shape(_straight, 0.3, sharp=True),
    Shape(_straight, 0.08),
    Shape(_eased, 0.1),
    Shape(_logistic, 0.12),
    Shape(_lagging, 0.1),
)


_MOST_COSINES = 90
_DEGREE = 4
# The noise is known about as well as this many samples would tell it.
_NOISE_CONFIDENCE = 8
# Prior sizes of a corner's three terms, in heights of the stretch.
_CORNER_SIZES = np.array([5.0, 25.0, 100.0])
_WIDEST_CORNER = 0.12
_FEWEST_FOR_STEP = 60
_LIKELY_STEP = 0.003
_NEGLIGIBLE = 7.0  # in log evidence
_STEP_EVIDENCE = 7.0


@dataclass(frozen=True, eq=False)
class Candidates:
    """Corners of one shape (None: no corner), with a log weight for each stiffness."""

    shape: Shape | None
    centres: Floats
    widths: Floats
    log_weights: Floats  # shaped (corner, stiffness)


class Design:
    """One stretch, with x from 0 to 1 and values in units of its height."""

    def __init__(
        self, x: Floats, y: Floats, whiten: Floats, steps: Floats, blur: float, most_waves: float
    ) -> None:
        """`blur` is the spread in x of the samples in a bin; `most_waves` limits roughness."""
        self.x, self.y, self.whiten, self.steps, self.blur = x, y, whiten, steps, blur
        self.degree = min(_DEGREE, len(x) - len(steps) - 3)
        self.orders = np.arange(1, min(_MOST_COSINES, len(x) - 2) + 1)
        free = whiten @ self.free_columns(x)
        self.free_solver = np.linalg.pinv(free)
        rest = np.linalg.qr(free, mode="complete").Q[:, free.shape[1] :].T @ whiten
        left, self.singular, self.right = np.linalg.svd(rest @ self.cosines(x))
        self.rotate = left.T @ rest
        self.rotated_y = self.rotate @ y
        rank = max(1, len(self.singular) - self.degree)
        highest = np.clip(2 * most_waves - self.degree, 1, rank)
        followed = np.geomspace(1, highest, max(2, round(5 * np.log(highest))))
        logs = np.log(np.maximum(self.singular, 1e-300))
        self.gains = np.exp(-2 * np.interp(followed - 1, np.arange(len(logs)), logs))
        self.gains = np.append(self.gains[0] * np.array([0.01, 0.1]), self.gains)
        self.waves = (np.append([0, 0], followed) + self.degree) / 2
        padded = np.pad(self.singular, (0, len(self.rotated_y) - len(self.singular)))
        self.weights = 1 / (1 + padded[:, None] ** 2 * self.gains)

    def free_columns(self, x: Floats) -> Floats:
        polynomial = np.polynomial.legendre.legvander(2 * x - 1, self.degree)
        return np.hstack([polynomial, x[:, None] > self.steps])

    def cosines(self, x: Floats) -> Floats:
        cosines: Floats = np.cos(np.pi * x[:, None] * self.orders) / self.orders.astype(float) ** 4
        return cosines

    def corner_columns(
        self, shape: Shape, centres: Floats, widths: Floats, at: Floats | None = None
    ) -> Floats:
        """The corners at any x; without `at`, as the bins see them."""
        if at is None:
            at, widths = self.x, np.hypot(widths, self.blur)
        columns: Floats = shape.columns(at, centres, widths) * _CORNER_SIZES[:, None]
        return columns

    def noise_scale(self, misfit: Floats) -> Floats:
        """The noise variance over that which was expected."""
        scale: Floats = (np.maximum(misfit, 0) + _NOISE_CONFIDENCE) / self._freedom
        return scale

    @property
    def _freedom(self) -> int:
        return len(self.rotated_y) + _NOISE_CONFIDENCE

    def log_evidence(self, columns: Floats) -> Floats:
        """For each set of corner columns and each stiffness."""
        count, terms, _ = columns.shape
        rotated = columns.reshape(-1, len(self.x)) @ self.rotate.T
        rotated = rotated.reshape(count, terms, len(self.rotated_y))
        vectors = [*rotated.transpose(1, 0, 2), self.rotated_y[None]]
        gram = {
            (i, j): (vectors[i] * vectors[j]) @ self.weights + (i == j < terms)
            for i in range(terms + 1)
            for j in range(i, terms + 1)
        }
        log_determinant = -np.log(self.weights).sum(axis=0)
        for k in range(terms):  # elimination, over all the models at once
            pivot = np.maximum(gram[k, k], 1.0)
            log_determinant = log_determinant + np.log(pivot)
            for i, j in gram:
                if i > k:
                    gram[i, j] = gram[i, j] - gram[k, i] * gram[k, j] / pivot
        scale = self.noise_scale(gram[terms, terms])
        evidence: Floats = -0.5 * (log_determinant + self._freedom * np.log(scale))
        return evidence


def weigh_models(design: Design, *, corners: bool, zooms: int) -> list[Candidates]:
    """Search each shape's place and width on a grid that closes in on the likely ones."""
    nothing = np.zeros(1)
    plain = design.log_evidence(np.zeros((1, 0, len(design.x)))) + np.log(NO_CORNER_PRIOR)
    found = [Candidates(None, nothing, nothing, plain)]
    if not corners:
        return found
    whole = np.array([[0.03, 0.97], np.log([0.25 / len(design.x), _WIDEST_CORNER])])
    boxes = dict.fromkeys(SHAPES, whole)
    latest: dict[Shape, Candidates] = {}
    for zoom in range(zooms):
        for shape, box in boxes.items():
            latest[shape], boxes[shape] = _search(design, shape, box, whole, first=zoom == 0)
        best = max(one.log_weights.max() for one in (*found, *latest.values()))
        if zoom and best == plain.max():
            margin = _NEGLIGIBLE
        else:
            margin = np.inf if zoom < 2 else 3 * _NEGLIGIBLE
        boxes = {
            shape: box
            for shape, box in boxes.items()
            if latest[shape].log_weights.max() > best - margin and not _settled(latest[shape])
        }
    return found + list(latest.values())


def hidden_step(design: Design, found: list[Candidates], until: float) -> Floats:
    """Where a small jump in level explains the stretch far better; empty if nowhere.

    A jump within a bin shows on both its sides.
    """
    edges = ((design.x[1:] + design.x[:-1]) / 2)[4:-4]
    edges = edges[edges < until]
    if len(edges) < 2 or len(design.x) < _FEWEST_FOR_STEP:
        return edges[:0]
    best = max(found, key=lambda one: one.log_weights.max())
    corner = np.zeros((1, 0, len(design.x)))
    if best.shape is not None:
        row = [best.log_weights.max(axis=1).argmax()]
        corner = design.corner_columns(best.shape, best.centres[row], best.widths[row])
    places = np.lib.stride_tricks.sliding_window_view(edges, 2 if design.blur else 1)
    size = _LIKELY_STEP if design.blur else max(_LIKELY_STEP, 2 / len(design.x))  # or a lost sample
    jumps = size * (design.x > places[:, :, None]).astype(np.float64)
    with_corner = np.concatenate([np.repeat(corner, len(jumps), axis=0), jumps], axis=1)
    evidence = np.maximum(design.log_evidence(with_corner), design.log_evidence(jumps)).max(axis=1)
    convincing = evidence.max() > design.log_evidence(corner).max() + _STEP_EVIDENCE
    return places[evidence.argmax()] if convincing else edges[:0]


def _settled(candidates: Candidates) -> bool:
    """Whether the grid is fine enough that several of its points share the weight."""
    weights = np.exp(candidates.log_weights - candidates.log_weights.max()).sum(axis=1)
    return bool(weights.sum() / weights.max() > 4)


def _search(
    design: Design, shape: Shape, box: Floats, whole: Floats, *, first: bool
) -> tuple[Candidates, Floats]:
    counts = (40, 1) if shape.sharp else (20, 4) if first else (8, 6)
    cells = np.diff(box)[:, 0] / counts
    axes = [box[i, 0] + (np.arange(counts[i]) + 0.5) * cells[i] for i in (0, 1)]
    points = np.stack(np.meshgrid(*axes)).reshape(2, -1)
    centres, widths = points[0], np.exp(points[1]) * (not shape.sharp)
    prior = shape.prior * np.prod(cells / np.diff(whole)[:, 0])
    log_weights = design.log_evidence(design.corner_columns(shape, centres, widths)) + np.log(prior)
    best = log_weights.max(axis=1)
    likely = points[:, best > best.max() - _NEGLIGIBLE]
    # A coarse grid cannot tell a narrow corner that lies between its points from a wide one.
    low = likely.min(axis=1) - cells * (1, 4 if first else 1.5)
    closer = np.stack([low, likely.max(axis=1) + cells], axis=1)
    return Candidates(shape, centres, widths, log_weights), np.clip(
        closer, whole[:, :1], whole[:, 1:]
    )


_DRAWS = 96


def draw_curves(
    design: Design, found: list[Candidates]
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """The grid, each draw's best curve and an error of it, the jumps, and the waves followed."""
    log_weights = np.concatenate([one.log_weights for one in found])
    cumulative = np.cumsum(np.exp(log_weights - log_weights.max()))
    drawn = np.searchsorted(cumulative, (np.arange(_DRAWS) + 0.5) / _DRAWS * cumulative[-1])
    rows, stiffness = np.divmod(drawn, log_weights.shape[1])
    family = np.concatenate([np.full(len(one.centres), i) for i, one in enumerate(found)])[rows]
    centres = np.concatenate([one.centres for one in found])[rows]
    widths = np.concatenate([one.widths for one in found])[rows]
    grid = _grid(centres[family > 0])
    seen, shown = (np.zeros((_DRAWS, 3, len(x))) for x in (design.x, grid))
    for number, candidates in enumerate(found):
        if candidates.shape is not None and (own := family == number).any():
            seen[own] = design.corner_columns(candidates.shape, centres[own], widths[own])
            shown[own] = design.corner_columns(candidates.shape, centres[own], widths[own], grid)
    posterior = _Posterior(design, stiffness, seen, shown, grid)
    curves, jumps = posterior.best()
    return grid, curves, posterior.errors(), jumps, float(np.median(design.waves[stiffness]))


def _grid(corner_centres: Floats) -> Floats:
    """Even steps, and finer ones about the corner, where the slope changes fastest."""
    centre = np.median(corner_centres) if len(corner_centres) else 0.5
    coarse = np.linspace(0, 1, 301)
    near = np.abs(coarse - centre) < 0.04
    fine = np.linspace(coarse[near][0], coarse[near][-1], 120)
    return np.sort(np.concatenate([coarse[~near], fine]))


class _Posterior:
    """Of each draw, whose corner columns are `seen` at the data and `shown` on the grid."""

    def __init__(
        self, design: Design, stiffness: NDArray[np.intp], seen: Floats, shown: Floats, grid: Floats
    ) -> None:
        self.design, self.seen, self.shown, self.grid = design, seen, shown, grid
        self.weights, self.gains = design.weights.T[stiffness], design.gains[stiffness, None]
        rotated = seen @ design.rotate.T
        weighted = rotated * self.weights[:, None]
        self.precision = weighted @ rotated.transpose(0, 2, 1) + np.eye(3)
        self.pull = weighted @ design.rotated_y
        self.corner = np.linalg.solve(self.precision, self.pull[..., None])[..., 0]

    def best(self) -> tuple[Floats, Floats]:
        modes = np.zeros((_DRAWS, len(self.design.orders)))
        return self._curves(self.design.y, self.corner, modes, 0.0)

    def errors(self) -> Floats:
        design, random = self.design, np.random.default_rng(0)
        root = np.linalg.cholesky(self.precision).transpose(0, 2, 1)
        corner = np.linalg.solve(root, random.normal(size=(_DRAWS, 3, 1)))[..., 0].astype(float)
        variance = np.ones((_DRAWS, len(design.orders)))
        variance[:, : len(design.singular)] = self.weights[:, : len(design.singular)]
        modes = np.sqrt(self.gains * variance) * random.normal(size=variance.shape)
        noise = random.normal(size=(_DRAWS, len(design.x)))
        misfit = self.weights @ design.rotated_y**2 - np.sum(self.pull * self.corner, axis=1)
        errors, _ = self._curves(np.zeros_like(design.y), corner, modes, noise)
        return errors * np.sqrt(design.noise_scale(misfit))[:, None]

    def _curves(
        self, y: Floats, corner: Floats, modes: Floats, noise: Floats | float
    ) -> tuple[Floats, Floats]:
        """Given the corner, fit the cosines and then the polynomial to what is left of `y`."""
        design, rank = self.design, len(self.design.singular)
        rest = y - np.einsum("dk,dkn->dn", corner, self.seen)
        followed = (self.weights * (rest @ design.rotate.T))[:, :rank]
        modes[:, :rank] += self.gains * design.singular * followed
        amplitudes = modes @ design.right
        rest = rest - amplitudes @ design.cosines(design.x).T
        free = (rest @ design.whiten.T + noise) @ design.free_solver.T
        columns, split = design.free_columns(self.grid), design.degree + 1
        curves = free[:, :split] @ columns[:, :split].T + amplitudes @ design.cosines(self.grid).T
        curves += np.einsum("dk,dkn->dn", corner, self.shown)
        return curves, columns[:, split:] @ free[:, split:].mean(axis=0)


FEWEST_POINTS = 8
_BINS = 150
# Detail finer than this share of the stretch's height is not chased.
_FINEST_DETAIL = 5e-5


@dataclass(frozen=True)
class Noise:
    """Of one logger's sample."""

    sigma: float
    adc_step: float = 0.0  # where the noise is too small to dither it
    slow_sigma: float = 0.0  # of noise that a filter has smoothed
    memory_s: float = 1.0  # of that noise


@dataclass(frozen=True)
class Estimate:
    value: float
    sigma: float
    time_s: float
    time_sigma_s: float


@dataclass(frozen=True, eq=False)
class Fit:
    """Curves shaped (draw, time): each drawn model's best curve, and a sample of its error."""

    times_s: Floats
    curves: Floats
    errors: Floats
    steps: Floats  # the glitches' share of the curves, which slopes leave out
    window_s: float  # the shortest period that the smooth part follows
    found_steps_s: tuple[float, ...]
    log_evidence: float  # of the best model; comparable between fits at the same times

    @property
    def values(self) -> Floats:
        mean: Floats = self.curves.mean(axis=0) + self.steps
        return mean

    @property
    def slopes(self) -> Floats:
        slopes: Floats = np.gradient(self.curves.mean(axis=0), self.times_s)
        return slopes

    def highest(self) -> Estimate:
        # On a flat top, prefer where the curve is well known to where it happens to stray.
        doubt = np.sqrt(np.mean(self.errors**2, axis=0))
        top = _greatest(self.times_s, self.curves + self.steps, self.errors, 1.5 * doubt)
        level = self.values > top.value - max(3 * top.sigma, 1e-3 * np.ptp(self.values))
        if not level[int(0.9 * len(level))] or not level[-1]:
            return top
        # A top that never falls is dated by its start.
        return replace(top, time_s=float(self.times_s[level.argmax()]))

    def steepest(self, start_s: float, end_s: float) -> Estimate:
        middles_s, slopes, errors = self._slopes()
        inside = (middles_s >= start_s) & (middles_s <= end_s)
        inside |= not inside.any()
        return _greatest(middles_s[inside], slopes[:, inside], errors[:, inside])

    def slope_sigma(self, time_s: float) -> float:
        middles_s, slopes, errors = self._slopes()
        return float(np.std((slopes + errors)[:, np.abs(middles_s - time_s).argmin()]))

    def _slopes(self) -> tuple[Floats, Floats, Floats]:
        steps_s = np.diff(self.times_s)
        middles_s = self.times_s[:-1] + steps_s / 2
        return middles_s, np.diff(self.curves) / steps_s, np.diff(self.errors) / steps_s


def _greatest(
    times_s: Floats, curves: Floats, errors: Floats, handicap: Floats | float = 0.0
) -> Estimate:
    # The greatest of a noisy draw lies too high, so each model's best curve says where to look.
    rows, places = np.arange(len(curves)), (curves - handicap).argmax(axis=1)
    best = curves[rows, places]
    sigma = np.sqrt(best.var() + np.mean(errors[rows, places] ** 2))
    time_s = np.median(times_s[places])
    time_sigma_s = np.sqrt(np.mean((times_s[(curves + errors).argmax(axis=1)] - time_s) ** 2))
    time_sigma_s = np.hypot(time_sigma_s, np.diff(times_s).max(initial=0) / 2)
    return Estimate(float(best.mean()), float(sigma), float(time_s), float(time_sigma_s))


def smooth(
    samples: Samples,
    noise: Noise,
    *,
    ringing: Sequence["Ringing"] = (),
    steps_s: Sequence[float] = (),
    highest_hz: float = np.inf,
    corners: bool = True,
    find_step_until_s: float = -np.inf,
    zooms: int = 5,
) -> Fit:
    """Fit at least FEWEST_POINTS samples, with a jump of any size at each of `steps_s`."""
    for mode in ringing:
        samples = samples.with_values(samples.values - mode.at(samples.times_s))
        highest_hz = min(highest_hz, mode.fastest_beside_hz)
    bins = samples.thinned(samples.span_s / _BINS, FEWEST_POINTS)
    start_s, span_s = bins.times_s[0], bins.span_s
    height = max(float(np.ptp(bins.values)), noise.sigma)
    steps = (np.array(steps_s) - start_s) / span_s
    x = (bins.times_s - start_s) / span_s
    steps = steps[(steps > x[1]) & (steps < x[-2])][: (len(x) - FEWEST_POINTS) // 4]
    covariance = _covariance(samples, bins, noise, ringing, height) / height**2
    blur_s = np.sqrt(max(bins.step_s**2 - samples.step_s**2, 0) / 12)
    y = (bins.values - bins.values[0]) / height
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    design = Design(x, y, whiten, steps, blur_s / span_s, highest_hz * span_s)
    found = weigh_models(design, corners=corners, zooms=zooms)
    hidden = hidden_step(design, found, (find_step_until_s - start_s) / span_s)
    if len(hidden):
        design = Design(x, y, whiten, np.append(steps, hidden), design.blur, highest_hz * span_s)
        found = weigh_models(design, corners=corners, zooms=zooms)
    grid, curves, errors, jumps, waves = draw_curves(design, found)
    return Fit(
        start_s + grid * span_s,
        bins.values[0] + curves * height,
        errors * height,
        jumps * height,
        span_s / waves,
        tuple(start_s + hidden * span_s),
        float(max(one.log_weights.max() for one in found) + np.log(np.diag(whiten) / height).sum()),
    )


def _covariance(
    samples: Samples, bins: Samples, noise: Noise, ringing: Sequence["Ringing"], height: float
) -> Floats:
    sigma = np.full(len(bins), noise.sigma)
    if len(bins) >= 60:
        local = running_median(np.abs(bins.roughness()), 10) / 0.6745
        sigma = np.where(local > 1.7 * sigma, local, sigma)
    variance = sigma**2 / bins.counts + (_FINEST_DETAIL * height) ** 2
    if noise.adc_step:  # the error of an undithered step averages out over steps, not samples
        crossed = (
            np.minimum(np.abs(np.gradient(bins.values)), 1e3 * noise.adc_step) / noise.adc_step
        )
        variance += noise.adc_step**2 / 12 / np.clip(crossed**2, 1, bins.counts)
    apart = np.abs(bins.times_s[:, None] - bins.times_s) / noise.memory_s
    covariance: Floats = np.diag(variance) + noise.slow_sigma**2 * np.exp(-apart)
    for mode in ringing:
        columns = mode.doubts(samples.times_s, bins)
        covariance += columns @ columns.T + np.diag(mode.onset_variance(bins))
    return covariance
