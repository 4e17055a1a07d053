"""The smooth curve of a whole explosion, joined from fits to its parts.

One fit spans the rise. Others, with finer bins, replace it at the foot, at a late peak and about
the greatest slope. Every index is read from the joined curve, so the number is the one drawn.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rigdaq.analysis.closed.corners import EARLY_PEAK, END_OF_BURN, LATE_PEAK, NO_CORNER
from rigdaq.analysis.closed.prepare import Prepared
from rigdaq.analysis.closed.result import Curve
from rigdaq.analysis.closed.ringing import STIFF_CYCLES, Ringing, fit_with_ringing, left_over
from rigdaq.analysis.closed.spline import FEWEST_POINTS, Estimate, Fit
from rigdaq.analysis.conditioning.filters import prominent
from rigdaq.analysis.conditioning.glitches import STEP, Glitch
from rigdaq.analysis.conditioning.samples import Samples

# Of the rise time: the fit to the rise starts so long before its 10 % and ends so long after its
# 90 %. The greatest slope is sought from a little later, clear of the fit's loose end.
_BEFORE, _AFTER, _SOUGHT_BEFORE = 0.3, 0.6, 0.2
_FEWEST = 14  # samples in a fit that may have a corner
_FEWEST_FOR_CLOSE_UP = 40  # samples in the rise
# The close-up spans the slopes above these shares of the greatest, before it and after it. That
# leaves out the corner at the end of the burn, unless it is the one that sets KG.
_CLOSE_UP_SLOPES = (0.25, 0.4)
_LONGEST_CLOSE_UP = 0.6  # of the rise time, on each side
_WORST_CLOSE_UP = 2.5  # times as far from the samples as the broad fit, which is otherwise kept
_TROUGH = 0.1  # of the greatest slope, below the humps on both its sides
_LEAST_FALL = 0.01  # of the slope, after a peak; the fit's own waviness gives less
_RINGING_PERIODS = 3  # more are added at its end, to tell ringing from the corner
_CUSP_BELOW = 0.45  # of the rise: so early, only the side of a long vessel makes a corner
_LEAST_GLITCH_STEPS = 1.5  # of a converter, which jumps by one step itself
# A top is flat if the record's last part stays within so many standard errors, kept between
# these shares of the rise.
_FLAT_SIGMAS, _FLAT_SHARES = 3, (1e-3, 0.05)
LEAST_GLITCH = 0.002  # of the rise; a smaller jump is within the noise of real rigs


@dataclass(frozen=True, eq=False)
class _Part:
    fit: Fit
    start_s: float
    end_s: float

    @property
    def shown(self) -> slice:
        return slice(*np.searchsorted(self.fit.times_s, [self.start_s, self.end_s]))


@dataclass(frozen=True, eq=False)
class JoinedFits:
    parts: tuple[_Part, ...]  # in order of time

    def with_fit(self, fit: Fit, start_s: float, end_s: float) -> "JoinedFits":
        """This fit takes over for that time."""
        parts = [
            *(replace(one, end_s=min(one.end_s, start_s)) for one in self.parts),
            _Part(fit, start_s, end_s),
            *(replace(one, start_s=max(one.start_s, end_s)) for one in self.parts),
        ]
        return JoinedFits(tuple(one for one in parts if one.shown.stop > one.shown.start))

    @cached_property
    def curve(self) -> Curve:
        columns = [
            np.stack([one.fit.times_s, one.fit.values, one.fit.slopes])[:, one.shown]
            for one in self.parts
        ]
        return Curve(*np.hstack(columns))

    @property
    def slopes(self) -> Samples:
        return Samples.of(self.curve.times_s, self.curve.slope_pa_s)

    def part_at(self, time_s: float) -> _Part:
        return next((one for one in self.parts if time_s < one.end_s), self.parts[-1])

    def highest(self) -> Estimate:
        times_s, values = self.curve.times_s, self.curve.gauge_pa
        part = self.part_at(times_s[values.argmax()])
        top = part.fit.greatest(part.fit.value_draws, part.start_s, part.end_s)
        least_pa, most_pa = np.array(_FLAT_SHARES) * np.ptp(values)
        level = values > top.value - np.clip(_FLAT_SIGMAS * top.sigma, least_pa, most_pa)
        if not level[times_s > times_s[-1] - 0.1 * np.ptp(times_s)].all():
            return top
        return replace(top, time_s=float(times_s[level.argmax()]))  # a flat top: its start

    def steepest(self, start_s: float, end_s: float) -> Estimate:
        rising = self.slopes.between(start_s, end_s, 1)
        part = self.part_at(rising.times_s[rising.values.argmax()])
        start_s, end_s = max(rising.times_s[0], part.start_s), min(rising.times_s[-1], part.end_s)
        return part.fit.greatest(part.fit.slope_draws, start_s, end_s)

    def handover_s(self, fit: Fit, start_s: float, end_s: float) -> float:
        """When, in that time, this fit's slope is nearest to the curve's."""
        own = Samples.of(fit.times_s, fit.slopes).between(start_s, end_s, at_least=1)
        theirs = np.interp(own.times_s, self.curve.times_s, self.curve.slope_pa_s)
        return float(own.times_s[np.abs(own.values - theirs).argmin()])


@dataclass(frozen=True, eq=False)
class Smoothed:
    fits: JoinedFits
    curve: Curve
    steepest: Estimate
    highest: Estimate
    window_s: float
    ringing: tuple[Ringing, ...]
    glitches: tuple[Glitch, ...]  # those found before the fit, and by it


def smooth_explosion(prepared: Prepared) -> Smoothed:
    samples, rise = prepared.samples, prepared.rise
    start_s = rise.early_s - _BEFORE * rise.time_s
    stretch = prepared.across_spikes(start_s, rise.late_s + _AFTER * rise.time_s, _FEWEST)
    close_up = len(samples.between(rise.early_s, rise.late_s)) >= _FEWEST_FOR_CLOSE_UP
    corners = END_OF_BURN if close_up else LATE_PEAK
    whole, ringing = fit_with_ringing(prepared, stretch, corners)
    fits = _with_foot(JoinedFits((_Part(whole, -np.inf, np.inf),)), prepared, ringing)
    fits, top_ringing = _with_late_peak(fits, prepared, whole)
    if (peak := prepared.short_peak) is not None:
        fits = fits.with_fit(prepared.fit(peak), *peak.times_s[[0, -1]])
    from_s = rise.early_s - _SOUGHT_BEFORE * rise.time_s
    steepest = fits.steepest(from_s, fits.highest().time_s)
    broad = [whole] if prepared.igniter else [whole, fits.parts[0].fit]
    for _ in range(2 * close_up):  # the first may show that another hump is the steeper
        if fits.part_at(steepest.time_s).fit in broad:
            fits = _with_close_up(fits, prepared, ringing, steepest)
            steepest = fits.steepest(from_s, fits.highest().time_s)
    ringing = ringing or top_ringing
    return Smoothed(
        fits,
        fits.curve,
        steepest,
        fits.highest(),
        fits.part_at(steepest.time_s).fit.window_s,
        tuple(ringing),
        _glitches(prepared, ringing, fits),
    )


def _with_foot(fits: JoinedFits, prepared: Prepared, ringing: list[Ringing]) -> JoinedFits:
    samples, rise, igniter = prepared.samples, prepared.rise, prepared.igniter
    if igniter is None:
        start_s = max(prepared.foot.time_s, rise.at_share_s(0.002), rise.early_s - 2 * rise.time_s)
        *between_s, end_s = (rise.at_share_s(share) for share in (0.3, 0.45, 0.55))
        # In a long vessel the flame meets the side this early, and dP/dt peaks there.
        slopes = fits.slopes.between(start_s, end_s, 2)
        falls = np.maximum.accumulate(slopes.values) - slopes.values
        has_peak = bool(falls.max() > _LEAST_FALL * slopes.values.max())
        fit = prepared.fit(
            samples.between(start_s, end_s, FEWEST_POINTS),
            ringing=ringing,
            corners=EARLY_PEAK if has_peak else NO_CORNER,
            find_step=not rise.abrupt,
        )
    else:  # a stiff curve does not follow the waves that the igniter leaves
        levels_pa = np.interp((0.4, 0.55, 0.7), (0, 1), (samples.values[0], rise.top_pa))
        *between_s, end_s = map(rise.reaches_s, levels_pa)
        fit = prepared.fit(
            samples.between(igniter.end_s, end_s, FEWEST_POINTS),
            corners=NO_CORNER,
            highest_hz=STIFF_CYCLES / rise.time_s,
        )
    handover_s = fits.handover_s(fit, *between_s)
    parts = fits.with_fit(fit, -np.inf, handover_s).parts
    if igniter is not None and parts[0].fit is fit:
        first_s = min(igniter.settled_s, (fit.times_s[0] + handover_s) / 2)
        parts = (replace(parts[0], start_s=first_s), *parts[1:])
    return JoinedFits(parts)


def _with_late_peak(
    fits: JoinedFits, prepared: Prepared, whole: Fit
) -> tuple[JoinedFits, list[Ringing]]:
    """The fit to the rise serves for the peak too, unless the peak comes long after."""
    samples, rise, end_s = prepared.samples, prepared.rise, whole.times_s[-1]
    covered = max(rise.top_s, fits.highest().time_s) < end_s - 0.2 * rise.time_s
    if covered or samples.times_s[-1] < end_s + 0.1 * rise.time_s:
        return fits, []
    reach_s = max(_AFTER * rise.time_s, rise.top_s - rise.late_s)
    start_s = min(rise.late_s, rise.top_s - reach_s / 2)
    around = prepared.across_spikes(start_s, rise.top_s + reach_s, _FEWEST)
    top, ringing = fit_with_ringing(prepared, around, END_OF_BURN)
    overlap_s = np.interp((0.3, 0.7), (0, 1), (max(top.times_s[0], rise.late_s), end_s))
    return fits.with_fit(top, fits.handover_s(top, *overlap_s), np.inf), ringing


def _with_close_up(
    fits: JoinedFits, prepared: Prepared, ringing: list[Ringing], steepest: Estimate
) -> JoinedFits:
    """Fit the stretch about the greatest slope by itself, so that its corner goes there."""
    times_s, slopes, rise = fits.curve.times_s, fits.curve.slope_pa_s, prepared.rise
    before, after = (times_s[slopes < share * steepest.value] for share in _CLOSE_UP_SLOPES)
    reach_s = _LONGEST_CLOSE_UP * rise.time_s
    start_s = before[before < steepest.time_s].max(initial=steepest.time_s - reach_s)
    # Nor does it reach past a trough into an earlier hump.
    earlier = fits.slopes.between(start_s, steepest.time_s, at_least=1)
    if troughs := prominent(-earlier.values, _TROUGH * steepest.value):
        start_s = earlier.times_s[troughs[-1]]
    end_s = after[after > steepest.time_s].min(initial=2 * steepest.time_s - start_s)
    early = not troughs and steepest.time_s < rise.at_share_s(_CUSP_BELOW)
    corners = EARLY_PEAK if early else LATE_PEAK
    if early:
        start_s = min(start_s, times_s[0])  # the whole foot tells how high a cusp reaches
    # A sharp corner is placed by the samples beyond it.
    margin_s = max(0.1 * (steepest.time_s - start_s), 4 * prepared.samples.step_s)
    periods_s = [_RINGING_PERIODS / mode.frequency_hz for mode in ringing]
    end_s = max(end_s, steepest.time_s + margin_s + min(max(periods_s, default=0), reach_s))
    stretch = prepared.samples.between(start_s, end_s, 2 * _FEWEST)
    # An abrupt start would pass for a step.
    fit = prepared.fit(stretch, ringing=ringing, corners=corners, find_step=not rise.abrupt)
    if fit.step and fit.step[1] < 0 and fit.step[0] > steepest.time_s:
        fit = prepared.fit(stretch, ringing=ringing, corners=corners)  # the flame going out
    if ringing:  # a fit may blame the doubt in it for a corner that it missed
        own_pa = np.std(left_over(stretch, fit.times_s, fit.values, ringing))
        broad_pa = np.std(left_over(stretch, times_s, fits.curve.gauge_pa, ringing))
        if own_pa > _WORST_CLOSE_UP * broad_pa:
            return fits
    first_s, last_s = fit.times_s[[0, -1]]
    start_s = fits.handover_s(fit, first_s, first_s + 0.3 * (steepest.time_s - first_s))
    end_s = fits.handover_s(fit, last_s - 0.3 * (last_s - steepest.time_s), last_s)
    return fits.with_fit(fit, start_s, end_s)


def _glitches(prepared: Prepared, ringing: list[Ringing], fits: JoinedFits) -> tuple[Glitch, ...]:
    """With any step that a fit found. The stroke that starts ringing is no glitch."""
    least_pa = max(
        LEAST_GLITCH * prepared.rise.height_pa, _LEAST_GLITCH_STEPS * prepared.noise.adc_step
    )
    half_s = prepared.samples.step_s / 2
    steps = {
        step
        for one in fits.parts
        if (step := one.fit.step) and one.start_s < step[0] < one.end_s and abs(step[1]) > least_pa
    }
    found = [Glitch(STEP, time_s - half_s, time_s + half_s, size) for time_s, size in sorted(steps)]
    return tuple(
        one
        for one in (*prepared.glitches, *found)
        if one.kind != STEP or not any(mode.explains(one.time_s, one.size_pa) for mode in ringing)
    )
