"""What was varied in a campaign, and in which unit: the curves that its groups make."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from rigdaq.analysis.campaign.groups import Group
from rigdaq.analysis.campaign.setups import STRENGTH, VENT_SIZE, Setup
from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.core.units import BAR_PA, ZERO_CELSIUS_K

POSITIONS = ("rear", "central")
_DUCT = ("duct_length_m", "duct_diameter_m", "rig")
_ROUND = 3e-5  # relative; a value this near a short number was meant to be it
_MOST_DIGITS = 4


@dataclass(frozen=True)
class Axis:
    name: str
    words: str
    unit: str
    value: Callable[[CampaignShot], float | None]
    stated_as: str = ""  # the key under which a sheet or an option gives it

    @property
    def label(self) -> str:
        return self.words[0].upper() + self.words[1:] + f" ({self.unit})" * bool(self.unit)

    def place(self, group: Group) -> float:
        return fmean(self.value(shot) or 0.0 for shot in group.shots)


def _field(name: str, scale: float = 1, zero: float = 0) -> Callable[[CampaignShot], float | None]:
    def value(shot: CampaignShot) -> float | None:
        number = getattr(shot.setup, name)
        return None if number is None else float(number - zero) * scale

    return value


def _or_zero(name: str) -> Callable[[CampaignShot], float | None]:
    return lambda shot: getattr(shot.setup, name) or 0.0


def _position(shot: CampaignShot) -> float | None:
    return None if shot.setup.ignition is None else POSITIONS.index(shot.setup.ignition)


def _as_stated(key: str) -> Callable[[CampaignShot], float | None]:
    return lambda shot: shot.as_stated[key][0] if key in shot.as_stated else None


_DILUENT = Axis("diluent", "diluent", "vol%", _or_zero("diluent_percent"))
# The fields that change together when one thing is varied, and the axes that could show it.
_FACTORS: tuple[tuple[tuple[str, ...], tuple[Axis, ...]], ...] = (
    (STRENGTH, (
        Axis("concentration", "concentration", "vol%", _field("fuel_percent"), "percent"),
        Axis("equivalence-ratio", "equivalence ratio", "", _field("phi"), "phi"),
        Axis("dust-concentration", "concentration", "g/m³", _field("dust_g_m3")),
    )),
    (("diluent_percent", "phi"), (_DILUENT,)),
    (("diluent_percent", "fuel_percent"), (_DILUENT,)),
    (VENT_SIZE, (
        Axis("vent-coefficient", "vent coefficient K", "", _field("vent_coefficient"),
             "vent_coefficient"),
        Axis("vent-area", "vent area", "m²", _field("vent_area_m2"), "vent_area"),
        Axis("blockage", "blockage", "", _as_stated("blockage")),
    )),
    (("burst_gauge_pa",), (
        Axis("burst-pressure", "burst pressure", "mbar", _field("burst_gauge_pa", 0.01), "cover"),
    )),
    (("ignition",), (Axis("ignition-position", "ignition position", "", _position),)),
    (_DUCT, (Axis("duct-length", "duct length", "m", _or_zero("duct_length_m"), "duct_length"),)),
    (("volume_m3", "rig"), (Axis("volume", "volume", "m³", _field("volume_m3"), "volume"),)),
    (("initial_abs_pa",), (
        Axis("initial-pressure", "initial pressure", "bara", _field("initial_abs_pa", 1 / BAR_PA),
             "initial_pressure"),
    )),
    (("temperature_k",), (
        Axis("temperature", "initial temperature", "°C", _field("temperature_k", 1, ZERO_CELSIUS_K),
             "temperature"),
    )),
    (("humidity_percent",), (Axis("humidity", "humidity", "%", _field("humidity_percent")),)),
    (("stir_s",), (Axis("stir", "stirring time", "s", _or_zero("stir_s"), "stir"),)),
    (("ignition_delay_s",), (
        Axis("ignition-delay", "ignition delay", "s", _field("ignition_delay_s"), "ignition_delay"),
    )),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Trend:
    """Curves against one axis. A curve joins only groups that differ in nothing else."""

    axis: Axis
    curves: dict[Setup, list[Group]]  # each in the order of the axis

    @property
    def groups(self) -> list[Group]:
        return [group for own in self.curves.values() for group in own]


def trends_of(groups: Sequence[Group]) -> Iterator[Trend]:
    """Simulated and measured shots share no trend, nor closed and vented ones."""
    for varies, axes in _FACTORS:
        alike: dict[object, dict[Setup, list[Group]]] = {}
        for setup, own in _families(groups, varies, axes).items():
            kind = setup.simulated, setup.vented, own[0].setup.strength_unit
            if len(own) > 1 and any(group.ignited for group in own):
                alike.setdefault(kind, {})[setup] = own
        for curves in alike.values():
            shots = [shot for own in curves.values() for group in own for shot in group.shots]
            if (axis := _axis_meant(axes, shots)) is not None:
                varied = {
                    setup: sorted(own, key=axis.place)
                    for setup, own in curves.items()
                    if len({f"{axis.place(group):.6g}" for group in own}) > 1
                }
                yield from [Trend(axis, varied)] * bool(varied)


def _families(
    groups: Sequence[Group], varies: Sequence[str], axes: Sequence[Axis]
) -> dict[Setup, list[Group]]:
    families: dict[Setup, list[Group]] = {}
    for group in groups:
        if any(all(axis.value(shot) is not None for shot in group.shots) for axis in axes):
            rest = group.setup.without(*varies)
            rest = replace(rest, phi=rest.phi and round(rest.phi, 3))
            families.setdefault(rest, []).append(group)
    if _DILUENT in axes:  # the undiluted mixture starts the curve of every diluent
        return {
            setup: own + families.get(setup.without("diluent"), [])
            for setup, own in families.items()
            if setup.diluent
        }
    return families


def _axis_meant(axes: Sequence[Axis], shots: Sequence[CampaignShot]) -> Axis | None:
    """That in which the user gave every value, or else that with the roundest numbers."""
    for axis in axes:
        units = {shot.as_stated.get(axis.stated_as, (0, None))[1] for shot in shots}
        if len(units) == 1 and (unit := units.pop()) is not None:
            return replace(axis, unit=unit or axis.unit, value=_as_stated(axis.stated_as))
    whole = [axis for axis in axes if all(axis.value(shot) is not None for shot in shots)]
    return min(
        whole,
        key=lambda axis: max(_digits(axis.value(shot) or 0.0) for shot in shots),
        default=None,
    )


def _digits(value: float) -> int:
    short = (
        digits
        for digits in range(1, _MOST_DIGITS + 1)
        if math.isclose(float(f"{value:.{digits}g}"), value, rel_tol=_ROUND, abs_tol=1e-12)
    )
    return next(short, _MOST_DIGITS + 1)


def duct_pairs(groups: Sequence[Group]) -> list[tuple[Group, Group]]:
    """Each vented group with no duct, beside each that differs from it only by having one."""
    burnt = [group for group in groups if group.setup.vented and group.results("pmax")]
    plain = {one.setup.without(*_DUCT): one for one in burnt if not one.setup.duct_length_m}
    return [
        (plain[rest], group)
        for group in burnt
        if group.setup.duct_length_m and (rest := group.setup.without(*_DUCT)) in plain
    ]
