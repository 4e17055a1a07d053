"""The simulated operator: hands that do what a prompt asks, and a voice that confirms it."""

import random
from collections.abc import Callable
from functools import partial

from rigdaq.core.clock import Clock, VirtualClock
from rigdaq.core.steps import Prompt
from rigdaq.sim_hardware.plant.wired import Plant

_THINKING_S = 0.1
_REACHING_A_VALVE_S = (1.0, 3.0)
_QUICKEST_REACTION = 0.3  # of the slowest
_SHORTEST_FILL_S = 3.0
# A person throttles the flow near the mark: to this share of the step each second, and a trickle.
_CREEP_PER_S = 0.015
_TRICKLE_PA_S = 20.0
_DISTRACTED_S = 5.0
_WORKED_FROM_OUTSIDE = ("door_lock", "gate", "stirrer", "amplifier")
_DONE_IN_THE_ROOM = ("admit", "connect-line", "park-line", "fit-cover")


class SimulatedOperator:
    """Without `confirm`, a person answers, and these hands at once do what was confirmed."""

    def __init__(
        self,
        plant: Plant,
        clock: Clock,
        confirm: Callable[[Prompt], object] | None,
        *,
        works_door_and_line: bool,
        display: Callable[[], float | None] = lambda: None,
        seed: int = 0,
    ) -> None:
        self._plant, self._clock = plant, clock
        self._confirm = confirm
        self._works_door_and_line = works_door_and_line
        self._display = display
        self._draw = random.Random(f"operator {seed}")
        self._prompt: Prompt | None = None
        self._starts_s: float | None = None  # on the open prompt
        self._done_s: float | None = None
        self._held_valve: str | None = None
        self._speed_between_prompts: float | None = None

    def prompt_opened(self, prompt: Prompt) -> None:
        self._plant.note("prompt", action=prompt.action, text=prompt.text)
        if self._confirm is None and isinstance(self._clock, VirtualClock):
            # A person thinks in real time, and must not be timed out in a blink.
            self._speed_between_prompts, self._clock.speed = self._clock.speed, 1.0
        needs_hands = bool(prompt.levels or prompt.valve)
        late_s = self._draw.uniform(*_REACHING_A_VALVE_S) if needs_hands else _THINKING_S
        with self._plant.lock:
            self._prompt, self._starts_s, self._done_s = prompt, self._clock.now_s() + late_s, None

    def prompt_closed(self, prompt: Prompt, *, agreed: bool) -> None:
        plant = self._plant
        if self._confirm is None and isinstance(self._clock, VirtualClock):
            self._clock.speed = self._speed_between_prompts
        with plant.lock:
            if agreed and self._done_s is None and self._can_reach(prompt):
                self._do(prompt, at_once=True)
            self._prompt = None
            plant.note("answer", action=prompt.action, text=prompt.text, agreed=agreed)
            if self._held_valve is not None:  # a trip has cut the fill short
                at_s = self._clock.now_s() + self._reaction_s()
                plant.schedule(at_s, self._let_go)

    def tick(self) -> None:
        plant, now_s = self._plant, self._clock.now_s()
        with plant.lock:
            prompt = self._prompt
            if prompt is None or self._confirm is None or "operator-silent" in plant.faults:
                return
            if self._starts_s is not None and now_s >= self._starts_s:
                self._starts_s = None
                if self._can_reach(prompt):
                    self._done_s = now_s + self._do(prompt, at_once=False)
            if self._done_s is None or now_s < self._done_s:
                return
            plant.advance(0)
        self._confirm(prompt)

    def _reaction_s(self) -> float:
        return self._plant.rig.simulator.hand_reaction_s * self._draw.uniform(_QUICKEST_REACTION, 1)

    def _can_reach(self, prompt: Prompt) -> bool:
        plant = self._plant
        moves = [name for name, on in prompt.levels.items() if plant.pipework.is_on[name] != on]
        inside = [name for name in moves if name not in _WORKED_FROM_OUTSIDE]
        if prompt.action in _DONE_IN_THE_ROOM:
            inside.append(prompt.valve or prompt.action)
        if inside and plant.is_door_locked:
            plant.note("locked-out", valves=inside)
            return False
        return True

    def _do(self, prompt: Prompt, *, at_once: bool) -> float:
        """Return how long it takes."""
        plant = self._plant
        for name, on in prompt.levels.items():
            plant.work(name, on)
        if prompt.valve is not None and prompt.target_abs_pa is not None:
            return self._admit(prompt.valve, prompt.target_abs_pa, at_once=at_once)
        if prompt.action == "connect-line":
            plant.connect_line(prompt.gas)
        elif prompt.action == "fit-cover":
            plant.pipework.fit_foil(plant.enclosure)
        elif prompt.action == "shut-supply" and prompt.valve is not None:
            plant.advance(0)
            plant.pipework.shut_supplies.add(prompt.valve)
        elif prompt.action == "park-line" and self._works_door_and_line:
            plant.connect_line(None)
        elif prompt.action == "leave-room" and self._works_door_and_line:
            plant.door_shut = True
        return 0.0

    def _admit(self, valve: str, target_abs_pa: float, *, at_once: bool) -> float:
        """Open the valve until the display shows the mark, and a moment longer."""
        plant, pipework = self._plant, self._plant.pipework
        shown_abs_pa = self._display()
        missing_pa = target_abs_pa - (shown_abs_pa or pipework.vessel.pressure_abs_pa)
        if missing_pa <= 0:
            return 0.0
        full_pa_s = pipework.full_flow_pa_s(valve)
        creep_pa_s = min(full_pa_s, _CREEP_PER_S * missing_pa + _TRICKLE_PA_S)
        amount_pa = missing_pa + creep_pa_s * self._reaction_s()
        if pipework.is_vent_open and pipework.dump is not None:
            amount_pa *= 1 + pipework.dump.volume_m3 / pipework.vessel.volume_m3
        if "hand-late" in plant.faults:
            amount_pa += full_pa_s * _DISTRACTED_S
        plant.work(valve, True)
        if at_once:
            if pipework.is_on[valve]:
                pipework.add_by_valve(valve, amount_pa)
            plant.work(valve, False)
            return 0.0
        seconds = max(_SHORTEST_FILL_S, amount_pa / full_pa_s)
        self._held_valve, pipework.throttled_pa_s[valve] = valve, amount_pa / seconds
        plant.schedule(self._clock.now_s() + seconds, partial(self._end_fill, self._prompt))
        plant.land_at(self._clock.now_s() + seconds)
        return seconds

    def _end_fill(self, prompt: Prompt | None) -> None:
        if prompt is self._prompt:
            self._let_go()

    def _let_go(self) -> None:
        if (valve := self._held_valve) is not None:
            self._held_valve = None
            del self._plant.pipework.throttled_pa_s[valve]
            self._plant.work(valve, False)
