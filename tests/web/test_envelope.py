"""The chart's columns against the samples themselves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigdaq.recording.model import Channel, from_memory
from rigdaq.web.envelope import Envelope

RATE_HZ = 200_000.0


def channel_of(values, **more):
    return Channel("P1", "barg", len(values), from_memory(values), RATE_HZ, **more)


@given(
    count=st.integers(1, 300_000),
    places=st.tuples(st.floats(0, 1), st.floats(0, 1), st.floats(0, 1)),
    columns=st.integers(1, 2000),
    height=st.sampled_from([-7.25, 7.25]),
)
def test_a_peak_of_one_sample_shows_in_its_place_at_any_zoom(count, places, columns, height):
    first, at, last = (round(place * (count - 1)) for place in sorted(places))
    values = np.zeros(count)
    values[at] = height
    from_s, to_s, at_s = (-0.5 + index / RATE_HZ for index in (first, last, at))
    drawn = Envelope(channel_of(values, start_s=-0.5)).between(from_s, to_s, columns)
    (column,) = np.flatnonzero((drawn.highs if height > 0 else drawn.lows) == height)
    assert len(drawn.times_s) <= 2 * columns
    assert abs(drawn.times_s[column] - at_s) <= 2 * (to_s - from_s) / columns + 1 / RATE_HZ


def test_a_close_view_gives_the_very_samples():
    values = np.random.default_rng(0).normal(size=100_000)
    drawn = Envelope(channel_of(values)).between(1000.5 / RATE_HZ, 1010.5 / RATE_HZ, 800)
    assert drawn.are_samples
    assert drawn.lows.tolist() == values[1000:1012].tolist()
    assert drawn.times_s * RATE_HZ == pytest.approx(np.arange(1000, 1012))


def test_a_gap_stays_a_gap_and_an_overflow_is_no_peak():
    values = np.ones(100_000)
    values[40_000:60_000], values[100] = np.nan, 9.9e37
    drawn = Envelope(channel_of(values)).between(0, 0.5, 100)
    assert np.isnan(drawn.highs[41:59]).all()
    assert set(drawn.highs[:39]) == set(drawn.highs[61:]) == {1.0}


def test_uneven_times_are_drawn_in_order():
    times_s, values = np.array([0.0, 0.3, 0.2, np.nan, 0.9]), np.array([1.0, 3, 2, 7, 4])
    envelope = Envelope(channel_of(values, uneven_times_s=times_s))
    assert envelope.span_s == (0.0, 0.9)
    assert envelope.between(-1, 2, 100).lows.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("span_s", [(-9.0, -8.0), (8.0, 9.0)])
def test_a_view_beyond_the_record_holds_only_its_nearest_sample(span_s):
    assert len(Envelope(channel_of(np.zeros(5000))).between(*span_s, 100).times_s) == 1
