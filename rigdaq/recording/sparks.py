"""Finding the spark pulses on the channel that records them."""

from collections.abc import Iterable

import numpy as np

from rigdaq.recording.header import StoredChannel
from rigdaq.recording.scaling import counts_to_volts
from rigdaq.recording.stream import Counts

_LOGIC_HIGH_V = 2.0
_RINGING_S = 0.01


def find_sparks(
    pieces: Iterable[Counts], channel: StoredChannel, rate_hz: float, pulse_s: float
) -> tuple[int, ...]:
    """Return the first sample of each pulse, given the channel's counts piece by piece."""
    threshold_v = min(_LOGIC_HIGH_V, channel.range_v / 2)
    edges: list[int] = []
    samples, was_high = 0, False
    for counts in pieces:
        high = counts_to_volts(counts, channel.volts_coefficients) > threshold_v
        edges += (samples + np.flatnonzero(np.diff(high, prepend=was_high))).tolist()
        samples, was_high = samples + len(high), bool(high[-1])
    if was_high:
        edges.append(samples)
    pulse_samples = pulse_s * rate_hz
    sparks: list[int] = []
    for start, high_samples in _bursts(edges, pulse_samples / 2):
        # A line that was high from the start never rose, and a brief spike is pick-up.
        is_pulse = start > 0 and high_samples >= int(pulse_samples / 2)
        if is_pulse and not (sparks and start - sparks[-1] < pulse_samples + _RINGING_S * rate_hz):
            sparks.append(start)
    return tuple(sparks)


def _bursts(edges: list[int], longest_gap: float) -> list[list[int]]:
    """Join the high spans that the spark's own pick-up has split: [start, samples high]."""
    bursts: list[list[int]] = []
    last_fall = -np.inf
    for rise, fall in zip(edges[::2], edges[1::2], strict=True):
        if rise - last_fall > longest_gap:
            bursts.append([rise, 0])
        bursts[-1][1] += fall - rise
        last_fall = fall
    return bursts
