"""Analyses shots in a process of its own, at low priority, so that the control loop never waits.

A thread would not do: it shares the interpreter's lock with the loop.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from rigdaq.console.history import PastRun
from rigdaq.console.review import Review
from rigdaq.core.errors import RigdaqError


class Analyst:
    """Any thread may ask, and waits for its answer. Only the last review's samples are kept."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.RLock()
        self._numbers = count(1)

    def start(self) -> "subprocess.Popen[bytes]":
        """Called ahead of a shot, it spares the results the time that the imports take."""
        with self._lock:
            if self._process is None:
                # In a group of its own, it does not get the operator's Ctrl-C.
                apart: dict[str, Any]
                if sys.platform == "win32":
                    flags = subprocess.BELOW_NORMAL_PRIORITY_CLASS
                    apart = {"creationflags": flags | subprocess.CREATE_NEW_PROCESS_GROUP}
                else:
                    apart = {"process_group": 0}
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "rigdaq.console.analyst_process"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                    **apart,
                )
            return self._process

    def review(self, run: PastRun, recording: Path | None, *, is_early: bool = False) -> Review:
        try:
            review: Review = self._ask("review", run, recording, is_early, next(self._numbers))
        except RigdaqError as error:
            return Review(run, remarks=(str(error), *run.warnings), is_early=is_early)
        return review

    def columns(
        self, number: int, names: Sequence[str], from_s: float, to_s: float, count: int
    ) -> bytes:
        content: bytes = self._ask("columns", number, names, from_s, to_s, count)
        return content

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.terminate()

    def _ask(self, *question: object) -> Any:
        with self._lock:
            try:
                process = self.start()
                assert process.stdin is not None and process.stdout is not None
                pickle.dump(question, process.stdin)
                process.stdin.flush()
                answer = pickle.load(process.stdout)
            except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
                self.close()
                raise RigdaqError(
                    "The analysis ended without an answer. Try `rigdaq analyze` on the recording."
                ) from error
        if isinstance(answer, RigdaqError):
            raise answer
        return answer
