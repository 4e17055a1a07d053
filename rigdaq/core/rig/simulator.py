"""The optional table that makes the simulator a twin of the rig. A real run ignores it."""

import re
from typing import Annotated

from pydantic import BeforeValidator, Field

from rigdaq.core import units
from rigdaq.core.rig import fields as f

_JOULES = {"J": 1.0, "mJ": 1e-3, "kJ": 1e3}


def _energy_j(text: object) -> float:
    match = re.fullmatch(r"\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*([mk]?J)\s*", str(text))
    if match is None:
        raise ValueError(f"{text!r} is not an energy. Write it like 16J, in {', '.join(_JOULES)}.")
    return float(match[1]) * _JOULES[match[2]]


def _zero_or_more(dimension: units.Dimension, most: str) -> BeforeValidator:
    def validate(text: object) -> float:
        value = units.parse_quantity(str(text), dimension)
        if not 0 <= value <= units.parse_quantity(most, dimension):
            raise ValueError(f"{text!r} must be from zero to {most}.")
        return value

    return BeforeValidator(validate)


_Lag = Annotated[float, _zero_or_more("time", "1min")]
_LineVolume = Annotated[float, _zero_or_more("volume", "10L")]
_Energy = Annotated[float, BeforeValidator(_energy_j)]
_Offset = Annotated[float, BeforeValidator(lambda text: units.parse_difference_pa(str(text)))]


class Simulator(f.Section):
    """The defaults are the imperfections of an ordinary rig in good repair."""

    valve_opening_s: _Lag = Field(0.05, alias="valve_opening")
    valve_shutting_s: _Lag = Field(0.1, alias="valve_shutting")
    hand_reaction_s: _Lag = Field(1.0, alias="hand_reaction")  # the longest
    fuel_flow_pa_s: f.PressureRate = Field(200.0, alias="fuel_flow")
    line_volume_m3: _LineVolume = Field(10e-6, alias="line_volume")
    spark_energy_j: _Energy = Field(5.0, alias="spark_energy")
    regulator_error_percent: float = Field(-3.0, gt=-100, le=100)
    transducer_offset_pa: _Offset = Field(300.0, alias="transducer_offset")
    temperature_k: f.Temperature | None = Field(None, alias="temperature")  # None: the ambient
    gauge_error_percent: float = Field(0.05, ge=0, lt=50)  # at 95 %; each seed draws its curve
