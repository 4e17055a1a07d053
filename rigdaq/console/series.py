"""A series as the console shows it. It is made between runs, so that a beat has only to draw it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import fmean

from rigdaq.procedures.outcome import RunResult
from rigdaq.procedures.panel import Panel
from rigdaq.procedures.plan import ShotPlan
from rigdaq.report import series_tables
from rigdaq.report.series import PAGE, write_series
from rigdaq.series.progress import Attempt, Progress
from rigdaq.series.record import Entry
from rigdaq.series.runner import SeriesRun
from rigdaq.station import Station

_DONE_SHOWN, _TO_COME_SHOWN = 7, 4
_MARGIN = 0.06  # of the curve's width and height


@dataclass(frozen=True)
class Curve:
    """KG against concentration, in shares of the plot's width and height."""

    name: str
    percents: tuple[float, float]  # the leanest and the richest
    highest: float
    shots: tuple[tuple[float, float, bool], ...]  # and whether it ignited
    means: tuple[tuple[tuple[float, float], ...], ...]  # a line for each of the other settings
    next_x: float | None


@dataclass(frozen=True)
class Board:
    overview: str
    chips: tuple[tuple[str, str, str], ...]  # each shot's text, state and longer account
    results: tuple[tuple[str, str], ...]
    alert: str | None  # why the last shot calls for a look at the rig
    warnings: tuple[str, ...]
    curve: Curve | None
    next: Entry | None
    has_report: bool


class ConsoleSeries:
    def __init__(self, series: SeriesRun) -> None:
        self._series = series
        self.board = self._board(series.progress())

    def plan_of_next(self, operator: str) -> ShotPlan | None:
        entry = self.board.next
        return None if entry is None else self._series.shot_plan(entry.settings, operator)

    def fire(self, entry: Entry, operator: str, station: Station, panel: Panel) -> RunResult:
        return self._series.fire(entry, operator, station, panel)

    def catch_up(self) -> None:
        """After a run. If the folder cannot be read, no shot is offered, lest one be doubled."""
        self.board = replace(self.board, next=None, alert="The series' folder could not be read.")
        progress = self._series.progress()
        try:
            if progress.attempts:
                write_series(progress, self._series.rig)
        finally:
            self.board = self._board(progress)

    def _board(self, progress: Progress) -> Board:
        series, to_come, last = self._series, progress.upcoming, progress.attempts[-1:]
        stopped = [f"Shot {one.number}: {one.reason}" for one in last if one.stops_the_series]
        return Board(
            series_tables.overview(progress),
            tuple(_chips(progress)),
            tuple(series_tables.headline(progress)),
            next(iter(stopped), None),
            (*filter(None, [series.notice]), *progress.warnings),
            _curve(progress),
            series.next_entry(to_come[0]) if to_come else None,
            (series.folder / PAGE).is_file(),
        )


def _chips(progress: Progress) -> Iterator[tuple[str, str, str]]:
    done, to_come = progress.attempts, progress.upcoming
    if len(done) > _DONE_SHOWN:
        yield f"{len(done) - _DONE_SHOWN} more", "more", "Earlier shots are in the report."
    for one in done[-_DONE_SHOWN:]:
        mark, state = ("✗", "aside") if one.objection else ("✓", "done")
        yield f"{mark} {one.settings.percent:.4g}", state, series_tables.attempt_sentence(one)
    for index, settings in enumerate(to_come[:_TO_COME_SHOWN]):
        yield f"{settings.percent:.4g}", "to-come" if index else "next", str(settings)
    if len(to_come) > _TO_COME_SHOWN:
        yield f"{len(to_come) - _TO_COME_SHOWN} more", "more", "More shots follow."


def _kg(attempt: Attempt) -> float | None:
    if attempt.shot is not None and attempt.shot.kg is not None:
        return attempt.shot.kg.value
    return 0.0 if attempt.result.ignited is False else None


def _curve(progress: Progress) -> Curve | None:
    best, to_come = progress.highest("kg"), progress.upcoming
    if best is None or best.shot is None or not (highest := _kg(best)):
        return None
    percents = [one.percent for one in (*series_tables.by_setting(progress), *to_come)]
    leanest, richest = min(percents), max(percents)

    def x(percent: float) -> float:
        share = (percent - leanest) / (richest - leanest) if richest > leanest else 0.5
        return _MARGIN + (1 - 2 * _MARGIN) * share

    shots: list[tuple[float, float, bool]] = []
    lines: dict[object, list[tuple[float, float]]] = {}
    for settings, attempts in series_tables.by_setting(progress).items():
        if heights := [(1 - _MARGIN) * kg / highest for kg in map(_kg, attempts) if kg is not None]:
            shots += [(x(settings.percent), height, height > 0) for height in heights]
            lines.setdefault(settings.at(0), []).append((x(settings.percent), fmean(heights)))
    means = tuple(map(tuple, lines.values()))
    next_x = x(to_come[0].percent) if to_come else None
    return Curve(best.shot.kg_variant, (leanest, richest), highest, tuple(shots), means, next_x)
