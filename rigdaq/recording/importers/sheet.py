"""What every importer returns: columns as the file has them, time columns among them."""

import logging
import re
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import groupby
from logging.handlers import BufferingHandler

import numpy as np
from numpy.typing import ArrayLike

from rigdaq.core.measured import Floats, Json
from rigdaq.recording.model import Channel, from_memory

CLOCK = "clock"  # the unit of a column of clock stamps, which holds them in seconds
CUT_OFF = "The file is cut off, so the end of the recording is missing."
_LISTENING = threading.RLock()  # warnings and loggers are shared by all threads
# These concern programs, not the file.
_OF_CODE = (DeprecationWarning, FutureWarning, ImportWarning, ResourceWarning)


@dataclass
class Sheet:
    """One shot. A column has a `rate_hz` only where the file states one apart from the data."""

    name: str  # empty where the file's name serves
    columns: list[Channel]
    notes: list[str] = field(default_factory=list)
    complete: bool = True
    properties: Json = field(default_factory=dict)
    marks: Json = field(default_factory=dict)  # as `export` wrote them
    segment_samples: int | None = None  # the length of one segment, where the file states it


def column_of(name: str, unit: str, values: Floats) -> Channel:
    return Channel(name, unit, len(values), from_memory(values))


def part_of(column: Channel, start: int, stop: int) -> Channel:
    """Samples `start` to `stop`, on the same time axis."""
    stop = min(stop, column.samples)
    start, uneven_s = min(start, stop), column.uneven_times_s
    timed = column.rate_hz is not None and start < stop
    return replace(
        column,
        samples=stop - start,
        load=lambda first, last: column.load(start + first, start + last),
        start_s=float(column.times_s(start, start + 1)[0]) if timed else column.start_s,
        uneven_times_s=None if uneven_s is None else uneven_s[start:stop],
    )


def in_steps(column: Channel, pieces: Sequence[tuple[int, float]], notes: list[str]) -> Channel:
    """Time a column whose step changes. Each piece is a number of samples, and their step."""
    counts, steps_s = zip(*pieces, strict=True)
    if len(set(steps_s)) == 1:
        return replace(column, rate_hz=float(f"{1 / steps_s[0]:.12g}"))
    times_s = column.start_s + np.r_[0.0, np.cumsum(np.repeat(steps_s, counts))[:-1]]
    rates = listed([f"{1 / step_s:.6g} Hz" for step_s, _ in groupby(steps_s)])
    if (note := f"The rate changes within the file, and was followed: {rates}.") not in notes:
        notes.append(note)
    return replace(column, rate_hz=1 / float(np.median(np.diff(times_s))), uneven_times_s=times_s)


@contextmanager
def library_warnings(logger_name: str = "") -> Iterator[list[str]]:
    """Collect what a library warns of, or logs under this name, so that it can become a note."""
    messages: list[str] = []
    handler = BufferingHandler(capacity=sys.maxsize)
    handler.setLevel(logging.WARNING)
    logger = logging.getLogger(logger_name or __name__)
    with _LISTENING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        logger.addHandler(handler)
        try:
            yield messages
        finally:
            logger.removeHandler(handler)
    messages += [record.getMessage() for record in handler.buffer]
    messages += [str(each.message) for each in caught if not issubclass(each.category, _OF_CODE)]


def warning_notes(messages: list[str]) -> list[str]:
    said = list(dict.fromkeys(" ".join(message.split())[:200].rstrip(".") for message in messages))
    return [f"The library that read the file warns: {message}." for message in said[:5]]


def unnamed(index: int) -> str:
    return f"column {index + 1}"


def is_unnamed(name: str) -> bool:
    return re.fullmatch(r"column \d+", name) is not None


def listed(names: list[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(names[:8]) + more


def finite_floats(samples: ArrayLike) -> Floats:
    """A copy as floats, with NaN for what is infinite."""
    with np.errstate(invalid="ignore"):
        values = np.array(samples, dtype=np.float64)
    values[np.isinf(values)] = np.nan
    return values
