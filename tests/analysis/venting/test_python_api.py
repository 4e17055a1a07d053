import inspect
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

from rigdaq import InputError, Measured, size_vent
from rigdaq.analysis.venting.methods import all_quantities

USUAL = {"volume": "10m3", "pred": "0.5barg", "fuel": "propane"}


def test_a_measured_value_serves_as_its_text_does():
    measured = size_vent(
        Measured(10, None, "m3"),
        pred=Measured(0.5, 0.01, "barg"),
        kg=Measured(np.float64(104.5), 3, "bar m/s"),
        su=Measured(0.47, 0.02, "m/s"),
        pmax=Measured(8.43, 0.1, "barg"),
    )
    typed = size_vent("10m3", pred="0.5barg", kg=104.5, su=0.47, pmax="8.43barg")
    assert measured.to_json() == typed.to_json()


@pytest.mark.parametrize(
    ("name", "unit"),
    [("kg", "bar/s"), ("kg", "m/s"), ("su", "bar m/s"), ("pmax", "bar m/s"), ("ld", "m")],
)
def test_a_measured_value_in_another_unit_is_refused(name, unit):
    with pytest.raises(InputError, match=f"--{name}"):
        size_vent(**USUAL, **{name: Measured(5, 0.1, unit)})


def options():
    return [*list(inspect.signature(size_vent).parameters)[:-1], *all_quantities()]


@pytest.mark.parametrize("wrong", [object(), {"a": 1}, [[1]], b"1", 1j])
def test_a_wrong_type_is_an_input_error(wrong):
    for name in options():
        with pytest.raises(InputError):
            size_vent(**USUAL | {name: wrong})


@pytest.mark.parametrize(
    "wrong", [{"kg": True}, {"vents": True}, {"vents": 2.5}, {"hinged": "no"}, {"from_shot": 3}]
)
def test_a_near_miss_of_a_type_is_not_guessed_at(wrong):
    with pytest.raises(InputError):
        size_vent(**USUAL | wrong)


def test_help_names_every_option():
    assert [name for name in options() if not re.search(rf"\b{name}\b", size_vent.__doc__)] == []


def test_the_result_shows_itself_briefly():
    result = size_vent(**USUAL)
    assert len(repr(result)) < 100 and len(repr(result.methods["nfpa68"])) < 100
    page = result._repr_html_()
    assert "<td>1.364</td>" in page and "no design value" in page and "swift" in page


def test_a_frame_has_a_row_for_each_method():
    result = size_vent(**USUAL)
    frame = result.to_frame()
    assert list(frame.index) == list(result.methods)
    assert frame.loc["bartknecht", "area_m2"] == approx(1.364, abs=5e-4)
    assert (frame.margin_area_m2 >= frame.area_m2)[frame.in_range].all()
    assert frame.margin_area_m2[~frame.in_range].isna().all()


def test_the_plot_has_curves_and_tests_against_k():
    axes = Figure().subplots()
    assert size_vent(**USUAL).plot(ax=axes) is axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    ks, pressures_barg = lines["bartknecht"][::-1].T
    assert np.interp(10 ** (2 / 3) / 1.364, ks, pressures_barg) == approx(0.5, rel=0.01)
    solberg = [35 ** (2 / 3) / 1.1, 1.05]
    assert any(list(point) == approx(solberg) for point in lines["comparable tests"])
    with pytest.raises(InputError, match="Axes"):
        size_vent(**USUAL).plot("figure.png")
