"""Samples at any spacing, each the mean of one or more of the logger's."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rigdaq.core.measured import Floats

Mask = NDArray[np.bool_]
_ROUNDING_SHARE = 0.01  # of a step: times that differ by less were only rounded
_EXACT_SHARE = 1e-6  # of a step: with more jitter, a steep rise would show in a plain difference
_ENOUGH_FOR_STEP = 2000  # steps, spread over the record, give their median
_NARROWEST_BIN_STEPS = 1.5  # a narrower bin rounds to one sample
_FEWEST_BINS = 8  # fewer show no level and rise
_FOURTH_DIFFERENCE_VARIANCE = 70  # of unit white noise: 1 + 16 + 36 + 16 + 1


@dataclass(frozen=True, eq=False)
class Samples:
    times_s: Floats
    values: Floats
    counts: Floats  # of the logger's samples in each

    @classmethod
    def of(cls, times_s: Floats, values: Floats) -> Self:
        return cls(times_s, values, np.broadcast_to(1.0, len(values)))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, kept: slice | Mask) -> Self:
        return type(self)(self.times_s[kept], self.values[kept], self.counts[kept])

    @property
    def span_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0])

    @cached_property
    def step_s(self) -> float:
        """The typical time between samples."""
        if len(self) < 2:
            return np.inf
        index = np.arange(0, len(self) - 1, 1 + len(self) // _ENOUGH_FOR_STEP)
        return float(np.median(self.times_s[index + 1] - self.times_s[index]))

    @cached_property
    def is_even(self) -> bool:
        """Whether the times are equally spaced, but for their rounding."""
        steps_s = np.diff(self.times_s)
        return len(steps_s) > 0 and bool(steps_s.max() <= (1 + _ROUNDING_SHARE) * steps_s.min())

    def without(self, start_s: float, end_s: float) -> Self:
        return self[(self.times_s < start_s) | (self.times_s > end_s)]

    def index(self, time_s: float) -> int:
        return int(np.searchsorted(self.times_s, time_s))

    def between(self, start_s: float, end_s: float, at_least: int = 0) -> Self:
        """The samples in that time, and as many beside it as make up `at_least`."""
        start, stop = self.index(start_s), int(np.searchsorted(self.times_s, end_s, side="right"))
        lacking = at_least - (stop - start)
        if lacking > 0:
            start = max(0, min(start - lacking // 2, len(self) - at_least))
            stop = start + at_least
        return self[start:stop]

    def with_values(self, values: Floats) -> Self:
        return replace(self, values=values)

    def binned(self, width_s: float) -> Self:
        """Means over about `width_s`: over whole samples where they are evenly spaced."""
        step_s = self.step_s
        if width_s < _NARROWEST_BIN_STEPS * step_s:
            return self
        width_s = round(width_s / step_s) * step_s
        first_s = self.times_s[0] - step_s / 2
        if self.span_s / width_s < len(self):
            edges = np.searchsorted(self.times_s, np.arange(first_s, self.times_s[-1], width_s))
            starts = edges[np.diff(edges, append=len(self)) > 0]
        else:  # one stray time stamp must not cost a bin for every instant up to it
            starts = np.flatnonzero(np.diff((self.times_s - first_s) // width_s, prepend=-1))
        single = self.counts.strides == (0,)
        counts = np.diff(starts, append=len(self)) * self.counts[0]
        if not single:
            counts = np.add.reduceat(self.counts, starts)
        times_s, values = (
            np.add.reduceat(one if single else one * self.counts, starts) / counts
            for one in (self.times_s, self.values)
        )
        return type(self)(times_s, values, counts)

    def thinned(self, width_s: float, at_least: int = _FEWEST_BINS) -> Self:
        """As `binned`, but by count where long gaps would leave too few bins."""
        bins = self.binned(width_s)
        if len(bins) >= at_least:
            return bins
        return self[:: max(1, min(len(self) // at_least, round(len(self) * width_s / self.span_s)))]

    def roughness(self) -> Floats:
        """How far each sample lies from the cubic through its four neighbours.

        It is scaled so that white noise gives the standard deviation of one logger's sample.
        """
        count = len(self) - 4
        if count < 1:
            return np.zeros(len(self))
        if np.ptp(np.diff(self.times_s)) < _EXACT_SHARE * self.step_s and np.ptp(self.counts) == 0:
            bends = np.diff(self.values, 4) * np.sqrt(self.counts[0] / _FOURTH_DIFFERENCE_VARIANCE)
            return np.pad(bends, 2, mode="edge")
        index = np.arange(count)[:, None] + np.arange(5)
        times = self.times_s[index]
        gaps = (times[:, :, None] - times[:, None, :]) / np.ptp(times, axis=1)[:, None, None]
        weights = 1 / np.prod(gaps + np.eye(5), axis=2)
        spread = np.sqrt(np.sum(weights**2 / self.counts[index], axis=1))
        return np.pad(np.sum(weights * self.values[index], axis=1) / spread, 2, mode="edge")


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]
