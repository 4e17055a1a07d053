"""Acoustic ringing: how it is found, and told from the curve of the explosion.

A mode is a narrow-band wave under a slow envelope, which may swell or start at a stroke.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rigdaq.analysis.closed.corners import Priors
from rigdaq.analysis.closed.noise import Noise
from rigdaq.analysis.closed.prepare import Prepared
from rigdaq.analysis.closed.spline import Fit
from rigdaq.analysis.conditioning.filters import prominent
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.core.measured import Floats

# In cycles over the time from 10 % to 90 % of the rise.
STIFF_CYCLES = 2.5  # a curve that bends no faster follows an explosion, but no ringing
_SLOWEST_CYCLES = 4.0  # slower waves cannot be told from the bends of the rise
_SLOWEST_AFTER_PEAK_CYCLES = 1.0  # but they can on the cooling
_CLEAR_OF_BENDS_CYCLES = 6.0  # a slower mode under a free envelope takes up part of the curve
_CLEAR_OF_HUMPS_CYCLES = 12.0  # no row of humps in dP/dt is as fast
_CLEAR_OF_CORNER_CYCLES = 20.0  # a faster mode and the corner do not take up each other's share

# Whether a peak of the spectrum is a mode.
_LEAST_NOISE = 1e-4  # of the rise: a computed trace has none
_FEWEST_SAMPLES = 40  # six half cycles, with a few samples to each
_CHANCE = 8  # noise alone gives so high a peak once in e to this power
_LEAST_Q = 2.5  # frequency over bandwidth; a misfit of the smooth curve stays below this
_FEWEST_HALF_CYCLES = 6  # that the trace itself shows: two humps make four
_HALF_CYCLE_TOLERANCE = 0.4  # of the fitted swing, within which the trace shows it
_SURELY_RINGING_CYCLES = 40  # in the stretch: no hump is that short
_LEAST_SWING = 0.02  # of the greatest slope; a slow wave that sways it less changes no result
_LOUD_HALF_CYCLE = 0.04  # of the greatest's power; a fainter one shows nothing
_SAME_MODE = 0.02  # of its frequency: what is left so close to a mode is its own misfit
_MODE_MISFIT = 0.03  # of its size; a weaker wave beside it is no second mode
_MOST_MODES = 3

# Whether the cooling swings evenly. A swing counts from so many times the noise, and from these
# shares of the rise and of the largest swing.
_SWING_SIGMAS, _LEAST_SWING_OF_RISE, _LEAST_OF_LARGEST = 4, 0.002, 0.1
_FEWEST_FOR_SWINGS, _FEWEST_SWINGS = 20, 4  # samples, and half cycles
_UNEVEN = 0.5  # of their median: half cycles that differ by more are no wave
_SAME_SWING = 0.1  # of its frequency, which so few swings give only roughly
_COOLING_RISE_TIMES = 2.5

# A mode's envelope, and its error.
_KNOT_PERIODS = (1.5, 3.0, 7.0, 20.0)  # spacings that are tried, from a burst to a steady wave
_MOST_KNOTS = 20
_LEAST_KNOT = 0.02  # of the largest: the prior size of a knot where the wave seems absent
_ONSET_COST = 6  # in twice the log evidence, for having chosen its time
_BESIDE_SHARE = 0.6  # of its frequency: a curve that bent faster could not be told from a mode

# Whether a mode is one stroke that dies away.
_FEWEST_IN_COOLING, _FEWEST_CYCLES = 30, 3  # to measure a decay
_LEAST_STROKE_SIGMAS = 2
_SAME_STROKE = 0.2  # of the mode's frequency; a fit that strays further has found another wave
_STRONGEST_STROKE = 0.15  # of the rise; carried back to more, the decay is wrong
_MOST_HALF_CYCLES_BACK = 16  # from the cooling, that reaches into the rise of a slow wave
_COOLING_SIGMAS = 4  # that it may leave in any quarter of a period


@dataclass(frozen=True, eq=False)
class Ringing:
    frequency_hz: float
    onset_s: float  # -inf where it swells gradually
    knots_s: Floats  # of the envelope
    amplitudes: Floats  # of the cosine at each knot, then of the sine

    def columns(self, times_s: Floats) -> Floats:
        spacing_s = self.knots_s[1] - self.knots_s[0]
        distance = np.minimum(np.abs(times_s[:, None] - self.knots_s) / spacing_s, 8)
        bumps = np.exp(-0.5 * distance**2) * (times_s > self.onset_s)[:, None]
        phases = 2 * np.pi * self.frequency_hz * (times_s[:, None] - self.knots_s[0])
        return np.hstack([bumps * np.cos(phases), bumps * np.sin(phases)])

    def at(self, times_s: Floats) -> Floats:
        return self.columns(times_s) @ self.amplitudes

    @property
    def fastest_beside_hz(self) -> float:
        return _BESIDE_SHARE * self.frequency_hz

    def stands_clear(self, rise_s: float) -> bool:
        """Whether it can be told from the bends of a rise of that length."""
        return self.frequency_hz * rise_s > _CLEAR_OF_BENDS_CYCLES

    @property
    def sizes(self) -> Floats:
        """The amplitude at each knot, for its cosine and again for its sine."""
        return np.tile(np.hypot(*self.amplitudes.reshape(2, -1)), 2)

    def covariance(self, times_s: Floats, bins: Samples) -> Floats:
        """Of this estimate's error, as the bins of these times see it."""
        edges_s = (bins.times_s[1:] + bins.times_s[:-1]) / 2
        starts = np.append(0, np.searchsorted(times_s, edges_s))
        counts = np.maximum(np.diff(starts, append=len(times_s)), 1)
        errors = self.columns(times_s) * (self.sizes + _LEAST_KNOT * self.sizes.max())
        # A stroke may have come half a cycle sooner or later.
        half_s = 0.5 / self.frequency_hz
        sooner = self.at(times_s + half_s) * (times_s <= self.onset_s)
        later = self.at(times_s) * (times_s <= self.onset_s + half_s)
        errors = np.column_stack([errors, sooner, later])
        binned = np.add.reduceat(errors, starts) / counts[:, None]
        covariance: Floats = binned @ binned.T
        return covariance

    def explains(self, time_s: float, jump: float) -> bool:
        """Whether a jump in the trace is no more than this wave's first swing."""
        if abs(time_s - self.onset_s) * self.frequency_hz >= 1:
            return False
        first_cycle = self.at(self.onset_s + np.linspace(0, 1 / self.frequency_hz, 9))
        return bool(abs(jump) < 2 * np.abs(first_cycle).max())


def _find_modes(
    trace: Samples, residual: Samples, noise: Noise, sigma: float, lowest_hz: float
) -> list[Ringing]:
    """The modes in what a stiff curve left over; `sigma` is the noise of one residual."""
    modes: list[Ringing] = []
    for _ in range(_MOST_MODES):
        frequency_hz = _narrow_peak_hz(residual, noise, sigma, lowest_hz)
        known = frequency_hz and any(
            abs(frequency_hz / mode.frequency_hz - 1) < _SAME_MODE for mode in modes
        )
        mode = _fit_mode(residual, frequency_hz, sigma) if frequency_hz and not known else None
        if mode is None or not _shows_in(trace, wave := mode.at(trace.times_s), mode.frequency_hz):
            if modes:
                break
            lowest_hz = 2 * (frequency_hz or lowest_hz)  # the curve's misfit may outweigh a mode
            continue
        modes.append(mode)
        sigma = max(sigma, _MODE_MISFIT * float(np.std(wave)))
        trace, residual = (one.with_values(one.values - wave) for one in (trace, residual))
    return modes


def _swinging_hz(cooling: Samples, least_swing: float) -> float | None:
    """The frequency at which a smooth stretch swings evenly about its trend, if it does."""
    if len(cooling) < _FEWEST_FOR_SWINGS:
        return None
    trend = np.polynomial.Legendre.fit(cooling.times_s, cooling.values, 2)
    left = cooling.values - trend(cooling.times_s)
    clear = np.flatnonzero(np.abs(left) > max(least_swing, _LEAST_OF_LARGEST * np.abs(left).max()))
    turns = np.flatnonzero(np.diff(np.sign(left[clear])))
    halves_s = np.diff(cooling.times_s[clear[turns]] + cooling.times_s[clear[turns + 1]])[:8] / 2
    first_s = halves_s[:_FEWEST_SWINGS]
    if len(first_s) < _FEWEST_SWINGS or np.ptp(first_s) > _UNEVEN * np.median(halves_s):
        return None
    return 0.5 / float(np.median(halves_s[1:] + halves_s[:-1]) / 2)


def _shows_in(trace: Samples, wave: Floats, frequency_hz: float) -> bool:
    """Whether the trace itself swings that often. A stiff curve swings about a mere hump too."""
    half_s, times_s = 0.5 / frequency_hz, trace.times_s
    if trace.span_s * frequency_hz > _SURELY_RINGING_CYCLES:
        return True

    def swing(values: Floats) -> Floats:
        for _ in range(2):
            sides = sum(np.interp(times_s + shift, times_s, values) for shift in (-half_s, half_s))
            values = values / 2 - sides / 4
        return values

    seen, expected = swing(trace.values), swing(wave)
    halves = ((times_s - times_s[0]) / half_s).astype(np.intp)
    power, match = (np.bincount(halves, expected * one)[2:-2] for one in (expected, seen))
    agrees = (power > _LOUD_HALF_CYCLE * power.max(initial=0)) & (
        np.abs(match - power) < _HALF_CYCLE_TOLERANCE * power
    )
    return bool(np.count_nonzero(agrees) >= _FEWEST_HALF_CYCLES)


def _narrow_peak_hz(
    residual: Samples, noise: Noise, sigma: float, lowest_hz: float
) -> float | None:
    count = min(round(residual.span_s / residual.step_s) + 1, 4 * len(residual))
    even_s, step_s = np.linspace(residual.times_s[0], residual.times_s[-1], count, retstep=True)
    length = 1 << (8 * count).bit_length()
    power = np.abs(np.fft.rfft(np.interp(even_s, residual.times_s, residual.values), length)) ** 2
    frequencies_hz = np.fft.rfftfreq(length, step_s)
    first = int(np.searchsorted(frequencies_hz, lowest_hz))
    if first >= len(power):
        return None
    top = first + int(power[first:].argmax())
    least = count * sigma**2 * (np.log(count) + _CHANCE)
    if power[top] < least:
        return None
    if power[top] < least * (noise.sigma_near(frequencies_hz[top]) / noise.sigma) ** 2:
        return None
    weak = np.flatnonzero(power < power[top] / 2)
    below, above = weak[weak < top], weak[weak > top]
    if not len(below):
        return None
    width = (above[0] if len(above) else 2 * top - below[-1]) - below[-1]
    return float(frequencies_hz[top]) if top > _LEAST_Q * width else None


def _fit_mode(residual: Samples, frequency_hz: float, sigma: float) -> Ringing:
    """Choose the simplest envelope that serves, with or without a sudden start."""
    best: tuple[float, Ringing] | None = None
    times_s = residual.times_s
    spacings_s = np.array(_KNOT_PERIODS) / frequency_hz
    spacings_s = np.unique(np.clip(spacings_s, residual.span_s / _MOST_KNOTS, residual.span_s))
    for onset_s in (-np.inf, _onset_s(residual, frequency_hz)):
        for spacing_s in spacings_s:
            first_s = max(times_s[0], onset_s) - 1.5 * spacing_s
            knots_s = np.arange(first_s, times_s[-1] + 2 * spacing_s, spacing_s)
            mode = Ringing(frequency_hz, onset_s, knots_s, np.zeros(2 * len(knots_s)))
            cost, amplitudes = _penalised_fit(mode.columns(times_s), residual.values, sigma)
            cost += _ONSET_COST * np.isfinite(onset_s)
            if best is None or cost < best[0]:
                best = cost, replace(mode, amplitudes=amplitudes)
    assert best is not None
    return best[1]


def _penalised_fit(columns: Floats, values: Floats, sigma: float) -> tuple[float, Floats]:
    """Minus twice the log evidence, and the amplitudes, each knot's prior following its size."""
    gram, pull, total = columns.T @ columns, columns.T @ values, float(values @ values)
    sizes = np.full(len(pull), float(np.abs(values).max()))
    variance = sigma**2
    for _ in range(3):
        precision = gram * np.outer(sizes, sizes) / variance + np.eye(len(pull))
        amplitudes = sizes * np.linalg.solve(precision, sizes * pull / variance)
        variance = max((total - amplitudes @ pull) / len(values), sigma**2 / 4)
        sizes = np.tile(np.hypot(*amplitudes.reshape(2, -1)), 2)
        sizes += _LEAST_KNOT * sizes.max()
    return len(values) * np.log(variance) + np.linalg.slogdet(precision)[1], amplitudes


def _onset_s(residual: Samples, frequency_hz: float) -> float:
    """When the next three periods best match a steady wave, and the time before does not."""
    times_s = residual.times_s
    waves = np.exp(2j * np.pi * frequency_hz * (times_s - times_s[0]))
    sums = np.append(0, np.cumsum(residual.values * waves.conj()))
    length = max(8, round(3 / frequency_hz / residual.step_s), len(times_s) // 50)
    index = np.arange(len(times_s))
    after = sums[np.minimum(index + length, len(times_s))] - sums[index]
    before = sums[index] - sums[np.maximum(index - length, 0)]
    rough = int(np.argmax(np.abs(after) - np.abs(before)))
    # Carry the wave back, and start it where that leaves the least over.
    near = slice(max(0, rough - length), rough + length)
    ahead = slice(rough, rough + length)
    basis = np.column_stack([waves.real, waves.imag])
    wave = basis[near] @ np.linalg.lstsq(basis[ahead], residual.values[ahead], rcond=1e-3)[0]
    gains = np.cumsum((wave * (2 * residual.values[near] - wave))[::-1])[::-1]
    return float(times_s[near][gains.argmax()] - residual.step_s / 2)


@dataclass(frozen=True, eq=False)
class Stroke(Ringing):
    """Ringing that one stroke starts, and that then dies away at a steady rate.

    Near the corner, a free envelope and the smooth curve can each take up the other's share. Such
    a wave is instead measured on the cooling alone, and carried back. Its only knot is the origin
    of its phase and its decay.
    """

    decay_per_s: float

    @property
    def fastest_beside_hz(self) -> float:
        return np.inf

    def stands_clear(self, rise_s: float) -> bool:
        return True

    def columns(self, times_s: Floats) -> Floats:
        since_s = np.maximum(times_s, self.onset_s) - self.knots_s[0]
        waves = np.exp((2j * np.pi * self.frequency_hz - self.decay_per_s) * since_s)
        waves *= times_s > self.onset_s
        return np.column_stack([waves.real, waves.imag])


def _strokes(
    frequency_hz: float, about_s: float, cooling: Samples, sigma: float, stretch: Samples
) -> list[Stroke]:
    """A wave as a stroke, from each zero crossing near `about_s`, or else before the cooling."""
    stroke = _dying_wave(cooling, frequency_hz, sigma)
    if stroke is None:
        return []
    half_s = 0.5 / stroke.frequency_hz
    phase = np.arctan2(stroke.amplitudes[1], stroke.amplitudes[0])
    crossing_s = stroke.knots_s[0] + (phase / np.pi + 0.5) * half_s
    latest_s, count = float(cooling.times_s[0]), _MOST_HALF_CYCLES_BACK
    if stretch.times_s[0] < about_s < latest_s:
        latest_s, count = about_s + 1.5 * half_s, 4
    last = np.floor((latest_s - crossing_s) / half_s)
    trials = []
    onsets_s = crossing_s + (last - np.arange(count)) * half_s
    for onset_s in onsets_s[onsets_s > stretch.times_s[0]]:
        trial = replace(stroke, onset_s=float(onset_s))
        envelope = np.hypot(*trial.columns(stretch.times_s).T) * np.hypot(*trial.amplitudes)
        if 0 < envelope.max() < _STRONGEST_STROKE * np.ptp(stretch.values):
            trials.append(trial)
    return trials


def _is_noise(left: Samples, frequency_hz: float, sigma: float) -> bool:
    quarters = left.binned(0.25 / frequency_hz)
    errors = sigma * np.sqrt(np.median(left.counts) / quarters.counts + 0.02)
    return bool(np.all(np.abs(quarters.values) < _COOLING_SIGMAS * errors))


def _dying_wave(cooling: Samples, frequency_hz: float, sigma: float) -> Stroke | None:
    """Gauss-Newton steps in frequency and decay, beside a cubic."""
    if len(cooling) < _FEWEST_IN_COOLING or cooling.span_s * frequency_hz < _FEWEST_CYCLES:
        return None
    since_s = cooling.times_s - cooling.times_s[0]
    trend = np.vander(since_s / cooling.span_s, 4)
    rate = 2j * np.pi * frequency_hz - 1 / cooling.span_s
    for _ in range(8):
        wave = np.exp(rate * since_s)
        design = np.column_stack([wave.real, wave.imag, trend])
        solution = np.linalg.lstsq(design, cooling.values)[0]
        left = cooling.values - design @ solution
        by_rate = since_s * wave * (solution[0] - 1j * solution[1])
        step = np.linalg.lstsq(np.column_stack([by_rate.real, -by_rate.imag, design]), left)[0]
        rate += complex(*np.clip(step[:2], -1 / cooling.span_s, 1 / cooling.span_s))
    fits = _is_noise(cooling.with_values(left), frequency_hz, sigma)
    clear = (
        np.hypot(*solution[:2]) > _LEAST_STROKE_SIGMAS * sigma
        and abs(rate.imag / (2 * np.pi) / frequency_hz - 1) < _SAME_STROKE
    )
    if not (fits and clear) or not 0 < -rate.real < frequency_hz:
        return None
    return Stroke(rate.imag / (2 * np.pi), -np.inf, cooling.times_s[:1], solution[:2], -rate.real)


def fit_with_ringing(
    prepared: Prepared, stretch: Samples, corners: Priors
) -> tuple[Fit, list[Ringing]]:
    """Ringing can be read in several ways. The one whose fit has the most evidence is kept."""

    def fitted(modes: list[Ringing]) -> tuple[Fit, list[Ringing]]:
        return prepared.fit(stretch, ringing=modes, corners=corners), modes

    def best_of(*fits: tuple[Fit, list[Ringing]]) -> tuple[Fit, list[Ringing]]:
        return max(fits, key=lambda one: one[0].log_evidence)

    best = fitted([])
    if len(stretch) < _FEWEST_SAMPLES:
        return best
    sigma = prepared.noise.sigma / float(np.median(stretch.counts)) ** 0.5
    sigma = max(sigma, prepared.noise.adc_step / 12**0.5, _LEAST_NOISE * prepared.rise.height_pa)
    search = _Search(prepared, stretch, sigma)
    if search.may_ring(best[0]) and (modes := search.beside_curve()):
        fast = modes[0].frequency_hz * prepared.rise.time_s > _CLEAR_OF_HUMPS_CYCLES
        best = fitted(modes) if fast else best_of(best, fitted(modes))
    if modes := search.from_cooling(best[1]):
        best = best_of(best, fitted(modes))
    return best_of(best, *(fitted([stroke]) for stroke in search.strokes(best[1])))


@dataclass(frozen=True)
class _Search:
    prepared: Prepared
    stretch: Samples
    sigma: float  # of one of its samples

    def may_ring(self, plain: Fit) -> bool:
        """Fast ringing is left over by the plain fit, and slow ringing makes its slope swing."""
        swings = prominent(plain.slopes, _LEAST_SWING * float(plain.slopes.max()))
        slowest_hz = _SLOWEST_CYCLES / self.prepared.rise.time_s
        left = _residuals(self.stretch, plain)
        return (
            len(swings) > 2
            or _narrow_peak_hz(left, self.prepared.noise, self.sigma, slowest_hz) is not None
        )

    def beside_curve(self) -> list[Ringing]:
        """Find the modes beside a curve too stiff to follow them, then fit both in turn."""
        rise_s = self.prepared.rise.time_s

        def modes_in(left: Samples) -> list[Ringing]:
            trace = self.stretch.between(left.times_s[0], left.times_s[-1])
            return _find_modes(
                trace, left, self.prepared.noise, self.sigma, _SLOWEST_CYCLES / rise_s
            )

        modes = modes_in(self._left([], STIFF_CYCLES / rise_s))
        return modes and modes_in(self._left(modes, np.inf))

    @cached_property
    def cooling_hz(self) -> float | None:
        """Slow ringing hides in the bends of the rise, but stands clear of the cooling."""
        rise = self.prepared.rise
        least_pa = max(_SWING_SIGMAS * self.sigma, _LEAST_SWING_OF_RISE * rise.height_pa)
        hz = _swinging_hz(self._cooling(), least_pa)
        slow = hz and _SLOWEST_AFTER_PEAK_CYCLES < hz * rise.time_s < _CLEAR_OF_HUMPS_CYCLES
        return hz if slow else None

    def from_cooling(self, known: list[Ringing]) -> list[Ringing]:
        rise, hz = self.prepared.rise, self.cooling_hz
        if (
            hz is None
            or rise.top_s + 1.5 / hz > self.stretch.times_s[-1]
            or any(abs(mode.frequency_hz / hz - 1) < _SAME_SWING for mode in known)
        ):
            return []
        modes: list[Ringing] = []
        for _ in range(3):
            modes = [_fit_mode(self._left(modes, 0.4 * hz), hz, self.sigma)]
        return modes

    def strokes(self, modes: list[Ringing]) -> list[Stroke]:
        rise_s = self.prepared.rise.time_s
        hz = modes[0].frequency_hz if modes else self.cooling_hz
        about_s = modes[0].onset_s if modes else -np.inf
        if hz is None or hz * rise_s > _CLEAR_OF_CORNER_CYCLES:
            return []
        return _strokes(hz, about_s, self._cooling(after_s=0.2 * rise_s), self.sigma, self.stretch)

    def _cooling(self, after_s: float = 0.0) -> Samples:
        rise = self.prepared.rise
        end_s = rise.top_s + _COOLING_RISE_TIMES * rise.time_s
        return self.prepared.samples.between(rise.top_s + after_s, end_s)

    def _left(self, modes: list[Ringing], highest_hz: float) -> Samples:
        """The stretch less its smooth curve, which is fitted beside these modes."""
        curve = self.prepared.fit(self.stretch, ringing=modes, highest_hz=highest_hz)
        return _residuals(self.stretch, curve)


def left_over(
    samples: Samples, times_s: Floats, values: Floats, modes: Sequence[Ringing]
) -> Floats:
    """The samples less a smooth curve, and less these modes."""
    left = samples.values - np.interp(samples.times_s, times_s, values)
    return left - sum(mode.at(samples.times_s) for mode in modes)


def _residuals(samples: Samples, fit: Fit) -> Samples:
    inside = samples.between(fit.times_s[0], fit.times_s[-1], at_least=2)
    return inside.with_values(left_over(inside, fit.times_s, fit.values, ()))
