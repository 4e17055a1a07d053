"""Other laboratories' files, against what their own rigs reported."""

import numpy as np
import pytest
from pytest import approx

from rigdaq.analysis.shot import analyze
from rigdaq.core.errors import InputError
from tests.analysis.closed.judging import codes


@pytest.mark.parametrize(
    ("pattern", "pmax_barg", "k_bar_m_s"),
    [
        ("Sensor1_propan2.txt", 8.821, 348.9),
        ("Sensor2_propan2.txt", 8.848, 351.9),
        ("Sensor1_propan4_4.txt", 8.919, 492.0),
        ("CaRo*_1_.txt", 8.361, 258.0),
        ("CaRo*_2_.txt", 8.284, 255.0),
    ],
)
def test_clean_shots_give_the_rigs_own_results(recordings, pattern, pmax_barg, k_bar_m_s):
    (path,) = (recordings / "closed_1m3").glob(pattern)
    result = analyze(path, volume="1m3", unit="barg")[0].main
    assert result.pmax.value == approx(pmax_barg, rel=0.01)
    assert result.kg.value == approx(k_bar_m_s, rel=0.03)
    assert result.kg_raw.value == approx(k_bar_m_s, abs=0.1)
    assert 0.04 < result.initial_pressure.value < 0.12
    assert codes(result) == (set() if result.method.samples_in_rise > 12 else {"undersampled"})


@pytest.mark.parametrize(
    ("sensor", "pmax_barg", "flags"), [(1, 6.868, {"glitch"}), (2, 6.876, set())]
)
def test_both_methane_sensors_agree_despite_a_step(recordings, sensor, pmax_barg, flags):
    path = recordings / "closed_1m3" / f"sensor{sensor}_methan0_10r.txt"
    result = analyze(path, volume="1m3", unit="barg")[0].main
    assert result.pmax.value == approx(pmax_barg, rel=0.005)
    assert 26 < result.kg.value < 30
    assert codes(result) - {"uncertain"} == flags  # the second hump spans about ten samples
    assert result.kg_first_hump.value == approx(26.5, abs=0.7)
    assert any("second hump" in note for note in result.notes)


def test_the_oscilloscope_needs_a_scale_and_covers_the_loggers_value(recordings):
    path = recordings / "closed_1m3" / "methan0_10.csv"
    with pytest.raises(InputError, match="--scale"):
        analyze(path, volume="1m3", unit="barg")
    result = analyze(path, volume="1m3", scale="1.2bar/V")[0].main
    assert result.pmax.value == approx(6.87, rel=0.015)
    assert result.kg.value == approx(29.1, abs=result.kg.uncertainty)
    assert codes(result) == {"uncertain"}  # the rise spans 143 steps of its converter


def test_tdms_groups_need_only_the_volume(recordings):
    shots = analyze(recordings / "closed_1m3" / "Export1_271119.tdms", volume="1m3")
    assert [shot.ignited for shot in shots] == [False] * 2 + [True] * 11
    assert all(len(shot.pressure) == 1 for shot in shots)
    assert not any(shot.main.flags for shot in shots[2:])
    rigs_own = [328.75, 330.25, 275.75, 277.25, 215.25, 216, 325, 325.25, 313.5, 312.5, 312.5]
    assert [shot.main.kg.value for shot in shots[2:]] == approx(rigs_own, rel=0.03)
    assert [shot.main.st_class for shot in shots[2:5]] == ["St 3", "St 3", "St 2"]


@pytest.mark.parametrize(
    ("name", "highest_barg"), [("250", 1.43), ("750", 3.54), ("1000", 4.08), ("1500", 4.86)]
)
def test_evacuated_dust_shots_start_from_ambient(recordings, name, highest_barg):
    (shot,) = analyze(recordings / "closed_20L" / f"{name}.txt", volume="20L")
    assert len(shot.pressure) == 2
    for result in shot.pressure.values():
        assert result.pmax.value == approx(highest_barg, abs=0.05)
        assert result.initial_pressure.value == approx(0, abs=0.04)
        assert "igniter" in codes(result)
        assert "sensors-disagree" not in codes(result)
        assert result.dpdt_max.value == approx(result.curve.slope_pa_s.max() / 1e5)
        fitted_pa = np.interp(result.samples.times_s, result.curve.times_s, result.curve.gauge_pa)
        assert np.abs(fitted_pa - result.samples.gauge_pa).max() < 0.15e5
    assert_agree(*shot.pressure.values())


def assert_agree(one, other):
    assert one.kg.value == approx(other.kg.value, abs=one.kg.uncertainty + other.kg.uncertainty)
    assert one.pmax.value == approx(other.pmax.value, rel=0.01)


@pytest.mark.parametrize(
    "pattern", ["closed_1m3/*_propan2*", "*/CaRo*", "*/*_methan0*", "uneven*/*"]
)
def test_twin_sensors_agree(recordings, pattern):
    assert_agree(
        *(analyze(one, volume="1m3", unit="barg")[0].main for one in recordings.glob(pattern))
    )


@pytest.mark.parametrize("sensor", [1, 2])
def test_uneven_polling_is_mended_and_named(recordings, sensor):
    path = recordings / "uneven_1m3" / f"Sensor{sensor}_propan.txt"
    result = analyze(path, volume="1m3", unit="barg")[0].main
    assert result.kg.value == approx(335, rel=0.02)
    assert any("polled out of step" in note for note in result.notes)
