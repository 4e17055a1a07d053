"""Text tables: CSV and its kin, oscilloscope exports, LabVIEW .lvm and waveform text."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.core.text import HEAD_BYTES, decode_text, is_binary
from rigdaq.core.units import pressure_unit
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.body import Body, read_body, states_timing_or_scale
from rigdaq.recording.importers.cells import cell_kind, parse_clock_s
from rigdaq.recording.importers.header import Header, read_header, read_settings
from rigdaq.recording.importers.labels import (
    clock_part_s,
    is_counter_name,
    is_time_name,
    is_unit,
    may_be_time_name,
    seconds_in,
)
from rigdaq.recording.importers.layout import NO_SAMPLES, Layout, column_formats, find_layout
from rigdaq.recording.importers.separators import with_channels_in_columns
from rigdaq.recording.importers.settings import Settings
from rigdaq.recording.importers.sheet import (
    CLOCK,
    Sheet,
    column_of,
    in_steps,
    listed,
    part_of,
    unnamed,
)
from rigdaq.recording.importers.stored_scale import is_scale_key, with_stated_scale
from rigdaq.recording.marks import split_marked_tables
from rigdaq.recording.model import Channel

_MARKUP = re.compile(
    r"\s*(\{\s*\"|\[\s*([\[{]|-?[\d.]+\s*,)|<(\?xml|!doctype|html))", re.IGNORECASE
)
_STEP_ROUNDING = 0.005  # LabVIEW prints a step of 0.0001005 s as 0.000100
_JUDGED_CELLS = 200
_OVER_RANGE = 9e37  # SCPI instruments write 9.9E37 for an overload
_MBAR_PA = 100.0


@dataclass
class _Run:
    """Blocks of rows that follow on from one another in time."""

    settings: Settings
    parts: list[Floats]
    latest: Settings  # of the last block
    rates_hz: list[float | None]  # as stated for each part


def read_sheets(path: Path) -> list[Sheet]:
    with path.open("rb") as stream:
        head = decode_text(stream.read(HEAD_BYTES))
    if is_binary(head):
        raise InputError(
            "It is neither text nor a binary format that rigdaq reads (TDMS, MDF, imc FAMOS, "
            "HDF5, .xlsx, .mat, .npy, .wav). Export it from the logger's software as CSV."
        )
    if _MARKUP.match(head):
        raise InputError("It is JSON, XML or a web page, not a table. Export it as CSV.")
    limits.check_size(path.stat().st_size, limits.TEXT_BYTES)
    sheets = read_tables(with_channels_in_columns(decode_text(path.read_bytes())))
    if not sheets:
        raise InputError(NO_SAMPLES)
    return sheets


def read_tables(text: str, separator: str | None = None, outer: Sequence[str] = ()) -> list[Sheet]:
    """Every shot in the text; none where it holds no table. `outer` are settings kept apart."""
    sheets = []
    for marks, table, first_line in split_marked_tables(text):
        found = _read_table(table, separator, first_line, outer)
        sheets += [replace(sheet, marks=marks) for sheet in found]
    return sheets


def column_of_texts(name: str, unit: str, cells: Sequence[str], notes: list[str]) -> Channel | None:
    """Numbers or clock stamps that a container holds as text; None if they are words."""
    sample = [[cell] for cell in cells[:: 1 + len(cells) // _JUDGED_CELLS]]
    kinds = Counter(kind for (cell,) in sample if (kind := cell_kind(cell)) != "missing")
    kind = kinds.most_common(1)[0][0] if kinds else "text"
    if kind in ("text", "date"):
        return None
    (form,) = column_formats(sample, (kind,), [], "\t")
    try:
        values = np.array([*map(form.converter(), cells)], dtype=np.float64)
    except ValueError as error:
        raise InputError(f"In {name!r}, {error}. Correct that value.") from error
    column = column_of(name, CLOCK if form.clock else unit or form.unit, values)
    if not (form.mark_proven or form.clock):
        _refuse_thousands(column)
    return _without_over_range(column, notes)


def _read_table(
    text: str, separator: str | None, first_line: int, outer: Sequence[str]
) -> list[Sheet]:
    layout = find_layout(text, separator)
    if layout is None:
        return []
    header = read_header(layout)
    body = read_body(text, layout, header.line, first_line)
    runs = _join_blocks(body, layout, header)
    rows = sum(len(part) for run in runs for part in run.parts)
    if rows < 2 or (header.line is None and rows < 10 and text.count("\n") > 3 * rows + 20):
        return []
    limits.check_count(len(runs), limits.SHOTS, "tables")
    header = _with_unit_columns(header, layout, text, rows)
    for run in runs if outer else ():
        run.settings = run.settings.within(read_settings(outer, layout, header.line))
    sheets = [_sheet(run, body, layout, header) for run in runs]
    if (
        header.line is None
        and not layout.beside
        and not runs[0].settings.name()
        and "".join(layout.preamble).strip()
    ):
        sheets[0].notes.append("No line above the samples could be matched to their columns.")
    sheets[-1].notes += body.notes
    sheets[-1].complete &= body.complete
    return sheets


def _with_unit_columns(header: Header, layout: Layout, text: str, rows: int) -> Header:
    """A column that repeats one unit in every row gives it to the column on its left."""
    labels = dict(header.labels)
    for index, kind in enumerate(layout.pattern[1:], 1):
        unit = layout.top[0][index].strip() if index < len(layout.top[0]) else ""
        name, stated = labels.get(index - 1, ("", ""))
        if kind != "text" or not is_unit(unit) or stated or layout.pattern[index - 1] != "number":
            continue
        if len(re.findall(rf"(?<![^\W\d]){re.escape(unit)}(?!\w)", text)) < rows:
            raise InputError(
                f"The unit in column {index + 1} is not {unit!r} in every row. "
                "Save the samples in one unit."
            )
        labels[index - 1] = name, unit
    return replace(header, labels=labels)


def _time_place(layout: Layout, header: Header) -> int | None:
    """Which of the columns read is the time, as far as that shows before they are judged."""
    for place, column in enumerate(layout.columns):
        name = header.labels.get(column.index, ("", ""))[0]
        if column.required and (column.clock or is_time_name(name) or name in ("t", "X")):
            return place
    return None


def _join_blocks(body: Body, layout: Layout, header: Header) -> list[_Run]:
    """Join what a repeated header only interrupts; where time starts anew, a new shot does."""
    place = _time_place(layout, header)
    runs: list[_Run] = []
    for block in (block for block in body.blocks if block.parts):
        rows = np.concatenate(block.parts) if len(block.parts) > 1 else block.parts[0]
        block.parts.clear()
        bare = len([line for line in block.preamble if line.strip()]) <= 2
        settings = read_settings(block.preamble, layout, header.line)
        if runs and bare and not states_timing_or_scale(settings):
            settings = runs[-1].latest
        if runs and not block.goes_on:
            _refuse_other_units(header, read_header(replace(layout, preamble=block.preamble)))
        if runs and (block.goes_on or _follows_on(runs[-1], rows, settings, place)):
            _refuse_other_scale(runs[-1].settings, settings)
            runs[-1].rates_hz.append(settings.rate_hz() or runs[-1].rates_hz[-1])
            runs[-1].parts.append(rows)
            runs[-1].latest = settings
        else:
            runs.append(_Run(settings, [rows], settings, [settings.rate_hz()]))
    if len(runs) < sum(not block.goes_on for block in body.blocks):
        body.notes.append("The rows under repeated headers were joined.")
    return runs


def _refuse_other_units(first: Header, repeated: Header) -> None:
    for index, (name, unit) in repeated.labels.items():
        if unit and unit != first.labels.get(index, ("", ""))[1]:
            raise InputError(
                f"A later header changes the unit of {name!r} to {unit!r}. "
                "Save each table in its own file."
            )


def _refuse_other_scale(first: Settings, later: Settings) -> None:
    before = first.levels_for("", 1)[-1]
    for key, value in later.levels_for("", 1)[-1].items():
        if (is_scale_key(key) or "unit" in key) and value != before.get(key, value):
            raise InputError(
                f"Within one record, a later header changes {key} from {before[key].strip()!r} "
                f"to {value.strip()!r}. Save each part in its own file."
            )


def _follows_on(run: _Run, rows: Floats, settings: Settings, place: int | None) -> bool:
    """Whether a block goes on where the run ends; if so, its times are made to."""
    if place is not None:
        before = np.concatenate([part[-1000:, place] for part in run.parts[-2:]])
        largest_step = np.diff(before).max() if len(before) > 1 else np.inf
        if (
            0 < rows[0, place] - before[-1] <= 10 * largest_step
            or rows[0, place] == before[-1] != before[0]
        ):
            return True
    rate_hz = run.rates_hz[-1]
    if settings is run.latest or rate_hz is None or settings.rate_hz() is None:
        return place is None and settings is run.latest
    # LabVIEW tells when a segment began by the clock, by its X0, or by both together.
    by_clock_s = (_clock_s(settings) - _clock_s(run.latest)) % 86_400
    by_start_s = settings.start_s() - run.latest.start_s()
    previous = run.parts[-1]
    if all(
        abs(elapsed_s * rate_hz - len(previous)) > 0.5 + _STEP_ROUNDING * len(previous)
        for elapsed_s in (by_clock_s, by_start_s, by_clock_s + by_start_s)
    ):
        return False
    if place is not None:
        rows[:, place] += previous[-1, place] + 1 / rate_hz - rows[0, place]
    return True


def _clock_s(settings: Settings) -> float:
    stamp = settings.text("time|t0")
    return parse_clock_s(stamp) if cell_kind(stamp) == "clock" else 0.0


def _sheet(run: _Run, body: Body, layout: Layout, header: Header) -> Sheet:
    settings = run.settings
    if settings.text("xdimension").lower() not in ("", "time", "zeit"):
        raise InputError("Its samples do not run along time. Export the time signal.")
    rows = np.concatenate(run.parts) if len(run.parts) > 1 else run.parts[0]
    properties = {key: next(filter(None, cells)) for key, (_, cells) in settings.entries.items()}
    sheet = Sheet("", [], properties=properties)
    settings = replace(settings, names=[name for name, _ in header.labels.values()])
    rows = _without_summary(rows, sheet.notes)
    for place, column in enumerate(layout.columns):
        name, unit = header.labels.get(column.index, ("", ""))
        if column.index in body.worded or not (name or np.isfinite(rows[:, place]).any()):
            continue
        if column.clock:
            unit = CLOCK
        channel = column_of(name, unit or column.unit, np.ascontiguousarray(rows[:, place]))
        channel = _with_settings(channel, settings, column.index, layout, sheet.notes)
        if not (column.mark_proven or column.clock):
            _refuse_thousands(channel)
        sheet.columns.append(_with_changing_rate(channel, run, sheet.notes))
    sheet.columns = [_without_over_range(column, sheet.notes) for column in sheet.columns]
    worded = {i for i, kind in enumerate(layout.pattern) if kind == "text"} | body.worded
    if names := [header.labels.get(index, ("",))[0] or unnamed(index) for index in sorted(worded)]:
        sheet.notes.append(f"Left out, as they hold text: {listed(names)}.")
    if len(rows) < (stated := settings.record_length() or 0):
        sheet.complete = False
        sheet.notes.append(f"The header states {stated} samples, but the file has {len(rows)}.")
    elif len(run.parts) == 1:
        sheet.segment_samples = settings.segment_length()
    return sheet


def _with_changing_rate(channel: Channel, run: _Run, notes: list[str]) -> Channel:
    if len(set(run.rates_hz)) == 1 or None in run.rates_hz:
        return channel
    pieces = [(len(part), 1 / (hz or 1)) for part, hz in zip(run.parts, run.rates_hz, strict=True)]
    return part_of(in_steps(channel, pieces, notes), 0, channel.samples)


def _with_settings(
    channel: Channel, settings: Settings, index: int, layout: Layout, notes: list[str]
) -> Channel:
    """Fill in what the label leaves open."""
    channel = settings.timed(channel, notes, index)
    required = [column.index for column in layout.columns if column.required]
    steps = np.diff(channel.values(0, 50))
    leads = index == required[0] and len(required) > 1 and bool((steps >= 0).all() and steps.any())
    is_axis = is_time_name(channel.name) or (leads and may_be_time_name(channel.name or "t"))
    by_the_clock = "waveform" in settings.entries and cell_kind(settings.text("t0")) == "clock"
    if by_the_clock and is_time_name(channel.name) and not channel.unit:
        return replace(channel, unit=CLOCK)  # LabVIEW prints the seconds of the clock
    if is_axis or channel.unit == CLOCK:
        unit = channel.unit or ("s" if channel.name == "X_Value" else settings.time_unit())
        return replace(channel, name=channel.name or unnamed(index), unit=unit)
    place = 0 if layout.beside else index
    name = channel.name
    if name in ("", "Value", channel.unit) and not clock_part_s(name):
        name = settings.name(place) or name or unnamed(index)
    channel = replace(channel, name=name, unit=channel.unit or settings.unit_of(name, place))
    if is_counter_name(name) or seconds_in(channel.unit) or (leads and (steps == 1).all()):
        return channel
    own, shared = settings.levels_for(name, place)
    rate_hz = Settings().extended(own.items()).rate_hz() or channel.rate_hz
    return with_stated_scale(replace(channel, rate_hz=rate_hz), [own, shared], notes)


def _without_summary(rows: Floats, notes: list[str]) -> Floats:
    """Drop last rows that only a leap in the first column marks as a footer of results."""
    steps = np.diff(rows[-200:, 0])
    if len(steps) < 20 or not (steps[:-3] > 0).all():
        return rows
    leaps = np.flatnonzero(np.abs(steps[-3:]) > 50 * steps[:-3].max())
    leap = steps[-3:][leaps[0]] if len(leaps) else 0.0
    if not leap or 0 < leap + 60 < 2 * steps[:-3].max() or np.ptp(steps[:-3]) > steps[:-3].min():
        return rows
    count = 3 - int(leaps[0])
    notes.append(
        f"The last {count} row(s) do not follow on in time, and were left out as a footer."
    )
    return rows[:-count]


def _without_over_range(channel: Channel, notes: list[str]) -> Channel:
    """Blank the samples marked as over range, and put the channel's limits where they begin."""
    values = channel.values()
    above, below = values > _OVER_RANGE, values < -_OVER_RANGE
    if not (above.any() or below.any()):
        return channel
    values[above | below] = np.nan
    if np.isnan(values).all():
        return channel
    notes.append(f"{channel.name} is over its range in {np.sum(above | below)} sample(s).")
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    span = high - low
    return replace(
        channel, limits=(low - span * (not below.any()), high + span * (not above.any()))
    )


def _refuse_thousands(column: Channel) -> None:
    """Refuse a column, read with a decimal mark, if that mark may well part the thousands."""
    values = np.abs(column.values())
    values = values[np.isfinite(values)]
    whole = values % 1 == 0
    marked = values[~whole]
    if not len(marked) or marked.min() < 1 or marked.max() >= 1000:
        return
    if not np.allclose(marked, marked.round(3), rtol=0, atol=1e-9):
        return
    unit = pressure_unit(column.unit)
    runs_to_thousands = unit is not None and unit.pa_per_unit <= _MBAR_PA
    if runs_to_thousands or values[whole].max(initial=0) > max(2 * marked.max(), 99):
        raise InputError(
            f"The mark in the numbers of {column.name!r} may be decimal or part the thousands: "
            f"{marked[0]:.3f} may stand for {1000 * marked[0]:.0f}. "
            "Save the numbers without thousands separators."
        )
