"""Telling times and counters from signals, and pairing each signal with its time."""

from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import pairwise

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.recording.importers.labels import (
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
    unstated_unit_s,
    unwrapped,
)
from rigdaq.recording.model import Channel, from_memory

_JUDGED_SAMPLES = 200_000
_PLAINLY_TIME = ("time", "zeit", "timestamp", "date", "datum")


class Role(IntEnum):
    """What a column is; of the times, the higher is trusted more."""

    SIGNAL = 0
    COUNTER = 1
    BARE_TIME = 2
    CLOCK = 3
    TIME = 4


def _roles_of(columns: list[Channel], signals: set[str]) -> list[Role]:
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
    columns = _with_clock_fractions(columns)
    roles = _roles_of(columns, signals)
    timings: list[_Timing] = []
    for place in sorted(range(len(columns)), key=lambda place: -roles[place]):
        column, role = columns[place], roles[place]
        rivals = (each for each in timings if each.samples == column.samples and each.axis)
        if role != Role.SIGNAL and not any(each.role > role for each in rivals):
            timings.append(_timing(place, column, role, rate_hz))
    timings.sort(key=lambda timing: timing.place)
    timings = _trusted(timings, ends_with_time=roles[0] == Role.SIGNAL != roles[-1])
    stated_hz = {column.rate_hz for column in columns if column.rate_hz}
    channels = []
    for place, column in enumerate(columns):
        if roles[place] == Role.SIGNAL:
            timing = _timing_of(place, column, timings)
            channels.append(_timed(column, timing, stated_hz, rate_hz))
            notes += [note for note in (timing.notes if timing else ()) if note not in notes]
    return channels


def _with_clock_fractions(columns: list[Channel]) -> list[Channel]:
    """Graphtec loggers give whole seconds by the clock, and the rest in the next column."""
    for place, (clock, fraction) in enumerate(pairwise(columns)):
        unit_s = seconds_in(fraction.name)
        if clock.unit == CLOCK and unit_s and clock.samples == fraction.samples:
            parts_s = fraction.values() * unit_s
            if unit_s < 1 and (parts_s < 1).all() and not (clock.values() % 1).any():
                whole = replace(clock, load=from_memory(clock.values() + parts_s))
                return [*columns[:place], whole, *columns[place + 2 :]]
    return columns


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
    if axis is None and known_hz is None:
        notes.append(f"The times in {name} are too coarse to tell the samples apart. Give --rate.")
    return axis


def _inferred_unit_s(
    column: Channel, times: Floats, given_hz: float | None, notes: list[str]
) -> float | None:
    known_hz = column.rate_hz or given_hz
    if known_hz and (unit_s := unstated_unit_s(times, known_hz)):
        return unit_s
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
