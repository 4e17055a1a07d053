"""A vent sized from another logger's files."""

import math

import numpy as np
import pytest
from pytest import approx

from rigdaq import InputError, Mixture, analyze, run_shot, size_vent
from rigdaq.report.vent_figures import comparison_figure

RISE_BAR, TIME_SCALE_S = 7.5, 0.02
DPDT_BAR_S = RISE_BAR / TIME_SCALE_S / math.e  # the steepest slope of a Gompertz curve
PLANT = {"volume": "10m3", "pred": "0.5barg", "fuel": "propane"}


def logged(folder, *, start=0.0, per_bar=1.0, unit="barg", sheet=None):
    times_s = np.arange(-0.1, 0.4, 1e-4)
    rise_bar = RISE_BAR * np.exp(-np.exp(-(times_s - 0.08) / TIME_SCALE_S))
    rise_bar += np.random.default_rng(1).normal(0, 0.002, len(times_s))
    table = np.column_stack([times_s, start + per_bar * rise_bar])
    np.savetxt(folder / "a.csv", table, delimiter=",", header=f"time [s],P [{unit}]", comments="")
    if sheet:
        (folder / "conditions.csv").write_text(sheet, encoding="utf-8")
    return folder


def constant(result, name):
    return result.to_json()["inputs"]["constants"][name]["value"]


def test_volts_with_an_offset_reach_a_vent_through_the_sheet(tmp_path):
    sheet = "file,fuel,percent,volume,scale,zero\na.csv,propane,4.5,20L,400mV/bar,yes\n"
    logged(tmp_path, start=0.12, per_bar=0.4, unit="V", sheet=sheet)
    result = size_vent(**PLANT, from_shot=tmp_path)
    assert constant(result, "kg") == approx(DPDT_BAR_S * 0.02 ** (1 / 3), rel=0.02)
    assert constant(result, "pmax") == approx(RISE_BAR, rel=0.005)
    assert not result.simulated


def test_a_misnamed_column_is_told_when_every_file_fails(tmp_path):
    logged(tmp_path, unit="V", sheet="file,volume,gain\na.csv,20L,400mV/bar\n")
    with pytest.raises(InputError, match="not used: 'gain'"):
        size_vent(**PLANT, from_shot=tmp_path)


@pytest.mark.parametrize("start", [-0.5, 0.3, 1.0])
def test_a_start_away_from_ambient_is_not_taken_for_ambient(tmp_path, start):
    with pytest.raises(InputError, match=f"starts at {start:.2f} barg"):
        size_vent(**PLANT, from_shot=logged(tmp_path, start=start), shot_volume="20L")


@pytest.mark.parametrize(
    ("volume", "result", "keyword", "mistaken"),
    [
        ("20L", "kg", "kg", None),
        ("36L", "kg", "kgv", None),
        ("36L", "kg_05", "kgv05", None),
        ("36L", "kg", "kg", "KGV"),
        ("20L", "kg_05", "kg", "KG(0.5)"),
        ("36L", "kg_05", "kgv", "KG(0.5)"),
    ],
)
def test_one_kg_passed_for_another_is_warned_of(tmp_path, volume, result, keyword, mistaken):
    (shot,) = analyze(logged(tmp_path) / "a.csv", volume=volume)
    warnings = size_vent(**PLANT, **{keyword: getattr(shot.main, result)}).warnings
    named = [one.split("was given a ")[1].split(",")[0] for one in warnings if "was given" in one]
    assert named == ([mistaken] if mistaken else [])


@pytest.mark.parametrize(("vessel", "is_unused"), [("36L", True), ("8m3", False)])
def test_shots_that_no_answer_rests_on_are_pointed_out(tmp_path, vessel, is_unused):
    result = size_vent(**PLANT, from_shot=logged(tmp_path), shot_volume=vessel)
    assert any("No method in range uses your KGV" in one for one in result.warnings) == is_unused


def test_a_plot_from_simulated_shots_says_so(tmp_path):
    run = run_shot("sphere-20l", Mixture.of("propane", percent=4.5), out=tmp_path, sim=True)
    figure = comparison_figure(size_vent(**PLANT, from_shot=run.recording))
    assert "SIMULATED" in figure.get_suptitle()
    assert not comparison_figure(size_vent(**PLANT)).get_suptitle()
