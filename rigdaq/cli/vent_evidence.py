"""`rigdaq vent-evidence`."""

from pathlib import Path
from typing import Any

import click

from rigdaq.analysis.venting import vent_evidence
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
from rigdaq.report.vent import check_outputs, write_evidence


@click.command()
@method_option
@click.option(
    "--shots",
    multiple=True,
    metavar="FILE|DIR",
    help="Set your own vented shots among the methods. May be repeated.",
)
@shot_options
@plot_option
@click.option(
    "--ratio-plot", type=click.Path(path_type=Path), help="Save predicted against measured Pred."
)
@report_option
@json_option
@figure_options
@force_option
def command(
    plot: Path | None,
    ratio_plot: Path | None,
    report: Path | None,
    paper: Paper,
    as_json: bool,
    **typed: Any,
) -> None:
    """Score the vent methods on measured explosions: how often each is too low, and how far."""
    check_outputs(report, plot, ratio_plot)
    evidence = vent_evidence(**typed)
    write_evidence(evidence, report, plot, ratio_plot, paper)
    if as_json:
        print_json(evidence.to_json())
    else:
        from rigdaq.cli.vent_view import show_evidence

        show_evidence(evidence)
    for warning in evidence.warnings:
        warn(warning)
    show_saved(plot, ratio_plot, report)
