"""The pressures that the procedure steers by. A stale or saturated reading is no reading."""

import math
from typing import NamedTuple

from rigdaq.core.enclosure import Location
from rigdaq.core.rig.instruments import ChannelSpec
from rigdaq.drivers.hardware import Hardware
from rigdaq.drivers.reading import Reading

_TRANSDUCER_MAX_AGE_S = 2.0
_GAUGE_GRACE_S = 1.0  # beyond its time-out, so that one lost reply is forgiven
# A transducer this far from the gauge is faulty, not merely imprecise.
_AGREEMENT_PA = 3000.0
_AGREEMENT_OF_SPAN = 0.01


class _Correction(NamedTuple):
    read_abs_pa: float
    true_abs_pa: float
    slope: float = 1.0


class Pressures:
    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self._state = hardware.state
        self._rig = rig = hardware.state.rig
        self._transducers = {place: rig.transducers(place) for place in ("vessel", "dump")}
        self.ambient_abs_pa = rig.ambient.pressure_abs_pa  # until the gauge has read the day's
        self._latest: dict[str, Reading | None] = {}
        self._corrections: dict[str, _Correction] = {}

    def refresh(self) -> None:
        """A turn of the control loop scales each channel's samples once."""
        self._latest.clear()

    def zero(self, true_abs_pa: float) -> None:
        """Take out the vessel's offsets, at a pressure that the gauge has read.

        Only the readings that steer are corrected, and no recording.
        """
        for spec in self._transducers["vessel"]:
            if (reading := self._value(spec)) is not None:
                self._corrections[spec.name] = _Correction(reading, true_abs_pa)

    def scale(self, vacuum_abs_pa: float) -> None:
        """After `zero`, take out their errors of slope, at a vacuum that the gauge has read."""
        for spec in self._transducers["vessel"]:
            reading, at = self._value(spec), self._corrections[spec.name]
            if reading is not None:
                slope = (at.true_abs_pa - vacuum_abs_pa) / (at.read_abs_pa - reading)
                self._corrections[spec.name] = at._replace(slope=slope)

    def take_weather(self, ambient_abs_pa: float) -> None:
        """A dump vessel's transducer that reads gauge pressure is referred to the day's."""
        self.ambient_abs_pa = ambient_abs_pa
        for spec in filter(_reads_gauge, self._transducers["dump"]):
            nominal_abs_pa = self._rig.ambient.pressure_abs_pa
            self._corrections[spec.name] = _Correction(nominal_abs_pa, ambient_abs_pa)

    def offset_bound_pa(self, location: Location = "vessel") -> float:
        """The largest offset that may hide there: none once the gauge has zeroed them."""
        raw = [one for one in self._transducers[location] if one.name not in self._corrections]
        return max(map(agreement_pa, raw), default=0.0)

    def gauge_reading(self) -> Reading | None:
        reading = self._hardware.gauge.latest()
        return self._if_good(reading, self._rig.gauge.timeout_s + _GAUGE_GRACE_S)

    def gauge_abs_pa(self) -> float | None:
        reading = self.gauge_reading()
        return None if reading is None else reading.value

    def climate(self, spec: ChannelSpec | None) -> float | None:
        """A thermometer's reading in K, or a hygrometer's in percent."""
        return None if spec is None else self._value(spec)

    def transducer_abs_pa(self, spec: ChannelSpec) -> float | None:
        reading, at = self._value(spec), self._corrections.get(spec.name)
        if reading is None or at is None:
            return reading
        # A slope found below ambient says little of the rest of a wide span.
        slope = at.slope if reading < at.read_abs_pa else 1.0
        return at.true_abs_pa + slope * (reading - at.read_abs_pa)

    def highest_abs_pa(self, location: Location) -> float | None:
        """The highest reading there: a dead transducer reads a vacuum, and so is passed over."""
        readings = map(self.transducer_abs_pa, self._transducers[location])
        return max((value for value in readings if value is not None), default=None)

    def lowest_abs_pa(self) -> float | None:
        """The pressure that every transducer in the vessel bears out."""
        readings = map(self.transducer_abs_pa, self._transducers["vessel"])
        return min((value for value in readings if value is not None), default=None)

    def vessel_abs_pa(self) -> float | None:
        """The best reading for a display: the gauge's, while its line is open."""
        by_gauge = self.gauge_abs_pa() if self._state.actuators.get("gauge") else None
        return self.highest_abs_pa("vessel") if by_gauge is None else by_gauge

    def disagreeing(
        self, location: Location, expected_abs_pa: float, within_pa: float = math.inf
    ) -> list[str]:
        """The names of the transducers there that do not read this pressure."""
        return [
            spec.name
            for spec in self._transducers[location]
            if (value := self.transducer_abs_pa(spec)) is None
            or abs(value - expected_abs_pa) > min(within_pa, agreement_pa(spec))
        ]

    def _value(self, spec: ChannelSpec) -> float | None:
        if spec.name not in self._latest:
            self._latest[spec.name] = self._hardware.analog.latest(spec.name)
        reading = self._if_good(self._latest[spec.name], _TRANSDUCER_MAX_AGE_S)
        return None if reading is None else reading.value

    def _if_good(self, reading: Reading | None, max_age_s: float) -> Reading | None:
        if reading is None or reading.saturated or not math.isfinite(reading.value):
            return None
        return reading if self._state.is_within(reading.at_s, max_age_s) else None


def agreement_pa(transducer: ChannelSpec) -> float:
    return _AGREEMENT_PA + _AGREEMENT_OF_SPAN * span_pa(transducer)


def span_pa(transducer: ChannelSpec) -> float:
    assert transducer.calibration is not None  # the rig file demands it
    return transducer.calibration.span_pa


def full_scale_abs_pa(transducer: ChannelSpec, ambient_abs_pa: float) -> float:
    return span_pa(transducer) + (ambient_abs_pa if _reads_gauge(transducer) else 0.0)


def _reads_gauge(transducer: ChannelSpec) -> bool:
    return transducer.calibration is not None and transducer.calibration.reference == "gauge"
