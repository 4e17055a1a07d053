"""A first look at one probe: its signal as short means, its pick-up, and roughly where it rises."""

from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.conditioning import pickup
from rigdaq.analysis.conditioning.filters import (
    adc_step,
    block_means,
    misfit,
    noise_sigma,
    running_mean,
    running_median,
)
from rigdaq.analysis.conditioning.hum import Hum, fit_hum, fit_short_hum
from rigdaq.core.measured import Floats
from rigdaq.recording.model import Channel

FEWEST_SAMPLES = 16
_PIECE_SAMPLES = 1 << 18
_BIN_S = {"thermocouple": 0.5e-3, "ionisation": 0.1e-3, "photodiode": 0.1e-3}
_SEARCH_BLOCK_S = 0.02
_BEFORE_S, _AFTER_S = 0.6, 0.8  # the mains frequency holds still for this long
_FEWEST_BINS_ASIDE = 200

_LONGEST_PICKUP_S = 0.01  # a thermocouple stays hot for longer
_STEEP_SHARE = 0.35
_KNEE_SLOPE_SHARE = 0.25
_WANDER_S = 4e-3
_FEWEST_BINS = 8

_MIRRORED_S = 0.01  # pick-up this near the start can itself pass for the rise
_LEAD_IN_S = 0.06
_FASTEST_BEAD_S = 0.15e-3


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


@dataclass(frozen=True)
class ProbeRise:
    sign: float
    knee_s: float  # where it turns upward
    steep_s: float  # how long it takes over a third of its height, at its steepest
    end_s: float  # where most of it is over
    height: float
    slope: float  # of the steep part, per second
    falls_back: bool  # to under half its height, as a pulse does
    clearness: float  # the steep part over what noise and wander could do in that time


def _without_pulses(overview: Overview, values: Floats, *, clean_start: bool) -> Floats:
    """The ends are held level, so that a rise near one is not taken for a pulse.

    A start that may be pick-up is mirrored instead.
    """
    half = max(1, min(round(_LONGEST_PICKUP_S / overview.bin_s), len(overview.values) // 3))
    lead = half if clean_start else 0
    held = np.pad(values, (lead, half), mode="median", stat_length=3)
    return running_median(held, half)[lead:-half]


def find_probe_rise(
    overview: Overview, first_s: float, pulse: bool, *, clean_start: bool = True
) -> ProbeRise | None:
    """The first change after `first_s` that is about as steep as any; None where all is flat."""
    first = int(np.searchsorted(overview.times_s, first_s))
    times_s, raw = overview.times_s[first:], overview.values[first:]
    if len(raw) < _FEWEST_BINS:
        return None
    values = raw if pulse else _without_pulses(overview, raw, clean_start=clean_start)
    steep = _steep_part(values)
    if steep is not None and _is_return(values, *steep):
        steep = _steep_part(values[: steep[0] + 1])
    if steep is None:
        return None
    start, lag, change = steep
    sign, slope = float(np.sign(change)), abs(change) / lag
    knee = _knee(sign * values, sign * raw, start, lag, slope)
    risen = sign * (values[knee : start + 12 * lag + 1] - values[knee])
    height = float(risen.max())
    if not pulse and not _lasts(sign * raw, knee, lag, height, overview.bin_s):
        return None
    half_width = 0 if pulse else round(_WANDER_S / overview.bin_s) // 2
    # After a flame, a probe may flicker or sit at the input's limit: both mislead.
    wander = _wander(overview.values[: first + knee], lag, half_width)
    if wander == np.inf or first + knee < 24 * half_width:
        wander = min(1.5 * wander, _wander(overview.values, lag, half_width))
    # Hum that could not be measured is smooth from bin to bin, as a random walk is not.
    wander = min(wander, 2 * _wander(overview.values[: first + knee], lag, 0))
    held = max(abs(change), float(risen[: 2 * half_width + 2].max()))
    return ProbeRise(
        sign=sign,
        knee_s=float(times_s[knee]),
        steep_s=lag * overview.bin_s,
        end_s=float(times_s[knee + int(np.argmax(risen >= 0.6 * height))]),
        height=height,
        slope=slope / overview.bin_s,
        falls_back=bool(risen[risen.argmax() :].min() < height / 2),
        clearness=held / max(wander, 1e-6 * held),
    )


def _steep_part(values: Floats) -> tuple[int, int, float] | None:
    """The start, length and change of the shortest spell that covers a third of the range."""
    if len(values) < _FEWEST_BINS:
        return None
    needed = _STEEP_SHARE * float(np.ptp(values))
    for lag in np.unique(np.geomspace(1, len(values) - 1, 40).astype(int)):
        changes = values[lag:] - values[:-lag]
        sizes = np.abs(changes)
        if sizes.max() >= needed > 0:
            first = int(np.argmax(sizes >= 0.5 * sizes.max()))
            start = first + int(np.argmax(changes[first : first + 2 * lag] * changes[first]))
            return start, int(lag), float(changes[start])
    return None


def _is_return(values: Floats, start: int, lag: int, change: float) -> bool:
    """Whether the change only undoes an earlier one, as cooling does."""
    onward = np.sign(change) * (values - np.median(values[:_FEWEST_BINS]))
    return bool(onward[start : start + 12 * lag + 1].max() < -0.7 * onward[start])


def _knee(values: Floats, raw: Floats, start: int, lag: int, slope: float) -> int:
    """A corner, where there is one; or else where the slope passes a quarter of its steepest."""
    search = np.arange(max(0, start - 3 * lag - 2), start + lag)
    knee = int(search[np.argmax(_KNEE_SLOPE_SHARE * slope * search - values[search])])
    arm = lag // 6
    search = search[(search >= max(arm, knee - 2 * arm)) & (search < len(values) - arm)]
    if arm < 2 or len(search) == 0:
        return knee
    smooth = running_mean(running_median(raw, 2), arm // 4)
    bends = smooth[search + arm] - 2 * smooth[search] + smooth[search - arm]
    noise = 2.5 * noise_sigma(raw) / (2 * (arm // 4) + 1) ** 0.5
    if bends.max() < max(0.4 * slope * arm, 6 * noise):
        return knee
    first = int(np.argmax(bends >= 0.7 * bends.max()))
    return int(search[first + bends[first : first + arm].argmax()])


def _lasts(raw: Floats, knee: int, lag: int, height: float, bin_s: float) -> bool:
    """Whether it is still up once any pick-up would be over."""
    wait = max(round(_LONGEST_PICKUP_S / bin_s), lag)
    later = raw[min(knee + wait, len(raw) - 1) : knee + 2 * wait + 1]
    return bool(np.median(later) - np.median(raw[max(0, knee - 3) : knee + 1]) > 0.1 * height)


def _wander(values: Floats, duration_bins: int, half_width: int) -> float:
    """How far the signal strays in so many bins with no flame, were it a random walk."""
    half_width = min(half_width, len(values) // 24)
    width = 2 * half_width + 1
    if len(values) < _FEWEST_BINS:
        return np.inf
    means = running_mean(values, half_width)
    bends = np.abs(means[2 * width :] - 2 * means[width:-width] + means[: -2 * width])
    # Only the calmer bends count: the others may be pick-up, compression or the flame itself.
    return 2.6 * float(np.quantile(bends, 0.3) * max(1.0, duration_bins / width) ** 0.5)


@dataclass(frozen=True, eq=False)
class Probe:
    channel: Channel
    overview: Overview | None = None
    rise: ProbeRise | None = None
    spark_s: float | None = None
    pickup_s: tuple[float, float] | None = None  # its start and end
    saturated: bool = False
    jumps: bool = False  # the rise is a step, as when a wire breaks

    @property
    def is_pulse(self) -> bool:
        return self.channel.kind != "thermocouple"

    @property
    def first_pulse_s(self) -> float | None:
        """When a pulse probe first leaves its noise."""
        if not self.is_pulse or self.overview is None:
            return None
        values = self.overview.values
        sizes = np.abs(values - np.median(values))
        outside = sizes > max(8 * noise_sigma(values), 0.05 * sizes.max())
        return float(self.overview.times_s[outside.argmax()]) if outside.any() else None


def read_probe(channel: Channel, spark_s: float | None) -> Probe:
    overview = read_overview(channel, spark_s)
    if overview is None:
        return Probe(channel)
    if _starts_saturated(channel, overview):
        return Probe(channel, saturated=True)
    pulse = channel.kind != "thermocouple"
    start_s = spark_s if spark_s is not None or pulse else _first_burst_s(channel, overview)
    pickup_s, first_s = None, -np.inf
    if start_s is not None:
        around = read_clean(channel, overview, start_s - 0.01, start_s + pickup.LONGEST_S)
        end_s = pickup.pickup_end_s(*around, start_s)
        if spark_s is not None or end_s > start_s + overview.bin_s:
            pickup_s, first_s = (start_s, end_s), end_s + overview.bin_s / 2
    rise = find_probe_rise(overview, first_s, pulse)
    if rise is not None and (calmer := _without_lead_in_hum(overview, pickup_s, rise)):
        overview = calmer
        rise = find_probe_rise(overview, first_s, pulse)
    jumps = rise is not None and not pulse and _jumps(channel, overview, rise)
    return Probe(channel, overview, rise, spark_s, pickup_s, jumps=jumps)


def read_clean(
    channel: Channel, overview: Overview, start_s: float, end_s: float
) -> tuple[Floats, Floats]:
    """Raw samples less the hum."""
    times_s, values = read_window(channel, start_s, end_s)
    return times_s, values if overview.hum is None else values - overview.hum.at_samples(times_s)


def _without_lead_in_hum(
    overview: Overview, pickup_s: tuple[float, float] | None, rise: ProbeRise
) -> Overview | None:
    """A short or saturated record may show its hum only in the stretch before the rise."""
    times_s, bin_s = overview.times_s, overview.bin_s
    quiet = (times_s < rise.knee_s - 2 * bin_s) & (times_s > rise.knee_s - _LEAD_IN_S)
    if pickup_s is not None:
        quiet &= (times_s < pickup_s[0] - bin_s) | (times_s > pickup_s[1] + bin_s)
    raw = overview.values + (overview.hum.at(times_s, bin_s) if overview.hum else 0.0)
    hum = fit_short_hum(times_s[quiet], raw[quiet], bin_s)
    if hum is None:
        return None
    cleaned = raw - hum.at(times_s, bin_s)
    now, so_far = (misfit(times_s[quiet], one[quiet], 1) for one in (cleaned, overview.values))
    return replace(overview, values=cleaned, hum=hum) if now < 0.5 * so_far else None


def _first_burst_s(channel: Channel, overview: Overview) -> float | None:
    """Without an ignition time: the start of a burst that comes before the rise, if any."""
    rise = find_probe_rise(overview, -np.inf, pulse=False, clean_start=False)
    if rise is None:
        return None
    sizes = np.abs(overview.values - _without_pulses(overview, overview.values, clean_start=False))
    least = max(10 * noise_sigma(overview.values), 0.02 * rise.height)
    early = overview.times_s <= rise.knee_s - overview.bin_s / 2 + 0.05 * rise.steep_s
    early |= overview.times_s < overview.times_s[0] + _MIRRORED_S
    growth = np.diff(sizes, prepend=0.0) * early
    # A slope alone parts the first value from its mirrored median; pick-up there also falls.
    growth[0] = min(growth[0], 3 * abs(overview.values[0] - overview.values[1]))
    if growth.max() <= least:
        return None
    first = int(np.argmax(growth > max(least, 0.3 * growth.max())))
    return float(overview.times_s[first]) - 1.5 * overview.bin_s


def _starts_saturated(channel: Channel, overview: Overview) -> bool:
    if channel.limits is None:
        return False
    level = float(np.median(overview.values[: max(5, len(overview.values) // 50)]))
    low, high = sorted(channel.limits)
    return not low + 1e-3 * (high - low) < level < high - 1e-3 * (high - low)


def _jumps(channel: Channel, overview: Overview, rise: ProbeRise) -> bool:
    """Whether most of the height comes at once. At a slow rate a bead may do that too."""
    if rise.steep_s > 2 * overview.bin_s or overview.sample_s > 1e-3 * 1.01:
        return False
    _, values = read_clean(channel, overview, rise.knee_s - 1e-3, rise.end_s + 2e-3)
    lag = max(1, int(_FASTEST_BEAD_S / overview.sample_s))
    changes = rise.sign * (values[lag:] - values[:-lag])
    share = 0.6 if overview.sample_s <= _FASTEST_BEAD_S else 0.9
    noise = noise_sigma(overview.values) * (overview.bin_s / overview.sample_s) ** 0.5
    return len(changes) > 0 and bool(changes.max() > share * rise.height + 5 * noise)
