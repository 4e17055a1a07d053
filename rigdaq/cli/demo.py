"""`rigdaq demo`: two simulated shots, from evacuation to report."""

from itertools import count
from pathlib import Path

import click

from rigdaq.analysis.shot import analyze_file
from rigdaq.cli.analyze_view import show_headline
from rigdaq.cli.rig_options import conclude
from rigdaq.cli.run_report import report_run
from rigdaq.core.files import refuse_existing
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.loader import load_rig
from rigdaq.procedures.panel import Panel
from rigdaq.procedures.plan import plan_shot
from rigdaq.procedures.sequencer import RUN_SUFFIXES
from rigdaq.station import Simulation, open_station

_RIGS = {"closed": "sphere-20l", "vented": "vented-200l"}


@click.command("demo")
@click.option("--out", type=click.Path(path_type=Path), help="Folder; by default a new one here.")
def command(out: Path | None) -> None:
    """Run a closed and a vented methane shot on the simulator. No hardware is needed."""
    new_folders = (Path("rigdaq-demo" + (f"-{n}" if n > 1 else "")) for n in count(1))
    folder = out or next(path for path in new_folders if not path.exists())
    for name in _RIGS:
        for suffix in RUN_SUFFIXES:
            refuse_existing(folder / f"{name}{suffix}")
    mixture = Mixture.of("methane", percent=9.5)
    for name, rig_name in _RIGS.items():
        click.echo(f"\nA {name} shot on the simulated {rig_name}...", err=True)
        rig = load_rig(rig_name)
        plan = plan_shot(rig, mixture, operator="simulated operator")
        with open_station(rig, Simulation(answers_prompts=True), folder) as station:
            result = station.run(plan, folder, Panel(), name)
        if result.outcome == "completed" and result.recording is not None:
            show_headline(analyze_file(result.recording)[0])
        conclude(result, report_run(result, show_results=False), as_json=False)
    click.echo(f"\nOpen a report in your browser, or try:\n  rigdaq analyze {folder / 'closed.h5'}")
    click.echo(f"  rigdaq view {folder}")
