"""`rigdaq export`: a recording in another format."""

from pathlib import Path

import click

from rigdaq.cli.info import rate_option
from rigdaq.cli.output import warn
from rigdaq.recording.export import check_destination, export
from rigdaq.recording.importers.limits import TEXT_BYTES
from rigdaq.recording.reader import choose_shots, read


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.argument("out", type=click.Path(path_type=Path))
@click.option("--shot", "names", metavar="NAME", multiple=True, help="Only this shot; repeatable.")
@rate_option
def command(file: Path, out: Path, names: tuple[str, ...], rate_hz: float | None) -> None:
    """Write the shots in FILE to the new file OUT: .csv, .tdms, .mat, .xlsx or .h5."""
    check_destination(out)
    shots = choose_shots(read(file, rate_hz=rate_hz), names)
    for note in dict.fromkeys(note for shot in shots for note in shot.notes):
        warn(note)
    if shots[0].format == "rigdaq" and out.suffix.lower() == ".h5":
        from rigdaq.recording.recover import recover

        recover(file, out)  # our own format also keeps the raw counts, rig file and log
    else:
        export(shots, out)
    if out.suffix.lower() == ".csv" and out.stat().st_size > TEXT_BYTES:
        warn(f"{out} is too large for rigdaq to read back. Keep {file}.")
    channels = sum(len(shot.channels) for shot in shots)
    click.echo(f"Wrote {out}: {len(shots)} shot(s), {channels} channel(s).")
