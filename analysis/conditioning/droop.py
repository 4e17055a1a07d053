"""Undoing the time constant of a piezoelectric sensor, through which a steady pressure leaks away.

The reading y of a pressure p obeys dy/dt = dp/dt - y/T, so p is y plus the integral of y/T.
Decays in series, as of a sensor and its logger's AC coupling, are undone in turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.core.measured import Floats

# Assumed at 95 %: the tolerance of the resistor and capacitor that set a time constant.
TIME_CONSTANT_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Droop:
    """What leaked away. Each uncertainty is at 95 %."""

    time_constant_s: float  # of all the decays together
    readings: Samples = field(repr=False)  # gauge Pa, before the correction
    lost_pa: Floats = field(repr=False)
    level_pa: float  # the reading at rest
    level_uncertainty_pa: float
    start_s: float  # from when the loss is counted

    def uncertainty_pa(self, time_s: float) -> float:
        lost_pa = np.interp(time_s, self.readings.times_s, self.lost_pa)
        by_level_pa = self.level_uncertainty_pa * (time_s - self.start_s) / self.time_constant_s
        return float(np.hypot(TIME_CONSTANT_SHARE * lost_pa, by_level_pa))

    def slope_uncertainty_pa_s(self, rise_pa: float) -> float:
        """Where the pressure stands so far above its level at rest."""
        return TIME_CONSTANT_SHARE * abs(rise_pa) / self.time_constant_s


def find_droop(readings: Samples, time_constants_s: Sequence[float], at_rest: Samples) -> Droop:
    """Count the loss from the end of a stretch at rest, so that no earlier drift adds up."""
    level_pa = float(at_rest.values.mean())
    halves_pa = [float(half.mean()) for half in np.array_split(at_rest.values, 2)]
    start = readings.index(at_rest.times_s[-1])
    steps_s, lost_pa = np.diff(readings.times_s[start:]), np.zeros(len(readings))
    for time_constant_s in time_constants_s:
        rise_pa = readings.values[start:] + lost_pa[start:] - level_pa
        areas = (rise_pa[1:] + rise_pa[:-1]) * steps_s / 2
        lost_pa[start + 1 :] += np.cumsum(areas) / time_constant_s
    time_constant_s = 1 / sum(1 / one for one in time_constants_s)
    uncertainty_pa = abs(halves_pa[1] - halves_pa[0])
    return Droop(
        time_constant_s, readings, lost_pa, level_pa, uncertainty_pa, float(at_rest.times_s[-1])
    )
