"""What the simulated plant went through, in the terms that the judge asks about."""

import math
from dataclasses import dataclass
from itertools import pairwise

# The judge's own figures, in vol%: the lower flammability limit, and the limiting oxygen in
# nitrogen. A fuel that has none here is held to hydrogen's oxygen.
LOWER_LIMITS = {"methane": 4.4, "propane": 1.7, "ethylene": 2.3, "hydrogen": 4.0, "ethane": 2.4,
                "butane": 1.4, "propylene": 2.0, "acetylene": 2.3, "carbon-monoxide": 10.9,
                "ammonia": 15.0}  # fmt: skip
LIMITING_OXYGEN = {"methane": 10.7, "propane": 10.5, "ethylene": 8.5, "hydrogen": 4.6}
_MESSAGES = ("prompt", "warning", "trip", "end")
_NEEDS_INPUT = {"emergency-stop": "emergency_stop", "ventilation-off": "ventilation",
                "gas-alarm": "gas_alarm", "gate-switches-disagree": "gate_open"}  # fmt: skip


def lower_limits_in(gases):
    """From 1 upwards the gas burns, as it is or on meeting air."""
    return sum(100 * share / LOWER_LIMITS.get(gas, math.inf) for gas, share in gases.items())


def oxygen_percent(gases):
    return 21 * gases.get("air", 0)


def can_burn(gases, margin=1.0):
    """Whether it holds `margin` lower limits of fuel, and the oxygen for a flame."""
    fuels = [gas for gas, share in gases.items() if gas in LOWER_LIMITS and share > 0]
    needed = min((LIMITING_OXYGEN.get(gas, 4.6) for gas in fuels), default=math.inf)
    return lower_limits_in(gases) >= margin and oxygen_percent(gases) > needed


@dataclass(frozen=True)
class Spell:
    """The time for which a fault lasted."""

    fault: str
    start_s: float
    end_s: float
    step: str | None
    plant: dict  # as it started


class Account:
    def __init__(self, run):
        self.run, self.rig, self.result = run, run.rig, run.result
        self.events = run.plant.events
        self.end = run.end
        self.ambient_abs_pa = run.plant.pipework.ambient_abs_pa
        self.sparks = run.events("spark")
        self.by_hand = {name for name, line in run.rig.actuators.items() if line == "manual"}
        self.fuelled_s = min(
            (e["t"] for e in self.events if {"cylinder", "fuel"} <= {*e["plant"]["on"]}),
            default=math.inf,
        )
        purges_s = (event["t"] for event in run.events("step") if event["step"] == "purge")
        self.purging_s = min(purges_s, default=math.inf)
        self._spells = list(self._find_spells())

    def spells(self, *faults):
        """Of those faults that have something to act on in this rig."""
        return [spell for spell in self._spells if spell.fault in faults]

    def had(self, *faults, by_s=math.inf):
        return any(spell.start_s <= by_s for spell in self.spells(*faults))

    def intervals(self):
        """Between two events no part moves: (start, end, the plant at each)."""
        for before, after in pairwise(self.events):
            if after["t"] > before["t"]:
                yield before["t"], after["t"], before["plant"], after["plant"]

    def orders(self, *parts):
        """When one of these was told to go on."""
        return [e for e in self.run.events("order") if e["on"] and e["part"] in parts]

    def moves(self, part, *, on):
        return [
            event
            for event in self.run.events("output")
            if event["output"] == part and (part in event["plant"]["on"]) == on
        ]

    def unseen(self, plant):
        """The valves that are open against their orders, with no switch to tell."""
        return {
            valve
            for valve in {*plant["on"]} - {*plant["told_on"]}
            if f"{valve}_shut" not in self.rig.input_lines
            and f"{valve}-valve-stuck-open" in plant["faults"]
        }

    def known_on(self, plant):
        return {*plant["on"]} - self.unseen(plant)

    def told(self, *words, after_s=-math.inf, by_s=math.inf, kinds=_MESSAGES):
        """Whether one message to the operator held all of these words."""
        return any(
            entry.kind in kinds
            and after_s <= entry.monotonic_s <= by_s
            and all(word.lower() in entry.text.lower() for word in words)
            for entry in self.run.log
        )

    def _find_spells(self):
        step = None
        for index, event in enumerate(self.events):
            step = event.get("step", step)
            if event["event"] != "fault":
                continue
            fault = event["fault"]
            if fault in _NEEDS_INPUT and _NEEDS_INPUT[fault] not in self.rig.input_lines:
                continue
            later = (e["t"] for e in self.events[index:] if fault not in e["plant"]["faults"])
            end_s = next(later, math.inf)
            yield Spell(fault, event["t"], end_s, step, event["plant"])
