"""`rigdaq campaign`: a folder of shots."""

from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rigdaq.cli import analyze
from rigdaq.cli.options import figure_options, force_option, json_option
from rigdaq.cli.output import print_json
from rigdaq.core.files import is_replacing

if TYPE_CHECKING:
    from rigdaq.report.paper import Paper

PATH = click.Path(path_type=Path)
_OPTIONS = (
    click.option("--conditions", type=PATH, help="The conditions sheet, if not among the shots."),
    click.option("--recursive", is_flag=True, help="Take the files of subfolders too."),
    click.option("--jobs", type=int, metavar="N", help="Processes; by default one for each core."),
    click.option("--cache/--no-cache", default=True, help="Reuse the results of unchanged files."),
    json_option,
    force_option,
    click.option(
        "--figure-format",
        type=click.Choice(["svg", "pdf", "png"], case_sensitive=False),
        help="Also save each figure, in OUT/figures.",
    ),
    figure_options,
    click.option("--fuel", help="The fuel of every shot."),
    click.option("--percent", type=float, help="Its vol%, if all the shots are repeats."),
    click.option("--phi", type=float, help="Equivalence ratio, instead of --percent."),
)
# The options of `analyze` that make no sense for a whole folder.
_NOT_SHARED = (
    "files", "report", "figures", "picks", "diluent", "diluent_percent", "shot", "details",
)  # fmt: skip


def campaign_options(command: Any) -> Callable[..., None]:
    """Add the options that `campaign` and `kg` share, those of `analyze` among them."""
    for option in reversed(_OPTIONS):
        command = option(command)
    own = command.__click_params__  # last first
    taken = {*_NOT_SHARED, *(option.name for option in own)}
    own[:0] = [option for option in reversed(analyze.command.params) if option.name not in taken]
    decorated: Callable[..., None] = command
    return decorated


def figure_kind(figure_format: str | None, paper: "Paper") -> str | None:
    """Any option for saved figures asks for them."""
    from rigdaq.report.paper import AS_DRAWN

    return figure_format or (None if paper == AS_DRAWN else "pdf")


@click.command("campaign")
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--out", type=PATH, help="Folder for the report and table; by default a new one.")
@campaign_options
def command(
    folder: Path,
    out: Path | None,
    figure_format: str | None,
    paper: "Paper",
    as_json: bool,
    **options: Any,
) -> None:
    """Analyse the shots in DIR, group the repeats, and write one report and one table.

    What a file does not state comes from a conditions sheet (CSV or Excel, with a column `file`),
    and then from the options. With --json and no --out, no report is written. A second run
    analyses only what is new or changed.
    """
    from rigdaq.campaign import analyze_campaign
    from rigdaq.cli.campaign_view import progress_bar, show_campaign, show_problems
    from rigdaq.report.campaign import TABLE, check_outputs, write_campaign

    figure_format = figure_kind(figure_format, paper)
    if out is None and (figure_format or not as_json):
        names = (Path("rigdaq-campaign" + f"-{number}" * (number > 1)) for number in count(1))
        out = next(path for path in names if is_replacing() or not path.exists())
    if out is not None:
        check_outputs(out)
    with progress_bar() as progress:
        campaign = analyze_campaign(folder, progress=progress, **options)
    if as_json:
        print_json(campaign.to_json())
    else:
        show_campaign(campaign)
    show_problems(campaign)
    if out is not None:
        page = write_campaign(campaign, out, figure_format, paper)
        click.echo(f"Report: {page}\nTable: {out / TABLE}", err=True)
