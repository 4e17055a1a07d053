"""Reading our own recordings. Samples stay on disk until asked for, and no file is kept open."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.recording.header import FORMAT, Header
from rigdaq.recording.model import Channel, LogEntry, Recording

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEADER_BYTES = 65536


def is_native(path: str | os.PathLike[str]) -> bool:
    """Also true of a damaged recording, so that `read_native` can say what is wrong with it."""
    try:
        with Path(path).open("rb") as stream:
            start = stream.read(_HEADER_BYTES)
    except OSError:
        return False
    if not start.startswith(_HDF5_SIGNATURE):
        return False

    from rigdaq.recording import hdf

    try:
        with hdf.open_to_read(Path(path)) as file:
            return hdf.is_recording(file)
    except hdf.HDF5_ERRORS:
        return FORMAT.encode() in start


def read_native(path: str | os.PathLike[str]) -> Recording:
    """Read a finished, interrupted or still growing recording, from any thread or process."""
    from rigdaq.recording.contents import open_recording, read_contents

    path = Path(path)
    with open_recording(path) as file:
        contents = read_contents(file, path)
        header, log, sparks = contents.header, contents.log, contents.sparks()
        rows = range(len(header.channels))
        channels = tuple(_channel(path.absolute(), header, row, contents.samples) for row in rows)
    skew_s = next((channel.start_s for channel in channels if channel.kind == "spark"), 0.0)
    sparks_s = [sample / header.rate_hz + skew_s for sample in sparks]
    return Recording(
        name=path.stem,
        channels=channels,
        path=path,
        format="rigdaq",
        complete=header.complete,
        simulated=header.simulated,
        ignition_s=sparks_s[-1] if sparks_s else None,
        conditions=header.conditions,
        notes=_notes(header, contents.samples, len(sparks), log),
        log=log,
        rig_text=header.rig_text,
        properties={
            "format_version": header.format_version,
            "software": header.software,
            "id": header.id,
            "sparks_s": sparks_s,
        },
    )


def _notes(header: Header, samples: int, sparks: int, log: tuple[LogEntry, ...]) -> tuple[str, ...]:
    notes = []
    if not header.complete:
        ends = f"The recording is incomplete: it ends after {samples / header.rate_hz:.3f} s."
        notes.append(f"{ends} {header.problem}".strip())
    logged = sum(entry.kind == "spark" for entry in log)
    if logged > sparks:
        notes.append(
            f"The log has {logged} spark{'s' * (logged > 1)}, but the spark channel shows "
            f"{sparks}. Check the time of ignition."
        )
    elif sparks > 1:
        notes.append(f"The spark channel shows {sparks} sparks. Ignition is taken at the last.")
    return tuple(notes)


def _channel(path: Path, header: Header, row: int, samples: int) -> Channel:
    stored = header.channels[row]
    low, high = sorted(stored.scale.from_counts(stored.count_limits, stored.volts_coefficients))
    return Channel(
        name=stored.name,
        unit=stored.scale.unit,
        samples=samples,
        load=_Loader(path, header, row),
        rate_hz=header.rate_hz,
        start_s=float(stored.skew_s),
        kind=stored.kind,
        location=stored.location,
        position_m=stored.position_m,
        position_uncertainty_m=stored.position_uncertainty_m,
        on_axis=stored.on_axis,
        limits=(float(low), float(high)),
        calibration=stored.calibration,
        sensor=stored.sensor,
        time_constants_s=stored.time_constants_s,
    )


@dataclass(frozen=True)
class _Loader:
    path: Path
    header: Header
    row: int

    def __call__(self, start: int, stop: int) -> Floats:
        from rigdaq.recording.contents import open_recording, read_pieces
        from rigdaq.recording.hdf import read_stored

        channel = self.header.channels[self.row]
        values = np.empty(stop - start)
        filled = 0
        with open_recording(self.path) as file:
            # Finishing replaces the file by one that starts later.
            shift = self.header.first_sample - int(file.attrs["first_sample"])
            counts = file["counts"]
            same = read_stored(file, "id") == self.header.id
            if not same or start + shift < 0 or stop + shift > counts.shape[1]:
                raise InputError(f"{self.path} has changed since it was read. Read it again.")
            for piece in read_pieces(counts, self.row, start + shift, stop + shift):
                scaled = channel.scale.from_counts(piece, channel.volts_coefficients)
                values[filled : filled + len(piece)] = scaled
                filled += len(piece)
        if channel.loop_limits_v:
            low, high = sorted(map(channel.scale.from_volts, channel.loop_limits_v))
            values[(values < low) | (values > high)] = np.nan
        return values
