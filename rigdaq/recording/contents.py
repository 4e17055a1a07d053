"""What a recording on disk holds, whether it was finished, interrupted or is still growing."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from rigdaq.core.errors import InputError, RigdaqError
from rigdaq.recording import hdf
from rigdaq.recording.header import FORMAT_VERSION, Header, from_stored
from rigdaq.recording.log import decode_entries
from rigdaq.recording.model import LogEntry
from rigdaq.recording.sparks import find_sparks
from rigdaq.recording.stream import Counts
from rigdaq.recording.view import ClosedView

_PIECE_SAMPLES = 262144


@dataclass(frozen=True)
class Contents:
    """Usable only while its file is open."""

    header: Header
    counts: h5py.Dataset
    samples: int
    log: tuple[LogEntry, ...]

    def sparks(self) -> tuple[int, ...]:
        header = self.header
        if header.spark_samples is not None:
            return header.spark_samples
        for row, channel in enumerate(header.channels):
            if channel.kind == "spark":
                pieces = read_pieces(self.counts, row, 0, self.samples)
                return find_sparks(pieces, channel, header.rate_hz, header.spark_pulse_s)
        return ()


def read_pieces(counts: h5py.Dataset, row: int, start: int, stop: int) -> Iterator[Counts]:
    """Read one channel in pieces, so that memory stays small and a writer gets its turn."""
    while start < stop:
        end = min(stop, (start // _PIECE_SAMPLES + 1) * _PIECE_SAMPLES)
        yield counts[row, start:end]
        start = end


@contextmanager
def open_recording(path: Path) -> Iterator[h5py.File]:
    """Open a file to read; whatever goes wrong with it meanwhile becomes an InputError."""
    try:
        with hdf.open_to_read(path) as file:
            yield file
    except RigdaqError:
        raise
    except hdf.HDF5_ERRORS as error:
        raise InputError(_explain(path, error)) from error


def _explain(path: Path, error: Exception) -> str:
    if isinstance(error, FileNotFoundError | PermissionError | IsADirectoryError):
        return f"Cannot read {path}: {error.strerror}. Check its name and who may read it."
    if "signature not found" in str(error):
        return f"{path} is no rigdaq recording: it is not an HDF5 file. Check its name."
    if "truncated file" in str(error):
        return f"{path} is cut short, as by a copy that did not finish. Copy it again."
    return f"{path} is damaged ({error}). Use another copy of it."


def read_contents(file: h5py.File, path: Path) -> Contents:
    _check_format(file, path)
    counts = file["counts"]
    header = from_stored(partial(hdf.read_stored, file), counts.dtype.itemsize)
    rows, samples = counts.shape
    if rows != len(header.channels) or counts.dtype not in (np.int16, np.int32):
        raise ValueError("its counts do not match its list of channels")
    finished = header.spark_samples is not None
    try:
        log = decode_entries(file["log"][:].tobytes().decode("utf-8"), path)
    except hdf.HDF5_ERRORS:
        if finished:
            raise
        # A power cut may tear the log, which must not cost the samples.
        log, header = (), replace(header, problem="The log in it is damaged, and is left out.")
    if not finished and counts.chunks:
        with ClosedView(path) as view:
            samples = _without_torn_end(counts, view.left_open)
    return Contents(header, counts, samples, log)


def _without_torn_end(counts: h5py.Dataset, left_open: bool) -> int:
    """Leave out last chunks that a failed write or a power cut kept from reaching the disk.

    HDF5 reads them as zeros, and zeros pass its checksum; no DAQ gives them on every channel.
    """
    samples: int = counts.shape[1]
    width: int = counts.chunks[1]
    while samples:
        start = (samples - 1) // width * width
        with suppress(OSError, RuntimeError):
            if counts[:, start:samples].any():
                break
            if not left_open and counts.id.get_chunk_info_by_coord((0, start)).size:
                break
        samples = start
    return samples


def _check_format(file: h5py.File, path: Path) -> None:
    if not hdf.is_recording(file):
        raise InputError(f"{path} is an HDF5 file, but no rigdaq recording. Check its name.")
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is a recording of format {version}, and this rigdaq reads up to "
            f"format {FORMAT_VERSION}. Upgrade rigdaq to read it."
        )
