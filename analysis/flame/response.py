"""How a bead answers a flame, and a least-squares fit of many such shapes at once.

The gas at the bead heats over a `width`, and the bead follows at a `rate`, the inverse of its time
constant. Each shape takes the time since the onset, and returns the bead's response, scaled to
the slope that a sudden step would give, and the gas's, which ends at 1. Times are in lengths of the
fitted rise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigdaq.core.measured import Floats

Response = Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]

_RATES = (-0.3, 30.0)  # a little below zero: compression may steepen the rise
_FIRST_RATE = 0.5
_RATE_STEP = 1e-3
_LONGEST_STEPS = np.array([0.2, 2.0])  # in onset and in rate
_ITERATIONS = 9
_SETTLED_SIGMAS, _SETTLED_RATE = 0.1, 0.02  # steps of onset and rate that change no result


def _ramp(since: Floats, rate: Floats, width: Floats) -> tuple[Floats, Floats]:
    """A flame brush through which the gas heats steadily."""
    heating = np.minimum(since, width)
    gas = heating / width
    behind = np.exp(-rate * since) * np.expm1(rate * heating) / (rate * width)
    return (gas - behind) / rate, gas


def _second_lag(since: Floats, rate: Floats, width: Floats) -> tuple[Floats, Floats]:
    """A step through a second time constant, such as a sheath's or an amplifier's."""
    decay, unheated = np.exp(-rate * since), np.exp(-since / width)
    gap = 1 / width - rate
    gap = np.where(np.abs(gap) < 1e-7, 1e-7, gap)
    return (1 - decay) / rate - (decay - unheated) / gap, 1 - unheated


def _half_cosine(since: Floats, rate: Floats, width: Floats) -> tuple[Floats, Floats]:
    """A flame brush with soft edges."""
    heating, turn = np.minimum(since, width), np.pi / width
    cosine, decay = np.cos(turn * heating), np.exp(-rate * heating)
    wave = (rate * (cosine - decay) + turn * np.sin(turn * heating)) / (rate**2 + turn**2)
    afterwards = np.exp(-rate * (since - heating))
    return ((1 - decay) / rate - wave) / 2 * afterwards + (1 - afterwards) / rate, (1 - cosine) / 2


@dataclass(frozen=True)
class Family:
    response: Response
    prior: float  # the rest of the prior belongs to a sudden step
    delay: float  # of the knee after the onset, in widths


FAMILIES = (
    Family(_ramp, 0.22, 0.35),
    Family(_second_lag, 0.065, 0.6),
    Family(_half_cosine, 0.015, 0.4),
)
SUDDEN_WIDTH = 1e-4  # a ramp this short stands for the step


def respond(
    since: Floats, rates: Floats, widths: Floats, families: Floats
) -> tuple[Floats, Floats]:
    """The responses of many shapes, each a row of `since`; `families` index FAMILIES."""
    since = np.maximum(since, 0.0)
    rates = np.where(np.abs(rates) < 1e-4, 1e-4, rates)
    bead, gas = np.empty_like(since), np.empty_like(since)
    for index, family in enumerate(FAMILIES):
        rows = families == index
        bead[rows], gas[rows] = family.response(since[rows], rates[rows, None], widths[rows, None])
    return bead, gas


@dataclass(frozen=True, eq=False)
class Problem:
    """Weighted values, and an orthonormal basis of all that the background may do."""

    times: Floats
    weights: Floats
    values: Floats  # weighted, without their background, and with a row for each prior
    background: Floats

    @property
    def freedom(self) -> int:
        return max(1, len(self.values) - int(self.background.shape[1]) - 3)

    def project(self, columns: Floats) -> Floats:
        """Weigh columns that cover the last times, and take the background out of them."""
        stop = len(self.times)
        start = stop - columns.shape[-1]
        weighted = columns * self.weights[start:]
        projected: Floats = -(weighted @ self.background[start:stop]) @ self.background.T
        projected[..., start:stop] += weighted
        return projected


class Fits(NamedTuple):
    """One entry for each shape."""

    onsets: Floats
    onset_errors: Floats
    chi_squares: Floats


def fit_shapes(problem: Problem, families: Floats, widths: Floats, onsets: Floats) -> Fits:
    """Fit each shape's onset, rate and slope by damped Gauss-Newton steps from these onsets."""
    earliest = max(float(problem.times[0]), float(onsets.min()) - 0.5)
    times = problem.times[np.searchsorted(problem.times, earliest) :]
    low, high = np.array([earliest, _RATES[0]]), np.array([float(times[-2]), _RATES[1]])
    best = np.column_stack([onsets, np.full_like(onsets, _FIRST_RATE)])
    count = len(widths)
    chi_squares, errors = np.full(count, np.inf), np.ones(count)
    steps, reach = np.zeros((count, 2)), np.ones(count)
    rows = np.arange(count)
    for _ in range(_ITERATIONS):
        trial = np.clip(best[rows] + steps[rows] * reach[rows, None], low, high)
        tried = _linearise(problem, times, trial, widths[rows], families[rows])
        better = tried[0] < chi_squares[rows]
        for kept, new in zip((chi_squares, errors, steps, best), (*tried, trial), strict=True):
            kept[rows[better]] = new[better]
        reach[rows] = np.where(better, 1.0, reach[rows] / 3)
        by_onset, by_rate = np.abs(steps).T * reach
        rows = np.flatnonzero((by_onset > _SETTLED_SIGMAS * errors) | (by_rate > _SETTLED_RATE))
        if len(rows) == 0:
            break
    return Fits(best[:, 0], errors, chi_squares)


def _linearise(
    problem: Problem, times: Floats, trial: Floats, widths: Floats, families: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each shape's chi-square, onset error and next step, at a trial onset and rate."""
    since, rates = times - trial[:, :1], trial[:, 1]
    bead, gas = respond(since, rates, widths, families)
    by_rate = (respond(since, rates + _RATE_STEP, widths, families)[0] - bead) / _RATE_STEP
    columns = problem.project(np.stack([bead, rates[:, None] * bead - gas, by_rate], axis=1))
    normal = columns @ columns.transpose(0, 2, 1)
    normal += np.eye(3) * (normal * 1e-12 + 1e-30)
    overlap = columns @ problem.values
    slopes = np.maximum(overlap[:, 0] / normal[:, 0, 0], 1e-9)
    chi_squares = np.sum((problem.values - slopes[:, None] * columns[:, 0]) ** 2, axis=1)
    covariance = np.linalg.inv(normal)
    steps = (covariance @ (overlap - slopes[:, None] * normal[:, 0])[..., None])[..., 0]
    # A rate that presses on its bound stays there, and the other two step without it.
    pressing = np.where(steps[:, 2] < 0, rates <= _RATES[0], rates >= _RATES[1])
    steps -= pressing[:, None] * covariance[:, 2] * (steps[:, 2] / covariance[:, 2, 2])[:, None]
    steps = steps[:, 1:] / slopes[:, None]
    steps /= np.maximum(1.0, (np.abs(steps) / _LONGEST_STEPS).max(axis=1))[:, None]
    return chi_squares, np.sqrt(np.abs(covariance[:, 1, 1])) / slopes, steps
