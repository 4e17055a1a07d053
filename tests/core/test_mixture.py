import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from rigdaq.core.combustion import combustion
from rigdaq.core.errors import InputError
from rigdaq.core.gases import GASES
from rigdaq.core.mixture import Mixture

FUELS = [gas.name for gas in GASES.values() if gas.is_fuel]


# Computed apart from this code, with Cantera 3.2 and gri30 at 293.15 K and 1.01325 bar.
@pytest.mark.parametrize(
    ("fuel", "percent", "bara", "kelvin", "expansion", "gamma", "density", "sound"),
    [
        ("methane", 9.506, 9.061, 2585, 7.636, 1.388, 1.149, 349.9),
        ("propane", 4.032, 9.610, 2629, 8.106, 1.369, 1.225, 336.5),
        ("ethylene", 6.545, 9.668, 2733, 8.189, 1.384, 1.197, 342.2),
        ("hydrogen", 29.586, 8.244, 2747, 6.985, 1.402, 0.869, 404.2),
    ],
)
def test_stoichiometric_mixtures(fuel, percent, bara, kelvin, expansion, gamma, density, sound):
    mixture = Mixture.of(fuel, phi=1)
    burnt = combustion(mixture)
    assert mixture.fuel_percent == approx(percent, abs=6e-4)
    assert (
        burnt.explosion_abs_pa / 1e5,
        burnt.explosion_temperature_k,
        burnt.expansion_ratio,
        burnt.gamma_unburnt,
        burnt.density_kg_m3,
        burnt.sound_speed_m_s,
    ) == approx((bara, kelvin, expansion, gamma, density, sound), rel=6e-4)


@pytest.mark.parametrize("fuel", FUELS)
def test_every_fuel_burns_and_a_diluent_weakens_it(fuel):
    diluted = Mixture.of(fuel, phi=1, diluent="CO2", diluent_percent=10)
    undiluted_pa = combustion(Mixture.of(fuel, phi=1)).explosion_abs_pa
    assert 6e5 < combustion(diluted).explosion_abs_pa < undiluted_pa < 11e5


@given(st.sampled_from([*FUELS, "H2:20,CH4:70,CO2:10"]), st.floats(0.1, 5), st.floats(0.1, 60))
def test_percent_and_phi_convert_both_ways(fuel, phi, diluent_percent):
    diluent = {"diluent": "nitrogen", "diluent_percent": diluent_percent}
    by_phi = Mixture.of(fuel, phi=phi, **diluent)
    assert Mixture.of(fuel, percent=by_phi.fuel_percent, **diluent).phi == approx(phi)
    assert sum(by_phi.fractions.values()) == approx(1)
    assert Mixture.from_json(by_phi.to_json()).fractions == approx(by_phi.fractions)


def test_a_blend():
    blend = Mixture.of("Hydrogen:0.2, methane:0.8", phi=1)
    assert blend.fuel_percent == approx(100 / (1 + 4.76 * (0.2 * 0.5 + 0.8 * 2)))
    assert blend.limits_percent[0] == approx(1 / (0.2 / 4 + 0.8 / 4.4))


@pytest.mark.parametrize(
    ("fuel", "settings", "words"),
    [
        ("methan", {"phi": 1}, "Did you mean 'methane'"),
        ("nitrogen", {"phi": 1}, "does not burn"),
        ("methane:0.5,propane:0.4", {"phi": 1}, "sum to 0.9"),
        ("methane,propane", {"phi": 1}, "share"),
        ("methane:0.5,CH4:0.5", {"phi": 1}, "once"),
        ("methane:0,5,propane:0,5", {"phi": 1}, "decimal comma"),
        ("methane", {}, "--percent or --phi"),
        ("methane", {"phi": 1, "percent": 9}, "--percent or --phi"),
        ("methane", {"percent": 100}, "below 100"),
        ("methane", {"percent": float("nan")}, "above 0"),
        ("methane", {"phi": -1}, "equivalence ratio"),
        ("methane", {"phi": 1, "diluent": "argon"}, "together"),
        ("methane", {"phi": 1, "diluent": "propane", "diluent_percent": 1}, "no diluent"),
    ],
)
def test_bad_mixtures(fuel, settings, words):
    with pytest.raises(InputError, match=words):
        Mixture.of(fuel, **settings)


@pytest.mark.parametrize(("fuel", "percent"), [(3, 9), ("methane", "9")])
def test_a_wrong_type_is_bad_input(fuel, percent):
    with pytest.raises(InputError, match="text"):
        Mixture.of(fuel, percent=percent)
