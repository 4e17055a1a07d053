"""rigdaq calibrate"""

import math
import os
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rigdaq.cli.options import json_option
from rigdaq.cli.output import print_json, warn
from rigdaq.core import units
from rigdaq.core.errors import InputError
from rigdaq.core.files import refuse_existing

if TYPE_CHECKING:
    from rigdaq.core.rig.instruments import Calibration, ChannelSpec
    from rigdaq.core.rig.model import Rig


@click.command("calibrate")
@click.argument("rig_name", metavar="RIG")
@click.argument("channel")
@click.option(
    "--point",
    "typed_points",
    multiple=True,
    metavar="P[=V]",
    help="A load to measure, as 2barg, or one already measured, as 2barg=60.1mV. Repeat it. "
    "Without any, each load is asked for.",
)
@click.option("--ambient", help="Today's barometer, to convert between gauge and absolute.")
@click.option("--serial", help="The transducer's serial number. [default: the rig file's]")
@click.option("--span", help="Its full scale, as 20bar. [default: the rig file's]")
@click.option(
    "--tester-percent",
    type=float,
    default=0.05,
    show_default=True,
    help="The tester's own uncertainty at 95 %, from its certificate.",
)
@click.option("--date", type=click.DateTime(["%Y-%m-%d"]), help="[default: today]")
@click.option("--valid-days", type=click.IntRange(1, 3660), default=365, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), help="Write a new rig file with it.")
@click.option("--update", is_flag=True, help="Put it in RIG itself, and keep a copy of the old.")
@click.option("--sim", is_flag=True, help="Use the simulator, which loads its own tester.")
@click.option("--ask", is_flag=True, help="With --sim: ask for each load, as a real run does.")
@json_option
def command(
    rig_name: str,
    channel: str,
    typed_points: tuple[str, ...],
    ambient: str | None,
    serial: str | None,
    span: str | None,
    tester_percent: float,
    date: datetime | None,
    valid_days: int,
    out: Path | None,
    update: bool,
    sim: bool,
    ask: bool,
    as_json: bool,
) -> None:
    """Calibrate the pressure transducer CHANNEL of RIG against a dead-weight tester.

    It prints the fit, the residuals and a table for the rig file. No file changes without --update.
    """
    from rigdaq.cli import calibrate_view
    from rigdaq.cli.calibrate_points import PointTaker
    from rigdaq.core.rig.loader import load_rig
    from rigdaq.drivers.calibration import entry as entries
    from rigdaq.drivers.calibration.fit import doubts, fit_line

    rig = load_rig(rig_name)
    spec, old = _transducer(rig, channel)
    _check_destination(rig_name, out, update=update, sim=sim)
    if not (math.isfinite(tester_percent) and 0.001 <= tester_percent <= 10):
        raise InputError("--tester-percent must be from 0.001 to 10. See the tester's certificate.")
    today = datetime.now().astimezone().date()
    if (day := date.date() if date else today) > today:
        raise InputError(f"--date {day} is yet to come. Write it as year-month-day.")
    span_pa = old.span_pa if span is None else units.parse_difference_pa(span)
    if span_pa <= 0:
        raise InputError(f"--span {span} must be above zero.")
    taker = PointTaker(rig, spec, old, ambient, simulated=sim, ask=ask)
    taker.plan(typed_points, span_pa)
    particulars = entries.Particulars(
        _serial(serial, old, sim=sim), day, day + timedelta(valid_days), span_pa, old.reference, sim
    )

    fit = fit_line(taker.take(), tester_percent)
    entry = entries.make_entry(fit, particulars)
    new = entries.as_calibration(entry)
    warnings = doubts(fit, old, new, spec.range_v)
    # Printed before any file is written, so that a failed write loses nothing.
    if as_json:
        print_json(calibrate_view.as_json(spec.name, fit, new, entries.entry_text(entry), warnings))
    else:
        calibrate_view.show(spec.name, fit, old, new, entries.entry_text(entry))
    for warning in warnings:
        warn(warning)
    if out is not None:
        entries.write_rig_file(rig_name, out, spec.name, entry)
        ending = f"Wrote {out}: the rig file, with this calibration."
    elif update:
        backup = entries.update_rig_file(Path(rig_name), spec.name, entry)
        ending = f"Updated {rig_name}. The old file is kept as {backup.name}."
    elif sim:
        ending = "No file was changed. A simulated calibration is good for no real shot."
    else:
        ending = f"No file was changed. Paste the table over that of {spec.name} in the rig file."
    click.echo(ending, err=True)


def _transducer(rig: "Rig", name: str) -> tuple["ChannelSpec", "Calibration"]:
    found = {
        spec.name.lower(): (spec, spec.calibration)
        for spec in rig.channels
        if spec.kind == "pressure" and spec.calibration
    }
    if name.lower() not in found:
        names = ", ".join(spec.name for spec, _ in found.values())
        raise InputError(f"The rig has no pressure channel {name!r}. It has {names}.")
    spec, calibration = found[name.lower()]
    if spec.is_dynamic:
        raise InputError(
            f"{spec.name} is a piezoelectric sensor, whose signal decays under a steady load. "
            "Copy the sensitivity from its certificate into its calibration in the rig file."
        )
    return spec, calibration


def _check_destination(rig_name: str, out: Path | None, *, update: bool, sim: bool) -> None:
    from rigdaq.core.rig.builtin import BUILTIN_RIGS

    if out is not None:
        if update:
            raise InputError("Give --out or --update, not both.")
        refuse_existing(out)
    if update and sim:
        raise InputError("A simulated calibration never replaces a rig's own. Use --out instead.")
    if update and rig_name.lower() in BUILTIN_RIGS:
        raise InputError(f"{rig_name} is built in, and has no file to update. Use --out instead.")
    if update and not os.access(rig_name, os.W_OK):
        raise InputError(f"{rig_name} is read-only. Change that, or use --out instead.")


def _serial(given: str | None, old: "Calibration", *, sim: bool) -> str:
    if given is None and old.serial == "nominal" and not sim:
        raise InputError("Give the transducer's serial number, as in --serial 4711-A.")
    serial = (old.serial if given is None else given).strip()
    if not (0 < len(serial) <= 80 and serial.isprintable()):
        raise InputError("The serial number must be 1 to 80 printable characters. Use --serial.")
    return serial
