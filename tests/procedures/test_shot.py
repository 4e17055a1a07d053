import pytest
from pytest import approx

from rigdaq.core.mixture import Mixture
from rigdaq.core.steps import Step
from rigdaq.procedures import firing
from rigdaq.procedures.panel import Panel
from rigdaq.recording.log import read_log
from rigdaq.recording.native import read_native
from rigdaq.station import Fault
from tests.procedures.proof.judge import breaches
from tests.rigs import HAND_DUMP, HAND_VALVES, quick_rig, shoot

COMPRESSED_AIR = {"supplies.air": "4bara", "gauge.full_scale": "3bara"}


@pytest.mark.parametrize(
    ("rig", "changes", "mixture", "settings"),
    [
        ("sphere-20l", {}, Mixture.of("methane", percent=9.5), {}),
        ("sphere-20l", {}, Mixture.of("propane", percent=3), {}),
        ("sphere-20l", {}, Mixture.of("hydrogen", percent=60), {}),
        ("sphere-20l", {}, Mixture.of("hydrogen:0.2,methane:0.8", phi=1), {}),
        ("sphere-20l", {}, Mixture.of("methane", phi=1, diluent="N2", diluent_percent=8), {}),
        ("sphere-20l", {}, Mixture.of("ethylene", phi=1, diluent="CO2", diluent_percent=5), {}),
        ("sphere-20l", {}, Mixture.of("methane", phi=1), {"total": "0.8bara"}),
        ("sphere-20l", COMPRESSED_AIR, Mixture.of("methane", phi=1), {"total": "1barg"}),
        ("sphere-20l", COMPRESSED_AIR, Mixture.of("methane", phi=1), {}),
        ("sphere-20l", HAND_VALVES, Mixture.of("methane", phi=1), {}),
        ("sphere-20l", {"daq.watchdog": "absent"}, Mixture.of("methane", phi=1), {}),
        ("sphere-20l", {"gauge.type": "keller"}, Mixture.of("methane", phi=1), {}),
        ("vented-200l", {}, Mixture.of("propane", percent=5.9), {"ignition": "central"}),
        ("vented-200l", HAND_VALVES | HAND_DUMP, Mixture.of("methane", phi=1), {}),
        ("vented-200l", {"gate.actuator": "manual"}, Mixture.of("methane", phi=1), {}),
        ("vented-200l", {"gate.rating": "20bar"}, Mixture.of("hydrogen", phi=1), {"closed": True}),
        ("vented-6l", {}, Mixture.of("hydrogen", percent=12.5), {"blockage": 0.7}),
        ("ducted-200l", {}, Mixture.of("ethylene", phi=1), {"cover": "209mbar"}),
        ("full-34ch", {}, Mixture.of("methane", phi=1), {}),
    ],
)
def test_a_shot_is_mixed_fired_and_purged(rig, changes, mixture, settings, tmp_path):
    run = shoot(quick_rig(rig, changes), tmp_path, mixture=mixture, **settings)
    assert (run.result.outcome, run.result.vessel_safe) == ("completed", True), run.result.reason
    (spark,) = run.events("spark")
    assert spark["plant"]["fuel_percent"] == approx(mixture.fuel_percent, abs=0.02)
    assert run.result.mixture_made.fuel_percent == approx(spark["plant"]["fuel_percent"], abs=0.015)
    assert breaches(run) == []
    assert run.end["on"] == []
    assert run.end["vessel_abs_pa"] == approx(101_325, rel=0.02)


def test_the_recording_and_the_log_tell_the_whole_run(tmp_path):
    run = shoot(quick_rig(), tmp_path, note="first <shot>")
    recording = read_native(run.result.recording)
    assert run.steps == list(Step)
    assert (recording.complete, recording.simulated) == (True, True)
    assert recording.log == read_log(run.result.log)
    assert recording.rig_text == run.rig.text
    conditions = recording.conditions
    assert (conditions.operator, conditions.note) == ("operator 1", "first <shot>")
    times_s = recording.channel("P1").times_s() - recording.ignition_s
    assert times_s[0] == approx(-0.1, abs=0.001)
    assert times_s[-1] >= 0.6


def test_a_seed_repeats_a_shot_exactly(tmp_path):
    first, again, other = (
        read_native(shoot(quick_rig(), tmp_path, seed=seed).result.recording).channel("P1").values()
        for seed in (5, 5, 6)
    )
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.parametrize(
    ("fault", "outcome", "sparks", "safe", "words"),
    [
        ("leak", "tripped", 0, True, "leak test failed"),
        ("dead-pump", "tripped", 0, True, "timed out"),
        ("empty-cylinder", "tripped", 0, True, "No methane flows"),
        ("fuel-overshoot", "tripped", 0, True, "overshot"),
        ("fuel-valve-stuck-open", "tripped", 0, False, "fuel valve did not shut"),
        ("door-open", "tripped", 0, True, "door"),
        ("door-open@fire", "tripped", 0, True, "door"),
        ("door-open@record", "tripped", 1, True, "door"),
        ("fill-line-connected", "tripped", 0, True, "filling line"),
        ("gate-stuck", "tripped", 0, True, "gate did not open"),
        ("gate-stuck@fire", "tripped", 1, True, "gate did not shut"),
        ("misfire", "misfire", 2, True, "did not ignite"),
        ("gauge-silent", "refused", 0, True, "gauge"),
        ("gauge-silent@fill-air", "tripped", 0, True, "gauge"),
        ("transducer-dead", "refused", 0, True, "P1"),
        ("daq-overrun", "refused", 0, True, "samples"),
        ("daq-overrun@arm", "tripped", 0, True, "samples"),
        ("daq-unplugged", "refused", 0, True, "Dev1"),
        ("daq-unplugged@fire", "tripped", 0, False, "flammable"),
        ("disk-full", "refused", 0, True, "disk"),
        ("disk-full@record", "tripped", 1, True, "disk"),
        ("emergency-stop@arm", "tripped", 0, False, "emergency stop"),
        ("hung-loop@fire", "tripped", 0, True, "hung"),
        ("no-nitrogen", "refused", 0, True, "Nitrogen does not"),
        ("exhaust-valve-stuck-shut", "refused", 0, True, "exhaust"),
        ("write-refused", "refused", 0, True, "Cannot record"),
        ("transducer-frozen@evacuate", "tripped", 0, True, "follow the vacuum"),
        ("no-nitrogen@arm", "completed", 1, True, "fired"),
        ("clock-jump@fire", "completed", 1, True, "fired"),
        ("operator-aborts@settle", "aborted", 0, True, "aborted"),
        ("operator-silent@isolate", "aborted", 0, True, "not answered"),
        ("operator-silent@fire", "tripped", 0, True, "too long"),
    ],
)
def test_what_a_fault_is_called(fault, outcome, sparks, safe, words, tmp_path):
    result = shoot(quick_rig("vented-6l"), tmp_path, fault).result
    assert (result.outcome, result.sparks, result.vessel_safe) == (outcome, sparks, safe)
    assert words in result.reason


def test_a_trip_after_the_spark_keeps_the_whole_recording(tmp_path):
    run = shoot(quick_rig(), tmp_path, "door-open@record")
    recording = read_native(run.result.recording)
    assert recording.complete
    peak_barg = recording.channel("P1").values().max() - 1.013
    assert peak_barg == approx(run.plant.explosion.pmax_gauge_pa / 1e5, rel=0.01)


def test_a_disk_that_fills_after_the_spark_keeps_what_was_written(tmp_path):
    run = shoot(quick_rig(), tmp_path, Fault("disk-full", Step.RECORD, 0.5))
    recording = read_native(run.result.recording)
    assert not recording.complete
    assert recording.channel("P1").values().max() > 8
    assert run.result.vessel_safe


def test_the_second_spark_can_light_the_mixture(tmp_path):
    def mend_plug_after_one_spark(station):
        def on_event(event):
            if event.get("output") == "spark_charge" and not event["plant"]["spark_armed"]:
                station.plant.faults.discard("misfire")

        station.plant.on_event = on_event

    result = shoot(quick_rig(), tmp_path, "misfire", meddle=mend_plug_after_one_spark).result
    assert (result.outcome, result.sparks) == ("completed", 2)


def test_a_trip_latches_though_its_cause_goes_away(tmp_path):
    def shut_door_again(station):
        def on_event(event):
            if event.get("output") == "spark_charge" and not event["plant"]["spark_armed"]:
                station.plant.faults.clear()

        station.plant.on_event = on_event

    run = shoot(quick_rig(), tmp_path, "door-open@fire", meddle=shut_door_again)
    assert (run.result.outcome, len(run.times_on("spark_charge"))) == ("tripped", 1)
    assert run.events("spark") == []


def test_a_bug_in_a_step_still_disarms_and_purges(tmp_path, monkeypatch):
    monkeypatch.setattr(firing.Firing, "fire", lambda self: 1 / 0)
    run = shoot(quick_rig(), tmp_path)
    assert "ZeroDivisionError" in run.result.reason
    assert (run.end["on"], run.end["flammable"], run.result.vessel_safe) == ([], False, True)


def test_a_display_that_falls_silent_cannot_arm(tmp_path):
    run = shoot(quick_rig(), tmp_path, panel=Panel(presence_timeout_s=0))
    assert "display" in run.result.reason
    assert run.times_on("spark_charge") == []


def test_a_door_opened_after_hand_valves_were_confirmed_asks_for_them_again(tmp_path):
    def lock_and_unlock_while_it_settles(station):
        plant, began = station.plant, station.simulator.step_began

        def step_began(step):
            began(step)
            if step in (Step.SETTLE, Step.ISOLATE):
                plant.door_shut = step == Step.SETTLE
                plant.work("door_lock", step == Step.SETTLE)

        station.simulator.step_began = step_began

    rig = quick_rig("sphere-20l", HAND_VALVES)
    run = shoot(rig, tmp_path, meddle=lock_and_unlock_while_it_settles)
    asked = [e.text for e in run.log if e.kind == "prompt" and e.step == "isolate"]
    assert "the fuel valve" in asked[0]
    assert run.result.outcome == "completed"
