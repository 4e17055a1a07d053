"""`rigdaq view`: recordings in a browser."""

import os
import sys
import threading
import webbrowser
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rigdaq.analysis.options import AnalysisOptions, TypedOptions, parse_options
from rigdaq.cli import analyze
from rigdaq.cli.options import mixture_options
from rigdaq.cli.output import warn
from rigdaq.core.errors import InputError

if TYPE_CHECKING:
    from rigdaq.campaign.work import Task
    from rigdaq.recording.model import Recording
    from rigdaq.viewer.opened import OpenFile, Prepared


@click.command("view")
@click.argument("paths", nargs=-1, required=True, type=Path, metavar="PATH...")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    help="Port on this computer; by default any free one.",
)
@click.option("--recursive", is_flag=True, help="Take the files of subfolders too.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@mixture_options(required=False)
def command(
    paths: Sequence[Path], port: int, recursive: bool, no_browser: bool, **typed: Any
) -> None:
    """Look closely at the shots in files or folders, and correct their picks.

    Your choices are saved beside each recording, in FILE.picks.toml, where analyze, campaign and
    kg find them. The recording never changes. The page asks for whatever a file lacks.
    """
    from rigdaq.viewer.library import Library
    from rigdaq.viewer.server import serve
    from rigdaq.web.serving import listen

    files = _files(paths, recursive, typed)
    with listen(port) as listener:
        serve(Library(files), listener, partial(_announce, in_browser=not no_browser))


def _files(paths: Sequence[Path], recursive: bool, typed: dict[str, Any]) -> list["OpenFile"]:
    """A file is analysed as `analyze` would, and a folder as `campaign` would, with its sheet."""
    from rigdaq.campaign import find_files
    from rigdaq.viewer.opened import OpenFile

    options = parse_options(**typed)
    if options.picks_path and (len(paths) > 1 or paths[0].is_dir()):
        raise InputError("--picks names the side file of one recording. Give one file with it.")
    files: dict[Path, OpenFile] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no file or folder {path}. Check its name.")
        if not path.is_dir():
            read = partial(_as_given, path, options)
            files.setdefault(path.resolve(), OpenFile(path, path.name, read, options.picks_path))
            continue
        if options.shots:
            raise InputError(
                f"--shot names a shot of a file, and {path} is a folder. Give the file."
            )
        mixture = typed["mixture"]
        shared = {key: value for key, value in typed.items() if key != "mixture"}
        if mixture is not None:
            shared |= {"fuel": mixture.fuel, "percent": mixture.fuel_percent}
        found = find_files([path], recursive=recursive, **shared)
        for warning in found.warnings:
            warn(warning)
        for task in found.tasks:
            opened = OpenFile(task.path, task.file, partial(_by_sheet, task), None)
            files.setdefault(task.path.resolve(), opened)
    if not files:
        deeper = "" if recursive else " For its subfolders, add --recursive."
        raise InputError(f"There is no recording in {paths[0]}.{deeper}")
    return list(files.values())


def _as_given(path: Path, options: AnalysisOptions) -> "Prepared":
    from rigdaq.recording.reader import choose_shots, read

    recordings = read(path, rate_hz=options.rate_hz)
    chosen = {one.name for one in choose_shots(recordings, options.shots)}
    return [(one, options if one.name in chosen else None) for one in recordings]


def _by_sheet(task: "Task") -> "Prepared":
    from rigdaq.campaign.stated import complete

    recordings = task.read()
    prepared: list[tuple[Recording, AnalysisOptions | None]] = []
    for one in recordings:
        given = task.given_for(one, is_alone=len(recordings) == 1)
        stated = None if given.get("skip") else complete(one, given)
        prepared.append((stated.applied_to(one), stated.options) if stated else (one, None))
    return prepared


def _announce(url: str, *, in_browser: bool) -> None:
    click.echo(url)
    click.echo("Open this address in a browser on this computer. Ctrl-C ends the viewer.", err=True)
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if in_browser and has_screen and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


# Those of the analysis itself, and not of what `analyze` writes.
_SHARED = {*TypedOptions.__annotations__} - {"no_picks", "mixture"}
command.params += [option for option in analyze.command.params if option.name in _SHARED]
