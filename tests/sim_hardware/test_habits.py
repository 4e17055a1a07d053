"""The plant's imperfections, each against a closed form."""

import math
import statistics

import numpy as np
import pytest
from pytest import approx

from rigdaq.core.clock import VirtualClock
from rigdaq.core.errors import InputError
from rigdaq.core.steps import Prompt
from rigdaq.sim_hardware.operator import SimulatedOperator
from rigdaq.sim_hardware.plant.gauge_head import GaugeHead
from rigdaq.sim_hardware.plant.wired import Plant
from tests.rigs import FOIL, HAND_VALVES, METHANE, quick_rig

PERFECT = {
    "valve_opening": "0s",
    "valve_shutting": "0s",
    "line_volume": "0mL",
    "spark_energy": "0J",
    "regulator_error_percent": 0,
    "transducer_offset": "0mbar",
}


class Bench:
    """A plant that is perfect but for the given keys of its [simulator] table."""

    def __init__(self, name="sphere-20l", changes=None, seed=0, **keys):
        table = {f"simulator.{key}": value for key, value in (PERFECT | keys).items()}
        self.rig, self.clock = quick_rig(name, table | (changes or {})), VirtualClock()
        self.plant = Plant(self.rig, self.clock, seed)
        self.pipework, self.vessel = self.plant.pipework, self.plant.pipework.vessel

    def wait(self, seconds):
        self.clock.sleep(seconds)
        self.plant.advance(0)

    def drive(self, **levels):
        for name, on in levels.items():
            self.plant.write_line(self.rig.output_lines[name], on)

    def pulse(self, valve, seconds):
        self.drive(**{valve: True})
        self.wait(seconds)
        self.drive(**{valve: False})
        self.wait(30)

    def evacuate_and_connect(self):
        self.vessel.keep(1e-6)
        self.plant.connect_line("methane")

    def spark(self):
        self.drive(spark_charge=True)
        self.plant.pulse(self.rig.spark.counter, 0.001)

    def transducer_pa(self, start_s, count):
        channel = self.rig.transducers("vessel")[0]
        volts = self.plant.volts(channel.input, start_s, 10e3, count)
        return (volts - channel.calibration.zero_v) * channel.calibration.pa_per_volt


@pytest.mark.parametrize(
    ("opening", "shutting", "pulse_s", "open_s"),
    [("100ms", "200ms", 1, 1.1), ("300ms", "50ms", 1, 0.75), ("300ms", "50ms", 0.2, 0)],
)
def test_a_lagging_valve_passes_its_flow_for_the_time_that_it_is_open(
    opening, shutting, pulse_s, open_s
):
    bench = Bench(valve_opening=opening, valve_shutting=shutting, fuel_flow="10mbar/s")
    bench.evacuate_and_connect()
    bench.drive(cylinder=True)
    bench.wait(1)
    bench.pulse("fuel", pulse_s)
    assert bench.vessel.fuel_pa == approx(1000 * open_s, abs=0.5)


def test_the_line_gives_its_air_before_any_fuel():
    bench = Bench("vented-6l", line_volume="25mL", fuel_flow="10mbar/s")
    bench.evacuate_and_connect()
    bench.drive(cylinder=True)
    bench.pulse("fuel", 1)
    air_pa = 101_325 * 25 / 6500
    assert bench.vessel.amounts["air"] == approx(air_pa, abs=2)
    assert bench.vessel.fuel_pa == approx(1000 - air_pa, abs=2)


def test_a_regulator_sets_the_pressure_that_its_gas_reaches():
    bench = Bench("vented-6l", regulator_error_percent=-10)
    bench.pulse("nitrogen", 1000)
    assert bench.vessel.pressure_abs_pa == approx(0.9 * 2.5e5, rel=0.005)
    assert bench.pipework.loads.over_rating == []


def test_a_supply_takes_the_gate_and_an_open_gauge_past_their_ratings():
    bench = Bench("vented-6l", {"supplies.nitrogen": "4bara"})
    bench.drive(gauge=True)
    bench.pulse("nitrogen", 1000)
    bench.pulse("exhaust", 100)
    assert bench.pipework.loads.over_rating == ["gauge", "gate"]


@pytest.mark.parametrize(("valve", "share"), [("air", 0.5), ("exhaust", 0)])
def test_only_fuel_that_leaves_for_the_room_is_counted(valve, share):
    bench = Bench()
    bench.plant.leave_charged(METHANE)
    bench.vessel.keep(2)
    bench.pulse(valve, 100)
    assert bench.pipework.fuel_into_room_l == approx(share * 2 * 0.095 * 20, abs=0.02)


def test_a_stuck_valve_follows_its_last_order_once_it_is_free():
    bench = Bench()
    bench.plant.start_fault("exhaust-valve-stuck-shut")
    bench.drive(exhaust=True)
    assert not bench.pipework.is_on["exhaust"]
    bench.plant.clear_fault("exhaust-valve-stuck-shut")
    assert bench.pipework.is_on["exhaust"]


def test_a_spark_heats_gas_that_cannot_burn_and_the_transducer_has_its_offset():
    bench = Bench("vented-6l", spark_energy="16J", transducer_offset="100mbar")
    bench.wait(1)
    bench.spark()
    before_pa = np.mean(bench.transducer_pa(0.9, 1000))
    assert before_pa == approx(101_325 + 10_000, abs=100)
    assert np.mean(bench.transducer_pa(1.004, 60)) - before_pa == approx(0.4 * 16 / 0.0065, rel=0.1)


def test_only_the_last_spark_lights_late_and_after_the_recording():
    bench = Bench()
    bench.plant.leave_charged(METHANE)
    bench.plant.start_fault("late-ignition")
    for _ in range(2):
        bench.wait(3)
        bench.spark()
    bench.wait(100)
    (lit,) = [event for event in bench.plant.events if event["event"] == "late-ignition"]
    assert 6 + bench.rig.daq.post_trigger_s < lit["t"] < 30


def dpdt_max_pa_s(bench):
    bench.plant.leave_charged(METHANE)
    return bench.plant.foresee_explosion().dpdt_max_pa_s


def test_repeats_differ_by_a_few_per_cent():
    rates = [dpdt_max_pa_s(Bench(seed=seed)) for seed in range(1, 13)]
    assert 0.005 < statistics.stdev(rates) / statistics.fmean(rates) < 0.03


def test_stirring_speeds_the_flame_until_the_gas_has_rested():
    def after_rest(seconds):
        bench = Bench("piezo-20l")
        bench.drive(stirrer=True)
        bench.wait(30)
        bench.drive(stirrer=False)
        bench.wait(seconds)
        return dpdt_max_pa_s(bench) / dpdt_max_pa_s(Bench("piezo-20l"))

    assert after_rest(0.06) > after_rest(2) > 1.3
    assert after_rest(60) == approx(1)


@pytest.mark.parametrize(("is_supported", "bursts"), [(True, False), (False, True)])
def test_a_vacuum_bursts_a_foil_that_has_no_support(is_supported, bursts):
    bench = Bench("vented-6l", FOIL | {"vent.vacuum_support": is_supported})
    bench.drive(vacuum=True, vessel_pump=True)
    bench.wait(10)
    assert (bench.pipework.is_vent_open, "cover" in bench.pipework.loads.over_rating) == (
        bursts,
    ) * 2


def test_the_gauge_errs_within_its_figure_95_times_in_100():
    errors = [GaugeHead(0.2, seed).reading_abs_pa(3e4) / 3e4 - 1 for seed in range(2000)]
    assert statistics.fmean(abs(error) < 0.002 for error in errors) == approx(0.95, abs=0.02)


def ask(bench, prompt):
    answers = []
    operator = SimulatedOperator(bench.plant, bench.clock, answers.append, works_door_and_line=True)
    operator.prompt_opened(prompt)
    for _ in range(200):
        bench.wait(0.5)
        operator.tick()
    return bool(answers)


def test_a_hand_overshoots_its_mark():
    bench = Bench(changes=HAND_VALVES, hand_reaction="1s")
    bench.evacuate_and_connect()
    bench.plant.work("cylinder", True)
    assert ask(bench, Prompt("admit", "", valve="fuel", target_abs_pa=5000))
    assert 5000 + 25 < bench.vessel.fuel_pa < 5000 + 100


def test_no_hand_works_a_valve_behind_a_locked_door():
    bench = Bench(changes=HAND_VALVES)
    bench.plant.door_shut = True
    bench.plant.work("door_lock", True)
    assert not ask(bench, Prompt("work", "", levels={"exhaust": True}))
    assert not bench.pipework.is_on["exhaust"]


@pytest.mark.parametrize(
    ("key", "value"),
    [("spark_energy", "16"), ("spark_energy", "16W"), ("valve_opening", "-1ms"),
     ("line_volume", "25"), ("fuel_flow", "0mbar/s"), ("regulator_error_percent", -100),
     ("transducer_offset", "1bara"), ("valve_lag", "1s"), ("gauge_error_percent", math.pi * 100)],
)  # fmt: skip
def test_a_bad_key_of_the_table_is_named(key, value):
    with pytest.raises(InputError, match=key):
        Bench(**{key: value})
