import pytest
from pytest import approx

from rigdaq.core.errors import InputError
from rigdaq.core.sensitivity import parse_sensitivity

PSI_PA = 6894.757


@pytest.mark.parametrize(
    ("text", "pa_per_output", "output", "offset_pa"),
    [
        ("1.2bar/V", 1.2e5, "voltage", None),
        ("50 mbara / mV", 5e6, "voltage", None),
        ("25mV/psi", PSI_PA / 0.025, "voltage", None),
        ("10V/250bar", 25e5, "voltage", None),
        ("5mV/kgf/cm2", 98_066.5 / 0.005, "voltage", None),
        ("1e-3V/kPa", 1e6, "voltage", None),
        ("0.625bar/mA", 625e5, "current", None),
        ("0.0016A/bar", 625e5, "current", None),
        ("0..10barg/4..20mA", 625e5, "current", -2.5e5),
        ("4-20 mA / -1 to 9 bar", 625e5, "current", -3.5e5),
        ("\u221216 pC/bar", -1e5 / 16e-12, "charge", None),
        ("20bar/32768counts", 20e5 / 32_768, "count", None),
    ],
)
def test_a_sensitivity_as_data_sheets_give_it(text, pa_per_output, output, offset_pa):
    found = parse_sensitivity(text)
    assert (found.pa_per_output, found.output) == (approx(pa_per_output), output)
    assert found.offset_pa == approx(offset_pa)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1.2", "either way up"),
        ("1bar/s", "either way up"),
        ("1MV/bar", "either way up"),
        ("0mV/bar", "zero"),
        ("1,2bar/V", "comma"),
        ("2mV/V", "supply"),
        ("-1..9bar/V", "both ends"),
        ("1e-320V/bar", "out of range"),
    ],
)
def test_what_is_no_sensitivity(text, words):
    with pytest.raises(InputError, match=words):
        parse_sensitivity(text)
