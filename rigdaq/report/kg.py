"""The table of KG variants beside the published values: its text, its figures and its files."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rigdaq.analysis.campaign import Campaign
from rigdaq.analysis.campaign.kg import SMALL_SPHERE_M3, KgRow, KgTable
from rigdaq.analysis.campaign.series import Maximum
from rigdaq.analysis.campaign.setups import Setup, contrast
from rigdaq.analysis.campaign.table import csv_text
from rigdaq.analysis.summary import each_once, volume_text
from rigdaq.core.files import write_new_text
from rigdaq.core.measured import Json
from rigdaq.core.published_kg import CITATION, PUBLISHED_KG
from rigdaq.report.campaign import FIGURES, check_outputs
from rigdaq.report.campaign_figures import MOST_CURVES, legend_shape
from rigdaq.report.campaign_tables import bare
from rigdaq.report.figures import (
    GREY,
    MARKERS,
    Plate,
    drawing,
    label,
    label_log_axis,
    look,
    mark_simulated,
    save_plates,
)
from rigdaq.report.page import write_page
from rigdaq.report.paper import AS_DRAWN, Paper
from rigdaq.report.tables import MISSING, TextTable, table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAGE, TABLE = "kg.html", "kg.csv"
_OF_THE_VESSEL = ("volume_m3", "rig", "ignition")


def row_names(rows: Sequence[KgRow]) -> list[str]:
    """The gas and the vessel, and whatever else sets a row apart."""
    names = []
    for row in rows:
        own = row.setup
        twins = [
            one
            for one in rows
            if (one.setup.fuel, one.setup.volume_m3) == (own.fuel, own.volume_m3)
        ]
        apart = contrast([one.setup for one in twins])[1][twins.index(row)]
        words = own.words()
        state = [words[key] for key in ("diluent", "initial", "temperature", "stir", "delay")]
        parts = [own.fuel or "unknown gas", volume_text(row.volume_m3), *state, *apart.split(", ")]
        names.append(", ".join(dict.fromkeys(filter(None, parts))))
    return names


def result_table(table: KgTable) -> TextTable:
    def cell(row: KgRow, maximum: Maximum | None) -> str:
        is_low = any(flag.code == "lower-bound" for flag in row.flags)
        return MISSING if maximum is None else bare(maximum.result, at_least=is_low)

    def at(row: KgRow) -> str:
        percent = row.percent_at(row.kg)
        return MISSING if percent is None else f"{percent:.4g}"

    rows = (
        (name, f"{row.variant} {cell(row, row.kg)}", at(row), cell(row, row.kg_05),
         cell(row, row.pmax), str(len(row.shots)))
        for name, row in zip(row_names(table.rows), table.rows, strict=True)
    )  # fmt: skip
    headers = ("Gas, vessel", "KG", "vol%", "KG(0.5)", "Pmax", "n")
    caption = (
        "KG is in bar m/s and Pmax in barg. Each is the highest single shot, at its own worst "
        "mixture, of n shots; vol% is that of KG."
    )
    return table_of("", headers, rows, caption, numeric=headers[1:])


def published_table(table: KgTable) -> TextTable:
    def beside(published: float | None, ours: Maximum | None) -> str:
        if published is None:
            return MISSING
        return f"{published:g}" + (f" ({ours.result.value / published - 1:+z.0%})" if ours else "")

    rows, notes = [], []
    for name, row in zip(row_names(table.rows), table.rows, strict=True):
        for one in row.published:
            cells = beside(one.kg, row.kg), beside(one.kg_05, row.kg_05), MISSING
            rows.append((name, one.laboratory, *cells))
            notes += [f"{name}: {one.note}"] * bool(one.note)
        if (pmax := row.published_pmax) is not None:
            rows.append((name, pmax[1], MISSING, MISSING, beside(pmax[0], row.pmax)))
    headers = ("Gas, vessel", "Source", "KG", "KG(0.5)", "Pmax")
    notes += [f"KG is from {CITATION}"] * any(row.published for row in table.rows)
    caption = " ".join(
        ["In brackets, your value less the published one, as a share of it.", *notes]
    )
    return table_of("Published values", headers, rows, caption, numeric=headers[2:])


def remarks(table: KgTable) -> list[str]:
    named = zip(row_names(table.rows), table.rows, strict=True)
    return list(each_once((f"[{name}]", flag.message) for name, row in named for flag in row.flags))


def unused_sentences(table: KgTable) -> list[str]:
    return list(each_once(((name, f"no KG, as {why}.") for name, why in table.unused.items()), 3))


def kg_plates(table: KgTable) -> Iterator[Plate]:
    """The two figures from which Lunn and Pritchard (2003) read KGV(0.5) for another plant."""
    for simulated in (False, True):
        gases: dict[Setup, list[KgRow]] = {}
        for row in table.rows:
            if row.kg_05 is not None and row.setup.simulated == simulated:
                gases.setdefault(row.setup.without(*_OF_THE_VESSEL), []).append(row)
        gases = dict(list(gases.items())[:MOST_CURVES])
        if gases:
            yield _against_volume(gases, simulated)
        if any(row.variant == "KG20" for rows in gases.values() for row in rows):
            yield _against_kg20(gases, simulated)


def _gas_names(gases: dict[Setup, list[KgRow]]) -> list[str]:
    apart = contrast([setup.without("fuel") for setup in gases])[1]
    names = ([setup.fuel or "unknown gas", own] for setup, own in zip(gases, apart, strict=True))
    return [label(", ".join(filter(None, parts)), 60) for parts in names]


def _marked(index: int) -> dict[str, Any]:
    return {"color": look(index)["color"], "marker": MARKERS[index % len(MARKERS)]}


def _kg_05(row: KgRow) -> float:
    return row.kg_05.result.value if row.kg_05 else math.nan


def _against_volume(gases: dict[Setup, list[KgRow]], simulated: bool) -> Plate:
    names = _gas_names(gases)
    with drawing(3.2 + 2 * legend_shape(names)[1]) as figure:
        axes, fuels = figure.subplots(), set()
        for index, (name, (setup, rows)) in enumerate(zip(names, gases.items(), strict=True)):
            style = _marked(index)
            volumes_m3 = [row.volume_m3 for row in rows]
            axes.plot(volumes_m3, list(map(_kg_05, rows)), label=name, ms=6, **style)
            known = [one for one in PUBLISHED_KG if one.fuel == setup.fuel and one.kg_05]
            if known and setup.fuel not in fuels:
                fuels.add(setup.fuel)
                points = [one.volume_m3 for one in known], [one.kg_05 or 0 for one in known]
                axes.plot(*points, ls=":", mfc="none", label=f"{setup.fuel}, published", **style)
        axes.set(xscale="log", xlabel="Volume (m³)", ylabel="KGV(0.5) (bar m/s)")
        label_log_axis(axes.xaxis)
        caption = "KGV(0.5) against the vessel's volume."
        return _finished("kg-05-volume", axes, caption, simulated)


def _against_kg20(gases: dict[Setup, list[KgRow]], simulated: bool) -> Plate:
    names = _gas_names(gases)
    with drawing(3.4 + legend_shape(names)[1]) as figure:
        axes = figure.subplots()
        for index, (name, rows) in enumerate(zip(names, gases.values(), strict=True)):
            small = [row.kg.result.value for row in rows if row.variant == "KG20" and row.kg]
            for rank, row in enumerate(rows if small else ()):
                style = _marked(index)
                style.update(marker=MARKERS[rank % len(MARKERS)], ls="", ms=5)
                text = f"{name}, {volume_text(row.volume_m3)}"
                axes.plot(max(small), _kg_05(row), label=text, **style)
        measured = [one for one in PUBLISHED_KG if one.kg_05]
        kg20 = {one.fuel: one.kg for one in measured if one.volume_m3 == SMALL_SPHERE_M3}
        for index, volume_m3 in enumerate(sorted({one.volume_m3 for one in measured})):
            own = [one for one in measured if one.volume_m3 == volume_m3]
            axes.plot(
                [kg20[one.fuel] for one in own], [one.kg_05 or 0 for one in own],
                color=GREY, ls=look(index)["linestyle"], marker=".", lw=0.9, zorder=1,
                label=f"{volume_text(volume_m3)}, published",
            )  # fmt: skip
        axes.set(xlabel="KG20 (bar m/s)", ylabel="KGV(0.5) (bar m/s)")
        caption = "KGV(0.5) against the same gas's KG20, where that was measured."
        return _finished("kg-05-kg20", axes, caption, simulated)


def _finished(name: str, axes: "Axes", caption: str, simulated: bool) -> Plate:
    figure: Any = axes.figure
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    columns = legend_shape(axes.get_legend_handles_labels()[1])[0]
    figure.legend(loc="outside lower center", ncols=columns)
    if simulated:
        mark_simulated(figure)
    return Plate(name + "-simulated" * simulated, figure, f"{caption} Published: {CITATION}")


def _csv_row(name: str, row: KgRow) -> Json:
    cells: Json = {"fuel": row.setup.fuel, "vessel": name, "volume_m3": row.volume_m3}
    cells["variant"] = row.variant
    for key, unit in (("kg", "bar_m_s"), ("kg_05", "bar_m_s"), ("pmax", "barg")):
        found, alone = row.series.maximum(key), row.automatic(key)
        cells[f"{key}_{unit}"] = found and found.result.value
        cells[f"{key}_uncertainty_{unit}"] = found and found.result.uncertainty
        cells[f"{key}_automatic_{unit}"] = alone and alone.value
        cells[f"{key}_at_percent"] = row.percent_at(found)
        cells[f"{key}_shot"] = found and found.shot
    return cells | {"shots": len(row.shots), "flags": " ".join(flag.code for flag in row.flags)}


def write_kg(
    table: KgTable,
    campaign: Campaign,
    folder: Path,
    figure_format: str | None = None,
    paper: Paper = AS_DRAWN,
) -> Path:
    """Write kg.html and kg.csv, and with a format each figure in the subfolder `figures`."""
    check_outputs(folder, (PAGE, TABLE))
    plates = list(kg_plates(table))
    write_page(
        folder / PAGE,
        "kg.html.j2",
        title="KG variants",
        simulated=[row.setup.simulated for row in table.rows],
        campaign=campaign,
        results=result_table(table),
        published=published_table(table),
        remarks=remarks(table),
        unused=unused_sentences(table),
        figures=plates,
    )
    rows = list(map(_csv_row, row_names(table.rows), table.rows))
    write_new_text(folder / TABLE, csv_text(rows), replaceable=True)
    if figure_format is not None:
        save_plates(plates, folder / FIGURES, figure_format, paper)
    return folder / PAGE
