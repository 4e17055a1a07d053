"""Every sample of every channel, from devices that share one sample clock."""

from collections.abc import Iterator

import numpy as np

from rigdaq.core.clock import Clock
from rigdaq.core.errors import DeviceError
from rigdaq.core.rig.model import Rig
from rigdaq.drivers.daq.analog_task import AnalogTask, group_by_clock
from rigdaq.recording.stream import Counts, StreamLayout

_BLOCK_S = 0.1
_SILENCE_S = 1.0


class Stream:
    """The first device clocks the others. They are started before it, and wait for its first
    edge, so sample n is the same instant on all of them and no start trigger is needed."""

    def __init__(self, rig: Rig, clock: Clock) -> None:
        self._clock = clock
        self._tasks: list[AnalogTask] = []
        first, *others = group_by_clock(rig.channels, rig.daq.devices)
        try:
            leader = AnalogTask(first, rig.daq.rate_hz)
            self._tasks.append(leader)
            for specs in others:
                self._tasks.append(
                    AnalogTask(specs, leader.rate_hz, clock_terminal=leader.clock_terminal)
                )
        except BaseException:
            self.close()
            raise
        as_read = [channel for task in self._tasks for channel in task.channels]
        row_of = {channel.spec.name: row for row, channel in enumerate(as_read)}
        self._rows = [row_of[spec.name] for spec in rig.channels]
        self._in_order = self._rows == sorted(self._rows)
        self.layout = StreamLayout(
            rate_hz=leader.rate_hz,
            block_samples=max(int(leader.rate_hz * _BLOCK_S + 1e-6), 1),
            channels=tuple(as_read[row] for row in self._rows),
        )
        self._count_type = f"i{self.layout.count_bytes}"
        self._last_block_s = 0.0

    def start(self) -> None:
        for task in reversed(self._tasks):
            task.start()
        self._last_block_s = self._clock.now_s()

    def blocks(self, *, to_the_end: bool = False) -> Iterator[tuple[Counts, float]]:
        """The whole blocks that are waiting, each with the time of its end. It never waits."""
        now_s = self._clock.now_s()
        available = [task.available() for task in self._tasks]
        waiting, size = min(available), self.layout.block_samples
        if waiting < size and now_s - self._last_block_s > _SILENCE_S + size / self.layout.rate_hz:
            raise DeviceError(
                f"{self._tasks[available.index(waiting)].device} timed out: it has sent no samples "
                f"for {_SILENCE_S:g} s. Check its cable, and the one that shares the sample clock."
            )
        while waiting >= size or (to_the_end and waiting):
            count = min(size, waiting)
            waiting -= count
            self._last_block_s = now_s
            yield self._read(count), now_s - waiting / self.layout.rate_hz

    def _read(self, count: int) -> Counts:
        block = np.empty((len(self._rows), count), dtype=self._count_type)
        row = 0
        for task in self._tasks:
            task.read_into(block[row : row + len(task.channels)])
            row += len(task.channels)
        return block if self._in_order else block[self._rows]

    def close(self) -> None:
        tasks, self._tasks = self._tasks, []
        for task in tasks:
            task.close()
