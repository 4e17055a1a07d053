"""What is known of the rig at this instant. The interlocks are judged on this alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from rigdaq.core.clock import Clock
from rigdaq.core.rig.model import Rig

FUEL_VALVES = ("cylinder", "fuel")
ISOLATION_VALVES = ("air", "nitrogen", "vacuum", "gauge", "exhaust")

GatePosition = Literal["open", "shut", "moving", "contradictory"]
Probe = Callable[[], bool]


def _unknown() -> bool:
    return False


@dataclass
class RigState:
    """Whatever has not been read or confirmed counts as unsafe."""

    rig: Rig
    clock: Clock
    inputs: Mapping[str, bool] = field(default_factory=dict)
    inputs_read_s: float | None = None
    # As last written, or as confirmed for a hand valve; None where nobody knows.
    actuators: dict[str, bool | None] = field(default_factory=dict)
    passing: set[str] = field(default_factory=set)  # valves seen to let gas by, though shut
    vented_shot: bool = False
    leak_test_passed: bool = False
    stopped: bool = False
    cover_burst: bool = False  # of a vent that has no gate
    door_guarded: bool = False  # it was locked for the purge
    sparks: int = 0
    is_sparking: bool = False  # for the length of the pulse
    gate_opened_s: float | None = None
    armed_since_s: float | None = None
    fire_command_s: float | None = None
    recorder_armed: Probe = _unknown
    gauge_answers: Probe = _unknown
    transducers_sound: Probe = _unknown
    log_written: Probe = _unknown
    operator_present: Probe = _unknown

    def __post_init__(self) -> None:
        self._wired = frozenset(self.rig.input_lines)

    def is_high(self, name: str) -> bool:
        return self.inputs.get(name, False)

    def is_high_or_absent(self, name: str) -> bool:
        return name not in self._wired or self.is_high(name)

    def is_off(self, *names: str) -> bool:
        """Whether each was told to shut or stop, and its position switch, if any, agrees."""
        return all(
            self.actuators.get(name) is False
            and self.is_high_or_absent(f"{name}_shut")
            and name not in self.passing
            for name in names
        )

    def is_stuck_open(self, name: str) -> bool:
        """Whether it was told to shut, and is seen not to have."""
        return self.actuators.get(name) is False and not self.is_off(name)

    def is_within(self, since_s: float | None, limit_s: float) -> bool:
        return since_s is not None and 0 <= self.clock.now_s() - since_s <= limit_s

    @property
    def gate(self) -> GatePosition:
        """The gate's position by its two limit switches. A vent's cover stands in for a gate."""
        if self.rig.gate is None:
            return "open" if self.cover_burst else "shut"
        if self.is_high("gate_open"):
            return "contradictory" if self.is_high("gate_shut") else "open"
        return "shut" if self.is_high("gate_shut") else "moving"

    @property
    def gate_is_set(self) -> bool:
        """Whether it is where the shot needs it."""
        return self.gate_proven(is_open=self.vented_shot and self.rig.gate is not None)

    def gate_proven(self, *, is_open: bool) -> bool:
        commanded = self.rig.gate is None or self.actuators.get("gate") is is_open
        return commanded and self.gate == ("open" if is_open else "shut")
