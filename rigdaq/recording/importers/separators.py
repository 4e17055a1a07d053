"""Finding what separates the cells of a text table, and splitting its lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence

from rigdaq.core.errors import InputError
from rigdaq.recording.importers.cells import cell_kind

SPACES = " "  # any run of blanks
SEPARATORS = ("\t", ";", "|", ",", SPACES)
_MOST_CHANNEL_ROWS = 20
_CLEAR_WIN = 1.2  # blanks and commas also stand inside cells, so a later separator must win clearly
_LONG_ROW = 100  # cells
_DECLARED = re.compile(r'"?sep=(.)"?[ \t,;]*\n', re.IGNORECASE)  # a first line that Excel obeys
_INTEGER_PAIR = re.compile(r"\s*([+-]?\d+)(?:,(\d+(?:[eE][+-]?\d+)?))?\s*")


def split_cells(line: str, separator: str) -> list[str]:
    if '"' in line:
        try:
            quoted = line.replace("\t", " ").strip() if separator == SPACES else line
            return next(csv.reader([quoted], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(None if separator == SPACES else separator)


def separator_of_numbers(lines: Sequence[str]) -> str:
    """The separator that leaves most digits in cells that can be read."""
    with_digits = [line for line in lines if re.search(r"\d", line)]
    best, best_digits = ";", 0  # a single column splits at nothing
    all_digits = sum(map(str.isdigit, "".join(with_digits)))
    for separator, fewest_cells in (*((one, 2) for one in SEPARATORS), (";", 1)):
        if all_digits <= _CLEAR_WIN * best_digits:
            break
        rows = [split_cells(line, separator) for line in with_digits]
        digits = sum(_readable_digits(row) for row in rows if len(row) >= fewest_cells)
        if digits > _CLEAR_WIN * best_digits:
            best, best_digits = separator, digits
    return ";" if best == "," and _is_one_column(lines) else best


def _readable_digits(cells: Sequence[str]) -> int:
    """A blank between digits is more often a separator than a mark of thousands."""
    readable = (cell for cell in cells if cell_kind(cell) != "text")
    unbroken = (cell for cell in readable if ":" in cell or not re.search(r"\d \d", cell))
    return sum(sum(map(str.isdigit, cell)) for cell in unbroken)


def _is_one_column(lines: Sequence[str]) -> bool:
    """Tell lines such as `1,013` with a decimal comma from two columns of whole numbers."""
    lines = [line for line in lines if line.strip()]
    matches = [_INTEGER_PAIR.fullmatch(line) for line in lines]
    pairs = [match for match in matches if match and match[2]]
    if not pairs or sum(map(bool, matches)) < len(lines) / 2:
        return False
    if any(re.match(r"0\d", pair[2]) for pair in pairs):
        return True
    first = matches.index(pairs[0])
    if above := [line for line, match in zip(lines[:first], matches, strict=False) if not match]:
        return "," not in above[-1]
    return len({pair[1] for pair in pairs}) < len(pairs) / 2


def with_channels_in_columns(text: str) -> str:
    """Turn a table of a few long rows, one to a channel. Any other text is left as it is."""
    lines = text.split("\n", _MOST_CHANNEL_ROWS)
    if len(lines) > _MOST_CHANNEL_ROWS or not (lines := [line for line in lines if line.strip()]):
        return text
    separator = next((one for one in SEPARATORS if lines[0].count(one) >= _LONG_ROW), None)
    if separator is None:
        return text
    rows = [split_cells(line, separator) for line in lines]
    samples = {cell_kind(cell) for row in rows for cell in row[2:_LONG_ROW]}
    if len(set(map(len, rows))) > 1 or samples != {"number"}:
        return text
    return "".join("\t".join(cells) + "\n" for cells in zip(*rows, strict=True))


def split_rows(text: str) -> list[list[str]]:
    """The rows of a small sheet of words and numbers, such as a list of shot conditions."""
    if declared := _DECLARED.match(text):
        return _rows(text[declared.end() :], declared[1])

    def rows_of_equal_width(separator: str) -> int:
        widths = Counter(len(row) for row in _rows(text, separator)[:200] if len(row) > 1)
        return max(widths.values(), default=0)

    return _rows(text, max(SEPARATORS[:-1], key=rows_of_equal_width))


def _rows(text: str, separator: str) -> list[list[str]]:
    try:
        rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]
    except (csv.Error, ValueError) as error:
        raise InputError(f"It is not a table ({error}). Save it as CSV.") from error
