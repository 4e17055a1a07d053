"""Piezoelectric sensors and current loops, against closed forms."""

import numpy as np
import pytest
from pytest import approx

from rigdaq.sim_hardware.sensors import SensorBank
from rigdaq.sim_hardware.signals import HighPass
from tests.drivers.bench import edited_rig

RATE_HZ, V_PER_BAR = 2000, 0.37


def bars(bank, spec, start_s, abs_pa):
    return bank.volts(spec, start_s, RATE_HZ, 200, abs_pa) / V_PER_BAR


@pytest.mark.parametrize("time_constant_s", [1e-4, 0.05, 3.0])
@pytest.mark.parametrize("block", [1, 37, 1000])
def test_a_ramp_through_a_high_pass_however_it_is_cut(time_constant_s, block):
    times_s, decay = np.arange(1000) / RATE_HZ, HighPass(time_constant_s)
    starts = range(0, 1000, block)
    passed = [decay.passed(5 + times_s[at : at + block], times_s[at], RATE_HZ) for at in starts]
    assert np.concatenate(passed) == approx(-time_constant_s * np.expm1(-times_s / time_constant_s))


def test_a_charge_amplifier_gives_nothing_in_reset_and_then_a_decaying_change():
    rig = edited_rig("piezo-20l")
    bank, spec = SensorBank(rig, 1), rig.channels[0]
    assert bars(bank, spec, 0.0, 3e5).mean() == approx(0, abs=0.005)
    bank.set_measuring(0.1, True)
    assert bars(bank, spec, 0.1, 1e5).mean() == approx(0, abs=0.005)
    held = np.concatenate([bars(bank, spec, 0.2 + step / 10, 6e5) for step in range(16)])
    assert held == approx(5 * np.exp(-np.arange(3200) / RATE_HZ / 1.6), abs=0.015)
    bank.set_measuring(1.8, False)
    assert bars(bank, spec, 1.8, 6e5).mean() == approx(0, abs=0.005)


def test_a_quasi_static_amplifier_drifts_half_a_bar_in_ten_minutes():
    rig = edited_rig("piezo-20l", ('time_constant = "1.6s"', ""))
    bank, spec = SensorBank(rig, 1), rig.channels[0]
    bank.set_measuring(5.0, True)
    bars(bank, spec, 5.0, 1e5)
    assert bars(bank, spec, 605.0, 1e5).mean() == approx(0.5, abs=0.03)


def test_a_transmitter_gives_its_current_until_the_loop_breaks():
    rig, faults = edited_rig("piezo-20l"), set()
    bank = SensorBank(rig, 1, faults)

    def milliamps(kelvin):
        return bank.volts(rig.thermometer, 0, RATE_HZ, 200, kelvin).mean() / 0.25

    assert [milliamps(298.15), milliamps(900)] == approx([8, 20.5], abs=0.02)
    faults.add("loop-broken")
    assert milliamps(298.15) == approx(0, abs=0.02)
