"""National Instruments TDMS files, through npTDMS. Each group is a shot."""

import logging
import re
import struct
import weakref
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager
from nptdms.reader import TdmsReader

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats, Json
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.labels import (
    is_counter_name,
    is_time_name,
    seconds_in,
    split_label,
)
from rigdaq.recording.importers.settings import Settings, is_setting_key
from rigdaq.recording.importers.sheet import (
    CLOCK,
    CUT_OFF,
    Sheet,
    column_of,
    finite_floats,
    in_steps,
    library_warnings,
    listed,
    part_of,
    warning_notes,
)
from rigdaq.recording.importers.stored_scale import is_scale_key, with_stated_scale
from rigdaq.recording.importers.table import column_of_texts
from rigdaq.recording.marks import MARKS_NAME, load_marks
from rigdaq.recording.model import Channel

_READ_AT_ONCE_BYTES = 200_000_000
_LEAD_IN_BYTES = 28
_BIG_ENDIAN = 0x40
_MOST_SCALES = 100
_TIMING = ("wf_increment", "wf_start_time", "wf_start_offset")
_SCALING = re.compile(r"NI_Scale\[|NI_Scaling_Status|NI_UnitDescription|unit_string")
_OF_A_CUT = re.compile(r"Last segment|not a multiple of the chunk")  # which get our own note
# A block's time stamp comes from the computer's clock, and may be out by this much.
_STAMP_JITTER_S = 0.02
_PAUSE_BETWEEN_SHOTS_S = 1.0

# By an object's path: each later value of a property, after so many of its samples.
_Changes = dict[str, list[tuple[int, str, Any]]]


class _PropertyHistory(TdmsReader):  # type: ignore[misc]
    """Any segment may restate a property, and npTDMS keeps only the last value.

    It has no public way to see the others, so this listens where it stores them.
    """

    def __init__(self, stream: BinaryIO) -> None:
        super().__init__(stream)
        self.changes: _Changes = defaultdict(list)
        self._latest: dict[tuple[str, str], Any] = {}
        self._samples_before: dict[str, int] = {}

    def _update_object_metadata(self, segment: Any, *more: Any) -> None:
        known = self.object_metadata
        self._samples_before = {
            each.path: known[each.path].num_values if each.path in known else 0
            for each in segment.ordered_objects
        }
        super()._update_object_metadata(segment, *more)

    def _samples_in(self, path: str) -> int:
        """Before this segment; for a group or the file, those of all its channels."""
        known = self.object_metadata
        within = [path] if path.count("'/'") else [each for each in known if each.startswith(path)]
        return sum(self._samples_before.get(each, known[each].num_values) for each in within)

    def _update_object_properties(self, properties: Any, *more: Any) -> None:
        for path, pairs in (properties or {}).items():
            for key, stored in pairs:
                value = stored.as_datetime64() if hasattr(stored, "as_datetime64") else stored
                if str(self._latest.get((path, key))) != str(value):
                    self._latest[path, key] = value
                    self.changes[path].append((self._samples_in(path), key, value))
        super()._update_object_properties(properties, *more)


@dataclass
class _Stretch:
    """Samples that follow on from one another, in pieces of one step each."""

    first: int
    start_s: float
    pieces: list[tuple[int, float]] = field(default_factory=list)

    @property
    def samples(self) -> int:
        return sum(count for count, _ in self.pieces)


def read_sheets(path: Path) -> list[Sheet]:
    size = path.stat().st_size
    limits.check_size(size, limits.ON_DEMAND_BYTES)
    log_manager.set_level(logging.WARNING)
    log_manager.console_handler.setLevel(logging.ERROR)
    with library_warnings("nptdms") as warned:
        file, changes = _open(path, size)
        samples = sum(len(each) for group in file.groups() for each in group.channels())
        _refuse_changes(path.name, samples, changes["/"])
        sheets = [sheet for group in file.groups() for sheet in _sheets(file, group, changes)]
    for message in warned:
        if message.startswith("Unsupported scale"):
            raise _unscaled(message)
    is_whole = _ends_with_a_segment(path, size)
    if not (is_whole or sheets):
        raise InputError("It is cut off before its first samples. Copy it again.")
    warned = [message for message in warned if is_whole or not _OF_A_CUT.search(message)]
    # Groups may have been written turn by turn, so any of them may lack its end.
    for sheet in sheets:
        sheet.complete = is_whole
        sheet.notes += [CUT_OFF] * (not is_whole) + warning_notes(warned)
    return sheets


def _unscaled(why: str) -> InputError:
    return InputError(
        f"Its samples are stored unscaled, and their scale cannot be applied ({why}). "
        "In LabVIEW or DIAdem, save the scaled values."
    )


def _open(path: Path, size: int) -> tuple[Any, _Changes]:
    """npTDMS gets a stream, as with a path it would trust a stale index file beside it."""
    stream = path.open("rb")
    try:
        history = _PropertyHistory(stream)
        history.read_metadata()
        samples = sum(each.num_values for each in history.object_metadata.values())
        if samples > 8 * size:  # a digital line takes one bit
            raise ValueError("it states more samples than it holds")
        for each in history.object_metadata.values():
            if not 0 <= int(each.properties.get("NI_Number_Of_Scales", 0)) < _MOST_SCALES:
                raise ValueError("it states too many scales")
        stream.seek(0)
        file = TdmsFile.read(stream) if size <= _READ_AT_ONCE_BYTES else TdmsFile.open(stream)
    except Exception as error:  # npTDMS raises the bare class for some kinds of damage
        stream.close()
        raise ValueError(error) from error
    if size <= _READ_AT_ONCE_BYTES:
        stream.close()
    weakref.finalize(file, stream.close)
    return file, history.changes


def _ends_with_a_segment(path: Path, size: int) -> bool:
    """Follow the segments' stated lengths; npTDMS passes over a cut in a segment's header."""
    offset = 0
    with path.open("rb") as stream:
        while offset + _LEAD_IN_BYTES <= size:
            stream.seek(offset)
            lead_in = stream.read(_LEAD_IN_BYTES)
            order = ">" if lead_in[4] & _BIG_ENDIAN else "<"
            offset += _LEAD_IN_BYTES + struct.unpack_from(f"{order}Q", lead_in, 12)[0]
    return offset == size


def _sheets(file: Any, group: Any, changes: _Changes) -> list[Sheet]:
    """One sheet, or more where the waveforms start anew."""
    properties = _plain({**file.properties, **group.properties})
    marks = load_marks(properties.pop(MARKS_NAME, "{}"))
    notes: list[str] = []
    others, stretches = [], []
    sources = group.channels()
    _refuse_changes(group.name, sum(map(len, sources)), changes[group.path])
    stamps = [
        _stamp(value)
        for each in sources
        for _, key, value in changes[each.path]
        if key == "wf_start_time"
    ]
    began = min((stamp for stamp in stamps if stamp is not None), default=None)
    for source in sources:
        column = _column(file, group, source, bool(marks), notes)
        if column is None:
            others.append(source.name)
            continue
        _refuse_changes(source.name, column.samples, changes[source.path], _TIMING)
        stretches.append(_stretches(column, changes[source.path], began, notes))
        properties.setdefault("channels", {})[source.name] = _plain(source.properties)
    if others:
        notes.append(f"Left out, as they hold no samples in time: {listed(others)}.")
    lengths = {source.properties.get("wf_samples") for source in sources} - {None}
    length = lengths.pop() if len(lengths) == 1 else None
    return [
        Sheet(
            group.name,
            [each[number] for each in stretches if number < len(each)],
            list(notes),
            properties=properties,
            marks=marks,
            segment_samples=length if isinstance(length, int) else None,
        )
        for number in range(max(map(len, stretches), default=1))
    ]


def _column(file: Any, group: Any, source: Any, exported: bool, notes: list[str]) -> Channel | None:
    own, kind = _plain(source.properties), source.dtype.kind
    if not len(source) or kind not in "biufMO" or str(own.get("wf_xunit_string")).lower() == "hz":
        return None
    is_raw = own.get("NI_Scaling_Status") == "unscaled" and own.get("NI_Number_Of_Scales") == 0
    if is_raw and any(key.startswith("NI_Scale[") for key in own):
        raise _unscaled(f"{source.name} has scales, but states that it has none")
    if kind == "M":
        stamps = source[:]
        return column_of(source.name, CLOCK, (stamps - stamps[0]) / np.timedelta64(1, "s"))
    # LabVIEW stores a step of 1 for an array that was given no timing.
    if own.get("wf_increment") == 1 and not own.get("wf_xunit_string"):
        del own["wf_increment"]
    elif "wf_increment" in own and not own.get("wf_xunit_string"):
        own["wf_xunit_string"] = "s"
    levels = [own, *(_about(source.name, group, each.properties) for each in (group, file))]
    settings = Settings()
    for facts in reversed(levels):
        settings = settings.extended(facts.items())
    name, unit = (source.name, "") if exported else split_label(source.name)
    unit = str(own.get("unit_string") or own.get("NI_UnitDescription") or unit)
    is_axis = is_time_name(name) or name == "t" or is_counter_name(name) or seconds_in(unit)
    if is_axis:
        levels = levels[:1]
        unit = unit or Settings().extended(own.items()).unit() or settings.time_unit()

    def load(start: int, stop: int) -> Floats:
        # Reading through `file` keeps it open for as long as the channel lives.
        return finite_floats(file[source.group_name][source.name].read_data(start, stop - start))

    unit = unit or ("" if is_axis else settings.unit())
    column = (
        column_of_texts(name, unit, source[:], notes)
        if kind == "O"
        else Channel(name, unit, len(source), load)
    )
    if column is None:
        return None
    return settings.timed(column if exported else with_stated_scale(column, levels, notes), notes)


def _about(name: str, group: Any, properties: dict[str, Any]) -> Json:
    """A group's or the file's properties, with `P1_scale` as `scale` for `P1` and for no other."""
    facts, own = {}, {}
    for key, value in _plain(properties).items():
        whose = re.match(r"(.+?)[ _.:/-](.+)", key)
        if not (whose and whose[1] in group):
            facts[key] = value
        elif whose[1] == name:
            own[whose[2]] = value
    return facts | own


def _refuse_changes(
    name: str, samples: int, changes: list[tuple[int, str, Any]], followed: Sequence[str] = ()
) -> None:
    """A unit, scale or rate that changes part of the way would be taken for all the samples."""
    stated_at: dict[str, int] = {}
    for at, key, value in changes:
        first_at = stated_at.setdefault(key, at) if str(value) else at
        matters = _SCALING.match(key) or is_scale_key(key) or is_setting_key(key)
        if first_at < at < samples and matters and key not in followed:
            raise InputError(
                f"The {key} of {name!r} changes to {value} after {at} samples. "
                "Save each part in a group of its own, with its own properties."
            )


def _stamp(value: Any) -> Any:
    """When a waveform began; LabVIEW stores its year zero, 1904, where it does not know."""
    return value if isinstance(value, np.datetime64) and value > np.datetime64("1980") else None


def _stretches(
    column: Channel, changes: list[tuple[int, str, Any]], began: Any, notes: list[str]
) -> list[Channel]:
    """Follow the step and the start from segment to segment. A new start begins a new shot."""
    states = _timing_states(changes, column.samples)
    last_step = states[-1][1].get("wf_increment")
    if column.rate_hz is None or not last_step or len(states) == 1:
        delay_s = _delay_s(states[0][1], began)
        return [replace(column, start_s=column.start_s + delay_s)]
    unit_s = 1 / (column.rate_hz * last_step)
    stretches: list[_Stretch] = []
    stated_s, expected_s = None, 0.0
    for (first, state), (stop, _) in pairwise([*states, (column.samples, {})]):
        step_s = state["wf_increment"] * unit_s
        if not step_s > 0:
            raise ValueError(f"{column.name} has the step {step_s}")
        start_s = state.get("wf_start_offset", 0.0) * unit_s + _delay_s(state, began)
        gap_s, stated_s = 0.0 if start_s == stated_s else start_s - expected_s, start_s
        jitter_s = max(2 * step_s, min(_STAMP_JITTER_S, (stop - first) * step_s / 2))
        if not stretches or not -jitter_s <= gap_s <= max(jitter_s, _PAUSE_BETWEEN_SHOTS_S):
            stretches.append(_Stretch(first, start_s))
            expected_s = start_s
        elif gap_s > jitter_s:  # samples were lost, so the last one before has a longer step
            count, before_s = stretches[-1].pieces.pop()
            stretches[-1].pieces += [(count - 1, before_s), (1, before_s + gap_s)]
            expected_s = start_s
        stretches[-1].pieces.append((stop - first, step_s))
        expected_s += (stop - first) * step_s
    limits.check_count(len(stretches), limits.SHOTS, "waveforms in a channel")
    parts = (part_of(column, each.first, each.first + each.samples) for each in stretches)
    return [
        in_steps(replace(part, start_s=each.start_s), each.pieces, notes)
        for part, each in zip(parts, stretches, strict=True)
    ]


def _timing_states(changes: list[tuple[int, str, Any]], samples: int) -> list[tuple[int, Json]]:
    """The timing in force from each sample at which it changes.

    A value that comes for the first time, or after the last sample, is meant for those before it.
    """
    states: list[tuple[int, Json]] = [(0, {})]
    for at, key, value in changes:
        if key not in _TIMING:
            continue
        if key not in states[-1][1]:
            for _, state in states:
                state[key] = value
        elif states[-1][0] < at < samples:
            states.append((at, states[-1][1] | {key: value}))
        else:
            states[-1][1][key] = value
    return states


def _delay_s(state: Json, began: Any) -> float:
    stamp = _stamp(state.get("wf_start_time"))
    return 0.0 if stamp is None else float((stamp - began) / np.timedelta64(1, "s"))


def _plain(properties: dict[str, Any]) -> Json:
    return {
        key: value if isinstance(value, str | int | float) else str(value)
        for key, value in properties.items()
    }
