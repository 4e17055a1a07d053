import hashlib
import re
import shutil
import subprocess

import pytest

from rigdaq.analysis.shot import analyze_recording
from rigdaq.recording.reader import read
from rigdaq.report.pressure_figures import pressure_plates
from rigdaq.report.run import RunPage
from tests.analysis.campaign.logger_files import write_shot
from tests.report.runs import figures_of, run, words_of

MARKUP = "<script>alert(1)</script> & $\\frac{$"


@pytest.fixture(scope="module")
def vented(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vented")
    result = run(folder, "vented-200l", operator=MARKUP, note=MARKUP)
    (folder / "shot.picks.toml").write_text(
        'format_version = 1\n[[pick]]\nprobe = "T1"\narrival = "20ms"\nreason = "seen on film"'
    )
    return result, RunPage.read(result.log, result.recording).write()


def test_the_page_holds_results_provenance_and_form_in_that_order(vented):
    result, page = vented
    checksum = hashlib.sha256(result.recording.read_bytes()).hexdigest()
    parts = (
        "Reduced pressure",
        "Conditions",
        "Flame arrival",
        "bartknecht",
        "Methods and settings",
    )
    places = [words_of(page).index(part) for part in (*parts, checksum, "Operating form", "Fire?")]
    assert places == sorted(places)
    assert re.search(r"± [\d.]+ %, [\d-]+, due", words_of(page))


def test_the_page_stands_alone_and_users_text_stays_text(vented):
    source = vented[1].read_text(encoding="utf-8")
    assert "<script" not in source
    assert f"Operator: {MARKUP}" in words_of(vented[1])
    assert not re.search(r'(src|href)="(?!data:)|url\(|@import', source)
    assert len(source) < 1_000_000


def test_every_figure_is_there_and_marked(vented):
    pressure, slope, differences, probes, flame, predictions = figures = figures_of(vented[1])
    assert all("SIMULATED" in figure for figure in figures)
    assert {"peak", "flame enters the vent"} <= {*pressure}
    assert "dP/dt (bar/s)" in [*slope] and "P2 - P3" in [*differences]
    assert {"overruled by the user", "automatic pick, not used"} <= {*probes}
    assert {"raw", "smoothed", "overruled"} <= {*flame}
    assert {"this shot", "molkov"} <= {*predictions}
    assert "seen on film" in words_of(vented[1])


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("chromium") and shutil.which("pdftotext")),
    reason="printing needs Chromium and pdftotext",
)
def test_every_printed_sheet_is_a4_and_marked_simulated(vented, tmp_path):
    from playwright.sync_api import sync_playwright

    pdf = tmp_path / "shot.pdf"
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tab.goto(vented[1].as_uri())
        tab.pdf(path=pdf, prefer_css_page_size=True)
    text = subprocess.run(["pdftotext", "-raw", pdf, "-"], capture_output=True, check=True).stdout
    sheets = text.decode().split("\f")[:-1]
    assert len(sheets) > 3
    assert all("SIMULATED" in "".join(sheet.split()) for sheet in sheets)
    assert re.search(rb"/MediaBox \[0 0 59[45]\S* 84[12]", pdf.read_bytes())


def test_several_shots_get_a_summary_and_measured_ones_no_mark(tmp_path, rigdaq_cli):
    shots = [
        write_shot(tmp_path / "a&b.csv", 9, "time [s],P $^$ [barg]", clip=6.5),
        write_shot(tmp_path / "dud.csv", 0),
    ]
    rigdaq_cli("analyze", *shots, "--volume", "20L", "--report", page := tmp_path / "both.html")
    summary = words_of(page).partition("Conditions")[0]
    assert re.search(r"a&b at least 6\.\d+.* clipped.* dud no ignition", summary)
    assert "volume_m3 = 0.02" in words_of(page)
    assert "SIMULATED" not in words_of(page)
    assert "P $^$, samples" in map(str.strip, figures_of(page)[0])


def test_a_stray_sample_is_drawn_or_told(tmp_path):
    path = write_shot(tmp_path / "shot.csv", 7)
    lines = path.read_text().splitlines()
    lines[400] = lines[400].split(",")[0] + ",30"
    path.write_text("\n".join(lines))
    (recording,) = read(path)
    plate, *_ = pressure_plates(recording, analyze_recording(recording))
    axes = plate.figure.axes[0]
    assert axes.lines[0].get_ydata().max() == 30
    assert axes.get_ylim()[1] >= 30 or "to 30 barg" in plate.caption


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89P")]
)
def test_figures_are_saved_and_never_overwritten(tmp_path, rigdaq_cli, kind, start):
    shots = [write_shot(tmp_path / folder / "shot 1.csv", 7) for folder in ("a", "b")]
    options = "--figures", tmp_path / "figures", "--figure-format", kind
    rigdaq_cli("analyze", *shots, *options)
    saved = {path.name: path.read_bytes() for path in (tmp_path / "figures").iterdir()}
    assert saved.keys() == {
        f"shot-1{n}-{name}.{kind}" for n in ("", "-2") for name in ("pressure", "smoothing")
    }
    assert all(content.startswith(start) for content in saved.values())
    assert "already exists" in rigdaq_cli("analyze", shots[0], *options, status=2).stderr
    assert len(list((tmp_path / "figures").iterdir())) == 4
