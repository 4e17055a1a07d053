"""How a correlation is declared."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from rigdaq.analysis.venting.case import WEATHER_BAR, Case
from rigdaq.analysis.venting.quantities import Quantity

_ROUNDING = 1e-6  # a value on its limit is inside it


class NoAnswer(Exception):
    """The method has its inputs but gives no number; the message says why."""


class Broken(str):
    """A sentence that names a limit which the case breaks."""


class Unconfirmed(str):
    """A sentence on a part of the method that no source has confirmed."""


class Note(str):
    """Any other sentence that the user should read."""


@dataclass(frozen=True)
class Detail:
    """A step of the working, such as a turbulence factor."""

    name: str
    value: float | str
    unit: str = ""


Finding = Broken | Unconfirmed | Note | Detail
Equation = Callable[[Case, float], float]


@dataclass(frozen=True)
class Method:
    """A correlation. It gives one or both of `pred_barg` and `area_m2`; the other is solved for.

    `review(case, area_m2, pred_barg)` judges the answer. Where there is no root, that argument is
    NaN, which breaks no limit. What a method does not declare that it covers is out of its range.
    """

    name: str
    citation: str
    equation: str
    review: Callable[[Case, float, float], Iterable[Finding]]
    pred_barg: Equation | None = None  # of the vent area; infinite where there is no root
    area_m2: Equation | None = None  # of the reduced pressure
    inputs: tuple[Quantity, ...] = ()
    optional_inputs: tuple[Quantity, ...] = ()
    # A sentence on a default that this method alone takes, where the case leaves it out.
    own_default: Callable[[Case], str | None] = lambda case: None
    longest_aspect: float | None = None  # None where `review` judges the shape
    covers_ducts: bool = False
    covers_obstacles: bool = False
    covers_heavy_covers: bool = False
    covers_partial_fills: bool = False
    has_open_form: bool = False  # an open vent has an equation or a constant of its own
    scored_cover_kg_m2: float = 0.0  # stands in for the unknown covers of the measured explosions
    highest_initial_barg: float = WEATHER_BAR
    for_dust: bool = False
    sizes_vents: bool = True  # if not, it is asked for an area only by name

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return self.inputs + self.optional_inputs


def above(value: float, limit: float) -> bool:
    return value > limit + _ROUNDING * abs(limit)


def within(
    label: str, value: float, low: float | None = None, high: float | None = None, unit: str = ""
) -> Iterator[Broken]:
    """Name the limit that the value breaks, if any."""
    unit = f" {unit}" if unit else ""
    if low is not None and above(low, value):
        yield Broken(f"{label} {value:.4g}{unit} is below the limit of {low:.4g}{unit}.")
    if high is not None and above(value, high):
        yield Broken(f"{label} {value:.4g}{unit} is above the limit of {high:.4g}{unit}.")
