"""Opens a rig, real or simulated. No other module knows of the simulator."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from rigdaq.core.clock import Clock, RealClock, VirtualClock
from rigdaq.core.errors import InputError
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.model import Rig
from rigdaq.core.steps import Prompt, Step
from rigdaq.procedures import sequencer
from rigdaq.procedures.bench import Bench, Onlooker
from rigdaq.procedures.custody import Custody
from rigdaq.procedures.outcome import RunResult
from rigdaq.procedures.panel import Panel
from rigdaq.procedures.plan import ShotPlan
from rigdaq.sim_hardware.faults import FAULTS, Fault
from rigdaq.sim_hardware.operator import SimulatedOperator
from rigdaq.sim_hardware.plant.wired import LOGGED_EVENTS, Plant
from rigdaq.sim_hardware.rig import SimulatedRig

__all__ = ["FAULTS", "LOGGED_EVENTS", "Fault", "Simulation", "Station", "open_station"]


@dataclass(frozen=True)
class Simulation:
    seed: int = 0
    real_time: bool = False
    speed: float | None = None  # holds the virtual clock back to this multiple of real time
    faults: Sequence[Fault] = ()
    answers_prompts: bool = False
    works_door_and_line: bool = True  # else the trainee does, through the plant
    log_path: Path | None = None


class Station:
    """A real rig."""

    simulated = False
    gauge_url: str | None = None
    plant: Plant | None = None

    def __init__(self, rig: Rig, clock: Clock, custody: Custody | None) -> None:
        self.rig = rig
        self.clock = clock
        self.custody = custody

    def exclusive(self) -> AbstractContextManager[None]:
        """Hold the rig against other processes. `run` and `purge` do so themselves."""
        return self.custody.exclusive() if self.custody else nullcontext()

    def run(self, plan: ShotPlan, folder: Path, panel: Panel, name: str | None = None) -> RunResult:
        with self._bench(panel, plan) as bench:
            return sequencer.run_shot(bench, plan, folder, panel, name)

    def purge(self, operator: str, folder: Path, panel: Panel) -> RunResult:
        with self._bench(panel, None) as bench:
            return sequencer.run_purge(bench, operator, folder, panel)

    @contextmanager
    def _bench(self, panel: Panel, plan: ShotPlan | None) -> Iterator[Bench]:
        if self.custody is None:
            raise InputError("A simulated rig keeps its memory in a folder. Give one with --out.")
        yield Bench(self.rig, self.clock, self.custody)


class SimulatedStation(Station):
    simulated = True
    plant: Plant

    def __init__(self, rig: Rig, simulation: Simulation, folder: Path | None) -> None:
        clock = RealClock() if simulation.real_time else VirtualClock(simulation.speed)
        super().__init__(rig, clock, Custody.of_simulated_rig(rig, folder) if folder else None)
        self.simulator = SimulatedRig(rig, clock, simulation.seed, simulation.faults)
        self.plant = self.simulator.plant
        self.gauge_url = self.simulator.gauge.url
        self._simulation = simulation
        if self.custody and (hazard := self.custody.hazard()):
            self.plant.leave_charged(hazard.mixture or Mixture.of("hydrogen", phi=1))

    @contextmanager
    def _bench(self, panel: Panel, plan: ShotPlan | None) -> Iterator[Bench]:
        simulator, simulation = self.simulator, self._simulation
        self.plant.enclosure = plan.enclosure if plan else self.rig.enclosure
        self.plant.pipework.fit_foil(self.plant.enclosure)
        if plan and plan.temperature_k and self.rig.simulator.temperature_k is None:
            self.plant.pipework.temperature_k = plan.temperature_k
        operator = SimulatedOperator(
            self.plant,
            self.clock,
            (lambda prompt: panel.answer(prompt, agreed=True))
            if simulation.answers_prompts
            else None,
            works_door_and_line=simulation.works_door_and_line,
            display=lambda: panel.status.vessel_abs_pa,
            seed=simulation.seed,
        )
        simulator.abort = lambda: panel.abort("The operator aborted the run.")
        simulator.step_began(None)
        answering = self.clock.every(0.02, operator.tick, "simulated operator")
        try:
            with super()._bench(panel, plan) as bench:
                yield replace(
                    bench,
                    simulated=True,
                    gauge_url=self.gauge_url,
                    onlooker=_Relay(simulator, operator),
                    free_disk_bytes=simulator.free_disk_bytes,
                    before_write=simulator.before_write,
                )
        finally:
            answering.stop()


@dataclass(frozen=True)
class _Relay(Onlooker):
    simulator: SimulatedRig
    operator: SimulatedOperator

    def turn_began(self) -> None:
        self.simulator.hang_if_due()

    def step_began(self, step: Step) -> None:
        self.simulator.step_began(step)

    def prompt_opened(self, prompt: Prompt) -> None:
        self.operator.prompt_opened(prompt)

    def prompt_closed(self, prompt: Prompt, *, agreed: bool) -> None:
        self.operator.prompt_closed(prompt, agreed=agreed)


@contextmanager
def open_station(
    rig: Rig, simulation: Simulation | None = None, folder: Path | None = None
) -> Iterator[Station]:
    """A simulated rig keeps its lock and its memory of a hazard in `folder`."""
    if simulation is None:
        yield Station(rig, RealClock(), Custody.of_real_rig(rig))
        return
    station = SimulatedStation(rig, simulation, folder)
    with station.simulator.installed(simulation.log_path):
        yield station
