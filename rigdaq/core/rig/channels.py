"""The rig file's channels: what each analog input measures, and how its volts are scaled."""

from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from rigdaq.core import units
from rigdaq.core.enclosure import Location
from rigdaq.core.rig import fields as f
from rigdaq.core.sensitivity import parse_sensitivity

ChannelKind = Literal[
    "pressure", "thermocouple", "ionisation", "photodiode", "spark", "voltage",
    "temperature", "humidity",
]  # fmt: skip
FLAME_PROBE_KINDS = ("thermocouple", "ionisation", "photodiode")
CLIMATE_KINDS = ("temperature", "humidity")
LIVE_ZERO_A = 0.004
# Outside these a transmitter signals its own failure, or its loop is broken (NAMUR NE 43).
LOOP_LIMITS_A = (0.0036, 0.021)
OVER_RANGE = 1.05  # what a DAQ's input takes beyond its nominal range


class _Line(f.Section):
    zero_v: f.SignedVolts = Field(alias="zero")
    full_v: f.SignedVolts = Field(alias="full")

    @model_validator(mode="after")
    def _has_a_slope(self) -> Self:
        if self.full_v == self.zero_v:
            raise ValueError("full and zero must be different voltages.")
        return self


class Calibration(_Line):
    """A straight line: the transducer gives `zero_v` at zero and `full_v` at `span_pa`."""

    serial: str
    calibrated: date
    valid_until: date
    span_pa: f.PressureDifference = Field(alias="span")
    reference: units.Reference
    sensitivity: str | None = None  # as the certificate gives it; `full_v` follows from it
    uncertainty_percent: float = Field(gt=0, lt=100)  # of the reading, at 95 %
    points: tuple[tuple[str, f.SignedVolts], ...] = ()  # what was applied and read, as evidence
    simulated: StrictBool = False  # made against the simulator: good for no real shot

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.valid_until < self.calibrated:
            raise ValueError("valid_until lies before the date of calibration.")
        return self

    @property
    def pa_per_volt(self) -> float:
        return self.span_pa / (self.full_v - self.zero_v)


class Transmitter(_Line):
    """A thermometer or hygrometer that gives `zero_v` at `low` and `full_v` at `high`."""

    low: f.TemperatureOrPercent  # K, or percent of relative humidity
    high: f.TemperatureOrPercent

    @model_validator(mode="after")
    def _has_a_span(self) -> Self:
        if self.high <= self.low:
            raise ValueError("high must lie above low.")
        return self

    @property
    def per_volt(self) -> float:
        return (self.high - self.low) / (self.full_v - self.zero_v)


class ChannelSpec(f.Section):
    name: f.ChannelName
    kind: ChannelKind
    input: f.AnalogTerminal
    range_v: f.Volts = Field(alias="range")  # the input takes plus or minus this
    terminal: Literal["diff", "rse", "nrse", "pseudo-diff"] = "diff"
    location: Location = "vessel"
    position_m: f.Position | None = Field(None, alias="position")
    position_uncertainty_m: f.Length = Field(0.002, alias="position_uncertainty")
    on_axis: StrictBool = True
    overload_abs_pa: f.AbsolutePressure | None = Field(None, alias="overload")
    sensor: Literal["static", "charge", "iepe"] = "static"
    time_constant_s: f.Duration | None = Field(None, alias="time_constant")
    # Of the DAQ's own AC coupling, where it feeds an IEPE sensor. None: the model's nominal one.
    coupling_time_constant_s: f.Duration | None = Field(None, alias="coupling_time_constant")
    conditioner: StrictBool = False  # an IEPE sensor is fed by this, even where the DAQ could
    gain_v_c: f.ChargeGain | None = Field(None, alias="gain")  # of a charge amplifier
    shunt_ohm: f.Resistance | None = Field(None, alias="shunt")  # makes it a 4-20 mA loop
    calibration: Calibration | None = None
    transmitter: Transmitter | None = None

    @property
    def is_dynamic(self) -> bool:
        """A piezoelectric sensor feels only changes of pressure, so nothing is steered by it."""
        return self.sensor != "static"

    @property
    def loop_limits_v(self) -> tuple[float, float] | None:
        """Between these a current loop is whole."""
        if self.shunt_ohm is None:
            return None
        return LOOP_LIMITS_A[0] * self.shunt_ohm, LOOP_LIMITS_A[1] * self.shunt_ohm

    @model_validator(mode="before")
    @classmethod
    def _scale_in_volts(cls, channel: Any) -> Any:
        if not isinstance(channel, dict):
            return channel
        channel = dict(channel)
        if isinstance(table := channel.get("calibration"), dict):
            if channel.get("sensor", "static") != "static":
                table = {"reference": "gauge", "zero": "0V"} | table
            table = _currents_as_volts(table, channel)
            channel["calibration"] = table | _from_sensitivity(table, channel)
        if isinstance(table := channel.get("transmitter"), dict):
            channel["transmitter"] = _currents_as_volts(table, channel)
            for key in sorted({"low", "high"} & table.keys()):
                if str(table[key]).strip().endswith("%") != (channel.get("kind") == "humidity"):
                    raise ValueError(
                        f'transmitter.{key} must be like "20C" for a temperature, and like "50%" '
                        "for a humidity."
                    )
        return channel

    @model_validator(mode="after")
    def _has_what_its_kind_needs(self) -> Self:
        if self.kind == "pressure" and self.calibration is None:
            raise ValueError("a pressure channel needs a calibration table.")
        if self.kind in FLAME_PROBE_KINDS and self.position_m is None:
            raise ValueError("a flame probe needs its position, measured from the rear wall.")
        if (self.kind in CLIMATE_KINDS) != (self.transmitter is not None):
            raise ValueError("a temperature or humidity channel, and no other, has a transmitter.")
        return self

    @model_validator(mode="after")
    def _has_only_what_its_sensor_takes(self) -> Self:
        if self.is_dynamic and self.kind != "pressure":
            raise ValueError(f'only a pressure channel can have sensor = "{self.sensor}".')
        for key, value, sensors in (
            ("time_constant", self.time_constant_s, ("charge", "iepe")),
            ("coupling_time_constant", self.coupling_time_constant_s, ("iepe",)),
            ("conditioner", self.conditioner, ("iepe",)),
            ("gain", self.gain_v_c, ("charge",)),
            ("shunt", self.shunt_ohm, ("static",)),
        ):
            if value and self.sensor not in sensors:
                needed = " or ".join(f'"{sensor}"' for sensor in sensors)
                raise ValueError(f"{key} goes only with sensor = {needed}.")
        return self

    @model_validator(mode="after")
    def _loop_fits_its_input(self) -> Self:
        if self.loop_limits_v is None:
            return self
        lowest_v, highest_v = self.loop_limits_v
        if highest_v > OVER_RANGE * self.range_v * (1 + 1e-9):
            raise ValueError(
                f"20 mA in the shunt gives more than the range of {self.range_v:g} V. "
                "Raise the range, or use a smaller shunt."
            )
        line = self.calibration or self.transmitter
        if line is not None and max(line.zero_v, line.full_v) < lowest_v:
            raise ValueError("zero and full lie below 4 mA in this shunt. Check all three.")
        return self


def _shunt_ohm(channel: dict[str, Any]) -> float:
    if "shunt" not in channel:
        raise ValueError('a current needs its resistor, as in shunt = "250ohm".')
    return units.parse_positive(str(channel["shunt"]), "resistance")


def _currents_as_volts(table: dict[str, Any], channel: dict[str, Any]) -> dict[str, Any]:
    return table | {
        key: f"{units.parse_quantity(table[key], 'current') * _shunt_ohm(channel)!r}V"
        for key in ("zero", "full")
        if isinstance(table.get(key), str) and table[key].strip().lower().endswith("a")
    }


def _from_sensitivity(table: dict[str, Any], channel: dict[str, Any]) -> dict[str, str]:
    """The keys that a certificate's sensitivity stands for."""
    if "sensitivity" not in table:
        return {}
    if "full" in table:
        raise ValueError("give the calibration's sensitivity or its full, not both.")
    sensitivity = parse_sensitivity(str(table["sensitivity"]))
    pa_per_unit, signal = sensitivity.pa_per_output, sensitivity.output
    if signal == "count" or sensitivity.offset_pa is not None:
        raise ValueError('sensitivity must be like "25mV/psi". For a span, give zero and full.')
    zero_v, pa_per_volt = 0.0, pa_per_unit
    if signal == "current":
        zero_v, pa_per_volt = LIVE_ZERO_A * _shunt_ohm(channel), pa_per_unit / _shunt_ohm(channel)
    elif signal == "charge":
        if "gain" not in channel:
            raise ValueError('pC need the gain of their amplifier, as in gain = "10mV/pC".')
        # The crystal's charge is negative, and its amplifier inverts: volts rise with pressure.
        pa_per_volt = abs(pa_per_unit / f.parse_gain_v_c(str(channel["gain"])))
    if "zero" in table:
        zero_v = units.parse_quantity(str(table["zero"]), "voltage")
    if "span" not in table:
        raise ValueError('the calibration needs its span, as in span = "20bar".')
    full_v = zero_v + units.parse_difference_pa(str(table["span"])) / pa_per_volt
    return {"zero": f"{zero_v!r}V", "full": f"{full_v!r}V"}
