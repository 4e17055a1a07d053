"""Mains hum, measured through the whole of a signal without knowing where its events lie.

The signal is cut into short blocks, and a cubic is taken out of each. A block that holds an event
fits the hum badly, and so gets next to no weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rigdaq.analysis.conditioning.filters import block_means, misfit
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import Operation
from rigdaq.core.measured import Floats

HUM_BIN_S = 0.5e-3  # still follows the ninth harmonic
_FINE_S = 0.1e-3
_BLOCK_S = 0.04  # two cycles, which a cubic cannot take up
_SHORTEST_STRETCH_S = 0.014  # most of a cycle
QUIET_S = 0.06  # three cycles, just before an event
_NOMINAL_REACH_S = 0.2  # mains may be 0.2 Hz off, which moves its phase by 15 degrees in this time
_ORDERS = np.array([1, 2, 3, 4, 5, 6, 7, 9])
_BANDS_HZ = ((48.5, 51.5), (58.5, 61.5))
_MAINS_HZ = (47, 63)  # a fit that leaves these has followed something else
_MOST_CYCLES_A_STEP = 0.45  # a harmonic nearer to half the rate is lost in its alias
_SLOWEST_STEP_S = 0.4 / _BANDS_HZ[-1][1]
_SHORTEST_RECORD_S = 1.5 * _BLOCK_S  # for two blocks that overlap
# In standard errors. Noise reaches the first at no frequency that is tried.
_HUM_SIGMAS, _HARMONIC_SIGMAS = 5.0, 3.0
_SETTLED_CYCLES = 0.02  # by which a last step may move the highest harmonic over the record
_ROUGHER = 1.3  # more than chance changes the scatter of a dozen values
_CALMER = 0.5  # a fit to a cycle or two takes up much by chance, so it must do far better
_BEYOND_CUBIC = 0.6  # for the same reason, it must leave this share of what a cubic leaves
_NOMINAL_SHARE = 0.03  # of its size: the error of a fit whose frequency is a little off
_ROUGH_BLOCK = 1.5  # times a calm block's variance: a block with more loses weight


@dataclass(frozen=True, eq=False)
class Hum:
    frequency_hz: float
    origin_s: float
    orders: NDArray[np.int64]
    coefficients: Floats  # the cosine of each order, then the sine of each
    errors: Floats  # their standard errors

    @property
    def operation(self) -> Operation:
        return Operation("subtracted", f"Mains hum at {self.frequency_hz:.2f} Hz was subtracted.")

    def columns(self, times_s: Floats) -> Floats:
        return _waves(times_s - self.origin_s, self.frequency_hz, self.orders)

    def at(self, times_s: Floats, bin_s: float = 0.0) -> Floats:
        """The hum, as a mean over `bin_s` sees it."""
        kept = np.tile(np.sinc(self.frequency_hz * self.orders * bin_s), 2)
        hum: Floats = self.columns(times_s) @ (self.coefficients * kept)
        return hum

    def at_samples(self, times_s: Floats) -> Floats:
        """The same for many close samples, where working out each would take too long."""
        if len(times_s) < 2:
            return self.at(times_s)
        stride = max(1, int(_FINE_S * len(times_s) / max(times_s[-1] - times_s[0], _FINE_S)))
        grid_s = np.append(times_s[::stride], times_s[-1])
        return np.interp(times_s, grid_s, self.at(grid_s))


def find_hum(
    bins: Samples, least_noise: float, quiet: Sequence[Samples], reach_s: float
) -> Hum | None:
    """The hum of a signal, if the stretches in which nothing happens bear it out."""
    return borne_out(hum_in(bins, least_noise), quiet, reach_s)


def borne_out(hum: Hum | None, quiet: Sequence[Samples], reach_s: float) -> Hum | None:
    """An event can pass for hum, and a short or saturated record shows hum only where it is quiet.

    The first of the `quiet` stretches lies before the event, and judges the `hum`. A fit to any
    of them may take its place, if it need hold no further than `reach_s` from there.
    """

    def scatter(samples: Samples, less: Hum | None) -> float:
        values = samples.values if less is None else samples.values - less.at(samples.times_s)
        return misfit(samples.times_s, values, 1)

    if hum and len(quiet[0]) >= 8 and scatter(quiet[0], hum) > _ROUGHER * scatter(quiet[0], None):
        hum = None
    for stretch in quiet if reach_s < _NOMINAL_REACH_S else ():
        last = stretch.between(stretch.times_s[-1] - QUIET_S, np.inf) if len(stretch) else stretch
        if short := fit_short_hum(last.times_s, last.values, last.step_s):
            return short if scatter(last, short) < _CALMER * scatter(last, hum) else hum
    return hum


def hum_in(bins: Samples, least_noise: float) -> Hum | None:
    """As `fit_hum`, at any spacing."""
    count = min(round(bins.span_s / bins.step_s) + 1, 2 * len(bins))
    even_s = np.linspace(bins.times_s[0], bins.times_s[-1], count)
    return fit_hum(even_s, np.interp(even_s, bins.times_s, bins.values), max(least_noise, 1e-3))


def fit_hum(times_s: Floats, values: Floats, least_noise: float) -> Hum | None:
    """Fit 50 or 60 Hz and its harmonics to evenly spaced values; None where there is none."""
    step_s = float(times_s[-1] - times_s[0]) / max(1, len(times_s) - 1)
    if not 0 < step_s < _SLOWEST_STEP_S or times_s[-1] - times_s[0] < _SHORTEST_RECORD_S:
        return None
    width = max(1, round(HUM_BIN_S / step_s))
    times_s, values = block_means(times_s, width), block_means(values, width)
    blocks = _Blocks(times_s, values, least_noise)
    orders = _ORDERS[_ORDERS * _BANDS_HZ[-1][1] * step_s * width < _MOST_CYCLES_A_STEP]
    frequency_hz = blocks.strongest_frequency_hz(orders[orders <= 3])
    for highest in (3, 3, orders[-1]):  # the higher harmonics follow only a close frequency
        step_hz = blocks.refine(frequency_hz, orders[orders <= highest])
        frequency_hz += step_hz
        if abs(step_hz) * orders[-1] * (times_s[-1] - times_s[0]) < _SETTLED_CYCLES:
            break
    waves = blocks.waves(frequency_hz, orders)
    coefficients, errors = blocks.solve(waves)
    strength = np.hypot(*(coefficients / errors).reshape(2, -1))
    if strength.max() < _HUM_SIGMAS or not _MAINS_HZ[0] < frequency_hz < _MAINS_HZ[1]:
        return None
    present = (strength > _HARMONIC_SIGMAS) | (orders == 1)
    orders = orders[present]
    coefficients, errors = blocks.solve(waves[..., np.tile(present, 2)])
    kept = np.tile(np.sinc(frequency_hz * orders * step_s * width), 2)
    hum = Hum(frequency_hz, blocks.origin_s, orders, coefficients / kept, errors / kept)
    size = max(4, round(_BLOCK_S / 4 / (step_s * width)))
    return hum if _keeps_calm(values, hum.at(times_s, step_s * width), size) else None


def fit_short_hum(times_s: Floats, values: Floats, bin_s: float) -> Hum | None:
    """Fit the nominal 50 or 60 Hz to a quiet stretch of about a cycle or more."""
    if len(values) < 16 or times_s[-1] - times_s[0] < _SHORTEST_STRETCH_S:
        return None
    origin_s = float(times_s[-1])
    since_s = times_s - origin_s
    orders = np.array([1, 3] if bin_s < 2e-3 else [1])
    best, least = None, _BEYOND_CUBIC * misfit(since_s, values, 3)
    for frequency_hz in (50.0, 60.0):
        design = np.hstack([_waves(since_s, frequency_hz, orders), np.vander(since_s, 2)])
        inverse = np.linalg.pinv(design)
        left = float(np.std(values - design @ (inverse @ values)))
        if left < least:
            kept = np.tile(np.sinc(frequency_hz * orders * bin_s), 2)
            coefficients = (inverse @ values)[:-2] / kept
            errors = left * np.linalg.norm(inverse[:-2], axis=1) + _NOMINAL_SHARE * np.abs(
                coefficients
            )
            best, least = Hum(frequency_hz, origin_s, orders, coefficients, errors), left
    return best


def _keeps_calm(values: Floats, hum: Floats, size: int) -> bool:
    """An event can pass for hum, but taking that out roughens the calmest pieces of the signal."""
    count = len(values) // size
    if count == 0:
        return False
    lines = np.linalg.qr(np.vander(np.arange(size), 2)).Q
    pieces = np.stack([values, values - hum])[:, : count * size].reshape(2, count, size)
    before, after = np.std(pieces - pieces @ lines @ lines.T, axis=2)
    # A flat piece at the start is calm, but a later one may be a saturated input.
    flat = np.ptp(pieces[0], axis=1) == 0
    counted = ~flat | np.logical_and.accumulate(flat)
    return bool(after[counted].min() <= _ROUGHER * before[counted].min())


def _waves(times_s: Floats, frequency_hz: float, orders: NDArray[np.int64]) -> Floats:
    turn = np.exp(2j * np.pi * frequency_hz * times_s)
    powers = [turn]
    while len(powers) < orders[-1]:
        powers.append(powers[-1] * turn)
    waves = np.stack([powers[order - 1] for order in orders], axis=-1)
    return np.concatenate([waves.real, waves.imag], axis=-1)


class _Blocks:
    """Values shaped (block, sample), less each block's cubic, with a weight for each block."""

    def __init__(self, times_s: Floats, values: Floats, least_noise: float) -> None:
        step_s = float(times_s[-1] - times_s[0]) / (len(times_s) - 1)
        size = min(len(values), max(12, round(_BLOCK_S / step_s)))
        # A short record has few blocks free of events, so its blocks overlap.
        hop = size if len(values) >= 10 * size else max(1, size // 3)
        index = np.arange(0, len(values) - size + 1, hop)[:, None] + np.arange(size)
        moving = np.ptp(values[index], axis=1) > 0  # a saturated input shows no hum
        index = index[moving] if moving.any() else index
        self.overlap = size / hop
        self.origin_s = float(times_s[index].mean())
        self.times_s = times_s[index] - self.origin_s
        self.cubics = np.linalg.qr(np.vander(np.linspace(-1, 1, size), 4)).Q
        self.values = self._detrended(values[index][..., None])[..., 0]
        self.least_variance = max(least_noise**2, 1e-200)
        self._weigh(self.values)

    def _detrended(self, columns: Floats) -> Floats:
        detrended: Floats = columns - self.cubics @ (self.cubics.T @ columns)
        return detrended

    def _weigh(self, residuals: Floats) -> None:
        variances = np.maximum(np.mean(residuals**2, axis=1), self.least_variance)
        typical = np.sort(variances)[len(variances) // 4]
        self.weights = np.minimum(1, (_ROUGH_BLOCK * typical / variances) ** 2) / typical

    def waves(self, frequency_hz: float, orders: NDArray[np.int64]) -> Floats:
        return self._detrended(_waves(self.times_s, frequency_hz, orders))

    def strongest_frequency_hz(self, orders: NDArray[np.int64]) -> float:
        step_s = float(self.times_s[0, 1] - self.times_s[0, 0])
        slots = np.rint((self.times_s - self.times_s.min()) / step_s).astype(np.intp)
        weighted = np.bincount(slots.ravel(), (self.values * self.weights[:, None]).ravel())
        length = 1 << int(np.ceil(np.log2(max(8 * len(weighted), 8 / step_s))))
        power = np.abs(np.fft.rfft(weighted, length)) ** 2
        lines = np.concatenate([np.arange(*(np.array(b) * length * step_s)) for b in _BANDS_HZ])
        lines = np.rint(lines).astype(np.intp)
        return float(lines[power[lines[:, None] * orders].sum(axis=1).argmax()] / length / step_s)

    def solve(self, columns: Floats) -> tuple[Floats, Floats]:
        """Weighted least squares, and new weights from its residuals."""
        flat = columns.reshape(-1, columns.shape[-1])
        weighted = flat * np.repeat(self.weights, columns.shape[1])[:, None]
        normal = weighted.T @ flat
        covariance = np.linalg.inv(normal + np.eye(len(normal)) * (1e-13 * normal.max() + 1e-300))
        coefficients = covariance @ (weighted.T @ self.values.ravel())
        residuals = self.values - columns @ coefficients
        # Noise that is not white shows in how much the blocks disagree.
        pulls = (residuals[:, None] @ weighted.reshape(columns.shape))[:, 0] @ covariance
        variances = np.maximum(np.diag(covariance), np.sum(pulls**2, axis=0))
        self._weigh(residuals)
        return coefficients, np.sqrt(np.maximum(variances * self.overlap, 1e-200))

    def refine(self, frequency_hz: float, orders: NDArray[np.int64]) -> float:
        """One Gauss-Newton step in frequency."""
        plain = _waves(self.times_s, frequency_hz, orders)
        waves = self._detrended(plain)
        cosines, sines = self.solve(waves)[0].reshape(2, -1) * orders
        by_frequency = 2 * np.pi * self.times_s * (plain @ np.concatenate([sines, -cosines]))
        scale = float(np.abs(by_frequency).max()) or 1.0
        extra = self._detrended(by_frequency[..., None] / scale)
        step_hz = self.solve(np.concatenate([waves, extra], axis=-1))[0][-1] / scale
        return float(np.clip(step_hz, -0.5, 0.5))
