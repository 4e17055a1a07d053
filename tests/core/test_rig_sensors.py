"""The rig file's keys for sensors and accessories."""

import pytest
from pytest import approx

from rigdaq.core.errors import InputError
from rigdaq.core.rig.builtin import builtin_rig_text
from rigdaq.core.rig.loader import load_rig
from rigdaq.recording.scaling import SensorScale
from tests.drivers.bench import edited_rig

IN_MILLIAMPS = 'zero = "4mA"\nfull = "20mA"'


@pytest.mark.parametrize(
    ("name", "edit", "row", "volts", "value", "unit"),
    [
        ("piezo-20l", ("", ""), 0, 3.7, 10, "bar"),  # 370 pC at 10 mV/pC
        ("piezo-20l", ("10mV/pC", "-0.01 V/pC"), 0, 3.7, 10, "bar"),
        ("piezo-20l", ("-37pC/bar", "2.5bar/V"), 0, 2, 5, "bar"),
        ("cdaq-20l", ("200mV/bar", "25mV/psi"), 0, 2.5, 6.894757, "bar"),
        ("cdaq-20l", ("", ""), 1, 3, 10, "bara"),  # 12 mA
        ("cdaq-20l", (IN_MILLIAMPS, 'sensitivity = "0.625bar/mA"'), 1, 3, 5, "bara"),
        ("piezo-20l", ('low = "0C"', 'low = "-20C"'), 5, 3, 40, "degC"),
    ],
)
def test_a_certificate_gives_the_scale(name, edit, row, volts, value, unit):
    scale = SensorScale.of(edited_rig(name, edit).channels[row])
    assert (scale.from_volts(volts), scale.unit) == (approx(value), unit)


def test_a_hygrometer_reads_percent():
    edits = [('kind = "temperature"', 'kind = "humidity"'), ('"0C"', '"0%"'), ('"100C"', '"100 %"')]
    assert SensorScale.of(edited_rig("piezo-20l", *edits).hygrometer).from_volts(2) == approx(25)


def test_a_piezoelectric_sensor_is_recorded_but_never_steers():
    rig = load_rig("piezo-20l")
    assert [one.name for one in rig.recorded_transducers("vessel")] == ["P1", "P2"]
    assert [one.name for one in rig.transducers("vessel")] == ["P2"]
    assert rig.slow_channels == ("P2", "Tgas")


def test_a_released_calibration_serves_a_charge_sensor_whose_reset_is_by_hand():
    rig = edited_rig("sphere-20l", ("overload =", 'sensor = "Charge"\noverload ='))
    assert rig.actuators["amplifier"] == "manual"
    assert rig.channels[0].calibration.pa_per_volt == approx(20e5 / 0.1)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("piezo-20l", 'gain = "10mV/pC"', "", "gain of their amplifier"),
        ("piezo-20l", "10mV/pC", "10mV", "a gain such as"),
        ("piezo-20l", '"-37pC/bar"', '"-37pC/bar"\nfull = "5V"', "not both"),
        ("piezo-20l", "-37pC/bar", "0..10bar/4..20mA", "give zero and full"),
        ("piezo-20l", 'sensor = "charge"', 'sensor = "piezo"', "'static', 'charge' or 'iepe'"),
        (
            "sphere-20l",
            "overload =",
            'time_constant = "1s"\noverload =',
            "time_constant goes only with",
        ),
        ("piezo-20l", 'lead = "5ms"', 'lead = "1s"', "at most 20ms"),
        ("piezo-20l", 'lead = "5ms"', 'lead = "5ms"\ndelay = "1ms"', "not both"),
        ("piezo-20l", "Dev1/ctr1", "Dev1/ctr0", "they share"),
        ("piezo-20l", 'high = "100C"', 'high = "100%"', "for a temperature"),
        ("piezo-20l", 'shunt = "250ohm"', "", "needs its resistor"),
        ("piezo-20l", "250ohm", "500ohm", "more than the range"),
        ("sphere-20l", "{ Dev1 =", "{ Dev2 =", "Dev2 is not listed"),
        ("sphere-20l", 'nitrogen = "Dev1/port0/line3"', "", "misfire could not be made safe"),
        ("sphere-20l", '"Dev1/port0/line6"', '"absent"', "line to the outside"),
        ("vented-6l", 'location = "dump"', 'location = "dump"\nsensor = "iepe"', "only piezo"),
    ],
)
def test_one_mistake(name, old, new, words):
    with pytest.raises(InputError, match=words):
        edited_rig(name, (old, new))


def test_a_foil_may_close_a_vent_that_has_no_gate():
    text = builtin_rig_text("vented-200l")
    no_gate = (text[text.index("[gate]") : text.index("[dump]")], "")
    assert edited_rig("vented-200l", no_gate, ('"0mbarg"', '"100mbarg"')).gate is None
    with pytest.raises(InputError, match="needs a gate"):
        edited_rig("vented-200l", no_gate)
