"""Whether a trace shows an explosion, and the flags and notes on one that does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from rigdaq.analysis.closed.curve import Smoothed
from rigdaq.analysis.closed.limits import longest_gap
from rigdaq.analysis.closed.parameters import ClosedSettings
from rigdaq.analysis.closed.prepare import Prepared
from rigdaq.analysis.closed.result import ClosedResult, Curve
from rigdaq.analysis.conditioning.filters import adc_step, noise_sigma
from rigdaq.analysis.conditioning.rise import Rise, level_before
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.core.combustion import Combustion
from rigdaq.core.measured import Flag, Measured
from rigdaq.core.units import BAR_PA

WELL_SAMPLED = 100
FEWEST_ADC_STEPS = 500
_HIGHEST_RATIO_IN_AIR = 15.0


@dataclass
class Quality:
    samples_in_rise: int
    lower_bound: bool = False
    flags: list[Flag] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def flag(self, code: str, message: str) -> None:
        """One flag to a code, however many sentences it takes."""
        for index, earlier in enumerate(self.flags):
            if earlier.code == code:
                self.flags[index] = Flag(code, f"{earlier.message} {message}")
                return
        self.flags.append(Flag(code, message))

    def bound(self, code: str, cause: str) -> None:
        self.lower_bound = True
        self.flag(code, f"{cause} Pmax, dP/dt and KG are lower bounds.")


def judge(raw: Samples, prepared: Prepared, smoothed: Smoothed) -> Quality:
    rise = prepared.rise
    quality = Quality(len(raw.between(rise.early_s, rise.late_s)))
    _judge_ends(quality, raw, prepared, smoothed)
    _judge_gaps(quality, raw, prepared, smoothed)
    _judge_glitches(quality, prepared, smoothed)
    _judge_sampling(quality, prepared)
    _note_shape(quality, prepared, smoothed)
    return quality


def _judge_ends(quality: Quality, raw: Samples, prepared: Prepared, smoothed: Smoothed) -> None:
    rise, curve = prepared.rise, smoothed.curve
    if prepared.clipped_from_s is not None:
        quality.bound("clipped", f"The trace is cut flat at {rise.top_pa / BAR_PA:.3f} barg.")
    elif raw.times_s[-1] - smoothed.highest.time_s < 0.05 * rise.time_s + 1.5 * raw.step_s:
        end_s = curve.times_s[-1]
        gain_pa = curve.gauge_pa[-1] - np.interp(
            end_s - 0.1 * rise.time_s, curve.times_s, curve.gauge_pa
        )
        if gain_pa > max(0.002 * rise.height_pa, 4 * smoothed.highest.sigma):
            quality.bound("truncated", "The record ends while the pressure is still rising.")
    if not prepared.foot.seen:
        quality.flag(
            "no-baseline",
            "The record starts within the rise, so the initial pressure is unknown and the "
            "steepest part may be missing.",
        )


def _judge_gaps(quality: Quality, raw: Samples, prepared: Prepared, smoothed: Smoothed) -> None:
    rise = prepared.rise
    gap = longest_gap(raw, prepared.foot.time_s, smoothed.highest.time_s + 0.1 * rise.time_s)
    if gap is None:
        return
    start_s, end_s = gap
    cause = f"Samples are missing from {start_s:.5g} s to {end_s:.5g} s."
    margin_s = 0.05 * rise.time_s
    hides = any(
        start_s - margin_s < one.time_s < end_s + margin_s
        for one in (smoothed.steepest, smoothed.highest)
    )
    if hides and end_s - start_s > max(0.3 * rise.time_s, 3 * raw.step_s):
        quality.bound("gap", cause)
    else:
        quality.flag("gap", f"{cause} The curve was fitted across them.")


def _judge_glitches(quality: Quality, prepared: Prepared, smoothed: Smoothed) -> None:
    rise = prepared.rise
    start_s = rise.reaches_s(prepared.foot.gauge_pa + 0.01 * rise.height_pa)
    harmful = [
        one
        for one in smoothed.glitches
        if one.time_s >= start_s
        and (one.time_s <= smoothed.highest.time_s or abs(one.size_pa) > 0.01 * rise.height_pa)
    ]
    if harmful:
        worst = max(harmful, key=lambda one: abs(one.size_pa))
        others = f", the largest of {len(harmful)} glitches," if len(harmful) > 1 else ""
        quality.flag(
            "glitch",
            f"{worst.kind.capitalize()} at {worst.time_s:.5g} s{others} makes the trace jump by "
            f"{worst.size_pa / BAR_PA:+.3f} bar. It was kept out of dP/dt.",
        )
    if prepared.pickup:
        quality.notes.append("A burst before the rise, such as spark pick-up, was left out.")


def _judge_sampling(quality: Quality, prepared: Prepared) -> None:
    if quality.samples_in_rise + 2 < WELL_SAMPLED:  # the ends of the rise fall between samples
        quality.flag(
            "undersampled",
            f"Only {quality.samples_in_rise} samples lie between 10 % and 90 % of the rise; full "
            f"accuracy takes {WELL_SAMPLED}. The uncertainty allows for it.",
        )
    if prepared.adc_step * FEWEST_ADC_STEPS > prepared.rise.height_pa:
        quality.flag(
            "undersampled",
            f"The rise spans only {prepared.rise.height_pa / prepared.adc_step:.0f} steps of the "
            "converter. Use more bits or a smaller range.",
        )


def _note_shape(quality: Quality, prepared: Prepared, smoothed: Smoothed) -> None:
    rise = prepared.rise
    if prepared.spikes:
        spike = prepared.spikes[0]
        quality.flag(
            "spike",
            f"A short spike reached {spike.gauge_pa / BAR_PA:.2f} barg at {spike.time_s:.5g} s. "
            "It is no part of Pmax or KG, but it may have loaded the vessel.",
        )
    if smoothed.igniter is not None:
        quality.flag(
            "igniter",
            f"The rise starts at {smoothed.igniter.value / BAR_PA:.0f} bar/s, which was taken for "
            "a chemical igniter's own. dP/dt and KG are those of the slower rise after it.",
        )
    if not prepared.from_spark and is_blast_sized(rise) and not speeds_up(rise):
        quality.flag(
            "weak",
            "So small a rise may be an air blast. It was taken for an explosion, since the "
            "pressure then falls. Give the time of the spark with --ignition to settle it.",
        )
    later = rise.overview.between(rise.top_s, rise.top_s + 2 * rise.time_s, at_least=1)
    if later.values.min() < rise.low_pa + 0.15 * rise.height_pa:
        quality.flag(
            "looks-vented",
            "The pressure falls back almost as fast as it rose. If the vessel was vented, this "
            "is no closed-vessel KG: give --vented.",
        )


def judge_height(
    quality: Quality, initial_abs_pa: float, peak_abs_pa: float, adiabatic: Combustion | None
) -> None:
    reads = f"The peak of at least {peak_abs_pa / BAR_PA:.4g} bara"
    check = "Check the unit, the calibration and the mixture."
    if adiabatic is not None and peak_abs_pa > 1.01 * adiabatic.explosion_abs_pa:
        limit_bar = adiabatic.explosion_abs_pa / BAR_PA
        quality.flag(
            "above-adiabatic", f"{reads} exceeds the adiabatic {limit_bar:.3f} bara. {check}"
        )
    elif adiabatic is None and peak_abs_pa > _HIGHEST_RATIO_IN_AIR * initial_abs_pa:
        quality.flag("above-adiabatic", f"{reads} is more than a fuel in air can give. {check}")


_LARGEST_BLAST_PA = 0.2 * BAR_PA
_CURVE_POINTS = 500


def without_explosion(
    trace: PressureTrace, rise: Rise, settings: ClosedSettings
) -> ClosedResult | None:
    """The result of a trace that has no explosion to measure; None if it has one."""
    overview = rise.overview
    highest = Measured(float(trace.gauge_pa.max()) / BAR_PA, None, "barg")
    if fault := _sensor_fault(trace, rise):
        return ClosedResult(None, highest_sample=highest, flags=(fault,))
    initial_pa = rise.low_pa
    if trace.ignition_known:
        initial_pa = level_before(overview, 0.0, 0.05).gauge_pa
    rise_pa = max(rise.top_pa - initial_pa, 0.0)
    percent = 100 * rise_pa / max(trace.ambient_abs_pa + initial_pa, 0.01 * BAR_PA)
    noise_pa = noise_sigma(overview.values)
    if percent < settings.ignition_rise_percent or rise_pa <= 8 * noise_pa:
        reason = (
            f"The pressure rose by {rise_pa / BAR_PA:.3f} bar, or {percent:.1f} %. Ignition takes "
            f"{settings.ignition_rise_percent:g} % (--ignition-rise), clear of the noise."
        )
    elif not trace.ignition_known and _is_air_blast(rise):
        reason = (
            f"The only rise, of {rise_pa / BAR_PA:.3f} bar, has the shape of an air blast. If it "
            "was a weak explosion, give the time of the spark with --ignition."
        )
        initial_pa, rise_pa = rise.top_pa, 0.0
    else:
        return None
    flags = [Flag("no-ignition", reason)]
    if np.ptp(trace.gauge_pa) == 0:
        flags.append(Flag("dead-sensor", "The reading never changes. Check the transducer."))
    doubt_bar = max(4 * noise_pa, adc_step(trace.gauge_pa[:200_000]) / 2) / BAR_PA
    shown = overview.thinned(overview.span_s / _CURVE_POINTS)
    return ClosedResult(
        False,
        pmax=Measured(rise.top_pa / BAR_PA, doubt_bar, "barg"),
        highest_sample=highest,
        initial_pressure=Measured(initial_pa / BAR_PA, doubt_bar, "barg"),
        pressure_rise=Measured(rise_pa / BAR_PA, 1.5 * doubt_bar, "bar"),
        st_class="St 0" if settings.dust else None,
        flags=tuple(flags),
        curve=Curve(shown.times_s, shown.values, np.gradient(shown.values, shown.times_s)),
    )


def _sensor_fault(trace: PressureTrace, rise: Rise) -> Flag | None:
    values = rise.overview.values
    start_pa, lowest_pa = float(np.median(values[:3])), float(values.min())
    if trace.limits is not None:
        low, high = trace.limits
        margin = 1e-3 * (high - low)
        if lowest_pa >= high - margin or values.max() <= low + margin:
            return Flag("dead-sensor", "The input is saturated throughout. Check the transducer.")
    if start_pa > 0.5 * BAR_PA and np.ptp(trace.gauge_pa) == 0:
        return Flag("dead-sensor", "The reading never changes. Check the transducer.")
    # A dust vessel that is pumped down and filled again ends where it began.
    fall_pa = start_pa - lowest_pa
    explodes = rise.top_pa - start_pa > 0.3 * fall_pa
    if fall_pa > max(_LARGEST_BLAST_PA, 10 * noise_sigma(values)) and not explodes:
        return Flag(
            "inverted",
            f"The reading falls by {fall_pa / BAR_PA:.2f} bar and never rises. The signal may be "
            "inverted (give a negative --scale, as in --scale=-1bar/V), or the record may start "
            "after the peak.",
        )
    return None


def is_blast_sized(rise: Rise) -> bool:
    return min(rise.height_pa, rise.top_pa) <= _LARGEST_BLAST_PA


def speeds_up(rise: Rise, by: float = 1.3) -> bool:
    """Whether the first half of the rise takes that many times as long as the second."""
    middle_s = rise.at_share_s(0.5)
    return middle_s - rise.early_s > by * (rise.late_s - middle_s) + rise.overview.step_s


def _is_air_blast(rise: Rise) -> bool:
    """A flame speeds up as it grows, and its gas then cools. An air blast slows down and holds."""
    if not is_blast_sized(rise) or speeds_up(rise):
        return False
    later = rise.overview.between(rise.top_s + 2 * rise.time_s, rise.top_s + 3 * rise.time_s, 3)
    fall_pa = rise.top_pa - later.values.mean() - 4 * noise_sigma(rise.overview.values)
    return bool(fall_pa < (0.03 if speeds_up(rise, by=0.7) else 0.2) * rise.height_pa)


_PMAX_TOLERANCE = 0.02
_SLOPE_TOLERANCE = 0.10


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
    doubt = math.hypot(one.uncertainty or 0, other.uncertainty or 0)
    size = max(abs(one.value), abs(other.value))
    return abs(one.value - other.value) > max(tolerance * size, doubt)
