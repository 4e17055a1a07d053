"""From a column of times as printed to the times at which the samples were taken."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.recording.importers.settings import SLOWEST_UNSTATED_STEP_S
from rigdaq.recording.model import Channel

_CLOCK_PERIODS_S = (60.0, 3600.0, 43_200.0, 86_400.0)
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 60.0, 86_400.0)
# Longest step and span of a bare time that is taken for seconds; beyond, it may well be in ms.
_PLAIN_SECONDS = ((SLOWEST_UNSTATED_STEP_S, 30.0), (0.005, 100.0))
_EVEN_WITHIN_STEPS = 0.02
EPOCH_S = 1e9  # later than this, a time counts from 1970 or 1904


@dataclass(frozen=True, eq=False)
class TimeAxis:
    rate_hz: float
    start_s: float
    uneven_times_s: Floats | None = None


def rates_agree(first_hz: float, second_hz: float) -> bool:
    return math.isclose(first_hz, second_hz, rel_tol=0.01)


def unwrapped(times: Floats) -> Floats:
    """Carry on past the minute, the hour or midnight, where a clock starts again from zero."""
    steps = np.diff(times)
    if steps.min() >= -50:
        return times
    slack = min(2.0, 10 * float(steps.max())) if steps.max() > 0 else 1.0
    turns = np.zeros(len(times))
    for period in _CLOCK_PERIODS_S:
        if times.min() >= 0 and times.max() <= period + 3600 * (period == 43_200):
            turns[1:][np.abs(steps + period) <= max(slack, float(steps.max()))] = period
    return times + np.cumsum(turns)


def typical_step(times: Floats) -> float:
    """The median step, or the mean one where too few digits make many steps zero."""
    steps = np.diff(times)
    steps = steps[:: 1 + 2 * (len(steps) // 20_000)]
    if np.mean(steps == 0) > 0.25 or not (steps > 0).any():
        return float(times[-1] - times[0]) / (len(times) - 1)
    return float(np.median(steps[steps > 0]))


def departure_from_line(times: Floats) -> float:
    """The largest distance from even steps, as a share of the span; inf unless they rise."""
    span = float(times[-1] - times[0])
    if not 0 < span < math.inf:
        return math.inf
    return float(np.abs(times - np.linspace(times[0], times[-1], len(times))).max()) / span


def unstated_unit_s(times: Floats, rate_hz: float | None) -> float | None:
    """The unit of a time column that states none, from a known rate or its own size."""
    step, span = typical_step(times), float(times[-1] - times[0])
    if rate_hz is not None and step > 0:
        return next(
            (unit for unit in _UNITS_S if math.isclose(step * unit * rate_hz, 1, rel_tol=0.2)), None
        )
    if times[0] > EPOCH_S:
        return next((unit for unit in _UNITS_S[:4] if 1 < times[0] * unit / EPOCH_S < 5), None)
    counts_days = times[0] > 1e4 and span < 0.01  # as spreadsheets and MATLAB do
    plausible = any(step <= most * 1.001 and span <= longest for most, longest in _PLAIN_SECONDS)
    return 1.0 if plausible and not counts_days else None


def time_axis(times: Floats, unit_s: float, name: str, notes: list[str]) -> TimeAxis | None:
    """None where the times are too coarse to tell the samples apart."""
    start_s, count = float(times[0]) * unit_s, len(times)
    step = float(times[-1] - times[0]) / (count - 1)
    departure = departure_from_line(times) * (count - 1)
    if departure <= _EVEN_WITHIN_STEPS:
        return TimeAxis(_rounded(1 / (step * unit_s), 2 * departure / count), start_s)
    steps = np.diff(times)
    _refuse_going_back(times, steps, name)
    if fitted := _step_before_rounding(times, steps):
        notes.append(f"The times in {name} have too few digits; they were spaced evenly.")
        return TimeAxis(_rounded(1 / (fitted[0] * unit_s), fitted[1]), start_s)
    stalled = int(np.sum(steps <= 0))
    if stalled > 0.4 * len(steps):
        return None
    if stalled:
        notes.append(f"{stalled} of the steps in {name} do not increase.")
    if change := _change_of_step(steps):
        rates = (f"{1 / (step * unit_s):.6g} Hz" for step in change)
        notes.append(f"The rate changes within the file, and was followed: {', '.join(rates)}.")
    return TimeAxis(_rounded(1 / (typical_step(times) * unit_s), 1e-6), start_s, times * unit_s)


def with_times(channel: Channel, times: Floats, unit_s: float, notes: list[str]) -> Channel:
    """Time a signal for which a file stores times of its own."""
    times = times[: channel.samples]
    usable = len(times) > 1 and np.isfinite(times).all()
    axis = time_axis(times, unit_s, f"the time of {channel.name!r}", notes) if usable else None
    channel = replace(channel, samples=len(times))
    return channel if axis is None else replace(channel, **vars(axis))


def _rounded(rate_hz: float, share: float) -> float:
    """The rate with the fewest digits that the times allow."""
    if math.isclose(round_hz := float(f"{rate_hz:.4g}"), rate_hz, rel_tol=1e-7):
        return round_hz  # the step was held in single precision
    candidates = (float(f"{rate_hz:.{digits}g}") for digits in range(1, 18))
    return next(rate for rate in candidates if math.isclose(rate, rate_hz, rel_tol=share + 1e-12))


def _change_of_step(steps: Floats) -> list[float]:
    """The steps of a logger that switches its rate; none for jitter or lost samples."""
    switches = np.flatnonzero(np.abs(np.diff(steps)) > 0.2 * np.abs(steps[1:])) + 1
    if not 0 < len(switches) < 8:
        return []
    runs = [float(np.median(run)) for run in np.split(steps, switches) if len(run) >= 10]
    return runs if runs and min(runs) > 0 and max(runs) > 1.2 * min(runs) else []


def _refuse_going_back(times: Floats, steps: Floats, name: str) -> None:
    """Points picked from a plot may step back a little; a leap back is another shot or a fault."""
    at = int(np.argmin(steps))
    if -steps[at] > min(20 * abs(typical_step(times)), 0.2 * float(np.ptp(times))):
        raise InputError(
            f"{name} goes back from {times[at]:.9g} to {times[at + 1]:.9g} at sample {at + 2}. "
            "Correct that row or, if another shot starts there, repeat the header above it."
        )


def _step_before_rounding(times: Floats, steps: Floats) -> tuple[float, float] | None:
    """The even step and its relative doubt, if rounding alone explains the uneven ones.

    Rounding gives many steps that differ by one last digit. A few lost samples do not.
    """
    rare = min(4, len(steps) // 10)
    ordered = np.partition(steps, (rare, -1 - rare))
    digit = float(ordered[-1 - rare] - ordered[rare])
    if digit <= 0 or steps.min() < 0:
        return None
    decimal = abs(math.log10(digit) - round(math.log10(digit))) < 0.01
    binary = digit <= 2.5 * float(np.abs(times).max()) * (2**-23 if _is_single(times) else 2**-52)
    if not (decimal or binary) or (rare < 4 and steps.min() > 0 and digit > 0.6 * steps.min()):
        return None
    # Where each time is printed many times over, only its first sample marks the instant.
    index = np.flatnonzero(steps) + 1
    if len(index) < 3:
        return None
    if len(index) > 100:
        index = np.arange(len(times))
    step = float(np.polyfit(index, times[index] - times[0], 1)[0])
    if np.ptp(times - times[0] - step * np.arange(len(times))) > 1.3 * digit:
        return None
    return step, min(digit, step) / float(times[-1] - times[0])


def _is_single(times: Floats) -> bool:
    return bool(np.allclose(times, times.astype(np.float32), rtol=1e-8, atol=0))
