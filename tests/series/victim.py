"""Runs `rigdaq series` and kills it, with no clean-up, at the moment named first."""

import os
import signal
import sys
from pathlib import Path

from rigdaq.cli import series
from rigdaq.cli.main import cli
from rigdaq.procedures.journal import Journal
from rigdaq.series.record import RECORD
from rigdaq.station import Station


def die(*_, **__):
    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))


def die_in_step(step, notes):
    note, seen = Journal.note, []

    def noting(journal, *words, **data):
        seen.extend([None] * (journal.step.value == step))
        return die() if len(seen) > notes else note(journal, *words, **data)

    Journal.note = noting


if __name__ == "__main__":
    moment, replace = sys.argv[1], Path.replace
    series.report_run = lambda *_, **__: None
    if moment == "writing-down":
        Path.replace = lambda part, path: die() if path.name == RECORD else replace(part, path)
    elif moment == "written-down":
        Station.run = die
    elif moment == "ended":
        series.report_run = die
    else:
        die_in_step(moment, notes={"purge": 8}.get(moment, 0))
    cli(sys.argv[2:])
