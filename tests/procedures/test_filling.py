"""The mixture on a rig with lags, a coarse gauge, a filling line and a human hand."""

import random

import pytest
from pytest import approx

from rigdaq.core.gases import water_share_of_air
from rigdaq.core.mixture import Mixture
from rigdaq.procedures.dosing import CHOKED_ABS_PA, Dosing
from rigdaq.procedures.schedule import calibration_error_pa
from rigdaq.recording.native import read_native
from tests.procedures.runs import assert_sound
from tests.rigs import HAND_VALVES, METHANE, quick_rig, shoot

DILUTED = Mixture.of("methane", percent=9.5, diluent="nitrogen", diluent_percent=2)


def lags(opening, shutting, flow="10mbar/s"):
    return {
        "simulator.valve_opening": opening,
        "simulator.valve_shutting": shutting,
        "simulator.fuel_flow": flow,
    }


def true_percent(run):
    return run.events("spark")[0]["plant"]["fuel_percent"]


def miss_pa(draw, *, needs_whole_opening):
    flow_pa_s, (opening_s, shutting_s) = draw.uniform(100, 3000), draw.choices(range(300), k=2)
    opening_s, shutting_s, noise_pa = opening_s / 1e3, shutting_s / 1e3, draw.choice([1.5, 15])
    dosing, true_pa, read_pa = Dosing(CHOKED_ABS_PA), 0.0, 0.0
    for _ in range(20):
        seconds = dosing.next_pulse_s(read_pa, 9600, 5)
        if seconds is None or read_pa > 9600 - max(5, 1.5 * noise_pa):
            break
        if seconds > opening_s or not needs_whole_opening:
            true_pa += flow_pa_s * max(0, seconds - opening_s + shutting_s)
        before_pa, read_pa = read_pa, true_pa + draw.gauss(0, noise_pa)
        dosing.learn(seconds, before_pa, read_pa, 1.4 * noise_pa)
    return abs(true_pa - 9600)


@pytest.mark.parametrize("needs_whole_opening", [False, True])
def test_pulses_land_within_a_millibar_whatever_the_flow_and_the_lags(needs_whole_opening):
    draw = random.Random(7)
    misses_pa = [miss_pa(draw, needs_whole_opening=needs_whole_opening) for _ in range(100)]
    assert sum(miss > 100 for miss in misses_pa) <= 4


@pytest.mark.parametrize(
    ("changes", "mixture"),
    [
        ({}, DILUTED),
        (lags("1ms", "300ms"), DILUTED),
        ({"gauge.resolution": "1mbar"}, METHANE),
        (lags("100ms", "200ms"), METHANE),
        (lags("300ms", "1ms", "30mbar/s"), METHANE),
        (lags("1ms", "300ms", "30mbar/s"), Mixture.of("propane", percent=3)),
        (HAND_VALVES | {"simulator.hand_reaction": "1s"}, DILUTED),
    ],
)
def test_an_imperfect_rig_gets_its_shot(changes, mixture, tmp_path):
    run = shoot(quick_rig("sphere-20l", changes), tmp_path, mixture=mixture)
    assert_sound(run)
    assert true_percent(run) == approx(mixture.fuel_percent, abs=0.12)
    assert run.result.mixture_made.diluent_percent == approx(mixture.diluent_percent, abs=0.25)


@pytest.mark.parametrize("fuel", ["methane", "hydrogen:0.3,methane:0.7"])
def test_the_filling_lines_air_is_measured_and_not_taken_for_fuel(fuel, tmp_path):
    rig = quick_rig("vented-6l", {"simulator.line_volume": "25mL"})
    run = shoot(rig, tmp_path, mixture=Mixture.of(fuel, percent=9.5))
    conditions = read_native(run.result.recording).conditions
    assert true_percent(run) == approx(9.5, abs=0.04)
    assert conditions.mixture_made.fuel_percent == approx(true_percent(run), abs=0.03)
    assert conditions.line_volume_m3 == approx(25e-6, abs=1e-6)


def test_a_gauges_error_cancels_between_like_pressures_and_not_between_far_ones():
    assert calibration_error_pa([(1, 1e4)], 0.1) == approx(10)
    assert calibration_error_pa([(1, 100_100), (-1, 100_000)], 0.1) < 0.2
    assert calibration_error_pa([(1, 1e3), (-0.01, 1e5)], 0.1) == approx(2**0.5, rel=1e-3)


def test_a_gauge_too_coarse_for_the_tolerance_is_refused_before_anything_moves(tmp_path):
    run = shoot(quick_rig("sphere-20l", {"gauge.resolution": "5mbar"}), tmp_path)
    assert (run.result.outcome, run.events("output")) == ("refused", [])
    assert "mixture_tolerance_percent" in run.result.reason


def test_a_nitrogen_valve_too_coarse_for_the_diluent_is_found_before_fuel(tmp_path):
    rig = quick_rig("sphere-20l", lags("1ms", "300ms") | {"valves.vacuum": "manual"})
    run = shoot(rig, tmp_path, mixture=DILUTED)
    assert ("Throttle" in run.result.reason, run.times_on("fuel")) == (True, [])


def test_an_air_supply_that_cannot_reach_the_total_is_found_before_fuel(tmp_path):
    changes = {"supplies.air": "2.1bara", "simulator.regulator_error_percent": -10}
    run = shoot(quick_rig("sphere-20l", changes), tmp_path, total="2bara")
    assert ("air supply" in run.result.reason, run.times_on("fuel")) == (True, [])


@pytest.mark.parametrize("mixture", [METHANE, Mixture.of("hydrogen", percent=30)])
def test_a_gauge_that_depends_on_the_gas_is_caught(mixture, tmp_path):
    run = shoot(quick_rig(), tmp_path, "gauge-gas-dependent", mixture=mixture)
    assert ("Pirani" in run.result.reason, run.result.sparks) == (True, 0)


@pytest.mark.parametrize(("celsius", "kpa"), [(10, 1.228), (20, 2.339), (30, 4.247)])
def test_saturated_air_holds_the_steam_tables_water(celsius, kpa):
    assert water_share_of_air(100, celsius + 273.15, 1e5) == approx(kpa / 100, rel=0.004)


def test_given_temperature_and_humidity_enter_the_mixture_and_the_recording(tmp_path):
    run = shoot(quick_rig(), tmp_path, temperature="30C", humidity=50)
    conditions = read_native(run.result.recording).conditions
    assert (conditions.temperature_source, conditions.humidity_source) == ("given", "given")
    assert conditions.ambient_temperature_k == approx(303.15)
    assert conditions.mixture_made.water_percent == approx(90.5 * 0.5 * 4.247 / 101.325, rel=0.01)
    assert conditions.mixture_made.phi == approx(1.021, abs=0.006)


@pytest.mark.parametrize(
    ("faults", "source", "celsius"), [((), "measured", 27), (("loop-broken",), "nominal", 20)]
)
def test_a_thermometer_is_used_unless_its_loop_is_broken(faults, source, celsius, tmp_path):
    run = shoot(quick_rig("piezo-20l", {"simulator.temperature": "27C"}), tmp_path, *faults)
    conditions = read_native(run.result.recording).conditions
    assert (conditions.temperature_source, conditions.humidity_source) == (source, None)
    assert conditions.ambient_temperature_k == approx(celsius + 273.15, abs=0.3)


def test_fuel_does_not_run_on_behind_a_frozen_gauge(tmp_path):
    rig = quick_rig("sphere-20l", lags("50ms", "50ms", "30mbar/s"))

    def freeze_gauge_once_fuel_is_due(station):
        read, held = station.plant.gauge_abs_pa, []

        def frozen():
            if not (held and station.custody.hazard()):
                held[:] = [read()]
            return held[0]

        station.plant.gauge_abs_pa = frozen

    run = shoot(rig, tmp_path, meddle=freeze_gauge_once_fuel_is_due)
    fuelled = [event for event in run.events("output") if event["output"] == "cylinder"]
    assert "far more methane" in run.result.reason
    assert fuelled[-1]["plant"]["vessel_abs_pa"] < 30_000


@pytest.mark.slow
def test_a_gauge_lost_in_a_long_pulse_shuts_the_fuel_within_seconds(tmp_path):
    """One lost reply is forgiven, and the gauge's time-out is 1 s."""
    hydrogen = Mixture.of("hydrogen", percent=30)
    run = shoot(quick_rig(), tmp_path, "gauge-silent@fuel:on:5+5s", mixture=hydrogen)
    (fault,) = run.events("fault")
    assert "fuel" in fault["plant"]["on"]
    shut_s = max(event["t"] for event in run.events("output") if event["output"] == "fuel")
    assert shut_s - fault["t"] < 3
