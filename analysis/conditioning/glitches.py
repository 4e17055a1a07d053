"""Faults of single samples: one that is wild, lost, repeated or held, and a step in the level."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rigdaq.analysis.conditioning.filters import adc_step, running_median
from rigdaq.analysis.conditioning.samples import Samples, runs
from rigdaq.core.measured import Floats

STEP = "a step"
_NEIGHBOURS = 7
_MOST_STEPS = 8


@dataclass(frozen=True)
class Glitch:
    time_s: float
    size_pa: float
    kind: str  # as a sentence names it


@dataclass(frozen=True, eq=False)
class Mended:
    samples: Samples
    glitches: tuple[Glitch, ...]
    steps_s: tuple[float, ...]  # where the level jumps, for the fit to allow for


def without_repeats(raw: Samples, rising: Samples) -> Samples:
    """Keep each reading once, where the logger polls faster than the transducer updates."""
    changes = np.flatnonzero(np.diff(rising.values))
    if len(changes) < 5 or len(changes) > 0.7 * len(rising):
        return raw
    holds, jumps = np.diff(changes), np.abs(np.diff(rising.values)[changes])
    # A coarse converter holds its value too, but then moves by single steps.
    if np.median(jumps) < 2.5 * adc_step(raw.values) or holds.max() > 2 * np.median(holds):
        return raw
    index = np.arange(len(raw))
    fresh = np.maximum.accumulate(np.where(np.diff(raw.values, prepend=np.nan) != 0, index, 0))
    return raw[(index - fresh) % int(np.ceil(np.quantile(holds, 0.9))) == 0]


def mend(samples: Samples, sigma: float) -> Mended:
    """`sigma` is the noise of one of these samples."""
    if len(samples) < 2 * _NEIGHBOURS + 2:
        return Mended(samples, (), ())
    samples, wild = _without_wild(samples, sigma)
    times_s = samples.times_s.copy()
    kept = np.ones(len(samples), dtype=bool)
    excess, expected, limit = _odd_changes(samples, sigma)
    glitches, steps = list(wild), []
    for index in _jumps(excess, limit, binned=bool(samples.counts.max() > 1)):
        if not kept[index] or not kept[index + 1]:
            continue
        if excess[index] > 0 and (held := _held_before(samples.values, index)):
            kept[index - held + 1 : index + 1] = False
            kind = "a held value"
        elif lost := _samples_lost(excess[index], expected[index], sigma):
            times_s[index + 1 :] += lost * (samples.times_s[index + 1] - samples.times_s[index])
            kept[index + 1] = lost > 0
            kind = "a lost sample" if lost > 0 else "a repeated sample"
        else:
            steps.append(index)
            kind = STEP
        glitches.append(Glitch(float(samples.times_s[index + 1]), float(excess[index]), kind))
    return Mended(
        Samples(times_s, samples.values, samples.counts)[kept],
        tuple(glitches),
        tuple(float(times_s[index : index + 2].mean()) for index in steps),
    )


def _jumps(excess: Floats, limit: Floats, *, binned: bool) -> list[int]:
    """The largest odd changes. One that goes on for several samples is real, if fast."""
    beside = np.pad(excess, 1)
    goes_on = np.maximum(beside[:-2] * excess, beside[2:] * excess) > 0.45 * excess**2
    odd = np.flatnonzero((np.abs(excess) > limit) & (binned | ~goes_on))
    return [int(index) for index in odd[np.argsort(-np.abs(excess[odd]))][:_MOST_STEPS]]


def _samples_lost(excess: float, expected: float, sigma: float) -> int:
    """How many samples a jump stands for: -1 for a repeated one, 0 if it is no whole number."""
    if abs(expected) < 3 * sigma:
        return 0
    lost = round(excess / expected)
    whole = abs(excess - lost * expected) < 0.15 * abs(expected) + 3 * sigma
    return lost if whole and -1 <= lost <= 3 else 0


def _odd_changes(samples: Samples, sigma: float) -> tuple[Floats, Floats, Floats]:
    """How far each change exceeds what its neighbours suggest, that change, and its limit."""
    steps_s = np.diff(samples.times_s)
    slopes = np.diff(samples.values) / steps_s
    expected = running_median(slopes, 2)
    # Ringing and a coarsely sampled curve change their slope at every sample; a glitch does not.
    bends = np.pad(np.abs(np.diff(slopes)), _NEIGHBOURS + 1, mode="reflect")
    usual = np.median(sliding_window_view(bends, _NEIGHBOURS), axis=1)
    busy = np.maximum(usual[: len(slopes)], usual[_NEIGHBOURS + 2 :][: len(slopes)])
    # A change of just twice or none of its neighbours' is convincing on less.
    beside = np.pad(slopes, 1, mode="edge")
    between = (beside[:-2] + beside[2:]) / 2
    whole = np.abs(np.abs(slopes - between) - between) < 0.15 * between
    whole &= np.abs(beside[:-2] - beside[2:]) < 0.5 * between
    whole &= between * steps_s > max(0.002 * np.ptp(samples.values), 16 * sigma)
    expected = np.where(whole, between, expected)
    busy *= np.where(whole, 2.5, 4.5) * np.maximum(steps_s, samples.step_s)
    return (slopes - expected) * steps_s, expected * steps_s, np.maximum(busy, 7.5 * sigma)


def _without_wild(samples: Samples, sigma: float) -> tuple[Samples, list[Glitch]]:
    """Leave out each run of up to three samples that jumps away from the curve and back."""
    excess, _, limit = _odd_changes(samples, sigma)
    kept = np.ones(len(samples) + 1, dtype=bool)
    sizes = np.zeros(len(samples))
    for index in np.flatnonzero(np.abs(excess) > limit):
        if not (kept[index] and kept[index + 1]):
            continue
        for other in (index + 1, index - 1, index + 2, index - 2, index + 3, index - 3):
            first, last = sorted((index, other))
            if first < 0 or last >= len(excess):
                continue
            if abs(excess[first : last + 1].sum()) < 0.5 * abs(excess[index]):
                kept[first + 1 : last + 1] = False
                sizes[first + 1] = excess[first]
                break
        else:
            if index in (0, len(excess) - 1):
                kept[index and index + 1] = False
    wild = [
        Glitch(float(samples.times_s[start]), float(sizes[start]), "a wild sample")
        for start, _ in runs(~kept)
    ]
    return samples[kept[:-1]], wild


def _held_before(values: Floats, index: int) -> int:
    """How many samples up to this one only repeat their forerunner, on a moving trace."""
    different = np.flatnonzero(values[:index] != values[index])
    if not len(different):
        return 0
    held = index - 1 - int(different[-1])
    moving = abs(values[different[-1]] - values[max(0, different[-1] - held - 1)])
    return held if moving > 0.2 * abs(values[index + 1] - values[index]) else 0
