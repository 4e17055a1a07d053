"""The waveforms of sensors and of what disturbs them, as plain functions of time."""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rigdaq.core.measured import Floats
from rigdaq.sim_hardware.explosion.history import Explosion

_Precision = TypeVar("_Precision", np.float32, np.float64)

TYPE_K_V_PER_K = 41e-6
_PICKUP_DECAY_S = 60e-6
_PICKUP_RINGING_HZ = 7_300.0
PICKUP_LASTS_S = 12 * _PICKUP_DECAY_S


def lagged(times_s: Floats, values: Floats, lag_s: float) -> Floats:
    """A first-order sensor's reading, exact for values that run straight between their times."""
    if lag_s == 0:
        return values
    steps = np.diff(times_s) / lag_s
    fresh = np.diff(values) * np.expm1(-steps) / steps
    errors = accumulate(
        zip(np.exp(-steps).tolist(), fresh.tolist(), strict=True),
        lambda error, step: error * step[0] + step[1],
        initial=0.0,
    )
    return values + np.fromiter(errors, np.float64, values.size)


class HighPass:
    """A first-order decay, applied block by block. It starts settled, and bridges any gap."""

    _LONGEST_RUN = 50.0  # time constants in one step, so that no exponential overflows

    def __init__(self, time_constant_s: float) -> None:
        self._time_constant_s = time_constant_s
        self._last: tuple[float, float, float] | None = None  # time, input, output

    def passed(self, values: NDArray[np.floating[Any]], start_s: float, rate_hz: float) -> Floats:
        longest = self._LONGEST_RUN * self._time_constant_s * rate_hz
        run = max(int(min(longest, values.size)), 1)
        runs = [
            self._run(values[first : first + run], start_s + first / rate_hz, rate_hz)
            for first in range(0, values.size, run)
        ]
        return np.concatenate(runs)

    def _run(self, values: NDArray[np.floating[Any]], start_s: float, rate_hz: float) -> Floats:
        last_s, last_input, last_output = self._last or (start_s, float(values[0]), 0.0)
        gap, step = (s / self._time_constant_s for s in (max(start_s - last_s, 0.0), 1 / rate_hz))
        fresh = np.diff(values.astype(np.float64), prepend=last_input)
        fresh[0] = fresh[0] * _kept_of_ramp(gap) + last_output * math.exp(-gap)
        fresh[1:] *= _kept_of_ramp(step)
        growth = np.exp(step * np.arange(values.size))
        output: Floats = np.cumsum(fresh * growth) / growth
        self._last = start_s + (values.size - 1) / rate_hz, float(values[-1]), float(output[-1])
        return output


def _kept_of_ramp(time_constants: float) -> float:
    """The share of a straight rise that is left at its end."""
    return -math.expm1(-time_constants) / time_constants if time_constants > 0 else 1.0


def spark_pickup(since_spark_s: Floats) -> Floats:
    """A burst of ringing that starts at one."""
    age_s = np.maximum(since_spark_s, 0.0)
    ringing = np.exp(-age_s / _PICKUP_DECAY_S) * np.cos(2 * np.pi * _PICKUP_RINGING_HZ * age_s)
    return np.where(since_spark_s >= 0, ringing, 0.0)


@dataclass(frozen=True)
class Pulse:
    """A response that leaves zero, with a corner, at the very moment that the flame arrives."""

    height_v: float
    rise_s: float
    decay_s: float

    def volts(self, since_arrival_s: NDArray[_Precision]) -> NDArray[_Precision]:
        risen = 1 - _decayed(since_arrival_s, self.rise_s)
        return np.asarray(self.height_v * risen * _decayed(since_arrival_s, self.decay_s))


def _decayed(age_s: NDArray[_Precision], time_constant_s: float) -> NDArray[_Precision]:
    # The lower bound keeps clear of subnormal numbers, which are slow.
    return np.asarray(np.exp(np.clip(age_s * (-1 / time_constant_s), -40.0, 0.0)))


# A bead heats until the gas around it has cooled, long before it nears the flame's temperature.
THERMOCOUPLE = Pulse(5e-3, 0.016, 0.6)
IONISATION = Pulse(1.0, 1e-4, 2e-3)
PHOTODIODE = Pulse(1.0, 4e-4, 0.03)
PULSES = {"thermocouple": THERMOCOUPLE, "ionisation": IONISATION, "photodiode": PHOTODIODE}
_BEAD_LAG_S = 0.25


def compression_warming_v(explosion: Explosion, abs_pa: Floats, arrival_s: float | None) -> Floats:
    """What a bead gains from the compressed gas ahead of the flame, at the explosion's times."""
    charge, times_s = explosion.charge, explosion.times_s
    heating = (abs_pa / charge.initial_abs_pa) ** (1 - 1 / charge.gamma_unburnt)
    gas_rise_k = charge.temperature_k * (heating - 1)
    if arrival_s is not None:
        gas_rise_k *= np.exp(-np.maximum(times_s - arrival_s, 0.0) / THERMOCOUPLE.rise_s)
    return TYPE_K_V_PER_K * lagged(times_s, gas_rise_k, _BEAD_LAG_S)
