"""TDMS, Excel, MATLAB and HDF5 files, each written by its own library."""

import io
import struct
import zlib
from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest
from openpyxl import Workbook

from rigdaq.core.errors import InputError
from rigdaq.recording.importers import tdms as tdms_importer
from tests.recording.importers.savers import hdf5, mat, tdms, workbook
from tests.recording.importers.traces import PRESSURE, TIMES_S, assert_is_the_trace

WAVEFORM = {"wf_increment": 0.001, "wf_start_offset": -0.02, "unit_string": "bar"}


def mat_73():
    text = np.array([[ord(letter)] for letter in "bar"], "u2")
    datasets = {"t": TIMES_S[None, :], "P/data": PRESSURE[None, :], "P/unit": text}
    content = hdf5(datasets, {"P/unit": {"MATLAB_class": np.bytes_("char")}}, userblock_size=512)
    return b"MATLAB 7.3 MAT-file".ljust(512) + content[512:]


STAMPS = [datetime.fromisoformat("2024-02-01T23:59:59.97") + timedelta(seconds=t) for t in TIMES_S]
TABLE = [["time [s]", "P [bar]"], *np.c_[TIMES_S, PRESSURE].tolist()]
BAR = {"unit_string": "bar"}
FILES = {
    "TDMS, time channel": lambda: tdms(
        [("g", "P [bar]", PRESSURE), ("g", "Time", TIMES_S * 1e3, {"unit_string": "ms"})]
    ),
    "TDMS, stamps": lambda: tdms(
        [("g", "when", np.array(STAMPS, "M8[us]")), ("g", "P", PRESSURE, BAR), ("h", "log", ["a"])]
    ),
    "TDMS, default step": lambda: tdms(
        [
            ("g", "t", TIMES_S, {"wf_increment": 1.0}),
            ("g", "P", PRESSURE, BAR | {"wf_increment": 1.0}),
        ]
    ),
    "xlsx": lambda: workbook(
        about=[["operator", "operator 1"], ["volume", 20]], data=[["Title"], [], *TABLE]
    ),
    "xlsx, away from A1": lambda: workbook(data=[[], *([None, None, *row] for row in TABLE)]),
    "xlsx, one empty column": lambda: workbook(data=[[None, *row] for row in TABLE]),
    "xlsx, numbers as text": lambda: workbook(
        data=[[str(cell).replace(".", ",") for cell in row] for row in TABLE]
    ),
    "xlsx, stamps": lambda: workbook(
        data=[["when", "P [bar]"], *zip(STAMPS, PRESSURE, strict=True)]
    ),
    "mat, vectors": lambda: mat(
        {"P": PRESSURE, "t": TIMES_S, "P_unit": "bar"}, do_compression=True
    ),
    "mat, rate": lambda: mat({"P": PRESSURE, "fs": 1000, "unit": "bar", "limits": [0, 10]}),
    "mat, matrix": lambda: mat(
        {"m": np.c_[TIMES_S, PRESSURE], "names": np.array(["time", "P [bar]"], object)}
    ),
    "mat, structure": lambda: mat(
        {"shot": {"time": TIMES_S, "P": {"values": PRESSURE, "units": "bar"}}}
    ),
    "mat, PicoScope": lambda: mat(
        {"P": PRESSURE, "Tinterval": 1e-3, "Tstart": 0.0, "unit": "bar"}, format="4"
    ),
    "mat, catman": lambda: mat(
        {
            "Channel_1_Data": TIMES_S,
            "Channel_1_Header": {"SignalName": "Time 1", "Unit": "s"},
            "Channel_2_Data": PRESSURE,
            "Channel_2_Header": {"SignalName": "P", "Unit": "bar"},
        }
    ),
    "mat 7.3": mat_73,
    "HDF5, vectors": lambda: hdf5(
        {"P": PRESSURE, "time": TIMES_S * 1e3}, {"P": {"units": "bar"}, "time": {"units": "ms"}}
    ),
    "HDF5, rate above": lambda: hdf5(
        {"raw/P": PRESSURE}, {"/": {"sample_rate_hz": 1000}, "raw/P": {"unit": b"bar"}}
    ),
    "HDF5, settings apart": lambda: hdf5(
        {"a/t": TIMES_S, "a/P [bar]": PRESSURE, "b/gains": [1, 5, 2]}
    ),
    "HDF5, time above": lambda: hdf5({"time": TIMES_S, "channels/P [bar]": PRESSURE}),
    "HDF5, channels along rows": lambda: hdf5(
        {"m": np.r_[[TIMES_S, PRESSURE]]}, {"m": {"columns": ["t", "P"], "units": ["s", "bar"]}}
    ),
    "HDF5, records": lambda: hdf5(
        {"table": np.rec.fromarrays([TIMES_S, PRESSURE], names=["time", "P [bar]"])}
    ),
    "HDF5, scaled counts": lambda: hdf5(
        {"P": np.round((PRESSURE - 1) * 1e4).astype("i4")},
        {"P": {"scale_factor": 1e-4, "add_offset": 1, "dt": 1e-3, "unit": "bar"}},
    ),
    "HDF5, links": lambda: hdf5(
        {
            "t": TIMES_S,
            "P [bar]": PRESSURE,
            "loop": h5py.SoftLink("/"),
            "far": h5py.ExternalLink("other.h5", "/"),
        }
    ),
}


@pytest.mark.parametrize("make", FILES.values(), ids=FILES)
def test_the_trace_is_found(read_saved, make):
    (shot,) = read_saved(make())
    (channel,) = shot.channels
    assert_is_the_trace(channel, "P", "bar")


SERIES = {
    "TDMS": lambda: tdms([(name, "P", PRESSURE, {"wf_increment": 1e-3}) for name in "ab"]),
    "xlsx": lambda: workbook(a=TABLE, b=TABLE),
    "mat": lambda: mat({name: {"t": TIMES_S, "P": PRESSURE} for name in "ab"}),
    "HDF5": lambda: hdf5({"time": TIMES_S, "a/P": PRESSURE, "b/P": PRESSURE}),
}


@pytest.mark.parametrize("make", SERIES.values(), ids=SERIES)
def test_groups_sheets_and_structures_are_shots(read_saved, make):
    shots = read_saved(make())
    assert [shot.name for shot in shots] == ["a", "b"]
    assert_is_the_trace(shots[1].channels[0], "P")


def test_each_variable_takes_the_time_named_after_it(read_saved):
    variables = {
        "Data1_A": PRESSURE,
        "Data1_B": PRESSURE,
        "Data1_time_A": TIMES_S,
        "Data1_time_B": TIMES_S / 2,
    }
    first, second = read_saved(mat(variables))[0].channels
    assert (first.rate_hz, second.rate_hz) == (1000, 2000)


@pytest.mark.parametrize("read_at_once_bytes", [0, 10**9])
def test_tdms_segments_are_joined(read_saved, monkeypatch, read_at_once_bytes):
    monkeypatch.setattr(tdms_importer, "_READ_AT_ONCE_BYTES", read_at_once_bytes)
    (shot,) = read_saved(tdms(*([("g", "P", part, WAVEFORM)] for part in np.split(PRESSURE, 3))))
    assert_is_the_trace(shot.channels[0], "P", "bar", start_s=-0.02)
    assert shot.complete


def test_a_tdms_channel_that_began_later_starts_later(read_saved):
    def began(second):
        return WAVEFORM | {"wf_start_time": np.datetime64(f"2024-02-01T10:00:{second}")}

    (shot,) = read_saved(
        tdms([("g", "A", PRESSURE, began("00.5")), ("g", "B", PRESSURE, began("00"))])
    )
    assert [channel.start_s for channel in shot.channels] == pytest.approx([0.48, -0.02], abs=1e-5)


def test_a_tdms_array_that_labview_gave_no_timing_has_no_rate(read_saved):
    (shot,) = read_saved(tdms([("g", "P", PRESSURE, {"wf_increment": 1.0})]))
    assert shot.channels[0].rate_hz is None


def test_every_cut_in_a_tdms_segment_is_reported(read_saved):
    segments = [[("g", "P", part, WAVEFORM)] for part in np.split(PRESSURE, 2)]
    whole, first = tdms(*segments), len(tdms(segments[0]))
    for length in set(range(5, len(whole), 7)) - {first}:
        try:
            (shot,) = read_saved(whole[:length])
        except InputError as error:
            assert "cut off" in str(error)
        else:
            values = shot.channels[0].values()
            assert not shot.complete
            assert list(values) == list(PRESSURE[: len(values)])


@pytest.mark.parametrize(
    "name", ["xlsx", "mat, vectors", "mat, rate", "mat, PicoScope", "mat 7.3", "HDF5, vectors"]
)
@pytest.mark.parametrize("share", [0.3, 0.97])
def test_a_cut_off_container_is_refused(read_saved, name, share):
    content = FILES[name]()
    with pytest.raises(InputError, match="cut off"):
        read_saved(content[: int(share * len(content))])


def test_a_bad_cell_is_named_with_its_sheet_and_row(read_saved):
    with pytest.raises(InputError, match="sheet 'data': Line 21 "):
        read_saved(workbook(data=[*TABLE[:20], [0.019, "oops"], *TABLE[21:]]))


def test_a_workbook_with_a_far_stray_cell_is_refused_unopened(read_saved):
    book, stream = Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(stream)
    with pytest.raises(InputError, match="cells between its first and last"):
        read_saved(stream.getvalue())


def test_an_hdf5_heap_on_which_the_library_would_hang_is_refused(read_saved):
    content = bytearray(FILES["HDF5, vectors"]())
    first_entry = content.index(b"GCOL") + 16
    content[first_entry : first_entry + 16] = bytes(16)
    with pytest.raises(InputError, match="heap of texts"):
        read_saved(bytes(content))


def test_a_mat_structure_with_a_damaged_size_is_refused_before_memory_is_taken(read_saved):
    content = bytearray(FILES["mat, structure"]())
    content[0xA6] = 0x75  # in its second dimension
    with pytest.raises(InputError, match="more elements than it holds"):
        read_saved(bytes(content))


def test_a_mat_file_that_would_unpack_too_far_is_refused_unopened(read_saved):
    packed = zlib.compress(struct.pack("<II", 14, 3_000_000_000) + bytes(1000))
    with pytest.raises(InputError, match="Unpacked, it takes 3,000 MB"):
        read_saved(mat({})[:128] + struct.pack("<II", 15, len(packed)) + packed)


@pytest.mark.parametrize(
    ("samples", "message"), [(10**12, "Unpacked"), (2 * 10**8, "samples in a channel")]
)
def test_an_hdf5_array_past_the_limit_is_refused_unread(read_saved, samples, message):
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        file.create_dataset("P", (samples,), "f8", chunks=(1000,))
    with pytest.raises(InputError, match=message):
        read_saved(stream.getvalue())
