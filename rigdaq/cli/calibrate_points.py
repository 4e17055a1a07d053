"""How `rigdaq calibrate` comes by its points: typed in full, or measured load by load."""

from collections.abc import Callable, Sequence
from contextlib import closing

import click

from rigdaq.core import units
from rigdaq.core.errors import InputError
from rigdaq.core.rig.instruments import Calibration, ChannelSpec
from rigdaq.core.rig.model import Rig
from rigdaq.drivers.calibration import points
from rigdaq.drivers.calibration.fit import check_enough
from rigdaq.drivers.calibration.points import Point

_SIMULATED_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9, 0.7, 0.5, 0.3, 0.1)  # of the span, up and down
Measure = Callable[[float], Point]


def _ask(question: str) -> str:
    return str(click.prompt(question, default="", show_default=False, err=True)).strip()


class PointTaker:
    def __init__(
        self,
        rig: Rig,
        spec: ChannelSpec,
        old: Calibration,
        ambient: str | None,
        *,
        simulated: bool,
        ask: bool,
    ) -> None:
        self._rig, self._spec, self._old = rig, spec, old
        self._simulated, self._attended = simulated, ask or not simulated
        self._ambient_abs_pa = rig.ambient.pressure_abs_pa if simulated else None
        if ambient is not None:
            self._ambient_abs_pa = points.parse_barometer_abs_pa(ambient)
        self._loads: list[tuple[str, float]] = []  # as the operator knows each, and in Pa
        self._points: list[Point] = []

    def plan(self, typed: Sequence[str], span_pa: float) -> None:
        """Read the --point options, so that a mistake shows before any weight is lifted."""
        if len(typed) > points.MOST_POINTS:
            raise InputError(f"The limit is {points.MOST_POINTS} points. Give fewer.")
        parts = [text.partition("=") for text in typed]
        if len({sign for _, sign, _ in parts}) > 1:
            raise InputError("Give a voltage with every --point, or with none.")
        for pressure, sign, output in parts:
            applied_pa = self._parse(pressure, measured=not sign)
            self._loads.append((pressure, applied_pa))
            if sign:
                self._points.append(Point(applied_pa, self._volts(output)))
        if typed:
            check_enough([applied_pa for _, applied_pa in self._loads])
        elif not self._attended:
            loads_pa = [share * span_pa for share in _SIMULATED_SHARES]
            self._loads = [(self._text(load_pa), load_pa) for load_pa in loads_pa]

    def _volts(self, output: str) -> float:
        if self._spec.shunt_ohm and output.strip().lower().endswith("a"):
            return units.parse_quantity(output, "current") * self._spec.shunt_ohm
        return units.parse_quantity(output, "voltage")

    def take(self) -> list[Point]:
        if self._points:
            return self._points
        from rigdaq.drivers.daq.analog import AnalogInput
        from rigdaq.station import Simulation, open_station

        name = self._spec.name
        with (
            open_station(self._rig, Simulation() if self._simulated else None) as station,
            station.exclusive(),
            closing(AnalogInput(self._rig, station.clock)) as analog,
        ):
            analog.start_monitor([name])

            def measure(applied_pa: float) -> Point:
                if station.plant is not None:
                    station.plant.hold_pressure(name, self._abs_pa(applied_pa))
                volts = points.measure_volts(analog, station.clock, name, self._old)
                # In the form of --point, so that an interrupted series can be typed in again.
                click.echo(f"  {self._text(applied_pa)}={points.volts_text(volts)}", err=True)
                return Point(applied_pa, volts)

            for text, applied_pa in self._loads:
                self._take_planned(text, applied_pa, measure)
            if not self._loads:
                self._take_asked(measure)
        return self._points

    def _text(self, applied_pa: float) -> str:
        return points.pressure_text(applied_pa, self._old.reference)

    def _abs_pa(self, applied_pa: float) -> float:
        is_gauge = self._old.reference == "gauge"
        return applied_pa + is_gauge * (self._ambient_abs_pa or self._rig.ambient.pressure_abs_pa)

    def _parse(self, text: str, *, measured: bool = True) -> float:
        applied_pa = points.parse_applied_pa(text, self._old.reference, self._ambient_abs_pa)
        overload_abs_pa = self._spec.overload_abs_pa
        if measured and overload_abs_pa and self._abs_pa(applied_pa) > overload_abs_pa:
            raise InputError(
                f"{text} is over the overload limit of {self._spec.name}, "
                f"{overload_abs_pa / units.BAR_PA:g} bara. Use less load."
            )
        return applied_pa

    def _take_planned(self, text: str, applied_pa: float, measure: Measure) -> None:
        while True:
            if self._attended:
                _ask(f"Load the tester to {text}, then press Enter")
            try:
                self._points.append(measure(applied_pa))
                return
            except points.BadPoint as error:
                if not self._attended:
                    raise
                click.echo(str(error), err=True)

    def _take_asked(self, measure: Measure) -> None:
        click.echo(
            f"Put {self._spec.name} on the tester. For each load, let the piston float and type "
            "its pressure, as in 2barg. `undo` drops the last point; an empty line ends.",
            err=True,
        )
        while len(self._points) < points.MOST_POINTS:
            answer = _ask(f"Point {len(self._points) + 1}")
            try:
                if answer.lower() == "undo":
                    del self._points[-1:]
                elif answer:
                    self._points.append(measure(self._parse_asked(answer)))
                else:
                    check_enough([point.applied_pa for point in self._points])
                    return
            except (InputError, points.BadPoint) as error:
                click.echo(str(error), err=True)

    def _parse_asked(self, answer: str) -> float:
        try:
            return self._parse(answer)
        except points.AmbientNeeded:
            barometer = _ask("Today's barometer reading, as in 1003mbara")
            self._ambient_abs_pa = points.parse_barometer_abs_pa(barometer)
            return self._parse(answer)
