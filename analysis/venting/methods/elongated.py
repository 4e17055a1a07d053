"""Bounds for long vessels, in mbar, with K = cross-section / the area of the nearest vent."""

from collections.abc import Iterator
from functools import partial

from rigdaq.analysis.venting.case import Case, MissingInput
from rigdaq.analysis.venting.method import (
    Broken,
    Detail,
    Finding,
    Method,
    Note,
    Unconfirmed,
    above,
    within,
)
from rigdaq.analysis.venting.quantities import Quantity
from rigdaq.core.units import parse_quantity

VENT_DISTANCE = Quantity(
    "vent_distance",
    "distance from igniter to vent",
    "m",
    (1e-3, 1e4),
    "The greatest from any spark to its nearest vent, as in 2m; for elongated.",
    parse=partial(parse_quantity, dimension="length"),
)

_SLOPE_MBAR = {"methane": 70.0, "propane": 85.0}
# The source gives no range. These are the highest that any other method here takes.
_HIGHEST_K, _HIGHEST_BARG = 10.0, 2.0


def _distance_diameters(case: Case) -> float:
    geometry = case.geometry
    if VENT_DISTANCE in case.values:
        return case[VENT_DISTANCE] / geometry.hydraulic_diameter_m
    return geometry.length_over_diameter / (1 if case.ignition == "rear" else 2)


def _k(case: Case, area_m2: float) -> float:
    """The spark may lie nearest to the smallest vent."""
    return case.geometry.k_by_section(area_m2 * min(vent.share for vent in case.vents))


def _pred_barg(case: Case, area_m2: float) -> float:
    if case.fuel_name is None:
        raise MissingInput("the fuel (--fuel methane or propane)")
    reach = _distance_diameters(case) * _k(case, area_m2)
    if len(case.vents) > 1:
        return (15 * reach + 150) / 1000
    return case.pstat_barg + _SLOPE_MBAR.get(case.fuel_name, _SLOPE_MBAR["propane"]) * reach / 1000


def _review(case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    yield Detail("d", _distance_diameters(case))
    yield Detail("k", _k(case, area_m2))
    yield from within("L/D", case.geometry.length_over_diameter, 3, 12)
    yield from within("K", _k(case, area_m2), 1, _HIGHEST_K)
    yield from within("Pred", pred_barg, high=_HIGHEST_BARG, unit="barg")
    # However the vents are placed, some point lies this far from all of them.
    least = case.geometry.length_over_diameter / (2 * len(case.vents))
    if above(least, _distance_diameters(case)):
        yield Broken(
            f"A spark can lie {least * case.geometry.hydraulic_diameter_m:.3g} m or more from "
            "the nearest vent. Give the greatest such distance (--vent-distance)."
        )
    if len(case.vents) > 1:
        yield Note("The vents must be evenly spread, with one at or near each end.")
    if case.fuel_name not in _SLOPE_MBAR:
        yield Broken(f"Its data are for methane and propane, not {case.fuel_name}.")
    if VENT_DISTANCE not in case.values:
        yield Note("The vent is taken to lie in the far end (--vent-distance).")
    yield Unconfirmed("The source states no unit; mbar is inferred.")
    yield Note("A few tests with an end vent or strong oscillation exceeded it.")


METHODS = [
    Method(
        name="elongated",
        citation="Lunn and Pritchard (2003); Tite et al. (1991) for several vents",
        equation="Pmax = Pv + 85 d K (propane) or Pv + 70 d K (methane); "
        "15 d K + 150 with several vents, d and K being those of the nearest; in mbar",
        optional_inputs=(VENT_DISTANCE,),
        pred_barg=_pred_barg,
        review=_review,
    )
]
