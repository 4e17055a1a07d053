"""Which column is the time, and what its figures mean."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rigdaq.core.errors import InputError
from tests.recording.importers.traces import PRESSURE, assert_is_the_trace, rows


def table(cells, header="time [s]"):
    return f"{header},P [bar]\n" + "".join(f"{cell},{n % 7}.5\n" for n, cell in enumerate(cells))


def clock(seconds, hours=24):
    return f"{seconds // 3600 % hours:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:06.3f}"


@pytest.mark.parametrize(
    "stamp",
    [
        lambda s: clock(s + 36_059.95),
        lambda s: clock(s + 86_399.95),
        lambda s: f"{31 if s < 0.0499 else 1:02}/12/2024 {clock(s + 86_399.95)}",
        lambda s: clock(s + 3599.95)[3:],
        lambda s: clock(s + 59.95).replace(".", ":"),
        lambda s: clock(s + 59.95)[6:],
    ],
    ids=["minute", "midnight", "date", "hour", "colon", "seconds only"],
)
def test_a_clock_runs_on_where_it_starts_again(read_saved, stamp):
    (channel,) = read_saved(table([stamp(n / 500 + 1e-7) for n in range(60)]))[0].channels
    assert_allclose(channel.times_s() - channel.start_s, np.arange(60) / 500, atol=1e-9)


@pytest.mark.parametrize(
    ("rate_hz", "form"),
    [
        (25_600, ".4f"),
        (3000, ".4f"),
        (10_000, ".3f"),
        (10_000, ".2f"),
        (1024, ".3f"),
        (30_000, ".3e"),
    ],
)
def test_times_with_too_few_digits_are_spaced_evenly(read_saved, rate_hz, form):
    (shot,) = read_saved(table([format(n / rate_hz, form) for n in range(5000)]))
    assert shot.channels[0].uneven_times_s is None
    assert shot.channels[0].rate_hz == pytest.approx(rate_hz, rel=3e-4)
    assert "too few digits" in shot.notes[0]


@pytest.mark.parametrize(
    "lost", [[250], [100, 200, 300, 400], list(range(200, 230)), [7, 90, 95, 130, 300, 310, 480]]
)
def test_lost_samples_are_not_smoothed_over(read_saved, lost):
    times_s = np.delete(np.arange(500) / 1000, lost)
    (channel,) = read_saved(table([f"{each:.3f}" for each in times_s]))[0].channels
    assert_allclose(channel.times_s(), times_s)
    assert channel.rate_hz == 1000


def test_jitter_is_kept(read_saved):
    times_s = np.round((np.arange(500) + np.random.default_rng(1).uniform(-0.3, 0.3, 500)) / 1e3, 7)
    assert_allclose(read_saved(table(times_s))[0].channels[0].times_s(), times_s)


def test_a_gap_in_a_counter_is_a_gap_in_time(read_saved):
    counts = np.delete(np.arange(100), 50)
    (channel,) = read_saved(table(counts, "Sample"), rate_hz=100.0)[0].channels
    assert_allclose(channel.times_s(), counts / 100)


UNTIMED = {
    "one column": rows("{p}"),
    "one column with decimal commas": rows("{p:.4f}").replace(".", ","),
    "a counter": "index,P\n" + rows("{i},{p}"),
    "a counter with no header": rows("{n},{p}"),
    "time that may be in ms": "time,P\n" + rows("{ms},{p}"),
    "a clock in whole seconds": "time,P\n" + rows("10:00:00,{p}"),
}


@pytest.mark.parametrize("text", UNTIMED.values(), ids=UNTIMED)
def test_without_a_usable_time_the_rate_must_be_given(read_saved, text):
    (channel,) = read_saved(text)[0].channels
    with pytest.raises(InputError, match="--rate"):
        channel.times_s()
    assert_is_the_trace(read_saved(text, rate_hz=1000.0)[0].channels[0])


def test_a_bare_time_is_read_as_seconds_with_a_note(read_saved):
    (shot,) = read_saved(rows("{t},{p}"))
    assert_is_the_trace(shot.channels[0], "column 2", "")
    assert "read as time in seconds" in shot.notes[0]
    assert_is_the_trace(read_saved(rows("{t},{p}"), rate_hz=1e6)[0].channels[0], rate_hz=1e6)


def test_signals_are_not_taken_for_time(read_saved):
    rising = 1 + 7 * np.linspace(0, 1, 60) ** 3
    body = "".join(f"{a},{b},{a},{b}\n" for a, b in zip(rising, PRESSURE, strict=True))
    assert len(read_saved(body)[0].channels) == 4
    assert len(read_saved("T1,T,P,real time pressure\n" + body)[0].channels) == 4


def test_a_rate_that_contradicts_the_file_is_refused(read_saved):
    text = "t [s],P\n" + rows("{t},{p}")
    assert_is_the_trace(read_saved(text, rate_hz=1000.0)[0].channels[0])
    with pytest.raises(InputError, match="its own time, at 1000 Hz"):
        read_saved(text, rate_hz=500.0)


@pytest.mark.parametrize("header", ["t [s],P\n", ""])
def test_time_that_leaps_back_is_refused(read_saved, header):
    with pytest.raises(InputError, match=r"goes back from 0\.059 to 0 at sample 61"):
        read_saved(header + rows("{t},{p}") * 2)


def test_a_row_without_its_time_is_refused(read_saved):
    with pytest.raises(InputError, match="no time for sample 3"):
        read_saved(table([0, 0.001, "", 0.003, 0.004]))


def split_clock(form):
    """The trace from 23:59:59.970 on, so that every part of the clock turns over."""
    stamps = (
        datetime.fromisoformat("2024-12-31T23:59:59.97") + timedelta(milliseconds=n)
        for n in range(60)
    )
    return "".join(
        at.strftime(form.format(ms=at.microsecond // 1000, unix=1_735_689_599 + (at.year - 2024)))
        + f",{p}\n"
        for at, p in zip(stamps, PRESSURE, strict=True)
    )


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Hour,Minute,Second,Millisecond", "%H,%M,%S,{ms}"),
        ("Year,Month,Day,Hour,Min,Sec", "%Y,%m,%d,%H,%M,%S.%f"),
        ("YYYY,MM,DD,hh,mm,ss,us", "%Y,%m,%d,%H,%M,%S,%f"),
        ("Stunde,Minute,Sekunde", "%H,%M,%S.%f"),
        ("Time [min],Time [s]", "%M,%S.%f"),
        ("Date,Time,ms", "%d/%m/%Y,%H:%M:%S,{ms}"),
        ("Time,Second", "%H:%M,%S.%f"),
        ("secs,nsecs", "{unix},%f000"),
    ],
)
def test_a_clock_in_several_columns(read_saved, header, form):
    title = ",".join(["Remark"] * (header.count(",") + 2))
    (channel,) = read_saved(f"Source: scope\n{title}\n{header},P\n" + split_clock(form))[0].channels
    assert_is_the_trace(channel, "P")


@pytest.mark.parametrize(
    "header", ["in ms", "IN MS", "[ms]", "(ms)", "Dauer in ms", "t / msec", "ms"]
)
def test_a_heading_that_gives_little_but_the_unit(read_saved, header):
    (channel,) = read_saved(f"{header},C1 in V\n" + rows("{ms},{p}"))[0].channels
    assert_is_the_trace(channel, "C1", "V")


def test_one_time_in_two_units_is_no_split_clock(read_saved):
    (channel,) = read_saved("time [s],time [ms],P\n" + rows("{t},{ms},{p}"))[0].channels
    assert_is_the_trace(channel)


@pytest.mark.parametrize(
    "text",
    [
        rows("{t},{p}"),
        "time,P\n" + rows("{us},{p}"),
        "Dauer,P\n" + rows("{t},{p}"),
        "P,tau\n" + rows("{p},{t}"),
        table([f"10:00:{n // 1000:02}" for n in range(5000)], "clock"),
    ],
    ids=["unnamed", "no unit", "a strange name", "last", "whole seconds"],
)
def test_a_rate_is_held_against_whatever_looks_like_time(read_saved, text):
    assert read_saved(text, rate_hz=1000.0)[0].channels[0].rate_hz == 1000
    with pytest.raises(InputError, match="--rate 4000Hz"):
        read_saved(text, rate_hz=4000.0)


def test_a_stated_rate_that_the_times_contradict_is_noted(read_saved):
    (shot,) = read_saved("Sample rate: 500 Hz\nt [s],P\n" + rows("{t},{p}"))
    assert shot.notes == ("It states 500 Hz, but its times give 1000 Hz, and were used.",)


@pytest.mark.parametrize(
    "above",
    [
        "Event Type,Event,Time,Comment\n1,storing started,0,\n2,storing stopped,0.2,\n",
        "Time,Event\n0.0,start\n0.02,spark\n0.05,stop\n",
        "Time [s],Marker,Value\n0.0,1,3.5\n0.02,2,4.5\n",
        "Events\nNo,Time,Value\n" + "".join(f"{n},0.{n:03},1\n" for n in range(50)),
        "Channel,Range,Offset\n1,10.0,0.0\n2,10.0,0.0\n",
    ],
)
def test_a_small_table_above_the_samples_is_passed_over(read_saved, above):
    shots = read_saved(f"{above}\nData\nTime (s),P1 (bar),P2 (bar)\n" + rows("{t},{p},{q}"))
    assert_is_the_trace(shots[0].channels[0], "P1", "bar")
    assert len(shots) == 1


def test_a_list_of_events_below_the_samples_is_a_footer(read_saved):
    samples, below = "Time (s),P1 (bar)\n" + rows("{t},{p}"), "0.0,1\n0.02,2\n0.06,3\n0.07,4\n"
    (shot,) = read_saved(f"{samples}\nEvents\nTime (s),Code\n{below}")
    assert_is_the_trace(shot.channels[0], "P1", "bar")
    assert "'Events', was left out" in shot.notes[0]
    for heading in ("Event: spark", "Event 2\nTime (s),P2 (bar)"):  # these rows are samples
        with pytest.raises(InputError, match="does not fit"):
            read_saved(f"{samples}{heading}\n{below}")
