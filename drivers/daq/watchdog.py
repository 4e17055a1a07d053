"""The devices' hardware watchdogs, which set outputs low when the program stops feeding them."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import nidaqmx.system
from nidaqmx.constants import Level
from nidaqmx.types import DOExpirationState

from rigdaq.core.clock import Clock
from rigdaq.core.errors import DeviceError
from rigdaq.drivers.daq.devices import Device, by_device, by_host
from rigdaq.drivers.daq.failures import Attempt, WatchdogExpired, each, release

__all__ = ["Watchdog", "WatchdogExpired", "clear_old_expiry"]

_FEEDS_PER_TIMEOUT = 5


class Watchdog:
    """It runs from the moment it is given a line. It never moves the other `spared` ones.

    A CompactDAQ chassis must be guarded before any other task is opened on it. After an expiry
    it is reset, which aborts those tasks: `after_reset` must then start them again.
    """

    def __init__(
        self, lines: Iterable[str], timeout_s: float, spared: Collection[str] = ()
    ) -> None:
        self.after_reset: Callable[[], None] = lambda: None
        self._timeout_s, self._spared = timeout_s, spared
        self._tasks: list[tuple[Device, Any, Attempt]] = []
        self.guard(lines)

    def guard(self, lines: Iterable[str]) -> None:
        try:
            for name, its_lines in by_host(lines).items():
                device = Device(name)
                with Attempt(f"start the watchdog of {device.label}"):
                    task = nidaqmx.system.WatchdogTask(name, timeout=self._timeout_s)
                    self._tasks.append((device, task, Attempt(f"feed the watchdog of {name}")))
                    low = dict.fromkeys([*self._unused_beside(its_lines), *its_lines], Level.LOW)
                    states = [DOExpirationState(*state) for state in low.items()]
                    task.cfg_watchdog_do_expir_states(states)
                    task.start()
        except BaseException:
            self.close()
            raise

    def _unused_beside(self, lines: list[str]) -> Iterator[str]:
        """A module may demand a state for each of its outputs, the unused ones too.

        The rest are left out, at worst to be refused. NI's "no change" is said of a whole port,
        and so might leave a valve on that port unguarded.
        """
        for module in filter(lambda device: device.is_module, map(Device, by_device(lines))):
            for output in module.output_lines:
                line = f"{module.name}/{output}"
                if line not in self._spared and output not in module.input_lines:
                    yield line

    def feed(self) -> None:
        """Raises WatchdogExpired once any device's timer has run out."""
        for _, task, attempt in self._tasks:
            with attempt:
                task.reset_timer()

    @contextmanager
    def fed(self, clock: Clock) -> Iterator[None]:
        """Feed it in the background. Only for opening tasks, while every guarded line is low."""

        def feed() -> None:
            with suppress(DeviceError):  # the next call to the device meets the same failure
                self.feed()

        feeder = clock.every(self._timeout_s / _FEEDS_PER_TIMEOUT, feed, "watchdog")
        try:
            yield
        finally:
            feeder.stop()

    def recover(self) -> None:
        """Accept writes again after an expiry, and watch anew. The lines stay low."""
        each(self._restart, self._tasks)
        if any(device.is_compact_daq for device, _, _ in self._tasks):
            self.after_reset()

    def _restart(self, guarded: tuple[Device, Any, Attempt]) -> None:
        device, task, _ = guarded
        with Attempt("restart the watchdog"):
            if device.is_compact_daq:
                device.reset()
            else:
                task.clear_expiration()
            task.stop()
            task.start()

    def close(self) -> None:
        """Stop watching. Make the outputs safe first."""
        tasks, self._tasks = self._tasks, []
        release(task for _, task, _ in tasks)


def clear_old_expiry(name: str) -> None:
    """Clear an expiry that an earlier process left. It fails while a live watchdog owns it."""
    device = Device(name)
    if device.is_compact_daq:
        Device(device.host).reset()
        return
    with Attempt(f"clear the expired watchdog of {name}"):
        task = nidaqmx.system.WatchdogTask(name)
        try:
            task.clear_expiration()
        finally:
            release([task])
