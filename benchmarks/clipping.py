"""How often a saturated transducer is found under the logger's noise, and a sound one accused.

Run it from the checkout: python -m benchmarks.clipping [SHOTS]
Its seeds were not used while the methods were being tuned.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from benchmarks import closed_shots
from rigdaq.analysis.conditioning.faults import find_clipped
from rigdaq.analysis.conditioning.rise import find_rise, overview_of
from rigdaq.analysis.conditioning.samples import Samples
from rigdaq.analysis.conditioning.trace import PressureTrace
from tests.analysis.closed.curves import Model
from tests.analysis.vented import pulses

FIRST_SEED = 910_000
CUT_SHARES = (0.5, 0.98)  # of the peak


def _is_clipped(shot: closed_shots.Shot) -> bool:
    trace = PressureTrace("P", shot.times_s, shot.gauge_pa, ignition_known=shot.ignition_known)
    overview = overview_of(Samples.of(shot.times_s, shot.gauge_pa))
    return (
        find_clipped(trace, find_rise(overview, 0.0 if shot.ignition_known else None)) is not None
    )


def _named(share: float) -> str:
    return "cut under 90 %" if share < 0.9 else "cut over 90 %"


def closed_trials(seed: int) -> Iterator[tuple[str, bool]]:
    coarse = seed % 5 == 4
    sound = closed_shots.of_any_family(seed, coarse)
    yield "Closed, sound", _is_clipped(sound)
    rng, model = np.random.default_rng([seed, 1]), sound.model
    share = rng.uniform(*CUT_SHARES)
    level_pa = share * model.pmax_pa
    saturated = Model(lambda times_s: np.minimum(model.rise_pa(times_s), level_pa), model.burn_s)
    cut = closed_shots.logged(rng, "cut", saturated, sound.volume_m3, None, None, coarse)
    to_the_end = model.rise_pa(cut.times_s[-1:])[0] >= level_pa
    yield f"Closed, {'cut to the end' if to_the_end else _named(share)}", _is_clipped(cut)


def vented_trials(seed: int) -> Iterator[tuple[str, bool]]:
    """One bell, two that merge, or a pointed peak, with noise of 0.05 to 2 % and more hum."""
    rng = np.random.default_rng(seed)
    rate_hz = rng.choice([2e3, 1e4, 5e4])
    times_s = np.arange(-rng.choice([0.02, 0.1, 0.2]) * rate_hz, 0.5 * rate_hz) / rate_hz
    height_pa, width_s, fall_s, noise_share = np.exp(
        rng.uniform(np.log([3e3, 0.004, 0.005, 5e-4]), np.log([3e5, 0.025, 0.05, 0.02]))
    )
    clean = pulses.bell(height_pa, 0.15, width_s, times_s)
    if seed % 3 == 1:
        at_s = 0.15 + rng.choice([-1, 1]) * rng.uniform(2, 4) * width_s
        clean += pulses.bell(height_pa * rng.uniform(0.3, 1), at_s, 0.7 * width_s, times_s)
    elif seed % 3 == 2:
        climb = np.clip(times_s / (6 * width_s), 0, 1) ** rng.uniform(2, 5)
        clean = height_pa * climb * np.exp(-np.maximum(times_s - 6 * width_s, 0) / fall_s)
    noise = pulses.troubles(noise_share * height_pa, seed, times_s)
    share, known = rng.uniform(*CUT_SHARES), seed % 2 == 0
    for name, level_pa in (("sound", np.inf), (_named(share), share * clean.max())):
        values = np.minimum(clean, level_pa) + noise
        result = pulses.analyzed(values, times_s=times_s, ignition_known=known)
        yield f"Vented, {name}", "clipped" in pulses.codes(result)


def main(shots: int) -> None:
    flagged = defaultdict(list)
    for seed in range(FIRST_SEED, FIRST_SEED + shots):
        for name, found in (*closed_trials(seed), *vented_trials(seed)):
            flagged[name].append(found)
    print("| Trace | Of | Flagged | Share |")
    for name, found in sorted(flagged.items()):
        print(f"| {name} | {len(found)} | {sum(found)} | {np.mean(found):.1%} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
