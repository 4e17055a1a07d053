import csv
from importlib.resources import files

import pytest
from pytest import approx

from rigdaq.core.errors import InputError
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.builtin import BUILTIN_RIGS
from rigdaq.core.rig.loader import load_rig, parse_rig
from rigdaq.procedures.plan import plan_shot
from rigdaq.procedures.preflight import cautions, overloaded_parts, rig_cautions
from tests.rigs import FOIL, METHANE, quick_rig, rig_text, shoot


@pytest.mark.parametrize(
    ("rig", "changes", "settings", "words"),
    [
        ("sphere-20l", {"vessel.rating": "8barg"}, {}, "the vessel with 8.05 barg"),
        ("vented-200l", {}, {"closed": True}, "gate valve"),
        ("vented-200l", {"vessel.rating": "5barg"}, {}, "the vessel"),
        ("ducted-200l", {"duct.rating": "6barg"}, {}, "the duct"),
        ("vented-200l", {"dump.volume": "0.2m3", "dump.rating": "3barg"}, {}, "dump vessel with 4"),
        ("vented-200l", {}, {"total": "0.8bara"}, "gate cannot open"),
        ("vented-200l", {"gate.rating": "0.5bar"}, {}, "hold the vacuum"),
        ("sphere-20l", {}, {"total": "1.5bara"}, "air supply"),
        ("sphere-20l", {"supplies.air": "5bara"}, {"total": "3bara"}, "gauge cannot read"),
        ("sphere-20l", {"supplies.nitrogen": "1.1bara"}, {}, "nitrogen supply"),
        ("sphere-20l", {"spark.charge_time": "2min"}, {}, "limits.armed"),
        ("vented-6l", {"limits.gate_to_spark": "60ms"}, {}, "limits.gate_to_spark"),
        ("sphere-20l", {"limits.free_disk": "1e9GB"}, {}, "disk"),
        ("sphere-20l", {}, {"mixture": Mixture.of("ethane", phi=1)}, "limiting oxygen"),
    ],
)
def test_a_shot_is_refused_before_anything_moves(rig, changes, settings, words, tmp_path):
    run = shoot(quick_rig(rig, changes), tmp_path, **settings)
    assert (run.result.outcome, run.events("output")) == ("refused", [])
    assert words in run.result.reason


def test_a_line_on_the_spark_counters_own_pin_is_refused(tmp_path):
    rig = quick_rig("sphere-20l", {"shut_switches.air": "Dev1/port2/line4"})
    result = shoot(rig, tmp_path).result
    assert (result.outcome, "PFI12" in result.reason) == ("refused", True)


def test_another_fuel_is_allowed_once_its_limiting_oxygen_is_given(tmp_path):
    rig = quick_rig("sphere-20l", {"limits.limiting_oxygen_percent": "{ C2H6 = 9.0 }"})
    assert shoot(rig, tmp_path, mixture=Mixture.of("ethane", phi=1)).result.outcome == "completed"


def test_a_calibration_that_has_run_out_is_refused(tmp_path):
    text = rig_text("sphere-20l", {})
    for key, day in (("calibrated", "2020-01-01"), ("valid_until", "2021-01-01")):
        text = text.replace(f"\n{key} = ", f"\n{key} = {day} # ", 1)
    result = shoot(parse_rig(text, "old"), tmp_path).result
    assert result.outcome == "refused"
    assert "P1 ran out on 2021-01-01" in result.reason


def test_the_leeds_rigs_accept_every_leeds_shot():
    table = files("rigdaq.analysis.venting") / "data" / "vented_measurements.csv"
    rows = csv.DictReader(table.read_text(encoding="utf-8").splitlines())
    leeds = [row for row in rows if row["source"].startswith("Kasmani")]
    assert len(leeds) >= 63
    for name in ("vented-200l", "vented-6l", "ducted-200l"):
        rig = load_rig(name)
        own = [row for row in leeds if float(row["volume_m3"]) == approx(rig.vessel.volume_m3)]
        assert own
        for row in own:
            mixture = Mixture.of(row["fuel"], percent=float(row["fuel_vol_pct"]))
            assert list(overloaded_parts(rig, rig.enclosure, mixture, 101_325)) == []


@pytest.mark.parametrize(
    ("fuel", "percent", "spikes"),
    [
        ("hydrogen", 16, True),
        ("hydrogen", 15, False),
        ("ethylene", 5.2, True),
        ("methane", 9, False),
    ],
)
def test_cautions(fuel, percent, spikes):
    rig = load_rig("ducted-200l")
    said = " ".join(cautions(rig, plan_shot(rig, Mixture.of(fuel, percent=percent))))
    assert ("spike" in said, "may clip" in said) == (spikes, True)


def test_an_ordinary_closed_shot_earns_no_caution():
    rig = load_rig("sphere-20l")
    assert list(cautions(rig, plan_shot(rig, METHANE))) == []


@pytest.mark.parametrize(
    ("rig", "settings"),
    [
        ("sphere-20l", {"cover": "98mbar"}),
        ("vented-6l", {"blockage": 1.0}),
        ("vented-6l", {"blockage": float("nan")}),
        ("vented-6l", {"cover": "-1bar"}),
        ("vented-6l", {"ignition": "front"}),
        ("sphere-20l", {"total": "4mbara"}),
    ],
)
def test_settings_that_make_no_sense(rig, settings):
    with pytest.raises(InputError):
        plan_shot(load_rig(rig), METHANE, **settings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (FOIL | {"vent.cover": "30mbarg"}, "refused. A cover that bursts at 30 mbar"),
        ({"gate.rating": "0.5bar"}, "refused. The gate valve's rating"),
        ({"gauge.full_scale": "100mbara"}, "refused. The mixing gauge cannot read"),
        ({"gauge.resolution": "10mbar"}, "refused. One step of the gauge"),
        ({"limits.armed": "60ms"}, "refused. limits.armed"),
        ({"supplies.nitrogen": "10bara"}, "could overload the gate valve"),
    ],
)
def test_check_names_what_any_shot_would_meet(changes, words):
    assert words in " ".join(rig_cautions(quick_rig("vented-200l", changes)))


@pytest.mark.parametrize("name", BUILTIN_RIGS)
def test_no_built_in_rig_meets_any_of_it(name):
    assert rig_cautions(load_rig(name)) == []
