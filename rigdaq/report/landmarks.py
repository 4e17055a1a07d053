"""Where in time a shot's explosion and its events lie, for every figure and chart of it."""

import numpy as np

from rigdaq.analysis.shot import PressureResult, ShotAnalysis
from rigdaq.analysis.vented import VentedPressure

_MARGINS = (0.08, 0.25)  # before and after, as shares of the explosion's length
_VISIBLE_SHARE = 0.05  # of a vented pulse's height


def event_times(shot: ShotAnalysis) -> list[tuple[str, float]]:
    if shot.vented is None:
        return []
    events = {
        "cover bursts": shot.vented.burst_time,
        "flame enters the vent": shot.vented.vent_entry,
        "flame leaves the duct": shot.vented.duct_exit,
    }
    return [(name, time.value) for name, time in events.items() if time is not None]


def explosion_span_s(shot: ShotAnalysis, whole_s: tuple[float, float]) -> tuple[float, float]:
    """The explosion with every peak and flame event, and a margin."""
    times_s = [0.0] if shot.ignition_s is not None else []
    for result in shot.pressure.values():
        is_slow = result is not shot.main and getattr(result, "location", None) == "dump"
        if result.ignited and not is_slow:
            times_s += [*_ends_s(result), *(peak.time.value for peak in result.peaks)]
    times_s += [one.time.value for one in (shot.flame.arrivals if shot.flame else ()) if one.time]
    if len(times_s) < 2:
        return whole_s
    times_s += [time_s for _, time_s in event_times(shot)]
    first_s, last_s = min(times_s), max(times_s)
    before_s, after_s = (share * (last_s - first_s) for share in _MARGINS)
    span_s = max(whole_s[0], first_s - before_s), min(whole_s[1], last_s + after_s)
    return span_s if span_s[0] < span_s[1] else whole_s


def _ends_s(result: PressureResult) -> list[float]:
    if result.curve is None:
        return []
    times_s, gauge_pa = result.curve.times_s, result.curve.gauge_pa
    if isinstance(result, VentedPressure):
        times_s = times_s[np.abs(gauge_pa) >= _VISIBLE_SHARE * np.abs(gauge_pa).max()]
        return [float(times_s[0]), float(times_s[-1])]
    start = [result.ignition_time.value] if result.ignition_time else []
    return [*start, float(times_s[0]), float(times_s[-1])]
