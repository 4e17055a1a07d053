"""The beat of a logger's clock against its transducer's, where noise hides each single rise."""

import numpy as np
import pytest
from pytest import approx

from rigdaq.analysis.closed.beat import steady_beat
from tests.analysis.closed import curves
from tests.analysis.closed.curves import BAR, SEED, noisy, sampled
from tests.analysis.closed.judging import TO_KG, analyze_trace, codes

FLAME = curves.two_zone(curves.sphere(0.2))
TIMES, CLEAN = sampled(FLAME, 200)
RISING = slice(*np.searchsorted(np.maximum.accumulate(CLEAN) / FLAME.pmax_pa, [0.03, 0.99]))


def polled_pa(updates_per_poll, sigma_pa):
    taken_s = curves.polled(TIMES, updates_per_poll)
    return noisy(FLAME.rise_pa(taken_s), sigma_pa, 16)[np.searchsorted(taken_s, taken_s)]


@pytest.mark.parametrize("updates_per_poll", [0.57, 0.93, 1.19, 1.71])
def test_the_rate_is_found_through_noise(updates_per_poll):
    rate, _ = steady_beat(np.diff(polled_pa(updates_per_poll, 300)[RISING]))
    assert rate == approx(updates_per_poll, abs=0.01)


def test_a_slow_beat_is_not_taken_for_humps_of_the_slope():
    result = analyze_trace(TIMES, polled_pa(1.06, 300))
    assert result.kg.value == approx(FLAME.dpdt_pa_s * TO_KG, rel=0.03)
    assert any("polled out of step" in note for note in result.notes)
    assert "glitch" not in codes(result)


STEEPEST = int(np.searchsorted(TIMES, FLAME.steepest_s))
EVENLY_TIMED = {
    "noise": CLEAN,
    "ringing": CLEAN + curves.struck_ringing(TIMES, 0.1 * BAR, 30 / FLAME.rise_s, 0.0, cycles=60),
    "a spike": CLEAN + 3 * BAR * np.exp(-0.5 * ((TIMES - FLAME.steepest_s) / 3e-4) ** 2),
    "a lost sample": np.append(np.delete(CLEAN, STEEPEST), CLEAN[-1]),
}


@pytest.mark.parametrize("trouble", EVENLY_TIMED)
def test_other_troubles_show_no_beat(trouble):
    traces = [noisy(EVENLY_TIMED[trouble], seed=100 * SEED + turn) for turn in range(20)]
    assert sum(steady_beat(np.diff(one[RISING])) is not None for one in traces) <= 1
