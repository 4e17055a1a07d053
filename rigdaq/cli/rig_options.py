"""The options and the ending that `run` and `purge` share."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any

import click

from rigdaq.cli.output import print_json, terminal
from rigdaq.core.errors import InputError
from rigdaq.core.files import refuse_existing
from rigdaq.procedures.outcome import RunResult
from rigdaq.station import Fault, Simulation

_NOT_COMPLETED = 3
_LOST_STREAM = (OSError, SystemExit)  # Rich exits on a broken pipe
operator_option = click.option("--operator", help="Who signs the log; by default the login name.")
_SIMULATION_OPTIONS = (
    click.option("--sim", is_flag=True, help="Use the simulated rig."),
    click.option("--yes", is_flag=True, help="Let a simulated operator answer the prompts."),
    click.option("--seed", type=click.IntRange(min=0), help="Seed of the simulated noise."),
    click.option("--real-time", is_flag=True, help="Do not skip the simulated waits."),
    click.option(
        "--fault",
        "faults",
        multiple=True,
        metavar="NAME[@WHEN][+DELAY][~DURATION]",
        help="Inject a fault, as in gas-alarm@fuel:on+0.5s~2s.",
    ),
    click.option(
        "--sim-log", type=click.Path(path_type=Path), help="Write the simulated plant's account."
    ),
)


def simulation_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the simulator's options; the command gets a `simulation`, or None for a real rig."""

    @wraps(command)
    def with_simulation(
        *args: Any,
        sim: bool,
        yes: bool,
        seed: int | None,
        real_time: bool,
        faults: tuple[str, ...],
        sim_log: Path | None,
        **options: Any,
    ) -> None:
        given = {"--yes": yes, "--seed": seed is not None, "--real-time": real_time,
                 "--fault": faults, "--sim-log": sim_log}  # fmt: skip
        if not sim and (misplaced := [name for name, value in given.items() if value]):
            raise InputError(
                f"{', '.join(misplaced)} works only with --sim. Add that, or leave it out."
            )
        if sim_log is not None:
            refuse_existing(sim_log)
        simulation = Simulation(
            seed=seed or 0,
            real_time=real_time,
            faults=[Fault.parse(fault) for fault in faults],
            answers_prompts=yes,
            log_path=sim_log,
        )
        command(*args, simulation=simulation if sim else None, **options)

    decorated: Callable[..., None] = with_simulation
    for option in reversed(_SIMULATION_OPTIONS):
        decorated = option(decorated)
    return decorated


def shout_any_hazard(result: RunResult) -> None:
    if not result.vessel_safe:
        with suppress(*_LOST_STREAM):
            terminal(stderr=True).print(
                "DANGER: THE RIG IS NOT PURGED, AND MAY HOLD A FLAMMABLE MIXTURE.",
                style="bold white on red",
            )


def conclude(result: RunResult, report: Path | None, *, as_json: bool) -> None:
    """Tell the outcome, loudly if a hazard is left, and exit with its status."""
    try:
        if as_json:
            print_json(result.to_json() | {"report": report and str(report)})
        console = terminal(stderr=as_json)
        is_completed = result.outcome == "completed"
        marker = " (simulated)" if result.simulated else ""
        console.print(
            f"{result.outcome.capitalize()}{marker}: {result.reason}",
            style="green" if is_completed else "bold red",
        )
        for label, path in (
            ("Recording", result.recording),
            ("Log", result.log),
            ("Report", report),
        ):
            if path is not None:
                console.print(f"{label}: {path}", soft_wrap=True)
    except _LOST_STREAM:  # the log has it all
        pass
    shout_any_hazard(result)
    if result.outcome != "completed":
        raise click.exceptions.Exit(_NOT_COMPLETED)
