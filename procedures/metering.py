"""Bringing the vessel to one pressure through one valve, with a steady reading after each dose."""

import math
from dataclasses import dataclass

from rigdaq.procedures import controls
from rigdaq.procedures.dosing import CHOKED_ABS_PA, Dosing
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Stop
from rigdaq.procedures.steadiness import GaugeReader, Level

_NO_FLOW_S = 10.0
_IDLE_HAND_TRIES = 3
_HAND_AIM = 0.97  # of what is missing: a person shuts the valve a little late
# Warm gas reads high for a while. So far above the target, gas is still coming in.
_RUNAWAY_SHARE, _RUNAWAY_PA = 0.15, 1000.0


def dosing_of(loop: ControlLoop, valve: str, gas: str) -> Dosing:
    """Gases flow at different rates, so each is learnt afresh, with a lag to go by."""
    if gas not in loop.dosings:
        supplies = loop.rig.supplies
        beyond_abs_pa = {
            "nitrogen": supplies.nitrogen_abs_pa,
            "air": supplies.air_abs_pa or loop.ambient_abs_pa,
            "vacuum": 0.0,
        }.get(valve, CHOKED_ABS_PA)
        known = [dosing for dosing in loop.dosings.values() if dosing.has_flowed]
        loop.dosings[gas] = Dosing(beyond_abs_pa, known[0].lag_s if known else None)
    return loop.dosings[gas]


@dataclass(frozen=True)
class Metering:
    """It stops as near to the target as the valve allows. The caller judges what that gives."""

    reader: GaugeReader
    valve: str
    gas: str
    within_pa: float
    drift_pa_s: float = 0.0  # a leak's air, which moves the target

    def fill(self, start: Level, target_abs_pa: float) -> Level:
        """Gas warms as it enters, so only a steady reading counts."""
        loop, level, idle = self.reader.loop, start, 0
        sign = -1 if self.valve == "vacuum" else 1
        by_hand = self.valve in loop.hardware.valves.manual
        loop.show("Pumping off the excess" if sign < 0 else f"Filling {self.gas}", target_abs_pa)
        deadline_s = loop.clock.now_s() + loop.limits.fill_timeout_s
        step_pa = abs(target_abs_pa - start.abs_pa)
        runaway_abs_pa = target_abs_pa + _RUNAWAY_PA + _RUNAWAY_SHARE * step_pa
        while True:
            now_abs_pa = target_abs_pa + self.drift_pa_s * (level.at_s - start.at_s)
            missing_pa, before = sign * (now_abs_pa - level.abs_pa), level
            within_pa = max(self.within_pa, 1.5 * self.reader.error_pa(level))
            if missing_pa <= within_pa:
                return level
            if loop.clock.now_s() > deadline_s:
                raise Stop(
                    f"Filling {self.gas} timed out, {missing_pa / 100:.2f} mbar short. "
                    "Check its supply."
                )
            if by_hand:
                asked_abs_pa = level.abs_pa + _HAND_AIM * missing_pa
                controls.admit_by_hand(loop, self.valve, self.gas, asked_abs_pa)
            elif (open_s := self._pulse(level, now_abs_pa, within_pa, runaway_abs_pa)) is None:
                return level
            level = self.reader.steady(below_abs_pa=runaway_abs_pa if sign > 0 else math.inf)
            loop.journal.reading(f"After {self.gas}", level.abs_pa)
            loop.progress = min(1.0, abs(level.abs_pa - start.abs_pa) / step_pa)
            noise_pa = math.hypot(self.reader.error_pa(before), self.reader.error_pa(level))
            leaked_pa = self.drift_pa_s * (level.at_s - before.at_s)
            is_idle = sign * (level.abs_pa - before.abs_pa - leaked_pa) < 4 * noise_pa
            if by_hand:
                idle = idle + 1 if is_idle and missing_pa > 8 * noise_pa else 0
            else:
                assert open_s is not None
                dosing = dosing_of(loop, self.valve, self.gas)
                dosing.learn(open_s, before.abs_pa + leaked_pa, level.abs_pa, noise_pa)
            if idle >= _IDLE_HAND_TRIES or (
                not by_hand and is_idle and (open_s or 0) >= _NO_FLOW_S
            ):
                raise Stop(
                    f"No {self.gas} flows. Check that its supply is connected, open and not empty."
                )

    def _pulse(
        self, level: Level, target_abs_pa: float, within_pa: float, runaway_abs_pa: float
    ) -> float | None:
        loop = self.reader.loop
        dosing = dosing_of(loop, self.valve, self.gas)
        seconds = dosing.next_pulse_s(level.abs_pa, target_abs_pa, within_pa)
        if seconds is None:
            return None
        bound_abs_pa = math.inf if self.valve == "vacuum" else runaway_abs_pa
        return controls.pulse(
            loop, self.valve, seconds, lambda: (loop.pressures.gauge_abs_pa() or 0) > bound_abs_pa
        )
