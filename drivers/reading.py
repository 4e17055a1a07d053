"""One slow reading of a channel or gauge."""

from typing import NamedTuple


class Reading(NamedTuple):
    value: float  # a pressure is in Pa absolute, a temperature in K and a humidity in percent
    at_s: float  # on the clock; the caller judges whether that is too old
    saturated: bool = False  # or otherwise unknown, as from a broken loop, whose value is NaN
