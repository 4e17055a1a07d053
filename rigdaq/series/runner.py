"""A series in its folder, for the terminal and the console to drive one shot at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.core.files import make_folder
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.model import Rig
from rigdaq.procedures.outcome import RunResult
from rigdaq.procedures.panel import Panel
from rigdaq.procedures.plan import ShotPlan, plan_shot
from rigdaq.procedures.preflight import plan_refusals
from rigdaq.series.choice import span_percent
from rigdaq.series.plan import Plan, Settings
from rigdaq.series.progress import Progress
from rigdaq.series.record import Entry, Record, read_record
from rigdaq.station import Station

_MIXTURES_CHECKED = 20  # across a search's span, and as many again where the pressure peaks
_HIGHEST_PRESSURE_PHI = (0.95, 1.45)


class SeriesRun:
    """Making one checks the whole plan against the rig and the folder, and writes nothing."""

    def __init__(self, rig: Rig, plan: Plan, folder: Path, *, simulated: bool) -> None:
        self.rig, self.plan, self.folder, self.simulated = rig, plan, folder, simulated
        self._check_against_the_rig()
        record = self._record()
        self.has_begun = bool(record.entries)
        self.notice = _change_of_plan(record, plan, folder)

    def progress(self) -> Progress:
        return Progress.read(self.plan, self.folder, self._record().entries)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other processes from the folder, from choosing a shot until it has ended."""
        import filelock

        make_folder(self.folder)
        lock = filelock.FileLock(self.folder / ".series.lock", timeout=0, thread_local=False)
        try:
            lock.acquire()
        except filelock.Timeout as error:
            raise InputError(
                f"Another process is running the series in {self.folder}. Let it end first."
            ) from error
        except OSError as error:
            raise InputError(
                f"Cannot write in {self.folder}: {error.strerror}. Check its permissions."
            ) from error
        try:
            yield
        finally:
            lock.release()

    def next_entry(self, settings: Settings) -> Entry:
        return self._record().next_entry(settings)

    def fire(self, entry: Entry, operator: str | None, station: Station, panel: Panel) -> RunResult:
        """Write the shot down, and run the ordinary procedure under its name."""
        record, plan = self._record(), self.shot_plan(entry.settings, operator)
        if entry != record.next_entry(entry.settings):
            raise InputError(f"Shot {entry.number} is not the next in {self.folder}. Start again.")
        entries = (*record.entries, entry)
        replace(record, plan=dict(self.plan.typed), entries=entries).write(self.folder)
        return station.run(plan, self.folder, panel, entry.name)

    def shot_plan(self, settings: Settings, operator: str | None = None) -> ShotPlan:
        keywords = dict(settings.others) | dict(settings.remarks)
        keywords["operator"] = (operator or "").strip() or keywords.get("operator")
        return plan_shot(self.rig, settings.mixture, **keywords)

    def _record(self) -> Record:
        record = read_record(self.folder)
        if record is None or not record.entries:
            return Record(self.rig.name, self.simulated, dict(self.plan.typed))
        if (record.rig, record.simulated) != (self.rig.name, self.simulated):
            kind = "the simulated" if record.simulated else "the real"
            raise InputError(
                f"The series in {self.folder} was begun on {kind} rig {record.rig}. "
                "Go on with that rig, or choose another folder."
            )
        return record

    def _check_against_the_rig(self) -> None:
        refused: dict[Settings, str] = {}
        for settings in dict.fromkeys(_within_reach(self.plan)):
            try:
                reasons = plan_refusals(self.rig, self.shot_plan(settings))
            except InputError as error:
                reasons = [str(error)]
            if reasons:
                refused[settings] = " ".join(reasons)
        if refused:
            (settings, reason), more = next(iter(refused.items())), len(refused) - 1
            asks = "asks" if self.plan.goal is None else "may ask"
            raise InputError(
                f"The plan is refused, and nothing was fired. It {asks} for {settings}. {reason}"
                + f" {more} more of its settings are refused too."
                * (more > 0 and not self.plan.goal)
            )


def _within_reach(plan: Plan) -> list[Settings]:
    """Every shot of a matrix, or a close sample of all that a search might choose."""
    if plan.goal is None:
        return list(plan.matrix)
    start, (leanest, richest) = plan.matrix[0], span_percent(plan)
    mixture = start.mixture
    strongest = (
        Mixture.of(
            mixture.fuel, phi=phi, diluent=mixture.diluent, diluent_percent=mixture.diluent_percent
        ).fuel_percent
        for phi in np.linspace(*_HIGHEST_PRESSURE_PHI, _MIXTURES_CHECKED)
    )
    percents = [start.percent, *strongest, *np.linspace(leanest, richest, _MIXTURES_CHECKED)]
    return [start.at(float(one)) for one in percents if leanest <= one <= richest]


def _change_of_plan(record: Record, plan: Plan, folder: Path) -> str | None:
    """A plan may grow or shrink. One that shares no shot with the folder is another series."""
    before, now = record.plan, plan.typed
    changes = "; ".join(
        f"{key} was {before.get(key, 'not given')} and is {now.get(key, 'not given')}"
        for key in {**before, **now}
        if before.get(key) != now.get(key)
    )
    if not changes:
        return None
    kept = sum(plan.includes(entry.settings) for entry in record.entries)
    if not kept:
        raise InputError(
            f"{folder} holds the shots of another plan: {changes}. Give this plan a folder of its "
            "own, or put the old plan back."
        )
    return (
        f"The plan has changed: {changes}. Of the {len(record.entries)} shots on record, "
        f"{kept} fit it. Any others stay in the folder, and do not count."
    )
