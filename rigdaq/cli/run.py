"""`rigdaq run`: one shot."""

from pathlib import Path
from typing import Any

import click

from rigdaq.cli.options import json_option, mixture_options
from rigdaq.cli.rig_options import conclude, operator_option, simulation_options
from rigdaq.cli.run_report import report_run
from rigdaq.cli.run_view import terminal_view
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.loader import load_rig
from rigdaq.procedures.panel import Panel
from rigdaq.procedures.plan import plan_shot
from rigdaq.procedures.signals import signals_abort
from rigdaq.station import Simulation, open_station


@click.command("run")
@click.argument("rig_name", metavar="RIG")
@mixture_options(required=True)
@click.option("--out", required=True, type=click.Path(path_type=Path), help="Folder for the files.")
@click.option("--total", help="Initial pressure, such as 1.5bara; by default ambient.")
@click.option("--ignition", type=click.Choice(["rear", "central"], case_sensitive=False))
@click.option("--blockage", type=float, help="Share of the vent that an orifice plate covers.")
@click.option("--cover", help="Static burst pressure of the vent's cover, such as 98mbar.")
@click.option("--closed", is_flag=True, help="Fire with the gate shut, if its rating allows.")
@click.option(
    "--temperature", help="Of the gas, such as 23C; by default measured, or the rig file's."
)
@click.option("--humidity", type=float, metavar="PERCENT", help="Relative humidity of the air.")
@click.option("--stir", metavar="TIME", help="How long to stir, such as 60s; 0s for not at all.")
@click.option("--ignition-delay", metavar="TIME", help="From the stirrer's stop to the spark.")
@operator_option
@click.option("--note", help="A remark for the log and the recording.")
@json_option
@simulation_options
def command(
    rig_name: str,
    mixture: Mixture,
    out: Path,
    as_json: bool,
    simulation: Simulation | None,
    **settings: Any,
) -> None:
    """Run one shot on RIG, a rig file or a built-in name, from evacuation to purge.

    It leaves a recording, a log and a report in the folder. The exit status is 3 if the run was
    refused, tripped, aborted or misfired.
    """
    rig = load_rig(rig_name)
    plan = plan_shot(rig, mixture, **settings)
    panel = Panel()
    reads_answers = simulation is None or not simulation.answers_prompts
    with signals_abort(panel):  # also while the outcome is told, which must not be lost
        with (
            open_station(rig, simulation, out) as station,
            terminal_view(panel, reads_answers=reads_answers, simulated=station.simulated),
        ):
            result = station.run(plan, out, panel)
        conclude(result, report_run(result, show_results=not as_json), as_json=as_json)
