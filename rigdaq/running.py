"""Running a shot from Python."""

import os
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path

from rigdaq.cli.rig_options import shout_any_hazard
from rigdaq.cli.run_view import terminal_view
from rigdaq.core.enclosure import IgnitionPosition
from rigdaq.core.errors import InputError
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.loader import load_rig
from rigdaq.procedures.outcome import RunResult
from rigdaq.procedures.panel import Panel
from rigdaq.procedures.plan import plan_shot
from rigdaq.station import Fault, Simulation, open_station


def run_shot(
    rig: str | os.PathLike[str],
    mixture: Mixture,
    *,
    out: str | os.PathLike[str],
    sim: bool = False,
    seed: int = 0,
    faults: Iterable[str] = (),
    total: str | None = None,
    ignition: IgnitionPosition | None = None,
    blockage: float | None = None,
    cover: str | None = None,
    closed: bool = False,
    operator: str | None = None,
    note: str | None = None,
    stir: str | None = None,
    ignition_delay: str | None = None,
    temperature: str | None = None,
    humidity: float | None = None,
) -> RunResult:
    """Run one shot on a rig file or built-in rig, as `rigdaq run` does, but write no report.

    A real rig shows its steps on the terminal, where a person must answer its prompts. With
    `sim`, a simulated operator answers them. Bad input raises InputError; a refusal, trip, abort
    or misfire is told by the result's `outcome`.
    """
    described = load_rig(rig)
    plan = plan_shot(
        described,
        mixture,
        total=total,
        ignition=ignition,
        blockage=blockage,
        cover=cover,
        closed=closed,
        operator=operator,
        note=note,
        stir=stir,
        ignition_delay=ignition_delay,
        temperature=temperature,
        humidity=humidity,
    )
    injected = [Fault.parse(fault) for fault in faults]
    if injected and not sim:
        raise InputError(
            "Faults are for the simulated rig alone. Pass sim=True, or leave them out."
        )
    simulation = Simulation(seed=seed, faults=injected, answers_prompts=True) if sim else None
    panel = Panel()
    view = nullcontext() if sim else terminal_view(panel, reads_answers=True, simulated=False)
    with open_station(described, simulation, Path(out)) as station, view:
        result = station.run(plan, Path(out), panel)
    shout_any_hazard(result)  # a script may never look at the result
    return result
