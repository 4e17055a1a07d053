"""`rigdaq campaign` on 500 shots with two jobs: beside an earlier release, and after one more shot.

Run `python -m benchmarks.campaign_speed [SHOTS]` in a clone, on a machine with two idle cores.
The report is written each time.
"""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.processes import cost
from rigdaq.campaign.cache import FOLDER_VARIABLE
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.loader import load_rig
from rigdaq.sim_hardware.explosion import simulate_explosion
from rigdaq.sim_hardware.traces import Troubles, pressure_trace

EARLIER = "0be52b6"
PERCENTS = (6.5, 7, 7.5, 8, 8.5, 9, 9.5, 10, 11, 12)


def write_shots(folder: Path, shots: int) -> None:
    """A logger's CSV files at 20 kS/s, each with its own noise, and their conditions sheet."""
    enclosure = load_rig("sphere-20l").enclosure
    rows = ["file,fuel,percent"]
    for number in range(shots):
        percent = PERCENTS[number % len(PERCENTS)]
        explosion = simulate_explosion(enclosure, Mixture.of("methane", percent=percent))
        assert explosion is not None
        trace = pressure_trace(explosion, 20_000, Troubles(noise=500, hum=500), seed=number)
        table = np.column_stack([trace.times_s, trace.values / 1e5])
        path = folder / f"shot{number}.csv"
        np.savetxt(path, table, "%.5f", ",", header="time [s],P1 [barg]", comments="")
        rows.append(f"{path.name},methane,{percent}")
    (folder / "conditions.csv").write_text("\n".join(rows), encoding="utf-8")


def unpack_earlier(folder: Path) -> list[str]:
    """Python's arguments for the earlier release's command."""
    archive = subprocess.run(
        ["git", "archive", EARLIER], cwd=Path(__file__).parents[1], check=True, capture_output=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    for package in (folder, *map(Path(__file__).parents[1].joinpath, ("rigdaq", "analysis"))):
        compileall.compile_dir(package, quiet=1)  # as installing does
    start = (
        f"import sys; sys.path.insert(0, {str(folder)!r}); import rigdaq.cli.main as m; m.main()"
    )
    return ["-c", start]


def main(shots: int = 500) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (folder := scratch / "shots").mkdir()
        write_shots(folder, shots + 1)
        last = (folder / f"shot{shots}.csv").rename(scratch / "last.csv")
        campaign = ["campaign", folder, "--volume", "20L", "--jobs", 2, "--out"]
        with patch.dict(os.environ, {FOLDER_VARIABLE: str(scratch / "other-cache")}):
            alone = cost(["-m", "rigdaq", *campaign[:-2], 1, "--out", scratch / "alone"])
        earlier = cost([*unpack_earlier(scratch / "release"), *campaign, scratch / "earlier"])
        with patch.dict(os.environ, {FOLDER_VARIABLE: str(scratch / "cache")}):
            first = cost(["-m", "rigdaq", *campaign, scratch / "first"])
            last.rename(folder / f"shot{shots}.csv")
            second = cost(["-m", "rigdaq", *campaign, scratch / "second"])
    print(f"campaign on {shots} shots with two jobs, over {EARLIER}: {first.over(earlier)}")
    print(f"the same, over one job: {first.over(alone)}")
    print(f"after one more shot, over its first run: {second.over(first)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
