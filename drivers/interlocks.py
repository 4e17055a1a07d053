"""The one table of permissives and trips. docs/interlocks.md is generated from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from rigdaq.core.errors import RigdaqError
from rigdaq.core.steps import Step, steps_between
from rigdaq.drivers.rig_state import FUEL_VALVES, ISOLATION_VALVES, RigState

INPUT_MAX_AGE_S = 0.05
FIRE_COMMAND_MAX_AGE_S = 10.0
MAX_SPARKS = 2

# fuel: opening a fuel valve. drain: opening the gate or putting the pump on line.
Act = Literal["fuel", "drain", "stir", "charge", "spark"]


class InterlockError(RigdaqError):
    """A driver refused to act, because a permissive is false."""


@dataclass(frozen=True)
class Interlock:
    name: str
    requirement: str
    failure: str
    holds: Callable[[RigState], bool]
    permits: tuple[Act, ...] = ()
    trips_in: tuple[Step, ...] = ()
    halts_purge: bool = False

    @property
    def is_room_alarm(self) -> bool:
        return self.trips_in == _ALWAYS


_IGNITION: tuple[Act, ...] = ("charge", "spark")
_ANY_IGNITER: tuple[Act, ...] = ("stir", *_IGNITION)  # a stirrer's motor or blade may light gas
_EVERYTHING: tuple[Act, ...] = ("fuel", "drain", *_ANY_IGNITER)
_ALWAYS = tuple(Step)
_SEALED = steps_between(Step.CLEAR_ROOM, Step.VERIFY)
_ARMING = (Step.ARM, Step.FIRE)

INTERLOCKS = (
    Interlock(
        "inputs-fresh",
        f"The wired inputs were read within the last {INPUT_MAX_AGE_S * 1e3:g} ms",
        "The interlock inputs are not being read. Check the DAQ and the computer's load.",
        lambda state: state.is_within(state.inputs_read_s, INPUT_MAX_AGE_S),
        permits=_IGNITION,
    ),
    Interlock(
        "emergency-stop",
        "No emergency stop is pressed",
        "An emergency stop is pressed, or its wire is broken. Find out why before resetting it.",
        lambda state: state.is_high_or_absent("emergency_stop"),
        permits=_EVERYTHING, trips_in=_ALWAYS, halts_purge=True,
    ),
    Interlock(
        "ventilation",
        "The room's ventilation runs",
        "The room's ventilation has stopped. Restore it.",
        lambda state: state.is_high_or_absent("ventilation"),
        permits=_EVERYTHING, trips_in=_ALWAYS, halts_purge=True,
    ),
    Interlock(
        "gas-alarm",
        "There is no gas or oxygen alarm",
        "The gas or oxygen alarm is on. Leave the room and follow your emergency procedure.",
        lambda state: state.is_high_or_absent("gas_alarm"),
        permits=_EVERYTHING, trips_in=_ALWAYS, halts_purge=True,
    ),
    Interlock(
        "no-trip",
        "The run has not been tripped or aborted",
        "The run has been stopped, and a trip latches. Start a new run.",
        lambda state: not state.stopped,
        permits=("fuel", *_ANY_IGNITER),
    ),
    Interlock(
        "door-locked",
        "The door is locked",
        "The door is not locked. Check that nobody has gone in.",
        lambda state: state.is_high("door_locked"),
        permits=_ANY_IGNITER, trips_in=steps_between(Step.SET_GATE, Step.VERIFY),
    ),
    Interlock(
        "door-stays-locked",
        "A door that was locked for the purge is still locked",
        "The door was opened during the purge. Check that nobody has gone in.",
        lambda state: state.is_high("door_locked") or not state.door_guarded,
        trips_in=(Step.PURGE,), halts_purge=True,
    ),
    Interlock(
        "fill-line-parked",
        "The filling line is in its interlock socket",
        "The filling line is not in its interlock socket. Check the line and the socket.",
        lambda state: state.is_high("fill_line_parked"),
        permits=_ANY_IGNITER, trips_in=_SEALED,
    ),
    Interlock(
        "fuel-shut",
        "The fuel and cylinder valves are shut",
        "The fuel or cylinder valve is not known to be shut. Check both and their switches.",
        lambda state: state.is_off(*FUEL_VALVES),
        permits=("drain", *_ANY_IGNITER), trips_in=steps_between(Step.SET_GATE, Step.VERIFY),
    ),
    Interlock(
        "isolated",
        "The air, nitrogen, vacuum, gauge and exhaust valves are shut",
        "An isolation valve is not known to be shut. Check each and its switch.",
        lambda state: state.is_off(*ISOLATION_VALVES),
        permits=_ANY_IGNITER, trips_in=steps_between(Step.SET_GATE, Step.VERIFY),
    ),
    Interlock(
        "gate-switches",
        "The gate's limit switches do not contradict each other",
        "The gate's limit switches say both open and shut. Check them and their wiring.",
        lambda state: state.gate != "contradictory",
        trips_in=steps_between(Step.PREFLIGHT, Step.VERIFY),
    ),
    Interlock(
        "gate-in-position",
        "The gate is proven open for a vented shot, and shut for a closed one",
        "The gate is not proven in position. Check its actuator and limit switches.",
        lambda state: state.gate_is_set,
        permits=_IGNITION, trips_in=steps_between(Step.ARM, Step.VERIFY),
    ),
    Interlock(
        "gate-shut",
        "The gate is proven shut while the mixture is made",
        "The gate is not proven shut. Check its actuator and limit switches.",
        lambda state: state.gate_proven(is_open=False),
        permits=("fuel",), trips_in=steps_between(Step.LEAK_TEST, Step.CLEAR_ROOM),
    ),
    Interlock(
        "leak-test",
        "The leak test has passed",
        "The leak test has not passed. Run the procedure from its start.",
        lambda state: state.leak_test_passed,
        permits=("fuel",),
    ),
    Interlock(
        "pump-off-line",
        "The vessel's pump is stopped and its valve is shut",
        "The pump is not known to be off line. Check its valve and switch.",
        lambda state: state.is_off("vacuum", "vessel_pump"),
        permits=("fuel",),
    ),
    Interlock(
        "pump-or-fuel",
        "The pump is off line, unless both fuel valves are shut",
        "The pump is not known to be off line while fuel flows. Check its valve and switch.",
        lambda state: state.is_off("vacuum", "vessel_pump") or state.is_off(*FUEL_VALVES),
        trips_in=(Step.FILL_FUEL,),
    ),
    Interlock(
        "disarmed",
        "The spark unit is discharged",
        "The spark unit is charged. Disarm it first.",
        lambda state: state.is_off("spark_charge"),
        permits=("fuel", "drain"),
    ),
    Interlock(
        "gauge-answers",
        "The mixing gauge gives good readings",
        "The mixing gauge gives no good reading. Check its cable, power and settings.",
        lambda state: state.gauge_answers(),
        permits=("fuel",), trips_in=steps_between(Step.EVACUATE, Step.SETTLE),
    ),
    Interlock(
        "transducers-sound",
        "Each static transducer in the vessel reads the pressure to which it was filled",
        "A transducer in the vessel is dead, saturated or disagrees with the gauge. Check it, "
        "and the vessel for a leak.",
        lambda state: state.transducers_sound(),
        permits=_IGNITION, trips_in=steps_between(Step.ISOLATE, Step.FIRE),
    ),
    Interlock(
        "log-written",
        "The log is being written",
        "The log cannot be written. Check the disk.",
        lambda state: state.log_written(),
        trips_in=steps_between(Step.PREFLIGHT, Step.FIRE),
    ),
    Interlock(
        "recorder-armed",
        "The recorder runs, with the pre-trigger data on disk",
        "The recorder is not running. Check the DAQ and the disk.",
        lambda state: state.recorder_armed(),
        permits=_IGNITION, trips_in=(Step.FIRE, Step.RECORD),
    ),
    Interlock(
        "operator-present",
        "The operator's display is connected",
        "The operator's display was lost. Check the browser or terminal.",
        lambda state: state.operator_present(),
        permits=_IGNITION, trips_in=(Step.FIRE,),
    ),
    Interlock(
        "gate-time",
        "The gate has been open no longer than `gate_to_spark`",
        "The gate has been open too long, and the mixture is draining. Fire sooner next time.",
        lambda state: state.gate_opened_s is None
        or state.is_within(state.gate_opened_s, state.rig.limits.gate_to_spark_s),
        permits=_IGNITION, trips_in=_ARMING,
    ),
    Interlock(
        "armed-time",
        "The spark unit has been charged no longer than `armed`",
        "The spark unit stayed charged too long. Fire sooner next time.",
        lambda state: state.armed_since_s is None
        or state.is_within(state.armed_since_s, state.rig.limits.armed_s),
        permits=("spark",), trips_in=_ARMING,
    ),
    Interlock(
        "sparks-left",
        f"This mixture has had fewer than {MAX_SPARKS} sparks",
        f"This mixture has had its {MAX_SPARKS} sparks. Purge it.",
        lambda state: state.sparks < MAX_SPARKS,
        permits=_IGNITION,
    ),
    Interlock(
        "fire-command",
        f"The operator's fire command is under {FIRE_COMMAND_MAX_AGE_S:g} s old, and unused",
        "There is no recent fire command. Start a new run.",
        lambda state: state.is_within(state.fire_command_s, FIRE_COMMAND_MAX_AGE_S),
        permits=("spark",),
    ),
)  # fmt: skip


def require(act: Act, state: RigState) -> None:
    """Raise unless every permissive of this act holds."""
    failures = [row.failure for row in INTERLOCKS if act in row.permits and not row.holds(state)]
    if failures:
        raise InterlockError(" ".join(failures))


def tripped(step: Step, state: RigState) -> list[Interlock]:
    if state.is_sparking:  # the pressure is now meant to rise, and the timers have been kept
        step = Step.RECORD
    return [row for row in INTERLOCKS if step in row.trips_in and not row.holds(state)]
