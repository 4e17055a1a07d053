"""Adiabatic equilibrium of a mixture, from Cantera."""

import threading
import warnings
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from rigdaq.core.errors import InputError
from rigdaq.core.gases import AIR_OXYGEN_FRACTION, CONSTITUENTS
from rigdaq.core.mixture import Mixture
from rigdaq.core.units import ATMOSPHERE_PA, ROOM_TEMPERATURE_K

_NOT_IN_GRI30 = frozenset({"C4H10,n-butane", "C3H6,propylene"})
_solution_lock = threading.Lock()


@dataclass(frozen=True)
class Combustion:
    explosion_abs_pa: float  # burnt at constant volume
    explosion_temperature_k: float
    flame_temperature_k: float  # burnt at constant pressure
    expansion_ratio: float
    gamma_unburnt: float
    gamma_burnt: float  # frozen, at constant volume
    density_kg_m3: float  # unburnt
    sound_speed_m_s: float  # unburnt


@cache
def _solution(extra_species: frozenset[str]) -> Any:
    import cantera

    species = cantera.Species.list_from_file("gri30.yaml")
    if extra_species:
        nasa = cantera.Species.list_from_file("nasa_gas.yaml")
        species += [one for one in nasa if one.name in extra_species]
    return cantera.Solution(thermo="ideal-gas", species=species)


@lru_cache(maxsize=512)
def combustion(
    mixture: Mixture,
    initial_abs_pa: float = ATMOSPHERE_PA,
    temperature_k: float = ROOM_TEMPERATURE_K,
) -> Combustion:
    """Burn the mixture to equilibrium, with air as O2 + 3.76 N2 and no soot."""
    fractions = mixture.fractions
    air = fractions.pop("air")
    moles = {CONSTITUENTS[name].species: fraction for name, fraction in fractions.items()}
    moles["O2"] = air * AIR_OXYGEN_FRACTION
    moles["N2"] = moles.get("N2", 0.0) + air * (1 - AIR_OXYGEN_FRACTION)
    with _solution_lock, warnings.catch_warnings():
        # Cantera warns of a start below 300 K, the edge of some species' fits.
        warnings.simplefilter("ignore", UserWarning)
        gas = _solution(_NOT_IN_GRI30 & frozenset(moles))
        try:
            gas.TPX = temperature_k, initial_abs_pa, moles
            density, gamma_unburnt, sound_speed = gas.density, gas.cp / gas.cv, gas.sound_speed
            gas.equilibrate("HP")
            expansion_ratio, flame_temperature_k = density / gas.density, gas.T
            gas.TPX = temperature_k, initial_abs_pa, moles
            gas.equilibrate("UV")
        except RuntimeError as error:
            raise InputError(
                f"No equilibrium was found for {mixture} at {initial_abs_pa / 1e5:g} bara and "
                f"{temperature_k:g} K. Check the mixture, pressure and temperature."
            ) from error
        return Combustion(
            gas.P, gas.T, flame_temperature_k, expansion_ratio, gamma_unburnt, gas.cp / gas.cv,
            density, sound_speed,
        )  # fmt: skip
