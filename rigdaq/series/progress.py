"""Where a series stands, read afresh from the logs and recordings in its folder."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from rigdaq.analysis.campaign.absolute import pmax_abs_pa, rate_pa_s
from rigdaq.analysis.campaign.result import Campaign
from rigdaq.analysis.campaign.series import Limit
from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.analysis.summary import peak_result
from rigdaq.campaign.assemble import analyze_files, find_files, original_of
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Json, json_or_null
from rigdaq.recording.log import read_log
from rigdaq.recording.model import LogEntry
from rigdaq.recording.reader import read
from rigdaq.series.choice import SPARK_IN_DOUBT, Result, bracket, objections, upcoming
from rigdaq.series.plan import Plan, Settings
from rigdaq.series.record import Entry

# Flags that tell of the explosion, the rig's design or the user's choice, which no repeat would
# change. An interrupted recording is whole if the procedure had got as far as its verdict.
_NO_MISHAP = ("no-ignition", "spike", "undersampled", "overruled", "incomplete")
_WEATHER = {"temperature": "temperature_k", "humidity": "humidity_percent"}  # unless varied
_ROUTINE = ("completed", "misfire")
_MIXING_SHARE, _MIXING_PERCENT = 0.1, 0.5  # how near EN 15967 wants the fuel's content


@dataclass(frozen=True, eq=False)
class Attempt:
    number: int
    name: str
    outcome: str  # that of `run`, or "interrupted"
    reason: str
    recording: Path | None
    shot: CampaignShot | None
    result: Result
    objection: str | None = None  # why it does not count

    @property
    def settings(self) -> Settings:
        return self.result.settings

    @property
    def stops_the_series(self) -> bool:
        """Whether a person must look at the rig before the next shot."""
        result = self.result
        is_odd = result.should_have_burnt or self.objection == SPARK_IN_DOUBT
        return result.ignited is None or is_odd or self.outcome not in _ROUTINE

    def to_json(self) -> Json:
        return {
            "number": self.number,
            "name": self.name,
            "fuel_percent": self.settings.percent,
            "settings": self.settings.typed(),
            "outcome": self.outcome,
            "reason": self.reason,
            "recording": self.recording and str(self.recording),
            "ignited": self.result.ignited,
            "pmax": json_or_null(self.shot.pmax if self.shot else None),
            "kg": json_or_null(self.shot.kg if self.shot else None),
            "flags": list(self.result.flags),
            "not_counted": self.objection,
        }


@dataclass(frozen=True, eq=False)
class Progress:
    plan: Plan
    folder: Path
    attempts: tuple[Attempt, ...]

    @classmethod
    def read(cls, plan: Plan, folder: Path, entries: Sequence[Entry]) -> "Progress":
        shots, troubles = _analysed(folder, entries) if entries else ({}, {})
        attempts = [
            _attempt(plan, folder, one, shots.get(file := f"{one.name}.h5"), troubles.get(file))
            for one in entries
        ]
        whys = objections(plan, [one.result for one in attempts])
        judged = (replace(one, objection=why) for one, why in zip(attempts, whys, strict=True))
        return cls(plan, folder, tuple(judged))

    @cached_property
    def upcoming(self) -> list[Settings]:
        return upcoming(self.plan, [one.result for one in self.attempts])

    @property
    def counted(self) -> list[Attempt]:
        return [one for one in self.attempts if one.objection is None]

    @cached_property
    def campaign(self) -> Campaign:
        """Of the shots that count."""
        shots = [one.shot for one in self.counted if one.shot]
        exact = [field for key, field in _WEATHER.items() if key in self.plan.varied]
        return Campaign.of(self.folder, shots, {}, {}, exact=exact)

    def highest(self, quantity: str) -> Attempt | None:
        return _highest(self.counted, quantity)

    @property
    def limit(self) -> Limit | None:
        """Only once it is confirmed."""
        if self.upcoming or not self.plan.seeks_limit:
            return None
        return bracket(self.plan, [one.result for one in self.counted])

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self._warnings()))

    def _warnings(self) -> Iterator[str]:
        plan, is_done = self.plan, not self.upcoming
        if plan.seeks_limit:
            if is_done and self.limit is None:
                lit = any(one.result.ignited for one in self.counted)
                yield (
                    "Every mixture ignited, so there is no limit within reach."
                    if lit
                    else "The starting mixture did not ignite. Check the spark, or set `start`."
                )
            return
        if flagged := [one for one in self.counted if one.result.flags]:
            numbers = ", ".join(str(one.number) for one in flagged)
            codes = ", ".join(dict.fromkeys(code for one in flagged for code in one.result.flags))
            yield f"Repeating did not cure {codes}, so flagged shots count: {numbers}."
        planned = [one for one in self.attempts if plan.includes(one.settings)]
        best = _highest(planned, "kg")
        if best is not None and best.objection:
            yield (
                f"Shot {best.number} does not count ({best.objection}), but has the highest KG. "
                "`kg` and `vent` use it, unless a conditions sheet skips it."
            )
        for series in self.campaign.series if is_done else ():
            if len(series.groups) > 1:
                yield from (flag.message for flag in series.flags if flag.code != "flagged-shot")

    def to_json(self) -> Json:
        pmax, kg, limit = self.highest("pmax"), self.highest("kg"), self.limit
        return {
            "done": not self.upcoming,
            "next": self._next_json(self.upcoming[0]) if self.upcoming else None,
            "to_come": len(self.upcoming),
            "shots": [one.to_json() for one in self.attempts],
            "pmax": json_or_null(pmax.shot.pmax if pmax and pmax.shot else None),
            "pmax_at_percent": pmax and pmax.settings.percent,
            "kg": json_or_null(kg.shot.kg if kg and kg.shot else None),
            "kg_variant": kg and kg.shot and kg.shot.kg_variant,
            "kg_at_percent": kg and kg.settings.percent,
            "limit": limit
            and {"ignited_percent": limit.ignition, "not_ignited_percent": limit.no_ignition},
            "warnings": self.warnings,
        }

    def _next_json(self, settings: Settings) -> Json:
        return {"fuel_percent": settings.percent} | self.plan.peculiar_to(settings)


def _highest(attempts: Sequence[Attempt], quantity: str) -> Attempt | None:
    values = {
        one: one.shot.results[quantity].value
        for one in attempts
        if one.shot and quantity in one.shot.results
    }
    return max(values, key=values.__getitem__, default=None)


def _analysed(
    folder: Path, entries: Sequence[Entry]
) -> tuple[dict[str, CampaignShot], dict[str, str]]:
    """As a campaign would, so that picks, the conditions sheet and the cache all apply."""
    files, own = find_files([folder]), {f"{one.name}.h5" for one in entries}
    tasks = [task for task in files.tasks if original_of(task.file) in own]
    campaign = analyze_files(replace(files, tasks=tasks), jobs=1)
    shots = {original_of(shot.file): shot for shot in campaign.shots}
    return shots, {**campaign.skipped, **campaign.failed}


def _attempt(
    plan: Plan, folder: Path, entry: Entry, shot: CampaignShot | None, trouble: str | None
) -> Attempt:
    log = _log_of(folder, entry.name)
    outcome, reason = _outcome(log)
    result = _result(plan, entry.settings, shot, log, outcome)
    if result.ignited is None and outcome in _ROUTINE:
        lack = "it is missing" if shot is None else "it gives no Pmax and dP/dt"
        reason += f" The recording cannot be used: {(trouble or lack).rstrip('.')}."
    path = folder / (shot.file if shot else f"{entry.name}.h5")
    recording = path if path.exists() else None
    return Attempt(entry.number, entry.name, outcome, reason, recording, shot, result)


def _log_of(folder: Path, name: str) -> Sequence[LogEntry]:
    """The recording holds a copy, in case the log is lost or stops short."""
    log: Sequence[LogEntry] = ()
    with suppress(InputError):
        log = read_log(folder / f"{name}.jsonl")
    if not any(one.kind == "end" for one in log):
        with suppress(InputError):
            log = max(log, read(folder / f"{name}.h5")[0].log, key=len)
    return log


def _verdicts(log: Sequence[LogEntry]) -> list[LogEntry]:
    return [one for one in log if one.kind == "reading" and "ignited" in one.data]


def _outcome(log: Sequence[LogEntry]) -> tuple[str, str]:
    ends = [one for one in log if one.kind == "end"][-1:]
    trips = [one for one in log if one.kind == "trip"][:1]
    for entry in (*ends, *trips):
        return str(entry.data.get("outcome")), entry.text
    if any(one.data["ignited"] for one in _verdicts(log)):
        return "completed", "The shot was fired and recorded. The program ended during the purge."
    return "interrupted", "The program ended before the shot was recorded."


def _result(
    plan: Plan, settings: Settings, shot: CampaignShot | None, log: Sequence[LogEntry], outcome: str
) -> Result:
    """A shot is whole once the procedure has judged its last spark, whatever happens after."""
    burns = [one for one in _verdicts(log) if one.data["ignited"]]
    spoilt = Result(settings, None)
    if plan.seeks_limit and (burns or (shot is not None and shot.ignited)):
        # Any sign of a flame counts, since a limit must err on the wide side.
        return spoilt if shot is None else Result(settings, True, flags=_mishaps(shot))
    is_whole = outcome == "misfire" or any(not one.data.get("late") for one in burns)
    peak = None if shot is None else peak_result(shot.analysis)
    if shot is None or peak is None or not is_whole:
        return spoilt
    if not (burns or shot.ignited):
        return Result(settings, False, flags=_mishaps(shot)) if peak.ignited is False else spoilt
    pressure_pa, rate = pmax_abs_pa(shot), rate_pa_s(shot)
    if pressure_pa is None or rate is None:
        return spoilt
    return Result(settings, True, pressure_pa, rate, _mishaps(shot))


def _mishaps(shot: CampaignShot) -> tuple[str, ...]:
    """The flags of the shot and of the transducers in its vessel."""
    analysis = shot.analysis
    in_vessel = [
        one
        for one in analysis.pressure.values()
        if getattr(one, "location", None) in (None, "vessel")
    ]
    codes = [flag.code for one in (analysis, *in_vessel) for flag in one.flags]
    wanted, made = analysis.conditions.mixture_wanted, analysis.conditions.mixture_made
    if wanted and made:
        allowed_percent = min(_MIXING_SHARE * wanted.fuel_percent, _MIXING_PERCENT)
        codes += ["off-mixture"] * (abs(made.fuel_percent - wanted.fuel_percent) > allowed_percent)
    return tuple(code for code in dict.fromkeys(codes) if code not in _NO_MISHAP)
