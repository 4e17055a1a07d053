"""What a campaign finds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from rigdaq.analysis.campaign.groups import Group, group_repeats
from rigdaq.analysis.campaign.series import Series, series_of
from rigdaq.analysis.campaign.shot import NO_MIXTURE, CampaignShot
from rigdaq.analysis.campaign.table import tidy_rows
from rigdaq.analysis.summary import each_once
from rigdaq.core.measured import Json

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Campaign:
    """Shots, their groups of repeats and their series. `table` has a row for each shot."""

    folder: Path
    shots: tuple[CampaignShot, ...]
    groups: tuple[Group, ...]
    series: tuple[Series, ...]
    failed: Mapping[str, str]  # the file, and why
    skipped: Mapping[str, str]  # the file, and what it is
    warnings: tuple[str, ...]
    sheet: Path | None = None
    reused: int = 0  # files whose results an earlier run had left in the cache

    @classmethod
    def of(
        cls,
        folder: Path,
        shots: Iterable[CampaignShot],
        failed: Mapping[str, str],
        skipped: Mapping[str, str],
        warnings: Sequence[str] = (),
        exact: Sequence[str] = (),
    ) -> Self:
        judged = tuple(_judged(shots))
        groups, told = group_repeats(judged, exact), (*warnings, *_campaign_warnings(judged))
        return cls(folder, judged, groups, series_of(groups), failed, skipped, told)

    @property
    def table(self) -> "DataFrame":
        """One row for each shot, with the columns of campaign.csv."""
        import pandas as pd

        table = pd.DataFrame(tidy_rows(self.shots, self.groups))
        numbers = table.filter(regex=r"_(barg|s|pa|k|m|m2|m3|percent|made|coefficient)$|^phi$")
        return table.astype(
            {"group": "Int64", "ignited": "boolean"} | dict.fromkeys(numbers, "float")
        )

    def to_frame(self) -> "DataFrame":
        """The same as `table`."""
        return self.table

    def plot(
        self, ax: "Axes | None" = None, *, quantity: str = "kg", against: str | None = None
    ) -> "Axes":
        """Draw a result against what was varied, or the traces where nothing was.

        `quantity` is a key of a group's JSON, such as "pmax" or "kg_05". `against` names what
        was varied, such as "concentration" or "burst-pressure"; by default the first that was.
        """
        from rigdaq.report.notebook.campaign import plot

        return plot(self, ax, quantity, against)

    def _repr_html_(self) -> str:
        from rigdaq.report.notebook.campaign import as_html

        return as_html(self)

    def __repr__(self) -> str:
        counts = f"{len(self.shots)} shots, {len(self.groups)} groups, {len(self.failed)} failed"
        return f"<Campaign of {self.folder}: {counts}>"

    def to_json(self) -> Json:
        return {
            "shots": [shot.to_json() for shot in self.shots],
            "groups": [group.to_json() for group in self.groups],
            "series": [series.to_json() for series in self.series],
            "conditions_sheet": self.sheet and str(self.sheet),
            **self.problems_json(),
        }

    def problems_json(self) -> Json:
        return {
            "failed": [
                {"file": str(self.folder / file), "error": error}
                for file, error in self.failed.items()
            ],
            "skipped": [{"file": file, "reason": why} for file, why in self.skipped.items()],
            "warnings": list(self.warnings),
        }


def _judged(shots: Iterable[CampaignShot]) -> Iterator[CampaignShot]:
    """Say of each shot why it cannot count as a repeat, if it cannot."""
    first_of: dict[object, str] = {}
    names: set[str] = set()
    for shot in shots:
        while shot.name in names:
            shot = replace(shot, name=f"{shot.name}'")
        names.add(shot.name)
        conditions = shot.analysis.conditions
        in_file = shot.sha256, shot.name.removeprefix(shot.file), shot.setup
        is_ours = conditions.started_utc is not None and conditions.rig_name is not None
        first = first_of.setdefault(conditions if is_ours else in_file, shot.name)
        reason = _objection(shot) if first == shot.name else f"it is a copy of {first}"
        yield replace(shot, not_counted=reason)


def _objection(shot: CampaignShot) -> str | None:
    analysis = shot.analysis
    if not shot.ignited and any(flag.code == "no-spark" for flag in analysis.flags):
        return "it holds no spark"
    if analysis.ignited is None:
        return "its ignition cannot be judged"
    return None if shot.setup.is_known else NO_MIXTURE


def _campaign_warnings(shots: Sequence[CampaignShot]) -> Iterator[str]:
    if 0 < (simulated := sum(shot.setup.simulated for shot in shots)) < len(shots):
        yield (
            f"{simulated} of the {len(shots)} shots are simulated. They share no group, series or "
            "plot with the measured ones."
        )
    cures = {NO_MIXTURE: " Give them in a conditions sheet."}
    reasons = [(shot.name, shot.not_counted) for shot in shots if shot.not_counted]
    told = ((name, f"In no group, as {why}.{cures.get(why, '')}") for name, why in reasons)
    yield from each_once(told, most=3)
