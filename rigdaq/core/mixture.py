"""A mixture of fuel, air and an optional diluent, by volume."""

import math
import re
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

from rigdaq.core.errors import InputError
from rigdaq.core.gases import AIR_OXYGEN_FRACTION, GASES, find_gas

Blend = tuple[tuple[str, float], ...]


def parse_blend(text: str) -> Blend:
    """Parse `methane` or `hydrogen:0.2,methane:0.8` into shares that sum to one."""
    if re.search(r":\s*[0-9]+,[0-9]", text):
        raise InputError(f"{text!r} has a decimal comma. Write it like hydrogen:0.2,methane:0.8.")
    parts = text.split(",")
    shares: dict[str, float] = {}
    for part in parts:
        name, colon, share_text = part.partition(":")
        gas = find_gas(name)
        try:
            share = float(share_text) if colon or len(parts) > 1 else 1.0
        except ValueError:
            share = math.nan
        if not 0 < share <= 100 or gas.name in shares:
            raise InputError(
                f"Name {gas.name} once in {text!r}, with a share above zero, "
                "as in hydrogen:0.2,methane:0.8."
            )
        shares[gas.name] = share
    total = sum(shares.values())
    if not any(math.isclose(total, whole, rel_tol=2e-3) for whole in (1, 100)):
        raise InputError(f"The shares in {text!r} sum to {total:g}. Make them sum to 1 (or 100).")
    if not any(GASES[name].is_fuel for name in shares):
        raise InputError(f"{text!r} does not burn. Name a fuel, and give an inert as the diluent.")
    return tuple((name, share / total) for name, share in shares.items())


def _air_demand(blend: Blend) -> float:
    return sum(GASES[name].oxygen_demand * share for name, share in blend) / AIR_OXYGEN_FRACTION


@dataclass(frozen=True)
class Mixture:
    """Percentages are of the whole mixture, and air makes up the rest. Build one with `of`."""

    blend: Blend
    fuel_percent: float
    diluent: str | None = None
    diluent_percent: float = 0.0
    water_percent: float = 0.0  # the vapour that came in with the air

    @classmethod
    def of(
        cls,
        fuel: str,
        *,
        percent: float | None = None,
        phi: float | None = None,
        diluent: str | None = None,
        diluent_percent: float = 0.0,
    ) -> Self:
        """Make a mixture from a fuel or blend and either its vol% or its equivalence ratio."""
        are_numbers = all(isinstance(one, Real | None) for one in (percent, phi, diluent_percent))
        if not (isinstance(fuel, str) and isinstance(diluent, str | None) and are_numbers):
            raise InputError(
                'A gas is text and its share a number, as in Mixture.of("methane", percent=9.5).'
            )
        blend = parse_blend(fuel)
        if (diluent is None) != (diluent_percent == 0) or not 0 <= diluent_percent < 100:
            raise InputError(
                "Give a diluent together with its share, above 0 and below 100 vol%, "
                "as in --diluent nitrogen --diluent-percent 10."
            )
        if diluent is not None and find_gas(diluent).is_fuel:
            raise InputError(f"{diluent} burns, so it is no diluent. Put it in the fuel's blend.")
        if percent is None and phi is not None:
            if not 0 < phi < 1e3:
                raise InputError(f"The equivalence ratio must lie between 0 and 1000, not {phi:g}.")
            percent = (100 - diluent_percent) * phi / (phi + _air_demand(blend))
        elif percent is None or phi is not None:
            raise InputError("Give the mixture's strength once: either --percent or --phi.")
        if not 0 < percent < 100 - diluent_percent:
            raise InputError(
                f"The fuel must be above 0 and below {100 - diluent_percent:g} vol%, "
                f"not {percent:g}."
            )
        diluent_name = None if diluent is None else find_gas(diluent).name
        return cls(blend, float(percent), diluent_name, float(diluent_percent))

    @property
    def fuel(self) -> str:
        """The fuel as `--fuel` takes it."""
        if len(self.blend) == 1:
            return self.blend[0][0]
        return ",".join(f"{name}:{share:.6g}" for name, share in self.blend)

    @property
    def air_percent(self) -> float:
        """Of dry air."""
        return 100 - self.fuel_percent - self.diluent_percent - self.water_percent

    def with_humid_air(self, water_share: float) -> Self:
        """The same fill, where this share of its air is water."""
        wet_air_percent = self.air_percent + self.water_percent
        return replace(self, water_percent=water_share * wet_air_percent)

    @property
    def phi(self) -> float:
        return self.fuel_percent / self.air_percent * _air_demand(self.blend)

    @property
    def fractions(self) -> dict[str, float]:
        """The mole fraction of each gas, with `air` last."""
        fractions = {name: share * self.fuel_percent / 100 for name, share in self.blend}
        if self.diluent is not None:
            fractions[self.diluent] = fractions.get(self.diluent, 0) + self.diluent_percent / 100
        if self.water_percent:
            fractions["water"] = self.water_percent / 100
        return fractions | {"air": self.air_percent / 100}

    @property
    def limits_percent(self) -> tuple[float, float]:
        """The blend's flammability limits in air by Le Chatelier's rule, ignoring the diluent."""
        burning = [
            (share, limits) for name, share in self.blend if (limits := GASES[name].limits_percent)
        ]
        lower, upper = (1 / sum(share / limits[i] for share, limits in burning) for i in (0, 1))
        return min(lower, 100.0), min(upper, 100.0)

    def outside_limits(self) -> str | None:
        """A sentence of warning, if the mixture lies outside its flammability limits in air."""
        lower, upper = self.limits_percent
        if lower <= self.fuel_percent <= upper:
            return None
        return f"The mixture lies outside its flammability limits, {lower:.3g} to {upper:.3g} vol%."

    def to_json(self) -> dict[str, Any]:
        return {
            "fuel": self.fuel,
            "fuel_percent": self.fuel_percent,
            "phi": self.phi,
            "diluent": self.diluent,
            "diluent_percent": self.diluent_percent,
        } | ({"water_percent": self.water_percent} if self.water_percent else {})

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        dry = cls.of(
            stored["fuel"],
            percent=stored["fuel_percent"],
            diluent=stored["diluent"],
            diluent_percent=stored["diluent_percent"],
        )
        return replace(dry, water_percent=float(stored.get("water_percent", 0.0)))

    def __str__(self) -> str:
        diluent = f" with {self.diluent_percent:.4g} vol% {self.diluent}" if self.diluent else ""
        air = "humid air" if self.water_percent else "air"
        return f"{self.fuel_percent:.4g} vol% {self.fuel} in {air}{diluent} (phi {self.phi:.2f})"
