import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from rigdaq import analyze
from rigdaq.core.errors import InputError
from rigdaq.recording.picks import Pick, Picks, Setting, Stretch, read_picks, write_picks
from tests.analysis.flame.signals import stepping

VERSION_1 = Path(__file__).parent / "formats" / "picks-1.toml"
VERSION_2 = VERSION_1.with_name("picks-2.toml")
ARRIVALS_S = {"T1": 0.01, "T2": 0.02, "T3": 0.03}
SET = "format_version = 2\n[[set]]\n"
T1 = 'format_version = 1\n[[pick]]\nprobe = "T1"\n'


@pytest.mark.parametrize("name", ["shot.picks.toml", "shot.h5.picks.toml"])
def test_a_side_file_overrules_and_says_so(tmp_path, name):
    shutil.copy(VERSION_1, tmp_path / name)
    flame = analyze(stepping(ARRIVALS_S, path=tmp_path / "shot.h5"))[0].flame
    first, second, third = flame.arrivals
    assert (first.time.value, first.time.uncertainty) == approx((0.0125, 2e-4))
    assert first.automatic_time.value == approx(0.01, abs=1e-4)
    assert "the first kink is the flame" in first.flags[0].message
    assert (second.time, second.overruled, third.overruled) == (None, True, False)
    assert [one.speed.value for one in flame.speeds] == approx([8, 0.2 / 0.0175], rel=0.01)
    assert flame.to_json()["probes"]["T1"]["overruled"] is True


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "a.picks.toml"
    text = VERSION_1.read_text(encoding="utf-8").replace("probe", "Probe")
    path.write_text(text, encoding=encoding, newline="\r\n")
    assert read_picks(path) == read_picks(VERSION_1)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "no version"),
        ("format_version = 3", "update rigdaq"),
        ("format_version = 1\nT1 = '4ms'", "not a list of picks"),
        (SET + "option = 'volum'\nvalue = '20L'", "Did you mean 'volume'"),
        (SET + "option = 'volume'\nvalue = 20", "no unit"),
        (SET + "option = 'vented'\nvalue = 'yes'", "True or False"),
        (SET + "option = 'volume'", "lacks its 'value'"),
        (SET + "option = 'picks'\nvalue = 'b.toml'", "cannot be set here"),
        ("format_version = 2\n[[leave_out]]\nchannel='T1'\nfrom='2s'\nto='1s'", "earlier time"),
        (T1, "needs its probe and its arrival"),
        (T1 + "arrival = 41.2", "in quotes"),
        (T1 + "arrival = 41.2ms", "not valid TOML"),
        (T1 + "arrival = '41,2ms'", "comma"),
        (T1 + "arrival = '41.2'", "no unit"),
        (T1 + "arival = '4ms'", "Did you mean 'arrival'"),
        (T1 + "arrival = '41.2s'", "not between"),
        (T1 + "arrival = '-2ms'", "not between"),
        (T1.replace("T1", "T9") + "arrival = '4ms'", "no channel 'T9'"),
        (T1 + "arrival = '4ms'\n[[pick]]\nprobe = 't1'\narrival = '5ms'", "twice"),
    ],
)
def test_a_faulty_side_file_is_refused_by_name(tmp_path, text, complaint):
    path = tmp_path / "a.picks.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"a\.picks\.toml.*{complaint}"):
        analyze(stepping({"T1": None}), picks=path)


def test_version_2_opens_whole():
    assert read_picks(VERSION_2) == Picks(
        (Pick("T1", 0.0125, reason="the first kink", file_axis=True), Pick("T2", None)),
        (Stretch("P1", 0.1, 0.102, "a knock on the cable"),),
        (
            Setting("volume", "20L", "from the drawing"),
            Setting("thermocouple", ("T1=10cm", "T2=20cm")),
            Setting("vented", True),
            Setting("ignition", "2ms", "from the film", "second"),
        ),
    )


@settings(max_examples=40, derandomize=True, deadline=None)
@given(text=st.text().map(str.strip), time_s=st.floats(-1e9, 1e9))
def test_what_is_written_reads_the_same(tmp_path_factory, text, time_s):
    picks = Picks(
        (Pick(text, time_s, 1e-4, text, text, file_axis=True), Pick("T2", None)),
        (Stretch(text, time_s, time_s + 1, text),),
        (Setting("pressure", (text, "B"), text), Setting("zero", True)),
    )
    write_picks(path := tmp_path_factory.mktemp("picks") / "a.picks.toml", picks)
    assert read_picks(path) == picks
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("content", ["time,P1\n0,1", "format_version = 3"])
def test_only_a_readable_picks_file_is_replaced(tmp_path, content):
    (path := tmp_path / "a.picks.toml").write_text(content)
    with pytest.raises(InputError):
        write_picks(path, Picks())
    assert path.read_text() == content


def test_a_shots_own_entry_goes_before_one_for_all():
    general, own = Setting("volume", "1L"), Setting("volume", "2L", shot="B")
    picks = Picks(settings=(own, general))
    assert (picks.for_shot("a").settings, picks.for_shot("b").settings) == ((general,), (own,))
