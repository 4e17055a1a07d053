"""The trainee's hands on the simulated rig: its speed, faults, door and filling line."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from rigdaq.core.clock import VirtualClock
from rigdaq.core.files import write_new_text
from rigdaq.core.measured import Json
from rigdaq.core.rig.model import Rig
from rigdaq.core.steps import Step, steps_between
from rigdaq.procedures.panel import Panel
from rigdaq.station import LOGGED_EVENTS, Fault, SimulatedStation, Simulation, Station, open_station

SPEEDS = (1, 10, 100, 1000)
# A person acts in these steps, against time limits that would otherwise pass in a blink.
_IN_REAL_TIME = steps_between(Step.ISOLATE, Step.VERIFY)


class Trainer:
    """A fault lasts as long as its plant, so each run and each pause has a plant of its own."""

    def __init__(self, log_path: Path | None = None) -> None:
        self.speed = SPEEDS[0]
        self.faults: tuple[Fault, ...] = ()
        self.door_shut = False
        self._station: SimulatedStation | None = None
        self._seeds = count()
        self._log_path = log_path
        if log_path is not None:
            write_new_text(log_path, "")

    @contextmanager
    def station(self, rig: Rig, folder: Path, panel: Panel | None) -> Iterator[Station]:
        """Open the rig for the run on this panel, which uses up the faults, or for a pause."""
        simulation = Simulation(
            seed=next(self._seeds) if panel else 0,
            speed=self.speed if panel else 1,
            faults=[fault for fault in self.faults if fault.cue is not None],
            works_door_and_line=False,
        )
        line_gas = self._line_gas
        with open_station(rig, simulation, folder) as station:
            assert isinstance(station, SimulatedStation)
            station.plant.connect_line(line_gas)
            self._station = station
            station.plant.door_shut = self.door_shut
            if panel is not None:
                station.simulator.abort = lambda: panel.abort("The operator aborted the run.")
                station.clock.every(0, lambda: self._pace(station, panel), "trainer's pace")
                station.plant.on_event = self._log
            for fault in self.faults:
                if fault.cue is None:
                    station.simulator.inject(fault.name)
            try:
                yield station
            finally:
                if panel is not None:
                    self.faults = ()

    def inject(self, fault: Fault) -> None:
        """One with a cue waits for it in the next run. One that clears is not kept for that run."""
        if fault in self.faults:
            return
        if fault.cue is not None or math.isinf(fault.duration_s):
            self.faults += (fault,)
        if fault.cue is None and self._station is not None:
            self._station.simulator.inject(fault.name, fault.duration_s)

    @property
    def fault_names(self) -> list[str]:
        """Those that are kept, and those that act for a while."""
        acting = set() if self._station is None else set(self._station.plant.faults)
        return [*map(str, self.faults), *sorted(acting - {fault.name for fault in self.faults})]

    def work_door(self, *, shut: bool) -> None:
        """A locked door is forced."""
        self.door_shut = shut
        if self._station is not None:
            self._station.plant.door_shut = shut

    @property
    def line_parked(self) -> bool:
        return self._line_gas is None

    def work_line(self, gas: str | None) -> None:
        """Put the filling line on the vessel with that gas, or park it."""
        if self._station is not None:
            self._station.plant.connect_line(gas)

    @property
    def _line_gas(self) -> str | None:
        return None if self._station is None else self._station.plant.pipework.line_gas

    def _pace(self, station: Station, panel: Panel) -> None:
        assert isinstance(station.clock, VirtualClock)
        needs_a_person = panel.prompt is not None or panel.status.step in _IN_REAL_TIME
        station.clock.speed = 1 if needs_a_person else self.speed

    def _log(self, event: Json) -> None:
        if self._log_path is not None and event["event"] in LOGGED_EVENTS:
            with self._log_path.open("a", encoding="utf-8") as stream:
                stream.write(json.dumps(event) + "\n")
