"""Results as EN 15967 (2022) states them, as we understand it: absolute, and rounded up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Self

from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA

_PRESSURE_STEP_KPA = 10.0
_RATE_STEPS_MPA_S = ((1.0, 0.01), (10.0, 0.1), (100.0, 1.0), (math.inf, 10.0))  # under, step


@dataclass(frozen=True)
class Spread:
    """Of the repeats at one mixture."""

    lowest: float
    mean: float
    highest: float

    @classmethod
    def of(cls, values: Sequence[float]) -> Self:
        return cls(min(values), fmean(values), max(values))

    @property
    def scatter(self) -> float:
        """The greatest distance from the mean, as a share of it."""
        furthest = max(self.highest - self.mean, self.mean - self.lowest)
        return furthest / self.mean if self.mean else 0.0


def _ambient_abs_pa(shot: CampaignShot) -> float:
    return shot.analysis.conditions.ambient_abs_pa or ATMOSPHERE_PA


def pmax_abs_pa(shot: CampaignShot) -> float | None:
    return None if shot.pmax is None else shot.pmax.value * BAR_PA + _ambient_abs_pa(shot)


def initial_abs_pa(shot: CampaignShot) -> float:
    return shot.setup.initial_abs_pa or _ambient_abs_pa(shot)


def rate_pa_s(shot: CampaignShot) -> float | None:
    rate = shot.results.get("dpdt_max")
    return None if rate is None else rate.value * BAR_PA


def at_temperature_abs_pa(
    explosion_abs_pa: float, initial_abs_pa: float, tested_k: float, wanted_k: float
) -> float:
    """The explosion pressure from the same initial pressure and another initial temperature."""
    return initial_abs_pa + (explosion_abs_pa - initial_abs_pa) * tested_k / wanted_k


def rounded_up_kpa(pressure_pa: float) -> float:
    return _rounded_up(pressure_pa / 1e3, _PRESSURE_STEP_KPA)


def rounded_up_mpa_s(rate_pa_s: float) -> float:
    rate = rate_pa_s / 1e6
    return _rounded_up(rate, next(step for under, step in _RATE_STEPS_MPA_S if rate < under))


def _rounded_up(value: float, step: float) -> float:
    """A value that is a whole number of steps but for its last bits stays as it is."""
    return round(math.ceil(round(value / step, 9)) * step, 2)
