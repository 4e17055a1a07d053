"""The burning velocity of a thin spherical flame, from the pressure that it makes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rigdaq.analysis.closed.parameters import ClosedSettings
from rigdaq.analysis.closed.result import BurningDetail, Curve, scaled
from rigdaq.core.combustion import Combustion
from rigdaq.core.enclosure import sphere_diameter_m
from rigdaq.core.measured import Floats, Measured
from rigdaq.core.units import BAR_PA

_AIR_GAMMA = 1.4
# Of the rise: later than the spark and the flame's stretch, earlier than the wall.
_RANGE = (0.04, 0.4)
# The flame nears the wall at this share of the greatest slope. The range ends at the next share of
# the rise there, and must still span the ratio after that.
_AT_WALL, _CLEAR_OF_WALL, _LEAST_SPAN = 0.9, 0.8, 1.5
_LARGEST_DRIFT = 0.7  # in log velocity, from the start to the middle of the range
# Of the rise: wide enough to tell one burnt fraction from the other.
_TRIAL_RANGE = (0.06, 0.9)
_BURNT_GAMMA = 1.22  # (pe/pi - 1) / (E - 1) of the common fuels in air
_FROZEN_GAMMA = 1.25  # of burnt gas that does not dissociate
_MOST_WALL_LOSS = 0.15  # of the rise
CELL_FREE_RADIUS_M = 0.2  # larger flames wrinkle
_CELL_ERROR = 0.13  # for each e-fold of the radius beyond that
_THIN_FLAME = "Assumes a thin, spherical flame in still gas"
# Of the burnt fraction's model, at 95 %. The linear and two-zone ones differ by about 10 %.
_STATED_MIXTURE_ERROR = 0.06
_UNKNOWN_MIXTURE_ERROR = 0.15
_DRIFT_ERROR = 0.4  # of the way back to the initial state, which the power law may miss
_LONGEST_VESSEL = 1.5  # in diameters; in a longer one, the flame is soon no sphere
_MIXTURE_FITS = (0.6, 1.05)  # the peak over the adiabatic one; beyond, the mixture is not as stated
_CONSTANT_EXPONENT, _CONSTANT_SCATTER = 0.025, 0.006  # what noise leaves of a constant velocity
# Of the rise: an ideal flame is steepest within this of its peak, or loses under that to the wall.
_IDEAL_END, _IDEAL_LOSS = 0.12, 0.02
_CLEARLY_CLOSER = 0.5  # times the scatter of two zones, where those give a constant velocity
_SPHERE = math.cbrt(36 * math.pi)  # its surface over V^(2/3)
_NAGY_GAMMA = 1.4


@dataclass(frozen=True)
class Burn:
    """The two ends of a burn. With equal gammas, the burnt share is linear in the pressure."""

    initial_abs_pa: float
    end_abs_pa: float
    expansion_ratio: float
    assumption: str
    error: float  # of the velocity, relative, at 95 %
    gamma_unburnt: float = _AIR_GAMMA
    gamma_burnt: float = _AIR_GAMMA

    def burnt_share(self, abs_pa: Floats) -> Floats:
        """By mass, after Luijten et al. (2009)."""
        unburnt, burnt = self.gamma_unburnt, self.gamma_burnt
        heating = (abs_pa / self.initial_abs_pa) ** (1 - 1 / unburnt)
        base_pa = self.initial_abs_pa * (burnt - 1 + (unburnt - burnt) * heating) / (unburnt - 1)
        share: Floats = (abs_pa - base_pa) / (self.end_abs_pa - base_pa)
        return share

    def velocity_m_s(self, abs_pa: Floats, slope_pa_s: Floats, volume_m3: float) -> Floats:
        share_per_pa = (self.burnt_share(abs_pa + 1) - self.burnt_share(abs_pa - 1)) / 2
        squeeze = (self.initial_abs_pa / abs_pa) ** (1 / self.gamma_unburnt)
        flame_area = (1 - (1 - self.burnt_share(abs_pa)) * squeeze) ** (2 / 3)
        radius_m = sphere_diameter_m(volume_m3) / 2
        velocity: Floats = radius_m / 3 * share_per_pa * slope_pa_s * squeeze / flame_area
        return velocity


@dataclass(frozen=True)
class _PowerLaw:
    """The log of the velocity as a straight line in the log of the compression."""

    from_rise_pa: float
    to_rise_pa: float
    at_start: float
    exponent: float
    scatter: float
    middle: float  # of the log compression
    spread: float  # likewise

    @property
    def constant(self) -> bool:
        return abs(self.exponent) < _CONSTANT_EXPONENT and self.scatter < _CONSTANT_SCATTER


def why_no_burning_velocity(settings: ClosedSettings, *, igniter: bool) -> str | None:
    enclosure = settings.enclosure
    if settings.dust or igniter:
        return "A dust or a chemical igniter makes no thin flame, so no burning velocity is given."
    if enclosure is not None and enclosure.ignition != "central":
        return "A burning velocity needs a central spark, so none is given."
    if enclosure is not None and enclosure.length_m > _LONGEST_VESSEL * enclosure.diameter_m:
        return f"A burning velocity needs L/D of at most {_LONGEST_VESSEL}, so none is given."
    return None


def lossless_peak_abs_pa(curve: Curve, ambient_abs_pa: float) -> float:
    """The peak, plus what the wall took from the inflection on, at the rate of the cooling."""
    top = int(curve.gauge_pa.argmax())
    peak_s, steepest_s = curve.times_s[[top, int(curve.slope_pa_s[: top + 1].argmax())]]
    cooled_s = peak_s + 0.7 * (curve.times_s[-1] - peak_s)
    lost_pa = -np.interp(cooled_s, curve.times_s, curve.slope_pa_s) * (peak_s - steepest_s)
    lost_pa = np.clip(lost_pa, 0, _MOST_WALL_LOSS * np.ptp(curve.gauge_pa))
    return ambient_abs_pa + float(curve.gauge_pa[top] + lost_pa)


def two_zone_burn(
    initial_abs_pa: float, peak_abs_pa: float | None, adiabatic: Combustion | None
) -> Burn | None:
    """`peak_abs_pa` is the lossless peak, if the trace shows it."""
    least, most = _MIXTURE_FITS
    if adiabatic is not None and (
        peak_abs_pa is None or least < peak_abs_pa / adiabatic.explosion_abs_pa < most
    ):
        ideal_pa, expansion = adiabatic.explosion_abs_pa, adiabatic.expansion_ratio
        # Radiation keeps a flame below the adiabatic pressure; late losses put its peak lower yet.
        end_pa = (ideal_pa + (peak_abs_pa or ideal_pa)) / 2
        # Unlike the frozen ratio, this one meets both equilibria, so it allows for dissociation.
        gamma_burnt = (ideal_pa / initial_abs_pa - 1) / (expansion - 1)
        assumption = (
            f"{_THIN_FLAME}, and the mixture's two-zone burnt fraction up to "
            f"{end_pa / BAR_PA:.2f} bara."
        )
        gammas = (adiabatic.gamma_unburnt, gamma_burnt)
        return Burn(initial_abs_pa, end_pa, expansion, assumption, _STATED_MIXTURE_ERROR, *gammas)
    if peak_abs_pa is None:
        return None
    why = "State the mixture to do better." if adiabatic is None else "Pmax belies the mixture."
    assumption = (
        f"{_THIN_FLAME}, and the two-zone burnt fraction up to {peak_abs_pa / BAR_PA:.2f} bara, "
        f"with heat-capacity ratios of {_AIR_GAMMA} and {_BURNT_GAMMA}. {why}"
    )
    return replace(
        _linear_burn(initial_abs_pa, peak_abs_pa), assumption=assumption, gamma_burnt=_BURNT_GAMMA
    )


def _linear_burn(initial_abs_pa: float, peak_abs_pa: float) -> Burn:
    expansion = 1 + (peak_abs_pa / initial_abs_pa - 1) / _BURNT_GAMMA
    assumption = (
        f"{_THIN_FLAME}, no heat loss, a heat-capacity ratio of {_AIR_GAMMA} and a burnt fraction "
        "in proportion to the rise, since the trace follows that ideal flame."
    )
    return Burn(initial_abs_pa, peak_abs_pa, expansion, assumption, _UNKNOWN_MIXTURE_ERROR)


def ideal_burn(initial_abs_pa: float, curve: Curve, ambient_abs_pa: float) -> Burn | None:
    """Lewis and von Elbe's flame, if the trace follows it better than it does two zones.

    Wrinkles and heat loss can bend a real trace the same way. So it must also be steepest near
    its peak, or else give a constant velocity and lose next to nothing to the wall.
    """
    abs_pa = ambient_abs_pa + curve.gauge_pa
    peak_pa = float(abs_pa.max())
    burn, rise_pa = _linear_burn(initial_abs_pa, peak_pa), peak_pa - initial_abs_pa
    linear, two_zone = (
        _power_law(one, abs_pa, curve.slope_pa_s, 1.0, _TRIAL_RANGE)
        for one in (burn, replace(burn, gamma_burnt=_FROZEN_GAMMA))
    )
    if linear is None or two_zone is None:
        return None
    if peak_pa - abs_pa[curve.slope_pa_s.argmax()] < _IDEAL_END * rise_pa:
        closer = linear.scatter < (_CLEARLY_CLOSER if two_zone.constant else 1) * two_zone.scatter
        return burn if linear.constant or closer else None
    lossless = lossless_peak_abs_pa(curve, ambient_abs_pa) - peak_pa < _IDEAL_LOSS * rise_pa
    return burn if linear.constant and lossless else None


def _power_law(
    burn: Burn, abs_pa: Floats, slope_pa_s: Floats, volume_m3: float, shares: tuple[float, float]
) -> _PowerLaw | None:
    """Fitted between these shares of the rise, or until the flame nears the wall."""
    initial_pa, rising_pa = burn.initial_abs_pa, np.maximum.accumulate(abs_pa)
    at_wall_pa = rising_pa[np.argmax(slope_pa_s >= _AT_WALL * slope_pa_s.max())] - initial_pa
    low_pa, high_pa = (share * (burn.end_abs_pa - initial_pa) for share in shares)
    high_pa = min(high_pa, _CLEAR_OF_WALL * float(at_wall_pa))
    if not 0 < _LEAST_SPAN * low_pa <= high_pa:
        return None
    levels_pa = np.geomspace(initial_pa + low_pa, initial_pa + high_pa, 40)
    slopes = np.interp(levels_pa, rising_pa, slope_pa_s)
    with np.errstate(all="ignore"):
        logs = np.log(burn.velocity_m_s(levels_pa, slopes, volume_m3))
    if not np.isfinite(logs).all():
        return None
    compression = np.log(levels_pa / initial_pa)
    exponent, at_start = map(float, np.polyfit(compression, logs, 1))
    scatter = float(np.std(logs - at_start - exponent * compression))
    middle, spread = float(compression.mean()), float(compression.std())
    return _PowerLaw(low_pa, high_pa, at_start, exponent, scatter, middle, spread)


def burning_velocity(
    burn: Burn,
    abs_pa: Floats,
    slope_pa_s: Floats,
    vessel: tuple[float, float],
    kg: Measured | None,
    slope_error: float,
) -> tuple[Measured, BurningDetail] | None:
    """Fit a power of the pressure over the range, and follow it back to the initial state.

    `vessel` is the volume and the initial temperature. None where no such flame fits the curve.
    """
    (volume_m3, temperature_k), initial_pa = vessel, burn.initial_abs_pa
    law = _power_law(burn, abs_pa, slope_pa_s, volume_m3, _RANGE)
    if law is None or abs(drift := law.exponent * law.middle) > _LARGEST_DRIFT:
        return None
    error = math.hypot(burn.error, 2 * law.scatter, slope_error)
    from_reach = law.scatter * law.middle / law.spread
    cells = _CELL_ERROR * max(0, math.log(sphere_diameter_m(volume_m3) / 2 / CELL_FREE_RADIUS_M))
    velocity = _velocity(law.at_start, math.hypot(error, from_reach, _DRIFT_ERROR * drift, cells))
    factors = kg_per_burning_velocity(
        initial_pa / BAR_PA, burn.end_abs_pa / BAR_PA, burn.gamma_unburnt, burn.expansion_ratio
    )
    return velocity, BurningDetail(
        law.from_rise_pa / BAR_PA,
        law.to_rise_pa / BAR_PA,
        burn.assumption,
        _velocity(law.at_start + drift, error),
        initial_pa * math.exp(law.middle) / BAR_PA,
        temperature_k * math.exp(law.middle * (1 - 1 / burn.gamma_unburnt)),
        {} if kg is None else {name: scaled(kg, 1 / one, "m/s") for name, one in factors.items()},
        {name: scaled(velocity, one, "bar m/s") for name, one in factors.items()},
    )


def _velocity(log_m_s: float, error: float) -> Measured:
    return Measured(math.exp(log_m_s), math.exp(log_m_s) * error, "m/s")


def kg_per_burning_velocity(
    initial_abs_bar: float, end_abs_bar: float, gamma_unburnt: float, expansion_ratio: float
) -> dict[str, float]:
    """KG in bar m/s for a burning velocity of 1 m/s, by each relation."""
    ratio, rise_bar = end_abs_bar / initial_abs_bar, end_abs_bar - initial_abs_bar
    return {
        "kumar": _SPHERE * math.pow(ratio, 1 / gamma_unburnt) * rise_bar,  # Kumar et al. (1992)
        "andrews": 3.16 * expansion_ratio * rise_bar,  # Andrews (2004)
        # Nagy and Verakis (1983)
        "nagy": _SPHERE * _NAGY_GAMMA * end_abs_bar * (math.pow(ratio, 1 / _NAGY_GAMMA) - 1),
    }
