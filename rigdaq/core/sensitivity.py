"""A transducer's sensitivity, typed as its data sheet gives it."""

import math
import re
from dataclasses import dataclass

from rigdaq.core.errors import InputError
from rigdaq.core.units import Dimension, Reference, pressure_unit, split_typed, unit_factor

# What a transducer or its logger puts out, and how `--scale` is written for each.
EXAMPLES: dict[Dimension, str] = {
    "voltage": "1.2bar/V or 25mV/psi",
    "current": "0..10barg/4..20mA",
    "charge": "-16pC/bar",
    "count": "0.5mbar/count",
}
_RANGE = re.compile(r"(?<=[0-9])\s*(?:\.{2,3}|\u2026|\u2013|-|to)\s*(?=[+-]?[0-9])")


@dataclass(frozen=True)
class Sensitivity:
    """Pressure is `pa_per_output` times the output in V, A, C or counts, plus `offset_pa`."""

    pa_per_output: float
    output: Dimension = "voltage"
    reference: Reference | None = None
    offset_pa: float | None = None  # known only where both ends of the span were given
    output_unit: str = "V"  # as typed


@dataclass(frozen=True)
class _Side:
    span: float
    low: float | None  # of a range
    unit: str


def output_of(unit: str) -> tuple[Dimension, float] | None:
    """What a unit such as `mV` or `pC` measures, and its SI value; None if it is no output."""
    factors = ((output, unit_factor(unit, output)) for output in EXAMPLES)
    return next(((output, factor) for output, factor in factors if factor), None)


def parse_sensitivity(text: str) -> Sensitivity:
    """Parse `1.2bar/V`, `25mV/psi`, `-16pC/bar`, `10V/250bar` or `0..10barg/4..20mA`."""
    plain = text.replace("\u2212", "-")
    for slash in re.finditer("/", plain[:100]):  # a unit such as kgf/cm2 has one of its own
        first = _side(plain[: slash.start()])
        second = _side(plain[slash.end() :], number_is_optional=True)
        for pressure, signal in ((first, second), (second, first)):
            unit, output = pressure_unit(pressure.unit), output_of(signal.unit)
            if unit is None or output is None:
                continue
            if pressure.span == 0 or signal.span == 0:
                raise InputError(f"The scale {text!r} is zero. Give the transducer's sensitivity.")
            slope = pressure.span * unit.pa_per_unit / signal.span / output[1]
            offset_pa = None
            if signal.low is not None:
                low_pa = (pressure.low or 0.0) * unit.pa_per_unit
                offset_pa = low_pa - slope * signal.low * output[1]
            elif pressure.low:
                raise InputError(
                    f"Give both ends of the output in {text!r}, as in -1..9barg/0..5V."
                )
            if slope == 0 or not math.isfinite(slope + (offset_pa or 0.0)):
                raise InputError(f"The scale {text!r} is out of range. Check its exponent.")
            return Sensitivity(slope, output[0], unit.reference, offset_pa, signal.unit)
    if re.search(r"mV\s*/\s*V", text, re.IGNORECASE):
        raise InputError(
            f"{text!r} is a bridge's output for each volt of its supply. Multiply it by the supply "
            "voltage, and give the pressure at full scale, as in 20mV/10bar."
        )
    raise InputError(
        f"{text!r} is not a sensitivity: a pressure and an output in V, mV, mA, A or pC, either "
        "way up. Write it like 1.2bar/V, 25mV/psi, -16pC/bar or 0..10barg/4..20mA."
    )


def _side(text: str, number_is_optional: bool = False) -> _Side:
    text = text.strip()
    if number_is_optional and not re.match(r"[+\-.0-9]", text):
        return _Side(1.0, None, text)
    *lows, high = _RANGE.split(text, maxsplit=1)
    number, unit = split_typed(high, "1.2bar/V")
    if not lows:
        return _Side(number, None, unit)
    low, low_unit = split_typed(lows[0] + unit, "0..10barg/4..20mA")
    return _Side(number - low, low, unit if low_unit == unit else "")
