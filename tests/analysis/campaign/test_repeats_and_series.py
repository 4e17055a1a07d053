import math

import pytest
from pytest import approx
from scipy.special import stdtrit

from rigdaq.analysis.campaign.groups import students_t
from rigdaq.campaign import analyze_campaign
from tests.analysis.campaign.logger_files import kg_of, write_series, write_shot


def codes(flagged):
    return [flag.code for flag in flagged.flags]


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    peaks = {3: [0], 4: [0, 0, 0], 5: [0, 3], 9.5: [7, 7.1, 7.2], 12: [6, 6, 6.6], 18: [0]}
    return analyze_campaign(write_series(tmp_path_factory.mktemp("series"), peaks), jobs=1)


def test_groups_are_flagged_for_few_shots_and_for_scatter(campaign):
    flags = {group.setup.fuel_percent: codes(group) for group in campaign.groups}
    assert flags == {
        3: ["few-shots"],
        4: [],
        5: ["few-shots", "mixed-ignition"],
        9.5: [],
        12: ["scatter"],
        18: ["few-shots"],
    }
    assert campaign.groups[4].outliers == {"12-3.csv": approx(100 * (6.6 / 6.2 - 1), abs=0.2)}


def test_a_mean_has_students_interval(campaign):
    mean = campaign.groups[3].mean("pmax")
    assert mean.value == approx(7.1, abs=0.01)
    assert mean.uncertainty == approx(math.hypot(4.303 * 0.1 / 3**0.5, 0.005 * 7.1), rel=0.05)


@pytest.mark.parametrize("degrees", [1, 2, 4, 11, 50, 499, 20_000])
def test_students_t_is_scipys(degrees):
    assert students_t(degrees) == approx(stdtrit(degrees, 0.975), rel=1e-5)


def test_a_series_gives_its_highest_shot_and_brackets_both_limits(campaign):
    (series,) = campaign.to_json()["series"]
    assert series["pmax"]["value"] == approx(7.2, abs=0.01)
    assert series["kg"]["value"] == approx(kg_of(7.2), rel=0.02)
    assert (series["kg"]["shot"], series["kg"]["at"]["value"]) == ("9.5-3.csv", 9.5)
    assert series["lower_limit"] == {"no_ignition": 4, "ignition": 5, "unit": "vol%"}
    assert series["upper_limit"] == {"no_ignition": 18, "ignition": 12, "unit": "vol%"}
    assert series["flags"] == []


def test_the_table_has_a_row_for_each_shot_and_numbers_stay_numbers(campaign):
    table = campaign.table.set_index("shot")
    assert len(table) == 13
    assert table.loc["9.5-1.csv", "pmax_barg"] == approx(7, abs=0.01)
    assert table.loc["9.5-1.csv", "phi"] == approx(1, abs=0.01)
    assert table["pmax_barg"].isna().sum() == (~table["ignited"]).sum() == 6
    assert table["vent_coefficient"].dtype == table["flame_speed_m_s"].dtype == float


@pytest.mark.parametrize(
    ("peaks", "flags"),
    [
        ({7: [5], 8: [6], 9: [7]}, ["maximum-at-end"]),
        ({10: [7], 12: [6]}, ["maximum-at-end"]),
        ({9.5: [7]}, ["maximum-at-end"]),
        ({7: [5], 8: [6], 9.5: [0]}, ["maximum-at-end", "misfire"]),
        ({6: [4], 7: [0], 9.5: [7], 12: [6]}, ["misfire"]),
    ],
)
def test_a_doubtful_series_is_flagged_and_a_misfire_is_no_limit(tmp_path, peaks, flags):
    (series,) = analyze_campaign(write_series(tmp_path, peaks)).series
    assert codes(series) == flags
    assert series.limit("lower") is series.limit("upper") is None


def test_a_clipped_shot_makes_its_group_and_series_lower_bounds(tmp_path):
    write_series(tmp_path, {8: [6], 9.5: [7], 12: [5]})
    write_shot(tmp_path / "9.5-1.csv", 9, clip=6.5)
    campaign = analyze_campaign(tmp_path)
    assert "lower-bound" in codes(campaign.groups[1])
    assert {"lower-bound", "flagged-shot"} <= {*codes(campaign.series[0])}


def test_only_like_conditions_are_repeats(tmp_path):
    rows = {
        "a": "methane,9.5,,20,,19",
        "b": "CH4,,1.0,20,,23",
        "c": "methane,9.6,,20,,20",
        "d": "methane,9.5,,1000,,20",
        "e": "methane,9.5,,20,stirred,20",
        "f": "methane,9.5,,20,,80",
        "g": "propane,9.5,,20,,20",
        "h": ",,,20,,20",
        "i": ",,,20,,20",
    }
    for name in rows:
        write_shot(tmp_path / f"{name}.csv", 7)
    lines = ["file,fuel,percent,phi,volume [L],series,temperature [C]"]
    (tmp_path / "conditions.csv").write_text("\n".join([*lines, *map(",".join, rows.items())]))
    campaign = analyze_campaign(tmp_path)
    members = sorted("".join(shot.name[0] for shot in one.shots) for one in campaign.groups)
    assert members == ["ab", "c", "d", "e", "f", "g"]
    assert "h.csv, i.csv: In no group" in campaign.warnings[0]
