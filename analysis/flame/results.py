"""What a user can tell the flame analysis, and what it finds.

Times count from ignition where it is known.
"""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from rigdaq.analysis.conditioning.trace import Operation
from rigdaq.core.enclosure import Location
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Flag, Json, Measured, json_or_null
from rigdaq.core.units import parse_quantity
from rigdaq.recording.model import Channel, Recording

ProbeKind = Literal["thermocouple", "ionisation", "photodiode"]
Direction = Literal["forward", "backward"]  # along rising or falling positions
SPARK = "spark"

MOST_SMOOTH_PASSES = 1000
_OFF_AXIS = ("off-axis", "corner")


@dataclass(frozen=True)
class Arrival:
    """One probe. Where `time` is None, a flag says why."""

    name: str
    kind: ProbeKind
    position_m: float | None
    position_uncertainty_m: float
    on_axis: bool
    location: Location | None
    time: Measured | None
    automatic_time: Measured | None  # differs from `time` where the user has overruled it
    overruled: bool = False
    flags: tuple[Flag, ...] = ()
    processing: tuple[Operation, ...] = ()

    def to_json(self) -> Json:
        position = None
        if self.position_m is not None:
            position = Measured(self.position_m, self.position_uncertainty_m, "m")
        return {
            "kind": self.kind,
            "position": json_or_null(position),
            "on_axis": self.on_axis,
            "overruled": self.overruled,
            "automatic_arrival": json_or_null(self.automatic_time),
            "processing": [one.to_json() for one in self.processing],
            "flags": [flag.code for flag in self.flags],
            "flag_messages": {flag.code: flag.message for flag in self.flags},
            "notes": [flag.message for flag in self.flags],
        }


@dataclass(frozen=True)
class Point:
    """Where and when the flame was seen. Uncertainties are 95 % and independent."""

    name: str
    position_m: float
    time_s: float
    position_uncertainty_m: float = 0.0
    time_uncertainty_s: float = 0.0


@dataclass(frozen=True)
class Speed:
    """The flame's mean speed between two points, placed at their midpoint. Always positive."""

    position: Measured
    speed: Measured
    time_s: float  # midway between the two arrivals
    direction: Direction
    between: tuple[str, str]  # the first and last probe that it rests on, or the spark
    gas_velocity: Measured  # ahead of the flame, as found in practice
    adiabatic_gas_velocity: Measured | None = None  # these two need the mixture
    turbulent_burning_velocity: Measured | None = None

    def to_json(self) -> Json:
        return {
            "position": self.position.to_json(),
            "speed": self.speed.to_json(),
            "direction": self.direction,
            "between": list(self.between),
            "gas_velocity": self.gas_velocity.to_json(),
            "adiabatic_gas_velocity": json_or_null(self.adiabatic_gas_velocity),
            "turbulent_burning_velocity": json_or_null(self.turbulent_burning_velocity),
        }


@dataclass(frozen=True, repr=False)
class FlameAnalysis:
    arrivals: tuple[Arrival, ...]
    speeds: tuple[Speed, ...]  # forward from the spark, then backward from it
    smoothed: tuple[Speed, ...]
    averages: tuple[Speed, ...]  # first to last probe in each direction, then those asked for
    smooth_passes: int
    spark_position_m: float
    ignition_s: float | None  # on the file's own axis: subtract it from a channel's times
    expansion_ratio: float | None = None
    flags: tuple[Flag, ...] = ()
    forward_path: tuple[Point, ...] = ()  # the points behind the forward speeds

    def __repr__(self) -> str:
        timed = sum(one.time is not None for one in self.arrivals)
        return f"<FlameAnalysis: {timed} of {len(self.arrivals)} probes, {len(self.speeds)} speeds>"

    @property
    def reached(self) -> bool:
        """Whether any probe saw a flame."""
        return any(arrival.time is not None for arrival in self.arrivals)

    def to_json(self) -> Json:
        return {
            "arrivals": {one.name: json_or_null(one.time) for one in self.arrivals},
            "speeds": [speed.to_json() for speed in self.speeds],
            "smoothed": [speed.to_json() for speed in self.smoothed],
            "averages": [speed.to_json() for speed in self.averages],
            "probes": {one.name: one.to_json() for one in self.arrivals},
            "method": "fitted onset",
            "smooth_passes": self.smooth_passes,
            "spark_position": {"value": self.spark_position_m, "unit": "m"},
            "expansion_ratio": self.expansion_ratio,
            "flags": [flag.code for flag in self.flags],
            "flag_messages": {flag.code: flag.message for flag in self.flags},
            "notes": [flag.message for flag in self.flags],
        }


@dataclass(frozen=True)
class ProbeOption:
    """Names a column as a flame probe at a position along the flame's path."""

    column: str
    position_m: float
    kind: ProbeKind = "thermocouple"
    on_axis: bool = True


@dataclass(frozen=True)
class FlameOptions:
    probes: tuple[ProbeOption, ...] = ()
    spark_position_m: float | None = None  # by default the rig's own, or else zero
    smooth_passes: int = 1
    position_uncertainty_m: float | None = None  # by default the rig's own, or else 2 mm
    averages: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        if not 0 <= self.smooth_passes <= MOST_SMOOTH_PASSES:
            raise InputError(
                f"Give between 0 and {MOST_SMOOTH_PASSES} smoothing passes, "
                f"not {self.smooth_passes}."
            )
        if self.position_uncertainty_m is not None and self.position_uncertainty_m < 0:
            raise InputError("A position's uncertainty cannot be negative. Write it like 2mm.")


def parse_probe(text: str, kind: ProbeKind = "thermocouple") -> ProbeOption:
    """Parse `T1=20cm`, or `T9=5cm:off-axis` for a probe that is timed but gives no speed."""
    column, _, place = text.rpartition("=")
    position, colon, remark = place.partition(":")
    if not column.strip() or (colon and remark.strip().lower() not in _OFF_AXIS):
        raise InputError(
            f"{text!r} is not a probe's column and position. Write it like T1=20cm, "
            "or T9=5cm:off-axis for a probe in a corner."
        )
    return ProbeOption(column.strip(), parse_quantity(position, "length"), kind, not colon)


def parse_pair(text: str) -> tuple[str, str]:
    names = [name.strip() for name in text.split(",")]
    if len(names) != 2 or not all(names):
        raise InputError(f"{text!r} is not two probes. Write it like T1,T4 or spark,T4.")
    return names[0], names[1]


def probe_channels(recording: Recording, options: FlameOptions) -> list[Channel]:
    """The probes that the options name, then those that the recording itself places."""
    probes: dict[str, Channel] = {}
    for option in options.probes:
        channel = recording.channel(option.column)
        if channel.name in probes:
            raise InputError(f"{channel.name} is named as a probe twice. Give it one position.")
        probes[channel.name] = replace(
            channel, kind=option.kind, position_m=option.position_m, on_axis=option.on_axis
        )
    own = {
        channel.name: channel
        for channel in recording.channels
        if channel.kind in get_args(ProbeKind) and channel.position_m is not None
    }
    return list((own | probes).values())
