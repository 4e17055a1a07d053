import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks.vented_model import burn, leeds_shots, ratios, split
from rigdaq.core.combustion import combustion
from rigdaq.core.enclosure import Enclosure
from rigdaq.core.mixture import Mixture
from rigdaq.sim_hardware.explosion import simulate_explosion
from rigdaq.sim_hardware.explosion.charge import make_charge
from rigdaq.sim_hardware.explosion.flow import Chamber, Neck

METHANE = Mixture.of("methane", percent=9.5)
VENTED = Enclosure("cylinder", 0.2, 0.5, 1.0, "rear", 0.0206, dump_volume_m3=50.0)
DUCTED = replace(VENTED, duct_length_m=1.0, duct_diameter_m=0.162)
SMALL = Enclosure("cylinder", 0.0065, 0.162, 0.315, "rear", 0.0021)


def chamber(abs_pa, volume_m3=0.2):
    return Chamber(make_charge(METHANE, abs_pa, 293.15), volume_m3, abs_pa, volume_m3)


def steady_flux_kg_m2_s(inner_abs_pa, outer_abs_pa):
    gas, neck = chamber(inner_abs_pa), Neck(0.01, 0.1, 0.61**-2)
    for _ in range(200):
        neck.accelerate(gas, 0.0, outer_abs_pa, 0.0, 1e-3)
    return neck.velocity_m_s * gas.density_kg_m3(0.0)


def test_slow_outflow_is_that_of_an_orifice():
    assert steady_flux_kg_m2_s(101_325, 100_325) == approx(
        0.61 * math.sqrt(2 * 1.149 * 1000), rel=0.01
    )


@pytest.mark.parametrize("outer_abs_pa", [2e5, 1e5, 1e4])
def test_choked_outflow_ignores_the_pressure_beyond(outer_abs_pa):
    gamma, density, sound_m_s = 1.388, 1.149 * 5e5 / 101_325, 349.9
    choked = density * sound_m_s * (2 / (gamma + 1)) ** ((gamma + 1) / (2 * gamma - 2))
    assert steady_flux_kg_m2_s(5e5, outer_abs_pa) == approx(0.61 * choked, rel=0.005)


def test_a_chamber_and_its_neck_ring_at_the_helmholtz_frequency():
    gas, neck, step_s, rises_pa = chamber(101_325), Neck(0.02, 0.15, 1.0), 1e-4, []
    for _ in range(5000):
        gas.unburnt_m3 -= neck.accelerate(gas, 0.0, 101_320, 0.0, step_s)
        gas.settle()
        rises_pa.append(gas.abs_pa - 101_320)
    crossings = np.flatnonzero(np.diff(np.sign(rises_pa)))
    expected_hz = 349.9 / (2 * math.pi) * math.sqrt(0.02 / (0.2 * 0.15))
    assert 1 / (2 * step_s * np.diff(crossings).mean()) == approx(expected_hz, rel=0.01)


def test_a_cover_bursts_a_little_above_its_static_pressure_and_a_large_vent_then_rings():
    enclosure = replace(SMALL, vent_area_m2=0.0206, cover_burst_gauge_pa=17_800)
    explosion = simulate_explosion(enclosure, METHANE)
    assert 17_800 < explosion.burst_gauge_pa < 1.3 * 17_800
    assert not explosion.venting.velocity_m_s[explosion.times_s <= explosion.burst_time_s].any()
    after = explosion.vessel_abs_pa[explosion.times_s > explosion.burst_time_s] - 101_325
    assert after.min() < -0.2 * 17_800
    assert np.count_nonzero(np.diff(np.sign(after))) > 10


def test_until_its_cover_bursts_the_vessel_is_closed():
    covered = simulate_explosion(replace(VENTED, cover_burst_gauge_pa=42_400), METHANE)
    closed = simulate_explosion(replace(VENTED, vent_area_m2=None), METHANE)
    # The two models shape the flame differently, so they agree only roughly.
    assert covered.dpdt_at_rise_pa_s(4e4) == approx(closed.dpdt_at_rise_pa_s(4e4), rel=0.25)


def test_a_cover_that_holds_leaves_a_closed_vessel():
    explosion = simulate_explosion(replace(SMALL, cover_burst_gauge_pa=15e5), METHANE)
    assert explosion.pmax_gauge_pa > 4e5
    assert (explosion.burst_time_s, explosion.vent_entry_s, explosion.venting) == (None,) * 3
    assert explosion.pressure_abs_pa(explosion.pmax_time_s, "dump") == 101_325


def test_a_larger_vent_gives_a_lower_pressure():
    peaks_pa = [
        simulate_explosion(replace(VENTED, vent_area_m2=area_m2), METHANE).pmax_gauge_pa
        for area_m2 in (0.002, 0.01, 0.04, 0.15)
    ]
    assert peaks_pa == sorted(peaks_pa, reverse=True)


def test_a_central_flame_is_drawn_towards_the_vent():
    explosion = simulate_explosion(replace(VENTED, ignition="central"), METHANE)
    assert explosion.arrival_s(0.9) < 0.7 * explosion.arrival_s(0.1)
    assert explosion.arrival_s(0.05, on_axis=False) > explosion.vent_entry_s


def test_a_duct_explodes_drives_gas_back_and_raises_the_pressure():
    explosion = simulate_explosion(DUCTED, METHANE)
    assert 0 < explosion.duct_exit_s - explosion.vent_entry_s < 0.01
    back_flow = (explosion.history_abs_pa("duct") > explosion.vessel_abs_pa + 2e4) & (
        explosion.venting.velocity_m_s < 0
    )
    assert explosion.vent_entry_s < explosion.times_s[back_flow][0] < explosion.pmax_time_s
    assert explosion.pmax_gauge_pa > 2 * simulate_explosion(VENTED, METHANE).pmax_gauge_pa


def test_the_dump_vessel_takes_the_expansion_and_cools():
    dump_pa = simulate_explosion(VENTED, METHANE).history_abs_pa("dump") - 101_325
    if_all_burnt_inside_pa = 101_325 * 0.2 * (7.636 - 1) / 50
    assert 0.2 < dump_pa.max() / if_all_burnt_inside_pa < 1
    assert abs(dump_pa[-1]) < 10


@pytest.mark.slow
def test_every_leeds_shot_is_stable():
    shots = leeds_shots()
    assert len(shots) == 71
    for shot in shots:
        explosion = burn(shot)
        for location in ("vessel", "duct", "dump"):
            abs_pa = explosion.history_abs_pa(location)
            assert 0.5e5 < abs_pa.min() <= abs_pa.max() < combustion(shot.mixture).explosion_abs_pa
            assert abs_pa[-1] == approx(101_325, abs=50)
        # A step that is too long shows as a pressure that zigzags from one step to the next.
        assert np.count_nonzero(np.diff(np.sign(np.diff(explosion.vessel_abs_pa)))) < 80
        assert (np.diff(explosion.front_m) >= 0).all()
        assert explosion.vent_entry_s is not None


def test_the_held_out_shots_score_as_the_manual_says():
    fitted_to, held_out = split(leeds_shots())
    assert (len(fitted_to), len(held_out)) == (47, 24)
    assert not any(shot.repeats(other) for shot in held_out for other in fitted_to)
    pressures, speeds = (np.abs(np.log2(ratios(held_out))) <= 1).sum(axis=0)
    assert (pressures, speeds) == (19, 16)
