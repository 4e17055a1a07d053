"""The stretch of a trace that holds the explosion, freed of what is not pressure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rigdaq.analysis.closed.noise import Jitter, Noise
from rigdaq.analysis.closed.polling import Retimed, retime
from rigdaq.analysis.closed.spikes import Spike, find_spikes
from rigdaq.analysis.closed.spline import FEWEST_POINTS, Fit, fit_spline
from rigdaq.analysis.conditioning.faults import Faults
from rigdaq.analysis.conditioning.filters import adc_step, robust_sigma
from rigdaq.analysis.conditioning.glitches import HELD, STEP, WILD, Glitch, find_glitches, mend
from rigdaq.analysis.conditioning.hum import Hum, find_hum
from rigdaq.analysis.conditioning.pickup import find_pickup, pickup_operation
from rigdaq.analysis.conditioning.rise import Foot, Rise, find_foot, level_before
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import Operation, PressureTrace
from rigdaq.core.units import BAR_PA

IGNITER_PA = 1.1 * BAR_PA  # about what 10 kJ gives in 20 litres
_IGNITER_SHARE = 0.6  # of a weak rise, at most: the rest must show the dust's own slope
_IGNITER_LEAP = 1.5  # times as steep as what follows; a flame's own start is less steep
_IGNITER_WAVES = 0.3  # of its time: for so long after it, its waves sway a fit
_LEAST_BLAST_PA = 4_000.0  # a dust rig's air blast adds 0.1 bar or more; hum and drift add less
_MOST_WANDER_PA = 8_000.0  # of the baseline; more is an air blast

_BINS_IN_RISE = 800  # finer than any fit or window needs
_MOST_BINS = 20_000
_UNDITHERED = 0.45  # noise under this share of a converter's step leaves its error systematic
_STEP_SIGMA = 12**-0.5  # of that error, in steps
_FEWEST_TO_MEND = 9  # samples in the rise; among fewer, the corner passes for a glitch
_LEAST_NOISE, _SPARSE_NOISE = 1e-4, 0.05  # of the rise: as the search for glitches takes it
_FEWEST_IN_RHYTHM = 3  # so many jumps in one rise are no accidents
_SHIFT_SIGMAS = 3  # by which the level after pick-up must differ from that before
_MAINS_PERIOD_S = 0.02
_BESIDE_SPIKE = 0.5  # of its length: a fit with less to hold on to arches across it

_HUM_MARGIN_S = 0.4  # twenty cycles on each side fix its frequency
_HUM_BIN_S = 0.5e-3


@dataclass(frozen=True)
class Igniter:
    """The leap that a chemical igniter makes before the dust burns."""

    start_s: float
    end_s: float
    slope_pa_s: float

    @property
    def settled_s(self) -> float:
        """When the waves that it leaves no longer sway a fit. The curve starts here."""
        return self.end_s + _IGNITER_WAVES * (self.end_s - self.start_s)


@dataclass(frozen=True, eq=False)
class Prepared:
    samples: Samples
    rise: Rise
    foot: Foot
    noise: Noise
    adc_step: float
    faults: Faults
    from_spark: bool  # whether the foot is the known time of ignition
    after_blast: bool  # whether the pressure was lifted before ignition, as on a dust rig
    hum: Hum | None
    pickup_s: tuple[tuple[float, float], ...]
    retimed: Retimed | None
    igniter: Igniter | None
    spikes: tuple[Spike, ...]
    short_peak: Samples | None  # a pulse that is the explosion's peak; not among `samples`
    glitches: tuple[Glitch, ...]

    def mended_time_s(self, glitch: Glitch) -> float:
        lost_s = sum(one.lost_s for one in self.glitches if one.end_s < glitch.time_s)
        return glitch.time_s + lost_s + glitch.lost_s / 2

    def across_spikes(self, start_s: float, end_s: float, at_least: int) -> Samples:
        """That stretch, widened to hold a curve on both sides of each spike that was left out."""
        for spike in sorted(self.spikes, key=lambda one: one.start_s):
            if spike.start_s < end_s and spike.end_s > start_s:
                margin_s = _BESIDE_SPIKE * (spike.end_s - spike.start_s)
                start_s = min(start_s, spike.start_s - margin_s)
                end_s = max(end_s, spike.end_s + margin_s)
        return self.samples.between(start_s, end_s, at_least)

    @property
    def fit(self) -> "partial[Fit]":
        """`fit_spline`, told of this trace's noise and steps.

        The level may also jump where the times were mended, so a wrong mend does no harm.
        """
        steps = [one for one in self.glitches if one.kind == STEP or one.lost_s]
        return partial(fit_spline, noise=self.noise, steps_s=[*map(self.mended_time_s, steps)])

    def operations(self) -> list[Operation]:
        done = []
        if (retimed := self.retimed) is not None:
            message = "The logger polled out of step with the transducer: the times were mended."
            done.append(Operation("mended", message, retimed.start_s, retimed.end_s))
        if (count := round(float(np.median(self.samples.counts)))) > 1:
            done.append(Operation("averaged", f"The samples were averaged in bins of {count}."))
        if self.hum is not None:
            done.append(self.hum.operation)
        done += [pickup_operation(*span_s) for span_s in self.pickup_s]
        left_out = [("A spike", one.start_s, one.end_s) for one in self.spikes]
        if igniter := self.igniter:
            left_out.append(("The igniter's own rise", igniter.start_s, igniter.settled_s))
        if clipped := self.faults.clipped:
            left_out.append(("The clipped top", clipped.start_s, clipped.end_s))
        return done + [
            Operation("left-out", f"{what} was left out.", start_s, end_s)
            for what, start_s, end_s in left_out
        ]


def prepare(
    trace: PressureTrace, raw: Samples, rise: Rise, faults: Faults, *, dust: bool
) -> Prepared:
    start_s = rise.early_s - 5 * rise.time_s
    if trace.ignition_known:
        start_s = min(start_s, -rise.time_s)
    end_s = rise.top_s + max(3 * rise.time_s, rise.top_s - rise.early_s, _MAINS_PERIOD_S)
    stretch = raw.between(start_s, end_s, at_least=60)
    step = adc_step(stretch.values[:200_000]) or adc_step(stretch.values)
    # A clipped top shows no noise, so it is measured before the rise.
    before = stretch.between(-np.inf, rise.early_s, at_least=20)
    raw_sigma = robust_sigma(before[-4000:].roughness())
    floor_pa = 1e-6 * rise.height_pa  # a computed trace has no noise at all
    undithered = step if raw_sigma < _UNDITHERED * step else 0.0
    hum = _find_hum(raw, rise, raw_sigma)
    if retimed := retime(stretch, rise, max(raw_sigma, _STEP_SIGMA * step, floor_pa), hum):
        stretch = retimed.samples
    width_s = max(rise.time_s / _BINS_IN_RISE, stretch.span_s / _MOST_BINS)
    samples = stretch.thinned(width_s, FEWEST_POINTS)
    if clipped := faults.clipped:
        samples = _without(samples, clipped.start_s - (samples.step_s - stretch.step_s), np.inf)
    if hum:
        samples = samples.with_values(samples.values - hum.at(samples.times_s))
    white = max(robust_sigma(samples.roughness()), floor_pa)
    sigma = max(white / float(np.median(samples.counts)) ** 0.5, _STEP_SIGMA * undithered)

    pickup_s = find_pickup(samples, 0.0 if trace.ignition_known else None, rise.early_s)
    for span_s in pickup_s:
        samples = _without(samples, *span_s)
    if trace.ignition_known and raw.times_s[0] <= 0:
        foot = level_before(samples, -samples.step_s / 2, rise.time_s)
    else:
        foot = _before_pickup(find_foot(samples, rise, undithered), samples, pickup_s, rise)
    sigmas_pa = (foot.sigma_pa, _STEP_SIGMA * undithered, _wander_pa(samples, foot, sigma))
    foot = replace(foot, sigma_pa=math.hypot(*sigmas_pa))
    blast_ends_s = rise.reaches_s(foot.gauge_pa - _LEAST_BLAST_PA)
    quiet = samples.between(blast_ends_s, foot.time_s)
    after_blast = foot.gauge_pa - float(np.median(rise.overview.values[:5])) > _LEAST_BLAST_PA
    igniter = _find_igniter(rise, foot) if foot.seen and (dust or after_blast) else None
    if igniter is not None:
        samples = _without(samples, -np.inf, igniter.end_s)

    spikes, short_peak = find_spikes(samples, raw, rise, sigma), None
    whole = samples
    for spike in spikes:
        samples = _without(samples, spike.start_s, spike.end_s)
    if spikes and spikes[0].is_the_peak(whole, rise):
        peak = spikes.pop(0)
        short_peak = whole.between(peak.start_s, peak.end_s, FEWEST_POINTS)
    sparse = len(raw.between(rise.early_s, rise.late_s)) < _FEWEST_TO_MEND
    least_pa = (_SPARSE_NOISE if sparse else _LEAST_NOISE) * rise.height_pa
    # Ringing swells the noise of the whole stretch, and would hide a glitch beside it.
    calm_pa = max(min(white, 1.1 * raw_sigma), white / 2, step / 2) / samples.counts.max() ** 0.5
    glitches = find_glitches(samples, max(calm_pa, least_pa, _STEP_SIGMA * undithered))
    if igniter is not None:  # its waves pass for glitches for as long again as it lasted
        calm_s = 2 * igniter.end_s - igniter.start_s
        glitches = [one for one in glitches if one.kind == WILD or one.start_s > calm_s]
    jitter = _jitter(glitches, rise, samples.step_s)
    if jitter or retimed:
        glitches = [one for one in glitches if one.kind == WILD]
    if quiet_glitches := [one for one in glitches if one.end_s < foot.time_s]:
        quiet = mend(quiet, quiet_glitches)
    return Prepared(
        mend(samples, glitches),
        rise,
        foot,
        Noise(white, undithered, quiet if len(quiet) >= FEWEST_POINTS else None, jitter),
        step,
        faults,
        trace.ignition_known,
        after_blast,
        hum,
        tuple(pickup_s),
        retimed,
        igniter,
        tuple(spikes),
        short_peak,
        tuple(glitches),
    )


def _without(samples: Samples, start_s: float, end_s: float) -> Samples:
    """Unless that leaves too few to fit."""
    rest = samples.without(start_s, end_s)
    return rest if len(rest) >= FEWEST_POINTS else samples


def _find_igniter(rise: Rise, foot: Foot) -> Igniter | None:
    """A rise that leaps through the pressure that an igniter can give, and then goes on slower."""
    own_pa = min(IGNITER_PA, _IGNITER_SHARE * (rise.top_pa - foot.gauge_pa))
    shares = (0.1, 0.4, 0.7, 1.0, 1.3)
    times_s = [rise.reaches_s(foot.gauge_pa + share * own_pa) for share in shares]
    *leap_s, after_s = np.diff(times_s)
    if not 0 < _IGNITER_LEAP * min(leap_s) < after_s:
        return None
    start_s = max(foot.time_s, 2 * times_s[0] - times_s[1] - rise.overview.step_s)
    return Igniter(start_s, times_s[3], float(0.3 * own_pa / min(leap_s)))


def _jitter(glitches: Sequence[Glitch], rise: Rise, step_s: float) -> Jitter | None:
    """Jumps that recur are the beat of two clocks. Mending each would stretch the time axis."""
    times_s = [
        one.time_s
        for one in glitches
        if one.kind not in (WILD, HELD) and rise.early_s < one.time_s < rise.top_s
    ]
    if len(times_s) < _FEWEST_IN_RHYTHM:
        return None
    # The error in time is a sawtooth up to one step high, which forgets in a third of its period.
    return Jitter(_STEP_SIGMA * step_s, float(np.median(np.diff(sorted(times_s)))) / 3)


def _before_pickup(
    foot: Foot, samples: Samples, pickup_s: Sequence[tuple[float, float]], rise: Rise
) -> Foot:
    """Where the tail of the pick-up runs on into the rise, the level before it is the true one."""
    starts_s = [one for one, _ in pickup_s if foot.time_s - rise.time_s < one < foot.time_s]
    if not starts_s or len(samples.between(-np.inf, starts_s[0])) < FEWEST_POINTS:
        return foot
    earlier = level_before(samples, starts_s[0], rise.time_s)
    shift_pa = abs(foot.gauge_pa - earlier.gauge_pa)
    if shift_pa < _SHIFT_SIGMAS * math.hypot(foot.sigma_pa, earlier.sigma_pa):
        return foot
    return replace(foot, gauge_pa=earlier.gauge_pa, sigma_pa=shift_pa / 2)


def _wander_pa(samples: Samples, foot: Foot, sigma: float) -> float:
    """How far the level strays before the foot, as with hum that could not be fitted."""
    quiet = samples.between(foot.time_s - _MAINS_PERIOD_S, foot.time_s)
    if len(quiet) < FEWEST_POINTS or np.ptp(quiet.values) > _MOST_WANDER_PA:
        return 0.0
    return math.sqrt(max(float(np.var(quiet.values)) - 2 * sigma**2, 0))


def _find_hum(raw: Samples, rise: Rise, sigma: float) -> Hum | None:
    margin_s = max(_HUM_MARGIN_S, rise.time_s)
    around = raw.between(rise.early_s - margin_s, rise.top_s + margin_s, at_least=8)
    bins = around.thinned(_HUM_BIN_S)
    least = max(sigma / float(np.median(bins.counts)) ** 0.5, 1e-5 * rise.height_pa)
    before = bins.between(-np.inf, rise.early_s - 1.5 * rise.time_s)
    cooling = bins.between(rise.top_s + 0.5 * rise.time_s, np.inf)
    return find_hum(bins, least, [before, cooling], bins.span_s)
