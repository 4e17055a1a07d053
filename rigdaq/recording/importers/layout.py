"""Finding, from a sample of its lines, where a text table starts and what its columns hold."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

from rigdaq.core.errors import InputError
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.cells import (
    CellKind,
    cell_kind,
    parse_clock_s,
    parse_number,
    proven_decimal_mark,
    reads_either_way,
    split_quantity,
)
from rigdaq.recording.importers.labels import (
    is_signal_unit,
    is_time_name,
    names_a_clock,
    names_events,
)
from rigdaq.recording.importers.separators import separator_of_numbers, split_cells

NO_SAMPLES = "It holds no table of samples. Check the file, or export the recording again."
_VALUES = ("number", "quantity", "clock")
_PREAMBLE_LINES = 2000
_LONGEST_LINE = 100_000
_SAMPLED_PLACES = 8
_ROWS_OF_EVENTS = 10  # a table with a time and no more rows than this may only list events
_ROWS_OF_SETTINGS = 40  # the same for a table with no time
_ROWS_OF_NAMED_EVENTS = 300  # the same where its title or header speaks of events
HEADING_LINES = 2  # a title and a header

Pattern = tuple[CellKind, ...]


@dataclass(frozen=True)
class ColumnFormat:
    index: int
    clock: bool
    decimal_mark: str
    unit: str  # where it is typed in every cell
    required: bool  # filled in most rows, so text in it is a fault
    mark_proven: bool

    def converter(self) -> Callable[[str], float]:
        unit, mark = self.unit, self.decimal_mark
        if self.clock:
            return parse_clock_s
        if unit:
            return lambda cell: parse_number(cell.strip().removesuffix(unit), mark)
        return parse_number if mark == "." else lambda cell: parse_number(cell, mark)


@dataclass(frozen=True)
class Layout:
    separator: str
    pattern: Pattern  # of a typical row, without its empty end
    width: int  # cells in a typical row
    columns: tuple[ColumnFormat, ...]
    start: int  # the offset of the first row in the text
    preamble: tuple[str, ...]  # every line above it
    beside: tuple[tuple[str, ...], ...]  # settings that stand beside the data
    top: list[list[str]]  # the first rows


def lines_from(text: str, offset: int) -> Iterator[tuple[int, str]]:
    """Each line with its offset."""
    while offset < len(text):
        end = text.find("\n", offset)
        end = len(text) if end < 0 else end
        yield offset, text[offset:end]
        offset = end + 1


def find_layout(text: str, separator: str | None = None) -> Layout | None:
    """None where the text holds no table of numbers."""
    sample = _sample_lines(text)
    separator = separator or separator_of_numbers(sample)
    rows = [split_cells(line, separator) for line in sample]
    pattern = _typical_pattern(rows)
    if pattern is None:
        return None
    limits.check_count(len(pattern), limits.COLUMNS, "columns")
    first = _first_row(text, separator, pattern)
    if first is None:
        return None
    head = [line for _, line in islice(lines_from(text, 0), first + 40)]
    rows = [row for row in rows if len(row) >= len(pattern) and is_data_row(row, pattern)]
    top = [split_cells(line, separator) for line in head[first:]]
    keys = _key_columns(top[0], pattern)
    _refuse_long_form([row for row in top if is_data_row(row, pattern)], pattern)
    widths = Counter(map(len, rows))
    return Layout(
        separator,
        pattern,
        widths.most_common(1)[0][0],
        column_formats(rows, pattern, keys, separator),
        sum(len(line) + 1 for line in head[:first]),
        tuple(head[:first]),
        tuple(tuple(row[key : key + 3]) for key in keys for row in top if row[key:]),
        top,
    )


def _sample_lines(text: str) -> list[str]:
    """Lines from the top and from places spread over the rest."""
    lines: dict[int, str] = {}
    for place in range(_SAMPLED_PLACES):
        start = text.rfind("\n", 0, len(text) * place // _SAMPLED_PLACES) + 1
        for offset, line in islice(lines_from(text, start), 20 if place else 80):
            if len(line) > _LONGEST_LINE:
                raise InputError(
                    f"It has a line of over {_LONGEST_LINE:,} characters. "
                    "Save the samples with one column to a channel."
                )
            lines[offset] = line
            if offset - start > 8000:
                break
    return list(lines.values())


def _pattern(row: Sequence[str]) -> Pattern:
    kinds = [cell_kind(cell) for cell in row]
    while kinds and kinds[-1] == "missing":
        kinds.pop()
    return tuple(kinds)


def _typical_pattern(rows: list[list[str]]) -> Pattern | None:
    """The commonest pattern with numbers. Settings differ in their first words; data do not."""
    first_words: dict[Pattern, Counter[str]] = defaultdict(Counter)
    for row in rows:
        pattern = _pattern(row)
        if "number" in pattern or "quantity" in pattern:
            first_words[pattern][re.sub(r"\d", "", row[0]) if pattern[0] == "text" else ""] += 1

    def weight(pattern: Pattern) -> tuple[float, int]:
        repeats = max(first_words[pattern].values())
        return (repeats - 2) / 4 if pattern[0] == "text" else repeats, pattern.count("number")

    best = max(first_words, key=weight, default=None)
    return best if best is not None and weight(best)[0] > 0 else None


def is_data_row(row: Sequence[str], pattern: Pattern) -> bool:
    kinds = _pattern(row)
    pairs = [(kind, usual) for kind, usual in zip(kinds, pattern, strict=False) if usual in _VALUES]
    return (
        any(kind == usual for kind, usual in pairs)
        and all(kind in (usual, "missing") for kind, usual in pairs)
        and not (kinds[0] == "text" and starts_blank(pattern))
    )


def starts_blank(pattern: Pattern) -> bool:
    """True where rows start with an empty cell, under the keys of the header's settings."""
    return pattern[0] == "missing" and pattern[1] in _VALUES


def _first_row(text: str, separator: str, pattern: Pattern) -> int | None:
    """The index of the table's first line, past any short table of settings or events above it."""
    first = None
    above: list[str] = []
    heading: deque[str] = deque(maxlen=HEADING_LINES)
    for number, (_, line) in enumerate(islice(lines_from(text, 0), _PREAMBLE_LINES)):
        row = split_cells(line, separator)
        whole = len(row) >= len(pattern) and is_data_row(row, pattern)
        if whole or (first is None and _is_spoilt(row, pattern, above)):
            first = number if first is None else first
            most = _ROWS_OF_EVENTS if any(map(is_time_name, above)) else _ROWS_OF_SETTINGS
            if number - first > (_ROWS_OF_NAMED_EVENTS if lists_events(heading) else most):
                break
        elif first is None:
            if any(row):
                above = row
                heading.append(line)
        elif len(row) >= len(pattern) and row != above and is_timed_header(row):
            first, above, heading = None, row, deque([line], HEADING_LINES)
    return first


def lists_events(lines: Iterable[str]) -> bool:
    """Whether a table's title or header speaks of events, and of no pressure or voltage."""
    heading = " , ".join(islice(lines, HEADING_LINES))
    return names_events(heading) and not any(map(is_signal_unit, re.findall(r"[^\W_]+", heading)))


def is_timed_header(row: Sequence[str]) -> bool:
    return set(_pattern(row)) == {"text"} and (any(map(is_time_name, row)) or names_a_clock(row))


def _is_spoilt(row: Sequence[str], pattern: Pattern, above: Sequence[str]) -> bool:
    """True for a row of data with bad or missing cells, which must not pass for a header."""
    kinds = _pattern(row)
    if not kinds:
        return False
    if kinds[0] == pattern[0] and len(above) > 1 and is_timed_header(above):
        return kinds[0] not in ("text", "missing") or "number" in kinds
    if len(kinds) != len(pattern) or "number" not in kinds or pattern[0] not in _VALUES:
        return False
    if kinds[0] == pattern[0]:
        return not row[0].strip().isdigit() or row[0].strip() == "0"
    return (
        kinds[0] == "text"
        and kinds[1:] == pattern[1:]
        and re.search(r"\d\W\d|\W0$", row[0]) is not None
    )


def _key_columns(first_row: Sequence[str], pattern: Pattern) -> list[int]:
    """Columns of settings beside the data, as Tektronix oscilloscopes write them."""
    return [
        index
        for index, cell in enumerate(first_row[:-1])
        if cell_kind(cell) == "text" and set(pattern[index : index + 2]) <= {"missing"}
    ]


def _refuse_long_form(rows: list[list[str]], pattern: Pattern) -> None:
    for index in (index for index, kind in enumerate(pattern) if kind == "text"):
        words = [row[index] for row in rows if len(row) > index]
        cycle = len(set(words))
        repeating = len(words) >= 3 * cycle and words[cycle:] == words[:-cycle]
        if repeating and all(word != following for word, following in pairwise(words)):
            raise InputError(
                f"Its rows take turns between {words[0][:40]!r} and {words[1][:40]!r}. "
                "Save the samples with one column to a channel."
            )


def column_formats(
    rows: list[list[str]], pattern: Pattern, keys: list[int], separator: str
) -> tuple[ColumnFormat, ...]:
    beside = {key + shift for key in keys for shift in range(3)}
    width = max(map(len, rows))
    limits.check_count(width, limits.COLUMNS + 1, "columns")
    columns = [[row[index].strip() for row in rows if len(row) > index] for index in range(width)]
    numbers = [[split_quantity(cell) for cell in cells] for cells in columns]
    marks = [
        Counter(
            proven_decimal_mark(number) for number, rest in found if not rest or kind == "quantity"
        )
        for found, kind in zip(numbers, [*pattern, *["missing"] * width], strict=False)
    ]
    in_file = sum(marks, Counter[str | None]())
    formats = []
    for index, cells in enumerate(columns):
        usual = pattern[index] if index < len(pattern) else "missing"
        kinds = Counter(map(cell_kind, cells))
        if usual in _VALUES or (usual == "missing" and index not in beside):
            proven = _commoner(marks[index]) or _commoner(in_file)
            mark = proven or _unproven_mark(cells, separator)
            units = Counter(rest for number, rest in numbers[index] if number)
            unit = units.most_common(1)[0][0] if usual == "quantity" else ""
            clock = kinds["clock"] > kinds["number"]
            formats.append(ColumnFormat(index, clock, mark, unit, usual in _VALUES, bool(proven)))
    return tuple(formats)


def _commoner(marks: Counter[str | None]) -> str | None:
    return max(".,", key=lambda mark: marks[mark]) if marks["."] or marks[","] else None


def _unproven_mark(cells: list[str], separator: str) -> str:
    """The decimal mark where no number proves it, as when all are like `1,013`."""
    doubtful = next(filter(reads_either_way, cells), ".")
    mark = "," if "," in doubtful else "."
    hundreds = any(re.fullmatch(r"-?\d{3}", cell) for cell in cells)
    if doubtful != "." and (mark == "," if separator == "," else hundreds):
        raise InputError(
            f"The mark in {doubtful!r} may be decimal or part the thousands. "
            "Save the numbers without thousands separators."
        )
    return mark
