import json
import pickle
import random
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import h5py
import numpy as np
import pytest

from rigdaq.core.errors import InputError
from rigdaq.recording.native import is_native, read_native
from rigdaq.recording.recover import recover
from tests.recording.shots import (
    FORMATS,
    counts_of,
    record,
    record_wide,
    spoil_chunk,
    stored_counts,
    wide_counts_of,
)

FINISHED, INTERRUPTED = FORMATS / "recording-1.h5", FORMATS / "recording-1-interrupted.h5"


def copy_of(source, folder):
    return Path(shutil.copyfile(source, folder / "shot.h5"))


def everything_in(path):
    recording = read_native(path)
    values = [channel.values().tolist() for channel in recording.channels]
    described = (recording.conditions, recording.rig_text, repr(recording.channels))
    return values, described, recording.log, recording.ignition_s, recording.complete


@pytest.mark.parametrize(("path", "first"), [(FINISHED, 200), (INTERRUPTED, 0)])
def test_format_1_opens(path, first):
    recording = read_native(path)
    counts = counts_of(first, 1500, sparks=[1200])
    assert is_native(path)
    assert recording.complete == (path == FINISHED)
    assert recording.simulated
    assert recording.ignition_s == pytest.approx((1200 - first) / 5000 + 5e-5)
    assert [channel.unit for channel in recording.channels] == ["bara"] * 2 + ["mV"] * 3 + ["V"]
    pressure, probe = recording.channel("P2"), recording.channel("T1")
    # 20 bar is 100 mV, the top of the input's range.
    assert pressure.values() == pytest.approx(counts[1] / 32768 * 20)
    assert pressure.limits == pytest.approx((-20, 20 * 32767 / 32768))
    assert pressure.calibration.valid_until == date(2027, 12, 21)
    assert probe.values(10, 20) == pytest.approx(counts[2, 10:20] / 32768 * 100)
    assert probe.times_s(0, 2) == pytest.approx([2e-5, 2.2e-4])
    assert (probe.kind, probe.position_m) == ("thermocouple", 0.208)
    assert recording.conditions.mixture.fuel_percent == 9.493
    assert recording.conditions.enclosure.volume_m3 == 0.02
    assert [entry.kind for entry in recording.log] == ["start", "spark"]
    assert 'name = "sphere-20l"' in recording.rig_text


@pytest.mark.parametrize("path", [FORMATS / "recording-2.h5", None], ids=["stored", "new"])
def test_format_2_opens(path, tmp_path):
    recording = read_native(path or record_wide(tmp_path / "shot.h5"))
    counts = wide_counts_of(1500)[:, 200:]
    piezo, loop = recording.channel("P1"), recording.channel("P2")
    assert recording.properties["format_version"] == 2
    assert (piezo.sensor, piezo.unit, piezo.time_constants_s) == ("iepe", "bar", (2, 0.318))
    assert piezo.values() == pytest.approx(counts[0] / 2**23 * 25)  # 5 V at 200 mV/bar
    assert piezo.times_s(0, 1) == [-0.008]
    milliamps = np.where(counts[1], counts[1] / 32768 * 20, np.nan)  # 5 V in 250 ohm
    assert loop.values() == pytest.approx((milliamps - 4) / 16 * 20, nan_ok=True)
    assert np.isnan(loop.values()).sum() == 10
    conditions = recording.conditions
    assert (conditions.temperature_source, conditions.camera_delay_s) == ("measured", -0.005)


def test_wide_counts_outlast_an_interruption_and_its_recovery(tmp_path):
    path = record_wide(tmp_path / "shot.h5", 1777, finish=False)
    for copy in (path, recover(path)):
        assert np.array_equal(stored_counts(copy), wide_counts_of(1777))


def test_what_format_1_can_hold_is_written_in_it(tmp_path):
    assert read_native(record(tmp_path / "shot.h5")).properties["format_version"] == 1


def test_slices_of_a_long_recording(tmp_path):
    channel = read_native(record(tmp_path / "long.h5", 270_000)).channel("T1")
    for start, stop in [(0, 270_000), (65_535, 65_537), (262_000, 263_000), (9, 9)]:
        assert np.array_equal(
            np.rint(channel.values(start, stop) * 327.68), counts_of(start, stop)[2]
        )


def test_no_file_stays_open_and_a_recording_pickles():
    before = h5py.h5f.get_obj_count()
    recording = pickle.loads(pickle.dumps(read_native(FINISHED)))
    assert len(recording.channels[0].values()) == 1300
    assert h5py.h5f.get_obj_count() <= before


def test_reading_does_not_load_the_rig_file_parser():
    script = (
        "import sys; from rigdaq.recording.native import read_native;"
        "assert 'h5py' not in sys.modules; read_native(sys.argv[1]).channels[0].values();"
        "assert 'pydantic' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script, FINISHED]).returncode == 0


def test_another_file_under_the_same_name_is_not_mixed_in(tmp_path):
    recording = read_native(copy_of(FINISHED, tmp_path))
    record(tmp_path / "other.h5").replace(recording.path)
    with pytest.raises(InputError, match="has changed"):
        recording.channels[0].values()


def test_a_later_format_is_refused_and_later_additions_are_not(tmp_path):
    path = copy_of(FINISHED, tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["comment"] = np.bytes_(b"\xe9 is no UTF-8")
        conditions = json.loads(file.pop("conditions")[0]) | {"moon_phase": 40}
        file["conditions"] = [json.dumps(conditions)]
    assert everything_in(path) == everything_in(FINISHED)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3
    assert is_native(path)
    with pytest.raises(InputError, match=r"format 3.*Upgrade"):
        read_native(path)


def test_foreign_files_are_named_as_such(tmp_path):
    (tmp_path / "text.h5").write_bytes(b"time,P1\n")
    (tmp_path / "empty.h5").touch()
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file.attrs["format"] = [1, 2]
    for name, message in [("text.h5", "not an HDF5"), ("empty.h5", "not an HDF5"),
                          ("other.h5", "no rigdaq recording"), ("gone.h5", "Cannot read"),
                          ("", "Cannot read")]:  # fmt: skip
        assert not is_native(tmp_path / name)
        with pytest.raises(InputError, match=message):
            read_native(tmp_path / name)


def test_a_cut_off_copy_is_named_as_such(tmp_path):
    path = tmp_path / "shot.h5"
    path.write_bytes(FINISHED.read_bytes()[:-100])
    assert is_native(path)
    with pytest.raises(InputError, match="cut short"):
        read_native(path)


@pytest.mark.parametrize(("source", "end"), [(FINISHED, None), (INTERRUPTED, 12_000)])
def test_a_flipped_bit_is_refused_at_once_and_never_misread(tmp_path, source, end):
    path, content, truth = tmp_path / "shot.h5", source.read_bytes(), everything_in(source)
    places, refused = random.Random(0), 0
    for _ in range(80):
        spoilt = bytearray(content)
        spoilt[places.randrange(end or len(content))] ^= 1 << places.randrange(8)
        path.write_bytes(spoilt)
        try:
            flagged = any("damaged" in note for note in read_native(path).notes)
            assert flagged or everything_in(path) == truth
        except InputError:
            refused += 1
    assert refused > 20


@pytest.mark.parametrize("zeroed_bytes", [100, None])
def test_a_last_block_that_a_power_cut_tore_is_left_out(tmp_path, zeroed_bytes):
    path = copy_of(INTERRUPTED, tmp_path)
    spoil_chunk(path, (0, 1000), zeroed_bytes)
    recording = read_native(path)
    assert recording.channels[0].samples == 1000
    assert recording.ignition_s is None
    assert "spark channel shows 0" in recording.notes[1]


def test_a_torn_log_does_not_cost_an_interrupted_file_its_samples(tmp_path):
    path = tmp_path / "shot.h5"
    path.write_bytes(INTERRUPTED.read_bytes().replace(b'"kind": "start"', bytes(15)))
    recording = read_native(path)
    assert (recording.channels[0].samples, recording.log) == (1500, ())
    assert "log in it is damaged" in recording.notes[0]
