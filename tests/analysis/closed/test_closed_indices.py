import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from rigdaq.analysis.closed import ClosedSettings, analyze_closed
from rigdaq.analysis.closed.burning_velocity import Burn, kg_per_burning_velocity
from rigdaq.analysis.closed.indices import st_class
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.core.enclosure import Enclosure, sphere_diameter_m
from rigdaq.core.errors import InputError
from rigdaq.core.mixture import Mixture
from rigdaq.sim_hardware.explosion import simulate_explosion
from rigdaq.sim_hardware.traces import Troubles, pressure_trace
from tests.analysis.closed import curves
from tests.analysis.closed.curves import BAR, SEED, noisy, sampled
from tests.analysis.closed.judging import TO_KG, analyze_trace, codes, covers, typical

FLAME = curves.thin_flame()
TIMES, CLEAN = sampled(FLAME, 300)
LOGGED = noisy(CLEAN)
HALF_WAY = int(np.argmax(CLEAN > 4 * BAR))


def analyze(pascals=LOGGED, times_s=TIMES, **settings):
    return analyze_trace(times_s, pascals, **settings)


def assert_on_target(result, model=FLAME, initial_pa=0.0, widest=0.05):
    assert result.pmax.value * BAR == approx(model.pmax_pa + initial_pa, rel=0.005)
    assert result.kg.value == approx(model.dpdt_pa_s * TO_KG, rel=0.03)
    assert covers(result.kg, model.dpdt_pa_s * TO_KG)
    assert result.kg.uncertainty < widest * result.kg.value
    assert result.kg_05.value == approx(model.dpdt_05_pa_s * TO_KG, rel=0.03)


@pytest.mark.parametrize("family", curves.FAMILIES)
@pytest.mark.parametrize(("in_rise", "cooling"), [(110, 4.0), (20_000, np.inf)])
def test_clean_shots_are_on_target_and_unflagged(family, in_rise, cooling):
    model = curves.FAMILIES[family](cooling=cooling)
    times_s, pascals = sampled(model, in_rise)
    result = analyze(noisy(pascals), times_s)
    assert_on_target(result, model)
    assert result.flags == ()


def test_a_noiseless_flat_top_is_neither_clipped_nor_hum():
    model = curves.thin_flame(cooling=np.inf)
    result = analyze(*reversed(sampled(model)))
    assert_on_target(result, model)
    assert (result.flags, result.method.hum_hz) == ((), None)


def test_logistic_indices_match_their_closed_forms():
    model = curves.logistic(cooling=np.inf)  # 4 bar (1 + tanh(100 (t - 0.055)))
    result = analyze(*reversed(sampled(model)), levels_pa=(2 * BAR, 9 * BAR))
    assert result.dpdt_max.value == approx(400, rel=0.003)
    assert result.inflection_time.value == approx(0.055, abs=2e-4)
    assert result.inflection_pressure.value == approx(4, abs=0.08)
    assert result.kg_at[0].kg.value == approx(400 * (1 - 0.5**2) * 0.02 ** (1 / 3), rel=0.005)
    assert result.kg_at[1].kg is None


@pytest.mark.parametrize("known", [True, False])
def test_combustion_time_runs_from_ignition_to_the_peak(known):
    result = analyze(known=known)
    assert result.pmax_time.value == approx(FLAME.burn_s, rel=0.01)
    assert covers(result.pmax_time, FLAME.burn_s)
    assert result.combustion_time.value == approx(FLAME.burn_s, rel=0.01 if known else 0.04)


TROUBLES = {
    "hum": curves.hum(TIMES, 5_000, 59.9),
    "pick-up": curves.pickup(TIMES, 20 * BAR),
    "slow pick-up": curves.pickup(TIMES, 20 * BAR, 2e-3, hz=0),
    "ringing from the corner": curves.struck_ringing(TIMES, 0.25 * BAR, 600, FLAME.burn_s),
    "ringing across it": curves.swelling_ringing(TIMES, 0.25 * BAR, 900, FLAME.burn_s, 0.015),
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_ordinary_troubles_need_no_flag(trouble):
    result = analyze(noisy(CLEAN + TROUBLES[trouble]))
    assert_on_target(result)
    assert result.flags == ()


def test_the_first_crest_of_ringing_on_a_sharp_peak_is_no_spike():
    model = curves.thin_flame(cooling=3.0)
    times_s, pascals = sampled(model, 125)
    pascals += curves.struck_ringing(times_s, 0.22 * BAR, 270, model.burn_s)
    result = analyze(noisy(pascals), times_s)
    assert result.pmax.value * BAR == approx(model.pmax_pa, rel=0.005)
    assert result.kg.value == approx(model.dpdt_pa_s * TO_KG, rel=0.03)
    assert codes(result) <= {"uncertain"}  # the interval is about 4 %, and the flag starts at 5


def test_filtered_noise_is_not_taken_for_slope():
    def with_noise(seed):
        white = np.random.default_rng(seed).normal(0, 2_000, len(TIMES))
        return analyze(CLEAN + np.convolve(white, np.ones(16) / 4, "same"))

    result = typical(with_noise)
    assert result.kg.value == approx(FLAME.dpdt_pa_s * TO_KG, rel=0.12)
    assert covers(result.kg, FLAME.dpdt_pa_s * TO_KG)
    assert covers(result.kg_05, FLAME.dpdt_05_pa_s * TO_KG)


def test_uneven_time_steps():
    times_s = TIMES + np.random.default_rng(SEED).uniform(-0.4, 0.4, len(TIMES)) * np.diff(TIMES)[0]
    result = analyze(noisy(FLAME.rise_pa(times_s)), times_s)
    assert_on_target(result)
    assert result.flags == ()


@pytest.mark.parametrize(("start_pa", "initial_pa"), [(0, 0.1 * BAR), (-0.6 * BAR, 0)])
def test_the_initial_pressure_is_that_after_the_air_blast(start_pa, initial_pa):
    blast = start_pa + curves.air_blast(TIMES, initial_pa - start_pa, -0.09, 0.05)
    result = analyze(noisy(CLEAN + blast))
    assert result.initial_pressure.value * BAR == approx(initial_pa, abs=500)
    assert_on_target(result, initial_pa=initial_pa)


def _changed(where, value):
    pascals = LOGGED.copy()
    pascals[where] = value
    return pascals


GLITCHES = {
    "wild": _changed(HALF_WAY, 0),
    "wild at the peak": _changed(CLEAN.argmax(), 15 * BAR),
    "held": _changed(slice(HALF_WAY, HALF_WAY + 12), LOGGED[HALF_WAY]),
    "lost": np.append(np.delete(LOGGED, HALF_WAY), LOGGED[-1]),
    "repeated": np.insert(LOGGED, HALF_WAY, LOGGED[HALF_WAY])[:-1],
    "step": LOGGED + 3_500 * (np.arange(len(TIMES)) > HALF_WAY),
}


@pytest.mark.parametrize("glitch", GLITCHES)
def test_a_glitch_is_flagged_and_kept_out(glitch):
    result = analyze(GLITCHES[glitch])
    assert_on_target(result, initial_pa=3_500 * (glitch == "step"))  # Pmax is as recorded
    assert codes(result) == {"glitch"}
    assert result.highest_sample.value * BAR == GLITCHES[glitch].max()


@pytest.mark.parametrize(("delay_s", "height_pa"), [(0.0, 6 * BAR), (0.02, BAR), (-0.01, BAR / 2)])
def test_a_spike_is_reported_beside_pmax(delay_s, height_pa):
    time_s = FLAME.burn_s + delay_s
    pascals = CLEAN + height_pa * np.exp(-0.5 * ((TIMES - time_s) / 5e-4) ** 2)
    result = typical(lambda seed: analyze(noisy(pascals, seed=seed)))
    # A spike on the corner hides how sharp that is.
    assert_on_target(result, widest=0.05 if delay_s else 0.2)
    assert codes(result) == ({"spike"} if delay_s else {"spike", "uncertain"})
    assert result.spike.pressure.value * BAR == approx(FLAME.rise_pa(time_s) + height_pa, rel=0.02)


@pytest.mark.parametrize(("in_rise", "bits"), [(10, 12), (30, 8), (500, 8)])
@pytest.mark.parametrize("family", ["thin flame", "Wiebe"])
def test_coarse_traces_are_named_and_still_covered(family, in_rise, bits):
    model = curves.FAMILIES[family]()
    times_s, pascals = sampled(model, in_rise)
    result = analyze(noisy(pascals, bits=bits), times_s)
    assert codes(result) <= {"undersampled"}
    assert codes(result) or result.kg.uncertainty < 0.052 * result.kg.value
    assert codes(result) or any("Only" in note or "converter" in note for note in result.notes)
    assert covers(result.kg, model.dpdt_pa_s * TO_KG)
    assert covers(result.kg_05, model.dpdt_05_pa_s * TO_KG)


def _without(start_s, end_s):
    kept = (start_s > TIMES) | (end_s < TIMES)
    return LOGGED[kept], TIMES[kept]


@pytest.mark.parametrize(
    ("code", "trace"),
    [
        ("clipped", (np.minimum(LOGGED, 7.8 * BAR), TIMES)),
        ("clipped", (np.minimum(CLEAN, 7 * BAR), TIMES)),
        ("clipped", (np.minimum(noisy(CLEAN, bits=8), 7 * BAR), TIMES)),
        ("truncated", (LOGGED[:HALF_WAY], TIMES[:HALF_WAY])),
        ("gap", _without(0.9 * FLAME.burn_s, 1.3 * FLAME.burn_s)),
    ],
)
def test_a_hidden_peak_gives_lower_bounds(code, trace):
    result = analyze(*trace)
    assert code in codes(result)
    assert result.lower_bound
    assert result.pmax.value * BAR < FLAME.pmax_pa
    assert (result.pmax.uncertainty, result.kg.uncertainty, result.pmax_time) == (None,) * 3
    assert covers(result.kg_05, FLAME.dpdt_05_pa_s * TO_KG)


def test_a_short_gap_is_bridged():
    result = analyze(*_without(0.07, 0.072))
    assert_on_target(result)
    assert codes(result) == {"gap"}


def test_a_record_that_starts_in_the_rise_has_no_initial_pressure():
    result = analyze(LOGGED[HALF_WAY:], TIMES[HALF_WAY:])
    assert "no-baseline" in codes(result)
    assert (result.initial_pressure, result.kg_05, result.burning_velocity) == (None,) * 3


def test_a_wrong_time_of_ignition_is_not_trusted():
    result = analyze(LOGGED, TIMES - 0.15, known=True)
    assert codes(result) == {"ignition-time"}
    assert_on_target(result)


NO_EXPLOSION = {
    "hum and pick-up": curves.hum(TIMES, 4_000) + curves.pickup(TIMES, 10 * BAR),
    "a rise of 4 %": CLEAN / 200,
    "air blast": curves.air_blast(TIMES, 0.11 * BAR, -0.09, 0.1),
    "evacuated start": curves.air_blast(TIMES, 0.6 * BAR, -0.06, 0.05) - 0.6 * BAR,
    "air blast and igniter": curves.air_blast(TIMES, 0.1 * BAR, -0.09, 0.05) + CLEAN / 300,
}


@pytest.mark.parametrize("case", NO_EXPLOSION)
def test_no_ignition_gives_no_kg(case):
    result = analyze(noisy(NO_EXPLOSION[case], 100, 16))
    assert (result.ignited, result.kg, result.dpdt_max) == (False, None, None)
    assert codes(result) == {"no-ignition"}


def test_the_rise_that_counts_as_ignition_can_be_set():
    eight_percent = noisy(CLEAN / 100, 50, 16)
    assert analyze(eight_percent).ignited
    assert analyze(eight_percent, ignition_rise_percent=10).ignited is False


@pytest.mark.parametrize(
    ("code", "trace"),
    [
        ("inverted", (-LOGGED, TIMES)),
        ("dead-sensor", (np.full(len(TIMES), 20 * BAR), TIMES)),
        ("dead-sensor", (LOGGED[:3], TIMES[:3])),
    ],
)
def test_a_faulty_sensor_gives_no_verdict(code, trace):
    result = analyze(*trace)
    assert (result.ignited, result.pmax, codes(result)) == (None, None, {code})


def test_a_jump_has_no_slope_and_a_vented_peak_is_named():
    assert analyze(noisy(5 * BAR * (TIMES > 0))).dpdt_max is None
    assert "looks-vented" in codes(analyze(noisy(3 * BAR * np.exp(-((TIMES / 0.02) ** 2)))))


def test_above_adiabatic():
    methane = Mixture.of("methane", phi=1)  # 8.05 barg at most
    assert "above-adiabatic" not in codes(analyze(LOGGED, mixture=methane))
    assert "above-adiabatic" in codes(analyze(LOGGED * 1.05, mixture=methane))
    assert "above-adiabatic" in codes(analyze(LOGGED * 10))


def test_a_fixed_window_overrides_and_owns_up_to_its_bias():
    result = analyze(window_s=0.02)
    assert result.method.window_s == 0.02
    assert (
        result.kg.value < 0.85 * FLAME.dpdt_pa_s * TO_KG < result.kg.value + result.kg.uncertainty
    )
    with pytest.raises(InputError, match="shorter --window"):
        analyze(window_s=20.0)


def test_calibration_and_volume_enter_the_uncertainty():
    trace = PressureTrace("P", TIMES, LOGGED, uncertainty_percent=30)
    result = analyze_closed(trace, ClosedSettings(0.02, volume_uncertainty_percent=120))
    assert result.pmax.uncertainty / result.pmax.value == approx(0.3, rel=0.01)
    assert result.kg.uncertainty / result.kg.value == approx(0.5, rel=0.01)


def test_variants_and_classes():
    assert analyze().kg_variant == "KG20"
    dust = analyze(volume_m3=1.0, dust=True)
    assert (dust.kg_variant, dust.st_class, dust.burning_velocity) == ("KSt", "St 2", None)
    assert [st_class(k) for k in (0, 200, 200.1, 300, 301)] == [
        "St 0",
        "St 1",
        "St 2",
        "St 2",
        "St 3",
    ]


def test_without_a_volume_only_kg_is_missing():
    result = analyze(volume_m3=None)
    assert (result.kg, result.kg_05, result.burning_velocity) == (None,) * 3
    assert result.dpdt_max.value * BAR == approx(FLAME.dpdt_pa_s, rel=0.01)
    assert "--volume" in result.notes[0]


@pytest.mark.parametrize("exponent", [0.0, 0.3])
def test_burning_velocity_of_the_ideal_flame(exponent):
    times_s, pascals = sampled(curves.thin_flame(0.45, exponent=exponent))
    # With a velocity that grows, one draw of noise in twenty-five fits two zones better.
    results = [analyze(noisy(pascals, seed=10 * SEED + turn), times_s) for turn in range(7)]
    assert all(covers(one.burning_velocity, 0.45) for one in results)
    result = sorted(results, key=lambda one: one.burning_velocity.value)[3]
    assert result.burning_velocity.value == approx(0.45, rel=0.02)
    assert result.burning.in_range.value == approx(
        0.45 * result.burning.at_abs_bar**exponent, rel=0.02
    )
    assert result.burning.from_kg["kumar"].value == approx(0.45 * 8.9**exponent, rel=0.02)


def test_formulas_give_their_check_values():
    factors = kg_per_burning_velocity(1, 9, 1.4, 7.5)
    assert [0.4 * one for one in factors.values()] == approx([74.34, 75.84, 92.72], abs=0.01)
    at = (np.array([2 * BAR]), np.array([50 * BAR]), 0.02)
    assert Burn(BAR, 9 * BAR, 7.5, "", 0).velocity_m_s(*at) == approx(0.3554, abs=1e-4)
    assert Burn(BAR, 9 * BAR, 7.5, "", 0, 1.4, 1.25).velocity_m_s(*at) == approx(0.3410, abs=1e-4)


@pytest.mark.parametrize("fuel", ["methane", "hydrogen"])
def test_against_the_simulators_truth(fuel):
    mixture, diameter_m = Mixture.of(fuel, phi=1), sphere_diameter_m(0.02)
    truth = simulate_explosion(Enclosure("sphere", 0.02, diameter_m, diameter_m), mixture)
    troubles = Troubles(noise=400, hum=1000, pickup=1e6, ringing=15e3, ringing_hz=2500, step=490)
    trace = pressure_trace(truth, 50e3, troubles, SEED)
    result = analyze(trace.values, trace.times_s, known=True, mixture=mixture)
    assert result.pmax.value * BAR == approx(truth.pmax_gauge_pa, rel=0.005)
    assert result.dpdt_max.value * BAR == approx(truth.dpdt_max_pa_s, rel=0.02)
    true_m_s = truth.burning_velocity_m_s(result.burning.at_abs_bar * BAR)
    assert result.burning.in_range.value == approx(true_m_s, rel=0.05)
    assert pickle.loads(pickle.dumps(result)) == result


@settings(max_examples=30)
@given(st.lists(st.floats(-1e5, 1e6), max_size=80), st.booleans(), st.booleans())
def test_any_samples_give_valid_json(pascals, ordered, known):
    values = np.array(sorted(pascals) if ordered else pascals)
    result = analyze(values, np.arange(len(values)) * 1e-3 - 0.01, known=known)
    document = json.loads(json.dumps(result.to_json(), allow_nan=False))
    assert document["flags"] or document["notes"], "so few samples never pass in silence"
