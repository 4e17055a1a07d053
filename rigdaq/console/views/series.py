"""A series in the form's place: its shots, its curve and the button that starts the next."""

from dataclasses import replace

from nicegui import ui

from rigdaq.console.series import ConsoleSeries
from rigdaq.console.views.form import LOOK
from rigdaq.console.views.parts import Drawn, Seat, box
from rigdaq.report.series import PAGE


class SeriesView:
    def __init__(self, seat: Seat, series: ConsoleSeries) -> None:
        self._seat, self._series = seat, series
        self._session = session = seat.session
        with box("desk series card") as self._box:
            self._shots = Drawn("series_shots")
            with box("account"):
                self._next = Drawn("series_next")
                self._forecast = Drawn("forecast")
            self._curve = Drawn("series_curve")
            with box("orders"):
                self._operator = ui.input("Operator", value=session.form.operator).props(LOOK)
                self._start = seat.button("Start shot", session.start_shot).classes("go")
                self._purge = seat.button("Purge the rig", session.start_purge).classes("arm")
                self._report = ui.link("Series report", f"/reports/{PAGE}", new_tab=True)
        self._operator.on_value_change(self._take_operator)

    def _take_operator(self) -> None:
        if self._seat.in_control and self._operator.value is not None:
            self._session.fill_in(replace(self._session.form, operator=self._operator.value))

    def refresh(self) -> None:
        session, board = self._session, self._series.board
        self._box.set_visibility(session.run is None)
        may_order, is_safe = session.run is None and self._seat.in_control, session.hazard is None
        self._operator.value = session.form.operator
        self._operator.set_enabled(may_order)
        self._shots.draw(board)
        self._next.draw(board)
        self._curve.draw(board.curve)
        self._forecast.draw(session.rig, session.forecast, session.hazard, session.notice)
        if board.next is not None:
            self._start.set_text(
                f"{'Go on with' if board.alert else 'Start'} shot {board.next.number}"
            )
        self._start.set_visibility(is_safe and board.next is not None)
        self._start.offer(may_order and is_safe and session.forecast.plan is not None)
        self._purge.set_visibility(not is_safe)
        self._purge.offer(may_order and not is_safe)
        self._report.set_visibility(board.has_report)
