"""Writing recordings in formats that other programs open, and that `read` takes back."""

import importlib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from rigdaq.core.errors import InputError
from rigdaq.core.files import create_new, refuse_existing
from rigdaq.recording.export.columns import table_of
from rigdaq.recording.model import Recording
from rigdaq.recording.reader import is_dispensable

# The module in this package whose `write(tables, stream)` makes each format.
_WRITERS = {".csv": "text", ".tdms": "tdms", ".mat": "matlab", ".xlsx": "excel", ".h5": "hdf5"}


def check_destination(path: Path) -> None:
    """Fail before any work is spent. Only an earlier export may be replaced."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path} names no format. End its name in one of {', '.join(_WRITERS)}.")
    if path.is_file() and not is_dispensable(path):
        raise InputError(
            f"{path} already exists, and may be a recording or a log. Those are never "
            "overwritten, even with --force. Choose another name."
        )
    refuse_existing(path, replaceable=True)


def export(recordings: Recording | Sequence[Recording], path: str | PathLike[str]) -> None:
    """Write shots to a new .csv, .tdms, .mat, .xlsx or .h5 file; the ending names the format."""
    path = Path(path)
    shots = [recordings] if isinstance(recordings, Recording) else list(recordings)
    check_destination(path)
    if not shots:
        raise InputError("There is no shot to export.")
    tables = [table_of(shot) for shot in shots]
    writer = importlib.import_module(f"{__name__}.{_WRITERS[path.suffix.lower()]}")
    with create_new(path, replaceable=True) as stream:
        writer.write(tables, stream)
