"""A channel's lowest and highest sample in each column of a chart, quickly at any zoom."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rigdaq.core.measured import Floats
from rigdaq.recording.model import Channel

# The extremes of each block of this many samples are kept, which takes a quarter of a byte a
# sample. A view that is too close for them holds few enough samples to be read from the file.
_BLOCK = 32
_BLOCKS_IN_A_READ = 32_768
_OVERFLOW = 1e30  # loggers write such a number for a sample that they could not take

Extremes = NDArray[np.floating]


class Columns(NamedTuple):
    """In order of time. NaN stands where every sample is missing."""

    times_s: Floats
    lows: Floats
    highs: Floats
    are_samples: bool  # each column is one sample


class Envelope:
    """Times are on the file's own axis. A channel with no time is spread at one sample a second."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._count = channel.samples
        self._sorted: tuple[Floats, Floats] | None = None
        if (times_s := channel.uneven_times_s) is not None:
            order = np.argsort(times_s, kind="stable")[: np.count_nonzero(np.isfinite(times_s))]
            self._sorted, self._count = (times_s[order], channel.values()[order]), len(order)

    @property
    def span_s(self) -> tuple[float, float] | None:
        if not self._count:
            return None
        first_s, last_s = self._times_s(np.array([0, self._count - 1]))
        return float(first_s), float(last_s)

    def between(self, from_s: float, to_s: float, columns: int) -> Columns:
        """The stretch, and one sample beyond each end."""
        edges = self._indices(np.linspace(from_s, to_s, columns + 1))
        start, stop = max(int(edges[0]) - 1, 0), min(int(edges[-1]) + 1, self._count)
        if stop - start <= 2 * columns:
            values = self._values(start, stop)
            return Columns(self._times_s(np.arange(start, stop)), values, values, True)
        width = _BLOCK if stop - start > _BLOCK * columns else 1
        first, last = start // width, -(-stop // width)
        if width == 1:
            lows = highs = self._values(start, stop)
        else:
            lows, highs = (one[first:last].astype(np.float64) for one in self._block_extremes)
        starts = np.unique(np.clip(np.append(first, edges[1:-1] // width), first, last - 1))
        middles = np.minimum((starts + np.append(starts[1:], last)) * width // 2, self._count - 1)
        return Columns(
            self._times_s(middles),
            np.fmin.reduceat(lows, starts - first),
            np.fmax.reduceat(highs, starts - first),
            False,
        )

    def prepare(self) -> None:
        """Read the whole channel once, which the first wide view would otherwise wait for."""
        if self._count:
            _ = self._block_extremes

    @cached_property
    def _block_extremes(self) -> tuple[Extremes, Extremes]:
        lows, highs = [], []
        for start in range(0, self._count, _BLOCK * _BLOCKS_IN_A_READ):
            values = self._values(start, min(start + _BLOCK * _BLOCKS_IN_A_READ, self._count))
            starts = np.arange(0, len(values), _BLOCK)
            lows.append(np.fmin.reduceat(values, starts).astype(np.float32))
            highs.append(np.fmax.reduceat(values, starts).astype(np.float32))
        return np.concatenate(lows), np.concatenate(highs)

    def _values(self, start: int, stop: int) -> Floats:
        values = self._sorted[1][start:stop] if self._sorted else self._channel.values(start, stop)
        return np.where(np.abs(values) < _OVERFLOW, values, np.nan)

    def _times_s(self, indices: NDArray[np.intp]) -> Floats:
        if self._sorted:
            return self._sorted[0][indices]
        return self._channel.start_s + indices / (self._channel.rate_hz or 1.0)

    def _indices(self, times_s: Floats) -> NDArray[np.intp]:
        """Of the first sample at or after each time."""
        if self._sorted:
            return np.searchsorted(self._sorted[0], times_s)
        places = (times_s - self._channel.start_s) * (self._channel.rate_hz or 1.0)
        return np.ceil(np.clip(places, 0, self._count)).astype(np.intp)
