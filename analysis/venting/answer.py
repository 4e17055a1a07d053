"""One method applied to one case, with every limit that the answer breaks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from rigdaq.analysis.venting.case import FOIL_KG_M2, Case, MissingInput
from rigdaq.analysis.venting.fuels import full_strength_constants
from rigdaq.analysis.venting.method import (
    Broken,
    Detail,
    Finding,
    Method,
    NoAnswer,
    Note,
    Unconfirmed,
    above,
    within,
)
from rigdaq.analysis.venting.methods.nfpa68 import negligible_cover_kg_m2
from rigdaq.analysis.venting.quantities import KG, PMAX, SU, Quantity
from rigdaq.analysis.venting.roots import last_crossing, pred_for_area
from rigdaq.core.enclosure import circle_area_m2

_AREAS_PER_SURFACE = (1e-9, 1e5)  # where an area is searched for
_LARGEST_M3 = 1000.0  # no source that states a limit allows more
_HIGHEST_RISE_RATIO = 10.0  # over the initial pressure, for common gases in a closed vessel
_COMPACT_ASPECT = 2.0  # up to here no method corrects for the length
_UNLIKE = 1.5  # more than the ways of taking a diameter differ

WEAKER_MIXTURE = (
    "A lean, rich or diluted mixture gives a smaller vent, but not always a milder explosion. "
    "Leave out the strength unless no other can occur."
)


@dataclass(frozen=True)
class Margin:
    """An answer enlarged until it holds 19 in 20 of the measured explosions."""

    area_m2: float
    pred_barg: float
    factor: float  # on the area
    held_percent: float  # of the explosions of a laboratory that had no part in setting it


@dataclass(frozen=True, repr=False)
class Answer:
    """The quantity that was solved for is None where the method gives none."""

    method: Method
    area_m2: float | None
    pred_barg: float | None
    broken_limits: tuple[str, ...]
    unconfirmed: tuple[str, ...]
    remarks: tuple[str, ...]
    details: dict[str, Detail]
    with_margin: Margin | None = None
    no_margin: str | None = None  # why an answer in range has none

    def __repr__(self) -> str:
        solved = f"{self.area_m2:.4g} m2, {self.pred_barg:.4g} barg" if self.solved else "no answer"
        return f"<{self.method.name}: {solved}, {'in' if self.in_range else 'out of'} range>"

    def breaking(self, limit: str) -> "Answer":
        return replace(self, broken_limits=(*self.broken_limits, limit))

    @property
    def in_range(self) -> bool:
        return not self.broken_limits

    @property
    def solved(self) -> bool:
        return self.area_m2 is not None and self.pred_barg is not None

    @property
    def kg_used(self) -> float | None:
        return float(self.details["kg_used"].value) if "kg_used" in self.details else None

    @property
    def notes(self) -> tuple[str, ...]:
        unconfirmed = (f"Unconfirmed: {sentence}" for sentence in self.unconfirmed)
        return (*self.broken_limits, *unconfirmed, *self.remarks)


def predict(method: Method, case: Case, area_m2: float) -> Answer:
    """The pressure for a vent area. Raises MissingInput."""
    _require_inputs(method, case)
    try:
        pred_barg = _pred_barg(method, case, area_m2)
    except NoAnswer as reason:
        return _judge(method, case, area_m2, math.nan, Broken(reason))
    if not 0 < pred_barg < math.inf:
        no_root = Broken("No root: no pressure satisfies its equation for this vent.")
        return _judge(method, case, area_m2, math.nan, no_root)
    return _judge(method, case, area_m2, pred_barg)


def size(method: Method, case: Case, pred_barg: float) -> Answer:
    """The vent area for a pressure. Raises MissingInput."""
    _require_inputs(method, case)
    try:
        area_m2 = needed_area_m2(method, case, pred_barg)
    except NoAnswer as reason:
        return _judge(method, case, math.nan, pred_barg, Broken(reason))
    if not 0 < area_m2 < math.inf:
        reach = "never reaches" if area_m2 == 0 else "stays above"
        no_root = Broken(f"No root: whatever the vent, its pressure {reach} {pred_barg:.3g} barg.")
        return _judge(method, case, math.nan, pred_barg, no_root)
    return _judge(method, case, area_m2, pred_barg, *_jump(method, case, area_m2, pred_barg))


def _require_inputs(method: Method, case: Case) -> None:
    missing = [quantity for quantity in method.inputs if quantity not in case.values]
    if missing:
        wanted = " and ".join(f"{quantity.label} ({quantity.option})" for quantity in missing)
        from_fuel = case.fuel is None and not method.for_dust
        raise MissingInput(wanted + (", or --fuel" if from_fuel else ""))


def _pred_barg(method: Method, case: Case, area_m2: float) -> float:
    if method.pred_barg is not None:
        return method.pred_barg(case, area_m2)
    assert method.area_m2 is not None
    return pred_for_area(partial(method.area_m2, case), area_m2)


def needed_area_m2(method: Method, case: Case, pred_barg: float) -> float:
    """The bare number, unjudged: zero or infinite where there is no root."""
    if method.area_m2 is not None:
        return method.area_m2(case, pred_barg)
    low_m2, high_m2 = (ratio * case.geometry.surface_m2 for ratio in _AREAS_PER_SURFACE)
    return last_crossing(partial(_pred_barg, method, case), pred_barg, low_m2, high_m2)


def _jump(method: Method, case: Case, area_m2: float, pred_barg: float) -> Iterator[Note]:
    try:
        back_barg = _pred_barg(method, case, area_m2)
    except NoAnswer:
        return
    if not math.isclose(back_barg, pred_barg, rel_tol=0.005):
        yield Note(f"Its curve jumps here: for this area it gives {back_barg:.3g} barg.")


def _judge(method: Method, case: Case, area_m2: float, pred_barg: float, *first: Finding) -> Answer:
    findings = [
        *first,
        *_impossible(method, case, area_m2, pred_barg),
        *method.review(case, area_m2, pred_barg),
        *_not_covered(method, case),
        *_cover_too_heavy(method, case, area_m2, pred_barg),
        *_input_cautions(method, case),
    ]

    def sentences(kind: type[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(str(one) for one in findings if isinstance(one, kind)))

    details = {
        one.name: one
        for one in findings
        if isinstance(one, Detail) and (isinstance(one.value, str) or math.isfinite(one.value))
    }
    return Answer(
        method,
        None if math.isnan(area_m2) else area_m2,
        None if math.isnan(pred_barg) else pred_barg,
        sentences(Broken),
        sentences(Unconfirmed),
        sentences(Note),
        details,
    )


def _impossible(method: Method, case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    if PMAX in case.values and pred_barg > case[PMAX]:
        yield Broken(
            f"Pred {pred_barg:.4g} barg is above the closed-vessel maximum of {case[PMAX]:.3g} "
            "barg, so it has no physical meaning."
        )
    elif PMAX not in case.values and pred_barg > _HIGHEST_RISE_RATIO * case.initial_bara:
        yield Broken(f"Pred {pred_barg:.4g} barg is above any usual closed-vessel maximum.")
    if above(case.pstat_barg, pred_barg):
        yield Broken(
            f"Pred {pred_barg:.3g} barg is below Pstat: the pressure must reach "
            f"{case.pstat_barg:.3g} barg to open the cover (--pstat)."
        )
    if area_m2 > case.geometry.surface_m2:
        yield Broken("The vent is larger than the enclosure's whole surface.")
    elif method.covers_ducts and case.duct_length_m and case.duct_diameter_m:
        duct_m2 = len(case.vents) * circle_area_m2(case.duct_diameter_m)
        if duct_m2 < 0.95 * area_m2:
            yield Broken(f"The duct's section, {duct_m2:.3g} m2, is smaller than the vent.")


def _not_covered(method: Method, case: Case) -> Iterator[Broken]:
    geometry = case.geometry
    if method.longest_aspect is not None:
        label = "L/D" if geometry.length_over_diameter >= 1 else "Diameter over length"
        yield from within(label, geometry.aspect, high=method.longest_aspect)
    if geometry.implied_aspect > max(_COMPACT_ASPECT, _UNLIKE * geometry.aspect):
        yield Broken(
            f"So small a section makes L/D about {geometry.implied_aspect:.2g}, not "
            f"{geometry.length_over_diameter:.3g}. Give it with --ld."
        )
    yield from within("The volume", geometry.volume_m3, high=_LARGEST_M3, unit="m3")
    if case.duct_length_m and not method.covers_ducts:
        yield Broken("It ignores the duct, which can raise the pressure several times.")
    if case.obstacle_surface_m2 and not method.covers_obstacles:
        yield Broken("It ignores the obstacles, which speed the flame up.")
    yield from within(
        "The initial pressure", case.initial_barg, high=method.highest_initial_barg, unit="barg"
    )


def _cover_too_heavy(
    method: Method, case: Case, area_m2: float, pred_barg: float
) -> Iterator[Finding]:
    mass_kg_m2 = case.heaviest_cover_kg_m2 or 0.0
    if method.covers_heavy_covers or mass_kg_m2 <= FOIL_KG_M2:
        return
    most_kg_m2 = FOIL_KG_M2
    if not method.for_dust and not math.isnan(area_m2 + pred_barg):
        most_kg_m2 = negligible_cover_kg_m2(case, area_m2, pred_barg)
    if mass_kg_m2 > most_kg_m2:
        yield Broken(f"It ignores the cover's inertia, which counts above {most_kg_m2:.3g} kg/m2.")
    else:
        yield Note(f"It ignores the cover's inertia, as NFPA 68 does up to {most_kg_m2:.3g} kg/m2.")


def _input_cautions(method: Method, case: Case) -> Iterator[Finding]:
    yield from _objections(method, case)
    for quantity in method.quantities:
        if quantity in case.values:
            yield from map(Note, case.values[quantity].cautions)
    if ignores_strength(method, case):
        yield Note("Its constants are for a mixture near stoichiometric, not for this strength.")
    elif SU in method.inputs and is_weakened(case, SU):
        yield Note(f"Warning: {WEAKER_MIXTURE}")
    if case.fill_fraction < 1 and not method.covers_partial_fills:
        yield Note("It takes the enclosure as full, whatever --fill-fraction says.")


def _objections(method: Method, case: Case) -> Iterator[Broken]:
    """A method that takes neither KG nor Su, but knows the fuel by name, rests on both."""
    taken = [one for one in (KG, SU) if one in method.quantities] or [KG, SU]
    for quantity in taken:
        if quantity in case.values and case.values[quantity].objection:
            yield Broken(case.values[quantity].objection)
        if case.fuel is not None and case.fuel.burns_in_cells and is_weakened(case, quantity):
            yield Broken(
                "This mixture's flame breaks into cells, and outruns its burning velocity. Rich "
                "propane and lean hydrogen reached 1.62 and 2.7 barg where such methods gave "
                "0.2 to 0.7 (Kasmani 2008)."
            )


def is_weakened(case: Case, quantity: Quantity) -> bool:
    """Whether a stated strength has taken KG or Su below that of the fuel's worst mixture."""
    if case.fuel is None or case.fuel.mixture is None or quantity not in case.values:
        return False
    if case.fuel.full_strength and case.was_given(quantity):
        return False
    strongest = full_strength_constants(case.fuel.name).get(quantity)
    return strongest is None or above(strongest.number, case[quantity])


def ignores_strength(method: Method, case: Case) -> bool:
    """Whether a lean, rich or diluted mixture is being treated as one at full strength."""
    if case.fuel is None or case.fuel.full_strength or SU in method.inputs:
        return False
    return not (KG in method.quantities and case.was_given(KG))
