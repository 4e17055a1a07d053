"""Slow readings: the newest samples of a slow acquisition, with no backlog to work off."""

from collections.abc import Iterator, Sequence

import numpy as np

from rigdaq.core.rig.instruments import ChannelSpec, Daq
from rigdaq.drivers.daq.analog_task import AnalogTask, group_by_clock
from rigdaq.recording.stream import Counts, StreamChannel

_SAMPLES_PER_MAINS_CYCLE = 50
_MAINS_CYCLES = 2


def averaging_samples(rate_hz: float, mains_hz: float) -> int:
    """Whole cycles of the mains, over which its hum cancels."""
    return max(round(rate_hz * _MAINS_CYCLES / mains_hz), 1)


class Monitor:
    def __init__(self, specs: Sequence[ChannelSpec], daq: Daq) -> None:
        rate_hz = min(daq.rate_hz, _SAMPLES_PER_MAINS_CYCLE * daq.mains_hz)
        self._windows: dict[AnalogTask, int] = {}  # in samples, at the rate that the device chose
        self._seen: dict[AnalogTask, int] = {}
        try:
            for group in group_by_clock(specs, daq.devices):
                task = AnalogTask(group, rate_hz)
                samples = self._windows[task] = averaging_samples(task.rate_hz, daq.mains_hz)
                self._seen[task] = samples - 1
                task.keep_only_newest(samples)
                task.start()
        except BaseException:
            self.close()
            raise

    @property
    def channels(self) -> list[StreamChannel]:
        return [channel for task in self._windows for channel in task.channels]

    def windows(self) -> Iterator[tuple[tuple[StreamChannel, ...], Counts]]:
        """The last samples of each device. One whose clock has stopped gives none."""
        for task, samples in list(self._windows.items()):
            task.available()  # or a USB device would hold its samples back for seconds
            if (acquired := task.acquired()) > self._seen[task]:
                self._seen[task] = acquired
                counts = np.empty((len(task.channels), samples), dtype=f"i{task.count_bytes}")
                task.read_into(counts)
                yield task.channels, counts

    def close(self) -> None:
        tasks, self._windows = self._windows, {}
        for task in tasks:
            task.close()
