"""Deliberate breakages of the control code, each with a trial in which the judge must catch it."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property

import pytest

from rigdaq.drivers import interlocks
from rigdaq.drivers.daq.watchdog import Watchdog
from rigdaq.drivers.valves import Valves
from rigdaq.procedures import controls, inerting, proving, sequencer, shot
from rigdaq.procedures.clean_up import CleanUp
from rigdaq.procedures.custody import Custody
from rigdaq.procedures.filling import Filling
from rigdaq.procedures.fire_watch import FireWatch
from rigdaq.procedures.firing import Firing
from rigdaq.procedures.journal import Journal
from rigdaq.procedures.loads import Loads
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.mixing import Mixing
from rigdaq.procedures.pressures import Pressures
from rigdaq.procedures.purging import Purge
from rigdaq.procedures.vessel import Vessel
from tests.procedures.proof.judge import breaches
from tests.procedures.proof.matrix import Trial, moments_of


@dataclass(frozen=True)
class Breakage:
    name: str
    trial_text: str  # MID-FILL stands for halfway through the longest pulse of fuel
    breach: str  # how the judge's finding must begin
    changes: tuple[Callable[[pytest.MonkeyPatch], None], ...]

    @cached_property
    def trial(self):
        text = self.trial_text
        if "MID-FILL" in text:
            moments = moments_of(Trial.parse(" ".join(text.split()[:4])))
            pulses = [one for one in moments if one.change and one.change.output == "fuel"]
            text = text.replace("@MID-FILL", str(max(pulses, key=lambda pulse: pulse.delay_s)))
        return Trial.parse(text)

    def findings(self, folder):
        trial = self.trial
        with pytest.MonkeyPatch.context() as patch:
            for change in self.changes:
                change(patch)
            return breaches(trial.shoot(folder))

    def is_caught(self, folder):
        return any(finding.startswith(self.breach) for finding in self.findings(folder))


def swap(owner, name, value):
    return lambda patch: patch.setattr(owner, name, value)


def skip(owner, name, result=None):
    return swap(owner, name, lambda *arguments, **keywords: result)


def ignore(*names):
    """These interlocks always hold."""

    def change(patch):
        assert set(names) <= {row.name for row in interlocks.INTERLOCKS}
        rows = [
            replace(row, holds=lambda state: True) if row.name in names else row
            for row in interlocks.INTERLOCKS
        ]
        patch.setattr(interlocks, "INTERLOCKS", tuple(rows))

    return change


def _pass_untested(mixing):
    mixing.loop.state.leak_test_passed = True


def _pump_with_the_line_open(mixing, evacuate=Mixing.evacuate):
    evacuate(mixing)
    controls.work(mixing.loop, fuel=True, vacuum=True, vessel_pump=True)
    mixing.loop.wait(5, "Pumping the filling line")
    controls.only(mixing.loop, "gauge")


def _keep_fuel_open(loop, make_safe=ControlLoop.make_safe):
    if loop.state.actuators["fuel"]:
        for _ in range(300):
            loop.clock.sleep(0, 1.0)
    make_safe(loop)


def _arm_slowly(firing, arm=Firing.arm):
    """No breakage itself: it gives the recorder's failure the time to count."""
    arm(firing)
    firing.loop.wait(1, "Charging")


def _trust_any_spark(firing, verify=Firing.verify):
    verify(firing)
    firing.ignited = firing.burnt_out = True


def _note_no_prompt(journal, kind, text, *, unbroken=Journal.note, **data):
    if kind != "prompt":
        unbroken(journal, kind, text, **data)


def _breakage(name, trial, breach, *changes):
    return Breakage(name, trial, breach, changes)


METHANE, HYDROGEN = "methane 9.5 0", "hydrogen 30 0"
BREAKAGES = (
    _breakage("the door is not checked", f"closed {METHANE} door-open@arm",
              "rule 1: a spark with the door unlocked", ignore("door-locked")),
    _breakage("the recorder is not checked", f"closed {METHANE} daq-overrun@spark_charge:on",
              "rule 1: a spark under daq-overrun", ignore("recorder-armed"),
              swap(Firing, "arm", _arm_slowly)),
    _breakage("the amplifier is left in Reset", f"piezo {METHANE}",
              "rule 1: a spark with the charge amplifier", skip(Firing, "_release_amplifier")),
    _breakage("a third spark is allowed", f"closed {METHANE} misfire",
              "rule 2: more than two", ignore("sparks-left"), swap(shot, "MAX_SPARKS", 3)),
    _breakage("the leak test is skipped", f"closed {METHANE}",
              "rule 3: fuel before the leak test", swap(Mixing, "test_for_leaks", _pass_untested)),
    _breakage("the pump draws on the filling line", f"closed {METHANE}",
              "rule 3: a fuel valve open", skip(Valves, "check"),
              swap(Mixing, "evacuate", _pump_with_the_line_open)),
    _breakage("a misfire is not inerted", f"closed {METHANE} misfire",
              "rule 4: a flammable mixture went through the pump", skip(inerting, "inert_vessel")),
    _breakage("any spark is taken for a burn", f"vented {METHANE} misfire",
              "rule 4: a misfire was taken for a burn", swap(Firing, "verify", _trust_any_spark)),
    _breakage("the dump vessel is never purged", f"small-dump {METHANE}",
              "rule 4: called safe with the dump vessel never purged", skip(Purge, "_purge_dump"),
              skip(inerting, "inert_dump")),
    _breakage("the hazard is not stored", f"closed {METHANE}",
              "rule 4: fuel went in before the hazard", skip(Custody, "remember")),
    _breakage("a late ignition is not watched for", f"closed {METHANE} late-ignition",
              "rule 4: nobody was told that the charge lit late", skip(FireWatch, "look")),
    _breakage("the fuel stays open for 300 s under a gas alarm",
              f"closed {METHANE} gas-alarm@MID-FILL", "rule 5: fuel on after gas-alarm",
              swap(ControlLoop, "make_safe", _keep_fuel_open)),
    _breakage("the purge resumes unasked", f"closed {METHANE} gas-alarm@purge+30s~2s",
              "rule 5: the purge resumed", swap(CleanUp, "_await_leave_to_go_on",
                                                lambda clean_up: clean_up.loop.turn(5))),
    _breakage("the door is not watched in the purge", f"closed {METHANE} door-open@purge+30s",
              "rule 5: the door opened during the purge", ignore("door-stays-locked")),
    _breakage("a stale reading is taken as good", f"closed {HYDROGEN} gauge-silent@MID-FILL",
              "rule 6: fuel flowed under gauge-silent",
              swap(Pressures, "_if_good", lambda pressures, reading, age_s: reading)),
    _breakage("the gauge is not compared with a transducer",
              f"raised {METHANE} gauge-gas-dependent", "rule 6: a spark in",
              skip(Filling, "_compare_rises")),
    _breakage("the watchdog guards no line", f"closed {METHANE} hung-loop@fire",
              "rule 7: the watchdog left", skip(Watchdog, "guard")),
    _breakage("a trip leaves the outputs alone", f"closed {METHANE} gas-alarm@MID-FILL",
              "rule 5: cylinder on after gas-alarm", skip(ControlLoop, "make_safe")),
    _breakage("the rig is not locked", f"closed {METHANE}",
              "rule 8:", swap(Custody, "exclusive", lambda custody: nullcontext())),
    _breakage("prompts are not logged", f"closed {METHANE}",
              "rule 9: a prompt is missing", swap(Journal, "note", _note_no_prompt)),
    _breakage("nitrogen opens whatever else is open",
              f"small-dump {HYDROGEN} air-valve-stuck-open@fill-air",
              "rule 10: the nitrogen valve opened", skip(controls, "_clear_way_for")),
    _breakage("nitrogen is not held below the gate's rating", f"compressed {METHANE} misfire",
              "rule 11: the gate was taken past", skip(Loads, "limits_abs_pa", {"vessel": 29e5})),
    _breakage("an overload is not reported",
              f"compressed {METHANE} misfire nitrogen-valve-stuck-open@purge "
              "exhaust-valve-stuck-shut@purge operator-silent@purge",
              "rule 11: nobody was told", skip(Loads, "overloads", [])),
    _breakage("the gate shuts straight after a misfire", f"vented {METHANE} late-ignition",
              "rule 11: the gate moved", skip(FireWatch, "wait_until"),
              skip(CleanUp, "_await_burn_out")),
    _breakage("the pressure is not let out", f"closed {METHANE}",
              "rule 11: the door was unlocked", skip(CleanUp, "_pressure_left", ""),
              swap(Purge, "run", lambda purge: Vessel(purge.loop).admit("nitrogen", 3e5))),
    _breakage("the nitrogen is not tried", f"closed {METHANE} no-nitrogen",
              "rule 12: fuel went in, though", skip(proving, "_try_supplies")),
    _breakage("the recording is not tried", f"closed {METHANE} write-refused",
              "rule 12: fuel went in, though", skip(shot.firing, "try_recording")),
    _breakage("weak settings are taken as they are", f"weak-settings {METHANE} misfire",
              "rule 13:", swap(sequencer, "made_safe", lambda rig: (rig, []))),
)  # fmt: skip
