import shutil
from pathlib import Path

import pytest
from pytest import approx

from rigdaq import analyze
from rigdaq.core.errors import InputError
from rigdaq.recording.picks import read_picks
from tests.analysis.flame.signals import stepping

VERSION_1 = Path(__file__).parent / "formats" / "picks-1.toml"
ARRIVALS_S = {"T1": 0.01, "T2": 0.02, "T3": 0.03}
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
