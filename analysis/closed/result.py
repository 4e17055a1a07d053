"""What one transducer says of an explosion in a closed vessel."""

from dataclasses import dataclass, field, fields

from rigdaq.analysis.conditioning.trace import Operation
from rigdaq.analysis.shown import ShownTransducer
from rigdaq.core.measured import Flag, Floats, Json, Measured, field_json, json_or_null


@dataclass(frozen=True)
class Peak:
    time: Measured
    pressure: Measured
    kind: str  # "main" or "spike"

    def to_json(self) -> Json:
        return {"time": self.time.to_json(), "pressure": self.pressure.to_json(), "kind": self.kind}


@dataclass(frozen=True)
class KgAtLevel:
    rise_bar: float
    kg: Measured | None

    def to_json(self) -> Json:
        return {"rise": {"value": self.rise_bar, "unit": "bar"}, "kg": json_or_null(self.kg)}


@dataclass(frozen=True)
class BurningDetail:
    """How the burning velocity was had, and what the published KG relations make of it."""

    from_rise_bar: float
    to_rise_bar: float
    assumption: str
    in_range: Measured  # the burning velocity in the middle of the range
    at_abs_bar: float  # the state of the unburnt gas there
    at_temperature_k: float
    from_kg: dict[str, Measured]  # the burning velocity that each relation reads from KG
    kg_predicted: dict[str, Measured]  # the KG that each relation gives for the measured one

    def to_json(self) -> Json:
        return {
            "range": {"from": self.from_rise_bar, "to": self.to_rise_bar, "unit": "bar"},
            "assumption": self.assumption,
            "in_range": self.in_range.to_json(),
            "at_pressure": {"value": self.at_abs_bar, "unit": "bara"},
            "at_temperature": {"value": self.at_temperature_k, "unit": "K"},
            "from_kg": {name: value.to_json() for name, value in self.from_kg.items()},
            "kg_predicted": {name: value.to_json() for name, value in self.kg_predicted.items()},
        }


@dataclass(frozen=True)
class Method:
    """The settings that gave the result, chosen from the trace unless the user set them."""

    description: str
    window_s: float
    samples_in_rise: int  # from 10 % to 90 % of the rise
    noise_bar: float
    hum_hz: float | None
    ringing_hz: tuple[float, ...]
    calibration_percent: float
    volume_percent: float

    def to_json(self) -> Json:
        return {one.name: getattr(self, one.name) for one in fields(self)}


@dataclass(frozen=True, eq=False)
class Curve:
    """The smoothed explosion at several hundred points. Pmax and (dP/dt)max are read from it."""

    times_s: Floats = field(repr=False)
    gauge_pa: Floats = field(repr=False)
    slope_pa_s: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class CleanedSamples:
    """Evenly spaced from the start of the rise into the cooling, after `processing`."""

    times_s: Floats = field(repr=False)
    gauge_pa: Floats = field(repr=False)

    @property
    def step_s(self) -> float:
        return float(self.times_s[1] - self.times_s[0])


@dataclass(frozen=True)
class SweepPoint:
    """The greatest slope that a Savitzky-Golay filter of this length gives."""

    window_s: float
    dpdt_max_bar_s: float

    def to_json(self) -> Json:
        return {"window": self.window_s, "dpdt_max": self.dpdt_max_bar_s}


@dataclass(frozen=True, repr=False)
class ClosedResult(ShownTransducer):
    """A value that cannot be had is None, and a flag or a note says why."""

    ignited: bool | None  # None where the trace cannot tell
    pmax: Measured | None = None
    pmax_time: Measured | None = None
    highest_sample: Measured | None = None
    initial_pressure: Measured | None = None
    pressure_rise: Measured | None = None
    ignition_time: Measured | None = None  # the start of the rise, where ignition is not known
    combustion_time: Measured | None = None
    inflection_time: Measured | None = None
    inflection_pressure: Measured | None = None
    dpdt_max: Measured | None = None
    dpdt_max_raw: Measured | None = None
    kg: Measured | None = None
    kg_raw: Measured | None = None
    kg_05: Measured | None = None
    burning_velocity: Measured | None = None
    kg_variant: str | None = None  # "KG20" or "KGV"
    st_class: str | None = None
    lower_bound: bool = False  # Pmax, dP/dt and KG are at least what is given
    kg_at: tuple[KgAtLevel, ...] = ()
    peaks: tuple[Peak, ...] = ()
    burning: BurningDetail | None = None
    method: Method | None = None
    flags: tuple[Flag, ...] = ()
    notes: tuple[str, ...] = ()
    curve: Curve | None = field(default=None, compare=False)
    kg_first_hump: Measured | None = None  # where a later hump of dP/dt sets KG
    smoothing_sweep: tuple[SweepPoint, ...] = ()
    processing: tuple[Operation, ...] = ()
    samples: CleanedSamples | None = field(default=None, compare=False)

    @property
    def spike(self) -> Peak | None:
        return next((peak for peak in self.peaks if peak.kind == "spike"), None)

    def to_json(self) -> Json:
        document: Json = {}
        for one in fields(self):
            if one.name not in ("flags", "curve", "samples"):
                document[one.name] = field_json(getattr(self, one.name))
        return document | {
            "spike": field_json(self.spike),
            "flags": [flag.code for flag in self.flags],
            "flag_messages": {flag.code: flag.message for flag in self.flags},
        }


def scaled(measured: Measured, factor: float, unit: str) -> Measured:
    uncertainty = measured.uncertainty and measured.uncertainty * factor
    return Measured(measured.value * factor, uncertainty, unit)
