"""A first look at one probe: its overview, its pick-up and its rise."""

from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.conditioning import pickup
from rigdaq.analysis.conditioning.filters import misfit, noise_sigma
from rigdaq.analysis.conditioning.hum import fit_short_hum
from rigdaq.analysis.flame.overview import Overview, read_overview, read_window
from rigdaq.analysis.flame.rise import Rise, find_rise, without_pulses
from rigdaq.core.measured import Floats
from rigdaq.recording.model import Channel

_MIRRORED_S = 0.01  # pick-up this near the start can itself pass for the rise
_LEAD_IN_S = 0.06
_FASTEST_BEAD_S = 0.15e-3


@dataclass(frozen=True, eq=False)
class Probe:
    channel: Channel
    overview: Overview | None = None
    rise: Rise | None = None
    spark_s: float | None = None
    pickup_s: tuple[float, float] | None = None  # its start and end
    saturated: bool = False
    jumps: bool = False  # the rise is a step, as when a wire breaks

    @property
    def is_pulse(self) -> bool:
        return self.channel.kind != "thermocouple"

    @property
    def first_pulse_s(self) -> float | None:
        """When a pulse probe first leaves its noise."""
        if not self.is_pulse or self.overview is None:
            return None
        values = self.overview.values
        sizes = np.abs(values - np.median(values))
        outside = sizes > max(8 * noise_sigma(values), 0.05 * sizes.max())
        return float(self.overview.times_s[outside.argmax()]) if outside.any() else None


def read_probe(channel: Channel, spark_s: float | None) -> Probe:
    overview = read_overview(channel, spark_s)
    if overview is None:
        return Probe(channel)
    if _starts_saturated(channel, overview):
        return Probe(channel, saturated=True)
    pulse = channel.kind != "thermocouple"
    start_s = spark_s if spark_s is not None or pulse else _first_burst_s(channel, overview)
    pickup_s, first_s = None, -np.inf
    if start_s is not None:
        around = read_clean(channel, overview, start_s - 0.01, start_s + pickup.LONGEST_S)
        end_s = pickup.pickup_end_s(*around, start_s)
        if spark_s is not None or end_s > start_s + overview.bin_s:
            pickup_s, first_s = (start_s, end_s), end_s + overview.bin_s / 2
    rise = find_rise(overview, first_s, pulse)
    if rise is not None and (calmer := _without_lead_in_hum(overview, pickup_s, rise)):
        overview = calmer
        rise = find_rise(overview, first_s, pulse)
    jumps = rise is not None and not pulse and _jumps(channel, overview, rise)
    return Probe(channel, overview, rise, spark_s, pickup_s, jumps=jumps)


def read_clean(
    channel: Channel, overview: Overview, start_s: float, end_s: float
) -> tuple[Floats, Floats]:
    """Raw samples less the hum."""
    times_s, values = read_window(channel, start_s, end_s)
    return times_s, values if overview.hum is None else values - overview.hum.at_samples(times_s)


def _without_lead_in_hum(
    overview: Overview, pickup_s: tuple[float, float] | None, rise: Rise
) -> Overview | None:
    """A short or saturated record may show its hum only in the stretch before the rise."""
    times_s, bin_s = overview.times_s, overview.bin_s
    quiet = (times_s < rise.knee_s - 2 * bin_s) & (times_s > rise.knee_s - _LEAD_IN_S)
    if pickup_s is not None:
        quiet &= (times_s < pickup_s[0] - bin_s) | (times_s > pickup_s[1] + bin_s)
    raw = overview.values + (overview.hum.at(times_s, bin_s) if overview.hum else 0.0)
    hum = fit_short_hum(times_s[quiet], raw[quiet], bin_s)
    if hum is None:
        return None
    cleaned = raw - hum.at(times_s, bin_s)
    now, so_far = (misfit(times_s[quiet], one[quiet], 1) for one in (cleaned, overview.values))
    return replace(overview, values=cleaned, hum=hum) if now < 0.5 * so_far else None


def _first_burst_s(channel: Channel, overview: Overview) -> float | None:
    """Without an ignition time: the start of a burst that comes before the rise, if any."""
    rise = find_rise(overview, -np.inf, pulse=False, clean_start=False)
    if rise is None:
        return None
    sizes = np.abs(overview.values - without_pulses(overview, overview.values, clean_start=False))
    least = max(10 * noise_sigma(overview.values), 0.02 * rise.height)
    early = overview.times_s <= rise.knee_s - overview.bin_s / 2 + 0.05 * rise.steep_s
    early |= overview.times_s < overview.times_s[0] + _MIRRORED_S
    growth = np.diff(sizes, prepend=0.0) * early
    # A slope alone parts the first value from its mirrored median; pick-up there also falls.
    growth[0] = min(growth[0], 3 * abs(overview.values[0] - overview.values[1]))
    if growth.max() <= least:
        return None
    first = int(np.argmax(growth > max(least, 0.3 * growth.max())))
    return float(overview.times_s[first]) - 1.5 * overview.bin_s


def _starts_saturated(channel: Channel, overview: Overview) -> bool:
    if channel.limits is None:
        return False
    level = float(np.median(overview.values[: max(5, len(overview.values) // 50)]))
    low, high = sorted(channel.limits)
    return not low + 1e-3 * (high - low) < level < high - 1e-3 * (high - low)


def _jumps(channel: Channel, overview: Overview, rise: Rise) -> bool:
    """Whether most of the height comes at once. At a slow rate a bead may do that too."""
    if rise.steep_s > 2 * overview.bin_s or overview.sample_s > 1e-3 * 1.01:
        return False
    _, values = read_clean(channel, overview, rise.knee_s - 1e-3, rise.end_s + 2e-3)
    lag = max(1, int(_FASTEST_BEAD_S / overview.sample_s))
    changes = rise.sign * (values[lag:] - values[:-lag])
    share = 0.6 if overview.sample_s <= _FASTEST_BEAD_S else 0.9
    noise = noise_sigma(overview.values) * (overview.bin_s / overview.sample_s) ** 0.5
    return len(changes) > 0 and bool(changes.max() > share * rise.height + 5 * noise)
