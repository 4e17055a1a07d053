"""Digital lines, read and written on demand."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

import nidaqmx
import numpy as np
from nidaqmx.constants import LineGrouping, TaskMode
from nidaqmx.stream_readers import DigitalMultiChannelReader, DigitalSingleChannelReader
from nidaqmx.stream_writers import DigitalSingleChannelWriter

from rigdaq.core.clock import Clock
from rigdaq.core.errors import DeviceError
from rigdaq.drivers.daq.devices import by_device, device_of
from rigdaq.drivers.daq.failures import Attempt, WatchdogExpired, each, release
from rigdaq.drivers.daq.watchdog import clear_old_expiry

_TIMEOUT_S = 0.1  # nidaqmx would wait 10 s, and the control loop with it


class InputSnapshot(NamedTuple):
    at_s: float  # just before the read, so that a slow read makes it look old
    levels: Mapping[str, bool]


class _Startable(Protocol):
    def reserve(self) -> None: ...

    def start(self) -> None: ...


def start_together(*parts: _Startable) -> None:
    """An NI 9401 wants every task that uses it reserved before any is started."""
    for part in parts:
        part.reserve()
    for part in parts:
        part.start()


def _reserve(task: Any) -> None:
    task.stop()  # which a reset of the device may have aborted
    task.control(TaskMode.TASK_RESERVE)


class DigitalInputs:
    """With `start` false, the caller must `reserve` and then `start` it."""

    def __init__(self, lines: Mapping[str, str], clock: Clock, *, start: bool = True) -> None:
        self._clock = clock
        self._tasks: dict[str, Any] = {}  # by device
        self._readers: list[tuple[list[str], Any, Attempt]] = []
        try:
            for device in by_device(lines.values()):
                self._open(
                    device, {n: line for n, line in lines.items() if device_of(line) == device}
                )
            if start:
                self.start()
        except BaseException:
            self.close()
            raise

    def _open(self, device: str, lines: Mapping[str, str]) -> None:
        with Attempt(f"open the inputs of {device}"):
            task = self._tasks[device] = nidaqmx.Task()
            for name, line in lines.items():
                with Attempt(f"open the input {name} on {line}"):
                    task.di_channels.add_di_chan(line, line_grouping=LineGrouping.CHAN_PER_LINE)
        reader = DigitalMultiChannelReader(task.in_stream)
        reader.verify_array_shape = False  # it asks the driver twice on every read
        self._readers.append((list(lines), reader, Attempt(f"read the inputs of {device}")))

    def reserve(self) -> None:
        for device, task in self._tasks.items():
            with Attempt(f"open the inputs of {device}"):
                _reserve(task)

    def start(self) -> None:
        for device, task in self._tasks.items():
            with Attempt(f"open the inputs of {device}"):
                task.start()

    def read(self) -> InputSnapshot:
        at_s = self._clock.now_s()
        levels: dict[str, bool] = {}
        for names, reader, attempt in self._readers:
            values = np.zeros(len(names), dtype=bool)
            with attempt:
                reader.read_one_sample_one_line(values, _TIMEOUT_S)
            levels.update(zip(names, values.tolist(), strict=True))
        return InputSnapshot(at_s, levels)

    def close(self) -> None:
        tasks, self._tasks = self._tasks, {}
        release(tasks.values())


class DigitalOutputs:
    """Each line has a task of its own, so writing one can never raise another.

    One task for all would write every line each time, and so undo what the watchdog had done.
    With `start` false, the caller must `reserve` and then `start` it.
    """

    def __init__(
        self, lines: Mapping[str, str], *, safe_at_start_and_exit: bool = True, start: bool = True
    ) -> None:
        self._safe = safe_at_start_and_exit
        self._lines = lines
        self._opened: list[Any] = []
        self._tasks: dict[str, Any] = {}  # by name, once they have their line
        self._writers: dict[str, tuple[Any, Attempt]] = {}  # once they are started
        self._levels: dict[str, bool] = {}
        self.levels: Mapping[str, bool] = MappingProxyType(self._levels)  # as last written
        steps = (self._open, self.reserve, self.start) if start else (self._open,)
        try:
            # A line that cannot be opened must not keep the others from being set low.
            each(lambda step: step(), steps)
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        def open_line(name: str) -> None:
            self._opened.append(task := nidaqmx.Task())
            grouping = LineGrouping.CHAN_PER_LINE
            task.do_channels.add_do_chan(self._lines[name], line_grouping=grouping)
            self._tasks[name] = task

        self._for_each(open_line, self._lines)

    def reserve(self) -> None:
        self._for_each(lambda name: _reserve(self._tasks[name]), self._tasks)

    def start(self) -> None:
        self._for_each(self._start, self._tasks)

    def _start(self, name: str) -> None:
        task = self._tasks[name]
        task.stop()
        task.start()
        writer = DigitalSingleChannelWriter(task.out_stream, auto_start=False)
        self._writers[name] = writer, Attempt(f"set {name} on {self._lines[name]}")
        if self._safe:
            self._set(name, False)
        elif name in self._levels:  # the device has been reset
            self._set(name, self._levels[name])
        else:
            reader = DigitalSingleChannelReader(task.in_stream)
            self._levels[name] = bool(reader.read_one_sample_one_line(_TIMEOUT_S))

    def _for_each(self, action: Callable[[str], None], names: Iterable[str]) -> None:
        def despite_old_expiry(name: str) -> None:
            opening = Attempt(f"open the output {name} on {self._lines[name]}")
            try:
                with opening:
                    action(name)
            except WatchdogExpired:
                if not self._safe:
                    raise
                clear_old_expiry(device_of(self._lines[name]))
                with opening:
                    action(name)

        each(despite_old_expiry, names)

    def _set(self, name: str, level: bool) -> None:
        writer, attempt = self._writers[name]
        with attempt:
            writer.write_one_sample_one_line(level, _TIMEOUT_S)
        self._levels[name] = level

    def write(self, levels: Mapping[str, bool]) -> None:
        """Set the named lines: first all that go low, then, if those worked, those that go high."""
        each(lambda name: self._set(name, False), [name for name in levels if not levels[name]])
        for name in [name for name, level in levels.items() if level]:
            self._set(name, True)

    def all_low(self) -> None:
        self.write(dict.fromkeys(self._writers, False))

    def close(self) -> None:
        """Never raises: to learn whether the lines went low, call `all_low` first."""
        tasks, self._opened = self._opened, []
        try:
            if tasks and self._safe:
                with suppress(DeviceError):
                    self.all_low()
        finally:
            release(tasks)
