"""Trains of regular swings, found octave by octave.

A spectrum would not do: an explosion's own pulse has lobes there that look like oscillations.
"""

from itertools import pairwise

import numpy as np

from rigdaq.analysis.conditioning.filters import block_means, running_mean
from rigdaq.analysis.vented.prepare import Signal
from rigdaq.analysis.vented.results import Oscillation
from rigdaq.core.measured import Floats, Measured
from rigdaq.core.units import BAR_PA

_FEWEST_HALF_CYCLES = 6  # a pulse's own ripples in the filter make up to five
_IRREGULARITY = 0.25  # the most that one period differs from the last, as burning speeds it up
_SWING_SIGMAS = 3  # a smaller swing may be noise
_MOST_SCATTER_SHARE = 0.6  # of the amplitude, about a fitted sine
_LEAST_SHARE = 0.005  # of the explosion's height
_PERIOD_SAMPLES = (4, 26)  # what one octave's filter passes
_FEWEST_SAMPLES = 40  # in an octave, for a train
_FEWEST_QUIET_SAMPLES = 30  # give the noise to an eighth
_FITTED_CYCLES = 3  # for the amplitude: more would average it away
_SCATTER_SIGMAS = 1.3  # chance seldom scatters so many samples by more
_AMPLITUDE_SIGMAS = 3  # for 95 %, since the strongest stretch was picked
_FOLDED_SHARE = 0.25  # halving the rate folds less than this of a fast train to a lower frequency
# In the logarithm of frequency, trains are one within half an octave, or a quarter at other times.
_SAME_TOGETHER, _SAME_APART = 0.35, 0.18
_MOST_OSCILLATIONS = 3


def find_oscillations(signal: Signal, height_pa: float) -> list[Oscillation]:
    """The strongest first."""
    times_s, values, noise_pa = signal.times_s, signal.rise_pa, signal.noise_pa
    found: list[Oscillation] = []
    while len(values) >= _FEWEST_SAMPLES:
        band = running_mean(values, 1)
        for _ in range(2):
            band = band - running_mean(band, 7)
        quiet = band[: signal.quiet_samples * len(values) // len(signal.rise_pa)]
        noise = max(noise_pa / 2, float(quiet.std()) if len(quiet) > _FEWEST_QUIET_SAMPLES else 0.0)
        for train in _trains(
            _crossings(band, max(_SWING_SIGMAS * noise, _LEAST_SHARE * height_pa))
        ):
            if oscillation := _measure(times_s, values, band, train, noise_pa):
                found.append(oscillation)
        times_s, values = block_means(times_s, 2), block_means(values, 2)
        noise_pa /= 2**0.5
    # An octave's neighbours see part of the same train: the one that follows it longest counts.
    distinct: list[Oscillation] = []
    for one in sorted(found, key=lambda o: o.amplitude.value**2 * (o.end_s - o.start_s))[::-1]:
        least_bar = max(one.amplitude.uncertainty or 0.0, _LEAST_SHARE * height_pa / BAR_PA)
        if one.amplitude.value > least_bar and not any(_same(one, kept) for kept in distinct):
            distinct.append(one)
    return sorted(distinct, key=lambda one: -one.amplitude.value)[:_MOST_OSCILLATIONS]


def _same(one: Oscillation, other: Oscillation) -> bool:
    together = one.start_s < other.end_s and other.start_s < one.end_s
    folded = one.frequency.value < other.frequency.value / 2
    if together and folded and one.amplitude.value < _FOLDED_SHARE * other.amplitude.value:
        return True
    apart = abs(np.log(one.frequency.value / other.frequency.value))
    return bool(apart < (_SAME_TOGETHER if together else _SAME_APART))


def _crossings(band: Floats, threshold: float) -> Floats:
    """Where, in samples, the signal passes from beyond one threshold to beyond the other."""
    outside = np.flatnonzero(np.abs(band) > threshold)
    turns = np.flatnonzero(np.diff(np.sign(band[outside])))
    before, after = outside[turns], outside[turns + 1]
    crossings: Floats = before + (after - before) * band[before] / (band[before] - band[after])
    return crossings


def _trains(crossings: Floats) -> list[Floats]:
    periods = crossings[2:] - crossings[:-2]
    if len(periods) < 2:
        return []
    fits = (periods > _PERIOD_SAMPLES[0]) & (periods < _PERIOD_SAMPLES[1])
    steady = (np.abs(np.diff(np.log(periods))) < _IRREGULARITY) & fits[1:] & fits[:-1]
    edges = [-1, *np.flatnonzero(~steady), len(steady)]
    trains = [crossings[first + 1 : last + 3] for first, last in pairwise(edges)]
    return [train for train in trains if len(train) > _FEWEST_HALF_CYCLES]


def _measure(
    times_s: Floats, values: Floats, band: Floats, train: Floats, noise_pa: float
) -> Oscillation | None:
    """The frequency's uncertainty includes its drift as the gas in the vessel burns."""
    step_s = float(times_s[1] - times_s[0])
    period = 2 * float(np.polyfit(np.arange(len(train)), train, 1)[0])
    half = len(train) // 2
    drift = abs(np.diff(train[: half + 1]).mean() - np.diff(train[half:]).mean()) * 2 / period
    scatter = 2 * float(np.std(train[2:] - train[:-2])) / period / len(train) ** 0.5
    first, last = int(train[0]), int(train[-1]) + 1
    strongest = first + int(running_mean(np.abs(band[first:last]), int(period)).argmax())
    length = round(_FITTED_CYCLES * period)
    start = max(first, min(strongest - length // 2, last - length))
    cycles = np.arange(min(length, last - start)) / period
    waves = [np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles)]
    design = np.column_stack([*waves, np.vander(cycles, 3)])
    fitted = values[start : start + len(cycles)]
    factors = np.linalg.lstsq(design, fitted)[0]
    scatter_pa = max(noise_pa, float(np.std(fitted - design @ factors)))
    amplitude_pa = float(np.hypot(*factors[:2]))
    # Two separate pulses leave regular ripples in the filter too, but are no sine.
    if scatter_pa > np.hypot(_MOST_SCATTER_SHARE * amplitude_pa, _SCATTER_SIGMAS * noise_pa):
        return None
    sigma_pa = scatter_pa * (2 / len(cycles)) ** 0.5
    frequency_hz = 1 / (period * step_s)
    return Oscillation(
        Measured(frequency_hz, frequency_hz * float(np.hypot(drift, scatter)), "Hz"),
        Measured(amplitude_pa / BAR_PA, _AMPLITUDE_SIGMAS * sigma_pa / BAR_PA, "bar"),
        float(times_s[first]),
        float(times_s[last]),
    )
