"""A probe's whole signal as short means, read piece by piece and cut down to its one event."""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import adc_step, block_means, noise_sigma
from rigdaq.analysis.conditioning.hum import Hum, fit_hum
from rigdaq.core.measured import Floats
from rigdaq.recording.model import Channel

FEWEST_SAMPLES = 16
_PIECE_SAMPLES = 1 << 18
_BIN_S = {"thermocouple": 0.5e-3, "ionisation": 0.1e-3, "photodiode": 0.1e-3}
_SEARCH_BLOCK_S = 0.02
_BEFORE_S, _AFTER_S = 0.6, 0.8  # the mains frequency holds still for this long
_FEWEST_BINS_ASIDE = 200


@dataclass(frozen=True, eq=False)
class Overview:
    """Evenly spaced means about the largest event, without hum; times are the file's own."""

    times_s: Floats
    values: Floats
    bin_s: float
    sample_s: float
    adc_step: float
    hum: Hum | None


def read_overview(channel: Channel, ignition_s: float | None) -> Overview | None:
    """None for a channel with next to no samples."""
    if channel.samples < FEWEST_SAMPLES:
        return None
    duration_s = float(channel.times_s(channel.samples - 1)[0] - channel.times_s(0, 1)[0])
    sample_s = duration_s / (channel.samples - 1)
    if not sample_s > 0:
        return None
    width = max(1, min(round(_BIN_S[channel.kind] / sample_s), channel.samples // 400))
    times_s, values = _read_means(channel, width)
    if len(values) < FEWEST_SAMPLES:
        return None
    bin_s = width * sample_s
    window = _event_window(times_s, values, bin_s, ignition_s, channel.kind != "thermocouple")
    times_s, values = times_s[window], values[window]
    step = adc_step(read_window(channel, times_s[0], times_s[0] + 20_000 * sample_s)[1])
    hum = fit_hum(times_s, values, max(0.5 * noise_sigma(values), 1e-7 * float(np.ptp(values))))
    if hum is not None:
        values = values - hum.at(times_s, bin_s)
    return Overview(times_s, values, bin_s, sample_s, step, hum)


def read_window(channel: Channel, start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """The times and values of the samples between two times, without those that are missing."""
    if channel.uneven_times_s is not None:
        times_s = channel.uneven_times_s
        inside = np.flatnonzero((times_s >= start_s) & (times_s <= end_s))
        start, stop = (int(inside[0]), int(inside[-1]) + 1) if len(inside) else (0, 0)
    else:
        rate_hz = channel.rate_hz or 1.0
        start, stop = (max(0, round((t - channel.start_s) * rate_hz)) for t in (start_s, end_s))
        stop += 1
    return _in_order(channel.times_s(start, stop), channel.values(start, stop))


def _in_order(times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    present = np.isfinite(values) & np.isfinite(times_s)
    times_s, values = times_s[present], values[present]
    order = np.argsort(times_s, kind="stable")
    return times_s[order], values[order]


def _read_means(channel: Channel, width: int) -> tuple[Floats, Floats]:
    piece = max(1, _PIECE_SAMPLES // width) * width
    starts = range(0, channel.samples, piece)
    values = np.concatenate([_finite_means(channel.values(at, at + piece), width) for at in starts])
    if channel.uneven_times_s is not None:
        times_s = block_means(channel.uneven_times_s, width)
    else:
        middles = np.arange(len(values)) * width + (width - 1) / 2
        times_s = channel.start_s + middles / (channel.rate_hz or 1.0)
    known_s, known = _in_order(times_s, values)
    if len(known) < FEWEST_SAMPLES:
        return known_s, known
    if channel.uneven_times_s is not None:
        times_s = np.linspace(known_s[0], known_s[-1], len(times_s))
    return times_s, np.interp(times_s, known_s, known)


def _finite_means(values: Floats, width: int) -> Floats:
    with np.errstate(invalid="ignore"):
        means = block_means(values, width)
        if np.isfinite(means).all():
            return means
        present = np.isfinite(values)
        return block_means(np.where(present, values, 0.0), width) / block_means(
            1.0 * present, width
        )


def _event_window(
    times_s: Floats, values: Floats, bin_s: float, ignition_s: float | None, pulse: bool
) -> slice:
    """The bins about the first change after the spark that is half as large as the largest."""
    before, after = (max(_FEWEST_BINS_ASIDE, round(t / bin_s)) for t in (_BEFORE_S, _AFTER_S))
    size = max(1, round(_SEARCH_BLOCK_S / bin_s))
    first = 0 if ignition_s is None else int(np.searchsorted(times_s, ignition_s))
    if len(values) - first <= after:
        return slice(max(0, min(first, len(values) - after) - before), None)
    blocks = values[first : first + (len(values) - first) // size * size].reshape(-1, size)
    if pulse:
        changes = np.ptp(blocks, axis=1)
        changes[0] = np.median(changes)  # the spark's own pick-up
    else:
        levels = np.median(blocks, axis=1)
        changes = levels[3:] - levels[:-3]
    sizes = np.abs(changes - np.median(changes))
    event = first + size * int(np.argmax(sizes >= sizes.max() / 2))
    return slice(max(0, event - before), event + after)
