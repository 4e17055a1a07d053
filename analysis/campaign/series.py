"""A series: groups that differ only in concentration, with its maxima and its limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from rigdaq.analysis.campaign.groups import Group
from rigdaq.analysis.campaign.setups import STRENGTH, Setup
from rigdaq.analysis.summary import peak_result
from rigdaq.core.measured import Flag, Json, Measured

_SURELY_BURNS_PHI = (0.8, 1.3)


@dataclass(frozen=True)
class Maximum:
    """The highest single shot, never a mean: a vent must hold the worst."""

    result: Measured
    shot: str
    concentration: float
    at_end: bool  # of the range tried, so that the true maximum may lie beyond it
    flags: tuple[str, ...]  # the codes on its transducer's result


@dataclass(frozen=True)
class Limit:
    """A flammability limit lies between these two concentrations."""

    no_ignition: float
    ignition: float


@dataclass(frozen=True, eq=False)
class Series:
    setup: Setup  # without a concentration
    groups: tuple[Group, ...]  # from lean to rich

    @property
    def unit(self) -> str:
        return self.groups[0].setup.strength_unit

    @property
    def concentrations(self) -> list[float]:
        return [_strength(group) for group in self.groups]

    @property
    def lower_bound(self) -> bool:
        return any(group.lower_bound for group in self.groups)

    def maximum(self, quantity: str) -> Maximum | None:
        results = [(*pair, group) for group in self.groups for pair in group.results(quantity)]
        if not results:
            return None
        shot, result, group = max(results, key=lambda found: found[1].value)
        tried = self._trusted()
        peak = peak_result(shot.analysis)
        codes = tuple(flag.code for flag in peak.flags) if peak else ()
        # The shot's own: a group may be named after a like mixture in another vessel.
        strength = shot.setup.strength or _strength(group)
        return Maximum(result, shot.name, strength, group in (tried[0], tried[-1]), codes)

    def _trusted(self) -> list[Group]:
        return [group for group in self.groups if not _is_misfire(group)]

    def limit(self, side: Literal["lower", "upper"]) -> Limit | None:
        """One ignition makes a concentration flammable, however many shots failed there."""
        groups = self._trusted()[:: 1 if side == "lower" else -1]
        first = next((index for index, group in enumerate(groups) if group.ignited), 0)
        return Limit(_strength(groups[first - 1]), _strength(groups[first])) if first else None

    @property
    def flags(self) -> tuple[Flag, ...]:
        return tuple(self._flags())

    def _flags(self) -> Iterator[Flag]:
        maxima = {"Pmax": self.maximum("pmax"), "KG": self.maximum("kg")}
        if at_end := [name for name, maximum in maxima.items() if maximum and maximum.at_end]:
            names = " and ".join(at_end)
            message = (
                f"Only one concentration was tried, so the maximum of {names} is not known."
                if len(self.groups) == 1
                else f"The maximum of {names} lies at the end of the range tried, and the true "
                "one may lie beyond it. Add shots past that end."
            )
            yield Flag("maximum-at-end", message)
        if self.lower_bound:
            yield Flag("lower-bound", "A trace is clipped or cut short, so the maxima may be low.")
        if len(self.groups) > 1 and (flag := self.flagged_shot_flag(("pmax", "kg"))):
            yield flag
        if flag := self._misfire_flag():
            yield flag

    def flagged_shot_flag(self, quantities: Sequence[str]) -> Flag | None:
        flagged = {
            one.shot: one.flags for one in map(self.maximum, quantities) if one and one.flags
        }
        if not flagged:
            return None
        shots = " and ".join(f"{shot} ({', '.join(codes)})" for shot, codes in flagged.items())
        return Flag("flagged-shot", f"A maximum comes from a flagged shot: {shots}.")

    def __repr__(self) -> str:
        return f"<Series: {self.setup}; {len(self.groups)} mixtures>"

    def _misfire_flag(self) -> Flag | None:
        burning = [_strength(group) for group in self.groups if group.ignited]
        odd = [
            f"{_strength(group):.4g}"
            for group in self.groups
            if _is_misfire(group)
            or (not group.ignited and burning and burning[0] < _strength(group) < burning[-1])
        ]
        if not odd:
            return None
        return Flag(
            "misfire",
            f"Nothing ignited at {', '.join(odd)} {self.unit}, where the mixture should burn. "
            "That is no limit: check the spark and the filling.",
        )

    def to_json(self) -> Json:
        return {
            "name": str(self.setup),
            "conditions": self.setup.to_json(),
            "groups": [group.number for group in self.groups],
            "pmax": self._maximum_json(self.maximum("pmax")),
            "kg": self._maximum_json(self.maximum("kg")),
            "kg_05": self._maximum_json(self.maximum("kg_05")),
            "lower_limit": self._limit_json(self.limit("lower")),
            "upper_limit": self._limit_json(self.limit("upper")),
            "flags": [flag.code for flag in self.flags],
            "flag_messages": {flag.code: flag.message for flag in self.flags},
        }

    def _maximum_json(self, maximum: Maximum | None) -> Json | None:
        if maximum is None:
            return None
        at = {"value": maximum.concentration, "unit": self.unit}
        return maximum.result.to_json() | {"at": at, "shot": maximum.shot, "at_end": maximum.at_end}

    def _limit_json(self, limit: Limit | None) -> Json | None:
        return None if limit is None else vars(limit) | {"unit": self.unit}


def _strength(group: Group) -> float:
    return group.setup.strength or 0.0


def surely_burns(fuel: str | None, phi: float | None, diluent: str | None) -> bool:
    """Whether a failure to ignite shows a fault of the rig, and says nothing of the mixture."""
    lean, rich = _SURELY_BURNS_PHI
    return diluent is None and fuel != "ammonia" and phi is not None and lean <= phi <= rich


def _is_misfire(group: Group) -> bool:
    setup = group.setup
    return not group.ignited and surely_burns(setup.fuel, setup.phi, setup.diluent)


def series_of(groups: Sequence[Group]) -> tuple[Series, ...]:
    members: dict[tuple[Setup, str], list[Group]] = {}
    for group in groups:
        key = group.setup.without(*STRENGTH), group.setup.strength_unit
        members.setdefault(key, []).append(group)
    return tuple(
        Series(setup, tuple(sorted(own, key=_strength))) for (setup, _), own in members.items()
    )
