import json
import os
from pathlib import Path

import pytest
from pytest import approx

from rigdaq.campaign import analyze_campaign, cache, work
from tests.analysis.campaign.logger_files import write_series, write_shot
from tests.report.runs import run


@pytest.fixture
def analysed(tmp_path, monkeypatch):
    """Run a campaign, and give the names of the shots that it really analysed."""
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "cache"))
    names, analyze = [], work.analyze_recording
    monkeypatch.setattr(
        work, "analyze_recording", lambda one, *rest: names.append(one.name) or analyze(one, *rest)
    )

    def campaign(folder, **options):
        names.clear()
        campaign.last = analyze_campaign(folder, jobs=1, **options)
        return list(names)

    return campaign


@pytest.fixture
def folder(tmp_path, analysed):
    folder = write_series(tmp_path / "shots", {8: [6], 10: [7]})
    assert analysed(folder) == ["8-1", "10-1"]
    return folder


def test_only_what_is_new_or_changed_is_analysed(folder, analysed):
    assert analysed(folder) == []
    write_series(folder, {7: [5], 8: [6], 10: [7]})
    assert analysed(folder) == ["7-1"]
    before = (path := folder / "8-1.csv").stat()
    path.write_text(path.read_text().replace("[barg]", "[psig]"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert analysed(folder) == ["8-1"]
    assert analysed.last.shots[1].pmax.value == approx(6 * 0.06895, rel=0.01)


def test_options_sheet_picks_and_software_each_count(folder, analysed, monkeypatch):
    assert len(analysed(folder, window="9ms")) == len(analysed(folder, cache=False)) == 2
    sheet = folder / "conditions.csv"
    sheet.write_text(sheet.read_text().replace("8,20", "8,30"))
    assert analysed(folder) == ["8-1"]
    picks = folder / "10-1.picks.toml"
    picks.write_text('format_version = 2\n[[set]]\noption = "window"\nvalue = "9ms"')
    assert (analysed(folder), analysed(folder)) == (["10-1"], [])
    picks.unlink()
    assert analysed(folder) == ["10-1"]
    monkeypatch.setattr(cache, "_software", lambda: "another release")
    assert len(analysed(folder)) == 2


@pytest.mark.parametrize("rig", ["sphere-20l", "ducted-200l"])
def test_what_is_kept_is_what_was_found(tmp_path, analysed, rig):
    run(tmp_path / "own", rig)
    assert analysed(tmp_path / "own") == ["shot"]
    first = analysed.last
    assert analysed(tmp_path / "own") == []
    assert analysed.last.to_json() == first.to_json()
    assert analysed.last.shots[0].analysis.conditions == first.shots[0].analysis.conditions
    assert (analysed.last.shots[0].trace[1] == first.shots[0].trace[1]).all()


def test_a_damaged_entry_is_not_believed(folder, tmp_path, analysed):
    one, other = (tmp_path / "cache").rglob("*.entry")
    one.write_bytes(one.read_bytes()[:-100])
    other.write_bytes(other.read_bytes().replace(b'"barg"', b'"psig"'))
    assert len(analysed(folder)) == 2


@pytest.mark.parametrize(
    "kind", ["os:mkdir", "rigdaq.core.files:make_folder", "rigdaq.core.files:Path"]
)
def test_an_entry_can_name_only_our_own_results(folder, tmp_path, analysed, kind):
    body = json.dumps({"$": [kind, {"$": ["path", str(tmp_path / "made")]}]}).encode()
    for entry in (tmp_path / "cache").rglob("*.entry"):
        stamp = entry.read_bytes().split(b"\n")[0]
        entry.write_bytes(b"\n".join([stamp, cache._digest(body), body]))
    assert len(analysed(folder)) == 2
    assert not (tmp_path / "made").exists()


def test_nothing_is_written_among_the_shots_and_no_cache_is_needed(folder, analysed, monkeypatch):
    assert sorted(path.name for path in folder.iterdir()) == [
        "10-1.csv",
        "8-1.csv",
        "conditions.csv",
    ]
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(Path(folder, "8-1.csv", "no folder")))
    write_shot(folder / "9-1.csv", 7)
    assert len(analysed(folder)) == len(analysed(folder)) == 3
