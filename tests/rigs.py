"""Variants of the built-in rigs, and a shot on one of them."""

import re
from dataclasses import dataclass
from functools import cache

from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.builtin import builtin_rig_text
from rigdaq.core.rig.loader import parse_rig
from rigdaq.procedures.panel import Panel
from rigdaq.procedures.plan import plan_shot
from rigdaq.station import Fault, Simulation, open_station

METHANE = Mixture.of("methane", percent=9.5)
# A short recording at a low rate changes nothing in the procedure, and saves most of the time.
QUICK = {
    "daq.rate": "4kHz",
    "daq.post_trigger": "0.6s",
    "daq.pre_trigger": "0.1s",
    "spark.charge_time": "0.1s",
}
HAND_VALVES = dict.fromkeys(
    [f"valves.{name}" for name in ("cylinder", "fuel", "air", "nitrogen", "vacuum", "gauge")]
    + ["valves.exhaust", "pumps.vessel", "interlocks.door_lock"],
    "manual",
)
HAND_DUMP = dict.fromkeys(["valves.dump_vacuum", "valves.dump_air", "pumps.dump"], "manual")


def rig_text(name, changes):
    """Set each `section.key` of a built-in rig's file; None removes the key."""
    text = builtin_rig_text(name)
    for path, value in changes.items():
        section, key = path.split(".")
        if f"\n[{section}]\n" not in text:
            text = text.replace("\n[limits]\n", f"\n[{section}]\n\n[limits]\n")
        start = text.index(f"\n[{section}]\n") + len(section) + 4
        end = text.index("\n[", start)
        body = re.sub(rf"^{key} = .*\n", "", text[start : end + 1], flags=re.MULTILINE)
        is_quoted = isinstance(value, str) and not value.startswith("{")
        line = (
            "" if value is None else f'{key} = "{value}"\n' if is_quoted else f"{key} = {value}\n"
        )
        text = text[:start] + line + body + text[end + 1 :]
    return text


@cache
def _quick_rig(name, changes):
    return parse_rig(rig_text(name, QUICK | dict(changes)), name)


def quick_rig(name="sphere-20l", changes=None):
    return _quick_rig(name, tuple((changes or {}).items()))


@dataclass
class Run:
    rig: object
    result: object
    plant: object
    log: list
    hazard: object
    vented: bool = False

    def events(self, kind):
        return [event for event in self.plant.events if event["event"] == kind]

    def times_on(self, output):
        """When the plant saw this output go on."""
        return [
            event["t"]
            for event in self.events("output")
            if event["output"] == output and output in event["plant"]["on"]
        ]

    @property
    def end(self):
        return self.events("end")[0]["plant"]

    @property
    def steps(self):
        return [entry.step for entry in self.log if entry.kind == "step"]


def _simulation(faults, seed):
    faults = [Fault.parse(fault) if isinstance(fault, str) else fault for fault in faults]
    return Simulation(seed=seed, faults=faults, answers_prompts=True)


def shoot(rig, folder, *faults, mixture=METHANE, seed=0, panel=None, meddle=None, **settings):
    """`meddle` is called with the station before the run."""
    plan, panel = plan_shot(rig, mixture, operator="operator 1", **settings), panel or Panel()
    with open_station(rig, _simulation(faults, seed), folder) as station:
        if meddle is not None:
            meddle(station)
        result = station.run(plan, folder, panel)
    hazard = station.custody.hazard()
    return Run(rig, result, station.plant, panel.log, hazard, plan.enclosure.vented)


def purge(rig, folder, *faults, meddle=None):
    panel = Panel()
    with open_station(rig, _simulation(faults, 0), folder) as station:
        if meddle is not None:
            meddle(station)
        result = station.purge("operator 1", folder, panel)
    return Run(rig, result, station.plant, panel.log, station.custody.hazard())
