"""The Recording type: one shot, from our own file or any logger's."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Literal

import numpy as np

from rigdaq.core.enclosure import Enclosure, Location
from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.measured import Floats, Json
from rigdaq.core.mixture import Mixture

Kind = Literal[
    "pressure", "thermocouple", "ionisation", "photodiode", "spark", "voltage", "temperature",
    "humidity", "unknown",
]  # fmt: skip
Sensor = Literal["static", "charge", "iepe"]
Source = Literal["measured", "given", "nominal"]  # nominal: the rig file's constant
_SHOWN_CHANNELS, _LISTED_CHANNELS = 8, 50  # as many names as fit a line, and a message


@dataclass(frozen=True)
class CalibrationRecord:
    serial: str
    calibrated: date
    valid_until: date
    uncertainty_percent: float


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal. Its samples are read on demand, so a long recording need not fit in memory.

    Times are the file's own, skew included; `Recording.ignition_s` is on the same axis.
    """

    name: str
    unit: str  # as the file states it; empty where it states none
    samples: int
    load: Callable[[int, int], Floats] = field(repr=False)  # start, stop: values in `unit`
    rate_hz: float | None = None  # the typical rate; None where the file has no time
    start_s: float = 0.0
    uneven_times_s: Floats | None = field(default=None, repr=False)
    kind: Kind = "unknown"
    location: Location | None = None
    position_m: float | None = None  # from the rear wall
    position_uncertainty_m: float | None = None
    on_axis: bool = True
    limits: tuple[float, float] | None = None  # where the input saturates, in `unit`
    calibration: CalibrationRecord | None = None
    sensor: Sensor = "static"  # the others feel only changes, so their zero means nothing
    # Of each first-order decay in series: the sensor's own, and that of any AC coupling.
    time_constants_s: tuple[float, ...] = ()

    def values(self, start: int = 0, stop: int | None = None) -> Floats:
        """The samples in the channel's unit; NaN marks one that the file lacks."""
        start, stop, _ = slice(start, stop).indices(self.samples)
        return self.load(start, max(start, stop))

    def times_s(self, start: int = 0, stop: int | None = None) -> Floats:
        if self.uneven_times_s is not None:
            return self.uneven_times_s[start:stop]
        if self.rate_hz is None:
            raise InputError(f"{self.name} has no time column. Give its rate, as in --rate 10kHz.")
        start, stop, _ = slice(start, stop).indices(self.samples)
        return self.start_s + np.arange(start, stop, dtype=np.float64) / self.rate_hz


def from_memory(values: Floats) -> Callable[[int, int], Floats]:
    """A `Channel.load` for samples that are already in an array."""
    return lambda start, stop: values[start:stop]


@dataclass(frozen=True)
class Conditions:
    """What is known of a shot. Other people's files state little or none of it."""

    enclosure: Enclosure | None = None
    volume_uncertainty_percent: float | None = None
    mixture_wanted: Mixture | None = None
    mixture_made: Mixture | None = None
    fuel_uncertainty_percent: float | None = None  # vol%, of the mixture made
    initial_abs_pa: float | None = None
    ambient_abs_pa: float | None = None
    ambient_temperature_k: float | None = None  # of the gas before ignition
    mains_hz: float | None = None
    rig_name: str | None = None
    operator: str | None = None
    note: str | None = None
    started_utc: datetime | None = None
    temperature_source: Source | None = None
    humidity_percent: float | None = None  # relative, of the air in the mixture
    humidity_source: Source | None = None
    stir_s: float | None = None
    ignition_delay_s: float | None = None  # from the stirrer's stop to the spark
    camera_delay_s: float | None = None  # from the spark to the camera's trigger; a lead is < 0
    line_volume_m3: float | None = None  # of the filling line, as the shot measured it

    @property
    def mixture(self) -> Mixture | None:
        return self.mixture_made or self.mixture_wanted


@dataclass(frozen=True)
class LogEntry:
    """One line of the operating form.

    `kind` is one of start, step, reading, output, prompt, answer, warning, trip, spark and end.
    """

    utc: datetime
    monotonic_s: float
    kind: str
    step: str
    text: str
    data: Json = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Recording:
    name: str
    channels: tuple[Channel, ...]
    path: Path | None = None
    format: str = ""
    complete: bool = True
    simulated: bool = False
    ignition_s: float | None = None  # of the last spark
    conditions: Conditions = Conditions()
    notes: tuple[str, ...] = ()  # sentences on what was assumed or left out in reading
    log: tuple[LogEntry, ...] = ()
    rig_text: str | None = None
    properties: Json = field(default_factory=dict)  # whatever else the file states

    def __repr__(self) -> str:
        """The log and the rig file would fill many screens."""
        marks = ", simulated" * self.simulated + ", incomplete" * (not self.complete)
        return f"<Recording {self.name!r}{marks}: {self._channel_names(_SHOWN_CHANNELS)}>"

    def channel(self, name: str) -> Channel:
        """Find a channel by its name, in any letter case where that is not ambiguous."""
        listing = f"Its channels are {self._channel_names(_LISTED_CHANNELS)}."
        if not isinstance(name, str):
            raise InputError(f"Give a channel of {self.name} by name, not {name!r:.60}. {listing}")
        for same in (str, lambda text: text.strip().casefold()):
            found = [channel for channel in self.channels if same(channel.name) == same(name)]
            if len(found) == 1:
                return found[0]
        names = [channel.name for channel in self.channels]
        raise InputError(f"{self.name} has no channel {name!r}.{suggestion(name, names)} {listing}")

    def _channel_names(self, most: int) -> str:
        more = len(self.channels) - most
        return ", ".join(one.name for one in self.channels[:most]) + f" and {more} more" * (
            more > 0
        )
