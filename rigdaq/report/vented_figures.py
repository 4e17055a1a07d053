"""A vented shot's rate of pressure rise, and the differences between its transducers."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rigdaq.analysis.shot import ShotAnalysis
from rigdaq.analysis.thinning import thin_between
from rigdaq.analysis.vented import VentedAnalysis
from rigdaq.analysis.vented.flows import difference_between
from rigdaq.core.measured import Floats
from rigdaq.core.units import BAR_PA
from rigdaq.report.figures import GREY, Plate, drawing, label, look
from rigdaq.report.paper import AS_DRAWN, Paper
from rigdaq.report.pressure_figures import TimeAxis, shade, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 8
_POINTS = 800


def vented_plates(shot: ShotAnalysis, paper: Paper = AS_DRAWN) -> Iterator[Plate]:
    vented = shot.vented
    risen = [name for name, one in vented.pressure.items() if one.ignited] if vented else []
    if vented is None or not risen or (curve := vented.pressure[risen[0]].curve) is None:
        return
    time = time_axis(shot, (float(curve.times_s[0]), float(curve.times_s[-1])), paper)
    with drawing(height_in=2.6) as figure:
        axes = figure.subplots()
        for index, name in enumerate(risen[:_MOST_CURVES]):
            if (own := vented.pressure[name].curve) is not None:
                _draw(axes, own.times_s, own.slope_pa_s, time, index, label(name, 20))
        shade(axes, vented.pressure[risen[0]].processing, time)
        _finish(axes, vented, time, "dP/dt (bar/s)")
        figure.legend(loc="outside right center")
    yield Plate("slope", figure, "The rate of rise from which (dP/dt)max is read, without spikes.")
    if not vented.differences:
        return
    with drawing(height_in=2.6) as figure:
        axes = figure.subplots()
        for index, one in enumerate(vented.differences[:_MOST_CURVES]):
            curves = (vented.pressure[name].curve for name in (one.upstream, one.downstream))
            if (compared := difference_between(*curves)) is not None:
                text = f"{label(one.upstream, 12)} - {label(one.downstream, 12)}"
                _draw(axes, compared[0], compared[1], time, index, text)
        _finish(axes, vented, time, "Difference (bar)")
        figure.legend(loc="outside right center")
    caption = "Each transducer less the next one downstream. Below zero, gas is driven back."
    yield Plate("differences", figure, caption)


def _draw(
    axes: "Axes", times_s: Floats, pascals: Floats, time: TimeAxis, index: int, text: str
) -> None:
    times_s, pascals = thin_between(times_s, pascals, time.span_s, _POINTS)
    axes.plot(times_s * time.per_s, pascals / BAR_PA, label=text, lw=1, **look(index))


def _finish(axes: "Axes", vented: VentedAnalysis, time: TimeAxis, name: str) -> None:
    if vented.vent_entry is not None:
        at = vented.vent_entry.value * time.per_s
        axes.axvline(at, color=GREY, ls="--", lw=0.8, label="flame enters the vent")
    axes.set_ylabel(name)
    time.apply(axes)
