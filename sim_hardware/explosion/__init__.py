"""Explosions for rehearsal and for tests. They must never size a vent."""

from functools import lru_cache

from rigdaq.core.enclosure import Enclosure
from rigdaq.core.mixture import Mixture
from rigdaq.core.units import ATMOSPHERE_PA, ROOM_TEMPERATURE_K
from rigdaq.sim_hardware.explosion.charge import make_charge
from rigdaq.sim_hardware.explosion.closed import burn_closed
from rigdaq.sim_hardware.explosion.history import Explosion
from rigdaq.sim_hardware.explosion.vented import burn_vented

__all__ = ["Explosion", "simulate_explosion"]


@lru_cache(maxsize=64)
def simulate_explosion(
    enclosure: Enclosure,
    mixture: Mixture,
    initial_abs_pa: float = ATMOSPHERE_PA,
    temperature_k: float = ROOM_TEMPERATURE_K,
    burning_factor: float = 1.0,
) -> Explosion | None:
    """Burn the mixture, or return None if it does not burn.

    Whatever lies beyond a vent starts at the vessel's own pressure. `burning_factor` multiplies
    the burning velocity, for stirred gas or for the scatter between repeats.
    """
    charge = make_charge(mixture, initial_abs_pa, temperature_k, burning_factor)
    if charge is None:
        return None
    vented = burn_vented(enclosure, charge) if enclosure.vented else None
    return vented or burn_closed(enclosure, charge)
