"""A campaign's tables, shared by the terminal and the page."""

import re
from collections.abc import Iterator, Sequence

from rigdaq.analysis.campaign import Campaign
from rigdaq.analysis.campaign.groups import HEADLINE, Group
from rigdaq.analysis.campaign.quantities import QUANTITIES, Quantity, quantities_among
from rigdaq.analysis.campaign.series import Limit, Series
from rigdaq.analysis.campaign.setups import contrast
from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.analysis.summary import each_once, flag_codes, highest_spike, named_flags
from rigdaq.core.measured import Measured
from rigdaq.report.shot_tables import VERDICTS
from rigdaq.report.tables import MISSING, Facts, TextTable, in_ms, known, shown, table_of

_HEADINGS = ("Pmax, barg", "KG, bar m/s", "Flame speed, m/s")
_VENTED_KEY = "For a vented shot, Pmax is the reduced pressure and KG is KGvent."
_DETAILS = {"Pressures and rates": "bar", "Speeds": "m/s", "Times from ignition": "s"}  # by unit


def bare(result: Measured | None, *, at_least: bool = False) -> str:
    """For a column whose heading has the unit."""
    return shown(result, at_least=at_least).removesuffix(f" {result.unit}" if result else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def overview(campaign: Campaign) -> str:
    is_simulated = all(shot.setup.simulated for shot in campaign.shots)
    parts = [
        counted(len(campaign.shots), "simulated shot" if is_simulated else "shot"),
        f"{sum(shot.ignited for shot in campaign.shots)} ignited",
        counted(len(campaign.groups), "group") + " of repeats",
        f"{len(campaign.series)} series",
        counted(len(campaign.failed), "file") + " failed",
    ]
    return ", ".join(parts) + (
        f". Conditions from {campaign.sheet.name}." if campaign.sheet else "."
    )


def _key(campaign: Campaign) -> str:
    return _VENTED_KEY * any(shot.setup.vented for shot in campaign.shots)


def series_facts(series: Series) -> Facts:
    def highest(quantity: str) -> str:
        found = series.maximum(quantity)
        if found is None:
            return MISSING
        value = shown(found.result, at_least=series.lower_bound)
        return f"{value} at {found.concentration:.4g} {series.unit}"

    def between(limit: Limit | None) -> str | None:
        if limit is None:
            return None
        low, high = sorted((limit.no_ignition, limit.ignition))
        return f"between {low:.4g} and {high:.4g} {series.unit}"

    tried, is_vented = series.concentrations, series.setup.vented
    kg_name = "KGvent" if is_vented else "KSt" if series.unit == "g/m3" else "KG"
    return known(
        [
            ("Reduced pressure" if is_vented else "Pmax", highest("pmax")),
            (kg_name, highest("kg")),
            ("Tried", f"{len(tried)} mixtures, {tried[0]:.4g} to {tried[-1]:.4g} {series.unit}"),
            ("Lower flammability limit", between(series.limit("lower"))),
            ("Upper flammability limit", between(series.limit("upper"))),
        ]
    )


def varied_series(campaign: Campaign) -> list[Series]:
    return [series for series in campaign.series if len(series.groups) > 1]


def group_table(campaign: Campaign) -> TextTable:
    if not campaign.groups:
        return TextTable((), [])
    common, own = contrast([group.setup for group in campaign.groups])
    rows = (
        (
            str(group.number),
            words,
            f"{group.ignited} of {len(group.shots)}",
            *(_mean(group, QUANTITIES[one]) for one in HEADLINE),
            ", ".join(flag.code for flag in group.flags),
        )
        for group, words in zip(campaign.groups, own, strict=True)
    )
    caption = f"All: {common}. " * bool(common) + f"Means, with 95 % intervals. {_key(campaign)}"
    return table_of(
        "",
        ("Group", "Conditions", "Ignited", *_HEADINGS, "Flags"),
        rows,
        caption,
        numeric=_HEADINGS,
    )


def group_warnings(campaign: Campaign) -> Iterator[str]:
    flags = [(str(one.number), flag.message) for one in campaign.groups for flag in one.flags]
    for series in campaign.series:
        if len(series.groups) == 1:
            flags += [(str(series.groups[0].number), flag.message) for flag in series.flags]
    return (f"Group {sentence}" for sentence in each_once(flags))


def detail_tables(campaign: Campaign) -> Iterator[TextTable]:
    """The means of all that the table of groups has no room for."""
    found = _grouped_quantities(campaign)
    has_spike = QUANTITIES["spike"] in found
    found = [one for one in found if has_spike or one.key != "pmax_with_spike"]
    for title, unit in _DETAILS.items():
        yield _mean_table(campaign, title, [one for one in found if one.unit.startswith(unit)])


def mean_speed_table(campaign: Campaign) -> TextTable:
    speeds = [one for one in _grouped_quantities(campaign) if one.topic == "flame-speeds"]
    return _mean_table(campaign, "Flame speeds", speeds, with_conditions=False)


def _grouped_quantities(campaign: Campaign) -> list[Quantity]:
    found = quantities_among(shot.results for group in campaign.groups for shot in group.shots)
    return [one for one in found if one.key not in HEADLINE]


def _mean_table(
    campaign: Campaign, title: str, quantities: Sequence[Quantity], *, with_conditions: bool = True
) -> TextTable:
    own = contrast([group.setup for group in campaign.groups])[1] if quantities else []
    headings = [f"{one.name}, {one.shown_unit}" for one in quantities]
    rows = (
        (str(group.number), words * with_conditions, *(_mean(group, one) for one in quantities))
        for group, words in zip(campaign.groups, own, strict=False)
        if any(group.results(one.key) for one in quantities)
    )
    return table_of(title, ("Group", "Conditions", *headings), rows, numeric=headings)


def _mean(group: Group, quantity: Quantity) -> str:
    mean = group.mean(quantity.key)
    if quantity.unit == "s":
        return in_ms(mean).removesuffix(" ms")
    return bare(mean, at_least=group.lower_bound and quantity.is_from_pressure)


def overruled_table(campaign: Campaign) -> TextTable:
    shots = [shot for shot in campaign.shots if shot.analysis.overruled]
    names = {one.key: one.name for one in quantities_among(shot.automatic for shot in shots)}

    def changes(shot: CampaignShot) -> Iterator[str]:
        for key, alone in shot.automatic.items():
            if (used := shown(shot.results.get(key))) != shown(alone):
                yield f"{names[key]} {used} (automatic: {shown(alone)})"

    rows = (
        (shot.name, "; ".join(shot.analysis.overruled), "; ".join(changes(shot))) for shot in shots
    )
    return table_of("Overruled by picks", ("Shot", "Choice", "Results that it changes"), rows)


def shot_table(campaign: Campaign) -> TextTable:
    numbers = {shot.name: group.number for group in campaign.groups for shot in group.shots}
    is_mixed = len({shot.setup.simulated for shot in campaign.shots}) > 1
    rows = (
        (
            shot.name + " (simulated)" * (is_mixed and shot.setup.simulated),
            str(numbers.get(shot.name, MISSING)),
            bare(shot.pmax, at_least=shot.lower_bound) if shot.pmax else _verdict(shot),
            bare(shot.kg, at_least=shot.lower_bound),
            bare(shot.flame_speed),
            bare(spike[1]) if (spike := highest_spike(shot.analysis)) else MISSING,
            ", ".join(flag_codes(shot.analysis)),
            shot.note or "",
        )
        for shot in campaign.shots
    )
    headers = ("Shot", "Group", *_HEADINGS, "Spike, barg", "Flags", "Note")
    has_flame = any(shot.flame_speed for shot in campaign.shots)
    caption = "The flame speed is a shot's highest. " * has_flame + _key(campaign)
    return table_of("", headers, rows, caption, numeric=headers[2:6])


def _verdict(shot: CampaignShot) -> str:
    return MISSING if shot.ignited else VERDICTS[shot.analysis.ignited]


def flag_key(campaign: Campaign) -> list[str]:
    """Each flag that some shot has, with one shot's sentence for it."""
    examples: dict[str, str] = {}
    for shot in campaign.shots:
        for channel, flag in named_flags(shot.analysis):
            where = f"{channel} of {shot.name}" if channel else shot.name
            examples.setdefault(flag.code, f"{flag.code}, as in {where}: {flag.message}")
    return list(examples.values())


def assumptions(campaign: Campaign) -> list[str]:
    """What the analysis assumed of the files, once for each kind of assumption."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for shot in campaign.shots:
        for note in shot.analysis.notes:
            alike.setdefault(re.sub(r"-?[\d.]+", "", note), []).append((shot.name, note))
    return [
        own[0][0] + f" (and {len(own) - 1} more alike)" * (len(own) > 1) + f": {own[0][1]}"
        for own in alike.values()
    ]


def skipped_sentences(campaign: Campaign) -> list[str]:
    return list(each_once(campaign.skipped.items(), most=10))
