"""The operating form: a run's log, set out step by step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from typing import Any

from rigdaq.core.steps import Step
from rigdaq.recording.model import LogEntry
from rigdaq.report.tables import Facts, known

_UNSAFE = "The vessel or the dump vessel may hold a flammable mixture until the rig is purged."


@dataclass(frozen=True)
class FormLine:
    utc: datetime
    kind: str
    text: str
    answer: LogEntry | None = None


@dataclass(frozen=True)
class FormStep:
    name: str
    started_utc: datetime
    duration: str
    status: str  # done, stopped, cut off, or clean-up after a stop
    lines: tuple[FormLine, ...]


@dataclass(frozen=True)
class OperatingForm:
    """It claims only what the log holds: a log that stops short has no outcome."""

    entries: Sequence[LogEntry]

    def _first(self, kind: str) -> LogEntry | None:
        return next((entry for entry in self.entries if entry.kind == kind), None)

    def _stated(self, kind: str, key: str) -> Any:
        entry = self._first(kind)
        return entry and entry.data.get(key)

    @property
    def subject(self) -> str:
        start = self._first("start")
        return start.text if start else "A run whose log has no beginning"

    @property
    def simulated(self) -> bool:
        return bool(self._stated("start", "simulated"))

    @property
    def operator(self) -> str:
        return str(self._stated("start", "operator") or "not stated")

    @property
    def sparks(self) -> int:
        return sum(entry.kind == "spark" for entry in self.entries)

    @property
    def outcome(self) -> str:
        return str(self._stated("end", "outcome") or "cut off")

    @property
    def reason(self) -> str:
        if end := self._first("end"):
            return end.text
        stops = [entry.text for entry in self.entries if entry.kind == "trip"]
        where = f" during {self.entries[-1].step}" if self.entries else ""
        cut = f"The log stops{where}, so it does not show how the run ended."
        return " ".join([*stops, cut, _UNSAFE])

    @property
    def vessel_safe(self) -> bool:
        return self._stated("end", "vessel_safe") is True

    @property
    def warnings(self) -> list[str]:
        """Those that still stood at the end. Each step keeps all of its own."""
        stated = [one.data.get("withdraws") for one in self.entries]
        gone = [text for texts in stated if isinstance(texts, list) for text in texts]
        given = dict.fromkeys(one.text for one in self.entries if one.kind == "warning")
        return [text for text in given if text not in gone]

    @property
    def facts(self) -> Facts:
        has_end = self._first("end") is not None
        times = [f"{one.utc:%Y-%m-%d %H:%M:%S}" for one in self.entries] or [""]
        left = (
            "with no hazard on record"
            if self.vessel_safe
            else "NOT PURGED"
            if has_end
            else "UNKNOWN"
        )
        return known(
            [
                ("Rig", str(self._stated("start", "rig") or "")),
                ("Operator", self.operator),
                ("Started, UTC", times[0]),
                ("Ended, UTC" if has_end else "Last entry, UTC", times[-1]),
                ("Outcome", self.outcome),
                ("Sparks", str(self.sparks)),
                ("Rig left", left),
                ("Note", str(self._stated("start", "note") or "")),
            ]
        )

    @property
    def steps(self) -> list[FormStep]:
        groups = [list(group) for _, group in groupby(self.entries, lambda entry: entry.step)]
        steps, has_stopped = [], False
        for group, following in zip(groups, [*groups[1:], None], strict=False):
            status = "clean-up" if has_stopped else "done"
            if any(entry.kind == "trip" for entry in group):
                status, has_stopped = "stopped", True
            elif following is None and self._first("end") is None:
                status = "cut off"
            until = following[0] if following else group[-1]
            duration = _duration(until.monotonic_s - group[0].monotonic_s)
            steps.append(FormStep(group[0].step, group[0].utc, duration, status, (*_lines(group),)))
        return steps

    @property
    def not_reached(self) -> list[str]:
        """The steps that a shot left out. A purge has none of them."""
        if self._stated("start", "mixture") is None:
            return []
        reached = {entry.step for entry in self.entries}
        return [step.value for step in Step if step.value not in reached]


def _lines(entries: Sequence[LogEntry]) -> Iterator[FormLine]:
    """What a person signs for. Valve moves and routine readings are left to the whole log."""
    told = [
        entry
        for entry in entries
        if entry.kind not in ("start", "step", "output", "end") and not entry.data.get("routine")
    ]
    for index, entry in enumerate(told):
        after = told[index + 1] if index + 1 < len(told) else None
        if entry.kind == "prompt" and after is not None and after.kind == "answer":
            yield FormLine(entry.utc, entry.kind, entry.text, after)
        elif not (entry.kind == "answer" and index and told[index - 1].kind == "prompt"):
            yield FormLine(entry.utc, entry.kind, entry.text)


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02d} s" if minutes else f"{seconds:.1f} s"
