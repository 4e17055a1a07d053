"""The interlocks in a few words each. Whether one holds is the sequencer's to say."""

from dataclasses import dataclass
from typing import Literal

from rigdaq.core.rig.model import Rig
from rigdaq.core.steps import Step
from rigdaq.drivers.interlocks import INTERLOCKS, Interlock
from rigdaq.drivers.rig_state import FUEL_VALVES, ISOLATION_VALVES
from rigdaq.procedures.panel import Status

Tone = Literal["good", "waiting", "bad", "blank"]

# The subject, the word when the interlock holds, and the word when it does not.
WORDS = {
    "inputs-fresh": ("Inputs", "fresh", "old"),
    "emergency-stop": ("Emergency stop", "clear", "pressed"),
    "ventilation": ("Ventilation", "running", "stopped"),
    "gas-alarm": ("Gas alarm", "clear", "alarm"),
    "no-trip": ("Trip or abort", "none", "latched"),
    "door-locked": ("Door", "locked", "not locked"),
    "door-stays-locked": ("Door, in the purge", "locked", "opened"),
    "fill-line-parked": ("Filling line", "parked", "not parked"),
    "fuel-shut": ("Fuel valves", "shut", "not shut"),
    "isolated": ("Isolation valves", "shut", "not shut"),
    "gate-switches": ("Gate switches", "agree", "disagree"),
    "gate-in-position": ("Gate, to fire", "set", "not set"),
    "gate-shut": ("Gate, to fill", "shut", "not shut"),
    "leak-test": ("Leak test", "passed", "not passed"),
    "pump-off-line": ("Pump", "off line", "on line"),
    "pump-or-fuel": ("Pump and fuel", "apart", "both on"),
    "disarmed": ("Spark unit", "discharged", "charged"),
    "gauge-answers": ("Gauge", "answers", "silent"),
    "transducers-sound": ("Transducers", "agree", "not proven"),
    "log-written": ("Log", "written", "failed"),
    "recorder-armed": ("Recorder", "running", "stopped"),
    "operator-present": ("Operator", "present", "lost"),
    "gate-time": ("Gate timer", "clear", "ran out"),
    "armed-time": ("Arming timer", "clear", "ran out"),
    "sparks-left": ("Sparks", "left", "used up"),
    "fire-command": ("Fire command", "given", "not given"),
}
_OPTIONAL_INPUTS = {
    "emergency-stop": "emergency_stop",
    "ventilation": "ventilation",
    "gas-alarm": "gas_alarm",
}
_PARTS = {
    "fuel-shut": FUEL_VALVES,
    "isolated": ISOLATION_VALVES,
    "pump-off-line": ("vacuum", "vessel_pump"),
    "disarmed": ("spark_charge",),
}
_NEED_A_GATE = ("gate-switches", "gate-in-position", "gate-shut", "gate-time")
_READ_BETWEEN_RUNS = (
    *_OPTIONAL_INPUTS, "inputs-fresh", "door-locked", "fill-line-parked", "fuel-shut", "isolated",
    "gate-switches", "gate-shut", "pump-off-line", "disarmed",
)  # fmt: skip

_IN_A_PURGE = (*_OPTIONAL_INPUTS, "inputs-fresh", "no-trip", "fuel-shut", "disarmed", "log-written")


@dataclass(frozen=True)
class Lamp:
    name: str
    subject: str
    word: str
    tone: Tone
    requirement: str


def lamps(rig: Rig, status: Status | None) -> list[Lamp]:
    return [_lamp(row, rig, status) for row in INTERLOCKS]


def _lamp(row: Interlock, rig: Rig, status: Status | None) -> Lamp:
    subject, well, unwell = WORDS.get(row.name, (row.name, "holds", "open"))

    def lit(word: str, tone: Tone) -> Lamp:
        return Lamp(row.name, subject, word, tone, row.requirement.replace("`", ""))

    if row.name in _OPTIONAL_INPUTS and _OPTIONAL_INPUTS[row.name] not in rig.input_lines:
        return lit("not wired", "blank")
    if row.name in _NEED_A_GATE and rig.gate is None:
        return lit("no gate", "blank")
    if status is None or not status.inputs:
        return lit("unknown", "blank")
    if status.step is None and row.name not in _READ_BETWEEN_RUNS:
        return lit("no run", "blank")
    has_tripped = row.failure == status.stop_reason
    if row.name == "sparks-left":
        well = unwell = f"{status.sparks_left} left"
    if _is_over(row, status) and not has_tripped:
        return lit(well if row.name == "sparks-left" else "not in use", "blank")
    if status.interlocks[row.name]:
        return lit(well, "good")
    levels = [status.actuators.get(part) for part in _PARTS.get(row.name, ())]
    if None in levels and not any(levels):  # such as a hand valve that nobody has confirmed
        unwell = "not proven"
    is_alarm = row.halts_purge or status.step in row.trips_in or row.name == "no-trip"
    return lit(unwell, "bad" if is_alarm or has_tripped else "waiting")


def _is_over(row: Interlock, status: Status) -> bool:
    """A purge opens what a shot needs shut, so it shows only what still guards the room."""
    if row.name == "door-stays-locked":
        return status.step != Step.PURGE or not status.inputs.get("door_locked")
    return status.step in (Step.PURGE, Step.RELEASE_ROOM) and row.name not in _IN_A_PURGE
