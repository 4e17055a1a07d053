"""Excel .xlsx workbooks. Each sheet with a table is a shot, and is read as a text table is."""

import re
import zipfile
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from rigdaq.core.errors import InputError
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.settings import SETTINGS_NAME, plain_key
from rigdaq.recording.importers.sheet import Sheet
from rigdaq.recording.importers.table import read_tables

_ROW_NUMBER = re.compile(rb""" r=["'][A-Z]*(\d{4,})""")
_COLUMN_LETTERS = re.compile(rb""" r=["']([A-Z]{2,})\d""")
_SCANNED_BYTES = 8_000_000
_SETTINGS_ROWS = 200
_CELL_BREAKS = str.maketrans("\t\r\n", "   ")


def read_sheets(path: Path) -> list[Sheet]:
    sheets = []
    texts = {name: list(map(_line, rows)) for name, rows in read_cells(path).items()}
    apart = [name for name in texts if _is_of_settings(plain_key(name))]
    settings = [line for name in apart if len(texts[name]) < _SETTINGS_ROWS for line in texts[name]]
    for name, rows in texts.items():
        try:
            tables = read_tables("\n".join(rows) + "\n", "\t", settings)
        except InputError as error:
            raise InputError(f"In sheet {name!r}: {error}") from error
        sheets += [replace(table, name=name) for table in tables] or [Sheet(name, [])] * bool(rows)
    return sheets


def _is_of_settings(name: str) -> bool:
    return SETTINGS_NAME.fullmatch(name) is not None and not re.fullmatch(
        r"(data|test|table)?\d*", name
    )


def _line(row: list[str]) -> str:
    return "\t".join(map(_quoted, row) if '"' in "".join(row) else row)


def read_cells(path: Path) -> dict[str, list[list[str]]]:
    """The rows of each sheet as text, from cell A1 on. A formula gives its stored result."""
    _check_unpacked_size(path)
    try:
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            return {
                name: [
                    list(map(_text, row))
                    for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                ]
                for name in book.sheet_names
            }
    except CalamineError as error:
        raise InputError(f"The workbook is damaged ({error}). Save it again in Excel.") from error


def _check_unpacked_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "It is a zip archive, but no .xlsx workbook. Unpack it or save it as .xlsx. "
                "Save Dewesoft's packed .dxz as .dxd."
            )
        parts = archive.infolist()
        limits.check_size(sum(part.file_size for part in parts), limits.TEXT_BYTES, "Unpacked, it")
        sheets = [part for part in parts if re.match(r"xl/worksheets/[^/]+$", part.filename)]
        cells = sum(_spanned_cells(archive, part) for part in sheets)
    limits.check_count(cells, 4 * limits.WORKBOOK_CELLS, "cells between its first and last")


def _spanned_cells(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    """A bound on the rectangle that a sheet fills in memory: one stray cell can make it vast."""
    rows, columns, tail = 1000, 26, b""
    with archive.open(part) as stream:
        while block := stream.read(_SCANNED_BYTES):
            block = tail + block
            rows = max([rows, *map(int, _ROW_NUMBER.findall(block))])
            for letters in set(_COLUMN_LETTERS.findall(block)):
                number = sum(
                    (letter - 64) * 26**power for power, letter in enumerate(letters[::-1])
                )
                columns = max(columns, number)
            tail = block[-30:]
    return rows * columns


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell).translate(_CELL_BREAKS)


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'
