"""The choice of the next shot, against made-up gases whose truth is known. No rig takes part."""

import math
import random
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from rigdaq.series.choice import Result, bracket, objections, span_percent, upcoming
from rigdaq.series.plan import parse_plan


def plan_of(text):
    return parse_plan(f'format_version = 1\nfuel = "methane"\n{text}')


def play(plan, fire, results=()):
    results, (leanest, richest) = list(results), span_percent(plan)
    while waiting := upcoming(plan, results):
        assert plan.goal is None or leanest <= waiting[0].percent <= richest
        results.append(fire(waiting[0]))
        assert len(results) < 150
    return results


def bell(worst, pressure_worst=None, scatter=0.0, seed=0):
    """As sharp as methane's curves, whose KG has fallen by a tenth 1.2 vol% away."""
    noise = random.Random(seed)

    def fire(settings):
        away = settings.percent - worst
        pressure_pa = 8.6e5 * math.exp(-0.015 * (settings.percent - (pressure_worst or worst)) ** 2)
        rate = 2.2e7 * math.exp(-0.07 * away**2) * (1 + noise.gauss(0, scatter))
        return Result(settings, True, pressure_pa, rate)

    return fire


def burns_between(lower, upper):
    return lambda settings: Result(settings, lower <= settings.percent <= upper, 5e5, 1e6)


def percents(results):
    return [one.settings.percent for one in results]


def test_a_matrix_is_fired_in_order_with_its_repeats_together():
    plan = plan_of("percent = [11, 8]\nrepeats = 2")
    assert percents(play(plan, bell(10))) == [11, 11, 8, 8]


def test_a_spoilt_shot_is_repeated_and_a_flagged_one_only_twice():
    plan = plan_of("percent = 9\nrepeats = 2")
    spoilt = [Result(plan.matrix[0], None)] * 5
    results = play(plan, lambda at: replace(bell(10)(at), flags=("clipped",)), spoilt)
    assert objections(plan, results) == ["spoilt"] * 5 + ["flagged clipped"] * 2 + [None] * 2


def test_no_ignition_is_a_result_unless_the_mixture_must_burn():
    plan = plan_of("percent = [3, 9.5]")
    assert percents(play(plan, burns_between(0, 0))) == [3, 9.5, 9.5, 9.5]


def test_the_search_starts_as_the_standard_does():
    first = Counter(one.percent for one in upcoming(plan_of('goal = "maximum"'), []))
    assert list(first) == approx([1.1 * 9.5 * share for share in (0.8, 1, 1.2, 1.4)], rel=0.003)
    assert set(first.values()) == {3}


@given(st.floats(5, 18))
def test_the_maximum_is_found_wherever_it_lies(worst):
    results = play(plan_of('goal = "maximum"'), bell(worst))
    assert max(results, key=lambda one: one.rate_pa_s).settings.percent == approx(worst, abs=0.27)
    assert set(Counter(percents(results)).values()) == {3}


def test_with_scatter_it_stays_within_half_a_percent_and_forty_shots():
    errors = []
    for seed in range(100):
        worst = random.Random(seed).uniform(9.7, 11)
        results = play(plan_of('goal = "maximum"'), bell(worst, scatter=0.01, seed=seed))
        errors.append(abs(max(results, key=lambda one: one.rate_pa_s).settings.percent - worst))
        assert len(results) <= 40
    assert sum(error > 0.5 for error in errors) <= 5


def test_pressure_and_rate_may_peak_at_different_mixtures():
    results = play(plan_of('goal = "maximum"'), bell(9.2, pressure_worst=12.9))
    assert max(results, key=lambda one: one.rate_pa_s).settings.percent == approx(9.2, abs=0.3)
    assert max(results, key=lambda one: one.pmax_abs_pa).settings.percent == approx(12.9, abs=0.3)


@pytest.mark.parametrize(("rates", "more"), [((10, 10, 12), 0), ((10, 10, 14), 2)])
def test_scattered_repeats_are_made_up_to_five(rates, more):
    plan = plan_of('goal = "maximum"')
    first = upcoming(plan, [])[0]
    results = [Result(first, True, 7e5, rate) for rate in rates]
    assert upcoming(plan, results).count(first) == more


def test_a_search_ends_where_nothing_burns_or_the_rise_has_no_end():
    plan = plan_of('goal = "maximum"\ndiluent = "nitrogen"\ndiluent_percent = 60')
    assert len(play(plan, lambda at: Result(at, False))) == 12
    rising = play(plan, lambda at: Result(at, True, at.percent, at.percent))
    assert 30 < max(percents(rising)) <= 35


@given(st.floats(1, 7), st.floats(12, 80), st.sampled_from([0.1, 0.2, 0.25, 1]))
def test_a_limit_is_bracketed_to_the_step_and_confirmed(lower, upper, step):
    for goal, truth in (("lower-limit", lower), ("upper-limit", upper)):
        plan = plan_of(f'goal = "{goal}"\nstep = {step}')
        results = play(plan, burns_between(lower, upper))
        if (limit := bracket(plan, results)) is None:
            assert truth <= step
            continue
        low, high = sorted((limit.ignition, limit.no_ignition))
        assert low <= truth <= high <= low + step + 1e-6
        assert percents(results).count(limit.no_ignition) == 3
        assert results[-1].ignited
        assert len(results) < 26


def test_one_ignition_among_the_confirmations_widens_the_limit():
    plan, tries = plan_of('goal = "lower-limit"'), Counter()

    def fire(settings):
        tries[settings.percent] += 1
        is_lucky = settings.percent == 4.8 and tries[4.8] == 3
        return Result(settings, settings.percent >= 5 or is_lucky)

    limit = bracket(plan, play(plan, fire))
    assert (limit.ignition, limit.no_ignition) == (4.8, 4.6)


def test_a_spark_that_dies_gives_no_false_limit():
    plan = plan_of('goal = "lower-limit"')
    results = [Result(plan.matrix[0], True)]
    while results[-1].ignited or results[-1].settings != plan.matrix[0]:
        results.append(Result(upcoming(plan, results)[0], False))
    assert all(objections(plan, results)[1:])
    results = play(plan, burns_between(5, 15), results)
    counted = [one for one, why in zip(results, objections(plan, results), strict=True) if not why]
    assert bracket(plan, counted).ignition == 5


def test_shots_of_another_plan_do_not_count():
    results = play(plan_of('percent = 9\ntotal = "1.5bara"'), bell(10))
    assert len(upcoming(plan_of("percent = 9"), results)) == 1
    assert upcoming(plan_of('percent = 9.0\ntotal = "1.5 bara"\nnote = "later"'), results) == []
