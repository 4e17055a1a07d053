"""A vent comparison in a notebook."""

from typing import TYPE_CHECKING

from rigdaq.analysis.venting.comparison import DISCLAIMER, VentComparison
from rigdaq.report import vent_tables
from rigdaq.report.notebook import axes_or_new, html
from rigdaq.report.vent_figures import draw_against_k

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def plot(comparison: VentComparison, ax: "Axes | None") -> "Axes":
    axes = axes_or_new(ax)
    draw_against_k(axes, comparison)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="x-small", ncols=2, loc="lower right")
    return axes


def to_frame(comparison: VentComparison) -> "DataFrame":
    import pandas as pd

    rows = {}
    for name, answer in comparison.methods.items():
        margin, reaction = answer.with_margin, comparison.reaction(name)
        rows[name] = {
            "area_m2": answer.area_m2,
            "pred_barg": answer.pred_barg,
            "margin_area_m2": margin and margin.area_m2,
            "margin_pred_barg": margin and margin.pred_barg,
            "margin_factor": margin and margin.factor,
            "held_percent": margin and margin.held_percent,
            "reaction_force_kn": reaction and reaction.force_kn,
        }
    frame = pd.DataFrame.from_dict(rows, orient="index", dtype=float).rename_axis("method")
    answers = comparison.methods.values()
    frame.insert(2, "in_range", [one.in_range for one in answers])
    return frame.assign(broken_limits=[" ".join(one.broken_limits) for one in answers])


def to_html(comparison: VentComparison) -> str:
    table = vent_tables.in_range_table(comparison)
    outside = [name for name, answer in comparison.methods.items() if not answer.in_range]
    remarks = [
        *comparison.warnings,
        table.caption if table.rows else vent_tables.spread(comparison),
        *vent_tables.no_margin_sentences(comparison),
        *([f"Out of range: {', '.join(outside)}."] if outside else []),
        *(f"Assumed: {sentence}" for sentence in comparison.assumptions),
        DISCLAIMER,
    ]
    return html(comparison.title, table, remarks)
