"""Where the gas goes and what each part bears, when a valve, a person or a flame is late."""

from contextlib import closing

import pytest

from rigdaq.core.mixture import Mixture
from rigdaq.drivers.daq.digital import DigitalOutputs
from tests.procedures.proof.judge import breaches
from tests.procedures.runs import assert_sound, in_purge, prompts
from tests.rigs import FOIL, HAND_VALVES, NO_SWITCHES, purge, quick_rig, shoot

pytestmark = pytest.mark.slow
HYDROGEN = Mixture.of("hydrogen", percent=30)
COMPRESSED_AIR = {"supplies.air": "7bara", "gauge.full_scale": "3bara"}
STRONG_NITROGEN = {"supplies.nitrogen": "10bara"}


def highest_bara(run):
    return max(event["plant"]["vessel_abs_pa"] for event in run.plant.events) / 1e5


@pytest.mark.parametrize(
    ("changes", "most_l"), [({}, 0.3), (NO_SWITCHES, 3)], ids=["switches", "none"]
)
def test_a_charge_is_not_pushed_through_an_open_air_valve(changes, most_l, tmp_path):
    """The vessel holds 60 L of hydrogen. With no switch, only a puff can find the valve open."""
    faults = ["air-valve-stuck-open@fill-air", "operator-aborts@settle"]
    run = shoot(quick_rig("vented-200l", changes), tmp_path, *faults, mixture=HYDROGEN)
    assert run.end["fuel_into_room_l"] < most_l
    assert (run.end["door_locked"], run.result.vessel_safe, breaches(run)) == (True, False, [])
    assert "has left" in prompts(run)[-1]


@pytest.mark.parametrize("changes", [{}, NO_SWITCHES], ids=["switches", "none"])
def test_a_flush_against_a_shut_exhaust_stops_and_keeps_the_door_locked(changes, tmp_path):
    rig = quick_rig("sphere-20l", COMPRESSED_AIR | changes)
    run = shoot(rig, tmp_path, "exhaust-valve-stuck-shut@arm")
    assert (run.result.outcome, run.end["door_locked"]) == ("tripped", True)
    assert run.end["vessel_abs_pa"] < 1.7e5
    assert breaches(run) == []


@pytest.mark.parametrize("opening", ["1ms", "1.8s"])
def test_a_nitrogen_valve_that_shuts_late_does_not_overload_the_gate(opening, tmp_path):
    lags = {"simulator.valve_opening": opening, "simulator.valve_shutting": "1.8s"}
    rig = quick_rig("vented-200l", STRONG_NITROGEN | lags)
    run = purge(rig, tmp_path)
    assert (run.result.vessel_safe, run.end["over_rating"]) == (True, [])
    assert highest_bara(run) > 2


def test_a_late_hand_on_the_nitrogen_is_stopped_and_any_overload_reported(tmp_path):
    rig = quick_rig("vented-200l", STRONG_NITROGEN | {"valves.nitrogen": "manual"})
    run = shoot(rig, tmp_path, "misfire", "hand-late@arm", mixture=HYDROGEN)
    assert "gate valve close to its rating" in run.result.reason
    assert ("past its rating" in run.result.reason) == bool(run.end["over_rating"])


@pytest.mark.parametrize("changes", [{}, NO_SWITCHES], ids=["switches", "none"])
def test_a_nitrogen_valve_stuck_open_is_relieved_until_its_bottle_is_shut(changes, tmp_path):
    rig = quick_rig("vented-200l", STRONG_NITROGEN | changes)
    run = shoot(rig, tmp_path, "misfire", "nitrogen-valve-stuck-open@arm")
    assert any("at its source" in text for text in prompts(run))
    assert (run.end["over_rating"], run.result.vessel_safe, breaches(run)) == ([], False, [])


def test_an_explosion_that_reaches_the_gauge_is_reported(tmp_path):
    run = shoot(quick_rig("sphere-20l", NO_SWITCHES), tmp_path, "gauge-valve-stuck-open@settle")
    assert run.end["over_rating"] == ["gauge"]
    assert "gauge was loaded past its rating" in run.result.reason


@pytest.mark.parametrize("energy", ["16J", "200J"])
def test_the_igniters_heat_is_no_explosion(energy, tmp_path):
    run = shoot(quick_rig("vented-6l", {"simulator.spark_energy": energy}), tmp_path, "misfire")
    assert_sound(run, "misfire")
    assert in_purge(run, "nitrogen")[0] < in_purge(run, "vacuum")[0]


@pytest.mark.parametrize("rig", ["sphere-20l", "vented-6l", "ducted-200l"])
def test_a_charge_that_lights_late_finds_nothing_moved_and_is_reported(rig, tmp_path):
    run = shoot(quick_rig(rig), tmp_path, "late-ignition")
    assert_sound(run, "tripped")
    assert "lit late" in run.result.reason
    assert "did not ignite" not in run.result.reason


@pytest.mark.parametrize(
    ("changes", "faults"),
    [
        ({}, ["misfire", "door-open@purge+40s~5s"]),
        ({}, ["door-open@purge~5s"]),
        (NO_SWITCHES, ["operator-aborts@settle", "door-open@door_lock:on+30s~5s"]),
    ],
    ids=["midway", "as it begins", "locked by the purge"],
)
def test_a_door_opened_during_the_purge_trips_it(changes, faults, tmp_path):
    run = shoot(quick_rig("sphere-20l", changes), tmp_path, *faults)
    assert "door was opened during the purge" in run.result.reason
    assert "Go on" in prompts(run)[-1]
    assert (run.result.vessel_safe, breaches(run)) == (True, [])


@pytest.mark.parametrize("changes", [{}, HAND_VALVES], ids=["wired", "hands"])
@pytest.mark.parametrize("fault", ["switch-glitch@record", "door-open@record+0.1s~0.1s"])
def test_a_switch_that_the_shock_shakes_does_not_spoil_a_good_shot(fault, changes, tmp_path):
    run = shoot(quick_rig("vented-6l", changes), tmp_path, fault)
    assert (run.result.outcome, run.result.vessel_safe) == ("completed", True)
    assert any("Check its wiring" in warning for warning in run.result.warnings)


def test_the_purge_goes_on_at_each_yes(tmp_path):
    alarms = [f"gas-alarm@purge+{100 * number}s~5s" for number in range(1, 5)]
    run = shoot(quick_rig(), tmp_path, *alarms)
    assert sum("Go on" in text for text in prompts(run)) == 4
    assert run.result.vessel_safe


@pytest.mark.parametrize("rig", ["sphere-20l", "vented-200l"])
@pytest.mark.parametrize(
    "habit",
    [
        {"simulator.regulator_error_percent": -10},
        {"simulator.transducer_offset": "75mbar"},
        {"simulator.transducer_offset": "-75mbar"},
    ],
    ids=str,
)
def test_a_low_regulator_or_an_offset_does_not_stop_a_purge(rig, habit, tmp_path):
    assert_sound(shoot(quick_rig(rig, habit), tmp_path, "misfire", mixture=HYDROGEN), "misfire")
    assert purge(quick_rig(rig, habit), tmp_path).result.outcome == "completed"


@pytest.mark.parametrize("offset", ["200mbar", "-200mbar"])
def test_a_purge_with_no_gauge_allows_for_an_offset(offset, tmp_path):
    rig = quick_rig("sphere-20l", {"simulator.transducer_offset": offset})
    shoot(rig, tmp_path, "misfire", "no-nitrogen@arm", mixture=HYDROGEN)
    run = purge(rig, tmp_path, "gauge-silent")
    assert (run.result.outcome, run.end["flammable"]) == ("completed", False)


def test_a_hand_exhaust_behind_a_locked_door_is_reached_with_the_pressure_stated(tmp_path):
    def leave_locked_and_pressurised(station):
        station.plant.pipework.vessel.keep(2.5)
        station.plant.door_shut = True
        line = {"door_lock": station.rig.interlocks.door_lock}
        with closing(DigitalOutputs(line, safe_at_start_and_exit=False)) as outputs:
            outputs.write({"door_lock": True})

    rig = quick_rig("sphere-20l", {"valves.exhaust": "manual"})
    run = purge(rig, tmp_path, meddle=leave_locked_and_pressurised)
    assert "holds 1.5" in prompts(run)[0]
    assert run.result.outcome == "completed"


def test_a_harmless_dump_vessel_is_purged_only_once_its_total_calls_for_it(tmp_path):
    """6.5 L at 9.5 vol% in 3 m3 is 0.47 % of methane's lower limit, so the third shot purges."""
    rig = quick_rig("vented-6l", {"dump.volume": "3m3"})
    runs = [shoot(rig, tmp_path) for _ in range(4)]
    assert [bool(in_purge(run, "dump_vacuum")) for run in runs] == [False, False, True, False]


def test_a_running_total_that_cannot_be_read_purges(tmp_path):
    rig = quick_rig("vented-6l")
    first = shoot(rig, tmp_path)
    assert first.log[-1].monotonic_s - first.events("spark")[0]["t"] < 12 * 60
    (total,) = tmp_path.glob("*.dump")
    total.write_bytes(b"{")
    assert in_purge(shoot(rig, tmp_path), "dump_vacuum")
    assert not total.exists()


def test_an_abort_after_a_misfire_also_leaves_the_gate_open(tmp_path):
    run = shoot(quick_rig("vented-6l"), tmp_path, "misfire", "operator-aborts@verify")
    gate_s = [event["t"] for event in run.events("output") if event["output"] == "gate"]
    assert gate_s[1] - run.events("spark")[-1]["t"] >= run.rig.limits.misfire_wait_s


def test_under_two_percent_of_a_charge_reaches_an_operator_at_hand_valves(tmp_path):
    """The sphere holds 6 L of hydrogen, and nothing shows that its air valve is open."""
    faults = ["misfire", "air-valve-stuck-open@fill-air"]
    run = shoot(quick_rig("usb-20l"), tmp_path, *faults, mixture=HYDROGEN)
    assert 0 < run.end["fuel_into_room_l"] < 0.02 * 6
    assert not run.result.vessel_safe


@pytest.mark.parametrize(
    "fault",
    [
        "vacuum-valve-stuck-open@purge",
        "no-nitrogen@vacuum:off:2",
        "transducer-saturated@vacuum:off:2",
    ],
)
def test_a_vessel_that_was_pumped_down_is_not_relieved_blind(fault, tmp_path):
    """Relieving blind would let air into the evacuated vessel, with fuel still in it."""
    rig = quick_rig("vented-6l", {"pumps.vessel": "manual"})
    run = shoot(rig, tmp_path, "misfire", fault)
    assert run.end["vessel_abs_pa"] < 10_000
    assert (run.result.vessel_safe, breaches(run)) == (False, [])


def test_a_valve_that_sticks_after_a_short_pulse_trips_within_its_travel_time(tmp_path):
    run = shoot(quick_rig("sphere-20l", COMPRESSED_AIR), tmp_path, "air-valve-stuck-open@fill-air")
    tripped_s = next(entry.monotonic_s for entry in run.log if entry.kind == "trip")
    assert 2 <= tripped_s - run.times_on("air")[-1] < 3


def test_a_purge_that_steers_by_the_gauge_has_its_hand_valve_shut(tmp_path):
    run = shoot(quick_rig("vented-6l", FOIL | {"valves.gauge": "manual"}), tmp_path)
    assert (run.result.outcome, run.end["on"]) == ("completed", [])


def test_the_load_of_a_late_explosion_is_reported(tmp_path):
    faults = ["late-ignition", "gauge-valve-stuck-open@settle"]
    run = shoot(quick_rig("usb-20l"), tmp_path, *faults, mixture=Mixture.of("methane", percent=13))
    assert run.end["over_rating"] == ["gauge"]
    assert "gauge was loaded past its rating" in run.result.reason


def test_behind_a_foil_a_gauge_that_depends_on_the_gas_does_not_stop_the_purge(tmp_path):
    run = shoot(quick_rig("vented-200l", FOIL), tmp_path, "gauge-gas-dependent", mixture=HYDROGEN)
    assert (run.end["flammable"], run.result.vessel_safe, breaches(run)) == (False, True, [])


def test_a_purge_that_began_by_the_gauge_goes_on_by_the_transducers(tmp_path):
    """The trip leaves the vessel so near vacuum that the transducers might be dead."""
    faults = "fuel-overshoot@vessel_pump:off", "gauge-garbled@nitrogen:on:6+10s"
    propane = Mixture.of("propane", percent=4.5)
    run = shoot(quick_rig("piezo-20l"), tmp_path, *faults, mixture=propane)
    assert any("Using the transducers" in warning for warning in run.result.warnings)
    assert (run.end["flammable"], run.result.vessel_safe, breaches(run)) == (False, True, [])
