"""Units, numbers and layouts that are rare, but that any person could read."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from rigdaq.core.errors import InputError
from rigdaq.core.units import pressure_unit
from rigdaq.recording.importers.labels import split_label
from rigdaq.recording.reader import read

BARA = 1.013 + 7 / (1 + np.exp(-(np.arange(300) - 150) / 8))


@pytest.mark.parametrize(
    ("label", "pascals", "reference"),
    [
        ("P [N/m²]", 1, None),
        ("P (kN/m^2)", 1000, None),
        ("P [kgf/cm2 g]", 98_066.5, "gauge"),
        ("P [mmHg]", 101_325 / 760, None),
        ("Pressure (bar, gauge)", 1e5, "gauge"),
        ("Pression (bars)", 1e5, None),
        ("Давление, кПа", 1000, None),
        ("pressure_mpa", 1e6, None),
        ("P <bara>", 1e5, "absolute"),
        ("PressureBar", 1e5, None),
    ],
)
def test_pressure_units_as_files_spell_them(label, pascals, reference):
    unit = pressure_unit(split_label(label)[1])
    assert (unit.pa_per_unit, unit.reference) == (approx(pascals, rel=1e-5), reference)


def test_a_capital_starts_a_unit_only_where_it_can_be_nothing_else():
    assert split_label("TimeMs") == ("TimeMs", "Ms")
    assert split_label("SensorV") == ("SensorV", "")
    assert pressure_unit("mPa") is None


@pytest.mark.parametrize(
    ("unit", "numbers"),
    [
        ("mbar", [f"{1000 * bar:,.0f}" for bar in BARA]),
        ("", ["0"] * 2000 + ["350", "1.250", "4.500"] + ["3"] * 2000),
    ],
    ids=["all over a thousand", "only a few"],
)
def test_thousands_are_never_taken_for_decimals(read_saved, unit, numbers):
    rows = "".join(f"{ms}\t{number}\n" for ms, number in enumerate(numbers))
    with pytest.raises(InputError, match="thousands"):
        read_saved(f"t [ms]\tP [{unit}]\n{rows}")


def test_three_decimals_in_bar_stay_decimals(read_saved):
    rows = "".join(f"{ms}\t{bar:.3f}\n" for ms, bar in enumerate(BARA)).replace(".", ",")
    assert_allclose(read_saved(f"t [ms]\tP [bar]\n{rows}")[0].channels[0].values(), BARA, 1e-3)


def test_channels_along_rows(read_saved):
    rows = (("t [ms]", *range(300)), ("P [bara]", *BARA))
    (channel,) = read_saved("\n".join(",".join(map(str, row)) for row in rows))[0].channels
    assert (channel.name, channel.unit, channel.rate_hz) == ("P", "bara", 1000)
    assert_allclose(channel.values(), BARA)


def test_stored_counts_take_their_scale(tmp_path):
    with h5py.File(tmp_path / "counts.h5", "w") as file:
        file["p"] = np.rint(1000 * (BARA - 1)).astype("i2")
        file["p"].attrs.update(scale=0.001, offset=1, units="bara", fs=1000)
    assert_allclose(read(tmp_path / "counts.h5")[0].channels[0].values(), BARA, atol=1e-3)
