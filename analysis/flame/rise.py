"""Finding a probe's rise roughly, and how far it stands out from noise and wander."""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import noise_sigma, running_mean, running_median
from rigdaq.analysis.flame.overview import Overview
from rigdaq.core.measured import Floats

_LONGEST_PICKUP_S = 0.01  # a thermocouple stays hot for longer
_STEEP_SHARE = 0.35
_KNEE_SLOPE_SHARE = 0.25
_WANDER_S = 4e-3
_FEWEST_BINS = 8


@dataclass(frozen=True)
class Rise:
    sign: float
    knee_s: float  # where it turns upward
    steep_s: float  # how long it takes over a third of its height, at its steepest
    end_s: float  # where most of it is over
    height: float
    slope: float  # of the steep part, per second
    falls_back: bool  # to under half its height, as a pulse does
    clearness: float  # the steep part over what noise and wander could do in that time


def without_pulses(overview: Overview, values: Floats, *, clean_start: bool) -> Floats:
    """The ends are held level, so that a rise near one is not taken for a pulse.

    A start that may be pick-up is mirrored instead.
    """
    half = max(1, min(round(_LONGEST_PICKUP_S / overview.bin_s), len(overview.values) // 3))
    lead = half if clean_start else 0
    held = np.pad(values, (lead, half), mode="median", stat_length=3)
    return running_median(held, half)[lead:-half]


def find_rise(
    overview: Overview, first_s: float, pulse: bool, *, clean_start: bool = True
) -> Rise | None:
    """The first change after `first_s` that is about as steep as any; None where all is flat."""
    first = int(np.searchsorted(overview.times_s, first_s))
    times_s, raw = overview.times_s[first:], overview.values[first:]
    if len(raw) < _FEWEST_BINS:
        return None
    values = raw if pulse else without_pulses(overview, raw, clean_start=clean_start)
    steep = _steep_part(values)
    if steep is not None and _is_return(values, *steep):
        steep = _steep_part(values[: steep[0] + 1])
    if steep is None:
        return None
    start, lag, change = steep
    sign, slope = float(np.sign(change)), abs(change) / lag
    knee = _knee(sign * values, sign * raw, start, lag, slope)
    risen = sign * (values[knee : start + 12 * lag + 1] - values[knee])
    height = float(risen.max())
    if not pulse and not _lasts(sign * raw, knee, lag, height, overview.bin_s):
        return None
    half_width = 0 if pulse else round(_WANDER_S / overview.bin_s) // 2
    # After a flame, a probe may flicker or sit at the input's limit: both mislead.
    wander = _wander(overview.values[: first + knee], lag, half_width)
    if wander == np.inf or first + knee < 24 * half_width:
        wander = min(1.5 * wander, _wander(overview.values, lag, half_width))
    # Hum that could not be measured is smooth from bin to bin, as a random walk is not.
    wander = min(wander, 2 * _wander(overview.values[: first + knee], lag, 0))
    held = max(abs(change), float(risen[: 2 * half_width + 2].max()))
    return Rise(
        sign=sign,
        knee_s=float(times_s[knee]),
        steep_s=lag * overview.bin_s,
        end_s=float(times_s[knee + int(np.argmax(risen >= 0.6 * height))]),
        height=height,
        slope=slope / overview.bin_s,
        falls_back=bool(risen[risen.argmax() :].min() < height / 2),
        clearness=held / max(wander, 1e-6 * held),
    )


def _steep_part(values: Floats) -> tuple[int, int, float] | None:
    """The start, length and change of the shortest spell that covers a third of the range."""
    if len(values) < _FEWEST_BINS:
        return None
    needed = _STEEP_SHARE * float(np.ptp(values))
    for lag in np.unique(np.geomspace(1, len(values) - 1, 40).astype(int)):
        changes = values[lag:] - values[:-lag]
        sizes = np.abs(changes)
        if sizes.max() >= needed > 0:
            first = int(np.argmax(sizes >= 0.5 * sizes.max()))
            start = first + int(np.argmax(changes[first : first + 2 * lag] * changes[first]))
            return start, int(lag), float(changes[start])
    return None


def _is_return(values: Floats, start: int, lag: int, change: float) -> bool:
    """Whether the change only undoes an earlier one, as cooling does."""
    onward = np.sign(change) * (values - np.median(values[:_FEWEST_BINS]))
    return bool(onward[start : start + 12 * lag + 1].max() < -0.7 * onward[start])


def _knee(values: Floats, raw: Floats, start: int, lag: int, slope: float) -> int:
    """A corner, where there is one; or else where the slope passes a quarter of its steepest."""
    search = np.arange(max(0, start - 3 * lag - 2), start + lag)
    knee = int(search[np.argmax(_KNEE_SLOPE_SHARE * slope * search - values[search])])
    arm = lag // 6
    search = search[(search >= max(arm, knee - 2 * arm)) & (search < len(values) - arm)]
    if arm < 2 or len(search) == 0:
        return knee
    smooth = running_mean(running_median(raw, 2), arm // 4)
    bends = smooth[search + arm] - 2 * smooth[search] + smooth[search - arm]
    noise = 2.5 * noise_sigma(raw) / (2 * (arm // 4) + 1) ** 0.5
    if bends.max() < max(0.4 * slope * arm, 6 * noise):
        return knee
    first = int(np.argmax(bends >= 0.7 * bends.max()))
    return int(search[first + bends[first : first + arm].argmax()])


def _lasts(raw: Floats, knee: int, lag: int, height: float, bin_s: float) -> bool:
    """Whether it is still up once any pick-up would be over."""
    wait = max(round(_LONGEST_PICKUP_S / bin_s), lag)
    later = raw[min(knee + wait, len(raw) - 1) : knee + 2 * wait + 1]
    return bool(np.median(later) - np.median(raw[max(0, knee - 3) : knee + 1]) > 0.1 * height)


def _wander(values: Floats, duration_bins: int, half_width: int) -> float:
    """How far the signal strays in so many bins with no flame, were it a random walk."""
    half_width = min(half_width, len(values) // 24)
    width = 2 * half_width + 1
    if len(values) < _FEWEST_BINS:
        return np.inf
    means = running_mean(values, half_width)
    bends = np.abs(means[2 * width :] - 2 * means[width:-width] + means[: -2 * width])
    # Only the calmer bends count: the others may be pick-up, compression or the flame itself.
    return 2.6 * float(np.quantile(bends, 0.3) * max(1.0, duration_bins / width) ** 0.5)
