"""A whole simulated rig: the plant behind its instruments, with faults that start on cue."""

import errno
import json
import math
import os
import shutil
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from rigdaq.core.clock import Clock, VirtualClock
from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.files import create_new
from rigdaq.core.measured import Json
from rigdaq.core.rig.model import Rig
from rigdaq.core.steps import Step
from rigdaq.sim_hardware.daq import SimulatedDaq
from rigdaq.sim_hardware.faults import Fault, OutputChange
from rigdaq.sim_hardware.gauges import GaugeFault, SimulatedGauge
from rigdaq.sim_hardware.plant.wired import LOGGED_EVENTS, Plant

_HANG_S = 3.0
# Some faults show only as a reading grows stale. A real loop sees that, so no stride may pass it.
_LOOKS_AFTER_A_FAULT_S = (1.1, 2.1, 3.1, 6.1, 11.1)
_REAL_TIME_TICK_S = 0.01
_SLOW_WRITE_S = 0.06
_GAUGE_FAULTS: dict[str, GaugeFault] = {
    "gauge-silent": "silent",
    "gauge-garbled": "garbled",
    "gauge-cut-off": "cut-off",
}


class SimulatedRig:
    def __init__(self, rig: Rig, clock: Clock, seed: int, faults: Iterable[Fault]) -> None:
        self.plant = Plant(rig, clock, seed)
        self.gauge = SimulatedGauge(rig.gauge, clock, self.plant, seed)
        self.abort: Callable[[], None] = lambda: None
        self._daq = SimulatedDaq(rig, clock, self.plant)
        self._clock = clock
        self._waiting = list(faults)
        self._due: list[tuple[float, Callable[[], None]]] = []
        self._changes: Counter[tuple[str, bool]] = Counter()
        self._hang_s = 0.0
        for fault in self._waiting:
            if fault.change and (output := fault.change.output) not in rig.actuators:
                raise InputError(
                    f"This rig has no output {output!r}.{suggestion(output, rig.actuators)} "
                    f"Its outputs are {', '.join(rig.actuators)}."
                )
        self.plant.watchers.append(self._watch_outputs)

    @contextmanager
    def installed(self, log_path: Path | None) -> Iterator[None]:
        """Stand behind nidaqmx and pyserial, and keep the plant's own log if asked."""
        period_s = 0.0 if isinstance(self._clock, VirtualClock) else _REAL_TIME_TICK_S
        with ExitStack() as stack:
            if log_path is not None:
                stack.enter_context(self._logging_to(log_path))
            stack.enter_context(self._daq)
            stack.enter_context(self.gauge)
            stack.callback(self.plant.end)
            stack.callback(self._clock.every(period_s, self._do_what_is_due, "faults").stop)
            yield

    def step_began(self, step: Step | None) -> None:
        """Called within the control loop; None stands for the start."""
        if step is not None:
            self.plant.note("step", step=step.value)
        self._give_cue(step, self._clock.now_s())
        self._do_what_is_due()
        if step == Step.ARM and not isinstance(self._clock, VirtualClock):
            threading.Thread(target=self.plant.foresee_explosion, daemon=True).start()

    def hang_if_due(self) -> None:
        """Called within the control loop, which is the one that must hang."""
        hang_s, self._hang_s = self._hang_s, 0.0
        until_s = self._clock.now_s() + hang_s
        while (left_s := until_s - self._clock.now_s()) > 1e-9:
            self._clock.sleep(min(0.1, left_s))

    def inject(self, name: str, duration_s: float = math.inf) -> None:
        """Start a fault now."""
        self.plant.start_fault(name)
        self._pass_on_to_devices(name)
        if name == "clock-jump" and isinstance(self._clock, VirtualClock):
            self._clock.wall_offset_s -= 3600
        elif name == "hung-loop":
            self._hang_s = _HANG_S if math.isinf(duration_s) else duration_s
        elif name == "operator-aborts":
            self.abort()
        if math.isfinite(duration_s):
            self._set_due(self._clock.now_s() + duration_s, partial(self._clear, name))

    def _clear(self, name: str) -> None:
        self.plant.clear_fault(name)
        self._pass_on_to_devices(name)

    def _pass_on_to_devices(self, name: str) -> None:
        faults = self.plant.faults
        if name in _GAUGE_FAULTS:
            lasting = (fault for one, fault in _GAUGE_FAULTS.items() if one in faults)
            self.gauge.fault = next(lasting, None)
        elif name == "gauge-pirani-head":
            self.gauge.head = "pirani" if name in faults else "diaphragm"
        elif name == "daq-overrun":
            self._daq.overrun(name in faults)
        elif name == "daq-unplugged":
            self._daq.unplug(name in faults)

    def free_disk_bytes(self, folder: Path) -> float:
        return 0 if "disk-full" in self.plant.faults else shutil.disk_usage(folder).free

    def before_write(self) -> None:
        if "disk-full" in self.plant.faults:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        if "write-refused" in self.plant.faults:
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        if "slow-disk" in self.plant.faults and not isinstance(self._clock, VirtualClock):
            time.sleep(_SLOW_WRITE_S)

    def _watch_outputs(self, event: Json) -> None:
        if event["event"] == "output":
            change = event["output"], event["output"] in event["plant"]["on"]
            self._changes[change] += 1
            self._give_cue(OutputChange(*change, self._changes[change]), event["t"])
        elif event["event"] == "order" and any(
            fault.change and fault.change.output == event["part"] for fault in self._waiting
        ):
            self.plant.land_at(event["arrives_s"])

    def _give_cue(self, cue: Step | OutputChange | None, at_s: float) -> None:
        with self.plant.lock:
            for fault in [fault for fault in self._waiting if fault.cue == cue]:
                self._waiting.remove(fault)
                start = partial(self.inject, fault.name, fault.duration_s)
                self._set_due(at_s + fault.delay_s, start)
                for after_s in _LOOKS_AFTER_A_FAULT_S:
                    self.plant.land_at(at_s + fault.delay_s + after_s)

    def _set_due(self, at_s: float, job: Callable[[], None]) -> None:
        with self.plant.lock:
            self._due.append((at_s, job))
        self.plant.land_at(max(at_s, self._clock.now_s() + 1e-6))

    def _do_what_is_due(self) -> None:
        """The jobs run outside the plant's lock, since the DAQ takes its own lock first."""
        with self.plant.lock:
            self.plant.advance()
            now_s = self._clock.now_s() + 1e-9
            jobs = [job for at_s, job in self._due if at_s <= now_s]
            self._due = [due for due in self._due if due[0] > now_s]
        for job in jobs:
            job()

    @contextmanager
    def _logging_to(self, path: Path) -> Iterator[None]:
        with create_new(path):
            pass
        with path.open("a", encoding="utf-8", buffering=1) as stream:

            def write(event: Json) -> None:
                if event["event"] in LOGGED_EVENTS:
                    stream.write(json.dumps(event) + "\n")

            self.plant.on_event = write
            try:
                yield
            finally:
                self.plant.on_event = lambda event: None
