"""The pressure at which a cover gave way, read from the break in the climb before its peak."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.conditioning.filters import extent, running_mean
from rigdaq.analysis.vented.results import VentedPeak, VentedPressure
from rigdaq.core.measured import Measured
from rigdaq.core.units import BAR_PA

_SLOPE_SHARE = 0.02  # of the climb's duration, on each side of a point
_MOST_OVERSHOOT = 1.15  # a peak further above the break was made by the flame


@dataclass(frozen=True)
class Burst:
    time: Measured
    pressure: Measured


def read_burst(result: VentedPressure) -> tuple[VentedPressure, Burst | None]:
    """The burst, if a peak marks one. That peak loses its kind if it lies far above the burst."""
    peak = next((peak for peak in result.peaks if peak.kind == "burst"), None)
    if peak is None or result.curve is None:
        return result, None
    times_s, gauge_pa = result.curve.times_s, result.curve.gauge_pa
    top = int(np.abs(times_s - peak.time.value).argmin())
    foot = extent(gauge_pa, top, 0.2 * gauge_pa[top])[0]
    half_width = max(1, round(_SLOPE_SHARE * (top - foot)))
    slopes = running_mean(np.gradient(gauge_pa), half_width)[foot : top + 1]
    steepest = int(slopes.argmax())
    steady = foot + extent(slopes, steepest, 0.9 * slopes[steepest])[1]
    halved = foot + extent(slopes, steepest, 0.5 * slopes[steepest])[1]
    # The cover starts to open as the climb first slackens, which smoothing blurs either way.
    reach = halved - steady + half_width
    doubt_bar = reach * float(slopes[steepest]) / BAR_PA
    burst = Burst(
        Measured(float(times_s[halved]), reach * float(times_s[1] - times_s[0]), "s"),
        Measured(
            float(gauge_pa[halved]) / BAR_PA,
            math.hypot(doubt_bar, peak.pressure.uncertainty or 0.0),
            "barg",
        ),
    )
    if peak.pressure.value > _MOST_OVERSHOOT * burst.pressure.value:
        result = _without_kind(result, peak)
    return result, burst


def _without_kind(result: VentedPressure, peak: VentedPeak) -> VentedPressure:
    peaks = tuple(replace(one, kind=None) if one is peak else one for one in result.peaks)
    return replace(result, peaks=peaks)
