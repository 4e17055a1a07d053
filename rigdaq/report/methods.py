"""How a shot's results were had: the methods in a sentence, and their settings."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path

from rigdaq.analysis.closed import ClosedResult
from rigdaq.analysis.shot import AnalysisOptions, ShotAnalysis
from rigdaq.analysis.summary import each_once
from rigdaq.analysis.vented import VentedPressure
from rigdaq.core.mixture import Mixture
from rigdaq.core.sensitivity import Sensitivity
from rigdaq.core.units import PressureUnit
from rigdaq.report.tables import MISSING, TextTable, table_of

_SI_OUTPUTS = {"voltage": "V", "current": "A", "charge": "C"}


def method_sentences(shot: ShotAnalysis) -> Iterator[str]:
    since = "as in the file" if shot.ignition_s is None else "from ignition"
    yield f"Every ± is the half-width of a 95 % interval. Times count {since}."
    main = shot.main
    if isinstance(main, ClosedResult) and main.method is not None:
        yield f"Smoothing: {main.method.description.rstrip('.')}."
        yield "KG is V^(1/3) (dP/dt)max; KG(0.5) takes dP/dt where the rise passes 0.5 bar."
    if isinstance(main, ClosedResult) and (burning := main.burning) is not None:
        yield (
            f"The burning velocity is fitted from {burning.from_rise_bar:.1f} to "
            f"{burning.to_rise_bar:.1f} bar of rise. {burning.assumption}"
        )
        relations = ", ".join(
            f"{name.capitalize()} {value}" for name, value in burning.from_kg.items()
        )
        if relations:
            yield f"The published relations read it from KG as: {relations}."
    if calibrations := dict(_calibration_percents(shot)):
        listed = each_once((name, f"± {percent:g} %") for name, percent in calibrations.items())
        yield f"The intervals include the calibration of {'; '.join(listed)}."
    if isinstance(main, ClosedResult) and main.method is not None and main.kg is not None:
        yield f"Those of KG include the volume's ± {main.method.volume_percent:g} %."
    if shot.vented is not None:
        yield (
            "The reduced pressure is the highest smoothed pressure in the vessel. A short spike "
            "is given beside it. KGvent takes dP/dt just before the flame enters the vent."
        )
    if (flame := shot.flame) is not None:
        yield (
            "A flame arrival is the fitted onset of a probe's response. A speed is distance over "
            f"time between neighbours, placed at their midpoint; the spark is at "
            f"{flame.spark_position_m:.4g} m. Smoothing passes: {flame.smooth_passes}. A pass "
            "replaces a point by its mean with the one before (Kasmani 2008)."
        )
    given = "; ".join(_changed(shot.options, AnalysisOptions()))
    yield f"Options given, in SI: {given}." if given else "No option was given."


def _calibration_percents(shot: ShotAnalysis) -> Iterator[tuple[str, float]]:
    for name, one in shot.pressure.items():
        if isinstance(one, VentedPressure) and one.curve is not None:
            yield name, 100 * one.curve.calibration_share
        elif isinstance(one, ClosedResult) and one.method is not None:
            yield name, one.method.calibration_percent


def _changed(options: object, defaults: object) -> Iterator[str]:
    """Every setting that differs from its default, so that a new option cannot be left out."""
    for one in fields(options):  # type: ignore[arg-type]
        value, default = getattr(options, one.name), getattr(defaults, one.name)
        if value == default:
            continue
        if type(value).__name__.endswith("Options"):
            if default is None:
                yield one.name
            yield from _changed(value, type(value)())
        else:
            yield f"{one.name} = {_setting(value)}"


def _setting(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_setting, value))
    if isinstance(value, PressureUnit | Path):
        return value.name
    if isinstance(value, Sensitivity):
        offset = f", from {value.offset_pa:g} Pa" if value.offset_pa else ""
        return f"{value.pa_per_output:g} Pa/{_SI_OUTPUTS.get(value.output, value.output)}{offset}"
    if is_dataclass(value) and not isinstance(value, Mixture):
        given = {key: item for key, item in vars(value).items() if item not in (None, "")}
        return f"({', '.join(f'{key} {_setting(item)}' for key, item in given.items())})"
    return f"{value:g}" if isinstance(value, float) else str(value)


def settings_table(shot: ShotAnalysis) -> TextTable:
    headers = ("Transducer", "Smoothing", "Samples in rise", "Noise", "Hum", "Ringing")
    rows = []
    for name, one in shot.pressure.items():
        if isinstance(one, VentedPressure):
            noise = f"{one.curve.noise_pa / 100:.2g} mbar" if one.curve else MISSING
            rows.append((name, _ms(one.window_s), "", noise, _hz(one.hum_hz), ""))
        elif (method := one.method) is not None:
            rows.append(
                (
                    name,
                    _ms(method.window_s),
                    str(method.samples_in_rise),
                    f"{1000 * method.noise_bar:.2g} mbar",
                    _hz(method.hum_hz),
                    ", ".join(map(_hz, method.ringing_hz)) or MISSING,
                )
            )
    return table_of("", headers, rows)


def _ms(seconds: float | None) -> str:
    return MISSING if seconds is None else f"{1000 * seconds:.3g} ms"


def _hz(frequency_hz: float | None) -> str:
    return MISSING if frequency_hz is None else f"{frequency_hz:.4g} Hz"
