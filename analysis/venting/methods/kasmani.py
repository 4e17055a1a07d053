"""Kasmani's Methods 1 and 2: flow through an orifice balances a flame as large as the walls."""

import math
from collections.abc import Iterator
from functools import partial

from rigdaq.analysis.venting.case import Case
from rigdaq.analysis.venting.method import Broken, Detail, Finding, Method, Note, within
from rigdaq.analysis.venting.quantities import CD, DENSITY, EXPANSION, GAMMA, SU, Quantity
from rigdaq.core.units import BAR_PA

BETA = Quantity("beta", "turbulence factor", "", (0.1, 100), "For Kasmani's methods.")

_FITTED_BETA = {1: 20.0, 2: 5.0}  # for covered vents; Method 2's is the top of 3 to 5
_DEFAULT_CD, _DEFAULT_DENSITY_KG_M3 = 0.61, 1.2
_AIR_SLOWNESS_S_M = 0.00243  # sqrt(M / 2RT) near 295 K
_CHOKED_BARG = 0.9
_LEAST_EXPANSION = 5.0  # of E - 1, the factor by which Method 2 exceeds Method 1


def _fitted_beta(number: int, case: Case) -> float:
    return 1.0 if case.is_open else _FITTED_BETA[number]


def _beta(number: int, case: Case) -> float:
    return case.get(BETA, _fitted_beta(number, case))


def _jet_m_s(number: int, case: Case, area_m2: float) -> float:
    gas_m_s = _beta(number, case) * case[SU] * (1 if number == 1 else case[EXPANSION] - 1)
    return gas_m_s * case.geometry.surface_m2 / (case.get(CD, _DEFAULT_CD) * area_m2)


def _incompressible_barg(number: int, case: Case, area_m2: float) -> float:
    density = case.get(DENSITY, _DEFAULT_DENSITY_KG_M3)
    return density / 2 * _jet_m_s(number, case, area_m2) ** 2 / BAR_PA


def _compressible_barg(number: int, case: Case, area_m2: float) -> float:
    """With s^2 = Pred / (Pred + Pi) the balance is the cubic s - b s^3 = flow: its least root."""
    flow = _AIR_SLOWNESS_S_M * _jet_m_s(number, case, area_m2)
    b = (0.41 + 0.35 / case.geometry.k_by_volume(area_m2) ** 2) / case[GAMMA]
    sine = 1.5 * flow * math.sqrt(3 * b)
    if sine > 1:
        return math.inf
    s = 2 / math.sqrt(3 * b) * math.sin(math.asin(sine) / 3)
    return case.initial_bara * s**2 / (1 - s**2) if s < 1 else math.inf


def _review(number: int, case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    incompressible_barg = _incompressible_barg(number, case, area_m2)
    yield Detail("beta", _beta(number, case))
    yield Detail("cd", case.get(CD, _DEFAULT_CD))
    yield Detail("pred_incompressible", incompressible_barg, "barg")
    yield from within("Pred", pred_barg, high=_CHOKED_BARG, unit="barg")
    if math.isnan(pred_barg):
        yield Note(
            "The flow would choke. The incompressible form, which holds only to about 0.2 barg, "
            f"gives {incompressible_barg:.3g} barg."
        )
    if number == 1 and _beta(number, case) < _LEAST_EXPANSION:
        yield Broken(
            "So low a beta leaves out the gas's expansion. With beta 1, measured pressures were "
            "typically over ten times its prediction."
        )
    if _beta(number, case) > _fitted_beta(number, case):
        return
    vent = "an open vent" if case.is_open else "a covered vent"
    yield Note(f"The beta fitted for {vent} is {_fitted_beta(number, case):g} (--beta).")
    if not case.is_open and case.fuel_name not in (None, "methane", "propane"):
        yield Broken(f"Beta was fitted to methane and propane, not {case.fuel_name}.")


def _method(number: int, speed: str, *inputs: Quantity) -> Method:
    return Method(
        name=f"kasmani-{number}",
        citation=f"Kasmani (2008), Method {number}",
        equation=f"Av = 0.00243 As {speed} sqrt((Pred + Pi) / Pred) / (eps Cd)",
        inputs=inputs,
        optional_inputs=(BETA, CD, DENSITY),
        pred_barg=partial(_compressible_barg, number),
        review=partial(_review, number),
        longest_aspect=2,
        has_open_form=True,
    )


METHODS = [
    _method(1, "beta Su", SU, GAMMA),
    _method(2, "beta Su (E - 1)", SU, EXPANSION, GAMMA),
]
