import numpy as np
import pytest
from pytest import approx

from rigdaq.analysis.conditioning.samples import Samples


@pytest.mark.parametrize(("start_s", "step_s", "width"), [(-0.1, 3e-4, 2), (-3.3, 1e-4, 3)])
def test_bins_hold_every_sample_where_the_last_lies_on_an_edge(start_s, step_s, width):
    for count in range(20, 200):
        times_s = start_s + step_s * np.append(np.arange(count), count - 0.5)
        bins = Samples.of(times_s, times_s**2).binned(width * step_s)
        assert bins.counts.sum() == len(times_s)
        assert bins.counts @ bins.values == approx(np.sum(times_s**2))
