"""Analysing the files, each on its own, in as many processes as are wanted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any

from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.analysis.shot import AnalysisOptions, ShotAnalysis, analyze_recording, parse_options
from rigdaq.analysis.summary import peak_result
from rigdaq.analysis.thinning import thin
from rigdaq.campaign.sheet import Row, rows_for_shot
from rigdaq.campaign.stated import Given, as_stated, complete, overlaid
from rigdaq.core.errors import RigdaqError
from rigdaq.recording.checksum import sha256_of
from rigdaq.recording.model import Recording
from rigdaq.recording.reader import read

LEFT_OUT = "left out by the sheet"
_TRACE_POINTS = 400
_FEWEST_FOR_A_POOL = 12  # starting the processes takes as long as these files do


@dataclass(frozen=True)
class Task:
    path: Path
    file: str
    defaults: Given
    rows: Sequence[Row]

    def read(self) -> list[Recording]:
        givens = [*(overlaid(self.defaults, row.given) for row in self.rows), self.defaults]
        rate = next((given["rate"] for given in givens if given.get("rate")), None)
        return read(self.path, rate_hz=parse_options(rate=rate).rate_hz)

    def prepared(self) -> list[tuple[Recording, AnalysisOptions]]:
        """Each shot that the sheet does not skip, with the options that a campaign gives it."""
        recordings = self.read()
        givens = [self.given_for(one, is_alone=len(recordings) == 1) for one in recordings]
        pairs = zip(recordings, givens, strict=True)
        stated = [(one, complete(one, given)) for one, given in pairs if not given.get("skip")]
        return [(own.applied_to(one), own.options) for one, own in stated]

    def given_for(self, recording: Recording, *, is_alone: bool) -> Given:
        """What the options and the sheet say of one of the file's shots."""
        rows = rows_for_shot(self.rows, recording.name, is_alone=is_alone)
        return reduce(overlaid, (row.given for row in rows), self.defaults)


@dataclass
class FileResult:
    file: str
    shots: list[CampaignShot] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # shots that the sheet leaves out


def analyze_task(task: Task) -> FileResult:
    """Never raises: a fault in one file is that file's result."""
    result = FileResult(task.file)
    try:
        _analyze_file(task, result)
    except Exception as error:
        result.errors.append(_told(error))
    return result


def _told(error: Exception) -> str:
    if isinstance(error, RigdaqError):
        return str(error)
    return f"rigdaq failed on it ({type(error).__name__}: {error}). Please report this."


def _analyze_file(task: Task, result: FileResult) -> None:
    recordings, checksum = task.read(), sha256_of(task.path)
    is_alone, unused = len(recordings) == 1, list(task.rows)
    wanted = {
        name.strip().casefold() for name in parse_options(shot=task.defaults.get("shot", ())).shots
    }
    for recording in recordings:
        name = task.file if is_alone else f"{task.file}: {recording.name}"
        rows = rows_for_shot(task.rows, recording.name, is_alone=is_alone)
        unused = [row for row in unused if row not in rows]
        given = task.given_for(recording, is_alone=is_alone)
        if wanted and recording.name.casefold() not in wanted:
            continue
        if given.get("skip"):
            result.skipped.append(name)
            continue
        try:
            shot, conflicts = _analyze_shot(recording, given, name, task.file, checksum)
        except Exception as error:
            result.errors.append(_told(error) if is_alone else f"{recording.name}: {_told(error)}")
        else:
            result.shots.append(shot)
            result.warnings += conflicts
    names = ", ".join(recording.name for recording in recordings[:20])
    result.warnings += [
        f"The sheet's {row.place} names the shot {row.shot!r}, but the file holds {names}."
        for row in unused
    ]


def _analyze_shot(
    recording: Recording, given: Given, name: str, file: str, checksum: str
) -> tuple[CampaignShot, tuple[str, ...]]:
    stated = complete(recording, given)
    analysis = analyze_recording(stated.applied_to(recording), stated.options)
    peak = peak_result(analysis)
    curve = peak.curve if peak is not None and analysis.ignited else None
    shot = CampaignShot(
        name,
        file,
        _without_curves(analysis),
        stated.setup_after(analysis),
        checksum,
        " ".join(filter(None, (recording.conditions.note, given.get("note")))) or None,
        thin(curve.times_s, curve.gauge_pa, _TRACE_POINTS) if curve else None,
        as_stated=as_stated(recording, given),
    )
    return shot, stated.conflicts


def _without_curves(shot: ShotAnalysis) -> ShotAnalysis:
    pressure: Any = {name: replace(one, curve=None) for name, one in shot.pressure.items()}
    vented = shot.vented and replace(shot.vented, pressure=pressure)
    automatic = shot.automatic and _without_curves(shot.automatic)
    return replace(shot, pressure=pressure, vented=vented, automatic=automatic)


def run_tasks(
    tasks: Sequence[Task], jobs: int | None, work: Callable[[Task], FileResult] = analyze_task
) -> Iterator[FileResult]:
    """Yield each file's result as it comes. A file that kills its process fails alone."""
    if jobs == 1 or len(tasks) < (2 if jobs else _FEWEST_FOR_A_POOL):
        yield from map(work, tasks)
        return
    from concurrent.futures.process import BrokenProcessPool

    from joblib import cpu_count

    jobs = max(2, min(jobs or cpu_count(only_physical_cores=True), len(tasks)))
    waiting = {task.file: task for task in tasks}
    is_suspect = False  # after a death, the first waiting file is tried by itself
    while waiting:
        batch = list(waiting.values())[: 1 if is_suspect else None]
        try:
            for result in _in_pool(batch, jobs, work):
                del waiting[result.file]
                yield result
        except BrokenProcessPool:
            if is_suspect:
                del waiting[batch[0].file]
                reason = "Its analysis ended the process: it is damaged, or memory ran out."
                yield FileResult(batch[0].file, errors=[reason])
        is_suspect = not is_suspect


def _in_pool(
    tasks: Sequence[Task], jobs: int, work: Callable[[Task], FileResult]
) -> Iterator[FileResult]:
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    results: Iterator[FileResult] = pool(delayed(work)(task) for task in tasks)
    return results
