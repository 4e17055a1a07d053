"""How often a record with no explosion and no flame is taken for one.

Run it from the checkout: python -m benchmarks.no_event [RECORDS]
Its seeds were not used while the methods were being tuned.
"""

import sys
from collections import Counter

from tests.analysis.no_events import ANALYSES, KINDS, invents_event, kind_of

FIRST_SEED = 840_000


def main(records: int, first_seed: int = FIRST_SEED) -> None:
    seeds = range(first_seed, first_seed + records)
    invented = [(seed, one) for seed in seeds for one in ANALYSES if invents_event(seed, one)]
    counts = Counter((kind_of(seed), analysis) for seed, analysis in invented)
    print(f"| Record | Of | {' | '.join(ANALYSES)} |")
    for kind in KINDS:
        cells = " | ".join(str(counts[kind, analysis]) for analysis in ANALYSES)
        print(f"| {kind} | {sum(kind_of(seed) == kind for seed in seeds)} | {cells} |")
    if invented:
        print("Invented:", ", ".join(f"{seed} {analysis}" for seed, analysis in invented))


if __name__ == "__main__":
    main(*(map(int, sys.argv[1:]) if sys.argv[1:] else [1000]))
