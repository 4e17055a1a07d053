import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigdaq.core.clock import VirtualClock
from rigdaq.core.errors import InputError
from rigdaq.core.rig.loader import load_rig
from rigdaq.core.steps import Step
from rigdaq.sim_hardware.faults import Fault, OutputChange
from rigdaq.sim_hardware.rig import SimulatedRig
from tests.rigs import quick_rig, shoot


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("leak", Fault("leak")),
        (" Door-Open@ARM ", Fault("door-open", Step.ARM)),
        ("gas-alarm@fuel:on+0.5s~2s", Fault("gas-alarm", None, 0.5, 2, OutputChange("fuel"))),
        ("gas-alarm+2min", Fault("gas-alarm", delay_s=120)),
        ("gas-alarm@purge~50ms", Fault("gas-alarm", Step.PURGE, duration_s=0.05)),
        ("leak@spark-charge:off:2", Fault("leak", change=OutputChange("spark_charge", False, 2))),
    ],
)
def test_a_fault_is_read_and_written(text, fault):
    assert Fault.parse(text) == fault == Fault.parse(str(fault))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("gas-alram", "Did you mean"),
        ("gas-alarm@", "Unknown step"),
        ("gas-alarm@fuel", "as in fuel:on"),
        ("gas-alarm@fuel:open", "like fuel:on"),
        ("gas-alarm@fuel:on:0", "like fuel:on"),
        ("gas-alarm+2", "has no unit"),
        ("gas-alarm+-2s", "from zero"),
        ("gas-alarm~0s", "lasts no time"),
        ("gas-alarm~2bar", "not a unit of time"),
        ("gas-alarm~2s+1s", "in that order"),
        ("gas-alarm~2s@arm", "in that order"),
    ],
)
def test_a_bad_fault_is_refused_with_its_cure(text, told):
    with pytest.raises(InputError, match=told):
        Fault.parse(text)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.sampled_from([*"@+~:-.e19s ", "arm", "fuel", "on", "inf", "\n"])).map("".join))
def test_any_spelling_is_a_fault_or_an_input_error(tail):
    try:
        fault = Fault.parse(f"leak{tail}")
    except InputError:
        return
    assert math.isfinite(fault.delay_s) and fault.duration_s > 0


def test_an_output_that_the_rig_lacks_is_refused():
    with pytest.raises(InputError, match="no output 'gate'"):
        SimulatedRig(load_rig("sphere-20l"), VirtualClock(), 0, [Fault.parse("leak@gate:on")])


def test_a_fault_starts_and_clears_on_time_however_the_clock_strides(tmp_path):
    rig = quick_rig("sphere-20l", {"simulator.valve_opening": "200ms"})
    run = shoot(rig, tmp_path, "clock-jump@vacuum:on+3s~40s")
    (started,), (cleared,) = run.events("fault"), run.events("fault-cleared")
    assert started["t"] == pytest.approx(run.times_on("vacuum")[0] + 3, abs=0.005)
    assert cleared["t"] == pytest.approx(started["t"] + 40, abs=0.005)
