"""Learning a wired valve's flow and lag from its pulses, and choosing the next pulse.

A pulse of t seconds passes rate x (t + lag). The lag is the valve's time to shut less its time to
open, so even the shortest pulse may pass a good deal. Each possible lag is weighed by how well it
explains the pulses so far, and the next pulse is one that hardly any of them would overshoot.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rigdaq.core.measured import Floats

CHOKED_ABS_PA = 1e9  # a regulator so far above the vessel that the flow never slackens
_SHORTEST_PULSE_S = 0.01  # a few turns of the control loop
_GROWTH = 3.0  # from a pulse that passed nothing measurable to the next
_BEYOND_IDLE = 1.2  # the same, once the valve is known to pass gas
_MEASURABLE = 4.0  # standard deviations of a gain
_REPEATABILITY = 0.003  # of a dose
_LAGS_S = np.concatenate([np.arange(-3, -0.5, 0.01), np.arange(-0.5, 0.5, 0.001),
                          np.arange(0.5, 3, 0.01)])  # fmt: skip
_USUAL_LAG_S, _LAG_SPREAD_S = 0.05, 0.2
_LIKE_VALVE_SPREAD_S = 0.015  # between two valves of one make
_RISK = 0.005  # that a cautious pulse passes more than was asked
_FAINT = 0.05  # of what is missing: so small a gain may be the very start of a fast flow
_RESERVE = 1.25  # least doses, left for the last pulse


class _Pulse(NamedTuple):
    seconds: float
    gain: float
    noise: float


class _Fit(NamedTuple):
    """For each possible lag: its weight, and the rate that goes with it."""

    lags_s: Floats
    weights: Floats
    rates: Floats
    rate_errors: Floats

    def quantile(self, values: Floats, share: float) -> float:
        order = np.argsort(values)
        reached = np.cumsum(self.weights[order])
        return float(values[order[np.searchsorted(reached, share * reached[-1])]])

    def likely_s(self, gain: float) -> float:
        return self.quantile(gain / self.rates - self.lags_s, 0.5)

    def cautious_s(self, gain: float) -> float:
        return self.quantile(gain / (self.rates + 3 * self.rate_errors) - self.lags_s, _RISK)

    def gain(self, seconds: float, share: float = 0.5) -> float:
        return self.quantile(self.rates * np.maximum(0, seconds + self.lags_s), share)


@dataclass
class Dosing:
    """One valve with one gas. A pump is a supply at zero pressure.

    Flow is in proportion to the difference from `beyond_abs_pa`, so a gain is counted as the
    logarithm of the ratio by which that difference shrinks.
    """

    beyond_abs_pa: float
    like_lag_s: float | None = None  # another valve's, trusted only where there is no other way
    _pulses: list[_Pulse] = field(default_factory=list)

    def learn(
        self, seconds: float, before_abs_pa: float, after_abs_pa: float, noise_pa: float
    ) -> None:
        """`noise_pa` is the standard deviation of the difference between the two readings."""
        gain = self._gain(before_abs_pa, after_abs_pa)
        noise = math.hypot(noise_pa / self._drive_pa(after_abs_pa), _REPEATABILITY * gain)
        self._pulses.append(_Pulse(seconds, gain, noise))

    @property
    def has_flowed(self) -> bool:
        return bool(self._measured)

    @property
    def lag_s(self) -> float:
        fit = self._fit()
        return fit.quantile(fit.lags_s, 0.5)

    def rate_pa_s(self, at_abs_pa: float) -> float:
        fit = self._fit()
        return fit.quantile(fit.rates, 0.5) * self._drive_pa(at_abs_pa)

    def least_dose_pa(self, at_abs_pa: float) -> float:
        fit = self._fit()
        return fit.gain(self._shortest_s(fit)) * self._drive_pa(at_abs_pa)

    def cautious_pulse_s(self, from_abs_pa: float, to_abs_pa: float) -> float:
        """A pulse that will hardly pass more, unless even the shortest does."""
        if not self.has_flowed:
            return self._trial_s
        fit = self._fit()
        return max(self._shortest_s(fit), fit.cautious_s(self._gain(from_abs_pa, to_abs_pa)))

    def next_pulse_s(self, from_abs_pa: float, to_abs_pa: float, within_pa: float) -> float | None:
        """A pulse towards landing on the target; None where any would end further from it."""
        if not self.has_flowed:
            return self._trial_s
        fit, missing = self._fit(), self._gain(from_abs_pa, to_abs_pa)
        shortest_s = self._shortest_s(fit)
        least, within = fit.gain(shortest_s), within_pa / self._drive_pa(to_abs_pa)
        if least >= 2 * missing:
            return None
        if len(self._measured) == 1 and self._measured[0].gain < _FAINT * missing:
            return self._trial_s
        noise = min(pulse.noise for pulse in self._pulses)
        doubt = missing - fit.gain(fit.cautious_s(missing))
        if doubt > max(within, 3 * noise):  # stop short, by enough for one more pulse
            room = min(missing - _RESERVE * least - 2 * noise, missing - min(doubt, missing / 4))
            if room > max(least, _MEASURABLE * noise):
                return max(shortest_s, fit.cautious_s(room))
            fit = self._fit(self.like_lag_s)
        return max(shortest_s, fit.likely_s(missing))

    def _drive_pa(self, abs_pa: float) -> float:
        return max(abs(self.beyond_abs_pa - abs_pa), 1.0)

    def _gain(self, before_abs_pa: float, after_abs_pa: float) -> float:
        return math.log(self._drive_pa(before_abs_pa) / self._drive_pa(after_abs_pa))

    @property
    def _measured(self) -> list[_Pulse]:
        return [pulse for pulse in self._pulses if pulse.gain > _MEASURABLE * pulse.noise]

    @property
    def _trial_s(self) -> float:
        return max([2 * _SHORTEST_PULSE_S, *(_GROWTH * pulse.seconds for pulse in self._pulses)])

    def _shortest_s(self, fit: _Fit) -> float:
        """Some valves do not stir at all for a pulse shorter than their time to open."""
        idle = [pulse for pulse in self._pulses if pulse.gain < 2 * pulse.noise]
        shortest_s = max([_SHORTEST_PULSE_S, *(_BEYOND_IDLE * pulse.seconds for pulse in idle)])
        if any(fit.gain(pulse.seconds, _RISK) > _MEASURABLE * pulse.noise for pulse in idle):
            obeyed_s = (pulse.seconds for pulse in self._measured if pulse.seconds >= shortest_s)
            return min(obeyed_s, default=shortest_s)
        return shortest_s

    def _fit(self, like_lag_s: float | None = None) -> _Fit:
        seconds, gains, noises = np.array(self._measured).T
        is_possible = _LAGS_S + seconds.min() > _SHORTEST_PULSE_S / 10
        lags_s, widths_s = _LAGS_S[is_possible], np.gradient(_LAGS_S)[is_possible]
        open_s = (seconds + lags_s[:, None]) / noises
        rate_errors = 1 / np.sqrt((open_s**2).sum(axis=1))
        rates = (open_s * gains / noises).sum(axis=1) * rate_errors**2
        misfits = ((rates[:, None] * open_s - gains / noises) ** 2).sum(axis=1)
        # A valve that repeats itself less well than was assumed widens every estimate.
        scatter = max(1.0, misfits.min() / max(1, len(seconds) - 2))
        weights = np.exp(-(misfits - misfits.min()) / (2 * scatter)) * rate_errors / rates
        misses = np.zeros_like(lags_s)
        for pulse in set(self._pulses) - set(self._measured):
            misses += (
                (rates * np.maximum(0, pulse.seconds + lags_s) - pulse.gain) / pulse.noise
            ) ** 2
        weights *= np.exp(-misses / 2) + 0.01  # the valve may not have stirred at all
        weights *= widths_s / (1 + ((lags_s - _USUAL_LAG_S) / _LAG_SPREAD_S) ** 2)
        if like_lag_s is not None:
            weights *= np.exp(-(((lags_s - like_lag_s) / _LIKE_VALVE_SPREAD_S) ** 2) / 2) + 1e-3
        return _Fit(lags_s, weights / weights.max(), rates, rate_errors * math.sqrt(scatter))
