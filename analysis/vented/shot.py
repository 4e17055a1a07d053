"""The pressure analysis of one vented shot: each transducer, then what they say together."""

from collections.abc import Iterable
from dataclasses import replace

from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.analysis.flame.results import FlameAnalysis
from rigdaq.analysis.gas import gas_of, initial_state
from rigdaq.analysis.vented import flows, theory
from rigdaq.analysis.vented.burst import Burst, read_burst
from rigdaq.analysis.vented.events import flame_events, flame_stage, kg_vent, with_kinds
from rigdaq.analysis.vented.geometry import VentedOptions
from rigdaq.analysis.vented.results import VentedAnalysis
from rigdaq.analysis.vented.transducer import analyze_transducer
from rigdaq.core.burning_velocity import is_estimate, laminar_burning_velocity_m_s
from rigdaq.core.measured import Flag
from rigdaq.recording.model import Conditions

_LOWER_BOUND = ("clipped", "unfinished")


def analyze_vented(
    traces: Iterable[PressureTrace],
    conditions: Conditions,
    flame: FlameAnalysis | None,
    options: VentedOptions | None = None,
) -> VentedAnalysis:
    """The main transducer comes first. Only one trace is held at a time."""
    enclosure = conditions.enclosure
    options = (options or VentedOptions()).completed_by(enclosure)
    results = {trace.name: analyze_transducer(trace, options) for trace in traces}
    if not any(result.ignited for result in results.values()):
        return VentedAnalysis(results)
    gas = gas_of(conditions)
    events = flame_events(flame, options)
    modes = theory.natural_frequencies(options, enclosure, gas)
    back_flow = flows.back_flow(results)
    bursts = []
    for name, result in results.items():
        result, burst = read_burst(result)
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
    shot = _with_reduced_pressure(shot)
    if shot.reduced_pressure_at is None:
        return shot
    shot = _with_burst(shot, next(iter(bursts), None), conditions, options)
    shot = _with_kg_vent(shot, flame, options)
    return _with_turbulence(shot, conditions, options)


def _noted(shot: VentedAnalysis, note: str) -> VentedAnalysis:
    return replace(shot, notes=(*shot.notes, note))


def _with_reduced_pressure(shot: VentedAnalysis) -> VentedAnalysis:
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
    if any(flag.code in _LOWER_BOUND for one in inside for flag in shot.pressure[one].flags):
        flags.append(Flag("lower-bound", "The true reduced pressure may be higher than given."))
    spikes = [spike.pressure.value for one in inside if (spike := shot.pressure[one].spike)]
    if spikes and max(spikes) > inside[name].value:
        message = (
            f"A spike in the vessel reached {max(spikes):.3g} barg, above the reduced pressure."
        )
        flags.append(Flag("spike", message))
    return replace(
        shot, reduced_pressure=inside[name], reduced_pressure_at=name, flags=tuple(flags)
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
    curve = shot.pressure[shot.reduced_pressure_at or ""].curve
    start_s = flame.forward_path[0].time_s
    found = kg_vent(curve, shot.vent_entry, start_s, options.volume_m3) if curve else None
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
