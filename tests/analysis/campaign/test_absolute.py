"""The check values are worked by hand from the rules of EN 15967 (2022), 4.5."""

import pytest
from pytest import approx

from rigdaq.analysis.campaign.absolute import (
    Spread,
    at_temperature_abs_pa,
    rounded_up_kpa,
    rounded_up_mpa_s,
)


@pytest.mark.parametrize(("kpa", "rounded"), [(861.7, 870), (860, 860), (860.01, 870)])
def test_pressure_is_rounded_up(kpa, rounded):
    assert rounded_up_kpa(1e3 * kpa) == rounded


@pytest.mark.parametrize(
    ("rate", "rounded"), [(0.071, 0.08), (0.07, 0.07), (1.01, 1.1), (21.92, 22), (242.3, 250)]
)
def test_the_rate_is_rounded_up_by_its_size(rate, rounded):
    assert rounded_up_mpa_s(1e6 * rate) == rounded


def test_a_colder_start_gives_a_higher_pressure():
    assert at_temperature_abs_pa(830e3, 100e3, 298.15, 293.15) == approx(842.5e3, abs=60)


def test_scatter_is_the_furthest_shots_distance_from_the_mean():
    assert Spread.of([90, 104, 106]).scatter == approx(0.1)
