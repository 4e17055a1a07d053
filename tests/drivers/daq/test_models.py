"""What `check --sim` makes of real models. The facts are those of NI's specifications."""

import re
from pathlib import Path

import pytest
from nidaqmx.errors import DaqError

from rigdaq.core.errors import InputError
from rigdaq.core.rig.loader import load_rig
from rigdaq.drivers.daq import analog_task
from rigdaq.drivers.findings import findings
from rigdaq.drivers.inspection import Inspection
from rigdaq.sim_hardware.daq.interpreter import Interpreter
from rigdaq.station import Simulation, open_station
from tests.drivers.bench import edited_rig
from tests.rigs import shoot

RELEASED = Path(__file__).parents[2] / "core" / "formats" / "rig-1.toml"


def check(rig):
    with (
        open_station(rig, Simulation()) as station,
        Inspection(rig, station.clock, station.gauge_url) as inspection,
    ):
        readings = inspection.read()
        warnings = findings(inspection, readings, station.clock.utc().date(), simulated=True)
    return " ".join(readings.failures), " ".join(warnings)


def on(model):
    return ("PCIe-6363", model)


SLOW_MODULE = (('"cDAQ-9185"', '"cDAQ-9189"'), ('"NI 9401"', '"NI 9401", cDAQ1Mod5 = "NI 9213"'))
VOLTAGE = '[[channels]]\nname = "V"\nkind = "voltage"\ninput = "cDAQ1Mod5/ai0"\nrange = "70mV"\n'
REFUSED = {
    "a short port": ("sphere-20l", [on("USB-6366")], r"6366\) has no digital output for door_lock"),
    "one-way lines": ("sphere-20l", [on("USB-6211")], r"6211\) has no digital output for cylinder"),
    "no such pin": ("sphere-20l", [on("USB-6211")], r"pulse on PFI12.*PFI4 to 7"),
    "no watchdog": ("usb-20l", [('watchdog = "absent"', 'watchdog = "1s"')], r"6211.*no hardware"),
    "lines that float": ("usb-20l", [("USB-6211", "USB-6009")], r"6009\) cannot run a shot.*high"),
    "too fast": ("vented-200l", [on("USB-6343")], r"6343\) can sample 13 channels at 38461"),
    "too few inputs": ("vented-200l", [on("USB-6366")], r"no analog input for T6.*ai0 to 7"),
    "a negative pin": ("sphere-20l", [("ai2", "ai9")], r"Dev1/ai9 of .* only be rse or nrse"),
    "a negative pin in use": (
        "sphere-20l",
        [('"Dev1/ai2"', '"Dev1/ai9"\nterminal = "rse"')],
        "the negative pin of P2",
    ),
    "the spark's pin": ("usb-20l", [("port1/line1", "port1/line0")], r"spark_charge is on.*PFI4"),
    "its default pin": (
        "usb-20l",
        [("port1/line1", "port1/line0"), ('pin = "PFI4"', "")],
        r"spark_charge is on.*PFI4",
    ),
    "the camera's pin": ("piezo-20l", [("port1/line4", "port2/line5")], "fires the camera"),
    "one pin for both": ("piezo-20l", [("PFI13", "PFI12")], "spark and the camera share"),
    "two on USB": ("full-34ch", [('Dev3 = "PXIe-6358"', 'Dev3 = "USB-6366"')], "share a clock"),
    "a chassis with no watchdog": ("cdaq-20l", [("9185", "9174")], r"9174.*no hardware watchdog"),
    "a serial module's counter": ("cdaq-20l", [("9401", "9403")], r"9403\) has no counter output"),
    "a slow flame probe": (
        "cdaq-20l",
        [*SLOW_MODULE, ('Mod2/ai1"\nrange = "0.2V"', 'Mod5/ai0"\nrange = "70mV"')],
        r"9213\) is too slow for T1",
    ),
    "a slow flame probe at a slow rate": (
        "cdaq-20l",
        [
            *SLOW_MODULE,
            ('Mod2/ai1"\nrange = "0.2V"', 'Mod5/ai0"\nrange = "70mV"'),
            ("25.6kHz", "1kHz"),
            ('pulse = "1ms"', 'pulse = "5ms"'),
        ],
        r"9213\) is too slow for T1",
    ),
    "a raised rate": ("cdaq-20l", [("25.6kHz", "30kHz")], r"9205\) can.*9234\) raises to 51200"),
    "an input beside the spark's pin": (
        "cdaq-20l",
        [("Mod3/port0/line0", "Mod4/port0/line1")],
        "9401, lines 0 to 3 share one direction",
    ),
    "an input beside an output": (
        "cdaq-20l",
        [("Mod3/port0/line0", "Mod4/port0/line4"), ("Mod3/port1/line8", "Mod4/port0/line5")],
        "9401, lines 0 to 3 share one direction",
    ),
    "a module's range": ("cdaq-20l", [('range = "5V"', 'range = "10V"')], r"9234\) is 5 V"),
}


@pytest.mark.parametrize(("name", "edits", "words"), REFUSED.values(), ids=REFUSED)
def test_check_refuses_what_the_model_would(name, edits, words):
    assert re.search(words, check(edited_rig(name, *edits))[0])


@pytest.mark.parametrize(
    ("name", "edits"),
    [
        ("sphere-20l", [on("ni usb 6343 (BNC)")]),
        ("sphere-20l", [on("National Instruments USB-6343 BNC")]),
        ("sphere-20l", [on("PXIe-6358")]),
        ("cdaq-20l", [("NI 9205", "NI-9205 with DSUB"), ("NI 9234", "9234")]),
        ("cdaq-20l", [("Mod3/port0/line0", "Mod4/port0/line4")]),
        ("cdaq-20l", [("9185", "9174 (USB)"), ('watchdog = "0.5s"', 'watchdog = "absent"')]),
        ("cdaq-20l", [('terminal = "pseudo-diff"', "")]),
        ("cdaq-20l", [('["cDAQ1"]', '["cDAQ1Mod2", "cDAQ1Mod1", "cDAQ1"]')]),
        ("cdaq-20l", [*SLOW_MODULE, ("[[channels]]", f"{VOLTAGE}[[channels]]")]),
    ],
)
def test_check_passes_what_the_model_could_do(name, edits):
    assert check(edited_rig(name, *edits)) == ("", "")


@pytest.mark.parametrize(
    ("name", "edit", "words"),
    [
        ("sphere-20l", on("PCIe-6336"), "does not know.*PCIe-6363"),
        ("sphere-20l", on("PCI-6363"), "does not know"),
        ("sphere-20l", on("NI 6343"), "PCIe-6343 or a USB-6343"),
        ("cdaq-20l", ('cDAQ1 = "cDAQ-9185", ', ""), "its chassis is not known"),
        ("cdaq-20l", (', cDAQ1Mod4 = "NI 9401"', ""), "Name its module"),
        ("cdaq-20l", SLOW_MODULE[1], "has 4 slots"),
    ],
)
def test_models_that_make_no_rig_are_explained(name, edit, words):
    with pytest.raises(InputError, match=words):
        check(edited_rig(name, edit))


def test_a_released_file_that_no_board_could_run_still_passes_with_a_warning():
    failures, warnings = check(load_rig(RELEASED))
    assert not failures
    assert "made up a device" in warnings


@pytest.mark.parametrize(
    ("name", "edit", "words"),
    [
        ("piezo-20l", ('time_constant = "1.6s"', ""), "P1 has no time_constant"),
        ("cdaq-20l", ("200mV/bar", "500mV/bar"), "P1 gives 10 V.*range is 5 V"),
        ("piezo-20l", ("10mV/pC", "10 pC/V"), "P1 gives 74 V"),
        ("sphere-20l", ("overload =", 'sensor = "iepe"\noverload ='), "conditioner.*time_constant"),
        ("cdaq-20l", ('door_lock = "manual"', 'door_lock = "cDAQ1Mod3/port1/line15"'), "latch"),
    ],
)
def test_doubtful_uses_are_warned_of(name, edit, words):
    failures, warnings = check(edited_rig(name, edit))
    assert not failures
    assert re.search(words, warnings)


def test_a_24_bit_module_whose_delay_nobody_knows_is_warned_of(monkeypatch):
    def unsupported(*call):
        raise DaqError("", -200452)

    monkeypatch.setattr(Interpreter, "get_chan_attribute_int32", unsupported)
    monkeypatch.setattr(analog_task, "_FILTER_DELAY_SAMPLES", {})
    assert "filter delay of cDAQ1Mod1 (NI 9234)" in check(edited_rig("cdaq-20l"))[1]


@pytest.mark.parametrize("case", ["lines that float", "its default pin", "a slow flame probe"])
def test_a_shot_is_refused_for_the_same_reasons_with_nothing_moved(case, tmp_path):
    name, edits, words = REFUSED[case]
    run = shoot(edited_rig(name, *edits), tmp_path)
    assert re.search(words, run.result.reason)
    assert not run.events("output")
