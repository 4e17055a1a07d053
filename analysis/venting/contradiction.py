"""Answers that keep to their method's limits, and are still not to be believed.

The methods are scored without these rules, since a test would otherwise excuse its own miss.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from rigdaq.analysis.venting.answer import Answer
from rigdaq.analysis.venting.case import Case
from rigdaq.analysis.venting.measurements import Measurement, measurements
from rigdaq.analysis.venting.methods.british import ENERGY
from rigdaq.analysis.venting.quantities import KG, SU

_BADLY = 2.0  # repeats of one test differ by nearly this much
_VOLUME_FACTOR = 4.0  # 1.6 in length
_SMALLER_VENT_FACTOR = 1.5
_STRONGER_COVER_BAR = 0.1
_SAME_REACTIVITY = 1.05


def comparable_tests(case: Case) -> list[Measurement]:
    """Those in a vessel of about this size, under conditions that were no more severe."""
    if case.fill_fraction < 1 or ENERGY in case.values:
        return []
    # No method gives a lower pressure at one K in a larger vessel, so the largest tests stand in.
    largest_m3 = max(test.case.geometry.volume_m3 for test in measurements())
    volume_m3 = min(case.geometry.volume_m3, largest_m3)
    return [
        test
        for test in measurements()
        if 1 / _VOLUME_FACTOR <= test.case.geometry.volume_m3 / volume_m3 <= _VOLUME_FACTOR
        and test.case.duct_length_m <= case.duct_length_m
        and test.case.pstat_barg <= case.pstat_barg + _STRONGER_COVER_BAR
        and _no_more_reactive(test.case, case)
    ]


def _no_more_reactive(theirs: Case, ours: Case) -> bool:
    assert theirs.fuel is not None
    same_fuel = theirs.fuel_name == ours.fuel_name
    if same_fuel and ours.fuel is not None and ours.fuel.full_strength:
        return True
    if not (same_fuel or theirs.fuel.full_strength):
        return False
    known = [one for one in (SU, KG) if one in ours.values]
    return bool(known) and all(theirs[one] <= _SAME_REACTIVITY * ours[one] for one in known)


def _least_barg(test: Measurement, case: Case, area_m2: float) -> float:
    """The test's pressure, less all that its smaller vent or stronger cover could explain."""
    smaller = test.k / case.geometry.k_by_volume(area_m2)
    if smaller > _SMALLER_VENT_FACTOR:
        return 0.0
    stronger_bar = max(test.case.pstat_barg - case.pstat_barg, 0.0)
    return (test.pred_barg - stronger_bar) / max(smaller, 1.0) ** 2  # the steepest law of any


def against_tests(answer: Answer, case: Case, tests: list[Measurement]) -> Answer:
    """Out of range if one of these tests reached over twice its pressure with as large a vent."""
    area_m2, pred_barg = answer.area_m2, answer.pred_barg
    if area_m2 is None or pred_barg is None or not answer.in_range:
        return answer
    against = [test for test in tests if _least_barg(test, case, area_m2) > _BADLY * pred_barg]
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


def without_cover_mass(case: Case) -> Case:
    return replace(case, vents=tuple(replace(one, cover_kg_m2=None) for one in case.vents))


def stricter_without_mass(
    answers: Mapping[str, Answer], massless: Mapping[str, Answer]
) -> Answer | None:
    """The strictest answer that stating the cover's mass has put out of range."""
    lost = [one for name, one in massless.items() if one.in_range and not answers[name].in_range]
    return max(lost, key=severity, default=None)


def severity(answer: Answer) -> float:
    """One of the two was given, so this ranks the answers to one case by the other."""
    return (answer.area_m2 or 0.0) * (answer.pred_barg or 0.0)
