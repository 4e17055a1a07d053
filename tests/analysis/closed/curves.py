"""Explosions in closed form, and a logger's troubles, made without the simulator."""

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

SEED = int(os.environ.get("RIGDAQ_TEST_SEED", "0"))  # the tests must pass on any
BAR = 1e5
START_ABS_PA = 101_325.0


@dataclass(frozen=True)
class Model:
    """The rise in pascals against the time from ignition, and the truth read from it."""

    rise_pa: Callable
    burn_s: float

    def __post_init__(self):
        times_s = np.linspace(0, 2.5 * self.burn_s, 100_001)
        pascals = self.rise_pa(times_s)
        slopes = np.diff(pascals) / np.diff(times_s)
        rising = np.maximum.accumulate(pascals)
        early_s, late_s = np.interp(np.array([0.1, 0.9]) * pascals.max(), rising, times_s)
        truth = {
            "pmax_pa": pascals.max(),
            "peak_s": times_s[np.argmax(pascals > 0.999 * pascals.max())],
            "dpdt_pa_s": slopes.max(),
            "steepest_s": times_s[slopes.argmax()],
            "dpdt_05_pa_s": np.interp(0.5 * BAR, rising[1:], slopes),
            "rise_s": late_s - early_s,
        }
        for name, value in truth.items():
            object.__setattr__(self, name, float(value))


def _cooled(rise_pa, burn_s, cooling):
    """After `burn_s` the pressure decays over `cooling` burn times; inf leaves a flat top."""
    return Model(lambda t: rise_pa(t) * np.exp(-np.maximum(t / burn_s - 1, 0) / cooling), burn_s)


def thin_flame(
    su_m_s=0.4,
    volume_m3=0.02,
    height_pa=8 * BAR,
    cooling=8.0,
    exponent=0.0,
    gamma_burnt=1.4,
    fading=0.0,
):
    """Dahoe et al. (1996): dP/dt peaks in a corner at the very end of the rise.

    A `gamma_burnt` under 1.4 makes two zones. The flame fades over the last `fading` of the gas.
    """
    radius_m = np.cbrt(3 * volume_m3 / (4 * np.pi))
    root = np.linspace(0, 1, 40_001)  # the cube root of the share of the rise
    ratio, end = 1 + height_pa * root**3 / START_ABS_PA, 1 + height_pa / START_ABS_PA
    base = (gamma_burnt - 1 + (1.4 - gamma_burnt) * ratio ** (0.4 / 1.4)) / 0.4
    burnt = (ratio - base) / (end - base)
    ratio = 1 + height_pa * ((root[1:] + root[:-1]) / 2) ** 3 / START_ABS_PA
    share = np.interp((root[1:] + root[:-1]) / 2, root, np.cbrt(np.abs(burnt))) ** 3
    flame = np.abs(1 - (1 - share) * ratio ** (-1 / 1.4)) ** (2 / 3)
    if fading:
        flame *= np.sqrt(1 - np.clip((share - 1 + fading) / fading, 0, 1) ** 2)
    rate = 3 * su_m_s * ratio ** (exponent + 1 / 1.4) * flame / radius_m
    times_s = np.append(0, np.cumsum(np.abs(np.diff(burnt)) / rate))
    return _cooled(lambda t: height_pa * np.interp(t, times_s, root) ** 3, times_s[-1], cooling)


def sphere(offset):
    """Flame radii, and the flame's area at each, about a spark off the centre of a unit sphere."""
    radii = np.linspace(0, 1 + offset, 8001)
    cosine = (1 - offset**2 - radii**2) / (2 * offset * np.maximum(radii, 1e-9))
    return radii, 2 * np.pi * radii**2 * (1 + np.clip(cosine, -1, 1))


def cylinder(below, above):
    """The same for a spark on the axis of a cylinder of unit radius, so far from its ends."""
    radii = np.linspace(0, np.hypot(1, max(below, above)), 8001)
    at_wall = np.sqrt(np.maximum(radii**2 - 1, 0))
    height = sum(np.maximum(np.minimum(radii, end) - at_wall, 0) for end in (below, above))
    return radii, 2 * np.pi * radii * height


def box(walls):
    """The same in a box: `walls` holds the spark's distances from each of three pairs of walls."""
    (left, right), (front, back), (below, above) = walls
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False) + 1e-3
    across, along = np.cos(angles), np.sin(angles)
    reach = np.minimum(
        np.where(across > 0, right, -left) / across, np.where(along > 0, back, -front) / along
    )
    radii = np.linspace(0, np.hypot(reach.max(), max(below, above)), 2001)
    at_wall = np.sqrt(np.maximum(radii[:, None] ** 2 - reach**2, 0))
    height = sum(
        np.maximum(np.minimum(radii[:, None], end) - at_wall, 0).mean(axis=1)
        for end in (below, above)
    )
    return radii, 2 * np.pi * radii * height


def two_zone(vessel, burn_s=0.1, height_pa=8 * BAR, exponent=0.2, wall_loss=0.1):
    """A flame that meets the wall before the gas is burnt, so that dP/dt peaks in a ridge.

    The flame is the part of a sphere about the spark that lies within the vessel. The unburnt gas
    is compressed isentropically, and the balance of energy gives the burnt share. The burnt gas
    then loses `wall_loss` of the rise in each `burn_s`, as far as it touches the wall.
    """
    radii, areas = vessel
    volumes = np.append(0, np.cumsum((areas[1:] + areas[:-1]) * np.diff(radii)))
    root = np.linspace(0, 1, 20_001)
    ratio, end = 1 + height_pa * root**3 / START_ABS_PA, 1 + height_pa / START_ABS_PA
    base = (0.25 + 0.15 * ratio ** (0.4 / 1.4)) / 0.4
    burnt = (ratio - base) / (end - base)
    filled = np.abs(1 - (1 - burnt) * ratio ** (-1 / 1.4))
    radius = np.interp(np.cbrt(filled), np.cbrt(volumes / volumes[-1]), radii)
    area = np.interp(radius, radii, np.sqrt(areas)) ** 2
    rate = area * ratio ** (exponent + 1 / 1.4)
    times_s = np.append(0, np.cumsum(np.diff(burnt) / (rate[1:] + rate[:-1])))
    times_s *= burn_s / np.interp(0.995, burnt, times_s)
    wetted = np.maximum(1 - area / np.maximum(4 * np.pi * radius**2, 1e-30), 0) * (filled > 0.01)
    even_s = np.linspace(0, 12 * burn_s, 24_001)
    lost = wall_loss * np.cumsum(np.interp(even_s, times_s, wetted)) * even_s[1] / burn_s

    def rise_pa(t):
        return height_pa * np.interp(t, times_s, root) ** 3 * np.exp(-np.interp(t, even_s, lost))

    return Model(rise_pa, burn_s)


def two_humps(burn_s=0.1, height_pa=8 * BAR, share=0.15, width=0.03, cooling=8.0):
    """A slow burn whose last `share` goes in a burst, as when acoustic waves stir the flame."""
    slow = smoothstep(burn_s, (1 - share) * height_pa, np.inf).rise_pa

    def rise_pa(t):
        return slow(t) + share * height_pa * (1 + np.tanh((t / burn_s - 0.88) / width)) / 2

    return _cooled(rise_pa, burn_s, cooling)


def lagged(model, lag_s):
    """As a sensor with a first-order lag passes it on."""
    times_s, step_s = np.linspace(0, 6 * model.burn_s, 120_001, retstep=True)
    kept = np.exp(-step_s / lag_s)
    pascals = model.rise_pa(times_s)
    pascals = pascals[0] + lfilter([1 - kept], [1, -kept], pascals - pascals[0])
    return Model(lambda t: np.interp(t, times_s, pascals), model.burn_s)


def logistic(burn_s=0.1, height_pa=8 * BAR, cooling=8.0):
    def rise_pa(t):
        return height_pa * (1 + np.tanh(10 * (t / burn_s - 0.55))) / 2

    return _cooled(rise_pa, burn_s, cooling)


def smoothstep(burn_s=0.1, height_pa=8 * BAR, cooling=8.0):
    def rise_pa(t):
        part = np.clip(t / burn_s, 0, 1)
        return height_pa * part**2 * (3 - 2 * part)

    return _cooled(rise_pa, burn_s, cooling)


def weibull(burn_s=0.1, height_pa=8 * BAR, cooling=8.0):
    """Wiebe's burning law, which leans to the end of the rise."""

    def rise_pa(t):
        return -height_pa * np.expm1(-7 * np.clip(t / burn_s, 0, 3) ** 5)

    return _cooled(rise_pa, burn_s, cooling)


def gompertz(burn_s=0.1, height_pa=8 * BAR, cooling=8.0):
    """A dust's curve, which leans to the start."""

    def rise_pa(t):
        return height_pa * np.exp(-np.exp(-np.maximum(10 * (t / burn_s - 0.3), -20)))

    return _cooled(rise_pa, burn_s, cooling)


def thin_flame_su_m_s(burn_s):
    """The velocity that burns 20 litres in about that time."""
    return 0.038 / burn_s


FAMILIES = {
    "thin flame": lambda burn_s=0.1, **shape: thin_flame(thin_flame_su_m_s(burn_s), **shape),
    "logistic": logistic,
    "smoothstep": smoothstep,
    "Wiebe": weibull,
    "Gompertz": gompertz,
}


def sampled(model, in_rise=200, before=1.0, after=3.0):
    """Times and pressures, with so many samples from 10 % to 90 % of the rise."""
    times_s = np.arange(-before * model.burn_s, after * model.burn_s, model.rise_s / in_rise)
    return times_s, model.rise_pa(times_s)


def noisy(pascals, sigma_pa=300.0, bits=12, seed=SEED):
    step_pa = 20 * BAR / 2**bits
    noise = np.random.default_rng(seed).normal(0, sigma_pa, len(pascals))
    return np.round((pascals + noise) / step_pa) * step_pa


def coloured_noise(count, sigma_pa, memory, poles=1, seed=SEED):
    """White noise behind a low-pass filter, each of whose poles remembers `memory` samples."""
    noise = np.random.default_rng(seed).normal(size=count + 1000)
    for _ in range(poles):
        noise = lfilter([1], [1, -np.exp(-1 / memory)], noise)
    return sigma_pa * noise[1000:] / noise[1000:].std()


def polled(times_s, updates_per_poll, phase=0.3):
    """When the readings were really taken, if a logger polls a transducer with its own clock."""
    update_s = (times_s[1] - times_s[0]) / updates_per_poll
    return (np.floor(times_s / update_s + phase) - phase + 0.5) * update_s


def hum(times_s, size_pa, hz=50.0, phase=1.0):
    angle = 2 * np.pi * hz * times_s + phase
    return size_pa * (np.sin(angle) + 0.2 * np.sin(3 * angle))


def pickup(times_s, size_pa, lasts_s=3e-4, hz=3000.0):
    age_s = np.maximum(times_s, 0)
    return size_pa * (times_s >= 0) * np.exp(-age_s / lasts_s) * np.cos(2 * np.pi * hz * age_s)


def struck_ringing(times_s, size_pa, hz, start_s, cycles=15.0):
    turns = np.maximum(times_s - start_s, 0) * hz
    return size_pa * np.sin(2 * np.pi * turns) * np.exp(-turns / cycles)


def swelling_ringing(times_s, size_pa, hz, middle_s, width_s):
    envelope = np.exp(-0.5 * ((times_s - middle_s) / width_s) ** 2)
    return size_pa * envelope * np.sin(2 * np.pi * hz * times_s)


def air_blast(times_s, size_pa, start_s, lasts_s):
    """It is all but over after `lasts_s`."""
    return -size_pa * np.expm1(-5 * np.maximum(times_s - start_s, 0) / lasts_s)
