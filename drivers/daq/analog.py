"""The rig's analog channels: watched slowly most of the time, streamed in full for a shot."""

import threading
from collections.abc import Callable, Collection, Sequence

from rigdaq.core.clock import Clock, Worker
from rigdaq.core.errors import DeviceError
from rigdaq.core.rig.model import Rig
from rigdaq.drivers.daq.monitor import Monitor, averaging_samples
from rigdaq.drivers.daq.stream import Stream
from rigdaq.drivers.reading import Reading
from rigdaq.drivers.transducer import channel_reading, volts_reading
from rigdaq.recording.stream import Counts, StreamChannel, StreamLayout

__all__ = ["AnalogInput", "Reading"]

_MONITOR_PERIOD_S = 0.1
_STREAM_PERIOD_S = 0.01
_SETTLING_TIME_CONSTANTS = 12  # by then 11 V are less than 0.1 mV


class AnalogInput:
    """A device runs one analog task at a time, so this either monitors or streams."""

    def __init__(self, rig: Rig, clock: Clock) -> None:
        self.error: DeviceError | None = None  # why the stream died
        self.monitor_error: DeviceError | None = None  # why the last slow reading failed
        self.samples_delivered = 0
        self._rig = rig
        self._clock = clock
        self._watched = rig.channels
        self._windows: dict[str, tuple[StreamChannel, Counts, int, float]] = {}
        self._monitor: Monitor | None = None
        self._stream: Stream | None = None
        self._sink: Callable[[Counts], None] | None = None
        self._worker: Worker | None = None
        self._switching = threading.RLock()

    def latest(self, name: str) -> Reading | None:
        """The mean of the channel's last samples. A piezoelectric sensor has no such reading."""
        window = self._windows.get(name)
        if window is None:
            return None
        channel, counts, row, at_s = window
        if channel.spec.is_dynamic:
            return None
        return channel_reading(channel, counts[row], at_s, self._rig.ambient.pressure_abs_pa)

    def latest_volts(self, name: str) -> Reading | None:
        """The same at the DAQ's terminals, with no calibration applied."""
        window = self._windows.get(name)
        if window is None:
            return None
        channel, counts, row, at_s = window
        return volts_reading(channel, counts[row], at_s)

    def start_monitor(self, names: Collection[str] | None = None) -> None:
        """Take slow readings of the named channels, or of all.

        IEPE sensors are always among them, so that their current never stops.
        """
        with self._switching:
            self._halt()
            self._watched = tuple(
                spec
                for spec in self._rig.channels
                if names is None or spec.name in names or spec.sensor == "iepe"
            )
            self._start_monitor()

    def await_settling(self) -> None:
        """After the first start of the monitor: let the bias of IEPE sensors die away."""
        channels = self._monitor.channels if self._monitor else []
        if slowest_s := max((one.coupling_time_constant_s or 0 for one in channels), default=0):
            self._clock.sleep(_SETTLING_TIME_CONSTANTS * slowest_s)

    def restart_monitor(self) -> None:
        """After a reset of the device. A stream stays dead, since it has lost samples."""
        with self._switching:
            if self._stream is None:
                self._halt()
                self._resume_monitor()

    def prepare_stream(self) -> StreamLayout:
        """Stop monitoring and set the devices up. If that fails, monitoring goes on."""
        with self._switching:
            self._halt()
            self.error, self.samples_delivered = None, 0
            try:
                self._stream = Stream(self._rig, self._clock)
            except DeviceError:
                self._resume_monitor()
                raise
            return self._stream.layout

    def start_stream(self, sink: Callable[[Counts], None]) -> None:
        """Hand every block to `sink`, from another thread. Nothing is handed over after a gap."""
        with self._switching:
            if self._stream is None or self._sink is not None:
                raise DeviceError("The stream must be prepared before each start.")
            self._stream.start()
            self._sink = sink
            self._worker = self._clock.every(_STREAM_PERIOD_S, self._deliver, "analog stream")

    def stop_stream(self) -> None:
        """Deliver what is left and go back to monitoring. Failures are left in `error`."""
        with self._switching:
            if self._stream is None:
                return
            if self._stop_worker():
                self._deliver(to_the_end=True)
            self._halt()
            self._resume_monitor()

    def close(self) -> None:
        with self._switching:
            self._halt()

    def _start_monitor(self) -> None:
        self._monitor = Monitor(self._watched, self._rig.daq)
        self._worker = self._clock.every(_MONITOR_PERIOD_S, self._watch, "analog monitor")

    def _resume_monitor(self) -> None:
        try:
            self._start_monitor()
        except DeviceError as error:
            self.monitor_error = error

    def _stop_worker(self) -> bool:
        worker, self._worker = self._worker, None
        if worker is None or worker.stop():
            return True
        self.error = self.error or DeviceError(
            "A read of the analog inputs has hung. Check the device's cable, then reset it."
        )
        return False

    def _halt(self) -> None:
        self._stop_worker()
        sources = self._monitor, self._stream
        self._monitor = self._stream = self._sink = None
        for source in sources:
            if source is not None:
                source.close()

    def _keep(self, channels: Sequence[StreamChannel], counts: Counts, at_s: float) -> None:
        for row, channel in enumerate(channels):
            self._windows[channel.spec.name] = channel, counts, row, at_s

    def _watch(self) -> None:
        monitor, at_s = self._monitor, self._clock.now_s()
        try:
            for channels, counts in monitor.windows() if monitor else ():
                self._keep(channels, counts, at_s)
            self.monitor_error = None
        except DeviceError as error:
            self.monitor_error = error

    def _deliver(self, *, to_the_end: bool = False) -> None:
        stream, sink = self._stream, self._sink
        if stream is None or sink is None or self.error is not None:
            return
        layout = stream.layout
        window = averaging_samples(layout.rate_hz, self._rig.daq.mains_hz)
        try:
            for block, at_s in stream.blocks(to_the_end=to_the_end):
                if block.shape[1] >= min(window, layout.block_samples):
                    self._keep(layout.channels, block[:, -window:].copy(), at_s)
                sink(block)
                self.samples_delivered += block.shape[1]
        except DeviceError as error:
            self.error = error
        except Exception as error:  # a reader that died unseen would look like a quiet rig
            self.error = DeviceError(f"The stream of samples stopped: {error!r}.")
