"""Every fault of a sensor, through every analysis."""

import numpy as np
import pytest
from pytest import approx

import rigdaq
from benchmarks import clipping
from rigdaq.recording.model import Channel, Recording, from_memory

RATE_HZ = 20e3
TIMES_S = np.arange(-2000, 10_000) / RATE_HZ
ARRIVAL_S = 0.1
_CLIMB = np.clip(TIMES_S / 0.15, 0, 1)
# Each signal, its unit, the options that analyse it, and the instant that its result hangs on.
SIGNALS = {
    "closed": (
        7 * np.sin(np.pi / 2 * _CLIMB**2) ** 2 * np.exp(-np.maximum(TIMES_S - 0.15, 0) / 0.3),
        "barg", {"volume": "20L"}, 0.14,
    ),
    "vented": (np.exp(-(((TIMES_S - 0.15) / 0.02) ** 2) / 2), "barg", {"vented": True}, 0.15),
    "flame": (
        -5 * np.expm1(-np.maximum(TIMES_S - ARRIVAL_S, 0) / 0.03),
        "mV", {"thermocouple": "X=20cm"}, ARRIVAL_S,
    ),
}  # fmt: skip
PRESSURES = ("closed", "vented")
DEAD = {"closed": "dead-sensor", "vented": "no-signal", "flame": "dead"}
seeds = pytest.mark.parametrize("seed", range(3))


def analyzed(analysis, spoil=lambda values, noise: values + noise, seed=0, limits=None):
    clean, unit, options, _ = SIGNALS[analysis]
    noise = np.random.default_rng(seed).normal(0, 0.001 * clean.max(), len(clean))
    values = spoil(clean.copy(), noise)
    channel = Channel("X", unit, len(values), from_memory(values), RATE_HZ, -0.1, limits=limits)
    (shot,) = rigdaq.analyze(Recording("shot", (channel,), ignition_s=0.0), **options)
    return shot, shot.flame.arrivals[0] if shot.flame else shot.main


def codes(result):
    return {flag.code for flag in result.flags}


def is_right(analysis, result):
    found, true = (result.time, ARRIVAL_S) if analysis == "flame" else (result.pmax, None)
    return abs(found.value - (true or SIGNALS[analysis][0].max())) <= found.uncertainty


def near(analysis, reach_s):
    return np.abs(TIMES_S - SIGNALS[analysis][3]) < reach_s


@seeds
@pytest.mark.parametrize("analysis", SIGNALS)
def test_a_sound_sensor_has_no_flag(analysis, seed):
    _, result = analyzed(analysis, seed=seed)
    assert is_right(analysis, result)
    assert codes(result) == set()


@pytest.mark.parametrize("level", [0.0, 2.5, np.nan])
@pytest.mark.parametrize("analysis", SIGNALS)
def test_a_dead_sensor_shows_no_event(analysis, level):
    shot, result = analyzed(analysis, lambda values, _: 0 * values + level)
    assert DEAD[analysis] in codes(result)
    assert not shot.ignited


@pytest.mark.parametrize("analysis", SIGNALS)
def test_a_sensor_at_its_limit_from_the_start_is_dead(analysis):
    shot, result = analyzed(analysis, lambda _, noise: 10 - np.abs(noise), limits=(-10, 10))
    assert codes(result) == {"saturated" if analysis == "flame" else DEAD[analysis]}
    assert not shot.ignited


@seeds
@pytest.mark.parametrize("analysis", SIGNALS)
def test_an_inverted_transducer_cannot_tell_and_a_probe_may_point_either_way(analysis, seed):
    shot, result = analyzed(analysis, lambda values, noise: noise - values, seed)
    if analysis == "flame":
        assert is_right(analysis, result)
    else:
        assert (shot.ignited, result.pmax, codes(result)) == (None, None, {"inverted"})


@pytest.mark.parametrize("height", [0.02, 0.5])
def test_an_inverted_pulse_is_not_measured_by_its_under_pressure(height):
    def spoil(values, noise):
        return height * (noise - values + 0.5 * np.roll(values, 1400))

    assert codes(analyzed("vented", spoil)[1]) == {"inverted"}


CUTS = {
    "converter": lambda values, noise, at: np.minimum(values + noise, at),
    "amplifier": lambda values, noise, at: np.minimum(values, at) + noise,
    "marked": lambda values, noise, at: np.where(values > at, 9.9e37, values + noise),
}


@pytest.mark.parametrize("share", [0.5, 0.9])
@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("analysis", PRESSURES)
def test_a_cut_top_is_a_lower_bound(analysis, cut, share):
    level = share * SIGNALS[analysis][0].max()
    _, result = analyzed(analysis, lambda *both: CUTS[cut](*both, level))
    assert "clipped" in codes(result)
    assert result.lower_bound
    assert result.pmax.value == approx(level, rel=0.02)


HUM = np.sin(2 * np.pi * 50.1 * TIMES_S)


@seeds
@pytest.mark.parametrize(("analysis", "share"), [("closed", 0.97), ("vented", 0.85)])
def test_a_slight_cut_is_seen_through_hum_and_noise(analysis, share, seed):
    def flags(top):
        def spoil(values, noise):
            return np.minimum(values, top * values.max()) + 2 * noise + 0.015 * values.max() * HUM

        return codes(analyzed(analysis, spoil, seed)[1])

    assert "clipped" in flags(share)
    assert "clipped" not in flags(1.0)


def test_most_saturated_traces_are_found_and_sound_ones_are_not_accused():
    trials = [
        trial
        for seed in range(60)
        for trial in (*clipping.closed_trials(seed), *clipping.vented_trials(seed))
    ]
    assert sum(found for name, found in trials if name.endswith("sound")) <= 1
    assert np.mean([found for name, found in trials if name.endswith("under 90 %")]) > 0.8


@seeds
@pytest.mark.parametrize("apart_s", [0.036, 0.04, 0.044])
def test_two_peaks_that_merge_into_a_broad_top_are_not_clipped(apart_s, seed):
    def spoil(values, noise):
        return values + np.roll(values, round(apart_s * RATE_HZ)) + noise

    assert "clipped" not in codes(analyzed("vented", spoil, seed)[1])


@pytest.mark.parametrize("cut", ["converter", "amplifier"])
def test_a_probe_that_saturates_is_still_timed(cut):
    assert is_right("flame", analyzed("flame", lambda *both: CUTS[cut](*both, 2.5))[1])


@seeds
@pytest.mark.parametrize("analysis", SIGNALS)
def test_a_gap_that_hides_the_result_is_flagged(analysis, seed):
    hidden = near(analysis, 0.002 if analysis == "flame" else 0.025)
    _, result = analyzed(
        analysis, lambda clean, noise: np.where(hidden, np.nan, clean + noise), seed
    )
    assert "gap" in codes(result)
    assert is_right(analysis, result) if analysis == "flame" else result.lower_bound


@pytest.mark.parametrize("analysis", SIGNALS)
def test_a_gap_long_before_the_event_changes_nothing(analysis):
    missing = np.abs(TIMES_S + 0.05) < 0.004
    _, result = analyzed(analysis, lambda values, noise: np.where(missing, np.nan, values + noise))
    assert is_right(analysis, result)
    assert codes(result) == set()


@pytest.mark.parametrize("size", [-0.4, 0.3])
@pytest.mark.parametrize("analysis", SIGNALS)
def test_a_wild_sample_is_left_out_and_listed(analysis, size):
    at = int(np.searchsorted(TIMES_S, SIGNALS[analysis][3] - 0.003))

    def spoil(values, noise):
        values[at] += size * values.max()
        return values + noise

    _, result = analyzed(analysis, spoil)
    assert is_right(analysis, result)
    marked = [one for one in result.processing if one.action in ("left-out", "mended")]
    assert any(one.start_s - 2e-4 <= TIMES_S[at] <= one.end_s + 2e-4 for one in marked)
