"""What a column's label says: its name, its unit, and whether it is a time or a counter."""

import re
from collections.abc import Sequence

from rigdaq.core.units import pressure_unit, temperature_unit, unit_factor

_OTHER_UNITS = re.compile(r"%|k?A|k?N|g|[mck]?m|k?Hz|ppm|dB", re.IGNORECASE)
_TIME_NAME = re.compile(
    r"(?<![a-z])(time(stamps?|s)?|datetime|elapsed|(mess|uhr|lauf)?zeit(stempel)?|temps|tiempo"
    r"|tempo|tijd|tid|czas|aika|clock|x[ _-]?(value|axis)s?)(?![a-z])|時間|時刻|时间|시간|время",
    re.IGNORECASE,
)
_SHORT_TIME_NAME = re.compile(r"[tx]|t[ _]?[0-9]+|t_?(vec|rel|abs)", re.IGNORECASE)
# The columns into which a clock may be split, and the seconds in one of each.
_CLOCK_PARTS = {
    "hh?|hours?|hrs?|stunden?|std": 3600.0, "mm?|mins?|minute[ns]?": 60.0,
    "ss?|secs?|seconds?|sek(unden?)?": 1.0, "ms(ecs?)?|milli(sec(ond)?|sekunde)?[ns]?": 1e-3,
    "[uµ]s(ecs?)?|mi[ck]ro(sec(ond)?|sekunde)?[ns]?": 1e-6, "ns(ecs?)?|nano(sec(ond)?)?s?": 1e-9,
}  # fmt: skip
_COUNTER_NAME = re.compile(
    r"(sample|scan|point|row|record|line)s?[ _]?(no\.?|nr\.?|number|index|#)?|index|idx|no\.?"
    r"|nr\.?|number|sequence|seq|count(er)?|n|i|#|unnamed: 0|番号",
    re.IGNORECASE,
)
_PREVIEW_NAME = re.compile(
    r"decimat|preview|thumbnail|overview|(down|sub)[ _-]?sampl|min[ _/-]?max|vorschau|@\d+\b"
    r"|low[ _-]?res|envelope|summary|display|reduced(?![ _-]?(p|explosion))",
    re.IGNORECASE,
)
_EVENTS_NAME = re.compile(r"\b(events?|markers?|alarms?|annotations?|ereignis(se)?)\b", re.I)
_SQUARE = re.compile(r"(.*)[\[{<]([^\[\]{}<>]*)[\]}>](.*)")
_ROUND = re.compile(r"(.*?)\(((?:[^()]|\([^()]*\))*)\)([^()]*)")
_BEFORE_UNIT = re.compile(r"\s+(?i:in)\s+|\s*[/,:]\s*|[\s_.-]+|(?<=[A-Za-z][a-z]{3})(?=[A-Z])")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_LONGEST_LABEL = 200


def seconds_in(unit: str) -> float | None:
    """The length of a time unit in seconds, or None. No logger counts in megaseconds."""
    return unit_factor(unit.lower().partition(" since ")[0], "time")


def is_signal_unit(text: str) -> bool:
    """A pressure or what a transducer puts out, or the rate of one. `A` alone names an input."""
    if pressure_unit(text):
        return True
    over, slash, under = text.partition("/")
    if slash and seconds_in(under) is None:
        return False
    return bool(
        pressure_unit(over)
        or unit_factor(over, "voltage")
        or (over != "PC" and unit_factor(over, "charge"))
        or (len(over) > 1 and over.lower() != "amp" and unit_factor(over, "current"))
    )


def is_unit(text: str) -> bool:
    over = text.partition("/")[0]
    return len(text) < 20 and bool(
        seconds_in(text)
        or is_signal_unit(text)
        or unit_factor(over, "count")
        or (over not in "Ff" and temperature_unit(over))
        or _OTHER_UNITS.fullmatch(over)
    )


def bare_unit(text: str) -> str:
    """A unit without its brackets; a dash stands for none."""
    text = text.strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1].strip()
    return "" if text == "-" else text


def is_time_name(name: str) -> bool:
    return _TIME_NAME.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)) is not None


def may_be_time_name(name: str) -> bool:
    """True also for `t`, `x` and `T1`, which only the values can tell from a signal."""
    return is_time_name(name) or _SHORT_TIME_NAME.fullmatch(name) is not None


def clock_part_s(word: str) -> float | None:
    known = (unit_s for form, unit_s in _CLOCK_PARTS.items() if re.fullmatch(form, word, re.I))
    return next(known, None)


def names_a_clock(labels: Sequence[str]) -> bool:
    """True for a header such as `Hour, Minute, Second`, which is no row of units."""
    return {60.0, 1.0} <= {clock_part_s(label.strip()) for label in labels}


def is_counter_name(name: str) -> bool:
    return _COUNTER_NAME.fullmatch(name) is not None


def is_preview_name(name: str) -> bool:
    return _PREVIEW_NAME.search(name) is not None


def names_events(line: str) -> bool:
    return _EVENTS_NAME.search(line) is not None


def split_label(label: str) -> tuple[str, str]:
    """Return name and unit of `P1 [bara]`, `Pressure (kPa)`, `p / bar` or `time_ms`."""
    label = label.strip().translate(_WIDE_BRACKETS)
    if len(label) > _LONGEST_LABEL:
        return label, ""
    return _split_brackets(label) or _split_suffix(label) or (label, _implied_unit(label))


def _split_brackets(label: str) -> tuple[str, str] | None:
    for pattern in (_SQUARE, _ROUND):
        if match := pattern.fullmatch(label):
            name, unit, rest = (part.strip() for part in match.groups())
            if rest and pressure_unit(unit + rest):  # P [bar] abs
                unit, rest = f"{unit} {rest}", ""
            if pattern is _ROUND and pressure_unit(re.split(r"[\s_/]", name)[-1] + unit):
                return None  # P bar(g)
            stated = pattern is _SQUARE and not rest and not unit.isdigit()
            if stated or (is_unit(unit) and unit not in ("A", "C")):  # (A) names an input
                return f"{name} {rest}".strip(" /,_") or label, bare_unit(unit)
    return None


def _split_suffix(label: str) -> tuple[str, str] | None:
    for gap in _BEFORE_UNIT.finditer(label, 1):
        name, unit = label[: gap.start()], label[gap.end() :]
        timely = seconds_in(unit) and (may_be_time_name(name) or gap[0].strip().lower() == "in")
        # `PressureBar` has a unit, but `SensorV` need not.
        if timely or (is_signal_unit(unit) and (gap[0] or len(unit) > 2)):
            # `pressure_kPa` is how its author would ask for the column.
            return (label if gap[0].strip() in ("", "_", ".", "-") else name), unit
    return None


def _implied_unit(label: str) -> str:
    """The unit of a label that is nothing else, as in a header of `Second,Volt`."""
    if re.fullmatch(r"CH[0-9]V", label):  # Rigol
        return "V"
    if label.lower().startswith("in ") and is_unit(label[3:]):  # Rohde & Schwarz
        return label[3:]
    plain = len(label) > 2 or label in ("s", "ms", "us", "\u00b5s", "V", "mV")
    return label if plain and (seconds_in(label) or is_signal_unit(label)) else ""
