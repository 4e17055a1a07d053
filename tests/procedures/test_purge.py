import time

import pytest

from rigdaq.core.mixture import Mixture
from rigdaq.core.steps import Step
from rigdaq.procedures import panel as panel_module
from rigdaq.procedures.panel import Panel
from rigdaq.station import Fault
from tests.procedures.proof.judge import breaches
from tests.procedures.runs import in_purge
from tests.rigs import HAND_VALVES, METHANE, purge, quick_rig, shoot

HYDROGEN = Mixture.of("hydrogen", phi=1)


def highest_bara(run):
    sparked_s = run.events("spark")[-1]["t"]
    return max(e["plant"]["vessel_abs_pa"] for e in run.plant.events if e["t"] > sparked_s) / 1e5


@pytest.mark.parametrize(
    ("mixture", "oxygen", "least_bara"), [(METHANE, 10.7, 2), (HYDROGEN, 4.6, 5)]
)
def test_a_misfire_is_inerted_before_it_meets_the_pump(mixture, oxygen, least_bara, tmp_path):
    run = shoot(quick_rig(), tmp_path, "misfire", mixture=mixture)
    pumping = next(e for e in run.events("output") if e["t"] == in_purge(run, "vacuum")[0])
    assert pumping["plant"]["oxygen_percent"] <= oxygen - 2
    assert highest_bara(run) > least_bara
    assert (breaches(run), run.result.vessel_safe) == ([], True)


def test_a_weak_gate_makes_it_sweep_to_the_exhaust(tmp_path):
    rig = quick_rig("vented-200l", {"supplies.nitrogen": "10bara"})
    run = shoot(rig, tmp_path, "misfire", mixture=HYDROGEN)
    assert highest_bara(run) < 1.013 + 1.5
    assert len(in_purge(run, "exhaust")) >= 3
    assert (breaches(run), run.result.vessel_safe) == ([], True)


@pytest.mark.parametrize(("phi", "is_inerted"), [(0.9, False), (1.3, True)])
def test_a_rich_shot_is_inerted_though_it_burnt(phi, is_inerted, tmp_path):
    run = shoot(quick_rig(), tmp_path, mixture=Mixture.of("methane", phi=phi))
    assert (run.result.outcome, bool(in_purge(run, "nitrogen"))) == ("completed", is_inerted)


def test_a_small_dump_vessel_is_inerted_too(tmp_path):
    rig = quick_rig("vented-200l", {"dump.volume": "1m3"})
    run = shoot(rig, tmp_path, "misfire")
    assert max(event["plant"]["dump_abs_pa"] for event in run.plant.events) > 2e5
    assert (breaches(run), run.result.vessel_safe) == ([], True)


@pytest.mark.parametrize("rig", ["vented-200l", "vented-6l"])
def test_a_misfire_behind_a_gate_stuck_open_is_swept_into_the_dump_vessel(rig, tmp_path):
    run = shoot(quick_rig(rig), tmp_path, "misfire", "gate-stuck@arm")
    assert (breaches(run), run.result.vessel_safe, run.end["gate_open"]) == ([], True, True)


def test_without_a_pump_the_vessel_is_made_inert_but_not_called_safe(tmp_path):
    run = shoot(quick_rig(), tmp_path, "misfire", "dead-pump@arm")
    assert (run.end["flammable"], run.result.vessel_safe) == (False, False)


def test_a_hazard_keeps_the_door_locked_and_the_rig_shut_until_it_is_purged(tmp_path):
    rig = quick_rig()
    failed = shoot(rig, tmp_path, "misfire", "no-nitrogen@arm")
    assert (failed.end["flammable"], failed.end["door_locked"]) == (True, True)
    refused = shoot(rig, tmp_path)
    assert (refused.result.outcome, refused.events("output")) == ("refused", [])
    assert not purge(rig, tmp_path, "no-nitrogen").result.vessel_safe
    purged = purge(rig, tmp_path)
    assert purged.plant.events[0]["plant"]["flammable"]
    assert (purged.result.vessel_safe, purged.end["flammable"]) == (True, False)
    assert shoot(rig, tmp_path).result.outcome == "completed"


def test_a_purge_that_fails_never_calls_the_rig_safe(tmp_path):
    assert not purge(quick_rig(), tmp_path, "no-nitrogen").result.vessel_safe


def test_after_an_alarm_the_purge_waits_for_the_operators_word(tmp_path):
    def clear_alarm_later(station):
        def clear():
            alarms = [event["t"] for event in station.plant.events if event["event"] == "fault"]
            if alarms and station.clock.now_s() > alarms[0] + 100:
                station.plant.faults.clear()

        station.clock.every(1, clear, "reset the alarm")

    run = shoot(quick_rig(), tmp_path, "gas-alarm@arm", meddle=clear_alarm_later)
    asked_s = next(entry.monotonic_s for entry in run.log if "Go on" in entry.text)
    assert run.events("fault")[0]["t"] + 100 < asked_s < in_purge(run, "nitrogen")[0]
    assert (run.result.outcome, run.result.vessel_safe) == ("tripped", True)


def test_hand_valves_release_the_room_first_and_state_the_hazard(tmp_path):
    run = shoot(quick_rig("sphere-20l", HAND_VALVES), tmp_path, "misfire")
    assert run.steps[-3:] == ["release-room", "purge", "release-room"]
    assert any("flammable" in entry.text for entry in run.log if entry.kind == "prompt")
    assert (breaches(run), run.result.vessel_safe) == ([], True)


def test_calling_the_purge_off_shuts_everything_and_leaves_the_hazard(tmp_path):
    panel = Panel()

    def terminate_at_nitrogen(station):
        def on_event(event):
            if event.get("output") == "nitrogen" and event["plant"]["door_locked"]:
                panel.lose_operator("Told to end.", leave_within_s=0)

        station.plant.on_event = on_event

    abort = Fault("operator-aborts", Step.ARM)
    run = shoot(quick_rig(), tmp_path, abort, panel=panel, meddle=terminate_at_nitrogen)
    assert (run.end["on"], run.result.vessel_safe) == (["door_lock"], False)


def test_only_a_deliberate_second_abort_calls_the_purge_off(monkeypatch):
    panel, start_s = Panel(), time.perf_counter()
    for at_s, must_leave in [(0, False), (2, False), (4, False), (8, True)]:
        monkeypatch.setattr(panel_module.time, "perf_counter", lambda s=at_s: start_s + s)
        panel.abort("Ctrl-C")
        assert panel.must_leave == must_leave
