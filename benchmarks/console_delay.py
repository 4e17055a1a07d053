"""Whether the console's first results delay the control loop.

Run `python -m benchmarks.console_delay`. The loop of full-34ch runs in real time, with its
recorder. Its turns are timed while nothing else runs, while the console's analyst works on 34
channels, and, as the rival, while a thread does that work.
"""

import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import rigdaq
from benchmarks.full_load import record_shot
from rigdaq.console.analyst import Analyst
from rigdaq.console.history import read_run
from rigdaq.core.rig.loader import load_rig
from tests.armed import armed_in_real_time

SECONDS = 12


def turns_ms(work: Callable[[], object]) -> str:
    is_done = threading.Event()

    def keep_working() -> None:
        while not is_done.is_set():
            work()

    with (
        tempfile.TemporaryDirectory() as folder,
        armed_in_real_time(load_rig("full-34ch"), Path(folder)) as (_, loop, _),
    ):
        (worker := threading.Thread(target=keep_working)).start()
        ends_s = [time.perf_counter()]
        while ends_s[-1] < ends_s[0] + SECONDS:
            loop.turn()
            ends_s.append(time.perf_counter())
        is_done.set()
    worker.join()
    median, high, worst = 1e3 * np.percentile(np.diff(ends_s), [50, 99, 100])
    return f"median {median:.1f} ms, 99th percentile {high:.1f} ms, worst {worst:.1f} ms"


def main() -> None:
    analyst = Analyst()
    with tempfile.TemporaryDirectory() as folder:
        path = record_shot(5, Path(folder))
        run = read_run(path.with_suffix(".jsonl"))

        def review() -> None:
            first = analyst.review(run, path, is_early=True)
            analyst.columns(first.number, [one.name for one in channels], -1, 5, 1000)

        channels = rigdaq.read(path)[0].channels
        review()
        started_s = time.perf_counter()
        review()
        print(f"First results and traces take {time.perf_counter() - started_s:.1f} s.")
        print(f"A turn of the loop, alone: {turns_ms(lambda: time.sleep(0.1))}")
        print(f"beside the analyst: {turns_ms(review)}")
        print(f"beside a thread that analyses: {turns_ms(lambda: rigdaq.analyze(path))}")
    analyst.close()


if __name__ == "__main__":
    main()
