"""Wherever a container states a scale, an offset, a rate or a unit, it is used or refused."""

import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rigdaq.core.errors import InputError
from tests.recording.importers.savers import hdf5, mat, npy, npz, tdms, workbook

SAMPLES = 100
BAR = 7 / (1 + np.exp(-(np.arange(SAMPLES) - 50) / 4)) + np.sin(np.arange(SAMPLES)) / 50


def record(facts, rows=1, **first):
    cells = {
        key: value.encode() if isinstance(value, str) else value
        for key, value in (first | facts).items()
    }
    return np.rec.fromrecords([tuple(cells.values())] * rows, names=list(cells))


def prefixed(form, facts):
    return {form.format(key): value for key, value in facts.items()}


def lines(facts, form):
    return "".join(form.format(*pair) + "\n" for pair in facts.items())


def column(counts, time):
    rows = zip(*time.values(), counts, strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [(*time, "P1"), *rows])


def table(counts, time, **more):
    columns = time | {"P1": counts} | {k: np.full(SAMPLES, v) for k, v in more.items()}
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


def channels(facts):
    other = facts | dict.fromkeys(numbers(facts), 3.0)
    return [
        ["Channel", "Name", *facts],
        ["ai0", "P9", *other.values()],
        ["ai1", "P1", *facts.values()],
    ]


def waveforms(counts, time, facts=None, group="g"):
    return [*((group, name, values) for name, values in time.items()), ("g", "P1", counts, facts)]


def numbers(facts):
    return {key: value for key, value in facts.items() if not isinstance(value, str)}


def words(facts):
    return {key: value for key, value in facts.items() if isinstance(value, str)}


# Each saves the counts `c` of P1, a time `t` that may be empty, and the facts `f`.
PLACES = {
    "HDF5, on the array": lambda c, t, f: hdf5(t | {"P1": c}, {"P1": f}),
    "HDF5, on its group": lambda c, t, f: hdf5(t | {"run/P1": c}, {"run": f}),
    "HDF5, on the root": lambda c, t, f: hdf5(t | {"a/b/P1": c}, {"/": f}),
    "HDF5, a group to a channel": lambda c, t, f: hdf5(t | {"P1/raw": c}, {"P1": f}),
    "HDF5, on a group two above": lambda c, t, f: hdf5(t | {"ch/P1/data": c}, {"ch": f}),
    "HDF5, single values": lambda c, t, f: hdf5(t | {"P1": c} | f),
    "HDF5, by name": lambda c, t, f: hdf5(t | {"P1": c}, {"/": prefixed("P1_{}", f)}),
    "HDF5, a group of settings": lambda c, t, f: hdf5(
        t | {"data/P1": c} | prefixed("config/{}", f)
    ),
    "HDF5, settings by channel": lambda c, t, f: hdf5(t | {"P1": c} | prefixed("sensors/P1/{}", f)),
    "HDF5, channels by setting": lambda c, t, f: hdf5(t | {"P1": c} | prefixed("{}/P1", f)),
    "HDF5, JSON": lambda c, t, f: hdf5(t | {"P1": c}, {"/": {"metadata": json.dumps(f)}}),
    "HDF5, a compound attribute": lambda c, t, f: hdf5(t | {"P1": c}, {"P1": {"cal": record(f)}}),
    "HDF5, a compound header": lambda c, t, f: hdf5(t | {"P1": c, "header": record(f)}),
    "HDF5, a table of one channel": lambda c, t, f: hdf5(t | {"P1": c, "x1": record(f, name="P1")}),
    "HDF5, a table of channels": lambda c, t, f: hdf5(
        t
        | {
            "P1": c,
            "inputs": np.r_[
                record(f | dict.fromkeys(numbers(f), 3.0), name="P9"), record(f, name="P1")
            ],
        }
    ),
    "HDF5, keys and values": lambda c, t, f: hdf5(
        t
        | {
            "P1": c,
            "info": np.array(
                [(k, str(v)) for k, v in f.items()], [("key", "S30"), ("value", "S30")]
            ),
        }
    ),
    "HDF5, on a table": lambda c, t, f: hdf5({"log": table(c, t)}, {"log": f}),
    "HDF5, on a table by field": lambda c, t, f: hdf5(
        {"log": table(c, t)}, {"log": prefixed("P1_{}", f)}
    ),
    "HDF5, in every row": lambda c, t, f: hdf5(
        {"log": table(c, t, **numbers(f))}, {"log": prefixed("P1_{}", words(f))}
    ),
    "HDF5, on a matrix": lambda c, t, f: hdf5(
        {"m": np.column_stack([*t.values(), c, c])}, {"m": f | {"names": [*t, "P1", "P2"]}}
    ),
    "HDF5, time in a group": lambda c, t, f: hdf5(prefixed("axis/{}", t) | {"ai/P1": c}, {"ai": f}),
    "MATLAB, beside it": lambda c, t, f: mat(t | {"P1": c} | f),
    "MATLAB, by name": lambda c, t, f: mat(t | {"P1": c} | prefixed("{}_P1", f)),
    "MATLAB, in its structure": lambda c, t, f: mat(t | {"P1": {"data": c} | f}),
    "MATLAB, in a header": lambda c, t, f: mat({"shot": t | {"P1": c}, "header": f}),
    "MATLAB, Simulink": lambda c, t, f: mat(
        {"s": t | {"signals": {"values": c, "label": "P1"} | f}}
    ),
    "npz, beside it": lambda c, t, f: npz(P1=c, **t, **f),
    "npz, a record": lambda c, t, f: npz(P1=c, **t, meta=record(f)),
    "npz, JSON": lambda c, t, f: npz(P1=c, **t, meta=json.dumps({"P1": f})),
    "TDMS, on the channel": lambda c, t, f: tdms(waveforms(c, t, f)),
    "TDMS, on its group": lambda c, t, f: tdms(waveforms(c, t), groups={"g": f}),
    "TDMS, on the file": lambda c, t, f: tdms(waveforms(c, t), root=f),
    "TDMS, by name": lambda c, t, f: tdms(waveforms(c, t), groups={"g": prefixed("P1_{}", f)}),
    "TDMS, time in a group": lambda c, t, f: tdms(waveforms(c, t, f, "clock")),
    "TDMS, as text": lambda c, t, f: tdms(waveforms(c.astype(str).tolist(), t, f)),
    "text, in cells": lambda c, t, f: lines(f, "{},{}") + "\n" + column(c, t),
    "text, in comments": lambda c, t, f: lines(f, "# {}: {}") + column(c, t),
    "text, by name": lambda c, t, f: lines(f, "# P1 {} = {}") + column(c, t),
    "text, a table of channels": lambda c, t, f: (
        "".join(",".join(map(str, row)) + "\n" for row in channels(f)) + "\n" + column(c, t)
    ),
    "xlsx, a sheet of channels": lambda c, t, f: workbook(
        channels=channels(f), a=[[*t, "P1"], *np.column_stack([*t.values(), c]).tolist()]
    ),
    "xlsx, away from A1": lambda c, t, f: workbook(
        a=[
            [None, None, *row]
            for row in (*f.items(), [*t, "P1"], *np.column_stack([*t.values(), c]).tolist())
        ]
    ),
    "xlsx": lambda c, t, f: workbook(
        a=[*f.items(), [], [*t, "P1"], *np.column_stack([*t.values(), c]).tolist()]
    ),
}
UNDERSTOOD = [
    ("scale_factor", "add_offset"), ("scale", "offset"), ("Slope", "Intercept"), ("YInc", "YOrg"),
    ("ScalingFactor", "Offset"), ("gain", "offset"), ("bar_per_count", "offset"),
]  # fmt: skip
FOREIGN = [
    ("VerticalGain", "VerticalOffset"),
    ("cal_coeff_1", "cal_coeff_0"),
    ("adcToPhys", "zero"),
]
TIMINGS = ["time", "time_ms", "fs", "sample_rate_hz", "sampleRateHertz", "dt", "dt_ms"]


def saved(place, keys, timing, factor=1e-3, offset=-1.5, rate_hz=4000.0):
    counts = np.rint((BAR - offset) / factor).astype("i4")
    per_s = 1e3 if timing.endswith("_ms") else 1.0
    facts, time = {keys[0]: factor, keys[1]: offset, "unit": "bar"}, {}
    if timing.startswith("time"):
        time[timing] = np.arange(SAMPLES) / rate_hz * per_s
    else:
        facts[timing] = per_s / rate_hz if timing.startswith("dt") else rate_hz
    return PLACES[place](counts, time, facts)


def assert_is_the_trace(shots, factor=1e-3, rate_hz=4000.0):
    (shot,) = shots
    channel = shot.channel("P1")
    assert channel.unit == "bar"
    assert_allclose(channel.values(), BAR, atol=abs(factor))
    assert_allclose(channel.times_s(), np.arange(SAMPLES) / rate_hz, atol=1e-9)


@pytest.mark.parametrize("timing", ["time_ms", "fs"])
@pytest.mark.parametrize("place", PLACES)
def test_a_scale_and_a_time_are_found_in_each_place(read_saved, place, timing):
    assert_is_the_trace(read_saved(saved(place, UNDERSTOOD[1], timing)))


@pytest.mark.parametrize("place", PLACES)
def test_whole_numbers_beside_an_unknown_scale_are_refused(read_saved, place):
    with pytest.raises(InputError, match=r"whole numbers under the unit 'bar'.*(?i:verticalgain)"):
        read_saved(saved(place, FOREIGN[0], "time"))


@pytest.mark.slow
@settings(max_examples=400, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(list(PLACES)),
    st.sampled_from(UNDERSTOOD + FOREIGN),
    st.sampled_from(TIMINGS),
    st.sampled_from([1e-4, 20 / 65_536, -1e-3, 0.004]),
    st.sampled_from([0.0, -1.0, 2.5, -10.0]),
    st.sampled_from([500.0, 4000.0, 51_200.0, 1e6]),
)
def test_the_same_trace_comes_from_every_container_or_is_refused(
    read_saved, place, keys, timing, factor, offset, rate_hz
):
    try:
        shots = read_saved(saved(place, keys, timing, factor, offset, rate_hz))
    except InputError:
        assert keys in FOREIGN
    else:
        assert_is_the_trace(shots, factor, rate_hz)


COUNTS = np.rint(1000 * BAR).astype("i2")
STATED = {"unit": "bar", "fs": 4000}
WAYS = {
    "the nearest wins": lambda: hdf5(
        {"a/P1": COUNTS},
        {"/": {"scale": 0.5, "dt": 0.01, "unit": "V"}, "a/P1": STATED | {"scale": 1e-3}},
    ),
    "a list to a column": lambda: mat(
        {"m": np.c_[2 * COUNTS, COUNTS], "names": ["P0", "P1"], "scales": [5e-4, 1e-3]} | STATED
    ),
    "a list with no names": lambda: hdf5(
        {"t": table(COUNTS, {"n": np.arange(SAMPLES) * 250})},
        {"t": {"units": ["us", "bar"], "scale": [1, 1e-3]}},
    ),
    "a structure to a channel": lambda: mat(
        {"P1": COUNTS, "fs": 4000}
        | {
            "ch": np.array(
                [("P0", 5.0, "V"), ("P1", 1e-3, "bar")],
                [(k, "O") for k in ("name", "scale", "unit")],
            )
        }
    ),
    "the unit in the scale": lambda: hdf5(
        {"P1": COUNTS}, {"P1": {"fs": 4000, "unit": "counts", "scale": "0.001 bar/count"}}
    ),
    "a unit for after scaling": lambda: hdf5(
        {"P1": COUNTS}, {"P1": {"fs": 4000, "unit": "counts", "lsb": 1e-3, "physical_unit": "bar"}}
    ),
    "a rate's unit apart": lambda: mat({"P1": BAR, "unit": "bar", "rate": 4, "rate_unit": "kHz"}),
    "ticks with their own scale": lambda: hdf5(
        {"P1": COUNTS, "time": np.arange(SAMPLES) * 5},
        {"/": {"scale": 1e-3, "unit": "bar"}, "time": {"scale_factor": 5e-5, "unit": "s"}},
    ),
    "time since a date": lambda: hdf5(
        {"P1": BAR, "time": np.arange(SAMPLES) / 4},
        {"P1": {"unit": "bar"}, "time": {"units": "milliseconds since 2024-01-01 10:00:00"}},
    ),
    "a group for the time": lambda: hdf5(
        {"P1/values": BAR, "Time/values": np.arange(SAMPLES) / 4},
        {"P1": {"unit": "bar"}, "Time": {"unit": "ms"}},
    ),
    "a waveform to a row": lambda: hdf5(
        {
            "d": np.array(
                [(name, COUNTS, 1e-3, 4e3, "bar") for name in ("P0", "P1")],
                [
                    ("name", "S4"),
                    ("data", "i2", SAMPLES),
                    ("scale", "f8"),
                    ("fs", "f8"),
                    ("unit", "S4"),
                ],
            )
        }
    ),
    "NWB": lambda: hdf5(
        {"P1/data": COUNTS, "P1/starting_time": 0.0},
        {"P1/data": {"conversion": 1e-3, "unit": "bar"}, "P1/starting_time": {"rate": 4000}},
    ),
    "a sheet of settings": lambda: workbook(
        Info=[["Scale", 1e-3], *STATED.items()], Data=[["P1"], *COUNTS[:, None].tolist()]
    ),
    "powers of ten": lambda: (
        "t [1e-6 s],P1 [0.001 bar]\n" + "".join(f"{250 * n},{c}\n" for n, c in enumerate(COUNTS))
    ),
    "a column of units": lambda: (
        "t [us],P1,unit\n" + "".join(f"{250 * n},{p},bar\n" for n, p in enumerate(BAR))
    ),
    "a camera's rate": lambda: hdf5(
        {"P1": BAR, "camera/rate": 500, "daq/rate": 4000, "unit": "bar"}
    ),
    "a zero in counts": lambda: hdf5(
        {"P1": COUNTS + 99}, {"P1": STATED | {"y_increment": 1e-3, "y_reference": 99}}
    ),
    "numbers as text": lambda: hdf5(
        {"P1": np.char.replace(BAR.astype("S30"), b".", b",")}, {"P1": STATED}
    ),
    "stamps": lambda: npy(
        table(
            BAR,
            {"when": np.datetime64("2024-01-01") + np.arange(SAMPLES) * np.timedelta64(250, "us")},
        ).astype([("when", "M8[us]"), ("P1 [bar]", "f8")])
    ),
    "NI's own scale": lambda: tdms(
        [
            (
                "g",
                "P1",
                COUNTS,
                {
                    "unit_string": "bar",
                    "wf_increment": 2.5e-4,
                    "NI_Number_Of_Scales": 1,
                    "NI_Scale[0]_Scale_Type": "Linear",
                    "NI_Scale[0]_Linear_Slope": 1e-3,
                    "NI_Scale[0]_Linear_Y_Intercept": 0.0,
                    "NI_Scale[0]_Linear_Input_Source": 0xFFFFFFFF,
                },
            )
        ]
    ),
    "a scale to a column": lambda: (
        "Rate,4000,4000\nScale,5,0.001\nUnit,V,bar\nN,P0,P1\n"
        + "".join(f"{n},{c},{c}\n" for n, c in enumerate(COUNTS))
    ),
}


@pytest.mark.parametrize("make", WAYS.values(), ids=WAYS)
def test_other_ways_to_state_them(read_saved, make):
    assert_is_the_trace(read_saved(make()))


@pytest.mark.parametrize(
    "facts",
    [
        {"gain": 1000},
        {"unit": "counts", "lsb": 5e-4, "bar_per_volt": 2, "physical_unit": "bar"},
        {"calibration_factor": 1.02},
        {"scale": "500 mV"},
        {"offset": -1.5},
        {"coefficients": [0, 1e-3, 1e-9]},
        {"range": 10, "bits": 16},
        {"scale": 1e-3, "offset": 2048},
        {"scale": 1e-3, "slope": 2},
        {"scale": 5e-4, "volts_to_bar": 2},
        {"scale": "x * 0.001"},
    ],
    ids=str,
)
def test_a_scale_that_can_be_read_in_two_ways_is_refused(read_saved, facts):
    with pytest.raises(InputError, match="does not understand"):
        read_saved(hdf5({"P1": COUNTS}, {"P1": STATED | facts}))


@pytest.mark.parametrize(
    "facts",
    [
        {"range": "0 to 10 bar", "resolution": "16 bit", "calibration": "05.01.2024"},
        {"gain": 1, "offset": 0},
        {"time_offset": 3, "calibration_date": "2024-01-05"},
    ],
    ids=str,
)
def test_whole_millibars_are_not_mistaken_for_counts(read_saved, facts):
    (shot,) = read_saved(hdf5({"P1": COUNTS}, {"P1": facts | {"unit": "mbar"}}))
    assert list(shot.channels[0].values()) == list(COUNTS)


def test_a_rate_beside_a_decimation_is_not_guessed(read_saved):
    (shot,) = read_saved(hdf5({"P1": BAR}, {"P1": {"sample_rate": 40_000, "decimation": 10}}))
    assert shot.channels[0].rate_hz is None
    assert "before or after the decimation by 10" in shot.notes[0]


def test_fractions_are_taken_as_scaled_with_a_note(read_saved):
    shots = read_saved(hdf5({"P1": BAR}, {"P1": STATED | {"slope": 2.5}}))
    assert_is_the_trace(shots)
    assert "slope = 2.5" in shots[0].notes[0]


def test_a_fill_value_is_a_missing_sample(read_saved):
    counts = np.where(np.arange(SAMPLES) == 7, -32_768, COUNTS)
    (shot,) = read_saved(
        hdf5({"P1": counts}, {"P1": {"scale_factor": 1e-3, "_FillValue": -32_768}})
    )
    assert list(np.flatnonzero(np.isnan(shot.channels[0].values()))) == [7]


def test_a_unit_that_changes_between_segments_is_refused(read_saved):
    segments = ([("g", "P1", BAR, {"unit_string": unit})] for unit in ("bar", "psi"))
    with pytest.raises(InputError, match="changes to psi after 100 samples"):
        read_saved(tdms(*segments))


def test_a_groups_rate_that_changes_between_segments_is_refused(read_saved):
    parts = (tdms([("g", "P1", BAR)], groups={"g": {"fs": rate_hz}}) for rate_hz in (4000, 100))
    with pytest.raises(InputError, match="fs of 'g' changes to 100 after 100 samples"):
        read_saved(b"".join(parts))


def test_a_column_of_units_that_changes_is_refused(read_saved):
    rows = "".join(f"{n},{p},{'mV' if p < 1 else 'V'}\n" for n, p in enumerate(BAR))
    with pytest.raises(InputError, match="not 'mV' in every row"):
        read_saved("t [ms],P1,unit\n" + rows)


def test_scales_for_channels_of_other_names_are_not_passed_over(read_saved):
    listing = np.r_[record({"scale": 1e-3}, name="P1"), record({"scale": 2e-3}, name="P2")]
    with pytest.raises(InputError, match="does not understand"):
        read_saved(hdf5({"ai0": COUNTS, "ai1": COUNTS, "inputs": listing}, {"/": STATED}))


def test_a_librarys_warning_becomes_a_note(read_saved, capfd):
    content = bytearray(tdms([("g", "P1", BAR, STATED)]))
    content[8:12] = (4799).to_bytes(4, "little")
    (shot,) = read_saved(bytes(content))
    assert "Unrecognised version number: 4799" in shot.notes[0]
    assert not capfd.readouterr().err
