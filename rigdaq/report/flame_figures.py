"""The flame probes' traces with their picks, and the flame's path and speed."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rigdaq.analysis.flame import FlameAnalysis
from rigdaq.analysis.flame.results import Arrival, Speed
from rigdaq.analysis.shot import ShotAnalysis
from rigdaq.analysis.thinning import thin_between
from rigdaq.core.measured import Floats
from rigdaq.recording.model import Channel, Recording
from rigdaq.report.figures import COLOURS, GREY, Plate, drawing, label
from rigdaq.report.paper import AS_DRAWN, Paper
from rigdaq.report.pressure_figures import TimeAxis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PROBES_IN_FIGURE = 16
_CLOSE_UP_S = 5e-3
_MARKS: dict[str, dict[str, Any]] = {
    "arrival": {"marker": "|", "color": "black", "ms": 11, "mew": 1.2},
    "overruled by the user": {"marker": "D", "color": COLOURS[1], "ms": 5},
    "automatic pick, not used": {"marker": "x", "color": GREY, "ms": 6},
}


def flame_plates(
    recording: Recording, shot: ShotAnalysis, paper: Paper = AS_DRAWN
) -> Iterator[Plate]:
    flame = shot.flame
    if flame is None:
        return
    for first in range(0, len(flame.arrivals), _PROBES_IN_FIGURE):
        name = "probes" + (f"-{first // _PROBES_IN_FIGURE + 1}" if first else "")
        yield _probe_plate(
            name, recording, flame, flame.arrivals[first:][:_PROBES_IN_FIGURE], paper
        )
    if flame.speeds:
        yield _path_plate(shot, flame)


def _picks_s(arrival: Arrival) -> list[float]:
    return [time.value for time in (arrival.time, arrival.automatic_time) if time is not None]


def _span_s(channel: Channel, flame: FlameAnalysis) -> tuple[float, float]:
    ends_s = [*channel.times_s(0, 1), *channel.times_s(max(0, channel.samples - 1))] or [0.0]
    first_s, last_s = (end_s - (flame.ignition_s or 0.0) for end_s in (ends_s[0], ends_s[-1]))
    picks_s = [time_s for arrival in flame.arrivals for time_s in _picks_s(arrival)]
    if not picks_s:
        return first_s, max(last_s, first_s + _CLOSE_UP_S)
    start_s = min(picks_s) if flame.ignition_s is None else min(0.0, *picks_s)
    margin_s = max(max(picks_s) - start_s, 4 * _CLOSE_UP_S) / 3
    return max(first_s, start_s - margin_s / 3), min(last_s, max(picks_s) + margin_s)


def _part(
    channel: Channel, zero_s: float, span_s: tuple[float, float], points: int
) -> tuple[Floats, Floats]:
    """The samples within the span, thinned and scaled to run from 0 to 1."""
    start, stop = 0, channel.samples
    if channel.uneven_times_s is None and channel.rate_hz:
        start, stop = (
            max(0, int((end_s + zero_s - channel.start_s) * channel.rate_hz) + extra)
            for end_s, extra in zip(span_s, (0, 2), strict=True)
        )
    times_s, values = channel.times_s(start, stop) - zero_s, channel.values(start, stop)
    present = np.isfinite(values) & np.isfinite(times_s)
    times_s, values = thin_between(times_s[present], values[present], span_s, points)
    if len(values) == 0:
        return times_s, values
    return times_s, (values - values.min()) / (np.ptp(values) or 1.0)


def _probe_plate(
    name: str, recording: Recording, flame: FlameAnalysis, arrivals: Sequence[Arrival], paper: Paper
) -> Plate:
    channels = [recording.channel(arrival.name) for arrival in arrivals]
    time = TimeAxis(_span_s(channels[0], flame), flame.ignition_s is not None, paper)
    reach_s = max(_CLOSE_UP_S, 15 / (channels[0].rate_hz or np.inf))
    zero_s = flame.ignition_s or 0.0
    marks: dict[str, list[tuple[bool, float, float]]] = {kind: [] for kind in _MARKS}
    with drawing(height_in=1.3 + 0.27 * len(arrivals)) as figure:
        whole, close = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))
        for row, (arrival, channel) in enumerate(zip(arrivals, channels, strict=True)):
            look: dict[str, Any] = {"color": COLOURS[0] if arrival.time else GREY, "lw": 0.6}
            times_s, heights = _part(channel, zero_s, time.span_s, 500)
            whole.plot(times_s * time.per_s, row + 0.88 * heights, **look)
            _shade_row(whole, arrival, row, time)
            for pick_s in _picks_s(arrival)[:1]:
                times_s, heights = _part(channel, zero_s, (pick_s - reach_s, pick_s + reach_s), 160)
                close.plot((times_s - pick_s) * 1e3, row + 0.88 * heights, **look)
            for kind, pick_s in _marks_of(arrival):
                marks[kind].append((False, pick_s * time.per_s, row + 0.3))
                marks[kind].append((True, (pick_s - _picks_s(arrival)[0]) * 1e3, row + 0.3))
        for kind, points in marks.items():
            for axes in (whole, close):
                if own := [point[1:] for point in points if point[0] == (axes is close)]:
                    text = kind if axes is whole else "_"
                    axes.plot(*zip(*own, strict=True), ls="", label=text, **_MARKS[kind])
        whole.set_yticks(np.arange(len(arrivals)) + 0.3, map(_row_label, arrivals), size=8)
        whole.set_ylim(-0.15, len(arrivals))
        time.apply(whole)
        close.set(xlim=(-1e3 * reach_s, 1e3 * reach_s), xlabel="From the pick (ms)")
        for axes in (whole, close):
            axes.grid(False, axis="y")
        if any(marks.values()):
            figure.legend(loc="outside lower center", ncols=4)
        else:
            close.set_axis_off()
    caption = "Each probe's samples, scaled to its own range, with a close-up of any pick."
    return Plate(name, figure, caption)


def _shade_row(axes: "Axes", arrival: Arrival, row: int, time: TimeAxis) -> None:
    for one in arrival.processing:
        if one.action == "left-out" and one.start_s is not None and one.end_s is not None:
            ends = [one.start_s * time.per_s, one.end_s * time.per_s]
            text = "_" if axes.collections else "left out"
            axes.fill_between(ends, row, row + 0.88, color=COLOURS[1], alpha=0.3, label=text)


def _marks_of(arrival: Arrival) -> Iterator[tuple[str, float]]:
    if arrival.time is not None:
        yield "overruled by the user" if arrival.overruled else "arrival", arrival.time.value
    if arrival.overruled and arrival.automatic_time is not None:
        yield "automatic pick, not used", arrival.automatic_time.value


def _row_label(arrival: Arrival) -> str:
    place = "" if arrival.position_m is None else f", {arrival.position_m:g} m"
    state = " (overruled)" if arrival.overruled else "" if arrival.time else " (none)"
    return f"{label(arrival.name, 16)}{place}{state}"


def _path_plate(shot: ShotAnalysis, flame: FlameAnalysis) -> Plate:
    with drawing(height_in=2.9) as figure:
        path, speed = figure.subplots(1, 2)
        _draw_path(path, flame)
        _draw_speeds(speed, flame.speeds, "raw", color=COLOURS[0], marker="o")
        if flame.smooth_passes:
            _draw_speeds(speed, flame.smoothed, "smoothed", color=COLOURS[1], marker="s", ls="--")
        enclosure = shot.conditions.enclosure
        if enclosure is not None and enclosure.vented:
            path.axhline(enclosure.length_m, color=GREY, lw=0.8, ls=":")
            speed.axvline(enclosure.length_m, color=GREY, lw=0.8, ls=":", label="vent")
        speed.set(xlabel="Position (m)", ylabel="Flame speed (m/s)", ylim=(0, None))
        speed.legend()
    caption = "The flame's position against time, and its speed against position with 95 % bars."
    return Plate("flame", figure, caption)


def _draw_path(axes: "Axes", flame: FlameAnalysis) -> None:
    seen = {
        one.name: (one.time.value * 1e3, one.position_m)
        for one in flame.arrivals
        if one.time is not None and one.position_m is not None
    }
    spark = (0.0, flame.spark_position_m)
    for one in flame.speeds:
        ends = (seen.get(name, spark) for name in one.between)
        axes.plot(*zip(*ends, strict=True), color=COLOURS[0])
    used = {name for one in flame.speeds for name in one.between}
    overruled = {one.name for one in flame.arrivals if one.overruled}
    looks: list[tuple[set[str], dict[str, Any]]] = [
        (used - overruled, {"marker": "o", "color": COLOURS[0], "label": "probe"}),
        (seen.keys() - used, {"marker": "o", "color": GREY, "mfc": "none", "label": "no speed"}),
        (overruled, _MARKS["overruled by the user"] | {"label": "overruled"}),
    ]
    for names, look in looks:
        if points := [point for name, point in seen.items() if name in names]:
            axes.plot(*zip(*points, strict=True), ls="", **look)
    if flame.ignition_s is not None:
        axes.plot(*spark, "k*", ms=7, label="spark")
    since = "Time" if flame.ignition_s is None else "Time from ignition"
    axes.set(xlabel=f"{since} (ms)", ylabel="Position (m)")
    axes.legend()


def _draw_speeds(axes: "Axes", speeds: Sequence[Speed], name: str, **look: Any) -> None:
    for direction in dict.fromkeys(one.direction for one in speeds):
        own = [one for one in speeds if one.direction == direction]
        axes.errorbar(
            [one.position.value for one in own],
            [one.speed.value for one in own],
            [one.speed.uncertainty or 0.0 for one in own],
            label=name + (", backward" if direction == "backward" else ""),
            mfc="white" if direction == "backward" else look["color"],
            lw=1,
            **look,
        )
