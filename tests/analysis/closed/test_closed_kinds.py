"""Shapes and faults that real vessels and loggers give, each as a stored case and as a kind."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.signal import savgol_filter

import rigdaq
from benchmarks import closed_accuracy, closed_shots
from tests.analysis.closed import curves
from tests.analysis.closed.curves import BAR, SEED, noisy, sampled
from tests.analysis.closed.judging import TO_KG, analyze_trace, codes, typical

FLAME, WIEBE = curves.thin_flame(), curves.weibull()


def case(name, volume="20L", **options):
    path = Path(__file__).with_name("cases") / f"{name}.csv"
    return rigdaq.analyze(path, volume=volume, **options)[0].main


def spans(result, action):
    return [(one.start_s, one.end_s) for one in result.processing if one.action == action]


def test_the_stored_ridge():
    result = case("slope-ridge", "40L")
    assert result.kg.value == approx(323.0, rel=0.01)
    assert result.flags == ()


@pytest.mark.parametrize("offset", [0.05, 0.2, 0.5])
def test_an_off_centre_flames_ridge_is_not_rounded(offset):
    model = curves.two_zone(curves.sphere(offset))
    times_s, pascals = sampled(model, 1000)
    result = typical(lambda seed: analyze_trace(times_s, noisy(pascals, seed=seed)))
    assert result.kg.value == approx(model.dpdt_pa_s * TO_KG, rel=0.015)
    assert result.flags == ()
    assert result.dpdt_max.value * BAR == approx(result.curve.slope_pa_s.max())
    assert result.pmax.value * BAR == approx(result.curve.gauge_pa.max())


@pytest.mark.slow
def test_the_cusp_of_a_cylinder_is_kept_and_is_no_step():
    model = curves.two_zone(curves.cylinder(1.3, 1.4))
    times_s, pascals = sampled(model, 400)
    results = [analyze_trace(times_s, noisy(pascals, seed=10 * SEED + one)) for one in range(9)]
    assert np.median([one.kg.value for one in results]) == approx(model.dpdt_pa_s * TO_KG, rel=0.02)
    assert sum("glitch" in codes(one) for one in results) <= 1


@pytest.mark.slow
def test_slow_noise_does_not_lift_the_initial_pressure():
    times_s, pascals = sampled(FLAME, 300)
    noises = (curves.coloured_noise(len(times_s), 2000, 6, 2, 20 * SEED + one) for one in range(20))
    initials = [analyze_trace(times_s, pascals + noise).initial_pressure.value for noise in noises]
    assert np.quantile(np.abs(initials), 0.9) < 0.04  # twice the noise


def test_noise_that_flickers_on_a_true_peak_is_no_cut():
    times_s, pascals = sampled(WIEBE, 120)
    pascals, top = noisy(pascals, 300), int(pascals.argmax())
    step_pa = 20 * BAR / 2**12
    pascals[top - 4 : top + 5] = pascals.max() + step_pa * np.array([3, 3, 3, 2, 3, 3, 2, 3, 3])
    assert "clipped" not in codes(analyze_trace(times_s, pascals))


def test_the_two_zone_model_is_the_thin_flame_when_the_spark_is_central():
    central = curves.two_zone(curves.sphere(1e-4), exponent=0, wall_loss=0)
    thin = curves.thin_flame(gamma_burnt=1.25)
    assert central.dpdt_pa_s * central.rise_s == approx(thin.dpdt_pa_s * thin.rise_s, rel=0.005)


@pytest.mark.parametrize("lag", [0.005, 0.05])
def test_a_corner_behind_a_slow_sensor(lag):
    model = curves.lagged(FLAME, lag * FLAME.rise_s)
    times_s, pascals = sampled(model, 600)
    result = analyze_trace(times_s, noisy(pascals))
    assert result.kg.value == approx(model.dpdt_pa_s * TO_KG, rel=0.025)


def test_a_lost_sample_just_before_ringing():
    result = case("lost-sample-with-ringing")
    assert result.kg.value == approx(44.9, rel=0.02)
    assert codes(result) == {"glitch"}
    assert len(spans(result, "mended")) == 1


def test_a_glitch_that_could_not_have_set_the_result_is_a_note():
    times_s, pascals = sampled(FLAME, 150)
    index = np.argmax(pascals > 7.5 * BAR) + 100
    logged = noisy(pascals)
    logged[index] -= BAR
    result = analyze_trace(times_s, logged)
    assert result.flags == ()
    assert any("wild sample" in note for note in result.notes)
    assert (times_s[index - 1], times_s[index + 1]) in spans(result, "left-out")


@pytest.mark.parametrize("updates_per_poll", [0.6, 0.85, 1.2, 1.5, 2.5])
@pytest.mark.parametrize("in_rise", [20, 60])
def test_uneven_polling_is_mended(updates_per_poll, in_rise):
    times_s, _ = sampled(WIEBE, in_rise)
    taken_s = curves.polled(times_s, updates_per_poll)
    pascals = noisy(WIEBE.rise_pa(taken_s), 100, 16)[np.searchsorted(taken_s, taken_s)]
    result = analyze_trace(times_s, pascals)
    assert result.kg.value == approx(WIEBE.dpdt_pa_s * TO_KG, rel=0.02)
    assert any("polled out of step" in note for note in result.notes)


@pytest.mark.parametrize("before", [4, 6, 9])
def test_a_sample_lost_in_noise_just_before_the_corner_makes_no_needle(before):
    times_s, pascals = sampled(FLAME, 200)
    pascals = np.delete(noisy(pascals, 700), np.searchsorted(times_s, FLAME.burn_s) - before)
    result = analyze_trace(times_s[:-1], pascals)
    assert result.kg.value == approx(FLAME.dpdt_pa_s * TO_KG, rel=0.08)


def test_a_rhythm_that_slips_at_the_steepest_point():
    times_s, _ = sampled(WIEBE, 16)
    turns = np.arange(len(times_s)) + (times_s > WIEBE.steepest_s)
    taken_s = times_s + 0.17 * (times_s[1] - times_s[0]) * (-1.0) ** turns
    result = analyze_trace(times_s, noisy(WIEBE.rise_pa(taken_s), 100, 16))
    assert result.kg.value == approx(WIEBE.dpdt_pa_s * TO_KG, rel=0.03)


def test_the_stored_igniter():
    result = case("igniter-as-step", dust=True)
    assert result.pmax.value == approx(3.54, abs=0.02)
    assert result.pmax.uncertainty < 0.025
    assert codes(result) == {"igniter"}


@pytest.mark.parametrize(("burn_s", "flags"), [(0.2, {"igniter"}), (0.02, set())])
def test_an_igniters_leap_is_left_out_and_flagged_if_it_is_the_steeper(burn_s, flags):
    dust = curves.smoothstep(burn_s, 7 * BAR)
    times_s = np.arange(-0.1, 3 * burn_s, 1e-4)
    leap_pa = 0.9 * BAR * np.clip(times_s / 0.002, 0, 1)
    result = analyze_trace(times_s, noisy(leap_pa + dust.rise_pa(times_s - 0.002)), dust=True)
    assert result.kg.value == approx(dust.dpdt_pa_s * TO_KG, rel=0.02)
    assert codes(result) == flags
    assert any(start_s < 0.001 < end_s for start_s, end_s in spans(result, "left-out"))


def test_a_short_peak_that_is_most_of_the_rise_is_pmax():
    result = case("short-real-peak")
    assert result.pmax.value == approx(8.98, rel=0.005)
    assert (result.spike, "spike" in codes(result)) == (None, False)


@pytest.mark.parametrize("width_s", [0.0015, 0.003, 0.006])
@pytest.mark.parametrize("base_bar", [0.5, 3])
def test_pressure_piling_of_any_width(width_s, base_bar):
    times_s = np.arange(-0.05, 0.4, 5e-5)
    pascals = curves.weibull(0.15, base_bar * BAR).rise_pa(times_s)
    pascals += 6 * BAR * np.exp(-0.5 * ((times_s - 0.13) / width_s) ** 2)
    result = analyze_trace(times_s, noisy(pascals))
    assert result.pmax.value * BAR == approx(pascals.max(), rel=0.01)
    assert result.dpdt_max.value * BAR == approx(np.diff(pascals).max() / 5e-5, rel=0.05)


def test_a_reading_that_stays_over_range_is_clipped():
    assert codes(case("over-range-to-end")) == {"clipped"}


def test_a_second_hump_that_sets_kg_is_pointed_out():
    model = curves.two_humps(width=0.04)
    times_s, pascals = sampled(model, 600)
    result = analyze_trace(times_s, noisy(pascals))
    assert result.kg.value == approx(model.dpdt_pa_s * TO_KG, rel=0.03)
    assert result.kg_first_hump.value == approx(1.5 * 0.85 * 8 * BAR / 0.1 * TO_KG, rel=0.03)
    assert codes(result) == {"second-hump"}
    assert str(result.kg_first_hump) in result.flags[0].message


def test_a_lesser_second_hump_is_not():
    times_s, pascals = sampled(curves.two_humps(share=0.03), 600)
    result = analyze_trace(times_s, noisy(pascals))
    assert (result.kg_first_hump, result.flags) == (None, ())


def test_the_stored_mislabelled_time():
    assert codes(case("time-mislabelled")) == {"implausible"}


@pytest.mark.parametrize("volume_m3", [0.02, None])
@pytest.mark.parametrize("factor", [1e-3, 1e4])
def test_an_impossible_speed_is_flagged(factor, volume_m3):
    times_s, pascals = sampled(FLAME)
    assert "implausible" in codes(analyze_trace(factor * times_s, noisy(pascals), volume_m3))


@pytest.mark.parametrize(("su_m_s", "flags"), [(0.04, set()), (6, set()), (4e-4, {"implausible"})])
def test_the_slowest_and_fastest_real_gases_are_not(su_m_s, flags):
    times_s, pascals = sampled(curves.thin_flame(su_m_s))
    assert codes(analyze_trace(times_s, noisy(pascals))) == flags


@pytest.mark.parametrize("height_pa", [2_000, 10_000])
def test_a_small_pulse_that_falls_back_suggests_vented(height_pa):
    times_s = np.arange(-0.3, 0.6, 2e-4)
    pascals = height_pa * np.exp(-((times_s / np.where(times_s < 0, 0.03, 0.06)) ** 2))
    result = analyze_trace(times_s, noisy(pascals, 30, 16))
    assert "--vented" in {flag.code: flag.message for flag in result.flags}["looks-vented"]


def test_an_air_blast_that_quickens_is_no_ignition():
    result = case("air-blast-only", "1m3", dust=True)
    assert (result.ignited, result.st_class, codes(result)) == (False, "St 0", {"no-ignition"})


def test_a_slow_creep_to_the_end_of_the_record_gives_no_verdict():
    times_s = np.arange(-0.5, 1, 1e-3)
    result = analyze_trace(times_s, noisy(8_000 * np.maximum(times_s, 0), 20, 16), known=True)
    assert (result.ignited, codes(result)) == (None, {"truncated"})


def test_a_slope_that_noise_leaves_in_doubt_is_flagged():
    times_s, pascals = sampled(FLAME, 150)
    result = analyze_trace(times_s, noisy(pascals, 25_000))
    assert "uncertain" in codes(result)


def test_a_curve_that_misses_its_samples_is_flagged():
    times_s, pascals = sampled(WIEBE, 20_000)
    stairs_pa = BAR * np.floor(pascals / BAR)
    logged = np.convolve(stairs_pa, np.ones(200) / 200)[: len(times_s)]
    assert "irregular" in codes(analyze_trace(times_s, noisy(logged)))


def test_scipy_gives_the_sweep_and_the_window_from_the_cleaned_samples():
    times_s, pascals = sampled(FLAME, 300)
    logged = noisy(pascals + curves.hum(times_s, 3000) + curves.pickup(times_s, 10 * BAR))
    automatic, fixed = (analyze_trace(times_s, logged, window_s=one) for one in (None, 0.004))
    samples = automatic.samples

    def by_scipy(window_s):
        points = round(window_s / samples.step_s) | 1
        return savgol_filter(samples.gauge_pa, points, 2, 1, samples.step_s).max() / BAR

    assert fixed.dpdt_max.value == approx(by_scipy(0.004), rel=1e-9)
    sweep = automatic.to_json()["smoothing_sweep"]
    assert len(sweep) > 10
    assert [one["dpdt_max"] for one in sweep] == approx([by_scipy(one["window"]) for one in sweep])
    assert np.abs(samples.gauge_pa - FLAME.rise_pa(samples.times_s)).max() < 2500
    assert [one.action for one in automatic.processing] == ["subtracted", "left-out", "averaged"]


@pytest.mark.slow
def test_a_sample_of_the_benchmark():
    makers = (closed_shots.closed_form, closed_shots.ideal_flame, closed_shots.off_centre)
    seeds = range(200_000 + 100 * SEED, 200_025 + 100 * SEED)
    scores = [closed_accuracy.score(make(seed)) for make in makers for seed in seeds]
    given = [one["KG"] for one in scores if one["KG"]]  # one in a thousand is a lower bound
    assert len(given) >= len(scores) - 2
    errors, intervals = np.abs(given).T
    rival = np.abs([one[closed_accuracy.RIVAL][0] for one in scores])
    assert np.median(errors) < min(0.005, np.median(rival))
    assert np.quantile(errors, 0.9) < 0.03
    assert np.mean(errors <= intervals) > 0.85
    assert np.median(intervals) < 0.02


def test_a_first_swing_of_ringing_taken_into_the_corner_does_not_pass_in_silence():
    """A lagging sensor rounds the corner, and a stroke of 12 cycles in the rise starts there."""
    score = closed_accuracy.score(closed_shots.closed_form(900_945))
    error, interval = score["KG"]
    assert score["flagged"] or abs(error) < max(interval, 0.05)
