"""Elsys transient recorders' .tpc5, which is HDF5. Each block of a measurement is a shot.

A block's `raw` words hold a sample in the bits of `analogMask`, and markers in the others. Two
linear steps lead to volts and then to the channel's unit. Its other arrays are previews.
"""

from dataclasses import replace

import numpy as np

from rigdaq.core.measured import Floats
from rigdaq.recording.importers.arrays import Facts, Group, column_in
from rigdaq.recording.importers.sheet import Sheet
from rigdaq.recording.importers.stored_scale import linear
from rigdaq.recording.model import Channel


def elsys_sheets(root: Group) -> list[Sheet]:
    """None at all where the file is laid out otherwise."""
    sheets: dict[str, Sheet] = {}
    measurements = _members(root, "measurements")
    for measurement in measurements:
        for channel in _members(measurement, "channels"):
            for block in _members(channel, "blocks"):
                if "sampleRateHertz" not in block.facts:
                    return []
                name = f"block {block.name.lstrip('0')}"
                if len(measurements) > 1:
                    name = f"measurement {measurement.name.lstrip('0')} {name}"
                sheet = sheets.setdefault(name, Sheet(name, [], properties=dict(block.facts)))
                sheet.columns.append(_column(channel, block))
    _note_slow_blocks(list(sheets.values()))
    return list(sheets.values())


def _members(group: Group, name: str) -> list[Group]:
    return [member for each in group.groups if each.name == name for member in each.groups]


def _number(facts: Facts, key: str, default: float | None = None) -> float:
    return float(str(facts[key] if default is None else facts.get(key, default)))


def _column(channel: Group, block: Group) -> Channel:
    arrays, facts = {array.name: array for array in block.arrays}, channel.facts
    if "raw" in arrays:
        column = _masked(column_in(arrays["raw"]), int(_number(facts, "analogMask", 0xFFFF)))
        column = linear(
            column, _number(facts, "binToVoltFactor"), _number(facts, "binToVoltConstant")
        )
        column = linear(
            column,
            _number(facts, "voltToPhysicalFactor", 1),
            _number(facts, "voltToPhysicalConstant", 0),
        )
    else:  # a calculated channel is stored in its unit
        column = column_in(arrays["data"])
    rate_hz = _number(block.facts, "sampleRateHertz")
    if not rate_hz > 0:
        raise ValueError(f"a block has the rate {rate_hz}")
    before_s = _number(block.facts, "triggerSample", 0) / rate_hz
    return replace(
        column,
        name=str(facts.get("name", channel.name)),
        unit=str(facts.get("physicalUnit", "")),
        rate_hz=rate_hz,
        start_s=_number(block.facts, "triggerTimeSeconds", 0) - before_s,
    )


def _masked(words: Channel, mask: int) -> Channel:
    def load(start: int, stop: int) -> Floats:
        return (words.load(start, stop).astype(np.int64) & mask).astype(np.float64)

    return replace(words, load=load, limits=(0.0, float(mask)))


def _note_slow_blocks(sheets: list[Sheet]) -> None:
    """In dual mode the first block runs slowly through the whole test."""
    if len(sheets) > 1:
        slow, fast = sheets[0].columns[0], sheets[1].columns[0]
        if (slow.rate_hz or 0) < (fast.rate_hz or 0) and fast.start_s < slow.times_s(-1)[0]:
            sheets[0].notes.append(
                "This block runs slowly through the triggered ones, and shows their events again."
            )
