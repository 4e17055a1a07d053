"""What a whole record says of its events: whether one stands out, and what follows it."""

from itertools import pairwise

import numpy as np

from rigdaq.analysis.conditioning.filters import extent, noise_sigma, prominent
from rigdaq.analysis.conditioning.rise import overview_of
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.core.measured import Flag
from rigdaq.core.units import BAR_PA

_CLEAR_SIGMAS = 10  # noise alone spans less than this in any record
# Of the highest rise. A lean mixture gives a third of the strongest one's in a closed vessel.
_SECOND_SHARE = 0.15
_LEAST_CLOSED_RISE_PA = 0.3 * BAR_PA  # more than an air blast
# The peaks of one explosion follow each other within a few times their own climb. Those of a
# vented one, with its late acoustic peak, may lie a second apart.
_APART_CLIMBS = 2
_VENTED_APART_S = 1.0
_LOW_END_SHARE = 0.05  # of the rise: burnt hydrocarbons shrink by less as their water condenses
_END_SHARE = 0.2  # of the time after the peak, over which the final level is taken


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
        paused = extent(-values, foot - 1, -trough_pa - 0.25 * height_pa)[0]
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
