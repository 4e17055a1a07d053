"""A campaign in a notebook."""

from dataclasses import replace
from typing import TYPE_CHECKING

from rigdaq.analysis.campaign import Campaign
from rigdaq.analysis.campaign.quantities import quantities_among
from rigdaq.analysis.campaign.trends import trends_of
from rigdaq.core.errors import InputError
from rigdaq.report import campaign_tables
from rigdaq.report.campaign_figures import draw_trend
from rigdaq.report.campaign_overlays import draw_traces, overlays_of
from rigdaq.report.notebook import as_text, axes_or_new, html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 40


def plot(campaign: Campaign, ax: "Axes | None", quantity: str, against: str | None) -> "Axes":
    trends = list(trends_of(campaign.groups))
    known = {one.key: one for one in quantities_among(shot.results for shot in campaign.shots)}
    chosen = next((one for one in trends if against in (None, one.axis.name)), None)
    if chosen is None and against is not None:
        varied = list(dict.fromkeys(one.axis.name for one in trends))
        raise InputError(f"{against!r} was not varied. Choose among {varied}.")
    if not isinstance(quantity, str) or (chosen is not None and quantity not in known):
        raise InputError(f"No shot has a result {quantity!r}. Choose among {list(known)}.")
    if chosen is not None:
        draw_trend(axes := axes_or_new(ax), chosen, known[quantity])
    elif overlays := overlays_of(campaign, lambda shot: shot.trace):
        chosen_shots = max(overlays, key=lambda one: len(one.shots))
        draw_traces(axes := axes_or_new(ax), chosen_shots)
    else:
        raise InputError("No shot ignited, so there is nothing to plot.")
    handles, names = axes.get_legend_handles_labels()
    axes.legend(handles, map(as_text, names), fontsize="small")
    return axes


def as_html(campaign: Campaign) -> str:
    table = (campaign_tables.group_table if campaign.groups else campaign_tables.shot_table)(
        campaign
    )
    more = len(table.rows) - _MOST_ROWS
    remarks = [
        *[f"{more} more rows are in to_frame()."] * (more > 0),
        *filter(None, [table.caption]),
        *campaign.warnings,
        *(f"Failed: {file}: {error}" for file, error in list(campaign.failed.items())[:10]),
    ]
    shown = replace(table, rows=table.rows[:_MOST_ROWS])
    return html(campaign_tables.overview(campaign), shown, remarks)
