from pathlib import Path

import pytest
from pytest import approx

from rigdaq.cli import run
from rigdaq.core.errors import InputError
from rigdaq.series.plan import SETTINGS, parse_plan, read_plan

FORMATS = Path(__file__).parent / "formats"
HEAD = 'format_version = 1\nfuel = "methane"\n'


def test_plans_of_version_1_open():
    matrix = read_plan(FORMATS / "plan-1-matrix.toml")
    assert [(one.percent, dict(one.others)["total"]) for one in matrix.matrix] == [
        (8, "1bara"), (8, "1.04bara"), (9.5, "1bara"), (9.5, "1.04bara"),
    ]  # fmt: skip
    assert (matrix.repeats, matrix.particulars["correct_to"]) == (2, "15C")
    goal = read_plan(FORMATS / "plan-1-goal.toml")
    assert (goal.goal, goal.matrix[0].percent, goal.step_percent) == ("lower-limit", 3, 0.1)
    assert goal.confirm == 4


def test_a_plan_takes_every_setting_of_run():
    not_settings = {"rig_name", "out", "as_json", "sim", "yes", "seed", "real_time", "faults"}
    assert {one.name for one in run.command.params} - not_settings - {"sim_log"} == set(SETTINGS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = 'Format_Version = "1"\r\nFUEL = "CH4"\r\nphi =\xa01\r\nIgnition-Delay = "60 ms"\r\n'
    text += 'note = "Düse"'
    (tmp_path / "plan.toml").write_bytes(text.encode(encoding))
    (settings,) = read_plan(tmp_path / "plan.toml").matrix
    assert settings.typed() == {
        "fuel": "methane",
        "percent": approx(9.506, abs=0.001),
        "ignition_delay": "60ms",
        "note": "Düse",
    }


def test_a_list_of_dilutions_may_start_at_none():
    plan = parse_plan(HEAD + 'phi = 1\ndiluent = "N2"\ndiluent_percent = [0, 10]')
    assert [one.mixture.diluent for one in plan.matrix] == [None, "nitrogen"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('fuel = "methane"\npercent = 9', "no version"),
        ('format_version = 2\nfuel = "methane"', "update rigdaq"),
        ("format_version = 1\npercent = 9", "no fuel"),
        (HEAD, "one of percent, phi and goal"),
        (HEAD + "percent = 9\nphi = 1", "one of percent, phi and goal"),
        (HEAD + "percent = 9,5", "decimal point"),
        (HEAD + "percent = [8, 9,5, 11]", "decimal comma"),
        (HEAD + "percent = []", "empty"),
        (HEAD + 'percent = ["9"]', "percent = 9.5"),
        (HEAD + "percent = [[9]]", "percent = 9.5"),
        (HEAD + "percent = nan", "cannot be"),
        (HEAD + "percent = true", "cannot be"),
        (HEAD + "percent = [9, 101]", "below 100"),
        (HEAD + "percent = 9\nrepeat = 3", "Did you mean 'repeats'"),
        (HEAD + "percent = 9\nrepeats = 0", "from 1 to"),
        (HEAD + "percent = 9\nrepeats = 2.5", "repeats = 3"),
        (HEAD + "percent = [8, 9]\nrepeats = 501", "1002 shots"),
        (HEAD + "percent = 9\ntotal = 1.5", '"1.5bara"'),
        (HEAD + "percent = 9\nstep = 0.1", "takes no step"),
        (HEAD + 'goal = "max"', "The goal is"),
        (HEAD + 'goal = "maximum"\npercent = 9', "takes no percent"),
        (HEAD + 'goal = "maximum"\ntotal = ["1bara", "2bara"]', "takes one total"),
        (HEAD + 'goal = "lower-limit"\nstep = 0', "The step is"),
        (HEAD + "[report]\npercent = 9", "above"),
        (HEAD + 'percent = 9\n[report]\ncorrect_to = "20"', "unit"),
    ],
)
def test_a_doubtful_plan_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_plan(text)
