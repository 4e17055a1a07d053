"""The tidy table: one row for each shot, one column for each quantity, units in the names."""

import csv
import io
from collections.abc import Sequence

from rigdaq.analysis.campaign.groups import Group
from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.analysis.summary import flag_codes, highest_spike, peak_result
from rigdaq.core.measured import Json, Measured
from rigdaq.recording.plain_text import to_cell


def tidy_rows(shots: Sequence[CampaignShot], groups: Sequence[Group]) -> list[Json]:
    group_of = {shot.name: group for group in groups for shot in group.shots}
    return [_row(shot, group_of.get(shot.name)) for shot in shots]


def _row(shot: CampaignShot, group: Group | None) -> Json:
    analysis, peak = shot.analysis, peak_result(shot.analysis)
    conditions, spike = analysis.conditions, highest_spike(analysis)
    results: dict[tuple[str, str], Measured | None] = {
        ("pmax", "barg"): shot.pmax,
        ("dpdt_max", "bar_s"): peak.dpdt_max if peak else None,
        ("kg", "bar_m_s"): shot.kg,
        ("kg_05", "bar_m_s"): getattr(peak, "kg_05", None),
        ("burning_velocity", "m_s"): getattr(peak, "burning_velocity", None),
        ("flame_speed", "m_s"): shot.flame_speed,
        ("spike", "barg"): spike and spike[1],
        ("dynamic_burst", "barg"): analysis.vented.burst_pressure if analysis.vented else None,
    }
    row: Json = {"shot": shot.name, "file": shot.file, "group": group and group.number}
    row |= {"ignited": analysis.ignited, **shot.setup.to_json()}
    made = conditions.mixture_made if conditions.mixture_wanted else None
    row["fuel_percent_made"] = made and made.fuel_percent
    for (name, unit), result in results.items():
        row[f"{name}_{unit}"] = result and float(result.value)
        row[f"{name}_uncertainty_{unit}"] = result and result.uncertainty
    variant = "KGvent" if analysis.vented else getattr(peak, "kg_variant", None) or "KG"
    return row | {
        "kg_variant": shot.kg and variant,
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
