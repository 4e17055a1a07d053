"""Repeats: the shots of one condition, their means, and how well they agree."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import chain
from statistics import fmean, stdev

import numpy as np

from rigdaq.analysis.campaign.quantities import QUANTITIES
from rigdaq.analysis.campaign.setups import Setup
from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.core.measured import Flag, Json, Measured, json_or_null

HEADLINE = ("pmax", "kg", "flame_speed")
FEWEST_REPEATS = 3
AGREEMENT_PERCENT = 5.0
# 9.5 vol% of methane and phi 1.0 are one mixture; 4.0 and 4.1 vol% of hydrogen are two.
_SAME_STRENGTH = 0.005  # relative
_SAME_PERCENT = 0.05


@dataclass(frozen=True, eq=False)
class Group:
    number: int
    setup: Setup
    shots: tuple[CampaignShot, ...]

    @property
    def names(self) -> list[str]:
        return [shot.name for shot in self.shots]

    @property
    def ignited(self) -> int:
        return sum(shot.ignited for shot in self.shots)

    def results(self, quantity: str) -> list[tuple[CampaignShot, Measured]]:
        return [(shot, value) for shot in self.shots if (value := shot.results.get(quantity))]

    def mean(self, quantity: str) -> Measured | None:
        """Its interval joins the shots' scatter with their own uncertainty, which they share."""
        results = [value for _, value in self.results(quantity)]
        if len(results) < 2:
            return next(iter(results), None)
        values, count = [one.value for one in results], len(results)
        scatter = students_t(count - 1) * stdev(values) / math.sqrt(count)
        shared = fmean(one.uncertainty or 0.0 for one in results)
        return Measured(fmean(values), math.hypot(scatter, shared), results[0].unit)

    @property
    def lower_bound(self) -> bool:
        return any(shot.lower_bound for shot in self.shots)

    @cached_property
    def deviations_percent(self) -> dict[str, float]:
        """Of each shot's peak from the mean peak."""
        peaks = {shot.name: peak.value for shot, peak in self.results("pmax")}
        mean = fmean(peaks.values()) if peaks else 0.0
        return {name: 100 * (peak / mean - 1) for name, peak in peaks.items()} if mean else {}

    @property
    def outliers(self) -> dict[str, float]:
        deviations = self.deviations_percent.items()
        return {name: percent for name, percent in deviations if abs(percent) > AGREEMENT_PERCENT}

    @cached_property
    def flags(self) -> tuple[Flag, ...]:
        return tuple(self._flags())

    def _flags(self) -> Iterator[Flag]:
        count = len(self.shots)
        if (self.ignited or count) < FEWEST_REPEATS:
            kind = " that ignited" if 0 < self.ignited < count else ""
            yield Flag("few-shots", f"There are fewer than {FEWEST_REPEATS} shots{kind}.")
        if outliers := self.outliers:
            worst = sorted(outliers.items(), key=lambda pair: -abs(pair[1]))
            named = ", ".join(f"{name} ({percent:+.1f} %)" for name, percent in worst[:5])
            more = f" and {len(worst) - 5} more" * (len(worst) > 5)
            message = f"A peak lies over {AGREEMENT_PERCENT:g} % from the mean: {named}{more}."
            yield Flag("scatter", message)
        if 0 < self.ignited < count:
            message = f"{self.ignited} of {count} shots ignited, and the means are of those."
            yield Flag("mixed-ignition", message)
        if overruled := [shot.name for shot in self.shots if shot.automatic]:
            yield Flag("overruled", f"Picks overrule results of {', '.join(overruled[:5])}.")
        if self.lower_bound:
            yield Flag("lower-bound", "A trace is clipped or cut short, so the means are too low.")

    def __repr__(self) -> str:
        return f"<Group {self.number}: {self.setup}; {len(self.shots)} shots>"

    def to_json(self) -> Json:
        quantities = dict.fromkeys(chain(QUANTITIES, *(shot.results for shot in self.shots)))
        return {
            "number": self.number,
            "name": str(self.setup),
            "conditions": self.setup.to_json(),
            "shots": self.names,
            "count": len(self.shots),
            "ignited": self.ignited,
            **{quantity: json_or_null(self.mean(quantity)) for quantity in quantities},
            "outliers": list(self.outliers),
            "flags": [flag.code for flag in self.flags],
            "flag_messages": {flag.code: flag.message for flag in self.flags},
        }


@cache
def students_t(degrees: int) -> float:
    """For a two-sided 95 % interval. Importing SciPy for it would slow every run.

    With t = sqrt(degrees) tan(angle), the angle's density goes as cos(angle) ** (degrees - 1).
    """
    angles = np.linspace(0, min(math.pi / 2, 10 / math.sqrt(degrees)), 4001)
    density = np.cos(angles) ** (degrees - 1)
    covered = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return math.sqrt(degrees) * math.tan(np.interp(0.95 * covered[-1], covered, angles))


def group_repeats(shots: Sequence[CampaignShot], exact: Sequence[str] = ()) -> tuple[Group, ...]:
    """Groups in order of series and then of concentration."""
    counted = [shot for shot in shots if shot.not_counted is None]
    snapped = _snapped_strengths({shot.setup for shot in counted})
    members: dict[Setup, list[CampaignShot]] = {}
    for shot in counted:
        members.setdefault(snapped[shot.setup].nominal(*exact), []).append(shot)
    ordered = sorted(members, key=_order)
    return tuple(Group(n, setup, tuple(members[setup])) for n, setup in enumerate(ordered, 1))


def _order(setup: Setup) -> tuple[object, ...]:
    values = setup.to_json()
    for name in ("fuel_percent", "phi", "dust_g_m3"):
        values[name] = values.pop(name)
    return tuple((value is not None, value) for value in values.values())


def _snapped_strengths(setups: set[Setup]) -> dict[Setup, Setup]:
    """Give concentrations that differ by less than a rig can set the lowest one's value."""
    anchors: dict[tuple[object, ...], Setup] = {}
    snapped = {}
    for setup in sorted(setups, key=lambda one: (one.strength or 0.0, one.phi or 0.0)):
        mixture = setup.fuel, setup.diluent, setup.diluent_percent, setup.strength_unit
        anchor = anchors.setdefault(mixture, setup)
        gap = (setup.strength or 0.0) - (anchor.strength or 0.0)
        is_gas = setup.fuel_percent is not None
        if gap > _SAME_STRENGTH * (anchor.strength or 0.0) or (is_gas and gap > _SAME_PERCENT):
            anchor = anchors[mixture] = setup
        snapped[setup] = replace(
            setup, fuel_percent=anchor.fuel_percent, phi=anchor.phi, dust_g_m3=anchor.dust_g_m3
        )
    return snapped
