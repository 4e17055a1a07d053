"""From an importer's sheets to recordings: the same rules for time and names in every format."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.layout import NO_SAMPLES
from rigdaq.recording.importers.sheet import Sheet, listed
from rigdaq.recording.importers.time_columns import timed_signals
from rigdaq.recording.marks import channel_marks, with_marks
from rigdaq.recording.model import Channel, Recording
from rigdaq.recording.plain_text import printable

_PROBED_SAMPLES = 1000
_FEWEST_SAMPLES = 10
_ALWAYS_EMPTY = ("X_Value", "Comment", "Start", "Increment")  # as LabVIEW and Rigol write them


def to_recordings(
    sheets: list[Sheet], path: Path | None, format_name: str, rate_hz: float | None
) -> list[Recording]:
    limits.check_count(len(sheets), limits.SHOTS, "shots")
    found = [_channels(sheet, rate_hz) for sheet in sheets]
    longest = max((each.samples for channels in found for each in channels), default=0)
    found = [_without_stray_values(*pair, longest) for pair in zip(sheets, found, strict=True)]
    filled = [(sheet, channels) for sheet, channels in zip(sheets, found, strict=True) if channels]
    left_out = _notes_on_empty(
        [sheet for sheet, kept in zip(sheets, found, strict=True) if not kept]
    )
    if not filled:
        raise InputError(" ".join([NO_SAMPLES, *map(printable, left_out)]))
    filled[0][0].notes += left_out
    stem = format_name if path is None else path.stem
    names = distinct(sheet.name if len(filled) > 1 and sheet.name else stem for sheet, _ in filled)
    recordings = []
    for name, (sheet, channels) in zip(names, filled, strict=True):
        recording = Recording(
            name,
            tuple(channels),
            path,
            format_name,
            sheet.complete,
            notes=tuple(map(printable, sheet.notes)),
            properties=sheet.properties,
        )
        recordings.append(with_marks(recording, sheet.marks) if sheet.marks else recording)
    return recordings


def _notes_on_empty(sheets: list[Sheet]) -> list[str]:
    names = [sheet.name for sheet in sheets if sheet.name]
    notes = [f"Left out, as they hold no signal: {listed(names)}."] if names else []
    return notes + list(dict.fromkeys(note for sheet in sheets[:3] for note in sheet.notes))


def distinct(names: Iterable[str]) -> list[str]:
    """Number the repeats: P, P #2, P #3."""
    taken: dict[str, None] = {}
    for name in (printable(name).strip() for name in names):
        unique, count = name, 1
        while unique in taken:
            count += 1
            unique = f"{name} #{count}"
        taken[unique] = None
    return list(taken)


def _channels(sheet: Sheet, rate_hz: float | None) -> list[Channel]:
    limits.check_count(len(sheet.columns), limits.COLUMNS, "channels")
    for column in sheet.columns:
        limits.check_count(column.samples, limits.CHANNEL_SAMPLES, "samples in a channel")
    columns = [column for column in sheet.columns if not _is_empty(column)]
    empty = [each.name for each in sheet.columns if each not in columns]
    if empty := [name for name in empty if name not in _ALWAYS_EMPTY]:
        sheet.notes.append(f"Left out, as they hold no values: {listed(empty)}.")
    if not columns:
        return []
    signals = timed_signals(columns, set(channel_marks(sheet.marks)), rate_hz, sheet.notes)
    names = distinct(channel.name for channel in signals)
    return [
        _without_empty_end(replace(channel, name=name, unit=printable(channel.unit).strip()))
        for name, channel in zip(names, signals, strict=True)
    ]


def _without_stray_values(sheet: Sheet, channels: list[Channel], longest: int) -> list[Channel]:
    """A few numbers beside long signals are settings or results."""
    least = 0 if sheet.marks else min(_FEWEST_SAMPLES, longest / 10)
    if stray := [each.name for each in channels if each.samples < least]:
        sheet.notes.append(f"Left out, as they hold only a few values: {listed(stray)}.")
    return [each for each in channels if each.samples >= least]


def _is_empty(column: Channel) -> bool:
    return all(np.isnan(column.values(0, stop)).all() for stop in (_PROBED_SAMPLES, None))


def _without_empty_end(channel: Channel) -> Channel:
    """A channel that is shorter than its table ends with its last value."""
    if not np.isnan(channel.values(-1)).all():
        return channel
    samples = int(np.flatnonzero(~np.isnan(channel.values()))[-1]) + 1
    uneven_s = None if channel.uneven_times_s is None else channel.uneven_times_s[:samples]
    return replace(channel, samples=samples, uneven_times_s=uneven_s)
