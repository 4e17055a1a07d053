"""Accuracy of the closed-vessel indices against the truth, beside a Savitzky-Golay filter.

Run `python -m benchmarks.closed_accuracy`. The method was tuned on seeds below 3,000,000.
"""

import argparse
from multiprocessing import Pool

import numpy as np
from scipy.signal import savgol_filter

from benchmarks import closed_hard, closed_held_out, closed_shots
from rigdaq.analysis.closed import ClosedSettings, analyze_closed
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA

FIRST_SEED = 3_000_000
RIVAL = "KG, Savitzky-Golay"
RIVAL_WINDOW = 0.2  # of the rise time: of seven shares, the best on the tuning seeds
LARGE_ERROR = 0.05
TROUBLES = ("lag", "coloured", "polling", "ringing")


def rival_pa_s(samples, rise_s, share=RIVAL_WINDOW):
    """A cubic filter that is given our cleaned samples and the true rise time."""
    points = min(max(round(share * rise_s / samples.step_s), 5), len(samples.gauge_pa) - 1) | 1
    slopes = savgol_filter(samples.gauge_pa, points, 3, deriv=1, delta=samples.step_s)
    return slopes[: samples.gauge_pa.argmax() + 1].max()


def score(shot, *, unstated=False):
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
        if unstated and shot.mixture is not None:
            blind = analyze_closed(trace, ClosedSettings(shot.volume_m3, 0))
            pairs |= _velocities(", mixture not stated", blind, shot)
    scores = {"KG": _score(result.kg, model.dpdt_pa_s * to_kg)}
    scores[RIVAL] = rival_pa_s(result.samples, model.rise_s) / model.dpdt_pa_s - 1, np.nan
    scores |= {name: _score(*pair) for name, pair in pairs.items()}
    return scores | {"label": shot.label, "flagged": bool(result.flags)}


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


def _row(title, scores, index="KG"):
    asked = [one for one in scores if index in one]
    given = [one for one in asked if one[index] is not None]
    errors, intervals = np.array([one[index] for one in given]).T
    sizes = np.abs(errors)
    flagged = np.array([one["flagged"] for one in given])
    silent = (sizes > np.maximum(intervals, LARGE_ERROR)) & ~flagged
    shares = [errors.mean(), *np.percentile(sizes, [50, 95, 99]), np.median(intervals)]
    count = f"{len(given)}" + (f" of {len(asked)}" if len(given) < len(asked) else "")
    cells = [title, count, *(f"{100 * share:.2f}" for share in shares)]
    cells += [
        f"{100 * np.mean(sizes <= intervals):.1f}",
        f"{100 * flagged.mean():.0f}",
        str(silent.sum()),
    ]
    if index == "KG":
        rival = np.percentile([abs(one[RIVAL][0]) for one in given], [50, 95])
        cells.append(f"{100 * rival[0]:.2f}, {100 * rival[1]:.1f}")
    print(f"| {' | '.join(cells)} |")


def _scored(make, seed, options):
    return score(make(seed, **options), unstated=not options)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=700, help="in each family")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    seeds = iter(range(arguments.first_seed, 2**31))

    def scores_of(make, count, **options):
        with Pool() as pool:
            return pool.starmap(_scored, [(make, next(seeds), options) for _ in range(count)])

    print("Errors in %. Silent: over 5 %, with no flag and outside the interval.\n")
    head = "| KG | Shots | Bias | Median | 95th | 99th | Interval | Covered | Flagged | Silent |"
    print(f"{head} Rival |\n{'|---' * head.count('|')}|")
    fine, coarse = [], []
    for title, make in closed_shots.FAMILIES.items():
        scores = scores_of(make, arguments.shots)
        _row(title, scores)
        fine += scores
        coarse += scores_of(make, arguments.shots // 8 + 1, coarse=True)
    _row("All", fine)
    no_cusp = [one for one in fine if "cylinder" not in one["label"]]
    _row("All but cylinders", no_cusp)
    _row("Those without ringing", [one for one in no_cusp if "ringing" not in one["label"]])
    for trouble in TROUBLES:
        _row(f"Those with {trouble}", [one for one in fine if trouble in one["label"]])
    _row("Coarse", coarse)
    for title, make in closed_held_out.KINDS.items():
        _row(title, scores_of(make, arguments.shots // 4 + 1))
    for title, make in closed_hard.KINDS.items():
        scores = scores_of(make, arguments.shots)
        _row(title, scores)
        _row(f"{title}: Pmax", scores, "Pmax")
    others = {name for one in fine for name in one} - {"KG", RIVAL, "label", "flagged"}
    for index in sorted(others):
        _row(index, fine, index)


if __name__ == "__main__":
    main()
