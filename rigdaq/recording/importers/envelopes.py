"""Lowest-and-highest pairs, which a logger in peak-detect mode keeps for each step in time.

Read as samples they would zigzag, and at half the true rate. Each pair gives way to its midpoint.
"""

import re
from dataclasses import replace

import numpy as np

from rigdaq.core.measured import Floats
from rigdaq.recording.importers.sheet import Sheet, part_of
from rigdaq.recording.importers.time_columns import Role, roles_of
from rigdaq.recording.model import Channel, from_memory

_FEWEST_PAIRS = 20  # fewer may be in order by chance
_PROBED_SAMPLES = 1000
_MODE = re.compile(r"peak[ _-]?det\w*|env(elope)?|min[ _/-]?max|p-p", re.IGNORECASE)
_STATISTIC = re.compile(
    r"[\W_]*(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z])|(?<=\b[PpYy]))"
    r"(?i:(?P<low>min(?:imum)?|low(?:est)?)|(?P<high>max(?:imum)?|high(?:est)?)|mean|average|avg|ave)"
    r"(?![a-z])[.)\]]*"
)


def merge_pairs_of_rows(sheet: Sheet) -> None:
    """Pairs show by sharing one time, or else by a setting that names the mode."""
    columns = sheet.columns
    if any(column.uneven_times_s is not None for column in columns):
        return
    if len({column.samples for column in columns}) != 1 or columns[0].samples < 2 * _FEWEST_PAIRS:
        return
    if any(_is_doubled(part_of(column, 1, column.samples)) for column in columns):
        columns = [part_of(column, 1, column.samples) for column in columns]  # half a pair leads
    if not any(map(_is_doubled, columns)) and not any(
        isinstance(value, str) and _MODE.fullmatch(value) for value in sheet.properties.values()
    ):
        return
    roles = roles_of(columns, set())
    signals = [column for column, role in zip(columns, roles, strict=True) if role == Role.SIGNAL]
    times = [column for column in columns if column not in signals]
    doubled = [column.values(0, 3) for column in times if _is_doubled(column, None)]
    is_doubled = bool(doubled)
    # Times that are printed with too few digits also come in twos, but in steps of one digit.
    may_be_rounded = all(
        abs((np.log10(each[2] - each[0]) + 0.5) % 1 - 0.5) < 0.01 for each in doubled
    )
    if may_be_rounded and not all(_is_ordered(each, zigzags=not is_doubled) for each in signals):
        return
    merged = []
    for column, role in zip(columns, roles, strict=True):
        first, second = _pairs(column.values())
        rate_hz = column.rate_hz if is_doubled else column.rate_hz and column.rate_hz / 2
        column = replace(column, samples=len(first), rate_hz=rate_hz)
        if role == Role.SIGNAL:
            merged.append(_midpoints(column, first, second, sheet.notes))
        else:
            halved = first / 2 if role == Role.COUNTER and not is_doubled else first
            merged.append(replace(column, load=from_memory(halved)))
    sheet.columns = merged


def _pairs(values: Floats) -> tuple[Floats, Floats]:
    return values[: len(values) // 2 * 2 : 2], values[1::2]


def _is_doubled(column: Channel, samples: int | None = _PROBED_SAMPLES) -> bool:
    first, second = _pairs(column.values(0, samples))
    return bool((first == second).all() and (np.diff(first) > 0).all())


def _is_ordered(column: Channel, zigzags: bool) -> bool:
    values = column.values()
    first, second = _pairs(values)
    if (first > second).any() and (first < second).any():
        return False
    steps = np.diff(values)
    return not zigzags or bool(np.mean(steps[1:] * steps[:-1] < 0) > 0.3)


def merge_pairs_of_columns(sheet: Sheet) -> None:
    """`P1 min` and `P1 max` become `P1`, unless the file has that, or its mean, beside them."""
    by_stem: dict[str, dict[str | None, Channel]] = {}
    for column in sheet.columns:
        match = _STATISTIC.search(column.name)
        stem = _STATISTIC.sub("", column.name, count=1).strip(" _")
        by_stem.setdefault(stem, {})[match.lastgroup if match else None] = column
    for stem, found in by_stem.items():
        low, high = found.get("low"), found.get("high")
        if low is None or high is None or (low.samples, low.unit) != (high.samples, high.unit):
            continue
        if low.samples < _FEWEST_PAIRS or not _bound_one_signal(low.values(), high.values()):
            continue
        if (mean := found.get(None)) is not None and mean.samples >= low.samples:
            sheet.notes.append(
                f"Left out, as they only bound {mean.name}: {low.name}, {high.name}."
            )
            sheet.columns = [each for each in sheet.columns if each not in (low, high)]
        else:
            named = replace(low, name=stem or "midpoint")
            middle = _midpoints(named, low.values(), high.values(), sheet.notes)
            sheet.columns = [middle if c is low else c for c in sheet.columns if c is not high]


def _bound_one_signal(low: Floats, high: Floats) -> bool:
    """Not so a low-pressure and a high-pressure line, which stand apart by more than they move."""
    span = np.fmax.reduce(high) - np.fmin.reduce(low)
    return not (low > high).any() and not np.fmin.reduce(high - low) > span / 2


def _midpoints(column: Channel, first: Floats, second: Floats, notes: list[str]) -> Channel:
    highest = f"{np.fmax.reduce(np.fmax(first, second)):.6g} {column.unit}".strip()
    notes.append(
        f"{column.name} has a lowest and a highest value for each time, and their midpoints were "
        f"used. The highest of all is {highest}."
    )
    return replace(column, load=from_memory((first + second) / 2))
