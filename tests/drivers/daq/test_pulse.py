import pytest
from nidaqmx.errors import DaqError
from pytest import approx

from rigdaq.core.errors import DeviceError
from rigdaq.drivers.daq.digital import DigitalOutputs
from rigdaq.drivers.daq.pulse import PulseOutput
from rigdaq.drivers.hardware import open_hardware
from rigdaq.sim_hardware.daq.interpreter import Interpreter
from tests.drivers.bench import edited_rig, on_bench

pytestmark = pytest.mark.filterwarnings("error")
SPARK, CAMERA = "Dev1/ctr0", "Dev1/ctr1"


def pulse_of(lab):
    return lab.keep(PulseOutput(SPARK, 0.001, lab.rig.spark.pin, lab.rig.camera))


@pytest.mark.parametrize(
    ("setting", "after_spark_s"), [('lead = "5ms"', -0.005), ('delay = "33ms"', 0.033), ("", 0)]
)
def test_the_camera_is_timed_against_each_spark(setting, after_spark_s):
    with on_bench(edited_rig("piezo-20l", ('lead = "5ms"', setting))) as lab:
        pulse = pulse_of(lab)
        for _ in range(2):
            fired_s = lab.clock.now_s()
            pulse.fire()
            lab.clock.sleep(0.7)
            at_s = lab.bench.pulsed_s
            assert at_s[CAMERA] - at_s[SPARK] == approx(after_spark_s, abs=2e-6)
            assert at_s[SPARK] == approx(fired_s + pulse.lead_s)
        assert len(lab.bench.pulses) == 4


def test_a_spark_is_not_left_waiting_for_a_camera_that_failed(monkeypatch):
    start = Interpreter.start_task

    def start_all_but_the_camera(self, task):
        if task.job.terminals == [CAMERA]:
            raise DaqError("", -50405)
        start(self, task)

    with on_bench(edited_rig("piezo-20l")) as lab:
        pulse = pulse_of(lab)
        monkeypatch.setattr(Interpreter, "start_task", start_all_but_the_camera)
        with pytest.raises(DeviceError):
            pulse.fire()
        assert not lab.daq._rack.armed
        assert not lab.bench.pulses


def test_a_route_that_another_program_left_is_released_and_a_held_line_is_not():
    lock = "Dev1/port2/line0"
    with on_bench(edited_rig("sphere-20l", ("Dev1/port0/line8", lock))) as lab:
        PulseOutput(SPARK, 0.001, "PFI9").close()
        held = DigitalOutputs({"door_lock": lock}, safe_at_start_and_exit=False)
        held.write({"door_lock": True})
        held.close()
        board = lab.daq._rack.boards["Dev1"]
        assert board.routes == {"/Dev1/PFI9": SPARK}
        with open_hardware(lab.rig, lab.clock, "sim://", needs_gauge=False):
            assert board.routes == {"/Dev1/PFI12": SPARK}
        assert lab.bench.writes == [(lock, True)]
