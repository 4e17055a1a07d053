import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rigdaq.analysis.flame import analyze_flame
from rigdaq.analysis.vented import VentedOptions, analyze_vented, theory
from rigdaq.core.combustion import Combustion
from rigdaq.core.enclosure import Enclosure
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Measured
from rigdaq.core.mixture import Mixture
from rigdaq.recording.model import Conditions
from rigdaq.sim_hardware.explosion import simulate_explosion
from rigdaq.sim_hardware.traces import Troubles, pressure_trace, probe_trace
from tests.analysis.flame.signals import as_recording, placed, stepping
from tests.analysis.vented.pulses import TIMES_S, bell, trace

METHANE = Mixture.of("methane", phi=1.0)
VESSEL = Enclosure("cylinder", 0.2, 0.5, 1.0, "rear", 0.0206, dump_volume_m3=50.0)
DUCTED = replace(VESSEL, duct_length_m=1.0, duct_diameter_m=0.162)
GAS = Combustion(9e5, 2585, 2230, 7.52, 1.38, 1.25, 1.2, 343.0)


def simulated(enclosure, probes_m, places):
    explosion = simulate_explosion(enclosure, METHANE)
    conditions = Conditions(enclosure, mixture_made=METHANE)
    probes = [
        probe_trace(explosion, at, 50e3, Troubles(noise=2e-5), after_s=0.3) for at in probes_m
    ]
    signals = {f"T{index}": probe.values for index, probe in enumerate(probes)}
    recording = as_recording(probes[0].times_s, signals, "V", conditions=conditions)
    traces = []
    for seed, (location, position_m) in enumerate(places):
        place = {"location": location, "position_m": position_m}
        one = pressure_trace(explosion, 50e3, Troubles(noise=100, hum=100), seed, **place)
        traces.append(trace(one.values, f"P{seed + 1}", one.times_s, **place))
    return explosion, analyze_vented(traces, conditions, analyze_flame(placed(recording, probes_m)))


def test_a_ducted_shot_against_the_simulators_truth():
    places = [("vessel", 0.0), ("duct", 1.1), ("duct", 1.9), ("dump", 3.0)]
    explosion, shot = simulated(DUCTED, [0.3, 0.65, 0.8, 0.95, 1.1, 1.5, 1.9], places)
    assert shot.reduced_pressure.value == approx(explosion.pmax_gauge_pa / 1e5, rel=0.01)
    assert abs(shot.vent_entry.value - explosion.vent_entry_s) < shot.vent_entry.uncertainty < 3e-3
    assert shot.duct_exit.value == approx(explosion.duct_exit_s, abs=1.5e-3)
    assert [one.across for one in shot.differences] == ["duct-entry", "duct", "duct-exit"]
    gaps_pa = explosion.vessel_abs_pa - explosion.history_abs_pa("duct", 1.1)
    assert shot.back_flow.difference.value == approx(gaps_pa.min() / 1e5, rel=0.05)
    first = shot.pressure["P2"].peaks[0]
    assert (first.kind, first.flame) == ("duct-explosion", "in-duct")
    json.dumps(shot.to_json(), allow_nan=False)
    assert pickle.loads(pickle.dumps(shot)) == shot


def test_a_covered_shot_against_the_simulators_truth():
    covered = Enclosure("cylinder", 0.0065, 0.162, 0.315, "rear", 0.0206, 9800.0)
    explosion, shot = simulated(covered, [0.1, 0.2, 0.3], [("vessel", 0.0)])
    assert shot.burst_pressure.value == approx(explosion.burst_gauge_pa / 1e5, rel=0.06)
    burnt_m3 = np.interp(explosion.burst_time_s, explosion.times_s, explosion.burnt_share) * 0.0065
    hemisphere_m = math.cbrt(1.5 * burnt_m3 / math.pi)
    assert shot.flame_radius_at_burst.value == approx(hemisphere_m, rel=0.05)
    assert shot.pressure["P1"].oscillations[0].kind == "helmholtz"
    assert shot.turbulence is None


def steady_flame(enclosure, corner_s=None):
    """10 m/s, so it enters the vent at 0.1 s."""
    arrivals_s = {"T1": 0.05, "T2": 0.09} | ({"T3": corner_s} if corner_s else {})
    recording = placed(stepping(arrivals_s, conditions=Conditions(enclosure)), [0.5, 0.9, 0.05])
    channels = [replace(one, on_axis=one.name != "T3") for one in recording.channels]
    return analyze_flame(replace(recording, channels=tuple(channels)))


def test_kg_vent_is_from_the_slope_before_the_flame_enters():
    ramps = np.interp(TIMES_S, [0, 0.06, 0.1, 0.12, 0.2], [0, 2e3, 22e3, 60e3, 0])
    shot = analyze_vented([trace(ramps)], Conditions(VESSEL), steady_flame(VESSEL))
    assert shot.vent_entry.value == approx(0.1, abs=1e-4)
    assert shot.kg_vent.value == approx(5 * 0.2 ** (1 / 3), rel=0.02)


def test_peaks_are_named_only_on_evidence():
    peaks = [trace(bell(1e4, 0.07, 0.008) + bell(2e4, 0.14, 0.01))]

    def kinds(flame):
        result = analyze_vented(peaks, Conditions(VESSEL), flame).pressure["P1"]
        return [peak.kind for peak in result.peaks]

    assert kinds(None) == [None, None]
    assert kinds(steady_flame(VESSEL)) == ["vent-flow", None]
    assert kinds(steady_flame(VESSEL, corner_s=0.17)) == ["vent-flow", "flame-area"]


@pytest.mark.parametrize(("loss_pa", "velocity", "flags"), [(15e3, 224, 0), (40e3, 365, 1)])
def test_the_gas_velocity_at_the_ducts_entry(loss_pa, velocity, flags):
    duct = bell(2e4, 0.1, 0.02)
    traces = [
        trace(duct + bell(loss_pa, 0.1, 0.02), "P1", location="vessel"),
        trace(duct, "P2", location="duct"),
    ]
    shot = analyze_vented(traces, Conditions(DUCTED), None)
    (entry,) = shot.differences
    assert entry.gas_velocity.value == approx(velocity, abs=1)
    assert len(entry.flags) == flags
    assert shot.back_flow is None


def test_natural_frequencies_of_air_in_a_cylinder():
    options = VentedOptions().completed_by(DUCTED)
    found = {m.mode: m.unburnt_hz for m in theory.natural_frequencies(options, DUCTED, None)}
    helmholtz_hz = 343 / (2 * math.pi) * math.sqrt(0.0206 / (0.2 * (1 + 0.85 * 0.162)))
    expected = {"helmholtz": helmholtz_hz, "longitudinal": 171.5, "transverse": 0.586 * 343 / 0.5}
    assert found == approx(expected, rel=2e-3)


def test_turbulence_factors_undo_worked_examples():
    # Kasmani's Method 2 gives 0.0503 bar for beta 1, K 3.3 and a cylinder twice as long as wide.
    tube = Enclosure("cylinder", math.pi / 2, 1.0, 2.0)
    options = VentedOptions(tube.volume_m3, tube.volume_m3 ** (2 / 3) / 3.3)
    found = theory.turbulence(Measured(0.0503, None, "barg"), GAS, 0.43, 101_300, options, tube)
    assert found.beta.value == approx(1, rel=0.01)
    # Molkov's form gives 0.2832 of the initial pressure for chi/mu 7.521, 10 m3 and 1 m2.
    found = theory.turbulence(
        Measured(0.2832, 0, "barg"), GAS, 0.43, 1e5, VentedOptions(10, 1), None
    )
    assert found.chi_over_mu.value == approx(7.521, rel=1e-3)


def test_a_negative_vent_area_is_refused():
    with pytest.raises(InputError, match="above zero"):
        VentedOptions(vent_area_m2=-1)


def test_a_burst_that_only_checks_the_rise_is_not_read_from_the_later_peak():
    covered = Enclosure("cylinder", 0.0065, 0.162, 0.315, "central", 0.0021, 42_400.0)
    explosion, shot = simulated(covered, [0.2, 0.25, 0.3], [("vessel", 0.0)])
    burst, true_barg = shot.burst_pressure, explosion.burst_gauge_pa / 1e5
    assert explosion.pmax_gauge_pa > 1.2 * explosion.burst_gauge_pa
    assert abs(burst.value - true_barg) < burst.uncertainty < 0.15 * true_barg
    assert abs(shot.burst_time.value - explosion.burst_time_s) < shot.burst_time.uncertainty
    assert "burst" not in [peak.kind for peak in shot.pressure["P1"].peaks]


def test_the_intervals_hold_events_beyond_the_last_probe():
    explosion, shot = simulated(VESSEL, [0.6, 0.7, 0.8, 0.95], [("vessel", 0.0)])
    assert abs(shot.vent_entry.value - explosion.vent_entry_s) < shot.vent_entry.uncertainty
    explosion, shot = simulated(DUCTED, [0.8, 0.95, 1.1, 1.5, 1.9], [("vessel", 0.0)])
    assert abs(shot.duct_exit.value - explosion.duct_exit_s) < shot.duct_exit.uncertainty


def test_the_reduced_pressure_is_the_highest_in_the_vessel_and_no_other():
    places = {"P1": ("vessel", 3e4), "P2": ("vessel", 4e4), "P3": ("duct", 9e4), "P4": (None, 7e4)}
    traces = [
        trace(bell(top, 0.15, 0.015), name, location=at) for name, (at, top) in places.items()
    ]
    shot = analyze_vented(traces, Conditions(), None)
    assert (shot.reduced_pressure_at, shot.reduced_pressure.value) == ("P2", approx(0.4, rel=0.01))


def test_a_dead_main_transducer_gives_way_to_a_sound_one():
    traces = [trace(bell(top, 0.15, 0.015), f"P{top:g}", location="vessel") for top in (0, 3e4)]
    shot = analyze_vented(traces, Conditions(), None)
    assert next(iter(shot.pressure)) == shot.reduced_pressure_at == "P30000"


@pytest.mark.parametrize(
    ("calibration", "volume", "share"), [(0, 0, 0), (4, 0, 0.04), (0, 9, 0.03)]
)
def test_kg_vent_takes_the_calibrations_and_the_volumes_uncertainty(calibration, volume, share):
    ramp = trace(np.interp(TIMES_S, [0, 0.15, 0.2], [0, 3e4, 0]), uncertainty_percent=calibration)
    options = VentedOptions(volume_uncertainty_percent=volume)
    kg = analyze_vented([ramp], Conditions(VESSEL), steady_flame(VESSEL), options).kg_vent
    assert kg.uncertainty / kg.value == approx(share, abs=0.002)
