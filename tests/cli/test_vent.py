import re
from pathlib import Path

import pytest
from pytest import approx

from rigdaq.analysis.venting import size_vent, vent_evidence
from rigdaq.analysis.venting.methods import all_methods
from rigdaq.report.vent_tables import evidence_table, margin_table

USUAL = ["vent", "--volume", "10m3", "--pred", "0.5barg", "--fuel", "propane"]


def test_the_json_has_the_promised_keys(rigdaq_json):
    document = rigdaq_json(*USUAL, "--pstat", "0.2barg")
    margin = rigdaq_json("vent-evidence")["methods"]["bartknecht"]["margin"]
    assert document["methods"]["swift"]["with_margin"] is None
    promised = {
        "area": {"value": approx(1.4847, abs=1e-4), "unit": "m2"},
        "pred": {"value": 0.5, "unit": "barg"},
        "kg_used": 100,
        "in_range": True,
        "notes": [],
        "with_margin": {
            "area": {"value": approx(1.4847 * margin["factor"], abs=1e-3), "unit": "m2"},
            "pred": {"value": 0.5, "unit": "barg"},
            "factor": approx(margin["factor"]),
            "held_percent": margin["held_percent"],
        },
    }
    assert {key: document["methods"]["bartknecht"][key] for key in promised} == promised
    for answer in document["methods"].values():
        assert answer["record"]["overall"]["cases"] or answer["record"]["unscored"]
        assert len(answer["nearest_cases"]) == 3
    assert document == size_vent("10m3", pred="0.5barg", fuel="propane", pstat="0.2barg").to_json()


def test_the_default_view_leads_with_what_is_in_range_and_writes_nothing(
    rigdaq_cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    text = " ".join(rigdaq_cli(*USUAL).stdout.split())
    assert re.search(r"bartknecht 1\.364 [0-9.]+ [0-9.]+ \d+ % .* Assumed.* swift: Pred 0.5", text)
    assert text.count("no design value") == 1 and "does not replace a design" in text
    assert "fireball reaches 7.82 m" in text and "secondary source" in text
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "changes",
    [
        "",
        "--pred 0.1barg --fuel methane --ignition central",
        "--volume 35m3 --pred 0.2barg --pstat 0.1barg --cover-mass 7",
        "--volume 8m3 --pred 0.2barg --cover-mass 30 --hinged --fill-fraction 0.5 --vents 2",
        "--volume 100000m3",
        "--volume 200L --percent 5.5 --duct 1m --pred 1barg",
        "--fuel methane --phi 0.7 --diluent nitrogen --diluent-percent 3 --kg 20 --duct 1m",
        "--fuel methane:0.7,hydrogen:0.3 --pstat 0.3barg --obstacles 4m2 --ld 3",
    ],
)
def test_the_default_view_fits_one_screen(rigdaq_cli, changes):
    lines = rigdaq_cli(*USUAL, *changes.split()).stdout.splitlines()
    assert len(lines) <= 50 and max(map(len, lines)) <= 80
    assert [line.rstrip() for line in lines] == lines


def test_details_give_all_the_rest(rigdaq_cli):
    text = rigdaq_cli(*USUAL, "--details").stdout
    assert all(name in text for name in all_methods())
    assert re.search(r"swift +1\.772", text) and "model-transcribed" in text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("name", all_methods())
@pytest.mark.parametrize("goal", [("--pred", "0.5barg"), ("--area", "2m2")])
def test_each_method_can_be_shown_alone(rigdaq_cli, name, goal):
    dust = ["--kst", "200", "--pmax", "9barg", "--dust-rate", "400bar/s"]
    burning = dust if all_methods()[name].for_dust else ["--fuel", "methane"]
    text = rigdaq_cli("vent", "--volume", "10m3", *goal, *burning, "--method", name).stdout
    assert re.search(rf"^{name} +([0-9.]+|none) ", text, re.MULTILINE)


@pytest.mark.slow
def test_plot_and_report_are_written_once(rigdaq_cli, tmp_path):
    plot, report = tmp_path / "vent.pdf", tmp_path / "vent.html"
    rigdaq_cli(*USUAL, "--plot", plot, "--report", report)
    page = report.read_text(encoding="utf-8")
    assert plot.read_bytes().startswith(b"%PDF")
    assert "data:image/svg+xml" in page and "1.364" in page and "does not replace" in page
    second = rigdaq_cli(*USUAL, "--plot", tmp_path / "new.png", "--report", report, status=2)
    assert "already exists" in second.stderr
    assert not (tmp_path / "new.png").exists()
    rigdaq_cli(*USUAL, "--pred", "0.4barg", "--report", report, "--force")
    assert "to 0.4 barg" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("--volume 0m3", "volume must be greater than zero"),
        ("--volume -1m3", "volume must be greater than zero"),
        ("--volume 10", "no unit"),
        ("--volume 1e300m3", "not plausible"),
        ("--pred 0barg", "greater than zero"),
        ("--pred 0.5bara", "greater than zero"),
        ("--pred 0,5barg", "comma"),
        ("--area 1m2", "Give one of --pred"),
        ("--pstat -0.1barg", "cannot be negative"),
        ("--kg 0", "greater than zero"),
        ("--kg nan", "not a plain number"),
        ("--kg inf", "not plausible"),
        ("--su -0.4", "greater than zero"),
        ("--su 45", "not plausible"),
        ("--su 0,4", "decimal point"),
        ("--ld 0", "greater than zero"),
        ("--duct -1m", "cannot be negative"),
        ("--duct-diameter 1m", "length too"),
        ("--shape sphere --ld 3", "cylinder"),
        ("--shape cone", "sphere, cylinder"),
        ("--ignition top", "rear, central"),
        ("--surface 2m2", "even a sphere"),
        ("--fill-fraction 25", "not plausible"),
        ("--fill-fraction 0", "greater than zero"),
        ("--vents 0", "whole number"),
        ("--cover-mass 1 --cover-mass 2", "once for each"),
        ("--fuel propan", "Did you mean 'propane'"),
        ("--phi 0.2", "too lean"),
        ("--fuel town-gas --phi 1", "full strength only"),
        ("--method bartnecht", "Did you mean 'bartknecht'"),
        ("--method dust", "--kst"),
        ("--kst 200", "dust and a gas"),
        ("--initial 2bara", "open already"),
        ("--shot-volume 20L", "--from-shot"),
        ("--plot vent.doc", ".svg"),
        ("--report vent.txt", ".html"),
    ],
)
def test_bad_input_gets_a_message(rigdaq_cli, changes, words):
    assert words in rigdaq_cli(*USUAL, *changes.split(), status=2).stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--pred 1barg --kg 100", "--volume"),
        ("--volume 1m3 --kg 100", "Give one of --pred"),
        ("--volume 1m3 --area 0m2 --kg 100", "greater than zero"),
        ("--volume 1m3 --pred 1barg", "Say what burns"),
        ("--volume 1m3 --pred 1barg --kst 200", "--pmax"),
        ("--volume 1m3 --pred 1barg --kg 100 --phi 1", "needs its fuel"),
        ("--volume 1m3 --pred 1barg --su 0.4 --method bartknecht", "needs KG (--kg)"),
        ("--volume 1m3 --pred 1barg --kg 100 --method nfpa68", "--su"),
    ],
)
def test_missing_input_gets_a_message(rigdaq_cli, line, words):
    assert words in rigdaq_cli("vent", *line.split(), status=2).stderr


@pytest.mark.slow
def test_evidence(rigdaq_cli, rigdaq_json, tmp_path):
    document = rigdaq_json("vent-evidence")
    assert document["methods"].keys() == all_methods().keys()
    assert len(document["cases"]) == 212
    score = document["methods"]["bartknecht"]["within_range"]
    report = tmp_path / "evidence.html"
    two = ["--method", "bartknecht", "--method", "dust"]
    text = rigdaq_cli("vent-evidence", *two, "--report", report).stdout
    assert re.search(
        rf"bartknecht +{score['cases']} +[0-9.]+ +{score['weighted_too_low_percent']:.0f} %", text
    )
    assert "model-transcribed" in text
    assert "data:image/svg+xml" in report.read_text(encoding="utf-8")


def test_a_plot_of_nothing_is_refused(rigdaq_cli, tmp_path):
    result = rigdaq_cli("vent-evidence", "--method", "dust", "--plot", tmp_path / "a.png", status=2)
    assert "no plot" in result.stderr


def test_the_manual_shows_todays_record():
    manual = (Path(__file__).parents[2] / "docs" / "vent-sizing.md").read_text(encoding="utf-8")
    evidence = vent_evidence()
    margins = {name: cells for name, _, _, *cells in margin_table(evidence).rows}
    for name, *cells in evidence_table(evidence, in_range=True).rows:
        cells += margins.get(name, "---")
        assert cells[0] == "0" or f"| `{name}` | {' | '.join(cells)} |" in manual
