"""The mixture form, with its forecast."""

from dataclasses import replace
from typing import Any

from nicegui import ui

from rigdaq.console.form import NO_DILUENT, PERCENT, PHI
from rigdaq.console.views.parts import Drawn, Seat, box
from rigdaq.core.gases import GASES
from rigdaq.procedures.plan import LONGEST_NOTE

LOOK = "dense outlined stack-label"


class FormView:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self._session = session = seat.session
        self._fields: dict[str, Any] = {}
        with box("desk form card") as self._box:
            with box("fields"):
                self._build_fields()
            self._forecast = Drawn("forecast")
            with box("starters"):
                self._start = seat.button("Start shot", session.start_shot).classes("go")
                self._purge = seat.button("Purge the rig", session.start_purge).classes("arm")

    def _build_fields(self) -> None:
        rig = self._session.rig
        fuels = [gas.name for gas in GASES.values() if gas.is_fuel]
        inerts = [gas.name for gas in GASES.values() if not gas.is_fuel]
        self._text("fuel", "Fuel or blend").classes("wide").set_autocomplete(fuels)
        self._text("strength", "Strength")
        self._choice("strength_unit", "Unit", [PERCENT, PHI])
        self._choice("diluent", "Diluent", [NO_DILUENT, *inerts])
        self._text("diluent_percent", "Diluent, vol%")
        self._text("total", "Fill to", "ambient")
        self._choice("ignition", "Spark", ["rear", "central"])
        if rig.vent is not None:
            self._text("blockage", "Blockage", f"{rig.vent.blockage:g}")
            self._text("cover", "Cover burst", f"{rig.vent.cover_burst_gauge_pa / 100:g}mbar")
        if rig.gate is not None:
            self._add("closed", ui.checkbox("Closed").props("dense"))
        if rig.stirrer is not None:
            self._text("stir", "Stir for", "rig's own")
            self._text("ignition_delay", "Ignition delay", "at rest")
        self._text("temperature", "Temperature", "rig's own")
        self._text("humidity", "Humidity, %", "rig's own")
        self._text("operator", "Operator")
        self._text("note", "Note").classes("note")

    def _text(self, name: str, label: str, default: str | None = None) -> ui.input:
        field = ui.input(label, placeholder=default).props(f"{LOOK} maxlength={LONGEST_NOTE}")
        self._add(name, field)
        return field

    def _choice(self, name: str, label: str, options: list[str]) -> None:
        self._add(name, ui.select(options, label=label).props(f"{LOOK} options-dense"))

    def _add(self, name: str, field: Any) -> None:
        def take() -> None:
            if self._seat.in_control and field.value is not None:
                self._session.fill_in(replace(self._session.form, **{name: field.value}))

        self._fields[name] = field
        field.value = getattr(self._session.form, name)
        field.on_value_change(take)

    def refresh(self) -> None:
        session = self._session
        self._box.set_visibility(session.run is None)
        may_order = session.run is None and self._seat.in_control
        for name, field in self._fields.items():
            field.value = getattr(session.form, name)
            field.set_enabled(may_order)
        is_safe = session.hazard is None
        self._forecast.draw(session.rig, session.forecast, session.hazard, session.notice)
        self._start.set_visibility(is_safe)
        self._start.offer(may_order and is_safe and session.forecast.plan is not None)
        self._purge.set_visibility(not is_safe)
        self._purge.offer(may_order and not is_safe)
