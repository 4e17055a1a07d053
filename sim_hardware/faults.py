"""The faults that can be injected, and when each starts and clears."""

import math
import re
from dataclasses import dataclass
from typing import Self

from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.steps import Step
from rigdaq.core.units import parse_quantity

VESSEL_VALVES = ("cylinder", "fuel", "air", "nitrogen", "vacuum", "gauge", "exhaust")

FAULTS = {
    "door-open": "The door is open and cannot be locked",
    "fill-line-connected": "The filling line is out of its interlock socket",
    "emergency-stop": "An emergency stop is pressed",
    "gas-alarm": "The gas alarm is on",
    "ventilation-off": "The ventilation has stopped",
    "switch-glitch": "One reading of a position switch is wrong",
    "gate-stuck": "The gate valve stays where it is",
    "gate-switches-disagree": "The gate's limit switches say both open and shut",
    **{
        f"{valve}-valve-stuck-{end}": f"Once {end}, the {valve} valve does not {other}"
        for valve in VESSEL_VALVES
        for end, other in (("open", "shut"), ("shut", "open"))
    },
    "leak": "The vessel leaks 3 mbar/min under vacuum",
    "fuel-overshoot": "A slug of fuel gets in each time that its valve shuts",
    "empty-cylinder": "No fuel flows",
    "no-nitrogen": "The nitrogen bottle is empty",
    "weak-nitrogen": "The nitrogen bottle is nearly empty, and gives only 1.3 bara",
    "dead-pump": "The pumps draw nothing",
    "misfire": "The spark jumps and nothing burns",
    "late-ignition": "The last spark lights the charge 5 to 20 s after the recording's end",
    "gauge-silent": "The mixing gauge does not answer",
    "gauge-garbled": "Each reply of the gauge has a wrong byte",
    "gauge-cut-off": "Each reply of the gauge is cut short",
    "gauge-gas-dependent": "The gauge reads fuel 1.7 times too high, as a Pirani head would",
    "gauge-pirani-head": "Asked for its type, the gauge says that it is a Pirani",
    "transducer-dead": "The vessel's transducers give 0 V",
    "transducer-saturated": "The vessel's transducers are beyond the input's range",
    "transducer-frozen": "The vessel's transducers hold their last reading",
    "loop-broken": "Each 4-20 mA loop carries no current",
    "thermal-shock": "The flame's heat makes piezoelectric sensors read low",
    "amplifier-stuck-in-reset": "The charge amplifier stays in Reset",
    "daq-overrun": "The DAQ's buffer overruns whenever it streams",
    "daq-unplugged": "Every call to the DAQ fails, and its outputs fall low",
    "disk-full": "The disk has no room for the recording",
    "write-refused": "The folder has room, but refuses the recording",
    "slow-disk": "Each write of the recording takes 60 ms longer (only in real time)",
    "clock-jump": "The wall clock jumps back by an hour (only on the virtual clock)",
    "hung-loop": "The control loop hangs once, for 3 s or the duration given",
    "operator-aborts": "The operator aborts",
    "operator-silent": "The simulated operator answers no more prompts",
    "hand-late": "The operator opens a hand valve wide, and shuts it 5 s past the mark",
}

_SPELLING = re.compile(
    r"(?P<name>[^@+~]*)(@(?P<when>[^@+~]*))?(\+(?P<delay>[^@~]*))?(~(?P<duration>[^@+~]*))?"
)
_OUTPUT_CHANGE = re.compile(r"([a-z_-]+):(on|off)(?::([1-9][0-9]{0,5}))?")
_LONGEST_S = 24 * 3600.0


@dataclass(frozen=True)
class OutputChange:
    """The `count`th time that an output really goes on, or off."""

    output: str
    on: bool = True
    count: int = 1

    def __str__(self) -> str:
        count = f":{self.count}" if self.count > 1 else ""
        return f"{self.output}:{'on' if self.on else 'off'}{count}"


@dataclass(frozen=True)
class Fault:
    """It starts `delay_s` after its step begins, or its output changes, or else the run starts."""

    name: str
    step: Step | None = None
    delay_s: float = 0.0
    duration_s: float = math.inf
    change: OutputChange | None = None

    @property
    def cue(self) -> Step | OutputChange | None:
        return self.step or self.change

    def __str__(self) -> str:
        return (
            self.name
            + (f"@{self.cue}" if self.cue else "")
            + (f"+{self.delay_s:g}s" if self.delay_s else "")
            + (f"~{self.duration_s:g}s" if self.duration_s < math.inf else "")
        )

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read NAME[@WHEN][+DELAY][~DURATION]."""
        match = _SPELLING.fullmatch(text.strip())
        if match is None:
            raise InputError(
                f"Cannot read the fault {text!r}. Write NAME[@WHEN][+DELAY][~DURATION], in that "
                "order, as in gas-alarm@fuel:on+0.5s~2s."
            )
        name = match["name"].strip().lower()
        if name not in FAULTS:
            raise InputError(
                f"Unknown fault {name!r}.{suggestion(name, FAULTS)} "
                f"The faults are {', '.join(FAULTS)}."
            )
        cue = None if match["when"] is None else _cue(match["when"].strip().lower())
        delay_s = 0.0 if match["delay"] is None else _seconds(match["delay"], "delay")
        duration_s = math.inf
        if match["duration"] is not None:
            duration_s = _seconds(match["duration"], "duration")
        if duration_s == 0:
            raise InputError(f"The fault {text!r} lasts no time. Give a duration above zero.")
        if isinstance(cue, OutputChange):
            return cls(name, None, delay_s, duration_s, cue)
        return cls(name, cue, delay_s, duration_s)


def _cue(when: str) -> Step | OutputChange:
    if when in tuple(Step):
        return Step(when)
    if match := _OUTPUT_CHANGE.fullmatch(when):
        return OutputChange(match[1].replace("-", "_"), match[2] == "on", int(match[3] or 1))
    if ":" in when:
        raise InputError(
            f"{when!r} is no change of an output. Write it like fuel:on or fuel:off, or like "
            "fuel:on:2 for the second time."
        )
    raise InputError(
        f"Unknown step {when!r}.{suggestion(when, Step)} The steps are {', '.join(Step)}. "
        "Or name a change of an output, as in fuel:on."
    )


def _seconds(text: str, what: str) -> float:
    try:
        seconds = parse_quantity(text, "time")
    except InputError as error:
        raise InputError(f"Cannot read the fault's {what}. {error}") from error
    if not 0 <= seconds <= _LONGEST_S:
        raise InputError(f"The fault's {what} is {text!r}. Give one from zero to 24 h.")
    return seconds
