"""The British formulas for ovens and buildings. They are in kPa, with K = cross-section / Av."""

import math
from collections.abc import Iterator

from rigdaq.analysis.venting.case import Case, MissingInput
from rigdaq.analysis.venting.method import (
    Broken,
    Detail,
    Finding,
    Method,
    NoAnswer,
    Note,
    within,
)
from rigdaq.analysis.venting.quantities import SU, Quantity

ENERGY = Quantity(
    "energy_density", "energy density", "kJ/m3", (0.1, 1e5), "Of a partial fill; cubbage-marshall."
)
OBSTACLE_FACTOR = Quantity(
    "obstacle_factor", "obstacle factor", "", (1, 20), "Multiplies Su in rasbash: 1.5 to 5."
)

_KPA_PER_BAR = 100.0
HEAVIEST_KG_M2 = 24.0
LIGHT_PANEL_KG_M2 = 2.5  # about the lightest that all three take, so it flatters none
_LOOSE_KPA = 2.0  # our limit for a cover that its weight and friction alone hold
_LIGHTLY_HELD_KPA = 7.0  # the reach of Rasbash's first form
_WORST_OBSTACLE_FACTOR = 5.0
_NEARLY_A_CUBE = 0.9  # in cross-section, at one volume


def _opening_kpa(case: Case) -> float:
    return case.pstat_barg * _KPA_PER_BAR


def _cover_kg_m2(case: Case) -> float:
    if case.heaviest_cover_kg_m2 is not None:
        return case.heaviest_cover_kg_m2
    return 0.0 if case.is_open else HEAVIEST_KG_M2


def _review_enclosure(case: Case) -> Iterator[Finding]:
    yield from within("The cover's mass", _cover_kg_m2(case), high=HEAVIEST_KG_M2, unit="kg/m2")
    if (share := case.geometry.k_by_section(1.0) / case.geometry.k_by_volume(1.0)) < _NEARLY_A_CUBE:
        yield Note(
            f"Warning: K goes by the cross-section, so the vent is about {share:.0%} of a cube's. "
            "A longer enclosure does not vent better."
        )


def _own_default(case: Case) -> str | None:
    if case.heaviest_cover_kg_m2 is not None or case.is_open:
        return None
    return (
        "With no --cover-mass, the British formulas take their heaviest cover, "
        f"{HEAVIEST_KG_M2:g} kg/m2, and the others a foil."
    )


def _first_peak_kpa(case: Case, area_m2: float, su_m_s: float) -> float:
    inertia = case.geometry.k_by_section(area_m2) * _cover_kg_m2(case)
    return su_m_s * (0.45 * inertia + 2.6) / math.cbrt(case.geometry.volume_m3)


def _both_peaks_barg(case: Case, area_m2: float) -> tuple[float, float]:
    second_kpa = 5.84 * case[SU] * case.geometry.k_by_section(area_m2)
    return _first_peak_kpa(case, area_m2, case[SU]) / _KPA_PER_BAR, second_kpa / _KPA_PER_BAR


def _review_simmonds(case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    first_barg, second_barg = _both_peaks_barg(case, area_m2)
    yield Detail("first_peak", first_barg, "barg")
    yield Detail("second_peak", second_barg, "barg")
    yield from within("K", case.geometry.k_by_section(area_m2), 1, 5)
    yield from _review_enclosure(case)
    if _opening_kpa(case) > _LOOSE_KPA:
        yield Broken(f"It is for loose covers, not one that holds {case.pstat_barg:.3g} barg.")
    if case.geometry.volume_m3 > 14:
        yield Note("Its tests went up to 14 m3 only.")


def _obstacle_factor(case: Case) -> float:
    return case.get(OBSTACLE_FACTOR, _WORST_OBSTACLE_FACTOR if case.obstacle_surface_m2 else 1.0)


def _rasbash_barg(case: Case, area_m2: float, *, extended: bool) -> float:
    su_m_s = case[SU] * _obstacle_factor(case)
    kpa = 1.5 * _opening_kpa(case) + 7.76 * su_m_s * case.geometry.k_by_section(area_m2)
    return (kpa + (_first_peak_kpa(case, area_m2, su_m_s) if extended else 0.0)) / _KPA_PER_BAR


def _needs_extended(case: Case) -> bool:
    return round(_opening_kpa(case), 9) > _LIGHTLY_HELD_KPA


def _review_rasbash(case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    yield Detail("form", "1976" if _needs_extended(case) else "1969")
    yield Detail("pred_1976", _rasbash_barg(case, area_m2, extended=True), "barg")
    yield from within("K", case.geometry.k_by_section(area_m2), 1, 5)
    yield from within("Pstat", case.pstat_barg, high=0.49, unit="barg")
    yield from _review_enclosure(case)
    if case.pstat_barg == 0:
        yield Broken("It is for restrained covers, not an open vent or a loose cover.")
    if case.obstacle_surface_m2 and OBSTACLE_FACTOR not in case.values:
        yield Note("For obstacles Su is multiplied by 5, the top of 1.5 to 5 (--obstacle-factor).")


def _mean_cover_kg_m2(case: Case) -> float:
    """The mass that makes 1/(Kw) the sum of each vent's 1/(Kw)."""
    masses = [vent.cover_kg_m2 or _cover_kg_m2(case) for vent in case.vents]
    if not all(masses):
        raise MissingInput("a cover that has mass (--cover-mass)")
    return 1 / sum(vent.share / mass for vent, mass in zip(case.vents, masses, strict=True))


def _energy_factor(case: Case, k: float) -> float:
    if ENERGY not in case.values:
        return 1.0
    energy, to_open = case[ENERGY], 5.404 * _opening_kpa(case)
    if energy <= to_open:
        raise NoAnswer(f"This fill cannot open the cover: that takes {to_open:.3g} kJ/m3.")
    if energy <= 750 and _opening_kpa(case) <= 35 and k <= 6:
        return 1 - math.exp(-(energy - to_open) / (energy + to_open))
    # The larger of the two factors, so it also serves the mixed cases that the authors left open.
    return (energy - to_open) / energy


def _marshall_barg(case: Case, area_m2: float) -> float:
    k = case.geometry.k_by_section(area_m2)
    inertia_kpa = (
        2.44 * k * _mean_cover_kg_m2(case) * case[SU] ** 2 / math.cbrt(case.geometry.volume_m3)
    )
    return case.pstat_barg + inertia_kpa * _energy_factor(case, k) / _KPA_PER_BAR


def _review_marshall(case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    k, mass_kg_m2 = case.geometry.k_by_section(area_m2), _mean_cover_kg_m2(case)
    yield Note("It has no term for the flow through the vent, which may set a higher peak.")
    yield Detail("kw", k * mass_kg_m2, "kg/m2")
    yield from within("K", k, 1, 10)
    yield from within("The cover's mass", mass_kg_m2, low=2.4, unit="kg/m2")
    yield from within("Kw (K times the cover's mass)", k * mass_kg_m2, high=73, unit="kg/m2")
    yield from within("Pstat", case.pstat_barg, high=0.49, unit="barg")
    yield from within("The volume", case.geometry.volume_m3, high=570, unit="m3")
    yield from _review_enclosure(case)
    if case.pstat_barg == 0:
        yield Broken("It is for restrained covers, not a loose one.")
    if not math.isnan(area_m2 + pred_barg):
        yield Detail("energy_factor", _energy_factor(case, k))


def _palmer_barg(case: Case, area_m2: float) -> float:
    return 0.0386 * case.geometry.k_by_section(area_m2) ** 2 / _KPA_PER_BAR


def _refuse_to_size(case: Case, pred_barg: float) -> float:
    raise NoAnswer("It is not used to size a vent.")


def _review_palmer(case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    yield Broken("For reference only: the same tests are also quoted 15 times higher.")
    yield from within("The volume", case.geometry.volume_m3, 0.008, 0.085, "m3")
    if not case.is_open or case.fuel_name != "propane":
        yield Broken("It is for open vents and 4 vol% propane.")


METHODS = [
    Method(
        name="cubbage-simmonds",
        citation="Cubbage and Simmonds (1955)",
        equation="The higher of P1 = Su (0.45 K w + 2.6) / V^(1/3) and P2 = 5.84 Su K, in kPa",
        inputs=(SU,),
        pred_barg=lambda case, area: max(_both_peaks_barg(case, area)),
        review=_review_simmonds,
        longest_aspect=3,
        own_default=_own_default,
        covers_heavy_covers=True,
        scored_cover_kg_m2=LIGHT_PANEL_KG_M2,
    ),
    Method(
        name="rasbash",
        citation="Rasbash (1969, extended 1976)",
        equation="Pm = 1.5 Pv + 7.76 Su K in kPa, plus Cubbage and Simmonds's P1 above Pv 7 kPa",
        inputs=(SU,),
        optional_inputs=(OBSTACLE_FACTOR,),
        pred_barg=lambda case, area: _rasbash_barg(case, area, extended=_needs_extended(case)),
        review=_review_rasbash,
        longest_aspect=3,
        covers_obstacles=True,
        own_default=_own_default,
        covers_heavy_covers=True,
        scored_cover_kg_m2=LIGHT_PANEL_KG_M2,
    ),
    Method(
        name="cubbage-marshall",
        citation="Cubbage and Marshall (1974)",
        equation="Pm = Pv + 2.44 K w Su^2 F / V^(1/3), in kPa",
        inputs=(SU,),
        optional_inputs=(ENERGY,),
        pred_barg=_marshall_barg,
        review=_review_marshall,
        longest_aspect=3,
        own_default=_own_default,
        covers_heavy_covers=True,
        scored_cover_kg_m2=LIGHT_PANEL_KG_M2,
    ),
    Method(
        name="palmer-rogowski",
        citation="Palmer and Rogowski (1968)",
        equation="p = 0.0386 K^2, in kPa",
        pred_barg=_palmer_barg,
        area_m2=_refuse_to_size,
        sizes_vents=False,
        review=_review_palmer,
        longest_aspect=1,
    ),
]
