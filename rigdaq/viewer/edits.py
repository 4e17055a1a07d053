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
# What a file may lack.
Described = Literal[
    "unit", "scale", "zero", "volume", "rate", "spark_position", "vented", "dust", "pressure",
    "thermocouple", "ionisation", "photodiode", "time_constant",
]  # fmt: skip
_NAMING_CHANNELS = ("pressure", "thermocouple", "ionisation", "photodiode")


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
    return f"{matter} of {(entry.shot or '').strip()}".casefold()


def changed(
    picks: Picks, change: Change, shot: str, *, is_alone: bool, shares_channels: bool
) -> Picks:
    """A choice is the shot's own, and a description holds for every shot in the file.

    The entries of a shot that is alone in its file name no shot, so the file can be renamed.
    """
    held = {key_of(one): one for one in entries(picks)}
    own = None if is_alone else shot

    def in_force(entry: Entry) -> Entry | None:
        alike = (held.get(key_of(replace(entry, shot=name))) for name in (shot, None))
        return next(filter(None, alike), None)

    def put(entry: Entry) -> None:
        if earlier := in_force(entry):
            entry = replace(entry, reason=earlier.reason, shot=earlier.shot or entry.shot)
        held[key_of(entry)] = entry

    def set_option(option: str, value: Any, shot: str | None) -> None:
        setting = Setting(option, value, shot=shot)
        if value:
            parse_options(**{option: value})
            put(setting)
        elif earlier := in_force(setting):
            del held[key_of(earlier)]

    match change:
        case MoveArrival():
            put(Pick(change.probe, change.time_s, shot=own, file_axis=True))
        case LeaveOut():
            put(Stretch(change.channel, change.start_s, change.end_s, shot=own))
        case Set():
            set_option(change.option, change.value, own)
        case Describe():
            for option, value in change.settings.items():
                is_shared = shares_channels or option not in _NAMING_CHANNELS
                set_option(option, value, None if is_shared else own)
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
