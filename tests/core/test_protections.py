from dataclasses import replace

import pytest

from rigdaq.core.rig.builtin import BUILTIN_RIGS
from rigdaq.core.rig.loader import load_rig
from rigdaq.core.rig.protections import made_safe, weak_settings
from tests.procedures.runs import assert_sound
from tests.rigs import quick_rig, shoot

WEAK = {
    "limits.misfire_wait": "1ms",
    "limits.limiting_oxygen_percent": "{ methane = 20.9 }",
    "limits.purge_vacuum": "50mbarg",
    "limits.vacuum": "5mbarg",
    "limits.leak_rate": "0.2mbar/s",
    "limits.leak_test": "2s",
    "limits.purge_air": "10ms",
    "limits.steady": "10ms",
    "limits.valve_travel": "2ms",
    "limits.armed": "60min",
    "limits.gate_to_spark": "60min",
    "limits.ignition_rise_percent": 0.05,
    "limits.mixture_tolerance_percent": 10,
    "spark.discharge_time": "2ms",
    "daq.watchdog": "5min",
    "gauge.timeout": "1min",
}


@pytest.mark.parametrize("name", BUILTIN_RIGS)
def test_no_built_in_rig_has_a_weak_setting(name):
    assert weak_settings(load_rig(name)) == []


@pytest.mark.parametrize("key", WEAK)
def test_a_weak_setting_opens_is_named_and_is_replaced(key):
    rig = quick_rig("sphere-20l", {key: WEAK[key]})
    (sentence,) = weak_settings(rig)
    assert sentence.startswith(f"{key} ")
    assert weak_settings(made_safe(rig)[0]) == []


def test_a_rise_that_few_explosions_reach_is_no_test_of_ignition():
    rig = quick_rig("sphere-20l", {"limits.ignition_rise_percent": 99})
    assert made_safe(rig)[0].limits.ignition_rise_percent == 5


def test_a_run_takes_every_safer_value_and_says_so(tmp_path):
    run = shoot(quick_rig("sphere-20l", WEAK), tmp_path, "misfire")
    assert_sound(replace(run, rig=quick_rig()), "misfire")  # judged by sound limits
    assert all(any(key in warning for warning in run.result.warnings) for key in WEAK)


def test_a_stricter_limiting_oxygen_is_kept():
    rig = quick_rig("sphere-20l", {"limits.limiting_oxygen_percent": "{ hydrogen = 4.0 }"})
    assert made_safe(rig)[0].limits.limiting_oxygen_percent == {"hydrogen": 4.0}


@pytest.mark.parametrize(("pulse", "outcome"), [("0.3s", "completed"), ("0.6s", "refused")])
def test_a_long_spark_is_fired_unless_it_outlasts_the_watchdog(pulse, outcome, tmp_path):
    result = shoot(quick_rig("sphere-20l", {"spark.pulse": pulse}), tmp_path).result
    assert (result.outcome, "spark.pulse" in result.reason) == (outcome, outcome == "refused")
