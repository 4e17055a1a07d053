"""An .xlsx workbook with one sheet to a shot."""

import io
import re
from collections.abc import Iterator
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from openpyxl import Workbook

from rigdaq.recording.export.columns import Table, refuse_beyond
from rigdaq.recording.importers.assemble import distinct
from rigdaq.recording.importers.limits import WORKBOOK_CELLS
from rigdaq.recording.importers.sheet import finite_floats
from rigdaq.recording.marks import mark_rows

_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767
_TITLE_CHARACTERS = 25  # Excel allows 31, and a repeat gets a number


def write(tables: list[Table], stream: BinaryIO) -> None:
    heads = [[*mark_rows(table.marks), table.labels()] for table in tables]
    for table, head in zip(tables, heads, strict=True):
        refuse_beyond(len(head) + table.rows, _SHEET_ROWS, "rows in a sheet")
        longest = max(len(cell) for row in head for cell in row)
        refuse_beyond(longest, _CELL_CHARACTERS, "characters in a cell")
    refuse_beyond(sum(each.rows * len(each.columns) for each in tables), WORKBOOK_CELLS, "cells")
    book, frame = Workbook(write_only=True), io.BytesIO()
    for head, title in zip(heads, distinct(map(_title, tables)), strict=True):
        sheet = book.create_sheet(title)
        for cells in head:
            sheet.append(cells)
    book.save(frame)
    # openpyxl makes an object of each cell, which takes ten times as long as all the rest.
    # So it writes the workbook with its texts, and the numbers are put in here.
    parts = {f"xl/worksheets/sheet{n}.xml": n - 1 for n in range(1, len(tables) + 1)}
    with ZipFile(frame) as source, ZipFile(stream, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name in source.namelist():
            if name not in parts:
                archive.writestr(name, source.read(name))
                continue
            above, end, below = source.read(name).partition(b"</sheetData>")
            with archive.open(name, "w") as part:
                part.write(re.sub(rb"<dimension [^>]*>", b"", above))
                part.writelines(_rows(tables[parts[name]], len(heads[parts[name]]) + 1))
                part.write(end + below)


def _rows(table: Table, number: int) -> Iterator[bytes]:
    row = '<row r="%d">' + "<c><v>%.16g</v></c>" * len(table.columns) + "</row>"
    # In a single column an empty cell would be an empty row, which readers pass over.
    missing = "<c/>" if len(table.columns) > 1 else '<c t="inlineStr"><is><t>NaN</t></is></c>'
    for block in table.row_blocks():
        numbered = np.c_[number + np.arange(len(block)), finite_floats(block)]
        text = row * len(block) % tuple(numbered.ravel().tolist())
        yield text.replace("<c><v>nan</v></c>", missing).encode()
        number += len(block)


def _title(table: Table) -> str:
    return re.sub(r"[\\/?*\[\]:']", "_", table.recording.name)[:_TITLE_CHARACTERS].strip() or "shot"
