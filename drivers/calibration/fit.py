"""A straight line through the points, with its residuals and its uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.core.rig.instruments import Calibration
from rigdaq.core.units import BAR_PA
from rigdaq.drivers.calibration.points import Point

FEWEST_PRESSURES = 3
_WORST_RESIDUAL = 0.02  # of the range of the points
_LEAST_COVERAGE = 0.5  # of the span
_NOTABLE_CHANGE = 0.02
_ROUNDING = 1e-9  # of the voltages: a line that rises by less is flat, but for rounding errors


@dataclass(frozen=True)
class LineFit:
    points: tuple[Point, ...]
    zero_v: float
    volts_per_pa: float
    residuals_pa: tuple[float, ...]  # what the line reads, less what was applied
    slope_percent: float  # these three are half-widths at 95 %
    scatter_percent: float
    tester_percent: float

    @property
    def uncertainty_percent(self) -> float:
        return math.hypot(self.slope_percent, self.scatter_percent, self.tester_percent)


def check_enough(applied_pa: Sequence[float]) -> None:
    if len(set(applied_pa)) < FEWEST_PRESSURES:
        raise InputError(
            f"A calibration needs at least {FEWEST_PRESSURES} different pressures, or nothing "
            "shows how well the line fits. Five or more, up and down, are better."
        )


def fit_line(points: Sequence[Point], tester_percent: float) -> LineFit:
    """Least squares of volts on pressure, since the tester's pressure is the better known."""
    from scipy.special import stdtrit

    check_enough([point.applied_pa for point in points])
    applied_pa = np.array([point.applied_pa for point in points])
    volts = np.array([point.volts for point in points])
    centred_pa = applied_pa - applied_pa.mean()
    with np.errstate(all="ignore"):
        slope = float(centred_pa @ (volts - volts.mean()) / (centred_pa @ centred_pa))
        explained_v = abs(slope) * float(np.ptp(applied_pa))
    if not _ROUNDING * np.abs(volts).max() < explained_v < math.inf:
        raise InputError(
            "The voltage does not follow the pressure. Check the transducer's supply, and that "
            "it is the one on the tester."
        )
    residuals_pa = (volts - volts.mean()) / slope - centred_pa
    range_pa = float(np.ptp(applied_pa))
    _check_straight(applied_pa.tolist(), residuals_pa.tolist(), range_pa)
    freedom = len(points) - 2
    scatter_pa = float(stdtrit(freedom, 0.975)) * math.sqrt(residuals_pa @ residuals_pa / freedom)
    return LineFit(
        points=tuple(points),
        zero_v=float(volts.mean() - slope * applied_pa.mean()),
        volts_per_pa=slope,
        residuals_pa=tuple(residuals_pa.tolist()),
        slope_percent=100 * scatter_pa / math.sqrt(centred_pa @ centred_pa),
        scatter_percent=100 * scatter_pa / range_pa,
        tester_percent=tester_percent,
    )


def _check_straight(applied_pa: list[float], residuals_pa: list[float], range_pa: float) -> None:
    worst = max(range(len(applied_pa)), key=lambda index: abs(residuals_pa[index]))
    if abs(residuals_pa[worst]) > _WORST_RESIDUAL * range_pa:
        raise InputError(
            f"The points do not lie on a line: point {worst + 1} "
            f"({applied_pa[worst] / BAR_PA:.6g} bar) is furthest, off by "
            f"{100 * abs(residuals_pa[worst]) / range_pa:.3g} % of their range, and "
            f"{100 * _WORST_RESIDUAL:g} % is the limit. Look for a mistyped load, a leak or a "
            "damaged transducer."
        )


def doubts(fit: LineFit, old: Calibration, new: Calibration, range_v: float) -> list[str]:
    """What the user should know before relying on the new calibration."""
    found = []
    applied_pa = [point.applied_pa for point in fit.points]
    if (coverage := (max(applied_pa) - min(applied_pa)) / new.span_pa) < _LEAST_COVERAGE:
        found.append(
            f"The points cover only {100 * coverage:.0f} % of the span. The uncertainty holds "
            "between them, not beyond."
        )
    change = new.pa_per_volt / old.pa_per_volt - 1
    if new.serial == old.serial and abs(change) > _NOTABLE_CHANGE:
        found.append(
            f"The sensitivity has changed by {100 * change:+.1f} % since {old.calibrated}. "
            "Pressures measured since then may be wrong by as much."
        )
    if max(abs(new.zero_v), abs(new.full_v)) > 1.05 * range_v:
        found.append(
            f"The span needs {max(abs(new.zero_v), abs(new.full_v)):.3g} V, but the channel's "
            f"range is {range_v:g} V. Raise the range, or high pressures will clip."
        )
    return found
