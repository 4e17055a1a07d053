"""Timing one rise: its raw samples are read, cleaned and fitted."""

import math
from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import block_means, noise_sigma, running_median
from rigdaq.analysis.flame import background
from rigdaq.analysis.flame.background import Samples
from rigdaq.analysis.flame.onset import fit_onset
from rigdaq.analysis.flame.overview import Overview
from rigdaq.analysis.flame.probe import Probe, read_clean
from rigdaq.analysis.flame.rise import Rise
from rigdaq.analysis.flame.start import POOR_FIT, Start, judge_start
from rigdaq.core.measured import Flag, Floats

_NOISE_BIN_S = 0.25e-3
_LEAST_NOISE_SHARE = 2e-4  # of the height: no model is trusted further
_STRAY_BURST_S = 4e-3
_GAP_SAMPLES = 5
_FEWEST_SAMPLES = 5


@dataclass(frozen=True)
class Timing:
    time_s: float
    uncertainty_s: float
    start: Start
    flags: tuple[Flag, ...]


def time_rise(probe: Probe, overview: Overview, rise: Rise) -> Timing | None:
    """None where the rise starts with the record or the spark, and so has no onset."""
    samples = _samples(probe, overview, rise)
    if len(samples.times_s) < 2 * _FEWEST_SAMPLES:
        return None
    knee_s, end_s = _knee_and_end_s(samples, overview, rise)
    fewest = 3 if probe.is_pulse else _FEWEST_SAMPLES
    onset = fit_onset(samples, knee_s, max(end_s, knee_s + (fewest + 0.5) * overview.sample_s))
    if onset is None:
        return None
    blind_s, flags = _blindness(samples, onset.time_s, end_s, overview.sample_s)
    first_s = float(overview.times_s[0]) if probe.spark_s is None else probe.spark_s
    spark_s = first_s if probe.pickup_s is None else max(first_s, probe.pickup_s[0])
    if onset.time_s - 3 * onset.uncertainty_s - blind_s <= spark_s:
        return None
    if onset.misfit > POOR_FIT:
        flags.append(Flag("poor-fit", "Its rise does not start as a probe's does. Check the pick."))
    # Without an ignition time, a burst just before the onset may be a stray one and no spark.
    since_s = max(onset.time_s - spark_s, min(onset.time_s - first_s, _STRAY_BURST_S))
    start = judge_start(samples, rise, onset, since_s)
    steps_s = 1.7 * samples.least_error / rise.slope  # a quiet level may lie anywhere in its step
    uncertainty_s = math.hypot(onset.uncertainty_s, blind_s, steps_s)
    return Timing(onset.time_s, uncertainty_s, start, tuple(flags))


def time_step(probe: Probe, overview: Overview, rise: Rise) -> tuple[float, float]:
    """The time and uncertainty of a rise too quick to fit: between the samples at its foot."""
    margin_s = 2 * overview.bin_s
    times_s, values = read_clean(
        probe.channel, overview, rise.knee_s - margin_s, rise.end_s + margin_s
    )
    shares = rise.sign * (values - values[0]) / rise.height
    half = max(1, int(np.argmax(shares >= 0.5)))
    foot = int(np.flatnonzero(shares[:half] < 0.1)[-1])
    return float(times_s[foot : foot + 2].mean()), float(times_s[half] - times_s[foot])


def _blindness(
    samples: Samples, onset_s: float, end_s: float, sample_s: float
) -> tuple[float, list[Flag]]:
    """The uncertainty that comes of having no samples just at the onset."""
    at, end = np.searchsorted(samples.times_s, [onset_s, end_s])
    gap_s = float(np.diff(samples.times_s[max(0, at - 2) : at + 2]).max())
    if gap_s > _GAP_SAMPLES * sample_s:
        return gap_s / 2, [Flag("gap", "Samples are missing or spoilt at its onset.")]
    if end - at < _FEWEST_SAMPLES:
        message = "Its rise has few samples. Record at a higher rate."
        return sample_s, [Flag("undersampled", message)]
    return sample_s / 4, []


def _samples(probe: Probe, overview: Overview, rise: Rise) -> Samples:
    margin_s = 16 * overview.sample_s + overview.bin_s
    lead_s = min(background.LONGEST_S, 0.01 + 16 * rise.steep_s) + rise.steep_s + margin_s
    times_s, values = read_clean(
        probe.channel, overview, rise.knee_s - lead_s, rise.end_s + margin_s
    )
    if probe.pickup_s is not None:
        start_s, end_s = probe.pickup_s
        clean = (times_s < start_s - overview.sample_s) | (times_s >= end_s)
        times_s, values = times_s[clean], values[clean]
    before = values[times_s < rise.knee_s]
    before = before if len(before) >= 30 else values
    white = noise_sigma(before)
    noise = max(white, _filtered_noise(before, overview), _LEAST_NOISE_SHARE * rise.height)
    # With less noise than half a step, the steps themselves stay in every mean.
    dither = white / overview.adc_step if white < 2 * overview.adc_step else 2.0
    stairs = 0.3 * overview.adc_step * math.exp(-2 * math.pi**2 * max(0.0, dither**2 - 1 / 12))
    medians = running_median(values, 2)
    glitches = np.abs(values - medians) > 6 * max(noise, overview.adc_step)
    glitches[:2] = glitches[-2:] = False
    values = np.where(glitches & (times_s < rise.end_s), medians, values)
    return Samples(times_s, rise.sign * values, noise, stairs, overview.hum)


def _filtered_noise(values: Floats, overview: Overview) -> float:
    """Noise that a filter has slowed scatters means by more than its samples suggest."""
    width = min(round(_NOISE_BIN_S / overview.sample_s), len(values) // 30)
    return noise_sigma(block_means(values, width)) * width**0.5 if width > 1 else 0.0


def _knee_and_end_s(samples: Samples, overview: Overview, rise: Rise) -> tuple[float, float]:
    """Place a rise that takes only a few of the overview's bins again, on its raw samples."""
    if rise.steep_s > 10 * overview.bin_s:
        return rise.knee_s, rise.end_s
    start, stop = np.searchsorted(
        samples.times_s, [rise.knee_s - 2 * overview.bin_s, rise.end_s + overview.bin_s]
    )
    times_s, values = samples.times_s[start:stop], running_median(samples.values[start:stop], 1)
    if len(values) < 2 * _FEWEST_SAMPLES:
        return rise.knee_s, rise.end_s
    risen = values - np.median(values[:_FEWEST_SAMPLES])
    end = max(1, int(np.argmax(risen >= min(0.6 * max(rise.height, risen.max()), risen.max()))))
    half = int(np.flatnonzero(risen[:end] <= max(risen[end] / 2, risen[:end].min()))[-1])
    slope = (risen[end] - risen[half]) / max(times_s[end] - times_s[half], overview.sample_s)
    knee = int(np.argmax(0.25 * slope * times_s[:end] - risen[:end]))
    return float(times_s[knee]), float(times_s[end])
