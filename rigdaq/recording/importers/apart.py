"""Running a library in a process of its own, where a damaged file can only end that process.

The libraries for MDF and Dewesoft are partly compiled, and trust the sizes and links in a file.
The child is this module. It calls an importer's `read_signals`, and passes back what that found.
"""

import importlib
import importlib.util
import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.sheet import (
    Sheet,
    column_of,
    library_warnings,
    listed,
    warning_notes,
)
from rigdaq.recording.importers.time_axis import with_times

_START_S = 30  # for Python and the library to load, on a slow and busy computer
_SLOWEST_BYTES_S = 1_000_000
_BASE_MEMORY_BYTES = 3_000_000_000  # of addresses, most of which libraries only reserve
_MEMORY_A_BYTE = 200  # packed samples of one byte become a time and a value of eight each


@dataclass
class Signal:
    name: str
    unit: str
    values: Floats
    times_s: Floats | None
    group: int = 0


@dataclass
class Found:
    signals: list[Signal] = field(default_factory=list)
    others: list[str] = field(default_factory=list)  # names of what is no signal in time
    notes: list[str] = field(default_factory=list)


def read_apart(importer: str, library: str, extra: str, path: Path) -> Found:
    """`library` is installed with rigdaq's `extra`."""
    if importlib.util.find_spec(library) is None:
        raise InputError(
            f"Its format needs {library}, which comes with rigdaq[{extra}]. Install it with "
            f"`pip install {library}`, or export the recording as CSV."
        )
    size = path.stat().st_size
    limits.check_size(size, limits.IN_MEMORY_BYTES)
    paths = os.pathsep.join(os.path.abspath(each) for each in sys.path)  # noqa: PTH100
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        answer = Path(folder, "answer")
        start = f"from {__name__} import answer; answer()"
        try:
            subprocess.run(
                [sys.executable, "-P", "-c", start, importer, library, path.absolute(), answer],
                env=os.environ
                | {"PYTHONPATH": paths, "TMPDIR": folder, "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=_START_S + size / _SLOWEST_BYTES_S,
                check=True,
            )
        except subprocess.SubprocessError as error:
            raise ValueError(f"{library} stopped or hung on it") from error
        with answer.open("rb") as stream:
            found: Found | Exception = pickle.load(stream)
    if isinstance(found, Exception):
        raise found
    return found


def sheet_of(signals: list[Signal], found: Found) -> Sheet:
    sheet = Sheet("", [], list(dict.fromkeys(found.notes)))
    for signal in signals:
        column = column_of(signal.name, signal.unit, signal.values)
        if signal.times_s is not None:
            column = with_times(column, signal.times_s, 1.0, sheet.notes)
        sheet.columns += [column] * bool(column.samples)
    if found.others:
        sheet.notes.append(f"Left out, as they hold no samples in time: {listed(found.others)}.")
    return sheet


def answer() -> None:
    importer, library, path, answer_path = sys.argv[1:]
    _limit_memory(_BASE_MEMORY_BYTES + _MEMORY_A_BYTE * Path(path).stat().st_size)
    with Path(answer_path).open("wb") as stream:
        pickle.dump(found_or_error(importer, library, Path(path)), stream, protocol=5)


def found_or_error(importer: str, library: str, path: Path) -> Found | Exception:
    try:
        importlib.import_module(library)
    except (ImportError, OSError) as error:
        return InputError(f"{library} does not load here ({error}). Export the recording as CSV.")
    try:
        with library_warnings(library) as warned, np.errstate(all="ignore"):
            found: Found = importlib.import_module(importer).read_signals(path)
    except InputError as error:
        return error
    except Exception as error:  # whatever the library raises; its own classes need not unpickle
        return ValueError(str(error) or type(error).__name__)
    found.notes += warning_notes(warned)
    return found


def _limit_memory(size_bytes: int) -> None:
    if sys.platform == "linux":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_AS, (size_bytes, size_bytes))
