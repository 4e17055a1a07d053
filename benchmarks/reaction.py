"""From the door opening to the spark unit disarmed, with 34 channels recording and a core busy.

Run `python -m benchmarks.reaction [TRIPS]`. Both times are the simulated plant's own.
"""

import random
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np

from rigdaq.core.rig.loader import load_rig
from tests.armed import armed_in_real_time

TARGET_S = 0.02


def reactions_s(trips: int) -> list[float]:
    draw, delays_s = random.Random(0), []
    with (
        tempfile.TemporaryDirectory() as folder,
        armed_in_real_time(load_rig("full-34ch"), Path(folder)) as (station, loop, _),
    ):
        plant = station.plant
        for _ in range(trips):
            seen = len(plant.events)
            threading.Timer(
                draw.uniform(0.01, 0.11), station.simulator.inject, ["door-open"]
            ).start()
            while loop.halt is None:
                loop.turn()
            (opened,) = (one for one in plant.events[seen:] if one["event"] == "fault")
            disarmed = [one for one in plant.events[seen:] if one.get("output") == "spark_charge"][
                -1
            ]
            assert "spark_charge" not in disarmed["plant"]["on"], loop.halt
            delays_s.append(disarmed["t"] - opened["t"])
            # No run can undo its latch like this. It spares a quarter of an hour for each trip.
            plant.faults.clear()
            loop.halt, loop.state.stopped = None, False
            loop.hardware.spark.arm()
    return delays_s


def main(trips: int = 500) -> None:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            median_s, high_s, worst_s = np.percentile(reactions_s(trips), [50, 99, 100])
        finally:
            busy.kill()
    print(
        f"Door open to disarmed, {trips} trips: median {1e3 * median_s:.1f} ms, 99th percentile "
        f"{1e3 * high_s:.1f} ms ({high_s / TARGET_S:.2f} of its target), "
        f"worst {1e3 * worst_s:.1f} ms"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
