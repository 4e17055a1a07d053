"""From an importer's sheets to recordings: the same rules for time and names in every format."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.envelopes import merge_pairs_of_columns, merge_pairs_of_rows
from rigdaq.recording.importers.layout import NO_SAMPLES
from rigdaq.recording.importers.settings import Settings, is_setting_key
from rigdaq.recording.importers.sheet import Sheet, listed, part_of
from rigdaq.recording.importers.shots import (
    drop_previews,
    join_continued,
    split_segments,
    with_shared_time,
)
from rigdaq.recording.importers.stored_scale import is_scale_key, with_plain_unit, with_stated_scale
from rigdaq.recording.importers.time_columns import Role, roles_of, timed_signals, with_one_clock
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
    for sheet in sheets:
        _tidy_columns(sheet)
    sheets = [part for sheet in with_shared_time(sheets) for part in split_segments(sheet)]
    limits.check_count(len(sheets), limits.SHOTS, "shots")
    for sheet in sheets:
        _time_signals(sheet, rate_hz)
    left_out = drop_previews(sheets)
    longest = max((each.samples for sheet in sheets for each in sheet.columns), default=0)
    for sheet in sheets:
        _drop_stray_values(sheet, longest)
    left_out += _notes_on_empty([sheet for sheet in sheets if not sheet.columns])
    sheets = join_continued([sheet for sheet in sheets if sheet.columns])
    if not sheets:
        raise InputError(" ".join([NO_SAMPLES, *map(printable, left_out)]))
    sheets[0].notes += left_out
    stem = format_name if path is None else path.stem
    names = distinct(sheet.name if len(sheets) > 1 and sheet.name else stem for sheet in sheets)
    recordings = []
    for name, sheet in zip(names, sheets, strict=True):
        recording = Recording(
            name,
            tuple(sheet.columns),
            path,
            format_name,
            sheet.complete,
            notes=tuple(dict.fromkeys(map(printable, sheet.notes))),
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


def _tidy_columns(sheet: Sheet) -> None:
    limits.check_count(len(sheet.columns), limits.COLUMNS, "channels")
    for column in sheet.columns:
        limits.check_count(column.samples, limits.CHANNEL_SAMPLES, "samples in a channel")
    columns = [column for column in sheet.columns if not _is_empty(column)]
    empty = [each.name for each in sheet.columns if each not in columns]
    if empty := [name for name in empty if name not in _ALWAYS_EMPTY]:
        sheet.notes.append(f"Left out, as they hold no values: {listed(empty)}.")
    sheet.columns = columns
    if not sheet.marks:
        columns = [with_plain_unit(column) for column in columns]
        sheet.columns = with_one_clock(_with_constant_settings(columns, sheet.notes))


def _with_constant_settings(columns: list[Channel], notes: list[str]) -> list[Channel]:
    """A table may repeat its scale or rate in every row, in a column of its own."""
    named = [each for each in columns if is_scale_key(each.name) or is_setting_key(each.name)]
    constant = [each for each in named if np.ptp(each.values()) == 0]
    if not constant or len(constant) == len(columns):
        return columns
    facts = {each.name: f"{float(each.values(0, 1)[0])} {each.unit}" for each in constant}
    rate_hz = Settings().extended(facts.items()).rate_hz()
    rest = [replace(c, rate_hz=c.rate_hz or rate_hz) for c in columns if c not in constant]
    notes.append(f"Taken as settings, since they never change: {listed(list(facts))}.")
    return [
        with_stated_scale(column, [facts], notes) if role == Role.SIGNAL else column
        for column, role in zip(rest, roles_of(rest, set()), strict=True)
    ]


def _time_signals(sheet: Sheet, rate_hz: float | None) -> None:
    """Leave only the signals in the sheet, each with its time."""
    if not sheet.columns:
        return
    if not sheet.marks:
        merge_pairs_of_rows(sheet)
        merge_pairs_of_columns(sheet)
    marks = channel_marks(sheet.marks)
    signals = timed_signals(sheet.columns, set(marks), rate_hz, sheet.notes)
    signals = [
        _without_empty_end(each, marks.get(each.name, {}).get("samples")) for each in signals
    ]
    names = distinct(channel.name for channel in signals)
    sheet.columns = [
        replace(channel, name=name, unit=printable(channel.unit).strip())
        for name, channel in zip(names, signals, strict=True)
    ]


def _drop_stray_values(sheet: Sheet, longest: int) -> None:
    """A few numbers beside long signals are settings or results."""
    least = 0 if sheet.marks else min(_FEWEST_SAMPLES, longest / 10)
    if stray := [each.name for each in sheet.columns if each.samples < least]:
        sheet.notes.append(f"Left out, as they hold only a few values: {listed(stray)}.")
    sheet.columns = [each for each in sheet.columns if each.samples >= least]


def _is_empty(column: Channel) -> bool:
    return all(np.isnan(column.values(0, stop)).all() for stop in (_PROBED_SAMPLES, None))


def _without_empty_end(channel: Channel, exported: int | None) -> Channel:
    """A channel that is shorter than its table ends with its last value, unless over its range."""
    if channel.limits is not None or not np.isnan(channel.values(-1)).all():
        return channel
    filled = int(np.flatnonzero(~np.isnan(channel.values())).max(initial=0)) + 1
    return part_of(channel, 0, max(filled, exported or 0))
