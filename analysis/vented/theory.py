"""What simple models make of a vented shot: frequencies, flame radius and turbulence."""

import math
from collections.abc import Callable

from rigdaq.analysis.vented.flows import AIR_SOUND_SPEED_M_S
from rigdaq.analysis.vented.results import Mode, NaturalFrequency, Turbulence, VentedOptions
from rigdaq.core.combustion import Combustion
from rigdaq.core.enclosure import Enclosure, circle_area_m2
from rigdaq.core.measured import Measured
from rigdaq.core.units import BAR_PA

_END_CORRECTION = 0.85  # of the vent's diameter, for two flanged ends
_CYLINDER_MODE, _SPHERE_MODE = 1.841, 2.082  # first zeros of the Bessel functions' slopes
_DISCHARGE_COEFFICIENT = 0.61  # of a sharp orifice
_CHOKING_RATIO = 1.89  # of the absolute pressures, in air
_BURNING_VELOCITY_SHARE = 0.15  # at 95 %: the scatter of published laminar velocities


def natural_frequencies(
    options: VentedOptions, enclosure: Enclosure | None, gas: Combustion | None
) -> tuple[NaturalFrequency, ...]:
    """Without the mixture, the unburnt gas is taken as air."""
    per_metre: dict[Mode, float] = {}
    if options.volume_m3 and options.vent_area_m2:
        area_m2 = options.vent_area_m2
        duct_m2 = circle_area_m2(enclosure.duct_diameter_m) if enclosure else 0.0
        inertia = _END_CORRECTION * math.sqrt(4 * area_m2 / math.pi) / area_m2
        inertia += (options.duct_length_m or 0.0) / (duct_m2 or area_m2)
        per_metre["helmholtz"] = 1 / (2 * math.pi * math.sqrt(options.volume_m3 * inertia))
    if enclosure is not None and enclosure.shape == "sphere":
        per_metre["transverse"] = _SPHERE_MODE / (math.pi * enclosure.diameter_m)
    elif enclosure is not None:
        per_metre["longitudinal"] = 1 / (2 * enclosure.length_m)
        across = _CYLINDER_MODE / math.pi if enclosure.shape == "cylinder" else 0.5
        per_metre["transverse"] = across / enclosure.diameter_m
    unburnt_m_s = gas.sound_speed_m_s if gas else AIR_SOUND_SPEED_M_S
    hotter = math.sqrt(gas.expansion_ratio * gas.gamma_burnt / gas.gamma_unburnt) if gas else None
    return tuple(
        NaturalFrequency(mode, unburnt_m_s * scale, hotter and hotter * unburnt_m_s * scale)
        for mode, scale in per_metre.items()
    )


def flame_radius(
    burst: Measured, gas: Combustion, initial_abs_pa: float, volume_m3: float, at_wall: bool
) -> Measured:
    """The burnt sphere, or hemisphere on a wall, that gives this pressure in the shut vessel."""
    gamma_u, gamma_b = gas.gamma_unburnt, gas.gamma_burnt

    def radius_m(rise_pa: float) -> float:
        abs_pa = initial_abs_pa + rise_pa
        # The unburnt share by mass, after Luijten et al. (2009).
        heating = (abs_pa / initial_abs_pa) ** (1 - 1 / gamma_u)
        base_pa = initial_abs_pa * (gamma_b - 1 + (gamma_u - gamma_b) * heating) / (gamma_u - 1)
        unburnt = 1 - (abs_pa - base_pa) / (gas.explosion_abs_pa - base_pa)
        burnt_m3 = volume_m3 * (1 - unburnt * (initial_abs_pa / abs_pa) ** (1 / gas.gamma_unburnt))
        return math.cbrt(3 * burnt_m3 / (2 * math.pi if at_wall else 4 * math.pi))

    return _through(radius_m, burst, "m")


def turbulence(
    reduced: Measured,
    gas: Combustion,
    burning_velocity_m_s: float,
    initial_abs_pa: float,
    options: VentedOptions,
    enclosure: Enclosure | None,
) -> Turbulence | None:
    """Solve two vent models for the factor that gives the measured pressure."""
    volume_m3, area_m2 = options.volume_m3, options.vent_area_m2
    if not volume_m3 or not area_m2 or burning_velocity_m_s <= 0 or reduced.value <= 0:
        return None
    gamma, displacing_m_s = gas.gamma_unburnt, burning_velocity_m_s * (gas.expansion_ratio - 1)
    vent_ratio = area_m2 / math.pow(volume_m3, 2 / 3)
    choking_pa = (_CHOKING_RATIO - 1) * initial_abs_pa

    def beta(rise_pa: float) -> float:
        """Kasmani (2008): the orifice's outflow balances a flame as large as the walls."""
        drop = min(rise_pa, choking_pa) / (initial_abs_pa + min(rise_pa, choking_pa))
        expansion = 1 - (0.41 + 0.35 * min(vent_ratio, 1.0) ** 2) * drop / gamma
        jet_m_s = expansion * math.sqrt(2 * drop * initial_abs_pa / gas.density_kg_m3)
        outflow_m3_s = _DISCHARGE_COEFFICIENT * area_m2 * jet_m_s
        return outflow_m3_s / (_wall_area_m2(volume_m3, enclosure) * displacing_m_s)

    def chi_over_mu(rise_pa: float) -> float:
        """Molkov (2001): the Bradley number over the turbulent one that gives this pressure."""
        ratio = rise_pa / initial_abs_pa
        turbulent = math.pow(ratio, -1 / 2.4) if ratio <= 1 else ((7 - ratio) / 6) ** 2
        bradley = vent_ratio * gas.sound_speed_m_s / displacing_m_s
        return (
            math.sqrt(gas.expansion_ratio / gamma) / math.cbrt(36 * math.pi) * bradley / turbulent
        )

    def factor(model: Callable[[float], float]) -> Measured:
        return _through(model, reduced, "", _BURNING_VELOCITY_SHARE)

    reduced_pa = reduced.value * BAR_PA
    return Turbulence(
        factor(beta),
        factor(lambda rise_pa: beta(rise_pa) * (gas.expansion_ratio - 1)),
        factor(chi_over_mu) if reduced_pa < 6 * initial_abs_pa else None,
        burning_velocity_m_s,
        lower_bound=reduced_pa > choking_pa,
    )


def _wall_area_m2(volume_m3: float, enclosure: Enclosure | None) -> float:
    """A vessel of unknown shape is taken as a cube."""
    if enclosure is None:
        return 6 * math.pow(volume_m3, 2 / 3)
    width_m, length_m = enclosure.diameter_m, enclosure.length_m
    if enclosure.shape == "sphere":
        return math.pi * width_m**2
    girth = math.pi if enclosure.shape == "cylinder" else 4.0
    return girth * width_m * (length_m + width_m / 2)


def _through(
    model: Callable[[float], float], pressure: Measured, unit: str, share: float = 0.0
) -> Measured:
    value = model(pressure.value * BAR_PA)
    shifted = model((pressure.value + (pressure.uncertainty or 0.0)) * BAR_PA)
    return Measured(value, math.hypot(shifted - value, share * value), unit)
