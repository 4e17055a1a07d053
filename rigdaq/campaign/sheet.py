"""The conditions sheet: a CSV file or workbook with a row for each file."""

import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from rigdaq.campaign.sheet_cells import (
    FILE_HEADINGS,
    Column,
    column_of,
    decimal_mark,
    read_cell,
)
from rigdaq.campaign.stated import Given, is_known_gas, overlaid, understand
from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.gases import GASES
from rigdaq.core.text import decode_text, is_binary
from rigdaq.recording.importers.separators import split_rows

LARGEST_BYTES = 5_000_000
_HEAD_BYTES = 4096
_HEADING_WITHIN_ROWS = 30
_MOST_MISTAKES = 10
_FILE_HEADING = re.compile(rf"(^|[,;|\t>])[\"# ]*({FILE_HEADINGS})[\" :]*($|[,;|\t<])", re.I | re.M)
_WORKBOOK_WORDS = re.compile(r"xl/(sharedStrings|worksheets/sheet\d)\.xml")
_UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)

Cells = list[list[str]]


@dataclass(frozen=True)
class Row:
    place: str  # as in "row 7"
    file: str
    shot: str | None
    given: Given


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: tuple[Row, ...]
    warnings: tuple[str, ...]

    def rows_by_file(self, files: Sequence[str]) -> tuple[dict[str, list[Row]], list[Row]]:
        """Each file's rows, and the rows that name no file. Files are relative, with slashes."""
        holders: dict[str, list[str]] = {}
        for file in files:
            for spelling in _spellings(file):
                holders.setdefault(spelling, []).append(file)
        found: dict[str, list[Row]] = {}
        unmatched, exact = [], set(files)
        for row in self.rows:
            parts = PurePosixPath(_key(row.file)).parts
            tails = ("/".join(parts[first:]) for first in range(len(parts)))
            named = next((holders[tail] for tail in tails if tail in holders), [])
            named = [row.file] if row.file in exact else named
            if len({_key(str(PurePosixPath(file).with_suffix(""))) for file in named}) > 1:
                raise InputError(
                    f"{self.path}, {row.place}: {row.file!r} could be {' or '.join(named[:3])}. "
                    "Write its whole name, with its folder."
                )
            unmatched += [row] * (not named)
            for file in named:
                self._add(found.setdefault(file, []), row)
        return found, unmatched

    def _add(self, rows: list[Row], new: Row) -> None:
        for row in rows:
            if _key(row.shot or "") == _key(new.shot or "") and row.given != new.given:
                raise InputError(
                    f"{self.path}: {row.place} and {new.place} both describe {new.file!r}, and "
                    "differ. Keep one, or name each shot of the file in a column `shot`."
                )
        rows.append(new)


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold().replace("\\", "/")


def _spellings(file: str) -> set[str]:
    path = PurePosixPath(_key(file))
    spellings = {str(path), str(path.with_suffix("")), path.name, path.stem}
    if path.stem.isdecimal():  # a spreadsheet turns 007 into 7
        spellings.add(path.stem.lstrip("0") or "0")
    return spellings


def rows_for_shot(rows: Sequence[Row], name: str, *, is_alone: bool) -> list[Row]:
    """The file's rows that hold for this shot of it, the more specific last.

    Where a file has one shot and one row, the `shot` column is only the laboratory's number.
    """
    if is_alone and len(rows) == 1:
        return list(rows)
    own = [row for row in rows if row.shot is not None and _key(row.shot) == _key(name)]
    return [row for row in rows if row.shot is None] + own


def looks_like_sheet(path: Path) -> bool:
    """Only a file's first bytes are read, unless they hold a heading for file names."""
    try:
        if not path.is_file() or path.stat().st_size > LARGEST_BYTES:
            return False
        if not _FILE_HEADING.search(_first_words(path)):
            return False
        return any(_heading_row(cells) is not None for cells in _tables(path)[0].values())
    except (InputError, *_UNREADABLE):
        return False


def _first_words(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if not head.startswith(b"PK"):
        return decode_text(head)
    words = []
    with zipfile.ZipFile(path) as archive:
        for name in filter(_WORKBOOK_WORDS.fullmatch, archive.namelist()):
            with archive.open(name) as part:
                words.append(part.read(8 * _HEAD_BYTES).decode("utf-8", errors="replace"))
    return "\n".join(words)


def _tables(path: Path) -> tuple[dict[str, Cells], str | None]:
    """The cells of each worksheet, and the decimal mark where the format settles it."""
    with path.open("rb") as stream:
        content = stream.read(LARGEST_BYTES + 1)
    if len(content) > LARGEST_BYTES:
        raise InputError("It is over 5 MB. Save the conditions alone.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("It is an old or encrypted Office file. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        from rigdaq.recording.importers.excel import read_cells

        books = read_cells(path).items()
        return {name: [[cell.strip() for cell in row] for row in rows] for name, rows in books}, "."
    if is_binary(text := decode_text(content)):
        raise InputError("It is neither text nor a workbook. Save it as CSV or .xlsx.")
    has_only_commas = any(
        "," in line and _FILE_HEADING.search(line) and not re.search(r"[;\t|]", line)
        for line in text.split("\n", _HEADING_WITHIN_ROWS)[:_HEADING_WITHIN_ROWS]
    )
    return {"": split_rows(text)}, "." if has_only_commas else None


def _heading_row(cells: Cells) -> int | None:
    for index, row in enumerate(cells[:_HEADING_WITHIN_ROWS]):
        keys = {column_of(cell).key for cell in row[:200]}
        if "file" in keys and keys - {"file", "shot", "note", None}:
            return index
    return None


def read_sheet(path: Path, defaults: Given) -> Sheet:
    """Check every row, and name all the mistakes at once."""
    try:
        tables, mark = _tables(path)
    except (InputError, *_UNREADABLE) as error:
        reason = f"{getattr(error, 'strerror', None) or error}".rstrip(".")
        raise InputError(f"Cannot read the conditions sheet {path}: {reason}.") from error
    starts = {name: at for name, cells in tables.items() if (at := _heading_row(cells)) is not None}
    if not starts:
        raise InputError(
            f"{path} is no conditions sheet. It needs a row of headings with `file` and at least "
            "one condition, such as `fuel`, `percent` or `volume [L]`."
        )
    reader = _Reader(defaults, mark)
    for name, start in starts.items():
        reader.read(tables[name], start, f"sheet {name!r}, " * (len(tables) > 1))
    if mistakes := reader.mistakes:
        more = len(mistakes) - _MOST_MISTAKES
        lines = [*mistakes[:_MOST_MISTAKES], *[f"and {more} more."] * (more > 0)]
        raise InputError("\n  ".join([f"The conditions sheet {path} needs mending:", *lines]))
    return Sheet(path, tuple(reader.rows), tuple(dict.fromkeys(reader.warnings)))


class _Reader:
    def __init__(self, defaults: Given, mark: str | None) -> None:
        self._defaults, self._mark = defaults, mark
        self.rows: list[Row] = []
        self.mistakes: list[str] = []
        self.warnings: list[str] = []

    def read(self, cells: Cells, start: int, where: str) -> None:
        columns, first = _columns(cells, start)
        keys = [column.key for column in columns if column.key not in (None, "note")]
        for key in dict.fromkeys(key for key in keys if keys.count(key) > 1):
            twins = " and ".join(repr(one.heading) for one in columns if one.key == key)
            self.mistakes.append(f"{where}{twins} mean the same. Keep one.")
        if unused := [repr(one.heading) for one in columns if one.key is None and one.heading]:
            self.warnings.append(
                f"These columns of the sheet were not used: {', '.join(unused[:20])}. If one sets "
                "shots apart, head it `series`."
            )
        mark = decimal_mark(columns, cells[first:]) or self._mark
        for number, row in enumerate(cells[first:], first + 1):
            if any(row) and row != cells[start] and not row[0].startswith("#"):
                self._read_row(columns, row, f"{where}row {number}", mark)

    def _read_row(
        self, columns: Sequence[Column], cells: Sequence[str], place: str, mark: str | None
    ) -> None:
        by_key = {column.key: cell for column, cell in zip(columns, cells, strict=False)}
        if not by_key.get("file"):
            self.warnings.append(f"The sheet's {place} names no file, and was not used.")
            return
        given: dict[str, Any] = {}
        mistakes = list(_overflow(columns, cells, place))
        for column, cell in zip(columns, cells, strict=False):
            try:
                given |= read_cell(column, cell, mark)
            except InputError as error:
                mistakes.append(f"{place}, {column.heading!r} is {cell[:40]!r}: {error}")
        if not mistakes:
            try:
                understand(overlaid(self._defaults, given))
            except InputError as error:
                mistakes.append(f"{place}: {error}")
        self.mistakes += mistakes
        self.warnings += fuel_warnings(overlaid(self._defaults, given))
        self.rows.append(Row(place, given.pop("file", ""), given.pop("shot", None), given))


def _columns(cells: Cells, start: int) -> tuple[list[Column], int]:
    """The columns, with any row of units under their headings, and where the data start."""
    columns = [column_of(cell) for cell in cells[start]]
    below = cells[start + 1] if start + 1 < len(cells) else []
    pairs = list(zip(columns, below + [""] * len(columns), strict=False))
    if not any(below) or any(unit.strip("-[]()") for one, unit in pairs if one.key == "file"):
        return columns, start + 1
    if any(re.match(r"[\d.,]", cell) for cell in below):
        return columns, start + 1
    with_units = (
        one if one.unit else column_of(f"{one.heading} [{unit.strip('[]()')}]")
        for one, unit in pairs
    )
    return [
        new if new.key else old for new, old in zip(with_units, columns, strict=True)
    ], start + 2


def _overflow(columns: Sequence[Column], cells: Sequence[str], place: str) -> Iterator[str]:
    if any(cells[len(columns) :]) and columns[-1].key != "note":
        yield f"{place} has more cells than there are headings. Put quotes round a cell's comma."


def fuel_warnings(given: Given) -> list[str]:
    fuel = given.get("fuel")
    if fuel is None or is_known_gas(fuel) or "dust_concentration" in given:
        return []
    return [
        f"rigdaq has no data on the fuel {fuel!r}, so only its name is used."
        + suggestion(fuel, GASES)
    ]
