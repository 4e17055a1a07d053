"""Reading the rows of a text table. No row is passed over without a note or an error."""

import io
import math
import re
from array import array
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.recording.importers.cells import cell_kind
from rigdaq.recording.importers.header import read_settings
from rigdaq.recording.importers.layout import (
    HEADING_LINES,
    Layout,
    is_data_row,
    is_timed_header,
    lines_from,
    lists_events,
    starts_blank,
)
from rigdaq.recording.importers.separators import SPACES, split_cells
from rigdaq.recording.importers.settings import Settings
from rigdaq.recording.importers.stored_scale import is_scale_key

_CHUNK = 1_000_000  # characters; below one chunk, importing pandas costs more than it saves
_EDGE = 8000  # characters at each end, where settings and footers lie, are read line by line
_LOOK_AHEAD_LINES = 300
_FOOTER_ROWS = 3  # of numbers, as wide as the table
_COMMENT = re.compile(r'\s*"?(#|%|//|```)')
_COMPARED_ROWS = 30
_TAIL_CHARACTERS = 20_000


@dataclass
class Block:
    """The rows under one header."""

    preamble: tuple[str, ...]
    parts: list[Floats] = field(default_factory=list)  # each shaped (rows, columns)
    goes_on: bool = False  # only comments with settings stand between it and the rows before


@dataclass
class Body:
    blocks: list[Block]
    notes: list[str] = field(default_factory=list)
    complete: bool = True
    worded: set[int] = field(default_factory=set)  # columns that turned out to hold text


def read_body(text: str, layout: Layout, header: str | None, first_line: int = 1) -> Body:
    """`header` is the line of names, by which a repeated header is known."""
    return _BodyReader(text, layout, header, first_line).read()


def states_timing_or_scale(settings: Settings) -> bool:
    return bool(settings.rate_hz() or settings.unit() or any(map(is_scale_key, settings.entries)))


class _BodyReader:
    def __init__(self, text: str, layout: Layout, header: str | None, first_line: int) -> None:
        self.text, self.layout, self.header, self.first_line = text, layout, header, first_line
        self.body = Body([Block(layout.preamble)])
        self.converters = [(column, column.converter()) for column in layout.columns]
        self.last_required = max(column.index for column in layout.columns if column.required)
        self.known_width = max(len(layout.pattern), layout.columns[-1].index + 1)
        self.used_width = self._used_width()
        self.starts_blank = starts_blank(layout.pattern)
        self.pending = array("d")
        self.short_row: tuple[int, int] | None = None  # offset and width, once a column has ended
        self.skipped: list[int] = []

    def read(self) -> Body:
        end = len(self.text)
        if _ends_inside_a_number(self.text, self.layout):
            end = self.text.rfind("\n") + 1
            self._note_cut(end)
        offset = self._read_lines(self.layout.start, min(end, self.layout.start + _EDGE))
        while offset < end:
            stop = self.text.rfind("\n", offset, min(offset + _CHUNK, end - _EDGE)) + 1
            in_bulk = stop > offset and not self.short_row
            read_rows = _read_regular_rows if end > _CHUNK else _read_plain_rows
            rows = read_rows(self.text[offset:stop], self.layout) if in_bulk else None
            if rows is not None:
                self.body.blocks[-1].parts.append(rows)
                offset = stop
            else:
                offset = self._read_lines(offset, stop if stop > offset else end)
        if self.skipped:
            self.body.notes.append(
                f"{len(self.skipped)} line(s) with no samples were passed over, the first being "
                f"line {self._line_number(self.skipped[0])}."
            )
        return self.body

    def _read_lines(self, offset: int, stop: int) -> int:
        """Read up to `stop`, or past it where a header or footer runs on; return the offset."""
        text, separator = self.text, self.layout.separator
        while offset < stop:
            end = text.find("\n", offset)
            end = len(text) if end < 0 else end
            cells = split_cells(text[offset:end], separator)
            if "".join(cells).strip():
                try:
                    self.pending.extend(self._convert(cells, offset))
                except ValueError as fault:
                    end = self._interruption(offset, str(fault)) - 1
            elif len(self.converters) == 1:
                self._blank_line(offset)
            offset = end + 1
        self._flush()
        return offset

    def _blank_line(self, offset: int) -> None:
        """In a single column an empty line may be a lost sample, which would shift the time."""
        if self.text[offset : offset + 200].strip():
            self.skipped.append(offset)

    def _convert(self, cells: list[str], offset: int) -> list[float]:
        if self.starts_blank and cell_kind(cells[0]) == "text":
            raise ValueError(f"{cells[0][:40]!r} is not a number")
        if len(cells) != self.layout.width or self.short_row:
            self._check_width(cells, offset)
        cells += [""] * (self.known_width - len(cells))
        row = []
        for column, convert in self.converters:
            try:
                row.append(convert(cells[column.index]))
            except ValueError:
                if column.required:
                    raise
                self.body.worded.add(column.index)
                row.append(math.nan)
        return row

    def _check_width(self, cells: list[str], offset: int) -> None:
        """Rows may become shorter for good, as where one channel ends, and in no other way."""
        count, width = len(cells), self.layout.width
        if self.short_row and count > self.short_row[1]:
            offset, count = self.short_row
            raise self._error(offset, f"it has {count} cell(s), where the table has {width}")
        if count > width and any(cell_kind(cell) == "number" for cell in cells[self.used_width :]):
            raise ValueError(f"it has {count} cells, where the table has {width}")
        if count < width and not "".join(cells[self.last_required :]).strip():
            following = islice(lines_from(self.text, offset), 1, _FOOTER_ROWS + 2)
            goes_on = (
                self.short_row or sum(bool(line.strip()) for _, line in following) > _FOOTER_ROWS
            )
            if not goes_on or not is_data_row(cells, self.layout.pattern):
                raise ValueError(f"it has {count} cell(s), where the table has {width}")
            self.short_row = (self.short_row[0] if self.short_row else offset, count)

    def _used_width(self) -> int:
        """A number further right than the header and the first row reach is astray."""
        _, first = next(lines_from(self.text, self.layout.start))
        rows = [split_cells(line, self.layout.separator) for line in (first, self.header or "")]
        if self.layout.separator == SPACES:
            rows.pop()  # a header's words are not its columns
        filled = [index + 1 for row in rows for index, cell in enumerate(row) if cell.strip()]
        return max([len(self.layout.pattern), *filled])

    def _interruption(self, offset: int, fault: str) -> int:
        """Deal with a line that is no row of the table; return where to go on."""
        self._flush()
        layout = self.layout
        gap: list[str] = []
        for start, line in islice(lines_from(self.text, offset), _LOOK_AHEAD_LINES):
            cells = split_cells(line, layout.separator)
            if gap and len(cells) >= len(layout.pattern) and is_data_row(cells, layout.pattern):
                if self.header in gap and not (
                    _starts_like_a_row(gap[0]) and self._continues(gap[0])
                ):
                    self.body.blocks.append(Block(tuple(gap)))
                    self.short_row = None
                    return start
                if all(_COMMENT.match(line) for line in gap if line.strip()):
                    if states_timing_or_scale(read_settings(gap, layout, None)):
                        self.body.blocks.append(Block(tuple(gap), goes_on=True))
                    else:
                        self.skipped.append(offset)
                    return start
                break
            gap.append(line)
        ahead = list(islice(lines_from(self.text, offset), _LOOK_AHEAD_LINES))
        if len(ahead) == _LOOK_AHEAD_LINES:
            raise self._error(offset, fault)
        self._end_table(offset, [line for _, line in ahead if line.strip()], fault)
        return len(self.text) + 1

    def _end_table(self, offset: int, rest: list[str], fault: str) -> None:
        rows = [split_cells(line, self.layout.separator) for line in rest]
        whole = [row for row in rows if len(row) == self.layout.width]
        like_data = sum(is_data_row(row, self.layout.pattern) for row in whole)
        rows_read = sum(map(len, self.body.blocks[-1].parts))
        # Events have a header of their own; a lone remark among the samples has none.
        is_events = (
            lists_events(rest)
            and any(map(is_timed_header, rows[:HEADING_LINES]))
            and self.header not in rest
        )
        is_last = len(rest) == 1 and _starts_like_a_row(rest[0])
        if (
            is_last
            and not (whole and self.text.endswith("\n"))
            and len(rows[0]) <= self.layout.width
        ):
            self._note_cut(offset)
        elif not is_events and (
            any(map(self._continues, rest)) or like_data > min(_FOOTER_ROWS, rows_read / 10)
        ):
            raise self._error(offset, fault)
        else:
            self.body.notes.append(
                f"The text from line {self._line_number(offset)} on, {rest[0].strip()[:40]!r}, "
                "was left out as a footer."
            )

    def _continues(self, line: str) -> bool:
        """True where a line carries on a column that has risen steadily, as time does."""
        parts = [part[-20:] for part in self.body.blocks[-1].parts[-2:]]
        if sum(map(len, parts)) < 3:
            return _starts_like_a_row(line)
        recent, cells = np.concatenate(parts)[-20:], split_cells(line, self.layout.separator)
        for (column, convert), values in zip(self.converters, recent.T, strict=True):
            steps = np.diff(values)
            if steps.min() >= 0 and 0 < steps.max() < 3 * steps.mean():
                with suppress(ValueError, IndexError):
                    if 0 <= convert(cells[column.index]) - values[-1] <= 6 * steps.max():
                        return True
        return False

    def _flush(self) -> None:
        if self.pending:
            rows = np.array(self.pending).reshape(-1, len(self.converters))
            self.body.blocks[-1].parts.append(rows)
            self.pending = array("d")

    def _note_cut(self, offset: int) -> None:
        self.body.complete = False
        self.body.notes.append(
            f"The file is cut off in line {self._line_number(offset)}, which was left out."
        )

    def _line_number(self, offset: int) -> int:
        return self.first_line + self.text.count("\n", 0, offset)

    def _error(self, offset: int, fault: str) -> InputError:
        return InputError(
            f"Line {self._line_number(offset)} does not fit the table: {fault}. "
            "Correct or remove that line."
        )


def _read_plain_rows(lines: str, layout: Layout) -> Floats | None:
    """As `_read_regular_rows`, without pandas, for rows that hold a bare number in every cell."""
    forms = {(column.decimal_mark, column.clock, column.unit) for column in layout.columns}
    if forms == {(",", False, "")} and layout.separator != "," and "." not in lines:
        lines = lines.replace(",", ".")
    elif forms != {(".", False, "")}:
        return None
    if len(layout.columns) != layout.width or not lines.strip():
        return None
    delimiter = None if layout.separator == SPACES else layout.separator
    try:
        rows = np.loadtxt(io.StringIO(lines), delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return rows if rows.shape == (lines.count("\n"), layout.width) else None


def _read_regular_rows(lines: str, layout: Layout) -> Floats | None:
    """Shaped (rows, columns); None if any line needs a closer look."""
    import pandas as pd

    columns = [column for column in layout.columns if column.index < layout.width]
    marks = {column.decimal_mark for column in columns if not column.clock}
    if len(marks) != 1 or "\x00" in lines:
        return None
    numeric = {column.index for column in columns if not (column.clock or column.unit)}
    try:
        frame = pd.read_csv(
            io.BytesIO(lines.encode()),
            sep=r"\s+" if layout.separator == SPACES else layout.separator,
            decimal=marks.pop(),
            header=None,
            dtype={i: np.float64 if i in numeric else object for i in range(layout.width)},
            na_values=["", "NaN", "nan"],
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=False,
        )
        if frame.shape[1] != layout.width or (layout.width == 1 and "\n\n" in lines):
            return None
        rows = np.empty((len(frame), len(layout.columns)), order="F")
        rows[:, len(columns) :] = np.nan
        for place, column in enumerate(columns):
            cells = frame[column.index].to_numpy()
            rows[:, place] = (
                cells if column.index in numeric else [*map(column.converter(), map(str, cells))]
            )
    except ValueError:
        return None
    # pandas fills a short row with NaN, so only then need the separators be counted.
    if (missing := np.isnan(rows[:, : len(columns)])).any():
        counted = lines.count(layout.separator) == len(rows) * (layout.width - 1)
        if layout.separator == SPACES or not counted or missing.all(axis=1).any():
            return None
    # An unclosed quote makes pandas take the lines after it for one cell.
    return None if '"' in lines and len(rows) != lines.count("\n") else rows


def _starts_like_a_row(line: str) -> bool:
    return re.match(r'[\s",;]*[-+.\d]', line) is not None


def _ends_inside_a_number(text: str, layout: Layout) -> bool:
    """True where the last line has no line end, and a last cell shorter than all above it.

    `8.8` cut from `8.8E-1` would otherwise pass for a sample ten times too high.
    """
    lines = text[max(layout.start - 1, 0, len(text) - _TAIL_CHARACTERS) :].split("\n")[1:]
    if len(lines) < 5 or not _starts_like_a_row(lines[-1]):
        return False
    *above, last = [split_cells(line, layout.separator) or [""] for line in lines[-_COMPARED_ROWS:]]
    if len(last) != len(above[-1]):
        return False
    if re.fullmatch(r"\s*([+-]|[+-]?[\d.,]+[eE][+-]?)", last[-1]):
        return True
    if not last[-1].strip():
        return all(row[-1].strip() for row in above)
    if len(last[-1].strip()) < min(len(row[-1].strip()) for row in above) - 3:
        return True
    if "e" not in last[-1].lower() and all(re.search(r"\d[eE]", row[-1]) for row in above):
        return True
    shapes = {_shape(row[-1]) for row in above}
    usual, cut = shapes.pop(), _shape(last[-1])
    return not shapes and usual.startswith(cut) and cut != usual


def _shape(cell: str) -> str:
    """`-12.50E-3` gives `.00E+0`: what a fixed number format keeps the same."""
    return re.sub(r"\d", "0", cell.strip().lstrip("+-0123456789")).replace("-", "+")
