"""From files and folders to a campaign."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Real
from pathlib import Path, PurePosixPath
from typing import Any

from rigdaq.analysis.campaign.result import Campaign
from rigdaq.analysis.options import parse_options
from rigdaq.analysis.shot import analyze
from rigdaq.analysis.summary import each_once
from rigdaq.campaign.cache import Cache
from rigdaq.campaign.folder import SUBFOLDER, Contents, entries_of, sort_files
from rigdaq.campaign.sheet import Row, fuel_warnings, read_sheet
from rigdaq.campaign.stated import Given, understand
from rigdaq.campaign.work import LEFT_OUT, FileResult, Task, analyze_task, run_tasks
from rigdaq.core.errors import InputError

Place = str | os.PathLike[str]
Progress = Callable[[int, int], None]

_OWN_TYPES: dict[str, tuple[tuple[type, ...], str]] = {
    "fuel": ((str,), 'a name, as in "methane"'),
    "percent": ((int, float), "a number"),
    "phi": ((int, float), "a number"),
    "jobs": ((int,), "a whole number"),
    "recursive": ((bool, int), "True or False"),
    "cache": ((bool, int), "True or False"),
}
_MOST_LISTED = 10  # files or warnings in one error, so that it fits a screen


@dataclass(frozen=True)
class Files:
    root: Path  # the folder that holds them all
    tasks: list[Task]  # one for each file of shots, with what its sheet says of it
    skipped: dict[str, str]
    warnings: list[str]
    sheet: Path | None


def analyze_campaign(
    folder: Place,
    *,
    conditions: Place | None = None,
    recursive: bool = False,
    jobs: int | None = None,
    cache: bool = True,
    progress: Progress | None = None,
    fuel: str | None = None,
    percent: float | None = None,
    phi: float | None = None,
    **options: Any,
) -> Campaign:
    """Analyse every shot in a folder, as `rigdaq campaign` does, but write no report.

    conditions: the conditions sheet; by default one is looked for in the folder.
    recursive: take the files of subfolders too.
    jobs: the number of processes; by default one for each core.
    cache: False analyses every file afresh, and stores nothing.
    progress: called with the number of files done and the number in all.
    fuel, and percent or phi: the mixture, where it is the same throughout.

    The other options are those of `analyze`, and hold wherever the file and the sheet are silent.
    One marked * also takes a list. Bad input raises InputError.
    """
    if not _as_path(folder, "folder").is_dir():
        raise InputError(f"{folder} is not a folder. Name the folder that holds the recordings.")
    options |= {"fuel": fuel, "percent": percent, "phi": phi, "progress": progress}
    return analyze_paths(
        [folder], conditions=conditions, recursive=recursive, jobs=jobs, cache=cache, **options
    )


if analyze_campaign.__doc__ and analyze.__doc__:  # so that help() lists them all
    analyze_campaign.__doc__ += "\n" + analyze.__doc__.rpartition("\n\n")[2]


def analyze_paths(
    paths: Sequence[Place],
    *,
    conditions: Place | None = None,
    recursive: bool = False,
    jobs: int | None = None,
    cache: bool = True,
    progress: Progress | None = None,
    **options: Any,
) -> Campaign:
    """One campaign of several folders and files. Each folder may have a sheet of its own."""
    _check_types({"jobs": jobs, "cache": cache}, progress)
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {jobs}.")
    files = find_files(paths, conditions=conditions, recursive=recursive, **options)
    campaign = analyze_files(files, jobs, cache=cache, progress=progress)
    if not campaign.shots:
        why = _why_nothing(files.root, campaign.failed, campaign.skipped)
        raise InputError("\n  ".join([why, *campaign.warnings[:_MOST_LISTED]]))
    return campaign


def analyze_files(
    files: Files, jobs: int | None, *, cache: bool = True, progress: Progress | None = None
) -> Campaign:
    kept = Cache.of_user(files.tasks[0].defaults) if cache and files.tasks else None
    by_file, reused = _results(files.tasks, jobs, kept, progress)
    skipped = dict(files.skipped)
    results = list(_without_recovered_originals(by_file, skipped))
    shots = [shot for result in results for shot in result.shots]
    failed = {one.file: " ".join(dict.fromkeys(one.errors)) for one in results if one.errors}
    skipped |= {name: LEFT_OUT for one in results for name in one.skipped}
    told = each_once(((one.file, text) for one in results for text in one.warnings), most=3)
    campaign = Campaign.of(files.root, shots, failed, skipped, [*files.warnings, *told])
    return replace(campaign, sheet=files.sheet, reused=reused)


def find_files(
    paths: Sequence[Place],
    *,
    conditions: Place | None = None,
    recursive: bool = False,
    **options: Any,
) -> Files:
    """List the recordings and read the sheets. No recording is opened."""
    _check_types(options | {"recursive": recursive})
    parse_options(**{key: value for key, value in options.items() if key not in _OWN_TYPES})
    defaults = {key: value for key, value in options.items() if value is not None}
    understand(defaults)
    sheet = None if conditions is None else _as_path(conditions, "conditions")
    root, sources = _sources([_as_path(path, "a path") for path in paths], sheet, recursive)
    tasks: list[Task] = []
    skipped: dict[str, str] = {}
    warnings: list[str] = []
    for contents in sources:
        rows = _sheet_rows(contents, defaults, warnings)
        within = PurePosixPath(contents.folder.relative_to(root).as_posix())
        skipped |= {str(within / file): kind for file, kind in contents.skipped.items()}
        tasks += [
            Task(contents.folder / file, str(within / file), defaults, rows.get(file, ()))
            for file in contents.shots
        ]
    sheet = next((contents.sheet for contents in sources if contents.sheet), None)
    return Files(root, tasks, skipped, list(dict.fromkeys(warnings)), sheet)


def _check_types(options: Given, progress: object = None) -> None:
    for name, (types, wanted) in _OWN_TYPES.items():
        value = options.get(name)
        is_number = isinstance(value, Real) and float in types  # numpy's too
        if value is not None and not (is_number or isinstance(value, types)):
            raise InputError(f"{name} takes {wanted}, not {value!r}.")
    if progress is not None and not callable(progress):
        raise InputError(f"progress takes a function of two numbers, not {progress!r}.")


def _as_path(place: object, name: str) -> Path:
    if not isinstance(place, str | os.PathLike):
        raise InputError(f"{name} takes a path, not {type(place).__name__}.")
    return Path(place)


def _sources(
    paths: Sequence[Path], sheet: Path | None, recursive: bool
) -> tuple[Path, list[Contents]]:
    """The folder that holds them all, and each set of files that shares a sheet."""
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no file or folder {path}. Check its name.")
    root, paths = _under_one_root(paths)
    listed = {path: entries_of(path, recursive=recursive) for path in paths if path.is_dir()}
    taken: set[Path] = set()
    sets: dict[Path, list[Path]] = {}
    for folder, entries in [*listed.items(), (root, [one for one in paths if one not in listed])]:
        fresh = [one for one in dict.fromkeys(entries) if one not in taken and one not in listed]
        taken.update(fresh)
        sets.setdefault(root if sheet else folder, []).extend(fresh)
    return root, [sort_files(folder, own, sheet) for folder, own in sets.items()]


def _under_one_root(paths: Sequence[Path]) -> tuple[Path, list[Path]]:
    if len(paths) > 1:
        paths = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (keeps links)
    folders = [path if path.is_dir() else path.parent for path in paths]
    try:
        return Path(os.path.commonpath(folders)), list(paths)
    except ValueError as error:
        raise InputError("Name some files or folders, all on one drive.") from error


def _sheet_rows(contents: Contents, defaults: Given, warnings: list[str]) -> dict[str, list[Row]]:
    """Each file's rows. A file that the sheet skips moves to the skipped ones, unread."""
    if contents.sheet is None:
        warnings += fuel_warnings(defaults)
        return {}
    sheet = read_sheet(contents.sheet, defaults)
    rows, unmatched = sheet.rows_by_file(contents.shots)
    for file, own in rows.items():
        if any(row.shot is None and row.given.get("skip") for row in own):
            contents.skipped[file] = LEFT_OUT
    contents.shots = [file for file in contents.shots if file not in contents.skipped]
    warnings += sheet.warnings
    if unmatched:
        named = ", ".join(f"{row.file!r} ({row.place})" for row in unmatched)
        warnings.append(f"These rows of {sheet.path.name} match no recording: {named}.")
    for file in contents.shots:
        if file not in rows and (original := original_of(file)) in rows:
            rows[file] = rows[original]
    return rows


def _results(
    tasks: Sequence[Task], jobs: int | None, cache: Cache | None, progress: Progress | None
) -> tuple[dict[str, FileResult], int]:
    """Each file's result, in the order of the tasks, and how many came from the cache."""
    kept = {task.file: result for task in tasks if cache and (result := cache.get(task))}
    waiting = [task for task in tasks if task.file not in kept]
    fresh = run_tasks(waiting, jobs, cache.analyze if cache else analyze_task)
    found = {}
    for done, result in enumerate(chain(kept.values(), fresh), 1):
        found[result.file] = result
        if progress is not None:
            progress(done, len(tasks))
    if cache and waiting:
        cache.prune()
    return {task.file: found[task.file] for task in tasks}, len(kept)


def original_of(file: str) -> str:
    path = PurePosixPath(file)
    return str(path.with_name(path.name.replace("-recovered.h5", ".h5")))


def _without_recovered_originals(
    by_file: dict[str, FileResult], skipped: dict[str, str]
) -> Iterator[FileResult]:
    """A recovered copy holds all that can be read of its original, so it stands for both."""
    copies = {original_of(file): one for file, one in by_file.items() if original_of(file) != file}
    for file, result in by_file.items():
        copy = copies.get(file)
        if copy is not None and copy.shots and _are_one_shot(copy, result):
            skipped[file] = f"the original of {copy.file}"
        else:
            yield result


def _are_one_shot(copy: FileResult, original: FileResult) -> bool:
    conditions = copy.shots[0].analysis.conditions
    return all(shot.analysis.conditions == conditions for shot in original.shots)


def _why_nothing(folder: Path, failed: Mapping[str, str], skipped: Mapping[str, str]) -> str:
    if failed:
        lines = [f"{file}: {error}" for file, error in list(failed.items())[:_MOST_LISTED]]
        more = [f"and {len(failed) - _MOST_LISTED} more."] * (len(failed) > _MOST_LISTED)
        return "\n  ".join([f"No file in {folder} could be analysed:", *lines, *more])
    below = " Give --recursive to look in its subfolders." * (SUBFOLDER in skipped.values())
    return f"{folder} holds no recording.{below or ' Name the folder that holds them.'}"
