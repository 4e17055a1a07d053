"""The recorder: takes blocks from the DAQ without ever making it wait, and puts them on disk."""

import math
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rigdaq.core.clock import Clock
from rigdaq.core.errors import RigdaqError
from rigdaq.core.rig.model import Rig
from rigdaq.core.version import VERSION
from rigdaq.recording import disk, hdf
from rigdaq.recording.compress import write_compressed
from rigdaq.recording.contents import Contents, read_contents
from rigdaq.recording.header import Header, StoredChannel
from rigdaq.recording.live import LiveFile
from rigdaq.recording.log import encode_entries
from rigdaq.recording.model import CalibrationRecord, Conditions, LogEntry
from rigdaq.recording.scaling import SensorScale
from rigdaq.recording.stream import Counts, StreamChannel, StreamLayout

QUEUE_BYTES = 100_000_000
_PERIOD_S = 0.01
_STOP_TIMEOUT_S = 30.0


class Recorder:
    """Records one stream in a new file. No method raises for a disk's fault: see `error`.

    The constructor, `append` and `add_log` never wait. `read_native` may read the file at any
    time once `samples_on_disk` is above zero.
    """

    def __init__(
        self,
        path: Path,
        rig: Rig,
        layout: StreamLayout,
        conditions: Conditions,
        clock: Clock,
        *,
        simulated: bool,
        log: Sequence[LogEntry] = (),
        before_write: Callable[[], None] | None = None,
    ) -> None:
        self.path = Path(path)
        self.error: RigdaqError | None = None
        self._problem = ""  # the error as the file tells it
        self._header = Header(
            id=str(uuid.uuid4()),
            software=f"rigdaq {VERSION}",
            simulated=simulated,
            rate_hz=layout.rate_hz,
            spark_pulse_s=rig.spark.pulse_s,
            channels=tuple(map(_stored, layout.channels)),
            conditions=conditions,
            rig_text=rig.text,
            count_bytes=layout.count_bytes,
        )
        self._chunk_samples = layout.block_samples
        self._pre_trigger_samples = math.ceil(rig.daq.pre_trigger_s * layout.rate_hz)
        self._before_write = before_write or (lambda: None)
        self._blocks: deque[Counts] = deque()
        self._entries = deque(log)
        # What is short of a chunk.
        self._rest: Counts = np.empty((len(layout.channels), 0), self._header.count_type)
        self._bytes_in = self._bytes_out = 0  # each is counted by one thread only
        self._file: LiveFile | None = None
        self._broken = self._stopped = self._closed = False
        self._stopping = threading.Lock()
        # Syncing has its own worker, so that a slow sync holds back no block.
        self._workers = (
            clock.every(_PERIOD_S, self._write, "recorder"),
            clock.every(_PERIOD_S, self._sync, "recorder sync"),
        )

    @property
    def samples_on_disk(self) -> int:
        return 0 if self._file is None else self._file.samples

    def append(self, block: Counts) -> None:
        """Take over a block. After an error none is taken, so the file never has a gap."""
        if self.error is not None or self._stopped:
            return
        if block.dtype != self._rest.dtype or block.shape[:-1] != self._rest.shape[:-1]:
            self._fail(f"a block of {block.dtype} {block.shape} does not fit its channels")
        elif self._bytes_in - self._bytes_out + block.nbytes > QUEUE_BYTES:
            self._fail("the disk is too slow for this rate")
        else:
            self._bytes_in += block.nbytes
            self._blocks.append(block)

    def add_log(self, entry: LogEntry) -> None:
        if not self._stopped:
            self._entries.append(entry)

    def stop(self) -> None:
        """Write what is still queued and close the file, which says that it is incomplete."""
        with self._stopping:
            if self._closed:
                return
            self._stopped = True
            if sum(not worker.stop(_STOP_TIMEOUT_S) for worker in self._workers):
                self._fail("the disk does not answer")
                return
            self._closed = True
            self._write(to_the_end=True)
            try:
                if self._file is not None:
                    self._file.close()
            except hdf.HDF5_ERRORS as error:
                self._fail(disk.describe_failure(error))

    def finish(self, log: Iterable[LogEntry], *, complete: bool) -> None:
        """Replace the file by a compressed copy with the whole log, once that copy is proven."""
        self.stop()
        if self._file is None or not self._closed:
            return
        entries = tuple(log)
        try:
            self._before_write()
            with disk.draft_beside(self.path) as draft:
                with hdf.open_to_read(self.path) as file:
                    raw = read_contents(file, self.path)
                    header = self._final_header(raw, entries, complete)
                    write_compressed(draft, raw, header, entries)
                disk.replace(draft, self.path)
        except hdf.HDF5_ERRORS as error:
            self.error = self.error or RigdaqError(
                f"Cannot finish {self.path}: {disk.describe_failure(error)}. It keeps its samples "
                "but is marked incomplete. Check the disk; `rigdaq recover` writes a clean copy."
            )

    def _final_header(self, raw: Contents, log: Sequence[LogEntry], complete: bool) -> Header:
        if raw.header.first_sample + raw.samples < self.samples_on_disk:
            raise OSError("its last samples do not read back")
        sparks = raw.sparks()
        # Samples are dropped only where the log bears out the spark channel.
        agreed = sparks and len(sparks) == sum(entry.kind == "spark" for entry in log)
        dropped = max(0, sparks[0] - self._pre_trigger_samples) if agreed else 0
        return replace(
            raw.header,
            complete=complete and self.error is None,
            problem=self._problem,
            first_sample=raw.header.first_sample + dropped,
            spark_samples=tuple(sample - dropped for sample in sparks),
        )

    def _write(self, *, to_the_end: bool = False) -> None:
        try:
            if self._file is None and not self._broken:
                self._before_write()
                self._file = LiveFile(
                    self.path, self._header, self._chunk_samples, self._take_log()
                )
            while self._file is not None and not self._broken:
                counts, log = self._take_counts(to_the_end), self._take_log()
                if counts is None and not log:
                    break
                self._before_write()
                self._file.append(counts, log)
        except Exception as error:  # a worker that died in silence would lose the shot
            self._broken = True
            self._fail(disk.describe_failure(error))
            self._blocks.clear()

    def _take_log(self) -> bytes:
        return encode_entries([self._entries.popleft() for _ in range(len(self._entries))])

    def _take_counts(self, to_the_end: bool) -> Counts | None:
        """Whole chunks only: one that was written is never written again, so cannot be torn."""
        counts = self._rest
        while self._blocks and counts.shape[1] < self._chunk_samples:
            block = self._blocks.popleft()
            self._bytes_out += block.nbytes
            counts = np.concatenate((counts, block), axis=1) if counts.size else block
        self._rest = counts
        if counts.shape[1] < (1 if to_the_end else self._chunk_samples):
            return None
        self._rest = counts[:, self._chunk_samples :]
        return counts[:, : self._chunk_samples]

    def _sync(self) -> None:
        try:
            if self._file is not None:
                self._file.syncer.sync_if_due()
        except OSError as error:
            self._fail(disk.describe_failure(error))

    def _fail(self, cause: str) -> None:
        self._problem = self._problem or f"The recorder failed: {cause}."
        self.error = self.error or RigdaqError(
            f"Cannot record to {self.path}: {cause}. Check the disk, or choose another place."
        )


def _stored(channel: StreamChannel) -> StoredChannel:
    spec, calibration = channel.spec, channel.spec.calibration
    return StoredChannel(
        name=spec.name,
        kind=spec.kind,
        input=spec.input,
        range_v=spec.range_v,
        skew_s=channel.skew_s,
        location=spec.location,
        position_m=spec.position_m,
        position_uncertainty_m=spec.position_uncertainty_m,
        on_axis=spec.on_axis,
        volts_coefficients=tuple(map(float, channel.volts_coefficients)),
        count_limits=(int(channel.count_limits[0]), int(channel.count_limits[1])),
        scale=SensorScale.of(spec),
        sensor=spec.sensor,
        time_constants_s=tuple(
            filter(None, (spec.time_constant_s, channel.coupling_time_constant_s))
        ),
        loop_limits_v=spec.loop_limits_v,
        calibration=None
        if calibration is None
        else CalibrationRecord(
            calibration.serial,
            calibration.calibrated,
            calibration.valid_until,
            calibration.uncertainty_percent,
        ),
    )
