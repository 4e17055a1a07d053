"""imc FAMOS .raw and .dat files (format 2). Each group of channels is a shot.

The file is a run of keys, each `|XY,version,length,fields;`. A data field (key CG) has one or two
components (CC). CD gives the step in time, NT the trigger time, CP the number format, Cb the place
of the bytes in a data key (CS), CR the scaling and unit, and CN a channel's name.
"""

import codecs
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.labels import is_unit, seconds_in
from rigdaq.recording.importers.sheet import CUT_OFF, Sheet, column_of, finite_floats, unnamed
from rigdaq.recording.importers.time_axis import with_times
from rigdaq.recording.model import Channel

_KEY = re.compile(rb"\s*\|([A-Za-z]{2}),\s*(\d{1,3})\s*,\s*(\d{1,15})\s*,")
_FIELD = re.compile(rb"([^,]{0,64})(?:,|\Z)")
_END = re.compile(rb"[\s\x00]*\Z")
_START_FROM_AXIS = 2  # else the start is the buffer's
# Format 11 is a word of digital lines, and 13 a whole number of six bytes.
_NUMBER_FORMATS = {
    1: "u1", 2: "i1", 3: "<u2", 4: "<i2", 5: "<u4", 6: "<i4", 7: "<f4", 8: "<f8", 11: "<u2",
    12: "<u8", 13: "V6", 14: "<i8",
}  # fmt: skip
_RECODED = "The file had been saved as UTF-8 text, which was undone. Check it against the original."
_EVEN, _XY = (1,), (2, 3)  # field types; the others are complex


@dataclass
class Key:
    """One key, whose fields are taken in turn."""

    name: str
    version: int
    body: memoryview
    offset: int  # in the file
    cut_off: bool
    encoding: str
    position: int = 0
    recoded: bool = False  # a text editor had turned its bytes into UTF-8

    def number(self) -> float:
        field = _FIELD.match(self.body, self.position)
        try:
            value = float(bytes(field[1])) if field else math.nan
        except ValueError:
            value = math.nan
        if field is None or not math.isfinite(value):
            raise self.damaged("a number is missing")
        self.position = field.end()
        return value

    def count(self) -> int:
        value = self.number()
        if value < 0 or value % 1 or value > 1e15:
            raise self.damaged(f"{value:g} is no count")
        return int(value)

    def counts(self, how_many: int) -> list[int]:
        return [self.count() for _ in range(how_many)]

    def text(self) -> str:
        """A length, then so many characters, which may stand in quotes and hold commas."""
        length = self.count()
        raw = bytes(self.body[self.position : self.position + length + 2])
        if len(raw) < length:
            raise self.damaged("a text runs past its end")
        quoted = len(raw) == length + 2 and raw[:1] == raw[-1:] == b'"'
        self.position += length + 1 + 2 * quoted
        return (raw[1:-1] if quoted else raw[:length]).decode(self.encoding, errors="replace")

    def rest(self) -> memoryview:
        return self.body[self.position :]

    def damaged(self, fault: str) -> InputError:
        return InputError(
            f"Its key {self.name} at byte {self.offset} is damaged: {fault}. Copy it again."
        )


def read_keys(content: bytes) -> Iterator[Key]:
    """The keys in order. If the file is cut off, the last one says so."""
    offset, encoding, view = 0, "cp1252", memoryview(content)
    while not _END.match(content, offset):
        match = _KEY.match(content, offset)
        if match is None:
            key = Key("??", 0, view[:0], offset, len(content) - offset < 30, encoding)
            if not key.cut_off:
                raise key.damaged("it does not start like a key")
            yield key
            return
        end = match.end() + int(match[3])
        body = view[match.end() : end]
        key = Key(match[1].decode(), int(match[2]), body, offset, end > len(content), encoding)
        if end < len(content) and content[end] != ord(";"):
            end = _undo_utf8(key, content, match.end())
        if key.name == "NL" and not key.cut_off:
            encoding = _code_page(key.count())
        yield key
        offset = min(end + 1, len(content))


def _undo_utf8(key: Key, content: bytes, start: int) -> int:
    """Restore a key that is too long in bytes but right in characters; return where it ends."""
    length = len(key.body)
    text = content[start : start + 3 * length + 1].decode("utf-8", errors="replace")
    try:
        restored = text[:length].encode(key.encoding)
    except UnicodeError:
        restored = b""
    if len(restored) != length or text[length : length + 1] != ";":
        raise key.damaged("its length is wrong")
    key.body, key.recoded = memoryview(restored), True
    return start + len(text[:length].encode())


def _code_page(number: int) -> str:
    try:
        return codecs.lookup(f"cp{number}").name
    except LookupError:
        return "cp1252"


@dataclass(frozen=True)
class _Axis:
    step: float = 0.0
    unit: str = ""
    start: float | None = None


@dataclass
class Component:
    axis: _Axis
    trigger_s: float
    index: int
    digital: bool
    packing: list[int] = field(default_factory=list)  # the fields of CP
    factor: float = 1.0
    zero: float = 0.0
    unit: str = ""


@dataclass
class Field:
    kind: int
    components: list[Component] = field(default_factory=list)
    names: list[tuple[int, int, str]] = field(default_factory=list)  # group, bit and name


@dataclass(frozen=True)
class _Buffer:
    data_key: int
    offset: int
    size: int
    first: int  # where a ring buffer starts
    filled: int
    start: float
    delay_s: float  # of the trigger, after NT


@dataclass
class Contents:
    fields: list[Field] = field(default_factory=list)
    buffers: dict[int, _Buffer] = field(default_factory=dict)
    data: dict[int, memoryview] = field(default_factory=dict)
    groups: dict[int, str] = field(default_factory=dict)
    axis: _Axis = _Axis()
    trigger_s: float = 0.0
    complete: bool = True
    recoded: bool = False


def read_contents(content: bytes) -> Contents:
    contents = Contents()
    for key in read_keys(content):
        contents.complete &= not key.cut_off
        contents.recoded |= key.recoded
        if not key.cut_off or (key.name == "CS" and b"," in bytes(key.body[:64])):
            _take(key, contents)
    return contents


def _take(key: Key, contents: Contents) -> None:
    if key.name == "CF" and (key.version, key.count()) != (2, 1):
        raise InputError("Only FAMOS format 2 in Intel byte order is read. Save it again in FAMOS.")
    if key.name in ("CV", "Cv", "CZ"):
        raise InputError("It holds events or segments. In FAMOS, save each as its own channel.")
    if key.name == "CK":
        contents.complete &= key.counts(2)[1] == 1  # set when the writer closes the file
    elif key.name == "CB":
        index = key.count()
        contents.groups[index] = key.text()
    elif key.name == "CS":
        index = key.count()
        contents.data[index] = key.rest()
    elif key.name == "Cb":
        _take_buffers(key, contents)
    elif key.name == "CG":
        contents.fields.append(Field(key.counts(2)[1]))
    elif key.name in ("CD", "NT", "CC", "CP", "CR", "CN"):
        if not contents.fields:
            raise key.damaged("it stands before any data field")
        _take_into_field(key, contents, contents.fields[-1])


def _take_into_field(key: Key, contents: Contents, data_field: Field) -> None:
    if key.name == "CD":
        contents.axis = _read_axis(key)
    elif key.name == "NT":
        contents.trigger_s = _read_trigger_s(key)
    elif key.name == "CC":
        index, kind = key.counts(2)
        data_field.components.append(Component(contents.axis, contents.trigger_s, index, kind == 2))
    elif key.name == "CN":
        group, _, bit = key.counts(3)
        data_field.names.append((group, bit, key.text()))
    elif not data_field.components:
        raise key.damaged("it stands before any component")
    for component in data_field.components[-1:]:
        if key.name == "CP":
            component.packing = key.counts(8)
        elif key.name == "CR":
            scaled, factor, zero, _ = (key.number() for _ in range(4))
            component.factor, component.zero = (factor, zero) if scaled else (1.0, 0.0)
            component.unit = key.text()
        elif key.name in ("CD", "NT") and not component.packing:
            component.axis, component.trigger_s = contents.axis, contents.trigger_s


def _read_axis(key: Key) -> _Axis:
    step, _, unit, reduced = key.number(), key.count(), key.text(), key.count()
    if reduced:
        raise InputError("Its data are reduced to transitions. In FAMOS, save them resampled.")
    if key.version < 2:
        return _Axis(step, unit)
    _, start, source = key.counts(2), key.number(), key.count()
    return _Axis(step, unit, start if source == _START_FROM_AXIS else None)


def _read_trigger_s(key: Key) -> float:
    day, month, year, hour, minute = key.counts(5)
    try:
        days = (date(year, month, day) - date(1980, 1, 1)).days
    except (ValueError, OverflowError):
        days = 0
    return days * 86_400 + hour * 3600 + minute * 60 + key.number()


def _take_buffers(key: Key, contents: Contents) -> None:
    count, user_bytes = key.counts(2)
    for _ in range(count):
        reference, data_key, offset, size, first, filled, _ = key.counts(7)
        start, delay_s = key.number(), key.number()
        contents.buffers[reference] = _Buffer(data_key, offset, size, first, filled, start, delay_s)
        key.position += user_bytes
        key.position += bytes(key.rest()[:1]) == b","


class _Found(NamedTuple):
    group: int
    channel: Channel
    trigger_s: float
    notes: list[str]


def read_sheets(path: Path) -> list[Sheet]:
    limits.check_size(path.stat().st_size, limits.IN_MEMORY_BYTES)
    contents = read_contents(path.read_bytes())
    limits.check_count(
        sum(len(each.names) or 1 for each in contents.fields), limits.COLUMNS, "channels"
    )
    found = [
        each
        for number, data_field in enumerate(contents.fields)
        for each in _channels(data_field, number, contents)
    ]
    sheets = []
    for group in dict.fromkeys(each.group for each in found):
        members = [each for each in found if each.group == group]
        first_s = min(each.trigger_s for each in members)
        sheet = Sheet(contents.groups.get(group, ""), [], complete=contents.complete)
        for _, channel, trigger_s, notes in members:
            sheet.columns += [_delayed(channel, trigger_s - first_s)] if channel.samples else []
            sheet.notes += [note for note in notes if note not in sheet.notes]
        sheet.notes += [] if contents.complete else [CUT_OFF]
        sheet.notes += [_RECODED] if contents.recoded else []
        sheets.append(sheet)
    if not contents.complete and not any(sheet.columns for sheet in sheets):
        raise InputError("It is cut off or damaged before its first samples. Copy it again.")
    return sheets


def _channels(data_field: Field, number: int, contents: Contents) -> Iterator[_Found]:
    components = {each.index: each for each in data_field.components if each.packing}
    signal = components.get(1)
    lacks_times = data_field.kind in _XY and 2 not in components
    if signal is None or lacks_times or signal.packing[0] not in contents.buffers:
        contents.complete = False
        return
    buffer = contents.buffers[signal.packing[0]]
    raw = _samples(signal, contents)
    axis_unit = components[2].unit if 2 in components else signal.axis.unit
    unit_s = seconds_in(axis_unit) or (None if is_unit(axis_unit) else 1.0)
    for group, bit, name in data_field.names or [(0, 0, unnamed(number))]:
        channel, notes = column_of(name, signal.unit, _values(raw, signal, bit)), list[str]()
        if data_field.kind not in _EVEN + _XY or unit_s is None:
            notes.append(f"{name} was left out, as it is no signal in time.")
            channel = replace(channel, samples=0)
        elif data_field.kind in _XY:
            times = _values(_samples(components[2], contents), components[2])
            channel = with_times(channel, times, unit_s, notes)
        elif 1e-15 < (step_s := signal.axis.step * unit_s) < 1e9:
            start = buffer.start if signal.axis.start is None else signal.axis.start
            channel = replace(channel, rate_hz=float(f"{1 / step_s:.12g}"), start_s=start * unit_s)
        if channel.samples and seconds_in(axis_unit) is None:
            notes.append(f"The time unit {axis_unit!r} was taken for seconds.")
        yield _Found(group, channel, signal.trigger_s + buffer.delay_s, notes)


def _samples(component: Component, contents: Contents) -> NDArray[Any]:
    reference, size, number_format, _, _, offset, in_a_row, gap = component.packing
    if number_format not in _NUMBER_FORMATS:
        raise InputError(f"Its number format {number_format} is not read. Save it as floats.")
    dtype = np.dtype(_NUMBER_FORMATS[number_format])
    buffer = contents.buffers.get(reference)
    if buffer is None or dtype.itemsize != size or max(buffer.first, buffer.filled) > buffer.size:
        raise InputError("Its keys CP and Cb disagree on its samples. Copy or export it again.")
    stored = contents.data.get(buffer.data_key, b"")[buffer.offset : buffer.offset + buffer.size]
    raw = np.frombuffer(stored, np.uint8)
    if len(raw) < buffer.size:
        contents.complete = False
        raw = raw[buffer.first :]
    elif buffer.first:
        raw = np.roll(raw, -buffer.first)
    raw = raw[: buffer.filled][offset:]
    if gap:  # other channels' samples lie between ours
        run = size * max(in_a_row, 1)
        whole = len(raw) // (run + gap) * (run + gap)
        runs = raw[:whole].reshape(-1, run + gap)[:, :run] if whole else raw[:0]
        raw = np.concatenate([runs.ravel(), raw[whole:][:run]])
    limits.check_count(len(raw) // size, limits.CHANNEL_SAMPLES, "samples in a channel")
    raw = raw[: len(raw) // size * size]
    if dtype.kind == "V":
        return np.pad(raw.reshape(-1, size), ((0, 0), (0, 2))).view("<u8").ravel()
    return raw.view(dtype)


def _values(raw: NDArray[Any], component: Component, bit: int = 0) -> Floats:
    if component.digital and raw.dtype.kind == "u" and 1 <= bit <= 16:
        return finite_floats(raw.astype(np.uint64) >> (bit - 1) & 1)
    return finite_floats(finite_floats(raw) * component.factor + component.zero)


def _delayed(channel: Channel, delay_s: float) -> Channel:
    """Put a channel that was triggered later on the time axis of the first."""
    uneven_s = None if channel.uneven_times_s is None else channel.uneven_times_s + delay_s
    return replace(channel, start_s=channel.start_s + delay_s, uneven_times_s=uneven_s)
