from contextlib import contextmanager
from datetime import UTC, datetime

import pytest

from rigdaq.drivers.daq.digital import DigitalOutputs
from rigdaq.drivers.findings import findings
from rigdaq.drivers.inspection import Inspection
from rigdaq.sim_hardware.gauges import SimulatedGauge
from tests.drivers.bench import edited_rig, on_bench

pytestmark = pytest.mark.filterwarnings("error")


@contextmanager
def lab_with_gauge(name):
    with (
        on_bench(edited_rig(name)) as lab,
        SimulatedGauge(lab.rig.gauge, lab.clock, lab.bench, 1) as head,
    ):
        lab.head = head
        yield lab


def inspect(lab, rig=None, simulated=True):
    with Inspection(rig or lab.rig, lab.clock, lab.head.url) as inspection:
        readings = inspection.read()
        today = datetime.now(UTC).date()
        return readings, findings(inspection, readings, today, simulated=simulated)


def test_a_sound_rig_has_no_failure_and_no_output_moves():
    with lab_with_gauge("vented-200l") as lab:
        readings, warnings = inspect(lab)
        assert (readings.failures, warnings) == ((), [])
        assert None not in readings.channels.values()
        assert lab.bench.writes == lab.bench.pulses == []


def test_all_failures_are_reported_together_and_the_rest_is_still_read():
    mistaken = edited_rig(
        "sphere-20l",
        ('["Dev1"]', '["Dev1", "Dev7"]'),
        ('"Dev1/ai1"', '"Dev7/ai1"'),
        ('"Dev1/ai2"', '"Dev1/ai77"'),
        ('range = "10V"', 'range = "50V"'),
        ('"Dev1/port1/line0"', '"Dev1/port5/line0"'),
        ('"Dev1/port1/line1"', '"Dev1/port5/line1"'),
        ('"Dev1/port0/line2"', '"Dev1/port0/line99"'),
        ('"Dev1/ctr0"', '"Dev1/ctr9"'),
        ('watchdog = "0.5s"', 'watchdog = "99s"'),
    )
    with lab_with_gauge("sphere-20l") as lab:
        lab.head.fault = "silent"
        readings, _ = inspect(lab, mistaken)
    named = ["no device Dev7", "door_locked on port5/line0, fill_line_parked", "air on", "ctr9",
             "ai77", "spark asks for", "watchdog", "did not answer"]  # fmt: skip
    assert len(readings.failures) == len(named)
    for words, failure in zip(named, readings.failures, strict=True):
        assert words in failure
    assert readings.channels["P1"] is not None
    assert "gas_alarm" in readings.inputs


def test_a_stream_that_dies_is_a_failure():
    with lab_with_gauge("sphere-20l") as lab:
        lab.daq.overrun()
        (failure,) = inspect(lab)[0].failures
    assert "overran" in failure


def test_outputs_left_on_stay_on_and_a_charged_unit_is_left_alone():
    with lab_with_gauge("sphere-20l") as lab:
        outputs = DigitalOutputs(lab.rig.output_lines, safe_at_start_and_exit=False)
        outputs.write({"door_lock": True, "spark_charge": True})
        outputs.close()
        readings, warnings = inspect(lab)
        assert list(lab.bench.outputs.values()) == [True, True]
    assert "counter was not tried" in readings.failures[0]
    assert "door_lock, spark_charge" in warnings[0]


@pytest.mark.parametrize(
    ("channel", "volts", "words"),
    [
        ("P1", 0.2, "P1: Its input is saturated"),
        ("P1", -0.005, "below a perfect vacuum"),
        ("P2", 0.005, "differ by 1000 mbar"),
        ("T1", -0.2, "bead is probably broken"),
        ("T1", 0.01, "10.0 mV at rest"),
        ("spark", 5, "not low"),
    ],
)
def test_doubtful_channels_are_named(channel, volts, words):
    with lab_with_gauge("sphere-20l") as lab:
        terminal = next(spec.input for spec in lab.rig.channels if spec.name == channel)
        lab.bench.signals[terminal] = lambda t: volts
        assert any(words in warning for warning in inspect(lab)[1])


def test_a_line_on_the_spark_pin_and_made_up_devices_are_named():
    clashing = edited_rig(
        "sphere-20l",
        ('"Dev1/port1/line0"', '"Dev1/port2/line5"'),
        ("ctr0", "ctr1"),
        ('pin = "PFI12"', ""),
    )
    with lab_with_gauge("sphere-20l") as lab:
        readings, warnings = inspect(lab, clashing, simulated=False)
    assert "/Dev1/PFI13, the pin that fires" in readings.failures[0]
    for words in ("simulated in NI MAX", "only nominal"):
        assert words in " ".join(warnings)
