import numpy as np
import pytest
from pytest import approx

SHEET = """file,fuel,percent,volume [m3],vent area [m2],burst pressure [mbar]
a&b.csv,propane,4.2,8,1,100
b.csv,propane,4.2,8,0.5,100
c.csv,,,8,0.5,100
"""


@pytest.fixture
def folder(tmp_path):
    """Another logger's vented shots: smooth humps of 0.4 and 1.6 barg."""
    times_s = np.arange(0, 0.6, 2e-4)
    noise = np.random.default_rng(1).normal(0, 5e-4, times_s.size)
    for name, peak_barg in (("a&b", 0.4), ("b", 1.6), ("c", 1.0)):
        trace = np.c_[times_s, peak_barg * np.exp(-(((times_s - 0.3) / 0.04) ** 2)) + noise]
        header = "time [s],P1 [barg]"
        np.savetxt(tmp_path / f"{name}.csv", trace, delimiter=",", header=header, comments="")
    (tmp_path / "conditions.csv").write_text(SHEET, encoding="utf-8")
    return tmp_path


def test_each_shot_has_its_k_and_its_deviations(rigdaq_json, folder):
    document = rigdaq_json("vent-evidence", "--shots", folder)
    shots = document["shots"]
    assert [shot["k"] for shot in shots] == approx([4, 8])
    for shot, measured_barg in zip(shots, (0.4, 1.6), strict=True):
        predicted_barg = (0.1963 * shot["k"]) ** (1 / 0.5817)  # Bartknecht's, at KG 100
        expected = 100 * (predicted_barg / measured_barg - 1)
        assert shot["methods"]["bartknecht"]["deviation_percent"] == approx(expected, abs=1.5)
        assert "the vessel is a cube" in shot["assumptions"]
    assert "no fuel" in document["unused_shots"]["c.csv"]
    assert document["methods"] == rigdaq_json("vent-evidence")["methods"]


@pytest.mark.slow
def test_the_view_the_figure_and_the_page_hold_them(rigdaq_cli, folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    outputs = ["--plot", out / "k.svg", "--figure-data", "--report", out / "page.html"]
    words = ["vent-evidence", "--method", "bartknecht", "--shots", folder, *outputs]
    text = rigdaq_cli(*words).stdout
    assert "Deviations from your shots" in text and max(map(len, text.splitlines())) <= 80
    assert (out / "k.csv").read_text(encoding="utf-8-sig").count("your shots") == 2
    assert "a&amp;b.csv" in (out / "page.html").read_text(encoding="utf-8")


def test_shots_that_state_no_vent_are_refused(rigdaq_cli, folder):
    (folder / "conditions.csv").unlink()
    assert "vented" in rigdaq_cli("vent-evidence", "--shots", folder, status=2).stderr
