"""Mixing by partial pressure: the fill schedule, and the mixture that given readings made.

Amounts are in pascals of ideal gas. The reading is the amount times Z = 1 + B p / (R T), with B
averaged over the gas then in the vessel. Gas left after pumping counts as air.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rigdaq.core.errors import InputError
from rigdaq.core.gases import AIR_VIRIAL_CM3_MOL, GASES
from rigdaq.core.measured import Json
from rigdaq.core.mixture import Mixture
from rigdaq.core.units import ATMOSPHERE_PA, GAS_CONSTANT_J_MOL_K, ROOM_TEMPERATURE_K

HIGHEST_TOTAL_ABS_PA = 20e5  # beyond this a second virial coefficient is not enough


@dataclass(frozen=True)
class FillStep:
    gas: str
    fill_to_abs_pa: float


@dataclass(frozen=True)
class GaugeAccuracy:
    resolution_pa: float = 5.0
    uncertainty_percent: float = 0.15  # of the reading, at 95 %

    def uncertainty_pa(self, reading_abs_pa: float) -> float:
        return math.hypot(self.resolution_pa, self.uncertainty_percent / 100 * reading_abs_pa)


@dataclass(frozen=True)
class FillSchedule:
    mixture: Mixture
    residual_abs_pa: float
    steps: tuple[FillStep, ...]  # air comes last

    def fuel_uncertainty_percent(self, gauge: GaugeAccuracy) -> float:
        """The 95 % uncertainty in vol% of fuel, taking the readings' errors as independent."""
        last_fuel = self.steps[len(self.mixture.blend) - 1].fill_to_abs_pa
        total = self.steps[-1].fill_to_abs_pa
        return (100 / total) * math.hypot(
            gauge.uncertainty_pa(self.residual_abs_pa),
            gauge.uncertainty_pa(last_fuel),
            gauge.uncertainty_pa(total) * self.mixture.fuel_percent / 100,
        )

    def steps_json(self, gauge: GaugeAccuracy) -> list[Json]:
        return [
            {
                "gas": step.gas,
                "fill_to": {
                    "value": step.fill_to_abs_pa / 100,
                    "uncertainty": gauge.uncertainty_pa(step.fill_to_abs_pa) / 100,
                    "unit": "mbara",
                },
            }
            for step in self.steps
        ]


def _virial_per_pa(gas: str, temperature_k: float) -> float:
    virial_cm3_mol = AIR_VIRIAL_CM3_MOL if gas == "air" else GASES[gas].virial_cm3_mol
    return virial_cm3_mol * 1e-6 / (GAS_CONSTANT_J_MOL_K * temperature_k)


def reading_abs_pa(amounts_pa: Mapping[str, float], temperature_k: float) -> float:
    shrinkage = sum(pa * _virial_per_pa(gas, temperature_k) for gas, pa in amounts_pa.items())
    return sum(amounts_pa.values()) / (1 - shrinkage)


def wanted_amounts_pa(
    mixture: Mixture, total_abs_pa: float, temperature_k: float
) -> dict[str, float]:
    fractions = mixture.fractions
    mean_virial = sum(x * _virial_per_pa(gas, temperature_k) for gas, x in fractions.items())
    total_pa = total_abs_pa / (1 + mean_virial * total_abs_pa)
    return {gas: fraction * total_pa for gas, fraction in fractions.items()}


def _shares(mixture: Mixture) -> list[tuple[str, float]]:
    """Each gas but air with its mole fraction, in the order of filling."""
    shares = [(gas, share * mixture.fuel_percent / 100) for gas, share in mixture.blend]
    if mixture.diluent is not None:
        shares.append((mixture.diluent, mixture.diluent_percent / 100))
    return shares


def fill_schedule(
    mixture: Mixture,
    total_abs_pa: float = ATMOSPHERE_PA,
    residual_abs_pa: float = 500.0,
    temperature_k: float = ROOM_TEMPERATURE_K,
) -> FillSchedule:
    if not 0 < total_abs_pa <= HIGHEST_TOTAL_ABS_PA:
        raise InputError(
            f"The total pressure must be above 0 and at most {HIGHEST_TOTAL_ABS_PA / 1e5:g} bara."
        )
    if residual_abs_pa >= total_abs_pa * mixture.air_percent / 100:
        raise InputError(
            f"The residual {residual_abs_pa / 100:g} mbara is more than the mixture's air. "
            "Pump down further, or raise the total pressure."
        )
    total_pa = sum(wanted_amounts_pa(mixture, total_abs_pa, temperature_k).values())
    amounts = {"air": residual_abs_pa}
    steps = []
    for gas, fraction in _shares(mixture):
        amounts[gas] = amounts.get(gas, 0.0) + fraction * total_pa
        steps.append(FillStep(gas, reading_abs_pa(amounts, temperature_k)))
    return FillSchedule(mixture, residual_abs_pa, (*steps, FillStep("air", total_abs_pa)))


def amounts_pa(
    residual_abs_pa: float, readings: Sequence[FillStep], temperature_k: float
) -> dict[str, float]:
    """What the vessel holds of each gas, from the steady reading after each addition."""
    amounts = {
        "air": residual_abs_pa / (1 + residual_abs_pa * _virial_per_pa("air", temperature_k))
    }
    for step in readings:
        pressure = step.fill_to_abs_pa
        explained = sum(
            pa * (1 + pressure * _virial_per_pa(gas, temperature_k)) for gas, pa in amounts.items()
        )
        added = (pressure - explained) / (1 + pressure * _virial_per_pa(step.gas, temperature_k))
        amounts[step.gas] = max(amounts.get(step.gas, 0.0) + added, 1e-6)
    return amounts


def mixture_made(
    wanted: Mixture, residual_abs_pa: float, readings: Sequence[FillStep], temperature_k: float
) -> Mixture:
    amounts = amounts_pa(residual_abs_pa, readings, temperature_k)
    # An inert may be both in the blend and the diluent, and is then shared out as was wanted.
    total, fractions = sum(amounts.values()), wanted.fractions
    made = [(gas, x * amounts[gas] / total / fractions[gas]) for gas, x in _shares(wanted)]
    fuels = made[: len(wanted.blend)]
    fuel = sum(x for _, x in fuels)
    return Mixture(
        blend=tuple((gas, x / fuel) for gas, x in fuels),
        fuel_percent=100 * fuel,
        diluent=wanted.diluent,
        diluent_percent=100 * made[-1][1] if wanted.diluent else 0.0,
    )


def calibration_error_pa(terms: Sequence[tuple[float, float]], error_percent: float) -> float:
    """The error in a weighted sum of readings, given as pairs of weight and pressure.

    A gauge errs alike at like pressures, so most of its error cancels in a small difference. Its
    errors are taken as correlated by exp(-ln(p1 / p2)^2 / 2): a decade apart, hardly at all.
    """
    known = [(weight * abs_pa, math.log(abs_pa)) for weight, abs_pa in terms if abs_pa > 0]
    square = sum(a * b * math.exp(-((x - y) ** 2) / 2) for a, x in known for b, y in known)
    return error_percent / 100 * math.sqrt(max(0.0, square))
