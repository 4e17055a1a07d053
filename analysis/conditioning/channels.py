"""A recording's channels as the analyses take them: timed, and pressures as gauge pascals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import overload

import numpy as np

from rigdaq.analysis.conditioning.columns import pressure_channels, pressure_scale
from rigdaq.analysis.conditioning.droop import TIME_CONSTANT_SHARE, find_droop
from rigdaq.analysis.conditioning.rise import BLAST_PA, find_rise, overview_of
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import Operation, PressureTrace
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.core.sensitivity import Sensitivity
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA, PressureUnit, Reference
from rigdaq.recording.model import Channel, Recording
from rigdaq.recording.picks import Stretch

FEWEST_SAMPLES = 8  # fewer show no level before a rise
# A level before the rise tells gauge from absolute: from a vacuum to an air blast's, or an
# atmosphere give or take a partial pressure. It is the ambient pressure if the weather allows.
_LOOKS_GAUGE_PA = (-1.05 * BAR_PA, 0.25 * BAR_PA)
_LOOKS_ABSOLUTE_PA = (0.8 * BAR_PA, 1.2 * BAR_PA)
_LOOKS_AMBIENT_PA = (0.9 * BAR_PA, 1.06 * BAR_PA)
_LARGEST_PA = 1e12  # loggers write such a number for a sample that overflowed
_WIDEST_SPAN_PA = 500 * BAR_PA  # beyond any explosion from near ambient pressure
_NEAR_LIMIT_SHARE = 0.15  # of the trace's height: samples missing so near a limit were beyond it
_FOOT_RISE_TIMES = 3  # a cube law starts 0.9 rise times before its 10 %, and a slow kernel sooner
_AIR_BLAST_S = 0.1  # a dust rig's blast starts about 60 ms before the spark
_AT_REST_S = 0.5  # long enough to average hum out
_FEWEST_AT_REST = FEWEST_SAMPLES // 2  # the rest of the shortest trace is its rise
# The level that tells gauge from absolute need only be rough. It is the median of the record's
# start, which lies before any air blast, up to so many rise times before the rise.
_START_PARTS, _QUIET_RISE_TIMES = 10, 2
_FEWEST_AT_START, _ENOUGH_AT_START = 3, 20_000  # the median of three ignores a wild sample
_CURE_FOR_OFFSET = "give --zero, or the sensor's span, as in --scale 0..16bara/1..5V"


@dataclass(frozen=True)
class SignalOptions:
    """What a file may leave unsaid about its pressures."""

    columns: tuple[str, ...] = ()
    main: str | None = None
    unit: PressureUnit | None = None
    sensitivity: Sensitivity | None = None
    ambient_abs_pa: float | None = None
    zero: bool = False  # the level before the rise is ambient, whatever it reads
    calibration_percent: float | None = None
    time_constant_s: float | None = None
    left_out: tuple[Stretch, ...] = ()


def with_rate(channel: Channel, rate_hz: float) -> Channel:
    """Time a channel that has no time of its own."""
    untimed = channel.rate_hz is None and channel.uneven_times_s is None
    return replace(channel, rate_hz=rate_hz) if untimed else channel


def index_at(channel: Channel, time_s: float) -> int:
    """The first sample at or after a time on the file's axis."""
    if channel.uneven_times_s is not None or channel.rate_hz is None:
        later = channel.times_s() >= time_s
        return int(later.argmax()) if later.any() else channel.samples
    return int(np.clip(np.ceil((time_s - channel.start_s) * channel.rate_hz), 0, channel.samples))


def cropped(channel: Channel, start_s: float, end_s: float) -> Channel:
    start, stop = index_at(channel, start_s), index_at(channel, end_s)
    uneven_s = channel.uneven_times_s
    return replace(
        channel,
        samples=max(0, stop - start),
        load=lambda first, last: channel.load(start + first, start + last),
        start_s=channel.start_s + start / (channel.rate_hz or np.inf),
        uneven_times_s=None if uneven_s is None else uneven_s[start:stop],
    )


def without(channel: Channel, stretches: Sequence[Stretch]) -> Channel:
    """The channel with no value in those of the stretches that are its own."""
    own = [one for one in stretches if one.channel == channel.name]

    def load(start: int, stop: int) -> Floats:
        times_s, values = channel.times_s(start, stop), channel.load(start, stop).copy()
        for one in own:
            values[(times_s >= one.start_s) & (times_s <= one.end_s)] = np.nan
        return values

    return replace(channel, load=load) if own else channel


def left_out_of(name: str, stretches: Sequence[Stretch], zero_s: float) -> list[Operation]:
    return [
        Operation(
            "left-out",
            f"Left out by the user{': ' * bool(one.reason)}{one.reason.rstrip('.')}.",
            one.start_s - zero_s,
            one.end_s - zero_s,
        )
        for one in stretches
        if one.channel == name
    ]


class PressureTraces(Sequence[PressureTrace]):
    """The recording's pressures, main one first. Each is read when asked for and not kept."""

    def __init__(
        self, recording: Recording, options: SignalOptions, probes: Sequence[str] = ()
    ) -> None:
        self._recording, self._options = recording, options
        sensitivity = options.sensitivity
        self.channels = pressure_channels(
            recording,
            options.columns,
            others=probes,
            scaled=sensitivity is not None,
            expected=sensitivity is not None or options.unit is not None,
            output=sensitivity.output if sensitivity else "voltage",
        )
        if options.main is not None:
            main = recording.channel(options.main)
            if main not in self.channels:
                raise InputError(
                    f"{main.name} cannot be the main transducer, since it is not among the "
                    "pressures. Name it with --pressure."
                )
            self.channels.sort(key=lambda channel: channel is not main)

    def __len__(self) -> int:
        return len(self.channels)

    @overload
    def __getitem__(self, index: int) -> PressureTrace: ...
    @overload
    def __getitem__(self, index: slice) -> list[PressureTrace]: ...
    def __getitem__(self, index: int | slice) -> PressureTrace | list[PressureTrace]:
        if isinstance(index, slice):
            return [self[one] for one in range(len(self))[index]]
        return _trace(self._recording, self.channels[index], self._options)


def _trace(recording: Recording, channel: Channel, options: SignalOptions) -> PressureTrace:
    notes: list[str] = []
    pa_per_unit, reference, offset_pa = pressure_scale(
        channel, options.unit, options.sensitivity, zero=options.zero, notes=notes
    )
    if channel.rate_hz is None and channel.uneven_times_s is None:
        why = "".join(f" {note}" for note in recording.notes)
        cure = "" if "--rate" in why else " Give its rate, as in --rate 10kHz."
        raise InputError(f"{channel.name} has no time.{why}{cure}")
    zero_s, known = recording.ignition_s or 0.0, recording.ignition_s is not None
    done = left_out_of(channel.name, options.left_out, zero_s)
    with np.errstate(over="ignore"):
        pascals = channel.values() * pa_per_unit + offset_pa
    _refuse_counts(channel, pascals)
    limits = channel.limits and sorted(one * pa_per_unit + offset_pa for one in channel.limits)
    if not (len(pascals) and -_LARGEST_PA < pascals.min() <= pascals.max() < _LARGEST_PA):
        pascals, limits = _over_range_filled(pascals, limits, done)
    times_s = replace(channel, start_s=channel.start_s - zero_s).times_s()
    if channel.uneven_times_s is not None:
        times_s = times_s - zero_s
    samples = _in_order(Samples.of(times_s, pascals), done, notes)
    conditions = recording.conditions
    ambient_abs_pa = options.ambient_abs_pa or conditions.ambient_abs_pa
    # Beside sensors that state their time constants, a static one has none.
    dynamic = channel.sensor != "static" or all(c.sensor == "static" for c in recording.channels)
    constants_s = channel.time_constants_s
    if options.time_constant_s is not None and dynamic:
        constants_s = (options.time_constant_s, *constants_s[1:])
    zero_pa, droop = 0.0, None
    reading_pa = cache(lambda: _level_before_rise(samples))
    if len(samples) >= FEWEST_SAMPLES and channel.sensor != "static" and not options.zero:
        zero_pa = float(_at_rest(samples, known).values.mean())
        if conditions.initial_abs_pa is not None:
            zero_pa -= conditions.initial_abs_pa - (ambient_abs_pa or ATMOSPHERE_PA)
        source = "ambient" if conditions.initial_abs_pa is None else "the recorded initial pressure"
        message = f"It shows only changes, so its level before the rise was taken as {source}."
        done.append(Operation("subtracted", message))
    elif len(samples) >= FEWEST_SAMPLES and (options.zero or reference != "gauge"):
        zero_pa, ambient_abs_pa = _zero(
            channel, reading_pa, reference, ambient_abs_pa, options.zero, notes
        )
        if zero_pa:
            message = f"{zero_pa / BAR_PA:.4f} bar was subtracted, to give gauge pressure."
            done.append(Operation("subtracted", message))
    # A scale that was typed may lack the sensor's offset, which then passes for a raised start.
    is_typed = options.unit is not None or options.sensitivity is not None
    start_is_set = options.zero or channel.sensor != "static" or conditions.initial_abs_pa
    if is_typed and not start_is_set and len(samples) >= FEWEST_SAMPLES:
        start_pa = reading_pa() - zero_pa
        if start_pa > _LOOKS_GAUGE_PA[1]:
            notes.append(
                f"The shot starts at {start_pa / BAR_PA:.2f} barg, and Pmax includes that. If it "
                f"was fired at ambient pressure, the sensor has an offset: {_CURE_FOR_OFFSET}."
            )
    np.subtract(samples.values, zero_pa, out=samples.values)
    if len(samples) >= FEWEST_SAMPLES and constants_s:
        droop = find_droop(samples, constants_s, _at_rest(samples, known))
        listed = " and ".join(f"{one:.3g} s" for one in constants_s)
        notes.append(
            f"Its droop was undone (time constant {listed}, taken as ± {TIME_CONSTANT_SHARE:.0%})."
        )
        done.append(Operation("corrected", notes[-1], droop.start_s, float(samples.times_s[-1])))
    percent = options.calibration_percent
    if percent is None and channel.calibration is not None:
        percent = channel.calibration.uncertainty_percent
    return PressureTrace(
        channel.name,
        samples.times_s,
        samples.values if droop is None else samples.values + droop.lost_pa,
        ambient_abs_pa or ATMOSPHERE_PA,
        channel.location,
        channel.position_m,
        ignition_known=known,
        limits=(limits[0] - zero_pa, limits[1] - zero_pa) if limits else None,
        uncertainty_percent=percent,
        notes=tuple(notes),
        processing=tuple(done),
        droop=droop,
        scale=(pa_per_unit, offset_pa - zero_pa),
    )


def _refuse_counts(channel: Channel, pascals: Floats) -> None:
    highest_pa = float(np.fmax.reduce(pascals, initial=-np.inf))
    span_pa = highest_pa - float(np.fmin.reduce(pascals, initial=np.inf))
    if _WIDEST_SPAN_PA < span_pa < _LARGEST_PA and not np.nansum(channel.values() % 1):
        cure = "For a converter's counts,"
        if channel.unit:
            cure = "Correct its unit in the file, to counts or to the right one, and"
        raise InputError(
            f"{channel.name} holds whole numbers that would span {span_pa / BAR_PA:.0f} bar. "
            f"{cure} give their scale, as in --scale 20bar/32768counts."
        )


def _over_range_filled(
    pascals: Floats, limits: list[float] | None, done: list[Operation]
) -> tuple[Floats, list[float] | None]:
    """Loggers leave out the samples beyond their range, or mark them. Those stand at the limit."""
    present = np.abs(pascals) < _LARGEST_PA
    beyond = ~present if limits else np.abs(pascals) >= _LARGEST_PA
    if not (present.any() and beyond.any()):
        return pascals, limits
    index = np.arange(len(pascals))
    bridged = np.interp(index, index[present], pascals[present])
    height_pa = float(np.ptp(bridged))
    low, high = limits or (float(bridged.min()) - height_pa, float(bridged.max()))
    beyond &= bridged > high - _NEAR_LIMIT_SHARE * height_pa
    if not beyond.any():
        return pascals, limits
    message = f"{np.count_nonzero(beyond)} samples beyond the input's range were set to its limit."
    done.append(Operation("mended", message))
    return np.where(beyond, high, pascals), [low, high]


def _in_order(samples: Samples, done: list[Operation], notes: list[str]) -> Samples:
    """Drop what is left out or missing, sort by time, and merge samples of one instant."""
    for stretch in done:
        if stretch.start_s is not None and stretch.end_s is not None:
            samples = samples.without(stretch.start_s, stretch.end_s)
    times_s, pascals = samples.times_s, samples.values
    if len(pascals) and not (pascals.min() > -_LARGEST_PA and pascals.max() < _LARGEST_PA):
        present = np.abs(pascals) < _LARGEST_PA
        missing = len(pascals) - np.count_nonzero(present)
        notes.append(f"{missing} of {len(pascals)} samples have no value and were left out.")
        done.append(Operation("left-out", notes[-1]))
        times_s, pascals = times_s[present], pascals[present]
    if not np.all(times_s[1:] > times_s[:-1]):
        timed = np.isfinite(times_s)
        unique_s, slots = np.unique(times_s[timed], return_inverse=True)
        disordered = np.count_nonzero(~(times_s[1:] > times_s[:-1]))
        notes.append(f"Time does not increase at {disordered} samples; they were put in order.")
        done.append(Operation("corrected", notes[-1]))
        times_s, pascals = unique_s, np.bincount(slots, pascals[timed]) / np.bincount(slots)
    return Samples.of(times_s, pascals)


def _at_rest(samples: Samples, ignition_known: bool) -> Samples:
    """The last stretch before anything happens, or else the first samples."""
    start_s = 0.0
    if not ignition_known:
        rise = find_rise(overview_of(samples))
        start_s = rise.early_s - _FOOT_RISE_TIMES * rise.time_s
    start_s -= min(_AIR_BLAST_S, max(0.0, start_s - samples.times_s[0]) / 2)
    return samples.between(start_s - _AT_REST_S, start_s, at_least=_FEWEST_AT_REST)


def _level_before_rise(samples: Samples) -> float:
    """The reading at the start, or after the air blast that fills an evacuated vessel."""
    rise = find_rise(overview_of(samples))
    quiet = samples.between(
        -np.inf, rise.early_s - _QUIET_RISE_TIMES * rise.time_s, _FEWEST_AT_START
    )
    count = max(_FEWEST_AT_START, min(len(samples) // _START_PARTS, _ENOUGH_AT_START))
    start_pa = float(np.median(quiet.values[:count]))
    if BLAST_PA < start_pa < _LOOKS_ABSOLUTE_PA[0]:
        # The rise finder knows an air blast by its ending near zero gauge.
        gauge = rise.overview.with_values(rise.overview.values - ATMOSPHERE_PA)
        filled_pa = find_rise(gauge).low_pa + ATMOSPHERE_PA
        if _LOOKS_ABSOLUTE_PA[0] < filled_pa < _LOOKS_ABSOLUTE_PA[1]:
            return filled_pa
    return start_pa


def _zero(
    channel: Channel,
    reading_pa: Callable[[], float],  # before the rise; sought only where it is needed
    reference: Reference | None,
    ambient_abs_pa: float | None,
    forced: bool,
    notes: list[str],
) -> tuple[float, float | None]:
    """The reading that stands for ambient pressure, and that pressure where it is known."""
    if reference == "absolute" and ambient_abs_pa is not None and not forced:
        return ambient_abs_pa, ambient_abs_pa
    level_pa = reading_pa()
    reads = f"{level_pa / BAR_PA:.3f} bar before the rise"
    if forced:
        notes.append(f"The reading of {reads} was taken as ambient pressure.")
        return level_pa, ambient_abs_pa
    if reference is None:
        if _LOOKS_GAUGE_PA[0] <= level_pa <= _LOOKS_GAUGE_PA[1]:
            notes.append(f"Taken as gauge pressure, since it reads {reads}.")
            return 0.0, ambient_abs_pa
        if not _LOOKS_ABSOLUTE_PA[0] <= level_pa <= _LOOKS_ABSOLUTE_PA[1]:
            raise InputError(
                f"{channel.name} reads {reads}, which tells neither gauge nor absolute. If that "
                f"stands for ambient pressure, {_CURE_FOR_OFFSET}. If it is the true pressure, say "
                "which it is with --unit, as in barg or bara. If this is not the explosion's "
                "channel, name that with --pressure."
            )
        notes.append(f"Taken as absolute pressure, since it reads {reads}.")
    if ambient_abs_pa is None:
        near = _LOOKS_AMBIENT_PA[0] <= level_pa <= _LOOKS_AMBIENT_PA[1]
        ambient_abs_pa = level_pa if near else ATMOSPHERE_PA
        notes.append(
            f"Ambient pressure was taken as {ambient_abs_pa / BAR_PA:.3f} bara; --ambient sets it."
        )
    return ambient_abs_pa, ambient_abs_pa
