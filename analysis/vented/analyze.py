"""The pressure analysis of one vented shot: each transducer, then what they say together."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.analysis.flame.results import FlameAnalysis, Point
from rigdaq.analysis.gas import gas_of, initial_state
from rigdaq.analysis.vented import flows, theory
from rigdaq.analysis.vented.peaks import Burst, read_burst
from rigdaq.analysis.vented.results import (
    BackFlow,
    FlameStage,
    NaturalFrequency,
    Oscillation,
    OscillationKind,
    PeakKind,
    VentedAnalysis,
    VentedCurve,
    VentedOptions,
    VentedPeak,
    VentedPressure,
)
from rigdaq.analysis.vented.transducer import analyze_transducer
from rigdaq.core.burning_velocity import is_estimate, laminar_burning_velocity_m_s
from rigdaq.core.measured import Flag, Measured
from rigdaq.recording.model import Conditions

_LONGEST_REACH = 0.25  # beyond the last probe, as a share of the flame's way from the spark
_KG_VENT_SHARE, _KG_VENT_STEPS = 0.05, 5  # of the flame's time in the vessel, and at least
_KG_VENT_SIGMAS = 3  # at 95 %: a slope rests on the noise at both its ends
_CREST_SHARE = 0.3  # of a peak: an oscillation that large makes the peak one of its crests
_MODE_TOLERANCE = 0.25  # the formulas for the modes hold for ideal shapes
_HOT_SOUND_RATIO = 2.7  # the speed of sound in burnt gas over that in unburnt, for most fuels


def analyze_vented(
    traces: Iterable[PressureTrace],
    conditions: Conditions,
    flame: FlameAnalysis | None,
    options: VentedOptions | None = None,
) -> VentedAnalysis:
    """The main transducer comes first. Only one trace is held at a time."""
    options = (options or VentedOptions()).completed_by(conditions.enclosure)
    results = {trace.name: analyze_transducer(trace, options) for trace in traces}
    return vented_from(results, conditions, flame, options)


def vented_from(
    transducers: Mapping[str, VentedPressure],
    conditions: Conditions,
    flame: FlameAnalysis | None,
    options: VentedOptions,
    *,
    main_chosen: bool = False,
) -> VentedAnalysis:
    """What the transducers and the flame say together. The options are already complete.

    A main transducer that the user has chosen stays first, and gives the reduced pressure.
    """
    enclosure, results = conditions.enclosure, dict(transducers)
    if not any(result.ignited for result in results.values()):
        return VentedAnalysis(results)
    sound = [name for name, one in results.items() if one.location == "vessel" and one.ignited]
    if sound and not main_chosen and next(iter(results.values())).location == "vessel":
        results = {sound[0]: results[sound[0]]} | results
    gas = gas_of(conditions)
    events = flame_events(flame, options)
    modes = theory.natural_frequencies(options, enclosure, gas)
    back_flow = flows.back_flow(results)
    bursts = []
    for name, result in results.items():
        result, burst = read_burst(result, options.cover_burst_gauge_pa or 0.0)
        results[name] = with_kinds(result, events, back_flow, modes)
        if burst is not None and flame_stage(burst.time, events) in ("in-vessel", None):
            bursts.append(burst)
    entry_s = events.vent_entry.value if events.vent_entry else None
    duct_diameter_m = enclosure.duct_diameter_m if enclosure else 0.0
    shot = VentedAnalysis(
        results,
        vent_entry=events.vent_entry,
        duct_exit=events.duct_exit,
        natural_frequencies=modes,
        differences=flows.differences(results, gas, duct_diameter_m, entry_s),
        back_flow=back_flow,
    )
    if entry_s is None and any(one.gas_velocity for one in shot.differences):
        note = "The flame's entry is not known, so the gas velocities may be of burnt gas."
        shot = _noted(shot, note)
    shot = _with_reduced_pressure(shot, main_chosen)
    if shot.reduced_pressure_at is None:
        return shot
    shot = _with_burst(shot, next(iter(bursts), None), conditions, options)
    shot = _with_kg_vent(shot, flame, options)
    return _with_turbulence(shot, conditions, options)


def _noted(shot: VentedAnalysis, note: str) -> VentedAnalysis:
    return replace(shot, notes=(*shot.notes, note))


def _with_reduced_pressure(shot: VentedAnalysis, main_chosen: bool) -> VentedAnalysis:
    """Where a file does not say where its transducers are, the main one is taken."""
    main = next(iter(shot.pressure))
    inside = {
        name: one.pmax
        for name, one in shot.pressure.items()
        if one.pmax and (one.location == "vessel" or (one.location is None and name == main))
    }
    if not inside:
        return _noted(shot, "No transducer in the vessel shows the explosion.")
    name = max(inside, key=lambda name: inside[name].value)
    flags = []
    if main_chosen and main in inside:
        if inside[name].value > inside[main].value + (inside[main].uncertainty or 0.0):
            message = f"{name} reads {inside[name]}, more than the main transducer {main}."
            flags.append(Flag("sensors-disagree", message))
        name, inside = main, {main: inside[main]}
    if lower_bound := any(shot.pressure[one].lower_bound for one in inside):
        flags.append(Flag("lower-bound", "The true reduced pressure may be higher than given."))
    spikes = [spike.pressure.value for one in inside if (spike := shot.pressure[one].spike)]
    if spikes and max(spikes) > inside[name].value:
        message = (
            f"A spike in the vessel reached {max(spikes):.3g} barg, above the reduced pressure."
        )
        flags.append(Flag("spike", message))
    return replace(
        shot,
        reduced_pressure=inside[name],
        reduced_pressure_at=name,
        flags=tuple(flags),
        lower_bound=lower_bound,
    )


def _with_burst(
    shot: VentedAnalysis, burst: Burst | None, conditions: Conditions, options: VentedOptions
) -> VentedAnalysis:
    if options.cover_burst_gauge_pa is None:
        return _noted(shot, "If the vent had a cover, its burst is found with --cover.")
    if not options.cover_burst_gauge_pa:
        return shot
    if burst is None:
        return _noted(
            shot, "No drop marks the cover's burst, so its dynamic pressure is not given."
        )
    shot = replace(shot, burst_pressure=burst.pressure, burst_time=burst.time)
    gas, enclosure = gas_of(conditions), conditions.enclosure
    if gas is None or options.volume_m3 is None:
        return _noted(shot, "The flame's radius at burst needs the mixture and --volume.")
    at_wall = enclosure is not None and enclosure.ignition == "rear"
    initial_abs_pa = initial_state(conditions)[0]
    radius = theory.flame_radius(burst.pressure, gas, initial_abs_pa, options.volume_m3, at_wall)
    if enclosure is None:
        shot = _noted(shot, "The flame's radius at burst assumes a central spark.")
    elif radius.value > enclosure.diameter_m / 2:
        shot = _noted(shot, "The flame had reached the side wall at burst, so it was not round.")
    return replace(shot, flame_radius_at_burst=radius)


def _with_kg_vent(
    shot: VentedAnalysis, flame: FlameAnalysis | None, options: VentedOptions
) -> VentedAnalysis:
    if flame is None:
        return shot
    if options.vent_position_m is None or options.volume_m3 is None:
        return _noted(shot, "KGvent and the kinds of the peaks need --vent-position and --volume.")
    if shot.vent_entry is None:
        return _noted(shot, "No probe near the vent saw the flame, so its entry is not known.")
    result = shot.pressure[shot.reduced_pressure_at or ""]
    entry_s, curve = shot.vent_entry.value, result.curve
    for flag in result.flags:
        if flag.code in ("clipped", "gap") and (flag.start_s or 0) <= entry_s <= (flag.end_s or 0):
            return _noted(
                shot, "The pressure was not seen as the flame entered the vent: no KGvent."
            )
    start_s = flame.forward_path[0].time_s
    found = kg_vent(curve, shot.vent_entry, start_s, options) if curve else None
    if found is None:
        return _noted(shot, "The pressure was not rising as the flame entered the vent: no KGvent.")
    return replace(shot, kg_vent=found)


def _with_turbulence(
    shot: VentedAnalysis, conditions: Conditions, options: VentedOptions
) -> VentedAnalysis:
    mixture, gas = conditions.mixture, gas_of(conditions)
    if mixture is None or gas is None or not options.volume_m3 or not options.vent_area_m2:
        return _noted(shot, "The turbulence factor needs the mixture, --volume and --vent-area.")
    peaks = shot.pressure[shot.reduced_pressure_at or ""].peaks
    burning = [peak.pressure for peak in peaks if peak.kind not in ("burst", "spike")]
    if max(burning, key=lambda one: one.value, default=None) != shot.reduced_pressure:
        return _noted(shot, "The cover, not the flame, set the pressure: no turbulence factor.")
    assert shot.reduced_pressure is not None
    initial_abs_pa, temperature_k = initial_state(conditions)
    velocity_m_s = laminar_burning_velocity_m_s(mixture, initial_abs_pa, temperature_k)
    found = theory.turbulence(
        shot.reduced_pressure, gas, velocity_m_s, initial_abs_pa, options, conditions.enclosure
    )
    if found is not None and is_estimate(mixture):
        note = (
            f"The turbulence factors rest on an estimated burning velocity, {velocity_m_s:.2f} m/s."
        )
        shot = _noted(shot, note)
    if found is not None and options.duct_length_m:
        shot = _noted(shot, "The turbulence factors also take up the duct's effect.")
    return replace(shot, turbulence=found)


@dataclass(frozen=True)
class FlameEvents:
    vent_entry: Measured | None = None
    duct_exit: Measured | None = None
    has_duct: bool = False
    walls_reached_s: float | None = None  # the last arrival in a corner, or behind the spark


def flame_events(flame: FlameAnalysis | None, options: VentedOptions) -> FlameEvents:
    vent_m = options.vent_position_m
    if flame is None or vent_m is None:
        return FlameEvents()
    walls_s = [
        one.time.value
        for one in flame.arrivals
        if one.time is not None
        and one.position_m is not None
        and (one.position_m < flame.spark_position_m or not one.on_axis)
        and one.position_m <= vent_m
    ]
    duct_m = options.duct_length_m or 0.0
    return FlameEvents(
        _time_at(flame.forward_path, vent_m),
        _time_at(flame.forward_path, vent_m + duct_m, vent_m) if duct_m else None,
        duct_m > 0,
        max(walls_s, default=None),
    )


def _time_at(
    path: tuple[Point, ...], position_m: float, duct_from_m: float = math.inf
) -> Measured | None:
    """Between two probes or a little beyond the last; the uncertainty allows for acceleration."""
    if len(path) < 2 or position_m <= path[0].position_m:
        return None
    after = next((n for n, p in enumerate(path) if p.position_m >= position_m), len(path) - 1)
    first, second = path[after - 1], path[after]
    if position_m - second.position_m > _LONGEST_REACH * (position_m - path[0].position_m):
        return None

    def pace(later: int) -> float:
        one, other = path[later - 1], path[later]
        return (other.time_s - one.time_s) / (other.position_m - one.position_m)

    time_s = first.time_s + pace(after) * (position_m - first.position_m)
    nearest = min((first, second), key=lambda point: abs(point.position_m - position_m))
    way_m = abs(position_m - nearest.position_m)
    paces = [pace(n) for n in (after - 1, after + 1) if 0 < n < len(path)] or [0.0]
    shape_s = way_m * max(0.5 * pace(after), *(abs(other - pace(after)) for other in paces))
    if position_m > second.position_m:
        # Unseen, the flame may leap into the vent, or be held back in a duct by its own explosion.
        in_duct = [2 * pace(n) for n in range(1, len(path)) if path[n].position_m > duct_from_m]
        shape_s = max(shape_s, way_m * max([pace(after), *in_duct]))
    place_s = pace(after) * nearest.position_uncertainty_m
    return Measured(time_s, math.hypot(nearest.time_uncertainty_s, place_s, shape_s), "s")


def kg_vent(
    curve: VentedCurve, entry: Measured, start_s: float, options: VentedOptions
) -> Measured | None:
    """From the slope just before the flame enters the vent; None where the pressure falls there."""
    step_s = float(curve.times_s[1] - curve.times_s[0])
    span_s = max(_KG_VENT_SHARE * (entry.value - start_s), _KG_VENT_STEPS * step_s)

    def slope_pa_s(end_s: float) -> float:
        times_s = np.linspace(end_s - span_s, end_s, 50)
        return float(np.polyfit(times_s, np.interp(times_s, curve.times_s, curve.gauge_pa), 1)[0])

    if not curve.times_s[0] + span_s <= entry.value <= curve.times_s[-1]:
        return None
    slope = slope_pa_s(entry.value)
    shift = slope - slope_pa_s(entry.value - max(entry.uncertainty or 0.0, span_s / 2))
    droop = curve.droop_share_per_s * float(np.interp(entry.value, curve.times_s, curve.gauge_pa))
    uncertainty = math.hypot(shift, _KG_VENT_SIGMAS * curve.noise_pa / span_s, droop)
    return options.kg(slope, uncertainty, curve.calibration_share) if slope > 0 else None


def with_kinds(
    result: VentedPressure,
    events: FlameEvents,
    back_flow: BackFlow | None,
    modes: tuple[NaturalFrequency, ...],
) -> VentedPressure:
    """Name each oscillation and each peak, where the evidence allows."""
    if result.location not in ("vessel", None):  # the acoustic modes are the vessel's own
        modes = tuple(mode for mode in modes if mode.mode == "helmholtz")
    trains = tuple(replace(one, kind=_mode_kind(one, modes)) for one in result.oscillations)
    peaks = []
    for peak in result.peaks:
        stage = flame_stage(peak.time, events)
        kind = None if peak.kind == "burst" and stage in ("in-duct", "outside") else peak.kind
        if kind is None and result.location != "dump":
            kind = _crest_kind(peak, trains) or _flame_kind(peak, stage, events, back_flow)
        peaks.append(replace(peak, kind=kind, flame=stage))
    spike = result.spike and replace(result.spike, flame=flame_stage(result.spike.time, events))
    return replace(result, peaks=tuple(peaks), spike=spike, oscillations=trains)


def _mode_kind(train: Oscillation, modes: tuple[NaturalFrequency, ...]) -> OscillationKind | None:
    """None where it fits neither kind of mode, or both."""
    frequency_hz = train.frequency.value
    kinds: set[OscillationKind] = {
        "helmholtz" if mode.mode == "helmholtz" else "acoustic"
        for mode in modes
        if (1 - _MODE_TOLERANCE) * mode.unburnt_hz
        < frequency_hz
        < (1 + _MODE_TOLERANCE) * (mode.burnt_hz or _HOT_SOUND_RATIO * mode.unburnt_hz)
    }
    return kinds.pop() if len(kinds) == 1 else None


def flame_stage(time: Measured, events: FlameEvents) -> FlameStage | None:
    entry, leaving = events.vent_entry, events.duct_exit
    if entry is None:
        return None
    if time.value <= _latest_s(entry, time):
        return "in-vessel"
    if not events.has_duct or (leaving is not None and time.value > _latest_s(leaving, time)):
        return "outside"
    return None if leaving is None else "in-duct"


def _latest_s(event: Measured, time: Measured) -> float:
    return event.value + math.hypot(event.uncertainty or 0.0, time.uncertainty or 0.0)


def _crest_kind(peak: VentedPeak, trains: tuple[Oscillation, ...]) -> PeakKind | None:
    for train in trains:
        inside = train.start_s + 1 / train.frequency.value < peak.time.value < train.end_s
        if inside and train.amplitude.value > _CREST_SHARE * peak.pressure.value:
            return train.kind
    return None


def _flame_kind(
    peak: VentedPeak, stage: FlameStage | None, events: FlameEvents, back_flow: BackFlow | None
) -> PeakKind | None:
    time_s = peak.time.value
    if back_flow is not None:
        spell_s = back_flow.end_s - back_flow.start_s
        if back_flow.start_s <= time_s <= back_flow.end_s + 2 * spell_s:
            return "duct-explosion"
    if stage == "in-vessel":
        return "vent-flow"
    if stage == "in-duct":
        return "flame-in-duct"
    # The flame is largest after its tip has left, and before it dies on the far walls.
    if stage == "outside" and events.walls_reached_s and time_s <= events.walls_reached_s:
        return "flame-area"
    return None
