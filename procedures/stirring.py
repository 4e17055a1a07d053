"""The stirrer: it runs behind the locked door, and stops a set time before the spark."""

from dataclasses import dataclass

from rigdaq.drivers.interlocks import FIRE_COMMAND_MAX_AGE_S
from rigdaq.procedures import controls
from rigdaq.procedures.loop import ControlLoop

# A delay up to this starts at the fire command. A longer one ends this long after the prompt.
_AFTER_COMMAND_S = 0.8 * FIRE_COMMAND_MAX_AGE_S
_TO_ARM_S = 20.0  # of a long delay, left for the gate, the arming and the operator
_AGAIN_S = 10.0  # before a second spark: the gases are mixed, and the gate may be open
_LATE_S = 0.02


@dataclass
class Stirring:
    loop: ControlLoop
    stir_s: float | None
    delay_s: float | None
    _stopped_s: float = 0.0

    def stir(self, seconds: float | None = None) -> None:
        loop = self.loop
        if not self.stir_s or loop.rig.stirrer is None:
            return
        controls.work(loop, stirrer=True)
        loop.wait(seconds or self.stir_s, "Stirring")
        if self.delay_s is None:
            self._stop()
            loop.wait(loop.rig.stirrer.rest_s, "Letting the gas come to rest")
        elif self.delay_s > _AFTER_COMMAND_S:
            self._stop()
            self._wait(self.delay_s - _AFTER_COMMAND_S - _TO_ARM_S)

    def stir_again(self) -> None:
        """A second spark must meet the same turbulence as the first."""
        if self.stir_s and self.delay_s is not None:
            self.stir(min(self.stir_s, _AGAIN_S))

    def await_fire_prompt(self) -> None:
        if self.delay_s is not None and self.delay_s > _AFTER_COMMAND_S:
            self._wait(self.delay_s - _AFTER_COMMAND_S)

    def await_spark(self) -> None:
        loop = self.loop
        if self.delay_s is None:
            return
        if loop.state.actuators["stirrer"]:
            self._stop()
        lead_s = loop.rig.firing_s - loop.rig.spark.pulse_s
        self._wait(self.delay_s - lead_s)
        passed_s = loop.clock.now_s() + lead_s - self._stopped_s
        loop.journal.note("reading", f"Ignition delay: {passed_s:.3f} s", ignition_delay_s=passed_s)
        if passed_s > 1.02 * self.delay_s + _LATE_S:
            loop.journal.warn(f"The ignition delay was {passed_s:.3f} s, not {self.delay_s:g} s.")

    def _stop(self) -> None:
        controls.work(self.loop, stirrer=False)
        self._stopped_s = self.loop.clock.now_s()

    def _wait(self, from_stop_s: float) -> None:
        left_s = self._stopped_s + from_stop_s - self.loop.clock.now_s()
        self.loop.wait(left_s, "Waiting out the ignition delay")
