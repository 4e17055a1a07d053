"""The constants that a method may ask for. One that a single method needs is declared with it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Measured
from rigdaq.core.units import BAR_PA, parse_gauge_pa

Typed = str | float | Measured


def option_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_barg(text: str) -> float:
    return parse_gauge_pa(text) / BAR_PA


@dataclass(frozen=True, eq=False)  # each exists once, and as a key is quickest by identity
class Quantity:
    """An input: `name` is its keyword in Python and, with hyphens, its option."""

    name: str
    label: str
    unit: str
    sensible: tuple[float, float]  # anything beyond is taken for a typing mistake
    help: str = ""
    parse: Callable[[str], float] | None = None  # for text with a unit; else a plain number

    def __deepcopy__(self, memo: object) -> "Quantity":
        return self

    @property
    def option(self) -> str:
        return option_of(self.name)

    def read(self, typed: Typed) -> float:
        text = self._as_text(typed)
        try:
            number = self.parse(text) if self.parse else self._plain(text)
        except InputError as error:
            raise InputError(f"{self.option}: {error}") from error
        low, high = self.sensible
        if not low <= number <= high:
            problem = "must be greater than zero" if number <= 0 < low else "is not plausible"
            problem = "cannot be negative" if number < 0 == low else problem
            raise InputError(
                f"{self.option} {text}: the {self.label} {problem}. "
                f"Give a value from {low:g} to {self.show(high)}."
            )
        return number

    def _as_text(self, typed: object) -> str:
        if isinstance(typed, Measured):
            if not self.parse and typed.unit != self.unit:
                unit = f"in {self.unit}" if self.unit else "a plain number"
                raise InputError(f"{self.option}: the {self.label} is {unit}, not {typed}.")
            return typed.as_input()
        if isinstance(typed, bool) or not isinstance(typed, str | Real):
            raise InputError(
                f"{self.name} takes text, a number or a Measured, not {type(typed).__name__}."
            )
        return str(typed).strip()

    def _plain(self, text: str) -> float:
        try:
            number = float(text.removesuffix(self.unit))
        except ValueError:
            number = math.nan
        if math.isnan(number):
            unit = f" in {self.unit}" if self.unit else ""
            raise InputError(f"{text[:40]!r} is not a plain number{unit}, with a decimal point.")
        return number

    def show(self, number: float) -> str:
        return f"{number:.4g} {self.unit}".rstrip()


@dataclass(frozen=True)
class Value:
    """A quantity's number, and where it came from."""

    number: float
    source: str = "given"
    assumed: bool = False  # it stands in for one that the user did not give
    cautions: tuple[str, ...] = ()  # repeated in the answer of every method that uses it
    objection: str = ""  # why it cannot hold: a method that needs it is then out of range
    simulated: bool = False


_KG_RANGE = (0.1, 1e4)
KG = Quantity("kg", "KG", "bar m/s", _KG_RANGE, "From a 20 litre sphere (KG20).")
KGV = Quantity("kgv", "KGV", "bar m/s", _KG_RANGE, "From a closed vessel like the enclosure.")
KGV05 = Quantity("kgv05", "KGV(0.5)", "bar m/s", _KG_RANGE, "As KGV, with dP/dt at 0.5 barg.")
SU = Quantity("su", "burning velocity", "m/s", (0.005, 20), "Laminar.")
EXPANSION = Quantity("expansion", "expansion ratio", "", (1.1, 20), "Unburnt over burnt density.")
GAMMA = Quantity("gamma", "heat-capacity ratio", "", (1.01, 1.7), "Of the unburnt mixture.")
SOUND_SPEED = Quantity("sound_speed", "sound speed", "m/s", (100, 1500), "In the unburnt mixture.")
DENSITY = Quantity("density", "unburnt density", "kg/m3", (0.05, 100))
CD = Quantity("cd", "discharge coefficient", "", (0.05, 1), "Default: each method's own.")
PMAX = Quantity(
    "pmax", "closed-vessel maximum", "barg", (0.1, 500), "As in 7.9barg.", parse=parse_barg
)
