"""The console's state, and the one thread that has the rig.

That thread watches the rig, runs it or writes a report, one at a time: the devices never have two
owners, and no heavy work can starve the control loop. Pages hold no state, so a reload loses none.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rigdaq.console.analyst import Analyst
from rigdaq.console.control import PRESENCE_TIMEOUT_S, Control
from rigdaq.console.form import Forecast, ShotForm, forecast
from rigdaq.console.history import PastRun, past_runs, read_run
from rigdaq.console.review import Review
from rigdaq.console.series import ConsoleSeries
from rigdaq.console.trainer import Trainer
from rigdaq.console.watch import watching
from rigdaq.core.clock import RealClock
from rigdaq.core.errors import RigdaqError
from rigdaq.core.rig.model import Rig
from rigdaq.procedures.bench import Bench
from rigdaq.procedures.custody import Custody
from rigdaq.procedures.outcome import RunResult
from rigdaq.procedures.panel import DELIBERATE_PAUSE_S, Panel, Status
from rigdaq.procedures.plan import operator_name
from rigdaq.report.run import RunPage
from rigdaq.station import Station, open_station

_WATCH_PERIOD_S = 0.1
_RETRY_S = 2.0
_STATUS_MAX_AGE_S = 0.6
_OPENING = "Opening the rig."
_log = logging.getLogger(__name__)


@dataclass
class Run:
    title: str
    perform: Callable[[Station, Panel], RunResult]
    panel: Panel
    aborted_s: float = math.inf
    result: RunResult | None = None
    report: Path | None = None
    first_results: Review | None = None

    def abort(self, reason: str = "The operator aborted the run.") -> None:
        """However often it is asked for, this leaves the purge running."""
        if self.panel.abort_reason is None:
            self.panel.abort(reason)

    @property
    def may_stop_purge(self) -> bool:
        if self.panel.abort_reason is not None:
            self.aborted_s = min(self.aborted_s, time.perf_counter())
        return time.perf_counter() - self.aborted_s > DELIBERATE_PAUSE_S

    def stop_purge(self) -> None:
        if self.may_stop_purge:
            self.panel.abort("The operator stopped the purge.")


class Session:
    def __init__(
        self, rig: Rig, folder: Path, trainer: Trainer | None, series: ConsoleSeries | None = None
    ) -> None:
        self.rig, self.folder, self.trainer, self.series = rig, folder, trainer, series
        custody = Custody.of_simulated_rig(rig, folder) if trainer else Custody.of_real_rig(rig)
        self._bench = Bench(rig, RealClock(), custody, simulated=trainer is not None)
        self.control = Control()
        self.analyst = Analyst()
        self.form = ShotForm(ignition=rig.enclosure.ignition)
        self.forecast = self._forecast()
        self.history = past_runs(folder)
        self.run: Run | None = None
        self.review: Review | None = None
        self.hazard = custody.hazard()
        self.notice: str | None = None  # what went wrong with the last order
        self._watched: Status | None = None
        self._why_not_watched = _OPENING
        self._wanted_review: PastRun | None = None
        self._is_closing = False
        self._ordering = threading.RLock()
        self._ordered = threading.Event()

    def readings(self) -> Status | str:
        """The rig as it is now, or else the reason why that is not known."""
        run = self.run
        if run is None:
            status = self._watched
            if status is None:
                return self._why_not_watched
            return status if status.age_s <= _STATUS_MAX_AGE_S else "The devices do not answer."
        status = run.panel.status
        if any(entry.kind == "end" for entry in run.panel.log[-3:]):
            return "The run has ended. Storing it and writing its report."
        if status.step is None:
            return "Checking the plan and opening the devices."
        return status if status.age_s <= _STATUS_MAX_AGE_S else "The control loop is silent."

    def fill_in(self, form: ShotForm) -> None:
        if self.run is None and form != self.form:
            self.form = form
            self.forecast = self._forecast()

    def _forecast(self) -> Forecast:
        form, series = self.form, self.series
        return forecast(
            lambda: series.plan_of_next(form.operator) if series else form.plan(self.rig),
            self._bench,
            self.folder,
        )

    def start_shot(self) -> None:
        plan, series = self.forecast.plan, self.series
        if plan is None:
            return
        if series is None:
            self._start(str(plan.mixture), lambda rig, panel: rig.run(plan, self.folder, panel))
        elif (entry := series.board.next) is not None:
            title = f"Shot {entry.number} of the series: {entry.settings}"
            self._start(title, partial(series.fire, entry, self.form.operator))

    def start_purge(self) -> None:
        operator = operator_name(self.form.operator)
        self._start("Purge", lambda rig, panel: rig.purge(operator, self.folder, panel))

    def ask_for_review(self, run: PastRun) -> None:
        if self.run is None:
            self._wanted_review, self.notice = run, None
            self._ordered.set()

    def clear_faults(self) -> None:
        if self.trainer is not None and self.run is None:
            self.trainer.faults = ()
            self._ordered.set()

    def close(self) -> Run | None:
        """Take no more orders. Return the run that `work` has still to finish."""
        with self._ordering:
            self._is_closing = True
            return self.run

    def work(self) -> None:
        """The rig's thread. It returns once closed."""
        while not self._is_closing or self.run is not None:
            self._ordered.clear()
            try:
                if self.run is not None:
                    self._perform(self.run)
                elif (wanted := self._wanted_review) is not None:
                    self._wanted_review, self._why_not_watched = None, "Analysing a shot."
                    self.review = self.analyst.review(wanted, wanted.recording)
                else:
                    self._watch()
            except RigdaqError as error:
                self.notice = str(error)
            except Exception as error:  # the operator must keep a way to purge the rig
                _log.exception("An unexpected error in the console")
                self.notice = f"An unexpected error: {error!r}. Please report it."
                self._ordered.wait(_RETRY_S)
        self.analyst.close()

    def _start(self, title: str, perform: Callable[[Station, Panel], RunResult]) -> None:
        with self._ordering:
            if self.run is None and not self._is_closing:
                self.notice = None
                self.run = Run(title, perform, Panel(PRESENCE_TIMEOUT_S))
                self._ordered.set()

    def _open(self, panel: Panel | None) -> AbstractContextManager[Station]:
        if self.trainer is None:
            return open_station(self.rig)
        return self.trainer.station(self.rig, self.folder, panel)

    def _perform(self, run: Run) -> None:
        self.review = self._wanted_review = None  # one that was under way would cover the prompts
        try:
            with self._awaiting_first_results(run), self._open(run.panel) as station:
                run.result = result = run.perform(station, run.panel)
            self._read_folder()
            if result.log is not None:
                try:
                    if not self._is_closing:
                        self.review = self.analyst.review(read_run(result.log), result.recording)
                finally:
                    run.report = RunPage.read(result.log, result.recording).write()
        finally:
            try:
                if self.series is not None:
                    self.series.catch_up()
            finally:
                self.forecast = self._forecast()
                self.run, self._why_not_watched = None, _OPENING

    @contextmanager
    def _awaiting_first_results(self, run: Run) -> Iterator[None]:
        """Show the shot as soon as it is recorded. Its purge may take an hour."""
        has_ended = threading.Event()

        def wait_and_show() -> None:
            with suppress(OSError, RigdaqError):  # the run's end shows what is wrong
                self.analyst.start()
                while not has_ended.wait(_WATCH_PERIOD_S):
                    if (recording := run.panel.status.recording) is not None:
                        so_far = read_run(recording.with_suffix(".jsonl"))
                        run.first_results = self.analyst.review(so_far, recording, is_early=True)
                        self.review = run.first_results if run.first_results.scene else None
                        return

        waiting = threading.Thread(target=wait_and_show, name="first results", daemon=True)
        waiting.start()
        try:
            yield
        finally:
            has_ended.set()
            waiting.join()

    def _watch(self) -> None:
        """Until the next order."""
        self._read_folder()
        try:
            with self._open(None) as station, watching(station) as read:
                while not (self._ordered.is_set() or self._is_closing):
                    station.clock.sleep(_WATCH_PERIOD_S)
                    self._watched = read()
        except RigdaqError as error:
            self._watched, self._why_not_watched = None, str(error)
            self._ordered.wait(_RETRY_S)
        else:
            self._why_not_watched = _OPENING
        finally:
            self._watched = None

    def _read_folder(self) -> None:
        self.hazard = self._bench.custody.hazard()
        self.history = past_runs(self.folder)
