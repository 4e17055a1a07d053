"""The account of one run: its step, its log and the reason why it stopped."""

from collections.abc import Callable, Iterable

from rigdaq.core.steps import Step
from rigdaq.procedures.outcome import Stop
from rigdaq.recording.log import RunLog
from rigdaq.recording.model import LogEntry


class Journal:
    def __init__(self, log: RunLog) -> None:
        self.log = log
        self.entries: list[LogEntry] = []
        self.step = Step.PREFLIGHT
        self.steps_done: tuple[Step, ...] = ()
        self.stops: list[Stop] = []  # the first one is the run's outcome
        self.warnings: tuple[str, ...] = ()  # those that still stand
        self.copy_to: Callable[[LogEntry], None] | None = None

    def note(self, kind: str, text: str, **data: object) -> None:
        entry = self.log.add(kind, self.step.value, text, **data)
        self.entries.append(entry)
        if self.copy_to is not None:
            self.copy_to(entry)

    def reading(self, what: str, pressure_abs_pa: float, **data: object) -> None:
        text = f"{what}: {pressure_abs_pa / 100:.2f} mbara"
        self.note("reading", text, pressure_abs_pa=pressure_abs_pa, **data)

    def warn(self, text: str) -> None:
        self.note("warning", text)
        if text not in self.warnings:
            self.warnings += (text,)

    def withdraw(self, warnings: Iterable[str], why: str) -> None:
        if gone := [text for text in warnings if text in self.warnings]:
            self.note("reading", why, withdraws=gone)
            self.warnings = tuple(text for text in self.warnings if text not in gone)

    def step_done(self) -> None:
        if self.step not in self.steps_done:
            self.steps_done += (self.step,)

    def latch(self, stop: Stop) -> None:
        if all(stop.reason != earlier.reason for earlier in self.stops):
            self.stops.append(stop)
            self.note("trip", stop.reason, outcome=stop.outcome)
