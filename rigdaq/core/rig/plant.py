"""The rig file's sections on the plant: what holds the gas, what moves it and what guards it."""

from typing import Literal, Self

from pydantic import Field, StrictBool, model_validator

from rigdaq.core.enclosure import IgnitionPosition
from rigdaq.core.rig import fields as f
from rigdaq.core.units import ATMOSPHERE_PA, ROOM_TEMPERATURE_K


class Vessel(f.Section):
    serial: str | None = Field(None, min_length=1, max_length=80)  # tells it from its like
    shape: Literal["sphere", "cylinder"]
    volume_m3: f.Volume = Field(alias="volume")
    diameter_m: f.Length | None = Field(None, alias="diameter")
    length_m: f.Length | None = Field(None, alias="length")
    rating_gauge_pa: f.GaugePressure = Field(alias="rating")
    ignition: IgnitionPosition = "central"
    volume_uncertainty_percent: float = Field(1.0, gt=0, lt=100)

    @model_validator(mode="after")
    def _has_its_dimensions(self) -> Self:
        if self.shape == "cylinder" and None in (self.diameter_m, self.length_m):
            raise ValueError("a cylinder needs its diameter and its length.")
        return self


class Vent(f.Section):
    diameter_m: f.Length = Field(alias="diameter")
    blockage: float = Field(0.0, ge=0, lt=1)  # the share that an orifice plate covers
    cover_burst_gauge_pa: f.BurstPressure = Field(0.0, alias="cover")
    # With no gate: a grid behind the cover bears a vacuum. Else it bursts inwards as outwards.
    vacuum_support: StrictBool = False


class Gate(f.Section):
    actuator: f.LineOrManual
    open_switch: f.Line
    shut_switch: f.Line
    rating_pa: f.PressureDifference = Field(alias="rating")
    opening_difference_pa: f.PressureDifference = Field(2000.0, alias="opening_difference")
    travel_s: f.Duration = Field(5.0, alias="travel")  # the longest that a stroke may take


class Duct(f.Section):
    length_m: f.Length = Field(alias="length")
    diameter_m: f.Length = Field(alias="diameter")
    rating_gauge_pa: f.GaugePressure = Field(alias="rating")


class Dump(f.Section):
    volume_m3: f.Volume = Field(alias="volume")
    rating_gauge_pa: f.GaugePressure = Field(alias="rating")
    purge: Literal["every-shot", "running-total"] = "every-shot"


class Valves(f.Section):
    cylinder: f.LineOrManual
    fuel: f.LineOrManual
    air: f.LineOrManual
    nitrogen: f.LineOrManual
    vacuum: f.LineOrManual
    gauge: f.LineOrManual
    exhaust: f.LineOrManual
    dump_vacuum: f.LineOrManual | None = None
    dump_air: f.LineOrManual | None = None


class ShutSwitches(f.Section):
    """Optional position switches, each high when its valve is shut."""

    cylinder: f.Line | None = None
    fuel: f.Line | None = None
    air: f.Line | None = None
    nitrogen: f.Line | None = None
    vacuum: f.Line | None = None
    gauge: f.Line | None = None
    exhaust: f.Line | None = None


class Pumps(f.Section):
    vessel: f.LineOrManual
    vessel_speed_m3_s: f.Flow = Field(alias="vessel_speed")
    dump: f.LineOrManual | None = None
    dump_speed_m3_s: f.Flow | None = Field(None, alias="dump_speed")


class Supplies(f.Section):
    nitrogen_abs_pa: f.AbsolutePressure = Field(alias="nitrogen")
    air_abs_pa: f.AbsolutePressure | None = Field(None, alias="air")  # None: from the room


class Ambient(f.Section):
    pressure_abs_pa: f.AbsolutePressure = Field(ATMOSPHERE_PA, alias="pressure")
    temperature_k: f.Temperature = Field(ROOM_TEMPERATURE_K, alias="temperature")
    humidity_percent: float | None = Field(None, ge=0, le=100)  # relative, of the room's air


class Interlocks(f.Section):
    """Each input is high when all is well, so that a broken wire reads as unsafe."""

    door_locked: f.Line
    fill_line_parked: f.Line
    emergency_stop: f.LineOrAbsent
    ventilation: f.LineOrAbsent
    gas_alarm: f.LineOrAbsent
    door_lock: f.LineOrManual  # the one output here


class Spark(f.Section):
    charge: f.Line  # high charges the unit; low discharges it
    counter: f.Counter
    pin: f.Pin | None = None  # None: the counter's default
    energy_j: float = Field(50.0, gt=0, le=1e5)  # at most; its heat must not pass for a burn
    pulse_s: f.Duration = Field(0.001, alias="pulse")
    charge_time_s: f.Duration = Field(1.0, alias="charge_time")
    discharge_time_s: f.Duration = Field(2.0, alias="discharge_time")
