"""Field types of the rig file: each turns a typed quantity into an SI float."""

import re
from collections.abc import Callable
from functools import partial
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from rigdaq.core import units

MANUAL = "manual"
ABSENT = "absent"
_DEVICE = r"[A-Za-z0-9_.-]+"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _quantity(parse: Callable[[str], float], *, zero_allowed: bool = False) -> BeforeValidator:
    def validate(text: object) -> float:
        value = parse(str(text))
        if value < 0 or (value == 0 and not zero_allowed):
            raise ValueError(
                f"{text!r} must be {'zero or more' if zero_allowed else 'above zero'}."
            )
        return value

    return BeforeValidator(validate)


def _of(dimension: units.Dimension, *, zero_allowed: bool = False) -> BeforeValidator:
    return _quantity(partial(units.parse_quantity, dimension=dimension), zero_allowed=zero_allowed)


def _terminal(pattern: str, example: str, *words: str) -> AfterValidator:
    def validate(text: str) -> str:
        if text.strip().lower() in words:
            return text.strip().lower()
        match = re.fullmatch(f"({_DEVICE})/({pattern})", text.strip(), re.IGNORECASE)
        if match is None:
            choices = "".join(f' or "{word}"' for word in words)
            raise ValueError(f'{text!r} must be a terminal such as "{example}"{choices}.')
        # One spelling for each terminal, so that a line given twice is noticed.
        return f"{match[1]}/{re.sub(r'(?<![0-9])0+(?=[0-9])', '', match[2].lower())}"

    return AfterValidator(validate)


def _spelt(pattern: str, what: str) -> AfterValidator:
    """Text that must match the pattern. The mistake is told in words, and not by the pattern."""

    def validate(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{text!r:.60} must be {what}.")
        return text

    return AfterValidator(validate)


def _absent_is_none(text: object) -> object:
    return None if isinstance(text, str) and text.strip().lower() == ABSENT else text


def parse_gain_v_c(text: str) -> float:
    """A charge amplifier's volts per coulomb, without its sign."""
    amount, _, per = text.rpartition("/")
    if coulombs := units.unit_factor(per, "charge"):
        volts = units.parse_quantity(amount, "voltage")
    elif volts := units.unit_factor(per, "voltage") or 0.0:
        coulombs = units.parse_quantity(amount, "charge")
    else:
        raise ValueError(f'{text!r} must be a gain such as "10mV/pC" or "100pC/V".')
    if not (volts and coulombs):
        raise ValueError(f"{text!r} must not be zero.")
    return abs(volts / coulombs)


def _temperature_k_or_percent(text: str) -> float:
    if match := re.fullmatch(r"\s*([0-9]{1,3}(?:\.[0-9]+)?)\s*%\s*", text):
        return float(match[1])
    return units.parse_temperature_k(text)


def _pin(text: str) -> str:
    if not (match := re.fullmatch(r"PFI([0-9]{1,2})", text.strip(), re.IGNORECASE)):
        raise ValueError(f'{text!r} must be a pin of the counter\'s device, such as "PFI12".')
    return f"PFI{int(match[1])}"


Volume = Annotated[float, _of("volume")]
Length = Annotated[float, _of("length")]
Position = Annotated[float, _of("length", zero_allowed=True)]
Duration = Annotated[float, _of("time")]
DurationOrZero = Annotated[float, _of("time", zero_allowed=True)]
Resistance = Annotated[float, _of("resistance")]
ChargeGain = Annotated[float, _quantity(parse_gain_v_c)]
TemperatureOrPercent = Annotated[float, _quantity(_temperature_k_or_percent, zero_allowed=True)]
Rate = Annotated[float, _of("frequency")]
Flow = Annotated[float, _of("flow")]
Size = Annotated[float, _of("size")]
PressureRate = Annotated[float, _of("pressure rate")]
Volts = Annotated[float, _of("voltage")]
SignedVolts = Annotated[float, BeforeValidator(lambda v: units.parse_quantity(str(v), "voltage"))]
Temperature = Annotated[float, _quantity(units.parse_temperature_k)]
AbsolutePressure = Annotated[float, _quantity(units.parse_absolute_pa)]
GaugePressure = Annotated[float, _quantity(units.parse_gauge_pa)]
BurstPressure = Annotated[float, _quantity(units.parse_gauge_pa, zero_allowed=True)]
PressureDifference = Annotated[float, _quantity(units.parse_difference_pa)]

_LINE = (r"port[0-9]+/line[0-9]+", "Dev1/port0/line0")
Line = Annotated[str, _terminal(*_LINE)]
LineOrManual = Annotated[str, _terminal(*_LINE, MANUAL)]
AnalogTerminal = Annotated[str, _terminal(r"ai[0-9]+", "Dev1/ai0")]
Counter = Annotated[str, _terminal(r"ctr[0-9]+", "Dev1/ctr0")]
Pin = Annotated[str, AfterValidator(_pin)]
ChannelName = Annotated[
    str, _spelt("[A-Za-z][A-Za-z0-9_-]{0,31}", "a letter, then up to 31 letters, digits, _ or -")
]
Framing = Annotated[str, _spelt("[78][NEO][12]", 'data bits, parity and stop bits, such as "8N1"')]
LineManualOrAbsent = Annotated[LineOrManual | None, BeforeValidator(_absent_is_none)]
# These have no default: a rig that lacks one must say "absent".
LineOrAbsent = Annotated[Line | None, BeforeValidator(_absent_is_none)]
DurationOrAbsent = Annotated[Duration | None, BeforeValidator(_absent_is_none)]
