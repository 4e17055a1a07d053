"""How well flame arrivals and vented peaks are found, on signals whose truth is known.

Run it from the checkout: python -m benchmarks.flame_accuracy [SHOTS]
Its seeds were not used while the methods were being tuned.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rigdaq.analysis.flame import Arrival, analyze_flame
from rigdaq.core.enclosure import Enclosure
from rigdaq.core.measured import Floats
from rigdaq.core.mixture import Mixture
from rigdaq.sim_hardware.explosion import Explosion, simulate_explosion
from rigdaq.sim_hardware.traces import Troubles, pressure_trace, probe_trace
from tests.analysis.flame import signals
from tests.analysis.vented.pulses import analyzed

FIRST_SEED = 700_000
RATE_HZ = 50e3
_VESSEL = Enclosure("cylinder", 0.2, 0.5, 1.0, "rear", 0.0206, dump_volume_m3=50.0)
_DUCTED = replace(_VESSEL, duct_length_m=1.0, duct_diameter_m=0.162)
_VENTED = (
    _VESSEL,
    _DUCTED,
    replace(_DUCTED, ignition="central"),
    Enclosure("cylinder", 0.0065, 0.162, 0.315, "rear", 0.0021, 20_900.0),
    Enclosure("cylinder", 0.0065, 0.162, 0.315, "rear", 0.0206, 9_800.0),
)
_SPHERE = Enclosure("sphere", 0.02, 0.337, 0.337)


class Trial(NamedTuple):
    found: Arrival
    true_s: float | None
    times_s: Floats
    values: Floats


def threshold_s(times_s: Floats, values: Floats) -> float:
    """The peer: where the signal last passes a tenth of its height on its way up."""
    change = np.abs(values - np.median(values[times_s < 0.008]))
    later = np.where(times_s > 0.008, change, 0.0)
    top = int(np.argmax(later >= 0.8 * later.max()))
    return float(times_s[np.flatnonzero(later[:top] < 0.1 * later.max())[-1]])


def _explosion(enclosure: Enclosure, rng: np.random.Generator) -> Explosion:
    fuel = str(rng.choice(["methane", "propane", "ethylene", "hydrogen"]))
    explosion = simulate_explosion(enclosure, Mixture.of(fuel, phi=rng.uniform(0.75, 1.2)))
    assert explosion is not None
    return explosion


def simulated_trials(shots: int, kind: str) -> Iterator[Trial]:
    scale = 1 if kind == "thermocouple" else 200  # the pulses are of a volt, not 5 mV
    for seed in range(FIRST_SEED, FIRST_SEED + shots):
        rng = np.random.default_rng(seed)
        enclosure = (_SPHERE, *_VENTED)[seed % 6]
        explosion = _explosion(enclosure, rng)
        start_m, end_m = enclosure.spark_position_m, enclosure.length_m + enclosure.duct_length_m
        mains_hz = rng.choice([50, 60]) + rng.uniform(-0.2, 0.2)
        traces = {}
        for index, share in enumerate((0.25, 0.5, 0.75, 0.95)):
            hum, offset, drift, pickup = scale * rng.uniform(-1, 1, 4) * (2e-4, 1e-3, 3e-4, 1e-2)
            troubles = Troubles(
                2e-5 * scale, hum, mains_hz, offset, drift, pickup,
                step=scale * 0.2 / 4096, inverted=bool(rng.integers(2)),
            )  # fmt: skip
            position_m = start_m + share * (end_m - start_m)
            traces[f"T{index}"] = probe_trace(
                explosion, position_m, RATE_HZ, troubles, 4 * seed + index, kind=kind, after_s=0.8
            )
        values = {name: trace.values for name, trace in traces.items()}
        flame = analyze_flame(signals.as_recording(traces["T0"].times_s, values, "V", kind=kind))
        assert flame is not None
        for found, trace in zip(flame.arrivals, traces.values(), strict=True):
            yield Trial(found, trace.arrival_s, trace.times_s, trace.values)


def closed_form_trials(shots: int, start: str, lags_s: tuple[float, float]) -> Iterator[Trial]:
    """A third of the shots have no ignition time, and three in five no pressure channel."""
    first = FIRST_SEED + 10_000 * signals.STARTS.index(start) + round(1e5 * lags_s[0])
    for seed in range(first, first + shots):
        shot = signals.make_shot(seed, start, lags_s=lags_s, faults=signals.FAULTS[seed % 4 :: 4])
        ignition_s = 0.0 if seed % 3 else None
        recording = signals.as_recording(
            shot.times_s, shot.signals, shot.unit, ignition_s=ignition_s
        )
        flame = analyze_flame(recording, None, signals.as_trace(shot) if seed % 5 < 2 else None)
        assert flame is not None
        for found in flame.arrivals:
            yield Trial(found, shot.arrivals_s[found.name], shot.times_s, shot.signals[found.name])


def print_row(name: str, trials: Iterator[Trial]) -> None:
    rows, missed, invented, without_flame = [], 0, 0, 0
    for found, true_s, times_s, values in trials:
        if true_s is None:
            without_flame += 1
            invented += found.time is not None
        elif found.time is None:
            missed += 1
        else:
            peer_s = threshold_s(times_s, values)
            rows.append((found.time.value - true_s, found.time.uncertainty, peer_s - true_s))
    errors_ms, uncertainties_ms, peer_ms = np.abs(np.array(rows)).T * 1e3
    median_ms, most_ms, worst_ms = np.quantile(errors_ms, [0.5, 0.95, 1])
    print(
        f"| {name} | {median_ms:.3f} | {most_ms:.2f} | {worst_ms:.2f} "
        f"| {np.mean(errors_ms <= uncertainties_ms):.0%} | {missed} of {missed + len(rows)} "
        f"| {f'{invented} of {without_flame}' if without_flame else '-'} "
        f"| {np.median(peer_ms):.2f} |"
    )


def print_vented(shots: int) -> None:
    errors: dict[str, list[tuple[float, bool]]] = {"Pmax": [], "(dP/dt)max": [], "Impulse": []}
    for seed in range(FIRST_SEED, FIRST_SEED + shots):
        explosion = _explosion(_VENTED[seed % 5], np.random.default_rng(seed))
        troubles = Troubles(150, 150, 50.1, 300, pickup=3000, step=5e5 / 4096)
        trace = pressure_trace(explosion, RATE_HZ, troubles, seed, after_s=0.8)
        result = analyzed(trace.values, times_s=trace.times_s)
        burning = slice(int(np.flatnonzero(trace.true_values > 0.05 * trace.true_values.max())[-1]))
        impulse = np.maximum(trace.true_values[burning], 0).sum() / RATE_HZ
        truths = (explosion.pmax_gauge_pa, explosion.dpdt_max_pa_s, impulse)
        measured = (result.pmax, result.dpdt_max, result.impulse)
        for rows, found, true in zip(errors.values(), measured, truths, strict=True):
            error = abs(found.value - true / 1e5)
            rows.append((error / (true / 1e5), error <= found.uncertainty))
    print("\n| Vented result | Median error | 95 % | Worst | Within its uncertainty |")
    for name, rows in errors.items():
        shares, covered = np.array(rows).T
        spread = " | ".join(f"{share:.1%}" for share in np.quantile(shares, [0.5, 0.95, 1]))
        print(f"| {name} | {spread} | {covered.mean():.0%} |")


def main(shots: int) -> None:
    print(
        "| Signals | Median, ms | 95 %, ms | Worst, ms | Covered | Missed | Invented | Threshold |"
    )
    for kind in ("thermocouple", "ionisation", "photodiode"):
        print_row(f"Simulator, {kind}", simulated_trials(shots, kind))
    for lags_s in ((2e-3, 0.05), (0.05, 0.2)):
        for start in signals.STARTS:
            name = f"{start}, {lags_s[0] * 1e3:g} to {lags_s[1] * 1e3:g} ms"
            print_row(name, closed_form_trials(shots, start, lags_s))
    print_vented(shots)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
