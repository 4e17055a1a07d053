"""A series in the terminal."""

from pathlib import Path

from rich.console import Console

from rigdaq.cli.table_view import show_table
from rigdaq.recording.plain_text import printable
from rigdaq.report import series_tables
from rigdaq.series.progress import Attempt, Progress


def show_attempt(console: Console, attempt: Attempt) -> None:
    style = "yellow" if attempt.objection else "green"
    console.print(printable(series_tables.attempt_sentence(attempt)), style=style, end="\n\n")


def show_progress(
    console: Console, progress: Progress, stopped: str | None, page: Path | None, *, in_full: bool
) -> None:
    console.print(printable(series_tables.overview(progress)), style="bold")
    if in_full:
        show_table(console, series_tables.setting_table(progress))
        console.print()
        for name, text in series_tables.headline(progress):
            console.print(printable(f"{name}: {text}"))
    for warning in progress.warnings:
        console.print(printable(warning), style="yellow")
    if stopped:
        console.print(printable(f"Stopped. {stopped}"), style="bold red")
    if progress.upcoming:
        console.print(printable(f"Next: {progress.upcoming[0]}. The same command goes on."))
    if page is not None:
        console.print(f"Report: {page}", soft_wrap=True)
