"""One factor on each method's area, large enough to hold 19 in 20 of the measured explosions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import fmean

from rigdaq.analysis.venting.answer import Answer, Margin, needed_area_m2, predict, size
from rigdaq.analysis.venting.case import Case
from rigdaq.analysis.venting.fuels import full_strength_constants
from rigdaq.analysis.venting.measurements import Measurement, weighted_quantile, weights
from rigdaq.analysis.venting.method import Method, above
from rigdaq.analysis.venting.methods.british import ENERGY
from rigdaq.analysis.venting.quantities import PMAX
from rigdaq.analysis.venting.record import record_of, scored_case
from rigdaq.core.measured import Json

MARGIN_KEY = (
    "The margin is a factor on the area that holds 19 in 20 of the tests in the method's range. "
    "It is no design value."
)

_HELD_SHARE = 19 / 20
_FEWEST_TESTS = 20  # fewer cannot show one in twenty
_FEWEST_LABORATORIES = 3  # so that two remain when one is left out
_BEYOND_TESTED_VOLUMES = 2.0  # a quarter more in length
_LONGEST_TESTED_ASPECT = 2.0


@dataclass(frozen=True)
class Shortfall:
    """A test's vent over the one that the method gives for the pressure which the test reached."""

    test: Measurement
    factor: float


@dataclass(frozen=True)
class Calibration:
    """A method's factor, and the tests that it rests on."""

    shortfalls: tuple[Shortfall, ...]
    factor: float
    held_percent: float  # with each laboratory held by the factor that the others give
    held_without_percent: float

    @property
    def laboratories(self) -> int:
        return len(_laboratories(self.shortfalls))

    @property
    def fuels(self) -> list[str]:
        """Those that enough laboratories tested for the factor to be given."""
        by_fuel: dict[str, set[str]] = {}
        for one in self.shortfalls:
            by_fuel.setdefault(str(one.test.case.fuel_name), set()).add(one.test.laboratory)
        return sorted(fuel for fuel, own in by_fuel.items() if len(own) >= _FEWEST_LABORATORIES)

    def to_json(self) -> Json:
        return {
            "factor": self.factor,
            "held_percent": self.held_percent,
            "held_without_percent": self.held_without_percent,
            "cases": len(self.shortfalls),
            "laboratories": self.laboratories,
            "fuels": self.fuels,
        }


def _laboratories(shortfalls: Sequence[Shortfall]) -> set[str]:
    return {one.test.laboratory for one in shortfalls}


def _factor(shortfalls: Sequence[Shortfall]) -> float:
    """19 in 20 at every laboratory, so that many mild tests at one cannot hide another's."""
    factors = [1.0]
    for laboratory in _laboratories(shortfalls):
        own = [one for one in shortfalls if one.test.laboratory == laboratory]
        weight = weights([one.test for one in own])
        factors.append(weighted_quantile([one.factor for one in own], weight, _HELD_SHARE))
    return max(factors)


def calibrate(shortfalls: Sequence[Shortfall]) -> Calibration | None:
    """None where the tests or the laboratories are too few."""
    weight, laboratories = weights([one.test for one in shortfalls]), _laboratories(shortfalls)
    if sum(weight) < _FEWEST_TESTS or len(laboratories) < _FEWEST_LABORATORIES:
        return None
    by_others = {
        laboratory: _factor([one for one in shortfalls if one.test.laboratory != laboratory])
        for laboratory in laboratories
    }
    held = [one.factor <= by_others[one.test.laboratory] for one in shortfalls]
    held_without = [one.factor <= 1 for one in shortfalls]
    return Calibration(
        tuple(shortfalls),
        math.ceil(100 * _factor(shortfalls)) / 100,
        100 * fmean(held, weight),
        100 * fmean(held_without, weight),
    )


@cache
def calibration_of(method: Method) -> Calibration | None:
    """A test counts if the method is in range on its vent, or on the pressure that it reached."""
    shortfalls = []
    for trial in record_of(method).trials:
        if not trial.applies:
            continue
        test = trial.measurement
        case = scored_case(method, test)
        if trial.in_range:
            # With no root, the method stays above this pressure whatever the vent.
            area_m2 = needed_area_m2(method, case, test.pred_barg) or math.inf
        elif (sized := size(method, case, test.pred_barg)).in_range and sized.area_m2:
            area_m2 = sized.area_m2
        else:
            continue
        shortfalls.append(Shortfall(test, test.area_m2 / area_m2))
    calibration = calibrate(shortfalls)
    return calibration if calibration and calibration.fuels else None


def with_margin(answer: Answer, case: Case, *, solved_for_area: bool) -> Answer:
    """The answer with its margin, or with the reason why it has none."""
    if not answer.in_range or answer.area_m2 is None or answer.pred_barg is None:
        return answer
    method, area_m2, pred_barg = answer.method, answer.area_m2, answer.pred_barg
    if untested := _untested(method, case):
        return replace(answer, no_margin=untested)
    calibration = calibration_of(method)
    if calibration is None:
        return replace(answer, no_margin="too few tests lie in its range")
    if thin := _too_thin(calibration, case):
        return replace(answer, no_margin=thin)
    # The factor was found with the fuel's usual constants, so milder ones must not undercut it.
    assert case.fuel is not None
    usual = replace(case, values=full_strength_constants(case.fuel.name), kgv_vessel=None)
    factor = calibration.factor
    if solved_for_area:
        factor *= max(1.0, (size(method, usual, pred_barg).area_m2 or 0.0) / area_m2)
        area_m2 *= factor
        if area_m2 > case.geometry.surface_m2:
            return replace(answer, no_margin=f"{factor:.3g} times its area exceeds the surface")
    else:
        raised = [predict(method, one, area_m2 / factor).pred_barg for one in (case, usual)]
        closed_barg = max(case[PMAX], usual[PMAX])
        pred_barg = min(max(pred_barg, *(one or math.inf for one in raised)), closed_barg)
    return replace(answer, with_margin=Margin(area_m2, pred_barg, factor, calibration.held_percent))


def _untested(method: Method, case: Case) -> str | None:
    """What sets the case apart from the tests of all but one laboratory."""
    if method.for_dust:
        return "no test was with a dust"
    if case.fuel is None:
        return "the fuel is not named (--fuel)"
    conditions = {
        "of a lean, rich or diluted mixture": not case.fuel.full_strength,
        "of its form for an open vent": method.has_open_form and case.is_open,
        "with a duct": case.duct_length_m > 0,
        "with obstacles": case.obstacle_surface_m2 > 0,
        "with a partial fill": case.fill_fraction < 1 or ENERGY in case.values,
        "at this initial pressure": not case.starts_at_ambient,
        "at this L/D": above(case.geometry.aspect, _LONGEST_TESTED_ASPECT),
    }
    return next((f"too few tests {words}" for words, holds in conditions.items() if holds), None)


def _too_thin(calibration: Calibration, case: Case) -> str | None:
    if case.fuel_name not in calibration.fuels:
        return "too few laboratories tested this fuel"
    volumes_m3 = [one.test.case.geometry.volume_m3 for one in calibration.shortfalls]
    low_m3, high_m3 = min(volumes_m3), max(volumes_m3)
    volume_m3 = case.geometry.volume_m3
    if not low_m3 / _BEYOND_TESTED_VOLUMES <= volume_m3 <= high_m3 * _BEYOND_TESTED_VOLUMES:
        return f"its tests run from {low_m3:g} to {high_m3:g} m3 only"
    return None
