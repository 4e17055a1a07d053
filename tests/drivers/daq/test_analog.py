from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from rigdaq.core.clock import RealClock
from rigdaq.core.errors import DeviceError
from rigdaq.drivers.daq import analog_task
from rigdaq.drivers.daq.analog import AnalogInput
from rigdaq.sim_hardware.daq.interpreter import Interpreter
from tests.drivers.bench import edited_rig, on_bench

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def lab():
    with on_bench(edited_rig("sphere-20l")) as lab:
        lab.analog = lab.keep(AnalogInput(lab.rig, lab.clock))
        yield lab


def start(analog):
    blocks = []
    layout = analog.prepare_stream()
    analog.start_stream(blocks.append)
    return layout, blocks


def in_volts(layout, blocks):
    rows = np.concatenate(blocks, axis=1).astype(float)
    return [
        np.polynomial.polynomial.polyval(row, channel.volts_coefficients)
        for row, channel in zip(rows, layout.channels, strict=True)
    ]


def test_the_monitor_gives_the_present_pressure_and_cancels_hum(lab):
    # 0 to 100 mV is 0 to 20 bara. The hum is worth 1 bar.
    lab.bench.signals["Dev1/ai0"] = lambda t: (
        0.005 + 0.02 * (t > 3000) + 0.005 * np.sin(100 * np.pi * t)
    )
    lab.analog.start_monitor()
    assert lab.analog.latest("P1") is None
    lab.clock.sleep(0.123)
    assert lab.analog.latest("P1") == (approx(1e5, abs=40), 0.123, False)
    lab.clock.sleep(3600)
    assert lab.analog.latest("P1") == (approx(5e5, abs=40), lab.clock.now_s(), False)
    assert lab.analog.latest_volts("P1").value == approx(0.025, abs=2e-6)


def test_a_gauge_transducer_reads_absolute():
    rig = edited_rig("sphere-20l", ('reference = "absolute"', 'reference = "gauge"'))
    with on_bench(rig) as lab:
        analog = lab.keep(AnalogInput(rig, lab.clock))
        analog.start_monitor(["P1"])
        lab.clock.sleep(0.2)
        assert analog.latest("P1").value == approx(101_325, abs=40)
        assert analog.latest("P2") is None


@pytest.mark.parametrize("volts", [0.2, -0.2])
def test_a_few_samples_at_the_limit_mark_the_reading(lab, volts):
    lab.bench.signals["Dev1/ai0"] = lambda t: volts * (t > 0.198)
    lab.analog.start_monitor()
    lab.clock.sleep(0.2)
    assert lab.analog.latest("P1").saturated
    assert not lab.analog.latest("P2").saturated


@pytest.mark.parametrize(
    ("bits", "range_v", "volts_per_count", "limits"),
    [
        (16, 10, 329.2e-6, (-32768, 32767)),
        (12, 10, 20 / 65536, (-32768, 32752)),  # at the top of its word
        (14, 10, 20 / 16384, (-8192, 8191)),
        (24, 5, 610_715e-12, (-(2**23), 2**23 - 1)),  # the NI 9231's data sheet
        (24, 5, 610_715e-12 / 256, (-(2**31), 2**31 - 256)),
    ],
)
def test_a_converter_saturates_where_its_scale_says(bits, range_v, volts_per_count, limits):
    channel = SimpleNamespace(ai_resolution=float(bits), ai_max=range_v)
    assert analog_task._count_limits(channel, volts_per_count) == limits


@pytest.mark.parametrize(
    "rig",
    [
        edited_rig("sphere-20l", ('rate = "20kHz"', 'rate = "30kHz"')),
        edited_rig("full-34ch"),
        edited_rig("usb-20l"),
        edited_rig("cdaq-20l", ('sensor = "iepe"', 'sensor = "iepe"\nconditioner = true')),
        edited_rig("full-34ch", ('"Dev1/ai0"', '"Dev3/ai5"'), ('"Dev1", "Dev2"', '"Dev2", "Dev1"')),
    ],
    ids=["multiplexed", "three devices", "usb", "chassis", "out of order"],
)
def test_every_channel_lies_on_the_stated_time_axis(rig):
    def signal(row):
        return lambda t: 0.09 * np.sin(2 * np.pi * (900 + 7 * row) * t)

    with on_bench(rig) as lab:
        lab.bench.signals = {spec.input: signal(row) for row, spec in enumerate(rig.channels)}
        analog = lab.keep(AnalogInput(rig, lab.clock))
        layout, blocks = start(analog)
        for _ in range(8):
            lab.clock.sleep(0.033)
        analog.stop_stream()
    assert [channel.spec for channel in layout.channels] == list(rig.channels)
    assert analog.error is None
    assert analog.samples_delivered == approx(0.264 * layout.rate_hz, abs=2)
    assert [block.shape[1] for block in blocks[:-1]] == [layout.block_samples] * 2
    assert any(channel.skew_s for channel in layout.channels) == (len(rig.daq.devices) == 1)
    for row, (channel, volts) in enumerate(
        zip(layout.channels, in_volts(layout, blocks), strict=True)
    ):
        truth = signal(row)(np.arange(volts.size) / layout.rate_hz + channel.skew_s)
        assert np.abs(volts - truth).max() < 0.6 * channel.volts_coefficients[1]


def test_the_rate_is_the_coerced_one():
    rig = edited_rig("sphere-20l", ('rate = "20kHz"', 'rate = "30kHz"'))
    with on_bench(rig) as lab:
        assert lab.keep(AnalogInput(rig, lab.clock)).prepare_stream().rate_hz == 100e6 / 3333


def test_readings_go_on_through_a_stream_and_after_it(lab):
    lab.bench.signals["Dev1/ai0"] = lambda t: 0.01 * np.floor(t)
    lab.analog.start_monitor()
    lab.clock.sleep(0.5)
    start(lab.analog)
    lab.clock.sleep(1.05)
    assert lab.analog.latest("P1")[:2] == (approx(2e5, abs=40), approx(1.5))
    lab.analog.stop_stream()
    lab.clock.sleep(1)
    assert lab.analog.latest("P1")[:2] == (approx(4e5, abs=40), approx(2.55))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda lab: lab.clock.sleep(6), "buffer overran"),
        (lambda lab: lab.daq.overrun(), "buffer overran"),
        (lambda lab: lab.daq.unplug(), "unplugged"),
    ],
)
def test_nothing_is_delivered_after_a_gap(lab, fault, words):
    _, blocks = start(lab.analog)
    lab.clock.sleep(0.25)
    fault(lab)
    for _ in range(5):
        lab.clock.sleep(0.1)
    lab.analog.stop_stream()
    assert words in str(lab.analog.error)
    assert sum(block.shape[1] for block in blocks) == lab.analog.samples_delivered == 4000
    lab.clock.sleep(0.2)
    is_fresh = lab.analog.latest("P1").at_s == lab.clock.now_s()
    assert is_fresh == (words != "unplugged") == (lab.analog.monitor_error is None)


def test_a_device_that_gets_no_clock_times_out(monkeypatch):
    monkeypatch.setattr(analog_task.AnalogTask, "clock_terminal", "/Dev3/ai/SampleClock")
    with on_bench(edited_rig("full-34ch")) as lab:
        analog = lab.keep(AnalogInput(lab.rig, lab.clock))
        _, blocks = start(analog)
        lab.clock.sleep(1.2)
    assert "Dev2 (PXIe-6358) timed out" in str(analog.error)
    assert blocks == []


@pytest.mark.parametrize("silently", [False, True])
def test_a_short_read_is_never_delivered(lab, monkeypatch, silently):
    _, blocks = start(lab.analog)
    if silently:
        monkeypatch.setattr(Interpreter, "read_binary_i16", lambda *call: (call[-1], 7))
        lab.clock.sleep(0.1)
    else:
        monkeypatch.setattr(analog_task.AnalogTask, "available", lambda task: 2000)
        monkeypatch.setattr(analog_task, "_READ_TIMEOUT_S", 0.0)
        lab.clock.sleep(0.05)
    assert ("gave 7 samples" if silently else "timed out") in str(lab.analog.error)
    assert blocks == []


def test_a_sink_that_fails_ends_the_stream_with_an_error(lab):
    lab.analog.prepare_stream()
    lab.analog.start_stream(lambda block: 1 / 0)
    lab.clock.sleep(0.2)
    assert "ZeroDivisionError" in str(lab.analog.error)


def test_a_rate_too_high_is_refused_and_monitoring_goes_on():
    rig = edited_rig("sphere-20l", ('rate = "20kHz"', 'rate = "2MHz"'))
    with on_bench(rig) as lab:
        analog = lab.keep(AnalogInput(rig, lab.clock))
        with pytest.raises(DeviceError, match="rate"):
            analog.prepare_stream()
        lab.clock.sleep(0.2)
        assert analog.latest("P1").at_s == 0.2


def test_a_stream_in_real_time_has_no_gap():
    with on_bench(edited_rig("sphere-20l"), RealClock()) as lab:
        lab.bench.signals["Dev1/ai0"] = lambda t: 0.09 * np.sin(2 * np.pi * 13 * t)
        analog = lab.keep(AnalogInput(lab.rig, lab.clock))
        analog.start_monitor()
        layout, blocks = start(analog)
        lab.clock.sleep(0.35)
        analog.stop_stream()
    volts = in_volts(layout, blocks)[0]
    assert analog.error is None
    assert volts.size >= 7000
    assert np.abs(np.diff(volts, 2)).max() < 3 * layout.channels[0].volts_coefficients[1]
