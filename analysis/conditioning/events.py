"""What a whole record says of its events: whether one stands out, and what follows it."""

from itertools import pairwise

import numpy as np

from rigdaq.analysis.conditioning.filters import extent, noise_sigma, prominent, running_mean
from rigdaq.analysis.conditioning.rise import BLAST_PA, Rise, find_rise, overview_of
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.core.measured import Flag, Floats
from rigdaq.core.units import BAR_PA

LEAST_RISE_PA = 200.0  # a slammed door gives as much
LEAST_CLEARNESS = 6.0  # times the wander, which a random walk reaches in no record that was tried
WANDER_S = 4e-3  # wander is read from means over this time, in which white noise is small
_WANDER_HALF_WIDTHS = 24  # in a record, which then holds a dozen such means
# Only the calmer bends count: the others may be pick-up, or the event itself. So much of a normal
# distribution lies within its standard deviation over this.
_CALM_SHARE, _CALM_TO_SIGMA = 0.3, 2.6
_EARLIER_SWINGS = 2.5  # times what the channel did before: a tone's crest is 1, noise's under 2
_LOOK_BACK_S = 0.3
_FEWEST_SWINGS = 3  # two like peaks may be one explosion's
_MOST_PEAKS = 4  # of a vented explosion: burst, vent flow, flame area and acoustic
_MANY_SWINGS = 8  # enough to know their usual pause
_CALM_PAUSES, _LONG_QUANTILE = 3, 0.9  # beating tones pause for less than this, among long pauses
_REGULAR_SHARE = 0.1  # pauses that agree as well as this are kept by a clock
_AT_REST_SHARE = 0.15  # of the height, in the first third of a climb: a square law moves by 0.11
_LOW_QUANTILE = 0.25  # an explosion leaves this much of its record near rest
# Of its rise time, before its first tenth: a cube law takes 0.9 from the spark, and drift 0.13.
_LEAST_LEAD_SHARE = 0.3
_SURE_RISE_PA = 1 * BAR_PA  # a few rises as large as this are shots, however regular
# The highest peak may be a cover's, which a flame outlasts by several times its own age.
_AFTER_PEAK_S, _AFTER_PEAK_TIMES = 1.0, 4
_SURE_FLAME_PA = 5000.0  # more than an igniter's own heat
_SHORT_RECORD_SAMPLES = 200_000  # a shorter one is read whole as quickly
_CLEAR_SIGMAS = 10  # noise alone spans less than this in any record
# Of the highest rise. A lean mixture gives a third of the strongest one's in a closed vessel.
_SECOND_SHARE = 0.15
_LEAST_CLOSED_RISE_PA = 0.3 * BAR_PA  # more than an air blast
# The peaks of one explosion follow each other within a few times their own climb. Those of a
# vented one, with its late acoustic peak, may lie a second apart.
_APART_CLIMBS = 2
_VENTED_APART_S = 1.0
_PAUSE_SHARE = 0.25  # of the next rise: below it, the pressure counts as paused
_LOW_END_SHARE = 0.05  # of the rise: burnt hydrocarbons shrink by less as their water condenses
_END_SHARE = 0.2  # of the time after the peak, over which the final level is taken


def stands_out(
    samples: Samples, height: float, since_s: float, fewest: int = _FEWEST_SWINGS
) -> bool:
    """Whether a rise is more than the same channel did before `since_s`, or does all the time."""
    # Only falls count, since a rise that lasts may be an air blast, and any swing has its fall.
    # One stray pulse is no habit of the channel's, so two thirds of the stretch must show it.
    thirds = np.array_split(samples.between(since_s - _LOOK_BACK_S, since_s).values, 3)
    falls = [np.max(np.maximum.accumulate(one) - one, initial=0) for one in thirds]
    least = height / _EARLIER_SWINGS
    return bool(np.median(falls) < least) and not _swings_throughout(samples, least, fewest)


def _swings_throughout(samples: Samples, least: float, fewest: int) -> bool:
    """Interference swings from the first sample to the last. An event has a start or an end."""
    times_s, values = samples.times_s, samples.values
    crests = prominent(values, least)
    if len(crests) < fewest:
        return False
    # A flat crest is highest anywhere, so each is timed on its way up.
    troughs = [0, *(a + int(values[a:b].argmin()) for a, b in pairwise(crests))]
    edges = [
        low + int(np.argmax(values[low : top + 1] >= values[top] - least / 2))
        for low, top in zip(troughs, crests, strict=True)
    ]
    pauses_s, lead_s = np.diff(times_s[edges]), times_s[edges[0]] - times_s[0]
    calm_s = max(lead_s, times_s[-1] - times_s[crests[-1]])
    if len(crests) >= _MANY_SWINGS and calm_s < _CALM_PAUSES * np.quantile(
        pauses_s, _LONG_QUANTILE
    ):
        return True
    if calm_s > 2 * pauses_s.max():
        return False
    if len(crests) > _MOST_PEAKS and lead_s < np.median(pauses_s):
        return True
    if np.ptp(pauses_s) < _REGULAR_SHARE * pauses_s.max():
        return True
    # An explosion of several peaks may fill its record too, but it starts from rest.
    lead_in = values[: crests[0] // 3 + 1]
    low = np.median(lead_in) < np.quantile(values, _LOW_QUANTILE) + least / 2
    return not (low and np.ptp(lead_in) < _AT_REST_SHARE * np.ptp(values))


def pressure_stands_out(samples: Samples, height_pa: float, since_s: float = -np.inf) -> bool:
    fewest = _MANY_SWINGS if height_pa > _SURE_RISE_PA else _FEWEST_SWINGS
    return stands_out(samples, height_pa, since_s, fewest)


def rise_stands_out(rise: Rise, ignition_known: bool) -> bool:
    """Whether a rise in pressure is neither noise, interference nor a drifting zero."""
    overview, height_pa = rise.overview, rise.height_pa
    if not pressure_stands_out(overview, height_pa, 0.0 if ignition_known else -np.inf):
        return False
    if height_pa > BLAST_PA:
        return True
    if rise.early_s - overview.times_s[0] < _LEAST_LEAD_SHARE * rise.time_s:
        return False
    half_width = round(max(WANDER_S, rise.time_s / 8) / overview.step_s) // 2
    strays_pa = wander(overview.values, round(rise.time_s / overview.step_s), half_width)
    return height_pa > LEAST_CLEARNESS * strays_pa


def wander(values: Floats, duration: int, half_width: int) -> float:
    """How far a signal strays in so many samples with no event, were it a random walk."""
    half_width = min(half_width, len(values) // _WANDER_HALF_WIDTHS)
    width = 2 * half_width + 1
    if len(values) < 8:
        return np.inf
    means = running_mean(values, half_width)
    bends = np.abs(means[2 * width :] - 2 * means[width:-width] + means[: -2 * width])
    calm = np.partition(bends, rank := int(_CALM_SHARE * len(bends)))[rank]
    return _CALM_TO_SIGMA * float(calm * max(1.0, duration / width) ** 0.5)


def burn_end_s(trace: PressureTrace) -> float:
    """A time by which any flame has long gone out; infinite where the pressure does not tell."""
    bins = Samples.of(trace.times_s, trace.gauge_pa).between(0.0, np.inf)
    if len(bins) < _SHORT_RECORD_SAMPLES:
        return np.inf
    rise = find_rise(overview_of(bins), 0.0)
    if rise.height_pa < _SURE_FLAME_PA or not rise_stands_out(rise, ignition_known=True):
        return np.inf
    return rise.top_s + max(_AFTER_PEAK_S, _AFTER_PEAK_TIMES * rise.top_s)


def second_explosion(trace: PressureTrace, *, vented: bool) -> Flag | None:
    """Two large rises with a fall and a pause between them are two shots."""
    overview = overview_of(Samples.of(trace.times_s, trace.gauge_pa))
    times_s, values = overview.times_s, overview.values
    least_pa = max(
        _SECOND_SHARE * float(np.ptp(values)),
        _CLEAR_SIGMAS * noise_sigma(values),
        0.0 if vented else _LEAST_CLOSED_RISE_PA,
    )
    # The record may end on the last rise.
    crests = prominent(np.append(values, values.min() - least_pa), least_pa)
    shots = crests[:1]
    for earlier, later in pairwise(crests):
        trough_pa = float(values[earlier:later].min())
        height_pa = float(values[later]) - trough_pa
        foot, near_top = (extent(values, later, trough_pa + s * height_pa)[0] for s in (0.1, 0.9))
        paused = extent(-values, foot - 1, -trough_pa - _PAUSE_SHARE * height_pa)[0]
        pause_s = times_s[foot] - times_s[max(paused, earlier)]
        climb_s = max(times_s[near_top] - times_s[foot], overview.step_s)
        fell = values[earlier] - trough_pa > 0.5 * (values[earlier] - values[:earlier].min())
        if vented:
            apart = pause_s > max(_VENTED_APART_S, _APART_CLIMBS * climb_s)
        else:
            apart = fell or times_s[foot] - times_s[earlier] > _APART_CLIMBS * climb_s
            apart = apart and times_s[later] - times_s[earlier] > _APART_CLIMBS * climb_s
        if apart and values[later] > least_pa:
            shots.append(later)
        elif values[later] > values[shots[-1]]:
            shots[-1] = later
    shots = [at for at in shots if values[at] > least_pa]
    if len(shots) < 2:
        return None
    peaks = ", ".join(f"{values[at] / BAR_PA:.3g} barg at {times_s[at]:.4g} s" for at in shots[:5])
    return Flag(
        "second-explosion",
        f"The record seems to hold {len(shots)} explosions: {peaks}{', ...' * (len(shots) > 5)}. "
        "Only the highest was measured. Analyse each by itself with --between FROM,TO.",
    )


def ends_low(trace: PressureTrace, initial_pa: float, peak_s: float) -> Flag | None:
    """Thermal shock, or a time constant that nobody stated, drags a reading below its start."""
    samples = Samples.of(trace.times_s, trace.gauge_pa)
    end_s = float(samples.times_s[-1])
    last = samples.between(end_s - _END_SHARE * (end_s - peak_s), end_s, at_least=3).values
    height_pa = float(np.interp(peak_s, samples.times_s, samples.values)) - initial_pa
    below_pa = initial_pa - float(last.mean())
    # A vessel that still rings, or is drawing air back in, is not at its final level.
    if below_pa < _LOW_END_SHARE * height_pa + 2 * float(last.std()):
        return None
    return Flag(
        "ends-low",
        f"The trace ends {below_pa / BAR_PA:.3g} bar below its start. Unless the burnt gas has "
        "shrunk that much, the sensor drifted and the peak may be too low: shield it from the "
        "flame's heat, or give its --time-constant.",
    )
