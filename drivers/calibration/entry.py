"""A calibration as it stands in a rig file, and putting it there."""

import math
import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from rigdaq.core.errors import InputError
from rigdaq.core.files import create_new
from rigdaq.core.rig.builtin import BUILTIN_RIGS
from rigdaq.core.rig.instruments import Calibration
from rigdaq.core.rig.loader import load_rig, parse_rig
from rigdaq.core.rig.model import Rig
from rigdaq.core.text import encoding_of
from rigdaq.core.units import BAR_PA, Reference
from rigdaq.drivers.calibration.fit import LineFit
from rigdaq.drivers.calibration.points import pressure_text, volts_text
from rigdaq.recording import disk

Entry = dict[str, Any]  # the keys of [channels.calibration], with quantities as text


@dataclass(frozen=True)
class Particulars:
    serial: str
    calibrated: date
    valid_until: date
    span_pa: float
    reference: Reference
    simulated: bool


def make_entry(fit: LineFit, particulars: Particulars) -> Entry:
    reference = particulars.reference
    entry: Entry = {
        "serial": particulars.serial,
        "calibrated": particulars.calibrated,
        "valid_until": particulars.valid_until,
        "span": f"{particulars.span_pa / BAR_PA:.10g}bar",
        "reference": reference,
        "zero": volts_text(fit.zero_v),
        "full": volts_text(fit.zero_v + fit.volts_per_pa * particulars.span_pa),
        "uncertainty_percent": math.ceil(fit.uncertainty_percent * 1000 - 1e-6) / 1000,
        "points": [
            [pressure_text(point.applied_pa, reference), volts_text(point.volts)]
            for point in fit.points
        ],
    }
    return entry | ({"simulated": True} if particulars.simulated else {})


def as_calibration(entry: Entry) -> Calibration:
    try:
        return Calibration.model_validate(entry)
    except ValidationError as error:
        detail = error.errors()[0]
        raise InputError(
            f"The points give no usable calibration ({' '.join(map(str, detail['loc']))} "
            f"{detail['msg']}). Check them and their units."
        ) from error


def _toml_value(key: str, value: Any) -> Any:
    item = tomlkit.item(value)
    return item.multiline(True) if key == "points" else item


def entry_text(entry: Entry) -> str:
    lines = (f"{key} = {_toml_value(key, value).as_string()}" for key, value in entry.items())
    return "\n".join(["[channels.calibration]", *lines])


def rig_text_with(rig: Rig, channel: str, entry: Entry) -> str:
    """The rig file with that channel's calibration replaced, and all else as it was typed."""
    document: Any = tomlkit.parse(rig.text)
    table = next(one for one in document["channels"] if one["name"] == channel)["calibration"]
    for superseded in ("simulated", "sensitivity"):
        table.pop(superseded, None)
    for key, value in entry.items():
        table[key] = _toml_value(key, value)
    text: str = tomlkit.dumps(document)
    wanted = rig.model_dump()
    for one in wanted["channels"]:
        if one["name"] == channel:
            one["calibration"] = as_calibration(entry).model_dump()
    if parse_rig(text, "with the new calibration").model_dump() != wanted:
        raise InputError("The rig file's layout cannot be edited safely. Paste the table by hand.")
    return text


def _edited(source: str | Path, channel: str, entry: Entry) -> tuple[bytes, bytes]:
    """A rig's file as it is now, and as it is to be: in the same encoding, so no text is spoilt."""
    rig = load_rig(source)
    if channel not in [spec.name for spec in rig.channels if spec.calibration]:
        raise InputError(f"{source} no longer has a transducer {channel}. Paste the table by hand.")
    is_built_in = isinstance(source, str) and source.lower() in BUILTIN_RIGS
    old = rig.text.encode("utf-8") if is_built_in else Path(source).read_bytes()
    text = rig_text_with(rig, channel, entry)
    encoding = encoding_of(old)
    with suppress(UnicodeError):
        if (old_text := old.decode(encoding)).splitlines() == rig.text.splitlines():
            return old, text.replace("\n", "\r\n" if "\r" in old_text else "\n").encode(encoding)
    raise InputError(f"{source} is in an encoding that would be spoilt. Paste the table by hand.")


def _write_new(path: Path, content: bytes) -> None:
    with create_new(path) as stream:
        stream.write(content)


def write_rig_file(source: str, path: Path, channel: str, entry: Entry) -> None:
    _write_new(path, _edited(source, channel, entry)[1])


def update_rig_file(path: Path, channel: str, entry: Entry) -> Path:
    """Replace the calibration in one step. Return the copy of the old file."""
    path = path.resolve()
    old, new = _edited(path, channel, entry)
    backups = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
    backup = next(name for name in backups if not (name.exists() or name.is_symlink()))
    try:
        _write_new(backup, old)
        with disk.draft_beside(path) as draft:
            _write_new(draft, new)
            shutil.copymode(path, draft)
            disk.replace(draft, path)
    except OSError as error:
        raise InputError(
            f"Cannot update {path}: {error.strerror}. It is unchanged; paste the table by hand."
        ) from error
    return backup
