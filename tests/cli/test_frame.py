"""What every command has in common."""

import pytest

from rigdaq.cli.main import COMMANDS

NAMES = [name for section in COMMANDS.values() for name in section]


def test_a_repeated_option_is_warned_of_with_the_value_that_holds(rigdaq_cli):
    result = rigdaq_cli("mix", "--fuel", "methane", "--percent", "8", "--percent=9")
    assert "--percent is given 2 times. Only the last, '9', holds." in result.stderr
    assert result.stdout.startswith("9 vol% methane")


def test_several_mixtures_for_one_run_point_to_a_series(rigdaq_cli):
    words = ["run", "sphere-20l", "--percent", "8", "--percent", "9"]
    assert "rigdaq series" in rigdaq_cli(*words, status=2).stderr


def test_a_repeatable_option_gets_no_warning(rigdaq_cli):
    words = ["analyze", "missing.csv", "--kg-at", "1bar", "--kg-at", "2bar", "--dust", "--dust"]
    assert "Warning" not in rigdaq_cli(*words, status=2).stderr


@pytest.mark.parametrize(("typed", "meant"), [("analyse", "analyze"), ("Campain", "campaign")])
def test_a_mistyped_command_gets_a_suggestion(rigdaq_cli, typed, meant):
    assert f"Did you mean {meant!r}?" in rigdaq_cli(typed, status=2).stderr


@pytest.mark.parametrize("name", NAMES)
def test_no_list_of_options_is_long(rigdaq_cli, name):
    groups = rigdaq_cli(name, "--help").stdout.split("\n\n")
    assert max(group.count("\n  -") for group in groups) <= 15
