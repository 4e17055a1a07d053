"""The table of KG variants: a row for each gas and vessel, each value at its worst mixture."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from rigdaq.analysis.campaign.groups import FEWEST_REPEATS, Group, group_repeats
from rigdaq.analysis.campaign.series import Maximum, Series, series_of
from rigdaq.analysis.campaign.setups import Setup
from rigdaq.analysis.campaign.shot import NO_MIXTURE, CampaignShot
from rigdaq.analysis.closed import ClosedResult
from rigdaq.core.enclosure import kg_variant
from rigdaq.core.measured import Flag, Json, Measured, json_or_null
from rigdaq.core.published_kg import CITATION, PUBLISHED_KG, PUBLISHED_PMAX_BARG, PublishedKg

SMALL_SPHERE_M3 = 0.02
SAME_VOLUME = 0.1  # relative; "20 litre" spheres hold 19 to 22 L
_LEAST_CLOSED_BARG = 2.0  # a logger's file may not say that the shot was vented
_FARTHEST_START_BAR = 0.15  # from ambient; KG is roughly proportional to the initial pressure
_VALUES, _NAMES = ("kg", "kg_05", "pmax"), ("KG", "KG(0.5)", "Pmax")


@dataclass(frozen=True, eq=False)
class KgRow:
    """One gas in one vessel, from one initial state."""

    series: Series

    @property
    def setup(self) -> Setup:
        return self.series.setup

    @cached_property
    def shots(self) -> tuple[CampaignShot, ...]:
        """Those that gave a KG."""
        return tuple(shot for group in self.series.groups for shot, _ in group.results("kg"))

    @property
    def volume_m3(self) -> float:
        return self.shots[0].analysis.volume_m3 or 0.0

    @property
    def length_over_diameter(self) -> float | None:
        enclosure = self.shots[0].analysis.conditions.enclosure
        return None if enclosure is None else enclosure.length_m / enclosure.diameter_m

    @property
    def variant(self) -> str:
        return kg_variant(self.volume_m3, self.shots[0].analysis.conditions.enclosure)

    @property
    def kg(self) -> Maximum | None:
        return self.series.maximum("kg")

    @property
    def kg_05(self) -> Maximum | None:
        return self.series.maximum("kg_05")

    @property
    def pmax(self) -> Maximum | None:
        return self.series.maximum("pmax")

    @property
    def burning_velocity(self) -> Maximum | None:
        return self.series.maximum("burning_velocity")

    def automatic(self, key: str) -> Measured | None:
        """The highest value as it would be without the user's picks."""
        values = (shot.automatic.get(key, shot.results.get(key)) for shot in self.shots)
        return max(filter(None, values), key=lambda one: one.value, default=None)

    def percent_at(self, maximum: Maximum | None) -> float | None:
        is_stated = maximum is not None and self.series.unit == "vol%"
        return maximum.concentration if maximum and is_stated else None

    @property
    def published(self) -> list[PublishedKg]:
        """Values for this gas in plain air at rest, in a vessel of this size."""
        return [
            one
            for one in PUBLISHED_KG
            if self._is_plain and one.fuel == self.setup.fuel
            if math.isclose(one.volume_m3, self.volume_m3, rel_tol=SAME_VOLUME)
        ]

    @property
    def published_pmax(self) -> tuple[float, str] | None:
        return PUBLISHED_PMAX_BARG.get(self.setup.fuel or "") if self._is_plain else None

    @property
    def _is_plain(self) -> bool:
        setup = self.setup
        return not any(
            (setup.diluent, setup.initial_abs_pa, setup.temperature_k, setup.ignition_delay_s)
        )

    @cached_property
    def flags(self) -> tuple[Flag, ...]:
        return tuple(self._flags())

    def _flags(self) -> Iterator[Flag]:
        series, kg, pmax = self.series, self.kg, self.pmax
        is_known = series.groups[0].setup.is_known
        if not is_known:
            message = "The mixture is not stated, so it may not be the worst."
            yield Flag("no-mixture", f"{message} Give it in a conditions sheet.")
        passed = ("flagged-shot", "lower-bound", *(() if is_known else ("maximum-at-end",)))
        yield from (flag for flag in series.flags if flag.code not in passed)
        if doubtful := self._lower_bounds():
            yield Flag(
                "lower-bound",
                f"{', '.join(doubtful[:3])}: a trace is clipped or cut short, so the values may be "
                "low. Repeat the shot with a wider range or a longer recording.",
            )
        if flag := series.flagged_shot_flag(_VALUES):
            yield flag
        worst = next(one for one in series.groups if kg and kg.shot in one.names)
        if is_known and len(worst.results("kg")) < FEWEST_REPEATS:
            message = f"The worst mixture has fewer than {FEWEST_REPEATS} shots."
            yield Flag("few-shots", message)
        if pmax and pmax.result.value < _LEAST_CLOSED_BARG and not self.setup.initial_abs_pa:
            message = f"At {pmax.result} the shots were vented or hardly burnt."
            yield Flag("weak", f"{message} Check them and their unit.")
        if flag := self._not_ambient_flag():
            yield flag
        if overruled := [shot.name for shot in self.shots if shot.automatic.keys() & _VALUES]:
            values = (
                (name, self.automatic(key)) for key, name in zip(_VALUES, _NAMES, strict=True)
            )
            alone = ", ".join(f"{name} {value}" for name, value in values if value)
            named = ", ".join(overruled[:3]) + " and more" * (len(overruled) > 3)
            yield Flag("overruled", f"Picks overrule {named}. Without them: {alone or 'nothing'}.")
        if self.setup.simulated:
            yield Flag("simulated", "The shots are simulated. Size no real vent with them.")

    def _not_ambient_flag(self) -> Flag | None:
        """Name the first shot that counts as from ambient only because nothing else is stated."""
        for shot in self.shots:
            main = shot.analysis.main
            start = main.initial_pressure if isinstance(main, ClosedResult) else None
            if start and abs(start.value) > _FARTHEST_START_BAR and not shot.setup.initial_abs_pa:
                return Flag(
                    "not-ambient",
                    f"{shot.name} starts at {start.value:.2f} barg. In a conditions sheet, give "
                    "its `initial pressure`, or `zero` as yes if that is the sensor's offset.",
                )
        return None

    def _lower_bounds(self) -> list[str]:
        """The shots that may hide a higher value. A sound, higher repeat stands in for one."""
        return [
            shot.name
            for group in self.series.groups
            for shot in group.shots
            if shot.lower_bound and not _is_outdone(shot, group)
        ]

    def to_json(self) -> Json:
        maxima = {name: self.series.maximum(name) for name in _VALUES}
        pmax = self.published_pmax
        return {
            "fuel": self.setup.fuel,
            "volume": Measured(self.volume_m3, None, "m3").to_json(),
            "variant": self.variant,
            **{name: json_or_null(one.result if one else None) for name, one in maxima.items()},
            "at_percent": self.percent_at(self.kg),
            "kg_05_at_percent": self.percent_at(self.kg_05),
            "pmax_at_percent": self.percent_at(self.pmax),
            "from_shot": {name: one and one.shot for name, one in maxima.items()},
            "automatic": {name: json_or_null(self.automatic(name)) for name in _VALUES},
            "shots": len(self.shots),
            "conditions": self.setup.to_json(),
            "published": [vars(one) for one in self.published],
            "published_pmax": pmax and {"value": pmax[0], "unit": "barg", "source": pmax[1]},
            "flags": [flag.code for flag in self.flags],
            "flag_messages": {flag.code: flag.message for flag in self.flags},
        }


def _is_outdone(shot: CampaignShot, group: Group) -> bool:
    sound = [one.pmax.value for one in group.shots if one.kg and one.pmax and not one.lower_bound]
    return group.setup.is_known and max(sound, default=0) > (shot.pmax.value if shot.pmax else 0)


@dataclass(frozen=True, eq=False)
class KgTable:
    rows: tuple[KgRow, ...]
    unused: Mapping[str, str]  # the shot, and why it gives no KG

    def to_json(self) -> Json:
        return {
            "rows": [row.to_json() for row in self.rows],
            "unused": [{"shot": name, "reason": why} for name, why in self.unused.items()],
            "published_source": CITATION,
        }


def kg_table(shots: Sequence[CampaignShot]) -> KgTable:
    """Shots without a KG stay in their series, as they show how far the search went."""
    closed = [replace(shot, not_counted=None) for shot in shots if not _exclusion(shot)]
    rows = (KgRow(series) for series in series_of(group_repeats(closed)))
    ordered = sorted(
        (row for row in rows if row.shots),
        key=lambda row: (row.setup.simulated, row.setup.fuel or "~", row.volume_m3),
    )
    reasons = {shot.name: _exclusion(shot) or _why_no_kg(shot) for shot in shots}
    return KgTable(tuple(ordered), {name: why for name, why in reasons.items() if why})


def _exclusion(shot: CampaignShot) -> str | None:
    if shot.setup.vented:
        return "it was vented"
    if shot.analysis.options.dust:
        return "it is a dust shot, whose KSt `rigdaq campaign` gives"
    if shot.analysis.main is None:
        return "it has no pressure channel"
    if shot.not_counted not in (None, NO_MIXTURE):
        return shot.not_counted
    return "it states no volume" if shot.analysis.volume_m3 is None else None


def _why_no_kg(shot: CampaignShot) -> str | None:
    if not shot.ignited:
        return "it shows no ignition"
    return "its rate of rise could not be found" if shot.kg is None else None
