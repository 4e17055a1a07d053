"""series.json: which shots a folder's series has begun, and with what settings.

A shot is written down before it begins, and what became of it is read from its own log and
recording. So there is no moment at which a crash could lose one or count one twice.
"""

import json
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rigdaq.core.errors import InputError
from rigdaq.core.text import decode_text
from rigdaq.recording.disk import describe_failure, sync_folder
from rigdaq.series.plan import Settings

RECORD = "series.json"
_FORMAT, _VERSION = "rigdaq-series", 1
_SHOT_NAME = re.compile(r"\d{3,}-[\w.+-]*pct")


@dataclass(frozen=True)
class Entry:
    number: int
    name: str  # of its files, without their endings
    settings: Settings


@dataclass(frozen=True)
class Record:
    rig: str
    simulated: bool
    plan: dict[str, Any]  # as it was when the last shot began
    entries: tuple[Entry, ...] = ()

    def next_entry(self, settings: Settings) -> Entry:
        number, mixture = 1 + max((one.number for one in self.entries), default=0), settings.mixture
        fuel = "+".join(name for name, _ in mixture.blend)
        name = f"{number:03d}-{'sim-' * self.simulated}{fuel}-{settings.percent:.4g}pct"
        return Entry(number, name, settings)

    def write(self, folder: Path) -> None:
        """Return only once it would survive a power cut. Until then the old one stands."""
        stored = {
            "format": _FORMAT,
            "format_version": _VERSION,
            "rig": self.rig,
            "simulated": self.simulated,
            "plan": self.plan,
            "shots": [
                {"number": one.number, "name": one.name, "settings": one.settings.typed()}
                for one in self.entries
            ],
        }
        part = folder / f".{RECORD}.part"
        try:
            with part.open("w", encoding="ascii") as stream:
                json.dump(stored, stream, indent=1)
                stream.flush()
                os.fsync(stream.fileno())
            part.replace(folder / RECORD)
        except OSError as error:
            raise InputError(
                f"Cannot write {folder / RECORD}: {describe_failure(error)}. Check the disk."
            ) from error
        sync_folder(folder)


def read_record(folder: Path) -> Record | None:
    """None for a folder in which no series has begun."""
    path = folder / RECORD
    try:
        record = _record(json.loads(decode_text(path.read_bytes())), path)
    except (FileNotFoundError, NotADirectoryError):
        record = None
    except _NewerRecordError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path} is damaged, or is no record of a series. Restore it, or choose another folder."
        ) from error
    begun = {path.stem for path in folder.glob("*pct.*") if path.suffix in (".jsonl", ".h5")}
    entries = record.entries if record else ()
    if strays := sorted(filter(_SHOT_NAME.fullmatch, begun - {one.name for one in entries})):
        raise InputError(
            f"{folder} holds the shot {strays[0]}, which its {RECORD} lacks. Restore that file, "
            "move the shot away, or choose another folder."
        )
    if record and entries and entries[-1].name not in begun:  # written down, and never begun
        return replace(record, entries=entries[:-1])
    return record


class _NewerRecordError(InputError):
    pass


def _record(stored: Any, path: Path) -> Record:
    if stored["format"] != _FORMAT:
        raise ValueError("another format")
    if stored["format_version"] > _VERSION:
        raise _NewerRecordError(f"{path} is from a later release. Update rigdaq to go on with it.")
    entries = tuple(
        Entry(int(one["number"]), one["name"], Settings.of(one["settings"]))
        for one in stored["shots"]
    )
    if len({one.name for one in entries if _SHOT_NAME.fullmatch(one.name)}) < len(entries):
        raise ValueError("not the names of shots")
    return Record(str(stored["rig"]), bool(stored["simulated"]), dict(stored["plan"]), entries)
