"""Acquisition alone: the rig's channels go to a file, and no output is touched."""

import shutil
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from rigdaq.core.clock import Clock
from rigdaq.core.errors import InputError, RigdaqError
from rigdaq.core.files import make_folder, refuse_existing
from rigdaq.core.rig.model import Rig
from rigdaq.drivers.daq.analog import AnalogInput
from rigdaq.drivers.daq.devices import find_devices
from rigdaq.drivers.daq.suitability import analog_misfits, refuse
from rigdaq.recording.disk import network_share_problem
from rigdaq.recording.model import Conditions
from rigdaq.recording.recorder import Recorder
from rigdaq.recording.stream import Counts

LONGEST_S = 24 * 3600.0
_WAIT_S = 0.05
_OTHER_FORMATS = (".csv", ".txt", ".tdms", ".mat", ".xlsx")
_COPIES = 2  # the raw file is kept until its compressed copy is proven


@dataclass(frozen=True)
class Capture:
    rate_hz: float
    samples_wanted: int
    samples: int  # of each channel, in the file
    error: RigdaqError | None

    @property
    def complete(self) -> bool:
        return self.error is None and self.samples == self.samples_wanted


def check_destination(rig: Rig, seconds: float, path: Path) -> None:
    """Refuse what could not be finished, before any device is touched."""
    if not 0 < seconds <= LONGEST_S:
        raise InputError(f"--seconds must be above 0 and at most {LONGEST_S:.0f}, which is a day.")
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(
            f"A recording is an HDF5 file, not {path.suffix}. Name it .h5, and convert it "
            "afterwards with `rigdaq export`."
        )
    try:
        refuse_existing(path)
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        free = shutil.disk_usage(folder).free
    except OSError as error:
        raise InputError(f"Cannot use {path}: {error.strerror}. Choose another place.") from error
    if problem := network_share_problem(folder):
        raise InputError(problem)
    raw = seconds * rig.most_bytes_per_s
    if (needed := _COPIES * raw + rig.limits.free_disk_bytes) > free:
        raise InputError(
            f"{seconds:g} s needs {needed / 1e6:.0f} MB of disk, with room to compress it, and "
            f"{folder} has {free / 1e6:.0f} MB. Record for less time, or choose another disk."
        )
    make_folder(path.parent)


def capture(
    rig: Rig,
    clock: Clock,
    seconds: float,
    path: Path,
    conditions: Conditions,
    *,
    simulated: bool,
    go_on: Callable[[float], bool],
) -> Capture:
    """`go_on` is told the share that is done, and may end the recording early."""
    with closing(AnalogInput(rig, clock)) as analog:
        refuse(analog_misfits(rig, find_devices(spec.input for spec in rig.channels)))
        analog.start_monitor(())
        analog.await_settling()
        layout = analog.prepare_stream()
        wanted = max(round(seconds * layout.rate_hz), 1)
        recorder = Recorder(path, rig, layout, conditions, clock, simulated=simulated)

        def keep(block: Counts) -> None:
            if (missing := wanted - analog.samples_delivered) > 0:
                recorder.append(block[:, :missing])

        try:
            analog.start_stream(keep)
            while go_on(min(analog.samples_delivered / wanted, 1.0)):
                if analog.samples_delivered >= wanted or analog.error or recorder.error:
                    break
                clock.sleep(_WAIT_S)
            analog.stop_stream()
        finally:
            analog.close()
            recorder.stop()
    samples = recorder.samples_on_disk
    recorder.finish((), complete=samples == wanted)
    error = recorder.error or (analog.error if samples < wanted else None)
    return Capture(layout.rate_hz, wanted, samples, error)
