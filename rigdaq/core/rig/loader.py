"""Reading a rig file, with all its mistakes reported at once."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.rig.builtin import BUILTIN_RIGS, builtin_rig_text
from rigdaq.core.rig.consistency import find_inconsistencies
from rigdaq.core.rig.fields import ABSENT
from rigdaq.core.rig.model import Rig
from rigdaq.core.text import decode_text, encoding_of

_LARGEST_FILE_BYTES = 1_000_000
_WORD_KEYS = ("shape", "ignition", "kind", "location", "terminal", "reference", "type", "sensor",
              "purge")  # fmt: skip
_MAY_BE_ABSENT = ("watchdog", "emergency_stop", "ventilation", "gas_alarm")
_NO_INERTING = "a misfire could not be made safe. It needs a permanent nitrogen line"
# What a rig lacks without each of these, for someone who has left it out on purpose.
_CANNOT_DO_WITHOUT = {
    "valves.nitrogen": _NO_INERTING,
    "supplies": _NO_INERTING,
    "supplies.nitrogen": _NO_INERTING,
    "valves.exhaust": "burnt or inerted gas could not be let out. It needs a line to the outside",
    "valves.vacuum": "the vessel could not be emptied for mixing and purging. It needs a pump",
    "pumps": "the vessel could not be emptied for mixing and purging. It needs a pump",
    "valves.gauge": "the explosion would reach the mixing gauge. It needs an isolation valve",
    "interlocks.door_locked": "nothing would show that the room is shut. It needs a door switch",
    "interlocks.fill_line_parked": "the fuel could still be connected at the spark. It needs a "
    "socket with a switch, for the filling line",
}


def load_rig(rig: str | os.PathLike[str]) -> Rig:
    """Load a rig file, or a built-in rig by its name."""
    if isinstance(rig, str) and rig.lower() in BUILTIN_RIGS:
        return parse_rig(builtin_rig_text(rig.lower()), rig)
    path = Path(rig)
    try:
        with path.open("rb") as stream:
            content = stream.read(_LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the rig file {path}: {error.strerror}."
            f"{suggestion(str(rig), BUILTIN_RIGS)} Give a rig file or one of the built-in rigs: "
            f"{', '.join(BUILTIN_RIGS)}."
        ) from error
    if len(content) > _LARGEST_FILE_BYTES:
        raise InputError(f"{path} is over 1 MB, so it is no rig file. `rigdaq init` writes one.")
    return parse_rig(_decode(content, path), str(path))


def _decode(content: bytes, path: Path) -> str:
    text = decode_text(content)
    if encoding_of(content).startswith("utf") and "\ufffd" not in text:
        return text
    # The code page is a guess, which is harmless only in comments and in the signs of units.
    for number, line in enumerate(text.splitlines(), start=1):
        setting = re.match(r"""(?:[^"'#]|"[^"]*"|'[^']*')*""", line)
        if setting and not re.sub("[°µ²³]", "", setting[0]).isascii():
            raise InputError(
                f"Line {number} of {path} has letters in an unknown code page. Save it as UTF-8."
            )
    return text


def parse_rig(text: str, source: str) -> Rig:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        pasted = " It has no-break spaces, as pasted text may: retype them." * ("\xa0" in text)
        raise InputError(
            f"The rig file {source} is not valid TOML: {error}.{pasted} Quantities go in "
            'straight quotes, as in volume = "20L". `rigdaq init` writes a file to start from.'
        ) from error
    version = tables.get("format_version")
    if isinstance(version, int) and version > 1:
        raise InputError(f"{source} has format_version {version}. Upgrade rigdaq to read it.")
    _lower_the_words(tables)
    mistakes = list(find_inconsistencies(tables))
    try:
        rig = Rig.model_validate(tables)
    except ValidationError as error:
        mistakes = [_describe(detail, tables) for detail in error.errors()] + mistakes
    if mistakes:
        count = f"{len(mistakes)} mistake{'s' * (len(mistakes) > 1)}"
        raise InputError("\n  - ".join([f"The rig file {source} has {count} to mend:", *mistakes]))
    rig._text = text
    return rig


def _lower_the_words(table: dict[str, Any], depth: int = 0) -> None:
    """A choice among fixed words may be written in any letter case."""
    for key, value in table.items():
        if key in _WORD_KEYS and isinstance(value, str):
            table[key] = value.strip().lower()
        for inner in value if isinstance(value, list) else [value]:
            if isinstance(inner, dict) and depth < 2:
                _lower_the_words(inner, depth + 1)


def _describe(detail: Mapping[str, Any], tables: dict[str, Any]) -> str:
    location = detail["loc"]
    where = ""
    for part in location:
        if isinstance(part, int) and where == "channels":
            channel = tables["channels"][part]
            where += f"[{channel.get('name', part + 1) if isinstance(channel, dict) else part + 1}]"
        else:
            where += f".{part}" if where else str(part)
    if detail["type"] == "extra_forbidden":
        hint = suggestion(str(location[-1]), _keys_at(location[:-1])) or " Remove it."
        return f"{where}: unknown key.{hint}"
    is_lacking = detail["type"] == "missing" or str(detail["input"]).strip().lower() == ABSENT
    if is_lacking and where in _CANNOT_DO_WITHOUT:
        return f"{where}: is missing. Without it {_CANNOT_DO_WITHOUT[where]}."
    if detail["type"] == "missing":
        hint = ' If the rig has none, write "absent".' if location[-1] in _MAY_BE_ABSENT else ""
        return f"{where}: is missing.{hint}"
    if detail["type"] == "value_error":
        return f"{where}: {detail['ctx']['error']}"
    return f"{where}: {detail['msg'].replace('Input should', 'must')}, not {detail['input']!r:.60}."


def _keys_at(location: tuple[str | int, ...]) -> list[str]:
    section: type[BaseModel] = Rig
    for part in location:
        if isinstance(part, str):
            annotation = section.model_fields[part].annotation
            section = next(
                option
                for option in (*get_args(annotation), annotation)
                if isinstance(option, type) and issubclass(option, BaseModel)
            )
    return [field.alias or name for name, field in section.model_fields.items()]
