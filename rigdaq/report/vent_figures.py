"""Reduced pressure against the vent coefficient K, and predicted against measured pressure."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rigdaq.analysis.venting import Answer, Evidence, VentComparison, size_vent
from rigdaq.analysis.venting.case import Case
from rigdaq.analysis.venting.contradiction import comparable_tests
from rigdaq.analysis.venting.fuels import Fuel
from rigdaq.analysis.venting.measurements import measurements
from rigdaq.analysis.venting.methods import all_methods
from rigdaq.analysis.venting.own_shots import OwnShot
from rigdaq.analysis.venting.record import Record
from rigdaq.analysis.venting.sizing import predictions_for
from rigdaq.report.figures import COLOURS, GREY, drawing, label_log_axis, look, mark_simulated

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MEASURABLE_BARG = (0.005, 50.0)
# The spans of the measured explosions.
_K_SPAN, _PRED_SPAN_BARG = (0.9, 40.0), (0.013, 6.0)
_CURVE_POINTS = 90
_MOST_PANELS = 6


def _log_axes(axes: "Axes", x_span: tuple[float, float], y_span: tuple[float, float]) -> None:
    axes.set(xscale="log", yscale="log", xlim=x_span, ylim=y_span)
    label_log_axis(axes.xaxis)
    label_log_axis(axes.yaxis)


def _widened(span: tuple[float, float], values: Sequence[float]) -> tuple[float, float]:
    return min([span[0], *(v / 1.5 for v in values)]), max([span[1], *(v * 1.5 for v in values)])


def _look(name: str) -> dict[str, Any]:
    """A method looks the same in every figure."""
    return look(list(all_methods()).index(name))


def _draw_curve(axes: "Axes", case: Case, name: str, curve: list[Answer]) -> None:
    ks = [case.geometry.k_by_volume(point.area_m2 or math.nan) for point in curve]
    pressures_barg = np.array([point.pred_barg for point in curve], dtype=float)
    inside = np.where([point.in_range for point in curve], pressures_barg, np.nan)
    faint: dict[str, Any] = {"linewidth": 0.7, "alpha": 0.35, "gid": f"{name}, in and out of range"}
    axes.plot(ks, pressures_barg, **faint, **_look(name))
    axes.plot(ks, inside, linewidth=1.6, label=name, **_look(name))


def _draw_tests(axes: "Axes", case: Case) -> None:
    """The comparable tests, and faintly the others of this fuel."""
    comparable = comparable_tests(case)
    others = [
        test
        for test in measurements()
        if test not in comparable and test.case.fuel_name == case.fuel_name
        if bool(test.case.duct_length_m) == bool(case.duct_length_m)
    ]
    for tests, kind, colour in (
        (others, "other", "#b4b4b4"),
        (comparable, "comparable", "#222222"),
    ):
        for from_curve, label, marker in ((False, "tests", "o"), (True, "from curves", "+")):
            points = [(t.k, t.pred_barg) for t in tests if t.from_fitted_curve == from_curve]
            style: dict[str, Any] = {"ms": 4, "mfc": "none", "mew": 0.8, "color": colour}
            if points:
                name = f"{kind}{',' * from_curve} {label}"
                axes.plot(*zip(*points, strict=True), marker, label=name, zorder=1.8, **style)


def _draw_answers(axes: "Axes", comparison: VentComparison, answers: Sequence[Answer]) -> None:
    k_of = comparison.case.geometry.k_by_volume
    given: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "zorder": 1}
    if comparison.area_m2 is not None:
        axes.axvline(k_of(comparison.area_m2), **given)
    elif comparison.pred_barg is not None:
        axes.axhline(comparison.pred_barg, **given)
    for answer in answers:
        name, colour = answer.method.name, _look(answer.method.name)["color"]
        point = [k_of(answer.area_m2 or math.nan)], [answer.pred_barg or math.nan]
        face = colour if answer.in_range else "white"
        axes.plot(*point, "s", ms=5.5, color=colour, mfc=face, zorder=3, gid=f"{name}, answer")


def _draw_shots(axes: "Axes", shots: Sequence[OwnShot]) -> None:
    for at_least, marker, label in ((False, "*", "your shots"), (True, "^", "yours, at least")):
        if points := [(one.k, one.pred.value) for one in shots if one.lower_bound == at_least]:
            style: dict[str, Any] = {"ms": 9 if at_least else 13, "mec": "black", "mfc": "#f0e442"}
            axes.plot(*zip(*points, strict=True), marker, label=label, zorder=4, **style)


def draw_against_k(
    axes: "Axes", comparison: VentComparison, shots: Sequence[OwnShot] | None = None
) -> None:
    """The methods' curves among the measurements, with their answers or else with `shots`.

    Methods that are in range nowhere are drawn only if there is no other.
    """
    case, face_m2 = comparison.case, comparison.case.geometry.k_by_volume(1.0)
    solved = [one for one in comparison.methods.values() if one.solved and shots is None]
    answers = [one for one in solved if one.in_range] or solved
    ks = [face_m2 / (one.area_m2 or math.nan) for one in answers] + [one.k for one in shots or ()]
    marked_barg = [one.pred_barg or math.nan for one in answers]
    low_k, high_k = _widened(_K_SPAN, ks)
    curves = comparison.curves(face_m2 / high_k, face_m2 / low_k, _CURVE_POINTS)
    curves = {name: one for name, one in curves.items() if any(point.solved for point in one)}
    useful = {one.method.name for one in answers}
    useful |= {name for name, one in curves.items() if any(point.in_range for point in one)}
    for name, curve in curves.items():
        if name in useful or not useful:
            _draw_curve(axes, case, name, curve)
    if not comparison.is_dust:
        _draw_tests(axes, case)
    if shots is None:
        _draw_answers(axes, comparison, answers)
    _draw_shots(axes, shots or ())
    marked_barg += [one.pred.value for one in shots or ()]
    _log_axes(axes, (low_k, high_k), _widened(_PRED_SPAN_BARG, marked_barg))
    axes.set(xlabel="Vent coefficient K = V^(2/3) / Av", ylabel="Reduced pressure (barg)")


def _legend(figure: "Figure", **place: Any) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    order = sorted(entries, key=lambda name: (name not in all_methods(), name))
    figure.legend(
        [entries[name] for name in order],
        order,
        title="Faint lines: out of range.\nTests are model-transcribed.",
        title_fontsize=8,
        alignment="left",
        handlelength=3,
        **place,
    )


def comparison_figure(comparison: VentComparison) -> "Figure | None":
    if not any(one.solved for one in comparison.methods.values()):
        return None
    face_m2 = comparison.case.geometry.k_by_volume(1.0)

    def other(value: Any) -> Any:
        """K from the area, or the area from K."""
        return face_m2 / np.maximum(value, 1e-12)

    with drawing(height_in=4.4) as figure:
        axes = figure.subplots()
        draw_against_k(axes, comparison)
        top = axes.secondary_xaxis("top", functions=(other, other))
        top.set(xlabel="Vent area (m²)")
        figure.draw_without_rendering()  # which gives the top axis its span
        label_log_axis(top.xaxis)
        _legend(figure, loc="outside right center")
    if comparison.simulated:
        mark_simulated(figure, "FROM SIMULATED SHOTS")
    return figure


def _panels(evidence: Evidence) -> list[tuple[VentComparison, Sequence[OwnShot]]]:
    """One for each fuel and rig of the user's shots; with none, the two most tested cases."""
    if not evidence.shots:
        usual: dict[str, Any] = {"area": "1m2", "pstat": "0.1barg", "ignition": "central"}
        return [(size_vent("10m3", fuel=fuel, **usual), ()) for fuel in ("methane", "propane")]
    rigs: dict[object, list[OwnShot]] = {}
    for shot in evidence.shots:
        rig = replace(shot.enclosure, vent_area_m2=None)
        rigs.setdefault((shot.fuel.name, rig), []).append(shot)
    most_shots = sorted(rigs.values(), key=len, reverse=True)[:_MOST_PANELS]
    return [(predictions_for(own[0].enclosure, Fuel(own[0].fuel.name)), own) for own in most_shots]


def _panel_title(case: Case) -> str:
    cover = f"Pstat {1000 * case.pstat_barg:.3g} mbar" if case.pstat_barg else "open"
    duct = f", {case.duct_length_m:g} m duct" if case.duct_length_m else ""
    return f"{case.fuel_name}, {case.geometry.volume_m3:.3g} m³\n{cover}, {case.ignition}{duct}"


def against_k_figure(evidence: Evidence) -> "Figure | None":
    """The curves are for full strength, whatever the strength of the user's shots."""
    panels = []
    for comparison, shots in _panels(evidence):
        chosen = {name: one for name, one in comparison.methods.items() if name in evidence.records}
        if chosen:
            panels.append((replace(comparison, methods=chosen), shots))
    if not panels:
        return None
    columns = min(2, len(panels))
    rows = math.ceil(len(panels) / columns)
    with drawing(height_in=1.6 + 3.2 * rows) as figure:
        for place, (comparison, shots) in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, place)
            draw_against_k(axes, comparison, shots)
            axes.set_title(_panel_title(comparison.case))
        _legend(figure, loc="outside lower center", ncols=4)
    if any(shot.simulated for shot in evidence.shots):
        mark_simulated(figure, "SIMULATED SHOTS")
    return figure


def _draw_record(axes: "Axes", record: Record) -> None:
    low, high = _MEASURABLE_BARG
    axes.fill_between([low, high], [low, high], low, color="#fbe9e0", linewidth=0, zorder=0)
    axes.plot([low, high], [low, high], color=GREY, linewidth=0.7)
    looks: dict[bool, dict[str, Any]] = {
        False: {"label": "out of range", "mfc": "none", "color": "#999999", "mew": 0.5},
        True: {"label": "in range", "color": COLOURS[0], "mew": 0},
    }
    for in_range, style in looks.items():
        trials = [one for one in record.trials if one.predicted_barg and one.in_range == in_range]
        predicted_barg = np.clip([one.predicted_barg or 0.0 for one in trials], low, high)
        measured_barg = [one.measurement.pred_barg for one in trials]
        (dots,) = axes.plot(measured_barg, predicted_barg, "o", ms=2.8, clip_on=False, **style)
        dots.set_in_layout(False)
    _log_axes(axes, (0.01, 6), _MEASURABLE_BARG)
    axes.set_title(record.method.name, fontsize=8)


def ratio_figure(evidence: Evidence) -> "Figure | None":
    """One panel for each method that could be scored."""
    records = [record for record in evidence.records.values() if record.overall.cases]
    if not records:
        return None
    columns = min(4, len(records))
    rows = math.ceil(len(records) / columns)
    with drawing(height_in=1.0 + 1.75 * rows, width_in=min(7.0, 1.4 + 2.2 * columns)) as figure:
        panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        for axes, record in zip(panels, records, strict=False):
            _draw_record(axes, record)
        for axes in panels[len(records) :]:
            axes.remove()
        figure.supxlabel("Measured pressure (barg)", fontsize=9)
        figure.supylabel("Predicted pressure (barg)", fontsize=9)
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside upper center",
            ncols=2,
            markerscale=1.6,
            title="Shaded: predicted too low. Model-transcribed data.",
            title_fontsize=8,
        )
    return figure
