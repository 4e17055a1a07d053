"""Traces on which a plausible analysis gives a confident wrong number."""

import numpy as np
import pytest
from pytest import approx

from benchmarks import closed_accuracy, closed_hard
from rigdaq.core.enclosure import Enclosure, sphere_diameter_m
from rigdaq.core.mixture import Mixture
from rigdaq.sim_hardware.explosion import simulate_explosion
from tests.analysis.closed import curves
from tests.analysis.closed.curves import BAR, noisy, sampled
from tests.analysis.closed.judging import analyze_trace as analyze
from tests.analysis.closed.judging import codes, covers, typical

FLAME = curves.thin_flame()
FAST = curves.thin_flame(2.5)


def kg_05(model):
    return model.dpdt_05_pa_s * 0.02 ** (1 / 3) / BAR


@pytest.mark.parametrize("gamma_burnt", [1.4, 1.25])
@pytest.mark.parametrize(("exponent", "fading"), [(0.0, 0.0), (0.3, 0.0), (0.0, 0.15)])
def test_burning_velocity_of_either_burnt_fraction(gamma_burnt, exponent, fading):
    model = curves.thin_flame(0.4, exponent=exponent, gamma_burnt=gamma_burnt, fading=fading)
    times_s, pascals = sampled(model, 600)
    result = analyze(times_s, noisy(pascals, 150, bits=14))
    assert result.burning_velocity.value == approx(0.4, rel=0.04)


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("fuel", ["methane", "propane"])
def test_heat_loss_does_not_bias_the_burning_velocity(fuel, stated):
    mixture, diameter_m = Mixture.of(fuel, phi=1), sphere_diameter_m(0.02)
    truth = simulate_explosion(Enclosure("sphere", 0.02, diameter_m, diameter_m), mixture)
    times_s = np.linspace(-0.5, 2.5, 5000) * truth.pmax_time_s
    pascals = noisy(truth.pressure_abs_pa(times_s) - truth.initial_abs_pa)
    result = analyze(times_s, pascals, mixture=mixture if stated else None)
    laminar_m_s = truth.burning_velocity_m_s(truth.initial_abs_pa + 1)
    assert result.burning_velocity.value == approx(laminar_m_s, rel=0.04)


@pytest.mark.parametrize("family", ["thin flame", "logistic"])
def test_a_saturated_transducer_is_clipped_despite_the_noise_on_it(family):
    model = curves.FAMILIES[family]()
    times_s, pascals = sampled(model, after=6.0)
    result = analyze(times_s, noisy(np.minimum(pascals, 0.8 * model.pmax_pa), bits=16))
    assert "clipped" in codes(result)
    assert result.pmax.uncertainty is None


@pytest.mark.parametrize("cycles_in_rise", [4, 7, 9])
def test_slow_ringing_from_the_corner_is_no_part_of_pmax(cycles_in_rise):
    times_s, pascals = sampled(FLAME, 1000)
    hz = cycles_in_rise / FLAME.rise_s
    pascals += curves.struck_ringing(times_s, 0.2 * BAR, hz, FLAME.peak_s, cycles=6)
    # So slow a wave is now and then mistaken, and must then be flagged.
    results = [analyze(times_s, noisy(pascals, seed=10 * curves.SEED + turn)) for turn in range(6)]
    unflagged = [result for result in results if not result.flags]
    assert len(unflagged) >= 3
    for result in unflagged:
        assert result.pmax.value * BAR == approx(FLAME.pmax_pa, rel=0.003)
        assert result.dpdt_max.value * BAR == approx(FLAME.dpdt_pa_s, rel=0.04)


def test_ringing_that_few_samples_cannot_resolve_widens_the_intervals():
    times_s, pascals = sampled(FLAME, 12)
    pascals += curves.swelling_ringing(times_s, 0.25 * BAR, 2.6 / FLAME.rise_s, FLAME.peak_s, 0.02)
    result = analyze(times_s, noisy(pascals))
    assert covers(result.pmax, FLAME.pmax_pa / BAR)
    assert covers(result.dpdt_max, FLAME.dpdt_pa_s / BAR)


def test_a_corner_among_five_samples_is_no_glitch():
    times_s, pascals = sampled(curves.thin_flame(exponent=0.3), 5)
    assert codes(analyze(times_s, noisy(pascals))) == {"undersampled"}


def test_hum_is_found_in_a_record_of_three_cycles():
    times_s, pascals = sampled(FAST, 500, before=2.0, after=2.0)
    result = analyze(times_s, noisy(pascals + curves.hum(times_s, 0.08 * BAR)))
    assert result.method.hum_hz == approx(50, abs=1)
    assert result.kg_05.value == approx(kg_05(FAST), rel=0.03)


def test_the_tail_of_pickup_is_not_the_initial_pressure():
    times_s, pascals = sampled(FAST, 500)
    result = analyze(times_s, noisy(pascals + curves.pickup(times_s, 15 * BAR, 1e-3, hz=0)))
    assert result.initial_pressure.value == approx(0, abs=0.01)
    assert result.kg_05.value == approx(kg_05(FAST), rel=0.07)  # the tail still adds its slope


def test_a_transducer_that_is_polled_too_fast_is_not_clipped():
    times_s, pascals = sampled(FLAME, 1500)
    result = analyze(times_s, np.repeat(noisy(pascals)[::10], 10)[: len(times_s)])
    assert codes(result) <= {"uncertain"}
    assert result.dpdt_max.value * BAR == approx(FLAME.dpdt_pa_s, rel=0.02)


def test_gauge_readings_labelled_absolute_are_flagged():
    times_s, pascals = sampled(FLAME)
    assert "vacuum" in codes(analyze(times_s, noisy(pascals) - curves.START_ABS_PA))


def test_a_sharp_peak_that_noise_levels_for_a_moment_is_not_clipped():
    times_s, pascals = sampled(FLAME, 200)
    pascals, top = noisy(pascals), int(pascals.argmax())
    pascals[top : top + 4] = pascals.max()
    pascals[top + 4 :] -= 1000
    assert "clipped" not in codes(analyze(times_s, pascals))


def test_hum_within_one_step_of_a_coarse_converter_is_covered():
    times_s, pascals = sampled(FLAME, 900)
    logged = noisy(pascals + curves.hum(times_s, 0.035 * BAR, phase=2.0), bits=8)
    assert covers(analyze(times_s, logged).kg_05, kg_05(FLAME))


def test_ringing_is_found_beside_the_two_peaks_of_a_long_vessel():
    """A stiff curve misses the early peak by more than the ringing is high."""
    model = curves.two_zone(curves.cylinder(0.3, 4.5))
    times_s, pascals = sampled(model, 1000)
    hz = 25 / model.rise_s
    pascals += curves.struck_ringing(times_s, 0.1 * BAR, hz, model.steepest_s)
    result = typical(lambda seed: analyze(times_s, noisy(pascals, seed=seed)))
    assert result.method.ringing_hz[0] == approx(hz, rel=0.03)
    assert result.dpdt_max.value * BAR == approx(model.dpdt_pa_s, rel=0.05)


@pytest.mark.parametrize(("cut_share", "noted"), [(0.7, True), (np.inf, False)])
def test_a_noisy_top_that_never_cools_is_pointed_out(cut_share, noted):
    times_s, pascals = sampled(FLAME, 500)
    result = analyze(times_s, noisy(np.minimum(pascals, cut_share * FLAME.pmax_pa)))
    assert any("no amplifier saturated" in note for note in result.notes) == noted


def test_slow_ringing_that_is_measured_on_the_cooling_is_no_part_of_kg():
    model = curves.FAMILIES["logistic"]()
    times_s, pascals = sampled(model, 800, after=3.0)
    hz = 2 / model.rise_s
    pascals += curves.struck_ringing(times_s, 0.2 * BAR, hz, model.steepest_s, cycles=8)
    result = typical(lambda seed: analyze(times_s, noisy(pascals, seed=seed)))
    assert result.dpdt_max.value * BAR == approx(model.dpdt_pa_s, rel=0.03)


def test_slow_ringing_is_mostly_within_the_interval_or_flagged():
    seeds = range(60 * curves.SEED, 60 * curves.SEED + 60)
    scores = [closed_accuracy.score(closed_hard.slow_ringing(seed)) for seed in seeds]
    missed = [one for one in scores if one["KG"] and abs(one["KG"][0]) > max(one["KG"][1], 0.05)]
    assert len(missed) <= 6
    assert sum(not one["flagged"] for one in missed) <= 2


def with_pulse(model, height_pa, time_s, width_s):
    times_s, pascals = sampled(model, 800, after=3.0)
    pulse_pa = height_pa * np.exp(-0.5 * ((times_s - time_s) / width_s) ** 2)
    return analyze(times_s, noisy(pascals + pulse_pa))


@pytest.mark.parametrize("height_pa", [0.6 * BAR, 3 * BAR])
@pytest.mark.parametrize("width_s", [1e-3, 1.7e-3])
def test_a_spike_that_hides_the_top_of_a_fast_shot_is_bridged(height_pa, width_s):
    result = with_pulse(FAST, height_pa, FAST.peak_s + 1e-3, width_s)
    assert codes(result) > {"spike"}  # by itself, that flag casts no doubt on KG
    assert result.pmax.value * BAR == approx(FAST.pmax_pa, rel=0.1)
    assert covers(result.pmax, FAST.pmax_pa / BAR)
    assert covers(result.dpdt_max, FAST.dpdt_pa_s / BAR)


def test_a_tall_pulse_early_in_the_rise_is_not_the_peak():
    model = curves.two_zone(curves.cylinder(1, 1), 0.1)
    result = with_pulse(model, 0.6 * model.pmax_pa, 0.3 * model.peak_s, 2e-3)
    assert result.pmax.value * BAR == approx(model.pmax_pa, rel=0.01)
    assert result.flags


def test_a_pulse_too_long_for_a_spike_does_not_set_kg_in_silence():
    model = curves.FAMILIES["logistic"]()
    result = with_pulse(model, 2 * BAR, model.steepest_s, 0.09 * model.rise_s)
    assert "irregular" in codes(result)
    assert covers(result.dpdt_max, model.dpdt_pa_s / BAR)
