"""Molkov's correlation in the turbulent Bradley number, in its forms of 1999 and 2001."""

import math
from collections.abc import Iterator
from functools import partial

from rigdaq.analysis.venting.case import WEATHER_BAR, Case
from rigdaq.analysis.venting.method import Broken, Detail, Finding, Method, Note, Unconfirmed
from rigdaq.analysis.venting.quantities import EXPANSION, GAMMA, SOUND_SPEED, SU


def _bradley_number(case: Case, area_m2: float) -> float:
    gas_m_s = case[SU] * (case[EXPANSION] - 1)
    return case[SOUND_SPEED] / gas_m_s / case.geometry.k_by_volume(area_m2)


def _turbulence(year: int, case: Case, bradley: float) -> float:
    """chi/mu."""
    opening = 1 + case.pstat_barg / case.initial_bara
    scale = (1 + 10 * math.cbrt(case.geometry.volume_m3)) / (1 + opening)
    if year == 1999:
        factor = 0.9 * math.pow(scale * (1 + 0.5 * bradley), 0.37)
    else:
        a, b = (1.0, 0.8) if case.fuel_name == "hydrogen" else (1.75, 0.5)
        factor = a * math.pow(scale * (1 + 0.5 * math.pow(bradley, b)), 0.4)
    return factor * (math.pow(case.initial_bara, 0.6) if case.initial_barg > WEATHER_BAR else 1)


def _turbulent_bradley_number(year: int, case: Case, area_m2: float) -> float:
    bradley = _bradley_number(case, area_m2)
    scale = math.sqrt(case[EXPANSION] / case[GAMMA]) / math.cbrt(36 * math.pi)
    return scale * bradley / _turbulence(year, case, bradley)


def _pred_barg(year: int, case: Case, area_m2: float) -> float:
    number = _turbulent_bradley_number(year, case, area_m2)
    reduced = math.pow(number, -2.4) if number >= 1 else 7 - 6 * math.sqrt(number)
    return reduced * case.initial_bara


def _review(year: int, case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    bradley = _bradley_number(case, area_m2)
    yield Detail("br", bradley)
    yield Detail("chi_over_mu", _turbulence(year, case, bradley))
    yield Detail("br_turbulent", _turbulent_bradley_number(year, case, area_m2))
    yield Detail("pi_red", pred_barg / case.initial_bara)
    yield Note("A best fit, not an envelope: expect many explosions to exceed it.")
    if year == 1999:
        yield Unconfirmed("The 1999 paper may subtract a heat-capacity term from E, and not 1.")
    elif case.fuel_name == "hydrogen":
        yield Unconfirmed("The constants for hydrogen are recalled, and match one printed value.")
    elif case.fuel is None:
        yield Note("The constants for hydrocarbons are used; hydrogen needs --fuel hydrogen.")
    elif not case.fuel.is_hydrocarbon:
        yield Broken(f"Its constants are for hydrocarbons or hydrogen, not {case.fuel.name}.")


def _form(name: str, year: int, turbulence: str) -> Method:
    return Method(
        name=name,
        citation=f"Molkov ({year})",
        equation="Pred / Pi = Brt^-2.4 from Brt 1, else 7 - 6 sqrt(Brt); "
        f"Brt = 0.207 sqrt(E / gamma) Br / (chi/mu); chi/mu = {turbulence}",
        inputs=(SU, EXPANSION, GAMMA, SOUND_SPEED),
        pred_barg=partial(_pred_barg, year),
        review=partial(_review, year),
        longest_aspect=3,
        highest_initial_barg=math.inf,
    )


METHODS = [
    _form("molkov", 2001, "a [(1 + 10 V^(1/3)) (1 + 0.5 Br^b) / (1 + pi_v)]^0.4"),
    _form("molkov-1999", 1999, "0.9 [(1 + 10 V^(1/3)) (1 + 0.5 Br) / (1 + pi_v)]^0.37"),
]
