"""Mains hum, measured through the whole of a signal without knowing where its events lie.

The signal is cut into short blocks, and a cubic is taken out of each. A block that holds an event
fits the hum badly, and so gets next to no weight.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rigdaq.analysis.conditioning.filters import block_means, misfit
from rigdaq.core.measured import Floats

_BIN_S = 0.5e-3
_FINE_S = 0.1e-3
_BLOCK_S = 0.04
_SHORTEST_STRETCH_S = 0.014
_ORDERS = np.array([1, 2, 3, 4, 5, 6, 7, 9])
_BANDS_HZ = ((48.5, 51.5), (58.5, 61.5))
_SIGNIFICANT = 4.0  # standard errors


@dataclass(frozen=True, eq=False)
class Hum:
    frequency_hz: float
    origin_s: float
    orders: NDArray[np.int64]
    coefficients: Floats  # the cosine of each order, then the sine of each
    errors: Floats  # their standard errors

    def columns(self, times_s: Floats) -> Floats:
        return _waves(times_s - self.origin_s, self.frequency_hz * self.orders)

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


def fit_hum(times_s: Floats, values: Floats, least_noise: float) -> Hum | None:
    """Fit 50 or 60 Hz and its harmonics to evenly spaced values; None where there is none."""
    step_s = float(times_s[-1] - times_s[0]) / max(1, len(times_s) - 1)
    if not 0 < step_s < 0.4 / _BANDS_HZ[-1][1] or times_s[-1] - times_s[0] < 1.5 * _BLOCK_S:
        return None
    width = max(1, round(_BIN_S / step_s))
    times_s, values = block_means(times_s, width), block_means(values, width)
    blocks = _Blocks(times_s, values, least_noise)
    orders = _ORDERS[_ORDERS * _BANDS_HZ[-1][1] * step_s * width < 0.45]
    frequency_hz = blocks.strongest_frequency_hz(orders[orders <= 3])
    for _ in range(3):
        frequency_hz += blocks.refine(frequency_hz, orders)
    coefficients, errors = blocks.solve(blocks.waves(frequency_hz * orders))
    strength = np.hypot(*(coefficients / errors).reshape(2, -1))
    if strength.max() < 1.25 * _SIGNIFICANT or not 47 < frequency_hz < 63:
        return None
    orders = orders[(strength > 0.75 * _SIGNIFICANT) | (orders == 1)]
    coefficients, errors = blocks.solve(blocks.waves(frequency_hz * orders))
    kept = np.tile(np.sinc(frequency_hz * orders * step_s * width), 2)
    hum = Hum(frequency_hz, blocks.origin_s, orders, coefficients / kept, errors / kept)
    size = max(4, round(_BLOCK_S / 4 / (step_s * width)))
    return hum if _calms(values, hum.at(times_s, step_s * width), size) else None


def fit_short_hum(times_s: Floats, values: Floats, bin_s: float) -> Hum | None:
    """Fit the nominal 50 or 60 Hz to a quiet stretch of about a cycle or more."""
    if len(values) < 16 or times_s[-1] - times_s[0] < _SHORTEST_STRETCH_S:
        return None
    origin_s = float(times_s[-1])
    since_s = times_s - origin_s
    orders = np.array([1, 3] if bin_s < 2e-3 else [1])
    best, least = None, 0.6 * misfit(since_s, values, 3)
    for frequency_hz in (50.0, 60.0):
        design = np.hstack([_waves(since_s, frequency_hz * orders), np.vander(since_s, 2)])
        inverse = np.linalg.pinv(design)
        left = float(np.std(values - design @ (inverse @ values)))
        if left < least:
            kept = np.tile(np.sinc(frequency_hz * orders * bin_s), 2)
            coefficients = (inverse @ values)[:-2] / kept
            errors = left * np.linalg.norm(inverse[:-2], axis=1) + 0.03 * np.abs(coefficients)
            best, least = Hum(frequency_hz, origin_s, orders, coefficients, errors), left
    return best


def _calms(values: Floats, hum: Floats, size: int) -> bool:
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
    return bool(after[counted].min() <= 1.3 * before[counted].min())


def _waves(times_s: Floats, frequencies_hz: ArrayLike) -> Floats:
    phases = 2 * np.pi * times_s[..., None] * np.asarray(frequencies_hz)
    return np.concatenate([np.cos(phases), np.sin(phases)], axis=-1)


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
        typical = np.quantile(variances, 0.25)
        self.weights = np.minimum(1, (1.5 * typical / variances) ** 2) / typical

    def waves(self, frequencies_hz: ArrayLike) -> Floats:
        return self._detrended(_waves(self.times_s, frequencies_hz))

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
        covariance = np.linalg.pinv(weighted.T @ flat, hermitian=True)
        coefficients = covariance @ (weighted.T @ self.values.ravel())
        self._weigh(self.values - columns @ coefficients)
        return coefficients, np.sqrt(np.maximum(np.diag(covariance) * self.overlap, 1e-200))

    def refine(self, frequency_hz: float, orders: NDArray[np.int64]) -> float:
        """One Gauss-Newton step in frequency."""
        plain = _waves(self.times_s, frequency_hz * orders)
        waves = self._detrended(plain)
        cosines, sines = self.solve(waves)[0].reshape(2, -1) * orders
        by_frequency = 2 * np.pi * self.times_s * (plain @ np.concatenate([sines, -cosines]))
        scale = float(np.abs(by_frequency).max()) or 1.0
        extra = self._detrended(by_frequency[..., None] / scale)
        step_hz = self.solve(np.concatenate([waves, extra], axis=-1))[0][-1] / scale
        return float(np.clip(step_hz, -0.5, 0.5))
