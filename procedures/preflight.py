"""The checks before a shot that need no hardware: ratings, ranges, calibrations and the disk."""

from collections.abc import Iterator
from pathlib import Path

from rigdaq.core.combustion import combustion
from rigdaq.core.enclosure import Enclosure
from rigdaq.core.gases import GASES
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.channels import ChannelSpec
from rigdaq.core.rig.fields import MANUAL
from rigdaq.core.rig.model import Rig
from rigdaq.core.rig.protections import made_safe, unsafe_settings
from rigdaq.drivers.calibration.validity import calibration_problems
from rigdaq.procedures.bench import Bench
from rigdaq.procedures.inerting import limiting_oxygen_percent
from rigdaq.procedures.loads import COVER_SHARE, RELIEF_SHARE, has_bare_cover, lowest_abs_pa
from rigdaq.procedures.plan import ShotPlan
from rigdaq.procedures.pressures import full_scale_abs_pa
from rigdaq.procedures.schedule import HIGHEST_TOTAL_ABS_PA, GaugeAccuracy, fill_schedule
from rigdaq.recording.disk import network_share_problem

# From these vol% upwards, spikes reached 10.7 barg in the ducted rig (Kasmani 2008).
_SPIKES_FROM_PERCENT = {"hydrogen": 16.0, "ethylene": 5.2}
_LEAST_NITROGEN = 1.3  # of ambient: each sweep then takes out a tenth of what is left
_WEAKEST_BARE_COVER_PA = 8000.0  # a fill must stand well clear of the valve's least dose
_ROOM_FOR_AIR = 0.995  # the last of the air is let in, and the weather changes the rest
_MOST_AIR_PERCENT = 98.0  # about that of the leanest mixture that burns
_PUMP_STOPS_S = 0.6  # from a reading to a shut valve


def refusals(bench: Bench, plan: ShotPlan, folder: Path) -> list[str]:
    rig = bench.rig
    return [
        *plan_refusals(rig, plan),
        *calibration_problems(rig, bench.clock.utc().date(), simulated=bench.simulated),
        *_disk_too_small(rig, bench.free_disk_bytes(folder)),
        *filter(None, [network_share_problem(folder)]),
    ]


def plan_refusals(rig: Rig, plan: ShotPlan) -> list[str]:
    """Those that follow from the rig file and the plan alone."""
    rig = made_safe(rig)[0]
    total_abs_pa = plan.total_abs_pa or rig.ambient.pressure_abs_pa
    if total_abs_pa > HIGHEST_TOTAL_ABS_PA:
        return [f"Mixing is limited to {HIGHEST_TOTAL_ABS_PA / 1e5:g} bara. Lower the pressure."]
    return [
        *unsafe_settings(rig),
        *rig_lacks(rig),
        *overloaded_parts(rig, plan.enclosure, plan.mixture, total_abs_pa, plan.temperature_k),
        *_cannot_be_inerted(rig, plan.mixture),
        *_misfits(rig, plan.enclosure, total_abs_pa, plan.mixture.air_percent),
    ]


def rig_cautions(rig: Rig) -> list[str]:
    """For `check`: what a shot with the rig file's own settings would meet, whatever its fuel."""
    rig = made_safe(rig)[0]
    misfits = _misfits(rig, rig.enclosure, rig.ambient.pressure_abs_pa, _MOST_AIR_PERCENT)
    return [*(f"A shot would be refused. {one}" for one in misfits), *_strong_supplies(rig)]


def _misfits(
    rig: Rig, enclosure: Enclosure, total_abs_pa: float, air_percent: float
) -> Iterator[str]:
    yield from _cannot_be_made(rig, enclosure, total_abs_pa)
    yield from _cover_too_weak(rig, enclosure.cover_burst_gauge_pa, total_abs_pa, air_percent)
    yield from _cannot_fire_in_time(rig, enclosure)


def rig_lacks(rig: Rig) -> list[str]:
    """Why no shot at all could be made safe on this rig."""
    lacks, ambient_abs_pa = [], rig.ambient.pressure_abs_pa
    if rig.supplies.nitrogen_abs_pa < _LEAST_NITROGEN * ambient_abs_pa:
        lacks.append(
            "The nitrogen supply is too low to inert the vessel. Raise supplies.nitrogen to at "
            f"least {_LEAST_NITROGEN * ambient_abs_pa / 1e5:.2f} bara."
        )
    if not rig.transducers("vessel"):
        lacking = "The vessel has no static transducer, so the purge must steer by the gauge"
        if MANUAL in (rig.valves.gauge, rig.valves.exhaust):
            lacks.append(
                f"{lacking}, and its pressure could not be read from behind the locked door. Add "
                "a static transducer, or wire the gauge and exhaust valves."
            )
        if rig.gauge.full_scale_abs_pa < _LEAST_NITROGEN * ambient_abs_pa:
            lacks.append(
                f"{lacking}, whose range is too small for that. Add a static transducer, or a "
                f"gauge that reads {_LEAST_NITROGEN * ambient_abs_pa / 1e5:.2f} bara."
            )
    return lacks


def overloaded_parts(
    rig: Rig,
    enclosure: Enclosure,
    mixture: Mixture,
    initial_abs_pa: float,
    temperature_k: float | None = None,
) -> Iterator[str]:
    """Name each part that the explosion would overload, were the vent to give no relief."""
    adiabatic_abs_pa = _adiabatic_abs_pa(rig, mixture, initial_abs_pa, temperature_k)
    load_pa = adiabatic_abs_pa - rig.ambient.pressure_abs_pa
    loads = {"vessel": (load_pa, rig.vessel.rating_gauge_pa)}
    if rig.gate and not enclosure.vented:
        loads["shut gate valve"] = (load_pa, rig.gate.rating_pa)
    if rig.duct and enclosure.vented:
        loads["duct"] = (load_pa, rig.duct.rating_gauge_pa)
    if rig.dump and enclosure.vented:
        share = rig.vessel.volume_m3 / (rig.vessel.volume_m3 + rig.dump.volume_m3)
        loads["dump vessel"] = (load_pa * share, rig.dump.rating_gauge_pa)
    for part, (part_load_pa, rating_pa) in loads.items():
        if part_load_pa >= rating_pa:
            yield (
                f"The adiabatic explosion would load the {part} with {part_load_pa / 1e5:.2f} "
                f"barg, and its rating is {rating_pa / 1e5:g} barg. Use a weaker mixture, a lower "
                "pressure or a stronger part."
            )


def exposed_transducers(rig: Rig, plan: ShotPlan) -> tuple[ChannelSpec, ...]:
    in_duct = rig.recorded_transducers("duct") if plan.enclosure.vented else ()
    return rig.recorded_transducers("vessel") + in_duct


def range_cautions(rig: Rig, plan: ShotPlan) -> Iterator[str]:
    """These stand only until the shot has shown otherwise."""
    ambient_abs_pa, exposed = rig.ambient.pressure_abs_pa, exposed_transducers(rig, plan)
    total_abs_pa = plan.total_abs_pa or ambient_abs_pa
    peak_abs_pa = _adiabatic_abs_pa(rig, plan.mixture, total_abs_pa, plan.temperature_k)
    harms = {
        "clip": [t.name for t in exposed if peak_abs_pa > full_scale_abs_pa(t, ambient_abs_pa)],
        "be overloaded": [t.name for t in exposed if peak_abs_pa > (t.overload_abs_pa or 1e12)],
    }
    condition = ", if the vent gives little relief" if plan.enclosure.vented else ""
    for harm, names in harms.items():
        if names:
            yield (
                f"{', '.join(names)} may {harm}{condition}: the adiabatic pressure is "
                f"{peak_abs_pa / 1e5:.2f} bara."
            )


def cautions(rig: Rig, plan: ShotPlan) -> Iterator[str]:
    mixture = plan.mixture
    yield from range_cautions(rig, plan)
    yield from _doubts_of_the_mixture(rig, plan)
    yield from _strong_supplies(rig)
    for gas, from_percent in _SPIKES_FROM_PERCENT.items():
        if 100 * mixture.fractions.get(gas, 0) >= from_percent - 1e-9:
            yield (
                f"From {from_percent:g} vol%, {gas} may give a spike above the adiabatic "
                "pressure: 10.7 barg has been measured in a ducted vessel."
            )
    if (caution := mixture.outside_limits()) is not None:
        yield caution
    if rig.daq.watchdog_s is None:
        yield "This rig has no hardware watchdog: if the program hangs, outputs stay as they are."


def _adiabatic_abs_pa(
    rig: Rig, mixture: Mixture, initial_abs_pa: float, temperature_k: float | None
) -> float:
    temperature_k = temperature_k or rig.ambient.temperature_k
    return combustion(mixture, initial_abs_pa, temperature_k).explosion_abs_pa


def _doubts_of_the_mixture(rig: Rig, plan: ShotPlan) -> Iterator[str]:
    total_abs_pa = min(plan.total_abs_pa or rig.ambient.pressure_abs_pa, HIGHEST_TOTAL_ABS_PA)
    gauge = GaugeAccuracy(rig.gauge.resolution_pa, rig.gauge.uncertainty_percent)
    doubt_percent = fill_schedule(plan.mixture, total_abs_pa, 0.0).fuel_uncertainty_percent(gauge)
    if doubt_percent > (tolerance_percent := rig.limits.mixture_tolerance_percent):
        yield (
            f"The gauge may give the fuel only to ±{doubt_percent:.2f} vol%, which is wider than "
            f"the tolerance of {tolerance_percent:g}."
        )
    if not rig.transducers("vessel"):
        yield "With no static transducer, a gauge whose reading depends on the gas is not caught."


def _strong_supplies(rig: Rig) -> Iterator[str]:
    ratings_pa = {"vessel": rig.vessel.rating_gauge_pa}
    if rig.gate:
        ratings_pa["gate valve"] = rig.gate.rating_pa
    part = min(ratings_pa, key=ratings_pa.__getitem__)
    for gas, abs_pa in (
        ("nitrogen", rig.supplies.nitrogen_abs_pa),
        ("air", rig.supplies.air_abs_pa),
    ):
        if abs_pa is not None and abs_pa - rig.ambient.pressure_abs_pa > ratings_pa[part]:
            yield (
                f"The {gas} supply could overload the {part} if its valve stuck open. Lower its "
                "regulator, or fit a relief valve."
            )


def _cover_too_weak(
    rig: Rig, burst_pa: float, total_abs_pa: float, air_percent: float
) -> Iterator[str]:
    """With no gate, the foil bears all that the mixing and the purge do."""
    if not has_bare_cover(rig):
        return
    ambient_abs_pa = rig.ambient.pressure_abs_pa
    cover = f"A cover that bursts at {burst_pa / 100:.4g} mbar"
    if burst_pa < _WEAKEST_BARE_COVER_PA:
        yield (
            f"{cover} cannot hold the nitrogen that inerts a misfire. Fit a gate, or a cover of "
            f"at least {_WEAKEST_BARE_COVER_PA / 100:g} mbar."
        )
        return
    if total_abs_pa - ambient_abs_pa > COVER_SHARE * burst_pa:
        yield f"{cover} cannot safely hold {total_abs_pa / 1e5:g} bara. Lower the pressure."
    floor_abs_pa = lowest_abs_pa(rig, burst_pa, ambient_abs_pa)
    lacks = "Fit a gate, a stronger cover, or a vacuum support and set vent.vacuum_support."
    if floor_abs_pa > _ROOM_FOR_AIR * total_abs_pa * air_percent / 100:
        yield f"{cover} holds too little vacuum to make room for the fuel. {lacks}"
    elif floor_abs_pa:
        fall_pa_s = ambient_abs_pa * rig.pumps.vessel_speed_m3_s / rig.vessel.volume_m3
        if fall_pa_s * _PUMP_STOPS_S > (RELIEF_SHARE - COVER_SHARE) * burst_pa:
            yield f"{cover} could be burst before so fast a pump has stopped. {lacks}"


def _cannot_fire_in_time(rig: Rig, enclosure: Enclosure) -> Iterator[str]:
    """These limits would trip every shot, and only once its fuel was in."""
    charging_s = rig.spark.charge_time_s
    needs = {"armed": (rig.limits.armed_s, charging_s)}
    if rig.gate and enclosure.vented:
        needs["gate_to_spark"] = (rig.limits.gate_to_spark_s, charging_s + rig.daq.pre_trigger_s)
    for key, (limit_s, needed_s) in needs.items():
        if limit_s <= needed_s:
            yield (
                f"limits.{key} is {limit_s:g} s, and getting ready to fire takes over "
                f"{needed_s:g} s. Lengthen it."
            )


def _cannot_be_inerted(rig: Rig, mixture: Mixture) -> Iterator[str]:
    for gas, _ in mixture.blend:
        if GASES[gas].is_fuel and limiting_oxygen_percent(rig, gas) is None:
            yield (
                f"A misfire of {gas} could not be inerted, since its limiting oxygen "
                "concentration is not known. Add it to limits.limiting_oxygen_percent in the "
                "rig file."
            )


def _cannot_be_made(rig: Rig, enclosure: Enclosure, total_abs_pa: float) -> Iterator[str]:
    ambient_abs_pa = rig.ambient.pressure_abs_pa
    total = f"{total_abs_pa / 1e5:g} bara"
    if max(total_abs_pa, ambient_abs_pa) > rig.gauge.full_scale_abs_pa:
        yield f"The mixing gauge cannot read {total}. Lower the pressure, or use another gauge."
    if total_abs_pa > (rig.supplies.air_abs_pa or 1.05 * ambient_abs_pa):
        yield f"The air supply cannot reach {total}. Lower the pressure, or set supplies.air."
    step_percent = 100 * rig.gauge.resolution_pa / total_abs_pa
    if step_percent / 2 > rig.limits.mixture_tolerance_percent:
        yield (
            f"One step of the gauge is {step_percent:.2g} vol% at {total}, so it cannot reach "
            "limits.mixture_tolerance_percent. Widen that, or use a finer gauge."
        )
    if rig.gate and rig.gate.rating_pa < max(ambient_abs_pa, total_abs_pa - ambient_abs_pa):
        yield "The gate valve's rating is too low to hold the vacuum, or the mixture. Check it."
    off_ambient_pa = abs(total_abs_pa - ambient_abs_pa)
    if rig.gate and enclosure.vented and off_ambient_pa > rig.gate.opening_difference_pa:
        yield f"The gate cannot open on {total}. Leave the pressure at ambient for a vented shot."


def _disk_too_small(rig: Rig, free_bytes: float) -> Iterator[str]:
    longest_s = 2 * (rig.limits.armed_s + rig.daq.pre_trigger_s + rig.daq.post_trigger_s)
    needed_bytes = rig.most_bytes_per_s * longest_s + rig.limits.free_disk_bytes
    if free_bytes < needed_bytes:
        yield (
            f"The disk has {free_bytes / 1e6:.0f} MB free, and the shot may need "
            f"{needed_bytes / 1e6:.0f} MB. Free some space, or choose another folder."
        )
