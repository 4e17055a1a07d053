import csv

import pytest
from pytest import approx

from tests.analysis.campaign.logger_files import kg_05_of, kg_of, write_series, write_shot
from tests.report.runs import figures_of, words_of


def values(row):
    return [row[key]["value"] for key in ("kg", "kg_05", "pmax")]


@pytest.fixture
def small(tmp_path):
    return write_series(tmp_path / "small", {4: [0], 8: [6], 10: [7, 7.2, 7.1], 12: [6.5]})


@pytest.fixture
def large(tmp_path):
    return write_series(tmp_path / "large", {9: [6], 11: [7]}, litres=4000)


def test_a_row_for_each_gas_and_vessel(small, large, tmp_path, rigdaq_json):
    propane = write_series(tmp_path / "propane", {4.5: [8]}, "propane")
    document = rigdaq_json("kg", large, propane, small, small)
    rows = document["rows"]
    assert [
        (r["fuel"], r["volume"]["value"], r["variant"], r["at_percent"], r["shots"]) for r in rows
    ] == [
        ("methane", approx(0.02), "KG20", 10, 5),
        ("methane", approx(4), "KGV", 11, 2),
        ("propane", approx(0.02), "KG20", 4.5, 1),
    ]
    assert values(rows[0]) == approx([kg_of(7.2), kg_05_of(7.2), 7.2], rel=0.02)
    assert values(rows[1]) == approx([kg_of(7, 4), kg_05_of(7, 4), 7], rel=0.02)
    assert [row["flags"] for row in rows[:2]] == [[], ["maximum-at-end", "few-shots"]]
    assert [[one["kg"] for one in row["published"]] for row in rows] == [[61, 65], [30], [79, 104]]
    assert document["unused"] == [{"shot": "small/4-1.csv", "reason": "it shows no ignition"}]


def test_each_value_comes_from_its_own_worst_mixture(small, rigdaq_json):
    write_shot(small / "12-1.csv", 7.5, rise_s=0.15)
    (row,) = rigdaq_json("kg", small)["rows"]
    assert (row["at_percent"], row["pmax_at_percent"]) == (10, 12)
    assert (row["kg"]["value"], row["pmax"]["value"]) == approx((kg_of(7.2), 7.5), rel=0.02)


def test_a_row_names_its_own_mixture_and_not_a_like_one_elsewhere(small, tmp_path, rigdaq_json):
    large = write_series(tmp_path / "large", {10.04: [7]}, litres=4000)
    assert [row["at_percent"] for row in rigdaq_json("kg", small, large)["rows"]] == [10, 10.04]


def test_a_clipped_shot_is_a_lower_bound_until_a_sound_repeat_outdoes_it(small, rigdaq_json):
    write_shot(small / "10-1.csv", 7, clip=6.5)
    assert "lower-bound" not in rigdaq_json("kg", small)["rows"][0]["flags"]
    write_shot(small / "12-1.csv", 7, clip=5)
    assert "lower-bound" in rigdaq_json("kg", small)["rows"][0]["flags"]


def test_a_loose_file_needs_its_volume_and_is_flagged_without_its_mixture(
    tmp_path, rigdaq_cli, rigdaq_json
):
    path = write_shot(tmp_path / "a.csv", 7)
    assert "--volume 20L" in rigdaq_cli("kg", path, status=2).stderr
    assert "was vented" in rigdaq_cli("kg", path, "--volume=1m3", "--vented", status=2).stderr
    assert "no file or folder" in rigdaq_cli("kg", tmp_path / "b.csv", status=2).stderr
    (row,) = rigdaq_json("kg", path, "--volume", "1m3")["rows"]
    assert (row["fuel"], row["at_percent"], row["flags"]) == (None, None, ["no-mixture"])


def test_picks_give_what_analyze_gives_and_are_marked(small, tmp_path, rigdaq_cli, rigdaq_json):
    automatic = rigdaq_json("kg", small / "10-2.csv", "--volume=20L")["rows"][0]["kg"]
    picks = 'format_version = 2\n[[set]]\noption = "window"\nvalue = "90ms"\nreason = "plateau"'
    (small / "10-2.csv.picks.toml").write_text(picks)
    alone = rigdaq_json("analyze", small / "10-2.csv", "--volume=20L")["shots"][0]["pressure"]["P1"]
    (row,) = rigdaq_json("kg", small / "10-2.csv", "--volume=20L")["rows"]
    assert row["kg"] == alone["kg"] != automatic == row["automatic"]["kg"]
    assert "overruled" in row["flags"]
    campaign = rigdaq_json("campaign", small, "--out", tmp_path)
    shot = next(one for one in campaign["shots"] if one["id"] == "10-2.csv")
    assert (shot["results"]["kg"], campaign["skipped"]) == (alone["kg"], [])
    assert "window = 90ms (plateau)" in words_of(tmp_path / "campaign.html")
    with (tmp_path / "campaign.csv").open(encoding="utf-8-sig") as stream:
        line = next(one for one in csv.DictReader(stream) if one["overruled"])
    assert float(line["kg_automatic_bar_m_s"]) == approx(automatic["value"])


def test_the_report_is_replaced_only_by_force(small, large, rigdaq_cli, rigdaq_json):
    printed = rigdaq_cli("kg", small, large, "--out", small).stdout
    assert max(len(line) for line in printed.splitlines() if "±" in line) <= 80
    assert "HSL 30 (" in words_of(small / "kg.html")
    assert {"Volume (m³)", "methane, published"} <= set(figures_of(small / "kg.html")[0])
    assert "--force" in rigdaq_cli("kg", small, "--out", small, status=2).stderr
    again = rigdaq_json("kg", small, "--out", small, "--force")
    assert (again["failed"], again["skipped"]) == ([], [])
