"""The one screen. The browser beats five times a second, and each beat draws it afresh."""

import time

from nicegui import ui
from nicegui.events import GenericEventArguments

from rigdaq.console.lamps import lamps
from rigdaq.console.session import Run, Session
from rigdaq.console.views.form import FormView
from rigdaq.console.views.parts import ASSETS, Button, Drawn, Seat, box, is_recent
from rigdaq.console.views.results import HistoryView, ResultsView
from rigdaq.console.views.run import RunView
from rigdaq.console.views.series import SeriesView
from rigdaq.console.views.trainer import TrainerView
from rigdaq.core.steps import Step
from rigdaq.procedures.panel import Status


class Page:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._seat = seat = Seat(session)
        ui.add_css(ASSETS / "console.css")
        ui.add_head_html(f"<script>{(ASSETS / 'console.js').read_text(encoding='utf-8')}</script>")
        with box("lost"):
            ui.label("NOT CONNECTED: nothing on this screen is live")
            ui.label("To stop the rig, use its emergency stop.").classes("advice")
        with box("console"):
            self._build_header()
            with box("left"):
                self._steps = Drawn("steps").classes("card")
                history = HistoryView(seat)
            with box("centre"):
                with box("stage card"):
                    self._mimic = Drawn("mimic")
                    results = ResultsView(seat)
                with box("gauge"):
                    self._pressure = Drawn("pressure").classes("card")
                    self._not_live = ui.label().classes("not-live")
                form = SeriesView(seat, session.series) if session.series else FormView(seat)
                self._run = RunView(seat)
            self._lamps = Drawn("lamps").classes("card")
            trainer = [TrainerView(seat, session.trainer).refresh] if session.trainer else []
        self._refreshers = [history.refresh, results.refresh, form.refresh, *trainer]
        ui.on("beat", self._on_beat)
        self._refresh()

    def _build_header(self) -> None:
        session = self._session
        with box("header"):
            with box("rig"):
                ui.label(session.rig.name).classes("name")
                kind = "simulated" if session.trainer else "real"
                ui.label(f"{kind} rig".upper()).classes(f"badge {kind}")
            self._headline = ui.label()
            with box("role"):
                self._role = ui.label()
                self._take = Button("Take control", self._take_control)
            self._abort = self._seat.button("ABORT", self._abort_run, urgent=True).classes("abort")

    def _take_control(self) -> None:
        if self._seat.tab is not None:
            self._session.control.take(self._seat.tab, time.perf_counter())

    def _abort_run(self) -> None:
        if run := self._session.run:
            run.abort()

    def _on_beat(self, event: GenericEventArguments) -> None:
        session, seat, beat = self._session, self._seat, event.args
        # Only a page that is in sight, and has drawn what it was last sent, proves an operator.
        if seat.tab is not None and beat["visible"] and is_recent(beat["drawn"]):
            session.control.hear(seat.tab, time.perf_counter())
            if seat.in_control and (run := session.run):
                run.panel.seen()
        self._refresh()
        ui.run_javascript(f"rigdaq.echo({float(beat['sent'])}, {time.perf_counter()})")

    def _refresh(self) -> None:
        session, seat, run = self._session, self._seat, self._session.run
        readings = session.readings()
        status = readings if isinstance(readings, Status) else None
        self._not_live.set_text(f"NO LIVE READINGS. {readings}" if status is None else "")
        self._not_live.set_visibility(status is None)
        self._mimic.draw(session.rig, status or Status())
        self._pressure.draw(session.rig, status or Status())
        self._lamps.draw(lamps(session.rig, status))
        self._steps.draw(tuple(Step), run.panel.status if run else Status())
        text, tone = _headline(session, run, status)
        self._headline.classes(replace=f"headline {tone}").set_text(text)
        self._role.set_text("In control" if seat.in_control else "Watching only")
        self._role.classes(replace="in-control" if seat.in_control else "watching")
        self._take.set_visibility(not seat.in_control)
        self._take.offer(session.control.is_vacant(time.perf_counter()))
        self._abort.offer(seat.in_control)
        self._run.refresh(run, is_live=status is not None)
        for refresh in self._refreshers:
            refresh()


def _headline(session: Session, run: Run | None, status: Status | None) -> tuple[str, str]:
    last = run.panel.status if run else status
    if last is not None and last.armed:
        return "ARMED" if status else "ARMED WHEN LAST READ", "armed"
    if run is None:
        if session.hazard is not None:
            return "NOT PURGED: may hold a flammable mixture", "danger"
        return "No run", "idle"
    if status is None or status.step is None:
        return "No live readings", "stopped"
    step = status.step.value.replace("-", " ")
    if status.stop_reason is not None:
        return f"STOPPED. Making safe: {step}", "stopped"
    return step.capitalize(), "running"
