"""Units however they are spelt, and typed quantities such as `20L` or `0.5barg` as SI floats."""

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from rigdaq.core.errors import InputError

ATMOSPHERE_PA = 101_325.0
BAR_PA = 1e5
GAS_CONSTANT_J_MOL_K = 8.314462618
ROOM_TEMPERATURE_K = 293.15
ZERO_CELSIUS_K = 273.15

Dimension = Literal[
    "area", "charge", "count", "current", "flow", "frequency", "length", "pressure rate",
    "resistance", "size", "time", "voltage", "volume",
]  # fmt: skip
Reference = Literal["gauge", "absolute"]

_UNITS: dict[Dimension, dict[str, float]] = {
    "area": {"m2": 1.0, "dm2": 1e-2, "cm2": 1e-4, "mm2": 1e-6, "ft2": 0.3048**2, "in2": 0.0254**2},
    "charge": {"pC": 1e-12, "nC": 1e-9},
    "count": {"count": 1.0},  # of a converter
    "current": {"mA": 1e-3, "A": 1.0, "uA": 1e-6},
    "flow": {"L/min": 1e-3 / 60, "L/s": 1e-3, "m3/h": 1 / 3600, "m3/s": 1.0},
    "frequency": {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "S/s": 1.0, "kS/s": 1e3,
                  "MS/s": 1e6, "GS/s": 1e9},
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "in": 0.0254},
    "pressure rate": {"mbar/min": 100 / 60, "mbar/s": 100.0, "Pa/s": 1.0, "bar/s": 1e5},
    "resistance": {"ohm": 1.0, "kohm": 1e3},
    "size": {"MB": 1e6, "GB": 1e9},
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "min": 60.0, "h": 3600.0},
    "voltage": {"V": 1.0, "mV": 1e-3, "uV": 1e-6},
    "volume": {"L": 1e-3, "m3": 1.0, "mL": 1e-6, "cm3": 1e-6, "dm3": 1e-3, "ft3": 0.3048**3},
}  # fmt: skip
_PRESSURE_UNITS = {
    "bar": 1e5, "mbar": 100.0, "Pa": 1.0, "hPa": 100.0, "kPa": 1e3, "MPa": 1e6,
    "psi": 6894.757293168, "atm": ATMOSPHERE_PA, "Torr": ATMOSPHERE_PA / 760,
    "kgf/cm2": 98_066.5, "mmHg": 133.322, "inHg": 3386.39, "mmH2O": 9.80665, "cmH2O": 98.0665,
    "inH2O": 249.089,
}  # fmt: skip
_TEMPERATURE_UNITS = {"C": (1.0, ZERO_CELSIUS_K), "K": (1.0, 0.0), "F": (5 / 9, 459.67 * 5 / 9)}
# Other ways to write a unit, in lower case and without blanks. Headers, sheets, rig files and
# options all go by this table.
_SPELLINGS = {
    "s": "sec secs second seconds sek sekunde sekunden seconde secondes 秒 \u0441",
    "ms": "msec msecs msek millis millisec millisecond milliseconds millisekunden мс",
    "us": "usec usecs micros microsec microsecond microseconds mikrosekunden мкс",
    "ns": "nsec nanosecond nanoseconds",
    "min": "mins minute minutes minuten",
    "h": "hr hrs hour hours",
    "Hz": "hertz 1/s",
    "S/s": "sa/s sps sample/s samples/s samples/sec samples/second",
    "kS/s": "ksa/s ksps ksamples/s",
    "MS/s": "msa/s msps msamples/s",
    "GS/s": "gsa/s gsps",
    "V": "volt volts vdc",
    "mV": "millivolt millivolts mvolt mvolts mvdc",
    "A": "amp amps ampere amperes",
    "mA": "milliamp milliamps milliampere milliamperes madc",
    "pC": "picocoulomb picocoulombs",
    "ohm": "ohms \u03c9",
    "kohm": "kohms k\u03c9",
    "count": "counts cts lsb digit digits",
    "L": "litre litres liter liters ltr",
    "bar": "bars \u0431\u0430\u0440",
    "mbar": "mbars millibar millibars мбар",
    "Pa": "n/m2 pascal pascals па",
    "kPa": "kn/m2 kilopascal kilopascals кпа",
    "MPa": "n/mm2 mn/m2 mpa megapascal megapascals мпа",
    "psi": "lbf/in2 lb/in2",
    "kgf/cm2": "kg/cm2 kp/cm2 кгс/см2",  # noqa: RUF001
    "mmH2O": "mmwc mmws",
    "inH2O": "inwc",
    "C": "°c degc degreec degreesc gradc celsius °celsius degcelsius degreescelsius",
    "K": "°k degk kelvin",
    "F": "°f degf degreef degreesf fahrenheit degreesfahrenheit",
}
_SPELT = {other: name for name, others in _SPELLINGS.items() for other in others.split()}
_REFERENCES: dict[str, Reference] = {
    "g": "gauge", "gauge": "gauge", "gage": "gauge", "rel": "gauge", "ü": "gauge",
    "a": "absolute", "abs": "absolute", "absolute": "absolute",
}  # fmt: skip
# Letter case is forgiven, except where it tells milli from mega, or picoamperes from pascals.
_CASE_MATTERS = {"MPa", "MHz", "MS/s", "mV", "mA", "mL"}
_OTHER_UNITS = {"Mm", "Mm2", "Ms", "mPa", "pA"}
_SIGNS = str.maketrans({"\u03bc": "u", "\u00ba": "°", "\u02da": "°", "^": None})
_QUANTITY = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)\s*(.*)", re.DOTALL)
_LONGEST_TEXT = 100


@dataclass(frozen=True)
class PressureUnit:
    """A pressure unit; `reference` is None where it says neither gauge nor absolute."""

    base: str
    pa_per_unit: float
    reference: Reference | None

    @property
    def name(self) -> str:
        return self.base + (self.reference[0] if self.reference else "")


def _compact(text: str) -> str:
    """Without blanks and a final stop, and with ², µ, ℃ and full-width letters in plain form."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    return "".join(text.translate(_SIGNS).split()).rstrip(".")


def _match_unit(text: str, known: Collection[str]) -> str | None:
    if text in known:
        return text
    if text in _OTHER_UNITS:
        return None
    if (spelt := _SPELT.get(text.lower())) in known:
        return spelt
    for name in known:
        if name.lower() == text.lower() and (name not in _CASE_MATTERS or name[0] == text[0]):
            return name
    return None


def unit_factor(text: str, dimension: Dimension) -> float | None:
    """Return the SI value of one unit, or None if the text is no unit of this dimension."""
    name = _match_unit(_compact(text), _UNITS[dimension])
    return None if name is None else _UNITS[dimension][name]


def temperature_unit(text: str) -> tuple[float, float] | None:
    """Kelvin per degree and the kelvin at zero, of `°C`, `Deg C`, `K` and the like."""
    name = _match_unit(re.sub(r"[_.]", "", _compact(text)), _TEMPERATURE_UNITS)
    return None if name is None else _TEMPERATURE_UNITS[name]


def pressure_unit(text: str) -> PressureUnit | None:
    """Recognise `bar`, `kPag`, `bar(a)`, `psi abs`, `N/m²` and the like; None for anything else."""
    compact = re.sub(r"[()\[\]_.,-]", "", _compact(text))
    for suffix, reference in [("", None), *_REFERENCES.items()]:
        if compact.lower().endswith(suffix):
            base = _match_unit(compact[: len(compact) - len(suffix)], _PRESSURE_UNITS)
            if base is not None:
                return PressureUnit(base, _PRESSURE_UNITS[base], reference)
    return None


def parse_pressure_unit(text: str) -> PressureUnit:
    unit = pressure_unit(text)
    if unit is None:
        raise InputError(
            f"{text!r} is not a pressure unit. Use one of {', '.join(_PRESSURE_UNITS)}, followed "
            "by g for gauge or a for absolute, as in barg or kPaa."
        )
    return unit


def split_typed(text: str, example: str) -> tuple[float, str]:
    """The number and the unit of a typed quantity."""
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"{text[:20]!r}... is too long for a quantity. Write it like {example}.")
    if re.search(r"[0-9],[0-9]", text):
        raise InputError(
            f"{text!r} has a comma, which may be a decimal mark or a thousands separator. "
            "Write decimals with a point, and thousands with no separator."
        )
    match = _QUANTITY.fullmatch(text.strip())
    if match is None:
        raise InputError(f"{text!r} is not a number with a unit. Write it like {example}.")
    if not match[2]:
        raise InputError(f"{text!r} has no unit. Write it like {example}.")
    return float(match[1]), match[2]


def _finite(value: float, text: str) -> float:
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large. Check its exponent.")
    return value


def parse_quantity(text: str, dimension: Dimension) -> float:
    """Return the SI value of a typed quantity."""
    number, unit = split_typed(text, f"20{next(iter(_UNITS[dimension]))}")
    factor = unit_factor(unit, dimension)
    if factor is None:
        raise InputError(
            f"{unit!r} in {text!r} is not a unit of {dimension}. "
            f"Use one of {', '.join(_UNITS[dimension])}."
        )
    return _finite(number * factor, text)


def parse_positive(text: str, dimension: Dimension) -> float:
    value = parse_quantity(text, dimension)
    if value <= 0:
        raise InputError(f"The {dimension} {text!r} must be greater than zero.")
    return value


def _parse_pressure(text: str, example: str) -> tuple[float, Reference | None]:
    number, unit_text = split_typed(text, example)
    unit = parse_pressure_unit(unit_text)
    return _finite(number * unit.pa_per_unit, text), unit.reference


def parse_absolute_pa(text: str, ambient_abs_pa: float = ATMOSPHERE_PA) -> float:
    """Parse a pressure that is absolute by nature: plain `1013mbar` is absolute."""
    pascals, reference = _parse_pressure(text, "1013mbara")
    absolute_pa = pascals + ambient_abs_pa if reference == "gauge" else pascals
    if absolute_pa < 0:
        raise InputError(f"{text!r} is below a perfect vacuum. Check its sign and its unit.")
    return absolute_pa


def parse_gauge_pa(text: str, ambient_abs_pa: float = ATMOSPHERE_PA) -> float:
    """Parse a pressure that is gauge by nature: plain `0.5bar` is gauge."""
    pascals, reference = _parse_pressure(text, "0.5barg")
    return pascals - ambient_abs_pa if reference == "absolute" else pascals


def parse_difference_pa(text: str) -> float:
    """Parse a pressure difference or tolerance, which cannot be absolute."""
    pascals, reference = _parse_pressure(text, "0.1mbar")
    if reference == "absolute":
        raise InputError(f"{text!r} is a pressure difference. Leave out the 'a' for absolute.")
    return pascals


def parse_temperature_k(text: str) -> float:
    number, unit = split_typed(text, "20C")
    if (scale := temperature_unit(unit)) is None:
        raise InputError(f"{unit!r} in {text!r} is not a unit of temperature. Use C, K or F.")
    kelvin = _finite(number * scale[0] + scale[1], text)
    if kelvin <= 0:
        raise InputError(f"{text!r} is not above absolute zero. Check its sign and its unit.")
    return kelvin
