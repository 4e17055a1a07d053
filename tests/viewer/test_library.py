"""The viewer's server, without a browser."""

import json
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pytest
from pydantic import TypeAdapter

import rigdaq
from rigdaq.analysis.options import parse_options
from rigdaq.cli.view import _files
from rigdaq.core.errors import InputError
from rigdaq.viewer.edits import Edit
from rigdaq.viewer.library import Library
from rigdaq.viewer.opened import OpenFile
from tests.viewer.driving import viewer
from tests.viewer.logger_files import PMAX_BARG, write_shot


def library_of(*paths, **typed):
    def opened(path):
        def read():
            return [(one, parse_options(**typed)) for one in rigdaq.read(path)]

        return OpenFile(path, path.name, read, None)

    return Library([opened(path) for path in paths])


def edit(library, shot_id="0-0", **asked):
    return library.page(shot_id, TypeAdapter(Edit).validate_python(asked))


@pytest.fixture
def path(tmp_path):
    return write_shot(tmp_path / "shot.csv")


def test_samples_come_in_barg_from_ignition(tmp_path):
    path = write_shot(tmp_path / "volts.csv", header="time [s],P1 [V]", gain=-0.5)
    scene = library_of(path, scale="-2bar/V", ignition="0.1s").scene("0-0")
    packed = np.frombuffer(scene.columns(["P1"], -0.1, 0.4, 100))
    times_s, lows, highs = packed[2:].reshape(3, -1)
    assert (lows <= highs).all()
    assert highs.max() == pytest.approx(PMAX_BARG, abs=0.03)
    assert np.interp(PMAX_BARG / 2, (lows + highs) / 2, times_s) == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize(
    "asked",
    [
        {"action": "set", "option": "window", "value": "5"},
        {"action": "set", "option": "main", "value": "P9"},
        {"action": "arrival", "probe": "T9", "time_s": 0.1},
        {"action": "leave-out", "channel": "P1", "start_s": 0.2, "end_s": 0.1},
        {"action": "describe", "settings": {"volume": "20"}},
        {"action": "remove", "key": "nothing"},
    ],
)
def test_a_refused_change_leaves_no_trace(path, asked):
    library = library_of(path)
    before = library.page("0-0")
    with pytest.raises(InputError):
        edit(library, **asked)
    assert library.page("0-0") == before
    assert [one.name for one in path.parent.iterdir()] == [path.name]


def test_what_another_program_wrote_in_the_side_file_is_kept(path):
    library = library_of(path)
    edit(library, action="set", option="window", value="4ms")
    (side_file,) = path.parent.glob("*.toml")
    with side_file.open("a", encoding="utf-8") as stream:
        stream.write('\n[[set]]\noption = "volume"\nvalue = "1m3"\n')
    page = edit(library, action="set", option="ignition", value="0.1s")
    assert page["description"] == {"volume": "1m3"}
    assert len(rigdaq.analyze(path)[0].overruled) == 2


def test_a_side_file_that_cannot_be_read_is_told_and_not_replaced(path):
    (side_file := path.with_name("shot.csv.picks.toml")).write_text("[[pick", encoding="utf-8")
    library = library_of(path)
    assert "not valid TOML" in library.page("0-0")["asks"][0]
    with pytest.raises(InputError, match="not valid TOML"):
        edit(library, action="set", option="window", value="4ms")
    assert side_file.read_text(encoding="utf-8") == "[[pick"


def test_choices_that_cannot_be_saved_hold_and_say_so(path):
    recordings = [(one, parse_options()) for one in rigdaq.read(path)]
    nowhere = path.parent / "missing" / "shot.picks.toml"
    library = Library([OpenFile(path, path.name, lambda: recordings, nowhere)])
    edit(library, action="set", option="window", value="4ms")
    page = library.page("0-0")
    assert page["unsaved"].startswith("NOT SAVED")
    assert len(page["choices"]) == 1


def test_a_step_can_be_undone_after_many_other_files_were_opened(tmp_path):
    library = library_of(*(write_shot(tmp_path / f"{number}.csv") for number in range(10)))
    edit(library, action="set", option="window", value="4ms")
    for number in range(1, 10):
        library.page(f"{number}-0")
    assert edit(library, action="undo")["choices"] == []
    assert rigdaq.analyze(tmp_path / "0.csv")[0].overruled == ()


def test_a_file_with_no_time_is_shown_by_its_samples_until_it_gets_a_rate(tmp_path):
    timed = np.loadtxt(write_shot(tmp_path / "timed.csv"), delimiter=",", skiprows=1)
    np.savetxt(path := tmp_path / "bare.csv", timed[:, 1], "%.4f", header="P1 [barg]", comments="")
    library = library_of(path)
    assert library.page("0-0")["scene"]["axis"] == "Sample"
    page = edit(library, action="describe", settings={"rate": "20kHz"})
    assert page["scene"]["extent"] == pytest.approx((0, 0.5), abs=1e-3)


@pytest.mark.parametrize("shot_id", ["1-0", "0-1", "0", "-1-0", "a-b", "0-0-0"])
def test_a_shot_that_does_not_exist_is_refused(path, shot_id):
    with pytest.raises(InputError, match="no such shot"):
        library_of(path).page(shot_id)


@pytest.mark.parametrize("name", ["missing.csv", ""])
def test_nothing_to_view_is_told_before_a_server_starts(rigdaq_cli, tmp_path, name):
    assert "There is no" in rigdaq_cli("view", tmp_path / name, status=2).stderr


def test_the_viewer_has_the_consoles_guard(path):
    change = json.dumps({"action": "set", "option": "window", "value": "4ms"}).encode()
    opener = build_opener(ProxyHandler({}))
    with viewer(path) as (_, url):
        address, _, token = url.partition("/?")
        as_json = {"content-type": "application/json"}
        for request in (
            Request(f"{address}/api/shots"),
            Request(f"{address}/api/shots/0-0", change, as_json),
            Request(f"{address}/api/shots/0-0?{token}", change, as_json | {"origin": "null"}),
        ):
            with pytest.raises(HTTPError, match="403") as refusal:
                opener.open(request)
            refusal.value.close()
        assert not list(path.parent.glob("*.toml"))
        opener.open(Request(f"{address}/api/shots/0-0?{token}", change, as_json)).close()
        assert list(path.parent.glob("*.toml"))


def write_two_shots(path):
    """As a logger does that starts its table again for each shot."""
    tables = [write_shot(path).read_text("utf-8")] * 2
    path.write_text("\n".join(tables), encoding="utf-8")
    return path


def write_side_file(path, *settings):
    tables = (f'[[set]]\nshot = "{s}"\noption = "{o}"\nvalue = "{v}"\n' for s, o, v in settings)
    side_file = path.with_suffix(".picks.toml")
    side_file.write_text("\n".join(["format_version = 2", *tables]), encoding="utf-8")


def test_a_change_replaces_the_entry_that_names_the_shot(path):
    library = library_of(path)
    write_side_file(path, ("shot", "window", "4ms"))
    assert edit(library, action="set", option="window", value="6ms")["method"]["window"] == "6ms"
    assert rigdaq.analyze(path)[0].overruled == ("window = 6ms",)
    edit(library, action="set", option="window", value=None)
    assert rigdaq.analyze(path)[0].overruled == ()


def test_one_shots_own_volume_does_not_spread_to_the_others(path):
    write_side_file(write_two_shots(path), ("shot", "volume", "1m3"), ("", "window", "4ms"))
    page = edit(library_of(path), action="describe", settings={"volume": "2m3"})
    assert [one.volume_m3 for one in rigdaq.analyze(path)] == [2, None]
    assert page["choices"][0]["text"] == "Smoothed over 4ms, in every shot"


@pytest.mark.parametrize("by_sheet", [False, True])
def test_a_choice_on_a_shot_that_is_viewed_alone_leaves_the_files_others_alone(path, by_sheet):
    write_two_shots(path)
    sheet = "file,shot,skip\nshot.csv,shot #2,yes\n"
    path.with_name("conditions.csv").write_text(sheet, encoding="utf-8")
    asked = ([path.parent], {}) if by_sheet else ([path], {"shot": "shot"})
    library = Library(_files(asked[0], False, {"mixture": None} | asked[1]))
    edit(library, action="set", option="window", value="4ms")
    assert [one.overruled for one in rigdaq.analyze(path)] == [("window = 4ms",), ()]


def test_a_choice_that_stops_the_analysis_can_be_removed(path):
    write_side_file(path, ("", "main", "P9"))
    library = library_of(path)
    page = library.page("0-0")
    assert "remove it below" in page["asks"][-1]
    assert edit(library, action="remove", key=page["choices"][0]["key"])["results"]


def test_a_fit_that_is_corrected_for_droop_says_so(path):
    def caution(**typed):
        return library_of(path, **typed).page("0-0")["scene"]["lanes"][0]["traces"][0]["caution"]

    assert "droop" in caution(time_constant="5s")
    assert caution() is None
