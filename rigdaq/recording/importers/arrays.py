"""Finding shots and channels among the named arrays of an HDF5, MATLAB or NumPy file."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigdaq.core.measured import Floats
from rigdaq.core.text import decode_text
from rigdaq.core.units import unit_factor
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.labels import (
    is_counter_name,
    is_preview_name,
    is_time_name,
    seconds_in,
    split_label,
)
from rigdaq.recording.importers.settings import SETTINGS_NAME, Settings, is_setting_key, plain_key
from rigdaq.recording.importers.sheet import CLOCK, Sheet, finite_floats, listed, unnamed
from rigdaq.recording.importers.stored_scale import UNREAD, is_scale_key, with_stated_scale
from rigdaq.recording.importers.table import column_of_texts
from rigdaq.recording.marks import MARKS_NAME, load_marks
from rigdaq.recording.model import Channel

DEEPEST_GROUP = 8
LONGEST_LIST = 64  # a list with an entry for each channel; anything longer holds samples
_GENERIC = re.compile(r"(raw_?)?(data|values?|counts|samples)|raw|y|signals?|waveform", re.I)
_NAME_LISTS = re.compile(
    r"(col(umn)?|ch(an(nel)?)?|var(iable)?|signal)?(name|label|header)s?|columns|channels?"
)
_SEGMENT_COUNT = re.compile(r"(n|num|numberof)?(segments|records|shots|frames|triggers)")
_FEWEST_TEXTS = 20  # fewer may be the numbers by which channels are named
_OWN = " "  # leads a key whose value is one column's alone
_MISSING_KEYS = ("_FillValue", "missing_value")
_SEGMENT = re.compile(r"(.+) Seg(\d+) ?Data")  # Keysight's segmented memory

Fact = str | float | list[str] | list[float]
Facts = dict[str, Fact]  # a nested value has a key like `calibration/P1/scale`


@dataclass
class Array:
    """Numbers in one or two dimensions."""

    name: str
    shape: tuple[int, ...]
    read: Callable[[tuple[int | slice, ...]], NDArray[Any]]
    facts: Facts = field(default_factory=dict)


@dataclass
class Group:
    """A file, an HDF5 group, a structure or a table. Facts are its single values and texts."""

    name: str
    arrays: list[Array] = field(default_factory=list)
    facts: Facts = field(default_factory=dict)
    groups: list["Group"] = field(default_factory=list)
    others: list[str] = field(default_factory=list)  # names of what cannot be a signal
    is_table: bool = False  # its arrays are the fields of one compound array

    def add(self, name: str, value: NDArray[Any], facts: Facts | None = None) -> None:
        """Take in an array from memory as what it is: samples, a table or a setting."""
        facts = facts or {}
        is_short = value.size <= LONGEST_LIST
        if not value.size:
            return
        if value.ndim > 2 or (value.dtype.kind not in "biufmMSUO" and not value.dtype.names):
            self.leave_out(name)
        elif value.size > 1 and _holds_waveforms(value):
            limits.check_count(value.size, limits.COLUMNS, f"waveforms in {name}")
            for number, row in enumerate(value.reshape(-1, 1), 1):
                self.add(f"{name} {number}", row, dict(facts))
        elif value.dtype.names and not _describes_channels(value):
            table = Group(name, facts=facts, is_table=True)
            for column in value.dtype.names:
                table.add(column, value[column].reshape(value.size, -1).squeeze())
            self.groups.append(table)
        elif value.dtype.kind in "mM" and value.size > 1:
            unit, stamps = ("s", value) if value.dtype.kind == "m" else (CLOCK, value - value.min())
            self.add(name, stamps / np.timedelta64(1, "s"), facts | {"unit": unit})
        elif value.dtype.kind in "biuf" and value.size > 1:
            if is_short and (is_scale_key(name) or is_setting_key(name)):
                self.facts |= facts_of(name, value)
            else:
                self.arrays.append(Array(name, value.shape, value.__getitem__, facts))
        elif value.size >= _FEWEST_TEXTS and (parsed := _numbers_in(name, value)):
            self.add(name, parsed.values(), facts | ({"unit": parsed.unit} if parsed.unit else {}))
        elif stated := facts_of(name, value):
            unit = str(facts.get("unit") or facts.get("units") or "")
            if unit and isinstance(stated.get(name), float):
                stated[name] = f"{stated[name]} {unit}"
            self.facts |= stated | {key: facts[key] for key in ("rate",) if key in facts}  # NWB
        else:
            self.leave_out(name)

    def leave_out(self, name: str) -> None:
        self.others.append(name)
        if is_scale_key(name):
            self.facts[name] = UNREAD

    def walk(self) -> Iterator["Group"]:
        yield self
        for group in self.groups:
            yield from group.walk()


def _holds_waveforms(table: NDArray[Any]) -> bool:
    return any(table[name].size > LONGEST_LIST * table.size for name in table.dtype.names or ())


def _describes_channels(table: NDArray[Any]) -> bool:
    """Tell a record of settings, or a row of them to each channel, from a table of samples."""
    fields = table.dtype.names or ()
    if table.size == 1:
        return not _holds_waveforms(table)
    says = any(is_scale_key(name) or is_setting_key(name) for name in fields)
    return table.size <= LONGEST_LIST and (says or _is_key_and_value(table))


def _is_key_and_value(table: NDArray[Any]) -> bool:
    fields = [name.lower() for name in table.dtype.names or ()]
    return len(fields) <= 3 and "value" in fields[1:2] and table.dtype[0].kind in "SUO"


def _items(value: NDArray[Any]) -> list[Any]:
    return [decode_text(it) if isinstance(it, bytes) else it for it in value.ravel().tolist()]


def _numbers_in(name: str, value: NDArray[Any]) -> Channel | None:
    if value.dtype.names or value.size != max(value.shape):
        return None
    items = _items(value)
    is_text = all(isinstance(item, str) for item in items)
    return column_of_texts(name, "", items, []) if is_text else None


def facts_of(name: str, value: Any, depth: int = 0) -> Facts:
    """A value as plain facts. The members of a record, or of a text in JSON, each give one."""
    if isinstance(value, dict):
        members = value.items() if depth < DEEPEST_GROUP else ()
        nested = (facts_of(f"{name}/{key}", member, depth + 1) for key, member in members)
        return {key: fact for facts in nested for key, fact in facts.items()}
    if isinstance(value, list):
        if any(isinstance(item, dict | list) for item in value):
            return facts_of(name, dict(enumerate(value[: limits.COLUMNS])), depth)
        value = np.array(value, object)
    value = np.asarray(value)
    if fields := value.dtype.names:
        if value.size > 1 and _is_key_and_value(value):
            rows = zip(*(_items(value[each]) for each in fields), strict=True)
            return facts_of(name, {row[0]: " ".join(map(str, row[1:])) for row in rows}, depth)
        return facts_of(name, {each: value[each] for each in fields}, depth)
    items = _items(value.ravel()[: limits.COLUMNS])
    if items and all(isinstance(item, str) for item in items):
        if len(items) == 1 and items[0].startswith("{"):
            with suppress(ValueError, RecursionError):
                return facts_of(name, json.loads(items[0]), depth)
        return {name: items[0] if len(items) == 1 else items}
    if items and all(isinstance(item, int | float) and abs(item) < 1e300 for item in items):
        return {name: float(items[0]) if len(items) == 1 else [float(item) for item in items]}
    return {}


@dataclass
class _Said:
    """What a group says, with the groups of settings in it: of all its arrays, and by name."""

    of_all: Facts
    by_name: dict[str, Facts]


def sheets_of(root: Group) -> list[Sheet]:
    if isinstance(marks := root.facts.get(MARKS_NAME), str) and marks.startswith("["):
        return [_exported_sheet(root, shot) for shot in load_marks(marks)]
    own, below = _gather(_with_segments_apart(root), (), _names_in(root))
    shared = [column for column in own.columns if _is_time(column)]
    for sheet in below:
        if not any(map(_is_time, sheet.columns)):
            sheet.columns = shared + sheet.columns
    if below and len(shared) == len(own.columns):
        below[0].notes += own.notes
        return below
    return [own, *below]


def _exported_sheet(root: Group, shot: dict[str, Any]) -> Sheet:
    """An export lists its arrays in order, with the names and units that they stand for."""
    arrays = {array.name: array for array in root.arrays}
    arrays |= {f"{group.name}/{each.name}": each for group in root.groups for each in group.arrays}
    columns = [
        replace(column_in(arrays[stored]), name=name, unit=unit)
        for stored, name, unit in shot["arrays"]
    ]
    return Sheet(shot["name"], columns, marks=shot)


def _with_segments_apart(root: Group) -> Group:
    """Give a group to each segment that is an array of its own, or a line of a matrix."""
    segments: dict[int, list[Group]] = defaultdict(list)
    for group in list(root.walk()):
        for array in list(group.arrays):
            name, parts = array.name, {}
            stated = (root.facts | group.facts | array.facts).items()
            counts = [fact for key, fact in stated if _SEGMENT_COUNT.fullmatch(plain_key(key))]
            if match := _SEGMENT.fullmatch(name):
                name, parts = match[1], {int(match[2]): array}
            elif (
                array.shape[1:]
                and 1 < min(array.shape) <= limits.SHOTS
                and min(array.shape) in counts
            ):
                parts = {n + 1: _line(array, n) for n in range(min(array.shape))}
            for number, part in parts.items():
                segments[number].append(Group(name, [replace(part, name="data")], group.facts))
            group.arrays = [each for each in group.arrays if not (parts and each is array)]
    root.groups += [Group(f"segment {n}", groups=segments[n]) for n in sorted(segments)]
    return root


def _line(matrix: Array, index: int) -> Array:
    def read(where: tuple[int | slice, ...]) -> NDArray[Any]:
        is_tall = matrix.shape[0] >= matrix.shape[1]
        return matrix.read((*where, index) if is_tall else (index, *where))

    return replace(matrix, shape=(max(matrix.shape),), read=read)


def _has_arrays(group: Group) -> bool:
    return any(each.arrays for each in group.walk())


def _names_in(root: Group) -> set[str]:
    """Every name by which a setting may mean some arrays and not the others."""
    labels: list[str] = []
    widths = {min(each.shape) for group in root.walk() for each in group.arrays if each.shape[1:]}
    for group in root.walk():
        labels += [array.name for array in group.arrays] + [group.name] * _has_arrays(group)
        for facts in (group.facts, *(array.facts for array in group.arrays)):
            for key, fact in facts.items():
                listing = _listed(fact) if _NAME_LISTS.fullmatch(_last(key)) else []
                is_own = group.arrays and "/" not in key and len(listing) == 1
                labels += map(str, listing if is_own or len(listing) in widths - {1} else [])
    names = {plain_key(name) for label in labels for name in (label, split_label(label)[0])}
    return names - {""}


def _last(key: str) -> str:
    return plain_key(key.rpartition("/")[2])


def _listed(fact: Fact) -> list[str] | list[float]:
    if isinstance(fact, str):
        return re.split(r"\s*[,;\t]\s*", fact)
    return fact if isinstance(fact, list) else [fact]


def _singular(key: str) -> str:
    """`scales` lists a scale for each channel, but `fs` is no plural."""
    return re.sub(r"(?i)(scale|factor|slope|gain|offset|rate|unit)s$", r"\1", key)


def _flattened(group: Group) -> Facts:
    facts = dict(group.facts)
    for each in group.groups:
        if not _has_arrays(each):
            facts |= {f"{each.name}/{key}": fact for key, fact in _flattened(each).items()}
    return facts


def _said(facts: Facts, names: set[str]) -> _Said:
    said = _Said({}, defaultdict(dict))
    named: dict[str, list[str]] = {}
    for path, fact in facts.items():
        if _NAME_LISTS.fullmatch(_last(path)) and not isinstance(fact, float):
            labels = [plain_key(split_label(str(label))[0]) for label in _listed(fact)]
            if names.isdisjoint(named.get(folder := path.rpartition("/")[0], ())):
                named[folder] = labels
    for path, fact in facts.items():
        folder, _, key = path.rpartition("/")
        rows = named.get(folder, [])
        is_of_another = folder and len(rows) == 1 and not any(map(_GENERIC.fullmatch, names))
        if _NAME_LISTS.fullmatch(plain_key(key)) and isinstance(fact, list):
            said.of_all.setdefault(key, fact)
        elif isinstance(fact, list) and len(fact) == len(rows) and not names.isdisjoint(rows):
            for place, name in enumerate(rows):
                said.by_name[name][_singular(key)] = fact[place]
        elif folder and len(rows) == 1 and rows[0] in names:
            said.by_name[rows[0]][key] = fact
        elif addressed := _addressed(path, names):
            said.by_name[addressed[0]][addressed[1]] = fact
        elif not is_of_another and all(
            SETTINGS_NAME.fullmatch(plain_key(part)) for part in folder.split("/")
        ):
            if said.of_all.setdefault(key, fact) != fact and is_scale_key(key):
                said.of_all[key] = UNREAD
        elif is_scale_key(key):  # perhaps of something else, so it is never applied
            said.of_all[f"{key} in {folder}"] = fact
    return said


def _addressed(path: str, names: set[str]) -> tuple[str, str] | None:
    """The name and the key in `P1/unit`, `units/P1`, `P1_unit` or `unit_P1`."""
    parts = path.split("/")
    for place, part in enumerate(parts if len(parts) > 1 else ()):
        # catman describes `Channel_1_Data` in `Channel_1_Header`.
        for name in (plain_key(part), plain_key(re.sub("_Header$", "_Data", part))):
            if name in names:
                return name, (parts[:place] + parts[place + 1 :])[-1]
    key = parts[-1]
    if is_setting_key(key) or plain_key(key) in ("scalefactor", "addoffset"):
        return None
    for gap in reversed(list(re.finditer(r"[ _.:-]", key[:200]))):
        before, after = key[: gap.start()], key[gap.end() :]
        for name, rest in ((before, after), (after, before)):
            if plain_key(name) in names:
                return plain_key(name), rest
    return None


def _is_time(column: Channel) -> bool:
    by_unit = column.unit == CLOCK or seconds_in(column.unit) is not None
    return by_unit or is_time_name(column.name) or column.name == "t"


def _gather(
    group: Group, outer: tuple[tuple[str, _Said], ...], names: set[str]
) -> tuple[Sheet, list[Sheet]]:
    """A group's own channels, and the shots below it."""
    around = ((group.name, _said(_flattened(group), names)), *outer)
    sheet = Sheet(group.name, [], properties=dict(group.facts))
    for array in _times_first(group.arrays):
        place = [each is array for each in group.arrays].index(True)
        among = (place, len(group.arrays)) if group.is_table else None
        sheet.columns += _columns(array, among, around, names, sheet.notes)
    stated = {key: fact for _, said in reversed(around) for key, fact in said.of_all.items()}
    stated |= {key: fact for array in group.arrays for key, fact in array.facts.items()}
    sheet.segment_samples = Settings().extended(stated.items()).segment_length()
    if group.others:
        sheet.notes.append(f"Left out, as they are no plain signals: {listed(group.others)}.")
    gathered = [_gather(each, around, names) for each in group.groups]
    below = [shot for _, shots in gathered for shot in shots]
    parts = [(each, own) for each, (own, _) in zip(group.groups, gathered, strict=True)]
    taken = [column.name for _, own in parts for column in own.columns]
    taken += [column.name for column in sheet.columns if not _is_time(column)]
    for each, part in parts:
        signals = [column for column in part.columns if not _is_time(column)]
        has_time = len(signals) < len(part.columns) and not each.is_table
        full = [column for column in signals if not is_preview_name(column.name)]
        if len(full) == 1 and _is_generic(full[0].name, each.name):
            name, unit = split_label(_name_of(each))
            sheet.columns += [column for column in part.columns if column is not full[0]]
            sheet.columns.append(replace(full[0], name=name, unit=full[0].unit or unit))
        elif signals and (
            has_time or is_preview_name(each.name) or any(taken.count(c.name) > 1 for c in signals)
        ):
            below.append(part)  # it has its own time, or its neighbours have the same channels
            continue
        else:
            sheet.columns += part.columns
        sheet.notes += part.notes
        sheet.segment_samples = sheet.segment_samples or part.segment_samples
    for shot in below:
        shot.name = f"{group.name}/{shot.name}".lstrip("/")
    return sheet, below


def _is_generic(name: str, group_name: str) -> bool:
    return bool(_GENERIC.fullmatch(name)) or plain_key(name) == plain_key(f"{group_name}data")


def _name_of(group: Group) -> str:
    stated = (group.facts.get(key) for key in ("name", "label"))
    return next((name for name in stated if name and isinstance(name, str)), group.name)


def _times_first(arrays: list[Array]) -> list[Array]:
    """Put each time before what it times: `time_P1` or `P1_time` before `P1`, `t` before all."""
    by_name = {array.name: array for array in arrays}
    own_times = {}
    for array in arrays:
        stem = re.sub(r"(?i)_time(?=_|$)|^time_|^t_|_t$", "", array.name)
        if stem != array.name and stem in by_name:
            own_times[stem] = array
    paired = [each for stem, time in own_times.items() for each in (time, by_name[stem])]
    rest = [array for array in arrays if all(array is not each for each in paired)]
    return sorted(rest, key=lambda each: not (is_time_name(each.name) or each.name == "t")) + paired


def _columns(
    array: Array,
    among: tuple[int, int] | None,
    around: tuple[tuple[str, _Said], ...],
    names: set[str],
    notes: list[str],
) -> list[Channel]:
    """One channel for a vector; for a matrix, one for each line along its longer side.

    `among` is a field's place in its table, and the number of fields.
    """
    count = min(array.shape) if len(array.shape) > 1 else 1
    limits.check_count(count, limits.COLUMNS, f"columns in {array.name}")
    limits.check_count(max(array.shape), limits.CHANNEL_SAMPLES, "samples in a channel")
    own = _said(array.facts, names)
    sayers = [own, *(said for _, said in around)]
    whole = own.of_all | _of(array.name, sayers)
    shared = [_of(name, sayers) | said.of_all for name, said in around]
    labels = [_label(array, whole)] if count == 1 else _labels(array, count, [whole, *shared])
    channels = []
    for index, label in enumerate(labels):
        name, unit = split_label(label)
        place = among if count == 1 and among else (index, count)
        levels = [_of(name, sayers), whole] if count > 1 else [_of(name, sayers) | whole]
        levels = [_picked(facts, *place) for facts in (*levels, *shared)]
        channel = replace(column_in(array, index), name=name, unit=unit)
        leads = place[1] > 1 and place[0] == 0
        owner = around[0][0] if _is_generic(array.name, around[0][0]) else ""
        channels.append(_described(channel, levels, leads, owner, notes))
    return channels


def _of(name: str, sayers: list[_Said]) -> Facts:
    key = plain_key(name)
    return {k: v for said in reversed(sayers) for k, v in said.by_name.get(key, {}).items()}


def _label(array: Array, facts: Facts) -> str:
    stated = Settings().extended(facts.items())
    return stated.text("name") or stated.name() or array.name


def _labels(array: Array, count: int, levels: list[Facts]) -> list[str]:
    if is_preview_name(array.name):
        return [f"{array.name} {index + 1}" for index in range(count)]
    for facts in levels:
        for key, fact in facts.items():
            labels = _listed(fact)
            names_all = len(labels) == count and isinstance(labels[0], str)
            if names_all and _NAME_LISTS.fullmatch(plain_key(key)):
                return list(map(str, labels))
    return [unnamed(index) for index in range(count)]


def _picked(facts: Facts, index: int, count: int) -> Facts:
    """From each list with an entry to a column, this column's, under a key marked as its own."""
    picked: Facts = {}
    for key, fact in facts.items():
        items = _listed(fact) if "unit" in key.lower() or isinstance(fact, list) else [fact]
        if len(items) == count > 1:
            picked[_OWN + _singular(key)] = items[index]
        elif len(items) > 1 and len(set(items)) == 1:
            picked[key] = items[0]
        else:
            picked[key] = fact
    return picked


def _described(
    channel: Channel, levels: list[Facts], leads: bool, owner: str, notes: list[str]
) -> Channel:
    """Give a column its unit, scale and rate. A time takes only those stated for it alone.

    `owner` names the group of an array that is merely called `data` or the like.
    """
    own = levels[0] | {k: v for facts in levels for k, v in facts.items() if k.startswith(_OWN)}
    own = levels[1] | own if is_time_name(owner) else own
    settings = Settings()
    for facts in (*reversed(levels), own):
        settings = settings.extended((k, v) for k, v in facts.items() if not isinstance(v, list))
    channel = replace(channel, unit=Settings().extended(own.items()).unit() or channel.unit)
    counts_rows = is_counter_name(channel.name) or leads
    if _is_time(channel) or is_time_name(owner) or (counts_rows and _rises(channel)):
        channel = replace(channel, unit=channel.unit or settings.time_unit())
        return settings.timed(with_stated_scale(channel, [own], notes), notes)
    unit = channel.unit or settings.unit()
    after_counts = settings.scaled_unit() if unit_factor(unit, "count") else ""
    named = replace(channel, name=owner or channel.name, unit=after_counts or unit)
    scaled = with_stated_scale(named, [own, *levels[1:]], notes)
    unit = unit if scaled is named else scaled.unit
    return settings.timed(replace(scaled, name=channel.name, unit=unit), notes)


def _rises(column: Channel) -> bool:
    steps = np.diff(column.values(0, 1000))
    return bool(np.mean(steps >= 0) > 0.9 and np.mean(steps > 0) > 0.4)


def column_in(array: Array, index: int = 0) -> Channel:
    vector = _line(array, index) if array.shape[1:] else array
    return Channel(array.name, "", max(array.shape), partial(_load, vector))


def _load(array: Array, start: int, stop: int) -> Floats:
    values = finite_floats(array.read((slice(start, stop),)))
    for key in _MISSING_KEYS:
        if isinstance(missing := array.facts.get(key), float):
            values[values == missing] = np.nan
    return values
