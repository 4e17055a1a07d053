"""The list of earlier runs, and one run's results and traces."""

from functools import partial
from urllib.parse import quote

from nicegui import ui

from rigdaq.console.history import PastRun
from rigdaq.console.review import Review
from rigdaq.console.views.parts import Button, Drawn, Seat, box


def _report_url(run: PastRun) -> str | None:
    path = run.report
    return None if path is None else f"/reports/{quote(path.name, errors='replace')}"


class HistoryView:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self._shown: tuple[tuple[PastRun, ...], bool] | None = None
        self._buttons: list[Button] = []
        with box("history card"):
            ui.label("Earlier runs").classes("title")
            self._list = box("runs")

    def refresh(self) -> None:
        session = self._seat.session
        is_idle = session.run is None
        # A report opened during a run would hide the console, so its link waits.
        if self._shown != (shown := (session.history, is_idle)):
            self._shown, self._buttons = shown, []
            with self._list.clear():
                for run in shown[0]:
                    self._add_row(run, with_link=is_idle)
                if not shown[0]:
                    ui.label("None in this folder yet").classes("dim")
        for button in self._buttons:
            button.offer(is_idle and self._seat.in_control)

    def _add_row(self, run: PastRun, *, with_link: bool) -> None:
        with box("past"):
            button = self._seat.button("", partial(self._seat.session.ask_for_review, run))
            with button:
                Drawn("past_run").draw(run)
            self._buttons.append(button)
            if with_link and (url := _report_url(run)):
                ui.link("report", url, new_tab=True)


class ResultsView:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self._shown: Review | None = None
        with box("results") as self._box:
            self._verdict = Drawn("verdict")
            with box("leave"):
                self._link = ui.link("Open the report", new_tab=True)
                self._close = seat.button("Back to the rig", self._put_away)
            self._plot = box("plot")
            self._numbers = Drawn("numbers")
        self._reopen = seat.button("Show the shot", self._bring_back).classes("reopen")

    def _bring_back(self) -> None:
        if run := self._seat.session.run:
            self._seat.session.review = run.first_results

    def _put_away(self) -> None:
        self._seat.session.review = None

    def refresh(self) -> None:
        session = self._seat.session
        review = session.review
        self._box.set_visibility(review is not None)
        self._close.offer(self._seat.in_control)
        first = session.run and session.run.first_results
        self._reopen.set_visibility(review is None and bool(first and first.scene))
        self._reopen.offer(self._seat.in_control)
        if review is not self._shown:
            self._show(review)
        if review is None:
            return
        # The traces take the form's room too, unless it has something that must be read.
        is_calm = session.hazard is None and session.notice is None
        is_small = review.is_early or session.series is not None
        size = "" if not review.scene else "early" if is_small else "large" * is_calm
        self._box.classes(add=size, remove=" ".join({"early", "large"} - {size}))
        url = _report_url(review.run) if session.run is None else None
        self._link.set_visibility(url is not None)
        if url not in (None, self._link.props["href"]):
            self._link.props["href"] = url

    def _show(self, review: Review | None) -> None:
        self._shown = review
        if review is not None:
            self._verdict.draw(review.run, review.is_early)
            self._numbers.draw(review)
            # console.js draws the chart of that number.
            self._plot.props["data-review"] = str(review.number if review.scene else "")
