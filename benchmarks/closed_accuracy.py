"""Accuracy of the closed-vessel indices against the truth, beside three common methods.

Run `python -m benchmarks.closed_accuracy`. The method was tuned on seeds below 50,000.
"""

import argparse

import numpy as np
from scipy.signal import butter, savgol_filter, sosfiltfilt

from benchmarks.closed_shots import closed_form, ideal_flame, simulated
from rigdaq.analysis.closed import ClosedSettings, analyze_closed
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA

FIRST_SEED = 50_000
SAVGOL_POINTS = 51
BUTTERWORTH_HZ = 300.0
STUDIES = {
    "Simulator": (simulated, False),
    "Closed forms": (closed_form, False),
    "Ideal flames": (ideal_flame, False),
    "Simulator, coarse": (simulated, True),
    "Closed forms, coarse": (closed_form, True),
}


def rivals(shot):
    """Each one's greatest slope. They are spared the pick-up: the search starts after it."""
    step_s = float(np.mean(np.diff(shot.times_s)))
    points = min(SAVGOL_POINTS, len(shot.times_s) - 1)
    lowpass = butter(4, min(BUTTERWORTH_HZ, 0.4 / step_s), fs=1 / step_s, output="sos")
    slopes = {
        "raw difference": np.gradient(shot.gauge_pa, shot.times_s),
        "Savitzky-Golay": savgol_filter(shot.gauge_pa, points, 3, deriv=1, delta=step_s),
        "Butterworth": np.gradient(sosfiltfilt(lowpass, shot.gauge_pa), step_s),
    }
    searched = shot.times_s > 0.2 * shot.model.burn_s
    return {f"KG, {name}": slope[searched].max() for name, slope in slopes.items()}


def score(shot):
    """The relative error and interval of each index; None for one that was not given."""
    # The truth has no error of calibration or volume, so the intervals may not count on one.
    trace = PressureTrace(
        "P", shot.times_s, shot.gauge_pa, ignition_known=shot.ignition_known, uncertainty_percent=0
    )
    result = analyze_closed(trace, ClosedSettings(shot.volume_m3, 0, mixture=shot.mixture))
    model, to_kg = shot.model, np.cbrt(shot.volume_m3) / BAR_PA
    pairs = {
        "Pmax": (result.pmax, (model.pmax_pa + shot.initial_pa) / BAR_PA),
        "KG(0.5)": (result.kg_05, model.dpdt_05_pa_s * to_kg),
    }
    if shot.true_su is not None and shot.initial_pa == 0:
        pairs |= _velocities("", result, shot)
        if shot.mixture is not None:
            unstated = analyze_closed(trace, ClosedSettings(shot.volume_m3, 0))
            pairs |= _velocities(", mixture not stated", unstated, shot)
    scores = {"KG": _score(result.kg, model.dpdt_pa_s * to_kg)}
    scores |= {name: (pa_s / model.dpdt_pa_s - 1, np.nan) for name, pa_s in rivals(shot).items()}
    return scores | {name: _score(*pair) for name, pair in pairs.items()}


def _velocities(suffix, result, shot):
    burning = result.burning
    size = "up to" if shot.volume_m3 <= 0.1 else "over"
    return {
        f"Su in its range{suffix}": (
            burning and burning.in_range,
            burning and shot.true_su(burning.at_abs_bar * BAR_PA),
        ),
        f"Su at the start, {size} 100 L{suffix}": (
            result.burning_velocity,
            shot.true_su(ATMOSPHERE_PA + 1),
        ),
    }


def _score(measured, truth):
    if measured is None or measured.uncertainty is None:
        return None
    return measured.value / truth - 1, measured.uncertainty / truth


def print_table(title, scores):
    print(f"\n{title}\n")
    print("| Index | Shots | Median error | 95th percentile | Worst | Median interval | Covered |")
    print("|---|---|---|---|---|---|---|")
    names = list(dict.fromkeys(name for one in scores for name in one))
    for name in names[:6] + sorted(names[6:]):
        asked = [one[name] for one in scores if name in one]
        errors, intervals = 100 * np.abs([one for one in asked if one is not None]).T
        count = f"{len(errors)}" + (f" of {len(asked)}" if len(errors) < len(asked) else "")
        cells = [
            f"{value:.2f} %" if value < 10 else f"{value:.0f} %"
            for value in np.percentile(errors, [50, 95, 100])
        ]
        if np.isnan(intervals).any():
            cells += ["", ""]
        else:
            cells += [
                f"{np.median(intervals):.1f} %",
                f"{np.mean(errors <= intervals):.0%}".replace("%", " %"),
            ]
        print(f"| {name} | {count} | {' | '.join(cells)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=150, help="in each study")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.shots)
    for title, (make, coarse) in STUDIES.items():
        print_table(title, [score(make(seed, coarse)) for seed in seeds])


if __name__ == "__main__":
    main()
