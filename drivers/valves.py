"""Valves, pumps and every other output but the spark's, each worked by a line or by hand."""

from collections.abc import Mapping

from rigdaq.core.rig.fields import MANUAL
from rigdaq.drivers.daq.digital import DigitalOutputs
from rigdaq.drivers.interlocks import InterlockError, require
from rigdaq.drivers.rig_state import FUEL_VALVES, RigState

# These stay as they are in a trip: a gate must not shut on a flame, nor a door unlock on one,
# and a charge amplifier that was reset would lose the rest of the explosion.
HELD = ("gate", "door_lock", "amplifier")
_DRAINS = ("gate", "vacuum", "vessel_pump")


class Valves:
    def __init__(self, state: RigState, outputs: DigitalOutputs, held: DigitalOutputs) -> None:
        self._state = state
        self._outputs = outputs
        self._held = held
        self.manual = frozenset(
            name for name, line in state.rig.actuators.items() if line == MANUAL
        )
        self.opened_by_hand: set[str] = set()  # and not yet confirmed shut
        self.keeps_exhaust = False
        state.actuators = {**dict.fromkeys(self.manual), **outputs.levels, **held.levels}

    def check(self, levels: Mapping[str, bool]) -> None:
        """Raise unless the interlocks allow this change, be it by line or by hand."""
        if "spark_charge" in levels:
            raise InterlockError("Only the spark driver may charge the spark unit.")
        opens_fuel = any(levels.get(name) for name in FUEL_VALVES)
        opens_drain = any(levels.get(name) for name in _DRAINS)
        if opens_fuel and opens_drain:
            raise InterlockError("A fuel valve cannot open together with the gate or the pump.")
        if opens_fuel:
            require("fuel", self._state)
        if opens_drain:
            require("drain", self._state)
        if levels.get("stirrer"):
            require("stir", self._state)

    def drive(self, levels: Mapping[str, bool]) -> None:
        self.check(levels)
        self._state.actuators |= dict.fromkeys(levels)  # unknown, should a write fail
        self._outputs.write({name: on for name, on in levels.items() if name not in HELD})
        self._held.write({name: on for name, on in levels.items() if name in HELD})
        self._state.actuators |= levels

    def begin_by_hand(self, levels: Mapping[str, bool]) -> None:
        """The operator is being asked to work these, so their state is not known."""
        self.check(levels)
        self._state.actuators |= dict.fromkeys(levels)
        self.opened_by_hand |= {name for name, on in levels.items() if on and name not in HELD}

    def confirm_by_hand(self, levels: Mapping[str, bool]) -> None:
        self._state.actuators |= {name: levels[name] for name in self.manual & levels.keys()}
        self.opened_by_hand -= {name for name, on in levels.items() if not on}

    def forget_hand_valves(self) -> None:
        self._state.actuators |= dict.fromkeys(self.manual)

    def shut_all(self) -> None:
        """Shut every wired valve and stop every wired pump, but for an exhaust that relieves."""
        kept = {"exhaust"} if self.keeps_exhaust else set()
        self._outputs.write({name: False for name in self._outputs.levels if name not in kept})
        self._state.actuators |= self._outputs.levels
