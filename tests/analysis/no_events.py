"""Seeded records in which nothing burns, made without the simulator."""

import numpy as np
from scipy.signal import lfilter

import rigdaq
from rigdaq.recording.model import Channel, Recording, from_memory

KINDS = ("noise", "hum", "tones", "pulses", "drift", "air blast")
ANALYSES = ("closed", "vented", "thermocouple", "photodiode")
KELVIN_PER_BAR = 80  # by compression
MV_PER_KELVIN = 0.041


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def _lagged(values, samples):
    keep = np.exp(-1 / samples)
    return lfilter([1 - keep], [1, -keep], values)


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _disturbance(kind, times_s, rate_hz, rng):
    """Of about unit size."""
    span_s = times_s[-1] - times_s[0]
    gone = (times_s - times_s[0]) / span_s

    def phase(frequency_hz):
        return 2 * np.pi * frequency_hz * times_s + rng.uniform(0, 7)

    if kind == "noise":
        noise = _lagged(rng.normal(size=len(times_s)), _between(rng, 0.2, rate_hz * 0.003))
        return noise / noise.std() / 3
    if kind == "hum":
        mains = phase(rng.choice([50, 60]) + rng.uniform(-0.3, 0.3))
        return np.sin(mains) + sum(rng.uniform(0, 0.4) * np.sin(n * mains + n) for n in (2, 3, 5))
    if kind == "tones":
        tones = [phase(_between(rng, 4 / span_s, 0.4 * rate_hz)) for _ in range(rng.integers(1, 4))]
        shape = (np.sin, np.sin, lambda x: np.sign(np.sin(x)), lambda x: x / np.pi % 2 - 1)
        return sum(rng.uniform(0.3, 1) * shape[rng.integers(4)](tone) for tone in tones)
    if kind == "pulses":  # as from a thyristor, or a switching supply
        frequency_hz = rng.choice([50, 100, 120, _between(rng, 6 / span_s, 500)])
        return np.exp(-(phase(frequency_hz) / (2 * np.pi) % 1) / rng.uniform(0.02, 0.2))
    walk = np.cumsum(rng.normal(size=len(times_s))) / len(times_s) ** 0.5
    warming = -np.expm1(-gone / rng.uniform(0.1, 1))
    return rng.choice([-1, 1]) * (gone, warming, walk / 3)[rng.integers(3)]


def _air_blast_bar(times_s, start_s, length_s, rng):
    """It fills an evacuated vessel, or lifts one from ambient, and then holds."""
    across = np.clip((times_s - start_s) / length_s, 0, 1)
    shape = (-np.expm1(-4 * across), across, across**2 * (3 - 2 * across))[rng.integers(3)]
    return 0.6 * (shape - 1) if rng.random() < 0.4 else rng.uniform(0.03, 0.15) * shape


def no_event(seed, analysis):
    """A recording, and the options under which to analyse it."""
    rng = np.random.default_rng(seed)
    kind, rate_hz = kind_of(seed), float(rng.choice([2e3, 1e4, 5e4]))
    span_s = rng.uniform(0.2, 0.5) if rate_hz > 2e4 else rng.uniform(0.3, 2)
    spark_s = span_s * (0.4 if kind == "air blast" else rng.choice([0, 0.02, 0.2]))
    times_s = np.arange(round(span_s * rate_hz)) / rate_hz - spark_s
    size, blast_bar = _between(rng, 0.02, 1), np.zeros(len(times_s))
    signal = rng.normal(size=len(times_s)) * size * _between(rng, 0.003, 0.1)
    if kind == "air blast":
        signal *= 0.2
        blast_bar = _air_blast_bar(times_s, -0.8 * spark_s, spark_s * rng.uniform(0.2, 0.7), rng)
    else:
        signal += size * _disturbance(kind, times_s, rate_hz, rng)
    options = {"ignition": "0s"} if rng.random() < 0.5 else {}
    # On one lone photodiode, only the time of the spark tells its pick-up from a flame's pulse.
    if rng.random() < 0.5 and (options or analysis != "photodiode"):
        since_s = np.maximum(times_s, 0)
        ringing = np.cos(2 * np.pi * rng.choice([0, 3e3]) * since_s)
        signal += rng.uniform(-5, 5) * (times_s >= 0) * np.exp(-since_s / 5e-4) * ringing
    step = rng.choice([1e-6, 0.005])
    signal = np.round(signal / step) * step

    def channel(name, unit, values):
        return Channel(name, unit, len(values), from_memory(values), rate_hz, times_s[0])

    if analysis in ("closed", "vented"):
        # Up to 0.1 bar: as much as a 10 bar transducer on a poor cable picks up.
        channels = [channel("P1", "barg", 0.1 * signal + blast_bar)]
        options |= {"volume": "20L", "vented": analysis == "vented"}
    else:
        warming = _lagged(blast_bar - blast_bar[0], 0.02 * rate_hz) * KELVIN_PER_BAR * MV_PER_KELVIN
        channels = [channel("F1", "mV", signal + warming * (analysis == "thermocouple"))]
        channels += [channel("P1", "barg", blast_bar + 0.1 * signal)] * (kind == "air blast")
        options |= {analysis: "F1=20cm"}
    return Recording("no event", tuple(channels)), options


def invents_event(seed, analysis):
    recording, options = no_event(seed, analysis)
    (shot,) = rigdaq.analyze(recording, **options)
    return shot.flame.reached if shot.flame else bool(shot.ignited)
