"""`rigdaq console`: the operator's screen, in a browser."""

from contextlib import nullcontext
from pathlib import Path

import click

from rigdaq.cli.output import warn_if_possible
from rigdaq.cli.rig_options import conclude
from rigdaq.core.errors import InputError
from rigdaq.core.files import make_folder
from rigdaq.core.rig.loader import load_rig
from rigdaq.drivers.daq.devices import require_driver
from rigdaq.procedures.clean_up import HAZARD


@click.command("console")
@click.argument("rig_name", metavar="RIG")
@click.option("--sim", is_flag=True, help="Train on the simulated rig.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8765,
    show_default=True,
    help="Port on this computer; 0 takes any free one.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default=Path("shots"),
    show_default=True,
    help="Folder for the files.",
)
@click.option(
    "--plan", type=click.Path(path_type=Path), help="Run this plan's series, or go on with it."
)
@click.option(
    "--sim-log", type=click.Path(path_type=Path), help="Write the simulated plant's account."
)
def command(
    rig_name: str, sim: bool, port: int, out: Path, plan: Path | None, sim_log: Path | None
) -> None:
    """Serve the console of RIG to a browser on this computer, at the address that it prints.

    Ctrl-C aborts a running shot, waits for its purge and then ends the console.
    """
    rig = load_rig(rig_name)
    if not sim:
        if sim_log is not None:
            raise InputError(
                "--sim-log is for the simulated rig alone. Add --sim, or leave it out."
            )
        require_driver(rig.daq.devices[0])

    from rigdaq.console.series import ConsoleSeries
    from rigdaq.console.server import serve
    from rigdaq.console.session import Session
    from rigdaq.console.trainer import Trainer
    from rigdaq.series.plan import read_plan
    from rigdaq.series.runner import SeriesRun
    from rigdaq.web.serving import listen

    series = SeriesRun(rig, read_plan(plan), out, simulated=sim) if plan else None
    with listen(port) as listener, series.held() if series else nullcontext():
        make_folder(out)
        trainer = Trainer(sim_log) if sim else None
        session = Session(rig, out, trainer, ConsoleSeries(series) if series else None)
        cut_short = serve(session, listener, _announce, warn_if_possible)
    if cut_short is not None and cut_short.result is not None:
        conclude(cut_short.result, cut_short.report, as_json=False)
    elif session.hazard is not None:
        warn_if_possible(f"{HAZARD} Keep out and keep flames away, then run `rigdaq purge`.")


def _announce(url: str) -> None:
    click.echo(url)
    click.echo(
        "Open this address in a browser on this computer. Ctrl-C ends the console.", err=True
    )
