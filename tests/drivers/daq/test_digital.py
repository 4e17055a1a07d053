import pytest

from rigdaq.core.clock import RealClock
from rigdaq.core.errors import DeviceError
from rigdaq.drivers.daq.digital import DigitalInputs, DigitalOutputs
from rigdaq.drivers.daq.pulse import PulseOutput
from rigdaq.drivers.daq.watchdog import Watchdog, WatchdogExpired
from tests.drivers.bench import edited_rig, on_bench

pytestmark = pytest.mark.filterwarnings("error")  # a task left open warns
FUEL, AIR, FAR = "Dev1/port0/line1", "Dev1/port0/line2", "Dev2/port0/line0"
LINES = {"fuel": FUEL, "air": AIR, "far": FAR}


@pytest.fixture
def lab():
    with on_bench(edited_rig("full-34ch")) as lab:
        yield lab


def leave_high(*names):
    outputs = DigitalOutputs(LINES, safe_at_start_and_exit=False)
    outputs.write(dict.fromkeys(names, True))
    outputs.close()


def test_inputs_on_several_devices_keep_their_names(lab):
    inputs = lab.keep(DigitalInputs({"a": FUEL, "b": FAR, "c": AIR}, lab.clock))
    lab.bench.inputs = {FAR: True, AIR: True}
    lab.clock.sleep(3)
    assert inputs.read() == (3, {"a": False, "b": True, "c": True})


def test_only_the_named_lines_change_and_lows_go_first(lab):
    outputs = lab.keep(DigitalOutputs(LINES))
    outputs.write({"air": True, "far": True})
    outputs.write({"fuel": True, "air": False})
    assert lab.bench.writes == [(AIR, True), (FAR, True), (AIR, False), (FUEL, True)]
    assert outputs.levels == {"fuel": True, "air": False, "far": True}


def test_outputs_are_made_safe_at_start_and_at_exit(lab):
    leave_high("fuel")
    assert lab.bench.outputs[FUEL]
    outputs = DigitalOutputs(LINES)
    assert not lab.bench.outputs[FUEL]
    outputs.write({"air": True})
    outputs.close()
    outputs.close()
    assert not lab.bench.outputs[AIR]


def test_outputs_can_be_read_back_as_found(lab):
    leave_high("air")
    outputs = lab.keep(DigitalOutputs(LINES, safe_at_start_and_exit=False))
    assert outputs.levels == {"fuel": False, "air": True, "far": False}
    assert lab.bench.writes == [(AIR, True)]


def test_a_bad_line_does_not_keep_the_others_high_or_reserved(lab):
    leave_high("fuel")
    with pytest.raises(DeviceError, match=r"typo on Dev1/port7/line0.*no such terminal"):
        DigitalOutputs({"typo": "Dev1/port7/line0", **LINES})
    assert not lab.bench.outputs[FUEL]
    lab.keep(DigitalOutputs(LINES))


def test_a_line_in_use_is_refused(lab):
    lab.keep(DigitalOutputs(LINES)).write({"air": True})
    with pytest.raises(DeviceError, match="in use by another"):
        DigitalOutputs({"air": AIR})
    assert lab.bench.outputs[AIR]


def test_an_unplugged_device_fails_every_call_but_closing(lab):
    outputs = lab.keep(DigitalOutputs(LINES))
    inputs = lab.keep(DigitalInputs({"door": "Dev1/port1/line0"}, lab.clock))
    watchdog = lab.keep(Watchdog([FUEL], 0.5))
    pulse = lab.keep(PulseOutput("Dev1/ctr0", 0.001))
    outputs.write({"fuel": True})
    lab.daq.unplug()
    for call in (outputs.all_low, inputs.read, watchdog.feed, watchdog.recover, pulse.fire):
        with pytest.raises(DeviceError, match="unplugged"):
            call()
    assert not lab.bench.outputs[FUEL]
    assert lab.bench.pulses == []


def test_the_watchdog_tells_a_stride_from_a_hang(lab):
    outputs = lab.keep(DigitalOutputs(LINES))
    watchdog = lab.keep(Watchdog(LINES.values(), 0.5))
    outputs.write(dict.fromkeys(LINES, True))
    for _ in range(10):
        lab.clock.sleep(0.4, stride_s=60)
        watchdog.feed()
    assert all(lab.bench.outputs.values())
    lab.clock.sleep(0.51)
    assert not any(lab.bench.outputs.values())
    for call in (watchdog.feed, lambda: outputs.write({"air": True})):
        with pytest.raises(WatchdogExpired):
            call()


def test_after_recovery_no_line_comes_back_and_the_watchdog_watches_again(lab):
    outputs = lab.keep(DigitalOutputs(LINES))
    watchdog = lab.keep(Watchdog(LINES.values(), 0.5))
    outputs.write({"fuel": True})
    lab.clock.sleep(1)
    watchdog.recover()
    outputs.write({"air": True})
    assert lab.bench.outputs == {FUEL: False, AIR: True}
    lab.clock.sleep(1)
    assert not lab.bench.outputs[AIR]


def test_no_line_goes_high_when_another_could_not_go_low(lab):
    outputs = lab.keep(DigitalOutputs(LINES))
    lab.keep(Watchdog([FAR], 0.5))
    outputs.write({"air": True})
    lab.clock.sleep(1)
    with pytest.raises(WatchdogExpired):
        outputs.write({"fuel": True, "far": False, "air": False})
    assert lab.bench.outputs == {AIR: False}


def test_an_expiry_left_by_an_earlier_run_is_cleared(lab):
    watchdog = Watchdog([FUEL], 0.5)
    lab.clock.sleep(1)
    watchdog.close()
    lab.keep(DigitalOutputs(LINES)).write({"fuel": True})
    assert lab.bench.outputs[FUEL]


def test_in_real_time_the_watchdog_expires_with_no_call_from_the_loop():
    with on_bench(edited_rig("sphere-20l"), RealClock()) as lab:
        lab.keep(DigitalOutputs({"fuel": FUEL})).write({"fuel": True})
        lab.keep(Watchdog([FUEL], 0.02))
        while lab.bench.outputs[FUEL] and lab.clock.now_s() < 10:
            lab.clock.sleep(0.01)
        assert lab.bench.writes == [(FUEL, True), (FUEL, False)]


def test_watchdogs_that_the_device_cannot_give_are_refused(lab):
    with pytest.raises(DeviceError, match=r"Shorten daq\.watchdog"):
        Watchdog([FUEL], 60)
    without = edited_rig("usb-20l")
    with on_bench(without), pytest.raises(DeviceError, match=r"6211.*no hardware watchdog"):
        Watchdog(["Dev1/port1/line1"], 0.5)


def test_each_fire_gives_one_pulse_and_opening_gives_none(lab):
    pulse = lab.keep(PulseOutput("Dev1/ctr0", 0.002))
    assert lab.bench.pulses == []
    pulse.fire()
    assert lab.clock.now_s() == 0
    with pytest.raises(DeviceError, match="still sending"):
        pulse.fire()
    lab.clock.sleep(0.01)
    pulse.fire()
    pulse.close()
    with pytest.raises(DeviceError, match="closed"):
        pulse.fire()
    assert lab.bench.pulses == [("Dev1/ctr0", 0.002)] * 2
