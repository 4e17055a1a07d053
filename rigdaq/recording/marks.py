"""What `export` stores beside the samples, so that reading the export gives the shot back.

The marks are one JSON object to a shot. Tables carry it as rows of `# key` and a JSON value.
"""

import csv
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from datetime import date
from itertools import pairwise
from typing import Any

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Json
from rigdaq.recording.header import conditions_from_json, conditions_to_json
from rigdaq.recording.model import CalibrationRecord, Channel, Conditions, Recording
from rigdaq.recording.plain_text import printable

MARKS_NAME = "rigdaq_export"  # of the first row, and of the property, attribute or variable
MARKS_VERSION = 1

_CHANNEL_KEYS: dict[str, Any] = {
    "kind": str,
    "location": str,
    "position_m": float,
    "position_uncertainty_m": float,
    "on_axis": bool,
    "limits": lambda pair: (float(pair[0]), float(pair[1])),
    "sensor": str,
    "time_constants_s": lambda each: tuple(map(float, each)),
}
_FIRST_ROW = re.compile(rf'\n[,;\t]*"?# {MARKS_NAME}\b')
_ROW = re.compile(r'[\s,;]*("?# [\w ]+"?([,;\t]).*)\n')
_DAMAGED = "The marks that rigdaq exported with it are damaged. Export it again."


def marks_of(recording: Recording, skews_s: Mapping[str, float]) -> Json:
    """`skews_s` tells how long after its time column a channel was sampled."""
    marks: Json = {
        MARKS_NAME: MARKS_VERSION,
        "name": recording.name,
        "simulated": recording.simulated,
        "complete": recording.complete,
        "ignition_s": recording.ignition_s,
    }
    if recording.notes:
        marks["notes"] = list(recording.notes)
    if recording.conditions != Conditions():
        marks["conditions"] = conditions_to_json(recording.conditions)
    for number, channel in enumerate(recording.channels, 1):
        marks[f"channel {number}"] = _channel_marks(channel, skews_s.get(channel.name, 0.0))
    return marks


def _channel_marks(channel: Channel, skew_s: float) -> Json:
    plain = Channel(channel.name, channel.unit, 0, channel.load)
    marks: Json = {"name": channel.name, "samples": channel.samples}
    for key in _CHANNEL_KEYS:
        if getattr(channel, key) != getattr(plain, key):
            marks[key] = getattr(channel, key)
    if channel.calibration is not None:
        marks["calibration"] = asdict(channel.calibration)
    return marks | ({"skew_s": skew_s} if skew_s else {})


def dump_marks(marks: object) -> str:
    return json.dumps(marks, default=lambda it: str(it) if isinstance(it, date) else float(it))


def load_marks(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_DAMAGED) from error


def channel_marks(marks: Json) -> dict[str, Json]:
    """By the channel's name."""
    return {value["name"]: value for key, value in marks.items() if key.startswith("channel ")}


def with_marks(recording: Recording, marks: Json) -> Recording:
    if marks[MARKS_NAME] != MARKS_VERSION:
        raise InputError("A later release of rigdaq exported it. Upgrade rigdaq.")
    stored = channel_marks(marks)
    ignition_s, conditions = marks["ignition_s"], marks.get("conditions")
    notes = [printable(note) for note in marks.get("notes", [])]
    # A shorter channel may only lack missing values at its end, so the longest ones are compared.
    exported = max((each["samples"] for each in stored.values()), default=0)
    found = max(each.samples for each in recording.channels)
    if found < exported:
        notes.append(f"{exported} samples were exported, but the file has {found}.")
    return replace(
        recording,
        name=printable(marks["name"]),
        channels=tuple(_restored(each, stored.get(each.name, {})) for each in recording.channels),
        simulated=bool(marks["simulated"]),
        complete=recording.complete and bool(marks["complete"]) and found >= exported,
        ignition_s=None if ignition_s is None else float(ignition_s),
        conditions=conditions_from_json(conditions) if conditions else Conditions(),
        notes=tuple(dict.fromkeys([*notes, *recording.notes])),
    )


def _restored(channel: Channel, marks: Json) -> Channel:
    fields = {key: convert(marks[key]) for key, convert in _CHANNEL_KEYS.items() if key in marks}
    if stored := marks.get("calibration"):
        fields["calibration"] = CalibrationRecord(
            str(stored["serial"]),
            date.fromisoformat(stored["calibrated"]),
            date.fromisoformat(stored["valid_until"]),
            float(stored["uncertainty_percent"]),
        )
    if skew_s := float(marks.get("skew_s", 0.0)):
        fields["start_s"] = channel.start_s + skew_s
        if channel.uneven_times_s is not None:
            fields["uneven_times_s"] = channel.uneven_times_s + skew_s
    return replace(channel, **fields)


def mark_rows(marks: Json) -> list[tuple[str, str]]:
    # A spreadsheet that splits at semicolons must not find a formula behind one.
    return [(f"# {key}", dump_marks(value).replace(";", r"\u003b")) for key, value in marks.items()]


def _as_written(value: str) -> str:
    """Undo what a spreadsheet does to a plain value when it saves the table again."""
    plain = re.fullmatch(r"TRUE|FALSE|-?\d+,[\dEe+-]+", value)
    return value.lower().replace(",", ".") if plain else value


def split_marked_tables(text: str) -> Iterator[tuple[Json, str, int]]:
    """Each table with its marks and the number of its first line. Other text is one table."""
    if not _FIRST_ROW.search("\n" + text[:2000]):
        yield {}, text, 1
        return
    starts = [match.start() for match in _FIRST_ROW.finditer("\n" + text)]
    line = 1 + text.count("\n", 0, starts[0])
    for start, stop in pairwise([*starts, len(text)]):
        marks, offset = {}, start
        while row := _ROW.match(text, offset, stop):
            key, value, *_ = next(csv.reader([row[1]], delimiter=row[2]))
            marks[key[2:]] = load_marks(_as_written(value))
            offset = row.end()
        yield marks, text[offset:stop], line + text.count("\n", start, offset)
        line += text.count("\n", start, stop)
