"""Short running filters, and the estimates of noise that every analysis uses."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rigdaq.core.measured import Floats

STEP_SIGMA = 12**-0.5  # of a converter's rounding, in its steps
LEAST_NOISE_SHARE = 1e-4  # of a signal's range: a computed trace has no noise at all
NOISE_SPAN_SIGMAS = 8  # noise does not reach so far from its mean, in a record of any length
_START_SHARE = 0.02  # of a record: less than any usual pre-trigger
_FEWEST_AT_START = 5  # their median ignores two wild samples
# For normal noise, from the median and from the ninth decile of its sizes.
_MAD_TO_SIGMA = 1.4826
_DECILE_TO_SIGMA = 1 / 1.645
_SECOND_DIFFERENCE_SIGMA = 6**0.5  # of unit white noise: the root of 1 + 4 + 1
_OUTLIER_SIGMAS = 4  # cutting a normal distribution here lowers its deviation by 0.05 %
_ENOUGH_FOR_NOISE = 20_000  # samples give it to 1 %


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
    padded = np.concatenate([values[half_width:0:-1], values, values[-2 : -2 - half_width : -1]])
    if half_width == 1:
        low, high = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
        return np.clip(values, low, high)
    return np.sort(sliding_window_view(padded, 2 * half_width + 1), axis=1)[:, half_width]


def starting_level(values: Floats) -> float:
    return float(np.median(values[: max(_FEWEST_AT_START, int(_START_SHARE * len(values)))]))


def robust_sigma(values: Floats) -> float:
    """The standard deviation about zero, without outliers; unlike a median, it sees ADC steps."""
    if len(values) == 0:
        return 0.0
    sizes = np.abs(values)
    ranks = [len(sizes) // 2, 9 * len(sizes) // 10]
    median, decile = np.partition(sizes, ranks)[ranks]
    limit = _OUTLIER_SIGMAS * max(_MAD_TO_SIGMA * median, _DECILE_TO_SIGMA * decile)
    kept = sizes[sizes <= limit]
    return float(np.sqrt(kept @ kept / max(1, len(kept))))


def noise_sigma(values: Floats, width: int = 1) -> float:
    """White noise, from second differences, which a smooth signal hardly enters.

    A filter makes noise too smooth to show between neighbours. With a `width`, this is the white
    noise that would scatter means of so many samples as they do scatter, if that is more.
    """
    stride = 1 + len(values) // _ENOUGH_FOR_NOISE
    bends = values[:-2:stride] - 2 * values[1:-1:stride] + values[2::stride]
    white = robust_sigma(bends) / _SECOND_DIFFERENCE_SIGMA
    return max(white, noise_sigma(block_means(values, width)) * width**0.5) if width > 1 else white


def misfit(times_s: Floats, values: Floats, degree: int) -> float:
    """The standard deviation about a polynomial."""
    basis = np.linalg.qr(np.vander((times_s - times_s.mean()) / np.ptp(times_s), degree + 1)).Q
    return float(np.std(values - basis @ (values @ basis)))


def adc_step(values: Floats) -> float:
    """The smallest change between samples: one step of the converter, or next to nothing."""
    changes = np.abs(np.diff(values))
    least = float(np.where(changes > 0, changes, np.inf).min(initial=np.inf))
    return least if least < np.inf else 0.0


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
