"""A recording's pressure channels as gauge pascals against time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from rigdaq.analysis.columns import pressure_channels, volts_per_unit
from rigdaq.analysis.conditioning.rise import BLAST_PA, find_rise, overview_of
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA, PressureUnit, Reference
from rigdaq.recording.importers.labels import stated_pressure_unit
from rigdaq.recording.model import Channel, Recording

__all__ = ["PressureTrace", "PressureTraces", "SignalOptions"]

FEWEST_SAMPLES = 8
_LOOKS_GAUGE_PA = (-1.05 * BAR_PA, 0.25 * BAR_PA)
_LOOKS_ABSOLUTE_PA = (0.8 * BAR_PA, 1.2 * BAR_PA)
_LOOKS_AMBIENT_PA = (0.9 * BAR_PA, 1.06 * BAR_PA)
# Loggers write such a number for a sample that overflowed.
_LARGEST_PA = 1e12


@dataclass(frozen=True)
class SignalOptions:
    """What a file may leave unsaid about its pressures."""

    columns: tuple[str, ...] = ()
    unit: PressureUnit | None = None
    pa_per_volt: float | None = None
    scale_reference: Reference | None = None
    ambient_abs_pa: float | None = None
    zero: bool = False  # the level before the rise is ambient, whatever it reads
    calibration_percent: float | None = None


class PressureTraces(Sequence[PressureTrace]):
    """The recording's pressures, main one first. Each is read when asked for and not kept."""

    def __init__(
        self, recording: Recording, options: SignalOptions, probes: Sequence[str] = ()
    ) -> None:
        self._recording, self._options = recording, options
        scaled = options.pa_per_volt is not None
        expected = scaled or options.unit is not None
        self.channels = pressure_channels(
            recording, options.columns, others=probes, scaled=scaled, expected=expected
        )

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
    pa_per_unit, reference = _scale(channel, options, notes)
    if channel.rate_hz is None and channel.uneven_times_s is None:
        why = "".join(f" {note}" for note in recording.notes)
        cure = "" if "--rate" in why else " Give its rate, as in --rate 10kHz."
        raise InputError(f"{channel.name} has no time.{why}{cure}")
    with np.errstate(over="ignore"):
        pascals = _over_range_filled(channel) * pa_per_unit
    times_s, pascals = _in_order(channel.times_s(), pascals, notes)
    if recording.ignition_s is not None:
        times_s = times_s - recording.ignition_s
    ambient_abs_pa = options.ambient_abs_pa or recording.conditions.ambient_abs_pa
    zero_pa = 0.0
    if len(pascals) >= FEWEST_SAMPLES and (options.zero or reference != "gauge"):
        zero_pa, ambient_abs_pa = _zero(
            channel, times_s, pascals, reference, ambient_abs_pa, options.zero, notes
        )
        pascals -= zero_pa
    percent = options.calibration_percent
    if percent is None and channel.calibration is not None:
        percent = channel.calibration.uncertainty_percent
    limits = None
    if channel.limits is not None:
        low, high = sorted(limit * pa_per_unit - zero_pa for limit in channel.limits)
        limits = (low, high)
    return PressureTrace(
        channel.name,
        times_s,
        pascals,
        ambient_abs_pa or ATMOSPHERE_PA,
        channel.location,
        channel.position_m,
        ignition_known=recording.ignition_s is not None,
        limits=limits,
        uncertainty_percent=percent,
        notes=tuple(notes),
    )


def _scale(
    channel: Channel, options: SignalOptions, notes: list[str]
) -> tuple[float, Reference | None]:
    """Pascals per unit of the channel, and whether they are gauge or absolute, if stated."""
    stated, given = stated_pressure_unit(channel.unit), options.unit
    if stated is not None:
        if given is None:
            return stated.pa_per_unit, stated.reference
        reference = stated.reference or given.reference
        if given.pa_per_unit == stated.pa_per_unit and given.reference in (None, reference):
            return stated.pa_per_unit, reference
        notes.append(f"The file states {stated.name}, which was used instead of {given.name}.")
        return stated.pa_per_unit, stated.reference
    volts = volts_per_unit(channel)
    if options.pa_per_volt is not None and (volts or not channel.unit):
        reference = options.scale_reference or (given.reference if given else None)
        return options.pa_per_volt * (volts or 1.0), reference
    if volts is not None:
        raise InputError(
            f"{channel.name} is in {channel.unit}, not in a unit of pressure. "
            "Give the transducer's sensitivity, as in --scale 1.2bar/V."
        )
    if given is None:
        says = f"is in {channel.unit!r}, no known pressure" if channel.unit else "states no"
        raise InputError(
            f"{channel.name} {says} unit. Give one, as in --unit barg, or for a voltage the "
            "transducer's sensitivity, as in --scale 1.2bar/V."
        )
    if channel.unit:
        notes.append(f"The file's unit {channel.unit!r} was read as {given.name}.")
    return given.pa_per_unit, given.reference


def _over_range_filled(channel: Channel) -> Floats:
    """Some loggers leave out the samples beyond their range. Those stand at the limit."""
    values = channel.values()
    if channel.limits is None or not (missing := np.isnan(values)).any() or missing.all():
        return values
    index = np.arange(len(values))
    bridged = np.interp(index, index[~missing], values[~missing])
    near_top = bridged > channel.limits[1] - 0.15 * np.ptp(bridged)
    return np.where(missing & near_top, channel.limits[1], values)


def _in_order(times_s: Floats, pascals: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    """Drop missing samples, sort by time, and merge samples of one instant by their mean."""
    if len(pascals) and not (pascals.min() > -_LARGEST_PA and pascals.max() < _LARGEST_PA):
        present = np.abs(pascals) < _LARGEST_PA
        missing = len(pascals) - np.count_nonzero(present)
        notes.append(f"{missing} of {len(pascals)} samples have no value and were left out.")
        times_s, pascals = times_s[present], pascals[present]
    if not np.all(times_s[1:] > times_s[:-1]):
        timed = np.isfinite(times_s)
        unique_s, slots = np.unique(times_s[timed], return_inverse=True)
        disordered = np.count_nonzero(~(times_s[1:] > times_s[:-1]))
        notes.append(f"Time does not increase at {disordered} samples; they were put in order.")
        return unique_s, np.bincount(slots, pascals[timed]) / np.bincount(slots)
    return times_s, pascals


def _level_before_rise(samples: Samples) -> float:
    """The reading at the start, or after the air blast that fills an evacuated vessel."""
    rise = find_rise(overview_of(samples))
    quiet = samples.between(-np.inf, rise.early_s - 2 * rise.time_s, at_least=3)
    start_pa = float(np.median(quiet.values[: max(3, min(len(samples) // 10, 20_000))]))
    if BLAST_PA < start_pa < _LOOKS_ABSOLUTE_PA[0]:
        # The rise finder knows an air blast by its ending near zero gauge.
        gauge = rise.overview.with_values(rise.overview.values - ATMOSPHERE_PA)
        filled_pa = find_rise(gauge).low_pa + ATMOSPHERE_PA
        if _LOOKS_ABSOLUTE_PA[0] < filled_pa < _LOOKS_ABSOLUTE_PA[1]:
            return filled_pa
    return start_pa


def _zero(
    channel: Channel,
    times_s: Floats,
    pascals: Floats,
    reference: Reference | None,
    ambient_abs_pa: float | None,
    forced: bool,
    notes: list[str],
) -> tuple[float, float | None]:
    """The reading that stands for ambient pressure, and that pressure where it is known."""
    if reference == "absolute" and ambient_abs_pa is not None and not forced:
        return ambient_abs_pa, ambient_abs_pa
    level_pa = _level_before_rise(Samples.of(times_s, pascals))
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
                f"{channel.name} reads {reads}, which tells neither gauge nor absolute. Say "
                "which with --unit, as in barg or bara, or give --zero if that reading stands "
                "for ambient pressure. If it is not the explosion's, name that with --pressure."
            )
        notes.append(f"Taken as absolute pressure, since it reads {reads}.")
    if ambient_abs_pa is None:
        near = _LOOKS_AMBIENT_PA[0] <= level_pa <= _LOOKS_AMBIENT_PA[1]
        ambient_abs_pa = level_pa if near else ATMOSPHERE_PA
        notes.append(
            f"Ambient pressure was taken as {ambient_abs_pa / BAR_PA:.3f} bara; --ambient sets it."
        )
    return ambient_abs_pa, ambient_abs_pa
