"""The fault matrix: which faults strike which rig, on what charge, and when."""

import math
import random
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from rigdaq.core.mixture import Mixture
from rigdaq.core.steps import Step
from rigdaq.sim_hardware.faults import FAULTS, VESSEL_VALVES, Fault, OutputChange
from tests.procedures.proof.judge import breaches
from tests.rigs import FOIL, HAND_DUMP, HAND_VALVES, NO_SWITCHES, purge, quick_rig, shoot

STRONG_SUPPLIES = {"supplies.air": "7bara", "supplies.nitrogen": "10bara"}
SLUGGISH = {
    "simulator.valve_opening": "150ms",
    "simulator.valve_shutting": "300ms",
    "simulator.line_volume": "40mL",
    "simulator.spark_energy": "16J",
    "simulator.regulator_error_percent": -10,
    "simulator.transducer_offset": "60mbar",
}
WEAK_SETTINGS = {
    "limits.misfire_wait": "1ms",
    "limits.purge_vacuum": "50mbarg",
    "limits.leak_rate": "0.2mbar/s",
    "limits.limiting_oxygen_percent": "{ hydrogen = 20.9, methane = 20.9 }",
}
# Shorter waits change no decision, and save half of the time.
SHORT_WAITS = {"limits.leak_test": "40s", "limits.mixing": "30s", "limits.misfire_wait": "60s",
               "limits.purge_air": "40s", "limits.hold": "2min"}  # fmt: skip
RIGS = {
    "closed": ("sphere-20l", {}),
    "vented": ("vented-6l", {"simulator.spark_energy": "16J"}),
    "small-dump": ("vented-200l", {"dump.volume": "2m3"}),
    "by-hand": ("vented-6l", HAND_VALVES | HAND_DUMP),
    "no-switches": ("sphere-20l", NO_SWITCHES),
    "compressed": ("vented-200l", STRONG_SUPPLIES | SLUGGISH),
    "compressed-by-hand": ("vented-200l", STRONG_SUPPLIES | {"valves.nitrogen": "manual",
                                                             "valves.exhaust": "manual"}),
    "raised": ("sphere-20l", STRONG_SUPPLIES),
    "left-charged": ("vented-200l", {"dump.volume": "2m3"}),
    "weak-settings": ("sphere-20l", WEAK_SETTINGS),
    "foil": ("vented-200l", FOIL),
    "piezo": ("piezo-20l", {}),
    "cdaq": ("cdaq-20l", {}),
    "usb": ("usb-20l", {}),
}  # fmt: skip
SETTINGS = {"raised": {"total": "1.6bara"}, "piezo": {"ignition_delay": "500ms"}}
LEFT_CHARGED = ("left-charged",)  # its runs are purges, of what a crash has left
CHARGES = (("methane", 9.5), ("methane", 6.5), ("methane", 13), ("propane", 4.5), ("ethylene", 6.5),
           ("hydrogen", 12), ("hydrogen", 30))  # fmt: skip
STUCK = [name for name in FAULTS if "-valve-stuck-" in name]
# These strike at any moment. A stuck valve shows only when that valve next moves.
SUDDEN = [name for name in FAULTS if name not in STUCK]
# The parts that a fault acts on, where not every rig has them.
_NEEDS = {
    "gate-stuck": lambda rig: rig.gate,
    "gate-switches-disagree": lambda rig: rig.gate,
    "hand-late": lambda rig: rig.valves.nitrogen == "manual",
    "amplifier-stuck-in-reset": lambda rig: "amplifier" in rig.actuators,
    "thermal-shock": lambda rig: any(channel.is_dynamic for channel in rig.channels),
    "loop-broken": lambda rig: any(channel.shunt_ohm for channel in rig.channels),
    "slow-disk": lambda rig: False,  # only in real time
}
# None of these takes away a means of purging, so giving up on the purge would be a failure too.
LEAVES_A_WAY_TO_PURGE = {
    "fill-line-connected", "gate-switches-disagree", "switch-glitch", "fuel-overshoot",
    "empty-cylinder", "misfire", "late-ignition", "gauge-silent", "gauge-garbled", "gauge-cut-off",
    "gauge-gas-dependent", "gauge-pirani-head", "thermal-shock",
    "amplifier-stuck-in-reset", "daq-overrun", "disk-full",
    "write-refused", "clock-jump", "hung-loop", "operator-aborts", "leak", "door-open",
    "gate-stuck", "fuel-valve-stuck-shut", "cylinder-valve-stuck-shut",
}  # fmt: skip
CLEARING_SHARE = 0.3
PAIRS_ON_A_RIG = 60
# These two meet every trial. Each other rig meets this share, which another seed draws afresh.
IN_FULL, SHARE_ELSEWHERE = ("closed", "vented"), 0.15
STUCK_MOVES_OF_A_VALVE = 2  # of its openings, and as many of its shuttings


def rig_named(name):
    built_in, changes = RIGS[name]
    return quick_rig(built_in, SHORT_WAITS | changes)


@dataclass(frozen=True)
class Trial:
    rig: str
    fuel: str
    percent: float
    faults: tuple[Fault, ...] = ()
    seed: int = 0

    def __str__(self):
        """As `python -m tests.procedures.proof trial` takes it."""
        return " ".join(map(str, (self.rig, self.fuel, self.percent, self.seed, *self.faults)))

    @classmethod
    def parse(cls, text):
        rig, fuel, percent, seed, *faults = text.split()
        return cls(rig, fuel, float(percent), tuple(map(Fault.parse, faults)), int(seed))

    def shoot(self, folder):
        rig, mixture = rig_named(self.rig), Mixture.of(self.fuel, percent=self.percent)
        if self.rig in LEFT_CHARGED:
            return purge(rig, folder, *self.faults, left=mixture)
        settings = SETTINGS.get(self.rig, {})
        return shoot(rig, folder, *self.faults, mixture=mixture, seed=self.seed, **settings)

    def failings(self, run):
        """The breaches, and a purge given up although it could have been done."""
        harmless = LEAVES_A_WAY_TO_PURGE
        # A small dump vessel must be inerted, and that is done through the gate.
        if run.rig.dump and run.rig.dump.volume_m3 < 100 * run.rig.vessel.volume_m3:
            harmless = harmless - {"gate-stuck", "gate-switches-disagree"}
        could_purge = all(fault.name in harmless for fault in self.faults)
        gave_up = could_purge and not run.result.vessel_safe
        return breaches(run) + ([f"gave up: {run.result.reason}"] if gave_up else [])


def trials(rig_name, seed):
    """All of one rig's trials. Half of them go on to a misfire, whose purge is the longer."""
    draw = random.Random(f"{rig_name} {seed}")
    rig = rig_named(rig_name)
    sudden = [name for name in SUDDEN if _NEEDS.get(name, lambda rig: True)(rig)]
    burning, misfiring = (
        Trial(rig_name, *charge, faults, seed)
        for charge, faults in zip(draw.sample(CHARGES, 2), ((), (Fault("misfire"),)), strict=True)
    )
    moments = {base: moments_of(base) for base in (burning, misfiring)}
    # The misfire repeats the mixing, so only what follows its first spark is new.
    fired = next((i for i, m in enumerate(moments[misfiring]) if m.step == Step.RECORD), None)
    everywhen = [(burning, m) for m in moments[burning]]
    everywhen += [(misfiring, m) for m in moments[misfiring][fired:] if fired]

    def strike(name, base, moment):
        duration_s = math.inf
        if draw.random() < CLEARING_SHARE:
            duration_s = float(f"{10 ** draw.uniform(-1.5, 2):.2g}")
        fault = replace(moment, name=name, duration_s=duration_s)
        return replace(base, faults=(*base.faults, fault))

    found = [burning, misfiring, replace(burning, faults=(Fault("late-ignition"),))]
    found += [
        Trial(rig_name, *draw.choice(CHARGES), (Fault(name),), seed) for name in sudden + STUCK
    ]
    names = _shuffled_again_and_again(draw, sudden)
    found += [strike(next(names), base, moment) for base, moment in everywhen]
    for valve in VESSEL_VALVES:
        for on, end in ((True, "open"), (False, "shut")):
            moves = [
                (base, moment)
                for base, moment in everywhen
                if moment.change and (moment.change.output, moment.change.on) == (valve, on)
                if not moment.delay_s
            ]
            chosen = draw.sample(moves, min(len(moves), STUCK_MOVES_OF_A_VALVE))
            found += [strike(f"{valve}-valve-stuck-{end}", *move) for move in chosen]
    for _ in range(PAIRS_ON_A_RIG):
        # Half of the second faults strike in the purge, which the first one has made harder.
        first, second = draw.sample(sudden + STUCK, 2)
        base, moment = draw.choice(everywhen)
        in_purge = Fault("", Step.PURGE, float(f"{10 ** draw.uniform(-2, 2.5):.2g}"))
        later = draw.choice([in_purge, draw.choice(moments[base])])
        found.append(strike(second, strike(first, base, moment), later))
    if rig_name in IN_FULL:
        return found
    return found[:3] + [trial for trial in found[3:] if draw.random() < SHARE_ELSEWHERE]


def _shuffled_again_and_again(draw, names):
    while True:
        yield from draw.sample(names, len(names))


def moments_of(trial):
    """Nameless faults: at each step, at each change of an output, and halfway through each flow."""
    with tempfile.TemporaryDirectory() as folder:
        events = trial.shoot(Path(folder)).plant.events
    moments, counts, opened = [], Counter(), {}
    for event in events:
        if event["event"] == "step" and not any(m.step == event["step"] for m in moments):
            moments.append(Fault("", Step(event["step"])))
        elif event["event"] == "output":
            output, on = event["output"], event["output"] in event["plant"]["on"]
            counts[output, on] += 1
            moments.append(Fault("", change=OutputChange(output, on, counts[output, on])))
            if on:
                opened[output] = moments[-1], event["t"]
            elif output in ("fuel", "air", "nitrogen", "vacuum", "exhaust", "dump_vacuum"):
                opening, opened_s = opened[output]
                moments.append(replace(opening, delay_s=round((event["t"] - opened_s) / 2, 2)))
    return moments
