import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from rigdaq.core.combustion import combustion
from rigdaq.core.enclosure import Enclosure, sphere_diameter_m
from rigdaq.core.gases import GASES
from rigdaq.core.mixture import Mixture
from rigdaq.sim_hardware.explosion import simulate_explosion
from rigdaq.sim_hardware.explosion.charge import Charge

METHANE = Mixture.of("methane", percent=9.5)


def sphere(volume_m3=0.02, ignition="central"):
    diameter_m = sphere_diameter_m(volume_m3)
    return Enclosure("sphere", volume_m3, diameter_m, diameter_m, ignition)


def cylinder(volume_m3, slenderness, ignition="central"):
    diameter_m = math.cbrt(4 * volume_m3 / (math.pi * slenderness))
    return Enclosure("cylinder", volume_m3, diameter_m, diameter_m * slenderness, ignition)


def indices(explosion):
    to_kg = math.cbrt(explosion.enclosure.volume_m3) / 1e5
    return (
        explosion.pmax_gauge_pa / 1e5,
        explosion.dpdt_max_pa_s * to_kg,
        explosion.dpdt_at_rise_pa_s(0.5e5) * to_kg,
    )


def test_methane_in_20_litres_lands_among_the_published_values():
    pmax, kg, kg_05 = indices(simulate_explosion(sphere(), METHANE))
    assert 6.8 < pmax < 8.05
    assert 50 < kg < 75
    assert 8 < kg_05 < 12


@pytest.mark.parametrize(
    ("fuel", "percent", "published"),
    [  # Bartknecht, SAFEKINEX, and Lunn and Pritchard (2003)
        ("propane", 4.2, (7.9, 104, 12)),
        ("ethylene", 7.0, (None, 158, 24)),
        ("hydrogen", 30.0, (6.9, 637, None)),
    ],
)
def test_other_fuels_in_20_litres(fuel, percent, published):
    found = indices(simulate_explosion(sphere(), Mixture.of(fuel, percent=percent)))
    for ours, theirs, tolerance in zip(found, published, (0.06, 0.15, 0.15), strict=True):
        assert theirs is None or ours == approx(theirs, rel=tolerance)


def test_a_real_cubic_metre_of_methane(recordings):
    text = (recordings / "closed_1m3" / "sensor2_methan0_10r.txt").read_text(encoding="latin-1")
    real_pa = 1e5 * np.array(re.findall(r"^ +[\d.]+\t(\S+E\S+)", text, re.MULTILINE), dtype=float)
    explosion = simulate_explosion(cylinder(1.0, 1.0), Mixture.of("methane", percent=10))
    start_s = explosion.times_s[np.argmax(explosion.vessel_abs_pa > 101_325 + 0.5e5)]
    times_s = (np.arange(real_pa.size) - np.argmax(real_pa > 0.5e5)) * 0.002 + start_s
    shared = times_s < explosion.duration_s
    model_pa = explosion.pressure_abs_pa(times_s) - 101_325
    assert np.abs(model_pa - real_pa)[shared].max() < 0.1 * real_pa.max()


@pytest.mark.parametrize("enclosure", [sphere(), cylinder(0.2, 2, "rear")])
def test_without_cooling_it_reaches_the_equilibrium_pressure(enclosure, monkeypatch):
    monkeypatch.setattr(Charge, "shrinkage_m3_s", lambda *_: 1e-9)
    explosion = simulate_explosion.__wrapped__(enclosure, METHANE)
    assert explosion.vessel_abs_pa.max() == approx(9.061e5, rel=0.01)  # Cantera, gri30


def test_a_young_flame_moves_at_the_expansion_ratio_times_its_burning_velocity():
    explosion = simulate_explosion(sphere(), METHANE)
    centre_m = explosion.enclosure.spark_position_m
    speed_m_s = 0.02 / (explosion.arrival_s(centre_m + 0.03) - explosion.arrival_s(centre_m + 0.01))
    assert speed_m_s == approx(7.636 * 0.4099 * (293.15 / 300) ** 2, rel=0.03)
    assert explosion.arrival_s(centre_m - 0.1) == approx(explosion.arrival_s(centre_m + 0.1))
    assert explosion.arrival_s(centre_m + 0.1, on_axis=False) > explosion.arrival_s(centre_m + 0.1)
    assert explosion.arrival_s(1.0) is None


def test_the_true_burning_velocity_is_the_one_that_the_trace_shows():
    explosion = simulate_explosion(sphere(), METHANE)
    start_pa, end_pa, abs_pa = 101_325, 9.061e5, 2.5e5
    # Lewis and von Elbe's linear burnt fraction, which is good to a few percent.
    burnt, squeezed = (abs_pa - start_pa) / (end_pa - start_pa), (start_pa / abs_pa) ** (1 / 1.388)
    rate_per_s = explosion.dpdt_at_rise_pa_s(abs_pa - start_pa) / (end_pa - start_pa)
    expected = 0.16839 / 3 * rate_per_s * squeezed / (1 - (1 - burnt) * squeezed) ** (2 / 3)
    assert explosion.burning_velocity_m_s(abs_pa) == approx(expected, rel=0.05)


def test_the_rate_of_rise_has_a_rounded_maximum():
    explosion = simulate_explosion(sphere(), METHANE)
    steepest_s = explosion.times_s[explosion.dpdt_pa_s.argmax()]
    near = np.abs(explosion.times_s - steepest_s) < 0.01 * explosion.pmax_time_s
    assert explosion.dpdt_pa_s[near].min() > 0.97 * explosion.dpdt_max_pa_s


def test_a_lean_flame_is_slow_and_loses_more_of_its_heat():
    lean = Mixture.of("methane", percent=5.5)
    slow, fast = (simulate_explosion(sphere(), mixture) for mixture in (lean, METHANE))
    assert slow.pmax_time_s > 4 * fast.pmax_time_s
    assert 0.5 < slow.vessel_abs_pa.max() / combustion(lean).explosion_abs_pa < 0.85


@pytest.mark.parametrize(
    ("mixture", "abs_pa"),
    [
        (Mixture.of("methane", percent=4.0), 1e5),
        (Mixture.of("methane", percent=18.0), 1e5),
        (Mixture.of("methane", phi=1.0, diluent="CO2", diluent_percent=35), 1e5),
        (METHANE, 500.0),
        (METHANE, 0.0),
    ],
)
def test_what_does_not_burn(mixture, abs_pa):
    assert simulate_explosion(sphere(), mixture, abs_pa) is None


@given(
    st.sampled_from([gas.name for gas in GASES.values() if gas.is_fuel]),
    st.floats(0.85, 1.4),
    st.floats(0.005, 20),
    st.none() | st.floats(0.5, 8),
    st.sampled_from(["rear", "central"]),
    st.floats(2e4, 2e6),
)
def test_any_vessel_stays_below_the_adiabatic_pressure_and_cools(
    fuel, phi, volume_m3, slenderness, ignition, abs_pa
):
    mixture = Mixture.of(fuel, phi=phi)
    vessel = (
        cylinder(volume_m3, slenderness, ignition) if slenderness else sphere(volume_m3, ignition)
    )
    explosion = simulate_explosion(vessel, mixture, abs_pa)
    before_pa, after_pa = explosion.pressure_abs_pa([-1.0, 1e4])
    highest_pa = abs_pa + explosion.pmax_gauge_pa
    assert before_pa == abs_pa < highest_pa < combustion(mixture, abs_pa).explosion_abs_pa
    assert after_pa < highest_pa
    assert (np.diff(explosion.times_s) > 0).all()


def test_a_burning_factor_speeds_the_flame_and_its_truth_alike():
    sphere = Enclosure("sphere", 0.02, 0.3368, 0.3368)
    mixture = Mixture.of("methane", percent=9.5)
    still, stirred = (simulate_explosion(sphere, mixture, burning_factor=one) for one in (1, 3))
    assert stirred.dpdt_at_rise_pa_s(5e4) == approx(3 * still.dpdt_at_rise_pa_s(5e4), rel=0.03)
    assert stirred.burning_velocity_m_s(2e5) == approx(3 * still.burning_velocity_m_s(2e5), 0.01)
