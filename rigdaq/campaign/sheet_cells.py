"""The columns that a conditions sheet may have, and what their cells mean."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rigdaq.core.errors import InputError
from rigdaq.recording.importers.cells import (
    cell_kind,
    parse_number,
    proven_decimal_mark,
    reads_either_way,
    split_quantity,
)
from rigdaq.recording.plain_text import from_cell

FILE_HEADINGS = r"(data ?)?file[ _-]?(name|path)?s?|recording|path|datei(name)?|fichier"
_HEADINGS = {
    "file": FILE_HEADINGS,
    "shot": r"shot( name)?|(tdms )?group",
    "fuel": r"fuel( name| gas| type)?|gas|dust|substance",
    "percent": r"(fuel |gas |vol |volume )?(percent(age)?|conc(entration)?)|vol%|fuel%",
    "phi": r"phi|φ|ϕ|equivalence( ratio)?",
    "dust_concentration": r"dust conc(entration)?",
    "diluent": r"diluent|inert",
    "diluent_percent": r"(diluent|inert) (percent(age)?|conc(entration)?)",
    "volume": r"(vessel )?vol(ume)?|v",
    "vented": r"vented",
    "vent_area": r"vent area|av",
    "vent_coefficient": r"vent coefficient( kv?)?|kv?",
    "cover": r"cover( burst)?( pressure)?|(static )?burst( pressure)?|p ?stat",
    "duct_length": r"duct( length)?",
    "ignition_position": r"ignition( position| location| point)?",
    "initial_pressure": r"initial pressure|p0|pi",
    "temperature": r"(initial )?temp(erature)?|t0",
    "humidity": r"(relative )?humidity|rh",
    "stir": r"stir(ring)?( time)?",
    "ignition_delay": r"(ignition )?delay|tv",
    "series": r"series|label",
    "note": r"notes?|comments?|remarks?",
    "skip": r"skip|exclude",
    "unit": r"(pressure )?units?",
    "pressure": r"pressure (column|channel)|channel|transducer",
    "scale": r"scale|sensitivity",
    "zero": r"zero",
    "time_constant": r"time constant",
    "ambient": r"ambient pressure",
    "rate": r"(sample |sampling )?rate",
    "ignition": r"(ignition|spark) time",
    "spark_position": r"spark position",
    "thermocouple": r"thermocouples?",
}
_QUANTITIES = (
    "volume", "vent_area", "cover", "duct_length", "initial_pressure", "temperature", "scale",
    "rate", "ignition", "spark_position", "stir", "ignition_delay", "time_constant", "ambient",
)  # fmt: skip
_NUMBERS = (
    "percent", "phi", "dust_concentration", "diluent_percent", "vent_coefficient", "humidity",
)  # fmt: skip
_VERBATIM = ("file", "shot", "series", "note", "pressure", "thermocouple")
_NEVER_THOUSANDS = ("percent", "phi", "diluent_percent", "vent_coefficient", "humidity")
_PERCENT = re.compile(r"(vol\.?[ -]?)?%( ?(vol\.?|v/v))?|percent", re.IGNORECASE)
_DUST_UNIT = re.compile(r"g ?/ ?m\^?[3³]|g m-3", re.IGNORECASE)
_POSITIONS = dict.fromkeys(("rear", "end", "back"), "rear") | dict.fromkeys(
    ("central", "centre", "center", "middle"), "central"
)
_YES, _NO = (
    ("yes", "y", "true", "1", "x", "ja", "wahr"),
    ("no", "n", "false", "0", "nein", "falsch"),
)


@dataclass(frozen=True)
class Column:
    heading: str
    key: str | None  # None for one that is not used
    unit: str = ""


def column_of(heading: str) -> Column:
    """Understand `Volume [L]`, `volume (L)`, `Volume / L`, `volume_L` and `Fuel %` alike."""
    text = " ".join(heading[:200].replace("_", " ").lstrip("#").rstrip(":").split())
    splits = [(text, "")]
    if bracketed := re.fullmatch(r"(.*?) ?[\[(](.*)[\])]", text):
        splits.append((bracketed[1], bracketed[2].strip(" -")))
    elif loose := re.fullmatch(r"(.+?)(?: in | ?[/,] ?| |(?=%))((?:vol ?)?%|g/m\S+|[^ ,]+)", text):
        splits.append((loose[1], loose[2]))
    for name, unit in splits:
        plain = name.casefold().replace("-", " ").rstrip(".")
        key = next((key for key, form in _HEADINGS.items() if re.fullmatch(form, plain)), None)
        if key in ("fuel", "percent", "dust_concentration") and _DUST_UNIT.fullmatch(unit):
            return Column(heading, "dust_concentration", unit)
        if key in ("fuel", "volume", "diluent") and _PERCENT.fullmatch(unit):
            return Column(heading, "diluent_percent" if key == "diluent" else "percent", unit)
        if key is not None and (not unit or _takes(key, unit, is_bracketed=bool(bracketed))):
            return Column(heading, key, unit)
    return Column(heading, None)


def _takes(key: str, unit: str, *, is_bracketed: bool) -> bool:
    """A word after a name is its unit only if it looks like one: `Cover material` has none."""
    if key in ("percent", "diluent_percent", "humidity"):
        return is_bracketed or _PERCENT.fullmatch(unit) is not None
    if key in _QUANTITIES:
        return is_bracketed or len(unit) <= 5 or "/" in unit
    return key in ("phi", "vent_coefficient") and unit.casefold() in ("phi", "φ", "k", "kv")


def decimal_mark(columns: Sequence[Column], rows: Iterable[Sequence[str]]) -> str | None:
    """The mark that the sheet's own numbers prove, if they prove just one."""
    marks = {
        proven_decimal_mark(split_quantity(cell)[0])
        for row in rows
        for column, cell in zip(columns, row, strict=False)
        if column.key in (*_QUANTITIES, *_NUMBERS)
    } - {None}
    return marks.pop() if len(marks) == 1 else None


def read_cell(column: Column, cell: str, mark: str | None) -> dict[str, Any]:
    """What one cell gives, in the words of `stated.Given`. A blank gives nothing."""
    key = column.key
    if key not in _VERBATIM:
        cell = unicodedata.normalize("NFKC", cell)  # full-width digits, m³
    word = cell.casefold()
    if key == "cover" and word in ("none", "open", "no"):
        return {key: "0barg"}
    if key is None or word in ("", "-", "\u2013", "n/a"):
        return {}
    if key in ("duct_length", "diluent") and word in ("none", "no"):
        return {}
    if key in _QUANTITIES or key in _NUMBERS:
        return (
            {} if cell_kind(cell) == "missing" and word[0] != "#" else _amount(column, cell, mark)
        )
    if key in ("vented", "skip", "zero"):
        if word not in (*_YES, *_NO):
            raise InputError("Write yes or no.")
        return {key: word in _YES}
    if key == "ignition_position":
        if (position := _POSITIONS.get(word.removesuffix(" ignition"))) is None:
            raise InputError("Write rear or central. A time goes in a column `ignition time`.")
        return {key: position}
    if key in ("pressure", "thermocouple"):
        return {key: [part.strip() for part in cell.split(";") if part.strip()]}
    return {key: from_cell(cell)}


def _amount(column: Column, cell: str, mark: str | None) -> dict[str, Any]:
    key = column.key or ""
    digits, own_unit = split_quantity(cell)
    unit = own_unit or column.unit
    if reads_either_way(digits):
        if key in _NEVER_THOUSANDS:
            mark = "," if "," in digits else "."
        elif mark is None:
            raise InputError("Its mark may be decimal or part the thousands. Write it otherwise.")
        digits = digits.replace("." if mark == "," else ",", "")
    try:
        number = parse_number(digits, proven_decimal_mark(digits) or mark or ".")
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError("Write a number.")
    if key in _QUANTITIES:
        if not unit:
            raise InputError("Give its unit, in the cell or in the heading, as in `volume [L]`.")
        return {key: f"{number!r}{unit}"}
    if number < 0 or (number == 0 and key not in ("diluent_percent", "humidity")):
        raise InputError("Write a number above zero.")
    return {_key_of_number(key, number, unit, is_marked=bool(own_unit)): number}


def _key_of_number(key: str, number: float, unit: str, *, is_marked: bool) -> str:
    if key in ("percent", "dust_concentration") and _DUST_UNIT.fullmatch(unit):
        return "dust_concentration"
    if key == "dust_concentration":
        raise InputError("Give it in g/m3, and say so in the cell or the heading.")
    if key.endswith(("percent", "humidity")):
        if unit and not _PERCENT.fullmatch(unit) and key != "humidity":
            raise InputError("Give it in vol%, or for a dust in g/m3.")
        if 0 < number < 1 and not is_marked:  # Excel stores a cell that shows 9.5% as 0.095
            raise InputError(
                f"It may be a fraction. Write {100 * number:g} in a plain cell, or {number:g} vol%."
            )
    elif is_marked:
        raise InputError("Write a plain number.")
    return key
