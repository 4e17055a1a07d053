"""One shot's results as a plot, a DataFrame and HTML."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from rigdaq.analysis.closed import ClosedResult
from rigdaq.analysis.shot import PressureResult, ShotAnalysis
from rigdaq.analysis.thinning import thin
from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.measured import Json, Measured
from rigdaq.core.units import BAR_PA
from rigdaq.report import shot_tables
from rigdaq.report.figures import COLOURS, label, look
from rigdaq.report.notebook import as_text, axes_or_new, html
from rigdaq.report.paper import converted, drawn_unit
from rigdaq.report.tables import TextTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Results = Mapping[str, PressureResult]
_SAMPLES_COLOUR = "#b9c0c8"
_MOST_SAMPLES = 4000
# The columns that a table always has, so that those of several shots can be joined.
_USUAL = {"pmax": "barg", "dpdt_max": "bar/s", "kg": "bar m/s", "kg_05": "bar m/s"}


def _checked(what: object, known: tuple[str, ...]) -> None:
    if not isinstance(what, str) or what not in known:
        raise InputError(
            f"what={what!r} is not known.{suggestion(str(what), known)} Use {', '.join(known)}."
        )


def plot(shot: ShotAnalysis, ax: "Axes | None", what: str | None, unit: str) -> "Axes":
    from_ignition = shot.ignition_s is not None
    what = ("pressure" if shot.pressure else "flame") if what is None else what
    _checked(what, ("pressure", "dpdt", "flame"))
    if what != "flame":
        return plot_results(shot.pressure, ax, what, unit, from_ignition=from_ignition)
    if shot.flame is None or not shot.flame.speeds:
        raise InputError(f"{shot.name} has no flame speed. Name its probes, and see its flags.")
    axes = axes_or_new(ax)
    for index, speeds in enumerate((shot.flame.speeds, shot.flame.smoothed)):
        for direction in dict.fromkeys(one.direction for one in speeds):
            own = [one for one in speeds if one.direction == direction]
            axes.errorbar(
                [one.position.value for one in own],
                [one.speed.value for one in own],
                [one.speed.uncertainty or 0.0 for one in own],
                label=("raw", "smoothed")[index] + ", backward" * (direction == "backward"),
                marker="os"[index],
                mfc="white" if direction == "backward" else COLOURS[index],
                **look(index),
            )
    axes.set(xlabel="Position (m)", ylabel="Flame speed (m/s)")
    axes.legend()
    return axes


def plot_results(
    results: Results, ax: "Axes | None", what: str, unit: str, *, from_ignition: bool = False
) -> "Axes":
    _checked(what, ("pressure", "dpdt"))
    if not isinstance(unit, str):
        raise InputError(f'unit takes text, as in "kPa", not {unit!r}.')
    drawn = {"pressure": "Pressure (barg)", "dpdt": "dP/dt (bar/s)"}[what]
    y_label, per_bar = converted(drawn, drawn_unit(unit))
    curves = {name: one.curve for name, one in results.items() if one.curve is not None}
    if not curves:
        raise InputError("No explosion was found, so there is no curve. Try `rigdaq view`.")
    axes, per_pa = axes_or_new(ax), per_bar / BAR_PA
    # On axes that already hold a shot, the next one takes the next colour.
    first = sum(line.get_gid() == "fit" for line in axes.lines)
    main = next(iter(results.values()))
    if what == "pressure" and isinstance(main, ClosedResult) and main.samples is not None:
        times_s, gauge_pa = thin(main.samples.times_s, main.samples.gauge_pa, _MOST_SAMPLES)
        name = "_samples" if first else "samples"
        axes.plot(times_s * 1e3, gauge_pa * per_pa, color=_SAMPLES_COLOUR, lw=0.7, label=name)
    for index, (name, curve) in enumerate(curves.items(), first):
        values = curve.gauge_pa if what == "pressure" else curve.slope_pa_s
        style: dict[str, Any] = look(index) | {
            "label": as_text(label(name)),
            "gid": "fit",
            "zorder": 3,
        }
        axes.plot(curve.times_s * 1e3, values * per_pa, **style)
    axes.set(xlabel=f"Time{' from ignition' * from_ignition} (ms)", ylabel=y_label)
    axes.legend()
    return axes


def _columns(name: str, result: Measured | None, unit: str) -> Json:
    """Named as those of a campaign's table."""
    suffix = unit.lower().replace(" ", "_").replace("/", "_")
    uncertainty = None if result is None else result.uncertainty
    return {
        f"{name}_{suffix}": float("nan") if result is None else float(result),
        f"{name}_uncertainty_{suffix}": float("nan") if uncertainty is None else uncertainty,
    }


def result_row(result: PressureResult) -> Json:
    row: Json = {"ignited": result.ignited}
    for name, unit in _USUAL.items():
        row |= _columns(name, getattr(result, name, None), unit)
    for one in fields(result):
        if isinstance(value := getattr(result, one.name), Measured):
            row |= _columns(one.name, value, value.unit)
    return row | {
        "lower_bound": result.lower_bound,
        "flags": " ".join(flag.code for flag in result.flags),
    }


def _rows(shot: ShotAnalysis, what: str) -> Iterator[Json]:
    if what == "pressure":
        for name, result in shot.pressure.items():
            yield {"transducer": name} | result_row(result) | {"overruled": bool(shot.overruled)}
    elif what == "arrivals":
        for one in shot.flame.arrivals if shot.flame else ():
            yield (
                {"probe": one.name, "kind": one.kind, "position_m": one.position_m}
                | _columns("arrival", one.time, "s")
                | {"overruled": one.overruled, "flags": " ".join(f.code for f in one.flags)}
            )
    else:
        for speed in shot.flame.speeds if shot.flame else ():
            ends = dict(zip(("from", "to"), speed.between, strict=True))
            yield (
                ends | {"position_m": speed.position.value} | _columns("speed", speed.speed, "m/s")
            )


def to_frame(shot: ShotAnalysis, what: str | None) -> "DataFrame":
    import pandas as pd

    what = ("pressure" if shot.pressure else "arrivals") if what is None else what
    _checked(what, ("pressure", "arrivals", "speeds", "curve"))
    if what != "curve":
        return pd.DataFrame([{"shot": shot.name} | row for row in _rows(shot, what)])
    parts: list[dict[str, Any]] = [
        {
            "transducer": name,
            "time_s": one.curve.times_s,
            "pressure_barg": one.curve.gauge_pa / BAR_PA,
            "dpdt_bar_s": one.curve.slope_pa_s / BAR_PA,
        }
        for name, one in shot.pressure.items()
        if one.curve is not None
    ]
    return pd.concat([*map(pd.DataFrame, parts)] or [pd.DataFrame()], ignore_index=True)


def as_html(shot: ShotAnalysis) -> str:
    title = shot.name + " (simulated)" * shot.simulated
    table = TextTable(("", "Result"), shot_tables.headline(shot))
    return html(title, table, shot_tables.flag_sentences(shot))


def result_frame(result: PressureResult) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame([result_row(result)])


def result_html(result: PressureResult) -> str:
    values = {one.name: getattr(result, one.name) for one in fields(result)}
    rows = [(name, str(value)) for name, value in values.items() if isinstance(value, Measured)]
    title = "One transducer" + ": lower bounds" * result.lower_bound
    return html(title, TextTable(("", "Result"), rows), [flag.message for flag in result.flags])
