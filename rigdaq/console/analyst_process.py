"""The far end of analyst.py. It answers on standard output until its input closes."""

import json
import os
import pickle
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

if __name__ == "__main__" and sys.platform != "win32":
    os.nice(5)  # before the imports below. Lower still, a busy computer would starve it

from rigdaq.analysis.shot import ShotAnalysis
from rigdaq.analysis.summary import each_once, named_flags
from rigdaq.console.history import PastRun
from rigdaq.console.review import Review
from rigdaq.core.errors import RigdaqError
from rigdaq.report.run import RunPage, told
from rigdaq.report.shot_tables import headline
from rigdaq.web.scene import Samples, Scene


class _Desk:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._scenes: dict[int, Scene] = {}

    def review(self, run: PastRun, recording: Path | None, is_early: bool, number: int) -> Review:
        self._scenes.clear()
        if is_early and recording is not None:
            # The run's end replaces the file, which Windows refuses while another has it open.
            recording = Path(shutil.copyfile(recording, self._scratch / "early.h5"))
        page = RunPage.read(run.log, recording)
        if page.analysed is None:
            remarks = (*filter(None, [page.problem]), *run.warnings)
            return Review(run, remarks=remarks, is_early=is_early)
        shot = page.analysed[1]
        scene = self._scenes[number] = Scene.of(*page.analysed, Samples())
        flags = each_once(
            (name, f"{flag.message} [{flag.code}]")
            for name, flag in named_flags(shot)
            if not (is_early and flag.code == "incomplete")  # as every recording is, until the end
        )
        drawn = json.dumps(scene.to_json(f"/review/{number}/samples")).encode()
        remarks = (*flags, *(() if is_early else run.warnings))
        return Review(run, tuple(_results(shot)), remarks, is_early, number, drawn)

    def columns(
        self, number: int, names: Sequence[str], from_s: float, to_s: float, count: int
    ) -> bytes:
        if number not in self._scenes:
            raise RigdaqError("These traces are no longer on show.")
        return self._scenes[number].columns(names, from_s, to_s, count)


def _results(shot: ShotAnalysis) -> Iterator[tuple[str, str]]:
    yield from headline(shot)
    if (mixture := shot.conditions.mixture_made) is not None:
        yield "Fuel, as made", f"{mixture.fuel_percent:.2f} vol%"


def main() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that the copy is removed
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    with tempfile.TemporaryDirectory() as scratch, suppress(EOFError, BrokenPipeError):
        desk = _Desk(Path(scratch))
        while True:
            name, *arguments = pickle.load(sys.stdin.buffer)
            try:
                answer = getattr(desk, name)(*arguments)
            except Exception as error:
                answer = RigdaqError(told(error))
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    main()
