"""The gases that rigdaq knows. docs/mixtures.md gives the source of each figure."""

import math
from dataclasses import dataclass

from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.units import ZERO_CELSIUS_K

AIR_OXYGEN_FRACTION = 1 / 4.76
AIR_VIRIAL_CM3_MOL = -9.1


@dataclass(frozen=True)
class Gas:
    name: str
    formula: str
    species: str  # its name in Cantera's data
    oxygen_demand: float = 0.0  # mol O2 to burn one mol
    limits_percent: tuple[float, float] | None = None  # flammability in air, the widest published
    limiting_oxygen_percent: float | None = None  # in nitrogen, the lowest published
    virial_cm3_mol: float = 0.0  # second virial coefficient at 293.15 K; 0 takes the gas as ideal

    @property
    def is_fuel(self) -> bool:
        return self.oxygen_demand > 0


GASES = {
    gas.name: gas
    for gas in (
        Gas("methane", "CH4", "CH4", 2.0, (4.4, 17.0), 10.7, -44.9),
        Gas("propane", "C3H8", "C3H8", 5.0, (1.7, 10.9), 10.5, -405.0),
        Gas("ethylene", "C2H4", "C2H4", 3.0, (2.3, 36.0), 8.5, -145.1),
        Gas("hydrogen", "H2", "H2", 0.5, (4.0, 77.0), 4.6, 14.4),
        Gas("ethane", "C2H6", "C2H6", 3.5, (2.4, 15.5)),
        Gas("butane", "C4H10", "C4H10,n-butane", 6.5, (1.4, 9.3)),
        Gas("propylene", "C3H6", "C3H6,propylene", 4.5, (2.0, 11.1)),
        Gas("acetylene", "C2H2", "C2H2", 2.5, (2.3, 100.0)),
        Gas("carbon-monoxide", "CO", "CO", 0.5, (10.9, 74.0)),
        Gas("ammonia", "NH3", "NH3", 0.75, (15.0, 33.6)),
        Gas("nitrogen", "N2", "N2"),
        Gas("carbon-dioxide", "CO2", "CO2"),
        Gas("argon", "Ar", "AR"),
    )
}
# Water comes only with humid air, and so cannot be asked for by name.
CONSTITUENTS = GASES | {"water": Gas("water", "H2O", "H2O")}
_OTHER_NAMES = {"ethene": "ethylene", "propene": "propylene", "n-butane": "butane"} | {
    gas.formula.lower(): gas.name for gas in GASES.values()
}


def water_share_of_air(humidity_percent: float, temperature_k: float, air_abs_pa: float) -> float:
    """The mole fraction, by Magnus's formula with the constants of Alduchov and Eskridge (1996)."""
    celsius = temperature_k - ZERO_CELSIUS_K
    saturation_pa = 610.94 * math.exp(17.625 * celsius / (celsius + 243.04))
    return humidity_percent / 100 * saturation_pa / air_abs_pa


def find_gas(name: str) -> Gas:
    """Look a gas up by name or formula, in any letter case."""
    key = "-".join(name.lower().replace("_", " ").split())
    gas = GASES.get(_OTHER_NAMES.get(key, key))
    if gas is None:
        fuels = ", ".join(gas.name for gas in GASES.values() if gas.is_fuel)
        inerts = ", ".join(gas.name for gas in GASES.values() if not gas.is_fuel)
        raise InputError(
            f"Unknown gas {name!r}.{suggestion(key, GASES)} The fuels are {fuels}; "
            f"the diluents are {inerts}."
        )
    return gas
