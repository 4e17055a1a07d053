"""Laminar burning velocity. docs/simulator-physics.md says which figures are estimates."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from rigdaq.core.combustion import combustion
from rigdaq.core.gases import AIR_OXYGEN_FRACTION, CONSTITUENTS, GASES
from rigdaq.core.mixture import Blend, Mixture
from rigdaq.core.units import ATMOSPHERE_PA, ROOM_TEMPERATURE_K

_REFERENCE_K = 300.0
_LIMIT_FLAME_M_S = 0.04  # about what any fuel keeps at its flammability limits
_QUENCHED_M_S = 0.035

# Taylor (1991) measured the points at phi 1 and 1.7. The others are estimates, and the lean ones
# allow for the cells that form on every lean hydrogen flame.
_HYDROGEN_PHI_M_S = (
    (0.1, 0.04), (0.2, 0.08), (0.3, 0.18), (0.4, 0.37), (0.5, 0.63), (0.6, 0.92), (0.8, 1.57),
    (1.0, 2.13), (1.2, 2.52), (1.4, 2.75), (1.7, 2.85), (2.0, 2.76), (2.5, 2.43), (3.5, 1.7),
    (5.0, 0.9), (8.0, 0.2),
)  # fmt: skip


def _hydrogen_m_s(phi: float) -> float:
    for (lean_phi, lean_m_s), (rich_phi, rich_m_s) in pairwise(_HYDROGEN_PHI_M_S):
        if lean_phi <= phi <= rich_phi:
            return lean_m_s + (rich_m_s - lean_m_s) * (phi - lean_phi) / (rich_phi - lean_phi)
    return 0.0


def _gulder(scale_m_s: float, eta: float, xi: float) -> Callable[[float], float]:
    """The correlation of Gulder (1984)."""
    return lambda phi: scale_m_s * math.pow(phi, eta) * math.exp(-xi * (phi - 1.075) ** 2)


def _bell(peak_m_s: float, peak_phi: float, lean: float, rich: float) -> Callable[[float], float]:
    """An estimate that falls away from its peak as steeply as `lean` and `rich` say."""
    return lambda phi: (
        peak_m_s * math.exp(-(lean if phi < peak_phi else rich) * (phi - peak_phi) ** 2)
    )


@dataclass(frozen=True)
class _Fuel:
    at_reference_m_s: Callable[[float], float]  # of the equivalence ratio, at 300 K and 1 atm
    temperature_exponent: float = 1.75
    pressure_exponent: float = -0.3
    activation_k: float = 13_000.0  # Su goes as exp(-activation / flame temperature)


_FUELS = {
    "methane": _Fuel(_gulder(0.422, 0.15, 5.18), 2.0, -0.5),
    "propane": _Fuel(_gulder(0.446, 0.12, 4.95), 1.77, -0.2),
    "ethylene": _Fuel(_bell(0.73, 1.13, 4.2, 2.8), 1.7, -0.27, 11_000.0),
    "hydrogen": _Fuel(_hydrogen_m_s, 1.6, -0.05, 6_500.0),
    "ethane": _Fuel(_bell(0.45, 1.1, 4.8, 4.5)),
    "butane": _Fuel(_bell(0.43, 1.1, 4.9, 4.9)),
    "propylene": _Fuel(_bell(0.49, 1.1, 4.7, 4.2)),
    "acetylene": _Fuel(_bell(1.55, 1.3, 2.6, 1.2), 1.6, -0.15, 9_000.0),
    "carbon-monoxide": _Fuel(_bell(0.42, 2.2, 0.55, 0.12), 1.7, -0.15, 9_000.0),
    "ammonia": _Fuel(_bell(0.07, 1.1, 7.0, 7.0), 2.0, -0.3),
}


@dataclass(frozen=True)
class BurningLaw:
    """One mixture's burning velocity as a power law in temperature and pressure."""

    reference_m_s: float
    temperature_exponent: float
    pressure_exponent: float

    def velocity_m_s(self, pressure_abs_pa: float, temperature_k: float) -> float:
        return (
            self.reference_m_s
            * math.pow(temperature_k / _REFERENCE_K, self.temperature_exponent)
            * math.pow(pressure_abs_pa / ATMOSPHERE_PA, self.pressure_exponent)
        )


def _without_inerts(mixture: Mixture) -> Mixture:
    burning = [(name, share) for name, share in mixture.blend if GASES[name].is_fuel]
    total = sum(share for _, share in burning)
    fuel_percent = mixture.fuel_percent * total
    blend: Blend = tuple((name, share / total) for name, share in burning)
    return Mixture(blend, 100 * fuel_percent / (fuel_percent + mixture.air_percent))


def _is_within_limits(mixture: Mixture, undiluted: Mixture) -> bool:
    lower_percent, upper_percent = mixture.limits_percent
    if not lower_percent - 1e-9 <= mixture.fuel_percent <= upper_percent + 1e-9:
        return False
    least_oxygen_percent = min(
        GASES[name].limiting_oxygen_percent or 0.0 for name, _ in undiluted.blend
    )
    return mixture.air_percent * AIR_OXYGEN_FRACTION >= least_oxygen_percent


@lru_cache(maxsize=512)
def burning_law(mixture: Mixture) -> BurningLaw | None:
    """Return the law, or None outside the flammability limits or with too much diluent."""
    if mixture.air_percent <= 0:
        return None
    undiluted = _without_inerts(mixture)
    if not _is_within_limits(mixture, undiluted):
        return None
    fuels = [(_FUELS[name], share) for name, share in undiluted.blend]
    # A blend follows Le Chatelier's rule, with each fuel at the blend's equivalence ratio.
    velocity_m_s = 1 / sum(
        share / max(fuel.at_reference_m_s(mixture.phi), _LIMIT_FLAME_M_S) for fuel, share in fuels
    )
    if not all(name == "air" or CONSTITUENTS[name].is_fuel for name in mixture.fractions):
        cooling_per_k = (
            1 / combustion(mixture).flame_temperature_k
            - 1 / combustion(undiluted).flame_temperature_k
        )
        velocity_m_s *= math.exp(
            -cooling_per_k * sum(fuel.activation_k * share for fuel, share in fuels)
        )
    if velocity_m_s < _QUENCHED_M_S:
        return None
    return BurningLaw(
        velocity_m_s,
        sum(fuel.temperature_exponent * share for fuel, share in fuels),
        sum(fuel.pressure_exponent * share for fuel, share in fuels),
    )


def laminar_burning_velocity_m_s(
    mixture: Mixture,
    pressure_abs_pa: float = ATMOSPHERE_PA,
    temperature_k: float = ROOM_TEMPERATURE_K,
) -> float:
    """Return the burning velocity; zero for a mixture that does not burn in ambient conditions."""
    law = burning_law(mixture)
    return 0.0 if law is None else law.velocity_m_s(pressure_abs_pa, temperature_k)


def is_estimate(mixture: Mixture) -> bool:
    """Whether the velocity is our own estimate, with no published correlation behind it."""
    published = mixture.fuel in ("methane", "propane") and mixture.diluent is None
    return not (published and 0.7 <= mixture.phi <= 1.4)
