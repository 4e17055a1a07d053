"""The side file in which a user overrules the analysis, or states what a recording lacks.

The recording itself never changes. Version 1 held only flame arrivals.
"""

import json
import math
import os
import tempfile
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.text import decode_text, parse_toml
from rigdaq.core.units import parse_positive, parse_quantity

FORMAT_VERSION = 2
SUFFIX = ".picks.toml"
_LARGEST_BYTES = 1_000_000
# Each kind of entry, with its keys besides the reason and the shot.
_KEYS = {
    "pick": ("probe", "arrival", "arrival_in_file", "uncertainty"),
    "leave_out": ("channel", "from", "to"),
    "set": ("option", "value"),
}
_EXAMPLES = {
    "pick": 'Write each as [[pick]], then probe = "T3" and arrival = "41.2ms" or "none".',
    "leave_out": 'Write each as [[leave_out]], then channel = "P1", from = "2ms" and to = "5ms".',
    "set": 'Write each as [[set]], then option = "volume" and value = "20L".',
}

Value = str | bool | float | tuple[str, ...]


@dataclass(frozen=True)
class Pick:
    """A flame arrival that is moved, or struck out."""

    probe: str
    arrival_s: float | None  # as the analysis prints times; None strikes the arrival out
    uncertainty_s: float | None = None
    reason: str = ""
    shot: str | None = None  # of a file that holds several; None for all of them
    file_axis: bool = False  # the time is the file's own, and stays put if ignition is moved


@dataclass(frozen=True)
class Stretch:
    """Samples to leave out, on the file's own time axis."""

    channel: str
    start_s: float
    end_s: float
    reason: str = ""
    shot: str | None = None

    def __post_init__(self) -> None:
        if not -math.inf < self.start_s <= self.end_s < math.inf:
            raise InputError(
                f"the stretch of {self.channel} ends at {self.end_s:g} s, and starts at "
                f"{self.start_s:g} s. Give the earlier time first."
            )


@dataclass(frozen=True)
class Setting:
    """An option of `rigdaq.analyze`, as it would be typed."""

    option: str
    value: Value
    reason: str = ""
    shot: str | None = None


_Entry = TypeVar("_Entry", Pick, Stretch, Setting)


@dataclass(frozen=True)
class Picks:
    arrivals: tuple[Pick, ...] = ()
    left_out: tuple[Stretch, ...] = ()
    settings: tuple[Setting, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.arrivals or self.left_out or self.settings)

    def for_shot(self, name: str) -> Self:
        """The entries that hold for a shot. Its own go before those for every shot."""

        def held(entries: tuple[_Entry, ...], subject: str | None) -> tuple[_Entry, ...]:
            own = [one for one in entries if one.shot and _plain(one.shot) == _plain(name)]
            taken = {_plain(getattr(one, subject)) for one in own} if subject else set()
            return tuple(
                one
                for one in entries
                if one in own
                or not (_plain(one.shot) or (subject and _plain(getattr(one, subject)) in taken))
            )

        return type(self)(
            held(self.arrivals, "probe"), held(self.left_out, None), held(self.settings, "option")
        )


def _plain(name: str | None) -> str:
    return (name or "").strip().casefold()


def side_file_of(recording_path: Path) -> Path | None:
    """`shot.h5.picks.toml` or `shot.picks.toml` beside `shot.h5`, where one exists."""
    names = (recording_path.name + SUFFIX, recording_path.stem + SUFFIX)
    return next((path for name in names if (path := recording_path.parent / name).is_file()), None)


def side_file_for(recording_path: Path) -> Path:
    """Where to save a recording's picks. A new file takes the name that no other can share."""
    return side_file_of(recording_path) or recording_path.with_name(recording_path.name + SUFFIX)


def read_picks(path: Path) -> Picks:
    try:
        return _parse(_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_EXAMPLES['pick']}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def write_picks(path: Path, picks: Picks) -> None:
    """Save all of a file's picks at once, so that a crash leaves the old file or the new.

    Only a picks file that this release can read is replaced.
    """
    if path.exists():
        read_picks(path)
    text = "\n".join([f"format_version = {FORMAT_VERSION}\n", *_tables(picks)])
    try:
        content = text.encode()
        _parse(text)
    except (InputError, ValueError) as error:
        raise InputError(f"These picks cannot be saved: {error}") from error
    if len(content) > _LARGEST_BYTES:
        raise InputError("These picks would take over 1 MB. Shorten their reasons.")
    target = path.resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".picks-", dir=target.parent) as folder:
            draft = Path(folder) / "draft"
            with draft.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Check the folder.") from error


def _text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            content = stream.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). Check its name.") from error
    if len(content) > _LARGEST_BYTES:
        raise InputError("it is over 1 MB, so it is no picks file. Check its name.")
    return decode_text(content)


def _parse(text: str) -> Picks:
    document = _lower_keys(parse_toml(text))
    _check_version(document.pop("format_version", None))
    for kind, tables in document.items():
        if kind not in _KEYS or not isinstance(tables, list):
            example = _EXAMPLES.get(kind, _EXAMPLES["pick"])
            raise InputError(f"{kind!r} is not a list of picks.{suggestion(kind, _KEYS)} {example}")
    picks, stretches, settings = (
        [_entries(kind, table) for table in document.get(kind, [])] for kind in _KEYS
    )
    return Picks(
        tuple(map(_pick, picks)), tuple(map(_stretch, stretches)), tuple(map(_setting, settings))
    )


def _lower_keys(table: dict[str, Any]) -> dict[str, Any]:
    lowered = {key.lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError("a key is spelt in two letter cases. Write keys in lower case.")
    return lowered


def _check_version(version: object) -> None:
    if version is None:
        raise InputError(f"it has no version. Begin it with format_version = {FORMAT_VERSION}.")
    if version not in [form(one + 1) for one in range(FORMAT_VERSION) for form in (int, str)]:
        raise InputError(
            f"its format_version is {version!r}, and this release reads up to {FORMAT_VERSION}. "
            "Correct it, or update rigdaq."
        )


def _entries(kind: str, table: object) -> dict[str, Any]:
    entries = _lower_keys(table) if isinstance(table, dict) else {}
    keys = (*_KEYS[kind], "reason", "shot")
    for key, value in entries.items():
        if key not in keys:
            raise InputError(
                f"[[{kind}]] has no key {key!r}.{suggestion(key, keys)} Use {', '.join(keys)}."
            )
        if key != "value" and not isinstance(value, str):
            raise InputError(f"{key} = {value!r} must be text in quotes. {_EXAMPLES[kind]}")
    if kind != "pick" and (lacking := [key for key in _KEYS[kind] if key not in entries]):
        raise InputError(f"a [[{kind}]] lacks its {lacking[0]!r}. {_EXAMPLES[kind]}")
    return entries | {"reason": entries.get("reason", "").strip(), "shot": entries.get("shot")}


def _pick(entries: dict[str, Any]) -> Pick:
    times = [entries[key] for key in ("arrival", "arrival_in_file") if key in entries]
    if "probe" not in entries or len(times) != 1:
        raise InputError(f"a pick needs its probe and its arrival, once. {_EXAMPLES['pick']}")
    uncertainty = entries.get("uncertainty")
    return Pick(
        entries["probe"],
        None if _plain(times[0]) == "none" else parse_quantity(times[0], "time"),
        None if uncertainty is None else parse_positive(uncertainty, "time"),
        entries["reason"],
        entries["shot"],
        file_axis="arrival_in_file" in entries,
    )


def _stretch(entries: dict[str, Any]) -> Stretch:
    start_s, end_s = (parse_quantity(entries[key], "time") for key in ("from", "to"))
    return Stretch(entries["channel"], start_s, end_s, entries["reason"], entries["shot"])


def _setting(entries: dict[str, Any]) -> Setting:
    value = entries["value"]
    if isinstance(value, list) and all(isinstance(one, str) for one in value):
        value = tuple(value)
    elif not isinstance(value, str | int | float):
        raise InputError(f"value = {value!r} must be text in quotes. {_EXAMPLES['set']}")
    option = _plain(entries["option"]).lstrip("-").replace("-", "_")
    return Setting(option, value, entries["reason"], entries["shot"])


def _tables(picks: Picks) -> Iterator[str]:
    def seconds(time_s: float | None) -> str | None:
        return None if time_s is None else f"{float(time_s)!r}s"

    for setting in picks.settings:
        yield _table("set", setting, {"option": setting.option, "value": setting.value})
    for one in picks.left_out:
        times = {"from": seconds(one.start_s), "to": seconds(one.end_s)}
        yield _table("leave_out", one, {"channel": one.channel, **times})
    for pick in picks.arrivals:
        time = {
            "arrival_in_file" if pick.file_axis else "arrival": seconds(pick.arrival_s) or "none"
        }
        uncertainty = seconds(pick.uncertainty_s)
        yield _table("pick", pick, {"probe": pick.probe, **time, "uncertainty": uncertainty})


def _table(kind: str, entry: Pick | Stretch | Setting, values: dict[str, Any]) -> str:
    values = {"shot": entry.shot, **values, "reason": entry.reason or None}
    # JSON's strings, numbers and lists are TOML's too, but for the character DEL.
    lines = [
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n".replace("\x7f", r"\u007f")
        for key, value in values.items()
        if value is not None
    ]
    return f"[[{kind}]]\n{''.join(lines)}"
