"""The log of a run: one JSON line for each thing that happens, written as it happens."""

import json
import math
import os
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from rigdaq.core.clock import Clock
from rigdaq.core.errors import InputError, RigdaqError
from rigdaq.core.version import VERSION
from rigdaq.recording.disk import Syncer, describe_failure, sync_folder
from rigdaq.recording.model import LogEntry

LOG_FORMAT = "rigdaq-log"
LOG_VERSION = 1
_PERIOD_S = 0.02
_DEEPEST_DATA = 20
_LARGEST_LOG_BYTES = 100_000_000


class RunLog:
    """A new log file. If it cannot be written, `error` says why and `entries` still grows."""

    def __init__(self, path: Path, clock: Clock) -> None:
        self.path = Path(path)
        self.error: RigdaqError | None = None
        self._clock = clock
        self._entries: list[LogEntry] = []
        self._encoded_count = 0
        self._unwritten = _line(
            {"format": LOG_FORMAT, "format_version": LOG_VERSION, "software": f"rigdaq {VERSION}"}
        )
        self._writing = threading.Lock()
        self._file: FileIO | None = None
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("xb", buffering=0)
        except OSError as error:
            self._fail(error)
        else:
            sync_folder(self.path.parent)
            self._syncer = Syncer(self._file.fileno())
            self._write()
        self._worker = clock.every(_PERIOD_S, self._write, "run log")

    @property
    def entries(self) -> tuple[LogEntry, ...]:
        return tuple(self._entries)

    def add(self, kind: str, step: str, text: str, **data: object) -> LogEntry:
        """Note something now; the disk is left to the worker."""
        entry = LogEntry(self._clock.utc(), self._clock.now_s(), kind, step, text, _plain(data))
        self._entries.append(entry)
        return entry

    def close(self) -> None:
        if not self._worker.stop():
            self._fail(TimeoutError("the disk does not answer"))
            return
        self._write()
        with self._writing:
            file, self._file = self._file, None
            if file is not None:
                try:
                    with file:
                        self._syncer.sync()
                except OSError as error:
                    self._fail(error)

    def _write(self) -> None:
        with self._writing:
            if self._file is None:
                return
            if fresh := self._entries[self._encoded_count :]:
                self._encoded_count += len(fresh)
                self._unwritten += encode_entries(fresh)
            try:
                # What a full disk refuses is offered again at the next turn, so no line is lost.
                while self._unwritten:
                    self._unwritten = self._unwritten[self._file.write(self._unwritten) :]
                    self._syncer.changed = True
                self._syncer.sync_if_due()
            except OSError as error:
                self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.error = self.error or RigdaqError(
            f"Cannot write the log {self.path}: {describe_failure(error)}. "
            "Check the disk, or choose another place."
        )


def _plain(value: object, depth: int = 0) -> Any:
    """A copy made only of what strict JSON can hold."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if depth < _DEEPEST_DATA and isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    if depth < _DEEPEST_DATA and isinstance(value, list | tuple | set | frozenset):
        return [_plain(item, depth + 1) for item in value]
    return str(value)


def _line(fields: dict[str, Any]) -> bytes:
    # ASCII only, so that no editor's choice of code page can change a name.
    return json.dumps(fields, default=str).encode("ascii") + b"\n"


def encode_entries(entries: Iterable[LogEntry]) -> bytes:
    return b"".join(_line(vars(entry) | {"utc": entry.utc.isoformat()}) for entry in entries)


def decode_entries(text: str, source: object, first_line: int = 1) -> tuple[LogEntry, ...]:
    """Only a last line with no line end, as a crash leaves it, may be unreadable."""
    lines = text.rstrip("\0").split("\n")
    entries = []
    for index, line in enumerate(lines):
        try:
            if line.strip():
                entries.append(_entry(json.loads(line)))
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError) as error:
            if index < len(lines) - 1:
                raise InputError(
                    f"Line {index + first_line} of the log in {source} is damaged. "
                    "Use another copy of the file."
                ) from error
    return tuple(entries)


def _entry(fields: dict[str, Any]) -> LogEntry:
    words = [fields[key] for key in ("kind", "step", "text")]
    utc, data = datetime.fromisoformat(fields["utc"]), fields["data"]
    monotonic_s = float(fields["monotonic_s"])
    is_timed = utc.tzinfo is not None and math.isfinite(monotonic_s)
    if not (is_timed and all(isinstance(word, str) for word in words) and isinstance(data, dict)):
        raise TypeError("not an entry")
    return LogEntry(utc.astimezone(UTC), monotonic_s, words[0], words[1], words[2], data)


def read_log(path: str | os.PathLike[str]) -> tuple[LogEntry, ...]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_log takes a path, not {type(path).__name__}.")
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(_LARGEST_LOG_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the log {path}: {error.strerror}. Check its name."
        ) from error
    if len(content) > _LARGEST_LOG_BYTES:
        raise InputError(f"{path} is over 100 MB, so it is no log of a run. Check its name.")
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is damaged, or is no log of a run. Check its name.") from error
    text = text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")
    heading, _, body = text.lstrip().partition("\n")
    _check_heading(heading, path)
    return decode_entries(body, path, first_line=text.count("\n", 0, len(text) - len(body)) + 1)


def _check_heading(line: str, path: object) -> None:
    version = None
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        heading = json.loads(line)
        version = heading["format_version"] if heading["format"] == LOG_FORMAT else None
    if not isinstance(version, int):
        raise InputError(f"{path} is no log of a rigdaq run. Give the log that the run wrote.")
    if version > LOG_VERSION:
        raise InputError(f"{path} is a log of version {version}. Upgrade rigdaq to read it.")
