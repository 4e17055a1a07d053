"""Made-up streams whose every count is known, for tests of the recorder and its files."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import h5py
import numpy as np

from rigdaq.core.clock import VirtualClock
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.loader import load_rig
from rigdaq.recording.model import Conditions, LogEntry
from rigdaq.recording.recorder import Recorder
from rigdaq.recording.stream import StreamChannel, StreamLayout

FORMATS = Path(__file__).parent / "formats"  # released files: never make them anew
RATE_HZ = 5000.0
BLOCK = 500
SKEW_S = 1e-5
HIGH = 16384  # 5 V on the spark channel, which is the last

rig_named = cache(load_rig)


def layout_of(rig, rate_hz=RATE_HZ, block=BLOCK):
    channels = tuple(
        StreamChannel(spec, (0.0, spec.range_v / 32768), row * SKEW_S)
        for row, spec in enumerate(rig.channels)
    )
    return StreamLayout(rate_hz, block, channels)


def conditions_of(rig):
    return Conditions(
        enclosure=rig.enclosure,
        mixture_wanted=Mixture.of("methane", percent=9.5),
        mixture_made=Mixture.of("methane", percent=9.493),
        initial_abs_pa=101_000.0,
        ambient_abs_pa=100_900.0,
        rig_name=rig.name,
        operator="operator 1",
    )


def counts_of(start, stop, rows=6, sparks=()):
    """Each count follows from its place, so a lost, doubled or moved sample shows."""
    places = np.arange(start, stop)
    counts = ((places * 7 + np.arange(rows)[:, None] * 1000) % 30011).astype(np.int16)
    counts[-1] = places % 3
    for spark in sparks:
        counts[-1, (places >= spark) & (places < spark + 5)] = HIGH
    return counts


def entry(kind="step", text="Armed."):
    return LogEntry(VirtualClock().utc(), 1.5, kind, "arm", text, {"volts": 2.5})


def start(path, clock, rig=None, conditions=None, **options):
    rig = rig or rig_named("sphere-20l")
    conditions = conditions or conditions_of(rig)
    return Recorder(path, rig, layout_of(rig), conditions, clock, simulated=True, **options)


def feed(recorder, clock, counts, block=BLOCK):
    for first in range(0, counts.shape[1], block):
        recorder.append(counts[:, first : first + block].copy())
        clock.sleep(block / RATE_HZ)


def record(path, samples=5000, sparks=(), *, finish=True, **options):
    clock = VirtualClock()
    log = [entry(), *(entry("spark", "Fired.") for _ in sparks)]
    recorder = start(path, clock, log=log, **options)
    feed(recorder, clock, counts_of(0, samples, sparks=sparks))
    if finish:
        recorder.finish(log, complete=True)
    recorder.stop()
    assert recorder.error is None
    return path


def stored_counts(path):
    """Read by h5py alone."""
    with h5py.File(path, "r", swmr=True) as file:
        return file["counts"][:]


def spoil_chunk(path, corner, zeroed_bytes=100):
    """Zero the start of a stored chunk, or all of it."""
    with h5py.File(path, "r", swmr=True) as file:
        chunk = file["counts"].id.get_chunk_info_by_coord(corner)
    with path.open("r+b") as stream:
        stream.seek(chunk.byte_offset)
        stream.write(bytes(zeroed_bytes or chunk.size))


def wide_counts_of(samples):
    """For `cdaq-20l`: 24 bits on the first row, and a loop on the second that breaks briefly."""
    counts = counts_of(0, samples, sparks=[1200]).astype(np.int32)
    counts[0] = np.arange(samples) * 11_171 % 2**24 - 2**23
    counts[1] = 6554 + np.arange(samples)  # from 4 mA
    counts[1, 700:710] = 0
    return counts


def record_wide(path, samples=1500, *, finish=True):
    rig, clock = rig_named("cdaq-20l"), VirtualClock()
    first, *others = layout_of(rig).channels
    wide = StreamChannel(first.spec, (0.0, 5 / 2**23), -0.008, (-(2**23), 2**23 - 1), 0.318)
    conditions = replace(
        conditions_of(rig),
        ambient_temperature_k=296.0,
        temperature_source="measured",
        humidity_percent=40.0,
        stir_s=60.0,
        camera_delay_s=-0.005,
    )
    layout, log = StreamLayout(RATE_HZ, BLOCK, (wide, *others)), [entry("spark", "Fired.")]
    recorder = Recorder(path, rig, layout, conditions, clock, simulated=True, log=log)
    feed(recorder, clock, wide_counts_of(samples))
    if finish:
        recorder.finish(log, complete=True)
    recorder.stop()
    assert recorder.error is None
    return path
