"""Telling times and counters from signals, and pairing each signal with its time."""

import math
import re
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import pairwise

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.recording.importers.labels import (
    clock_part_s,
    is_counter_name,
    is_time_name,
    is_unit,
    may_be_time_name,
    seconds_in,
)
from rigdaq.recording.importers.sheet import CLOCK, is_unnamed
from rigdaq.recording.importers.time_axis import (
    EPOCH_S,
    TimeAxis,
    departure_from_line,
    rates_agree,
    time_axis,
    typical_step,
    unstated_unit_s,
    unwrapped,
)
from rigdaq.recording.model import Channel, from_memory

_JUDGED_SAMPLES = 200_000
_DATE_PART = re.compile(r"years?|months?|days?|jahr|monat|tag|yy(yy)?|dd|doy", re.IGNORECASE)
_PLAINLY_TIME = ("time", "zeit", "timestamp", "date", "datum")


class Role(IntEnum):
    """What a column is; of the times, the higher is trusted more."""

    SIGNAL = 0
    COUNTER = 1
    BARE_TIME = 2
    CLOCK = 3
    TIME = 4


def roles_of(columns: list[Channel], signals: set[str]) -> list[Role]:
    """`signals` names columns that are known to be no time."""
    roles: list[Role] = []
    for column in columns:
        leads = len(columns) > 1 and all(role == Role.COUNTER for role in roles)
        role = Role.SIGNAL if column.name in signals else _role_by_label(column)
        roles.append(_role_by_values(column, leads) if role is None else role)
    return roles


def _role_by_label(column: Channel) -> Role | None:
    name, unit = column.name, column.unit
    if unit == CLOCK:
        return Role.CLOCK
    if seconds_in(unit):
        return Role.TIME if is_time_name(name) or name in ("t", unit) else None
    if name.lower() in _PLAINLY_TIME:
        return Role.BARE_TIME
    may_be_axis = is_time_name(name) or is_counter_name(name) or is_counter_name(unit)
    if is_unit(unit) or (unit and not may_be_axis):
        return Role.SIGNAL
    return None


def _role_by_values(column: Channel, leads: bool) -> Role:
    """`leads`: only counters stand to its left."""
    values = column.values(0, _JUDGED_SAMPLES)
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if not (steps > 0).any() or np.mean(steps < 0) > 0.1:
        return Role.SIGNAL
    if seconds_in(column.unit):
        return Role.TIME
    if is_time_name(column.name) or column.name == "t":
        return Role.BARE_TIME
    counts = np.mean(steps == 1) > 0.9 and not (values % 1).any()
    if counts and (leads or is_counter_name(column.name)):
        return Role.COUNTER
    return Role.BARE_TIME if _runs_like_time(column.name, values, leads) else Role.SIGNAL


def _runs_like_time(name: str, values: Floats, leads: bool) -> bool:
    """The less its name and place speak for a column, the more evenly it must rise."""
    steps = np.diff(values)
    departure = departure_from_line(unwrapped(values))
    if name in ("x", "X") or (leads and (is_unnamed(name) or may_be_time_name(name))):
        usual = float(np.median(steps))
        even = usual > 0 and np.mean(np.abs(steps - usual) < 0.01 * usual) > 0.9
        return bool(even or departure < (0.25 if np.mean(steps > 0) > 0.85 else 0.02))
    straight = len(values) >= 20 and departure < min(0.002, 0.5 / len(values))
    return straight and (leads or is_unnamed(name))


@dataclass(frozen=True, eq=False)
class _Timing:
    place: int
    role: Role
    samples: int  # in the column, with any empty end
    timed_samples: int
    axis: TimeAxis | None
    notes: tuple[str, ...]
    backwards: bool = False


def timed_signals(
    columns: list[Channel], signals: set[str], rate_hz: float | None, notes: list[str]
) -> list[Channel]:
    """Return the signals with their times. `signals` names columns known to be no time."""
    roles = roles_of(columns, signals)
    timings: list[_Timing] = []
    for place in sorted(range(len(columns)), key=lambda place: -roles[place]):
        column, role = columns[place], roles[place]
        rivals = (each for each in timings if each.samples == column.samples and each.axis)
        if role != Role.SIGNAL and not any(each.role > role for each in rivals):
            timings.append(_timing(place, column, role, rate_hz))
    timings.sort(key=lambda timing: timing.place)
    timings = _trusted(timings, ends_with_time=roles[0] == Role.SIGNAL != roles[-1])
    if rate_hz is not None and not timings and not signals:
        _check_ramps(columns, rate_hz)
    stated_hz = {column.rate_hz for column in columns if column.rate_hz}
    channels = []
    for place, column in enumerate(columns):
        if roles[place] == Role.SIGNAL:
            timing = _timing_of(place, column, timings)
            channels.append(_timed(column, timing, stated_hz, rate_hz))
            notes += [note for note in (timing.notes if timing else ()) if note not in notes]
    _note_contradiction(stated_hz, channels, notes)
    return channels


def _check_ramps(columns: list[Channel], given_hz: float) -> None:
    """A column that rises as evenly as only a time does is held against `--rate`, by any name."""
    for column in (each for each in columns if not is_unit(each.unit) and len(columns) > 1):
        values = column.values(0, _JUDGED_SAMPLES)
        if np.isfinite(values).all() and _runs_like_time("", values, leads=True):
            _unit_by_rate(column, values, given_hz)


def _note_contradiction(stated_hz: set[float], channels: list[Channel], notes: list[str]) -> None:
    even_hz = {each.rate_hz for each in channels if each.rate_hz and each.uneven_times_s is None}
    if len(stated_hz) == len(even_hz) == 1:
        (stated,), (found,) = stated_hz, even_hz
        if not math.isclose(stated, found, rel_tol=0.1):
            notes.append(
                f"It states {stated:g} Hz, but its times give {found:g} Hz, and were used."
            )


def with_one_clock(columns: list[Channel]) -> list[Channel]:
    """Add up a clock that is split into columns, as `Hour, Minute, Second` or `Time, ms`."""
    parts: dict[float, Channel] = {}
    for column in columns:
        if unit_s := _clock_part_s(column):
            parts[unit_s] = column  # of `MM` and `mm`, the minute comes after the month
    clock = next((column for column in columns if column.unit == CLOCK), None)
    if clock is not None and parts and not (clock.values() % 1).any():
        tick_s = 1.0 if (clock.values() % 60).any() or 1.0 not in parts else 60.0
        parts = {unit_s: part for unit_s, part in parts.items() if unit_s < tick_s}
        parts[tick_s] = replace(clock, load=from_memory(clock.values() / tick_s))
    units_s = sorted(parts, reverse=True)
    if len(parts) < 2 or units_s[-1] > 1 or len({each.samples for each in parts.values()}) > 1:
        return columns
    values = {unit_s: part.values() for unit_s, part in parts.items()}
    for larger_s, unit_s in pairwise(units_s):
        if (values[larger_s] % 1 > 0).any() or (values[unit_s] * unit_s > larger_s).any():
            return columns
    total_s = sum((values[each] * each for each in units_s[1:]), values[units_s[0]] * 0)
    # Counted from 1970, the seconds would leave too few digits for their fractions.
    first = values[units_s[0]][0] if values[units_s[0]][0] > EPOCH_S else 0.0
    total_s += (values[units_s[0]] - first) * units_s[0]
    whole = replace(parts[units_s[-1]], name="time", unit=CLOCK, load=from_memory(total_s))
    used = [*parts.values(), clock]
    place = min(columns.index(each) for each in used if each in columns)
    kept = [each not in used and not _is_date_part(each) for each in columns]
    return [
        whole if at == place else each for at, each in enumerate(columns) if kept[at] or at == place
    ]


def _clock_part_s(column: Channel) -> float | None:
    if column.unit == CLOCK:
        return None
    name = re.sub(r"(?i)^(time|stamp|zeit|tv)[ _.]+", "", column.name)
    return clock_part_s(column.unit if is_time_name(name) else name)


def _is_date_part(column: Channel) -> bool:
    return column.name == "MM" or _DATE_PART.fullmatch(column.name) is not None


def _timing(place: int, column: Channel, role: Role, rate_hz: float | None) -> _Timing:
    times = _filled_part(column)
    notes: list[str] = []
    backwards = len(times) > 2 and times[-1] < times[0] and bool((np.diff(times) < 0).all())
    if backwards:
        times = times[::-1]
        notes.append("The rows run backwards in time, and were turned round.")
    axis = _axis(column, times, role, rate_hz, notes) if len(times) > 1 else None
    return _Timing(place, role, column.samples, len(times), axis, tuple(notes), backwards)


def _filled_part(column: Channel) -> Floats:
    times = column.values()
    known = np.isfinite(times)
    count = int(known.sum())
    if not known[:count].all():
        raise InputError(
            f"{column.name!r} has no time for sample {int(np.argmin(known)) + 1}. "
            "Fill in or remove that row."
        )
    return times[:count]


def _axis(
    column: Channel, times: Floats, role: Role, given_hz: float | None, notes: list[str]
) -> TimeAxis | None:
    name, known_hz = repr(column.name), column.rate_hz or given_hz
    if role == Role.COUNTER:
        if known_hz is None:
            return None
        counted = times if column.start_s else times - times[0]
        return time_axis(counted + column.start_s * known_hz, 1 / known_hz, name, notes)
    unit_s = 1.0 if role == Role.CLOCK else seconds_in(column.unit)
    if unit_s in (1.0, None):
        times = unwrapped(times)
    unit_s = unit_s or _inferred_unit_s(column, times, given_hz, notes)
    if unit_s is None:
        return None
    if role == Role.CLOCK or times[0] * unit_s > EPOCH_S:
        times = times - times[0]
        notes.append("Time counts from the first sample.")
    axis = time_axis(times, unit_s, name, notes)
    if axis is None and given_hz is not None:
        _check_coarse(name, times * unit_s, given_hz)
    if axis is None and known_hz is None:
        notes.append(f"The times in {name} are too coarse to tell the samples apart. Give --rate.")
    return axis


def _check_coarse(name: str, times_s: Floats, given_hz: float) -> None:
    """Even a clock in whole seconds shows how long the record lasts, to within one tick."""
    span_s, tick_s = float(np.ptp(times_s)), float(np.diff(times_s).max())
    lasts_s = (len(times_s) - 1) / given_hz
    if tick_s > 0 and abs(lasts_s - span_s) > 1.5 * tick_s + 0.01 * span_s:
        raise InputError(
            f"{name} spans {span_s:g} s, but at --rate {given_hz:g}Hz its samples would span "
            f"{lasts_s:g} s. Correct the rate, or remove that column."
        )


def _unit_by_rate(column: Channel, times: Floats, given_hz: float) -> float:
    """The unit of a bare time that fits `--rate`. Steps of 1 may only count the samples."""
    step = typical_step(times)
    if step == 1:
        return 1 / given_hz
    if unit_s := unstated_unit_s(times, given_hz):
        return unit_s
    raise InputError(
        f"{column.name!r} looks like a time in steps of {step:g}, which --rate {given_hz:g}Hz "
        "contradicts in any unit. Leave out --rate, or label the column like 'time [ms]'."
    )


def _inferred_unit_s(
    column: Channel, times: Floats, given_hz: float | None, notes: list[str]
) -> float | None:
    known_hz = column.rate_hz or given_hz
    if known_hz and (unit_s := unstated_unit_s(times, known_hz)):
        return unit_s
    if given_hz and not column.rate_hz and typical_step(times) > 0:
        return _unit_by_rate(column, times, given_hz)
    unit_s = None if given_hz or column.unit else unstated_unit_s(times, None)
    if unit_s is None:
        cure = "The rate was used." if known_hz else "Give --rate, or label it like 'time [ms]'."
        notes.append(f"The time in {column.name!r} has no known unit, and shows none. {cure}")
    elif times[0] < EPOCH_S:
        notes.append(
            f"{column.name!r} states no unit and was read as time in seconds; if that is wrong, "
            "give --rate."
        )
    return unit_s


def _trusted(timings: list[_Timing], ends_with_time: bool) -> list[_Timing]:
    """The best of each run of neighbouring time columns, placed before the signals it times."""

    def trust(timing: _Timing) -> tuple[bool, Role]:
        return timing.axis is not None, timing.role

    best: dict[int, tuple[bool, Role]] = {}
    for timing in timings:
        best[timing.samples] = max(trust(timing), best.get(timing.samples, trust(timing)))
    kept: list[_Timing] = []
    for timing in timings:
        if trust(timing) == best[timing.samples]:
            neighbour = kept and kept[-1].place == timing.place - 1
            if not (neighbour and kept[-1].samples == timing.samples):
                kept.append(timing)
    if ends_with_time:  # P1, t1, P2, t2
        places = [-1, *(timing.place for timing in kept)]
        return [replace(timing, place=place) for timing, place in zip(kept, places, strict=False)]
    return kept


def _timing_of(place: int, column: Channel, timings: list[_Timing]) -> _Timing | None:
    fitting = [timing for timing in timings if timing.samples == column.samples]
    # In a file that is cut off, a time channel may be a little longer than its signal.
    fitting = fitting or [
        timing
        for timing in timings
        if timing.samples > column.samples
        and len(timings) == 1
        and column.rate_hz is None
        and timing.samples < 1.1 * column.samples
    ]
    before = [timing for timing in fitting if timing.place < place]
    return before[-1] if before else next(iter(fitting), None)


def _timed(
    column: Channel, timing: _Timing | None, stated_hz: set[float], given_hz: float | None
) -> Channel:
    if timing is not None and timing.axis is not None:
        axis = timing.axis
        agreeing = {rate for rate in stated_hz if rates_agree(rate, axis.rate_hz)}
        # One time column may serve only the first of several channels that differ in rate.
        if not (agreeing and column.rate_hz and column.rate_hz not in agreeing):
            column = _on_axis(column, timing, axis)
    if given_hz is None:
        return column
    if column.rate_hz is None:
        return replace(column, rate_hz=given_hz)
    if rates_agree(column.rate_hz, given_hz):
        return column
    raise InputError(
        f"It has its own time, at {column.rate_hz:g} Hz, which --rate {given_hz:g}Hz contradicts. "
        "Leave out --rate, or correct the file's time."
    )


def _on_axis(column: Channel, timing: _Timing, axis: TimeAxis) -> Channel:
    samples = min(column.samples, timing.timed_samples)
    if np.isfinite(column.values(samples)).any():
        raise InputError(
            f"{column.name!r} has no time for sample {samples + 1}. Fill in or remove that row."
        )
    if timing.backwards:
        column = replace(column, load=from_memory(column.values(0, samples)[::-1]))
    uneven_s = None if axis.uneven_times_s is None else axis.uneven_times_s[:samples]
    return replace(
        column, samples=samples, rate_hz=axis.rate_hz, start_s=axis.start_s, uneven_times_s=uneven_s
    )
