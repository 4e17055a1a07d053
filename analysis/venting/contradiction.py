"""Answers that keep to their method's limits, and are still not to be believed.

The methods are scored without these rules, since a test would otherwise excuse its own miss.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from rigdaq.analysis.venting.answer import Answer
from rigdaq.analysis.venting.case import Case
from rigdaq.analysis.venting.measurements import Measurement, measurements
from rigdaq.analysis.venting.method import Method
from rigdaq.analysis.venting.methods.british import ENERGY
from rigdaq.analysis.venting.quantities import KG, SU

_BADLY = 2.0  # repeats of one test differ by nearly this much
_VOLUME_FACTOR = 4.0  # 1.6 in length
_SMALLER_VENT_FACTOR = 1.5
_STRONGER_COVER_BAR = 0.1
_SAME_REACTIVITY = 1.05
_MORE_REACTIVE_FACTOR = 1.5  # under propane's KG over methane's
_FULL_KJ_M3 = 3500.0  # about that of any stoichiometric hydrocarbon in air


def comparable_tests(case: Case) -> list[Measurement]:
    """Those in a vessel of about this size, under conditions that were little more severe."""
    # No method gives a lower pressure at one K in a larger vessel, so the largest tests stand in.
    largest_m3 = max(test.case.geometry.volume_m3 for test in measurements())
    volume_m3 = min(case.geometry.volume_m3, largest_m3)
    return [
        test
        for test in measurements()
        if 1 / _VOLUME_FACTOR <= test.case.geometry.volume_m3 / volume_m3 <= _VOLUME_FACTOR
        and test.case.duct_length_m <= case.duct_length_m
        and test.case.pstat_barg <= case.pstat_barg + _STRONGER_COVER_BAR
        and _reactivity_over(test.case, case) <= _MORE_REACTIVE_FACTOR
    ]


def _reactivity_over(theirs: Case, ours: Case) -> float:
    """Their Su or KG over ours, whichever is more. Infinite where the two cannot be compared."""
    assert theirs.fuel is not None
    same_fuel = theirs.fuel_name == ours.fuel_name
    if same_fuel and ours.fuel is not None and ours.fuel.full_strength:
        return 1.0
    if not (same_fuel or theirs.fuel.full_strength):
        return math.inf
    ratios = [theirs[key] / ours[key] for key in (SU, KG) if key in ours.values]
    return max(ratios, default=math.inf)


def _least_barg(test: Measurement, case: Case, area_m2: float) -> float:
    """The test's pressure, less all that its smaller vent, stronger cover or gas could explain."""
    smaller = test.k / case.geometry.k_by_volume(area_m2)
    if smaller > _SMALLER_VENT_FACTOR:
        return 0.0
    stronger_bar = max(test.case.pstat_barg - case.pstat_barg, 0.0)
    faster = max(_reactivity_over(test.case, case) / _SAME_REACTIVITY, 1.0)
    return (test.pred_barg - stronger_bar) / (max(smaller, 1.0) * faster) ** 2  # the steepest law


def _filled_share(method: Method, case: Case) -> float:
    """As this method takes it. Even in a closed vessel the pressure falls only in proportion."""
    if ENERGY in method.quantities:
        return min(case.get(ENERGY, _FULL_KJ_M3) / _FULL_KJ_M3, 1.0)
    return case.fill_fraction if method.covers_partial_fills else 1.0


def against_tests(answer: Answer, case: Case, tests: list[Measurement]) -> Answer:
    """Out of range if one of these tests reached over twice its pressure with as large a vent."""
    area_m2, pred_barg = answer.area_m2, answer.pred_barg
    if area_m2 is None or pred_barg is None or not answer.in_range:
        return answer
    full_barg = pred_barg / _filled_share(answer.method, case)
    against = [test for test in tests if _least_barg(test, case, area_m2) > _BADLY * full_barg]
    if not against:
        return answer

    def unlikeness(test: Measurement) -> tuple[bool, bool, float]:
        size = math.log(test.case.geometry.volume_m3 / case.geometry.volume_m3)
        vent = math.log(test.k / case.geometry.k_by_volume(area_m2))
        return test.case.fuel_name != case.fuel_name, test.from_fitted_curve, math.hypot(size, vent)

    test = min(against, key=unlikeness)
    return answer.breaking(
        f"{test.author} measured {test.pred_barg:g} barg with a comparable vent: "
        f"{test.area_m2:g} m2 on {test.case.geometry.volume_m3:g} m3 of {test.fuel_percent:g} % "
        f"{test.case.fuel_name}."
    )


def with_cover_mass(case: Case, mass_kg_m2: float | None) -> Case:
    return replace(case, vents=tuple(replace(one, cover_kg_m2=mass_kg_m2) for one in case.vents))


def lost_to_mass(answers: Mapping[str, Answer], massless: Mapping[str, Answer]) -> Answer | None:
    """The strictest answer that a cover's mass has put out of range, if none as strict is left."""
    lost = [one for name, one in massless.items() if one.in_range and not answers[name].in_range]
    standing = [one for one in answers.values() if one.in_range]
    strictest = max([*standing, *lost], key=_severity, default=None)
    return strictest if strictest in lost else None


def _severity(answer: Answer) -> float:
    """One of the two was given, so this ranks the answers to one case by the other."""
    return (answer.area_m2 or 0.0) * (answer.pred_barg or 0.0)
