"""Every method's answer to one case, side by side. None is picked for the user."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rigdaq.analysis.venting.answer import Answer, Margin, predict, size
from rigdaq.analysis.venting.case import FOIL_KG_M2, Case, MissingInput
from rigdaq.analysis.venting.contradiction import (
    against_tests,
    comparable_tests,
    lost_to_mass,
    with_cover_mass,
)
from rigdaq.analysis.venting.effects import Fireball, Reaction
from rigdaq.analysis.venting.margin import MARGIN_KEY, with_margin
from rigdaq.analysis.venting.measurements import PROVENANCE, Measurement, in_unit, nearest
from rigdaq.analysis.venting.method import Detail, Method
from rigdaq.analysis.venting.methods import all_methods, british
from rigdaq.analysis.venting.quantities import Quantity, Value
from rigdaq.analysis.venting.record import Record, record_of
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Json

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

DISCLAIMER = (
    "This does not replace a design to the current standard, and claims conformity with none. "
    "No method is picked: the smallest vent is the likeliest to be too small."
)


@dataclass(frozen=True, repr=False)
class VentComparison:
    """One of `area_m2` and `pred_barg` was given; each of `methods` has solved for the other."""

    case: Case
    area_m2: float | None
    pred_barg: float | None
    methods: dict[str, Answer]
    left_out: dict[str, str]  # the input that each lacks
    warnings: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        enclosure = f"{self.case.geometry.volume_m3:.4g} m3"
        if self.area_m2 is None:
            return f"Vent area that holds {enclosure} to {self.pred_barg:.4g} barg"
        return f"Reduced pressure in {enclosure} with {self.area_m2:.4g} m2 of vent"

    @property
    def is_dust(self) -> bool:
        return all(answer.method.for_dust for answer in self.methods.values())

    @property
    def simulated(self) -> bool:
        """Whether a constant comes from simulated shots."""
        return any(value.simulated for value in self.constants.values())

    @property
    def fireball(self) -> Fireball:
        return Fireball.of(self.case, dust=self.is_dust)

    def reaction(self, name: str) -> Reaction | None:
        answer = self.methods[name]
        if answer.area_m2 is None or answer.pred_barg is None:
            return None
        return Reaction.of(self.case, answer.area_m2, answer.pred_barg)

    @property
    def constants(self) -> dict[Quantity, Value]:
        """The constants that some answering method takes."""
        methods = [answer.method for answer in self.methods.values()]
        taken = {one for method in methods for one in method.quantities}
        return {key: value for key, value in self.case.values.items() if key in taken}

    @property
    def assumptions(self) -> list[str]:
        """Everything that stands in for an input that was not given."""
        by_source: dict[str, list[str]] = {}
        for quantity, value in self.constants.items():
            if value.assumed:
                shown = f"{quantity.label} {quantity.show(value.number)}"
                by_source.setdefault(value.source, []).append(shown)
        constants = (f"{', '.join(shown)} ({source})." for source, shown in by_source.items())
        own = (one.method.own_default(self.case) for one in self.methods.values())
        return [
            *self.case.assumed.values(),
            *(text[0].upper() + text[1:] for text in constants),
            *dict.fromkeys(filter(None, own)),
        ]

    @property
    def nearest_cases(self) -> list[Measurement]:
        if self.is_dust:
            return []
        return nearest(self.case, area_m2=self.area_m2, pred_barg=self.pred_barg, count=4)

    def record(self, name: str) -> Record:
        return record_of(self.methods[name].method)

    def nearest_to(self, name: str) -> list[Measurement]:
        """The measured explosions most like this method's answer."""
        answer = self.methods[name]
        if answer.method.for_dust:
            return []
        return nearest(self.case, area_m2=answer.area_m2, pred_barg=answer.pred_barg)

    def curves(self, low_m2: float, high_m2: float, points: int) -> dict[str, list[Answer]]:
        """Each method's answers over a span of areas, evenly spaced in their logarithm."""
        areas_m2 = np.geomspace(low_m2, high_m2, points).tolist()
        found = [_judged(self.case, area_m2, None, self.is_dust)[0] for area_m2 in areas_m2]
        return {name: [answers[name] for answers in found] for name in self.methods}

    def curve(self, name: str, low_m2: float, high_m2: float, points: int) -> list[Answer]:
        return self.curves(low_m2, high_m2, points)[name]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw reduced pressure against K, with the methods' curves and the measurements."""
        from rigdaq.report.notebook.vent import plot

        return plot(self, ax)

    def to_frame(self) -> "DataFrame":
        """A row for each method."""
        from rigdaq.report.notebook.vent import to_frame

        return to_frame(self)

    def _repr_html_(self) -> str:
        from rigdaq.report.notebook.vent import to_html

        return to_html(self)

    def __repr__(self) -> str:
        in_range = sum(answer.in_range for answer in self.methods.values())
        warned = "; see .warnings" * bool(self.warnings)
        return f"<{self.title}: {in_range} of {len(self.methods)} methods in range{warned}>"

    def to_json(self) -> Json:
        return {
            "solved_for": "area" if self.area_m2 is None else "pred",
            "methods": {name: self._method_json(name) for name in self.methods},
            "left_out": self.left_out,
            "inputs": self._inputs_json(),
            "assumptions": self.assumptions,
            "warnings": list(self.warnings),
            "nearest_cases": [test.to_json() for test in self.nearest_cases],
            "fireball": self.fireball.to_json(),
            "margin_note": MARGIN_KEY,
            "provenance": PROVENANCE,
            "disclaimer": DISCLAIMER,
        }

    def _method_json(self, name: str) -> Json:
        answer, record, reaction = self.methods[name], self.record(name), self.reaction(name)
        return {
            "area": in_unit(answer.area_m2, "m2"),
            "pred": in_unit(answer.pred_barg, "barg"),
            "kg_used": answer.kg_used,
            "in_range": answer.in_range,
            "with_margin": answer.with_margin and _margin_json(answer.with_margin),
            "no_margin": answer.no_margin,
            "reaction": reaction and reaction.to_json(),
            "notes": list(answer.notes),
            "broken_limits": list(answer.broken_limits),
            "unconfirmed": list(answer.unconfirmed),
            "details": {key: _detail_json(detail) for key, detail in answer.details.items()},
            "citation": answer.method.citation,
            "record": record.to_json(),
            "nearest_cases": [
                test.to_json() | record.on(test).to_json() for test in self.nearest_to(name)
            ],
        }

    def _inputs_json(self) -> Json:
        case, geometry = self.case, self.case.geometry
        mixture = None if case.fuel is None else case.fuel.mixture
        return {
            "volume": in_unit(geometry.volume_m3, "m3"),
            "shape": geometry.shape,
            "ld": geometry.length_over_diameter,
            "surface": in_unit(geometry.surface_m2, "m2"),
            "cross_section": in_unit(geometry.cross_section_m2, "m2"),
            "hydraulic_diameter": in_unit(geometry.hydraulic_diameter_m, "m"),
            "pstat": in_unit(case.pstat_barg, "barg"),
            "vents": len(case.vents),
            "cover_mass": in_unit(case.heaviest_cover_kg_m2, "kg/m2"),
            "hinged": case.hinged,
            "fill_fraction": case.fill_fraction,
            "ignition": case.ignition,
            "duct": in_unit(case.duct_length_m or None, "m"),
            "initial": in_unit(case.initial_bara, "bara"),
            "fuel": case.fuel_name,
            "mixture": None if mixture is None else mixture.to_json(),
            "constants": {
                quantity.name: {
                    "value": value.number,
                    "unit": quantity.unit,
                    "source": value.source,
                    "assumed": value.assumed,
                }
                for quantity, value in self.constants.items()
            },
        }


def _margin_json(margin: Margin) -> Json:
    return {
        "area": in_unit(margin.area_m2, "m2"),
        "pred": in_unit(margin.pred_barg, "barg"),
        "factor": margin.factor,
        "held_percent": margin.held_percent,
    }


def _detail_json(detail: Detail) -> Json | float | str:
    return {"value": detail.value, "unit": detail.unit} if detail.unit else detail.value


def compare(
    case: Case,
    *,
    area_m2: float | None = None,
    pred_barg: float | None = None,
    named: Sequence[Method] = (),
    dust: bool = False,
    margins: bool = True,
    warnings: Sequence[str] = (),
) -> VentComparison:
    """Apply the named methods, each of which must have its inputs; or else all that do."""
    answers, lacking, cautions = _judged(case, area_m2, pred_barg, dust)
    if named:
        for method in named:
            if method.name in lacking:
                raise InputError(f"The method {method.name} needs {lacking[method.name]}.")
        answers, lacking = {method.name: answers[method.name] for method in named}, {}
    elif area_m2 is None:
        for name in [name for name, one in answers.items() if not one.method.sizes_vents]:
            del answers[name]
            lacking[name] = "a vent (--area), as it is not used to size one"
    left_out = {name: f"needs {lack}" for name, lack in sorted(lacking.items())}
    if not named and not any(answer.method.quantities for answer in answers.values()):
        raise InputError(_nothing_to_use(case, left_out))
    if margins:
        answers = {
            name: with_margin(answer, case, solved_for_area=area_m2 is None)
            for name, answer in answers.items()
        }
    return VentComparison(case, area_m2, pred_barg, answers, left_out, (*warnings, *cautions))


def _apply(
    case: Case, area_m2: float | None, pred_barg: float | None, dust: bool
) -> tuple[dict[str, Answer], dict[str, str]]:
    """The answer of each method that has its inputs, and what each of the others lacks."""
    answers, lacking, tests = {}, {}, comparable_tests(case)
    for name, method in all_methods().items():
        try:
            if dust and not method.for_dust:
                raise MissingInput("a gas, not a dust")
            if area_m2 is not None:
                answers[name] = against_tests(predict(method, case, area_m2), case, tests)
            elif pred_barg is not None:
                answers[name] = against_tests(size(method, case, pred_barg), case, tests)
        except MissingInput as missing:
            lacking[name] = str(missing)
    return answers, lacking


def _judged(
    case: Case, area_m2: float | None, pred_barg: float | None, dust: bool
) -> tuple[dict[str, Answer], dict[str, str], list[str]]:
    """As `_apply`, with warnings. A cover's mass must not leave only laxer methods in range."""
    answers, lacking = _apply(case, area_m2, pred_barg, dust)
    standing = {name: one for name, one in answers.items() if one.in_range}
    mass_kg_m2, heavy, massless = case.heaviest_cover_kg_m2, answers, answers
    if mass_kg_m2 is None and not case.is_open:
        # The British formulas then take their heaviest cover, and are judged as if it were typed.
        standing = {name: one for name, one in standing.items() if one.method in british.METHODS}
        if standing:
            typed = with_cover_mass(case, british.HEAVIEST_KG_M2)
            heavy, _ = _apply(typed, area_m2, pred_barg, dust)
    elif mass_kg_m2 is not None and mass_kg_m2 > FOIL_KG_M2:
        massless, _ = _apply(with_cover_mass(case, None), area_m2, pred_barg, dust)
    if (lost := lost_to_mass(heavy, massless)) is None:
        return answers, lacking, []
    light = "With no mass stated" if mass_kg_m2 else "It takes a heavy cover, yet with a foil"
    stricter = (
        f"{light}, {lost.method.name} gives more: {lost.area_m2:.3g} m2 at "
        f"{lost.pred_barg:.3g} barg. A heavier cover needs no less."
    )
    # NFPA 68 alone corrects a light cover's answer for the mass.
    if not ("nfpa68" in heavy and heavy["nfpa68"].in_range):
        answers |= {name: one.breaking(stricter) for name, one in standing.items()}
    return answers, lacking, [] if mass_kg_m2 is None else [stricter]


def _nothing_to_use(case: Case, left_out: dict[str, str]) -> str:
    nearly = [
        f"{name} {lack}"
        for name, lack in left_out.items()
        if any(map(case.was_given, all_methods()[name].quantities)) and "not a dust" not in lack
    ]
    if nearly:
        return f"No method has all of its inputs: {'; '.join(nearly)}."
    return (
        "Say what burns: --fuel, --kg, --su or --from-shot for a gas, "
        "or --kst and --pmax for a dust."
    )
