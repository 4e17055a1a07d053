"""The results that a campaign compares from shot to shot, most of them after Kasmani (2008)."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from rigdaq.analysis.flame.results import SPARK, FlameAnalysis, Speed
from rigdaq.analysis.flame.speeds import speeds_along
from rigdaq.analysis.shot import ShotAnalysis
from rigdaq.analysis.summary import highest_flame_speed, highest_spike, peak_result
from rigdaq.core.measured import Measured

_AVERAGE = "mean_speed_"  # and then the two probes that were asked for
_NEAR_M = 1e-6


@dataclass(frozen=True)
class Quantity:
    key: str
    name: str
    unit: str
    topic: str = ""  # those of one topic share a figure; one without is only tabulated

    @property
    def shown_unit(self) -> str:
        return "ms" if self.unit == "s" else self.unit

    @property
    def shown_scale(self) -> float:
        return 1e3 if self.unit == "s" else 1.0

    @property
    def is_from_pressure(self) -> bool:
        """Whether a clipped trace makes it a lower bound."""
        return self.unit.startswith("bar")


QUANTITIES = {
    one.key: one
    for one in (
        Quantity("pmax", "Pmax", "barg", "peaks"),
        Quantity("dpdt_max", "(dP/dt)max", "bar/s", "rates"),
        Quantity("kg", "KG", "bar m/s", "peaks"),
        Quantity("kg_05", "KG(0.5)", "bar m/s", "rates"),
        Quantity("burning_velocity", "Burning velocity", "m/s"),
        Quantity("flame_speed", "Highest flame speed", "m/s", "flame-speeds"),
        Quantity("spike", "Spike", "barg"),
        Quantity("dynamic_burst", "Dynamic burst pressure", "barg"),
        Quantity("pmax_with_spike", "Peak with spikes", "barg", "peaks"),
        Quantity("kg_max", "KGmax", "bar m/s", "rates"),
        Quantity("vessel_speed", "Mean speed, vessel", "m/s", "flame-speeds"),
        Quantity("duct_speed", "Mean speed, duct", "m/s", "flame-speeds"),
        Quantity("turbulent_burning_velocity", "S/E", "m/s"),
        Quantity("gas_velocity", "Gas ahead", "m/s"),
        Quantity("duct_gas_velocity", "Gas in duct", "m/s"),
        Quantity("peak_time", "Time of Pmax", "s", "times"),
        Quantity("burst_time", "Cover bursts", "s", "times"),
        Quantity("vent_time", "Flame at vent", "s", "times"),
        Quantity("duct_exit_time", "Flame leaves duct", "s", "times"),
        Quantity("corner_time", "Flame in corner", "s", "times"),
    )
}


def quantities_among(results: Iterable[Iterable[str]]) -> list[Quantity]:
    """Those that any of these shots has, the averages that were asked for last."""
    keys = dict.fromkeys(key for own in results for key in own)
    asked = (
        Quantity(key, f"Mean speed, {key.removeprefix(_AVERAGE).replace('_to_', ' to ')}", "m/s",
                 "flame-speeds")
        for key in keys
        if key not in QUANTITIES
    )  # fmt: skip
    return [*(one for one in QUANTITIES.values() if one.key in keys), *asked]


def results_of(shot: ShotAnalysis) -> dict[str, Measured]:
    if not shot.ignited:
        return {}
    pairs = [*_from_pressure(shot), *_times(shot)]
    if shot.flame is not None:
        pairs += _from_flame(shot, shot.flame)
    return {key: result for key, result in pairs if result is not None}


def _from_pressure(shot: ShotAnalysis) -> Iterator[tuple[str, Measured | None]]:
    peak, vented, spike = peak_result(shot), shot.vented, highest_spike(shot)
    if peak is None:
        return
    pmax = peak.pmax if vented is None else vented.reduced_pressure
    yield "pmax", pmax
    yield "dpdt_max", peak.dpdt_max
    yield "kg", getattr(peak, "kg", None) if vented is None else vented.kg_vent
    yield "kg_05", getattr(peak, "kg_05", None)
    yield "burning_velocity", getattr(peak, "burning_velocity", None)
    yield "spike", spike and spike[1]
    if pmax is not None:
        yield "pmax_with_spike", spike[1] if spike and spike[1].value > pmax.value else pmax
    if vented is not None:
        yield "dynamic_burst", vented.burst_pressure
        if shot.volume_m3 and peak.dpdt_max:
            yield "kg_max", _times_by(peak.dpdt_max, math.cbrt(shot.volume_m3), "bar m/s")


def _times(shot: ShotAnalysis) -> Iterator[tuple[str, Measured | None]]:
    """Only times from ignition can be compared between shots."""
    peak, vented = peak_result(shot), shot.vented
    if shot.ignition_s is None:
        return
    yield "peak_time", peak.pmax_time if peak else None
    if vented is not None:
        yield "burst_time", vented.burst_time
        yield "vent_time", vented.vent_entry
        yield "duct_exit_time", vented.duct_exit
    corners = [one.time for one in shot.flame.arrivals if not one.on_axis] if shot.flame else []
    yield "corner_time", max(filter(None, corners), key=lambda time: time.value, default=None)


def _from_flame(shot: ShotAnalysis, flame: FlameAnalysis) -> Iterator[tuple[str, Measured | None]]:
    yield "flame_speed", highest_flame_speed(shot)
    for pair in shot.options.flame.averages:
        ends = {name.strip().casefold() for name in pair}
        asked = (one for one in flame.averages if ends == {n.casefold() for n in one.between})
        yield _AVERAGE + "_to_".join(pair), next((one.speed for one in asked), None)
    enclosure, typed = shot.conditions.enclosure, shot.options.vented
    vent_m = (typed and typed.vent_position_m) or (enclosure and enclosure.length_m)
    duct_m = (typed and typed.duct_length_m) or (enclosure and enclosure.duct_length_m)
    if not vent_m:
        return
    if duct_m and (in_duct := _mean_speed(flame, vent_m, vent_m + duct_m)):
        yield "duct_speed", in_duct.speed
    if (in_vessel := _mean_speed(flame, vent_m / 2, vent_m)) is None:
        return
    yield "vessel_speed", in_vessel.speed
    yield "turbulent_burning_velocity", in_vessel.turbulent_burning_velocity
    yield "gas_velocity", in_vessel.gas_velocity
    if enclosure and enclosure.duct_diameter_m:  # by continuity
        area_ratio = (enclosure.diameter_m / enclosure.duct_diameter_m) ** 2
        yield "duct_gas_velocity", _times_by(in_vessel.gas_velocity, area_ratio, "m/s")


def _mean_speed(flame: FlameAnalysis, from_m: float, to_m: float) -> Speed | None:
    """Between the first and the last probe of a stretch. A central spark is no probe."""
    probes = [
        point
        for point in flame.forward_path
        if point.name != SPARK and from_m - _NEAR_M <= point.position_m <= to_m + _NEAR_M
    ]
    if len(probes) < 2:
        return None
    return speeds_along([probes[0], probes[-1]], 0, flame.expansion_ratio)[0]


def _times_by(result: Measured, factor: float, unit: str) -> Measured:
    return Measured(result.value * factor, result.uncertainty and result.uncertainty * factor, unit)
