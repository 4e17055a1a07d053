"""rigdaq check"""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from rigdaq.cli.options import json_option
from rigdaq.cli.output import print_json, terminal, warn
from rigdaq.core.errors import DeviceError, InputError, MissingDriverError

if TYPE_CHECKING:
    from rigdaq.core.clock import Clock
    from rigdaq.drivers.inspection import Inspection

_REFRESH_S = 0.25


@click.command("check")
@click.argument("rig_name", metavar="RIG")
@click.option("--sim", is_flag=True, help="Use the simulator, and no real device.")
@click.option("--watch", is_flag=True, help="Keep the readings live until Ctrl-C.")
@json_option
def command(rig_name: str, sim: bool, watch: bool, as_json: bool) -> None:
    """Validate RIG, reach each of its devices and show what they read. No output is written."""
    from rigdaq.cli import check_view
    from rigdaq.core.rig.loader import load_rig
    from rigdaq.drivers.findings import findings
    from rigdaq.drivers.inspection import Inspection
    from rigdaq.procedures.preflight import rig_cautions, rig_lacks
    from rigdaq.station import Simulation, open_station

    if watch and as_json:
        raise InputError("--json prints one document, so it cannot go with --watch.")
    rig = load_rig(rig_name)
    try:
        with (
            open_station(rig, Simulation(real_time=watch) if sim else None) as station,
            station.exclusive(),
            Inspection(rig, station.clock, station.gauge_url) as inspection,
        ):
            if watch:
                _watch(inspection, station.clock, simulated=sim)
            readings = inspection.read()
            readings = replace(readings, failures=(*rig_lacks(rig), *readings.failures))
            warnings = findings(inspection, readings, station.clock.utc().date(), simulated=sim)
            warnings += rig_cautions(rig)
    except MissingDriverError as error:
        raise MissingDriverError(f"The rig file is valid. {error}") from error
    if as_json:
        print_json(check_view.as_json(inspection, readings, warnings, simulated=sim))
    else:
        terminal().print(check_view.summary(inspection, readings, simulated=sim))
    for warning in warnings:
        warn(warning)
    if failures := readings.failures:
        count = f"{len(failures)} failure{'s' * (len(failures) > 1)}"
        raise DeviceError("\n  - ".join([f"The rig has {count} to mend:", *failures]))
    if not as_json:
        click.echo("The rig file is valid, and every device answers.")


def _watch(inspection: "Inspection", clock: "Clock", *, simulated: bool) -> None:
    from rich.live import Live

    from rigdaq.cli import check_view

    console = terminal()
    with suppress(KeyboardInterrupt), Live(console=console, transient=True) as live:
        click.echo(f"Watching the {'simulated ' * simulated}rig. Ctrl-C ends it.", err=True)
        while True:
            live.update(check_view.live(inspection, inspection.read()))
            clock.sleep(_REFRESH_S)
