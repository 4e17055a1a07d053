"""The options of an analysis: as people type them, and in SI."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TypedDict, Unpack

from rigdaq.analysis.closed.settings import IGNITION_RISE_PERCENT
from rigdaq.analysis.conditioning.channels import SignalOptions
from rigdaq.analysis.flame import FlameOptions, parse_pair, parse_probe
from rigdaq.analysis.vented import VentedOptions
from rigdaq.core import units
from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.mixture import Mixture


@dataclass(frozen=True)
class AnalysisOptions:
    """None leaves a setting to the recording, or to the trace itself."""

    volume_m3: float | None = None
    rate_hz: float | None = None
    ignition_s: float | None = None  # on the file's own time axis
    window_s: float | None = None
    mixture: Mixture | None = None
    temperature_k: float | None = None
    ignition_rise_percent: float = IGNITION_RISE_PERCENT
    levels_pa: tuple[float, ...] = ()
    dust: bool = False
    volume_uncertainty_percent: float | None = None
    vented: VentedOptions | None = None  # given, the shot counts as vented
    signals: SignalOptions = field(default_factory=SignalOptions)
    flame: FlameOptions = field(default_factory=FlameOptions)


class TypedOptions(TypedDict, total=False):
    """The options of `rigdaq analyze`, under the same names and with the same units."""

    volume: str | None
    pressure: str | Sequence[str]
    unit: str | None
    scale: str | None
    zero: bool
    ambient: str | None
    rate: str | None
    ignition: str | None
    window: str | None
    mixture: Mixture | None
    temperature: str | None
    ignition_rise: float
    kg_at: str | Sequence[str]
    dust: bool
    calibration_uncertainty: float | None
    volume_uncertainty: float | None
    vented: bool
    vent_area: str | None
    cover: str | None
    vent_position: str | None
    duct_length: str | None
    thermocouple: str | Sequence[str]
    ionisation: str | Sequence[str]
    photodiode: str | Sequence[str]
    spark_position: str | None
    position_uncertainty: str | None
    smooth_passes: int
    picks: str | PathLike[str] | None
    average: str | Sequence[str]


def parse_options(**typed: Unpack[TypedOptions]) -> AnalysisOptions:
    known = TypedOptions.__annotations__
    for name in typed.keys() - known.keys():
        raise InputError(f"There is no option {name!r}.{suggestion(name, known)}")
    ignition, temperature = _text(typed.get("ignition")), _text(typed.get("temperature"))
    rise_percent = _percent(typed.get("ignition_rise"), "--ignition-rise")
    return AnalysisOptions(
        volume_m3=_positive(typed.get("volume"), "volume"),
        rate_hz=_positive(typed.get("rate"), "frequency"),
        ignition_s=None if ignition is None else units.parse_quantity(ignition, "time"),
        window_s=_positive(typed.get("window"), "time"),
        mixture=typed.get("mixture"),
        temperature_k=None if temperature is None else units.parse_temperature_k(temperature),
        ignition_rise_percent=IGNITION_RISE_PERCENT if rise_percent is None else rise_percent,
        levels_pa=tuple(map(_level_pa, _several(typed.get("kg_at", ())))),
        dust=typed.get("dust", False),
        volume_uncertainty_percent=_percent(
            typed.get("volume_uncertainty"), "--volume-uncertainty"
        ),
        vented=_vented_options(typed),
        signals=_signal_options(typed),
        flame=_flame_options(typed),
    )


def _vented_options(typed: TypedOptions) -> VentedOptions | None:
    cover, duct = _text(typed.get("cover")), _text(typed.get("duct_length"))
    options = VentedOptions(
        vent_area_m2=_positive(typed.get("vent_area"), "area"),
        cover_burst_gauge_pa=None if cover is None else _cover_pa(cover),
        vent_position_m=_positive(typed.get("vent_position"), "length"),
        duct_length_m=None if duct is None else units.parse_quantity(duct, "length"),
    )
    return options if typed.get("vented") or options != VentedOptions() else None


def _signal_options(typed: TypedOptions) -> SignalOptions:
    unit, scale = _text(typed.get("unit")), _text(typed.get("scale"))
    pa_per_volt, reference = (None, None) if scale is None else units.parse_scale(scale)
    ambient = _text(typed.get("ambient"))
    ambient_abs_pa = None if ambient is None else units.parse_absolute_pa(ambient)
    if ambient_abs_pa == 0:
        raise InputError("Ambient pressure must be above zero, as in --ambient 1013mbar.")
    return SignalOptions(
        columns=_several(typed.get("pressure", ())),
        unit=None if unit is None else units.parse_pressure_unit(unit),
        pa_per_volt=pa_per_volt,
        scale_reference=reference,
        ambient_abs_pa=ambient_abs_pa,
        zero=typed.get("zero", False),
        calibration_percent=_percent(
            typed.get("calibration_uncertainty"), "--calibration-uncertainty"
        ),
    )


def _flame_options(typed: TypedOptions) -> FlameOptions:
    probes = (
        *(parse_probe(one, "thermocouple") for one in _several(typed.get("thermocouple", ()))),
        *(parse_probe(one, "ionisation") for one in _several(typed.get("ionisation", ()))),
        *(parse_probe(one, "photodiode") for one in _several(typed.get("photodiode", ()))),
    )
    spark, picks = _text(typed.get("spark_position")), typed.get("picks")
    passes = typed.get("smooth_passes", FlameOptions().smooth_passes)
    if passes < 0:
        raise InputError(f"--smooth-passes must be 0 or more, not {passes}.")
    return FlameOptions(
        probes=probes,
        spark_position_m=None if spark is None else units.parse_quantity(spark, "length"),
        smooth_passes=passes,
        position_uncertainty_m=_positive(typed.get("position_uncertainty"), "length"),
        picks_path=None if picks is None else Path(picks),
        averages=tuple(map(parse_pair, _several(typed.get("average", ())))),
    )


def _text(value: object) -> str | None:
    """A bare number becomes text, so that the parser asks for its unit."""
    return None if value is None else str(value)


def _several(value: str | Sequence[str]) -> tuple[str, ...]:
    return tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)


def _positive(value: str | None, dimension: units.Dimension) -> float | None:
    return None if value is None else units.parse_positive(str(value), dimension)


def _percent(value: float | None, option: str) -> float | None:
    if value is not None and not (math.isfinite(value) and value >= 0):
        raise InputError(f"{option} is a percentage of zero or more, not {value:g}.")
    return value


def _level_pa(text: str) -> float:
    level_pa = units.parse_difference_pa(text)
    if level_pa <= 0:
        raise InputError(f"--kg-at takes a rise above zero, as in 1bar, not {text!r}.")
    return level_pa


def _cover_pa(text: str) -> float:
    cover_pa = units.parse_gauge_pa(text)
    if cover_pa < 0:
        raise InputError(f"A cover bursts at or above ambient pressure, not at {text!r}.")
    return cover_pa
