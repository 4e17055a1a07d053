"""The mixing gauge's own error, before its controller adds noise and rounds the reading."""

import math
import random

from rigdaq.sim_hardware.plant.gas_space import GasSpace

_DECADES = 9  # from 1 Pa upwards
_PIRANI_FUEL_FACTOR = 1.7  # a light gas cools the wire better than air does


class GaugeHead:
    """The error is smooth in the pressure, and independent from one decade to the next."""

    def __init__(self, error_percent: float, seed: int) -> None:
        draw = random.Random(f"gauge head {seed}")
        sigma = error_percent / 100 / 1.96
        self._errors = [draw.gauss(0, sigma) for _ in range(_DECADES + 1)]

    def reading_abs_pa(self, abs_pa: float) -> float:
        decade, part = divmod(min(math.log10(max(abs_pa, 1.0)), _DECADES - 1), 1)
        below, above = self._errors[int(decade) : int(decade) + 2]
        angle = part * math.pi / 2  # these weights keep the variance the same everywhere
        return abs_pa * (1 + below * math.cos(angle) + above * math.sin(angle))

    @staticmethod
    def pirani_factor(vessel: GasSpace) -> float:
        return 1 + (_PIRANI_FUEL_FACTOR - 1) * vessel.fuel_percent / 100
