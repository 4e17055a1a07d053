"""`rigdaq campaign`: a folder of shots."""

from itertools import count
from pathlib import Path
from typing import Any

import click

from rigdaq.cli import analyze
from rigdaq.cli.options import json_option
from rigdaq.cli.output import print_json

_PATH = click.Path(path_type=Path)
# The options of `analyze` that make no sense for a whole folder, or that have a form of their own.
_NOT_SHARED = (
    "files", "report", "figures", "picks", "fuel", "percent", "phi", "diluent", "diluent_percent",
    "shot", "details", "force", "figure_width", "figure_unit", "figure_limits", "figure_label",
    "figure_data",
)  # fmt: skip


@click.command("campaign")
@click.argument("folder", metavar="DIR", type=_PATH)
@click.option("--out", type=_PATH, help="Folder for the report and table; by default a new one.")
@click.option("--conditions", type=_PATH, help="The conditions sheet, if it is not in DIR.")
@click.option("--recursive", is_flag=True, help="Take the files of subfolders too.")
@click.option("--jobs", type=int, metavar="N", help="Processes; by default one for each core.")
@click.option(
    "--figure-format",
    type=click.Choice(["svg", "pdf", "png"], case_sensitive=False),
    help="Also save each figure, in OUT/figures.",
)
@json_option
@click.option("--fuel", help="The fuel of every shot.")
@click.option("--percent", type=float, help="Its vol%, if all the shots are repeats.")
@click.option("--phi", type=float, help="Equivalence ratio, instead of --percent.")
def command(
    folder: Path, out: Path | None, figure_format: str | None, as_json: bool, **options: Any
) -> None:
    """Analyse the shots in DIR, group the repeats, and write one report and one table.

    What a file does not state comes from a conditions sheet (CSV or Excel, with a column `file`),
    and then from the options. With --json and no --out, no file is written.
    """
    from rigdaq.campaign import analyze_campaign
    from rigdaq.cli.campaign_view import progress_bar, show_campaign, show_problems
    from rigdaq.report.campaign import TABLE, check_outputs, write_campaign

    if out is None and (figure_format or not as_json):
        names = (Path("rigdaq-campaign" + f"-{number}" * (number > 1)) for number in count(1))
        out = next(path for path in names if not path.exists())
    if out is not None:
        check_outputs(out, figure_format)
    with progress_bar() as progress:
        campaign = analyze_campaign(folder, progress=progress, **options)
    if as_json:
        print_json(campaign.to_json())
    else:
        show_campaign(campaign)
    show_problems(campaign)
    if out is not None:
        page = write_campaign(campaign, out, figure_format)
        click.echo(f"Report: {page}\nTable: {out / TABLE}", err=True)


_taken = {*_NOT_SHARED, *(option.name for option in command.params)}
command.params += [option for option in analyze.command.params if option.name not in _taken]
