"""Dewesoft .dxd and .d7d files, through dwdatareader. Each spell of storing is a shot."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from rigdaq.recording.importers import limits
from rigdaq.recording.importers.apart import Found, Signal, read_apart, sheet_of
from rigdaq.recording.importers.sheet import Sheet, finite_floats

_NUMBER_TYPES = range(9)  # the others are complex numbers, texts and bytes
_PAUSE_STEPS = 100  # between triggers nothing is stored


def read_sheets(path: Path) -> list[Sheet]:
    found = read_apart(__name__, "dwdatareader", "dewesoft", path)
    timed = [(each, each.times_s) for each in found.signals if each.times_s is not None]
    fastest_s = max((times_s for _, times_s in timed), key=len, default=np.zeros(0))
    steps_s = np.diff(fastest_s)
    usual_s = np.median(steps_s) if len(steps_s) else 0.0
    starts_s = fastest_s[1:][steps_s > _PAUSE_STEPS * usual_s]
    limits.check_count(len(starts_s), limits.SHOTS, "shots")
    sheets = []
    for span_s in pairwise([-np.inf, *starts_s, np.inf]):
        parts = [
            (each, times_s, slice(*np.searchsorted(times_s, span_s))) for each, times_s in timed
        ]
        signals = [Signal(each.name, each.unit, each.values[at], t[at]) for each, t, at in parts]
        sheets.append(sheet_of(signals, found))
    return sheets


def read_signals(path: Path) -> Found:
    from dwdatareader import DWFile

    found = Found()
    with DWFile(str(path)) as file:
        limits.check_count(len(file), limits.COLUMNS, "channels")
        for channel in file.values():
            if channel.array_size != 1 or channel.data_type not in _NUMBER_TYPES:
                found.others.append(channel.name)
                continue
            limits.check_count(channel.number_of_samples, limits.CHANNEL_SAMPLES, "samples")
            times_s, values = channel.scaled()
            found.signals.append(Signal(channel.name, channel.unit, finite_floats(values), times_s))
    return found
