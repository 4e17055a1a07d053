"""The fuel's constants: published ones near full strength, calculated ones otherwise."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from rigdaq.analysis.venting.quantities import (
    EXPANSION,
    GAMMA,
    KG,
    PMAX,
    SOUND_SPEED,
    SU,
    Quantity,
    Value,
)
from rigdaq.core.burning_velocity import is_estimate, laminar_burning_velocity_m_s
from rigdaq.core.combustion import combustion
from rigdaq.core.errors import InputError
from rigdaq.core.gases import GASES
from rigdaq.core.mixture import Mixture
from rigdaq.core.published_kg import PUBLISHED_PMAX_BARG
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA

# Equivalence ratios for which a constant published for the worst mixture is taken to hold.
FULL_STRENGTH_PHI = (0.95, 1.2)
_STRONG_PHI = 1.1
_HEAVIER_THAN_AIR = {"ethane", "propane", "propylene", "butane"}
_PHI_SEARCHED = [tenths / 10 for tenths in range(9, 26)]

# Kasmani (2008), Table 3.4. Her KG of methane, propane and hydrogen is Bartknecht's.
_KASMANI: dict[str, dict[Quantity, float]] = {
    "methane": {KG: 55, SU: 0.43, EXPANSION: 7.52, GAMMA: 1.38},
    "propane": {KG: 100, SU: 0.45, EXPANSION: 7.98, GAMMA: 1.365},
    "ethylene": {KG: 243, SU: 0.68, EXPANSION: 8.06},
    "hydrogen": {KG: 550, SU: 2.7, EXPANSION: 7.29, GAMMA: 1.4},
    "town-gas": {KG: 150, SU: 1.22, EXPANSION: 6.64, GAMMA: 1.38},
    "acetone": {KG: 84, SU: 0.39, EXPANSION: 7.96, GAMMA: 1.36},
}
_AIR = {GAMMA: 1.4, SOUND_SPEED: 343.0}


def _high_for_common_gases(quantity: Quantity, number: float) -> Value:
    caution = (
        f"With no --fuel, the {quantity.label} is taken as {quantity.show(number)}, which is "
        f"high for a common gas in air ({quantity.option})."
    )
    return Value(number, "high for a common gas in air", assumed=True, cautions=(caution,))


# For a gas known only by its burning velocity. Ethylene, at equilibrium, has 8.19 and 8.65 barg.
UNNAMED_GAS = {
    EXPANSION: _high_for_common_gases(EXPANSION, 8.2),
    PMAX: _high_for_common_gases(PMAX, 9.0),
}


@dataclass(frozen=True)
class Fuel:
    name: str
    mixture: Mixture | None = None  # None where no strength was stated

    @property
    def full_strength(self) -> bool:
        if self.mixture is None:
            return True
        low, high = FULL_STRENGTH_PHI
        return self.mixture.diluent is None and low <= round(self.mixture.phi, 6) <= high

    @property
    def burns_in_cells(self) -> bool:
        """Whether its flame wrinkles by itself, and so outruns its laminar velocity.

        That happens where the scarcer reactant is the more mobile: in lean hydrogen, and in rich
        mixtures of a fuel heavier than air.
        """
        if self.mixture is None:
            return False
        gases, phi = {name for name, _ in self.mixture.blend}, round(self.mixture.phi, 6)
        lean, rich = phi < FULL_STRENGTH_PHI[0], phi > FULL_STRENGTH_PHI[1]
        return (lean and "hydrogen" in gases) or (rich and bool(gases & _HEAVIER_THAN_AIR))

    @property
    def stoichiometric(self) -> Mixture | None:
        """None for a fuel that is known only by its published constants."""
        return None if _only_published(self.name) else Mixture.of(self.name, phi=1.0)

    @property
    def is_hydrocarbon(self) -> bool:
        mixture = self.stoichiometric
        return mixture is not None and all(
            set(GASES[name].formula) - set("0123456789") == {"C", "H"} for name, _ in mixture.blend
        )

    def __str__(self) -> str:
        return self.name if self.mixture is None else str(self.mixture)


def _only_published(name: str) -> bool:
    return name in _KASMANI and name not in GASES


def find_fuel(
    text: str,
    percent: float | None = None,
    phi: float | None = None,
    diluent: str | None = None,
    diluent_percent: float = 0.0,
) -> Fuel:
    key = "-".join(text.lower().split())
    stated = percent is not None or phi is not None or diluent is not None or diluent_percent != 0
    if _only_published(key):
        if stated:
            raise InputError(f"{key} is known at full strength only. Leave out its strength.")
        return Fuel(key)
    if not stated:
        return Fuel(Mixture.of(text, phi=1.0).fuel)
    mixture = Mixture.of(
        text, percent=percent, phi=phi, diluent=diluent, diluent_percent=diluent_percent
    )
    if not laminar_burning_velocity_m_s(mixture):
        raise InputError(
            f"{mixture} is too lean, rich or diluted to have a burning velocity. "
            "Leave out the strength to size for the worst mixture."
        )
    return Fuel(mixture.fuel, mixture)


def known_fuel(
    name: str | None,
    percent: float | None = None,
    diluent: str | None = None,
    diluent_percent: float | None = None,
) -> Fuel | None:
    """A shot's fuel. None for a name, such as a laboratory's own, of which there are no data."""
    try:
        fuel = find_fuel(name or "")
    except InputError:
        return None
    if percent is None or fuel.stoichiometric is None:
        return fuel
    mixture = Mixture.of(
        fuel.name, percent=percent, diluent=diluent, diluent_percent=diluent_percent or 0.0
    )
    return Fuel(fuel.name, mixture)


def fuel_constants(fuel: Fuel | None, initial_abs_pa: float) -> dict[Quantity, Value]:
    """What stands in for each constant that the user does not give."""
    values = {key: Value(number, "that of air", assumed=True) for key, number in _AIR.items()}
    if fuel is None:
        return values
    published = _published(fuel.name, initial_abs_pa)
    if fuel.full_strength and published:
        if PMAX not in published and fuel.stoichiometric is not None:
            strong = _calculated(Mixture.of(fuel.name, phi=_STRONG_PHI), initial_abs_pa)
            published = {PMAX: strong[PMAX], GAMMA: strong[GAMMA]} | published
        return values | published
    mixture = fuel.mixture or Mixture.of(fuel.name, phi=_STRONG_PHI)
    values |= _calculated(mixture, initial_abs_pa) | _burning_velocity(fuel)
    return values | ({KG: published[KG]} if published else {})


@lru_cache(maxsize=64)
def full_strength_constants(name: str) -> Mapping[Quantity, Value]:
    """The fuel's constants at its worst strength and ambient pressure."""
    return fuel_constants(Fuel(name), ATMOSPHERE_PA)


def _published(name: str, initial_abs_pa: float) -> dict[Quantity, Value]:
    source = f"{name} at full strength, Kasmani 2008"
    values = {key: Value(n, source, assumed=True) for key, n in _KASMANI.get(name, {}).items()}
    if name in PUBLISHED_PMAX_BARG:
        pmax_barg, author = PUBLISHED_PMAX_BARG[name]
        ambient_bara, compression = ATMOSPHERE_PA / BAR_PA, initial_abs_pa / ATMOSPHERE_PA
        scaled_barg = pmax_barg * compression + ambient_bara * (compression - 1)
        scaled = "" if compression == 1 else ", scaled to the initial pressure"
        values[PMAX] = Value(scaled_barg, f"{name}, {author}{scaled}", assumed=True)
    return values


def _calculated(mixture: Mixture, initial_abs_pa: float) -> dict[Quantity, Value]:
    burnt = combustion(mixture, initial_abs_pa)
    numbers = {
        EXPANSION: burnt.expansion_ratio,
        GAMMA: burnt.gamma_unburnt,
        SOUND_SPEED: burnt.sound_speed_m_s,
        PMAX: (burnt.explosion_abs_pa - ATMOSPHERE_PA) / BAR_PA,
    }
    source = f"equilibrium at phi {mixture.phi:.2f}"
    return {key: Value(number, source, assumed=True) for key, number in numbers.items()}


def _burning_velocity(fuel: Fuel) -> dict[Quantity, Value]:
    """At the stated strength, or else at the fastest one."""
    mixtures = (
        [fuel.mixture] if fuel.mixture else [Mixture.of(fuel.name, phi=p) for p in _PHI_SEARCHED]
    )
    fastest = max(mixtures, key=laminar_burning_velocity_m_s)
    speed_m_s = laminar_burning_velocity_m_s(fastest)
    if not speed_m_s:
        return {}
    if not is_estimate(fastest):
        return {SU: Value(speed_m_s, f"Gulder 1984, at phi {fastest.phi:.2f}", assumed=True)}
    caution = "The burning velocity is our own estimate. Give a measured one with --su."
    return {SU: Value(speed_m_s, f"estimated at phi {fastest.phi:.2f}", True, (caution,))}
