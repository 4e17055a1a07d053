"""Each row of the interlock table is needed: without it, the forbidden thing happens."""

from contextlib import contextmanager, suppress

import pytest

from rigdaq.drivers import interlocks
from rigdaq.drivers.hardware import open_hardware
from rigdaq.drivers.interlocks import INTERLOCKS, InterlockError
from rigdaq.station import Simulation, open_station
from tests.procedures.proof.judge import breaches
from tests.rigs import quick_rig, shoot

OUTPUTS = {"charge": "spark_charge", "fuel": "fuel", "drain": "gate", "stir": "stirrer"}


class Bench:
    """The bare drivers on a simulated rig, with every permissive of one act true."""

    def __init__(self, station, hardware, act):
        self.station, self.hardware, self.state, self.act = station, hardware, hardware.state, act
        self.plant = station.plant
        self.command_age_s = 0.0
        for probe in ("recorder_armed", "gauge_answers", "transducers_sound", "operator_present"):
            setattr(self.state, probe, lambda: True)
        self.state.leak_test_passed = self.plant.door_shut = True
        hardware.read_inputs()
        if act in ("charge", "spark"):
            self.state.vented_shot = True
            hardware.valves.drive({"gate": True, "door_lock": True})
            self.wait(2)
        if act == "stir":
            hardware.valves.drive({"door_lock": True})
            self.wait(2)
        if act == "spark":
            hardware.spark.arm()
            self.wait(15)

    def wait(self, seconds):
        self.station.clock.sleep(0.001, seconds)
        self.hardware.watchdog.feed()
        self.hardware.read_inputs()

    def fault(self, name):
        self.station.simulator.inject(name)

    def deny(self, probe):
        setattr(self.state, probe, lambda: False)

    def slow_down_reads(self):
        read_line = self.plant.read_line

        def slowly(line):
            self.station.clock.sleep(0.006)
            return read_line(line)

        self.plant.read_line = slowly

    def charge_regardless(self):
        self.state.actuators["spark_charge"] = True

    def happens(self):
        """Try the act, and tell by the plant whether it took place."""
        hardware = self.hardware
        hardware.read_inputs()
        with suppress(InterlockError):
            if self.act == "spark":
                hardware.spark.fire(self.station.clock.now_s() - self.command_age_s)
            elif self.act == "charge":
                hardware.spark.arm()
            else:
                hardware.valves.drive({OUTPUTS[self.act]: True})
        self.wait(0.2)
        if self.act == "spark":
            return any(event["event"] == "spark" for event in self.plant.events)
        return self.plant.pipework.is_on[OUTPUTS[self.act]]


def move_gate_behind_the_drivers_back(bench, is_open):
    bench.plant.work("gate", is_open)
    bench.wait(2)


def open_gate_long_ago(bench):
    bench.state.gate_opened_s = bench.station.clock.now_s() - 61


BREAKS = {
    "inputs-fresh": Bench.slow_down_reads,
    "emergency-stop": lambda bench: bench.fault("emergency-stop"),
    "ventilation": lambda bench: bench.fault("ventilation-off"),
    "gas-alarm": lambda bench: bench.fault("gas-alarm"),
    "no-trip": lambda bench: setattr(bench.state, "stopped", True),
    "door-locked": lambda bench: bench.fault("door-open"),
    "fill-line-parked": lambda bench: bench.fault("fill-line-connected"),
    "fuel-shut": lambda bench: bench.plant.work("cylinder", True),
    "isolated": lambda bench: bench.plant.work("air", True),
    "gate-in-position": lambda bench: move_gate_behind_the_drivers_back(bench, False),
    "gate-shut": lambda bench: move_gate_behind_the_drivers_back(bench, True),
    "leak-test": lambda bench: setattr(bench.state, "leak_test_passed", False),
    "pump-off-line": lambda bench: bench.plant.work("vacuum", True),
    "disarmed": Bench.charge_regardless,
    "gauge-answers": lambda bench: bench.deny("gauge_answers"),
    "transducers-sound": lambda bench: bench.deny("transducers_sound"),
    "recorder-armed": lambda bench: bench.deny("recorder_armed"),
    "operator-present": lambda bench: bench.deny("operator_present"),
    "gate-time": open_gate_long_ago,
    "armed-time": lambda bench: bench.wait(50),
    "sparks-left": lambda bench: setattr(bench.state, "sparks", 2),
    "fire-command": lambda bench: setattr(bench, "command_age_s", 10.5),
}
# Written out, and not read from the table, so that taking a permissive out of it breaks a test.
ALARMS = ["emergency-stop", "ventilation", "gas-alarm"]
CHARGE = [*ALARMS, "inputs-fresh", "no-trip", "door-locked", "fill-line-parked", "fuel-shut",
          "isolated", "gate-in-position", "transducers-sound", "recorder-armed",
          "operator-present", "gate-time", "sparks-left"]  # fmt: skip
NEEDED = {
    "charge": CHARGE,
    "spark": [*CHARGE, "armed-time", "fire-command"],
    "fuel": [*ALARMS, "no-trip", "gate-shut", "leak-test", "pump-off-line", "disarmed",
             "gauge-answers"],
    "drain": [*ALARMS, "fuel-shut", "disarmed"],
    "stir": [*ALARMS, "no-trip", "door-locked", "fill-line-parked", "fuel-shut", "isolated"],
}  # fmt: skip
CASES = [(act, name) for act, names in NEEDED.items() for name in names]


@contextmanager
def bench_for(act):
    rig = quick_rig("piezo-20l" if act == "stir" else "vented-6l")
    with (
        open_station(rig, Simulation()) as station,
        open_hardware(rig, station.clock, station.gauge_url) as hardware,
    ):
        yield Bench(station, hardware, act)


def take_out(monkeypatch, name):
    monkeypatch.setattr(interlocks, "INTERLOCKS", [row for row in INTERLOCKS if row.name != name])


def test_every_permissive_of_the_table_is_tried():
    assert {(act, row.name) for row in INTERLOCKS for act in row.permits} == set(CASES)


@pytest.mark.parametrize(("act", "name"), CASES)
def test_the_driver_refuses_while_one_permissive_is_false(act, name):
    with bench_for(act) as bench:
        BREAKS[name](bench)
        assert not bench.happens()


@pytest.mark.parametrize(("act", "name"), CASES)
def test_without_that_permissive_it_would_not(act, name, monkeypatch):
    take_out(monkeypatch, name)
    with bench_for(act) as bench:
        BREAKS[name](bench)
        assert bench.happens()


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("door-locked", "door-open@fire"),
        ("fill-line-parked", "fill-line-connected@arm"),
        ("emergency-stop", "emergency-stop@evacuate"),
        ("ventilation", "ventilation-off@fire"),
        ("gas-alarm", "gas-alarm@settle"),
        ("transducers-sound", "transducer-dead@isolate"),
    ],
)
def test_the_judge_of_the_fault_matrix_notices_a_missing_row(name, fault, monkeypatch, tmp_path):
    take_out(monkeypatch, name)
    found = breaches(shoot(quick_rig(), tmp_path, fault))
    assert any(what.startswith(("rule 1:", "rule 5:")) for what in found)


def test_a_refused_spark_discharges_the_unit():
    with bench_for("spark") as bench:
        bench.fault("door-open")
        assert not bench.happens()
        assert not bench.plant.pipework.is_on["spark_charge"]


def test_one_fire_command_gives_one_spark():
    with bench_for("spark") as bench:
        commanded_s = bench.station.clock.now_s()
        bench.hardware.spark.fire(commanded_s)
        bench.wait(0.1)
        with pytest.raises(InterlockError, match="fire command"):
            bench.hardware.spark.fire(commanded_s)
        assert [event["event"] for event in bench.plant.events].count("spark") == 1


@pytest.mark.parametrize("levels", [{"spark_charge": True}, {"fuel": True, "gate": True}])
def test_the_valve_driver_offers_no_way_round(levels):
    with bench_for("fuel") as bench:
        with pytest.raises(InterlockError):
            bench.hardware.valves.drive(levels)
        assert not any(bench.plant.pipework.is_on.values())
