"""The simulated device must refuse what a real one refuses, or the drivers' tests prove little."""

import ctypes
import inspect

import nidaqmx
import nidaqmx.utils
import numpy as np
import pytest
from nidaqmx._base_interpreter import BaseInterpreter
from nidaqmx.constants import AcquisitionType
from nidaqmx.errors import DaqError, DaqReadError
from nidaqmx.stream_readers import AnalogUnscaledReader

from rigdaq.core.clock import VirtualClock
from rigdaq.sim_hardware.daq import SimulatedDaq
from rigdaq.sim_hardware.daq.interpreter import Interpreter
from tests.drivers.bench import Bench, edited_rig, on_bench


@pytest.fixture
def lab():
    with on_bench(edited_rig("full-34ch")) as lab:
        yield lab


def analog(lab, *inputs, rate_hz=1000, source="", range_v=10):
    task = lab.keep(nidaqmx.Task())
    for terminal in inputs:
        task.ai_channels.add_ai_voltage_chan(terminal, min_val=-range_v, max_val=range_v)
    task.timing.cfg_samp_clk_timing(rate_hz, source, sample_mode=AcquisitionType.CONTINUOUS)
    task.start()
    return task


def read(task, counts, timeout=0.0):
    AnalogUnscaledReader(task.in_stream).read_int16(counts, counts.shape[1], timeout)
    return counts


def test_its_calls_are_those_of_the_installed_nidaqmx():
    for name, method in inspect.getmembers(Interpreter, inspect.isfunction):
        if not name.startswith("_"):
            real = inspect.signature(getattr(BaseInterpreter, name))
            assert list(inspect.signature(method).parameters) == list(real.parameters), name


@pytest.mark.parametrize(
    ("inputs", "options", "code"),
    [
        (["Dev9/ai0"], {}, -200220),
        (["Dev1/ai32"], {}, -200170),
        (["Dev1/ai0", "Dev1/ai0"], {}, -200489),
        (["Dev1/ai0"], {"range_v": 11}, -200077),
        (["Dev3/ai0", "Dev3/ai1"], {"rate_hz": 2e6}, -200077),
        (["Dev1/ai0"], {"source": "/Dev2/nonsense"}, -89120),
    ],
)
def test_refusals_carry_the_drivers_codes(lab, inputs, options, code):
    with pytest.raises(DaqError) as caught:
        analog(lab, *inputs, **options)
    assert caught.value.error_code == code


def test_a_device_runs_one_analog_task(lab):
    first = analog(lab, "Dev1/ai0")
    with pytest.raises(DaqError) as caught:
        analog(lab, "Dev1/ai1")
    assert caught.value.error_code == -50103
    first.stop()
    analog(lab, "Dev1/ai1")


@pytest.mark.parametrize(
    "counts",
    [
        np.zeros((2, 5), np.int32),
        np.zeros((2, 9), np.int16)[:, :5],
        np.zeros((5, 2), np.int16).T,
        np.frombuffer(bytes(20), np.int16).reshape(2, 5),
    ],
)
def test_arrays_that_ctypes_refuses_are_refused(lab, counts):
    task = analog(lab, "Dev1/ai0", "Dev1/ai1")
    lab.clock.sleep(1)
    with pytest.raises(ctypes.ArgumentError):
        read(task, counts)


def test_a_time_out_consumes_the_samples_and_packs_them(lab):
    lab.bench.signals = {"Dev1/ai0": lambda t: 5, "Dev1/ai1": lambda t: -5}
    task = analog(lab, "Dev1/ai0", "Dev1/ai1")
    counts = np.zeros((2, 10), np.int16)
    with pytest.raises(DaqReadError) as caught:
        read(task, counts, timeout=0.0025)
    assert (caught.value.error_code, caught.value.samps_per_chan_read) == (-200284, 3)
    assert np.sign(counts.ravel()).tolist() == [1] * 3 + [-1] * 3 + [0] * 14
    assert task.in_stream.avail_samp_per_chan == 0


def test_the_default_buffer_holds_half_a_second_at_200_khz(lab):
    task = analog(lab, "Dev1/ai0", rate_hz=2e5)
    lab.clock.sleep(0.49)
    assert task.in_stream.avail_samp_per_chan == 98_000
    lab.clock.sleep(0.02)
    with pytest.raises(DaqReadError) as caught:
        read(task, np.zeros((1, 10), np.int16))
    assert caught.value.error_code == -200279


def test_devices_drift_apart_unless_they_share_a_clock_and_a_late_start_misses_edges(lab):
    early = analog(lab, "Dev2/ai0", source="/Dev1/ai/SampleClock")
    leader = analog(lab, "Dev1/ai0")
    own = analog(lab, "Dev3/ai0")
    for task in (early, leader, own):
        task.in_stream.overwrite = nidaqmx.constants.OverwriteMode.OVERWRITE_UNREAD_SAMPLES
    lab.clock.sleep(100)
    totals = [task.in_stream.total_samp_per_chan_acquired for task in (early, leader, own)]
    assert totals == [100_000, 100_000, 100_004]
    early.stop()
    early.start()
    lab.clock.sleep(1)
    assert early.in_stream.total_samp_per_chan_acquired == 1000


def test_the_hook_is_restored_whatever_the_order_of_leaving():
    before = nidaqmx.utils._select_interpreter
    first, second = (SimulatedDaq(edited_rig("sphere-20l"), VirtualClock(), Bench()) for _ in "12")
    first.__enter__()
    second.__enter__()
    first.__exit__()
    assert isinstance(nidaqmx.utils._select_interpreter(), Interpreter)
    second.__exit__()
    assert nidaqmx.utils._select_interpreter is before
