"""Seeded closed-vessel shots with a logger's troubles, and the truth of each."""

from dataclasses import dataclass

import numpy as np

from rigdaq.core.enclosure import Enclosure, sphere_diameter_m
from rigdaq.core.mixture import Mixture
from rigdaq.sim_hardware.explosion import simulate_explosion
from tests.analysis.closed import curves

FUELS = ("methane", "propane", "ethylene", "hydrogen")


@dataclass(frozen=True)
class Shot:
    label: str
    model: curves.Model
    volume_m3: float
    mixture: Mixture | None
    true_su: object  # m/s at an absolute pressure, or None
    times_s: np.ndarray
    gauge_pa: np.ndarray
    initial_pa: float
    ignition_known: bool


def spread(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def simulated(seed, coarse=False):
    random = np.random.default_rng(seed)
    volume_m3 = spread(random, 0.005, 20)
    mixture = Mixture.of(FUELS[seed % len(FUELS)], phi=random.uniform(0.8, 1.3))
    diameter_m = sphere_diameter_m(volume_m3)
    explosion = simulate_explosion(Enclosure("sphere", volume_m3, diameter_m, diameter_m), mixture)
    model = curves.Model(
        lambda t: explosion.pressure_abs_pa(t) - explosion.initial_abs_pa, explosion.pmax_time_s
    )
    label = f"{mixture.fuel} {volume_m3:.3g} m3"
    return logged(random, label, model, volume_m3, mixture, explosion.burning_velocity_m_s, coarse)


def closed_form(seed, coarse=False):
    random = np.random.default_rng(seed)
    name = list(curves.FAMILIES)[seed % len(curves.FAMILIES)]
    burn_s = spread(random, 0.02, 0.6)
    model = curves.FAMILIES[name](
        burn_s=burn_s,
        height_pa=random.uniform(5, 9) * curves.BAR,
        cooling=random.choice([3.0, 10.0, np.inf]),
    )
    true_su = (lambda _: curves.thin_flame_su_m_s(burn_s)) if name == "thin flame" else None
    return logged(random, name, model, 0.02, None, true_su, coarse)


def ideal_flame(seed, coarse=False):
    """With either burnt fraction, a sharp or a faded end, and Su as a power of the pressure."""
    random = np.random.default_rng(seed)
    su_m_s, exponent = spread(random, 0.2, 2), random.choice([0.0, random.uniform(-0.1, 0.4)])
    model = curves.thin_flame(
        su_m_s,
        height_pa=random.uniform(5, 9) * curves.BAR,
        exponent=exponent,
        gamma_burnt=random.choice([1.4, 1.25]),
        fading=random.choice([0.0, random.uniform(0.05, 0.3)]),
    )

    def true_su(abs_pa):
        return su_m_s * (abs_pa / curves.START_ABS_PA) ** exponent

    return logged(random, "ideal flame", model, 0.02, None, true_su, coarse)


def off_centre(seed, coarse=False):
    """A spark 2 % to 60 % of the radius from the centre of a sphere: dP/dt peaks in a ridge."""
    random = np.random.default_rng(seed)
    return _two_zone(random, "sphere", curves.sphere(spread(random, 0.02, 0.6)), coarse)


def cylinder(seed, coarse=False):
    """A flame with no thickness meets the side all along a circle: dP/dt peaks in a cusp."""
    random = np.random.default_rng(seed)
    return _two_zone(random, "cylinder", curves.cylinder(*random.uniform(0.7, 1.5, 2)), coarse)


def box(seed, coarse=False):
    """A flame that meets six walls in turn."""
    random = np.random.default_rng(seed)
    return _two_zone(random, "box", curves.box(random.uniform(0.7, 1.3, (3, 2))), coarse)


FAMILIES = {
    "Simulator": simulated,
    "Closed forms": closed_form,
    "Ideal flames": ideal_flame,
    "Off-centre flames": off_centre,
    "Cylinders": cylinder,
    "Boxes": box,
}


def of_any_family(seed, coarse=False):
    families = list(FAMILIES.values())
    return families[seed % len(families)](seed, coarse)


def _two_zone(random, label, vessel, coarse):
    return logged(random, label, two_zone_flame(random, vessel), coarse=coarse)


def two_zone_flame(random, vessel):
    return curves.two_zone(
        vessel,
        spread(random, 0.02, 0.6),
        random.uniform(5, 9) * curves.BAR,
        random.uniform(0, 0.4),
        random.uniform(0.02, 0.2),
    )


def logged(random, label, model, volume_m3=0.02, mixture=None, true_su=None, coarse=False):
    """Every shot has noise and a converter's steps; each other trouble strikes by chance."""
    in_rise, bits = spread(random, 100, 20_000), random.choice([12, 12, 14, 16])
    if coarse:
        in_rise, bits = spread(random, 10, 100), random.choice([8, 12, 12])
    elif random.random() < 0.4:
        in_rise = spread(random, 100, 400)
    troubles = [f"n={in_rise:.0f}", f"{bits}bit"]

    def strikes(name, chance):
        struck = random.random() < chance
        troubles.extend([name] * struck)
        return struck

    if strikes("lag", 0.25):  # the truth is then what the sensor passes on
        model, true_su = curves.lagged(model, spread(random, 0.002, 0.05) * model.rise_s), None
    burn_s, height_pa, step_s = model.burn_s, model.pmax_pa, model.rise_s / in_rise
    blast, evacuated = strikes("blast", 0.15), strikes("evacuated", 0.1)
    before_s = 0.1 + burn_s * (0.5 + 2 * (blast or evacuated))
    times_s = np.arange(-before_s, 2.5 * burn_s, step_s) + random.uniform() * step_s
    uneven = strikes("uneven", 0.15)
    if uneven:
        times_s += random.uniform(-0.35, 0.35, len(times_s)) * step_s
    initial_pa = 0.1 * curves.BAR * (blast and not evacuated)
    polling = not uneven and strikes("polling", 0.2)
    taken_s = times_s
    if polling:
        taken_s = curves.polled(times_s, updates := spread(random, 0.4, 3))
        troubles.append(f"{updates:.3f}updates")
    pascals = model.rise_pa(taken_s)
    if blast or evacuated:
        start_pa = -0.6 * curves.BAR * evacuated
        pascals += start_pa + curves.air_blast(times_s, initial_pa - start_pa, -2 * burn_s, burn_s)
    if strikes("hum", 0.5):
        hz = random.choice([50, 60]) + random.uniform(-0.1, 0.1)
        pascals += curves.hum(times_s, random.uniform(200, 3000), hz, random.uniform(0, 7))
    if strikes("pick-up", 0.5):
        pascals += curves.pickup(
            times_s, random.uniform(-2, 2) * height_pa, min(3e-4, burn_s / 100)
        )
    if strikes("ringing", 0.5):
        hz = spread(random, 8, min(150, max(9, 0.4 * in_rise))) / model.rise_s
        size_pa = random.uniform(0.005, 0.03) * height_pa
        if strikes("struck", 0.5):
            start_s = random.choice([model.steepest_s, model.peak_s])
            pascals += curves.struck_ringing(times_s, size_pa, hz, start_s)
        else:
            pascals += curves.swelling_ringing(times_s, size_pa, hz, model.peak_s, model.rise_s / 4)
        troubles.append(f"{hz * model.rise_s:.0f}cycles")
    sigma_pa = spread(random, 100, 1000)
    white_pa = sigma_pa
    if strikes("coloured", 0.3):
        memory, poles = spread(random, 0.7, max(2, in_rise / 30)), random.integers(1, 3)
        pascals += curves.coloured_noise(len(times_s), sigma_pa, memory, poles, random)
        white_pa *= random.uniform(0, 0.5)
    pascals = curves.noisy(pascals, white_pa, bits, random.integers(1 << 30))
    if polling:  # a reading that is polled twice is the same twice
        pascals = pascals[np.searchsorted(taken_s, taken_s)]
    index = np.searchsorted(times_s, model.steepest_s - random.uniform(0, 0.7) * model.rise_s)
    if not (uneven or polling) and strikes("dropped", 0.15):
        times_s, pascals = times_s[:-1], np.delete(pascals, index)
    elif not (uneven or polling) and strikes("repeated", 0.15):
        pascals = np.insert(pascals, index, pascals[index])[:-1]
    elif strikes("wild", 0.15):
        pascals[index] += random.uniform(-0.5, 0.5) * height_pa
    elif strikes("step", 0.1):
        pascals[index:] += random.uniform(-0.003, 0.003) * height_pa
    known = strikes("spark-known", 0.4)
    label = f"{label} {' '.join(troubles)} noise={sigma_pa:.0f}Pa"
    return Shot(label, model, volume_m3, mixture, true_su, times_s, pascals, initial_pa, known)
