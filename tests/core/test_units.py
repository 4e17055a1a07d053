import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from rigdaq.core import units
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Measured
from rigdaq.core.sensitivity import parse_sensitivity
from rigdaq.recording.importers.labels import split_label


@pytest.mark.parametrize(
    ("text", "dimension", "si"),
    [
        ("20L", "volume", 0.02),
        (" 20 l ", "volume", 0.02),
        ("1m³", "volume", 1),
        ("1 m^3", "volume", 1),
        ("12cm", "length", 0.12),
        ("40ms", "time", 0.04),
        ("5µs", "time", 5e-6),
        ("-.5e1s", "time", -5),
        ("10KHZ", "frequency", 1e4),
        ("340L/min", "flow", 0.34 / 60),
        ("1ft2", "area", 0.09290304),
    ],
)
def test_quantities(text, dimension, si):
    assert units.parse_quantity(text, dimension) == approx(si)


@pytest.mark.parametrize(
    ("text", "dimension", "words"),
    [
        ("1,5 m3", "volume", "comma"),
        ("20", "volume", "no unit"),
        ("20 lt", "volume", "not a unit of volume"),
        ("20m", "volume", "not a unit of volume"),
        ("1 000 L", "volume", "not a unit"),
        ("nan L", "volume", "not a number"),
        ("1e999L", "volume", "too large"),
        ("5mHz", "frequency", "not a unit"),
        ("5MV", "voltage", "not a unit"),
        ("5Mm", "length", "not a unit"),
        ("5Ms", "time", "not a unit"),
        ("5ms/s", "frequency", "not a unit"),
    ],
)
def test_mistyped_quantities(text, dimension, words):
    with pytest.raises(InputError, match=words):
        units.parse_quantity(text, dimension)


@pytest.mark.parametrize(
    ("text", "absolute_pa", "gauge_pa"),
    [
        ("0.5barg", 151_325, 50_000),
        ("1.5 bar(a)", 150_000, 48_675),
        ("100kPag", 201_325, 100_000),
        ("14.696 PSIA", 101_325, 0),
        ("1013.25mbar", 101_325, 101_325),
        ("760Torr", 101_325, 101_325),
        ("1MPa", 1e6, 1e6),
    ],
)
def test_gauge_and_absolute(text, absolute_pa, gauge_pa):
    assert units.parse_absolute_pa(text) == approx(absolute_pa, abs=1)
    assert units.parse_gauge_pa(text) == approx(gauge_pa, abs=1)


@pytest.mark.parametrize("text", ["-2barg", "1mPa", "1 barr", "1"])
def test_mistyped_pressures(text):
    with pytest.raises(InputError):
        units.parse_absolute_pa(text)


def test_scales_and_temperatures():
    assert units.parse_temperature_k("20 °C") == units.parse_temperature_k("293.15K")


@given(st.text("0123456789.,+-eE /²³µ^()[]barmgkKPLVsHzC\n\0٣", max_size=12))
def test_any_text_gives_a_finite_number_or_a_message(text):
    parsers = [units.parse_absolute_pa, units.parse_gauge_pa, units.parse_temperature_k,
               lambda t: parse_sensitivity(t).pa_per_output,
               lambda t: units.parse_quantity(t, "time")]  # fmt: skip
    for parse in parsers:
        with suppress(InputError):
            assert math.isfinite(parse(text))


def test_a_measured_value_is_rounded_to_its_uncertainty_and_is_never_nan():
    assert str(Measured(7.9412, 0.0234, "barg")) == "7.941 ± 0.023 barg"
    with pytest.raises(ValueError, match="None"):
        Measured(math.nan, None, "barg")


@pytest.mark.parametrize(
    ("spelling", "pascals"),
    [("kgf/cm2", 98_066.5), ("kp/cm²", 98_066.5), ("N/mm^2", 1e6), ("Millibar", 100), ("кПа", 1e3)],
)
def test_an_option_takes_a_pressure_as_a_header_spells_it(spelling, pascals):
    assert split_label(f"P ({spelling})") == ("P", spelling)
    assert units.parse_pressure_unit(spelling).pa_per_unit == pascals
    assert units.parse_gauge_pa(f"2 {spelling} g") == 2 * pascals


@pytest.mark.parametrize(
    "text", ["20 Deg C", "20degC", "20 ° C", "20ºC", "20℃", "20 deg. C", "68°F"]
)
def test_temperatures_however_spelt(text):
    assert units.parse_temperature_k(text) == approx(293.15)
    assert split_label(f"T ({text[2:]})")[0] == "T"
