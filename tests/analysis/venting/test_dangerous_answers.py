"""Vents that once passed as in range, and that measurements show to be too small."""

import pytest
from pytest import approx

from rigdaq import size_vent

SOLBERG = {"volume": "35m3", "pred": "0.2barg", "pstat": "0.1barg", "fuel": "propane"}
LEEDS = {"volume": "200L", "area": "206cm2", "pstat": "0barg", "shape": "cylinder", "ld": 2}
LONG = {"volume": "8m3", "ld": 8, "pred": "0.3barg", "fuel": "propane", "method": "elongated"}


def in_range(**inputs):
    return {name: one for name, one in size_vent(**inputs).methods.items() if one.in_range}


def test_a_real_panel_on_solbergs_vessel():
    methods = size_vent(**SOLBERG, cover_mass=7).methods
    weak, standard = methods["cubbage-marshall"], methods["nfpa68"]
    assert (weak.area_m2, weak.in_range, weak.with_margin) == (approx(1.13, abs=0.005), False, None)
    assert "Solberg" in weak.broken_limits[0] and "1.1 m2" in weak.broken_limits[0]
    assert (standard.area_m2, standard.in_range) == (approx(5.64, abs=0.005), True)


def test_solbergs_own_vent_is_not_called_safe():
    found = in_range(**SOLBERG | {"pred": None}, area="1.1m2", cover_mass=7)
    assert "nfpa68" in found and min(one.pred_barg for one in found.values()) > 1.05 / 2


@pytest.mark.parametrize("burning", [{"fuel": "butane"}, {"fuel": None, "su": 0.45}])
@pytest.mark.parametrize("volume", ["35m3", "500m3"])
def test_a_test_also_contradicts_a_like_gas_and_a_larger_room(burning, volume):
    inputs = SOLBERG | burning | {"volume": volume, "pred": "0.125barg", "cover_mass": 5}
    limits = size_vent(**inputs).methods["cubbage-marshall"].broken_limits
    assert len(limits) == 1 and "comparable" in limits[0]


def test_a_harsher_test_contradicts_nothing():
    leeds = LEEDS | {"fuel": "methane"}  # propane reached 1.62 barg, and methane in a duct 1.4
    assert in_range(**leeds)["molkov-1999"].pred_barg < 0.7


@pytest.mark.parametrize("volume", ["0.5m3", "1m3", "3m3", "35m3", "500m3"])
@pytest.mark.parametrize("fuel", ["methane", "propane", "town-gas"])
@pytest.mark.parametrize(("pred", "pstat"), [("0.1barg", "0.02barg"), ("0.3barg", "0.1barg")])
def test_a_covers_mass_never_leaves_only_a_weaker_method(volume, fuel, pred, pstat):
    inputs = {"volume": volume, "fuel": fuel, "pred": pred, "pstat": pstat}
    before = in_range(**inputs)
    for mass in (3, 12, 24, 45):
        result = size_vent(**inputs, cover_mass=mass)
        after = {name: one.area_m2 for name, one in result.methods.items() if one.in_range}
        lost = [one.area_m2 for name, one in before.items() if name not in after]
        if after and max(after.values()) < max(lost, default=0):
            assert after["nfpa68"] >= size_vent(**inputs).methods["nfpa68"].area_m2
            assert "A heavier cover needs no less" in result.warnings[-1]


def test_a_method_asked_for_by_name_is_judged_as_among_the_others():
    inputs = {"volume": "1m3", "fuel": "ethylene", "pred": "0.4barg", "cover_mass": 12}
    for name, answer in size_vent(**inputs).methods.items():
        assert size_vent(**inputs, method=name).methods[name] == answer


def test_inertia_is_ignored_only_as_far_as_nfpa68_ignores_it():
    inputs = {"volume": "8m3", "pred": "0.2barg", "fuel": "propane"}  # 13.7 kg/m2
    assert "bartknecht" in in_range(**inputs, cover_mass=13)
    assert "bartknecht" not in in_range(**inputs, cover_mass=14)
    assert not in_range(**inputs | {"fuel": None}, kg=100, cover_mass=1)


def test_a_hinge_without_a_mass_is_warned_of():
    assert "--cover-mass" in size_vent(**SOLBERG, hinged=True).warnings[0]


def test_a_fill_too_small_to_reach_the_pressure_gives_no_area():
    answer = size_vent(**SOLBERG, fill_fraction=0.02).methods["nfpa68"]
    assert answer.area_m2 is None and "never reaches" in answer.broken_limits[0]


def test_each_of_several_vents_in_a_long_vessel_has_its_own_k():
    # 300 = 15 x 2 x K + 150, so each vent is a fifth of the 1 m2 section.
    answer = size_vent(**LONG, vents=6, vent_distance="2m").methods["elongated"]
    assert (answer.area_m2, answer.in_range) == (approx(6 / 5), True)


@pytest.mark.parametrize("vents", [1, 2, 6, 100])
@pytest.mark.parametrize("distance", ["1mm", "3cm", "50cm"])
def test_a_short_distance_cannot_shrink_a_long_vessels_vent(vents, distance):
    assert not in_range(**LONG, vents=vents, vent_distance=distance)


@pytest.mark.parametrize(
    ("fuel", "percent", "measured_barg"), [("propane", 5.5, 1.62), ("hydrogen", 16, 2.7)]
)
def test_rich_propane_and_lean_hydrogen(fuel, percent, measured_barg):
    result = size_vent(**LEEDS, fuel=fuel, percent=percent, ignition="central")
    assert "not always a milder explosion" in result.warnings[0]
    assert "cells" in " ".join(result.methods["molkov"].broken_limits)
    assert not any(x.in_range and x.pred_barg < measured_barg for x in result.methods.values())


@pytest.mark.parametrize(
    ("mixture", "cellular"),
    [
        ({"fuel": "methane", "phi": 0.8}, False),
        ({"fuel": "methane", "phi": 1.3}, False),
        ({"fuel": "propane", "phi": 0.8}, False),
        ({"fuel": "propane", "phi": 1, "diluent": "nitrogen", "diluent_percent": 10}, False),
        ({"fuel": "butane", "phi": 1.4}, True),
        ({"fuel": "methane:0.5,hydrogen:0.5", "phi": 0.6}, True),
    ],
)
def test_any_strength_that_shrinks_the_vent_is_warned_of(mixture, cellular):
    result = size_vent("10m3", pred="0.5barg", **mixture)
    assert "not always a milder explosion" in result.warnings[0]
    assert ("cells" in " ".join(result.methods["molkov"].broken_limits)) == cellular


def test_full_strength_is_not_warned_of():
    assert size_vent("10m3", pred="0.5barg", fuel="propane", percent=4.2).warnings == ()


def test_bradley_and_mitcheson_need_central_ignition_to_be_stated():
    assert "bradley-mitcheson" not in in_range(**SOLBERG)
    assert "bradley-mitcheson" in in_range(**SOLBERG, ignition="central")


@pytest.mark.parametrize("pred", ["0.1barg", "0.5barg"])
def test_nothing_is_in_range_in_a_hangar(pred):
    assert in_range(volume="1000m3", pred=pred, fuel="propane")
    assert not in_range(volume="100000m3", pred=pred, fuel="propane", ignition="central")


@pytest.mark.parametrize(
    "nearly",
    [
        {"fill_fraction": 0.99},
        {"fill_fraction": 0.1},  # which these methods ignore
        {"energy_density": 3400},
        {"phi": 1, "diluent": "nitrogen", "diluent_percent": 1},
        {"fuel": None, "su": 0.42},
    ],
)
def test_a_slightly_milder_case_does_not_escape_the_tests(nearly):
    found = in_range(**SOLBERG | nearly, cover_mass=7)
    assert "nfpa68" in found and not found.keys() & {"cubbage-marshall", "molkov-1999"}


def test_a_small_fill_is_not_contradicted_by_full_vessels():
    assert "nfpa68" in in_range(**SOLBERG, fill_fraction=0.03)
    solbergs = SOLBERG | {"pred": None, "area": "1.1m2", "cover_mass": 7}
    assert "cubbage-marshall" in in_range(**solbergs, energy_density=300)


@pytest.mark.parametrize("narrow", [{"cross_section": "3m2"}, {"hydraulic_diameter": "0.5m"}])
def test_a_narrow_section_is_not_taken_for_a_cube(narrow):
    assert not in_range(**SOLBERG, **narrow)
    assert "--ld" in size_vent(**SOLBERG, **narrow).methods["bartknecht"].broken_limits[0]


def test_a_section_that_agrees_with_the_length_is_in_range():
    assert "nfpa68" in in_range(**SOLBERG, ld=4, cross_section="4.2m2", hydraulic_diameter="2m")


def test_the_smaller_vent_of_a_long_enclosure_is_warned_of():
    cube, long = (in_range(**SOLBERG, cover_mass=7, ld=ld)["rasbash"] for ld in (1, 3))
    assert long.area_m2 / cube.area_m2 == approx(3 ** (-2 / 3))
    assert "about 48% of a cube's" in long.remarks[0] and not cube.remarks


@pytest.mark.parametrize("method", ["kasmani-2", "bradley-mitcheson"])
def test_covered_vents_give_no_margin_to_a_form_for_open_ones(method):
    inputs = {"volume": "200L", "pred": "0.3barg", "fuel": "methane", "ignition": "central"}
    answer = in_range(**inputs, pstat="0barg")[method]
    assert answer.with_margin is None and "open vent" in answer.no_margin
