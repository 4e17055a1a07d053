import json
import math
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from rigdaq.analysis.venting import size_vent
from rigdaq.analysis.venting.answer import predict, size
from rigdaq.analysis.venting.geometry import geometry_of
from rigdaq.analysis.venting.methods import all_methods, all_quantities
from rigdaq.core.errors import InputError

BOTH_WAYS = [name for name in all_methods() if name not in ("palmer-rogowski", "vent-ratio")]


def spread(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


@st.composite
def cases(draw, name):
    burning = {"fuel": draw(st.sampled_from(["methane", "propane"])), "su": draw(spread(0.1, 0.59))}
    if name == "dust":
        burning = {"kst": draw(spread(10, 800)), "pmax": "9barg"}
    return size_vent(
        f"{draw(spread(0.005, 1000))}m3",
        pred="1barg",
        method=name,
        pstat=f"{draw(st.sampled_from([0, 0.02, 0.1, 0.3]))}barg",
        ld=draw(spread(1, 6)),
        cover_mass=draw(spread(1, 24)),
        duct=f"{draw(st.sampled_from([0, 0, 1, 4]))}m",
        ignition=draw(st.sampled_from(["rear", "central"])),
        vents=draw(st.integers(1, 3)),
        **burning,
    ).case


def branch(answer):
    form = answer.details.get("duct_form")
    return form and form.value, "delta" in answer.details


@pytest.mark.slow
@pytest.mark.parametrize("name", BOTH_WAYS)
@given(data=st.data())
def test_the_two_directions_invert_each_other(name, data):
    method, case = all_methods()[name], data.draw(cases(name))
    # Above the floor of every method, and under the closed-vessel maximum.
    pred_barg = data.draw(spread(1.6 * case.pstat_barg + 0.2, 3))
    sized = size(method, case, pred_barg)
    back = predict(method, case, sized.area_m2)
    on_a_step = any("curve jumps" in note for note in sized.notes)
    if on_a_step:
        steps = name.startswith(("nfpa68", "bradley", "kasmani")) or case.duct_length_m == 1
        assert steps and (back.pred_barg < pred_barg or name == "nfpa68")
    else:
        rounded = case.duct_length_m or name == "bradley-mitcheson"
        assert back.pred_barg == approx(
            pred_barg, rel=5e-3 if rounded or name == "nfpa68" else 1e-6
        )
    if back.pred_barg == approx(pred_barg, rel=1e-9):
        assert size(method, case, back.pred_barg).area_m2 == approx(sized.area_m2, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*BOTH_WAYS, "palmer-rogowski"])
@given(data=st.data())
def test_a_larger_vent_never_raises_the_pressure(name, data):
    method, case = all_methods()[name], data.draw(cases(name))
    shares = sorted(data.draw(st.lists(spread(1e-3, 1), min_size=2, max_size=5)))
    answers = [predict(method, case, share * case.geometry.surface_m2) for share in shares]
    for smaller, larger in pairwise(answers):
        if branch(smaller) == branch(larger):
            assert (larger.pred_barg or math.inf) <= (smaller.pred_barg or math.inf) * (1 + 1e-9)


@given(data=st.data())
def test_any_accepted_input_gives_finite_numbers_or_a_message(data):
    def edge(low, high):
        return data.draw(st.sampled_from([low, high]) | spread(low * 1.001, high / 1.001))

    quantities = data.draw(st.sets(st.sampled_from(sorted(all_quantities())), max_size=6))
    constants = {
        name: f"{edge(*all_quantities()[name].sensible)}{all_quantities()[name].unit}"
        for name in sorted(quantities - {"kst", "dust_rate"})
    }
    goal = {"pred": f"{edge(1e-5, 500)}barg"}
    if data.draw(st.booleans()):
        goal = {"area": f"{edge(1e-8, 1e6)}m2"}
    try:
        result = size_vent(
            f"{edge(1e-6, 1e7)}m3",
            fuel="propane",
            ld=edge(0.01, 1000),
            pstat=f"{data.draw(st.sampled_from([0, 1e-4, 0.1, 20, 500]))}barg",
            duct=f"{data.draw(st.sampled_from([0, 0.5, 100]))}m",
            **goal,
            **constants,
        )
    except InputError as error:
        assert "--" in str(error)
        return
    json.dumps(result.to_json(), allow_nan=False)
    for answer in result.methods.values():
        assert (answer.area_m2 > 0 and answer.pred_barg > 0) if answer.solved else answer.notes


@st.composite
def problems(draw):
    """The least that can be typed, with a few things more."""
    goal = {"pred": f"{draw(spread(0.03, 3))}barg"}
    if draw(st.booleans()):
        goal = {"area": f"{draw(spread(0.01, 10))}m2"}
    burning = [{"fuel": fuel} for fuel in ("methane", "propane", "hydrogen", "town-gas", "butane")]
    burning += [
        {"fuel": "propane", "percent": 5.5}, {"fuel": "hydrogen", "percent": 16},
        {"fuel": "methane", "kg": 300}, {"su": 0.5}, {"kg": 80}, {"kst": 150, "pmax": "9barg"},
    ]  # fmt: skip
    more = {"ld": 4, "vents": 3, "duct": "4m", "cover_mass": 12, "obstacles": "3m2"}
    chosen = draw(st.sets(st.sampled_from(sorted(more)), max_size=2))
    return (
        {"volume": f"{draw(spread(0.01, 200))}m3", **goal}
        | draw(st.sampled_from(burning))
        | {name: more[name] for name in sorted(chosen)}
    )


def shared_defaults(result):
    case, geometry = result.case, result.case.geometry
    constants = {one.name: f"{value.number!r}{one.unit}" for one, value in case.values.items()}
    return constants | {
        "pstat": f"{case.pstat_barg!r}barg", "ignition": "rear", "shape": geometry.shape, "ld": 1,
        "surface": f"{geometry.surface_m2!r}m2",
        "cross_section": f"{geometry.cross_section_m2!r}m2",
        "hydraulic_diameter": f"{geometry.hydraulic_diameter_m!r}m", "vents": 1, "duct": "0m",
        "obstacles": "0m2", "initial": "1atm", "fill_fraction": 1, "hinged": False,
        "gamma_burnt": 1.15, "viscosity": 1.8e-5, "mass_flux": 230.1, "density": 1.2,
    }  # fmt: skip


def own_defaults(name, answer, case):
    """Those that differ from method to method, as its working or the assumptions give them."""
    working = {key: detail.value for key, detail in answer.details.items()}
    found = {key: working[key] for key in ("cd", "beta") if key in working}
    if name == "modified-kg":
        found["kg"] = working["kg20"]
    if name == "elongated":
        found["vent_distance"] = f"{working['d'] * case.geometry.hydraulic_diameter_m!r}m"
    if name == "nfpa68":
        found |= {"cd": 0.7, "su": working["su_used"]}
    british = name in ("cubbage-simmonds", "cubbage-marshall", "rasbash")
    return found | {"cover_mass": 24 if british else 0.5}


def outcome(answer):
    margin = answer.with_margin
    numbers = (
        answer.area_m2,
        answer.pred_barg,
        margin and margin.area_m2,
        margin and margin.pred_barg,
    )
    return [number or 0.0 for number in numbers] + [float(answer.in_range)]


@pytest.mark.slow
@settings(max_examples=30)
@given(problem=problems(), data=st.data())
def test_no_answer_depends_on_whether_a_default_was_typed(problem, data):
    bare = size_vent(**problem)
    defaults = shared_defaults(bare)
    for name, answer in bare.methods.items():
        known = defaults | own_defaults(name, answer, bare.case)
        some = data.draw(st.sets(st.sampled_from(sorted(known)), min_size=1, max_size=3))
        for typed in (known, {key: known[key] for key in some}):
            again = size_vent(**(typed | problem), method=name).methods[name]
            assert outcome(again) == approx(outcome(answer), rel=1e-6), (name, typed)


@pytest.mark.parametrize(
    ("shape", "ld", "factor"),
    [("sphere", 1, 4.836), ("cube", 1, 6), ("cylinder", 1, 5.54), ("cylinder", 2, 5.81),
     ("box", 2, 6.30)],
)  # fmt: skip
def test_surface_factors(shape, ld, factor):
    assert geometry_of(shape, 8, ld).surface_m2 / 4 == approx(factor, abs=0.005)


def test_the_two_meanings_of_k_agree_only_for_a_cube():
    cube, box = geometry_of("cube", 8), geometry_of("box", 8, 8)
    assert cube.k_by_volume(0.5) == approx(8) == cube.k_by_section(0.5)
    assert (box.k_by_volume(0.5), box.k_by_section(0.5)) == approx((8, 2))
    assert (cube.hydraulic_diameter_m, box.hydraulic_diameter_m) == approx((2, 1))


@pytest.mark.parametrize(
    ("fuel", "kg"), [("methane", 55), ("propane", 100), ("ethylene", 243), ("hydrogen", 550)]
)
@pytest.mark.parametrize("volume", ["1m3", "10m3", "50m3"])
def test_a_typed_kg_is_used_as_typed_even_where_it_is_the_usual_one(fuel, kg, volume):
    bare, typed = (size_vent(volume, pred="1barg", fuel=fuel, kg=one) for one in (None, kg))
    assert outcome(typed.methods["bartknecht"]) == outcome(bare.methods["bartknecht"])
    assert any("authors' own KG20" in sentence for sentence in bare.assumptions)
    central = size_vent(volume, pred="1barg", fuel=fuel, kg=kg, ignition="central")
    assert central.methods["modified-kg"].details["kg20"].value == kg


@pytest.mark.parametrize("volume", ["0.08m3", "1m3", "20m3"])
@pytest.mark.parametrize("fuel", ["propane", "hydrogen"])
@pytest.mark.parametrize(("pred", "pstat"), [("0.33barg", "0.02barg"), ("0.7barg", "0.1barg")])
def test_typing_the_british_cover_changes_no_british_answer(volume, fuel, pred, pstat):
    bare, typed = (
        size_vent(volume, pred=pred, pstat=pstat, fuel=fuel, cover_mass=mass).methods
        for mass in (None, 24)
    )
    for name in ("cubbage-simmonds", "cubbage-marshall", "rasbash"):
        assert outcome(typed[name]) == outcome(bare[name])
