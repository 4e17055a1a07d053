"""Vented pressure traces in closed form, with a logger's troubles."""

import numpy as np

from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.analysis.vented import VentedOptions, analyze_vented
from rigdaq.recording.model import Conditions

TIMES_S = np.arange(-2500, 20_000) / 50e3


def bell(height_pa, at_s, sigma_s, times_s=TIMES_S):
    return height_pa * np.exp(-(((times_s - at_s) / sigma_s) ** 2) / 2)


def troubles(noise_pa, seed=0, times_s=TIMES_S):
    """Noise, a zero error, hum a little off 50 or 60 Hz, and pick-up at time zero."""
    rng = np.random.default_rng(seed)
    mains = 2 * np.pi * (rng.choice([50, 60]) + rng.uniform(-0.2, 0.2)) * times_s + rng.uniform(
        0, 7
    )
    since_s = np.maximum(times_s, 0)
    ringing = np.cos(2 * np.pi * rng.choice([0, 3e3]) * since_s)
    pickup = (times_s >= 0) * np.exp(-since_s / rng.uniform(1e-4, 1e-3)) * ringing
    hum = np.sin(mains) + 0.2 * np.sin(3 * mains)
    return noise_pa * (
        rng.normal(size=len(times_s)) + 3 + 1.5 * hum + rng.uniform(-99, 99) * pickup
    )


def trace(gauge_pa, name="P1", times_s=TIMES_S, **more):
    return PressureTrace(name, times_s, gauge_pa, **({"ignition_known": True} | more))


def analyzed(gauge_pa, options=None, **more):
    shot = analyze_vented([trace(gauge_pa, **more)], Conditions(), None, options or VentedOptions())
    return shot.pressure["P1"]


def codes(result):
    return [flag.code for flag in result.flags]
