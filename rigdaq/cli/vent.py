"""`rigdaq vent`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rigdaq.analysis.venting import size_vent
from rigdaq.analysis.venting.methods import all_quantities
from rigdaq.cli.options import figure_options, force_option, json_option
from rigdaq.cli.output import print_json, warn
from rigdaq.cli.vent_options import (
    method_option,
    plot_option,
    report_option,
    shot_options,
    show_saved,
)
from rigdaq.report.paper import Paper
from rigdaq.report.vent import check_outputs, write_comparison


def _constant_options(function: Callable[..., None]) -> Callable[..., None]:
    """One option for each constant that a method declares."""
    for _, quantity in sorted(all_quantities().items(), reverse=True):
        unit = f", {quantity.unit}" if quantity.unit and not quantity.parse else ""
        text = f"{quantity.label[0].upper()}{quantity.label[1:]}{unit}. {quantity.help}"
        metavar = "QUANTITY" if quantity.parse else "N"
        function = click.option(quantity.option, metavar=metavar, help=text.strip())(function)
    return function


@click.command()
@click.option("--volume", required=True, metavar="V", help="Of the enclosure, as in 10m3.")
@click.option("--pred", metavar="P", help="The pressure it may reach: find the vent area.")
@click.option("--area", multiple=True, metavar="A", help="Find the pressure. Repeat for each vent.")
@method_option
@click.option("--fuel", metavar="NAME", help="A gas, a blend, town-gas or acetone.")
@click.option("--percent", type=float, help="Fuel in vol%. Default: full strength.")
@click.option("--phi", type=float, help="Equivalence ratio, instead of --percent.")
@click.option("--diluent", metavar="NAME", help="nitrogen, carbon-dioxide or argon.")
@click.option("--diluent-percent", type=float, default=0.0, help="Diluent in vol%.")
@click.option(
    "--from-shot",
    multiple=True,
    metavar="FILE|DIR",
    help="Take KG, Pmax and the burning velocity from closed shots. May be repeated.",
)
@shot_options
@click.option("--pstat", metavar="P", help="Where the cover opens; 0barg for an open vent.")
@click.option("--cover-mass", multiple=True, metavar="N", help="In kg/m2; for all vents, or each.")
@click.option("--hinged", is_flag=True, help="The cover swings open on a hinge.")
@click.option("--vents", type=int, help="Share the area among this many equal vents.")
@click.option("--duct", metavar="LENGTH", help="Length of the vent duct.")
@click.option("--duct-diameter", metavar="LENGTH", help="Default: that of the vent.")
@click.option("--ignition", metavar="rear|central", help="Rear is the end far from the vent.")
@click.option("--shape", metavar="sphere|cube|cylinder|box", help="Default: cube, or box by --ld.")
@click.option("--ld", metavar="N", help="Length over diameter or width.")
@click.option("--surface", metavar="A", help="Inner surface. Default: from the shape.")
@click.option("--cross-section", metavar="A", help="In the vent's plane. Default: from the shape.")
@click.option("--hydraulic-diameter", metavar="LENGTH", help="Default: from the shape.")
@click.option("--obstacles", metavar="A", help="The surface of all obstacles inside.")
@click.option("--initial", metavar="P", help="Pressure before ignition. Default: 1 atm.")
@click.option("--fill-fraction", metavar="X", help="The share that a stoichiometric mix can fill.")
@_constant_options
@click.option("--details", is_flag=True, help="Show every answer, limit and note.")
@plot_option
@report_option
@json_option
@figure_options
@force_option
def command(
    plot: Path | None, report: Path | None, paper: Paper, details: bool, as_json: bool, **typed: Any
) -> None:
    """Size a vent, or find the pressure for one, by every method side by side.

    \b
      rigdaq vent --volume 10m3 --pred 0.5barg --fuel propane --pstat 0.1barg
      rigdaq vent --volume 200L --area 206cm2 --from-shot shots

    This does not replace a design to the current standard.
    """
    check_outputs(report, plot)
    comparison = size_vent(**typed)
    write_comparison(comparison, report, plot, paper)
    if as_json:
        print_json(comparison.to_json())
    else:
        from rigdaq.cli.vent_view import show_comparison

        show_comparison(comparison, details=details or bool(typed["method"]))
    for warning in comparison.warnings:
        warn(warning)
    show_saved(plot, report)
