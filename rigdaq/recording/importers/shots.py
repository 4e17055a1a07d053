"""What makes one shot: segments are split or joined, a time is shared, and previews are dropped.

A logger's segment may be a shot, or only one block of a continuous record. The files look alike,
so the signal decides: a shot starts at rest.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rigdaq.core.measured import Floats
from rigdaq.core.units import pressure_unit
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.labels import is_preview_name, is_time_name, split_label
from rigdaq.recording.importers.sheet import Sheet, listed, part_of
from rigdaq.recording.importers.time_axis import with_times
from rigdaq.recording.importers.time_columns import Role, roles_of
from rigdaq.recording.model import Channel, from_memory

_FEWEST_SAMPLES = 50  # a shorter segment is no shot
_JUDGED_CHANNELS = 8
_AT_REST = 0.1  # of the signal's span; hum and drift stay within this
_SPAN_OVER_NOISE = 20  # noise alone spans about ten times its median step
_JUMP_OVER_STEPS = 20  # a jump is this many times the usual step near it
_PROBED_SAMPLES = 200
_FEWEST_LEVELS = 8  # a switch may match another by chance


def split_segments(sheet: Sheet) -> list[Sheet]:
    """One sheet to each shot among the segments whose length the file states."""
    length, rows = sheet.segment_samples or 0, max((c.samples for c in sheet.columns), default=0)
    if sheet.marks or not 1 < length < rows:
        return [sheet]
    roles = roles_of(sheet.columns, set())
    whole = [(c, role) for c, role in zip(sheet.columns, roles, strict=True) if c.samples == rows]
    times = [column for column, role in whole if role != Role.SIGNAL]
    borders = np.arange(length, rows, length)
    restarts = np.zeros(len(borders), bool)
    for time in times:
        values = time.values()
        restarts |= (values[borders] <= values[borders - length]) & (values[1] > values[0])
    cuts = borders[:0] if restarts.all() else borders[restarts]
    if length >= _FEWEST_SAMPLES and len(borders) < limits.SHOTS:
        signals = [column for column, role in whole if role == Role.SIGNAL]
        cuts = np.union1d(cuts, _new_shots(_clearest(signals), borders))
    parts = []
    for start, stop in pairwise([0, *cuts.tolist(), rows]):
        columns = [
            _running_on(part_of(column, start, stop), length)
            if column in times and restarts.all()
            else replace(part_of(column, start, stop), start_s=column.start_s)
            for column in sheet.columns
        ]
        part = replace(sheet, columns=columns, notes=list(sheet.notes))
        if stop - start > length:
            part.notes.append(
                f"Its {math.ceil((stop - start) / length)} segments of {length} samples were "
                "joined, as the signal runs on from one to the next."
            )
        elif stop - start < length:
            part.complete = False
            part.notes.append(f"The header states {length} samples, but it has {stop - start}.")
        parts.append(part)
    if len(parts) > 1:
        parts[0].notes.append(
            f"The file was split into {len(parts)} shots, as it states segments of {length} "
            "samples, and they start anew."
        )
    return parts


def _clearest(signals: list[Channel]) -> Floats | None:
    """The samples of the pressure, or failing that any signal, that stands out most from noise."""
    pressures = [column for column in signals if pressure_unit(column.unit)]
    best, best_ratio = None, float(_SPAN_OVER_NOISE)
    for column in (pressures or signals)[:_JUDGED_CHANNELS]:
        values = column.values()
        if (known := np.isfinite(values)).sum() < _FEWEST_SAMPLES:
            continue
        if not known.all():
            values = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
        ratio = float(np.ptp(values) / np.mean(np.abs(np.diff(values))))
        if ratio > best_ratio:
            best, best_ratio = values, ratio
    return best


def _new_shots(values: Floats | None, borders: NDArray[np.intp]) -> NDArray[np.intp]:
    if values is None:
        return borders[:0]
    segments, rest = np.split(values, borders), _AT_REST * np.ptp(values)
    heads = [segment[: max(3, len(segments[0]) // 20)] for segment in segments]
    levels = np.array([np.median(head) for head in heads])
    is_level = np.abs(levels[1:] - levels[0]) < rest / 2
    # Percentiles pass over the pick-up of a spark.
    is_quiet = np.array([np.ptp(np.percentile(head, (10, 90))) < rest for head in heads[1:]])
    jumps = np.array([_jumps(before, after, rest / 2) for before, after in pairwise(segments)])
    events = sum(np.ptp(segment) > rest for segment in segments)
    starts_anew = (is_quiet & is_level) | (jumps & (is_quiet | is_level))
    if starts_anew.all() and (jumps.any() or events > 1):
        return borders
    return np.compress(is_level & jumps, borders)


def _jumps(before: Floats, after: Floats, least: float) -> bool:
    """Medians of three on each side, so that one wild sample makes no jump."""
    near = np.median(np.abs(np.r_[np.diff(before[-20:]), np.diff(after[:20])]))
    jump = abs(np.median(after[:3]) - np.median(before[-3:]))
    return bool(jump > max(least, _JUMP_OVER_STEPS * near))


def _running_on(time: Channel, length: int) -> Channel:
    """A time column that starts anew in each segment, carried on instead."""
    if time.samples <= length:
        return time
    values = time.values()
    period = (values[length - 1] - values[0]) * length / (length - 1)
    return replace(time, load=from_memory(values + np.arange(len(values)) // length * period))


def with_shared_time(sheets: list[Sheet]) -> list[Sheet]:
    """Give the time that stands in a group of its own to the groups of its length that lack one."""
    if len(sheets) < 2 or any(sheet.marks for sheet in sheets):
        return sheets
    sheets = [_named_after_group(sheet) for sheet in sheets]
    timed = [[role != Role.SIGNAL for role in roles_of(each.columns, set())] for each in sheets]
    lenders = [sheet for sheet, each in zip(sheets, timed, strict=True) if each and all(each)]
    borrowers: dict[int, list[Sheet]] = {}
    for sheet in (
        sheet for sheet, each in zip(sheets, timed, strict=True) if each and not any(each)
    ):
        fitting = [each for each in lenders if each.columns[0].samples == sheet.columns[0].samples]
        if len(fitting) > 1:  # "Shot 2 time" for "Shot 2"
            named = [
                each for each in fitting if f"{sheet.name} " in f"{each.name} ".replace("_", " ")
            ]
            fitting = named or [each for each in fitting[:1] if _are_alike(fitting)]
        if len(fitting) == 1:
            borrowers.setdefault(id(fitting[0]), []).append(sheet)
    dropped = set()
    for lender in (each for each in lenders if id(each) in borrowers):
        first, *others = group = borrowers[id(lender)]
        names = [column.name for sheet in group for column in sheet.columns]
        if len(set(names)) == len(names):  # a group to each kind of sensor
            for sheet in others:
                first.columns += sheet.columns
                first.notes += sheet.notes
                dropped.add(id(sheet))
        for sheet in group:
            sheet.columns = lender.columns + sheet.columns
        dropped.add(id(lender))
    return [sheet for sheet in sheets if id(sheet) not in dropped]


def _named_after_group(sheet: Sheet) -> Sheet:
    """In a group called `Time`, a lone column is the time, whatever it is called."""
    name, unit = split_label(sheet.name)
    if len(sheet.columns) != 1 or not is_time_name(name) or is_time_name(sheet.columns[0].name):
        return sheet
    column = replace(sheet.columns[0], name=f"{name} {sheet.columns[0].name}")
    if roles_of([column], set()) == [Role.SIGNAL]:
        return sheet
    return replace(sheet, columns=[replace(column, unit=column.unit or unit)])


def _are_alike(sheets: list[Sheet]) -> bool:
    first = sheets[0].columns[0].values()
    return all(np.array_equal(first, each.columns[0].values()) for each in sheets[1:])


def drop_previews(sheets: list[Sheet]) -> list[str]:
    """Take out the coarse copies of timed signals that a logger keeps for its display.

    Return a note on them, if there were any.
    """
    full: dict[str, Channel] = {}
    for sheet in sheets:
        for column in sheet.columns:
            is_longer = column.name not in full or column.samples > full[column.name].samples
            if is_longer and not is_preview_name(f"{sheet.name} {column.name}"):
                full[column.name] = column
    dropped = []
    for sheet in (each for each in sheets if not each.marks):
        previews = [each for each in sheet.columns if _is_preview(each, sheet.name, full)]
        sheet.columns = [each for each in sheet.columns if each not in previews]
        dropped += [each.name for each in previews] if sheet.columns else []
        if previews and not sheet.columns:
            dropped.append(sheet.name)
            sheet.name, sheet.notes = "", []
    return [f"Left out, as they are coarse copies of other signals: {listed(dropped)}."] * bool(
        dropped
    )


def _is_preview(column: Channel, sheet_name: str, full: dict[str, Channel]) -> bool:
    finer = [each for each in full.values() if each.samples > 1.5 * column.samples]
    if is_preview_name(f"{sheet_name} {column.name}"):
        return any(_may_be_of(column, each) for each in finer)
    alike = [each for each in finer if column.name.startswith(each.name)]
    alike = alike or [each for each in finer if each.unit == column.unit][:_JUDGED_CHANNELS]
    return any(_is_copy(column, each) for each in alike)


def _may_be_of(coarse: Channel, fine: Channel) -> bool:
    """A preview may inherit the rate of its signal, and hold two values for each of its steps."""
    if coarse.unit and fine.unit and coarse.unit != fine.unit:
        return False
    if coarse.rate_hz is None or fine.rate_hz in (None, coarse.rate_hz):
        return True
    coarse_s, fine_s = (each.samples / (each.rate_hz or 1) for each in (coarse, fine))
    return 0.4 < coarse_s / fine_s < 2.5


def _is_copy(coarse: Channel, fine: Channel) -> bool:
    """True where each sample is one of its block in the finer signal, or that block's mean."""
    size = round(fine.samples / coarse.samples)
    count = min(coarse.samples, fine.samples // size)
    if coarse.samples - count > 1 or fine.samples > (coarse.samples + 1) * size:
        return False
    for rows in (min(count, _PROBED_SAMPLES), count):
        values = coarse.values(0, rows)[:, None]
        blocks = fine.values(0, rows * size).reshape(rows, size)
        # A mean is cut to the digits in which the samples are stored.
        gaps = np.diff(np.unique(blocks[np.isfinite(blocks)]))
        is_mean = _are_close(blocks.mean(axis=1)[:, None], values, gaps.min() if len(gaps) else 0)
        # The lowest and the highest of a block may follow one another, and so lie a block off.
        blocks = np.c_[blocks, blocks[np.minimum(np.arange(rows) ^ 1, rows - 1)]]
        if not (is_mean or _are_close(blocks, values, 0)):
            return False
    return len(np.unique(values)) > _FEWEST_LEVELS


def _are_close(choices: Floats, values: Floats, within: float) -> bool:
    """Whether each value matches one in its row of choices."""
    close = np.isclose(choices, values, rtol=1e-6, atol=within, equal_nan=True)
    return bool(close.any(axis=1).all())


def join_continued(sheets: list[Sheet]) -> list[Sheet]:
    """Join timed sheets where one takes up the signal at the instant at which another ends."""
    by_time = sorted(sheets, key=lambda sheet: sheet.columns[0].start_s)  # "10" sorts before "2"
    chains = [[sheet] for sheet in by_time[:1]]
    for before, sheet in pairwise(by_time):
        if not _time_runs_on(before, sheet):
            chains.append([])
        chains[-1].append(sheet)
    shots = {id(part[0]): _joined(part) for chain in chains for part in _shots_in(chain)}
    return [shots[id(sheet)] for sheet in sheets if id(sheet) in shots]


def _time_runs_on(before: Sheet, after: Sheet) -> bool:
    labels = [[(each.name, each.unit) for each in sheet.columns] for sheet in (before, after)]
    if before.marks or after.marks or labels[0] != labels[1]:
        return False
    for first, second in zip(before.columns, after.columns, strict=True):
        if first.rate_hz is None or second.rate_hz is None:
            return False
        gap_s = second.times_s(0, 1)[0] - first.times_s(-1)[0]
        if not 0 < gap_s < 1.5 / min(first.rate_hz, second.rate_hz):
            return False
    return True


def _shots_in(chain: list[Sheet]) -> list[list[Sheet]]:
    if len(chain) == 1:
        return [chain]
    borders = np.cumsum([sheet.columns[0].samples for sheet in chain])
    values = _clearest([each for each in _joined(chain).columns if each.samples == borders[-1]])
    cuts = borders[:-1] if values is None else _new_shots(values, borders[:-1])
    starts = (np.searchsorted(borders, cuts) + 1).tolist()
    return [chain[start:stop] for start, stop in pairwise([0, *starts, len(chain)])]


def _joined(chain: list[Sheet]) -> Sheet:
    if len(chain) == 1:
        return chain[0]
    notes = [note for sheet in chain for note in sheet.notes]
    parts = zip(*(sheet.columns for sheet in chain), strict=True)
    columns = [_end_to_end(each, notes) for each in parts]
    names = listed([sheet.name for sheet in chain])
    notes.append(f"Joined, as their time and their signal run on: {names}.")
    return replace(chain[0], columns=columns, notes=notes, complete=chain[-1].complete)


def _end_to_end(parts: Sequence[Channel], notes: list[str]) -> Channel:
    values = np.concatenate([part.values() for part in parts])
    times_s = np.concatenate([part.times_s() for part in parts])
    whole = replace(parts[0], samples=len(values), load=from_memory(values), uneven_times_s=None)
    return with_times(whole, times_s, 1.0, notes)
