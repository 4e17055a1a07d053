"""`rigdaq export`: a recording in another format."""

import os
from pathlib import Path

import click

from rigdaq.cli.info import rate_option
from rigdaq.cli.options import force_option
from rigdaq.cli.output import warn
from rigdaq.core.errors import InputError
from rigdaq.recording.export import check_destination, export
from rigdaq.recording.importers.limits import TEXT_BYTES
from rigdaq.recording.reader import choose_shots, read


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.argument("out", type=click.Path(path_type=Path))
@click.option("--shot", "names", metavar="NAME", multiple=True, help="Only this shot; repeatable.")
@rate_option
@force_option
def command(file: Path, out: Path, names: tuple[str, ...], rate_hz: float | None) -> None:
    """Write the shots in FILE to the file OUT: .csv, .tdms, .mat, .xlsx or .h5."""
    if out.exists() and file.exists() and out.samefile(file):
        raise InputError(f"{out} already exists as the file to be read. Choose another name.")
    check_destination(out)
    shots = choose_shots(read(file, rate_hz=rate_hz), names)
    for note in dict.fromkeys(note for shot in shots for note in shot.notes):
        warn(note)
    if shots[0].format == "rigdaq" and out.suffix.lower() == ".h5":
        from rigdaq.recording.recover import recover

        # Our own format also keeps the raw counts, the rig file and the log.
        copy = out.with_name(f".{os.urandom(6).hex()}.h5") if out.exists() else out
        recover(file, copy).replace(out)
    else:
        export(shots, out)
    if out.suffix.lower() == ".csv" and out.stat().st_size > TEXT_BYTES:
        warn(f"{out} is too large for rigdaq to read back. Keep {file}.")
    channels = sum(len(shot.channels) for shot in shots)
    click.echo(f"Wrote {out}: {len(shots)} shot(s), {channels} channel(s).")
