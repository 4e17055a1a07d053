from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.analysis.flame import analyze_flame
from rigdaq.core.enclosure import Enclosure
from rigdaq.core.mixture import Mixture
from rigdaq.recording.model import from_memory
from rigdaq.sim_hardware.explosion import simulate_explosion
from rigdaq.sim_hardware.traces import Troubles, probe_trace
from tests.analysis.flame.signals import (
    FAULTS,
    STARTS,
    as_recording,
    as_trace,
    interference,
    lagged,
    make_shot,
    stepping,
)

TIMES_S = np.arange(-2500, 15_000) / 50e3
DUCTED = Enclosure("cylinder", 0.2, 0.5, 1.0, "rear", 0.0206, 0.0, 1.0, 0.162, 50.0)


def noise(seed=0, sigma=0.01):
    return np.random.default_rng(seed).normal(0, sigma, len(TIMES_S))


def bead(arrival_s, lag_s=0.02):
    return -5 * np.expm1(-np.maximum(TIMES_S - arrival_s, 0) / lag_s)


def only_arrival(values, pressure=None, **more):
    return analyze_flame(as_recording(TIMES_S, {"T1": values}, **more), None, pressure).arrivals[0]


@pytest.mark.parametrize("start", STARTS)
def test_onsets_through_every_trouble(start):
    errors_s, covered = [], []
    for seed in range(12):
        shot = make_shot(seed, start, lags_s=(2e-3, 0.05))
        ignition_s = 0.0 if seed % 2 else None
        recording = as_recording(shot.times_s, shot.signals, shot.unit, ignition_s=ignition_s)
        for arrival in analyze_flame(recording).arrivals:
            if arrival.time is not None:
                errors_s.append(abs(arrival.time.value - shot.arrivals_s[arrival.name]))
                covered.append(errors_s[-1] < arrival.time.uncertainty)
    assert len(errors_s) >= 47  # of 48, where one in several hundred is missed
    assert np.median(errors_s) < (0.25e-3 if start == "s-curve" else 0.1e-3)
    assert np.quantile(errors_s, 0.9) < 0.5e-3
    assert np.mean(covered) > 0.85  # where 95 % are due


@pytest.mark.parametrize("seed", range(8))
def test_no_arrival_is_invented(seed):
    shot = make_shot(seed, "step", lags_s=(2e-3, 0.05), faults=FAULTS, probes=1)
    recording = as_recording(
        shot.times_s, shot.signals, shot.unit, ignition_s=[0.0, None][seed % 2]
    )
    flame = analyze_flame(recording, None, as_trace(shot) if seed % 4 < 2 else None)
    real, *faulty = flame.arrivals
    assert all(one.time is None and one.flags for one in faulty)
    # With no ignition time, a small rise that happens to match the pressure may be an air blast's.
    assert real.time or (seed % 4 == 1 and real.flags[0].code == "compression")


@pytest.mark.parametrize("kind", ["thermocouple", "ionisation", "photodiode"])
@pytest.mark.parametrize("ignition_s", [0.0, None])
def test_each_kind_of_probe_on_the_simulator(kind, ignition_s):
    scale = 1 if kind == "thermocouple" else 200
    explosion = simulate_explosion(DUCTED, Mixture.of("methane", phi=1.0))
    troubles = Troubles(2e-5 * scale, 1e-4 * scale, pickup=0.01 * scale, step=5e-5 * scale)
    traces = {
        f"T{seed}": probe_trace(
            explosion, at, 50e3, replace(troubles, inverted=seed == 1), seed, kind=kind
        )
        for seed, at in enumerate([0.3, 0.9, 1.5])
    }
    signals = {name: trace.values for name, trace in traces.items()}
    recording = as_recording(traces["T0"].times_s, signals, "V", kind=kind, ignition_s=ignition_s)
    found_s = np.array([one.time.value for one in analyze_flame(recording).arrivals])
    errors_s = np.sort(np.abs(found_s - [trace.arrival_s for trace in traces.values()]))
    # Compression takes about one bead in a hundred beyond the first limit.
    assert errors_s[1] < 0.25e-3
    assert errors_s[2] < (0.7e-3 if kind == "thermocouple" else 0.25e-3)


@pytest.mark.parametrize("sigma_s", [5e-5, 2e-3])
def test_a_bell_shaped_pulse_is_timed_at_its_foot(sigma_s):
    pulse = 2 * np.exp(-(((TIMES_S - 0.06) / sigma_s) ** 2) / 2)
    arrival = only_arrival(pulse + noise(), kind="photodiode")
    assert 2.5 < (0.06 - arrival.time.value) / sigma_s < 4


@pytest.mark.parametrize("first_seed", range(0, 24, 4))
def test_pick_up_alone_is_no_pulse(first_seed):
    signals = {
        f"I{seed}": interference(TIMES_S, 50, np.random.default_rng(seed)) + noise(seed)
        for seed in range(first_seed, first_seed + 4)
    }
    for ignition_s in (0.0, None):
        recording = as_recording(TIMES_S, signals, kind="ionisation", ignition_s=ignition_s)
        assert not analyze_flame(recording).reached


@pytest.mark.parametrize("size", np.geomspace(1, 5, 8))
def test_the_tail_of_ringing_pick_up_is_no_pulse(size):
    since_s = np.maximum(TIMES_S, 0)
    ringing = (TIMES_S >= 0) * np.exp(-since_s / 5e-4) * np.cos(2 * np.pi * 3e3 * since_s)
    assert only_arrival(size * ringing + noise(0, 3e-5), kind="photodiode").time is None


def test_a_large_warming_that_follows_a_pressure_peak_is_no_flame():
    gauge_pa = 3e5 * np.exp(-(((TIMES_S - 0.15) / 0.005) ** 2))
    warming = lagged(gauge_pa / 2e4, TIMES_S, 0.03) + noise()
    arrival = only_arrival(warming, PressureTrace("P1", TIMES_S, gauge_pa, ignition_known=True))
    assert (arrival.time, arrival.flags[0].code) == (None, "compression")


def test_a_probe_that_saturates_after_the_onset_is_still_timed():
    values = np.minimum(
        bead(0.05) + interference(TIMES_S, 60, np.random.default_rng(1)) + noise(), 2
    )
    found = only_arrival(values).time
    assert abs(found.value - 0.05) < max(0.1e-3, found.uncertainty)


@pytest.mark.parametrize("pre_trigger", [0, 500])
@pytest.mark.parametrize("arrival_s", [0.004, 0.025])
def test_a_short_record_of_a_fast_flame(pre_trigger, arrival_s):
    pickup = 3 * (TIMES_S >= 0) * np.exp(-np.abs(TIMES_S) / 2e-4)
    values = bead(arrival_s, 0.004) + 0.1 * np.sin(2 * np.pi * 60 * TIMES_S) + pickup + noise()
    kept = slice(2500 - pre_trigger, 4500)
    flame = analyze_flame(as_recording(TIMES_S[kept], {"T1": values[kept]}))
    assert flame.arrivals[0].time.value == approx(arrival_s, abs=0.1e-3)


def test_a_signal_without_any_noise():
    assert only_arrival(bead(0.05001)).time.value == approx(0.05001, abs=5e-6)


def test_missing_samples_widen_the_uncertainty_only_at_the_onset():
    values = bead(0.05) + noise()
    values[3000:3100] = np.nan
    assert only_arrival(values).time.value == approx(0.05, abs=0.05e-3)
    values[4900:5100] = np.nan
    arrival = only_arrival(values)
    assert [flag.code for flag in arrival.flags] == ["gap"]
    assert abs(arrival.time.value - 0.05) < arrival.time.uncertainty
    assert arrival.time.uncertainty > 2e-3


def test_uneven_times():
    recording = stepping({"T1": 0.04})
    (channel,) = recording.channels
    kept = np.flatnonzero(np.random.default_rng(0).random(channel.samples) < 0.6)
    uneven = replace(
        channel,
        samples=len(kept),
        load=from_memory(channel.values()[kept]),
        uneven_times_s=channel.times_s()[kept],
    )
    flame = analyze_flame(replace(recording, channels=(uneven,)))
    assert flame.arrivals[0].time.value == approx(0.04, abs=0.05e-3)


def test_a_long_recording_is_read_in_pieces():
    rate_hz, longest = 20e3, []

    def load(start, stop):
        longest.append(stop - start)
        since_s = np.maximum(np.arange(start, stop) / rate_hz - 47.3, 0)
        return np.random.default_rng(start).normal(0, 0.01, stop - start) - np.expm1(
            -since_s / 0.02
        )

    recording = stepping({"T1": None}, ignition_s=None)
    channel = replace(recording.channels[0], samples=1_200_000, load=load, start_s=0.0)
    flame = analyze_flame(replace(recording, channels=(channel,)))
    assert flame.arrivals[0].time.value == approx(47.3, abs=0.1e-3)
    assert max(longest) < 300_000


@pytest.mark.parametrize("count", [0, 1, 5, 17, 40])
@pytest.mark.parametrize("fill", [np.nan, 0.0, 1.0])
def test_scraps_of_a_signal_give_no_arrival(count, fill):
    values = fill * noise()[:count]
    assert only_arrival(values).time is None


@pytest.mark.parametrize("arrival_s", [0.0101, 0.0172, 0.0231, 0.0552])
def test_a_gradual_start_without_noise_is_not_taken_for_background(arrival_s):
    since_s = np.maximum(TIMES_S - arrival_s, 0)
    found = only_arrival(-4 * np.expm1(-((since_s / 0.0133) ** 2)))
    assert found.time.value == approx(arrival_s, abs=5e-5)


@pytest.mark.parametrize("sigma", [0, 1e-4, 1e-3])
@pytest.mark.parametrize("power", [2, 3])
def test_a_clean_gradual_start_is_timed_at_any_time_and_width(power, sigma):
    rng = np.random.default_rng(power)
    for seed, width_s in enumerate(np.geomspace(0.002, 0.03, 10)):
        arrival_s = rng.uniform(0.008, 0.1)
        since_s = np.maximum(TIMES_S - arrival_s, 0)
        found = only_arrival(-4 * np.expm1(-((since_s / width_s) ** power)) + noise(seed, sigma))
        assert found.time.value == approx(arrival_s, abs=0.25e-3 if sigma > 1e-4 else 0.05e-3)
        assert found.time.uncertainty < 1e-3


def test_a_smooth_hump_is_no_flame_even_without_a_pressure_to_compare():
    """A fine bead follows a vented vessel's pressure peak, which has no onset."""
    humps = (
        3 * np.exp(-(((TIMES_S - 0.15) / width_s) ** 2)) + noise(seed)
        for seed, width_s in enumerate(np.geomspace(0.006, 0.04, 20))
    )
    assert sum(only_arrival(hump).time is not None for hump in humps) <= 2


def arrivals_of(*signals):
    named = {f"T{index}": values for index, values in enumerate(signals)}
    return analyze_flame(as_recording(TIMES_S, named)).arrivals


@pytest.mark.parametrize("sigma", [0, 0.01])
def test_probes_that_all_step_in_turn_are_timed(sigma):
    times_s = [0.02001, 0.04507, 0.07033]
    found = arrivals_of(*(4 * (at < TIMES_S) + noise(1, sigma) for at in times_s), noise())
    assert [one.time.value for one in found[:3]] == approx(times_s, abs=2e-5)
    assert {flag.code for one in found[:3] for flag in one.flags} == {"abrupt"}
    assert found[3].time is None


@pytest.mark.parametrize(
    ("steps_s", "beads"), [((0.02, 0.04), 0), ((0.03, 0.03, 0.03), 0), ((0.02, 0.04, 0.06), 1)]
)
def test_other_steps_are_faults(steps_s, beads):
    steps = [8 * (at < TIMES_S) + noise(seed) for seed, at in enumerate(steps_s)]
    found = arrivals_of(*steps, *[bead(0.05) + noise()] * beads)
    assert [one.time for one in found[: len(steps)]] == [None] * len(steps)


def test_a_few_kelvin_beside_real_flames_is_no_arrival_however_sharp():
    warming = 0.3 * np.clip((TIMES_S - 0.01) / 0.08, 0, 1)
    found = arrivals_of(bead(0.04) + warming, bead(0.09) + warming, warming)
    assert [one.time is None for one in found] == [False, False, True]
