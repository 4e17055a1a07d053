"""Faults of single samples: one that is wild, lost, repeated or held, and a step in the level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.conditioning.filters import running_median
from rigdaq.analysis.conditioning.samples import Samples, runs
from rigdaq.core.measured import Floats

WILD, HELD, STEP = "a wild sample", "a held value", "a step"
LOST, REPEATED = "a lost sample", "a repeated sample"

_NEIGHBOURS = 3  # on each side of a sample, whose changes of slope say what is usual there
_FEWEST_SAMPLES = 4 * _NEIGHBOURS  # fewer do not show what is usual
_MOST_JUMPS = 8  # a trace with more is rough throughout
_LONGEST_WILD_RUN = 3  # a longer excursion is a spike, and may be real
_MOST_LOST = 3  # in a row; a larger jump is a step
_ODD_SIGMAS = 8.5  # six standard deviations of a difference, which noise never reaches
_ODD_BENDS = 4.5  # times the usual change of slope
# A change within this share of twice its neighbours', or of none, is convincing on less.
_WHOLE_TOLERANCE, _WHOLE_BENDS = 0.15, 2.5
_WHOLE_SIGMAS = 11  # five standard deviations of a change less the mean of its neighbours
_WHOLE_SLACK_SIGMAS = 2  # beyond that tolerance: more would let noise pass for a lost sample
_LEAST_WHOLE = 0.002  # of the signal's range; the loss of a smaller change moves no result
_NOISE_SIGMAS = 3  # about two standard deviations of a difference, which noise may add to a change
_STEADY_SHARE = 0.5  # of their mean: neighbours that differ by more predict no change between them
_GOES_ON_SHARE = 0.45  # of a jump: with about half as much again beside it, the change is real
_RETURN_SHARE = 0.5  # of a jump: with less left, the trace is nearer its old course than a new one
_MOVING_SHARE = 0.2  # of the jump after a hold: a trace that moved less before it was merely level


@dataclass(frozen=True)
class Glitch:
    kind: str  # as a sentence names it
    start_s: float  # the last sound sample before it
    end_s: float  # the first sound sample after it
    size_pa: float  # of the jump
    lost_s: float = 0.0  # the time that the later samples' stamps lack

    @property
    def time_s(self) -> float:
        return (self.start_s + self.end_s) / 2


def find_glitches(samples: Samples, sigma: float) -> list[Glitch]:
    """`sigma` is the noise of one of these samples."""
    if len(samples) < _FEWEST_SAMPLES + _LONGEST_WILD_RUN + 1:
        return []
    excess, expected, limit = _odd_changes(samples, sigma)
    if glitches := _wild(samples, excess, limit):
        samples = mend(samples, glitches)
        excess, expected, limit = _odd_changes(samples, sigma)
    times_s = samples.times_s.tolist()
    for index in _jumps(excess, limit, binned=bool(samples.counts.max() > 1)):
        start_s, end_s = times_s[index : index + 2]
        if any(one.kind == HELD and one.start_s <= start_s < one.end_s for one in glitches):
            continue
        glitch = Glitch(STEP, start_s, end_s, float(excess[index]))
        if excess[index] > 0 and (held := _held_before(samples.values, index)):
            glitch = replace(glitch, kind=HELD, start_s=times_s[index - held])
        elif lost := _samples_lost(excess[index], expected[index], sigma):
            kind = LOST if lost > 0 else REPEATED
            glitch = replace(glitch, kind=kind, lost_s=lost * (end_s - start_s))
        glitches.append(glitch)
    return glitches


def mend(samples: Samples, glitches: Sequence[Glitch]) -> Samples:
    """Leave out the false samples, and put the later ones at their true times. Steps stay."""
    times_s, kept = samples.times_s.copy(), np.ones(len(samples), dtype=bool)
    for glitch in glitches:
        after = samples.index(glitch.end_s)
        kept[np.searchsorted(samples.times_s, glitch.start_s, side="right") : after] = False
        kept[after : after + 1] &= glitch.kind != REPEATED
        times_s[after:] += glitch.lost_s
    return Samples(times_s, samples.values, samples.counts)[kept] if glitches else samples


def _jumps(excess: Floats, limit: Floats, *, binned: bool) -> list[int]:
    """The largest odd changes. One that goes on for several samples is real, if fast."""
    beside = np.pad(excess, 1)
    goes_on = np.maximum(beside[:-2] * excess, beside[2:] * excess) > _GOES_ON_SHARE * excess**2
    odd = np.flatnonzero((np.abs(excess) > limit) & (binned | ~goes_on))
    return [int(index) for index in odd[np.argsort(-np.abs(excess[odd]))][:_MOST_JUMPS]]


def _samples_lost(excess: float, expected: float, sigma: float) -> int:
    """How many samples a jump stands for: -1 for a repeated one, 0 if it is no whole number."""
    if abs(expected) < _NOISE_SIGMAS * sigma:
        return 0
    lost = round(excess / expected)
    whole = abs(excess - lost * expected) < _WHOLE_TOLERANCE * abs(expected) + _NOISE_SIGMAS * sigma
    return lost if whole and -1 <= lost <= _MOST_LOST else 0


def _odd_changes(samples: Samples, sigma: float) -> tuple[Floats, Floats, Floats]:
    """How far each change exceeds what its neighbours suggest, that change, and its limit."""
    steps_s = np.diff(samples.times_s)
    slopes = np.diff(samples.values) / steps_s
    # Ringing and a coarsely sampled curve change their slope at every sample; a glitch does not.
    reach = _NEIGHBOURS + 2
    bends = np.pad(np.abs(np.diff(slopes)), reach, mode="reflect")
    usual = running_median(bends, _NEIGHBOURS)
    before, after = usual[: len(slopes)], usual[2 * reach - 1 :]
    beside = np.concatenate([slopes[:1], slopes[:1], slopes, slopes[-1:], slopes[-1:]])
    between = (beside[1:-3] + beside[3:-1]) / 2
    noise = sigma / steps_s
    whole = (
        np.abs(np.abs(slopes - between) - between)
        < _WHOLE_TOLERANCE * between + _WHOLE_SLACK_SIGMAS * noise
    )
    whole &= np.abs(beside[1:-3] - beside[3:-1]) < _STEADY_SHARE * between
    whole &= between * steps_s > _LEAST_WHOLE * np.ptp(samples.values)
    whole &= np.abs(slopes - between) > _WHOLE_SIGMAS * noise
    expected = np.where(whole, between, running_median(slopes, 2))
    busier = np.maximum(before, after)
    # Ringing that starts just after a lost sample must not hide it, so a calm side will do.
    calm = np.maximum(np.minimum(before, after), np.abs(beside[4:] - beside[:-4]) / 2)
    calm = np.minimum(_WHOLE_BENDS * busier, _ODD_BENDS * calm)
    limit = np.where(whole, calm, _ODD_BENDS * busier) * np.maximum(steps_s, samples.step_s)
    # A long step magnifies the noise in the slopes of short steps beside it.
    rates = np.pad(1 / steps_s, 1, mode="edge")
    least = _ODD_SIGMAS * sigma * np.maximum(steps_s * (rates[:-2] + rates[2:]) / 2, 1)
    return (slopes - expected) * steps_s, expected * steps_s, np.maximum(limit, least)


def _wild(samples: Samples, excess: Floats, limit: Floats) -> list[Glitch]:
    """Each short run of samples that jumps away from the curve and back."""
    kept = np.ones(len(samples), dtype=bool)
    offsets = [sign * far for far in range(1, _LONGEST_WILD_RUN + 1) for sign in (1, -1)]
    for index in np.flatnonzero(np.abs(excess) > limit):
        if not (kept[index] and kept[index + 1]):
            continue
        for first, last in (sorted((index, index + offset)) for offset in offsets):
            returns = abs(excess[first : last + 1].sum()) < _RETURN_SHARE * abs(excess[index])
            if first >= 0 and last < len(excess) and returns:
                kept[first + 1 : last + 1] = False
                break
        else:
            if index in (0, len(excess) - 1):
                kept[index and index + 1] = False
    if kept.all() or np.count_nonzero(kept) < _FEWEST_SAMPLES:
        return []
    times_s, step_s = samples.times_s, samples.step_s
    beside_s = np.concatenate([[times_s[0] - step_s], times_s, [times_s[-1] + step_s]]).tolist()
    sizes = np.append(-excess[0], excess).tolist()
    return [Glitch(WILD, beside_s[a], beside_s[b + 1], sizes[a]) for a, b in runs(~kept)]


def _held_before(values: Floats, index: int) -> int:
    """How many samples up to this one only repeat their forerunner, on a moving trace."""
    different = np.flatnonzero(values[:index] != values[index])
    if not len(different):
        return 0
    held = index - 1 - int(different[-1])
    moving = abs(values[different[-1]] - values[max(0, different[-1] - held - 1)])
    return held if moving > _MOVING_SHARE * abs(values[index + 1] - values[index]) else 0
