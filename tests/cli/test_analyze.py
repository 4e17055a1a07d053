import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.analysis.closed import curves

FLAME = curves.thin_flame()


@pytest.fixture
def shot(tmp_path):
    times_s, pascals = curves.sampled(FLAME, 120)
    path = tmp_path / "shot.csv"
    rows = np.column_stack([times_s, curves.noisy(pascals) / 1e5 + 1.01325])
    np.savetxt(path, rows, delimiter=",", header="time [s],P1 [bara]", comments="")
    return path


def test_json_has_the_documented_shape(rigdaq_json, shot):
    (analysis,) = rigdaq_json("analyze", shot, "--volume", "20L")["shots"]
    result = analysis["pressure"]["P1"]
    assert (analysis["name"], analysis["ignited"], result["flags"]) == ("shot", True, [])
    keys = ("pmax", "dpdt_max", "kg", "kg_05", "burning_velocity")
    assert [result[key]["unit"] for key in keys] == ["barg", "bar/s", "bar m/s", "bar m/s", "m/s"]
    assert result["kg"]["value"] == approx(FLAME.dpdt_pa_s / 1e5 * 0.02 ** (1 / 3), rel=0.02)
    assert result["peaks"][0]["pressure"] == result["pmax"]
    assert result["peaks"][0]["time"]["value"] == approx(FLAME.burn_s, rel=0.01)


def test_the_terminal_names_the_variant_and_the_assumptions(rigdaq_cli, shot):
    text = " ".join(
        rigdaq_cli(
            "analyze", shot, "--volume", "1m3", "--kg-at", "2bar", "--details"
        ).stdout.split()
    )
    for words in ("shot: ignited", "KGV(0.5)", "KGV(2)", "unsmoothed", "thin, spherical flame"):
        assert words in text


def test_one_bad_file_neither_hides_nor_is_hidden(rigdaq_cli, rigdaq_json, shot, tmp_path):
    files = (tmp_path / "missing.csv", shot)
    document = rigdaq_json("analyze", *files, status=2)
    assert [one["name"] for one in document["shots"]] == ["shot"]
    assert [one["file"] for one in document["failed"]] == [str(files[0])]
    result = rigdaq_cli("analyze", *files, status=2)
    assert "missing.csv" in result.stderr and "Pmax" in result.stdout


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (("--volume", "20"), "has no unit"),
        (("--unit", "barrels"), "not a pressure unit"),
        (("--window", "0ms"), "greater than zero"),
        (("--ignition-rise", "nan"), "percentage"),
        (("--smooth-passes", "-1"), "0 or more"),
    ],
)
def test_a_bad_option_is_one_message(rigdaq_cli, shot, option, message):
    result = rigdaq_cli("analyze", shot, shot, *option, status=2)
    assert (result.stderr.count(message), result.stdout) == (1, "")


def test_a_report_is_written_but_never_over_a_file(rigdaq_cli, shot, tmp_path):
    report = tmp_path / "shot.html"
    rigdaq_cli("analyze", shot, "--volume", "20L", "--report", report)
    page = report.read_bytes()
    assert b"Pmax" in page
    assert "already exists" in rigdaq_cli("analyze", shot, "--report", report, status=2).stderr
    assert report.read_bytes() == page


def test_vented_options_reach_the_vented_analysis(rigdaq_json, shot):
    (analysis,) = rigdaq_json("analyze", shot, "--vent-area", "0.1m2")["shots"]
    assert analysis["vented"] is not None and analysis["pressure"]["P1"]["kg"] is None


def fits_a_screen(text):
    return len(text.splitlines()) <= 50 and max(map(len, text.splitlines())) <= 80


def test_the_few_numbers_come_first(rigdaq_cli, shot):
    text = rigdaq_cli("analyze", shot, "--volume", "20L").stdout
    assert [line.split()[0] for line in text.splitlines()[2:5]] == ["Pmax", "(dP/dt)max", "KG20"]
    assert fits_a_screen(text) and "unsmoothed" not in text


def test_many_shots_give_one_table_and_can_be_picked(rigdaq_cli, rigdaq_json, shot):
    files = [shutil.copy(shot, shot.with_stem(f"shot {number}")) for number in range(12)]
    text = rigdaq_cli("analyze", *files, "--volume", "20L").stdout
    assert fits_a_screen(text) and text.count("Pmax (barg)") == 1 and "shot 11" in text
    picked = rigdaq_json("analyze", *files, "--shot", "SHOT 3", "--shot", "shot 7")["shots"]
    assert [one["name"] for one in picked] == ["shot 3", "shot 7"]
    assert "no shot 'x'" in rigdaq_cli("analyze", *files, "--shot", "x", status=2).stderr


@pytest.mark.slow
def test_the_demo_and_its_shots_each_fit_a_screen(rigdaq_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    demo = rigdaq_cli("demo").output
    assert fits_a_screen(demo) and "KG20" in demo and "Reduced pressure" in demo
    text = rigdaq_cli("analyze", "rigdaq-demo/vented.h5", "--average", "T2,T4").stdout
    assert fits_a_screen(text) and "Arrival (ms)" in text and "Mean speed, T2 to T4" in text


def test_interference_on_a_probe_is_no_flame(rigdaq_json):
    path = Path(__file__).parents[1] / "analysis/flame/cases/probe-interference-only.csv"
    (shot,) = rigdaq_json("analyze", path, "--ignition", "0s", "--photodiode", "PD1=20cm")["shots"]
    assert (shot["ignited"], shot["flame"]["arrivals"]) == (False, {"PD1": None})
