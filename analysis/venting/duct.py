"""What a vent duct does to the pressure: Bartknecht's two forms, which NFPA 68 uses too."""

import math
from collections.abc import Callable, Iterator

from rigdaq.analysis.venting.case import Case
from rigdaq.analysis.venting.geometry import round_diameter_m
from rigdaq.analysis.venting.method import Detail, Finding, Note, within

_LONG_DUCT_M = 3.0
_LONG_DUCT_DIAMETERS = 4.0
_LONGEST_DUCT_M = 6.0


def ducted_barg(plain_barg: float, *, long: bool) -> float:
    return 2.48 * math.pow(plain_barg, 0.5165) if long else 1.24 * math.pow(plain_barg, 0.8614)


def unducted_barg(allowed_barg: float, *, long: bool) -> float:
    """The inverse of `ducted_barg`, as NFPA 68 rounds it."""
    return 0.172 * math.pow(allowed_barg, 1.936) if long else 0.779 * math.pow(allowed_barg, 1.161)


def _is_long(case: Case, area_m2: float) -> bool:
    diameter_m = case.duct_diameter_m or round_diameter_m(area_m2 / len(case.vents))
    length_m = case.duct_length_m
    return length_m >= _LONG_DUCT_M or length_m >= _LONG_DUCT_DIAMETERS * diameter_m


def pred_with_duct(case: Case, area_m2: float, plain_barg: float) -> float:
    """The pressure with the case's duct, if it has one, from that without."""
    if not case.duct_length_m:
        return plain_barg
    # Far out of range the duct forms fall below the pressure with no duct.
    return max(plain_barg, ducted_barg(plain_barg, long=_is_long(case, area_m2)))


def area_with_duct(case: Case, pred_barg: float, plain_area_m2: Callable[[float], float]) -> float:
    """The area with the case's duct, if it has one, from the equation for none."""
    if not case.duct_length_m:
        return plain_area_m2(pred_barg)
    short_m2, long_m2 = (
        plain_area_m2(min(unducted_barg(pred_barg, long=long), pred_barg)) for long in (False, True)
    )
    # A duct as wide as the vent may turn short as the vent grows. The larger form is kept then.
    return long_m2 if _is_long(case, short_m2) else short_m2


def review_duct(case: Case, plain_barg: float, pred_barg: float) -> Iterator[Finding]:
    long = case.duct_length_m >= _LONG_DUCT_M or (
        pred_barg > 1.005 * max(plain_barg, ducted_barg(plain_barg, long=False))
    )
    yield Detail("duct_form", "long" if long else "short")
    yield Detail("pred_without_duct", plain_barg, "barg")
    yield from within("The duct's length", case.duct_length_m, high=_LONGEST_DUCT_M, unit="m")
    if case.duct_diameter_m is None and case.duct_length_m < _LONG_DUCT_M:
        yield Note("The duct is taken to be as wide as the vent (--duct-diameter).")
    if long and case.duct_length_m < _LONG_DUCT_M:
        yield Note("The long-duct form is used, as NFPA 68 does from a length of four diameters.")
    yield Note(
        "Warning: the short-duct form was too low for all four gases that Kasmani (2008) tried "
        "with a 1 m duct. Methane reached 1.49 barg, against 0.49 by the short form and 1.42 by "
        "the long one."
    )
