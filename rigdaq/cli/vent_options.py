"""The options that `vent` and `vent-evidence` share."""

from collections.abc import Callable
from pathlib import Path

import click

from rigdaq.analysis.venting.methods import all_methods

method_option = click.option(
    "--method",
    multiple=True,
    metavar="NAME",
    help=f"Only this method; may be repeated. One of {', '.join(all_methods())}.",
)
plot_option = click.option(
    "--plot", type=click.Path(path_type=Path), help="Save Pred against K as .svg, .pdf or .png."
)
report_option = click.option(
    "--report", type=click.Path(path_type=Path), help="Write an HTML page."
)


def shot_options(command: Callable[..., None]) -> Callable[..., None]:
    volume = click.option("--shot-volume", metavar="V", help="Their vessel, if files do not say.")
    unit = click.option("--shot-unit", metavar="UNIT", help="Their unit, if files do not say.")
    return volume(unit(command))


def show_saved(*paths: Path | None) -> None:
    for path in filter(None, paths):
        click.echo(f"Wrote {path}", err=True)
