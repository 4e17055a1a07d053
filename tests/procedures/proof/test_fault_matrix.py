"""A seeded part of the proof. `python -m tests.procedures.proof` runs all of it."""

import pytest

from tests.procedures.proof.healthy import HealthyShot, Score
from tests.procedures.proof.matrix import RIGS, trials

pytestmark = pytest.mark.slow
EVERY = 10
HEALTHY_RIGS = 30


@pytest.mark.parametrize("rig", RIGS)
def test_no_fault_breaks_a_rule(rig, tmp_path):
    found = {}
    # Each rig starts at another place, so that between them they meet every kind of trial.
    for number, trial in enumerate(trials(rig, seed=0)[list(RIGS).index(rig) % EVERY :: EVERY]):
        if failings := trial.failings(trial.shoot(tmp_path / str(number))):
            found[str(trial)] = failings
    assert not found, "Run one with: python -m tests.procedures.proof trial ..."


def test_healthy_rigs_get_their_shot_and_know_its_mixture(tmp_path):
    shots = map(HealthyShot.draw, range(HEALTHY_RIGS))
    scores = {shot.seed: Score.of(shot.shoot(tmp_path / str(shot.seed))) for shot in shots}
    assert {seed: score.breaches for seed, score in scores.items() if score.breaches} == {}
    lost = {seed: score.lost for seed, score in scores.items() if score.lost}
    assert len(lost) <= 1, lost
    # An interval that holds 95 % of the time misses more than 5 of 30 once in 300 draws.
    assert sum(not score.is_covered for score in scores.values() if not score.lost) <= 5
