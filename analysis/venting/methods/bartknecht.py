"""Bartknecht's equation for gases, with the L/D term of NFPA 68 and the two duct forms."""

import math
from collections.abc import Iterator

from rigdaq.analysis.venting.case import Case
from rigdaq.analysis.venting.duct import area_with_duct, pred_with_duct, review_duct
from rigdaq.analysis.venting.method import (
    Broken,
    Detail,
    Finding,
    Method,
    NoAnswer,
    Note,
    above,
    within,
)
from rigdaq.analysis.venting.quantities import KG
from rigdaq.analysis.venting.roots import pred_for_area

LOWEST_PSTAT_BARG = 0.1  # below it the second term would turn negative and shrink the vent
_METHANE_KG = 55.0


def compact_area_m2(volume_m3: float, kg: float, pred_barg: float, pstat_barg: float) -> float:
    reactivity = 0.1265 * math.log10(kg) - 0.0567
    if kg <= 2.81:
        raise NoAnswer(f"The equation has no meaning for a KG of {kg:g}: it needs more than 2.81.")
    cover = 0.1754 * max(pstat_barg - LOWEST_PSTAT_BARG, 0.0)
    per_face = reactivity * math.pow(pred_barg, -0.5817) + cover * math.pow(pred_barg, -0.5722)
    return per_face * math.cbrt(volume_m3) ** 2


def _plain_barg(case: Case, area_m2: float, kg: float) -> float:
    volume_m3 = case.geometry.volume_m3
    return pred_for_area(lambda p: compact_area_m2(volume_m3, kg, p, case.pstat_barg), area_m2)


def pred_with_kg(case: Case, area_m2: float, kg: float, elongation: float = 1.0) -> float:
    return pred_with_duct(case, area_m2, _plain_barg(case, area_m2 / elongation, kg))


def area_with_kg(case: Case, pred_barg: float, kg: float, elongation: float = 1.0) -> float:
    volume_m3 = case.geometry.volume_m3
    return area_with_duct(
        case, pred_barg, lambda p: elongation * compact_area_m2(volume_m3, kg, p, case.pstat_barg)
    )


def review_with_kg(
    case: Case, area_m2: float, pred_barg: float, kg: float, elongation: float = 1.0
) -> Iterator[Finding]:
    """The range of NFPA 68 (1998)."""
    yield Detail("kg_used", kg, KG.unit)
    yield from within("KG", kg, high=550, unit=KG.unit)
    yield from within("Pstat", case.pstat_barg, high=0.5, unit="barg")
    yield from within("Pred", pred_barg, high=2, unit="barg")
    if case.pstat_barg < LOWEST_PSTAT_BARG:
        yield Note("Pstat is raised to 0.1 barg, the least that the equation takes.")
    label, plain_barg = "Pred", pred_barg
    if case.duct_length_m and not math.isnan(area_m2 + pred_barg):
        label, plain_barg = "Pred without the duct", _plain_barg(case, area_m2 / elongation, kg)
        yield from review_duct(case, plain_barg, pred_barg)
    pstat_barg = max(case.pstat_barg, LOWEST_PSTAT_BARG)
    if above(pstat_barg + 0.05, plain_barg):
        yield Broken(
            f"{label} {plain_barg:.4g} barg is below the limit of Pstat + 0.05, "
            f"{pstat_barg + 0.05:.4g} barg."
        )


def _elongation(case: Case) -> float:
    return 1 + case[KG] * max(case.geometry.length_over_diameter - 2, 0.0) ** 2 / 750


def _review(case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    elongation = _elongation(case)
    yield from review_with_kg(case, area_m2, pred_barg, case[KG], elongation)
    if above(_METHANE_KG, case[KG]):
        yield Note(
            f"Warning: KG is below methane's, {_METHANE_KG:g}, and the area falls to nothing at "
            "2.81. Check that it is the worst mixture's, and not a KGV(0.5)."
        )
    if elongation > 1:
        yield Detail("ld_factor", elongation)
        yield Note("The L/D term and the range are those of NFPA 68 (1998), not of EN 14994.")


METHODS = [
    Method(
        name="bartknecht",
        citation="Bartknecht (1993); NFPA 68 (1998, 2002); EN 14994 (2007)",
        equation="Av = [(0.1265 log10 KG - 0.0567) Pred^-0.5817 + 0.1754 Pred^-0.5722 "
        "(Pstat - 0.1)] V^(2/3), times 1 + KG (L/D - 2)^2 / 750 above L/D 2",
        inputs=(KG,),
        pred_barg=lambda case, area: pred_with_kg(case, area, case[KG], _elongation(case)),
        area_m2=lambda case, pred: area_with_kg(case, pred, case[KG], _elongation(case)),
        review=_review,
        longest_aspect=5,
        covers_ducts=True,
        highest_initial_barg=0.2,
    )
]
