"""One signal smoothed over a bank of windows, and the choice among them.

A value is read from the longest window that agrees, within their noise, with all the shorter ones.
So a rounded peak is averaged well, and a sharp one keeps its height.
"""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import extent
from rigdaq.analysis.vented.prepare import Signal
from rigdaq.core.measured import Floats

_LEAST_HALF_WIDTH = 2  # five samples, for a cubic's four terms
_FFT_HALF_WIDTH = 100  # from here on, a transform is quicker than a sum
_FEWEST_QUIET_WINDOWS = 3  # fewer do not show how the smoothed noise scatters
_CLEAR_SIGMAS = 25  # noise then hardly changes a peak's width at half its height
_AGREEMENT_SIGMAS = 3.5  # noise parts one pair of windows in a thousand by more
_AGREEMENT_SHARE = 0.001  # of the value, so that a noise-free signal is smoothed too
_SHAPE_SIGMAS = 5  # as above, for the worst of a whole curve's points
_TOP_SIGMAS = 2.5  # at 95 %: the highest of several noisy values lies high
_FLATTENING_FACTOR = 1.5  # on the change between windows, for a top more pointed than a corner
_TIMING_SHARE = 0.2  # of a top's uncertainty: the true top may lie wherever the curve is so close


@dataclass(frozen=True, eq=False)
class Filtered:
    half_width: int
    values: Floats
    noise: float


@dataclass(frozen=True)
class Top:
    index: int
    value: float
    uncertainty: float
    index_uncertainty: float
    half_width: int


def local_cubic(signal: Signal, half_width: int, *, slope: bool = False) -> Filtered:
    """A local cubic with biweight weights: its value in Pa, or its slope in Pa/s."""
    values = signal.rise_pa
    half_width = max(_LEAST_HALF_WIDTH, min(half_width, len(values) // 2 - 1))
    offsets = np.arange(-half_width, half_width + 1) / (half_width + 1)
    powers = np.vander(offsets, 4, increasing=True)
    weighted = powers.T * (1 - offsets**2) ** 2
    kernel = np.linalg.solve(weighted @ powers, weighted)[int(slope)]
    if slope:
        kernel /= (half_width + 1) * signal.step_s
    padded = np.pad(values, half_width, mode="reflect")
    if half_width < _FFT_HALF_WIDTH:
        smoothed = np.correlate(padded, kernel)
    else:
        unit = 1 << max(0, len(padded).bit_length() - 3)
        size = -(-len(padded) // unit) * unit  # a power of two, times 8 at most
        product = np.fft.rfft(padded, size) * np.fft.rfft(kernel[::-1], size)
        smoothed = np.fft.irfft(product, size)[2 * half_width : len(padded)]
    noise = signal.noise_pa * float(np.linalg.norm(kernel))
    quiet = smoothed[half_width : max(0, signal.quiet_samples - half_width)]
    # Noise that is not white averages out more slowly.
    if len(quiet) > _FEWEST_QUIET_WINDOWS * 2 * half_width:
        noise = max(noise, float(quiet.std()))
    return Filtered(half_width, smoothed, noise)


def clear_of_noise(
    signal: Signal, shortest_s: float, longest_s: float, base: Floats | float = 0.0
) -> Filtered:
    """Smoothed just enough, between these half-widths, to show what stands on `base`."""
    smoothed = local_cubic(signal, round(shortest_s / signal.step_s))
    widest = min(longest_s / signal.step_s, len(signal.rise_pa) // 2 - 1)
    while smoothed.half_width < widest:
        if np.abs(smoothed.values - base).max() >= _CLEAR_SIGMAS * smoothed.noise:
            break
        smoothed = local_cubic(signal, 2 * smoothed.half_width)
    return smoothed


def filter_bank(
    signal: Signal, shortest_s: float, longest_s: float, *, slope: bool = False
) -> list[Filtered]:
    """Windows that double in length, the shortest first."""
    half_widths = [max(_LEAST_HALF_WIDTH, round(shortest_s / signal.step_s / 2))]
    while 4 * half_widths[-1] * signal.step_s <= longest_s:
        half_widths.append(2 * half_widths[-1])
    return [local_cubic(signal, half_width, slope=slope) for half_width in half_widths]


def faithful(bank: list[Filtered], tolerance: float) -> Filtered:
    """The longest window that keeps the whole curve's shape."""
    for count, longer in enumerate(bank[1:], start=1):
        for shorter in bank[:count]:
            allowed = _SHAPE_SIGMAS * shorter.noise + tolerance
            if np.abs(longer.values - shorter.values).max() > allowed:
                return bank[count - 1]
    return bank[-1]


def top_near(bank: list[Filtered], index: int, reach: int) -> Top:
    """The highest value within `reach` samples of `index`."""
    start = max(0, index - reach)
    places = [start + int(one.values[start : index + reach + 1].argmax()) for one in bank]
    tops = np.array([one.values[at] for one, at in zip(bank, places, strict=True)])
    noises = np.array([one.noise for one in bank])
    allowed = _AGREEMENT_SIGMAS * noises + _AGREEMENT_SHARE * abs(tops[0])
    chosen = 0
    while chosen + 1 < len(bank) and all((abs(tops - tops[chosen + 1]) < allowed)[: chosen + 1]):
        chosen += 1
    # The last window to agree has just begun to flatten the top.
    chosen = max(0, chosen - 1) if chosen + 1 < len(bank) else chosen
    used, at = bank[chosen], places[chosen]
    longer = min(chosen + 1, len(bank) - 1)
    other = chosen - 1 if chosen else longer
    # A pointed top loses as much to one window as it goes on to lose to one twice as long.
    flattening = max(abs(tops[other] - tops[chosen]), tops[chosen] - tops[longer])
    uncertainty = float(np.hypot(_TOP_SIGMAS * used.noise, _FLATTENING_FACTOR * flattening))
    drop = max(used.noise, _TIMING_SHARE * uncertainty)
    left, right = extent(used.values, at, tops[chosen] - drop)
    index_uncertainty = max(at - left, right - at, abs(places[other] - at), 1)
    return Top(at, float(tops[chosen]), uncertainty, index_uncertainty, used.half_width)
