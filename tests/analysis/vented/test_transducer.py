import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from rigdaq.analysis.vented import VentedOptions
from tests.analysis.vented.pulses import TIMES_S, analyzed, bell, codes, troubles


@pytest.mark.parametrize("ignition_known", [True, False])
@pytest.mark.parametrize("height_pa", [1500, 4e4, 1e6])
def test_two_peaks_are_found_through_hum_and_pick_up(height_pa, ignition_known):
    clean = bell(0.6 * height_pa, 0.06, 0.008) + bell(height_pa, 0.15, 0.015)
    result = analyzed(clean + troubles(100), ignition_known=ignition_known)
    assert [peak.time.value for peak in result.peaks] == approx([0.06, 0.15], abs=2e-3)
    assert result.pmax.value == approx(height_pa / 1e5, rel=0.02)
    assert abs(result.pmax.value - height_pa / 1e5) < result.pmax.uncertainty
    assert [peak.kind for peak in result.peaks] == [None, None]
    assert (result.spike, result.oscillations) == (None, ())


def test_the_slope_and_the_impulse_of_a_bell():
    result = analyzed(bell(3e4, 0.15, 0.015) + troubles(100))
    assert result.dpdt_max.value == approx(0.3 / 0.015 * math.exp(-0.5), rel=0.03)
    assert result.impulse.value == approx(0.3 * 0.015 * math.sqrt(2 * math.pi), rel=0.01)


@pytest.mark.parametrize("sigma_s", [0.1e-3, 1.2e-3])
def test_a_spike_is_reported_beside_pmax(sigma_s):
    main = bell(1.5e5, 0.15, 0.02)
    spiking = main + bell(9e5, 0.14, sigma_s)
    result = analyzed(spiking + troubles(200))
    assert result.pmax.value == approx(1.5, rel=0.02)
    assert result.spike.pressure.value == approx(spiking.max() / 1e5, rel=0.02)
    assert result.spike in result.peaks
    assert "spike" in codes(result)


def test_a_brief_explosion_is_no_spike():
    result = analyzed(bell(2e5, 0.01, 1.2e-3) + troubles(100))
    assert result.spike is None
    assert result.pmax.value == approx(2, rel=0.02)


@pytest.mark.parametrize("drift_pa_s", [300, 3000])
@pytest.mark.parametrize("sigma_s", [1.2e-3, 1.5e-3])
def test_a_brief_explosion_is_no_spike_on_a_drifting_zero(sigma_s, drift_pa_s):
    values = bell(25e3, 0.035, sigma_s) + drift_pa_s * TIMES_S + troubles(20)
    result = analyzed(values, ignition_known=False)
    assert (result.spike, result.pmax.value) == (None, approx(0.25, rel=0.02))


@pytest.mark.parametrize("frequency_hz", [150, 200])
def test_a_strong_oscillation_after_the_peak_does_not_hide_the_explosion(frequency_hz):
    swings = np.sin(2 * np.pi * frequency_hz * TIMES_S) * bell(25e3, 0.3, 0.03)
    values = (bell(57e3, 0.035, 0.009) + swings + troubles(50))[2500:]
    result = analyzed(values, times_s=TIMES_S[2500:], ignition_known=False)
    assert result.pmax.value == approx(0.57, rel=0.01)


@pytest.mark.parametrize("decay_s", [2e-3, 4e-3])
def test_a_train_of_pulses_is_no_explosion_with_spikes(decay_s):
    pulses = 3000 * np.exp(-((TIMES_S + 0.02) % 0.065) / decay_s) * (TIMES_S > -0.02)
    assert analyzed(pulses + troubles(10), ignition_known=False).ignited is False


def test_pick_up_that_a_filter_has_rounded_is_no_explosion():
    assert analyzed(bell(3e4, 1.2e-3, 0.25e-3) + troubles(10)).ignited is False


def test_a_pointed_main_peak_is_no_spike():
    pointed = np.interp(TIMES_S, [0, 0.03, 0.04, 0.046, 0.05, 0.06], [0, 22e3, 22e3, 33e3, 15e3, 0])
    result = analyzed(pointed + troubles(100))
    assert result.spike is None
    assert result.pmax.value == approx(0.33, rel=0.02)


def test_a_glitch_is_flagged_and_left_out():
    values = bell(3e4, 0.15, 0.015) + troubles(100)
    values[2500] = -3e4  # at the spark
    assert codes(analyzed(values)) == []
    values[9000] = 2e5
    result = analyzed(values)
    assert (result.spike, codes(result)) == (None, ["glitch"])
    assert result.pmax.value == approx(0.3, rel=0.01)
    assert result.highest_sample.value == 2


@pytest.mark.parametrize("seed", range(6))
def test_a_misfire_has_no_pmax(seed):
    result = analyzed(troubles(150, seed) + 200 * TIMES_S, ignition_known=seed % 2 == 0)
    assert (result.ignited, result.pmax, result.peaks) == (False, None, ())
    assert "no-ignition" in codes(result)


@pytest.mark.parametrize("frequency_hz", [52, 180, 750])
def test_an_oscillation_is_measured_and_is_one_peak(frequency_hz):
    swings = np.sin(2 * np.pi * frequency_hz * TIMES_S) * bell(5e3, 0.25, 0.04)
    result = analyzed(bell(2e4, 0.08, 0.012) + swings + troubles(60))
    (found,) = result.oscillations
    assert found.frequency.value == approx(frequency_hz, rel=0.02)
    assert found.amplitude.value == approx(0.05, rel=0.15)
    assert [peak.time.value for peak in result.peaks] == approx([0.08, 0.25], abs=0.012)


def test_transducer_ringing_stays_out_of_pmax():
    ringing = np.sin(2 * np.pi * 4e3 * TIMES_S) * bell(6e3, 0.15, 0.01)
    assert analyzed(bell(3e4, 0.15, 0.015) + ringing).pmax.value == approx(0.3, rel=0.01)


def test_a_burst_needs_a_known_cover_and_a_drop():
    climb = 12e3 * np.clip(TIMES_S / 0.05, 0, 1) ** 3
    burst = climb * np.exp(-np.maximum(TIMES_S - 0.05, 0) / 0.003)
    values = burst + bell(3e4, 0.15, 0.015) + troubles(50)
    covered = VentedOptions(cover_burst_gauge_pa=1e4)
    first, second = analyzed(values, covered).peaks
    assert (first.kind, second.kind) == ("burst", None)
    assert first.pressure.value == approx(0.12, rel=0.02)
    assert analyzed(values).peaks[0].kind is None
    assert analyzed(bell(2e4, 0.15, 0.015), covered).peaks[0].kind is None


def test_doubtful_traces_are_flagged():
    clean = bell(3e4, 0.15, 0.015)
    assert codes(analyzed(np.minimum(clean + troubles(100), 25e3))) == ["clipped"]
    assert codes(analyzed(clean[:10_100], times_s=TIMES_S[:10_100])) == ["unfinished"]
    assert codes(analyzed(clean[::500], times_s=TIMES_S[::500])) == ["undersampled"]
    kept = np.abs(TIMES_S - 0.14) > 0.003
    assert codes(analyzed(clean[kept], times_s=TIMES_S[kept])) == ["gap"]
    assert codes(analyzed(0 * clean)) == ["no-signal"]


def test_a_raised_initial_pressure_is_kept():
    assert analyzed(5e4 + bell(3e4, 0.15, 0.015)).pmax.value == approx(0.8, rel=0.005)


def test_a_fixed_window_is_used():
    result = analyzed(bell(3e4, 0.15, 0.015), VentedOptions(window_s=0.01))
    assert result.window_s == approx(0.01, rel=0.01)


def test_the_real_vented_test_gives_its_two_main_peaks(recordings, rigdaq_json):
    path = recordings / "vented" / "Experimental_Data_001.csv"
    (shot,) = rigdaq_json("analyze", path, "--unit", "kPag", "--vented")["shots"]
    peaks = next(iter(shot["pressure"].values()))["peaks"]
    assert [peak["time"]["value"] for peak in peaks] == approx([0.186, 0.385], abs=0.002)
    assert [peak["pressure"]["value"] for peak in peaks] == approx([0.0710, 0.0430], rel=0.02)


@pytest.mark.parametrize("climb_s", [0.01, 0.04])
@pytest.mark.parametrize("power", [3, 5])
def test_a_covers_pointed_peak_is_pmax_and_no_spike(climb_s, power):
    climb = 15e3 * np.clip(TIMES_S / climb_s, 0, 1) ** power
    burst = climb * np.exp(-np.maximum(TIMES_S - climb_s, 0) / 0.002)
    result = analyzed(burst + bell(4e3, 0.12, 0.02) + troubles(50))
    assert result.spike is None
    assert result.pmax.value == approx(0.15, rel=0.04)  # smoothing takes 1 to 3 % off a point


def test_the_fall_from_a_covers_peak_is_not_left_out_as_pick_up():
    burst = (
        15e3 * np.clip(TIMES_S / 0.01, 0, 1) ** 5 * np.exp(-np.maximum(TIMES_S - 0.01, 0) / 0.002)
    )
    for seed in range(20):
        result = analyzed(burst + bell(4e3, 0.12, 0.02) + troubles(50, seed))
        assert not [one for one in result.processing if 0.008 < (one.start_s or 0) < 0.012]


@pytest.mark.parametrize("noise_pa", [0, 20])
@pytest.mark.parametrize("zero_pa", [0, 35, 70])
def test_the_interval_holds_a_small_rise_in_coarse_steps(zero_pa, noise_pa):
    step_pa = 5e5 / 4096
    values = bell(1500, 0.1, 0.02) + zero_pa
    values += np.random.default_rng(0).normal(0, noise_pa, len(values))
    pmax = analyzed(np.round(values / step_pa) * step_pa).pmax
    assert abs(pmax.value - 0.015) < pmax.uncertainty < 0.0015


def test_no_rise_is_surer_than_the_inputs_range_allows():
    values = bell(1500, 0.1, 0.02) + troubles(10)
    assert analyzed(values, limits=(-1e5, 9e5)).pmax.uncertainty > 5e-4


CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(("name", "code"), [("pulse-saturated", "clipped"), ("pulse-gap", "gap")])
def test_a_hidden_peak_is_a_lower_bound(rigdaq_json, name, code):
    (shot,) = rigdaq_json("analyze", CASES / f"{name}.csv", "--vented")["shots"]
    result = shot["pressure"]["P"]
    assert (result["flags"], result["lower_bound"]) == ([code], True)
    assert "lower bounds" in result["flag_messages"][code]
    assert (shot["vented"]["flags"], shot["vented"]["lower_bound"]) == (["lower-bound"], True)


def test_an_inverted_pulse_leaves_ignition_open(rigdaq_json):
    (shot,) = rigdaq_json("analyze", CASES / "pulse-inverted.csv", "--vented")["shots"]
    assert (shot["ignited"], shot["pressure"]["P"]["flags"]) == (None, ["inverted"])


def test_too_long_a_window_still_reaches_the_true_peak(rigdaq_json):
    (shot,) = rigdaq_json("analyze", CASES / "pulse.csv", "--vented", "--window", "200ms")["shots"]
    result = shot["pressure"]["P"]
    assert result["pmax"]["value"] + result["pmax"]["uncertainty"] >= 1
    assert result["flags"] == ["over-smoothed"]


def test_kg_05_is_the_slope_at_half_a_bar():
    options = VentedOptions(volume_m3=8.0)
    found = analyzed(bell(2e5, 0.15, 0.015) + troubles(100), options).kg_05
    true = 2 * 0.5 * math.sqrt(2 * math.log(4)) / 0.015
    assert abs(found.value - true) < found.uncertainty < 0.03 * true
    assert analyzed(bell(4e4, 0.15, 0.015) + troubles(100), options).kg_05 is None


def test_a_stated_calibration_of_zero_is_honoured():
    values = bell(1e5, 0.15, 0.015) + troubles(20)
    exact, rough = (analyzed(values, uncertainty_percent=one).pmax for one in (0.0, 3.0))
    assert exact.uncertainty < 0.002
    assert rough.uncertainty == approx(0.03, rel=0.02)


def test_processing_names_the_hum_and_the_pick_up():
    burst = 2e4 * (TIMES_S >= 0) * np.exp(-np.abs(TIMES_S) / 5e-4)
    result = analyzed(bell(3e4, 0.15, 0.015) + troubles(100) + burst)
    hum, pickup = result.to_json()["processing"][:2]
    assert (hum["action"], hum["start_s"], "hum" in hum["message"]) == ("subtracted", None, True)
    assert (pickup["action"], pickup["start_s"]) == ("left-out", approx(0, abs=1e-4))
    assert 1e-3 < pickup["end_s"] < 8e-3
