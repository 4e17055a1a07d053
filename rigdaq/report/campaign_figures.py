"""A campaign's results against each thing that was varied."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from rigdaq.analysis.campaign import Campaign
from rigdaq.analysis.campaign.groups import Group
from rigdaq.analysis.campaign.quantities import Quantity, quantities_among
from rigdaq.analysis.campaign.setups import Setup, contrast
from rigdaq.analysis.campaign.trends import POSITIONS, Axis, Trend, duct_pairs, trends_of
from rigdaq.report.figures import GREY, MARKERS, Plate, drawing, label, look, mark_simulated

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_CURVES = 14
LEGEND_LETTERS = 100  # across the page
_MOST_TICK_STEPS = 7  # as many as a panel has room for
_PANELS = 3  # across the page
_CARET_UP = 10


def numbered(plates: Iterable[Plate]) -> Iterator[Plate]:
    """Give plates of one name a number each after the first."""
    seen: Counter[str] = Counter()
    for plate in plates:
        seen[plate.name] += 1
        yield replace(plate, name=plate.name + f"-{seen[plate.name]}" * (seen[plate.name] > 1))


def legend_shape(names: Sequence[str]) -> tuple[int, float]:
    """Its columns, and its height in inches."""
    columns = max(1, min(5, LEGEND_LETTERS // (8 + max(map(len, names), default=0))))
    return columns, 0.18 * -(-len(names) // columns)


def plate_of(name: str, figure: "Figure", caption: str, setup: Setup) -> Plate:
    if setup.simulated:
        mark_simulated(figure)
    return Plate(name, figure, caption)


def trend_plates(campaign: Campaign) -> Iterator[Plate]:
    for trend in trends_of(campaign.groups):
        topics: dict[str, list[Quantity]] = {"peaks": []}
        for quantity in _worth_drawing(trend):
            topics.setdefault(quantity.topic, []).append(quantity)
        for topic, own in topics.items():
            name = trend.axis.name + f"-{topic}" * (topic != "peaks")
            rows = -(-len(own) // _PANELS)
            for row in range(rows):
                part = own[row * len(own) // rows : (row + 1) * len(own) // rows]
                yield _trend_plate(name, trend, part)
    yield from _duct_plates(campaign)


def _worth_drawing(trend: Trend) -> list[Quantity]:
    shots = [shot for group in trend.groups for shot in group.shots]
    has_spike = any(shot.results.get("pmax_with_spike") != shot.pmax for shot in shots)
    return [
        one
        for one in quantities_among(shot.results for shot in shots)
        if one.topic and (has_spike or one.key != "pmax_with_spike")
    ]


def _trend_plate(name: str, trend: Trend, quantities: Sequence[Quantity]) -> Plate:
    drawn, groups = _drawn(trend), trend.groups
    common, names = contrast(drawn)
    columns, legend_in = legend_shape(names if len(drawn) > 1 else [])
    with drawing(2.7 + legend_in) as figure:
        panels = figure.subplots(1, len(quantities), squeeze=False)[0]
        for axes, quantity in zip(panels, quantities, strict=True):
            draw_trend(axes, trend, quantity)
        if len(drawn) > 1:
            entries = panels[0].get_legend_handles_labels()
            figure.legend(*entries, loc="outside lower center", ncols=columns)
    caption = f"Against {trend.axis.words}: {common}. Markers are shots; lines join their means."
    caption += " A cross is no ignition." * any(one.ignited < len(one.shots) for one in groups)
    caption += " An arrow marks a lower bound." * any(one.lower_bound for one in groups)
    is_overruled = any(q.key in s.automatic for q in quantities for g in groups for s in g.shots)
    caption += " A grey plus is the automatic value of a result that picks overrule." * is_overruled
    if len(drawn) < len(trend.curves):
        caption += f" Of {len(trend.curves)} curves, {len(drawn)} are drawn."
    return plate_of(name, figure, caption, drawn[0])


def _drawn(trend: Trend) -> list[Setup]:
    return sorted(trend.curves, key=lambda setup: -len(trend.curves[setup]))[:MOST_CURVES]


def draw_trend(axes: "Axes", trend: Trend, quantity: Quantity) -> None:
    drawn = _drawn(trend)
    common, names = contrast(drawn)
    for index, (setup, name) in enumerate(zip(drawn, names, strict=True)):
        text = label(name or (common if len(drawn) == 1 else "others"), LEGEND_LETTERS)
        _draw_curve(axes, trend.axis, quantity, trend.curves[setup], index, text)
    axes.set_xlabel(label(trend.axis.label, 60))
    axes.set_ylabel(_axis_label(quantity, trend.groups[0].setup))
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    # Ticks that follow the height could grow wider after the layout, and push the label out.
    axes.locator_params(axis="y", nbins=_MOST_TICK_STEPS)
    places = [trend.axis.place(group) for group in trend.groups]
    margin = 0.07 * (max(places) - min(places))
    axes.set_xlim(min(places) - margin, max(places) + margin)
    if trend.axis.name == "ignition-position":
        axes.set_xticks((0, 1), POSITIONS)
        axes.set_xlim(-0.5, 1.5)


def _axis_label(quantity: Quantity, setup: Setup) -> str:
    own = {"kg": "KSt"} if setup.dust_g_m3 else {}
    if setup.vented:
        own = {"pmax": "Reduced pressure", "kg": "KGvent"}
    return f"{own.get(quantity.key, label(quantity.name))} ({quantity.shown_unit})"


def _draw_curve(
    axes: "Axes", axis: Axis, quantity: Quantity, groups: Sequence[Group], index: int, name: str
) -> None:
    def marks(points: Sequence[tuple[float, float]], **style: Any) -> None:
        if points or "label" in style:
            axes.plot([x for x, _ in points], [scale * y for _, y in points], ls="", **style)

    key, scale, colour = quantity.key, quantity.shown_scale, look(index)["color"]
    places = [axis.place(group) for group in groups]
    placed = list(zip(places, groups, strict=True))
    found = [(x, shot, one.value) for x, group in placed for shot, one in group.results(key)]
    marker = MARKERS[index % len(MARKERS)]
    marks([(x, y) for x, _, y in found], color=colour, marker=marker, mfc="none", label=name)
    values = [[one.value for _, one in group.results(key)] for group in groups]
    means = [scale * fmean(own) if own else np.nan for own in values]
    axes.plot(places, means, lw=1, gid=f"{name}, mean", **look(index))
    unlit = [(x, 0.0) for x, group in placed if group.ignited < len(group.shots)]
    marks(unlit, color=colour, marker="x", ms=6, clip_on=False, gid=f"{name}, no ignition")
    low = [(x, y) for x, shot, y in found if shot.lower_bound and quantity.is_from_pressure]
    marks(low, color=colour, marker=_CARET_UP, ms=8, gid=f"{name}, lower bound")
    alone = [(x, one.value) for x, shot, _ in found if (one := shot.automatic.get(key))]
    marks(alone, color=GREY, marker="+", ms=6, gid=f"{name}, automatic")


def _duct_plates(campaign: Campaign) -> Iterator[Plate]:
    for simulated in (False, True):
        pairs = [one for one in duct_pairs(campaign.groups) if one[0].setup.simulated == simulated]
        if not pairs:
            continue
        means = [[fmean(one.value for _, one in g.results("pmax")) for g in pair] for pair in pairs]
        common, names = contrast([ducted.setup for _, ducted in pairs])
        columns, legend_in = legend_shape(names[:MOST_CURVES])
        with drawing(3.0 + legend_in) as figure:
            axes = figure.subplots()
            for index, (name, (plain, ducted)) in enumerate(zip(names, means, strict=True)):
                text = label(name or common, LEGEND_LETTERS) if index < MOST_CURVES else "_"
                marker, colour = MARKERS[index % len(MARKERS)], look(index)["color"]
                axes.plot(plain, ducted, marker, color=colour, label=text, ms=6)
            axes.axline((0, 0), slope=1, color=GREY, lw=0.8)
            axes.set(xlabel="Without a duct (barg)", ylabel="With a duct (barg)")
            axes.set_xlim(0, 1.1 * np.max(means))
            axes.set_ylim(0, 1.1 * np.max(means))
            figure.legend(loc="outside lower center", ncols=columns)
        caption = f"Mean reduced pressure with a duct and without: {common}. The line is equality."
        yield plate_of("duct", figure, caption, pairs[0][0].setup)
