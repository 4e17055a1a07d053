"""The plain filter against which the spline can be checked: a parabola over a fixed window.

It is that of Savitzky and Golay (1964), and gives what `scipy.signal.savgol_filter` gives. SciPy's
import would take longer than the analysis.
"""

from dataclasses import replace

import numpy as np

from rigdaq.analysis.closed.curve import Smoothed
from rigdaq.analysis.closed.prepare import Prepared
from rigdaq.analysis.closed.result import CleanedSamples, Curve, SweepPoint
from rigdaq.analysis.closed.spline import FEWEST_POINTS, Estimate
from rigdaq.analysis.conditioning.glitches import STEP
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Floats
from rigdaq.core.units import BAR_PA

_MOST_SAMPLES = 20_000
_WINDOWS = 16  # in the sweep, from three samples to the rise time


def cleaned_samples(prepared: Prepared, smoothed: Smoothed) -> CleanedSamples:
    """Without steps, and with straight lines across what was left out."""
    start_s, end_s = smoothed.curve.times_s[[0, -1]]
    samples = prepared.samples.between(start_s, end_s, FEWEST_POINTS)
    times_s, values = samples.times_s, samples.values
    for step in (one for one in smoothed.glitches if one.kind == STEP):
        time_s = prepared.mended_time_s(step) if step in prepared.glitches else step.time_s
        values = values - step.size_pa * (times_s > time_s) * (time_s > times_s[0])
    if (peak := prepared.short_peak) is not None:
        place = np.searchsorted(times_s, peak.times_s)
        times_s, values = (
            np.insert(times_s, place, peak.times_s),
            np.insert(values, place, peak.values),
        )
    count = min(round(samples.span_s / samples.step_s), _MOST_SAMPLES) + 1
    even_s = np.linspace(times_s[0], times_s[-1], max(count, 3))
    return CleanedSamples(even_s, np.interp(even_s, times_s, values))


def smoothing_sweep(samples: CleanedSamples, rise_time_s: float) -> tuple[SweepPoint, ...]:
    longest = np.clip(rise_time_s / samples.step_s, 3, len(samples.times_s) - 1)
    counts = sorted({int(count) | 1 for count in np.geomspace(3, max(longest, 3), _WINDOWS)})
    return tuple(
        SweepPoint(count * samples.step_s, _steepest(samples, count)[0] / BAR_PA)
        for count in counts
    )


def with_fixed_window(automatic: Smoothed, samples: CleanedSamples, window_s: float) -> Smoothed:
    """Each uncertainty grows by the distance from the automatic result, as a measure of bias."""
    times_s = samples.times_s
    count = max(round(window_s / samples.step_s) | 1, 3)
    if count > len(times_s):
        raise InputError(
            f"A window of {window_s:g} s is longer than the {np.ptp(times_s):.3g} s about the "
            "explosion. Give a shorter --window, or none to have it chosen."
        )
    values = _filtered(samples, count, derivative=False)
    top = int(values.argmax())
    return replace(
        automatic,
        steepest=_beside(automatic.steepest, *_steepest(samples, count)),
        highest=_beside(automatic.highest, values[top], times_s[top]),
        curve=Curve(times_s, values, _filtered(samples, count, derivative=True)),
        window_s=max(window_s, 2 * samples.step_s),
    )


def _steepest(samples: CleanedSamples, count: int) -> tuple[float, float]:
    """The greatest slope up to the highest sample, and its time."""
    slopes = _filtered(samples, count, derivative=True)[: samples.gauge_pa.argmax() + 1]
    return float(slopes.max()), float(samples.times_s[slopes.argmax()])


def _filtered(samples: CleanedSamples, count: int, *, derivative: bool) -> Floats:
    """The first and last windows' parabolas serve to the ends."""
    half, values = count // 2, samples.gauge_pa
    x = np.linspace(-1, 1, count)
    terms = np.stack([np.ones(count), x, x**2 - np.mean(x**2)])  # orthogonal to each other
    solver = terms / np.sum(terms**2, axis=1, keepdims=True)
    if derivative:
        terms = np.stack([np.zeros(count), np.ones(count), 2 * x]) / (half * samples.step_s)
    return np.concatenate(
        [
            solver @ values[:count] @ terms[:, :half],
            np.correlate(values, terms[:, half] @ solver),
            solver @ values[-count:] @ terms[:, half + 1 :],
        ]
    )


def _beside(automatic: Estimate, value: float, time_s: float) -> Estimate:
    return Estimate(
        float(value),
        automatic.sigma + abs(value - automatic.value) / 2,
        float(time_s),
        automatic.time_sigma_s + abs(time_s - automatic.time_s) / 2,
    )
