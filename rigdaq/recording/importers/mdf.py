"""ASAM MDF, versions 2 to 4, through asammdf. The file is one shot, unless channels repeat."""

import logging
import mmap
import struct
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.apart import Found, Signal, read_apart, sheet_of
from rigdaq.recording.importers.labels import seconds_in
from rigdaq.recording.importers.sheet import CUT_OFF, Sheet, finite_floats

_UNFINISHED = b"UnFinMF"
_ALONG_TIME = 1  # a master channel may also be an angle, a distance or an index
_RECORD_PARTS = ("samples_byte_nr", "invalidation_bytes_nr")
_LONGEST_RECORD_BYTES = 10_000_000  # asammdf takes the memory for one, however small the file
_FIRST_BLOCK, _BLOCK_HEAD = 64, struct.Struct("<4s4xQQ")  # its kind, length and number of links
_CHAINED = (b"##DG", b"##CG", b"##CN", b"##FH", b"##AT", b"##EV", b"##DL", b"##LD", b"##CH")


def read_sheets(path: Path) -> list[Sheet]:
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as view:
        is_finished = view[: len(_UNFINISHED)] != _UNFINISHED
        if is_finished and view[_FIRST_BLOCK : _FIRST_BLOCK + 4] == b"##HD":
            _check_links(view)
    found = read_apart(__name__, "asammdf", "mdf", path)
    groups: dict[int, list[Signal]] = defaultdict(list)
    for signal in found.signals:
        groups[signal.group].append(signal)
    shots: list[list[Signal]] = [[]]
    for signals in groups.values():
        if {each.name for each in signals} <= {each.name for each in shots[-1]}:
            shots.append([])
        shots[-1] += signals
    sheets = [sheet_of(signals, found) for signals in shots]
    for sheet in sheets:
        sheet.complete = is_finished and CUT_OFF not in sheet.notes
        sheet.notes += [] if is_finished else ["Its logger did not close it, so its end may lack."]
    return sheets


def _check_links(view: mmap.mmap) -> None:
    """asammdf would follow a circle of blocks for ever, and pass over a block that is lost."""
    seen, following, waiting = {_FIRST_BLOCK}, set(), [_FIRST_BLOCK]
    while waiting:
        address = waiting.pop()
        kind, length, count = _BLOCK_HEAD.unpack_from(view, address)
        if kind[:2] != b"##" or not _BLOCK_HEAD.size + 8 * count <= length <= len(view) - address:
            raise ValueError(f"the block at byte {address} is not whole")
        links = struct.unpack_from(f"<{count}Q", view, address + _BLOCK_HEAD.size)
        if kind in _CHAINED and links and links[0]:
            if links[0] in following or links[0] == address:
                raise ValueError("its blocks run in a circle")
            following.add(links[0])
        waiting += set(links) - seen - {0}
        seen.update(links)


def read_signals(path: Path) -> Found:
    from asammdf import MDF

    logging.getLogger("asammdf").setLevel(logging.WARNING)
    found = Found()
    with MDF(path, process_bus_logging=False) as file:
        limits.check_count(sum(len(g.channels) for g in file.groups), limits.COLUMNS, "channels")
        for number, group in enumerate(file.groups):
            stated = group.channel_group.cycles_nr
            limits.check_count(stated, limits.CHANNEL_SAMPLES, "samples in a channel")
            record_bytes = sum(getattr(group.channel_group, key, 0) for key in _RECORD_PARTS)
            if record_bytes > _LONGEST_RECORD_BYTES and group.channels:
                raise ValueError(f"it states records of {record_bytes} bytes")
            signals = list(_signals(file, number, found.others))
            if any(len(each.values) < stated for each in signals):
                found.notes.append(CUT_OFF)
            found.signals += signals
    return found


def _signals(file: Any, group: int, others: list[str]) -> Iterator[Signal]:
    channels, master = file.groups[group].channels, file.masters_db.get(group)
    unit_s, along_time = 1.0, True
    for channel in channels:
        _check_formula(channel)
    if master is not None:
        unit_s = seconds_in(file.get_channel_unit(group=group, index=master)) or 1.0
        along_time = getattr(channels[master], "sync_type", _ALONG_TIME) == _ALONG_TIME
    for index in (index for index in range(len(channels)) if index != master):
        signal = file.get(group=group, index=index, ignore_invalidation_bits=True)
        if not along_time or signal.samples.ndim != 1 or signal.samples.dtype.kind not in "biuf":
            others.append(signal.name)
            continue
        values = finite_floats(signal.samples)
        if signal.invalidation_bits is not None:
            values[np.asarray(signal.invalidation_bits, bool)] = np.nan
        times_s = None if master is None else finite_floats(signal.timestamps) * unit_s
        yield Signal(signal.name, signal.unit, values, times_s, group)


def _check_formula(channel: Any) -> None:
    """Where a formula fails, asammdf gives the raw counts under the channel's unit."""
    from numexpr import evaluate

    if formula := getattr(channel.conversion, "formula", ""):
        try:
            evaluate(
                formula.replace("X1", "X"), {"X": np.ones(2), "INF": np.inf, "NaN": np.nan}, {}
            )
        except Exception as error:
            raise InputError(
                f"The scale of {channel.name!r} is the formula {formula[:80]!r}, which cannot be "
                "applied. Save the scaled values."
            ) from error
