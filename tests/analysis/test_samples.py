import numpy as np
import pytest
from pytest import approx

from rigdaq.analysis.conditioning.samples import Samples


@pytest.mark.parametrize("start_s", [0.1, 0.7, 3.3])
def test_bins_hold_every_sample_where_the_last_lies_on_an_edge(start_s):
    for count in range(20, 200):
        times_s = start_s + 0.001 * np.append(np.arange(count), count - 0.5)
        bins = Samples.of(times_s, times_s**2).binned(0.002)
        assert bins.counts.sum() == len(times_s)
        assert bins.counts @ bins.values == approx(np.sum(times_s**2))
