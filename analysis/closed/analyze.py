"""The analysis of one trace, from its samples to its indices."""

from dataclasses import replace

import numpy as np

from rigdaq.analysis.closed.burning_velocity import (
    CELL_FREE_RADIUS_M,
    Burn,
    burning_velocity,
    ideal_burn,
    lossless_peak_abs_pa,
    two_zone_burn,
    why_no_burning_velocity,
)
from rigdaq.analysis.closed.curve import smooth_explosion
from rigdaq.analysis.closed.indices import Measurement, pressures, slope_at_rise, with_slopes
from rigdaq.analysis.closed.parameters import ClosedSettings
from rigdaq.analysis.closed.prepare import prepare
from rigdaq.analysis.closed.quality import judge, judge_height, without_explosion
from rigdaq.analysis.closed.result import ClosedResult, Method
from rigdaq.analysis.closed.spline import FEWEST_POINTS
from rigdaq.analysis.closed.window import cleaned_samples, smoothing_sweep, with_fixed_window
from rigdaq.analysis.conditioning.faults import find_faults
from rigdaq.analysis.conditioning.glitches import HELD, WILD
from rigdaq.analysis.conditioning.rise import BLAST_PA, find_rise, overview_of
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import Operation, PressureTrace
from rigdaq.core.combustion import Combustion, combustion
from rigdaq.core.enclosure import sphere_diameter_m
from rigdaq.core.measured import Flag
from rigdaq.core.units import BAR_PA

_VACUUM_PA = 0.03 * BAR_PA  # absolute; a spark lights no fuel in air below about this


def analyze_closed(trace: PressureTrace, settings: ClosedSettings) -> ClosedResult:
    result = _analyze(trace, settings)
    return replace(
        result,
        flags=(*trace.flags, *result.flags),
        processing=(*trace.processing, *result.processing),
    )


def _analyze(trace: PressureTrace, settings: ClosedSettings) -> ClosedResult:
    raw = Samples.of(trace.times_s, trace.gauge_pa)
    if len(raw) < FEWEST_POINTS:
        reason = f"Only {len(raw)} samples have a value. Check the transducer and the file."
        return ClosedResult(None, flags=(Flag("dead-sensor", reason),))
    overview = overview_of(raw)
    if trace.ignition_known and (why := _wrong_ignition(overview)):
        unknown = _analyze(replace(trace, ignition_known=False), settings)
        ignited = unknown.ignited or None
        return replace(unknown, ignited=ignited, flags=(Flag("ignition-time", why), *unknown.flags))
    rise = find_rise(overview, 0.0 if trace.ignition_known else None)
    faults = find_faults(trace, rise)
    if (quiet := without_explosion(trace, rise, faults, settings)) is not None:
        return quiet
    prepared = prepare(trace, raw, rise, faults, dust=settings.dust)
    smoothed = smooth_explosion(prepared)
    measured = prepared.retimed.samples if prepared.retimed else raw
    quality = judge(measured, prepared, smoothed, settings.volume_m3)
    cleaned = cleaned_samples(prepared, smoothed)
    if settings.window_s is not None:
        smoothed = with_fixed_window(smoothed, cleaned, settings.window_s)
    shot = Measurement(trace, raw, settings, prepared, smoothed, quality)
    result = _with_burning(with_slopes(pressures(shot), shot), shot)
    return replace(
        result,
        lower_bound=quality.lower_bound,
        method=_method(shot),
        flags=tuple(quality.flags),
        notes=tuple(quality.notes),
        curve=smoothed.curve,
        samples=cleaned,
        smoothing_sweep=smoothing_sweep(cleaned, rise.time_s) if result.dpdt_max else (),
        processing=_processing(shot),
    )


def _wrong_ignition(overview: Samples) -> str | None:
    """Why the stated time of ignition cannot be right, if it cannot."""
    ignored = "It was not used, except as the origin of time."
    if overview.times_s[-1] <= 0:
        return f"The record ends before the stated ignition. {ignored}"
    before = overview.between(-np.inf, 0).values
    if len(before) and before.max() > max(before[0], 0) + BLAST_PA:
        return f"The pressure had risen before the stated ignition. {ignored}"
    return None


def _with_burning(result: ClosedResult, shot: Measurement) -> ClosedResult:
    settings, smoothed, quality = shot.settings, shot.smoothed, shot.quality
    ambient_pa = shot.trace.ambient_abs_pa
    initial_abs_pa = ambient_pa + shot.prepared.foot.gauge_pa
    if result.pmax is None or not shot.prepared.foot.seen:
        return result
    if initial_abs_pa < _VACUUM_PA:
        quality.flag(
            "vacuum",
            f"The rise starts from {initial_abs_pa / BAR_PA:.3f} bara, where nothing burns. If the "
            "readings are gauge, correct the unit or give --zero: Pmax is then a bar higher.",
        )
        return result
    adiabatic = None
    if settings.mixture is not None:
        adiabatic = combustion(settings.mixture, round(initial_abs_pa, -1), settings.temperature_k)
    peak_abs_pa = ambient_pa + result.pmax.value * BAR_PA
    least_peak_pa = peak_abs_pa - (result.pmax.uncertainty or 0) * BAR_PA
    judge_height(quality, initial_abs_pa, least_peak_pa, adiabatic)
    if settings.volume_m3 is None or result.dpdt_max is None:
        return result
    if reason := why_no_burning_velocity(settings, igniter=shot.prepared.igniter is not None):
        quality.notes.append(reason)
        return result
    burn = _burn(shot, initial_abs_pa, adiabatic)
    slope = slope_at_rise(shot, 0.1 * shot.prepared.rise.height_pa)
    found = None
    if burn is not None and slope is not None:
        found = burning_velocity(
            burn,
            ambient_pa + smoothed.curve.gauge_pa,
            smoothed.curve.slope_pa_s,
            (settings.volume_m3, settings.temperature_k),
            None if quality.lower_bound else result.kg,
            (slope.uncertainty or 0) / slope.value,
        )
    if found is None:
        quality.notes.append("No burning velocity: too little of the rise fits a spherical flame.")
        return result
    if shot.prepared.after_blast:
        quality.notes.append(
            "An air blast stirred the gas, so the burning velocity is not laminar."
        )
    elif sphere_diameter_m(settings.volume_m3) > 3 * CELL_FREE_RADIUS_M:
        quality.notes.append("Large flames wrinkle, so this burning velocity is above the laminar.")
    return replace(result, burning_velocity=found[0], burning=found[1])


def _burn(shot: Measurement, initial_abs_pa: float, adiabatic: Combustion | None) -> Burn | None:
    if shot.quality.lower_bound:
        return two_zone_burn(initial_abs_pa, None, adiabatic)
    curve, ambient_pa = shot.smoothed.curve, shot.trace.ambient_abs_pa
    ideal = ideal_burn(initial_abs_pa, curve, ambient_pa)
    return ideal or two_zone_burn(
        initial_abs_pa, lossless_peak_abs_pa(curve, ambient_pa), adiabatic
    )


def _method(shot: Measurement) -> Method:
    fixed = shot.settings.window_s is not None
    return Method(
        "parabola over a fixed window" if fixed else "adaptive spline with a corner",
        float(shot.smoothed.window_s),
        shot.quality.samples_in_rise,
        shot.prepared.noise.sigma / BAR_PA,
        shot.prepared.hum.frequency_hz if shot.prepared.hum else None,
        tuple(mode.frequency_hz for mode in shot.smoothed.ringing),
        shot.calibration_percent,
        shot.settings.volume_uncertainty_percent,
    )


def _processing(shot: Measurement) -> tuple[Operation, ...]:
    smoothed, done = shot.smoothed, shot.prepared.operations()
    for glitch in smoothed.glitches:
        what, span_s = glitch.kind.capitalize(), (glitch.start_s, glitch.end_s)
        if glitch.kind in (WILD, HELD):
            done.append(Operation("left-out", f"{what} was left out.", *span_s))
        elif glitch.lost_s:
            message = f"After {glitch.kind}, the times were moved by {1e3 * glitch.lost_s:+.3g} ms."
            done.append(Operation("mended", message, *span_s))
        else:
            message = f"{what} of {glitch.size_pa / BAR_PA:+.3f} bar was kept out of dP/dt."
            done.append(Operation("mended", message, *span_s))
    if shot.settings.window_s is not None:
        message = f"A Savitzky-Golay parabola of {1e3 * smoothed.window_s:.3g} ms was fitted."
        return (*done, Operation("averaged", message))
    for mode in smoothed.ringing:
        message = f"Ringing at {mode.frequency_hz:.4g} Hz was subtracted for the spline."
        done.append(Operation("subtracted", message))
    return (*done, Operation("averaged", "A smoothing spline with a corner was fitted."))
