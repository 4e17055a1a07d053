"""The gas in the vessel as two zones, unburnt and burnt, at one pressure."""

import math
from dataclasses import dataclass, replace

from rigdaq.core.burning_velocity import BurningLaw, burning_law
from rigdaq.core.combustion import combustion
from rigdaq.core.enclosure import sphere_diameter_m
from rigdaq.core.mixture import Mixture

KERNEL_RADIUS_M = 0.002  # what the spark itself sets alight
_LOWEST_IGNITABLE_ABS_PA = 5e3
_STEFAN_BOLTZMANN_W_M2_K4 = 5.670374e-8
_ABSORPTION_PER_M_BAR = 0.12
_HIGHEST_EMISSIVITY = 0.25
_WALL_W_M2_K_AT_1_BAR = 42.0
_CELL_ONSET_RADIUS_M = 0.25
_CELL_GROWTH_EXPONENT = 0.2


def sphere_radius_m(volume_m3: float) -> float:
    return sphere_diameter_m(volume_m3) / 2


@dataclass(frozen=True, slots=True)
class Charge:
    initial_abs_pa: float
    temperature_k: float
    density_kg_m3: float
    expansion_ratio: float
    gamma_unburnt: float
    gamma_burnt: float
    burnt_gas_constant_j_kg_k: float
    law: BurningLaw
    hydrogen_leanness: float  # 1 - phi for lean hydrogen, times its share of the fuel

    @property
    def flame_speed_m_s(self) -> float:
        """Of a small flame in still gas, as seen from outside."""
        return self.expansion_ratio * self.burning_velocity_m_s(self.initial_abs_pa, 0.0)

    def unburnt_density_kg_m3(self, abs_pa: float) -> float:
        return self.density_kg_m3 * math.pow(abs_pa / self.initial_abs_pa, 1 / self.gamma_unburnt)

    def burning_velocity_m_s(self, abs_pa: float, flame_radius_m: float) -> float:
        """The laminar value in the compressed gas, raised by the cells on a large flame."""
        heating = math.pow(abs_pa / self.initial_abs_pa, 1 - 1 / self.gamma_unburnt)
        cells = math.pow(
            1 + (flame_radius_m / _CELL_ONSET_RADIUS_M) ** 2, _CELL_GROWTH_EXPONENT / 2
        )
        return cells * self.law.velocity_m_s(abs_pa, self.temperature_k * heating)

    def expansion(self, abs_pa: float) -> float:
        """The volume that a unit volume of compressed gas takes up once it has burnt."""
        heating = math.pow(abs_pa / self.initial_abs_pa, 1 - 1 / self.gamma_unburnt)
        carried_over = (1 - 1 / self.gamma_burnt) / (1 - 1 / self.gamma_unburnt)
        return carried_over + (self.expansion_ratio - carried_over) / heating

    def stiffness_pa_m3(self, abs_pa: float, unburnt_m3: float, burnt_m3: float) -> float:
        """The rise in pressure for each cubic metre of gas that is added."""
        return abs_pa / (unburnt_m3 / self.gamma_unburnt + burnt_m3 / self.gamma_burnt)

    def shrinkage_m3_s(
        self, abs_pa: float, burnt_m3: float, burnt_kg: float, wetted_wall_m2: float
    ) -> float:
        """How fast the burnt gas shrinks, as it radiates and as it heats the wall it touches."""
        burnt_k = abs_pa * burnt_m3 / (burnt_kg * self.burnt_gas_constant_j_kg_k)
        radius_m = sphere_radius_m(burnt_m3)
        thin = _ABSORPTION_PER_M_BAR * abs_pa / 1e5 * 4 / 3 * radius_m
        emissivity = thin / (1 + thin / _HIGHEST_EMISSIVITY)
        radiated_w_m2 = _STEFAN_BOLTZMANN_W_M2_K4 * (burnt_k**4 - self.temperature_k**4)
        wall_w_m2_k = _WALL_W_M2_K_AT_1_BAR * math.pow(abs_pa / 1e5, 0.8)
        lost_w = emissivity * radiated_w_m2 * 4 * math.pi * radius_m**2
        lost_w += wall_w_m2_k * wetted_wall_m2 * (burnt_k - self.temperature_k)
        return (1 - 1 / self.gamma_burnt) * lost_w / abs_pa


def make_charge(
    mixture: Mixture, initial_abs_pa: float, temperature_k: float, burning_factor: float = 1.0
) -> Charge | None:
    """Return None for a mixture that does not burn."""
    law = burning_law(mixture)
    if law is None or initial_abs_pa < _LOWEST_IGNITABLE_ABS_PA:
        return None
    burnt = combustion(mixture, initial_abs_pa, temperature_k)
    pressure_ratio = burnt.explosion_abs_pa / initial_abs_pa
    # This one ratio of heat capacities makes the two zones give both of Cantera's equilibria,
    # at constant pressure and at constant volume, and so it allows for dissociation.
    gamma_burnt = (pressure_ratio - 1) / (burnt.expansion_ratio - 1)
    return Charge(
        initial_abs_pa,
        temperature_k,
        burnt.density_kg_m3,
        burnt.expansion_ratio,
        burnt.gamma_unburnt,
        gamma_burnt,
        burnt.explosion_abs_pa / (burnt.density_kg_m3 * burnt.explosion_temperature_k),
        replace(law, reference_m_s=burning_factor * law.reference_m_s),
        dict(mixture.blend).get("hydrogen", 0.0) * max(1 - mixture.phi, 0.0),
    )
