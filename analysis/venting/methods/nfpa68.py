"""The gas equations of NFPA 68 (2013 and later), as two open implementations have them.

Its limits and its corrections for ducts, partial volumes and panels come from one of them alone.
"""

import math
from collections.abc import Iterator
from functools import partial

from rigdaq.analysis.venting.case import FOIL_KG_M2, Case
from rigdaq.analysis.venting.duct import area_with_duct, pred_with_duct, review_duct
from rigdaq.analysis.venting.geometry import round_diameter_m
from rigdaq.analysis.venting.method import (
    Broken,
    Detail,
    Finding,
    Method,
    NoAnswer,
    Note,
    Unconfirmed,
    above,
    within,
)
from rigdaq.analysis.venting.quantities import CD, DENSITY, PMAX, SOUND_SPEED, SU, Quantity
from rigdaq.analysis.venting.roots import LOWEST_BARG, last_crossing

MASS_FLUX = Quantity("mass_flux", "sonic mass flux", "kg/m2s", (10, 1e5), "For nfpa68.")
GAMMA_BURNT = Quantity("gamma_burnt", "burnt heat-capacity ratio", "", (1.01, 1.7), "For nfpa68.")
VISCOSITY = Quantity("viscosity", "unburnt viscosity", "Pa s", (1e-6, 1e-3), "For nfpa68.")

SECONDARY_SOURCE = (
    "from a secondary source, an open implementation of NFPA 68 (2023); the standard was not seen"
)

_DEFAULTS = {DENSITY: 1.2, MASS_FLUX: 230.1, GAMMA_BURNT: 1.15, VISCOSITY: 1.8e-5, CD: 0.70}
_PROPANE_SU_M_S, _KASMANIS_PROPANE_SU_M_S = 0.46, 0.45  # the first is the standard's own
_HEAVIEST_PANEL_KG_M2 = 40.0
_SMALLEST_WITH_PANEL_M3 = 1.0
_HINGED_FACTOR = 1.1
_FASTEST_HYDROCARBON_M_S = 1.0  # of the common ones, acetylene apart
_LOW_PRESSURE_BARG = 0.5
_JUST_ABOVE_BARG = math.nextafter(_LOW_PRESSURE_BARG, math.inf)
_MOST_ITERATIONS = 60  # each one gains about a digit


def _property(case: Case, quantity: Quantity) -> float:
    return case.get(quantity, _DEFAULTS[quantity])


def _su_m_s(case: Case) -> float:
    usual_propane = case.fuel_name == "propane" and case[SU] == _KASMANIS_PROPANE_SU_M_S
    return _PROPANE_SU_M_S if usual_propane else case[SU]


def _reynolds(case: Case, speed_m_s: float, diameter_m: float) -> float:
    return _property(case, DENSITY) * speed_m_s * diameter_m / 2 / _property(case, VISCOSITY)


def _turbulence(case: Case, area_m2: float, pred_barg: float) -> dict[str, float]:
    """The factors whose product is lambda."""
    geometry, su_m_s = case.geometry, _su_m_s(case)
    flame_reynolds = _reynolds(case, su_m_s, geometry.hydraulic_diameter_m)
    jet_m_s = math.sqrt(2e5 * pred_barg / _property(case, DENSITY))
    vent_reynolds = _reynolds(
        case,
        min(jet_m_s, case[SOUND_SPEED]),
        round_diameter_m(area_m2 * case.largest_vent_share),
    )
    obstruction = case.obstacle_surface_m2 / geometry.surface_m2
    return {
        "phi1": max(math.pow(flame_reynolds / 4000, 0.39), 1.0),
        "phi2": max(1.23 * math.pow(vent_reynolds / 1e6, math.sqrt(0.00237 / su_m_s)), 1.0),
        "obstacle_factor": math.exp(math.sqrt(max(obstruction - 0.2, 0.0))),
        "ld_factor": 1 + max(geometry.length_over_diameter / 2.5 - 1, 0.0) ** 2,
    }


def _burnt_ratio(case: Case, upper_barg: float, lower_barg: float) -> float:
    return math.pow((upper_barg + 1) / (lower_barg + 1), 1 / _property(case, GAMMA_BURNT))


def _full_rise(case: Case) -> float:
    return _burnt_ratio(case, case[PMAX], case.initial_barg) - 1


def _delta(case: Case) -> float:
    return (_burnt_ratio(case, case.pstat_barg, case.initial_barg) - 1) / _full_rise(case)


def _turbulent_su_m_s(case: Case, area_m2: float, pred_barg: float) -> float:
    return _su_m_s(case) * math.prod(_turbulence(case, area_m2, pred_barg).values())


def _burning_over_outflow(case: Case, area_m2: float, pred_barg: float) -> float:
    burning = _turbulent_su_m_s(case, area_m2, pred_barg) * _property(case, DENSITY)
    return burning / (_property(case, MASS_FLUX) * _property(case, CD))


def _constant_c(case: Case, area_m2: float, pred_barg: float) -> float:
    flow = _burning_over_outflow(case, area_m2, pred_barg)
    return flow * _full_rise(case) * math.sqrt(case.initial_barg + 1) / 2


def _base_m2(case: Case, trial_m2: float, pred_barg: float) -> float:
    surface_m2 = case.geometry.surface_m2
    if pred_barg <= _LOW_PRESSURE_BARG:
        return surface_m2 * _constant_c(case, trial_m2, pred_barg) / math.sqrt(pred_barg)
    r, delta = _burnt_ratio(case, pred_barg, case[PMAX]), _delta(case)
    if r <= delta:
        return math.inf
    return surface_m2 * (1 - r) / (r - delta) * _burning_over_outflow(case, trial_m2, pred_barg)


def _partial_volume_factor(case: Case, pred_barg: float) -> float:
    if case.fill_fraction == 1:
        return 1.0
    allowed = pred_barg / case[PMAX]
    if allowed >= case.fill_fraction:
        return 0.0
    return math.sqrt((case.fill_fraction - allowed) / (1 - allowed)) / math.cbrt(case.fill_fraction)


def _panel_scale(case: Case, area_m2: float, pred_barg: float) -> float:
    """The group that sets both the threshold mass and the correction above it."""
    room = math.pow(pred_barg, 0.2) * math.pow(len(case.vents), 0.3) * case.geometry.volume_m3
    return room / math.sqrt(_turbulent_su_m_s(case, area_m2, pred_barg))


def _threshold_kg_m2(case: Case, area_m2: float, pred_barg: float) -> float:
    return math.pow(_panel_scale(case, area_m2, pred_barg), 1.67)


def negligible_cover_kg_m2(case: Case, area_m2: float, pred_barg: float) -> float:
    """The heaviest cover whose inertia the standard lets one ignore; a foil if it cannot say."""
    knows_su = SU in case.values and not case.values[SU].objection
    if not knows_su or case.geometry.volume_m3 <= _SMALLEST_WITH_PANEL_M3:
        return FOIL_KG_M2
    return max(FOIL_KG_M2, min(_threshold_kg_m2(case, area_m2, pred_barg), _HEAVIEST_PANEL_KG_M2))


def _inertia_factor(case: Case, area_m2: float, pred_barg: float) -> float:
    mass_kg_m2 = case.heaviest_cover_kg_m2 or 0.0
    if mass_kg_m2 <= FOIL_KG_M2 or mass_kg_m2 <= _threshold_kg_m2(case, area_m2, pred_barg):
        return 1.0
    slowing = 1 + 0.05 * math.pow(mass_kg_m2, 0.6) / _panel_scale(case, area_m2, pred_barg)
    return slowing * (_HINGED_FACTOR if case.hinged else 1.0)


def _needed_m2(case: Case, trial_m2: float, pred_barg: float) -> float:
    """The area needed with no duct, at the turbulence that a vent of the trial area makes."""
    if not (filled := _partial_volume_factor(case, pred_barg)):
        return 0.0
    return _base_m2(case, trial_m2, pred_barg) * filled * _inertia_factor(case, trial_m2, pred_barg)


def _plain_area_m2(case: Case, pred_barg: float) -> float:
    if pred_barg >= case[PMAX]:
        raise NoAnswer("The equation gives no vent at or above the closed-vessel maximum.")
    area_m2 = case.geometry.cross_section_m2
    for _ in range(_MOST_ITERATIONS):
        trial_m2, area_m2 = area_m2, _needed_m2(case, area_m2, pred_barg)
        if math.isclose(trial_m2, area_m2, rel_tol=1e-10):
            break
    return area_m2


def _plain_barg(case: Case, area_m2: float) -> float:
    def needed_m2(pred_barg: float) -> float:
        return _needed_m2(case, area_m2, pred_barg)

    # The two forms do not meet. Where both have a root, the higher one counts.
    if case[PMAX] > _JUST_ABOVE_BARG and needed_m2(_JUST_ABOVE_BARG) > area_m2:
        return last_crossing(
            lambda p: needed_m2(max(p, _JUST_ABOVE_BARG)), area_m2, _JUST_ABOVE_BARG, case[PMAX]
        )
    return min(last_crossing(needed_m2, area_m2, LOWEST_BARG, _LOW_PRESSURE_BARG), _JUST_ABOVE_BARG)


def _review_properties(case: Case) -> Iterator[Finding]:
    defaults = [
        f"{quantity.label} {quantity.show(number)}"
        for quantity, number in _DEFAULTS.items()
        if _property(case, quantity) == number
    ]
    if defaults:
        yield Note(f"The standard's defaults are used: {', '.join(defaults)}.")
    if _su_m_s(case) != case[SU]:
        yield Note(f"The standard's burning velocity of propane is used, {_PROPANE_SU_M_S} m/s.")
    if all(_property(case, one) != _DEFAULTS[one] for one in (DENSITY, MASS_FLUX)):
        return
    mixture = case.fuel.stoichiometric if case.fuel else None
    if mixture is not None and mixture.fuel_percent > 10:
        yield Broken(
            "The default gas properties hold up to a stoichiometric fraction of about 10 vol%, "
            f"not {mixture.fuel_percent:.3g}. Give --density and --mass-flux."
        )
    elif case.fuel is None and case[SU] > _FASTEST_HYDROCARBON_M_S:
        yield Broken(
            "A gas this fast is likely to hold hydrogen, for which the default gas properties do "
            "not hold. Name it with --fuel, or give --density and --mass-flux."
        )
    elif mixture is None:
        yield Note("The defaults hold only for a stoichiometric fraction up to about 10 vol%.")


def _review_step(case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    if pred_barg <= _LOW_PRESSURE_BARG and case[PMAX] > _JUST_ABOVE_BARG:
        upper_m2 = _plain_area_m2(case, _JUST_ABOVE_BARG)
        if area_m2 < upper_m2:
            yield Note(
                f"Warning: its form for higher pressures, which allows for Pstat, asks for "
                f"{upper_m2:.4g} m2 to hold 0.5 barg. Take no less."
            )


def _review_limits(case: Case, pred_barg: float) -> Iterator[Broken]:
    if pred_barg <= 0.1 and above(case.pstat_barg + 0.024, pred_barg):
        yield Broken(f"Pstat must be 0.024 bar or more below a Pred of {pred_barg:.3g} barg.")
    elif pred_barg > 0.1 and not above(0.75 * pred_barg, case.pstat_barg):
        yield Broken(f"Pstat must be under three quarters of Pred, {0.75 * pred_barg:.3g} barg.")
    if case[SU] >= 3:
        yield Broken(f"The burning velocity must be under 3 m/s, not {case[SU]:.3g}.")
    yield from within("Pmax", case[PMAX], high=10, unit="barg")
    if case.geometry.length_over_diameter > 2.5:
        yield from within("Above L/D 2.5, Pred", pred_barg, high=2, unit="barg")


def _review_cover(case: Case, area_m2: float, plain_barg: float) -> Iterator[Finding]:
    mass_kg_m2 = case.heaviest_cover_kg_m2 or 0.0
    yield Detail("threshold_mass", _threshold_kg_m2(case, area_m2, plain_barg), "kg/m2")
    if mass_kg_m2 <= FOIL_KG_M2:
        return
    yield Detail("inertia_factor", _inertia_factor(case, area_m2, plain_barg))
    yield from within("The cover's mass", mass_kg_m2, high=_HEAVIEST_PANEL_KG_M2, unit="kg/m2")
    if case.geometry.volume_m3 <= _SMALLEST_WITH_PANEL_M3:
        yield Broken("Its formulas for a cover's inertia need a volume over 1 m3.")


def _review(case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    plain_barg = pred_barg
    if case.duct_length_m and not math.isnan(area_m2 + pred_barg):
        plain_barg = _plain_barg(case, area_m2)
        yield from review_duct(case, plain_barg, pred_barg)
        yield from within("Pred without the duct", plain_barg, low=case.pstat_barg, unit="barg")
    factors = _turbulence(case, area_m2, plain_barg)
    yield Detail("su_used", _su_m_s(case), SU.unit)
    yield from (Detail(name, factor) for name, factor in factors.items())
    yield Detail("lambda", math.prod(factors.values()))
    if plain_barg <= _LOW_PRESSURE_BARG:
        yield Detail("c", _constant_c(case, area_m2, plain_barg), "bar^0.5")
    else:
        yield Detail("delta", _delta(case))
    if case.fill_fraction < 1:
        yield Detail("partial_volume_factor", _partial_volume_factor(case, plain_barg))
    yield from _review_cover(case, area_m2, plain_barg)
    yield from _review_step(case, area_m2, plain_barg)
    yield from _review_limits(case, pred_barg)
    yield from _review_properties(case)
    yield Note(
        f"Its limits and its terms for panels, partial fills and ducts are {SECONDARY_SOURCE}."
    )
    yield Unconfirmed(
        "The exponent of its vent turbulence, whose other reading gives about 8 % more area."
    )


METHODS = [
    Method(
        name="nfpa68",
        citation="NFPA 68 (2013 and later)",
        equation="Av = As C / sqrt(Pred) up to 0.5 barg; "
        "Av = As (1 - r) / (r - delta) Su rho lambda / (Gu Cd) above; "
        "times the factors for a partial fill and a heavy panel",
        inputs=(SU, PMAX),
        optional_inputs=(*_DEFAULTS, SOUND_SPEED),
        pred_barg=lambda case, area: pred_with_duct(case, area, _plain_barg(case, area)),
        area_m2=lambda case, pred: area_with_duct(case, pred, partial(_plain_area_m2, case)),
        review=_review,
        longest_aspect=5,
        covers_ducts=True,
        covers_obstacles=True,
        covers_heavy_covers=True,
        covers_partial_fills=True,
        highest_initial_barg=0.2,
    )
]
