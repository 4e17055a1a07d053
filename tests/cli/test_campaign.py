import csv

import pytest
from pytest import approx

from tests.analysis.campaign.logger_files import write_series, write_shot
from tests.report.runs import figures_of, words_of


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_series(tmp_path / "shots", {4: [0], 8: [6], 9.5: [7, 7.1, 7.2], 12: [6]})


def test_json_names_a_bad_file_goes_on_and_writes_nothing(folder, rigdaq_json):
    (folder / "bad.csv").write_bytes(bytes(range(256)))
    document = rigdaq_json("campaign", folder)
    assert document["shots"][-1]["pressure"]["P1"]["pmax"]["value"] == approx(6, abs=0.01)
    assert [group["count"] for group in document["groups"]] == [1, 1, 3, 1]
    assert [one["file"] for one in document["failed"]] == [str(folder / "bad.csv")]
    assert list(folder.parent.iterdir()) == [folder]


def test_its_own_output_is_neither_overwritten_nor_analysed(folder, rigdaq_cli, rigdaq_json):
    printed = rigdaq_cli("campaign", folder, "--out", folder, "--figure-format", "svg")
    assert "between 4 and 8 vol%" in printed.stdout
    assert "6/6" in printed.stderr
    assert "between 4 and 8 vol%" in words_of(folder / "campaign.html")
    saved = {path.name for path in (folder / "figures").iterdir()}
    assert saved == {"concentration.svg", "concentration-rates.svg", "traces.svg"}
    assert "already exists" in rigdaq_cli("campaign", folder, "--out", folder, status=2).stderr
    again = rigdaq_json("campaign", folder, "--recursive")
    assert (len(again["shots"]), again["failed"]) == (6, [])


def test_users_text_stays_text(folder, rigdaq_cli):
    write_shot(folder / "=1+1.csv", 7)
    (folder / "conditions.csv").write_text(
        "file,fuel,percent,series,note\n=1+1.csv,methane,9,$\\x$,@SUM(A1) <b>[red]\x1b[2J"
    )
    printed = rigdaq_cli("campaign", folder)
    assert "<b>[red] [2J" in printed.stdout
    out = folder.parent / "rigdaq-campaign"
    with (out / "campaign.csv").open(encoding="utf-8-sig", newline="") as stream:
        row = next(row for row in csv.DictReader(stream) if row["group"])
    assert (row["file"], row["note"][:5]) == ("'=1+1.csv", "'@SUM")
    assert "@SUM(A1) <b>" in words_of(out / "campaign.html")


def test_each_varied_thing_gets_its_plot(tmp_path, rigdaq_cli):
    rows = ["a,10,0,rear", "b,5,0,rear", "c,10,98,rear", "d,10,0,central"]
    for row in rows:
        write_shot(tmp_path / f"{row[0]}.csv", 0.5)
    (tmp_path / "conditions.csv").write_text("\n".join(["file,K,cover [mbar],ignition", *rows]))
    mixture = "--fuel", "methane", "--phi", "1", "--volume", "200L"
    rigdaq_cli("campaign", tmp_path, *mixture, "--out", tmp_path)
    labels = "Vent coefficient K", "Burst pressure (mbar)", "Ignition position", "Pressure (barg)"
    words = {word for figure in figures_of(tmp_path / "campaign.html") for word in figure}
    assert set(labels) <= words


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--volume", "20"), "no unit"),
        (("--jobs", "0"), "--jobs"),
        (("--pressure", "X"), "No file"),
    ],
)
def test_bad_input_writes_nothing(folder, rigdaq_cli, options, message):
    assert message in rigdaq_cli("campaign", folder, *options, status=2).stderr
    assert list(folder.parent.iterdir()) == [folder]
