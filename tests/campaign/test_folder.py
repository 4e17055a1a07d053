import os
import shutil

import pytest
from pytest import approx

from rigdaq.campaign import analyze_campaign
from rigdaq.campaign.work import FileResult, Task, run_tasks
from rigdaq.core.errors import InputError
from rigdaq.recording.recover import recover
from tests.analysis.campaign.logger_files import kg_of, write_series, write_shot
from tests.report.runs import run


@pytest.fixture(scope="module")
def own_run(tmp_path_factory):
    return run(tmp_path_factory.mktemp("run"))


@pytest.fixture
def folder(own_run, tmp_path):
    return shutil.copytree(own_run.log.parent, tmp_path / "shots")


def test_side_files_do_not_fail_and_a_recovered_copy_counts_once(folder):
    for name in ("shot.html", "rig.hazard", "rig.toml", "README.txt", "~$conditions.xlsx"):
        (folder / name).write_text("x")
    (folder / "other.picks.toml").write_text("format_version = 1")
    recover(folder / "shot.h5")
    campaign = analyze_campaign(folder)
    assert [shot.name for shot in campaign.shots] == ["shot-recovered.h5"]
    assert (campaign.failed, campaign.warnings) == ({}, ())
    assert campaign.skipped["shot.h5"] == "the original of shot-recovered.h5"


def test_a_copy_is_no_repeat(folder, rigdaq_cli):
    shutil.copy(folder / "shot.h5", folder / "twin.h5")
    rigdaq_cli("export", folder / "shot.h5", folder / "table.csv")
    campaign = analyze_campaign(folder)
    assert [len(group.shots) for group in campaign.groups] == [1]
    assert [shot.not_counted for shot in campaign.shots[1:]] == ["it is a copy of shot.h5"] * 2


def test_simulated_and_measured_shots_are_kept_apart(folder):
    write_shot(folder / "real.csv", 7)
    campaign = analyze_campaign(folder, fuel="methane", percent=9.5, volume="20L")
    assert [group.setup.simulated for group in campaign.groups] == [False, True]
    assert "1 of the 2 shots are simulated" in campaign.warnings[0]


def test_a_file_outranks_the_sheet_and_the_sheet_the_options(folder):
    write_shot(folder / "a.csv", 7)
    write_shot(folder / "b.csv", 7)
    (folder / "list.csv").write_text("file,volume\nshot.h5,5 L\na.csv,1 m3\ngone.csv,1 m3")
    campaign = analyze_campaign(folder, volume="8m3")
    a, b, own = campaign.shots
    assert (a.kg.value, b.kg.value) == approx((kg_of(7, 1), kg_of(7, 8)), rel=0.02)
    assert own.analysis.volume_m3 == approx(0.02)
    assert "'gone.csv' (row 4)" in campaign.warnings[0]
    assert "shot.h5: The file's own volume_m3, 0.02, was used" in campaign.warnings[1]


def test_subfolders_are_read_on_request_and_the_sheet_may_skip_a_file(tmp_path):
    write_shot(tmp_path / "may" / "a.csv", 7)
    with pytest.raises(InputError, match="--recursive"):
        analyze_campaign(tmp_path)
    (tmp_path / "may" / "b.csv").write_text("broken")
    (tmp_path / "conditions.csv").write_text("file,skip\nmay\\b.csv,yes")
    campaign = analyze_campaign(tmp_path, recursive=True)
    assert ([shot.name for shot in campaign.shots], campaign.failed) == (["may/a.csv"], {})


def test_two_sheets_are_refused(tmp_path):
    shutil.copy(write_series(tmp_path, {9: [7]}) / "conditions.csv", tmp_path / "older.csv")
    with pytest.raises(InputError, match="--conditions"):
        analyze_campaign(tmp_path)
    assert len(analyze_campaign(tmp_path, conditions=tmp_path / "older.csv").groups) == 1


def test_two_jobs_give_what_one_does(tmp_path):
    write_series(tmp_path, {8: [6, 6.1], 9.5: [7, 7.1]})
    (tmp_path / "empty.csv").touch()
    counts = []
    one = analyze_campaign(tmp_path, jobs=1)
    two = analyze_campaign(tmp_path, jobs=2, progress=lambda *count: counts.append(count))
    assert list(two.table["shot"]) == list(one.table["shot"])
    assert list(two.table["kg_bar_m_s"]) == approx(list(one.table["kg_bar_m_s"]))
    assert list(two.failed) == ["empty.csv"]
    assert counts == [(done, 5) for done in range(1, 6)]


def test_a_file_that_kills_its_process_fails_alone(tmp_path):
    def work(task):
        return os._exit(1) if task.file == "b" else FileResult(task.file)

    results = run_tasks([Task(tmp_path, name, {}, ()) for name in "bac"], 2, work)
    assert sorted((one.file, bool(one.errors)) for one in results) == [
        ("a", False),
        ("b", True),
        ("c", False),
    ]


def test_the_shots_of_one_real_file_take_their_own_rows(recordings, tmp_path):
    shutil.copy(recordings / "closed_1m3" / "Export1_271119.tdms", tmp_path / "dust.tdms")
    (tmp_path / "conditions.csv").write_text(
        "file,shot,dust,concentration [g/m3]\n"
        "dust.tdms,,CaRo,\n"
        "dust.tdms,6_TL13250 CaRo 250g 2. Reihe,,250\n"
        "dust.tdms,8_TL13250 CaRo 400g 2. Reihe,,400\n"
        "dust.tdms,4_TL13250 CaRo 750g 2. Reihe,,750\n"
        "dust.tdms,no such group,,900\n"
    )
    campaign = analyze_campaign(tmp_path, volume="1m3", unit="barg")
    assert len(campaign.shots) == 13
    assert campaign.series[0].maximum("kg").concentration == 400
    assert any("'no such group'" in warning for warning in campaign.warnings)
