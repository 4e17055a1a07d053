"""Seeded probe signals with a known arrival, made without the simulator or the fit's own shapes.

The bead is integrated numerically from a gas temperature, or written in closed form.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.recording.model import Channel, Recording, from_memory

STEP_MV = 20 / 4096  # 12 bits over plus or minus 10 mV
STARTS = ("step", "ramp", "second-order", "quadratic", "s-curve", "flicker")
FAULTS = ("constant", "noise", "railed", "wander", "broken", "creep", "compression", "pick-up")


@dataclass(frozen=True)
class Shot:
    times_s: np.ndarray  # from ignition
    signals: dict
    arrivals_s: dict
    gauge_pa: np.ndarray
    unit: str


def lagged(values, times_s, lag_s):
    keep = np.exp(-(times_s[1] - times_s[0]) / lag_s)
    return lfilter([(1 - keep) / 2] * 2, [1, -keep], values)


def flame_response(start, times_s, arrival_s, lag_s, rng):
    since = np.maximum(times_s - arrival_s, 0)
    width_s = rng.uniform(0.3e-3, 3e-3)
    cooling = np.exp(-since / rng.uniform(0.3, 2))
    across = np.minimum(since / width_s, 1)
    if start == "step":
        return -np.expm1(-since / lag_s) * cooling
    if start == "quadratic":
        return -np.expm1(-((since / min(lag_s, 0.02)) ** 2)) * cooling
    flicker = lagged(rng.normal(size=len(since)), times_s, 2e-3)
    gas = {
        "ramp": across,
        "second-order": -np.expm1(-since / (width_s / 2)),
        "s-curve": (1 - np.cos(np.pi * across)) / 2,
        "flicker": np.minimum(since / 1e-4, 1) * (1 + 0.15 * flicker / flicker.std()),
    }[start]
    return lagged(gas * cooling, times_s, lag_s)


def pressure_shape(times_s, peak_s, rng):
    """Either a closed vessel's slow cooling or a vented one's quick fall, with a peak of 1."""
    fall_s = rng.choice([0.01, 0.03, 0.5])
    rising = np.clip(times_s / peak_s, 0, 1) ** rng.uniform(2, 4)
    return rising * np.exp(-np.maximum(times_s - peak_s, 0) / fall_s)


def interference(times_s, mains_hz, rng):
    """Offset, drift, hum with harmonics, and decaying or ringing pick-up, in mV."""
    hum = sum(
        share * np.sin(2 * np.pi * order * mains_hz * times_s + rng.uniform(0, 7))
        for order, share in ((1, 1), (2, rng.uniform(0, 0.1)), (3, rng.uniform(0, 0.4)), (5, 0.1))
    )
    since = np.maximum(times_s, 0)
    ringing = np.cos(2 * np.pi * rng.choice([0, 1, 1]) * rng.uniform(1e3, 8e3) * since)
    pickup = (times_s >= 0) * np.exp(-since / rng.uniform(0.1e-3, 1.5e-3)) * ringing
    drift = rng.uniform(-1, 1) + rng.uniform(-0.3, 0.3) * times_s
    return drift + rng.uniform(0.02, 0.3) * hum + rng.uniform(-8, 8) * pickup


def fault_signal(fault, times_s, quiet, warming, rng):
    late = times_s > rng.uniform(0.02, 0.1)
    return {
        "constant": lambda: np.full(len(times_s), 0.3),
        "noise": lambda: quiet,
        "railed": lambda: np.full(len(times_s), 50.0),
        "wander": lambda: quiet + np.cumsum(rng.normal(size=len(late))) * 3 / len(late) ** 0.5,
        "broken": lambda: np.where(late, 50.0, quiet),
        "creep": lambda: quiet + 12 * -np.expm1(-(times_s - times_s[0]) / rng.uniform(0.05, 1)),
        "compression": lambda: quiet + warming * rng.uniform(1, 2),
        "pick-up": lambda: quiet + 5 * (times_s >= 0) * np.exp(-np.abs(times_s) / 3e-3),
    }[fault]()


def make_shot(seed, start, *, lags_s=(2e-3, 0.2), faults=(), probes=4, rate_hz=50e3, noise_mv=0.01):
    rng = np.random.default_rng(seed)
    pre_trigger_s = rng.choice([0, 0.005, 0.05, 0.2])
    times_s = (
        np.arange(-round(pre_trigger_s * rate_hz), rng.choice([0.25, 0.6]) * rate_hz) / rate_hz
    )
    arrivals_s = rng.uniform(0.008, 0.04) + np.cumsum(rng.uniform(0.001, 0.03, probes))
    pressure = pressure_shape(times_s, arrivals_s[-1] * rng.uniform(0.9, 1.3), rng)
    mains_hz = rng.choice([50, 60]) + rng.uniform(-0.3, 0.3)
    unit, scale = (("mV", 1), ("V", 1e-3), ("degC", 24.4), ("V", 0.1))[rng.integers(4)]
    signals, truth = {}, {}
    for index, fault in enumerate([None] * probes + list(faults)):
        name = fault or f"T{index + 1}"
        lag_s = np.exp(rng.uniform(*np.log(lags_s)))
        height = rng.uniform(3, 8)
        warming = (
            height * rng.uniform(0, 0.08) * lagged(pressure, times_s, rng.choice([1e-4, lag_s]))
        )
        quiet = interference(times_s, mains_hz, rng) + rng.normal(0, noise_mv, len(times_s))
        truth[name] = None if fault else arrivals_s[index]
        if fault:
            values = fault_signal(fault, times_s, quiet, warming, rng)
        else:
            values = (
                quiet + warming + height * flame_response(start, times_s, truth[name], lag_s, rng)
            )
        values = np.clip(values * rng.choice([-1, 1]), -10, 10)
        signals[name] = np.round(values / STEP_MV) * STEP_MV * scale
    return Shot(times_s, signals, truth, 3e4 * pressure + rng.normal(0, 100, len(times_s)), unit)


def as_recording(times_s, signals, unit="mV", *, ignition_s=0.0, kind="thermocouple", **more):
    """Probes 0.1 m apart, the first 0.1 m from the spark."""
    channels = tuple(
        Channel(
            name, unit, len(values), from_memory(values), 1 / (times_s[1] - times_s[0]),
            times_s[0], kind=kind, position_m=0.1 * (index + 1),
        )
        for index, (name, values) in enumerate(signals.items())
    )  # fmt: skip
    return Recording("shot", channels, ignition_s=ignition_s, **more)


def as_trace(shot):
    return PressureTrace("P1", shot.times_s, shot.gauge_pa)


def placed(recording, positions_m):
    pairs = zip(recording.channels, positions_m, strict=False)
    return replace(recording, channels=tuple(replace(one, position_m=at) for one, at in pairs))


def stepping(arrivals_s, **more):
    """A clean recording of 20 ms beads; a probe whose arrival is None shows only noise."""
    times_s = np.arange(-500, 5000) / 20e3
    rng = np.random.default_rng(0)
    signals = {
        name: rng.normal(0, 0.003, len(times_s))
        - 5 * np.expm1(-np.maximum(times_s - (arrival_s or np.inf), 0) / 0.02)
        for name, arrival_s in arrivals_s.items()
    }
    return as_recording(times_s, signals, **more)
