import math

import pytest
from pytest import approx

from rigdaq.core.rig.loader import load_rig
from rigdaq.sim_hardware.plant.gas_space import GasSpace, Opening
from rigdaq.sim_hardware.plant.pipework import Pipework


def pipework_with(*names, faults=()):
    pipework = Pipework(load_rig("vented-200l"), set(faults))
    for name in names:
        pipework.set(name, True)
    return pipework


@pytest.mark.parametrize("strides", [1, 100])
def test_the_pump_down_is_exponential_whatever_the_stride(strides):
    pipework = pipework_with("vacuum", "vessel_pump")
    for _ in range(strides):
        pipework.advance(100 / strides)
    expected_pa = 101_325 * math.exp(-100 * (0.34 / 60) / 0.2)
    assert pipework.vessel.pressure_abs_pa == approx(expected_pa, rel=0.01)


def test_a_leak_under_vacuum():
    pipework = pipework_with(faults=["leak"])
    pipework.vessel.keep(1e-6)
    pipework.advance(60)
    assert pipework.vessel.pressure_abs_pa == approx(300, rel=0.02)


def test_gas_warms_as_it_enters_and_then_settles():
    pipework = pipework_with("cylinder", "fuel")
    pipework.line.connect("methane", 101_325)
    pipework.vessel.keep(0.005)
    pipework.advance(10)
    pipework.set("fuel", False)
    warm_pa = pipework.vessel.pressure_abs_pa
    pipework.advance(30)
    assert 20 < warm_pa - pipework.vessel.pressure_abs_pa < 200
    assert pipework.vessel.amounts["methane"] == approx(2000, rel=0.01)


def test_a_sweep_dilutes_by_e_for_each_volume():
    space = GasSpace(1, 1e5, 293.15)
    through = [Opening("nitrogen", 2e5, 0.01), Opening(None, 0, 0.01)]
    space.flow(through, 300)
    assert space.fractions["air"] == approx(math.exp(-3), rel=0.02)


@pytest.mark.parametrize(("fuel_pa", "fuel_left_pa"), [(5000, 0), (20_000, 20_000 - 1e5 / 9.52)])
def test_burning_uses_up_whichever_runs_out(fuel_pa, fuel_left_pa):
    space = GasSpace(1, 1e5, 293.15)
    space.add("methane", fuel_pa)
    space.burn()
    assert space.amounts["methane"] == approx(fuel_left_pa, abs=10)


def test_the_open_gate_levels_the_pressures_and_loses_no_gas():
    pipework = pipework_with("gate")
    pipework.vessel.add("methane", 1e5)
    pipework.advance(200)
    vessel, dump = pipework.vessel, pipework.dump
    assert vessel.pressure_abs_pa == approx(dump.pressure_abs_pa, rel=2e-3)
    assert 0.2 * vessel.amounts["methane"] + 50 * dump.amounts["methane"] == approx(2e4, rel=1e-3)
