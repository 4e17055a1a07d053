"""A well-stirred volume of gas.

Amounts are in pascals of ideal gas at room temperature. Gas that flows in warms what is there,
which adds a pressure that then dies away.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rigdaq.core.gases import AIR_OXYGEN_FRACTION, AIR_VIRIAL_CM3_MOL, GASES
from rigdaq.core.units import GAS_CONSTANT_J_MOL_K

_WARMING = 0.15  # pressure added by warmth, for each pascal of gas gained
_COOLING_S = 2.5
_CONDENSED = 0.15  # the share of burnt gas that ends as water on the wall
_VIRIAL_CM3_MOL = {name: gas.virial_cm3_mol for name, gas in GASES.items()} | {
    "air": AIR_VIRIAL_CM3_MOL,
    "burnt": 0.0,
}
_LOWER_LIMITS = {n: gas.limits_percent[0] / 100 for n, gas in GASES.items() if gas.limits_percent}


class Opening(NamedTuple):
    """A path to a reservoir. It moves `per_s` times the pressure difference each second."""

    gas: str | None  # what flows in; None for a path that only lets gas out
    beyond_abs_pa: float
    per_s: float


def _mean_cooling(seconds: float) -> float:
    return -math.expm1(-seconds / _COOLING_S) * _COOLING_S / seconds


class GasSpace:
    def __init__(self, volume_m3: float, air_abs_pa: float, temperature_k: float) -> None:
        self.volume_m3 = volume_m3
        self.amounts = {"air": air_abs_pa}
        self.warmth_pa = 0.0
        self._per_cm3_mol_pa = 1e-6 / (GAS_CONSTANT_J_MOL_K * temperature_k)
        self.amounts["air"] *= air_abs_pa / self.pressure_abs_pa

    @property
    def pressure_abs_pa(self) -> float:
        virial = sum(_VIRIAL_CM3_MOL[gas] * amount for gas, amount in self.amounts.items())
        return sum(self.amounts.values()) / (1 - virial * self._per_cm3_mol_pa) + self.warmth_pa

    @property
    def fractions(self) -> dict[str, float]:
        total = sum(self.amounts.values())
        return {gas: amount / total for gas, amount in self.amounts.items()}

    @property
    def fuel_pa(self) -> float:
        return sum(amount for gas, amount in self.amounts.items() if gas in _LOWER_LIMITS)

    @property
    def fuel_percent(self) -> float:
        return 100 * self.fuel_pa / sum(self.amounts.values())

    @property
    def oxygen_percent(self) -> float:
        return 100 * AIR_OXYGEN_FRACTION * self.fractions.get("air", 0.0)

    @property
    def share_of_lower_limit(self) -> float:
        """From 1 upwards the gas burns, as it is or once it meets air."""
        return sum(x / _LOWER_LIMITS.get(gas, math.inf) for gas, x in self.fractions.items())

    def add(self, gas: str, amount_pa: float) -> None:
        self.amounts[gas] = self.amounts.get(gas, 0.0) + amount_pa

    def warm(self, gained_pa: float, seconds: float) -> None:
        """Add what is left of the warmth of gas that has just come in at an even rate."""
        self.warmth_pa += _WARMING * _mean_cooling(seconds) * gained_pa

    def keep(self, share: float) -> None:
        self.amounts = {gas: amount * share for gas, amount in self.amounts.items()}
        self.warmth_pa *= share

    def flow(self, openings: Sequence[Opening], seconds: float) -> None:
        """Advance by the exact solution for the total, so that a long stride is as good."""
        cooling, mean_cooling = math.exp(-seconds / _COOLING_S), _mean_cooling(seconds)
        pressure_pa, start_pa = self.pressure_abs_pa, sum(self.amounts.values())
        active = [one for one in openings if one.gas or one.beyond_abs_pa < pressure_pa]
        if per_s := sum(one.per_s for one in active):
            offset_pa = pressure_pa - start_pa - self.warmth_pa * (1 - mean_cooling)
            final_pa = sum(one.per_s * one.beyond_abs_pa for one in active) / per_s - offset_pa
            turnover = per_s * seconds
            decay = math.exp(-turnover)
            mean_pa = final_pa + (start_pa - final_pa) * -math.expm1(-turnover) / turnover
            end_pa = max(final_pa + (start_pa - final_pa) * decay, 0.01 * start_pa, 1e-3)
            inflows = [
                (one.gas, gain_pa)
                for one in active
                if one.gas
                and (gain_pa := one.per_s * seconds * (one.beyond_abs_pa - offset_pa - mean_pa)) > 0
            ]
            self._exchange(inflows, start_pa, mean_pa, end_pa)
            self.warmth_pa *= cooling
            self.warm(max(0.0, end_pa - start_pa), seconds)
        else:
            self.warmth_pa *= cooling

    def _exchange(
        self, inflows: Sequence[tuple[str, float]], start_pa: float, mean_pa: float, end_pa: float
    ) -> None:
        inflow_pa = sum(gain_pa for _, gain_pa in inflows)
        if inflow_pa == 0:
            self.keep(min(1.0, end_pa / start_pa))
            return
        outflow_pa = max(0.0, start_pa + inflow_pa - end_pa)
        self.keep(min(math.exp(-outflow_pa / max(mean_pa, 1e-3)), end_pa / start_pa))
        fresh_pa = max(0.0, end_pa - sum(self.amounts.values()))
        for gas, gain_pa in inflows:
            self.add(gas, fresh_pa * gain_pa / inflow_pa)

    def give(self, other: "GasSpace", share: float) -> None:
        for gas, amount in self.amounts.items():
            other.add(gas, amount * share * self.volume_m3 / other.volume_m3)
        self.keep(1 - share)

    def level_with(self, other: "GasSpace") -> None:
        high, low = sorted((self, other), key=lambda space: -space.pressure_abs_pa)
        excess = 1 - low.pressure_abs_pa / high.pressure_abs_pa
        high.give(low, excess * low.volume_m3 / (low.volume_m3 + high.volume_m3))

    def burn(self) -> None:
        """Use up the fuel or the oxygen, whichever runs out first."""
        fuels: Mapping[str, float] = {g: a for g, a in self.amounts.items() if g in _LOWER_LIMITS}
        air_needed_pa = (
            sum(GASES[g].oxygen_demand * a for g, a in fuels.items()) / AIR_OXYGEN_FRACTION
        )
        burnt_share = min(1.0, self.amounts["air"] / air_needed_pa)
        used = {gas: amount * burnt_share for gas, amount in fuels.items()}
        used["air"] = min(self.amounts["air"], air_needed_pa)
        for gas, amount in used.items():
            self.add(gas, -amount)
        self.add("burnt", sum(used.values()) * (1 - _CONDENSED))
