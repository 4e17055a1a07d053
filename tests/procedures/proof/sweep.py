"""The whole proof: `python -m tests.procedures.proof`. CI runs a seeded part of it."""

import argparse
import os
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.procedures.proof import matrix
from tests.procedures.proof.breakages import BREAKAGES
from tests.procedures.proof.healthy import HealthyShot, Score

HEALTHY_RIGS, FEWEST_COMPLETED = 200, 198


def _shoot(trial):
    with tempfile.TemporaryDirectory() as folder:
        run = trial.shoot(Path(folder))
        return run, trial.failings(run) if isinstance(trial, matrix.Trial) else Score.of(run)


def _judge(trial):
    """The verdict, and how many faults struck: a run that ends early never meets a later one."""
    run, verdict = _shoot(trial)
    return verdict, len(run.events("fault"))


def _spare_the_disk():
    os.fsync = lambda descriptor: None  # these files are thrown away


def _in_parallel(job, items, options):
    with ProcessPoolExecutor(options.jobs, initializer=_spare_the_disk) as pool:
        yield from zip(items, pool.map(job, items), strict=True)


def run_matrix(options):
    by_rig = _in_parallel(
        partial(matrix.trials, seed=options.seed), options.rig or [*matrix.RIGS], options
    )
    trials = [trial for _, of_rig in by_rig for trial in of_rig[:: options.every]]
    struck = failed = 0
    for trial, (failings, faults) in _in_parallel(_judge, trials, options):
        struck, failed = struck + (faults == len(trial.faults)), failed + bool(failings)
        if failings:
            print(f"trial {trial}", *failings, sep="\n    ", flush=True)
    print(
        f"Matrix: {len(trials)} runs, in {struck} of which every fault struck. {failed} failed.",
        flush=True,
    )
    return not failed


def run_healthy(options):
    first = HEALTHY_RIGS * options.seed
    shots = [HealthyShot.draw(seed) for seed in range(first, first + HEALTHY_RIGS, options.every)]
    scores = []
    for shot, (score, _) in _in_parallel(_judge, shots, options):
        scores.append(score)
        if score.lost or score.breaches:
            print(f"rig {shot.seed}", *filter(None, [score.lost, *score.breaches]), sep="\n    ")
    done = [score for score in scores if not score.lost]
    print(
        f"Healthy rigs: {len(done)} of {len(scores)} completed. The true mixture lay inside the "
        f"interval in {statistics.fmean(score.is_covered for score in done):.1%}, whose median was "
        f"{statistics.median(score.uncertainty_percent for score in done):.3f} vol%."
    )
    is_enough = len(scores) - len(done) <= HEALTHY_RIGS - FEWEST_COMPLETED
    return is_enough and not any(score.breaches for score in scores)


def run_breakages(options):
    missed = []
    for breakage in BREAKAGES:
        with tempfile.TemporaryDirectory() as folder:
            if not breakage.is_caught(Path(folder)):
                missed.append(breakage.name)
    print(f"Breakages: {len(BREAKAGES) - len(missed)} of {len(BREAKAGES)} caught.", *missed)
    return not missed


def show(trial):
    """One run, with the log and the plant's own account side by side."""
    run, verdict = _shoot(trial)
    rows = [(entry.monotonic_s, f"{entry.kind}: {entry.text}") for entry in run.log]
    for event in run.plant.events:
        if event["event"] not in ("order", "prompt", "answer", "step"):
            plant, subject = event["plant"], event.get("output") or event.get("fault") or ""
            state = f"{plant['vessel_abs_pa'] / 100:.1f} mbara, {plant['fuel_percent']:.2f} vol%"
            rows.append(
                (event["t"], f"    plant {event['event']} {subject}: {state} {plant['on']}")
            )
    for at_s, text in sorted(rows, key=lambda row: row[0]):
        print(f"{at_s:9.3f}  {text}")
    print(trial, verdict, sep="\n")


def main():
    parts = {"breakages": run_breakages, "healthy": run_healthy, "matrix": run_matrix}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="draws other trials and other rigs")
    parser.add_argument("--every", type=int, default=1, help="runs only every Nth")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    parser.add_argument("--rig", action="append", choices=matrix.RIGS, help="of the matrix")
    parser.add_argument("part", nargs="?", choices=[*parts, "trial", "rig"])
    parser.add_argument("words", nargs="*", help="of a trial or a rig, as a failure prints them")
    options = parser.parse_args()
    if options.part == "trial":
        return show(matrix.Trial.parse(" ".join(options.words)))
    if options.part == "rig":
        return show(HealthyShot.draw(int(options.words[0])))
    passed = [parts[name](options) for name in ([options.part] if options.part else parts)]
    print(f"{sum(os.times()[:4]):.0f} s of processor time.")
    return 0 if all(passed) else 1
