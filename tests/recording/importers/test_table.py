"""Text tables as people and loggers save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rigdaq.core.errors import InputError
from rigdaq.core.text import decode_text
from rigdaq.recording.importers.labels import split_label
from rigdaq.recording.importers.separators import split_rows
from rigdaq.recording.importers.table import read_tables
from tests.recording.importers.traces import PRESSURE, assert_is_the_trace, rows

HEADER = "time [s],P1 [bara]\n"
BODY = rows("{t:.3f},{p:.4f}")
LINES = BODY.splitlines(keepends=True)


def with_line(number, line):
    """The clean table with its line of this number replaced."""
    return "".join([HEADER, *LINES[: number - 2], line, *LINES[number - 1 :]])


def german(text):
    return text.replace(",", ";").replace(".", ",")


SAVED_WAYS = {
    "clean": HEADER + BODY,
    "decimal commas": german(HEADER + BODY),
    "tabs": german(HEADER + BODY).replace(";", "\t"),
    "bars": (HEADER + BODY).replace(",", " | "),
    "comma and tab": (HEADER + BODY).replace(",", ",\t"),
    "blanks": "time [s]  P1 [bara]\n" + rows("  {t:.3f}   {p:.4f}"),
    "single blanks, decimal commas": german(HEADER + BODY).replace(";", " "),
    "numpy header": "# time [s],P1 [bara]\n" + rows("{t:.18e} {p:.18e}"),
    "quoted decimal commas": '"time [s]","P1 [bara]"\n'
    + rows('"{t:.3f}"|"{p:.4f}"').replace(".", ",").replace("|", ","),
    "two decimal marks": "time [s];P1 [bara]\n"
    + rows("{t:.3f};{p:.4f}").replace(".", ",").replace("0,0", "0.0"),
    "old Mac line ends": (HEADER + BODY).replace("\n", "\r"),
    "doubled line ends": (HEADER + BODY).replace("\n", "\r\r\n"),
    "empty rows": (HEADER + BODY).replace("\n", "\n,\n\n"),
    "no last line end": (HEADER + BODY).rstrip(),
    "trailing separator": (HEADER + BODY).replace("\n", ",\n"),
    "empty first column": "".join("," + line for line in [HEADER, *LINES]),
    "preamble": "Test 12, methane\nDate,2024-03-01\nVolume,20\n9.5,1.0,3\n\n" + HEADER + BODY,
    "long preamble": "".join(
        f"gain {chr(65 + n % 26)}{chr(65 + n // 26)},{n}.5\n" for n in range(150)
    )
    + HEADER
    + BODY,
    "table in the preamble": "Channel,Range\n1,10.0\n2,5.0\n\n" + HEADER + BODY,
    "unit row": "time,P1\ns,bara\n" + BODY,
    "unit row in brackets": "Zeit,P1\n[ms],[bara]\n" + rows("{ms},{p}"),
    "unknown word for time": "Dauer,P1\nms,bara\n" + rows("{ms},{p}"),
    "round brackets": "Time (\u00b5s),P1 (bara)\n" + rows("{us},{p}"),
    "wide brackets": "time\uff08s\uff09,P1\uff08bara\uff09\n" + BODY,
    "line breaks in labels": '"time\n[s]","P1\n[bara]"\n' + BODY,
    "labels of several words": "elapsed time (ms) P1 (bara)\n" + rows("{ms} {p}"),
    "units as settings": "Time unit: ms\nP1 unit: bara\nUnit: 4\ntime,P1\n" + rows("{ms},{p}"),
    "date as a serial number": "Date,time [s],P1 [bara]\n" + rows("45323,{t},{p}"),
    "units above the names": "ms,bara\ntime,P1\n" + rows("{ms},{p}"),
    "ruled": "| time (ms) | P1 (bara) |\n|---|---|\n" + rows("| {ms} | {p} |"),
    "pandas durations": "t,P1 [bara]\n" + rows("0 days 00:00:00.{i:03},{p}"),
    "settings above one column": "Start,0\nIncrement,0.001\nUnits,bara\nP1\n" + rows("{p}"),
    "a step above a time in ms": "delta t,0.001\ntime [ms],P1 [bara]\n" + rows("{ms},{p}"),
    "slashes": "t / ms,P1 / bara\n" + rows("{ms},{p}"),
    "time last": "P1 [bara],time_ms\n" + rows("{p},{ms}"),
    "counter": "Sample,time [s],P1 [bara]\n" + rows("{n},{t},{p}"),
    "pandas index": ",time [s],P1 [bara]\n" + rows("{i},{t},{p}"),
    "R row names": '"time [s]","P1 [bara]"\n' + rows('"{n}",{t},{p}'),
    "units in cells": "time,P1\n" + rows("{ms} ms,{p} bara"),
    "remarks": "time [s],P1 [bara],remark\n" + rows("{t},{p},").replace(",\n", ",spark 1\n", 1),
    "words in a column": "state,time [s],P1 [bara]\n" + rows("armed,{t},{p}"),
    "footer of words": HEADER + BODY + "\nMax,8.0\nEnd of data\n",
    "footer of numbers": HEADER + BODY + "Pmax,KG\n8.01,55.2\n",
    "bare footer of numbers": HEADER + BODY + "\n8.01,55.2\n",
    "repeated header": HEADER + "".join(LINES[:7]) + HEADER + "".join(LINES[7:]),
    "comment between rows": with_line(30, "# spark\n" + LINES[28]),
    "newest first": HEADER + "".join(reversed(LINES)),
    "rate in the preamble": "Sample rate: 1 kHz\nP1 [bara]\n" + rows("{p}"),
    "rate with thousands": "Sample rate: 1,000 Hz\nNo.,P1 [bara]\n" + rows("{n},{p}"),
    "step in the preamble": "# dt = 0,001 s\nP1 [bara]\n" + rows("{p}").replace(".", ","),
    "step with its unit in the key": "Sampling interval (ms);1\n\nindex;P1 [bara]\n"
    + rows("{i};{p}"),
    "step explains a bare time": "Sample interval,0.001,s\ntime,P1 [bara]\n" + rows("{ms},{p}"),
    "clock": "time,P1 [bara]\n" + rows("10:12:55.{i:03},{p}"),
    "date and clock": "date;time;P1 [bara]\n" + rows("01.02.2024;10:12:55,{i:03};{p}"),
    "ISO stamps": "stamp,P1 [bara]\n" + rows("2024-02-01T10:12:55.{i:03}+01:00,{p}"),
    "American stamps": "When,P1 [bara]\n" + rows("2/1/2024 1:12:55.{i:03} PM,{p}"),
    "clock beside elapsed time": "clock,P1 [bara],elapsed [ms]\n" + rows("10:12:55,{p},{ms}"),
    "Unix time": "timestamp,P1 [bara]\n" + rows("1700000000{i:03},{p}"),
    "Unix time in seconds": "timestamp,P1 [bara]\n" + rows("1700000000.{i:03},{p}"),
}


@pytest.mark.parametrize("text", SAVED_WAYS.values(), ids=SAVED_WAYS)
def test_a_table_reads_the_same_however_it_was_saved(read_saved, text):
    (shot,) = read_saved(text)
    (channel,) = shot.channels
    assert_is_the_trace(channel, "P1", "bara")
    assert shot.complete


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [
        *[
            (each, "Zeit [\u00b5s],Überdruck [bar]", "Überdruck")
            for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ],
        ("cp932", "時間 [us],圧力 [bar]", "圧力"),
        ("gbk", "时间 [us],压力 [bar]", "压力"),
        ("cp1251", "Время [мкс],Давление [bar]", "Давление"),
    ],
)
def test_encodings(read_saved, encoding, header, name):
    (shot,) = read_saved(f"{header}\n" + rows("{us},{p}"), encoding)
    assert_is_the_trace(shot.channels[0], name, "bar")


LOGGERS = {
    "Rigol, start and increment": (
        "X,CH1,Start,Increment,\nSequence,Volt,-2.0e-02,1.0e-03\n" + rows("{i},{p:e},"),
        "CH1",
        "Volt",
        -0.02,
    ),
    "Rigol DHO": ("Time(s),CH1V\n" + rows("{t:e},{p:e}"), "CH1V", "V", 0),
    "Rigol, t0 and tInc": (
        "CH1V,t0 =-2.0e-02,tInc = 1.0e-03,\n" + rows("{p:e},,"),
        "CH1V",
        "V",
        -0.02,
    ),
    "Tektronix, settings beside": (
        "Record Length,6.0e+01,,0.000,1.0000,\nSource,CH2,,0.001,1.0092,\n"
        "Vertical Units,V,,0.002,0.9924,\nHorizontal Units,s,,0.003,0.9972,\n"
        + "".join(rows(",,,{t:.3f},{p},").splitlines(keepends=True)[4:]),
        "CH2",
        "V",
        0,
    ),
    "Tektronix, settings above": (
        "Model,MSO2024\nFirmware Version,1.56\n\nHorizontal Units,S\nHorizontal Scale,0.01\n"
        "Sample Interval,0.001\nRecord Length,60\nVertical Units,V\nLabel,\nTIME,CH1\n"
        + rows("{t:e},{p}"),
        "CH1",
        "V",
        0,
    ),
    "Keysight": ("x-axis,1\nsecond,Volt\n" + rows("{t:+E},{p:+E}"), "1", "Volt", 0),
    "Keysight, one column": (
        "Start:,0\nXInc:,1e-3\nXOrg:,-0.02\nXUnits:,second\nYUnits:,Volt\nData:\n" + rows("{p}"),
        "column 1",
        "Volt",
        -0.02,
    ),
    "Yokogawa, with time": (
        '"TraceName","CH1"\n"VUnit","V"\n"HResolution",1.0E-03\n"HUnit","s"\n' + rows("{t},{p}"),
        "CH1",
        "V",
        0,
    ),
    "Campbell": (
        '"TOA5","rig"\n"TIMESTAMP","RECORD","P"\n"TS","RN","kPa"\n"","","Smp"\n'
        + rows('"2024-01-01 10:00:00.{i:03}",{i},{p}'),
        "P",
        "kPa",
        0,
    ),
    "LeCroy": (
        "LECROYWR104,52137,Waveform\nSegments,1,SegmentSize,60\n"
        "Segment,TrigTime,TimeSinceSegment1\n"
        "#1,03-Apr-2017 14:53:22,0    \nTime,Ampl\n" + rows("{t},{p}"),
        "Ampl",
        "",
        0,
    ),
    "LeCroy, blanks": (
        "LECROYWR104 52137 Waveform\nSegments 1 SegmentSize 60\n"
        "Segment TrigTime TimeSinceSegment1\n"
        "#1 03-Apr-2017 14:53:22 0    \nTime Ampl\n" + rows("{t} {p}"),
        "Ampl",
        "",
        0,
    ),
    "PicoScope": ("Time,Channel A\n(ms),(mV)\n\n" + rows("{ms},{p}"), "Channel A", "mV", 0),
    "Siglent": (
        "Record Length,Analog:60\nSample Interval,CH1:1.0E-03\nVertical Units,CH1:V,\n"
        "Horizontal Units,s\nSource,CH1\nSecond,Value\n" + rows("{t},{p}"),
        "CH1",
        "V",
        0,
    ),
    "Siglent, older": (
        "Record Length,Analog:60\nSample Rate,1000.0\nVertical Scale,CH1: 0.05\n"
        "Horizontal Scale, 0.01\nSecond,Volt\n" + rows("{t},{p},"),
        "Volt",
        "Volt",
        0,
    ),
    "Yokogawa": (
        '"Header Size",15\n"Model Name","DLM2000"\n"TraceName","CH1"\n"BlockSize",60\n"VUnit","V"\n'
        '"SampleRate",1000.0\n"HResolution",1.0E-03\n"HOffset",-2.0E-02\n"HUnit","s"\n'
        '"Date","2020/01/31"\n"Time","10:00:00.1"\n\n' + rows(", {p:E}"),
        "CH1",
        "V",
        -0.02,
    ),
    "Dewesoft": (
        "Data info\nFile name: a.dxd\nStart time: 2/1/2024 10:00:00.120\nSample rate: 1000\n"
        "\nData1\n"
        "Time (s)\tAI 1 (bar)\n" + rows("{t}\t{p}"),
        "AI 1",
        "bar",
        0,
    ),
    "catman": (
        "HBM_CATMAN_DATAFILE_40\n\n01.02.2024\n10:12\nCHANNELS: 2\nSEPARATOR: 9\nMAXLINES: 60\n\n"
        "Time  1 - default sample rate CH=1\tP1 CH=2\ns\tbar\n"
        "01.02.24 10:12:55\t01.02.24 10:12:55\n"
        "T0 =01.02.24 10:12:55\tT0 =01.02.24 10:12:55\ndt =1 ms\tdt =1 ms\n"
        "Serial No.\tSerial No.\n\n" + rows("{t}\t{p}").replace(".", ","),
        "P1 CH=2",
        "bar",
        0,
    ),
    "Graphtec": (
        "Model,GL900\nSampling interval,1ms\nAMP settings\nCH,Signal name,Input,Range,Span\n"
        'CH1,"P",DC,10V,10.0,-10.0\nData\nNumber,Date&Time,ms,CH1,Alarm1-10\nNO.,Time,ms,V,A1234\n'
        + rows("{n},2024/02/01 10:12:55,{i},+ {p},LLLL"),
        "CH1",
        "V",
        0,
    ),
    "Hioki": (
        '"File name","WAVE1.CSV","V 1.00"\n"Title comment",""\n"Trigger Time","24-02-01 10:12:55"\n'
        '"Ch","CH1"\n"Mode","Voltage"\n"Range","10V"\n"Ratio","+1.0E+00"\n"Time","CH1[V]",\n'
        + rows("{t:+E},{p:+E},"),
        "CH1",
        "V",
        0,
    ),
    "LabVIEW waveform": (
        "waveform\t[0]\nt0\t24.07.2015  10:12:55,000\ndelta t\t0,001\n\ntime\tY[0]\n"
        + rows("  55,{i:03}\t{p:E}").replace(".", ",")
        + "Max\tK\tPeak\n8,0\t55,2\t8,0\n",
        "Y[0]",
        "",
        0,
    ),
}


@pytest.mark.parametrize(("text", "name", "unit", "start_s"), LOGGERS.values(), ids=LOGGERS)
def test_layouts_of_loggers_and_oscilloscopes(read_saved, text, name, unit, start_s):
    (shot,) = read_saved(text)
    (channel,) = shot.channels
    assert_is_the_trace(channel, name, unit, start_s)
    assert shot.complete


def lvm(segments, row):
    """Segments of (first sample, samples, clock seconds)."""
    text = "LabVIEW Measurement\t\nWriter_Version\t2\nTime\t09:00:00\n***End_of_Header***\t\n"
    for first, count, second in segments:
        text += (
            f"\t\nChannels\t1\t\nSamples\t{count}\t\nTime\t09:51:{second:06.3f}\t\n"
            "Y_Unit_Label\tbar\t\n"
            "X_Dimension\tTime\t\nX0\t0.0E+0\t\nDelta_X\t0.001\t\n***End_of_Header***\t\t\n"
            "X_Value\tP\tComment\n"
        )
        text += "".join(row.format(n / 1000, PRESSURE[first + n]) for n in range(count))
    return text


@pytest.mark.parametrize("row", ["{0}\t{1}\n", "\t{1}\n"], ids=["X column", "no X column"])
def test_lvm_segments_are_one_shot_only_where_the_clock_runs_on(read_saved, row):
    (shot,) = read_saved(lvm([(0, 20, 1.0), (20, 20, 1.02), (40, 20, 1.04)], row))
    assert_is_the_trace(shot.channels[0], "P", "bar")
    first, second = read_saved(lvm([(0, 60, 1.0), (0, 60, 30.0)], row))
    assert (first.name, second.name) == ("shot", "shot #2")
    assert_is_the_trace(second.channels[0], "P", "bar")


@pytest.mark.parametrize(
    ("label", "name", "unit"),
    [
        ("P1 [bara]", "P1", "bara"),
        ("Pressure (kPa)", "Pressure", "kPa"),
        ("P (bar(g))", "P", "bar(g)"),
        ("P bar(g)", "P bar(g)", "bar(g)"),
        ("P [bar] abs", "P", "bar abs"),
        ("P (left) (psi)", "P (left)", "psi"),
        ("Druck in mbar", "Druck", "mbar"),
        ("pressure_kPa", "pressure_kPa", "kPa"),
        ("p_bar_g", "p_bar_g", "bar_g"),
        ("dP/dt bar/s", "dP/dt bar/s", "bar/s"),
        ("Y[0]", "Y[0]", ""),
        ("Channel (A)", "Channel (A)", ""),
        ("Excitation (Trigger)", "Excitation (Trigger)", ""),
        ("Pa", "Pa", ""),
    ],
)
def test_labels(label, name, unit):
    assert split_label(label) == (name, unit)


@pytest.mark.parametrize(
    ("number", "line"),
    [
        (2, "about 0.000,1.0\n"),
        (2, "0.000,one\n"),
        (2, "0.000\n"),
        (3, "ERROR\n"),
        (30, "0.028,1.2.3\n"),
        (30, "0.028,1_0\n"),
        (30, "0.028\n"),
        (30, "0.028,1,234.5\n"),
        (30, '0.028,"1,234"\n'),
        (30, "buffer overflow\n"),
        (59, "buffer overflow\n"),
        (61, "0.059,about 1\n"),
    ],
)
def test_a_bad_row_is_named(read_saved, number, line):
    with pytest.raises(InputError, match=f"Line {number} does not fit"):
        read_saved(with_line(number, line))


@pytest.mark.parametrize("token", ["", "NaN", "#N/A", "n/a", "---", "BURNOUT", "-1.#IND"])
def test_a_missing_value_keeps_its_place(read_saved, token):
    (channel,) = read_saved(with_line(30, f"0.028,{token}\n"))[0].channels
    assert_array_equal(channel.values(), np.where(np.arange(60) == 28, np.nan, PRESSURE))


@pytest.mark.parametrize("token", ["Infinity", "∞", "+++++++", "OVER", "9.9E+37"])
def test_over_range_is_missing_and_sets_the_limit(read_saved, token):
    (shot,) = read_saved(with_line(42, f"0.040,{token}\n"))
    assert np.isnan(shot.channels[0].values()[40])
    assert shot.channels[0].limits[1] == np.delete(PRESSURE, 40).max()
    assert "over its range in 1 sample" in shot.notes[0]


@pytest.mark.parametrize("lost", range(2, 19))
def test_a_cut_in_the_last_row_never_gives_a_wrong_sample(read_saved, lost):
    (shot,) = read_saved((HEADER + rows("{t:.3f},{p:.6E}"))[:-lost])
    assert not shot.complete
    assert "cut off in line 61" in shot.notes[0]
    assert_allclose(shot.channels[0].values(), PRESSURE[:-1])


def test_a_cut_shows_where_numbers_have_no_fixed_length(read_saved):
    (shot,) = read_saved(HEADER + "".join(f"{n / 1e3},{1 + n / 7.1}\n" for n in range(1, 60))[:-12])
    assert (shot.complete, shot.channels[0].samples) == (False, 58)


def test_blanks_part_whole_numbers_and_not_their_thousands(read_saved):
    (shot,) = read_saved("t_ms p_kPa\n" + rows("{i} 101,{n}").replace("101,7\n", "99,5\n"))
    assert list(shot.channels[0].values(5, 8)) == [101.6, 99.5, 101.8]


def test_results_beside_the_data_are_no_channel(read_saved):
    (shot,) = read_saved("t [s],P [bar],Pmax [bar]\n" + BODY.replace("\n", ",8.0\n", 1))
    assert [channel.name for channel in shot.channels] == ["P"]
    assert "Pmax" in shot.notes[0]


def test_a_file_shorter_than_its_header_says_is_incomplete(read_saved):
    (shot,) = read_saved("Record Length,2500\n" + HEADER + BODY)
    assert not shot.complete


@pytest.mark.parametrize(
    ("separator", "cell"),
    [(",", '"101,325.5"'), (";", "101.325,5"), (";", "101\u00a0325,5"), (";", "101'325.5")],
)
def test_thousands_separators(read_saved, separator, cell):
    (shot,) = read_saved(f"t [ms]{separator}p [Pa]\n" + rows(f"{{i}}{separator}{cell}"))
    assert set(shot.channels[0].values()) == {101325.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t [ms];p [mbar]\n0;998\n1;1,013\n2;1,500\n", "decimal or part the thousands"),
        (HEADER + BODY.replace(".", ","), "semicolons"),
        ("t [ms],P [bar]\n" + rows("{i},{p:.4f}").replace(".", ","), "semicolons"),
        ("t,P\ns,bar\n" + BODY + "t,P\ns,kPa\n" + BODY, "changes the unit of 'P'"),
        ("t,name,value\n" + rows("{t},P1,{p}\n{t},P2,{q}"), "one column to a channel"),
        ((",".join(["1.5"] * 2000) + "\n") * 30, "2,000 columns"),
    ],
    ids=[
        "thousands",
        "commas for both",
        "one split column",
        "units change",
        "a row to a channel",
        "too wide",
    ],
)
def test_what_is_ambiguous_gets_a_message(read_saved, text, message):
    with pytest.raises(InputError, match=message):
        read_saved(text)


def test_repeated_names_are_numbered_and_control_characters_blanked(read_saved):
    (shot,) = read_saved("t [s],P [bar],P [bar],\x1b[2JT\n" + rows("{t},{p},{q},{q}"))
    assert [channel.name for channel in shot.channels] == ["P", "P #2", "[2JT"]


@pytest.mark.parametrize("padding", ["", ",,"])
def test_each_channel_may_have_its_own_time_and_length(read_saved, padding):
    lines = rows("{t},{p},{us},{q}").splitlines()
    lines[25:] = [line.rsplit(",", 2)[0] + padding for line in lines[25:]]
    (shot,) = read_saved("t [s],A [bar],t [ms],B [bar]\n" + "\n".join(lines) + "\n")
    assert_is_the_trace(shot.channels[0], "A")
    assert (shot.channels[1].samples, shot.channels[1].rate_hz) == (25, 1.0)


def test_a_header_above_time_that_starts_again_starts_another_shot(read_saved):
    first, second = read_saved(HEADER + BODY + "\nShot 2\n" + HEADER + BODY)
    assert_is_the_trace(first.channels[0])
    assert_is_the_trace(second.channels[0])


@pytest.fixture(scope="module")
def long_lines():
    """Long enough for the C parser."""
    return [f"{n / 1e5:.5f};{n % 977 / 8:.10f};{n % 13}\n".replace(".", ",") for n in range(60_000)]


def test_a_long_table_is_read_like_a_short_one(read_saved, long_lines):
    lines = ["t [s];P [bar];Q\n", *long_lines, "End\n"]
    lines[30_001] = "0,30000;;9\n"
    pressure, other = read_saved("".join(lines))[0].channels
    expected = np.arange(60_000) % 977 / 8
    expected[30_000] = np.nan
    assert_array_equal(pressure.values(), expected)
    assert_array_equal(other.values(), np.arange(60_000) % 13)
    assert pressure.rate_hz == 1e5


def test_a_footer_of_numbers_under_a_long_table_is_left_out(read_saved, long_lines):
    lines = ["t [s];P [bar];Q\n", *long_lines[:2000], "Results\n", "0,004;8,1;55\n"]
    assert read_saved("".join(lines))[0].channels[0].samples == 2000


@pytest.mark.parametrize("line", ["0,01;5\n", "0,01;5;1;7\n", "0,01;x;1\n", "0,01;1.013;1\n"])
def test_a_bad_row_in_a_long_table_is_named(read_saved, long_lines, line):
    with pytest.raises(InputError, match="Line 1002 "):
        read_saved("".join(["t [s];P [bar];Q\n", *long_lines[:1000], line, *long_lines[1001:]]))


@given(
    st.lists(
        st.sampled_from([*'0159.,;\t\n\n -e:"#[]', "time", "NaN", "1.5,2\n", "s"]), max_size=60
    )
)
def test_any_text_gives_tables_or_a_message(pieces):
    try:
        sheets = read_tables("".join(pieces))
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert all(len({column.samples for column in sheet.columns}) <= 1 for sheet in sheets)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_sheet_of_words_is_split_at_its_separator(separator):
    text = 'Series A\nfile|fuel|note\na.csv|methane|"wet, cold"\nb.csv|propane|\n'
    assert split_rows(decode_text(text.replace("|", separator).encode("utf-16")))[2] == [
        "a.csv", "methane", "wet, cold"
    ]  # fmt: skip


@pytest.mark.parametrize("form", ["{},{}", "{};{}", "  {}  {}"])
def test_the_middle_of_a_longer_table_is_read_as_its_ends_are(read_saved, form):
    values = np.round(np.sin(np.arange(3000)), 5)
    lines = [form.format(n / 1000, value) for n, value in enumerate(values)]
    lines = [line.replace(".", ",") if ";" in form else line for line in lines]
    assert list(read_saved("\n".join([*lines, ""]))[0].channels[0].values()) == list(values)
    lines[1500] += form.format("", 7)
    with pytest.raises(InputError, match="Line 1501 "):
        read_saved("\n".join([*lines, ""]))


def test_samples_over_range_at_the_end_keep_their_place(read_saved):
    text = "t [ms],P [bar]\n" + rows("{ms},{p}", 40) + "40.0,OVER\n41.0,OVER\n"
    (channel,) = read_saved(text)[0].channels
    assert (channel.samples, channel.limits[1]) == (42, PRESSURE[:40].max())
