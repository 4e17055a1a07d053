"""`rigdaq kg`: the table that the modified KG method needs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rigdaq.cli.campaign import PATH, campaign_options, figure_kind
from rigdaq.cli.output import print_json, terminal
from rigdaq.core.errors import InputError

if TYPE_CHECKING:
    from rigdaq.report.paper import Paper


@click.command("kg")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...", type=PATH)
@click.option("--out", type=PATH, help="Folder for a report and a table; by default none.")
@campaign_options
def command(
    paths: Sequence[Path],
    out: Path | None,
    figure_format: str | None,
    paper: "Paper",
    as_json: bool,
    **options: Any,
) -> None:
    """Give KG20 or KGV, KG(0.5) and Pmax for each gas and vessel, beside published values.

    PATH is a recording or a folder of them, read as by `campaign`. Each value is the highest
    single shot, at its own worst mixture. `vent --from-shot` takes the same values.
    """
    from rigdaq.analysis.campaign.kg import kg_table
    from rigdaq.analysis.campaign.shot import NO_MIXTURE
    from rigdaq.campaign import analyze_paths
    from rigdaq.cli.campaign_view import progress_bar, show_problems
    from rigdaq.cli.table_view import show_table
    from rigdaq.recording.plain_text import printable
    from rigdaq.report import kg
    from rigdaq.report.campaign import check_outputs

    figure_format = figure_kind(figure_format, paper)
    if out is not None:
        check_outputs(out, (kg.PAGE, kg.TABLE))
    elif figure_format:
        raise InputError("The figures need a folder. Give one with --out.")
    with progress_bar() as progress:
        campaign = analyze_paths(paths, progress=progress, **options)
    table = kg_table(campaign.shots)
    # Shots of no stated mixture join no group, but they have a row here, with its own flag.
    told = tuple(warning for warning in campaign.warnings if NO_MIXTURE not in warning)
    show_problems(campaign := replace(campaign, warnings=told))
    if not table.rows:
        lacks_volume = any("volume" in why for why in table.unused.values())
        cure = "Give it, as in --volume 20L." if lacks_volume else "Give closed-vessel shots."
        raise InputError(printable(" ".join([*kg.unused_sentences(table), cure])))
    if as_json:
        print_json(table.to_json() | campaign.problems_json())
    else:
        console = terminal()
        show_table(console, kg.result_table(table))
        for sentence in kg.remarks(table):
            console.print(printable(sentence), style="yellow")
        show_table(console, kg.published_table(table))
        for sentence in kg.unused_sentences(table):
            console.print(printable(sentence), style="dim")
    if out is not None:
        page = kg.write_kg(table, campaign, out, figure_format, paper)
        click.echo(f"Report: {page}\nTable: {out / kg.TABLE}", err=True)
