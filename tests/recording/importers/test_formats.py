"""ASAM MDF, Dewesoft, WAV, NumPy and DataFrames."""

import importlib.util
import wave
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rigdaq.core.errors import InputError
from rigdaq.recording.reader import read, read_frame
from tests.recording.importers.savers import chunk, mdf, npy, npz, wav
from tests.recording.importers.traces import PRESSURE, TIMES_S, assert_is_the_trace

COUNTS = np.rint((PRESSURE - 1) * 1e4).astype("i4")
RECORDS = np.rec.fromarrays([TIMES_S, PRESSURE], names="time,P")
FILES = {
    "npy, columns": lambda: npy(np.c_[TIMES_S, PRESSURE]),
    "npy, rows": lambda: npy(np.asfortranarray(np.r_[[TIMES_S, PRESSURE]]).astype(">f8")),
    "npy, records": lambda: npy(RECORDS),
    "npz": lambda: npz(P=PRESSURE, t=TIMES_S),
    "npz, unnamed": lambda: npz(arr_0=TIMES_S, arr_1=PRESSURE),
    "WAV, floats": lambda: wav(1000, PRESSURE.astype("f4")),
    "WAV, a scale in its comment": lambda: wav(1000, COUNTS, "unit=bar; scale=1e-4; offset=1"),
}


@pytest.mark.parametrize("make", FILES.values(), ids=FILES)
def test_the_trace_is_found(read_saved, make):
    (shot,) = read_saved(make())
    (channel,) = shot.channels
    assert_is_the_trace(channel)


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(list(FILES)), st.integers(0, 200), st.binary(min_size=1, max_size=4))
def test_a_damaged_header_gives_a_shot_or_a_message(read_saved, name, at, junk):
    content = FILES[name]()
    with suppress(InputError):
        shots = read_saved(content[:at] + junk + content[at + len(junk) :])
        assert all(len(each.values()) == each.samples for shot in shots for each in shot.channels)


@pytest.mark.parametrize("dtype", ["U3", ">U3", [("unit", "U3")]])
def test_an_npy_text_beyond_unicode_is_refused(read_saved, dtype):
    content = npy(np.array(["1.5"] * 30).astype(dtype))
    with pytest.raises(InputError, match="no letter"):
        read_saved(content[:-4] + b"\x7f" * 4)


def test_pickled_objects_are_never_loaded(read_saved):
    with pytest.raises(InputError, match=r"pickled.*numpy\.savez"):
        read_saved(npy({"P": PRESSURE}))
    with pytest.raises(InputError, match="whole numbers"):
        read_saved(npz(P_bar=COUNTS, meta={"scale": 1e-4}))


def test_an_npy_that_states_more_than_it_holds_is_refused_unread(read_saved):
    with pytest.raises(InputError, match="cut off"):
        read_saved(npy(PRESSURE).replace(b"(60,), }" + b" " * 9, b"(60000000000,), }"))


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_counts_are_signed_and_know_their_limits(tmp_path, width):
    top = 2 ** (8 * width - 1)
    counts = [-top, -1, 0, 5, top - 1, 7]
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, width, 48_000, 0, "NONE", ""))
        stored = [count + 128 * (width == 1) for count in counts]
        file.writeframes(b"".join(n.to_bytes(width, "little", signed=width > 1) for n in stored))
    (shot,) = read(tmp_path / "a.wav")
    assert [list(each.values()) for each in shot.channels] == [counts[::2], counts[1::2]]
    assert (shot.channels[1].limits, shot.channels[1].rate_hz) == ((-top, top - 1), 48_000)
    assert f"20bar/{top}counts" in shot.notes[0]


def test_a_cut_off_wav_gives_its_whole_frames(read_saved):
    (shot,) = read_saved(wav(1000, np.c_[PRESSURE, PRESSURE])[:-37])
    assert not shot.complete
    assert list(shot.channels[1].values()) == list(PRESSURE[:-3])


def test_a_wav_chunk_that_is_not_understood_is_named(read_saved):
    content = chunk(b"RIFF", wav(1000, PRESSURE)[8:] + chunk(b"calb", b"1234"))
    assert "not understood" in read_saved(content)[0].notes[0]


TABLE = pd.DataFrame({"time [ms]": TIMES_S * 1e3, "P [bar]": PRESSURE})
STAMPS = pd.Timestamp("2024-02-01", tz="UTC") + pd.to_timedelta(np.arange(60), "ms")
FRAMES = {
    "columns": TABLE,
    "time in the index": TABLE.set_index("time [ms]"),
    "a bare index": TABLE[["P [bar]"]].set_index(TIMES_S),
    "stamps": TABLE[["P [bar]"]].set_index(STAMPS),
    "a series": TABLE["P [bar]"].set_axis(STAMPS - STAMPS[0]),
    "texts": TABLE.astype(str).assign(remark="none yet"),
    "a row of units": TABLE.set_axis(
        pd.MultiIndex.from_tuples([("t", "ms"), ("P", "bar")]), axis=1
    ),
    "nullable": TABLE.convert_dtypes(),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_a_data_frame_is_read_as_its_csv_would_be(frame):
    ((channel,),) = [shot.channels for shot in read_frame(frame)]
    assert_is_the_trace(channel, "P", "bar")


def test_rows_dropped_from_a_frame_leave_a_gap():
    (shot,) = read_frame(TABLE[["P [bar]"]].drop([20, 21]), rate_hz=1000)
    assert_allclose(shot.channels[0].times_s(), np.delete(TIMES_S, [20, 21]))


def signal(name="P", samples=PRESSURE, timestamps=TIMES_S, **more):
    return {"name": name, "samples": samples, "timestamps": timestamps, "unit": "bar"} | more


def needs(library):
    absent = importlib.util.find_spec(library) is None
    return pytest.mark.skipif(absent, reason=f"{library} is not installed")


@needs("asammdf")
@pytest.mark.slow
class TestMdf:
    @pytest.mark.parametrize(
        ("version", "conversion"),
        [("3.30", {"a": 1e-4, "b": 1}), ("4.10", {"formula": "X / 10000 + 1"})],
    )
    def test_conversions_rates_and_repeats(self, read_saved, version, conversion):
        counts = signal(samples=COUNTS, conversion=conversion)
        slow = signal("T", PRESSURE[::3] + 20, TIMES_S[::3])
        first, second = read_saved(mdf([counts], [slow], [signal()], version=version))
        assert_is_the_trace(first.channel("P"), "P", "bar")
        assert first.channel("T").rate_hz == pytest.approx(1000 / 3)
        assert_is_the_trace(*second.channels, "P", "bar")

    def test_invalid_samples_texts_and_angles(self, read_saved):
        flagged = signal(invalidation_bits=np.arange(60) == 9)
        text = signal("state", np.array([b"on"] * 60), encoding="utf-8")
        angled = signal("crank", master_metadata=("angle", 2))
        (shot,) = read_saved(mdf([flagged, text], [angled], compression=2))
        assert list(np.flatnonzero(np.isnan(shot.channel("P").values()))) == [9]
        assert shot.notes == ("Left out, as they hold no samples in time: state, crank.",)

    def test_a_formula_that_fails_is_refused(self, read_saved):
        with pytest.raises(InputError, match="formula 'gamma"):
            read_saved(mdf([signal(samples=COUNTS, conversion={"formula": "gamma(X)"})]))

    def test_a_cut_and_a_circle_are_refused(self, read_saved):
        content = mdf([signal()])
        at = content.index(b"##CN")
        for damaged in (
            content[:-50],
            content[: at + 24] + at.to_bytes(8, "little") + content[at + 32 :],
        ):
            with pytest.raises(InputError, match="cut off or damaged"):
                read_saved(damaged)


def test_a_missing_library_is_named(read_saved, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"rigdaq\[mdf\].*pip install asammdf"):
        read_saved(b"MDF     3.30    " + bytes(100))


DEWESOFT = b"MULTI_STREAM_FILE_VER02100" + bytes(500)
# Nothing but Dewesoft's own program writes its files, so this stands in for the library.
STAND_IN = """
from types import SimpleNamespace as Channel
import numpy as np

class DWFile(dict):
    def __init__(self, path):
        times = np.r_[np.arange(100), 9000 + np.arange(100)] / 1000
        for name, kind in (("P1", 5), ("CAN", 12)):
            self[name] = Channel(name=name, unit="bar", array_size=1, data_type=kind,
                                 number_of_samples=200, scaled=lambda: (times, times**2))
    def __enter__(self): return self
    def __exit__(self, *error): pass
"""


def test_each_dewesoft_trigger_is_a_shot(read_saved, tmp_path, monkeypatch):
    (tmp_path / "dwdatareader.py").write_text(STAND_IN, "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    shots = read_saved(DEWESOFT)
    assert [(c.name, c.rate_hz, c.start_s) for s in shots for c in s.channels] == [
        ("P1", 1000, 0),
        ("P1", 1000, 9),
    ]
    assert shots[1].channels[0].values()[0] == 81


def test_a_library_that_crashes_gives_a_message(read_saved, tmp_path, monkeypatch):
    (tmp_path / "dwdatareader.py").write_text("import os; os._exit(3)", "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="stopped or hung"):
        read_saved(DEWESOFT)


@needs("dwdatareader")
def test_dewesofts_own_library_refuses_a_damaged_file(read_saved):
    with pytest.raises(InputError, match="Dewesoft, but is cut off or damaged"):
        read_saved(DEWESOFT)


def test_a_catman_file_is_told_how_to_export(read_saved):
    with pytest.raises(InputError, match="In catman, export it as"):
        read_saved((5012).to_bytes(2, "little") + (900).to_bytes(4, "little") + bytes(1000))
