"""Piezoelectric sensors, the stirrer, the camera, and a vent that has only a foil."""

import re

import pytest
from pytest import approx

from rigdaq.core.errors import InputError
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.loader import load_rig, parse_rig
from rigdaq.procedures.plan import plan_shot
from rigdaq.procedures.preflight import plan_refusals, rig_lacks
from rigdaq.recording.native import read_native
from tests.procedures.runs import assert_sound, in_purge, prompts
from tests.rigs import FOIL, METHANE, QUICK, purge, quick_rig, rig_text, shoot

pytestmark = pytest.mark.slow
NO_DUMP = dict.fromkeys(
    ["dump", "valves.dump_vacuum", "valves.dump_air", "pumps.dump", "pumps.dump_speed"]
)
UNSUPPORTED = FOIL | {"vent.vacuum_support": False}
RICH = Mixture.of("methane", percent=12)


def without_channels(name, changes, is_dropped):
    head, *channels = re.split(r"(?m)^(?=\[\[channels\]\])", rig_text(name, QUICK | changes))
    return parse_rig(head + "".join(one for one in channels if not is_dropped(one)), name)


def foil_rig(changes, *, has_dump):
    if has_dump:
        return quick_rig("vented-200l", changes)
    return without_channels("vented-200l", changes | NO_DUMP, lambda one: '"dump"' in one)


def piezo_only(changes):
    def is_static(channel):
        return 'kind = "pressure"' in channel and 'sensor = "charge"' not in channel

    return without_channels("piezo-20l", changes, is_static)


def times_off(run, output):
    moves = [event for event in run.events("output") if event["output"] == output]
    return [event["t"] for event in moves if output not in event["plant"]["on"]]


@pytest.mark.parametrize("name", ["piezo-20l", "cdaq-20l", "usb-20l"])
@pytest.mark.parametrize(("faults", "outcome"), [((), "completed"), (("misfire",), "misfire")])
def test_each_rig_completes_a_shot_and_a_misfire(name, faults, outcome, tmp_path):
    assert_sound(shoot(quick_rig(name), tmp_path, *faults), outcome)


@pytest.mark.parametrize(("faults", "outcome"), [((), "completed"), (("misfire",), "misfire")])
def test_with_no_static_transducer_the_gauge_steers_and_every_shot_is_inerted(
    faults, outcome, tmp_path
):
    run = shoot(piezo_only({}), tmp_path, *faults)
    assert_sound(run, outcome)
    assert in_purge(run, "nitrogen")[0] < in_purge(run, "vacuum")[0]
    assert read_native(run.result.recording).conditions.initial_abs_pa == approx(101_325, abs=200)
    assert purge(piezo_only({}), tmp_path).result.outcome == "completed"


def test_a_rig_whose_pressure_could_not_be_read_is_told_what_it_lacks():
    (lack,) = rig_lacks(piezo_only({"valves.exhaust": "manual"}))
    assert "Add a static transducer" in lack


def test_the_amplifier_leaves_reset_at_arming_and_a_trip_does_not_reset_it(tmp_path):
    run = shoot(quick_rig("piezo-20l"), tmp_path, "emergency-stop@record~1s")
    armed_s = next(entry.monotonic_s for entry in run.log if entry.step == "arm")
    assert armed_s < run.times_on("amplifier")[0] < run.times_on("spark_charge")[0]
    assert times_off(run, "amplifier")[0] > run.events("spark")[0]["t"] + run.rig.daq.post_trigger_s


def test_an_amplifier_worked_by_hand_is_asked_for(tmp_path):
    run = shoot(quick_rig("piezo-20l", {"charge_amplifier.measure": "manual"}), tmp_path)
    assert_sound(run)
    assert "Measure" in prompts(run)[-2]


def test_an_amplifier_that_stayed_in_reset_is_named(tmp_path):
    run = shoot(quick_rig("piezo-20l"), tmp_path, "amplifier-stuck-in-reset")
    assert any("P1 shows little" in warning for warning in run.result.warnings)


@pytest.mark.parametrize("delay_s", [0.06, 5, 45])
def test_each_spark_comes_the_ignition_delay_after_the_stirrer_stops(delay_s, tmp_path):
    rig = quick_rig("piezo-20l")
    run = shoot(rig, tmp_path, "misfire", stir="20s", ignition_delay=f"{delay_s}s")
    assert_sound(run, "misfire")
    stops_s = times_off(run, "stirrer")
    for spark in run.events("spark"):
        stopped_s = max(at_s for at_s in stops_s if at_s < spark["t"])
        assert spark["t"] - stopped_s == approx(delay_s, abs=0.003)
    conditions = read_native(run.result.recording).conditions
    assert (conditions.stir_s, conditions.ignition_delay_s) == (20, delay_s)
    assert conditions.camera_delay_s == rig.camera.after_spark_s != 0


def test_with_no_delay_the_gas_comes_to_rest_and_a_trip_stops_the_stirrer(tmp_path):
    rig = quick_rig("piezo-20l")
    run = shoot(rig, tmp_path)
    assert run.events("spark")[0]["t"] - times_off(run, "stirrer")[0] > rig.stirrer.rest_s
    run = shoot(rig, tmp_path, "door-open@stirrer:on+5s")
    assert times_off(run, "stirrer")[0] - run.events("fault")[0]["t"] < 0.05


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("sphere-20l", {"stir": "10s"}),
        ("sphere-20l", {"humidity": 120}),
        ("sphere-20l", {"humidity": float("nan")}),
        ("sphere-20l", {"temperature": "20K"}),
        ("piezo-20l", {"ignition_delay": "-1s"}),
        ("piezo-20l", {"ignition_delay": "60"}),
        ("piezo-20l", {"stir": "0s", "ignition_delay": "60ms"}),
    ],
)
def test_settings_that_make_no_sense(name, settings):
    with pytest.raises(InputError):
        plan_shot(load_rig(name), METHANE, **settings)


def test_the_cover_and_the_orifice_are_confirmed_first(tmp_path):
    run = shoot(quick_rig("vented-200l"), tmp_path, cover="98mbar", blockage=0.75)
    assert re.search("bursts at 98 mbar.*orifice of 81 mm", prompts(run)[0])
    assert "no cover, and no orifice" in prompts(shoot(quick_rig("vented-200l"), tmp_path))[0]


@pytest.mark.parametrize("has_dump", [True, False], ids=["dump", "outside"])
@pytest.mark.parametrize("changes", [FOIL, UNSUPPORTED], ids=["supported", "bare"])
@pytest.mark.parametrize(
    ("mixture", "faults", "outcome"),
    [(METHANE, (), "completed"), (RICH, (), "completed"), (METHANE, ("misfire",), "misfire")],
    ids=["lean", "rich", "misfire"],
)
def test_a_vent_with_only_a_foil(has_dump, changes, mixture, faults, outcome, tmp_path):
    run = shoot(foil_rig(changes, has_dump=has_dump), tmp_path, *faults, mixture=mixture)
    assert_sound(run, outcome)
    fired = run.events("spark")[0]["plant"]
    assert fired["fuel_percent"] == approx(mixture.fuel_percent, abs=0.1)
    assert fired["oxygen_percent"] == approx(0.21 * mixture.air_percent, abs=0.1)
    assert run.end["over_rating"] == []


def test_a_small_dump_vessel_behind_a_burst_foil_is_inerted(tmp_path):
    run = shoot(quick_rig("vented-200l", FOIL | {"dump.volume": "0.5m3"}), tmp_path)
    assert_sound(run)
    assert in_purge(run, "nitrogen")[0] < in_purge(run, "dump_vacuum")[0]


@pytest.mark.parametrize("has_dump", [True, False], ids=["dump", "outside"])
@pytest.mark.parametrize("has_burst", [True, False], ids=["burst", "whole"])
def test_a_rig_with_a_foil_can_be_purged_on_its_own(has_dump, has_burst, tmp_path):
    rig = foil_rig(UNSUPPORTED, has_dump=has_dump)

    def burst_once_fitted(station):
        began = station.simulator.step_began

        def step_began(step):
            began(step)
            if step is None and has_burst:
                station.plant.pipework.foil_bursts_pa = 0.0

        station.simulator.step_began = step_began

    run = purge(rig, tmp_path, meddle=burst_once_fitted)
    assert (run.result.outcome, run.end["over_rating"]) == ("completed", []), run.result.reason


@pytest.mark.parametrize(
    ("name", "cover", "words"),
    [
        ("vented-200l", "50mbar", "cannot hold the nitrogen"),
        ("vented-200l", "100mbar", "vacuum support"),
        ("vented-6l", "300mbar", "so fast a pump"),
    ],
)
def test_a_foil_too_weak_for_the_procedure_is_told_what_it_lacks(name, cover, words):
    rig = quick_rig(name, UNSUPPORTED)
    (refusal,) = plan_refusals(rig, plan_shot(rig, METHANE, cover=cover))
    assert words in refusal
