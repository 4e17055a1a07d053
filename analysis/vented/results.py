"""What is known of a vented vessel, and what its pressure says.

Times count from ignition where it is known.
"""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

from rigdaq.analysis.conditioning.trace import ASSUMED_VOLUME_PERCENT, Operation
from rigdaq.analysis.shown import ShownTransducer
from rigdaq.core.enclosure import Enclosure, Location
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Flag, Floats, Json, Measured, field_json
from rigdaq.core.units import BAR_PA

PeakKind = Literal[
    "burst", "vent-flow", "flame-in-duct", "duct-explosion", "flame-area", "helmholtz",
    "acoustic", "spike",
]  # fmt: skip
FlameStage = Literal["in-vessel", "in-duct", "outside"]
OscillationKind = Literal["helmholtz", "acoustic"]
Mode = Literal["helmholtz", "longitudinal", "transverse"]
Across = Literal["vessel", "vent", "duct-entry", "duct", "duct-exit", "vent-and-duct"]


@dataclass(frozen=True)
class VentedOptions:
    volume_m3: float | None = None
    vent_area_m2: float | None = None
    cover_burst_gauge_pa: float | None = None  # static; 0 for an open vent
    window_s: float | None = None  # of the smoothing
    vent_position_m: float | None = None  # on the axis that the probes' positions use
    duct_length_m: float | None = None
    volume_uncertainty_percent: float = ASSUMED_VOLUME_PERCENT

    def __post_init__(self) -> None:
        for one in fields(self):
            value = getattr(self, one.name)
            may_be_zero = one.name.startswith(("cover", "duct", "volume_uncertainty"))
            if value is not None and not (0 < value < math.inf or (may_be_zero and value == 0)):
                raise InputError(f"{one.name} is {value:g}. Give a value above zero.")

    def kg(self, slope_pa_s: float, uncertainty_pa_s: float, calibration_share: float) -> Measured:
        """V^(1/3) dP/dt, with the uncertainties of the calibration and the volume."""
        share = math.hypot(calibration_share, self.volume_uncertainty_percent / 300)
        scale = math.cbrt(self.volume_m3 or 0.0) / BAR_PA
        uncertainty = math.hypot(uncertainty_pa_s, share * slope_pa_s)
        return Measured(slope_pa_s * scale, uncertainty * scale, "bar m/s", "KGvent")

    def completed_by(self, enclosure: Enclosure | None) -> Self:
        """Fill in what the user has not given."""
        if enclosure is None:
            return self
        stated: dict[str, Any] = {
            "volume_m3": enclosure.volume_m3,
            "vent_area_m2": enclosure.vent_area_m2,
            "cover_burst_gauge_pa": enclosure.cover_burst_gauge_pa,
            "vent_position_m": enclosure.length_m,
            "duct_length_m": enclosure.duct_length_m,
        }
        return replace(self, **{k: v for k, v in stated.items() if getattr(self, k) is None})


class _Document:
    """JSON with one key for each field; flags become their codes, and their sentences notes."""

    def to_json(self) -> Json:
        document: Json = {
            one.name: field_json(getattr(self, one.name))
            for one in fields(self)  # type: ignore[arg-type]
            if one.repr
        }
        if (flags := getattr(self, "flags", None)) is not None:
            document["flag_messages"] = {flag.code: flag.message for flag in flags}
        if flags:
            document["notes"] = [flag.message for flag in flags] + document.get("notes", [])
        return document


@dataclass(frozen=True)
class VentedPeak(_Document):
    time: Measured
    pressure: Measured
    kind: PeakKind | None = None  # None where the evidence does not tell
    flame: FlameStage | None = None  # where the flame's leading edge was at the time


@dataclass(frozen=True)
class Oscillation(_Document):
    frequency: Measured
    amplitude: Measured  # where it is strongest
    start_s: float
    end_s: float
    kind: OscillationKind | None = None


@dataclass(frozen=True, eq=False)
class VentedCurve:
    """The smoothed explosion, spikes included, at a few thousand even steps."""

    times_s: Floats = field(repr=False)
    gauge_pa: Floats = field(repr=False)
    slope_pa_s: Floats = field(repr=False)  # without spikes, as (dP/dt)max is read from it
    noise_pa: float
    floor_pa: float = 0.0  # the uncertainty that no averaging removes
    zero_pa: float = 0.0  # the reading at rest, where it was taken as ambient pressure
    calibration_share: float = 0.0
    droop_share_per_s: float = 0.0  # the slope's uncertainty over the pressure, from droop


@dataclass(frozen=True, repr=False)
class VentedPressure(ShownTransducer, _Document):
    """One transducer. A value that cannot be had is None."""

    ignited: bool | None  # None where the trace cannot tell
    location: Location | None = None
    position_m: float | None = None
    pmax: Measured | None = None  # without spikes
    pmax_time: Measured | None = None
    spike: VentedPeak | None = None  # the highest one; all of them are among the peaks
    highest_sample: Measured | None = None
    initial_pressure: Measured | None = None  # as read, before it was taken as zero
    dpdt_max: Measured | None = None
    impulse: Measured | None = None
    peaks: tuple[VentedPeak, ...] = ()  # in order of time
    oscillations: tuple[Oscillation, ...] = ()  # the strongest first
    window_s: float | None = None  # of the smoothing
    hum_hz: float | None = None  # of the mains hum that was taken out
    flags: tuple[Flag, ...] = ()
    notes: tuple[str, ...] = ()
    lower_bound: bool = False  # Pmax, dP/dt and the impulse are at least what is given
    kg_05: Measured | None = None  # KG where the rise first passes 0.5 bar
    processing: tuple[Operation, ...] = ()
    curve: VentedCurve | None = field(default=None, repr=False, compare=False)

    @property
    def kg(self) -> Measured | None:
        """Only a closed vessel gives one. A vented shot's is `kg_vent`."""
        return None

    @property
    def burning_velocity(self) -> Measured | None:
        """Only a closed vessel gives one."""
        return None

    def to_json(self) -> Json:
        closed_vessel_only = {"kg": None, "burning_velocity": None}
        return super().to_json() | closed_vessel_only


@dataclass(frozen=True)
class NaturalFrequency(_Document):
    """The gas in the vessel lies between unburnt and burnt, and so does the frequency."""

    mode: Mode
    unburnt_hz: float
    burnt_hz: float | None


@dataclass(frozen=True)
class Difference(_Document):
    """The pressure at one transducer less that at the next one downstream."""

    upstream: str
    downstream: str
    across: Across | None
    highest: Measured
    highest_time_s: float
    lowest: Measured
    lowest_time_s: float
    loss_coefficient: float | None = None
    gas_velocity: Measured | None = None
    flags: tuple[Flag, ...] = ()


@dataclass(frozen=True)
class BackFlow(_Document):
    """The spell in which the duct's pressure stood furthest above the vessel's."""

    start_s: float
    end_s: float
    difference: Measured  # vessel less duct, so negative


@dataclass(frozen=True)
class Turbulence(_Document):
    """What each vent model must assume to give the measured reduced pressure."""

    beta: Measured  # on the unburnt gas that the flame displaces (Kasmani's Method 2)
    beta_method_1: Measured
    chi_over_mu: Measured | None  # Molkov's deflagration-outflow interaction number
    burning_velocity_m_s: float
    lower_bound: bool  # beta is at least this where the vent chokes


@dataclass(frozen=True, repr=False)
class VentedAnalysis(_Document):
    pressure: dict[str, VentedPressure] = field(repr=False)  # the main transducer first
    reduced_pressure: Measured | None = None  # the highest Pmax in the vessel
    reduced_pressure_at: str | None = None
    burst_pressure: Measured | None = None  # dynamic
    burst_time: Measured | None = None
    flame_radius_at_burst: Measured | None = None
    vent_entry: Measured | None = None  # of the flame; with a duct, into the duct
    duct_exit: Measured | None = None
    kg_vent: Measured | None = None
    turbulence: Turbulence | None = None
    natural_frequencies: tuple[NaturalFrequency, ...] = ()
    differences: tuple[Difference, ...] = ()
    back_flow: BackFlow | None = None
    flags: tuple[Flag, ...] = ()
    notes: tuple[str, ...] = ()
    lower_bound: bool = False  # of the reduced pressure

    def __repr__(self) -> str:
        bound = "at least " * self.lower_bound
        return f"<VentedAnalysis: reduced pressure {bound}{self.reduced_pressure}>"

    @property
    def ignited(self) -> bool:
        return any(result.ignited for result in self.pressure.values())
