import pytest
from pytest import approx

from rigdaq.analysis.venting import predictions_for_shot, size_vent
from rigdaq.analysis.venting.methods import all_methods
from rigdaq.core.enclosure import Enclosure
from rigdaq.core.errors import InputError
from rigdaq.core.mixture import Mixture
from rigdaq.recording.model import Conditions

USUAL = {"volume": "10m3", "pred": "0.5barg", "fuel": "propane"}


def compare(**changes):
    return size_vent(**(USUAL | ({"pred": None} if "area" in changes else {}) | changes))


def answer(method, **changes):
    return compare(method=method, **changes).methods[method]


def own_limits(method, **changes):
    """Those broken, apart from a measurement that contradicts the answer."""
    return [one for one in answer(method, **changes).broken_limits if "comparable" not in one]


def in_range(**changes):
    return {name for name, one in compare(**changes).methods.items() if one.in_range}


def test_each_broken_limit_is_named():
    found = answer("bartknecht", volume="2000m3", kg=600, pstat="0.6barg", pred="3barg", ld=6)
    assert found.area_m2 > 0
    subjects = [sentence.split()[0] for sentence in found.broken_limits]
    assert subjects == ["KG", "Pstat", "Pred", "L/D", "The"]
    assert set(found.broken_limits) <= set(found.notes)


@pytest.mark.parametrize(
    ("method", "shared", "inside", "outside"),
    [
        ("bartknecht", {}, {"kg": 550}, {"kg": 551}),
        ("bartknecht", {}, {"pred": "2barg"}, {"pred": "2.01barg"}),
        ("bartknecht", {"pstat": "0.1barg"}, {"pred": "0.15barg"}, {"pred": "0.149barg"}),
        ("bartknecht", {"pred": "1barg"}, {"pstat": "0.5barg"}, {"pstat": "0.51barg"}),
        ("bartknecht", {}, {"volume": "1000m3"}, {"volume": "1001m3"}),
        ("bartknecht", {"pred": "1.5barg"}, {"duct": "6m"}, {"duct": "6.1m"}),
        ("bartknecht", {"duct": "4m"}, {"pred": "1barg"}, {"pred": "0.5barg"}),
        ("bartknecht", {"duct": "1m"}, {"duct_diameter": "2m"}, {"duct_diameter": "0.5m"}),
        ("bartknecht", {"pstat": "0.3barg"}, {"initial": "0.19barg"}, {"initial": "0.21barg"}),
        ("nfpa68", {}, {"pmax": "10barg"}, {"pmax": "10.1barg"}),
        ("nfpa68", {"pred": "0.1barg"}, {"pstat": "0.076barg"}, {"pstat": "0.077barg"}),
        ("nfpa68", {"pred": "0.4barg"}, {"pstat": "0.299barg"}, {"pstat": "0.3barg"}),
        ("nfpa68", {"volume": "1m3", "pred": "2barg"}, {"su": 2.99}, {"su": 3}),
        ("nfpa68", {"pred": "2.1barg"}, {"ld": 2.5}, {"ld": 2.6}),
        ("nfpa68", {"ld": 3}, {"pred": "2barg"}, {"pred": "2.01barg"}),
        ("nfpa68", {}, {"cover_mass": 40}, {"cover_mass": 41}),
        ("nfpa68", {"cover_mass": 2}, {"volume": "1.01m3"}, {"volume": "1m3"}),
        ("nfpa68", {"pred": "1.5barg"}, {"duct": "6m"}, {"duct": "6.1m"}),
        ("nfpa68", {"duct": "4m"}, {"pred": "0.8barg"}, {"pred": "0.7barg"}),
        ("nfpa68", {}, {"ld": 5}, {"ld": 5.1}),
        ("nfpa68", {}, {"fuel": "methane"}, {"fuel": "hydrogen"}),
        ("swift", {}, {"pred": "0.1barg"}, {"pred": "0.11barg"}),
        ("swift", {"pred": "0.1barg", "swift_c": 0.05}, {"su": 0.59}, {"su": 0.6}),
        ("bradley-mitcheson", {}, {"ignition": "central"}, {"ignition": "rear"}),
        ("molkov", {"area": "2m2"}, {"pstat": "0.01barg"}, {"pstat": "0.3barg"}),
        ("molkov", {}, {"fuel": "methane:0.5,ethane:0.5"}, {"fuel": "ammonia"}),
        ("kasmani-2", {}, {"pred": "0.9barg"}, {"pred": "0.91barg"}),
        ("cubbage-simmonds", {"area": "2m2"}, {"pstat": "2mbar"}, {"pstat": "0.1barg"}),
        ("rasbash", {"volume": "8m3"}, {"area": "0.8m2"}, {"area": "0.79m2"}),
        ("rasbash", {"area": "2m2"}, {"cover_mass": 24}, {"cover_mass": 25}),
        ("rasbash", {"area": "2m2"}, {"pstat": "1kPa"}, {"pstat": "0kPa"}),
        ("cubbage-marshall", {"area": "2m2"}, {"cover_mass": 2.4}, {"cover_mass": 2.3}),
        ("cubbage-marshall", {"area": "1m2"}, {"cover_mass": 15}, {"cover_mass": 16}),
        ("elongated", {"area": "0.5m2"}, {"ld": 12}, {"ld": 13}),
        ("dust", {"fuel": None, "pmax": "9barg"}, {"kst": 800}, {"kst": 801}),
    ],
)
def test_limits(method, shared, inside, outside):
    assert own_limits(method, **shared, **inside) == []
    assert own_limits(method, **shared, **outside)


def test_what_a_method_does_not_cover_is_out_of_its_range():
    assert in_range(pred="1.2barg", duct="4m") == {"bartknecht", "nfpa68"}
    assert in_range(pred="1.5barg", ld=8) == {"elongated"}
    assert in_range(pred="1.5barg", obstacles="10m2") == {"nfpa68", "rasbash"}
    assert in_range(area="2m2", cover_mass=35) == {"nfpa68"}
    assert in_range(pred="4barg", initial="2bara", pstat="1.5barg") == {"molkov", "molkov-1999"}


@pytest.mark.parametrize(
    ("method", "changes", "words"),
    [
        ("kasmani-2", {"area": "0.1m2"}, "No root"),
        ("rasbash", {"pred": "0.14barg", "pstat": "0.1barg"}, "stays above"),
        ("bradley-mitcheson", {"pred": "0.2barg", "pstat": "0.3barg"}, "stays above"),
        ("molkov", {"pred": "7.5barg"}, "never reaches"),
        ("nfpa68", {"pred": "8barg"}, "closed-vessel maximum"),
        ("bartknecht", {"kg": 2.8}, "2.81"),
        ("swift", {"fuel": "hydrogen"}, "No constant"),
        ("palmer-rogowski", {}, "not used to size"),
        ("cubbage-marshall", {"energy_density": 10}, "cannot open"),
        ("vent-ratio", {"fuel": None, "dust_rate": "400bar/s", "area": "1m2"}, "nothing of"),
    ],
)
def test_no_answer_is_said_plainly(method, changes, words):
    found = answer(method, **changes)
    assert not found.solved and not found.in_range
    assert words in found.notes[0]


@pytest.mark.parametrize("burning", [{}, {"fuel": None, "kg": 100}])
def test_a_pressure_above_the_closed_vessel_maximum(burning):
    assert "closed-vessel maximum" in answer("bartknecht", area="0.1m2", **burning).notes[0]


@pytest.mark.parametrize(
    ("method", "changes"),
    [
        ("bradley-mitcheson", {"pstat": "0barg", "pred": "2barg"}),
        ("bradley-mitcheson", {"pstat": "0.3barg", "area": "4m2"}),
        ("molkov", {"fuel": "hydrogen"}),
        ("molkov-1999", {}),
        ("elongated", {}),
        ("nfpa68", {}),
    ],
)
def test_unconfirmed_parts_are_marked(method, changes):
    assert any(note.startswith("Unconfirmed") for note in answer(method, **changes).notes)


def test_the_step_in_nfpa68_is_reported_on_its_safe_side():
    low = answer("nfpa68", pstat="0.3barg")
    assert any("Take no less" in note for note in low.notes)
    assert answer("nfpa68", pstat="0.3barg", area=f"{low.area_m2}m2").pred_barg > 0.5


def test_every_default_is_named_and_goes_when_given():
    named = " ".join(compare().assumptions)
    assert all(word in named for word in ("--shape", "--ld", "--pstat", "--ignition", "KG 100"))
    inputs = {"shape": "sphere", "pstat": "0.1barg", "ignition": "rear", "kg": 100}
    assert compare(method="bartknecht", **inputs).assumptions == []


@pytest.mark.parametrize(
    "stated",
    [{"shape": "cylinder"}, {"ignition": "central"}, {"pstat": "0barg"}, {"cover_mass": 5},
     {"phi": 0.8}, {"phi": 1.4}],
)  # fmt: skip
def test_no_default_gives_a_smaller_vent_than_the_alternative(stated):
    defaults = compare(fuel="methane").methods
    for name, one in compare(fuel="methane", **stated).methods.items():
        by_section = name in ("cubbage-simmonds", "cubbage-marshall", "rasbash", "elongated")
        cover_calms = name.startswith("molkov") and "pstat" in stated
        if one.solved and not (by_section and "shape" in stated) and not cover_calms:
            assert one.area_m2 <= defaults[name].area_m2 * (1 + 1e-9), name


def test_methods_left_out_say_what_they_lack():
    result = compare(fuel=None, kg=200)
    assert {"bartknecht", "modified-kg"} <= result.methods.keys()
    assert result.methods.keys() | result.left_out.keys() == all_methods().keys()
    assert "--su" in result.left_out["molkov"] and "--kst" in result.left_out["dust"]


def test_a_dust_gets_no_gas_method_and_no_gas_evidence():
    result = compare(fuel=None, kst=200, pmax="9barg")
    assert list(result.methods) == ["dust"]
    assert result.nearest_cases == []


def test_a_lean_mixture_changes_su_but_not_a_published_kg():
    lean = compare(fuel="methane", phi=0.8)
    su_m_s = lean.to_json()["inputs"]["constants"]["su"]["value"]
    assert su_m_s == approx(0.2758 * (293.15 / 300) ** 2, rel=1e-3)  # Gulder (1984)
    assert lean.methods["bartknecht"].kg_used == 55
    assert "not for this strength" in lean.methods["bartknecht"].notes[-1]


def test_a_fuel_with_no_published_constants():
    result = compare(fuel="butane")
    assert "--kg" in result.left_out["bartknecht"]
    assert any("own estimate" in note for note in result.methods["nfpa68"].notes)


def test_an_unusual_constant_is_warned_of():
    assert "take --su do not allow" in compare(kg=350).warnings[0]
    assert compare(kg=104).warnings == ()
    assert "below the usual 100" in compare(kg=50).warnings[0]


def test_the_api_names_a_misspelt_keyword_and_asks_for_units():
    with pytest.raises(InputError, match="'kgv05'"):
        compare(kgv5=12)
    with pytest.raises(InputError, match="no unit"):
        compare(volume=10)


def test_predictions_for_a_leeds_shot():
    enclosure = Enclosure("cylinder", 0.2, 0.5, 1.0, "rear", 0.2 ** (2 / 3) / 16.4)
    conditions = Conditions(enclosure, mixture_made=Mixture.of("methane", percent=9.5))
    methods = predictions_for_shot(conditions).methods
    assert methods["bartknecht"].pred_barg == approx(5.44, rel=0.005)  # Kasmani, Table 4.6
    assert methods["swift"].pred_barg == approx(12.43, rel=0.005)
    assert predictions_for_shot(Conditions(enclosure)) is None
    assert predictions_for_shot(Conditions()) is None


def test_a_violent_mixture_puts_the_fuels_other_constants_out_of_range():
    assert in_range(fuel="methane", kg=550) == {"bartknecht", "modified-kg"}
    assert not in_range(fuel="methane", su=3) & {"bartknecht", "modified-kg"}
    assert "nfpa68" in in_range(fuel="methane", kg=65) & in_range(fuel="methane", kg=550, su=2.5)
    assert "bartknecht" in in_range(fuel="methane", phi=0.7, su=0.4)


def test_a_violent_mixture_does_not_borrow_the_fuels_kgv():
    assert answer("modified-kg", kg=104).kg_used == 52
    with pytest.raises(InputError, match="--kgv"):
        answer("modified-kg", fuel="methane", kg=150)


@pytest.mark.parametrize("method", ["nfpa68", "molkov", "bradley-mitcheson", "kasmani-2"])
def test_a_burning_velocity_alone_is_enough_and_errs_large(method):
    alone = answer(method, fuel=None, su=0.46)
    assert 1 < alone.area_m2 / answer(method, su=0.46).area_m2 < 1.2
    assert any("With no --fuel" in note for note in alone.notes)


def test_an_unnamed_gas_as_fast_as_hydrogen_is_beyond_nfpas_defaults():
    assert not answer("nfpa68", fuel=None, su=2.7).in_range


def test_a_kg_below_methanes_is_warned_of():
    assert "Warning" in answer("bartknecht", fuel=None, kg=12).notes[0]
    assert answer("bartknecht", fuel=None, kg=55).notes == ()


def test_a_method_that_sizes_nothing_is_left_out_of_a_sizing():
    assert "palmer-rogowski" in compare().left_out
    assert "palmer-rogowski" in compare(area="1m2").methods


def test_kasmanis_first_method_is_out_of_range_on_an_open_vent():
    assert "ten times" in answer("kasmani-1", pstat="0barg").broken_limits[0]
    assert answer("kasmani-1", pstat="0.1barg").in_range
