"""The smooth curve of a whole explosion, joined from fits to its foot, its rise and its top."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rigdaq.analysis.closed.prepare import Prepared
from rigdaq.analysis.closed.result import Curve
from rigdaq.analysis.closed.ringing import STIFF_CYCLES, Ringing, ringing_in
from rigdaq.analysis.closed.spline import FEWEST_POINTS, Estimate, Fit, smooth
from rigdaq.analysis.conditioning.glitches import STEP, Glitch
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.core.errors import InputError
from rigdaq.core.units import BAR_PA

_FEWEST = 14
IGNITER_PA = 1.1 * BAR_PA  # about what 10 kJ gives in 20 litres


@dataclass(frozen=True, eq=False)
class Smoothed:
    lower: Fit
    steep: Fit
    handover_s: float  # from the one to the other
    steepest: Estimate
    highest: Estimate
    ringing: tuple[Ringing, ...]
    curve: Curve
    window_s: float
    glitches: tuple[Glitch, ...]
    igniter: Estimate | None  # the slope of a chemical igniter's own rise


def smooth_explosion(prepared: Prepared, *, dust: bool) -> Smoothed:
    samples, rise = prepared.samples, prepared.rise
    start_s = rise.early_s - 0.3 * rise.time_s
    ringing = ringing_in(
        prepared, samples.between(start_s, rise.late_s + 1.2 * rise.time_s, _FEWEST)
    )
    fit = partial(smooth, noise=prepared.noise, ringing=ringing, steps_s=prepared.steps_s)
    stretch = samples.between(start_s, rise.late_s + 0.6 * rise.time_s, _FEWEST)
    # An igniter's leap and the corner at the top would both pass for a step.
    until_s = -np.inf if rise.abrupt else rise.at_share_s(0.96)
    steep = fit(stretch, find_step_until_s=until_s)
    if (step := _found_step(steep)) and step.size_pa < 0 and step.time_s > rise.at_share_s(0.85):
        steep = fit(stretch)  # the flame going out, in a way that no corner quite follows
    foot_s = max(prepared.foot.time_s, rise.at_share_s(0.002), rise.early_s - 2 * rise.time_s)
    lower = fit(
        samples.between(foot_s, rise.at_share_s(0.55), FEWEST_POINTS),
        corners=False,
        find_step_until_s=until_s,
    )
    top, top_ringing = _top(prepared, steep)
    ringing = ringing or top_ringing
    highest = top.highest()
    steepest = steep.steepest(rise.early_s - 0.2 * rise.time_s, highest.time_s)
    igniter = None
    if (dust or prepared.after_blast) and (after := _after_igniter(prepared, steep, steepest)):
        igniter, steepest = steepest, after
    handover_s = rise.at_share_s(0.4)
    curve = _joined(lower, steep, top, handover_s)
    glitches = _glitches(prepared, ringing, _found_step(steep) or _found_step(lower))
    return Smoothed(
        lower,
        steep,
        handover_s,
        steepest,
        highest,
        tuple(ringing),
        curve,
        steep.window_s,
        glitches,
        igniter,
    )


def _top(prepared: Prepared, steep: Fit) -> tuple[Fit, list[Ringing]]:
    """The fit to the rise serves for the peak too, unless the peak comes long after."""
    samples, rise, end_s = prepared.samples, prepared.rise, steep.times_s[-1]
    covered = max(rise.top_s, steep.highest().time_s) < end_s - 0.2 * rise.time_s
    if covered or samples.times_s[-1] < end_s + 0.1 * rise.time_s:
        return steep, []
    reach_s = max(0.6 * rise.time_s, rise.top_s - rise.late_s)
    start_s = min(rise.late_s, rise.top_s - reach_s / 2)
    around = samples.between(start_s, rise.top_s + reach_s, _FEWEST)
    ringing = ringing_in(prepared, around)
    top = smooth(around, prepared.noise, ringing=ringing, steps_s=prepared.steps_s, zooms=3)
    return top, ringing


def _after_igniter(prepared: Prepared, steep: Fit, steepest: Estimate) -> Estimate | None:
    """The dust's own greatest slope, where the rise is steepest within the igniter's share."""
    rise = prepared.rise
    end_s = rise.reaches_s(rise.low_pa + min(IGNITER_PA, 0.6 * rise.height_pa))
    if steepest.time_s > min(
        end_s, rise.at_share_s(0.3 if rise.height_pa > 3 * IGNITER_PA else 0.5)
    ):
        return None
    own = prepared.samples.between(end_s, steep.times_s[-1], _FEWEST)
    fit = smooth(own, prepared.noise, highest_hz=STIFF_CYCLES / rise.time_s, corners=False)
    return fit.steepest(end_s, rise.top_s)


def _glitches(
    prepared: Prepared, ringing: list[Ringing], small_step: Glitch | None
) -> tuple[Glitch, ...]:
    """Those large enough to matter. The stroke that starts ringing is no glitch."""
    least_pa = max(0.002 * prepared.rise.height_pa, 1.5 * prepared.noise.adc_step)
    return tuple(
        one
        for one in (*prepared.glitches, *filter(None, [small_step]))
        if abs(one.size_pa) > least_pa
        and not any(mode.explains(one.time_s, one.size_pa) for mode in ringing)
    )


def _found_step(fit: Fit) -> Glitch | None:
    if not fit.found_steps_s:
        return None
    margin_s = 0.01 * np.ptp(fit.times_s)
    sides_s = [fit.found_steps_s[0] - margin_s, fit.found_steps_s[-1] + margin_s]
    before, after = np.interp(sides_s, fit.times_s, fit.steps)
    return Glitch(float(np.mean(fit.found_steps_s)), float(after - before), STEP)


def _joined(lower: Fit, steep: Fit, top: Fit, handover_s: float) -> Curve:
    last_s = np.inf if top is steep else (max(top.times_s[0], handover_s) + steep.times_s[-1]) / 2
    parts = ((lower, -np.inf, handover_s), (steep, handover_s, last_s), (top, last_s, np.inf))
    columns = [
        np.stack([fit.times_s, fit.values, fit.slopes])[:, (fit.times_s >= a) & (fit.times_s < b)]
        for fit, a, b in parts
    ]
    return Curve(*np.hstack(columns))


_MOST_IN_WINDOW = 200


def with_fixed_window(automatic: Smoothed, samples: Samples, window_s: float) -> Smoothed:
    """Each uncertainty grows by the distance from the automatic result, as a measure of bias."""
    bins = samples.thinned(window_s / _MOST_IN_WINDOW)
    if window_s > bins.span_s:
        raise InputError(
            f"A window of {window_s:g} s is longer than the {bins.span_s:.3g} s about the "
            "explosion. Give a shorter --window, or none to have it chosen."
        )
    start_s, end_s = automatic.curve.times_s[[0, -1]]
    times_s = bins.between(start_s, end_s, at_least=3).times_s
    times_s = np.union1d(times_s[:: 1 + len(times_s) // 600], times_s[-1])
    values, slopes = np.array([_parabola(bins, time_s, window_s) for time_s in times_s]).T
    top = int(values.argmax())
    steep = int(slopes[: top + 1].argmax())
    return replace(
        automatic,
        steepest=_beside(automatic.steepest, slopes[steep], times_s[steep]),
        highest=_beside(automatic.highest, values[top], times_s[top]),
        curve=Curve(times_s, values, slopes),
        window_s=max(window_s, 2 * bins.step_s),
    )


def _parabola(bins: Samples, time_s: float, window_s: float) -> tuple[float, float]:
    half_s = max(window_s / 2, bins.step_s) * (1 + 1e-6)
    near = bins.between(time_s - half_s, time_s + half_s, at_least=3)
    basis = np.vander((near.times_s - time_s) / half_s, 3, increasing=True)
    value, slope, _ = np.linalg.lstsq(basis, near.values)[0]
    return float(value), float(slope / half_s)


def _beside(automatic: Estimate, value: float, time_s: float) -> Estimate:
    return Estimate(
        float(value),
        automatic.sigma + abs(value - automatic.value) / 2,
        float(time_s),
        automatic.time_sigma_s + abs(time_s - automatic.time_s) / 2,
    )
