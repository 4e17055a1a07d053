"""`rigdaq series`: the shots of a plan, one after another."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click

from rigdaq.cli.options import force_option, json_option
from rigdaq.cli.output import print_json, terminal, warn_if_possible
from rigdaq.cli.rig_options import operator_option, shout_any_hazard, simulation_options
from rigdaq.cli.run_report import report_run
from rigdaq.cli.run_view import terminal_view
from rigdaq.cli.series_view import show_attempt, show_progress
from rigdaq.core.files import refuse_existing
from rigdaq.core.rig.loader import load_rig
from rigdaq.core.steps import Prompt
from rigdaq.procedures.panel import Panel
from rigdaq.procedures.signals import signals_abort
from rigdaq.report.series import PAGE, write_series
from rigdaq.report.series_tables import absolute_json
from rigdaq.series.plan import read_plan
from rigdaq.series.progress import Progress
from rigdaq.series.runner import SeriesRun
from rigdaq.station import Simulation, open_station

_NOT_COMPLETED = 3
_SEED_STRIDE = 100_003  # so that no two series share a shot's seed
_PATH = click.Path(path_type=Path)


@click.command("series")
@click.argument("rig_name", metavar="RIG")
@click.argument("plan_path", metavar="PLAN", type=_PATH)
@click.option("--out", required=True, type=_PATH, help="The series' own folder.")
@click.option(
    "--shots", type=click.IntRange(min=0), metavar="N", help="Stop after N more; 0 only reports."
)
@operator_option
@json_option
@force_option
@simulation_options
def command(
    rig_name: str,
    plan_path: Path,
    out: Path,
    shots: int | None,
    operator: str | None,
    as_json: bool,
    simulation: Simulation | None,
) -> None:
    """Run the shots of PLAN, a TOML file, on RIG. The same command goes on where it stopped.

    A plan lists settings of `run` with their repeats, or gives a goal: the maximum, or a
    flammability limit. Each shot is an ordinary run. The exit status is 3 if one was refused,
    tripped or aborted, or if the rig needs a purge.
    """
    series = SeriesRun(
        load_rig(rig_name), read_plan(plan_path), out, simulated=simulation is not None
    )
    if not series.has_begun:  # from then on, the page is the series' own
        refuse_existing(out / PAGE, replaceable=True)
    if series.notice:
        warn_if_possible(series.notice)
    with series.held():
        sitting = _Sitting(series, simulation, operator)
        sitting.run(shots)
        progress, page = sitting.progress, None
        try:
            page = write_series(progress, series.rig) if progress.attempts else None
        except Exception as error:  # it must not hide how the series ended
            warn_if_possible(f"The series' report was not written. {error}")
    with suppress(OSError, SystemExit):  # a lost terminal; the folder has it all
        if as_json:
            own = {"stopped": sitting.stopped, "vessel_safe": sitting.vessel_safe}
            own_files = {"absolute": absolute_json(progress), "report": page and str(page)}
            print_json(progress.to_json() | own | own_files)
        show_progress(
            terminal(stderr=as_json), progress, sitting.stopped, page, in_full=not as_json
        )
    if sitting.stopped:
        raise click.exceptions.Exit(_NOT_COMPLETED)


class _Sitting:
    """The shots of one call."""

    def __init__(
        self, series: SeriesRun, simulation: Simulation | None, operator: str | None
    ) -> None:
        self._series, self._simulation, self._operator = series, simulation, operator
        self._is_attended = simulation is None or not simulation.answers_prompts
        self.progress: Progress = series.progress()
        self.stopped: str | None = None
        self.vessel_safe = True

    def run(self, most_shots: int | None) -> None:
        self._refuse_an_unpurged_rig()
        fired = 0
        while self.progress.upcoming and fired != most_shots and not self.stopped:
            panel = Panel()
            with signals_abort(panel):
                if not self._fire(panel, asks_first=self._is_attended and fired > 0):
                    return
            fired += 1

    def _refuse_an_unpurged_rig(self) -> None:
        """The procedure would refuse too, but a finished series must still say so."""
        series = self._series
        quiet = self._simulation and replace(self._simulation, log_path=None)
        with open_station(series.rig, quiet, series.folder) as station:
            hazard = station.custody.hazard() if station.custody else None
        if hazard is not None:
            self.vessel_safe = False
            where = f" --sim --out {series.folder}" if series.simulated else ""
            self.stopped = (
                f"{hazard.sentence} It may hold a flammable mixture. Keep flames away, and run "
                f"`rigdaq purge RIG{where}`."
            )

    def _fire(self, panel: Panel, *, asks_first: bool) -> bool:
        """Return False if it left no shot, as when the operator puts it off."""
        series = self._series
        entry = series.next_entry(self.progress.upcoming[0])
        with (
            open_station(series.rig, self._simulation_of(entry.number), series.folder) as station,
            terminal_view(panel, reads_answers=self._is_attended, simulated=station.simulated),
        ):
            question = f"Next is shot {entry.number}: {entry.settings}. Start it?"
            if asks_first and not _agrees(panel, question):
                return False
            result = series.fire(entry, self._operator, station, panel)
        self.vessel_safe = result.vessel_safe
        shout_any_hazard(result)
        report_run(result, show_results=False)
        self.progress = series.progress()
        attempt = next((one for one in self.progress.attempts if one.name == entry.name), None)
        if attempt is None:
            self.stopped = f"The files of shot {entry.number} are gone. {result.reason}"
            return False
        with suppress(OSError, SystemExit):
            show_attempt(terminal(stderr=True), attempt)
        if attempt.stops_the_series or not result.vessel_safe:
            self.stopped = f"Shot {attempt.number}, {attempt.outcome}: {attempt.reason}"
        elif self.progress.upcoming:
            self.stopped = panel.abort_reason
        return True

    def _simulation_of(self, number: int) -> Simulation | None:
        """Each shot has its own seed and its own account, however the series was broken up."""
        if (simulation := self._simulation) is None:
            return None
        path = simulation.log_path
        return replace(
            simulation,
            seed=simulation.seed * _SEED_STRIDE + number,
            log_path=path and path.with_stem(f"{path.stem}-{number:03d}"),
        )


def _agrees(panel: Panel, question: str) -> bool:
    """No pump starts by itself while someone may be working on the rig."""
    panel.set_prompt(Prompt("start", question))
    while panel.given_answer is None and panel.abort_reason is None:
        time.sleep(0.05)
    agreed = bool(panel.given_answer) and panel.abort_reason is None
    panel.set_prompt(None)
    return agreed
