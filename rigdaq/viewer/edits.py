"""What the page may ask to change, and what each request does to a file's picks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, FiniteFloat

from rigdaq.analysis.options import parse_options
from rigdaq.core.errors import InputError
from rigdaq.recording.picks import Pick, Picks, Setting, Stretch

Entry = Pick | Stretch | Setting
Text = Annotated[str, Field(max_length=1000)]
# What a file may lack. It holds for every shot in the file.
Described = Literal[
    "unit", "scale", "zero", "volume", "rate", "spark_position", "vented", "dust", "pressure",
    "thermocouple", "ionisation", "photodiode",
]  # fmt: skip


class MoveArrival(BaseModel):
    action: Literal["arrival"]
    probe: Text
    time_s: FiniteFloat | None  # on the file's axis; None strikes the arrival out


class LeaveOut(BaseModel):
    action: Literal["leave-out"]
    channel: Text
    start_s: FiniteFloat
    end_s: FiniteFloat


class Set(BaseModel):
    action: Literal["set"]
    option: Literal["ignition", "window", "main"]
    value: Text | None  # None leaves it to the analysis again


class Describe(BaseModel):
    action: Literal["describe"]
    settings: dict[Described, Text | bool | tuple[Text, ...]]


class Remove(BaseModel):
    action: Literal["remove"]
    key: str


class GiveReason(BaseModel):
    action: Literal["reason"]
    key: str
    reason: Text


class Retrace(BaseModel):
    action: Literal["undo", "redo"]


Change = MoveArrival | LeaveOut | Set | Describe | Remove | GiveReason
Edit = Annotated[Change | Retrace, Field(discriminator="action")]


def entries(picks: Picks) -> Iterator[Entry]:
    yield from picks.settings
    yield from picks.left_out
    yield from picks.arrivals


def key_of(entry: Entry) -> str:
    """Names what an entry is about, so that a new one on the same matter replaces it."""
    match entry:
        case Pick():
            matter = f"arrival {entry.probe}"
        case Stretch():
            matter = f"stretch {entry.start_s:.9g} {entry.end_s:.9g} {entry.channel}"
        case Setting():
            matter = f"option {entry.option}"
    return f"{matter} of {entry.shot or ''}".casefold()


def changed(picks: Picks, change: Change, shot: str | None) -> Picks:
    """`shot` is None in a file of one shot."""
    held = {key_of(one): one for one in entries(picks)}

    def put(entry: Entry) -> None:
        earlier = held.get(key_of(entry))
        held[key_of(entry)] = replace(entry, reason=earlier.reason) if earlier else entry

    def set_option(option: str, value: Any, shot: str | None) -> None:
        setting = Setting(option, value, shot=shot)
        if value:
            parse_options(**{option: value})
            put(setting)
        else:
            held.pop(key_of(setting), None)

    match change:
        case MoveArrival():
            put(Pick(change.probe, change.time_s, shot=shot, file_axis=True))
        case LeaveOut():
            put(Stretch(change.channel, change.start_s, change.end_s, shot=shot))
        case Set():
            set_option(change.option, change.value, shot)
        case Describe():
            for option, value in change.settings.items():
                set_option(option, value, None)
        case _ if change.key not in held:
            raise InputError("That choice is no longer in the side file.")
        case Remove():
            del held[change.key]
        case GiveReason():
            held[change.key] = replace(held[change.key], reason=change.reason.strip())
    return Picks(
        tuple(one for one in held.values() if isinstance(one, Pick)),
        tuple(one for one in held.values() if isinstance(one, Stretch)),
        tuple(one for one in held.values() if isinstance(one, Setting)),
    )
