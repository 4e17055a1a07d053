"""The whole proof: `python -m tests.procedures.proof`. CI runs a seeded part of it."""

import argparse
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

from tests.procedures.proof import matrix
from tests.procedures.proof.breakages import BREAKAGES
from tests.procedures.proof.healthy import HealthyShot, Score

HEALTHY_RIGS, FEWEST_COMPLETED = 200, 198


def _shoot(trial):
    with tempfile.TemporaryDirectory() as folder:
        run = trial.shoot(Path(folder))
        return run, trial.failings(run) if isinstance(trial, matrix.Trial) else Score.of(run)


def run_matrix(options):
    count = struck = failed = 0
    for rig in options.rig or matrix.RIGS:
        for trial in matrix.trials(rig, options.seed)[:: options.every]:
            run, failings = _shoot(trial)
            count, failed = count + 1, failed + bool(failings)
            struck += len(run.events("fault")) == len(trial.faults)
            if failings:
                print(f"trial {trial}", *failings, sep="\n    ", flush=True)
    print(f"Matrix: {count} runs, in {struck} of which every fault struck. {failed} failed.")
    return not failed


def run_healthy(options):
    first = HEALTHY_RIGS * options.seed
    scores = []
    for seed in range(first, first + HEALTHY_RIGS, options.every):
        scores.append(score := _shoot(HealthyShot.draw(seed))[1])
        if score.lost or score.breaches:
            print(f"rig {seed}", *filter(None, [score.lost, *score.breaches]), sep="\n    ")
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
    parts = {"matrix": run_matrix, "healthy": run_healthy, "breakages": run_breakages}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="draws other trials and other rigs")
    parser.add_argument("--every", type=int, default=1, help="runs only every Nth")
    parser.add_argument("--rig", action="append", choices=matrix.RIGS, help="of the matrix")
    parser.add_argument("part", nargs="?", choices=[*parts, "trial", "rig"])
    parser.add_argument("words", nargs="*", help="of a trial or a rig, as a failure prints them")
    options = parser.parse_args()
    os.fsync = lambda descriptor: None  # these files are thrown away, so the disk need not hurry
    if options.part == "trial":
        return show(matrix.Trial.parse(" ".join(options.words)))
    if options.part == "rig":
        return show(HealthyShot.draw(int(options.words[0])))
    passed = [parts[name](options) for name in ([options.part] if options.part else parts)]
    print(f"{time.process_time():.0f} s of processor time.")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
