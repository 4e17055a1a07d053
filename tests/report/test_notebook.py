"""A shot's results at a prompt and in a notebook, against a closed form."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

import rigdaq
from tests.viewer.logger_files import PMAX_BARG, STEEPEST_BAR_S, write_shot

NAME = "<b>$P$</b>"


@pytest.fixture(scope="module")
def shot(tmp_path_factory):
    path = tmp_path_factory.mktemp("shot") / "a & b.csv"
    write_shot(path, header=f"time [s],{NAME} [barg],T1,T2,T3", probes=True)
    probes = [f"T{number}={number}0cm" for number in (1, 2, 3)]
    return rigdaq.analyze(path, volume="1m3", thermocouple=probes)[0]


def test_a_measured_value_serves_as_a_number_and_as_an_input():
    kg = rigdaq.Measured(59.74, 0.31, "bar m/s")
    assert (float(kg), f"{kg:.1f}", f"{kg}") == (59.74, "59.7", "59.74 ± 0.31 bar m/s")
    by_value, by_result = (rigdaq.size_vent("10m3", pred="0.5barg", kg=one) for one in (59.74, kg))
    assert by_result.methods["bartknecht"].area_m2 == by_value.methods["bartknecht"].area_m2


def test_results_are_brief_at_a_prompt_and_their_text_stays_text(shot):
    for result in (shot, shot.main, shot.flame, shot.main.kg):
        assert len(repr(result)) < 300
    assert "a &amp; b" in shot._repr_html_()
    assert str(shot.main.pmax) in shot.main._repr_html_()


@pytest.mark.parametrize(
    ("asked", "label", "highest"),
    [
        ({}, "Pressure (barg)", PMAX_BARG),
        ({"unit": "kPa"}, "Pressure (kPa gauge)", 100 * PMAX_BARG),
        ({"what": "dpdt", "unit": "MPa"}, "dP/dt (MPa/s)", STEEPEST_BAR_S / 10),
        ({"what": "flame"}, "Flame speed (m/s)", 5.0),
    ],
)
def test_plot_draws_on_the_users_axes(shot, asked, label, highest):
    axes = Figure().subplots()
    assert shot.plot(axes, **asked) is axes
    assert axes.get_ylabel() == label
    assert max(axes.lines[0].get_ydata()) == pytest.approx(highest, rel=0.03)
    axes.figure.draw_without_rendering()


def test_a_second_shot_on_the_same_axes_looks_different(shot):
    axes = shot.main.plot(shot.main.plot(Figure().subplots(), what="dpdt"), what="dpdt")
    assert len({(line.get_color(), line.get_linestyle()) for line in axes.lines}) == 2


def test_the_frames_have_units_in_their_columns(shot):
    (row,) = shot.to_frame().to_dict("records")
    assert row["transducer"] == NAME
    assert row["kg_bar_m_s"] == pytest.approx(STEEPEST_BAR_S, rel=0.02)
    assert list(shot.to_frame("arrivals").arrival_s) == pytest.approx([0.07, 0.09, 0.11], abs=1e-3)
    assert list(shot.to_frame("speeds").speed_m_s) == pytest.approx([5, 5], rel=0.03)
    curve = shot.to_frame("curve")
    assert curve.time_s[curve.dpdt_bar_s.idxmax()] == pytest.approx(0.2, abs=2e-3)
    assert isinstance(shot.main.to_frame(), pd.DataFrame)


@pytest.mark.parametrize(
    "asked", [{"ax": "axes"}, {"what": "speed"}, {"unit": "bara"}, {"unit": 5}]
)
def test_a_wrong_argument_is_an_input_error(shot, asked):
    with pytest.raises(rigdaq.InputError):
        shot.plot(**{"ax": Figure().subplots()} | asked)
