"""The tables of a vent comparison and of the evidence, shared by the terminal and the page."""

from collections.abc import Iterator
from statistics import median

from rigdaq.analysis.venting import Answer, Evidence, Margin, VentComparison
from rigdaq.analysis.venting.effects import EFFECTS_SOURCE, reaction_force_kn
from rigdaq.analysis.venting.fuels import Fuel
from rigdaq.analysis.venting.margin import MARGIN_KEY
from rigdaq.analysis.venting.own_shots import OwnShot
from rigdaq.analysis.venting.record import Score
from rigdaq.report.page import significant
from rigdaq.report.tables import MISSING, TextTable, shown

RATIO_KEY = "A ratio is predicted over measured pressure; under 1 is the unsafe side."
DEVIATION_KEY = "A deviation is of the prediction from the shot; below zero is the unsafe side."
_METHODS_ACROSS = 7
_HELD_KEY = "Held: the tests that it held when set without their laboratory."


def facts(comparison: VentComparison, *, sources: bool = True) -> list[tuple[str, str]]:
    """The case as it was understood."""
    case, geometry = comparison.case, comparison.case.geometry
    pairs = [("Fuel", str(case.fuel))] if case.fuel else []
    pairs += [
        ("Shape", f"{geometry.shape}, L/D {geometry.length_over_diameter:.3g}"),
        ("Surface", f"{geometry.surface_m2:.4g} m2"),
        ("Pstat", "open vent" if case.is_open else f"{case.pstat_barg:.3g} barg"),
        ("Ignition", case.ignition),
    ]
    extras = [
        ("Vents", len(case.vents) > 1 and len(case.vents), ""),
        ("Cover", case.heaviest_cover_kg_m2, " kg/m2" + ", hinged" * case.hinged),
        ("Filled", case.fill_fraction < 1 and 100 * case.fill_fraction, " %"),
        ("Duct", case.duct_length_m, " m"),
        ("Obstacles", case.obstacle_surface_m2, " m2"),
        ("Initial pressure", abs(case.initial_barg) > 0.005 and case.initial_bara, " bara"),
    ]
    pairs += [(name, f"{number:.4g}{unit}") for name, number, unit in extras if number]
    for quantity, value in comparison.constants.items():
        if not value.assumed:
            text = quantity.show(value.number)
            if value.source != "given":
                text = value.source if sources else f"{text} (shots)"
            pairs.append((quantity.label[0].upper() + quantity.label[1:], text))
    return pairs


def solved_value(comparison: VentComparison, answer: Answer | Margin) -> float | None:
    return answer.area_m2 if comparison.area_m2 is None else answer.pred_barg


def _unit(comparison: VentComparison) -> str:
    return "m2" if comparison.area_m2 is None else "barg"


def _solved_header(comparison: VentComparison) -> str:
    return "Area, m2" if comparison.area_m2 is None else "Pred, barg"


def spread(comparison: VentComparison) -> str:
    values = [
        value
        for answer in comparison.methods.values()
        if answer.in_range and (value := solved_value(comparison, answer))
    ]
    if len(values) < 2:
        return "One method is in range." if values else "No method is in range for this case."
    unit = _unit(comparison)
    return (
        f"The {len(values)} methods in range give {significant(min(values))} to "
        f"{significant(max(values))} {unit}, a factor of {max(values) / min(values):.1f} apart."
    )


def _percent(percent: float | None) -> str:
    return MISSING if percent is None else f"{percent:.0f} %"


def in_range_table(comparison: VentComparison) -> TextTable:
    rows = []
    for name, answer in comparison.methods.items():
        if not answer.in_range:
            continue
        score, margin = comparison.record(name).in_range, answer.with_margin
        cells = ("none", MISSING, MISSING)
        if margin is not None:
            enlarged = significant(solved_value(comparison, margin))
            cells = (enlarged, significant(margin.factor), _percent(margin.held_percent))
        value = significant(solved_value(comparison, answer), 4)
        rows.append(
            (name, value, *cells, str(score.cases), _percent(score.weighted_too_low_percent))
        )
    margin_header = f"With margin, {_unit(comparison)}"
    has_margin = any(answer.with_margin for answer in comparison.methods.values())
    return TextTable(
        ("Method", _solved_header(comparison), margin_header, "Factor", "Held", "Tests", "Too low"),
        rows,
        range(1, 7),
        f"{MARGIN_KEY} {_HELD_KEY} " * has_margin
        + "Too low: those whose pressure the bare method underestimated.",
    )


def no_margin_sentences(comparison: VentComparison) -> list[str]:
    reasons = {name: one.no_margin for name, one in comparison.methods.items() if one.no_margin}
    every = len(reasons) == sum(one.in_range for one in comparison.methods.values())
    grouped = by_sentence(reasons)
    if every and len(grouped) == 1:
        return [f"No margin: {grouped[0][1]}."]
    return [f"No margin for {names}: {why}." for names, why in grouped]


def method_warnings(comparison: VentComparison) -> list[str]:
    """Those on answers in range, unless the comparison gives them itself."""
    names: dict[str, list[str]] = {}
    for name, answer in comparison.methods.items():
        for note in answer.remarks if answer.in_range else ():
            if note != (text := note.removeprefix("Warning: ")) and text not in comparison.warnings:
                names.setdefault(text, []).append(name)
    return [f"Warning for {', '.join(own)}: {text}" for text, own in names.items()]


def by_sentence(sentences: dict[str, str]) -> list[tuple[str, str]]:
    """Each sentence once, after the names of the methods that share it."""
    return [
        (", ".join(name for name, own in sentences.items() if own == sentence), sentence)
        for sentence in dict.fromkeys(sentences.values())
    ]


def out_of_range_table(comparison: VentComparison) -> TextTable:
    rows = [
        (
            name,
            significant(solved_value(comparison, answer), 4) if answer.solved else "none",
            " ".join(answer.broken_limits),
        )
        for name, answer in comparison.methods.items()
        if not answer.in_range
    ]
    return TextTable(("Method", _solved_header(comparison), "Why it is out of range"), rows, (1,))


def effects(comparison: VentComparison) -> list[str]:
    fireball = comparison.fireball
    reach = f"The fireball reaches {significant(fireball.length_m)} m from each vent"
    if fireball.metal_dust_length_m is not None:
        reach += f", or {significant(fireball.metal_dust_length_m)} m with a metal dust"
    force_kn = reaction_force_kn(comparison.area_m2 or 1.0, comparison.pred_barg or 1.0)
    each = "m2 of vent" if comparison.area_m2 is None else "bar of Pred"
    return [f"{reach}.", f"The reaction force is {significant(force_kn)} kN for each {each}."]


def reaction_table(comparison: VentComparison) -> TextTable:
    rows = [
        (name, *map(significant, (reaction.force_kn, reaction.duration_s, reaction.impulse_kn_s)))
        for name, answer in comparison.methods.items()
        if answer.in_range and (reaction := comparison.reaction(name))
    ]
    return TextTable(
        ("Method", "Reaction force, kN", "Duration, s", "Impulse, kN s"),
        rows,
        (1, 2, 3),
        "For each answer without its margin. Measured durations lie from 37 % below to 118 % "
        "above the formula's. Failing a dynamic analysis, the enclosure needs a static strength "
        f"of 1.5 times Pred. {EFFECTS_SOURCE}",
    )


def nearest_table(comparison: VentComparison) -> TextTable:
    """Each test's vent is also scaled to the user's volume, so that the two can be compared."""
    geometry = comparison.case.geometry
    rows = []
    for test in comparison.nearest_cases:
        theirs = test.case.geometry
        scaled_m2 = geometry.k_by_volume(1.0) / test.k
        numbers = f"{theirs.volume_m3:g}", f"{test.area_m2:g}", significant(scaled_m2)
        source = test.author + ("*" if test.from_fitted_curve else "")
        rows.append((str(test), *numbers, f"{test.pred_barg:g}", source))
    fitted = any(test.from_fitted_curve for test in comparison.nearest_cases)
    return TextTable(
        ("Test", "V, m3", "Vent, m2", "Scaled, m2", "Pred, barg", "Source"),
        rows,
        (1, 2, 3, 4),
        "Scaled: the same V^(2/3)/Av at your volume."
        + (" *Read from a curve, or may be." if fitted else ""),
    )


def _score_cells(score: Score) -> tuple[str, ...]:
    typical = significant(score.weighted_median_ratio, 2)
    too_low = _percent(score.weighted_too_low_percent)
    return str(score.cases), typical, too_low, significant(score.lowest_ratio, 2)


def evidence_table(evidence: Evidence, *, in_range: bool) -> TextTable:
    scores = {
        name: record.in_range if in_range else record.overall
        for name, record in evidence.records.items()
    }
    return TextTable(
        ("Method", "Tests", "Typical ratio", "Too low", "Lowest ratio"),
        [(name, *_score_cells(score)) for name, score in scores.items()],
        range(1, 5),
        f"{RATIO_KEY} Typical means the median. A whole curve weighs as much as one test.",
    )


def margin_table(evidence: Evidence) -> TextTable:
    rows = [
        (
            name,
            str(len(one.shortfalls)),
            str(one.laboratories),
            f"{one.factor:.2f}",
            _percent(one.held_without_percent),
            _percent(one.held_percent),
        )
        for name in evidence.records
        if (one := evidence.calibration(name))
    ]
    return TextTable(
        ("Method", "Tests", "Laboratories", "Factor", "Held without", "Held"),
        rows,
        range(1, 6),
        f"{MARGIN_KEY} {_HELD_KEY} A test counts if its vent or its pressure is in range.",
    )


def _deviation(percent: float | None) -> str:
    return MISSING if percent is None else f"{percent:+z.0f} %"


def _mixture(fuel: Fuel) -> str:
    return fuel.name if fuel.mixture is None else f"{fuel.mixture.fuel_percent:.3g} % {fuel.name}"


def shots_table(evidence: Evidence) -> TextTable:
    rows = [
        (
            shot.name + " (simulated)" * shot.simulated,
            significant(shot.k),
            shown(shot.pred, at_least=shot.lower_bound),
            _mixture(shot.fuel),
        )
        for shot in evidence.shots
    ]
    return TextTable(("Shot", "K", "Pred", "Mixture"), rows, (1, 2))


def _answering(evidence: Evidence) -> list[str]:
    return [
        name
        for name in evidence.records
        if any(shot.deviation_percent(name) is not None for shot in evidence.shots)
    ]


def deviation_summary(evidence: Evidence) -> TextTable:
    rows = []
    for name in _answering(evidence):
        found = [
            (percent, shot.predictions.methods[name].in_range)
            for shot in evidence.shots
            if (percent := shot.deviation_percent(name)) is not None
        ]
        percents = [percent for percent, _ in found]
        counts = len(found), sum(inside for _, inside in found), sum(one < 0 for one in percents)
        rows.append((name, *map(str, counts), *map(_deviation, (median(percents), min(percents)))))
    headers = ("Method", "Shots", "In range", "Too low", "Median", "Lowest")
    return TextTable(headers, rows, range(1, 6), DEVIATION_KEY)


def deviation_tables(evidence: Evidence) -> Iterator[TextTable]:
    """A row for each shot, with as many methods in each table as a page can hold."""

    def cell(shot: OwnShot, name: str) -> str:
        text = _deviation(shot.deviation_percent(name)).removesuffix(" %")
        return text if text == MISSING or shot.predictions.methods[name].in_range else f"({text})"

    answering = _answering(evidence)
    for start in range(0, len(answering), _METHODS_ACROSS):
        names = answering[start : start + _METHODS_ACROSS]
        rows = [(shot.name, *(cell(shot, name) for name in names)) for shot in evidence.shots]
        caption = "In per cent, and in brackets where the method is out of range."
        yield TextTable(("Shot", *names), rows, range(1, len(names) + 1), caption)


def shot_remarks(evidence: Evidence) -> list[str]:
    assumed = {one.name: ", ".join(one.assumptions) for one in evidence.shots if one.assumptions}
    return [
        *(f"Assumed for {names}: {words}." for names, words in by_sentence(assumed)),
        *(f"Left out, as {why}: {names}." for names, why in by_sentence(evidence.unused_shots)),
    ]


def unscored_sentences(evidence: Evidence) -> list[str]:
    return [
        f"{name}: " + "; ".join(f"{count} ({why})" for why, count in record.unscored.items()) + "."
        for name, record in evidence.records.items()
        if record.unscored
    ]
