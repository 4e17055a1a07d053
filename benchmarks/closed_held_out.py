"""Kinds of closed-vessel shot that the method was not tuned on. Keep them so."""

import numpy as np
from scipy.signal import butter, lfilter

from benchmarks.closed_shots import Shot, logged, spread, two_zone_flame
from tests.analysis.closed import curves


def tube(seed):
    """A spark near one end of a cylinder 1.5 to 3 diameters long."""
    random = np.random.default_rng(seed)
    vessel = curves.cylinder(random.uniform(0.05, 0.5), random.uniform(3, 5.5))
    return logged(random, "tube", two_zone_flame(random, vessel))


def wrinkling(seed):
    """Cells appear part of the way through the burn, and speed it up by 20 % to 100 %."""
    random = np.random.default_rng(seed)
    gain, onset, width = random.uniform([0.2, 0.4, 0.02], [1, 0.7, 0.1])
    model = _paced(_flame(random), lambda x: 1 + gain * (1 + np.tanh((x - onset) / width)) / 2)
    return logged(random, "wrinkling", model)


def turbulent(seed):
    """Eddies make the burning rate wander by a few percent."""
    random = np.random.default_rng(seed)
    cycles, phases = random.uniform(1, 8, (6, 1)), random.uniform(0, 7, (6, 1))
    sizes = random.uniform(0.01, 0.04) / np.sqrt(cycles)

    def pace(x):
        return 1 + np.sum(sizes * np.sin(2 * np.pi * cycles * x + phases), axis=0)

    return logged(random, "turbulent", _paced(_flame(random), pace))


def filtered(seed):
    """A Butterworth filter of four poles. The truth is what it passes on."""
    random = np.random.default_rng(seed)
    flame = _flame(random)
    hz = spread(random, 8, 40) / flame.rise_s
    fine_s, step_s = np.linspace(0, 6 * flame.burn_s, 60_001, retstep=True)
    passed = lfilter(*butter(4, hz, fs=1 / step_s), flame.rise_pa(fine_s))
    model = curves.Model(lambda t: np.interp(t, fine_s, passed), flame.burn_s)
    times_s = _times(random, model)
    noise = lfilter(*butter(4, hz, fs=1 / np.diff(times_s)[0]), random.normal(size=len(times_s)))
    noise *= spread(random, 100, 1000) / noise.std()
    return _shot(random, "filtered", model, times_s, model.rise_pa(times_s) + noise, 30)


def pink_noise(seed):
    """Noise whose power falls as 1/f."""
    random = np.random.default_rng(seed)
    model = _flame(random)
    times_s = _times(random, model)
    spectrum = np.fft.rfft(random.normal(size=len(times_s)))
    noise = np.fft.irfft(spectrum / np.sqrt(np.arange(len(spectrum)) + 1), len(times_s))
    noise *= spread(random, 100, 1000) / noise.std()
    return _shot(random, "pink noise", model, times_s, model.rise_pa(times_s) + noise, 30)


def late_polls(seed):
    """Software polls each reading late, at random, and stamps it with the time it was due."""
    random = np.random.default_rng(seed)
    model = _flame(random)
    times_s = _times(random, model)
    late_s = np.minimum(random.exponential(random.uniform(0.05, 0.3), len(times_s)), 1)
    pascals = model.rise_pa(times_s + late_s * np.diff(times_s)[0])
    return _shot(random, "late polls", model, times_s, pascals, spread(random, 100, 1000))


def _flame(random):
    return two_zone_flame(random, curves.sphere(spread(random, 0.02, 0.6)))


def _paced(model, pace):
    """The same burn, at a pace that depends on the share of its time that has passed."""
    shares, step = np.linspace(0, 12, 120_001, retstep=True)
    burnt = (np.cumsum(pace(shares)) - pace(shares[:1])) * step
    return curves.Model(
        lambda t: model.rise_pa(model.burn_s * np.interp(t / model.burn_s, shares, burnt)),
        model.burn_s,
    )


def _times(random, model):
    return curves.sampled(model, spread(random, 100, 5000))[0]


def _shot(random, label, model, times_s, pascals, white_pa):
    pascals = curves.noisy(pascals, white_pa, random.choice([12, 14, 16]), random.integers(1 << 30))
    return Shot(label, model, 0.02, None, None, times_s, pascals, 0.0, False)


KINDS = {
    "Tube, lit near one end": tube,
    "Wrinkling flame": wrinkling,
    "Turbulent flame": turbulent,
    "Four-pole filter": filtered,
    "1/f noise": pink_noise,
    "Polls late at random": late_polls,
}
