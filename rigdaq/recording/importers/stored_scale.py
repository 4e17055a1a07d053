"""The scale and offset that a file states for its stored numbers. None is passed over in silence.

A scale that is understood is applied. Whole numbers beside any other are refused, as they may be
a converter's counts. Numbers with fractions are taken as already scaled.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.core.sensitivity import output_of
from rigdaq.core.units import pressure_unit, unit_factor
from rigdaq.recording.importers.cells import parse_number, split_quantity
from rigdaq.recording.importers.labels import bare_unit, is_unit
from rigdaq.recording.importers.settings import plain_key
from rigdaq.recording.model import Channel

# Keys are in lower case, with letters and digits only.
_COUNT = "(?:adc)?(?:count|bit|lsb|digit|code)s?"
# The CF conventions and NWB define these to apply to any numbers, whole or not.
_ALWAYS_APPLIED = ("scalefactor", "addoffset", "conversion")
_FACTOR = re.compile(
    r"(scale|scaling|cal|calibration|conversion)(factor|slope|multiplier)|scale|scaling|slope"
    r"|fa[ck]tor|multiplier|conversion|lsb|y(inc|increment|mult|multiplier)|gain"
    rf"|(?P<unit>\w+?)per{_COUNT}"
)
_OFFSET = re.compile(
    r"(add|scale|scaling|cal|calibration|conversion)?(offset|intercept)|y(org|origin|zero)"
)
_COUNT_OFFSET = re.compile(r"y(ref|reference|off)|zero(point|count|code)|adczero")
_ANY_SCALE = re.compile(
    r"scal(?!ar)|skal|gain|fa[ck]tor|slope|steigung|offset|intercept|sensitiv|empfindl|calib"
    r"|kalib|^cal$|quant(um|i[sz])|lookup|^lut$"
    r"|coef|poly|conver|lsb|multipl|divis|resolution|range|span|bits$|vref|adc(?!\d*$)|zero"
    rf"|(per|to)(volts?|m?v|m?bar|k?pa|psi|phys\w*|units?|eu|{_COUNT})$"
)
_SECOND_STAGE = re.compile(r"sensitiv|empfindl|(per|to)(volts?|m?v|m?bar|k?pa|psi|phys)")
_OF_SOMETHING_ELSE = re.compile(
    r"^(x|h|t|wf|ni)(offset|scale|range|resolution|zero|disp|start)|time|horiz|trig|date|^niscal"
    r"|^ninumber|rate$|channel(s|no|number)?$|serial|decim|sampl|utc|zone|disp|plot|actual|valid"
    r"|(id|by|year|due)$"
)
_OF_THE_INPUT = re.compile(r"range|span|fullscale|bits$|resolution|vref")
# A gain may multiply or divide, and a calibration may be in the numbers already. One this small
# can only be the size of a count.
_LARGEST_GAIN = 0.05
_MBAR_PA = 100.0
_MULTIPLE = re.compile(
    r"[x*\u00d7]? ?(?:(?:10\^|1[eE])(?P<power>[+-]?\d\d?)|0[.,](?P<zeros>0{0,9})1)"
    r"[ *]*(?P<unit>\D.*)"
)
_DATE = re.compile(r"\d{1,4}([-./])\d\d?\1\d{2,4}")
UNREAD = "(not read)"  # stands for a value of a kind that no reader takes
_BLOCK_SAMPLES = 1_000_000
_FEWEST_LEVELS = 8  # fewer are the states of a switch


@dataclass(frozen=True)
class _Statement:
    key: str  # plain
    text: str  # as a message quotes it
    number: float | None  # None for a list, or a formula
    unit: str  # after the number, or in the key
    level: int


def is_scale_key(key: str) -> bool:
    key = plain_key(key)
    known = _FACTOR.fullmatch(key) or _OFFSET.fullmatch(key) or _COUNT_OFFSET.fullmatch(key)
    return bool(known or (_ANY_SCALE.search(key) and not _OF_SOMETHING_ELSE.search(key)))


def with_stated_scale(
    channel: Channel, levels: Sequence[Mapping[str, object]], notes: list[str]
) -> Channel:
    """`levels` holds what the file says of the channel, of its group and so on, nearest first."""
    statements = [
        statement
        for level, facts in enumerate(levels)
        for key, value in facts.items()
        if is_scale_key(key) and (statement := _statement(key, value, level))
    ]
    if not statements:
        return channel
    extremes = _extremes_if_whole(channel)
    usable = [each for each in statements if extremes or each.key in _ALWAYS_APPLIED]
    factor = _nearest(usable, _FACTOR)
    offset = _nearest(statements if factor else usable, _OFFSET)
    zero = _nearest(usable, _COUNT_OFFSET) if factor else None
    if factor is None and offset is not None and offset.key not in _ALWAYS_APPLIED:
        offset = None
    applied = [each for each in (zero, factor, offset) if each is not None]
    left = [each for each in statements if each not in applied and not _is_neutral(each, applied)]
    if extremes and extremes[1] - extremes[0] >= _FEWEST_LEVELS:
        doubtful = _doubtful(left, factor, offset, extremes, channel.unit)
        if doubtful and (pressure_unit(channel.unit) or _is_electrical(channel.unit)):
            raise InputError(
                f"{channel.name!r} holds whole numbers under the unit {channel.unit!r}, beside a "
                f"scale that rigdaq does not understand: {_quoted(doubtful)}. Save the scaled "
                "values, or state only scale_factor and add_offset, for stored * scale_factor + "
                "add_offset."
            )
        if offset in doubtful:
            applied, left = [], statements
    else:
        left = [each for each in left if _is_plain_scale(each) and not _is_axis_word(each)]
    if any(not _is_neutral(each, []) for each in applied):
        channel = _scaled(channel, factor, offset, zero)
        notes.append(f"{channel.name} was scaled as the file states: {_quoted(applied)}.")
    if left:
        why = "" if extremes or applied else ", which has fractions and was taken as scaled"
        notes.append(f"Not applied to {channel.name}{why}: {_quoted(left)}.")
    return channel


def _statement(key: str, value: object, level: int) -> _Statement | None:
    """None where the value is a word or a date, as in `scale = linear`."""
    text = str(value).strip()
    is_formula = re.search(r"^[-+.\[(]*\d|[*=].*\d|\d.*[*=]", text) and not _DATE.match(text)
    if not (is_formula or text == UNREAD):
        return None
    digits, unit = split_quantity(text)
    try:
        number = parse_number(digits) if digits and not re.search(r"\d\W+\d", unit) else None
    except ValueError:
        number = None
    shown = text.removesuffix(".0")[:40]
    if number is not None and not np.isfinite(number):
        number = None
    return _Statement(plain_key(key), f"{key[:40]} = {shown}", number, bare_unit(unit), level)


def _nearest(statements: list[_Statement], kind: re.Pattern[str]) -> _Statement | None:
    found = [each for each in statements if kind.fullmatch(each.key) and _is_understood(each)]
    return min(found, key=lambda each: (each.level, each.number in (0, 1)), default=None)


def _is_understood(statement: _Statement) -> bool:
    is_factor = _FACTOR.fullmatch(statement.key)
    if statement.number is None or (statement.number == 0 and is_factor):
        return False
    if (
        statement.key.startswith(("gain", "cal"))
        and is_factor
        and abs(statement.number) > _LARGEST_GAIN
    ):
        return False
    over, slash, under = statement.unit.rpartition("/")
    if slash and unit_factor(under, "count"):
        return is_unit(over)
    # A scale of `500 mV` is that of an oscilloscope's screen.
    return not statement.unit or (_is_physical(statement.unit) and statement.key != "scale")


def _is_neutral(statement: _Statement, applied: list[_Statement]) -> bool:
    """True for what changes nothing, or only repeats what is applied."""
    if any(statement.number == each.number for each in applied):
        return True
    is_offset = re.search(r"offset|intercept|zero|^y(org|origin|ref|off)", statement.key)
    return statement.number == (0 if is_offset else 1) and "/" not in statement.unit


def _doubtful(
    left: list[_Statement],
    factor: _Statement | None,
    offset: _Statement | None,
    extremes: tuple[float, float],
    unit: str,
) -> list[_Statement]:
    """The statements that leave open what the whole numbers stand for."""
    largest = max(map(abs, extremes))
    if factor is None:
        return [each for each in left if not _explains_no_counts(each, unit, largest)]
    if offset and offset.key != "addoffset" and (shift := abs(offset.number or 0)):
        in_counts = shift % 1 == 0 and shift > 10 * abs(factor.number or 1) * largest
        if in_counts and shift > _FEWEST_LEVELS:
            return [factor, offset]
    if factor.key in _ALWAYS_APPLIED:
        return []
    # A nearer factor overrides, but one of 1 may merely be a default.
    rivals = [each for each in left if each.level <= factor.level or factor.number == 1]
    doubtful = [each for each in rivals if _is_plain_scale(each) and each.key != "gain"]
    if offset is None:
        doubtful += [each for each in rivals if re.search("offset|zero", each.key)]
    if pressure_unit(unit) and not _unit_of(factor):  # the factor may lead only to volts
        doubtful += [each for each in left if _SECOND_STAGE.search(each.key)]
    return doubtful


def _explains_no_counts(statement: _Statement, unit: str, largest: float) -> bool:
    """Whole millibars or millivolts are usual, beside a sensor's range or sensitivity."""
    pressure, volts = pressure_unit(unit), unit_factor(unit, "voltage")
    is_fine = pressure.pa_per_unit <= _MBAR_PA if pressure else (volts or 1) < 1
    if _OF_THE_INPUT.search(statement.key):
        return is_fine or (statement.number or 0) >= largest
    return (
        is_fine
        and pressure is None
        and "/" in statement.unit
        and _SECOND_STAGE.search(statement.key) is not None
    )


def _is_plain_scale(statement: _Statement) -> bool:
    return bool(_FACTOR.fullmatch(statement.key) or _OFFSET.fullmatch(statement.key))


def _is_axis_word(statement: _Statement) -> bool:
    """Oscilloscopes state these also beside volts, and a gain is as a rule already allowed for."""
    return statement.key.startswith("y") or statement.key == "gain"


def _is_electrical(unit: str) -> bool:
    output = output_of(unit)
    return output is not None and output[0] != "count"


def _is_physical(unit: str) -> bool:
    return bool(pressure_unit(unit)) or _is_electrical(unit)


def _unit_of(statement: _Statement) -> str:
    """Of `0.5 mbar/count`, or of `volts_per_bit = 0.001`."""
    named = _FACTOR.fullmatch(statement.key)
    unit = re.sub(rf"(?i)\s*/\s*{_COUNT}$", "", statement.unit) or (named and named["unit"]) or ""
    unit = {"v": "V", "mv": "mV", "ma": "mA"}.get(unit, unit)  # a key has lost its capitals
    return unit if _is_physical(unit) else ""


def _scaled(
    channel: Channel, factor: _Statement | None, offset: _Statement | None, zero: _Statement | None
) -> Channel:
    slope = (factor and factor.number) or 1.0
    shift = (offset and offset.number) or 0.0
    unit = "" if unit_factor(channel.unit, "count") else channel.unit
    own_unit = (factor and _unit_of(factor)) or unit
    if offset and offset.unit and own_unit and not _are_same(offset.unit, own_unit):
        raise InputError(
            f"The scale of {channel.name!r} is in {own_unit}, but its {offset.text}. "
            "Save the scaled values."
        )
    shift -= slope * ((zero and zero.number) or 0.0)
    unit = unit if _are_same(unit, own_unit) else own_unit
    return replace(linear(channel, slope, shift), unit=unit)


def _are_same(first: str, second: str) -> bool:
    """Whether two units have the same size; one may say gauge where the other does not."""
    one, other = pressure_unit(first), pressure_unit(second)
    if one and other:
        return one.pa_per_unit == other.pa_per_unit
    return first == second or (output_of(first) or first) == output_of(second)


def with_plain_unit(channel: Channel) -> Channel:
    """Apply the power of ten in a unit such as `0.001 bar` or `10^5 Pa`."""
    match = _MULTIPLE.fullmatch(channel.unit)
    if match is None or not is_unit(match["unit"]):
        return channel
    power = int(match["power"]) if match["power"] else -len(match["zeros"]) - 1
    return replace(linear(channel, 10.0**power, 0.0), unit=match["unit"])


def linear(channel: Channel, factor: float, offset: float) -> Channel:
    def load(start: int, stop: int) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return channel.load(start, stop) * factor + offset

    limits = channel.limits
    if limits is not None:
        low, high = sorted(limit * factor + offset for limit in limits)
        limits = (low, high)
    return replace(channel, load=load, limits=limits)


def _extremes_if_whole(channel: Channel) -> tuple[float, float] | None:
    extremes: list[float] = []
    for start in range(0, channel.samples, _BLOCK_SAMPLES):
        values = channel.values(start, start + _BLOCK_SAMPLES)
        values = values[np.isfinite(values)]
        if (values != np.rint(values)).any():
            return None
        extremes += [float(values.min()), float(values.max())] if len(values) else []
    return (min(extremes), max(extremes)) if extremes else None


def _quoted(statements: list[_Statement]) -> str:
    return ", ".join(each.text for each in statements[:6])
