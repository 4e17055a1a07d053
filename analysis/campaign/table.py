"""The tidy table: one row for each shot, one column for each quantity, units in the names."""

import csv
import io
import re
from collections.abc import Sequence

from rigdaq.analysis.campaign.groups import Group
from rigdaq.analysis.campaign.quantities import QUANTITIES, Quantity, quantities_among
from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.analysis.summary import flag_codes, peak_result
from rigdaq.core.measured import Json
from rigdaq.recording.plain_text import to_cell


def tidy_rows(shots: Sequence[CampaignShot], groups: Sequence[Group]) -> list[Json]:
    group_of = {shot.name: group for group in groups for shot in group.shots}
    quantities = quantities_among([QUANTITIES, *(shot.results for shot in shots)])
    overruled = quantities_among(shot.automatic for shot in shots)
    return [
        _row(shot, group_of.get(shot.name), quantities) | _automatic(shot, overruled)
        for shot in shots
    ]


def _column(quantity: Quantity, kind: str = "") -> str:
    return "_".join(filter(None, [quantity.key, kind, *re.split("[ /]", quantity.unit)]))


def _automatic(shot: CampaignShot, quantities: Sequence[Quantity]) -> Json:
    results = {one: shot.automatic.get(one.key, shot.results.get(one.key)) for one in quantities}
    return {_column(one, "automatic"): result and result.value for one, result in results.items()}


def _row(shot: CampaignShot, group: Group | None, quantities: Sequence[Quantity]) -> Json:
    analysis, peak = shot.analysis, peak_result(shot.analysis)
    conditions = analysis.conditions
    row: Json = {"shot": shot.name, "file": shot.file, "group": group and group.number}
    row |= {"ignited": analysis.ignited, **shot.setup.to_json()}
    made = conditions.mixture_made if conditions.mixture_wanted else None
    row["fuel_percent_made"] = made and made.fuel_percent
    for quantity in quantities:
        result = shot.results.get(quantity.key)
        row[_column(quantity)] = result and float(result.value)
        row[_column(quantity, "uncertainty")] = result and result.uncertainty
    return row | {
        "kg_variant": shot.kg and shot.kg_variant,
        "lower_bound": shot.lower_bound,
        "pmax_deviation_percent": group and group.deviations_percent.get(shot.name),
        "transducer": next((name for name, one in analysis.pressure.items() if one is peak), None),
        "flags": " ".join(flag_codes(analysis)),
        "group_flags": group and " ".join(flag.code for flag in group.flags),
        "not_counted": shot.not_counted,
        "operator": conditions.operator,
        "started_utc": conditions.started_utc and conditions.started_utc.isoformat(),
        "note": shot.note,
        "sha256": shot.sha256,
        "overruled": "; ".join(analysis.overruled),
    }


def csv_text(rows: Sequence[Json]) -> str:
    """With a byte-order mark, without which Excel takes UTF-8 for the local code page."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    writer.writerows(map(_cell, row.values()) for row in rows)
    return f"\ufeff{text.getvalue()}"


def _cell(value: object) -> object:
    if isinstance(value, str):
        return to_cell(value)
    return f"{value:.8g}" if isinstance(value, float) else value
