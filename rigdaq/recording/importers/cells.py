"""One cell of a table: a number, a clock stamp, a missing value or text."""

import math
import re
from functools import lru_cache
from typing import Literal

from rigdaq.recording.importers.labels import is_unit

CellKind = Literal["number", "quantity", "clock", "date", "missing", "text"]

_SPACES = " \u00a0\u202f\u2009'\u2019"
_NUMBER = re.compile(
    rf"[+\-\u2212]? *(?:\d+[.,]?\d*|[.,]\d+|[1-9]\d{{0,2}}(?:[.,{_SPACES}]\d{{3}})+(?:[.,]\d*)?)"
    r"(?:[eEdD][+\-\u2212]?\d+)?"
)
_SIGNS = str.maketrans({"\u2212": "-", "d": "e", "D": "e", **dict.fromkeys(_SPACES)})
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(
    r"|[+-]?nan|n/?a|n\.a\.|null|none|-{1,4}|[\u2013\u2014?]|\*+|#+|#[a-z/0]+[!?]?|burnout|open"
    r"|off|-?1\.#(?:ind|qnan)0*|no data",
    re.IGNORECASE,
)
_OVER_RANGE = re.compile(
    r"[+-]?(?:inf(?:inity)?|∞|1\.#inf0*|over ?(?:range|load|flow)?|under ?(?:range|flow)?|o\.?l"
    r"|ovl?d?|ovf|ovr)|\+{3,}|-{5,}",
    re.IGNORECASE,
)
_DATE = r"'?\d{1,4}[-./](?:\d{1,2}|[A-Za-z]{3})[-./]\d{1,4}"
_DATE_ONLY = re.compile(_DATE)
_MINUTE = re.compile(rf"(?:{_DATE}[ T,_-]+|\d+ days? |')?(-?)(\d{{1,3}})(?::(\d\d?))?")
_SECOND = re.compile(r"(\d\d?)(?:[.,](\d+))? ?(?:([AP])M|Z|UTC)?", re.IGNORECASE)
_ZONE = re.compile(r"(?<=\d) ?[+-]\d\d:?\d\d$")
_LONGEST_CELL = 60


@lru_cache(maxsize=4096)  # the sampled rows are judged many times over
def cell_kind(cell: str) -> CellKind:
    cell = cell.strip()
    if len(cell) > _LONGEST_CELL:
        return "text"
    if _NUMBER.fullmatch(cell):
        return "number"
    if _MISSING.fullmatch(cell) or _OVER_RANGE.fullmatch(cell):
        return "missing"
    if _DATE_ONLY.fullmatch(cell):
        return "date"
    if ":" in cell:
        try:
            parse_clock_s(cell)
        except ValueError:
            return "text"
        return "clock"
    rest = split_quantity(cell)[1]
    may_be_unit = rest[:1] not in ",;|.-+0123456789"  # and not the rest of a row that was not split
    return "quantity" if may_be_unit and is_unit(rest) else "text"


def split_quantity(cell: str) -> tuple[str, str]:
    """Split `1.5 bar` into its number and the rest; both are empty without a number."""
    cell = cell.strip()
    match = _NUMBER.match(cell[:_LONGEST_CELL])
    if match and (longer := re.match(rf"[+-]?[\d.,{_SPACES}]*\d", cell)):
        match = max(match, longer, key=lambda found: found.end())
    return (match[0], cell[match.end() :].strip()) if match else ("", "")


def reads_either_way(cell: str) -> bool:
    """True for `1,234` and `1.234`, whose mark may be decimal or part the thousands."""
    return _EITHER_WAY.fullmatch(cell.strip()) is not None


def proven_decimal_mark(number: str) -> str | None:
    marks = re.findall("[.,]", number)
    if not marks or reads_either_way(number):
        return None
    last = str(marks[-1])
    return last if marks.count(last) == 1 else ".,".replace(last, "")


def parse_number(cell: str, decimal_mark: str = ".") -> float:
    """NaN for a missing value, infinity for one over range; ValueError says what else it is."""
    try:
        if "_" not in cell:
            if decimal_mark == ".":
                return float(cell)
            if "." not in cell:
                return float(cell.replace(",", "."))
    except ValueError:
        pass
    return _parse_unusual_number(cell.strip(), decimal_mark)


def _parse_unusual_number(cell: str, decimal_mark: str) -> float:
    if _MISSING.fullmatch(cell):
        return math.nan
    if _OVER_RANGE.fullmatch(cell):
        return -math.inf if cell.lower().startswith(("-", "under")) else math.inf
    if len(cell) <= _LONGEST_CELL and _NUMBER.fullmatch(cell):
        plain = cell.translate(_SIGNS)
        if reads_either_way(plain) and decimal_mark not in plain:
            raise ValueError(f"the mark in {cell!r} may be decimal or part the thousands")
        mark = proven_decimal_mark(plain) or decimal_mark
        if _GROUPED[mark].fullmatch(plain):
            plain = plain.replace(".,".replace(mark, ""), "")
        if plain.count(".") + plain.count(",") < 2:
            return float(plain.replace(",", "."))
    raise ValueError(f"{cell[:40]!r} is not a number")


def parse_clock_s(cell: str) -> float:
    """Seconds since midnight, or since the hour for `mm:ss.f`.

    The date is passed over, so that the order of day and month never has to be guessed.
    """
    minute, _, second = cell.rpartition(":")
    start_s = _start_of_minute_s(minute)
    if start_s is not None and second[2:3] == "." and second[-1].isdigit() and second[0] != "-":
        try:
            return start_s + float(second)
        except ValueError:
            pass
    return _parse_unusual_clock_s(cell.strip())


@lru_cache(maxsize=64)
def _start_of_minute_s(text: str) -> float | None:
    match = _MINUTE.fullmatch(text.strip())
    if match is None or match[1]:
        return None
    return 60.0 * (int(match[2]) if match[3] is None else 60 * int(match[2]) + int(match[3]))


def _parse_unusual_clock_s(cell: str) -> float:
    if _MISSING.fullmatch(cell):
        return math.nan
    if _DATE_ONLY.fullmatch(cell):  # how spreadsheets show midnight
        return 0.0
    stamp = _ZONE.sub("", cell) if cell.count(":") > 1 else cell
    if stamp.count(":") == 3:  # 10:12:55:287, with milliseconds after a colon
        whole, _, fraction = stamp.rpartition(":")
        stamp = f"{whole}.{fraction.zfill(3)}"
    minute_text, _, second_text = stamp.rpartition(":")
    minute, second = _MINUTE.fullmatch(minute_text), _SECOND.fullmatch(second_text)
    if minute is None or second is None:
        raise ValueError(f"{cell[:40]!r} is not a time")
    first, seconds = int(minute[2]), float(f"{second[1]}.{second[2] or 0}")
    if second[3]:
        first = first % 12 + (12 if second[3].upper() == "P" else 0)
    if minute[3] is not None:
        seconds += 3600 * first + 60 * int(minute[3])
    elif second[2] is not None:
        seconds += 60 * first
    else:
        seconds = 3600 * first + 60 * seconds
    return -seconds if minute[1] else seconds
