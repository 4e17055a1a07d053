"""Pmax, dP/dt and KG as read from the fitted curve, each with its uncertainty budget."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rigdaq.analysis.closed.curve import Smoothed
from rigdaq.analysis.closed.parameters import ClosedSettings
from rigdaq.analysis.closed.prepare import IGNITER_PA, Prepared
from rigdaq.analysis.closed.quality import Quality
from rigdaq.analysis.closed.result import ClosedResult, KgAtLevel, Peak, scaled
from rigdaq.analysis.closed.spline import FEWEST_POINTS
from rigdaq.analysis.conditioning.filters import prominent
from rigdaq.analysis.conditioning.glitches import STEP
from rigdaq.analysis.conditioning.rise import last_crossing_s
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.analysis.gas import KG_05_RISE_PA
from rigdaq.core.enclosure import kg_variant
from rigdaq.core.measured import Measured
from rigdaq.core.units import BAR_PA

_ST_CLASSES = ((0, "St 0"), (200, "St 1"), (300, "St 2"), (math.inf, "St 3"))

# What the fits' own variances miss, at 95 %. Each was set on the benchmark's tuning seeds.
_PMAX_ERROR = 0.001  # of the rise
_SLOPE_ERROR = 0.002
_COARSE_SLOPE_ERROR = 1.0  # over the number of samples in the rise
_STEPPED_SLOPE_ERROR = 5.0  # over the number of the converter's steps in it
_PEAK_FACTOR = 1.3  # on its sigma: a spline's interval holds on average, and less at a peak
# Ringing and a sudden fall of dP/dt take up a little of each other: so much of the fall within the
# next share of the rise time.
_FALL_ERROR, _SUDDEN = 0.01, 0.1
_LEVEL_ERROR = 0.008  # of the slope at a level, which the bends beyond it sway
_IGNITER_ERROR = 0.05  # by which twin transducers differ just after a chemical igniter
_SPIKE_FOOT = 0.5  # of a spike's time to its top: on a steep rise it may have begun so much sooner
# Ripple after the peak tells of ringing. Pmax may hold so many times its standard deviation:
_SUBTRACTED_CREST, _RIPPLE_CREST = 0.1, 1.5  # once it was subtracted, or else as for a sine
# The slope that it adds if it was not told from the curve, in its size over the rise time. That is
# about the slope of three cycles in the rise: the curve follows slower waves, and not faster ones.
_RIPPLE_SLOPE = 20
_MOST_OVERSHOOT = 0.02  # of the rise, by which Pmax may lie above the highest sample
_MOST_HIDDEN_HUM = 0.1  # of a slope; more would show between the converter's steps

_WELL_SAMPLED = 100  # samples in the rise, beyond which more add no accuracy
_WELL_RESOLVED = 500  # likewise, steps of the converter
_FEWEST_IN_RISE = 3  # for any slope at all
_ON_THE_WAY = 0.42  # of the rise, from its middle: where such samples count
_FEWEST_UNFLAGGED = 10  # fewer cannot show what lies between them
_WIDEST_UNFLAGGED = 0.05  # the interval of a slope; repeated shots scatter by about as much
_CAUSE_SHARE = 0.25  # of such an interval: the converter's steps are then named as its cause
_MAINS_RAD_S = 2 * math.pi * 55  # between 50 and 60 Hz
# A greatest slope that is this many times any which lasts that share of the rise time is brief.
_BRIEF_RATIO, _LASTING = 1.3, 0.1
_PULSE_SWING = 0.15  # of the greatest slope; noise and hum near a flat top sway dP/dt less
_LEAST_HUMP = 0.25  # of the greatest slope; a lower one is part of the foot
_HUMP_DIP = 0.2  # of its own height, after it; hum and noise leave less
_DIP_SIGMAS = 4  # of the greatest slope's
_HUMPS_DIFFER = 0.1  # as twin transducers may


@dataclass(frozen=True)
class Measurement:
    """Each method takes an SI value with its standard error, and gives a 95 % interval."""

    trace: PressureTrace
    raw: Samples
    settings: ClosedSettings
    prepared: Prepared
    smoothed: Smoothed
    quality: Quality

    @property
    def calibration_percent(self) -> float:
        return 100 * self.trace.calibration_share

    @property
    def ringing_removed(self) -> bool:
        return any(mode.stands_clear(self.prepared.rise.time_s) for mode in self.smoothed.ringing)

    @cached_property
    def ripple_pa(self) -> float:
        """How much more the trace swings just after its peak than its noise explains."""
        peak_s, samples = self.smoothed.highest.time_s, self.prepared.samples
        after = samples.between(peak_s + samples.step_s, np.inf)
        after = after[: max(FEWEST_POINTS, after.index(peak_s + self.prepared.rise.time_s))]
        if len(after) < FEWEST_POINTS:
            return 0.0
        trend = np.polynomial.Legendre.fit(after.times_s, after.values, 3)
        variance = float(np.var(after.values - trend(after.times_s), ddof=4))
        noise = self.prepared.noise
        return math.sqrt(max(variance - 4 * noise.sigma**2 - noise.adc_step**2, 0))

    def pressure(self, pascals: float, sigma_pa: float, unit: str = "barg") -> Measured:
        error_pa = math.hypot(2 * sigma_pa, self.calibration_percent / 100 * pascals)
        return Measured(pascals / BAR_PA, error_pa / BAR_PA, unit)

    def time(self, time_s: float, sigma_s: float) -> Measured:
        return Measured(time_s, math.hypot(2 * sigma_s, self.raw.step_s / 2), "s")

    def slope(self, pa_s: float, sigma_pa_s: float, between_samples: float = 1.0) -> Measured:
        """`between_samples` is the share of the slope that can hide there, if that is known."""
        count = max(self.quality.samples_in_rise, 1)
        coarse = _COARSE_SLOPE_ERROR * max(1 / count - 1 / _WELL_SAMPLED, 0)
        # Few samples tell ringing and glitches from the curve only roughly.
        troubled = self.smoothed.ringing or self.smoothed.glitches
        coarse = 2 * coarse if troubled else min(coarse, between_samples)
        resolution = self.prepared.adc_step / self.prepared.rise.height_pa
        stepped = _STEPPED_SLOPE_ERROR * max(resolution - 0.5 / _WELL_RESOLVED, 0)
        timing = self.prepared.retimed.rate_error if self.prepared.retimed else 0.0
        relative = math.hypot(_SLOPE_ERROR, coarse, stepped, timing, self.calibration_percent / 100)
        error_pa_s = math.hypot(2 * sigma_pa_s, relative * pa_s)
        return Measured(pa_s / BAR_PA, error_pa_s / BAR_PA, "bar/s")

    def kg(self, slope: Measured | None, rise_pa: float | None = None) -> Measured | None:
        """`rise_pa` is where the slope was read, unless it is a greatest one."""
        if slope is None or self.settings.volume_m3 is None:
            return None
        kg = scaled(slope, math.cbrt(self.settings.volume_m3), "bar m/s")
        from_volume = kg.value * self.settings.volume_uncertainty_percent / 100 / 3
        return replace(
            kg,
            uncertainty=kg.uncertainty and math.hypot(kg.uncertainty, from_volume),
            variant=f"KG({rise_pa / BAR_PA:g})" if rise_pa else _variant(self.settings),
        )

    def bounded(self, measured: Measured) -> Measured:
        """A lower bound has no interval."""
        return replace(measured, uncertainty=None) if self.quality.lower_bound else measured


def pressures(shot: Measurement) -> ClosedResult:
    prepared, top, foot = shot.prepared, shot.smoothed.highest, shot.prepared.foot
    # Across a gap or a spike the curve may arch above all that was seen.
    seen = prepared.samples if prepared.short_peak is None else prepared.short_peak
    ceiling_pa = float(seen.values.max()) + _MOST_OVERSHOOT * prepared.rise.height_pa
    top_pa = prepared.rise.top_pa if prepared.faults.clipped else min(top.value, ceiling_pa)
    sigma_pa = math.hypot(_peak_sigma_pa(shot), max(top.value - ceiling_pa, 0) / 2)
    pmax = shot.bounded(shot.pressure(top_pa, sigma_pa))
    peak_time = None if shot.quality.lower_bound else shot.time(top.time_s, top.time_sigma_s)
    peaks = [
        Peak(shot.time(one.time_s, 0), shot.pressure(one.gauge_pa, prepared.noise.sigma), "spike")
        for one in prepared.spikes
    ]
    result = ClosedResult(
        True,
        pmax=pmax,
        pmax_time=peak_time,
        highest_sample=shot.pressure(float(shot.raw.values.max()), prepared.noise.sigma),
        peaks=tuple(peaks) if peak_time is None else (Peak(peak_time, pmax, "main"), *peaks),
    )
    if not foot.seen:
        return result
    start_s, start_sigma_s = _start_s(shot)
    rise = shot.pressure(top_pa - foot.gauge_pa, math.hypot(sigma_pa, foot.sigma_pa), "bar")
    burning_time = shot.time(top.time_s - start_s, math.hypot(top.time_sigma_s, start_sigma_s))
    return replace(
        result,
        initial_pressure=shot.pressure(foot.gauge_pa, foot.sigma_pa),
        pressure_rise=shot.bounded(rise),
        ignition_time=shot.time(start_s, start_sigma_s),
        combustion_time=peak_time and burning_time,
    )


def _peak_sigma_pa(shot: Measurement) -> float:
    """Pmax is given as recorded, but nothing says on which side of a step the level is right."""
    prepared, top = shot.prepared, shot.smoothed.highest
    steps_pa = [
        one.size_pa / 2
        for one in shot.smoothed.glitches
        if one.kind == STEP and prepared.foot.time_s < one.time_s < top.time_s
    ]
    method_pa = _PMAX_ERROR / 2 * prepared.rise.height_pa
    ringing_pa = shot.ripple_pa * (_SUBTRACTED_CREST if shot.ringing_removed else _RIPPLE_CREST)
    return math.hypot(top.sigma, method_pa, ringing_pa, prepared.noise.adc_step / 4, *steps_pa)


def _start_s(shot: Measurement) -> tuple[float, float]:
    """Ignition, or else where a rise as the cube of time would have begun; and its error."""
    if shot.trace.ignition_known:
        return 0.0, 0.0
    if igniter := shot.prepared.igniter:
        return igniter.start_s, (igniter.end_s - igniter.start_s) / 4
    foot, rise, curve = shot.prepared.foot, shot.prepared.rise, shot.smoothed.curve
    rising = Samples.of(curve.times_s, curve.gauge_pa).between(-np.inf, rise.late_s, 2)
    first_s, second_s = (
        last_crossing_s(rising, foot.gauge_pa + share * rise.height_pa) for share in (0.005, 0.04)
    )
    return 2 * first_s - second_s, (second_s - first_s) / 4


def with_slopes(result: ClosedResult, shot: Measurement) -> ClosedResult:
    steepest, curve, settings = shot.smoothed.steepest, shot.smoothed.curve, shot.settings
    raw_slope = _unsmoothed(shot)
    result = replace(result, dpdt_max_raw=raw_slope, kg_raw=shot.kg(raw_slope))
    if _samples_on_the_way(shot) < _FEWEST_IN_RISE or steepest.value <= 0:
        shot.quality.flag("undersampled", "The samples cannot give dP/dt or KG.")
        return result
    if settings.volume_m3 is None:
        shot.quality.notes.append(
            "KG and the burning velocity need the vessel's volume, as in --volume 20L."
        )
    troubles = _ringing_sigma(shot), _igniter_sigma(shot), _spike_sigma(shot)
    sigma = math.hypot(_PEAK_FACTOR * steepest.sigma, *troubles)
    sigma += max(_brief_excess(shot), _pulse_excess(shot)) / 2
    # A ridge between two samples could add about as much as dP/dt falls within one.
    hidden = max(_fall(shot, side * shot.raw.step_s) for side in (-1, 1))
    slope = shot.bounded(shot.slope(steepest.value, sigma, hidden))
    first_hump = _first_hump(shot)
    _judge_precision(shot, slope)
    kg = shot.kg(slope)
    may_be_dust = settings.dust or (settings.mixture is None and shot.prepared.after_blast)
    result = replace(
        result,
        dpdt_max=slope,
        kg=kg,
        kg_05=shot.kg(slope_at_rise(shot, KG_05_RISE_PA), KG_05_RISE_PA),
        kg_at=tuple(
            KgAtLevel(level_pa / BAR_PA, shot.kg(slope_at_rise(shot, level_pa), level_pa))
            for level_pa in settings.levels_pa
        ),
        kg_first_hump=shot.kg(first_hump),
        kg_variant=_variant(settings) if kg else None,
        st_class=st_class(kg.value) if kg and may_be_dust else None,
    )
    if shot.quality.lower_bound:
        return result
    inflection_pa = float(np.interp(steepest.time_s, curve.times_s, curve.gauge_pa))
    return replace(
        result,
        inflection_time=shot.time(steepest.time_s, steepest.time_sigma_s),
        inflection_pressure=shot.pressure(inflection_pa, steepest.time_sigma_s * steepest.value),
    )


def slope_at_rise(shot: Measurement, rise_pa: float) -> Measured | None:
    """dP/dt where the pressure passes this much above its initial value."""
    smoothed, foot = shot.smoothed, shot.prepared.foot
    curve, level_pa = smoothed.curve, foot.gauge_pa + rise_pa
    igniters = shot.prepared.igniter is not None and rise_pa < IGNITER_PA
    if not foot.seen or igniters or not curve.gauge_pa.min() < level_pa < smoothed.highest.value:
        return None
    rising = Samples.of(curve.times_s, curve.gauge_pa)
    rising = rising.between(-np.inf, smoothed.highest.time_s, at_least=2)
    times_s = [last_crossing_s(rising, level_pa + side * foot.sigma_pa) for side in (0, -1, 1)]
    slope, below, above = np.interp(times_s, curve.times_s, curve.slope_pa_s)
    fit = smoothed.fits.part_at(times_s[0]).fit
    from_window = abs(slope - np.interp(times_s[0], fit.times_s, fit.slopes)) / 2
    of_curve = math.hypot(fit.slope_sigma(times_s[0]), (above - below) / 2) + from_window
    hum_pa_s = min(_hidden_hum_pa_s(shot), _MOST_HIDDEN_HUM * slope)
    sigma = math.hypot(of_curve, hum_pa_s, _LEVEL_ERROR / 2 * slope)
    return shot.slope(float(slope), float(sigma)) if slope > 0 else None


def _hidden_hum_pa_s(shot: Measurement) -> float:
    """A coarse, quiet converter shows no hum under half a step until the pressure moves."""
    prepared = shot.prepared
    coarse = prepared.noise.adc_step * _WELL_RESOLVED > prepared.rise.height_pa
    return _MAINS_RAD_S * prepared.noise.adc_step / 4 if coarse and not prepared.hum else 0.0


def _samples_on_the_way(shot: Measurement) -> int:
    rise = shot.prepared.rise
    values = shot.raw.between(rise.early_s, rise.late_s).values
    return int(
        np.count_nonzero(
            np.abs(values - (rise.low_pa + rise.top_pa) / 2) < _ON_THE_WAY * rise.height_pa
        )
    )


def _brief_excess(shot: Measurement) -> float:
    """By how much the greatest slope exceeds any that lasts, if that is too much to trust."""
    smoothed, lasting_s = shot.smoothed, _LASTING * shot.prepared.rise.time_s
    times_s, slopes = smoothed.fits.curve.times_s, smoothed.fits.curve.slope_pa_s
    pascals = np.append(0, np.cumsum((slopes[1:] + slopes[:-1]) / 2 * np.diff(times_s)))
    lasting = float(np.max(np.interp(times_s + lasting_s, times_s, pascals) - pascals)) / lasting_s
    if smoothed.steepest.value < _BRIEF_RATIO * lasting:
        return 0.0
    shot.quality.flag(
        "irregular",
        f"The greatest dP/dt is brief: over {1000 * lasting_s:.3g} ms it averages "
        f"{lasting / BAR_PA:.4g} bar/s at most. Look at the trace before you use KG.",
    )
    return smoothed.steepest.value - lasting


def _pulse_excess(shot: Measurement) -> float:
    """If the pressure falls and then rises on, the greatest slope less the steepest after that."""
    fits, steepest = shot.smoothed.fits, shot.smoothed.steepest
    end_s = min(shot.smoothed.highest.time_s, steepest.time_s + shot.prepared.rise.time_s)
    after = fits.slopes.between(steepest.time_s, end_s, at_least=1)
    trough = int(after.values.argmin())
    lowest_pa_s, resumed_pa_s = after.values[trough], after.values[trough:].max()
    if lowest_pa_s > 0 or resumed_pa_s - lowest_pa_s < _PULSE_SWING * steepest.value:
        return 0.0
    shot.quality.flag(
        "irregular",
        f"The pressure falls back at {after.times_s[trough]:.5g} s and then rises on, so a pulse "
        "or ringing may set the greatest dP/dt.",
    )
    return float(steepest.value - resumed_pa_s)


def _fall(shot: Measurement, after_s: float) -> float:
    """By what share dP/dt is below its peak, so long after it."""
    curve, steepest = shot.smoothed.curve, shot.smoothed.steepest
    slope = np.interp(steepest.time_s + after_s, curve.times_s, curve.slope_pa_s)
    return float(np.clip(1 - slope / steepest.value, 0, 1))


def _ringing_sigma(shot: Measurement) -> float:
    """What ringing may add to the greatest slope, beyond what the fit allows for."""
    rise_s = shot.prepared.rise.time_s
    if shot.ringing_removed:
        return _FALL_ERROR / 2 * _fall(shot, _SUDDEN * rise_s) * shot.smoothed.steepest.value
    return min(shot.quality.samples_in_rise, _RIPPLE_SLOPE) * shot.ripple_pa / rise_s


def _igniter_sigma(shot: Measurement) -> float:
    """A greatest slope just after an igniter depends on where the igniter is taken to end."""
    igniter, steepest = shot.prepared.igniter, shot.smoothed.steepest
    if igniter is None or steepest.time_s > 2 * igniter.end_s - igniter.start_s:
        return 0.0
    fit = shot.smoothed.fits.part_at(steepest.time_s).fit
    earlier = fit.greatest(fit.slope_draws, end_s=steepest.time_s).value
    return math.hypot(earlier - steepest.value, _IGNITER_ERROR * steepest.value) / 2


def _spike_sigma(shot: Measurement) -> float:
    """A greatest slope under a spike is a guess, and one just before it may be the spike's foot."""
    fits, steepest = shot.smoothed.fits, shot.smoothed.steepest
    for spike in shot.prepared.spikes:
        clear_s = spike.start_s - _SPIKE_FOOT * (spike.time_s - spike.start_s)
        if clear_s < steepest.time_s < spike.end_s:
            return abs(steepest.value - fits.steepest(-np.inf, clear_s).value) / 2
    return 0.0


def _judge_precision(shot: Measurement, slope: Measured) -> None:
    """A wide interval is flagged, with its cause. Coarse samples that leave none are noted."""
    quality, prepared = shot.quality, shot.prepared
    relative = (slope.uncertainty or 0) / slope.value
    wide = relative**2 - (shot.calibration_percent / 100) ** 2 > _WIDEST_UNFLAGGED**2
    # A sharp peak that noise may hide makes a large error likelier than the interval shows.
    steepest = shot.smoothed.steepest
    wide |= _PEAK_FACTOR * steepest.reach > _WIDEST_UNFLAGGED * steepest.value
    count = quality.samples_in_rise
    if count + 2 < _WELL_SAMPLED:  # the ends of the rise fall between samples
        quality.remark(
            count < _FEWEST_UNFLAGGED or (wide and count < _WELL_SAMPLED / 2),
            "undersampled",
            f"Only {count} samples lie between 10 % and 90 % of the rise; full accuracy takes "
            f"{_WELL_SAMPLED}. The uncertainty allows for it.",
        )
    if (steps := prepared.rise.height_pa / (prepared.adc_step or 1e-9)) < _WELL_RESOLVED:
        quality.remark(
            wide and _STEPPED_SLOPE_ERROR / steps > _CAUSE_SHARE * relative,
            "undersampled",
            f"The rise spans only {steps:.0f} steps of the converter. More bits or a smaller "
            "range would narrow the intervals.",
        )
    # A spike is real pressure, and its flag casts no doubt on the shot.
    doubted = any(flag.code != "spike" for flag in quality.flags)
    if wide and not doubted and shot.settings.window_s is None:
        quality.flag(
            "uncertain",
            f"{'A spike' if _spike_sigma(shot) else 'Noise or ringing'} leaves the greatest dP/dt "
            f"uncertain by {100 * relative:.0f} %, and may hide a sharper peak. "
            "Look at the trace before you use KG.",
        )


def _first_hump(shot: Measurement) -> Measured | None:
    """The greatest slope before the dip, where a later hump of dP/dt is the steeper."""
    fits, steepest = shot.smoothed.fits, shot.smoothed.steepest
    slopes = fits.slopes.between(-np.inf, steepest.time_s, at_least=2)
    values = slopes.values
    humps = [
        at - 1
        for at in prominent(np.append(0, values), _HUMP_DIP * _LEAST_HUMP * steepest.value)
        if values[at - 1] > _LEAST_HUMP * steepest.value
        and values[at - 1] - values[at:].min()
        > max(_HUMP_DIP * values[at - 1], _DIP_SIGMAS * steepest.sigma)
    ]
    if not humps or shot.settings.window_s is not None:
        return None
    time_s = float(slopes.times_s[max(humps, key=values.__getitem__)])
    first = fits.steepest(time_s, time_s)
    slope = shot.slope(first.value, first.sigma)
    kg = shot.kg(slope)
    shot.quality.remark(
        first.value < (1 - _HUMPS_DIFFER) * steepest.value,
        "second-hump",
        f"A second hump of dP/dt, at {steepest.time_s:.5g} s, sets KG. The first hump, at "
        f"{time_s:.5g} s, gives {slope}{f', or a KG of {kg}' if kg else ''}. A late burst may be "
        "acoustic, and depend on the vessel.",
    )
    return slope


def st_class(kst_bar_m_s: float) -> str:
    return next(name for limit, name in _ST_CLASSES if math.ceil(kst_bar_m_s) <= limit)


def _unsmoothed(shot: Measurement) -> Measured:
    """The highest central difference in the rise, as most rigs' own software reports it."""
    start_s = shot.prepared.rise.early_s - shot.raw.step_s
    rising = shot.raw.between(start_s, shot.smoothed.highest.time_s, at_least=3)
    pa_s = (rising.values[2:] - rising.values[:-2]) / (rising.times_s[2:] - rising.times_s[:-2])
    return Measured(float(pa_s.max()) / BAR_PA, None, "bar/s")


def _variant(settings: ClosedSettings) -> str:
    return "KSt" if settings.dust else kg_variant(settings.volume_m3 or 0, settings.enclosure)
