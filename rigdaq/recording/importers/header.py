"""The lines above a text table: the columns' names and units, and the logger's settings."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from rigdaq.core.errors import InputError
from rigdaq.recording.importers.cells import cell_kind
from rigdaq.recording.importers.labels import (
    bare_unit,
    is_counter_name,
    is_time_name,
    is_unit,
    may_be_time_name,
    names_a_clock,
    split_label,
)
from rigdaq.recording.importers.layout import Layout, starts_blank
from rigdaq.recording.importers.separators import SEPARATORS, SPACES, split_cells
from rigdaq.recording.importers.settings import Settings, is_setting_key
from rigdaq.recording.importers.stored_scale import is_scale_key
from rigdaq.recording.plain_text import from_cell

_COMMENT_MARK = re.compile(r"^\s*(#+|%|//)[ ]*(?=[^,;\t])")
_WORD_WITH_UNIT = re.compile(r"[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))*|\[[^\]]*\]|\([^)]*\)")
_KEY_AND_VALUE = re.compile(r"([^:=]+)[:=](.+)")
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"[^"]*$')
_ANY_SEPARATOR = re.compile(r"[;\t]|(?<!\d),|,(?!\d)")
_CHANNEL_HEADING = re.compile(
    r"(ch(an(nel)?)?|kanal|signal|sensor|input|column|name)[ _.]?(name|no\.?|id)?", re.IGNORECASE
)
_HEADER_LINES = 60


@dataclass(frozen=True)
class Header:
    line: str | None  # the one with the names
    labels: dict[int, tuple[str, str]]  # name and unit by column


def read_header(layout: Layout) -> Header:
    lines = _filled(layout.preamble)[-_HEADER_LINES:]
    rows = [_header_cells(line, layout) for line in lines]
    required = [column.index for column in layout.columns if column.required]
    names_at, units_at = _find_rows(rows, required, _is_keyed(rows, layout))
    if rows and layout.separator == "," and not any("." in "".join(row) for row in layout.top):
        _refuse_split_decimals(rows[-1 if names_at is None else names_at], layout)
    names = [] if names_at is None else rows[names_at]
    units = [] if units_at is None else rows[units_at]
    if _lacks_first_name(names, layout):
        names = ["", *names]
    labels = {}
    for index in range(max(len(names), len(units))):
        name, unit = split_label(from_cell(_cell(names, index)))
        below = bare_unit(_cell(units, index))
        labels[index] = name, unit or ("" if _is_axis_word(below) else below)
    return Header(None if names_at is None else lines[names_at], labels)


def _filled(lines: Sequence[str]) -> list[str]:
    """The lines that are not empty, joined where a quoted label holds a line break."""
    joined: list[str] = []
    for line in lines:
        if joined and '"' in line and joined[-1].count('"') % 2 and _OPEN_QUOTE.search(joined[-1]):
            joined[-1] += f" {line}"
        elif line.strip(' \t,;"|-=_'):
            joined.append(line)
    return joined


def _cell(row: Sequence[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _header_cells(line: str, layout: Layout) -> list[str]:
    """Split as the data are split, or else in the way that gives one label to each column."""
    line = _COMMENT_MARK.sub("", line)
    ways = [split_cells(line, layout.separator)]
    if layout.separator == SPACES or len(ways[0]) == 1:
        ways += [split_cells(line, separator) for separator in SEPARATORS[:-1]]
        ways.append(re.split(r"\s{2,}", line.strip()))
        if layout.separator == SPACES or any(map(may_be_time_name, line.split()[:1])):
            ways += [_WORD_WITH_UNIT.findall(line), re.split(r"(?<=[\])]) +", line.strip())]
    fitting = next((way for way in ways if len(way) == len(layout.pattern)), None)
    if fitting is None and layout.separator == SPACES:
        return [line.strip()]  # its words cannot be matched to the columns
    return [cell.strip() for cell in fitting or ways[0]]


def _is_axis_word(cell: str) -> bool:
    return is_time_name(cell) or (is_counter_name(cell) and not is_unit(cell))


def _is_keyed(rows: list[list[str]], layout: Layout) -> bool:
    """True where each line is a setting with its key in the first cell, as Yokogawa writes."""
    keys = [_cell(row, 0) for row in rows]
    return "TraceName" in keys or (starts_blank(layout.pattern) and any(keys[-1:]))


def _find_rows(
    rows: list[list[str]], required: list[int], keyed: bool
) -> tuple[int | None, int | None]:
    """The row of names and the row of units."""
    cells = [[_cell(row, index) for index in required] for row in rows]
    upwards = range(len(rows) - 1, -1, -1)
    if rows and names_a_clock(rows[-1]) and not any(map(is_time_name, rows[-2:][0])):
        return len(rows) - 1, None
    naming = [at for at in upwards if _may_name(cells[at]) and not _are_units(cells[at])]
    timed = [at for at in naming if any(may_be_time_name(split_label(c)[0]) for c in rows[at])]
    for at in timed:
        if at - 1 in timed and _are_units(cells[at], partly=True):
            continue  # Graphtec: "NO.,Time,ms,degC" under the names
        if at == len(rows) - 1 or len(required) > 2 or _are_units(cells[at + 1], partly=True):
            if at + 1 < len(rows) and _are_units(cells[at + 1], partly=True):
                return at, at + 1
            return at, at - 1 if at and all(map(is_unit, cells[at - 1])) else None
    if keyed:
        return None, None
    for at in upwards:
        if _are_units(cells[at]) and (at == len(rows) - 1 or at - 1 in naming):
            among_settings = len(rows[at - 1]) == 2 and at > 2 and len(rows[at - 2]) > 1
            return (at - 1 if at - 1 in naming and not among_settings else at), at
    if naming and (naming[0] == len(rows) - 1 or naming[0] in timed):
        return naming[0], None
    return None, None


def _may_name(cells: list[str]) -> bool:
    """Words, or the whole numbers that some oscilloscopes call their inputs."""
    words = [cell for cell in cells if cell and cell_kind(cell) in ("text", "missing")]
    others = [cell for cell in cells if cell and cell not in words]
    inputs = all(re.fullmatch(r"\d\d?", cell) or cell_kind(cell) == "quantity" for cell in others)
    is_setting = bool(words) and re.search(r"[:=]$|^\w+ *=|: +\d", words[0]) is not None
    filled = len(words) + len(others)
    return bool(words) and inputs and not is_setting and filled >= max(len(cells) * 0.6, 1)


def _are_units(cells: list[str], partly: bool = False) -> bool:
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if is_unit(cell) or bare_unit(cell) != cell]
    if partly:
        return bool(units) and 3 * len(units) + sum(map(_is_axis_word, filled)) >= len(filled)
    return bool(units) and len(units) == len(filled)


def _lacks_first_name(names: list[str], layout: Layout) -> bool:
    """R and others write no label over the row numbers."""
    counts_rows = [row[:1] for row in layout.top[:3]] == [["1"], ["2"], ["3"]]
    return counts_rows and len(names) == layout.width - 1 > 1 and is_time_name(names[0])


def _refuse_split_decimals(row: list[str], layout: Layout) -> None:
    """Whole numbers in more cells than there are names are decimals split at their commas."""
    names = [cell for cell in row if cell]
    filled = sum(kind != "missing" for kind in layout.pattern)
    if (
        1 < len(names) < filled
        and row[0]
        and _may_name(names)
        and may_be_time_name(split_label(row[0])[0])
    ):
        raise InputError(
            f"Its header names {len(names)} columns, but its rows have {filled} cells. "
            "If commas are also its decimal marks, save it with semicolons between cells."
        )


def read_settings(preamble: Sequence[str], layout: Layout, names_line: str | None) -> Settings:
    required = [column for column in layout.columns if column.required]
    settings = Settings(required[-1].decimal_mark, width=len(layout.pattern))
    lines = _filled(preamble)
    rows = [split_cells(line, layout.separator) for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if layout.separator == SPACES and (spaced := re.match(r"(\D+)\s(.*)", line[:200])):
            row = [spaced[1], spaced[2]]
        elif len(row) == 1:  # a single column does not show what separates its settings
            row = _ANY_SEPARATOR.split(line.replace('"', ""))
        if row and line != names_line:
            at = next((at for at, cell in enumerate(row) if cell.strip()), 0)  # not from A1 on
            settings.add(row[at], [""] * at + row[at + 1 :])
        if len(row) == 4 and [*map(cell_kind, row)] == ["text", "number"] * 2:  # LeCroy
            settings.add(row[0], row[1:2])
            settings.add(row[2], row[3:])
        # "Rate: 100,000 Hz" is one setting, even in a file that commas separate.
        whole = layout.separator == SPACES or re.search(r"[:=] *\d+,\d{3}\b", line)
        for cell in [line] if whole else row:
            for part in re.split(r"[;|]|, ", cell[:300]):
                if pair := _KEY_AND_VALUE.fullmatch(part):
                    settings.add(pair[1], [pair[2]])
    for above, below in pairwise(rows[-2:]):  # Rigol: Start and Increment head their values
        for key, value in zip(above, below, strict=False):
            if key.strip().lower() in ("start", "increment"):
                settings.add(key, [value])
    for cells in layout.beside:
        settings.add(cells[0], cells[1:])
    above_names = lines[: lines.index(names_line)] if names_line in lines else lines
    labels = _header_cells(names_line or "", layout)
    for key, value in _table_of_channels(above_names, {split_label(one)[0] for one in labels}):
        settings.add(key, [value])
    return settings


def _table_of_channels(lines: list[str], names: set[str]) -> Iterator[tuple[str, str]]:
    """`P1 Scale` and the like, from a row to each channel under `Name, Unit, Scale`."""
    for separator in SEPARATORS[:-1]:  # a single column of samples does not show which
        keys: list[str] = []
        for line in lines:
            cells = [cell.strip() for cell in split_cells(_COMMENT_MARK.sub("", line), separator)]
            filled = [cell for cell in cells if cell]
            heads_channels = any(map(_CHANNEL_HEADING.fullmatch, filled[:2]))
            if heads_channels and any(map(_is_read, filled)) and names.isdisjoint(filled):
                keys = cells
            elif len(filled) < 2 or len(cells) < len(keys):
                keys = []
            else:
                name = next((cell for cell in filled if cell in names), filled[0])
                pairs = zip(keys, cells, strict=False)
                yield from ((f"{name} {key}", cell) for key, cell in pairs if _is_read(key))


def _is_read(key: str) -> bool:
    return is_scale_key(key) or is_setting_key(key)
