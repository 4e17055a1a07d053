"""Segments, previews, changing steps and lowest-and-highest pairs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rigdaq.core.errors import InputError
from tests.recording.importers.savers import hdf5, mat, npz, tdms, workbook

N = 400
TIMES_S = np.arange(N) / 1000


def shot(peak=7.0, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.003, N)
    return np.round(peak / (1 + np.exp(-(np.arange(N) - 200) / 12)) + noise, 4)


BAR = shot()
WAVE = {"wf_increment": 1e-3, "unit_string": "bar"}


def csv(header, *columns):
    return (
        header
        + "\n"
        + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    )


def lvm(*segments, timed=False):
    """Each segment is its header's length, step, X0 and clock, then its samples."""
    text = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n"
    for length, step_s, start_s, clock_s, values in segments:
        text += (
            f"\nChannels\t1\t\nSamples\t{length}\t\nTime\t10:00:{clock_s:06.3f}\t\nY_Unit_Label\tbar\t\n"
            f"X0\t{start_s}\t\nDelta_X\t{step_s}\t\n***End_of_Header***\t\t\nX_Value\tP1\tComment\n"
        )
        for at, value in enumerate(values):
            text += f"{at % length * step_s:.6f}" * timed + f"\t{value:.4f}\n"
    return text


def peaks(shots):
    return [round(float(each.channels[0].values().max()), 1) for each in shots]


@pytest.mark.parametrize("timed", [False, True])
def test_segments_that_start_at_rest_are_shots_even_a_misfire(read_saved, timed):
    values = np.r_[shot(5), shot(0, 1), shot(8, 2)]
    shots = read_saved(lvm((N, 1e-3, 0, 0, values), timed=timed))
    assert peaks(shots) == [5, 0, 8]
    assert_allclose(shots[2].channels[0].times_s(), TIMES_S, atol=1e-9)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("length", [10, 50, 100, 200])
def test_blocks_of_one_record_are_joined_with_a_note(read_saved, length, timed):
    (found,) = read_saved(lvm((length, 1e-3, 0, 0, BAR), timed=timed))
    assert_allclose(found.channels[0].times_s(), TIMES_S, atol=1e-9)
    assert f"segments of {length} samples were joined" in found.notes[0]


def test_records_appended_in_blocks_part_where_the_signal_jumps_back(read_saved):
    assert peaks(read_saved(lvm((100, 1e-3, 0, 0, np.r_[shot(5), shot(8, 1)])))) == [5, 8]


def test_a_sparks_pick_up_at_each_start_does_not_hide_the_shots(read_saved):
    values = np.c_[shot(5), shot(8, 1)]
    values[4] += 3
    assert peaks(read_saved(lvm((N, 1e-3, 0, 0, values.T.ravel()), timed=True))) == [5, 8]


def test_a_last_segment_that_is_short_is_incomplete(read_saved):
    shots = read_saved(lvm((N, 1e-3, 0, 0, np.r_[shot(5), shot(8, 1)[:300]])))
    assert [each.complete for each in shots] == [True, False]


def began(seconds):
    stamp = np.datetime64("2024-02-01T10:00:00") + np.timedelta64(round(seconds * 1e6), "us")
    return WAVE | {"wf_start_time": stamp}


TWO_SHOTS = {
    "a record length": lambda a, b: csv(
        "Record Length,400\ntime [s],P1 [V]", np.tile(TIMES_S, 2), np.r_[a, b]
    ),
    "LeCroy": lambda a, b: csv(
        "LECROY,1,Waveform\nSegments,2,SegmentSize,400\nTime,Ampl", np.tile(TIMES_S, 2), np.r_[a, b]
    ),
    "TDMS, a new start": lambda a, b: tdms([("g", "P1", a, began(0))], [("g", "P1", b, began(60))]),
    "TDMS, a length": lambda a, b: tdms([("g", "P1", np.r_[a, b], WAVE | {"wf_samples": N})]),
    "TDMS, one time for both": lambda a, b: tdms(
        [("a", "P1", a), ("b", "P1", b), ("c", "t", TIMES_S)]
    ),
    "TDMS, a time for each": lambda a, b: tdms(
        [("a", "P1", a), ("b", "P1", b), ("a time", "t", TIMES_S), ("b time", "t", TIMES_S + 9)]
    ),
    "HDF5, a length": lambda a, b: hdf5(
        {"P1": np.r_[a, b]}, {"/": {"fs": 1000, "record_length": N}}
    ),
    "HDF5, tables": lambda a, b: hdf5(
        {
            name: np.rec.fromarrays([TIMES_S, p], names="t,P1")
            for name, p in zip("ab", (a, b), strict=True)
        }
    ),
    "HDF5, running time": lambda a, b: hdf5(
        {"a/t": TIMES_S, "a/P1": a, "b/t": TIMES_S + 0.4, "b/P1": b}
    ),
    "HDF5, a matrix": lambda a, b: hdf5(
        {"P1": np.c_[a, b]}, {"P1": {"fs": 1000, "NumSegments": 2}}
    ),
    "Keysight": lambda a, b: hdf5(
        {
            f"Waveforms/Channel 1/Channel 1 Seg{n}Data": np.rint(p * 1e3).astype("i2")
            for n, p in ((1, a), (2, b))
        },
        {
            "Waveforms/Channel 1": {
                "XInc": 1e-3,
                "XUnits": "Second",
                "YInc": 1e-3,
                "YUnits": "Volt",
                "YDispRange": 8,
            }
        },
    ),
}


@pytest.mark.parametrize("make", TWO_SHOTS.values(), ids=TWO_SHOTS)
def test_two_shots_in_one_file(read_saved, make):
    shots = read_saved(make(shot(5), shot(8, 1)))
    assert peaks(shots) == [5, 8]
    assert [each.channels[0].rate_hz for each in shots] == [1000, 1000]


FAST, SLOW = BAR[:300], BAR[300::10]
CHANGING_S = np.r_[TIMES_S[:300], TIMES_S[300::10]]
CHANGES = {
    "TDMS": lambda: tdms([("g", "P1", FAST, WAVE)], [("g", "P1", SLOW, {"wf_increment": 0.01})]),
    "TDMS, with stamps": lambda: tdms(
        [("g", "P1", FAST[:100], began(0))],
        [("g", "P1", FAST[100:], began(0.103))],
        [("g", "P1", SLOW, began(0.3) | {"wf_increment": 0.01})],
    ),
    "lvm, by the clock": lambda: lvm((300, 1e-3, 0, 0, FAST), (10, 0.01, 0, 0.3, SLOW)),
    "lvm, by X0 and the clock": lambda: lvm((300, 1e-3, 0, 0, FAST), (10, 0.01, 0.3, 0.3, SLOW)),
    "lvm, with times": lambda: lvm((300, 1e-3, 0, 0, FAST), (10, 0.01, 0, 0.3, SLOW), timed=True),
    "a comment": lambda: csv("# rate: 1000 Hz\nP1", FAST) + csv("# rate: 100 Hz", SLOW),
    "a time column": lambda: csv("t [s],P1", np.r_[CHANGING_S], np.r_[FAST, SLOW]),
    "HDF5 blocks": lambda: hdf5(
        {"a/P1": FAST, "b/P1": SLOW}, {"a": {"fs": 1000}, "b": {"fs": 100, "t0": 0.3}}
    ),
}


@pytest.mark.parametrize("make", CHANGES.values(), ids=CHANGES)
def test_a_step_that_changes_is_followed(read_saved, make):
    (found,) = read_saved(make())
    assert_allclose(found.channels[0].times_s(), CHANGING_S, atol=1e-9)
    assert_allclose(found.channels[0].values(), np.r_[FAST, SLOW])


def test_a_step_that_is_stated_after_the_samples_holds_for_them(read_saved):
    late = [("g", "P1", np.zeros(0), WAVE)]
    (found,) = read_saved(tdms([("g", "P1", BAR, {"wf_increment": 1.0})], late))
    assert_allclose(found.channels[0].times_s(), TIMES_S)


def test_a_lost_tdms_block_leaves_a_gap(read_saved):
    (found,) = read_saved(
        tdms([("g", "P1", BAR[:100], began(0))], [("g", "P1", BAR[200:], began(0.2))])
    )
    assert_allclose(found.channels[0].times_s(), np.r_[TIMES_S[:100], TIMES_S[200:]], atol=2e-6)


BLOCKS = BAR.reshape(-1, 10)
PAIRS = np.c_[BAR - 0.01, BAR + 0.01].ravel()
ROWS = [["t [s]", "P1"], *np.c_[TIMES_S, BAR].tolist()]
ONE_SIGNAL = {
    "a preview group": lambda: hdf5({"P1": BAR, "preview/P1": BLOCKS.max(1), "fs": 1000}),
    "preview arrays": lambda: hdf5(
        {"P1/data": BAR, "P1/data@10": np.c_[BLOCKS.min(1), BLOCKS.max(1)], "fs": 1000}
    ),
    "a preview by name": lambda: mat({"t": TIMES_S, "P1": BAR, "P1_downsampled": BAR[::7] + 1e-3}),
    "a copy of every tenth": lambda: tdms(
        [("a", "P1", BAR, WAVE), ("b", "P1", BAR[::10], {"wf_increment": 0.01})]
    ),
    "a copy of means": lambda: npz(P1=BAR, P1_slow=BLOCKS.mean(1), fs=1000),
    "a copy of pairs": lambda: npz(
        P1=BAR, P1_b=np.c_[BLOCKS.min(1), BLOCKS.max(1)].ravel(), fs=1000
    ),
    "coarse bounds": lambda: npz(P1=BAR, P1_min=BLOCKS.min(1), P1_max=BLOCKS.max(1), fs=1000),
    "a sheet for the plot": lambda: workbook(plot=ROWS[:1] + ROWS[1::5], all=ROWS),
    "continued on a second sheet": lambda: workbook(a=ROWS[:211], b=ROWS[:1] + ROWS[211:]),
    "a group to a block": lambda: hdf5(
        {
            f"{n}/{name}": values[25 * n : 25 * n + 25]
            for n in range(16)
            for name, values in (("t", TIMES_S), ("P1", BAR))
        }
    ),
    "time on its own sheet": lambda: workbook(
        a=[row[1:] for row in ROWS], b=[row[:1] for row in ROWS]
    ),
    "a group called Time": lambda: tdms([("Data", "P1", BAR), ("Time [s]", "Untitled", TIMES_S)]),
    "pairs of rows": lambda: csv("[s],P1[V]", np.repeat(TIMES_S, 2), PAIRS),
    "pairs, highest first": lambda: hdf5(
        {"t": np.repeat(TIMES_S, 2), "P1": PAIRS.reshape(-1, 2)[:, ::-1].ravel()}
    ),
    "pairs, cut in two at each end": lambda: csv(
        "in s,P1", np.r_[-1e-3, np.repeat(TIMES_S, 2), 0.4], np.r_[0, PAIRS, 7]
    ),
    "pairs by a setting": lambda: csv("Pt Fmt,ENV\nt [s],P1", np.arange(2 * N) / 2000, PAIRS),
    "pairs of columns": lambda: csv(
        "t [s],P1 Min [V],P1 Max [V]", TIMES_S, *PAIRS.reshape(-1, 2).T
    ),
    "pairs around a signal": lambda: csv(
        "t [s],P1 (min) [V],P1 [V],P1 (max) [V]", TIMES_S, BAR - 1, BAR, BAR + 2
    ),
}


@pytest.mark.parametrize("make", ONE_SIGNAL.values(), ids=ONE_SIGNAL)
def test_one_shot_of_one_signal(read_saved, make):
    (found,) = read_saved(make())
    (channel,) = found.channels
    assert channel.name == "P1"
    assert_allclose(channel.values(), BAR, atol=1e-9)
    assert_allclose(channel.times_s(), TIMES_S, atol=1e-9)


def test_pairs_in_the_order_of_their_coming(read_saved):
    swing = 0.01 * (-1) ** np.arange(N)
    text = csv("in s,P1", np.repeat(TIMES_S / 4, 2), np.c_[BAR + swing, BAR - swing].ravel())
    assert_allclose(read_saved(text)[0].channels[0].values(), BAR, atol=1e-9)


def test_a_low_and_a_high_pressure_line_stay_two(read_saved):
    text = csv("t [s],P low [bar],P high [bar]", TIMES_S, BAR, BAR + 50)
    assert len(read_saved(text)[0].channels) == 2


def test_means_that_are_cut_to_whole_counts_are_a_preview(read_saved):
    counts = np.rint(1000 * BAR).astype("i2")
    means = ("b", "P1", counts.reshape(-1, 8).mean(1).astype("i2"), {"wf_increment": 8e-3})
    assert len(read_saved(tdms([("a", "P1", counts, WAVE), means]))) == 1


def test_a_repeat_at_a_lower_rate_is_no_preview(read_saved):
    slow = ("b", "P1", shot(seed=1)[::4], {"wf_increment": 4e-3})
    assert len(read_saved(tdms([("a", "P1", BAR, WAVE), slow]))) == 2


def test_groups_of_different_sensors_on_one_time_are_one_shot(read_saved):
    (found,) = read_saved(tdms([("Time", "t", TIMES_S), ("P", "P1", BAR), ("T", "TC", BAR + 20)]))
    assert [(each.name, each.rate_hz) for each in found.channels] == [("P1", 1000), ("TC", 1000)]


def test_a_later_header_that_changes_the_unit_of_one_record_is_refused(read_saved):
    text = lvm((200, 1e-3, 0, 0, BAR[:200]), (200, 1e-3, 0, 0.2, BAR[200:]))
    with pytest.raises(InputError, match="from 'psi' to 'bar'"):
        read_saved(text.replace("bar", "psi", 1))
