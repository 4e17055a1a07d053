"""Bradley and Mitcheson's envelopes for open and covered vents. They are in atmospheres."""

import math
from collections.abc import Iterator

from rigdaq.analysis.venting.case import AMBIENT_BARA, Case
from rigdaq.analysis.venting.method import (
    Broken,
    Detail,
    Finding,
    Method,
    Unconfirmed,
    above,
)
from rigdaq.analysis.venting.quantities import CD, EXPANSION, SOUND_SPEED, SU

_DEFAULT_CD = 0.61


def vent_parameter(case: Case, area_m2: float) -> float:
    """X: the effective vent area per wall area, over the gas's speed per sound speed."""
    opening = case.get(CD, _DEFAULT_CD) * area_m2 / case.geometry.surface_m2
    return opening * case[SOUND_SPEED] / (case[SU] * (case[EXPANSION] - 1))


def open_low_branch_atm(x: float) -> float:
    return 0.70 / x**2


def _envelope_barg(case: Case, area_m2: float) -> float:
    x = vent_parameter(case, area_m2)
    if case.is_open:
        low_atm, high_atm = open_low_branch_atm(x), 0.64 - 2 * math.log(x)
    else:
        low_atm, high_atm = 12.46 / x**2, 2.43 * math.pow(x, -0.6993)
    # The high branches start within 1 % of 1 atm, on either side of it.
    return AMBIENT_BARA * (low_atm if low_atm <= 1 else max(high_atm, 1.0))


def _review(case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    yield Detail("form", "open" if case.is_open else "covered")
    yield Detail("x", vent_parameter(case, area_m2))
    yield Detail("cd", case.get(CD, _DEFAULT_CD))
    if case.is_open and pred_barg > AMBIENT_BARA:
        yield Unconfirmed("The constants of the open-vent form above 1 atm are recalled.")
    if not case.is_open:
        envelope_barg = _envelope_barg(case, area_m2)
        yield Detail("envelope", envelope_barg, "barg")
        if above(case.pstat_barg, envelope_barg):
            yield Unconfirmed(
                f"The curve gives {envelope_barg:.3g} barg. It is thought to be drawn for a peak "
                "equal to the opening pressure, so Pstat is reported."
            )
    if case.ignition != "central":
        yield Broken("The curves are for central ignition, not rear (--ignition).")


METHODS = [
    Method(
        name="bradley-mitcheson",
        citation="Bradley and Mitcheson (1978)",
        equation="X = (Cd Av / As) c / (Su (E - 1)). Covered: P = 12.46 X^-2 up to 1 atm, then "
        "2.43 X^-0.6993. Open: P = 0.70 X^-2, then 0.64 - 2 ln X",
        inputs=(SU, EXPANSION, SOUND_SPEED),
        optional_inputs=(CD,),
        pred_barg=lambda case, area: max(_envelope_barg(case, area), case.pstat_barg),
        review=_review,
        longest_aspect=2,
        has_open_form=True,
    )
]
