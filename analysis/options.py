"""The options of an analysis: as people type them, and in SI."""

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np

from rigdaq.analysis.closed import IGNITION_RISE_PERCENT
from rigdaq.analysis.conditioning.channels import SignalOptions
from rigdaq.analysis.flame import FlameOptions, parse_pair, parse_probe
from rigdaq.analysis.vented import VentedOptions
from rigdaq.core import units
from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.measured import Measured
from rigdaq.core.mixture import Mixture
from rigdaq.core.sensitivity import parse_sensitivity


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
    shots: tuple[str, ...] = ()  # of a file that holds several; all of them unless named
    between_s: tuple[float, float] | None = None  # on the file's own time axis
    picks_path: Path | None = None  # by default a side file beside the recording, if any
    no_picks: bool = False


Quantity = str | Measured  # text has its unit, as in "20L"
Names = str | Sequence[str]


class TypedOptions(TypedDict, total=False):
    """The options of `rigdaq analyze`, under the same names and with the same units."""

    volume: Quantity | None
    pressure: Names
    main: str | None
    unit: str | None
    scale: str | None
    zero: bool
    ambient: Quantity | None
    rate: Quantity | None
    ignition: Quantity | None
    time_constant: Quantity | None
    window: Quantity | None
    shot: Names
    between: str | None
    mixture: Mixture | None
    temperature: Quantity | None
    ignition_rise: float
    kg_at: Quantity | Sequence[Quantity]
    dust: bool
    calibration_uncertainty: float | None
    volume_uncertainty: float | None
    vented: bool
    vent_area: Quantity | None
    cover: Quantity | None
    vent_position: Quantity | None
    duct_length: Quantity | None
    thermocouple: Names
    ionisation: Names
    photodiode: Names
    spark_position: Quantity | None
    position_uncertainty: Quantity | None
    smooth_passes: int
    picks: str | PathLike[str] | None
    no_picks: bool
    average: Names


def parse_options(**options: Unpack[TypedOptions]) -> AnalysisOptions:
    typed = {name: _checked(name, value) for name, value in options.items() if value is not None}
    ignition, temperature = typed.get("ignition"), typed.get("temperature")
    rise_percent = _percent(typed.get("ignition_rise"), "--ignition-rise")
    if "picks" in typed and typed.get("no_picks"):
        raise InputError("Give --picks or --no-picks, not both.")
    return AnalysisOptions(
        volume_m3=_positive(typed.get("volume"), "volume"),
        rate_hz=_positive(typed.get("rate"), "frequency"),
        ignition_s=None if ignition is None else units.parse_quantity(ignition, "time"),
        window_s=_positive(typed.get("window"), "time"),
        mixture=typed.get("mixture"),
        temperature_k=None if temperature is None else units.parse_temperature_k(temperature),
        ignition_rise_percent=IGNITION_RISE_PERCENT if rise_percent is None else rise_percent,
        levels_pa=tuple(map(_level_pa, typed.get("kg_at", ()))),
        dust=typed.get("dust", False),
        volume_uncertainty_percent=_percent(
            typed.get("volume_uncertainty"), "--volume-uncertainty"
        ),
        vented=_vented_options(typed),
        signals=_signal_options(typed),
        flame=_flame_options(typed),
        shots=typed.get("shot", ()),
        between_s=_between_s(typed["between"]) if "between" in typed else None,
        picks_path=Path(typed["picks"]) if "picks" in typed else None,
        no_picks=typed.get("no_picks", False),
    )


def _checked(name: str, value: object) -> Any:
    """An option's value in its plain form: text for a quantity, and a tuple for several."""
    known = TypedOptions.__annotations__
    if name not in known:
        cure = suggestion(name, known)
        if name in ("fuel", "percent", "phi", "diluent", "diluent_percent"):
            cure = ' Give a mixture, as in mixture=Mixture.of("methane", percent=9.5).'
        raise InputError(f"There is no option {name!r}.{cure}")
    hint = known[name]
    if hint in (Names, Quantity | Sequence[Quantity]):
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_text(name, one, quantity=hint != Names) for one in items)
    if hint in (Quantity | None, str | None):
        return _text(name, value, quantity=hint == Quantity | None)
    kinds, wanted = {
        bool: ((bool, np.bool_), "True or False"),
        int: (numbers.Integral, "a whole number"),
        Mixture | None: (Mixture, 'a Mixture, as in Mixture.of("methane", percent=9.5)'),
        str | PathLike[str] | None: ((str, PathLike), "a path"),
    }.get(hint, (numbers.Real, "a number"))
    if not isinstance(value, kinds) or (hint is not bool and isinstance(value, bool)):  # type: ignore[arg-type]
        raise InputError(f"{name} takes {wanted}, not {_brief(value)}.")
    return value


def _text(name: str, value: object, *, quantity: bool) -> str:
    if isinstance(value, Measured) and quantity:
        return value.as_input()
    # A bare number becomes text, so that the parser asks for its unit, or a column is found.
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        return str(value)
    raise InputError(f"{name} takes text{' with a unit' * quantity}, not {_brief(value)}.")


def _brief(value: object) -> str:
    return repr(value) if isinstance(value, str | numbers.Number) else f"a {type(value).__name__}"


def _between_s(text: str) -> tuple[float, float]:
    times_s = [units.parse_quantity(one, "time") for one in re.split(r"(?<![0-9]),", text)]
    if len(times_s) != 2 or times_s[0] >= times_s[1]:
        raise InputError(f"{text!r} is not a start and a later end. Write it like 2s,3.5s.")
    return times_s[0], times_s[1]


def _vented_options(typed: dict[str, Any]) -> VentedOptions | None:
    cover, duct = typed.get("cover"), typed.get("duct_length")
    options = VentedOptions(
        vent_area_m2=_positive(typed.get("vent_area"), "area"),
        cover_burst_gauge_pa=None if cover is None else _cover_pa(cover),
        vent_position_m=_positive(typed.get("vent_position"), "length"),
        duct_length_m=None if duct is None else units.parse_quantity(duct, "length"),
    )
    return options if typed.get("vented") or options != VentedOptions() else None


def _signal_options(typed: dict[str, Any]) -> SignalOptions:
    unit, scale = typed.get("unit"), typed.get("scale")
    ambient = typed.get("ambient")
    ambient_abs_pa = None if ambient is None else units.parse_absolute_pa(ambient)
    if ambient_abs_pa == 0:
        raise InputError("Ambient pressure must be above zero, as in --ambient 1013mbar.")
    return SignalOptions(
        columns=typed.get("pressure", ()),
        unit=None if unit is None else units.parse_pressure_unit(unit),
        main=typed.get("main"),
        sensitivity=None if scale is None else parse_sensitivity(scale),
        time_constant_s=_positive(typed.get("time_constant"), "time"),
        ambient_abs_pa=ambient_abs_pa,
        zero=typed.get("zero", False),
        calibration_percent=_percent(
            typed.get("calibration_uncertainty"), "--calibration-uncertainty"
        ),
    )


def _flame_options(typed: dict[str, Any]) -> FlameOptions:
    probes = (
        *(parse_probe(one, "thermocouple") for one in typed.get("thermocouple", ())),
        *(parse_probe(one, "ionisation") for one in typed.get("ionisation", ())),
        *(parse_probe(one, "photodiode") for one in typed.get("photodiode", ())),
    )
    spark = typed.get("spark_position")
    passes = typed.get("smooth_passes", FlameOptions().smooth_passes)
    if passes < 0:
        raise InputError(f"--smooth-passes must be 0 or more, not {passes}.")
    return FlameOptions(
        probes=probes,
        spark_position_m=None if spark is None else units.parse_quantity(spark, "length"),
        smooth_passes=passes,
        position_uncertainty_m=_positive(typed.get("position_uncertainty"), "length"),
        averages=tuple(map(parse_pair, typed.get("average", ()))),
    )


def _positive(value: str | None, dimension: units.Dimension) -> float | None:
    return None if value is None else units.parse_positive(value, dimension)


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
