"""The spark's hardware-timed pulse, and the camera's, which the device times against it."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import nidaqmx
import nidaqmx.errors
import nidaqmx.system
from nidaqmx.constants import AcquisitionType, Level, TaskMode

from rigdaq.core.errors import DeviceError
from rigdaq.core.rig.accessories import Camera
from rigdaq.drivers.daq.devices import Device, device_of
from rigdaq.drivers.daq.failures import Attempt, release

_SHORTEST_DELAY_S = 1e-6  # before the pulse; a counter cannot time zero


class _Counter:
    def __init__(
        self, task: Any, name: str, pin: str | None, width_s: float, delay_s: float
    ) -> None:
        self.task, self.name = task, name
        self._started = False
        delay_s = max(delay_s, _SHORTEST_DELAY_S)
        channel = task.co_channels.add_co_pulse_chan_time(
            name, idle_state=Level.LOW, initial_delay=delay_s, low_time=delay_s, high_time=width_s
        )
        task.timing.cfg_implicit_timing(AcquisitionType.FINITE, samps_per_chan=1)
        # Set even where it is the default, so that it never rests on what a driver chooses.
        self.pin = f"/{device_of(name)}/{pin.upper()}" if pin else str(channel.co_pulse_term)
        channel.co_pulse_term = self.pin

    def follow(self, leader: "_Counter") -> None:
        host, number = Device(device_of(leader.name)).host, leader.name.rpartition("ctr")[2]
        self.task.triggers.start_trigger.cfg_dig_edge_start_trig(
            f"/{host}/Ctr{number}InternalOutput"
        )

    def check_done(self) -> None:
        if self._started and not self.task.is_task_done():
            raise DeviceError(f"{self.name} is still sending its last pulse.")

    def stop(self) -> None:
        if self._started:
            self._started = False
            self.task.stop()

    def start(self) -> None:
        self._started = True
        self.task.start()


class PulseOutput:
    """This knows no interlock. A spark goes through the spark driver, which does.

    With a camera, whichever pulse comes first triggers the counter of the other.
    """

    def __init__(
        self,
        counter: str,
        width_s: float,
        pin: str | None = None,
        camera: Camera | None = None,
        *,
        start: bool = True,
    ) -> None:
        self.lead_s = camera.lead_s if camera else 0.0  # from `fire` to the spark
        self._counter = counter
        self._tasks: list[Any] = []
        try:
            spark = self._open(counter, pin, width_s, self.lead_s)
            self.pins = {"spark": spark.pin}
            self._in_order = [spark]  # of their pulses
            if camera is not None:
                shutter = self._open(camera.counter, camera.pin, camera.pulse_s, camera.delay_s)
                self.pins["camera"] = shutter.pin
                if shutter.pin.lower() == spark.pin.lower():
                    raise DeviceError(f"The spark and the camera share {spark.pin}. Move one.")
                first, second = self._in_order = (
                    [shutter, spark] if self.lead_s else [spark, shutter]
                )
                with Attempt(f"time {second.name} against {first.name}"):
                    second.follow(first)
            if start:
                self.reserve()
                self.start()
        except BaseException:
            self.close()
            raise

    def _open(self, counter: str, pin: str | None, width_s: float, delay_s: float) -> _Counter:
        with Attempt(f"open the counter {counter}"):
            self._tasks.append(nidaqmx.Task())
            return _Counter(self._tasks[-1], counter, pin, width_s, delay_s)

    def reserve(self) -> None:
        for counter in self._in_order:
            with Attempt(f"open the counter {counter.name} on {counter.pin}"):
                counter.stop()
                counter.task.control(TaskMode.TASK_RESERVE)

    def start(self) -> None:
        """No pulse is sent. Committed, a counter holds its pin low and fires without delay."""
        for counter in self._in_order:
            with Attempt(f"open the counter {counter.name} on {counter.pin}"):
                counter.task.control(TaskMode.TASK_COMMIT)

    def fire(self) -> None:
        """Start the pulses and return at once."""
        if not self._tasks:
            raise DeviceError(f"Cannot send a pulse: {self._counter} has been closed.")
        with Attempt(f"send a pulse from {self._counter}"):
            for counter in self._in_order:
                counter.check_done()
                counter.stop()
            try:
                for counter in reversed(self._in_order):
                    counter.start()
            except BaseException:
                # A spark must never be left waiting for its trigger.
                for counter in self._in_order:
                    with suppress(nidaqmx.errors.Error, nidaqmx.errors.DaqWarning):
                        counter.stop()
                raise

    def close(self) -> None:
        tasks, self._tasks = self._tasks, []
        release(tasks)


def release_stale_routes(name: str, lines_in_use: Collection[str]) -> None:
    """A pin that once carried a counter's output goes on doing so, after its task has ended."""
    device = Device(name)
    for pin in device.pins:
        if f"{device.name}/{device.line_of(pin)}" not in lines_in_use:
            # One that is in use, or can only be an input, refuses, and has no stale route.
            with suppress(nidaqmx.errors.DaqError):
                nidaqmx.system.System.local().tristate_output_term(f"/{device.name}/{pin}")
