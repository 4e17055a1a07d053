"""The proof can fail: the judge catches each deliberate breakage, and only the broken code."""

import pytest

from tests.procedures.proof.breakages import BREAKAGES
from tests.procedures.proof.judge import RULES, breaches

BY_TRIAL = {breakage.trial_text: breakage for breakage in BREAKAGES}


def test_every_rule_has_a_breakage():
    assert {one.breach.split(":")[0] for one in BREAKAGES} == {f"rule {n}" for n in RULES}


@pytest.mark.slow
@pytest.mark.parametrize("breakage", BREAKAGES, ids=lambda breakage: breakage.name)
def test_the_judge_catches(breakage, tmp_path):
    findings = breakage.findings(tmp_path)
    assert any(finding.startswith(breakage.breach) for finding in findings), findings


@pytest.mark.slow
@pytest.mark.parametrize("text", BY_TRIAL)
def test_the_same_trial_passes_unbroken(text, tmp_path):
    assert breaches(BY_TRIAL[text].trial.shoot(tmp_path)) == []
