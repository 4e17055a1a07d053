import json
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from pytest import approx

from rigdaq.core.rig.loader import load_rig
from rigdaq.drivers.capture import capture
from rigdaq.recording.model import Conditions
from rigdaq.recording.native import read_native
from tests.drivers.bench import edited_rig, on_bench


def test_it_records_exactly_the_time_asked_for(rigdaq_json, tmp_path):
    path = tmp_path / "new" / "a.h5"
    result = rigdaq_json("record", "full-34ch", "--sim", "--seconds", "0.123", "--out", path)
    recording = read_native(path)
    assert (result["complete"], recording.complete, recording.simulated) == (True, True, True)
    assert [channel.samples for channel in recording.channels] == [24_600] * 34
    offset_bar = load_rig("sphere-20l").simulator.transducer_offset_pa / 1e5
    assert recording.channel("P1").values().mean() == approx(1.01325 + offset_bar, abs=0.002)
    assert recording.ignition_s is None


def test_an_existing_file_is_refused_before_any_device_is_opened(rigdaq_cli, tmp_path, monkeypatch):
    monkeypatch.setattr("rigdaq.station.open_station", None)
    path = tmp_path / "a.h5"
    path.write_bytes(b"precious")
    result = rigdaq_cli("record", "sphere-20l", "--seconds", "1", "--out", path, status=2)
    assert "already exists" in result.stderr
    assert path.read_bytes() == b"precious"


@pytest.mark.parametrize(
    ("seconds", "words"),
    [("0", "above 0"), ("nan", "above 0"), ("1e9", "at most"), ("120", "needs 3364 MB")],
)
def test_what_cannot_be_finished_is_refused(rigdaq_cli, tmp_path, monkeypatch, seconds, words):
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=3e9))
    arguments = ["full-34ch", "--sim", "--seconds", seconds, "--out", tmp_path / "a.h5"]
    assert words in rigdaq_cli("record", *arguments, status=2).stderr
    assert list(tmp_path.iterdir()) == []


def test_a_name_that_promises_another_format_is_refused(rigdaq_cli, tmp_path):
    words = ["sphere-20l", "--sim", "--seconds", "1", "--out", tmp_path / "a.CSV"]
    assert "rigdaq export" in rigdaq_cli("record", *words, status=2).stderr


def test_a_device_lost_midway_leaves_what_came_before(tmp_path):
    with on_bench(edited_rig("sphere-20l")) as lab:

        def go_on(share):
            if share >= 0.3:
                lab.daq.unplug()
            return True

        path = tmp_path / "a.h5"
        result = capture(lab.rig, lab.clock, 1, path, Conditions(), simulated=True, go_on=go_on)
    assert "unplugged" in str(result.error)
    recording = read_native(path)
    assert (recording.complete, recording.channels[0].samples) == (False, 6000)
    assert lab.bench.writes == lab.bench.pulses == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_ends_it_with_what_it_has(tmp_path, name):
    path = tmp_path / "a.h5"
    words = ["record", "sphere-20l", "--sim", "--real-time", "--seconds", "100", "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "rigdaq", *words, "--out", path], stdout=subprocess.PIPE
    ) as process:
        while process.poll() is None and not path.exists():
            time.sleep(0.02)
        time.sleep(0.3)
        for _ in range(3):
            process.send_signal(getattr(signal, name))
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["complete"]) == (3, False)
    assert name in result["reason"]
    assert read_native(path).channels[0].samples == result["samples"] > 0
    assert list(tmp_path.iterdir()) == [path]
