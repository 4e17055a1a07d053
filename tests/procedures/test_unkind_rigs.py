"""What a real rig does and the plain simulator does not: offsets, lags, weather and slow flames."""

import pytest

from rigdaq.core.mixture import Mixture
from rigdaq.core.steps import Step
from rigdaq.procedures import sequencer
from rigdaq.procedures.custody import Custody
from rigdaq.recording.log import RunLog
from rigdaq.station import Fault
from tests.procedures.proof.judge import breaches
from tests.procedures.runs import assert_sound, in_purge
from tests.rigs import METHANE, NO_SWITCHES, purge, quick_rig, shoot


def misreading(location, read):
    """Pass the true pressure at each transducer there through `read(plant, abs_pa)`."""

    def meddle(station):
        plant, true_abs_pa = station.plant, station.plant._pressure_at
        plant._pressure_at = lambda spec: (
            read(plant, true_abs_pa(spec)) if spec.location == location else true_abs_pa(spec)
        )

    return meddle


def weather(abs_pa):
    def meddle(station):
        pipework = station.plant.pipework
        for space in filter(None, (pipework.vessel, pipework.dump)):
            space.keep(abs_pa / pipework.ambient_abs_pa)
        pipework.ambient_abs_pa = abs_pa

    return meddle


def test_nothing_moves_until_a_slow_flame_is_out_and_what_it_left_is_inerted(tmp_path):
    rig = quick_rig("vented-200l", {"daq.post_trigger": "1s"})
    run = shoot(rig, tmp_path, mixture=Mixture.of("hydrogen", percent=4.5))
    assert run.plant.explosion.arrival_s(0.05, on_axis=False) > 1.5
    assert_sound(run)
    assert in_purge(run, "nitrogen")[0] < in_purge(run, "vacuum")[0]


def test_a_small_dump_vessel_is_inerted_after_a_good_burn_too(tmp_path):
    run = shoot(quick_rig("vented-200l", {"dump.volume": "0.3m3"}), tmp_path)
    assert_sound(run)
    assert in_purge(run, "nitrogen")[0] < in_purge(run, "dump_vacuum")[0]


def test_a_purge_that_broke_off_with_the_dump_vessel_evacuated_can_be_repeated(tmp_path):
    rig = quick_rig("vented-200l", {"dump.volume": "1m3"})
    run = purge(rig, tmp_path, meddle=lambda station: station.plant.pipework.dump.keep(0.06))
    assert run.result.vessel_safe, run.result.reason


def test_a_weak_dump_vessel_behind_a_gate_stuck_open_is_not_overloaded(tmp_path):
    rig = quick_rig("vented-6l", {"dump.volume": "0.1m3", "dump.rating": "0.6barg"})
    run = shoot(rig, tmp_path, "misfire", "gate-stuck@arm")
    assert_sound(run, "misfire")
    assert 1.3e5 < max(event["plant"]["dump_abs_pa"] for event in run.plant.events) < 1.613e5


@pytest.mark.parametrize("offset_pa", [-20_000, 20_000])
def test_an_offset_that_passes_preflight_does_not_spoil_the_purge(offset_pa, tmp_path):
    meddle = misreading("vessel", lambda _, abs_pa: abs_pa + offset_pa)
    assert_sound(shoot(quick_rig(), tmp_path, "misfire", meddle=meddle), "misfire")


def test_a_dump_reading_that_would_keep_the_gate_shut_is_refused_before_fuel_goes_in(tmp_path):
    meddle = misreading("dump", lambda _, abs_pa: abs_pa + 3500)
    assert shoot(quick_rig("vented-6l"), tmp_path, meddle=meddle).result.outcome == "refused"


def test_a_dump_vessel_sealed_in_other_weather_is_levelled(tmp_path):
    def seal_higher(station):
        station.plant.pipework.dump.keep(1.035)

    assert_sound(shoot(quick_rig("vented-6l"), tmp_path, meddle=seal_higher))


def test_a_purge_ends_on_a_day_of_low_pressure(tmp_path):
    run = purge(quick_rig("vented-6l"), tmp_path, meddle=weather(93_000))
    assert run.result.vessel_safe, run.result.reason
    assert run.end["dump_abs_pa"] == pytest.approx(93_000, abs=1000)


def test_frozen_transducers_earn_no_dilution(tmp_path):
    meddle = misreading("vessel", lambda plant, abs_pa: 101_325 if plant.faults else abs_pa)
    run = shoot(quick_rig(), tmp_path, "misfire@arm", meddle=meddle)
    assert (run.result.vessel_safe, breaches(run)) == (False, [])


def test_a_part_filled_vessel_is_not_opened_to_the_exhaust(tmp_path):
    abort = Fault("operator-aborts", Step.FILL_FUEL, 100)
    run = shoot(quick_rig(), tmp_path, abort, "no-nitrogen@fill-fuel")
    assert run.end["vessel_abs_pa"] < 5000
    assert (run.result.vessel_safe, breaches(run)) == (False, [])


def test_air_that_leaks_in_is_not_taken_for_nitrogen(tmp_path):
    def nitrogen_line_is_open_to_the_room(station):
        pipework, supply = station.plant.pipework, station.plant.pipework.supply
        pipework.supply = lambda valve: supply(
            "air" if valve == "nitrogen" and station.custody.hazard() else valve
        )

    abort = "operator-aborts@fill-air"
    run = shoot(quick_rig(), tmp_path, abort, meddle=nitrogen_line_is_open_to_the_room)
    assert run.end["flammable"]
    assert (run.result.vessel_safe, breaches(run)) == (False, [])


@pytest.mark.parametrize("changes", [{}, NO_SWITCHES], ids=["switches", "none"])
def test_a_slow_valve_is_shut_before_the_next_one_opens(changes, tmp_path):
    rig = quick_rig(
        "sphere-20l", changes | {"simulator.valve_shutting": "1s", "simulator.valve_opening": "1s"}
    )
    run = shoot(rig, tmp_path, "misfire")
    assert_sound(run, "misfire")
    for event in run.events("output"):
        assert len({"exhaust", "vacuum", "nitrogen"} & set(event["plant"]["on"])) <= 1


@pytest.mark.parametrize("rig", ["sphere-20l", "vented-200l"])
def test_a_rig_that_remembers_nothing_can_be_purged(rig, tmp_path):
    assert purge(quick_rig(rig), tmp_path).result.outcome == "completed"


def test_a_process_suspended_in_its_sleep_trips_without_a_watchdog(tmp_path):
    def suspend_once_armed(station):
        def suspend():
            if station.plant.pipework.is_on["spark_charge"]:
                worker.stop()
                station.clock.sleep(20)

        worker = station.clock.every(0.01, suspend, "suspend")

    rig = quick_rig("sphere-20l", {"daq.watchdog": "absent"})
    result = shoot(rig, tmp_path, meddle=suspend_once_armed).result
    assert (result.sparks, result.vessel_safe) == (0, True)
    assert "hung" in result.reason


def test_no_valve_opens_under_an_emergency_stop(tmp_path):
    run = shoot(quick_rig(), tmp_path, "emergency-stop@leak-test")
    assert max(run.times_on("air")) < run.events("fault")[0]["t"]


def test_a_purge_needs_no_gauge_but_a_shot_does(tmp_path):
    def unplug_gauge(station):
        station.gauge_url = str(tmp_path / "no-port")

    assert shoot(quick_rig(), tmp_path, meddle=unplug_gauge).result.outcome == "refused"
    assert purge(quick_rig(), tmp_path, meddle=unplug_gauge).result.outcome == "completed"


def test_a_bug_outside_the_steps_still_tells_the_hazard(tmp_path, monkeypatch):
    monkeypatch.setattr(sequencer, "hand_valve_orders", lambda loop: 1 / 0)
    result = shoot(quick_rig(), tmp_path, "misfire", "no-nitrogen@arm").result
    assert "ZeroDivisionError" in result.reason
    assert (result.vessel_safe, "flammable" in result.reason) == (False, True)


def test_a_memory_that_cannot_be_written_keeps_the_fuel_out(tmp_path, monkeypatch):
    def refuse(custody, hazard):
        raise OSError("No space left on device")

    monkeypatch.setattr(Custody, "remember", refuse)
    run = shoot(quick_rig(), tmp_path, mixture=METHANE)
    assert (run.times_on("cylinder"), run.result.outcome) == ([], "tripped")
    assert "memory" in purge(quick_rig(), tmp_path).result.reason


def test_a_shot_does_not_go_on_without_its_log(tmp_path, monkeypatch):
    add = RunLog.add

    def fail_from_settle(log, kind, step, text, **data):
        if step == Step.SETTLE:
            log._fail(OSError("The disk is gone"))
        return add(log, kind, step, text, **data)

    monkeypatch.setattr(RunLog, "add", fail_from_settle)
    run = shoot(quick_rig(), tmp_path)
    assert (run.times_on("spark_charge"), run.result.vessel_safe) == ([], True)


def test_limit_switches_that_disagree_are_refused_at_once(tmp_path):
    result = shoot(quick_rig("vented-6l"), tmp_path, "gate-switches-disagree").result
    assert (result.outcome, "both open and shut" in result.reason) == ("refused", True)
