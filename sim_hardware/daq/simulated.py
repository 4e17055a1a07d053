"""Puts the simulated devices behind nidaqmx, and takes them away again."""

import threading
from typing import Any, Self

import nidaqmx.utils

from rigdaq.core.clock import Clock, Worker
from rigdaq.core.rig.model import Rig
from rigdaq.sim_hardware.daq.interpreter import Interpreter
from rigdaq.sim_hardware.daq.rack import Rack
from rigdaq.sim_hardware.wiring import Wiring

_TICK_S = 0.01
_select_real = nidaqmx.utils._select_interpreter
_installed: list[Interpreter] = []
_installing = threading.Lock()


def _select_simulated(grpc_options: Any = None, interpreter: Any = None) -> Any:
    return interpreter or _installed[-1]


class SimulatedDaq:
    """While this is open, every nidaqmx task in the process goes to the simulated devices.

    A task made meanwhile stays with them for good, so it can never reach a real device.
    """

    def __init__(self, rig: Rig, clock: Clock, wiring: Wiring) -> None:
        self._rack = Rack(rig, clock, wiring)
        self._interpreter = Interpreter(self._rack)
        self._ticker: Worker | None = None

    def __enter__(self) -> Self:
        with _installing:
            _installed.append(self._interpreter)
            nidaqmx.utils._select_interpreter = _select_simulated
        self._ticker = self._rack.clock.every(_TICK_S, self.tick, "simulated watchdog")
        return self

    def __exit__(self, *exception: object) -> None:
        if self._ticker is not None:
            self._ticker.stop()
        with _installing:
            _installed.remove(self._interpreter)
            if not _installed:
                nidaqmx.utils._select_interpreter = _select_real

    def tick(self) -> None:
        """Run the devices' timers. This also happens unasked, so that a hung loop is caught."""
        self._rack.catch_up()

    def overrun(self, on: bool = True) -> None:
        """From now on every stream loses samples. Slow monitoring still works."""
        self._rack.overrunning = on

    def unplug(self, on: bool = True) -> None:
        """From now on every call to a device fails, and its outputs fall low."""
        if on:
            self._rack.unplug()
        else:
            self._rack.unplugged = False
