"""Whether a trace shows an explosion, and the flags and notes on one that does.

A flag says that a result is missing, is a bound or may be wrong. What was mended, or is allowed
for in a narrow interval, is a note.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from rigdaq.analysis.closed.curve import LEAST_GLITCH, Smoothed
from rigdaq.analysis.closed.parameters import ClosedSettings
from rigdaq.analysis.closed.prepare import Prepared
from rigdaq.analysis.closed.result import ClosedResult, Curve
from rigdaq.analysis.closed.ringing import left_over
from rigdaq.analysis.closed.spline import FEWEST_POINTS
from rigdaq.analysis.conditioning.events import rise_stands_out
from rigdaq.analysis.conditioning.faults import Faults
from rigdaq.analysis.conditioning.filters import adc_step, noise_sigma, running_median
from rigdaq.analysis.conditioning.glitches import Glitch
from rigdaq.analysis.conditioning.rise import Rise, level_before
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.core.combustion import Combustion
from rigdaq.core.measured import Flag, Measured
from rigdaq.core.units import BAR_PA

_CLEAR_SIGMAS = 8  # noise alone spans less than this in an overview
_LARGEST_BLAST_PA = 0.2 * BAR_PA  # above its start, or above ambient from a vacuum
# A flame takes this many times as long from 10 % to 50 % of its rise as from there to 90 %,
_SPEEDS_UP = 1.3
# and this share of that time from 3 % to 10 %. It is 0.47 for a cube, and 0.18 for a line.
_STARTS_GENTLY = 0.28
# Of the rise, two to three rise times after the peak. A blast's own warmth fades too, so a rise
# that slows down from its start must fall by the larger share.
_COOLS, _COOLS_CLEARLY = 0.03, 0.2
_EVEN_FIRST_HALF = 0.4  # of the rise time, at least, where a rise does not slow down
_FALLS_BACK = 0.15  # of the rise is left; no closed vessel cools so fast
_FALL_RISE_TIMES, _SMALL_FALL_RISE_TIMES = 2, 10  # within so many, for a large and a small pulse
_BEYOND_NOISE_SIGMAS = 4
_ENDING = 0.1  # of the rise time: a peak this near the end of the record may not be one
_CURVE_POINTS = 500

_STILL_RISING = 0.002  # of the rise, gained in that ending
# A rise time after its 90 %, and later, a real vessel is below its peak by this share of the rise.
_COOLED_AFTER, _LEAST_COOLING = 1.0, 0.003
_BESIDE_GAP = 0.05  # of the rise time: a gap this near a peak may hold it
_HIDING_GAP = 0.3  # of the rise time: no curve can be carried across more
_FEWEST_HIDDEN = 3  # samples; a shorter gap hides no more than the sampling does
_FOOT = 0.01  # of the rise: a glitch below this sways no index
_AFTER_PEAK_GLITCH = 0.01  # of the rise, above Pmax: twice what Pmax is good to
_MOST_STRAY = 0.03  # of the rise; ringing that was not found strays less
_HIGHEST_RATIO_IN_AIR = 15.0  # of absolute pressures; fuels in air give 11 at most
_ADIABATIC_TOLERANCE = 1.01  # for the thermodynamic data
# The vessel's size over the rise time: about 10 m/s for methane, 80 for hydrogen and 0.5 for
# ammonia. A flame at its limit, which burns little of the gas, may be ten times slower yet.
_FASTEST_M_S, _SLOWEST_M_S = 500.0, 0.1
_VESSEL_SIZES_M = (0.1, 5.0)  # from 1 litre to 125 m3, where no volume is given

_PMAX_TOLERANCE = 0.02  # twin transducers on real rigs differ by up to 1 %
_SLOPE_TOLERANCE = 0.10  # and their places in the vessel make their slopes differ more


@dataclass
class Quality:
    samples_in_rise: int
    lower_bound: bool = False
    flags: list[Flag] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def flag(self, code: str, message: str, *span_s: float) -> None:
        """One flag to a code, however many sentences it takes."""
        for index, earlier in enumerate(self.flags):
            if earlier.code == code:
                self.flags[index] = replace(earlier, message=f"{earlier.message} {message}")
                return
        self.flags.append(Flag(code, message, *span_s))

    def remark(self, matters: bool, code: str, message: str, *span_s: float) -> None:
        """A flag if it matters, or else a note."""
        if matters:
            self.flag(code, message, *span_s)
        else:
            self.notes.append(message)

    def bound(self, code: str, cause: str, *span_s: float) -> None:
        self.lower_bound = True
        self.flag(code, f"{cause} Pmax, dP/dt and KG are lower bounds.", *span_s)


def without_explosion(
    trace: PressureTrace, rise: Rise, faults: Faults, settings: ClosedSettings
) -> ClosedResult | None:
    """The result of a trace that has no explosion to measure; None if it has one."""
    overview = rise.overview
    highest = Measured(float(trace.gauge_pa.max()) / BAR_PA, None, "barg")
    if fault := faults.dead or faults.inverted:
        return ClosedResult(None, highest_sample=highest, flags=(fault.flag,))
    initial_pa = rise.low_pa
    if trace.ignition_known:
        initial_pa = level_before(overview, 0.0, 0.05).gauge_pa
    rise_pa = max(rise.top_pa - initial_pa, 0.0)
    percent = 100 * rise_pa / max(trace.ambient_abs_pa + initial_pa, 0.01 * BAR_PA)
    noise_pa = noise_sigma(overview.values)
    stands_out = rise_pa > _CLEAR_SIGMAS * noise_pa and rise_stands_out(rise, trace.ignition_known)
    if percent < settings.ignition_rise_percent or rise_pa <= _CLEAR_SIGMAS * noise_pa:
        reason = (
            f"The pressure rose by {rise_pa / BAR_PA:.3f} bar, or {percent:.1f} %. Ignition takes "
            f"{settings.ignition_rise_percent:g} % (--ignition-rise), clear of the noise."
        )
    elif not stands_out:
        reason = (
            f"The rise of {rise_pa / BAR_PA:.3f} bar does not stand out from what the channel did "
            "before it. It may be interference or drift."
        )
    elif not trace.ignition_known and _is_air_blast(rise):
        reason = (
            f"The only rise, of {rise_pa / BAR_PA:.3f} bar, has the shape of an air blast. If it "
            "was a weak explosion, give the time of the spark with --ignition."
        )
        initial_pa, rise_pa = rise.top_pa, 0.0
    elif _is_blast_sized(rise) and _ends_rising(rise) and not _speeds_up(rise):
        reason = (
            f"The record ends while the pressure creeps up, by {rise_pa / BAR_PA:.3f} bar so far. "
            "That may be drift or a slow flame: record for longer."
        )
        return ClosedResult(None, highest_sample=highest, flags=(Flag("truncated", reason),))
    else:
        return None
    flags = [Flag("no-ignition", reason)]
    if stands_out and _falls_back(rise):
        advice = "A small pulse falls back to its start. If the vessel was vented, give --vented."
        flags.append(Flag("looks-vented", advice))
    error_bar = (
        max(_BEYOND_NOISE_SIGMAS * noise_pa, adc_step(trace.gauge_pa[:200_000]) / 2) / BAR_PA
    )
    shown = overview.thinned(overview.span_s / _CURVE_POINTS)
    return ClosedResult(
        False,
        pmax=Measured(rise.top_pa / BAR_PA, error_bar, "barg"),
        highest_sample=highest,
        initial_pressure=Measured(initial_pa / BAR_PA, error_bar, "barg"),
        pressure_rise=Measured(rise_pa / BAR_PA, 1.5 * error_bar, "bar"),
        st_class="St 0" if settings.dust else None,
        flags=tuple(flags),
        curve=Curve(shown.times_s, shown.values, np.gradient(shown.values, shown.times_s)),
    )


def _falls_back(rise: Rise, rise_times: float = _SMALL_FALL_RISE_TIMES) -> bool:
    later = rise.overview.between(rise.top_s, rise.top_s + rise_times * rise.time_s, at_least=1)
    return bool(later.values.min() < rise.low_pa + _FALLS_BACK * rise.height_pa)


def _ends_rising(rise: Rise) -> bool:
    return bool(rise.overview.times_s[-1] < rise.top_s + _ENDING * rise.time_s)


def _is_blast_sized(rise: Rise) -> bool:
    return min(rise.height_pa, rise.top_pa) <= _LARGEST_BLAST_PA


def _speeds_up(rise: Rise) -> bool:
    """Whether it starts gently, and its first half takes clearly longer than its second."""
    middle_s = rise.at_share_s(0.5)
    first_s, second_s = middle_s - rise.early_s, rise.late_s - middle_s
    gentle = rise.early_s - rise.at_share_s(0.03) > _STARTS_GENTLY * first_s
    return bool(gentle and first_s > _SPEEDS_UP * second_s + rise.overview.step_s)


def _is_air_blast(rise: Rise) -> bool:
    """A flame speeds up as it grows, and its gas then cools. An air blast sets in and holds."""
    if not _is_blast_sized(rise) or _speeds_up(rise):
        return False
    later = rise.overview.between(rise.top_s + 2 * rise.time_s, rise.top_s + 3 * rise.time_s, 3)
    fall_pa = (
        rise.top_pa - later.values.mean() - _BEYOND_NOISE_SIGMAS * noise_sigma(rise.overview.values)
    )
    even = (
        rise.at_share_s(0.5) - rise.early_s > _EVEN_FIRST_HALF * rise.time_s + rise.overview.step_s
    )
    return bool(fall_pa < (_COOLS if even else _COOLS_CLEARLY) * rise.height_pa)


def judge(raw: Samples, prepared: Prepared, smoothed: Smoothed, volume_m3: float | None) -> Quality:
    rise = prepared.rise
    quality = Quality(len(raw.between(rise.early_s, rise.late_s)))
    _judge_ends(quality, raw, prepared, smoothed)
    _judge_gaps(quality, raw, prepared, smoothed)
    _judge_glitches(quality, prepared, smoothed)
    _judge_fit(quality, prepared, smoothed)
    _judge_shape(quality, prepared, smoothed)
    _judge_speed(quality, rise, volume_m3)
    return quality


def _judge_ends(quality: Quality, raw: Samples, prepared: Prepared, smoothed: Smoothed) -> None:
    rise, curve = prepared.rise, smoothed.curve
    if clipped := prepared.faults.clipped:
        quality.bound(clipped.code, clipped.message, clipped.start_s, clipped.end_s)
    elif raw.times_s[-1] - smoothed.highest.time_s < _ENDING / 2 * rise.time_s + 1.5 * raw.step_s:
        end_s = curve.times_s[-1]
        gain_pa = curve.gauge_pa[-1] - np.interp(
            end_s - _ENDING * rise.time_s, curve.times_s, curve.gauge_pa
        )
        if gain_pa > max(
            _STILL_RISING * rise.height_pa, _BEYOND_NOISE_SIGMAS * smoothed.highest.sigma
        ):
            quality.bound("truncated", "The record ends while the pressure is still rising.")
    elif _never_cools(prepared, smoothed):
        quality.notes.append(
            "The pressure stays level after its peak, although a vessel cools. If this trace was "
            "measured, check that no amplifier saturated: Pmax and KG would then be too low."
        )
    if not prepared.foot.seen:
        quality.flag(
            "no-baseline",
            "The record starts within the rise, so the initial pressure is unknown and the "
            "steepest part may be missing.",
        )


def _never_cools(prepared: Prepared, smoothed: Smoothed) -> bool:
    """A saturated amplifier still shows noise, and then looks like a model with no heat loss."""
    rise, top = prepared.rise, smoothed.highest
    later = prepared.samples.between(rise.late_s + _COOLED_AFTER * rise.time_s, np.inf)
    if len(later) < FEWEST_POINTS:
        return False
    fall_pa = top.value - float(np.median(later.values[len(later) // 2 :]))
    return fall_pa < _LEAST_COOLING * rise.height_pa


def _judge_gaps(quality: Quality, raw: Samples, prepared: Prepared, smoothed: Smoothed) -> None:
    rise = prepared.rise
    margin_s = _BESIDE_GAP * rise.time_s
    until_s = smoothed.highest.time_s + 2 * margin_s
    gaps = [
        g for g in prepared.faults.gaps if g.end_s > prepared.foot.time_s and g.start_s < until_s
    ]
    for code in dict.fromkeys(gap.code for gap in gaps):
        own = [gap for gap in gaps if gap.code == code]
        hiding = [
            gap
            for gap in own
            for one in (smoothed.steepest, smoothed.highest)
            if gap.start_s - margin_s < one.time_s < gap.end_s + margin_s
            and gap.end_s - gap.start_s
            > max(_HIDING_GAP * rise.time_s, _FEWEST_HIDDEN * raw.step_s)
        ]
        gap = max(hiding or own, key=lambda one: one.end_s - one.start_s)
        if hiding:
            quality.bound(code, gap.message, gap.start_s, gap.end_s)
        else:
            message = f"{gap.message} The curve was fitted across them."
            quality.flag(code, message, gap.start_s, gap.end_s)


def _judge_glitches(quality: Quality, prepared: Prepared, smoothed: Smoothed) -> None:
    curve, rise, top = smoothed.curve, prepared.rise, smoothed.highest

    def matters(glitch: Glitch) -> bool:
        """Whether it would have set Pmax or the greatest slope, had it been left in."""
        size_pa, time_s = abs(glitch.size_pa), glitch.time_s
        if size_pa < LEAST_GLITCH * rise.height_pa or time_s < rise.at_share_s(_FOOT):
            return False
        if time_s > top.time_s:
            level_pa = np.interp(time_s, curve.times_s, curve.gauge_pa)
            return bool(level_pa + glitch.size_pa > top.value + _AFTER_PEAK_GLITCH * rise.height_pa)
        slope = np.interp(time_s, curve.times_s, curve.slope_pa_s)
        return bool(slope + size_pa / prepared.samples.step_s > smoothed.steepest.value)

    if glitches := smoothed.glitches:
        worst = max(glitches, key=lambda one: (matters(one), abs(one.size_pa)))
        others = f", the worst of {len(glitches)} glitches," if len(glitches) > 1 else ""
        message = (
            f"{worst.kind.capitalize()} at {worst.time_s:.5g} s{others} makes the trace jump by "
            f"{worst.size_pa / BAR_PA:+.3f} bar. It was kept out of dP/dt."
        )
        quality.remark(matters(worst), "glitch", message, worst.start_s, worst.end_s)
    if prepared.pickup_s:
        quality.notes.append("A burst before the rise, such as spark pick-up, was left out.")
    if (retimed := prepared.retimed) is not None:
        slips = " Its rhythm slips, which widens the interval." if retimed.rate_error else ""
        quality.notes.append(
            "The logger polled out of step with the transducer, so the samples are unevenly "
            f"spaced in time. Their times were mended.{slips}"
        )
    if prepared.noise.jitter is not None:
        quality.flag(
            "glitch",
            "The trace jumps again and again, as when a logger polls out of step with the "
            "transducer or loses samples. The jumps were smoothed over, not mended.",
        )


def _judge_fit(quality: Quality, prepared: Prepared, smoothed: Smoothed) -> None:
    """A curve that leaves its samples must not pass in silence."""
    curve, height_pa = smoothed.curve, prepared.rise.height_pa
    samples = prepared.samples.between(curve.times_s[0], smoothed.highest.time_s, at_least=3)
    left = left_over(samples, curve.times_s, curve.gauge_pa, smoothed.ringing)
    strays = np.abs(running_median(left, 2))
    if strays.max() > max(_MOST_STRAY * height_pa, _CLEAR_SIGMAS * prepared.noise.sigma):
        quality.flag(
            "irregular",
            f"The fitted curve misses the samples by {strays.max() / BAR_PA:.2g} bar at "
            f"{samples.times_s[strays.argmax()]:.5g} s. Look at the trace before you use KG.",
        )


def _judge_shape(quality: Quality, prepared: Prepared, smoothed: Smoothed) -> None:
    rise = prepared.rise
    if prepared.spikes:
        spike = prepared.spikes[0]
        quality.flag(
            "spike",
            f"A short spike reached {spike.gauge_pa / BAR_PA:.2f} barg at {spike.time_s:.5g} s. "
            "It is no part of Pmax or KG, but it may have loaded the vessel.",
            spike.start_s,
            spike.end_s,
        )
    if (igniter := prepared.igniter) is not None:
        quality.remark(
            igniter.slope_pa_s > smoothed.steepest.value,
            "igniter",
            f"The rise starts at {igniter.slope_pa_s / BAR_PA:.0f} bar/s, which was taken for a "
            "chemical igniter's own. dP/dt and KG are those of the rise after it.",
            igniter.start_s,
            igniter.end_s,
        )
    if not prepared.from_spark and _is_blast_sized(rise) and not _speeds_up(rise):
        quality.flag(
            "weak",
            "So small a rise may be an air blast. It was taken for an explosion, since the "
            "pressure then falls. Give the time of the spark with --ignition to settle it.",
        )
    if _falls_back(rise, _SMALL_FALL_RISE_TIMES if _is_blast_sized(rise) else _FALL_RISE_TIMES):
        quality.flag(
            "looks-vented",
            "The pressure falls back almost as fast as it rose. If the vessel was vented, this "
            "is no closed-vessel KG: give --vented.",
        )


def _judge_speed(quality: Quality, rise: Rise, volume_m3: float | None) -> None:
    least_m, most_m = _VESSEL_SIZES_M if volume_m3 is None else [math.cbrt(volume_m3)] * 2
    slowest_m_s = _SLOWEST_M_S if rise.height_pa > BAR_PA else _SLOWEST_M_S / 10
    if least_m > _FASTEST_M_S * rise.time_s:
        how = "Short of a detonation, no gas burns so fast"
    elif most_m < slowest_m_s * rise.time_s:
        how = "No gas burns so slowly"
    else:
        return
    quality.flag(
        "implausible",
        f"The pressure rises in {rise.time_s:.3g} s. {how} in such a vessel. Check the unit of "
        "time, the sample rate and the volume.",
    )


def judge_height(
    quality: Quality, initial_abs_pa: float, peak_abs_pa: float, adiabatic: Combustion | None
) -> None:
    reads = f"The peak of at least {peak_abs_pa / BAR_PA:.4g} bara"
    check = "Check the unit, the calibration and the mixture."
    if adiabatic is not None and peak_abs_pa > _ADIABATIC_TOLERANCE * adiabatic.explosion_abs_pa:
        limit_bar = adiabatic.explosion_abs_pa / BAR_PA
        quality.flag(
            "above-adiabatic", f"{reads} exceeds the adiabatic {limit_bar:.3f} bara. {check}"
        )
    elif adiabatic is None and peak_abs_pa > _HIGHEST_RATIO_IN_AIR * initial_abs_pa:
        quality.flag("above-adiabatic", f"{reads} is more than a fuel in air can give. {check}")


def compare_sensors(
    results: dict[str, ClosedResult], in_vessel: Sequence[str], *, reorder: bool
) -> dict[str, ClosedResult]:
    """Flag each pair that disagrees. With `reorder`, a sound transducer becomes the main one."""
    complaints: dict[str, str] = {}
    for one, other in combinations(in_vessel, 2):
        if complaint := _complaint((one, results[one]), (other, results[other])):
            complaints.setdefault(one, complaint)
            complaints.setdefault(other, complaint)
    compared = dict(results)
    for name, complaint in complaints.items():
        flag = Flag("sensors-disagree", f"{complaint} Check both transducers.")
        compared[name] = replace(results[name], flags=(*results[name].flags, flag))
    if not reorder or not in_vessel:
        return compared
    main = min(in_vessel, key=lambda name: (not results[name].ignited, results[name].lower_bound))
    return {main: compared[main]} | compared


def _complaint(first: tuple[str, ClosedResult], second: tuple[str, ClosedResult]) -> str | None:
    (name, one), (other_name, other) = first, second
    if bool(one.ignited) != bool(other.ignited):
        sees, blind = (name, other_name) if one.ignited else (other_name, name)
        return f"{sees} shows an explosion, and {blind} shows none."
    if not one.ignited or one.lower_bound or other.lower_bound:
        return None
    for index, a, b, tolerance in (
        ("Pmax", one.pmax, other.pmax, _PMAX_TOLERANCE),
        ("dP/dt", one.dpdt_max, other.dpdt_max, _SLOPE_TOLERANCE),
    ):
        if a is not None and b is not None and _differ(a, b, tolerance):
            return f"{index} is {a} on {name}, but {b} on {other_name}."
    return None


def _differ(one: Measured, other: Measured, tolerance: float) -> bool:
    """By more than the tolerance, and by more than their uncertainties explain."""
    explained = math.hypot(one.uncertainty or 0, other.uncertainty or 0)
    size = max(abs(one.value), abs(other.value))
    return abs(one.value - other.value) > max(tolerance * size, explained)
