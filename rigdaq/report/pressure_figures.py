"""A shot's pressure against time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rigdaq.analysis.closed import ClosedResult
from rigdaq.analysis.conditioning.trace import Operation
from rigdaq.analysis.shot import PressureResult, ShotAnalysis, pressure_traces
from rigdaq.analysis.thinning import thin, thin_between
from rigdaq.analysis.vented import VentedAnalysis, VentedPressure
from rigdaq.core.measured import Floats, Measured
from rigdaq.core.units import BAR_PA
from rigdaq.recording.model import Recording
from rigdaq.report.figures import COLOURS, GREY, Plate, drawing, label, label_log_axis, look
from rigdaq.report.landmarks import event_times, explosion_span_s
from rigdaq.report.paper import AS_DRAWN, Paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLES = "#b9c0c8"
_SHADES: dict[str, dict[str, Any]] = {
    "left-out": {"facecolor": "#f6dcc4"},
    "mended": {"facecolor": "#e9f5ee", "edgecolor": "#a5d4bb", "hatch": "////"},
}
_THINNEST_SHADE = 0.005  # of the axis, so that a single sample shows
_MOST_OTHERS = 13  # as many as the legend has room for
_HIGHEST_SWEPT = 1.6  # times the reported slope; noise would flatten the plateau
_MOST_LABELS = 8
_POINTS = 1400


@dataclass(frozen=True)
class TimeAxis:
    own_span_s: tuple[float, float]  # it sets the unit, in which a paper gives its limits
    from_ignition: bool
    paper: Paper = AS_DRAWN

    @property
    def name(self) -> str:
        return "Time from ignition" if self.from_ignition else "Time"

    @property
    def per_s(self) -> float:
        return 1e3 if max(map(abs, self.own_span_s)) < 2 else 1.0

    @property
    def span_s(self) -> tuple[float, float]:
        """What is drawn."""
        first_s, last_s = (
            own_s if limit is None else limit / self.per_s
            for own_s, limit in zip(self.own_span_s, self.paper.limits_of(self.name), strict=True)
        )
        return (first_s, last_s) if first_s < last_s else self.own_span_s

    def apply(self, axes: "Axes") -> None:
        axes.set_xlim(*(self.per_s * end_s for end_s in self.span_s))
        axes.set_xlabel(f"{self.name} ({'s' if self.per_s == 1 else 'ms'})")


def pressure_plates(
    recording: Recording, shot: ShotAnalysis, paper: Paper = AS_DRAWN
) -> Iterator[Plate]:
    if shot.main is None:
        return
    traces = pressure_traces(recording, shot.options)
    name = next(iter(shot.pressure))
    main = traces[[channel.name for channel in traces.channels].index(name)]
    if len(main.times_s) < 2:
        return
    whole_s = float(main.times_s[0]), float(main.times_s[-1])
    time = time_axis(shot, whole_s, paper)
    samples = thin_between(main.times_s, main.gauge_pa, time.span_s, _POINTS)
    if isinstance(shot.main, ClosedResult) and shot.main.curve and shot.main.ignited:
        yield _closed_plate(shot, shot.main, samples, time)
        if shot.main.dpdt_max and len(shot.main.smoothing_sweep) > 1:
            yield _sweep_plate(name, shot.main, shot.main.dpdt_max)
    elif shot.vented is not None and shot.main.curve is not None and shot.main.ignited:
        yield _vented_plate(shot, shot.vented, samples, time)
    else:
        with drawing(height_in=2.6) as figure:
            axes = figure.subplots()
            axes.plot(samples[0] * time.per_s, samples[1] / BAR_PA, linewidth=0.7)
            axes.set(ylabel="Pressure (barg)", title=label(name))
            time.apply(axes)
        yield Plate("pressure", figure, "The samples as recorded. No explosion was found in them.")


def time_axis(shot: ShotAnalysis, whole_s: tuple[float, float], paper: Paper) -> TimeAxis:
    return TimeAxis(explosion_span_s(shot, whole_s), shot.ignition_s is not None, paper)


def shade(axes: "Axes", processing: Iterable[Operation], time: TimeAxis) -> None:
    """Mark each stretch that was left out or mended. The legend names each kind once."""
    first_s, last_s = time.span_s
    least_s = _THINNEST_SHADE * (last_s - first_s)
    named = set()
    for one in processing:
        if one.action not in _SHADES or one.start_s is None or one.end_s is None:
            continue
        if one.end_s < first_s or one.start_s > last_s:
            continue
        extra_s = max(least_s - (one.end_s - one.start_s), 0) / 2
        ends_s = max(one.start_s - extra_s, first_s), min(one.end_s + extra_s, last_s)
        text = "_" if one.action in named else one.action.replace("-", " ")
        start, end = (time.per_s * end_s for end_s in ends_s)
        axes.axvspan(start, end, label=text, lw=0, zorder=0, **_SHADES[one.action])
        named.add(one.action)


def _others(shot: ShotAnalysis) -> Iterator[tuple[str, PressureResult, dict[str, Any]]]:
    for index, (name, result) in enumerate(list(shot.pressure.items())[1:][:_MOST_OTHERS], 1):
        yield name, result, look(index) | {"lw": 0.9}


def _draw_main(
    axes: "Axes", name: str, result: PressureResult, samples: tuple[Floats, Floats], time: TimeAxis
) -> None:
    raw_label, smooth_label = f"{label(name, 20)}, samples", f"{label(name, 20)}, smoothed"
    style: dict[str, Any] = {"marker": ".", "ms": 3} if len(samples[0]) < 300 else {}
    axes.plot(
        samples[0] * time.per_s, samples[1] / BAR_PA, c=_SAMPLES, lw=0.7, label=raw_label, **style
    )
    _draw_curve(axes, result, time, color=COLOURS[0], label=smooth_label, zorder=3)
    shade(axes, result.processing, time)
    axes.set_ylabel("Pressure (barg)")


def _draw_curve(axes: "Axes", result: PressureResult, time: TimeAxis, **style: Any) -> None:
    if result.curve is not None:
        times_s, gauge_pa = thin_between(
            result.curve.times_s, result.curve.gauge_pa, time.span_s, _POINTS
        )
        axes.plot(times_s * time.per_s, gauge_pa / BAR_PA, **style)


def _frame(axes: "Axes", results: Sequence[PressureResult], samples_pa: Floats) -> str:
    """Keep spark pick-up from flattening the explosion. Return what the caption must then say."""
    levels_bar = [peak.pressure.value for result in results for peak in result.peaks]
    starts = [one.initial_pressure for one in results if isinstance(one, ClosedResult)]
    levels_bar += [start.value for start in starts if start]
    for curve in filter(None, (result.curve for result in results)):
        levels_bar += [curve.gauge_pa.min() / BAR_PA, curve.gauge_pa.max() / BAR_PA]
    low, high = min(levels_bar), max(levels_bar)
    lowest, highest = samples_pa.min() / BAR_PA, samples_pa.max() / BAR_PA
    height = high - low
    if not height:
        return ""
    bottom = min(low, max(lowest, low - 0.25 * height)) - 0.03 * height
    top = max(high + 0.12 * height, min(highest, high + 0.5 * height) + 0.03 * height)
    axes.set_ylim(bottom, top)
    if bottom <= lowest and highest <= top:
        return ""
    return f" Some samples lie off the scale: they run from {lowest:.3g} to {highest:.3g} barg."


def _closed_plate(
    shot: ShotAnalysis, main: ClosedResult, samples: tuple[Floats, Floats], time: TimeAxis
) -> Plate:
    name = next(iter(shot.pressure))
    with drawing(height_in=4.0) as figure:
        upper, lower = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        _draw_main(upper, name, main, samples, time)
        _draw_slope(lower, main, time, color=COLOURS[0], zorder=3, gid=f"{name}, dP/dt")
        for other, result, style in _others(shot):
            if isinstance(result, ClosedResult) and result.curve is not None:
                _draw_curve(upper, result, time, label=label(other, 20), **style)
                _draw_slope(lower, result, time, gid=f"{other}, dP/dt", **style)
        _mark_indices(upper, lower, main, time)
        off_scale = _frame(upper, list(shot.pressure.values()), samples[1])
        lower.set_ylabel("dP/dt (bar/s)")
        time.apply(lower)
        figure.legend(loc="outside right center")
    caption = f"Pressure and its rate of rise. The marks are those of {name}.{off_scale}"
    return Plate("pressure", figure, caption)


def _sweep_plate(name: str, result: ClosedResult, slope: Measured) -> Plate:
    windows_s = np.array([point.window_s for point in result.smoothing_sweep])
    slopes = np.array([point.dpdt_max_bar_s for point in result.smoothing_sweep])
    per_s, unit = (1e3, "ms") if windows_s[-1] < 2 else (1.0, "s")
    ends = per_s * windows_s[[0, -1]] * (0.85, 1.15)
    with drawing(height_in=2.8) as figure:
        axes = figure.subplots()
        axes.plot(per_s * windows_s, slopes, "o-", color=COLOURS[1], label="Savitzky-Golay filter")
        bound = ", at least" if result.lower_bound else ""
        axes.plot(ends, [slope.value] * 2, "--", color=COLOURS[0], label=f"reported{bound}")
        if error := slope.uncertainty or 0.0:
            band = slope.value - error, slope.value + error
            axes.axhspan(*band, color=COLOURS[0], alpha=0.18, lw=0, label="reported, 95 % interval")
        reach = max(1.3 * error, 0.08 * slope.value)
        top = max(slope.value + reach, min(1.03 * slopes.max(), _HIGHEST_SWEPT * slope.value))
        axes.set(xscale="log", xlim=ends, xlabel=f"Window ({unit})", ylabel="(dP/dt)max (bar/s)")
        axes.set_ylim(max(min(0.97 * slopes.min(), slope.value - reach), 0), top)
        label_log_axis(axes.xaxis)
        figure.legend(loc="outside right center")
    caption = (
        f"The greatest slope of {name} against the window of a plain filter: the parabola of "
        "Savitzky and Golay (1964), on the cleaned samples. Short windows take noise and ringing "
        "for slope, and long ones round the peak off. A smooth peak leaves a plateau between them; "
        "a sharp one does not."
    )
    off_scale = " The shortest windows lie above the scale." if slopes.max() > top else ""
    return Plate("smoothing", figure, caption + off_scale)


def _draw_slope(axes: "Axes", result: ClosedResult, time: TimeAxis, **style: Any) -> None:
    if result.curve is not None:
        times_s, slope_pa_s = thin(result.curve.times_s, result.curve.slope_pa_s, _POINTS)
        axes.plot(times_s * time.per_s, slope_pa_s / BAR_PA, **style)


def _mark_indices(upper: "Axes", lower: "Axes", result: ClosedResult, time: TimeAxis) -> None:
    mark: dict[str, Any] = {"color": "black", "ls": "", "zorder": 4}
    bound = ", at least" if result.lower_bound else ""
    if result.pmax and result.pmax_time:
        at = result.pmax_time.value * time.per_s
        upper.plot(at, result.pmax.value, marker="v", label=f"Pmax{bound}", **mark)
    if spike := result.spike:
        at = spike.time.value * time.per_s
        upper.plot(at, spike.pressure.value, marker="x", label="spike", **mark)
    slope, when, level = result.dpdt_max, result.inflection_time, result.inflection_pressure
    if slope and when and level and result.pressure_rise and slope.value > 0:
        steps_bar = np.array([-0.25, 0.25]) * result.pressure_rise.value
        tangent_s = when.value + steps_bar / slope.value
        upper.plot(
            tangent_s * time.per_s,
            level.value + steps_bar,
            "k--",
            lw=0.7,
            zorder=4,
            label="tangent",
        )
        at = when.value * time.per_s
        upper.plot(at, level.value, marker="o", label=f"(dP/dt)max{bound}", **mark)
        lower.plot(at, slope.value, marker="o", gid="(dP/dt)max", **mark)


def _vented_plate(
    shot: ShotAnalysis, vented: VentedAnalysis, samples: tuple[Floats, Floats], time: TimeAxis
) -> Plate:
    name, main = next(iter(vented.pressure.items()))
    others = [one for one in _others(shot) if one[1].curve is not None]
    with drawing(height_in=4.4 if others else 3.0) as figure:
        ratios = (3, 2)[: 1 + bool(others)]
        panels = figure.subplots(len(ratios), sharex=True, height_ratios=ratios, squeeze=False)
        upper, lower = panels[0, 0], panels[-1, 0]
        samples = samples[0], samples[1] - (main.curve.zero_pa if main.curve else 0.0)
        _draw_main(upper, name, main, samples, time)
        _mark_peaks(upper, main, time)
        for other, result, style in others:
            place = vented.pressure[other].location
            text = label(other, 20) + (f" ({place})" if place else "")
            _draw_curve(lower, result, time, label=text, **style)
        for (event, time_s), dashes in zip(event_times(shot), ("--", ":", "-."), strict=False):
            for axes in panels[:, 0]:
                text = event if axes is upper else "_"
                axes.axvline(time_s * time.per_s, color="#444444", ls=dashes, lw=0.8, label=text)
        _mark_arrivals(upper, shot, time)
        off_scale = _frame(upper, [main], samples[1])
        lower.set_ylabel("Pressure (barg)")
        time.apply(lower)
        figure.legend(loc="outside right center")
    below = " Below: the other transducers, smoothed." if others else ""
    return Plate("pressure", figure, f"Pressure at {name}, with its peaks.{off_scale}{below}")


def _mark_peaks(axes: "Axes", result: VentedPressure, time: TimeAxis) -> None:
    """Name the highest peaks, leaving out a name that would lie on another."""
    ranked = sorted(result.peaks, key=lambda peak: -peak.pressure.value)
    named: list[tuple[float, float]] = []
    for rank, peak in enumerate(ranked):
        point = peak.time.value * time.per_s, peak.pressure.value
        marker = "x" if peak.kind == "spike" else "v"
        axes.plot(*point, marker, color="black", zorder=4, label="_" if rank else "peak")
        near_x = 0.16 * (time.span_s[1] - time.span_s[0]) * time.per_s
        near_y = 0.08 * abs(ranked[0].pressure.value)
        is_clear = all(abs(point[0] - x) > near_x or abs(point[1] - y) > near_y for x, y in named)
        if peak.kind and is_clear and len(named) < _MOST_LABELS:
            named.append(point)
            text = axes.annotate(
                peak.kind, point, (0, 5), textcoords="offset points", ha="center", size=7.5
            )
            text.set(in_layout=False, bbox={"fc": "#ffffffcc", "ec": "none", "pad": 0.5})


def _mark_arrivals(axes: "Axes", shot: ShotAnalysis, time: TimeAxis) -> None:
    arrivals = shot.flame.arrivals if shot.flame else ()
    if times := [one.time.value * time.per_s for one in arrivals if one.time]:
        along = axes.get_xaxis_transform()
        style: dict[str, Any] = {"color": GREY, "ms": 7, "label": "flame at a probe"}
        axes.plot(times, [0.03] * len(times), "|", transform=along, **style)
