"""Differences between transducers along the flow: losses, gas velocities and back-flow."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from rigdaq.analysis.conditioning.filters import extent
from rigdaq.analysis.vented.results import (
    Across,
    BackFlow,
    Difference,
    VentedCurve,
    VentedPressure,
)
from rigdaq.core.combustion import Combustion
from rigdaq.core.measured import Flag, Floats, Measured
from rigdaq.core.units import BAR_PA

AIR_DENSITY_KG_M3 = 1.2
AIR_SOUND_SPEED_M_S = 343.0
_ENTRY_LOSS, _EXIT_LOSS = 0.5, 0.95
_FRICTION_FACTOR, _DUCT_EXTRA_LOSS = 0.005, 0.25
_LOSS_SHARE = 0.3  # our own estimate, at 95 %, for such textbook coefficients
_NEAR_SONIC_MACH = 0.7  # the gas has lost a fifth of its density by then
_PUSHING_SHARE = 0.1  # of Pmax: a duct above this pushes gas back; below it, cooling draws it in
_LEAST_BACK_FLOW_SHARE = 0.02  # of Pmax: two transducers' timing alone gives less
_SPELL_SHARE = 0.05  # of the deepest difference: where its spell starts and ends
_NOISE_SIGMAS = 3  # for 95 %, since the extreme of a curve is picked
_PLACES = ("vessel", "duct", "dump")
_NEAR_SONIC = Flag(
    "near-sonic", "This gas velocity is near or above that of sound, where its formula fails."
)


def gas_velocity_m_s(loss_pa: float, coefficient: float, density_kg_m3: float) -> float:
    return math.sqrt(2 * loss_pa / (coefficient * density_kg_m3))


def differences(
    results: Mapping[str, VentedPressure],
    gas: Combustion | None,
    duct_diameter_m: float,
    flame_entry_s: float | None,
) -> tuple[Difference, ...]:
    """One for each pair of neighbours. Velocities are of the gas ahead of the flame."""
    found = []
    for (up_name, up), (down_name, down) in pairwise(_along_the_flow(results)):
        compared = difference_between(up.curve, down.curve)
        if compared is None or not (up.ignited or down.ignited):
            continue
        times_s, gaps_pa, uncertainties_pa = compared
        high, low = int(gaps_pa.argmax()), int(gaps_pa.argmin())
        across, coefficient = _loss(up, down, duct_diameter_m)
        velocity = None
        unburnt = int(np.searchsorted(times_s, flame_entry_s or math.inf))
        if coefficient is not None and unburnt:
            at = int(gaps_pa[:unburnt].argmax())
            velocity = _velocity(gaps_pa[at], uncertainties_pa[at], coefficient, gas)
        sound_m_s = gas.sound_speed_m_s if gas else AIR_SOUND_SPEED_M_S
        fast = velocity is not None and velocity.value > _NEAR_SONIC_MACH * sound_m_s
        found.append(
            Difference(
                up_name, down_name, across,
                _in_bar(gaps_pa[high], uncertainties_pa[high]), float(times_s[high]),
                _in_bar(gaps_pa[low], uncertainties_pa[low]), float(times_s[low]),
                coefficient, velocity, (_NEAR_SONIC,) if fast else (),
            )
        )  # fmt: skip
    return tuple(found)


def back_flow(results: Mapping[str, VentedPressure]) -> BackFlow | None:
    """Between the transducers on either side of the duct's entry."""
    for (_, up), (_, down) in pairwise(_along_the_flow(results)):
        at_entry = (up.location, down.location) == ("vessel", "duct")
        if (
            at_entry
            and up.pmax
            and (compared := difference_between(up.curve, down.curve)) is not None
        ):
            times_s, gaps_pa, uncertainties_pa = compared
            # Gas is also drawn back in as the vessel cools, but then the duct is near ambient.
            assert down.curve is not None
            duct_pa = np.interp(times_s, down.curve.times_s, down.curve.gauge_pa)
            pushed_pa = np.where(duct_pa > _PUSHING_SHARE * up.pmax.value * BAR_PA, gaps_pa, 0.0)
            at = int(pushed_pa.argmin())
            if -pushed_pa[at] > max(
                2 * uncertainties_pa[at], _LEAST_BACK_FLOW_SHARE * up.pmax.value * BAR_PA
            ):
                first, last = extent(-gaps_pa, at, -_SPELL_SHARE * gaps_pa[at])
                lowest = _in_bar(gaps_pa[at], uncertainties_pa[at])
                return BackFlow(float(times_s[first]), float(times_s[last]), lowest)
    return None


def _along_the_flow(results: Mapping[str, VentedPressure]) -> list[tuple[str, VentedPressure]]:
    """A transducer that shows nothing is passed over, except in the dump vessel, where it may."""
    live = [
        (name, one)
        for name, one in results.items()
        if one.curve is not None and (one.ignited or one.location == "dump")
    ]
    return sorted(
        live,
        key=lambda item: (_PLACES.index(item[1].location or "vessel"), item[1].position_m or 0),
    )


def difference_between(
    up: VentedCurve | None, down: VentedCurve | None
) -> tuple[Floats, Floats, Floats] | None:
    """The times that both cover, the difference there, and its uncertainty."""
    if up is None or down is None:
        return None
    both = (up.times_s >= down.times_s[0]) & (up.times_s <= down.times_s[-1])
    if not both.any():
        return None
    times_s, up_pa = up.times_s[both], up.gauge_pa[both]
    down_pa = np.interp(times_s, down.times_s, down.gauge_pa)
    noise_pa = math.hypot(
        _NOISE_SIGMAS * up.noise_pa, _NOISE_SIGMAS * down.noise_pa, up.floor_pa, down.floor_pa
    )
    return (
        times_s,
        up_pa - down_pa,
        np.hypot(
            noise_pa, np.hypot(up.calibration_share * up_pa, down.calibration_share * down_pa)
        ),
    )


def _loss(
    up: VentedPressure, down: VentedPressure, duct_diameter_m: float
) -> tuple[Across | None, float | None]:
    """What lies between two transducers, and its loss coefficient (Kasmani 2008)."""
    match up.location, down.location:
        case "vessel", "vessel":
            return "vessel", None
        case "vessel", "duct":
            return "duct-entry", _ENTRY_LOSS
        case "duct", "duct" if duct_diameter_m and up.position_m and down.position_m:
            diameters = (down.position_m - up.position_m) / duct_diameter_m
            return "duct", 4 * _FRICTION_FACTOR * diameters + _DUCT_EXTRA_LOSS
        case "duct", "dump":
            return "duct-exit", _EXIT_LOSS
        case "vessel", "dump":
            return "vent-and-duct" if duct_diameter_m else "vent", None
    return None, None


def _velocity(
    loss_pa: float, uncertainty_pa: float, coefficient: float, gas: Combustion | None
) -> Measured | None:
    if loss_pa <= uncertainty_pa:
        return None
    density = gas.density_kg_m3 if gas else AIR_DENSITY_KG_M3
    velocity = gas_velocity_m_s(loss_pa, coefficient, density)
    return Measured(
        velocity, velocity * math.hypot(uncertainty_pa / loss_pa, _LOSS_SHARE) / 2, "m/s"
    )


def _in_bar(pascals: float, uncertainty_pa: float) -> Measured:
    return Measured(float(pascals) / BAR_PA, float(uncertainty_pa) / BAR_PA, "bar")
