"""What counts as an event, and what a whole record says of it."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import bilinear, lfilter

import rigdaq
from rigdaq.recording.model import Channel, Conditions, Recording, from_memory
from tests.analysis.no_events import ANALYSES, KINDS, invents_event

RATE_HZ = 5e3
TIMES_S = np.arange(-1000, 9000) / RATE_HZ
NOISE = np.random.default_rng(0).normal(0, 0.001, len(TIMES_S))
STEEPEST_BAR_S = 6 * np.pi / 2 / 0.3


def burn(at_s=0.0, height=6.0):
    """Half a cosine over 0.3 s, and then cooling."""
    climb = (1 - np.cos(np.pi * np.clip((TIMES_S - at_s) / 0.3, 0, 1))) / 2
    return height * climb * np.exp(-((np.maximum(TIMES_S - at_s - 0.3, 0) / 0.5) ** 2))


def pulse(at_s, height):
    return height * np.exp(-(((TIMES_S - at_s) / 0.015) ** 2) / 2)


def shot(values, unit="barg", channel=None, recording=None, **options):
    load = from_memory(values + NOISE)
    one = Channel("P1", unit, len(values), load, RATE_HZ, TIMES_S[0], **(channel or {}))
    made = Recording("shot", (one,), **(recording or {}))
    return rigdaq.analyze(made, volume="1m3", **options)[0]


def codes(result):
    return [flag.code for flag in result.flags]


def drooped(values, *time_constants_s):
    for one in time_constants_s:
        values = lfilter(*bilinear([one, 0], [one, 1], RATE_HZ), values)
    return values


@pytest.mark.parametrize("seed", [800_512, 802_744, 820_756])
def test_a_slow_walk_in_coarse_steps_is_no_pulse(seed):
    assert not invents_event(seed, "photodiode")


def test_a_train_whose_pulses_are_partly_bridged_as_spikes_is_no_explosion():
    assert not invents_event(2595, "vented")


@pytest.mark.slow
@pytest.mark.parametrize("analysis", ANALYSES)
def test_records_with_no_event_give_none(analysis):
    assert [seed for seed in range(8 * len(KINDS)) if invents_event(seed, analysis)] == []


def test_a_small_pulse_stands_out_from_a_tone_only_if_it_is_larger():
    tone = 0.01 * np.sin(2 * np.pi * 23 * TIMES_S)
    assert shot(tone + pulse(0.3, 0.1), vented=True).ignited
    assert shot(tone + pulse(0.3, 0.005), vented=True).ignited is False


def test_an_igniters_own_heat_is_no_vented_explosion():
    heat = 0.012 * np.clip(TIMES_S / 0.001, 0, 1) * np.exp(-np.maximum(TIMES_S, 0) / 0.08)
    assert shot(heat, vented=True, ignition="0s").ignited is False


@pytest.mark.parametrize("heights", [(6, 3), (2, 6), (6, 6)])
def test_a_second_explosion_is_named_and_can_be_analysed(heights):
    both = burn(0.0, heights[0]) * (TIMES_S < 1) + burn(1.1, heights[1])
    assert codes(shot(both)) == ["second-explosion"]
    for between, height in zip(("-1s,0.9s", "1.01s,2s"), heights, strict=True):
        part = shot(both, between=between)
        assert (part.main.pmax.value, codes(part)) == (approx(height, rel=0.01), [])


def test_vented_peaks_are_one_explosion_unless_far_apart():
    assert codes(shot(pulse(0.1, 0.3) + pulse(0.5, 0.2), vented=True)) == []
    assert codes(shot(pulse(0.1, 0.3) + pulse(1.5, 0.2), vented=True)) == ["second-explosion"]


def test_an_air_blast_or_a_second_hump_is_no_second_explosion():
    blast = 0.6 * (np.clip((TIMES_S + 0.1) / 0.05, 0, 1) - 1)
    assert codes(shot(blast + burn(0.0, 1.5))) == []
    assert codes(shot(burn() + 2 * np.exp(-(((TIMES_S - 0.6) / 0.05) ** 2)))) == []


@pytest.mark.parametrize("ignition", [{}, {"ignition": "0s"}])
@pytest.mark.parametrize("stated_s", [1.5, 1.6, 1.72])
def test_a_time_constant_is_undone_within_the_interval(stated_s, ignition):
    reading = drooped(burn(), 1.6)
    assert reading.max() < 5.6
    result = shot(reading, time_constant=f"{stated_s}s", **ignition).main
    assert abs(result.pmax.value - 6) < result.pmax.uncertainty < 0.09
    assert abs(result.kg.value - STEEPEST_BAR_S) < result.kg.uncertainty
    assert "corrected" in [one.action for one in result.processing]
    assert "ends-low" not in codes(result)


def test_a_piezoelectric_channel_starts_from_the_recorded_initial_pressure():
    sensor = {"sensor": "iepe", "time_constants_s": (2.0, 0.318)}
    state = {"ignition_s": 0.0, "conditions": Conditions(initial_abs_pa=1.5e5, ambient_abs_pa=1e5)}
    result = shot(drooped(burn(), 2.0, 0.318) + 0.2, "bar", sensor, state).main
    assert result.initial_pressure.value == approx(0.5, abs=0.002)
    assert result.pmax.value == approx(6.5, rel=0.005)


def test_a_cut_top_is_still_seen_once_the_droop_is_undone():
    reading = np.minimum(drooped(burn(), 1.6) + NOISE, 4.0) - NOISE
    assert shot(reading, time_constant="1.6s").main.lower_bound


@pytest.mark.parametrize("vented", [False, True])
def test_a_trace_that_ends_well_below_its_start_is_flagged(vented):
    clean = pulse(0.2, 0.5) if vented else burn()
    shock = 0.2 * clean.max() * np.clip((TIMES_S - 0.15) / 0.5, 0, 1)
    assert "ends-low" in codes(shot(clean - shock, vented=vented).main)
    assert "ends-low" not in codes(shot(clean - shock / 10, vented=vented).main)
