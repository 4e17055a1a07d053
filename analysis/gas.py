"""The properties of the gas that a shot burnt, where its mixture is known."""

from rigdaq.core.combustion import Combustion, combustion
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA, ROOM_TEMPERATURE_K
from rigdaq.recording.model import Conditions

KG_05_RISE_PA = 0.5 * BAR_PA  # where Lunn and Pritchard (2003) take the slope for KG(0.5)


def initial_state(conditions: Conditions) -> tuple[float, float]:
    """The absolute pressure in Pa and the temperature in K before the spark."""
    return (
        conditions.initial_abs_pa or conditions.ambient_abs_pa or ATMOSPHERE_PA,
        conditions.ambient_temperature_k or ROOM_TEMPERATURE_K,
    )


def gas_of(conditions: Conditions) -> Combustion | None:
    mixture = conditions.mixture
    return None if mixture is None else combustion(mixture, *initial_state(conditions))
