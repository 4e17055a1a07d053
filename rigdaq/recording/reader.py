"""The public reader: any recording, known by its content."""

import csv
import importlib
import math
import re
import struct
import zipfile
import zlib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from rigdaq.core.errors import InputError, suggestion
from rigdaq.recording.importers.assemble import to_recordings
from rigdaq.recording.importers.sheet import library_warnings, listed, warning_notes
from rigdaq.recording.model import Recording
from rigdaq.recording.native import is_native, read_native

if TYPE_CHECKING:
    import pandas as pd

_HEAD_BYTES = 2056
# How a file starts, the format's name, and the module in `importers` with its `read_sheets`.
_FORMATS = (
    (rb"TDSm", "TDMS", "tdms"),
    (rb"\|CF,", "imc FAMOS", "famos"),
    (rb"MDF {5}|UnFinMF ", "ASAM MDF", "mdf"),
    (rb"MULTI_STREAM_FILE_VER", "Dewesoft", "dewesoft"),
    (rb"(RIF[FX]|RF64).{4}WAVE", "WAV", "wav"),
    (rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{1,250}\.npy", "NumPy", "numpy_files"),
    (rb"PK\x03\x04", "Excel", "excel"),
    (rb"MATLAB 7\.3 MAT", "MATLAB", "hdf5"),
    (rb"(|.{512}|.{1024}|.{2048})\x89HDF\r\n\x1a\n", "HDF5", "hdf5"),
    (rb"MATLAB 5\.0 MAT|.{124}(\x00\x01IM|\x01\x00MI)", "MATLAB", "matlab"),
    (rb"[\x00-\x34]\0\0\0.{8}[\0\1]\0\0\0[\x02-\x40]\0\0\0[A-Za-z]", "MATLAB", "matlab"),  # v4
    (rb"(\xef\xbb\xbf)?LabVIEW Measurement", "LabVIEW", "table"),
    (rb"", "text", "table"),
)
_NOT_READ = {
    b"TDSh": "It is the index of a TDMS file. Give the .tdms file beside it.",
    b"\xd0\xcf\x11\xe0": "It is an old or encrypted Office file. Save it as a plain .xlsx.",
    b"\x1f\x8b": "It is compressed with gzip. Unpack it first.",
    b"%PDF": "It is a PDF document. Give the file that the logger saved.",
    rb"\|imc3": "It is in the imc3 format. Save it in the classic FAMOS format.",
    # Its version, 5010 to 5019, and the place of its samples.
    rb"[\x92-\x9b]\x13...\0": "It is in catman's own format. In catman, export it as MDF 4, MATLAB "
    "or ASCII.",
}
# What the libraries behind the importers raise on a damaged file.
_DAMAGE = (
    ArithmeticError, AttributeError, EOFError, LookupError, OSError, RuntimeError, TypeError,
    ValueError, csv.Error, struct.error, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def read(path: str | PathLike[str], *, rate_hz: float | None = None) -> list[Recording]:
    """Read every shot in a file. `rate_hz` is for a file that has no time of its own.

    Raises InputError for a file that cannot be read without guessing. What was assumed or left
    out is in each recording's `notes`.
    """
    path = Path(path)
    _check_rate(rate_hz)
    head = _head(path)
    if is_native(path):
        return [read_native(path)]
    name, importer = _importer(head)
    try:
        with np.errstate(all="ignore"):
            with library_warnings() as warned:
                sheets = importer.read_sheets(path)
            for sheet in sheets:
                sheet.notes += warning_notes(warned)
            return to_recordings(sheets, path, name, rate_hz)
    except InputError as error:
        raise _cannot_read(path, str(error)) from error
    except MemoryError as error:
        raise _cannot_read(path, "It does not fit in memory. Save a part of it.") from error
    except _DAMAGE as error:
        raise _cannot_read(
            path,
            f"It looks like {name}, but is cut off or damaged ({str(error)[:200]!r}). "
            "Copy or export it again.",
        ) from error


def read_frame(frame: "pd.DataFrame", *, rate_hz: float | None = None) -> list[Recording]:
    """Read a pandas DataFrame that is headed as a CSV would be. Its index may be the time."""
    from rigdaq.recording.importers.frame import sheet_of

    _check_rate(rate_hz)
    try:
        with np.errstate(all="ignore"):
            return to_recordings([sheet_of(frame)], None, "DataFrame", rate_hz)
    except InputError as error:
        raise InputError(f"Cannot read the DataFrame: {error}") from error


def choose_shots(shots: Sequence[Recording], names: Sequence[str]) -> list[Recording]:
    """The shots of these names or numbers, in the file's order; all if none is named."""
    known = [shot.name for shot in shots]
    wanted = set()
    for name in names:
        alike = [each for each in known if each.casefold() == name.strip().casefold()]
        alike = alike or [each for at, each in enumerate(known, 1) if name.lstrip("#") == str(at)]
        if name not in known and len(alike) != 1:
            raise InputError(
                f"There is no shot {name!r}.{suggestion(name, known)} "
                f"The shots are {listed(known)}."
            )
        wanted.add(name if name in known else alike[0])
    return [shot for shot in shots if not names or shot.name in wanted]


def is_dispensable(path: Path) -> bool:
    """True for one of our exports, and for a file of plain words: neither is anyone's only data."""
    try:
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
        if len(head) < _HEAD_BYTES and not re.search(rb"[\0-\x08{0-9]", head):
            return True
        if is_native(path):
            return False
        with np.errstate(all="ignore"), library_warnings():
            sheets = _importer(head)[1].read_sheets(path)
    except (MemoryError, *_DAMAGE):
        return False
    return bool(sheets) and all(sheet.marks for sheet in sheets)


def _importer(head: bytes) -> tuple[str, ModuleType]:
    name, module = next(row[1:] for row in _FORMATS if re.match(row[0], head, re.DOTALL))
    return name, importlib.import_module(f"rigdaq.recording.importers.{module}")


def _check_rate(rate_hz: float | None) -> None:
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise InputError(f"The rate must be above zero, not {rate_hz} Hz.")


def _head(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise _cannot_read(path, "It is a folder or a device. Name a file.")
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
    except OSError as error:
        raise _cannot_read(path, f"{error.strerror}. Check the path.") from error
    if not head:
        raise _cannot_read(path, "It is empty. Export the recording again.")
    for start, reason in _NOT_READ.items():
        if re.match(start, head, re.DOTALL):
            raise _cannot_read(path, reason)
    return head


def _cannot_read(path: Path, reason: str) -> InputError:
    return InputError(f"Cannot read {path}: {reason}")
