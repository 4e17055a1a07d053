"""The steps of a shot and the prompts within them: the sequencer's words for its onlookers."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal


class Step(StrEnum):
    PREFLIGHT = "preflight"
    EVACUATE = "evacuate"
    LEAK_TEST = "leak-test"
    FILL_FUEL = "fill-fuel"
    FILL_AIR = "fill-air"
    SETTLE = "settle"
    ISOLATE = "isolate"
    CLEAR_ROOM = "clear-room"
    SET_GATE = "set-gate"
    ARM = "arm"
    FIRE = "fire"
    RECORD = "record"
    VERIFY = "verify"
    PURGE = "purge"
    RELEASE_ROOM = "release-room"


def steps_between(first: Step, last: Step) -> tuple[Step, ...]:
    steps = tuple(Step)
    return steps[steps.index(first) : steps.index(last) + 1]


Action = Literal[
    "start", "fit-cover", "work", "admit", "connect-line", "park-line", "leave-room", "arm", "fire",
    "shut-supply", "agree",
]  # fmt: skip


@dataclass(frozen=True, eq=False)
class Prompt:
    """Something that the operator must do and confirm."""

    action: Action
    text: str
    levels: dict[str, bool] = field(default_factory=dict)  # work: the hand valves' new states
    valve: str | None = None  # admit: the hand valve to open; shut-supply: the one that passes gas
    target_abs_pa: float | None = None
    gas: str | None = None  # connect-line
