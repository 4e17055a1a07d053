"""One signal smoothed over a filter_bank of windows, and the choice among them.

A value is read from the longest window that agrees, within their noise, with all the shorter ones.
So a rounded peak is averaged well, and a sharp one keeps its height.
"""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import extent
from rigdaq.analysis.vented.prepare import Signal
from rigdaq.core.measured import Floats

_LEAST_HALF_WIDTH = 2
_AGREEMENT_SIGMAS = 3.5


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
    root_weights = 1 - offsets**2
    design = np.vander(offsets, 4, increasing=True) * root_weights[:, None]
    kernel = np.linalg.pinv(design)[int(slope)] * root_weights
    if slope:
        kernel /= (half_width + 1) * signal.step_s
    padded = np.pad(values, half_width, mode="reflect")
    if half_width < 150:
        smoothed = np.correlate(padded, kernel)
    else:
        size = 1 << (len(padded) - 1).bit_length()
        product = np.fft.rfft(padded, size) * np.fft.rfft(kernel[::-1], size)
        smoothed = np.fft.irfft(product, size)[2 * half_width : len(padded)]
    noise = signal.noise_pa * float(np.linalg.norm(kernel))
    quiet = smoothed[half_width : max(0, signal.quiet_samples - half_width)]
    if len(quiet) > 6 * half_width:  # noise that is not white averages out more slowly
        noise = max(noise, float(quiet.std()))
    return Filtered(half_width, smoothed, noise)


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
    for count, filtered in enumerate(bank[1:], start=1):
        for shorter in bank[:count]:
            if np.abs(filtered.values - shorter.values).max() > 5 * shorter.noise + tolerance:
                return bank[count - 1]
    return bank[-1]


def top_near(bank: list[Filtered], index: int, reach: int) -> Top:
    """The highest value within `reach` samples of `index`."""
    start = max(0, index - reach)
    places = [start + int(filtered.values[start : index + reach + 1].argmax()) for filtered in bank]
    tops = np.array([filtered.values[at] for filtered, at in zip(bank, places, strict=True)])
    allowed = _AGREEMENT_SIGMAS * np.array([filtered.noise for filtered in bank]) + 0.001 * abs(
        tops[0]
    )
    chosen = 0
    while chosen + 1 < len(bank) and np.all(
        (np.abs(tops - tops[chosen + 1]) < allowed)[: chosen + 1]
    ):
        chosen += 1
    # The last window to agree has just begun to flatten the top.
    chosen = max(0, chosen - 1) if chosen + 1 < len(bank) else chosen
    filtered, at = bank[chosen], places[chosen]
    longer = min(chosen + 1, len(bank) - 1)
    other = chosen - 1 if chosen else longer
    # A pointed top loses as much to one window as it goes on to lose to one twice as long.
    flattening = max(abs(tops[other] - tops[chosen]), tops[chosen] - tops[longer])
    uncertainty = float(np.hypot(2.5 * filtered.noise, 1.5 * flattening))
    left, right = extent(filtered.values, at, tops[chosen] - max(filtered.noise, 0.2 * uncertainty))
    doubt = max(at - left, right - at, abs(places[other] - at), 1)
    return Top(at, float(tops[chosen]), uncertainty, doubt, filtered.half_width)
