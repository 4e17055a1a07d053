"""Which channels of a recording are its pressures, and how their readings become pascals."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rigdaq.core.errors import InputError
from rigdaq.core.sensitivity import EXAMPLES, Sensitivity, output_of
from rigdaq.core.units import Dimension, PressureUnit, Reference, pressure_unit, unit_factor
from rigdaq.recording.importers.labels import is_unit, split_label
from rigdaq.recording.model import Channel, Recording

_PRESSURE_NAME = re.compile(r"press|druck|presi[oó]n|^p[a-z]?[ _-]?[0-9]*$|^p[ _-]", re.IGNORECASE)
_RATE_NAME = re.compile(r"dp\s*[/_]?\s*dt|derivative|ableitung", re.IGNORECASE)
_SIDE_NAME = re.compile(
    r"ambient|atmos|baro|supply|reservoir|umgebung|vorrat|storage|dispersion|injection"
    r"|(dust|air|staub)[ _-]?(container|tank|bottle|pot|beh)",
    re.IGNORECASE,
)
_ORDER = {"vessel": 0, None: 0, "duct": 1, "dump": 2}


class PressureScale(NamedTuple):
    """Pascals are a reading times `pa_per_unit`, plus `offset_pa`."""

    pa_per_unit: float
    reference: Reference | None  # gauge or absolute, where that is stated
    offset_pa: float = 0.0


def pressure_channels(
    recording: Recording,
    named: Sequence[str],
    *,
    others: Sequence[str],
    scaled: bool,
    expected: bool,
    output: Dimension = "voltage",
) -> list[Channel]:
    """The channels that the user named, or else those that can only be pressures.

    `others` names the flame probes. With probes, a recording needs no pressure,
    unless a unit or scale says that one is `expected`. `output` is what that scale converts.
    """
    if named:
        return list(dict.fromkeys(_named(recording, name) for name in named))
    taken = [_named(recording, name) for name in others]
    free = [
        channel
        for channel in recording.channels
        if channel not in taken and channel.samples and not _RATE_NAME.search(channel.name)
    ]
    stated = [one for one in free if one.kind == "pressure" or pressure_unit(one.unit)]
    stated = [one for one in stated if not _SIDE_NAME.search(one.name)] or stated
    raw = [one for one in free if one.kind in ("unknown", "voltage") and one not in stated]
    unstated = [one for one in raw if not one.unit or _output(one) == output]
    if stated and not (scaled and any(one.unit for one in unstated)):
        return sorted(stated, key=lambda channel: _ORDER[channel.location])
    outputs = [one for one in raw if _output(one)]
    by_name = _named_as_pressures(unstated) or _named_as_pressures(outputs)
    probes = ("thermocouple", "ionisation", "photodiode")
    has_probes = bool(taken) or any(_is_placed(one, probes) for one in free)
    if has_probes and not by_name and not (expected and unstated):
        return []
    if by_name or len(unstated or outputs) == 1:
        return by_name or unstated or outputs
    listed = ", ".join(_label(channel) for channel in recording.channels[:50])
    raise InputError(
        f"{recording.name} does not say which channel is the pressure. Name it with --pressure "
        f"COLUMN, once for each transducer. Its channels are {listed}."
    )


def _named(recording: Recording, label: str) -> Channel:
    """A channel by its name, or by its whole header, as in `P1 [bara]`."""
    names = [channel.name for channel in recording.channels]
    bare = split_label(label)[0]
    return recording.channel(bare if label not in names and bare in names else label)


def _named_as_pressures(channels: Sequence[Channel]) -> list[Channel]:
    return [one for one in channels if _PRESSURE_NAME.search(one.name.strip())]


def _output(channel: Channel) -> Dimension | None:
    output = output_of(channel.unit)
    return None if output is None else output[0]


def _is_placed(channel: Channel, kinds: Sequence[str]) -> bool:
    return channel.kind in kinds and channel.position_m is not None


def _label(channel: Channel) -> str:
    return f"{channel.name!r} [{channel.unit}]" if channel.unit else repr(channel.name)


def pressure_scale(
    channel: Channel,
    given: PressureUnit | None,
    sensitivity: Sensitivity | None,
    *,
    zero: bool,
    notes: list[str],
) -> PressureScale:
    """From the channel's own unit, or else from the options `--unit`, `--scale` and `--zero`."""
    if stated := pressure_unit(channel.unit):
        if sensitivity is not None:
            notes.append(f"The file states {stated.name}, so --scale was not applied.")
        reference = stated.reference or (given.reference if given else None)
        if given and (
            given.pa_per_unit != stated.pa_per_unit or given.reference not in (None, reference)
        ):
            notes.append(f"The file states {stated.name}, which was used instead of {given.name}.")
            reference = stated.reference
        return PressureScale(stated.pa_per_unit, reference)
    output = _output(channel)
    if sensitivity is not None and (not channel.unit or output == sensitivity.output):
        scale = _by_sensitivity(channel, sensitivity, zero, notes)
        return scale._replace(reference=scale.reference or (given.reference if given else None))
    if output is not None:
        other = "not in a unit of pressure"
        if sensitivity is not None:
            other = f"but --scale is for a {sensitivity.output}"
        whose = "amplifier's" if sensitivity and sensitivity.output == "charge" else "transducer's"
        raise InputError(
            f"{channel.name} is in {channel.unit}, {other}. "
            f"Give the {whose} sensitivity, as in --scale {EXAMPLES[output]}."
        )
    if is_unit(channel.unit):
        raise InputError(
            f"{channel.name} is in {channel.unit}, which is no pressure. Name another channel "
            "with --pressure, or correct the unit in the file."
        )
    if given is None:
        says = f"is in {channel.unit!r}, no known pressure" if channel.unit else "states no"
        raise InputError(
            f"{channel.name} {says} unit. If its numbers are pressures, give their unit, as in "
            "--unit barg. If they are a transducer's output, give its sensitivity, as in "
            "--scale 1.2bar/V."
        )
    if channel.unit:
        notes.append(f"The file's unit {channel.unit!r} was read as {given.name}.")
    return PressureScale(given.pa_per_unit, given.reference)


def _by_sensitivity(
    channel: Channel, sensitivity: Sensitivity, zero: bool, notes: list[str]
) -> PressureScale:
    # Loggers record volts, whatever unit the data sheet uses.
    unit = channel.unit or ("V" if sensitivity.output == "voltage" else sensitivity.output_unit)
    if not channel.unit and unit_factor(sensitivity.output_unit, "voltage") != 1:
        notes.append(f"The file states no unit, and was read as {unit}.")
    if sensitivity.output == "current" and sensitivity.offset_pa is None and not zero:
        raise InputError(
            f"{channel.name} is a current, and a loop carries 4 mA at no pressure. Add --zero, "
            f"or give both ends of the span, as in --scale {EXAMPLES['current']}."
        )
    pa_per_unit = sensitivity.pa_per_output * (unit_factor(unit, sensitivity.output) or 1.0)
    return PressureScale(pa_per_unit, sensitivity.reference, sensitivity.offset_pa or 0.0)
