"""A result with its unit and uncertainty, and the flags that qualify it."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Json = dict[str, Any]


@dataclass(frozen=True)
class Measured:
    """A value in `unit`; `uncertainty` is the half-width of a 95 % interval, if known."""

    value: float
    uncertainty: float | None
    unit: str
    variant: str = field(default="", compare=False)  # of a KG, since all have one unit

    def __post_init__(self) -> None:
        if not all(math.isfinite(number) for number in (self.value, self.uncertainty or 0.0)):
            raise ValueError(f"a result that cannot be had is None, not {vars(self)}")

    def to_json(self) -> Json:
        uncertainty = None if self.uncertainty is None else float(self.uncertainty)
        return {"value": float(self.value), "uncertainty": uncertainty, "unit": self.unit}

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        """A format such as `.1f` gives the value alone, as for a float."""
        return format(float(self), spec) if spec else str(self)

    def __repr__(self) -> str:
        return f"<Measured {self}>"

    def as_input(self) -> str:
        """The value with its unit and all its digits, as an option takes it."""
        return f"{float(self)!r} {self.unit}".rstrip()

    def __str__(self) -> str:
        if not self.uncertainty:
            return f"{self.value:z.4g} {self.unit}".rstrip()
        decimals = max(0, 1 - math.floor(math.log10(self.uncertainty)))
        return f"{self.value:z.{decimals}f} ± {self.uncertainty:.{decimals}f} {self.unit}".rstrip()


@dataclass(frozen=True)
class Flag:
    """A warning on a result: a stable `code` for scripts and a sentence for people."""

    code: str
    message: str
    start_s: float | None = field(default=None, compare=False)  # where it lies, if it has a place
    end_s: float | None = field(default=None, compare=False)


def json_or_null(result: Measured | None) -> Json | None:
    return None if result is None else result.to_json()


def field_json(value: object) -> object:
    """One field of a result as JSON. A flag becomes its code."""
    if isinstance(value, tuple):
        return [field_json(item) for item in value]
    if isinstance(value, Flag):
        return value.code
    return value.to_json() if hasattr(value, "to_json") else value
