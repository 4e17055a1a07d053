"""A campaign in the terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from rigdaq.analysis.campaign import Campaign
from rigdaq.campaign.folder import SUBFOLDER
from rigdaq.cli.output import terminal, warn
from rigdaq.cli.table_view import show_table
from rigdaq.recording.plain_text import printable
from rigdaq.report import campaign_tables

_MOST_SHOTS_LISTED = 40


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    columns = "Analysing", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    console = terminal(stderr=True)
    with Progress(*columns, console=console, refresh_per_second=2, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None, visible=False)
        yield lambda done, total: bar.update(task, completed=done, total=total, visible=True)


def show_campaign(campaign: Campaign) -> None:
    console = terminal()
    console.print(printable(campaign_tables.overview(campaign)), style="bold")
    if len(campaign.shots) <= _MOST_SHOTS_LISTED:
        show_table(console, campaign_tables.shot_table(campaign))
    show_table(console, campaign_tables.group_table(campaign))
    for sentence in campaign_tables.group_warnings(campaign):
        console.print(printable(sentence), style="yellow")
    show_table(console, campaign_tables.mean_speed_table(campaign))
    show_table(console, campaign_tables.overruled_table(campaign))
    for series in campaign_tables.varied_series(campaign):
        console.print(f"\nSeries: {printable(str(series.setup))}", style="bold")
        for name, text in campaign_tables.series_facts(series):
            console.print(f"  {name}: {text}")
        for flag in series.flags:
            console.print(f"  {flag.message}", style="yellow")


def show_problems(campaign: Campaign) -> None:
    if campaign.reused:
        click.echo(f"Unchanged, and not analysed again: {campaign.reused} files.", err=True)
    for warning in campaign.warnings:
        warn(printable(warning))
    if folders := [name for name, kind in campaign.skipped.items() if kind == SUBFOLDER]:
        warn(printable(f"Subfolders are read only with --recursive: {', '.join(folders[:5])}."))
    for file, error in campaign.failed.items():
        click.echo(printable(f"Failed: {file}: {error}"), err=True)
