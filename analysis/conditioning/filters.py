"""Short running filters, and the estimates of noise that every analysis uses."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rigdaq.core.measured import Floats

_MAD_TO_SIGMA = 1.4826


def block_means(values: Floats, width: int) -> Floats:
    """The mean of each whole block of `width` samples."""
    means: Floats = values[: len(values) // width * width].reshape(-1, width).mean(axis=1)
    return means


def running_mean(values: Floats, half_width: int) -> Floats:
    if half_width < 1:
        return values
    width = 2 * half_width + 1
    padded = np.pad(values - values[0], (half_width + 1, half_width), mode="edge")
    sums = np.cumsum(padded)
    means: Floats = (sums[width:] - sums[:-width]) / width + values[0]
    return means


def running_median(values: Floats, half_width: int) -> Floats:
    """It removes pulses up to `half_width` long, and leaves a steady rise as it is."""
    half_width = min(half_width, len(values) - 1)
    if half_width < 1:
        return values
    windows = sliding_window_view(np.pad(values, half_width, mode="reflect"), 2 * half_width + 1)
    return np.partition(windows, half_width, axis=1)[:, half_width]


def robust_sigma(values: Floats) -> float:
    """The standard deviation about zero, without outliers; unlike a median, it sees ADC steps."""
    if len(values) == 0:
        return 0.0
    sizes = np.abs(values)
    limit = 4 * max(_MAD_TO_SIGMA * float(np.median(sizes)), float(np.quantile(sizes, 0.9)) / 1.645)
    return float(np.sqrt(np.mean(sizes[sizes <= limit] ** 2)))


def noise_sigma(values: Floats) -> float:
    """White noise, from second differences, which a smooth signal hardly enters."""
    return robust_sigma(np.diff(values, 2)) / 6**0.5


def misfit(times_s: Floats, values: Floats, degree: int) -> float:
    """The standard deviation about a polynomial."""
    return float(np.std(values - np.polynomial.Polynomial.fit(times_s, values, degree)(times_s)))


def adc_step(values: Floats) -> float:
    """The smallest change between samples: one step of the converter, or next to nothing."""
    changes = np.abs(np.diff(values))
    changes = changes[changes > 0]
    return float(changes.min()) if len(changes) else 0.0


def extent(values: Floats, index: int, level: float) -> tuple[int, int]:
    """The first and last sample of the run about `index` that stays above `level`."""
    before, after = values[index::-1] <= level, values[index:] <= level
    left = index - int(before.argmax()) + 1 if before.any() else 0
    right = index + int(after.argmax()) - 1 if after.any() else len(values) - 1
    return min(left, index), max(right, index)


def prominent(values: Floats, drop: float) -> list[int]:
    """The maxima that the values climb to, and fall from, by more than `drop`."""
    moving = np.flatnonzero(np.diff(values))
    turning = moving[1:][np.diff(np.sign(np.diff(values)[moving])) != 0]
    turns = np.concatenate([[0], turning, [len(values) - 1]]).astype(np.intp)
    peaks: list[int] = []
    climbing, extreme, extreme_at = False, float(values[0]), 0
    for at, value in zip(turns.tolist(), values[turns].tolist(), strict=True):
        onward = value - extreme if climbing else extreme - value
        if onward < -drop:
            peaks += [extreme_at] if climbing else []
            climbing = not climbing
        if onward > 0 or onward < -drop:
            extreme, extreme_at = value, at
    return peaks
