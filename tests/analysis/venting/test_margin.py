import pytest
from pytest import approx

from benchmarks.vent_margin import outside_trials
from rigdaq import size_vent
from rigdaq.analysis.venting.margin import Shortfall, calibrate
from rigdaq.analysis.venting.measurements import measurements

USUAL = {"volume": "10m3", "pred": "0.5barg", "fuel": "propane", "ignition": "central"}


def shortfalls(**factors):
    """For each author, these factors on that author's first single tests."""
    return [
        Shortfall(test, factor)
        for author, own in factors.items()
        for test, factor in zip(
            (t for t in measurements() if t.author.startswith(author) and not t.from_fitted_curve),
            own,
            strict=False,
        )
    ]


def answer(method="bartknecht", **changes):
    return size_vent(**USUAL | changes, method=method).methods[method]


def test_the_cover_is_judged_on_a_laboratory_that_did_not_set_the_factor():
    found = calibrate(shortfalls(Kasmani=[1.5] * 10, Thorne=[0.5] * 6, Solberg=[3, 3, 1.2, 1.2]))
    assert (found.factor, found.held_without_percent) == (3, 30)
    assert found.held_percent == 90  # without Solberg the factor is 1.5, and misses two of his


def test_one_test_in_twenty_may_escape_but_many_mild_ones_hide_no_laboratory():
    others = {"Thorne": [1.1] * 3, "Solberg": [1.1] * 3}
    assert calibrate(shortfalls(Kasmani=[9] + [2] * 19, **others)).factor == 2
    assert calibrate(shortfalls(Kasmani=[1] * 70, Thorne=[1], Solberg=[4, 4])).factor == 4


def test_a_margin_never_shrinks_a_vent():
    assert calibrate(shortfalls(Kasmani=[0.3] * 20, Thorne=[0.5], Solberg=[0.2])).factor == 1


def test_too_few_tests_or_laboratories_give_no_factor():
    assert calibrate(shortfalls(Kasmani=[2] * 30, Thorne=[2] * 9)) is None
    assert calibrate(shortfalls(Kasmani=[2] * 9, Thorne=[2] * 5, Solberg=[2] * 5)) is None


@pytest.mark.parametrize("method", ["bartknecht", "nfpa68", "bradley-mitcheson"])
def test_the_two_directions_agree(method):
    sized = answer(method, pred="1.5barg")
    margin = sized.with_margin
    assert margin.area_m2 == approx(margin.factor * sized.area_m2) and margin.pred_barg == 1.5
    back = answer(method, pred=None, area=f"{margin.area_m2}m2")
    assert back.with_margin.pred_barg == approx(1.5) and back.pred_barg < 1.5


def test_the_pressure_with_a_margin_stops_at_that_of_a_closed_vessel():
    found = answer("rasbash", pred=None, area="1m2", su=5, cover_mass=0.5)
    assert found.with_margin.pred_barg == 7.9


def test_milder_constants_do_not_undercut_the_margin():
    usual, mild, violent = (answer(kg=kg) for kg in (100, 60, 140))
    assert mild.area_m2 < usual.area_m2
    assert mild.with_margin.area_m2 == approx(usual.with_margin.area_m2)
    assert violent.with_margin.area_m2 > usual.with_margin.area_m2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fuel": "hydrogen"}, "this fuel"),
        ({"fuel": "ethylene"}, "this fuel"),
        ({"fuel": None, "kg": 100}, "not named"),
        ({"volume": "500m3"}, "60 m3"),
        ({"volume": "1L"}, "0.0065"),
        ({"phi": 0.8}, "lean"),
        ({"ld": 4}, "L/D"),
        ({"pred": "1.5barg", "duct": "4m"}, "duct"),
        ({"initial": "0.15barg", "pstat": "0.2barg"}, "initial"),
        ({"method": "nfpa68", "obstacles": "9m2"}, "obstacles"),
        ({"method": "nfpa68", "fill_fraction": 0.5}, "partial"),
        ({"method": "swift", "pred": "0.1barg"}, "too few tests"),
        ({"method": "dust", "fuel": None, "kst": 200, "pmax": "9barg"}, "dust"),
    ],
)
def test_thin_evidence_gives_no_margin(changes, words):
    found = answer(**changes)
    assert found.in_range and found.with_margin is None and words in found.no_margin


def test_it_holds_on_explosions_that_are_not_in_the_table():
    trials = outside_trials()
    assert len(trials) > 100
    assert sum(one.held for one in trials) >= 0.95 * len(trials)
    assert sum(one.held_without for one in trials) < sum(one.held for one in trials)
