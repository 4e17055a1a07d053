import pytest

from rigdaq.core.enclosure import Enclosure, kg_variant
from rigdaq.core.units import parse_quantity


@pytest.mark.parametrize(
    ("volume", "variant"), [("17.9L", "KGV"), ("18L", "KG20"), ("22L", "KG20"), ("22.1L", "KGV")]
)
def test_kg20_needs_a_vessel_of_18_to_22_litres(volume, variant):
    assert kg_variant(parse_quantity(volume, "volume"), None) == variant


@pytest.mark.parametrize(
    ("diameter_m", "length_m", "variant"),
    [(0.294, 0.294, "KG20"), (0.26, 0.39, "KG20"), (0.2, 0.637, "KGV"), (0.5, 0.102, "KGV")],
)
def test_kg20_needs_a_vessel_that_is_neither_long_nor_flat(diameter_m, length_m, variant):
    assert kg_variant(0.02, Enclosure("cylinder", 0.02, diameter_m, length_m)) == variant
