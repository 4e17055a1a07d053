"""Seeded closed-vessel shots whose trouble cannot always be told from the explosion.

Their errors are large. What counts is that the interval, or a flag, says so.
"""

import numpy as np

from benchmarks import closed_shots
from benchmarks.closed_shots import Shot, spread
from tests.analysis.closed import curves


def slow_ringing(seed):
    """1.5 to 6 cycles in the rise, from a stroke or swelling about the peak."""
    random = np.random.default_rng([seed, 1])
    model = closed_shots.of_any_family(seed).model
    times_s = _times_s(random, model)
    hz, size_pa = spread(random, 1.5, 6) / model.rise_s, random.uniform(0.005, 0.04) * model.pmax_pa
    if random.random() < 2 / 3:
        start_s = random.choice([model.steepest_s, model.peak_s])
        wave_pa = curves.struck_ringing(times_s, size_pa, hz, start_s, spread(random, 4, 15))
    else:
        width_s = random.uniform(0.35, 0.75) * model.rise_s
        wave_pa = curves.swelling_ringing(times_s, size_pa, hz, model.peak_s, width_s)
    return _shot(random, "slow ringing", model, times_s, wave_pa)


def spike_on_top(seed):
    """A pulse of 0.7 to 5 ms between the steepest point and the peak of a rise of 8 to 80 ms."""
    random = np.random.default_rng([seed, 2])
    slow = closed_shots.of_any_family(seed).model
    speed = slow.rise_s / spread(random, 0.008, 0.08)
    model = curves.Model(lambda times_s: slow.rise_pa(speed * times_s), slow.burn_s / speed)
    times_s = _times_s(random, model)
    at_s = random.uniform(model.steepest_s - model.rise_s / 10, model.peak_s + model.rise_s / 5)
    pulse = np.exp(-0.5 * ((times_s - at_s) / spread(random, 3e-4, 2e-3)) ** 2)
    return _shot(random, "spike", model, times_s, spread(random, 0.04, 0.6) * model.pmax_pa * pulse)


def _times_s(random, model):
    step_s = model.rise_s / spread(random, 100, 5000)
    return np.arange(-0.1 - model.burn_s / 2, 3 * model.burn_s, step_s)


def _shot(random, label, model, times_s, trouble_pa):
    pascals = model.rise_pa(times_s) + trouble_pa
    pascals = curves.noisy(pascals, spread(random, 100, 1000), 14, random.integers(1 << 30))
    return Shot(label, model, 0.02, None, None, times_s, pascals, 0.0, False)


KINDS = {"Slow ringing": slow_ringing, "A spike on the top": spike_on_top}
