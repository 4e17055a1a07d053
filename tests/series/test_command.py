import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from rigdaq import read_log
from rigdaq.core.errors import InputError
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.loader import load_rig
from rigdaq.series.plan import read_plan
from rigdaq.series.record import read_record
from rigdaq.series.runner import SeriesRun
from rigdaq.sim_hardware.explosion import simulate_explosion
from tests.report.runs import words_of

pytestmark = pytest.mark.usefixtures("no_pages")
FORMATS = Path(__file__).parent / "formats"
SPHERE = load_rig("sphere-20l")


def listed(document):
    return [(one["fuel_percent"], one["outcome"], one["not_counted"]) for one in document["shots"]]


def truth(percent):
    return simulate_explosion(SPHERE.enclosure, Mixture.of("methane", percent=percent))


@pytest.mark.slow
def test_a_matrix_goes_on_where_it_stopped_and_reports_in_absolute_units(
    arguments, rigdaq_json, tmp_path
):
    command = arguments(
        'percent = [8, 9.5]\nrepeats = 2\n[report]\ncorrect_to = "0C"\nair = "<dry>"'
    )
    first = rigdaq_json(*command, "--shots", 1)
    assert (first["done"], first["next"], len(first["shots"])) == (False, {"fuel_percent": 8}, 1)
    last = rigdaq_json(*command)
    assert (last["done"], last["next"], last["kg_at_percent"]) == (True, None, 9.5)
    assert [Path(one["recording"]).name for one in last["shots"]] == [
        "001-sim-methane-8pct.h5", "002-sim-methane-8pct.h5",
        "003-sim-methane-9.5pct.h5", "004-sim-methane-9.5pct.h5",
    ]  # fmt: skip
    assert len({one["kg"]["value"] for one in last["shots"]}) == 4
    assert rigdaq_json(*command) == last
    (row,) = rigdaq_json("kg", tmp_path / "out")["rows"]
    assert (row["kg"], row["pmax"], row["at_percent"]) == (last["kg"], last["pmax"], 9.5)
    assert rigdaq_json("campaign", tmp_path / "out")["skipped"] == []

    rise_kpa, absolute = truth(9.5).pmax_gauge_pa / 1e3, last["absolute"]
    assert absolute["pmax"]["highest"] == approx(101.3 + rise_kpa, rel=0.01)
    assert absolute["pmax"]["value"] == 10 * math.ceil(absolute["pmax"]["highest"] / 10)
    assert absolute["dpdt_max"]["mean"] == approx(truth(9.5).dpdt_max_pa_s / 1e6, rel=0.06)
    assert absolute["pmax_corrected"]["value"] == approx(106 + rise_kpa * 293 / 273, abs=10)
    words = words_of(tmp_path / "out" / "series.html")
    assert all(text in words for text in ("Air <dry>", "No conformity", "Laboratory not stated"))


@pytest.mark.slow
def test_a_trip_stops_it_and_the_shot_is_repeated(arguments, rigdaq_json):
    command = arguments("percent = [9, 10]")
    tripped = rigdaq_json(*command, "--fault", "door-open@arm", status=3)
    assert listed(tripped) == [(9, "tripped", "spoilt")]
    misfired = rigdaq_json(*command, "--fault", "misfire", status=3)
    assert listed(misfired)[1:] == [(9, "misfire", "it should have burnt")]
    assert listed(rigdaq_json(*command))[2:] == [(9, "completed", None), (10, "completed", None)]


@pytest.mark.slow
def test_a_flagged_shot_is_repeated_but_not_for_ever(arguments, rigdaq_json):
    command = arguments("percent = 9")
    (rig := Path(command[1])).write_text(rig.read_text().replace('span = "20bar"', 'span = "6bar"'))
    document = rigdaq_json(*command)
    assert [bool(one["not_counted"]) for one in document["shots"]] == [True, True, False]
    assert "clipped" in document["warnings"][0]


@pytest.mark.slow
def test_a_users_picks_change_a_result_and_cause_no_repeat(arguments, rigdaq_json):
    command = arguments("percent = 9")
    (shot,) = rigdaq_json(*command)["shots"]
    picks = 'format_version = 2\n[[set]]\noption = "volume"\nvalue = "160L"'
    Path(shot["recording"] + ".picks.toml").write_text(picks)
    (overruled,) = rigdaq_json(*command)["shots"]
    assert overruled["kg"]["value"] == approx(2 * shot["kg"]["value"], rel=0.01)  # the cube root


@pytest.mark.slow
def test_a_plan_may_grow_but_not_become_another(arguments, rigdaq_cli, rigdaq_json, tmp_path):
    rigdaq_json(*arguments("percent = 9"))
    grown = rigdaq_cli(*arguments("percent = [9, 10]"), "--json")
    assert "percent was 9.0 and is [9.0, 10.0]" in " ".join(grown.stderr.split())
    assert [one["fuel_percent"] for one in json.loads(grown.stdout)["shots"]] == [9, 10]
    shrunk = rigdaq_json(*arguments("percent = 10"))
    assert listed(shrunk) == [(9, "completed", "not in the plan"), (10, "completed", None)]
    other = rigdaq_cli(*arguments('fuel = "propane"\npercent = 4'), status=2)
    assert "another plan" in other.stderr
    assert "begun on" in rigdaq_cli(*arguments("percent = 10")[:-2], status=2).stderr
    (tmp_path / "out" / "series.json").unlink()
    assert "lacks" in rigdaq_cli(*arguments("percent = 10"), status=2).stderr


@pytest.mark.slow
def test_a_shot_that_is_struck_out_or_lost_is_fired_again(arguments, rigdaq_json, tmp_path):
    command = arguments("percent = [9, 10]")
    first, second = (Path(one["recording"]) for one in rigdaq_json(*command)["shots"])
    (tmp_path / "out" / "conditions.csv").write_text(f"file,skip\n{first.name},yes")
    second.unlink()
    document = rigdaq_json(*command, "--shots", 0)
    assert (document["to_come"], document["kg"]) == (2, None)
    assert "left out by the sheet" in document["shots"][0]["reason"]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("percent = [5, 10]", "10 vol% methane. The adiabatic explosion"),
        ('goal = "maximum"\nstart = 5', "may ask for"),
        ('percent = 5\ncover = "98mbar"', "no vent"),
        ('fuel = "ethane"\npercent = 3', "could not be inerted"),
    ],
)
def test_the_whole_plan_is_checked_before_the_first_shot(
    arguments, rigdaq_cli, tmp_path, plan, message
):
    command = arguments(plan, changes={"vessel.rating": "7barg"})
    assert message in " ".join(rigdaq_cli(*command, status=2).stderr.split())
    assert not (tmp_path / "out").exists()


def test_one_process_runs_a_series(arguments, rigdaq_cli, tmp_path):
    command = arguments("percent = 9")
    with SeriesRun(
        SPHERE, read_plan(tmp_path / "plan.toml"), tmp_path / "out", simulated=True
    ).held():
        assert "Another process" in rigdaq_cli(*command, status=2).stderr


def test_a_record_of_version_1_opens(tmp_path):
    shutil.copy(FORMATS / "series-1.json", tmp_path / "series.json")
    for name in ("001-sim-methane-8pct", "002-sim-methane-8pct"):
        (tmp_path / f"{name}.jsonl").touch()
    plan = read_plan(FORMATS / "plan-1-matrix.toml")
    series = SeriesRun(SPHERE, plan, tmp_path, simulated=True)
    assert series.notice is None
    assert [(one.settings, one.outcome) for one in series.progress().attempts] == [
        (plan.matrix[0], "interrupted")
    ] * 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "later release"),
        ("001-sim", "../001-sim", "damaged"),
        ('"shots"', "", "damaged"),
    ],
)
def test_a_record_that_cannot_be_trusted_is_refused(tmp_path, old, new, message):
    (tmp_path / "series.json").write_text((FORMATS / "series-1.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_record(tmp_path)


@pytest.mark.slow
def test_killed_at_any_point_it_loses_and_doubles_no_shot(
    arguments, rigdaq_cli, rigdaq_json, tmp_path
):
    command, out = arguments("percent = [9, 10, 11]"), tmp_path / "out"
    for moment in ("writing-down", "written-down", "fill-air", "record", "purge", "ended"):
        victim = [sys.executable, Path(__file__).with_name("victim.py"), moment, *command]
        assert subprocess.run(victim, capture_output=True).returncode not in (0, 1, 2, 3)
        if moment in ("fill-air", "record", "purge"):
            assert not rigdaq_json(*command, status=3)["vessel_safe"]
            rigdaq_cli("purge", command[1], *command[3:])
    document = rigdaq_json(*command)
    assert listed(document) == [
        (9, "interrupted", "spoilt"),
        (9, "interrupted", "spoilt"),
        *((percent, "completed", None) for percent in (9, 10, 11)),
    ]
    assert [one["number"] for one in document["shots"]] == [1, 2, 3, 4, 5]
    logs = [read_log(path) for path in sorted(out.glob("*pct.jsonl"))]
    assert [any(entry.data.get("ignited") for entry in log) for log in logs] == [0, 0, 1, 1, 1]


@pytest.mark.slow
def test_one_command_finds_the_worst_methane_mixture(arguments, rigdaq_json):
    document = rigdaq_json(*arguments('goal = "maximum"'), "--seed", 1)
    worst = max(np.arange(9, 12, 0.1), key=lambda percent: truth(percent).dpdt_max_pa_s)
    assert document["done"] and len(document["shots"]) <= 40
    assert document["kg_at_percent"] == approx(worst, abs=0.5)


@pytest.mark.slow
def test_a_limit_is_that_of_the_simulator(arguments, rigdaq_json):
    command = arguments('goal = "lower-limit"\nstep = 0.5\nconfirm = 2')
    document = rigdaq_json(*command)
    lit, unlit = document["limit"]["ignited_percent"], document["limit"]["not_ignited_percent"]
    assert (truth(lit) is None, truth(unlit) is None, lit - unlit) == (False, True, approx(0.5))
    assert listed(document).count((unlit, "misfire", None)) == 2
    assert document["vessel_safe"]
