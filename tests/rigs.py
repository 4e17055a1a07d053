"""Variants of the built-in rigs, and a shot on one of them."""

import json
import re
from dataclasses import dataclass
from functools import cache

from rigdaq.core.errors import RigdaqError
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.builtin import builtin_rig_text
from rigdaq.core.rig.loader import parse_rig
from rigdaq.procedures.custody import Hazard
from rigdaq.procedures.panel import Panel
from rigdaq.procedures.plan import plan_shot
from rigdaq.sim_hardware.faults import VESSEL_VALVES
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
NO_SWITCHES = {f"shut_switches.{valve}": None for valve in VESSEL_VALVES}
FOIL = {"gate": None, "vent.cover": "300mbarg", "vent.vacuum_support": True}
HAND_DUMP = dict.fromkeys(["valves.dump_vacuum", "valves.dump_air", "pumps.dump"], "manual")


def rig_text(name, changes):
    """Set each `section.key` of a built-in rig's file; None removes a key or a section."""
    text = builtin_rig_text(name)
    for path, value in changes.items():
        section, _, key = path.partition(".")
        if f"\n[{section}]\n" not in text:
            text = text.replace("\n[limits]\n", f"\n[{section}]\n\n[limits]\n")
        start = text.index(f"\n[{section}]\n") + len(section) + 4
        end = text.index("\n[", start)
        if not key:
            text = text[: start - len(section) - 4] + text[end:]
            continue
        body = re.sub(rf"^{key} = .*\n", "", text[start : end + 1], flags=re.MULTILINE)
        is_table = isinstance(value, str) and value.startswith("{")
        line = "" if value is None else f"{key} = {value if is_table else json.dumps(value)}\n"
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
    plan: object = None  # None for a purge
    was_shared: bool = False  # another process could have taken the rig as the fuel went in
    was_forgetful: bool = False  # a crash at that moment would have left no memory of it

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
        seen = {}

        def look_as_fuel_goes_in(event):
            if not seen and {"cylinder", "fuel"} <= set(event["plant"]["on"]):
                seen.update(
                    was_shared=_is_free(station), was_forgetful=not station.custody.hazard()
                )

        station.plant.watchers.append(look_as_fuel_goes_in)
        result = station.run(plan, folder, panel)
    return Run(rig, result, station.plant, panel.log, station.custody.hazard(), plan, **seen)


def _is_free(station):
    try:
        with station.exclusive():
            return True
    except RigdaqError:
        return False


def purge(rig, folder, *faults, meddle=None, left=None):
    """`left` is the mixture that an earlier run has left in the vessel."""
    panel = Panel()
    with open_station(rig, _simulation(faults, 0), folder) as station:
        if left is not None:
            with station.exclusive():
                station.custody.remember(Hazard(left))
            station.plant.leave_charged(left)
        if meddle is not None:
            meddle(station)
        result = station.purge("operator 1", folder, panel)
    return Run(rig, result, station.plant, panel.log, station.custody.hazard())
