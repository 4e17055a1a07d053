"""Whether a probe's warming merely follows the pressure."""

import numpy as np

from rigdaq.analysis.conditioning.filters import block_means, noise_sigma, running_median
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.analysis.flame.overview import Overview
from rigdaq.analysis.flame.rise import Rise
from rigdaq.core.measured import Floats

_POINTS = 400
_TEMPERATURE_EXPONENT = 0.28  # (gamma - 1) / gamma of the unburnt gas
_LAGS_S = np.geomspace(0.5e-3, 1.0, 32)
_TOLERANCE = 0.012  # of the rise's height


def follows_pressure(overview: Overview, rise: Rise, trace: PressureTrace, zero_s: float) -> bool:
    """Whether the rise is a lagged copy of the pressure, or of the temperature that it gives.

    The trace's times count from `zero_s` on the file's axis.
    """
    reach_s = 6 * rise.steep_s + 0.01
    inside = (overview.times_s > rise.knee_s - reach_s) & (overview.times_s < rise.end_s + reach_s)
    width = max(1, int(inside.sum()) // _POINTS)
    values = block_means(running_median(overview.values, 3)[inside], width) * rise.sign
    times_s = block_means(overview.times_s[inside], width) - zero_s
    if len(values) < 12 or len(trace.times_s) < 12:
        return False
    step_s = float(times_s[1] - times_s[0])
    ratio = np.maximum(1 + _means_about(trace, times_s, step_s) / trace.ambient_abs_pa, 0.0)
    ratio = running_median(ratio, 2)
    since_s = times_s - times_s[0]
    least = np.inf
    for driver in (ratio, ratio**_TEMPERATURE_EXPONENT):
        for lag_s in _LAGS_S:
            decay = np.exp(-since_s / lag_s)
            lagged = np.convolve(driver - driver[0], decay)[: len(driver)]
            # The bead may still be answering what went before the window.
            design = np.column_stack([lagged, np.ones_like(decay), since_s, decay])
            factors = np.linalg.lstsq(design, values)[0]
            if factors[0] > 0:
                least = min(least, float(np.std(values - design @ factors)))
    return bool(least < np.hypot(_TOLERANCE * rise.height, 1.5 * noise_sigma(values)))


def _means_about(trace: PressureTrace, times_s: Floats, step_s: float) -> Floats:
    offsets_s = np.linspace(-0.5, 0.5, 16) * step_s
    means: Floats = np.interp(times_s[:, None] + offsets_s, trace.times_s, trace.gauge_pa).mean(1)
    return means
