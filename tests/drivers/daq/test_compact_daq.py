"""What a CompactDAQ chassis, and any device on a cable, wants done differently."""

import warnings
from contextlib import closing

import numpy as np
import pytest
from nidaqmx.errors import DaqError
from pytest import approx

from rigdaq.core.errors import DeviceError
from rigdaq.drivers.daq.analog import AnalogInput
from rigdaq.drivers.daq.analog_task import AnalogTask
from rigdaq.drivers.daq.digital import DigitalOutputs
from rigdaq.drivers.daq.pulse import PulseOutput
from rigdaq.drivers.daq.watchdog import Watchdog, WatchdogExpired
from rigdaq.drivers.hardware import open_hardware
from rigdaq.sim_hardware.daq.interpreter import Interpreter
from tests.drivers.bench import edited_rig, on_bench
from tests.drivers.daq.test_analog import in_volts, start

pytestmark = pytest.mark.filterwarnings("error")
IEPE, LOOP, FUEL = "cDAQ1Mod1/ai0", "cDAQ1Mod2/ai0", "cDAQ1Mod3/port1/line1"


def layout_of(rig):
    with on_bench(rig) as lab:
        return lab.keep(AnalogInput(rig, lab.clock)).prepare_stream()


def test_the_delta_sigma_module_sets_the_rate_the_width_and_its_own_delay():
    layout = layout_of(edited_rig("cdaq-20l", ("25.6kHz", "20kHz")))
    piezo, loop, probe = layout.channels[:3]
    assert (layout.rate_hz, layout.count_bytes) == (25_600, 4)
    assert (piezo.count_limits, loop.count_limits) == ((-(2**23), 2**23 - 1), (-32768, 32767))
    assert piezo.skew_s == approx(-40 / 25_600, rel=0.01)
    assert (loop.skew_s, probe.skew_s) == (0, approx(1 / (5 * 25_600)))
    assert piezo.coupling_time_constant_s == approx(0.318, abs=0.001)


def test_a_delay_that_the_driver_cannot_report_comes_from_the_data_sheet(monkeypatch):
    def unsupported(*call):
        raise DaqError("", -200452)

    monkeypatch.setattr(Interpreter, "get_chan_attribute_int32", unsupported)
    assert layout_of(edited_rig("cdaq-20l")).channels[0].skew_s == -40 / 25_600


def test_an_iepe_sensor_stays_fed_and_its_step_decays_with_the_stated_coupling():
    with on_bench(edited_rig("cdaq-20l")) as lab:
        analog = lab.keep(AnalogInput(lab.rig, lab.clock))
        analog.start_monitor(lab.rig.slow_channels)
        lab.clock.sleep(0.1)
        assert analog.latest_volts("P1").saturated  # by its bias
        analog.await_settling()
        began_s = lab.clock.now_s()
        lab.bench.signals[IEPE] = lambda t: 2.0 * (t > began_s + 0.1)
        layout, blocks = start(analog)
        lab.clock.sleep(0.5)
        assert analog.latest("P1") is None  # it never steers
    volts, channel = in_volts(layout, blocks)[0], layout.channels[0]
    age_s = np.arange(volts.size) / layout.rate_hz + channel.skew_s - 0.1
    decayed = 2 * np.exp(-age_s / channel.coupling_time_constant_s)
    assert volts == approx(np.where(age_s > 0, decayed, 0), abs=0.002)


@pytest.mark.parametrize(
    ("milliamps", "abs_pa"),
    [(4.0, 0), (12.0, 10e5), (0.0, None), (3.5, None), (21.5, None)],
)
def test_a_current_loop_is_read_or_is_unknown(milliamps, abs_pa):
    with on_bench(edited_rig("cdaq-20l")) as lab:
        lab.bench.signals[LOOP] = lambda t: milliamps * 0.25
        analog = lab.keep(AnalogInput(lab.rig, lab.clock))
        analog.start_monitor(["P2"])
        lab.clock.sleep(0.1)
        reading = analog.latest("P2")
    assert reading.saturated == (abs_pa is None)
    assert reading.value == approx(np.nan if abs_pa is None else abs_pa, abs=60, nan_ok=True)


def test_a_usb_device_is_made_to_send_each_slow_reading():
    with on_bench(edited_rig("usb-20l")) as lab:
        with closing(AnalogTask(lab.rig.channels[:1], 2500)) as unasked:
            unasked.start()
            lab.clock.sleep(3)
            assert unasked.acquired() == 0
        analog = lab.keep(AnalogInput(lab.rig, lab.clock))
        analog.start_monitor(["P1"])
        for _ in range(3):
            lab.clock.sleep(0.1)
            assert analog.latest("P1").at_s == lab.clock.now_s()


def test_a_warning_of_too_fast_a_clock_is_a_failure_whatever_the_filters():
    rig = edited_rig("sphere-20l", ("20kHz", "200kHz"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with pytest.raises(DeviceError, match=r"PCIe-6363.*rate is too high.*200011"):
            layout_of(rig)


def test_a_chassis_starts_no_watchdog_beside_another_task():
    with on_bench(edited_rig("cdaq-20l")) as lab:
        lab.keep(DigitalOutputs({"fuel": FUEL}))
        with pytest.raises(DeviceError, match="no other task"):
            Watchdog([FUEL], 0.5)


def test_after_an_expiry_the_chassis_is_reset_and_everything_works_again():
    lock = "cDAQ1Mod3/port1/line15"
    rig = edited_rig("cdaq-20l", ('door_lock = "manual"', f'door_lock = "{lock}"'))
    with on_bench(rig) as lab, open_hardware(rig, lab.clock, "sim://", needs_gauge=False) as made:
        made.valves.drive({"air": True, "door_lock": True})
        lab.clock.sleep(1)
        with pytest.raises(WatchdogExpired):
            made.read_inputs()
        made.watchdog.recover()
        made.read_inputs()
        made.valves.drive({"exhaust": True})
        lab.clock.sleep(0.2)
        assert made.analog.latest_volts("P2").at_s == lab.clock.now_s()
        high = [line for line, level in lab.bench.outputs.items() if level]
        assert high == [lock, rig.valves.exhaust]
        lab.clock.sleep(1)
        assert not lab.bench.outputs[rig.valves.exhaust]


def test_an_expiry_that_an_earlier_run_left_in_a_chassis_is_cleared():
    with on_bench(edited_rig("cdaq-20l")) as lab:
        with closing(Watchdog([FUEL], 0.5)):
            lab.clock.sleep(1)
        with open_hardware(lab.rig, lab.clock, "sim://", needs_gauge=False) as made:
            made.watchdog.feed()


def test_one_ni_9401_serves_an_input_an_output_and_the_counter():
    charge = "cDAQ1Mod4/port0/line0"
    edits = [("cDAQ1Mod3/port1/line8", charge), ("cDAQ1Mod3/port0/line0", "cDAQ1Mod4/port0/line4")]
    with on_bench(edited_rig("cdaq-20l", *edits)) as lab:
        with open_hardware(lab.rig, lab.clock, "sim://", needs_gauge=False) as made:
            made.read_inputs()
        lab.keep(DigitalOutputs({"charge": charge}))
        with pytest.raises(DeviceError, match="-201133"):  # unless they are reserved together
            PulseOutput("cDAQ1Mod4/ctr0", 0.001)


@pytest.mark.parametrize(
    ("edit", "guarded"),
    [
        (("manual", "manual"), range(16)),
        (('door_lock = "manual"', 'door_lock = "cDAQ1Mod3/port1/line15"'), range(15)),
    ],
)
def test_a_module_gets_a_low_state_for_each_output_but_the_held_ones(edit, guarded):
    rig = edited_rig("cdaq-20l", edit)
    with on_bench(rig) as lab, open_hardware(rig, lab.clock, "sim://", needs_gauge=False):
        lines = lab.daq._rack.boards["cDAQ1"].watchdog_lines
    assert set(lines) == {f"cDAQ1Mod3/port1/line{number}" for number in guarded}
