"""Bringing the vessel to one pressure through one valve, with a steady reading after each dose."""

import math
from dataclasses import dataclass

from rigdaq.procedures import controls
from rigdaq.procedures.dosing import CHOKED_ABS_PA, Dosing
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Stop
from rigdaq.procedures.steadiness import GaugeReader, Level

_NO_FLOW_S = 4.0  # a pulse so long must show
_MOST_IDLE_DOSES = 2
_GAUGE_BEHIND_PA = 5000.0  # a serial gauge lags a fast fill
_HAND_AIM = 0.97  # of what is missing: a person shuts the valve a little late
# Warm gas reads high for a while. So far above the target, gas is still coming in.
_RUNAWAY_SHARE, _RUNAWAY_PA = 0.15, 1000.0

_Dosed = tuple[Level, bool]  # the steady level after a dose, and whether nothing came of it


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
        loop, level, idle_doses = self.reader.loop, start, 0
        sign = -1 if self.valve == "vacuum" else 1
        loop.show("Pumping off the excess" if sign < 0 else f"Filling {self.gas}", target_abs_pa)
        deadline_s = loop.clock.now_s() + loop.limits.fill_timeout_s
        step_pa = abs(target_abs_pa - start.abs_pa)
        bound_abs_pa = (
            target_abs_pa + _RUNAWAY_PA + _RUNAWAY_SHARE * step_pa if sign > 0 else math.inf
        )
        dose = self._by_hand if self.valve in loop.hardware.valves.manual else self._by_pulse
        while idle_doses < _MOST_IDLE_DOSES:
            now_abs_pa = target_abs_pa + self.drift_pa_s * (level.at_s - start.at_s)
            missing_pa = sign * (now_abs_pa - level.abs_pa)
            if missing_pa <= self._near_enough_pa(level):
                return level
            if loop.clock.now_s() > deadline_s:
                raise Stop(
                    f"Filling {self.gas} timed out, {missing_pa / 100:.2f} mbar short. "
                    "Check its supply."
                )
            if (dosed := dose(level, now_abs_pa, bound_abs_pa)) is None:
                return level
            level, was_idle = dosed
            idle_doses = idle_doses + 1 if was_idle else 0
            loop.journal.reading(f"After {self.gas}", level.abs_pa)
            loop.progress = min(1.0, abs(level.abs_pa - start.abs_pa) / step_pa)
        raise Stop(f"No {self.gas} flows. Check that its supply is connected, open and not empty.")

    def _near_enough_pa(self, level: Level) -> float:
        return max(self.within_pa, 1.5 * self.reader.error_pa(level))

    def _noise_pa(self, before: Level, after: Level) -> float:
        return math.hypot(self.reader.error_pa(before), self.reader.error_pa(after))

    def _by_hand(self, before: Level, target_abs_pa: float, bound_abs_pa: float) -> _Dosed:
        asked_pa = _HAND_AIM * (target_abs_pa - before.abs_pa)
        controls.admit_by_hand(self.reader.loop, self.valve, self.gas, before.abs_pa + asked_pa)
        after = self.reader.steady(below_abs_pa=bound_abs_pa)
        is_measurable = asked_pa > 8 * self._noise_pa(before, after)
        return after, is_measurable and after.abs_pa - before.abs_pa < asked_pa / 10

    def _by_pulse(self, before: Level, target_abs_pa: float, bound_abs_pa: float) -> _Dosed | None:
        loop, pressures = self.reader.loop, self.reader.loop.pressures
        dosing = dosing_of(loop, self.valve, self.gas)
        seconds = dosing.next_pulse_s(before.abs_pa, target_abs_pa, self._near_enough_pa(before))
        if seconds is None:
            return None

        def is_past_bound() -> bool:
            if (pressures.gauge_abs_pa() or 0.0) > bound_abs_pa:
                return True
            if (pressures.lowest_abs_pa() or 0.0) > bound_abs_pa + _GAUGE_BEHIND_PA:
                raise Stop(
                    f"The transducers show far more {self.gas} than the gauge does. Check its "
                    "valve, and that its reading does not depend on the gas."
                )
            return False

        open_s = controls.pulse(loop, self.valve, seconds, is_past_bound)
        after = self.reader.steady(below_abs_pa=bound_abs_pa)
        from_abs_pa = before.abs_pa + self.drift_pa_s * (after.at_s - before.at_s)
        noise_pa = self._noise_pa(before, after)
        dosing.learn(open_s, from_abs_pa, after.abs_pa, noise_pa)
        return after, open_s >= _NO_FLOW_S and abs(after.abs_pa - from_abs_pa) < 4 * noise_pa
