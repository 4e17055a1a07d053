"""A campaign's results against each thing that was varied, and its traces overlaid."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from rigdaq.analysis.campaign import Campaign
from rigdaq.analysis.campaign.groups import HEADLINE, Group
from rigdaq.analysis.campaign.setups import STRENGTH, VENT_SIZE, Setup, contrast
from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.core.measured import Floats
from rigdaq.core.units import BAR_PA
from rigdaq.report.figures import COLOURS, GREY, MARKERS, Plate, drawing, label, mark_simulated

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CURVES = 14
_MOST_REPEATS_DRAWN = 5
_LEGEND_LETTERS = 100  # across the page


@dataclass(frozen=True)
class _Factor:
    name: str
    field: str
    varies: tuple[str, ...]
    words: str
    unit: str = ""
    scale: float = 1.0

    def place(self, setup: Setup) -> float | None:
        value = getattr(setup, self.field)
        if value is None or (self.field == "fuel_percent" and setup.phi is not None):
            return None
        return _POSITIONS.index(value) if isinstance(value, str) else float(value * self.scale)


_POSITIONS = ("rear", "central")
_FACTORS = (
    _Factor("equivalence-ratio", "phi", STRENGTH, "equivalence ratio"),
    _Factor("concentration", "fuel_percent", STRENGTH, "concentration", " (vol%)"),
    _Factor("dust-concentration", "dust_g_m3", STRENGTH, "concentration", " (g/m³)"),
    _Factor("vent-coefficient", "vent_coefficient", VENT_SIZE, "vent coefficient", " K"),
    _Factor(
        "burst-pressure", "burst_gauge_pa", ("burst_gauge_pa",), "burst pressure", " (mbar)", 0.01
    ),
    _Factor("ignition-position", "ignition", ("ignition",), "ignition position"),
)


def _axis_name(quantity: str, setup: Setup) -> str:
    kg_name = "KGvent" if setup.vented else "KSt" if setup.dust_g_m3 else "KG"
    return {
        "pmax": "Reduced pressure (barg)" if setup.vented else "Pmax (barg)",
        "kg": f"{kg_name} (bar m/s)",
        "flame_speed": "Highest flame speed (m/s)",
    }[quantity]


def numbered(plates: Iterable[Plate]) -> Iterator[Plate]:
    """Give plates of one name a number each after the first."""
    seen: Counter[str] = Counter()
    for plate in plates:
        seen[plate.name] += 1
        yield replace(plate, name=plate.name + f"-{seen[plate.name]}" * (seen[plate.name] > 1))


def trend_plates(campaign: Campaign) -> Iterator[Plate]:
    """A curve joins only groups that differ in nothing else."""
    for factor in _FACTORS:
        families: dict[Setup, list[Group]] = {}
        for group in campaign.groups:
            if factor.place(group.setup) is not None:
                families.setdefault(group.setup.without(*factor.varies), []).append(group)
        figures: dict[tuple[bool, bool], dict[Setup, list[Group]]] = {}
        for setup, groups in families.items():
            if len(groups) > 1 and any(g.results(one) for g in groups for one in HEADLINE):
                figures.setdefault((setup.simulated, setup.vented), {})[setup] = groups
        for curves in figures.values():
            yield _trend_plate(factor, curves)


def _trend_plate(factor: _Factor, curves: dict[Setup, list[Group]]) -> Plate:
    drawn = sorted(curves, key=lambda setup: -len(curves[setup]))[:_MOST_CURVES]
    common, names = contrast(drawn)
    groups = [group for setup in drawn for group in curves[setup]]
    quantities = [one for one in HEADLINE if any(group.results(one) for group in groups)]
    columns, legend_in = _legend_shape(names if len(drawn) > 1 else [])
    with drawing(2.7 + legend_in) as figure:
        panels = figure.subplots(1, len(quantities), squeeze=False, sharex=True)[0]
        for axes, quantity in zip(panels, quantities, strict=True):
            for index, (setup, name) in enumerate(zip(drawn, names, strict=True)):
                text = label(name or "others", _LEGEND_LETTERS) if axes is panels[0] else "_"
                look = {"color": COLOURS[index % 7], "marker": MARKERS[index % 5], "label": text}
                _draw_trend(axes, factor, quantity, curves[setup], look)
            axes.set_xlabel(factor.words.capitalize() + factor.unit)
            axes.set_ylabel(_axis_name(quantity, groups[0].setup))
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        if factor.field == "ignition":
            panels[0].set_xticks((0, 1), _POSITIONS)
            panels[0].set_xlim(-0.5, 1.5)
        if len(drawn) > 1:
            figure.legend(loc="outside lower center", ncols=columns)
    caption = f"Against {factor.words}: {common}. Markers are shots, and lines join their means."
    caption += " A cross is no ignition." * any(one.ignited < len(one.shots) for one in groups)
    caption += " An arrow marks a lower bound." * any(one.lower_bound for one in groups)
    caption += f" Of {len(curves)} curves, {len(drawn)} are drawn." * (len(drawn) < len(curves))
    return _plate(factor.name, figure, caption, drawn[0])


def _legend_shape(names: Sequence[str]) -> tuple[int, float]:
    """Its columns, and its height in inches."""
    columns = max(1, min(5, _LEGEND_LETTERS // (8 + max(map(len, names), default=0))))
    return columns, 0.18 * -(-len(names) // columns)


def _draw_trend(
    axes: "Axes", factor: _Factor, quantity: str, groups: Sequence[Group], look: dict[str, Any]
) -> None:
    placed = sorted(((factor.place(one.setup) or 0.0, one) for one in groups), key=lambda p: p[0])
    values = [(x, [result.value for _, result in one.results(quantity)]) for x, one in placed]
    points = [(x, value) for x, own in values for value in own]
    axes.plot([x for x, _ in points], [y for _, y in points], ls="", mfc="none", **look)
    means = [fmean(own) if own else np.nan for _, own in values]
    axes.plot([x for x, _ in values], means, color=look["color"], lw=1)
    if failed := [x for x, one in placed if one.ignited < len(one.shots)]:
        axes.plot(failed, [0] * len(failed), "x", color=look["color"], ms=6, clip_on=False)
    for x, group in placed:
        for shot, result in group.results(quantity):
            if shot.lower_bound and quantity != "flame_speed":
                axes.plot(x, result.value, marker=10, color=look["color"], ms=8)  # caret, up


def _plate(name: str, figure: "Figure", caption: str, setup: Setup) -> Plate:
    if setup.simulated:
        mark_simulated(figure)
    return Plate(name, figure, caption)


def overlay_plates(campaign: Campaign) -> Iterator[Plate]:
    """One figure for each vessel, with a colour for each group, or each shot that is in none."""
    setups = {shot.name: group.setup for group in campaign.groups for shot in group.shots}
    vessels: dict[Setup, dict[Setup | str, list[CampaignShot]]] = {}
    for shot in campaign.shots:
        if shot.trace is not None:
            own = shot.setup.nominal()
            vessel = Setup(own.simulated, rig=own.rig, volume_m3=own.volume_m3, vented=own.vented)
            bundles = vessels.setdefault(vessel, {})
            bundles.setdefault(setups.get(shot.name, shot.name), []).append(shot)
    order: dict[Setup | str, int] = {group.setup: group.number for group in campaign.groups}
    for vessel, bundles in vessels.items():
        keys = sorted(bundles, key=lambda key: order.get(key, len(order) + 1))
        yield _overlay_plate(vessel, {key: bundles[key] for key in keys})


def _height_pa(shot: CampaignShot) -> float:
    return float(shot.trace[1].max()) if shot.trace else 0.0


def _sample(heights: Sequence[float], most: int) -> list[int]:
    """Evenly spread places in a list, and always that of the highest."""
    if len(heights) <= most:
        return list(range(len(heights)))
    spread = np.linspace(0, len(heights) - 1, most - 1).round().astype(int)
    return sorted({*spread.tolist(), int(np.argmax(heights))})


def _overlay_plate(vessel: Setup, bundles: dict[Setup | str, list[CampaignShot]]) -> Plate:
    from matplotlib import colormaps

    keys = list(bundles)
    keys = [
        keys[i] for i in _sample([max(map(_height_pa, bundles[k])) for k in keys], _MOST_CURVES)
    ]
    grouped = [key for key in keys if isinstance(key, Setup)]
    common, words = contrast(grouped) if grouped else (str(vessel), [])
    names = [name or common for name in words] + [label(k, 40) for k in keys if isinstance(k, str)]
    shots = [shot for own in bundles.values() for shot in own]
    from_ignition = all(shot.analysis.ignition_s is not None for shot in shots)
    colours = COLOURS if len(keys) <= 7 else colormaps["turbo"](np.linspace(0.03, 0.97, len(keys)))
    columns, legend_in = _legend_shape(names)
    spans_ms: list[tuple[float, float]] = []
    with drawing(3.0 + legend_in) as figure:
        axes = figure.subplots()
        for key, name, colour in zip(keys, names, colours, strict=False):
            own = bundles[key]
            for rank, index in enumerate(_sample(list(map(_height_pa, own)), _MOST_REPEATS_DRAWN)):
                times_ms, gauge_bar = _aligned(own[index], from_ignition)
                text = "_" if rank else label(name, _LEGEND_LETTERS)
                axes.plot(times_ms, gauge_bar, color=colour, lw=0.9, label=text)
                lively_ms = times_ms[np.abs(gauge_bar) >= 0.03 * np.abs(gauge_bar).max()]
                spans_ms.append((float(lively_ms[0]), float(lively_ms[-1])))
        first_ms, last_ms = min(0.0, np.min(spans_ms)), np.max(spans_ms)
        margin_ms = 0.08 * (last_ms - first_ms) or 1.0
        axes.set_xlim(first_ms - margin_ms, last_ms + margin_ms)
        axes.axvline(0, color=GREY, lw=0.6)
        zero = "ignition" if from_ignition else "half the peak"
        axes.set(xlabel=f"Time from {zero} (ms)", ylabel="Pressure (barg)")
        figure.legend(loc="outside lower center", ncols=columns)
    caption = f"Smoothed traces: {common if len(grouped) == len(keys) else vessel}."
    if len(spans_ms) < len(shots):
        caption += f" {len(spans_ms)} of {len(shots)} are drawn, the highest among them."
    return _plate("traces", figure, caption, vessel)


def _aligned(shot: CampaignShot, from_ignition: bool) -> tuple[Floats, Floats]:
    times_s, gauge_pa = shot.trace or (np.zeros(1), np.zeros(1))
    zero_s = 0.0 if from_ignition else times_s[np.argmax(gauge_pa >= gauge_pa.max() / 2)]
    return 1e3 * (times_s - zero_s), gauge_pa / BAR_PA
