"""A first look at one probe: its signal as short means, its pick-up, and roughly where it rises."""

from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.conditioning.channels import index_at
from rigdaq.analysis.conditioning.events import (
    LEAST_CLEARNESS,
    WANDER_S,
    stands_out,
    wander,
)
from rigdaq.analysis.conditioning.faults import Fault, find_dead
from rigdaq.analysis.conditioning.filters import (
    adc_step,
    block_means,
    noise_sigma,
    running_mean,
    running_median,
)
from rigdaq.analysis.conditioning.hum import QUIET_S, Hum, borne_out, fit_hum
from rigdaq.analysis.conditioning.pickup import LONGEST_S, find_pickup, pickup_end_s
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.core.measured import Floats
from rigdaq.recording.model import Channel

_FEWEST_SAMPLES = 16
_FEWEST_BINS = 8
_PIECE_SAMPLES = 1 << 18  # read at a time, so that a long record need not fit in memory
_BIN_S = {"thermocouple": 0.5e-3, "ionisation": 0.1e-3, "photodiode": 0.1e-3}
_KEPT_S = 0.15  # on each side of a rise, for its fit
_SEARCH_BLOCK_S = 0.02  # a cycle of the mains
_BEFORE_S, _AFTER_S = 0.6, 0.8  # the mains frequency holds still for this long
_FEWEST_BINS_ASIDE = 200
_STEP_SAMPLES = 20_000  # enough to see the converter's smallest step

_LONGEST_PULSE_S = 0.01  # pick-up is over sooner, and a thermocouple stays hot for longer
_RINGING_S = 0.5e-3  # a cycle or more of the pick-up's ringing
_SMOOTH_RATIO = 2  # a random walk's wander from means is under this times that from single bins
_WANDER_MEANS = 8  # the steep part over the half-width of a mean: longer ones would be too few
_STEEP_SHARE = 0.35  # of the range: the quickest change of this size is the rise
_END_SHARE = 0.6  # of the height: beyond it, cooling and the input's limit bend a bead's answer
_HEIGHT_TIMES = 12  # of the steep part: five time constants, in which a bead settles
_KNEE_SLOPE_SHARE, _KNEE_TIMES = 0.25, 3  # of the steepest slope, within so many steep parts of it
# A corner changes the slope by this share of the steepest, and by more than noise could. The first
# that is nearly as sharp as any counts, since flicker makes others.
_CORNER_SLOPE_SHARE, _CORNER_SIGMAS, _FIRST_CORNER_SHARE = 0.4, 6, 0.7
_RETURN_SHARE = 0.7  # a change that only undoes so much of an earlier one is its cooling
_FASTEST_BEAD_S = 0.15e-3  # in this time the finest wire makes less than the next share of its rise
_JUMP_SHARE, _SLOW_JUMP_SHARE = 0.6, 0.9  # the second holds between samples that are further apart
_JUMP_SIGMAS = 5  # noise adds no more to the largest of a few hundred changes
_SLOWEST_JUMP_S = 1.01e-3  # between samples: below 1 kS/s, a fine bead may rise within one
_PULSE_SIGMAS, _PULSE_SHARE = 8, 0.05  # of a jump: neither noise nor hum reaches both


@dataclass(frozen=True, eq=False)
class Overview:
    """Evenly spaced means about the largest event, without hum; times are the file's own."""

    times_s: Floats
    values: Floats
    bin_s: float
    sample_s: float
    adc_step: float
    hum: Hum | None

    def less_pickup(self, values: Floats, pickup_s: tuple[float, float] | None) -> Samples:
        samples = Samples.of(self.times_s, values)
        if pickup_s is None:
            return samples
        return samples.without(pickup_s[0] - self.bin_s, pickup_s[1] + self.bin_s)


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


@dataclass(frozen=True, eq=False)
class Probe:
    channel: Channel
    dead: Fault | None = None
    overview: Overview | None = None
    rise: ProbeRise | None = None  # None unless it stands out
    spark_s: float | None = None
    pickup_s: tuple[float, float] | None = None  # its start and end
    jumps: bool = False  # the rise is a step, as when a wire breaks

    @property
    def is_pulse(self) -> bool:
        return self.channel.kind != "thermocouple"

    @property
    def first_pulse_s(self) -> float | None:
        """When a pulse probe first jumps out of its noise. Drift and hum move it only slowly."""
        if not self.is_pulse or self.overview is None:
            return None
        values = self.overview.values
        jumps = np.abs(np.diff(values, prepend=values[0]))
        outside = jumps > max(_PULSE_SIGMAS * noise_sigma(values), _PULSE_SHARE * jumps.max())
        return float(self.overview.times_s[outside.argmax()]) if outside.any() else None


class _Recent:
    """A channel's loader that keeps its first piece, in which the flame mostly lies."""

    def __init__(self, channel: Channel) -> None:
        self._load = channel.load
        self._start, self._values = 0, np.empty(0)

    def __call__(self, start: int, stop: int) -> Floats:
        end = self._start + len(self._values)
        if self._start <= start and stop <= end:
            return self._values[start - self._start : stop - self._start]
        values = self._load(start, stop)
        if not len(self._values):
            self._start, self._values = start, values
        return values

    def keep(self, start: int, stop: int) -> None:
        start = max(start, self._start)
        self._values = self._values[start - self._start : max(0, stop - self._start)].copy()
        self._start = start


def read_probe(channel: Channel, spark_s: float | None, until_s: float) -> Probe:
    """No flame is looked for after `until_s`."""
    pulse = channel.kind != "thermocouple"
    source, recent = channel, _Recent(channel)
    channel = replace(channel, load=recent)
    means, sample_s = _read_means(channel, spark_s, until_s)
    if dead := find_dead(means, channel.limits, _FEWEST_SAMPLES):
        return Probe(source, dead)
    overview = _overview(channel, means[_event_window(means, spark_s, pulse)], sample_s)
    if spark_s is not None:
        around = read_clean(channel, overview, spark_s - _LONGEST_PULSE_S, spark_s + LONGEST_S)
        pickup_s: tuple[float, float] | None = spark_s, pickup_end_s(around, spark_s)
    else:
        pickup_s = None if pulse else _pickup_before_rise_s(channel, overview)
    first_s = -np.inf if pickup_s is None else pickup_s[1] + overview.bin_s / 2
    rise = _find_rise(overview, first_s, pulse)
    if rise is not None and (calmer := _with_lead_in_hum(overview, pickup_s, rise)):
        overview, rise = calmer, _find_rise(calmer, first_s, pulse)
    if rise is None or not _stands_out(overview, pickup_s, rise):
        return Probe(source, None, overview, None, spark_s, pickup_s)
    jumps = not pulse and _jumps(channel, overview, rise)
    recent.keep(*(index_at(channel, rise.knee_s + side * _KEPT_S) for side in (-1, 1)))
    return Probe(channel, None, overview, rise, spark_s, pickup_s, jumps)


def read_clean(channel: Channel, overview: Overview, start_s: float, end_s: float) -> Samples:
    """Raw samples less the hum."""
    raw = _read_window(channel, start_s, end_s)
    return (
        raw.with_values(raw.values - overview.hum.at_samples(raw.times_s)) if overview.hum else raw
    )


def _read_window(channel: Channel, start_s: float, end_s: float) -> Samples:
    start, stop = index_at(channel, start_s), index_at(channel, end_s) + 1
    return _in_order(channel.times_s(start, stop), channel.values(start, stop))


def _in_order(times_s: Floats, values: Floats) -> Samples:
    """Without the samples that are missing."""
    if np.isfinite(values).all() and np.all(times_s[1:] > times_s[:-1]):
        return Samples.of(times_s, values)
    present = np.isfinite(values) & np.isfinite(times_s)
    times_s, values = times_s[present], values[present]
    order = np.argsort(times_s, kind="stable")
    return Samples.of(times_s[order], values[order])


def _read_means(channel: Channel, spark_s: float | None, until_s: float) -> tuple[Samples, float]:
    """Evenly spaced means, and the time between the samples behind them."""
    ends_s = [*channel.times_s(0, 1), *channel.times_s(max(0, channel.samples - 1))] or [0.0]
    sample_s = float(ends_s[-1] - ends_s[0]) / max(1, channel.samples - 1)
    if not sample_s > 0:
        return Samples.of(np.empty(0), np.empty(0)), 0.0
    widest = channel.samples // (2 * _FEWEST_BINS_ASIDE)
    width = max(1, min(round(_BIN_S[channel.kind] / sample_s), widest))
    start, stop = 0, channel.samples
    if spark_s is not None and ends_s[0] < spark_s < min(until_s, ends_s[-1]):
        aside_s = _FEWEST_BINS_ASIDE * width * sample_s
        start = index_at(channel, spark_s - max(_BEFORE_S, aside_s))
        stop = index_at(channel, until_s + aside_s)
    piece = max(1, _PIECE_SAMPLES // width) * width
    pieces = (channel.values(at, min(at + piece, stop)) for at in range(start, stop, piece))
    values = np.concatenate([np.empty(0), *(_finite_means(one, width) for one in pieces)])
    if channel.uneven_times_s is not None:
        times_s = block_means(channel.uneven_times_s[start:stop], width)
    else:
        middles = start + np.arange(len(values)) * width + (width - 1) / 2
        times_s = channel.start_s + middles * sample_s
    known = _in_order(times_s, values)
    if len(known) < _FEWEST_SAMPLES:
        return known, sample_s
    if channel.uneven_times_s is not None:
        times_s = np.linspace(known.times_s[0], known.times_s[-1], len(times_s))
    return Samples.of(times_s, np.interp(times_s, known.times_s, known.values)), sample_s


def _finite_means(values: Floats, width: int) -> Floats:
    with np.errstate(invalid="ignore"):
        means = block_means(values, width)
        if np.isfinite(means).all():
            return means
        present = np.isfinite(values)
        return block_means(np.where(present, values, 0), width) / block_means(1.0 * present, width)


def _event_window(means: Samples, spark_s: float | None, pulse: bool) -> slice:
    """The bins about the first change after the spark that is half as large as the largest."""
    bin_s = means.step_s
    before, after = (max(_FEWEST_BINS_ASIDE, round(t / bin_s)) for t in (_BEFORE_S, _AFTER_S))
    size = max(1, round(_SEARCH_BLOCK_S / bin_s))
    first = 0 if spark_s is None else means.index(spark_s)
    if len(means) - first <= after:
        return slice(max(0, min(first, len(means) - after) - before), None)
    blocks = means.values[first : first + (len(means) - first) // size * size].reshape(-1, size)
    if pulse:
        changes = np.ptp(blocks, axis=1)
        changes[0] = np.median(changes)  # the spark's own pick-up
    else:
        levels = np.median(blocks, axis=1)
        changes = levels[3:] - levels[:-3]
    sizes = np.abs(changes - np.median(changes))
    event = first + size * int(np.argmax(sizes >= sizes.max() / 2))
    return slice(max(0, event - before), event + after)


def _overview(channel: Channel, means: Samples, sample_s: float) -> Overview:
    times_s, values, bin_s = means.times_s, means.values, means.step_s
    step = adc_step(_read_window(channel, times_s[0], times_s[0] + _STEP_SAMPLES * sample_s).values)
    hum = fit_hum(times_s, values, max(0.5 * noise_sigma(values), 1e-7 * float(np.ptp(values))))
    return Overview(
        times_s, values - hum.at(times_s, bin_s) if hum else values, bin_s, sample_s, step, hum
    )


def _pickup_before_rise_s(channel: Channel, overview: Overview) -> tuple[float, float] | None:
    """Without an ignition time: the last burst before the rise, if any."""
    rise = _find_rise(overview, -np.inf, pulse=False, clean_start=False)
    if rise is None:
        return None
    # Pick-up at the very start can itself pass for the rise.
    start_s = float(overview.times_s[0])
    until_s = max(rise.knee_s - overview.bin_s, start_s + _LONGEST_PULSE_S)
    samples = read_clean(
        channel, overview, start_s - overview.bin_s, max(until_s, rise.end_s) + LONGEST_S
    )
    bursts = find_pickup(samples, None, until_s) if len(samples) >= _FEWEST_SAMPLES else []
    return bursts[-1] if bursts else None


def _with_lead_in_hum(
    overview: Overview, pickup_s: tuple[float, float] | None, rise: ProbeRise
) -> Overview | None:
    """The overview with another hum, where the stretch before the rise shows a better one."""
    times_s, bin_s = overview.times_s, overview.bin_s
    raw = overview.values + (overview.hum.at(times_s, bin_s) if overview.hum else 0.0)
    lead_in_s = rise.knee_s - QUIET_S, rise.knee_s - 2 * bin_s
    quiet = overview.less_pickup(raw, pickup_s).between(*lead_in_s)
    hum = borne_out(overview.hum, [quiet], reach_s=0.0)
    if hum is overview.hum:
        return None
    return replace(overview, values=raw - hum.at(times_s, bin_s) if hum else raw, hum=hum)


def _stands_out(overview: Overview, pickup_s: tuple[float, float] | None, rise: ProbeRise) -> bool:
    if rise.clearness < LEAST_CLEARNESS:
        return False
    # Ringing pick-up dies away, so each swing of its tail is smaller than those just before it.
    last = Samples.of(overview.times_s, overview.values).between(
        rise.knee_s - _RINGING_S, rise.knee_s, 1
    )
    if rise.steep_s < _RINGING_S and np.ptp(last.values) > rise.height:
        return False
    samples = overview.less_pickup(rise.sign * overview.values, pickup_s)
    return stands_out(samples, rise.height, rise.knee_s)


def _jumps(channel: Channel, overview: Overview, rise: ProbeRise) -> bool:
    """Whether most of the height comes at once."""
    if rise.steep_s > 2 * overview.bin_s or overview.sample_s > _SLOWEST_JUMP_S:
        return False
    around_s = rise.knee_s - _SLOWEST_JUMP_S, rise.end_s + 2 * _SLOWEST_JUMP_S
    values = read_clean(channel, overview, *around_s).values
    lag = max(1, int(_FASTEST_BEAD_S / overview.sample_s))
    changes = rise.sign * (values[lag:] - values[:-lag])
    share = _JUMP_SHARE if overview.sample_s <= _FASTEST_BEAD_S else _SLOW_JUMP_SHARE
    noise = noise_sigma(overview.values) * (overview.bin_s / overview.sample_s) ** 0.5
    return len(changes) > 0 and bool(changes.max() > share * rise.height + _JUMP_SIGMAS * noise)


def _without_pulses(values: Floats, bin_s: float, *, clean_start: bool) -> Floats:
    """The ends are held level, so that a rise near one is not taken for a pulse.

    A start that may be pick-up is mirrored instead.
    """
    half = max(1, min(round(_LONGEST_PULSE_S / bin_s), len(values) // 3))
    lead = half if clean_start else 0
    held = np.r_[
        np.full(lead, np.median(values[:3])), values, np.full(half, np.median(values[-3:]))
    ]
    return running_median(held, half)[lead:-half]


def _find_rise(
    overview: Overview, first_s: float, pulse: bool, *, clean_start: bool = True
) -> ProbeRise | None:
    """The first change after `first_s` that is about as steep as any; None where all is flat."""
    first = int(np.searchsorted(overview.times_s, first_s))
    times_s, raw, bin_s = overview.times_s[first:], overview.values[first:], overview.bin_s
    if len(raw) < _FEWEST_BINS:
        return None
    values = raw if pulse else _without_pulses(raw, bin_s, clean_start=clean_start)
    steep = _steep_part(values)
    if steep is not None and _is_return(values, *steep):
        steep = _steep_part(values[: steep[0] + 1])
    if steep is None:
        return None
    start, lag, change = steep
    sign, slope = float(np.sign(change)), abs(change) / lag
    knee = _knee(sign * values, sign * raw, start, lag, slope)
    risen = sign * (values[knee : start + _HEIGHT_TIMES * lag + 1] - values[knee])
    height = float(risen.max())
    half_width = 0 if pulse else round(WANDER_S / bin_s) // 2
    strays = _strays(overview, first + knee, lag, half_width)
    # Wander is read from means, so a quick rise counts with all that it gains within one.
    gained = max(abs(change), float(risen[: 2 * half_width + 2].max()))
    return ProbeRise(
        sign=sign,
        knee_s=float(times_s[knee]),
        steep_s=lag * bin_s,
        end_s=float(times_s[knee + int(np.argmax(risen >= _END_SHARE * height))]),
        height=height,
        slope=slope / bin_s,
        falls_back=bool(risen[risen.argmax() :].min() < height / 2),
        clearness=gained / strays if strays else np.inf,
    )


def _strays(overview: Overview, knee: int, lag: int, half_width: int) -> float:
    """How far the signal wanders in `lag` bins with no flame."""
    # After a flame, a probe may flicker or sit at the input's limit: both mislead.
    before = overview.values[:knee]
    # Hum that could not be measured is smooth from bin to bin, as a random walk is not.
    strays = min(wander(before, lag, half_width), _SMOOTH_RATIO * wander(before, lag, 0))
    if strays == np.inf:
        return wander(overview.values, lag, half_width)
    # A slow walk hides in the converter's steps, but not in their means.
    if strays < overview.adc_step:
        return max(strays, wander(before, lag, lag // _WANDER_MEANS))
    return strays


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
    return bool(
        onward[start : start + _HEIGHT_TIMES * lag + 1].max() < -_RETURN_SHARE * onward[start]
    )


def _knee(values: Floats, raw: Floats, start: int, lag: int, slope: float) -> int:
    """A corner, where there is one; or else where the slope passes a quarter of its steepest."""
    search = np.arange(max(0, start - _KNEE_TIMES * lag - 2), start + lag)
    knee = int(search[np.argmax(_KNEE_SLOPE_SHARE * slope * search - values[search])])
    arm = lag // 6
    search = search[(search >= max(arm, knee - 2 * arm)) & (search < len(values) - arm)]
    if arm < 2 or len(search) == 0:
        return knee
    smooth = running_mean(running_median(raw, 2), arm // 4)
    bends = smooth[search + arm] - 2 * smooth[search] + smooth[search - arm]
    noise = noise_sigma(raw) * (6 / (2 * (arm // 4) + 1)) ** 0.5  # of a second difference
    if bends.max() < max(_CORNER_SLOPE_SHARE * slope * arm, _CORNER_SIGMAS * noise):
        return knee
    first = int(np.argmax(bends >= _FIRST_CORNER_SHARE * bends.max()))
    return int(search[first + bends[first : first + arm].argmax()])
