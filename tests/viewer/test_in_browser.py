"""The viewer in Chromium. What it saved is judged by `analyze` and by closed forms."""

import re

import pytest
from playwright.sync_api import expect

import rigdaq
from rigdaq.core.measured import Measured
from tests.viewer.driving import Researcher, viewing
from tests.viewer.logger_files import ARRIVALS_S, PMAX_BARG, RATE_HZ, STEEPEST_BAR_S, write_shot

pytestmark = pytest.mark.slow
MARKUP = "<img src=x onerror=alert(1)> & more"


def speeds_on(page):
    cells = page.locator("#speeds td").all_inner_texts()
    return [cell.partition("automatic")[0].strip() for cell in cells]


def test_a_foreign_file_is_described_a_pick_dragged_and_analyze_agrees(
    browser, tmp_path, rigdaq_json
):
    path = write_shot(tmp_path / "shot.csv", header="time [s],P1,T1,T2,T3", probes=True)
    before = path.read_bytes()
    with viewing(browser, path) as user:
        page = user.page
        expect(page.locator("#asks")).to_contain_text("P1 states no unit")
        assert page.evaluate("chart.lanes.map((lane) => lane.id)") == ["P1", "T1", "T2", "T3"]
        user.type("Unit of pressure", "furlongs")
        expect(page.locator("#problem")).to_contain_text("not a pressure unit")
        assert not list(tmp_path.glob("*.toml"))
        user.type("Unit of pressure", "barg")
        assert float(user.result("Pmax").split()[0]) == pytest.approx(PMAX_BARG, abs=0.03)
        expect(page.locator("#asks")).to_contain_text("volume")
        for number, name in enumerate(ARRIVALS_S, 1):
            page.get_by_label(f"{name} is").select_option("thermocouple")
            page.get_by_label(f"Place of {name}").fill(f"{10 * number}cm")
        user.type("Volume", "1m3")
        expect(page.locator("#asks")).to_be_hidden()
        assert [float(one.split()[0]) for one in speeds_on(page)] == pytest.approx([5, 5], rel=0.03)

        user.drag("T2", ARRIVALS_S["T2"], 0.1)
        user.type(page.locator(".choice input").get_attribute("aria-label"), MARKUP)
        page.reload()
        user.settle()
        shown = speeds_on(page)
        expect(page.locator(".choice input")).to_have_value(MARKUP)
        expect(page.locator("#speeds")).to_contain_text("automatic")
        assert page.locator("img").count() == 0

    (shot,) = rigdaq_json("analyze", path)["shots"]
    speeds = [Measured(**one["speed"]) for one in shot["flame"]["speeds"]]
    assert [str(speed) for speed in speeds] == shown
    assert [float(speed) for speed in speeds] == pytest.approx([0.1 / 0.03, 0.1 / 0.01], rel=0.06)
    assert MARKUP in shot["overruled"][0]
    assert shot["automatic"]["flame"]["speeds"][0]["speed"]["value"] == pytest.approx(5, rel=0.03)
    assert path.read_bytes() == before


def test_cursors_stretches_ignition_smoothing_and_undo(browser, tmp_path, rigdaq_json):
    header = "time [s],P1 [barg],P2 [barg],T1,T2,T3"
    path = write_shot(tmp_path / "shot.csv", header=header, probes=True)
    options = ["--volume", "1m3", *(f"--thermocouple=T{n}={n}0cm" for n in (1, 2, 3))]
    with viewing(browser, path, *options) as user:
        page = user.page
        user.put_cursor("a", 0.196)
        user.put_cursor("b", 0.204)
        expect(page.locator("#readout")).to_contain_text("slope")
        slope = re.search(r"slope ([\d.]+) bar/s", page.locator("#readout").inner_text())[1]
        assert float(slope) == pytest.approx(STEEPEST_BAR_S, rel=0.03)

        user.key("w")
        user.put_cursor("a", 0.02)
        user.put_cursor("b", 0.04)
        expect(page.locator("#leave-out")).to_be_enabled()
        user.key("x")
        page.get_by_role("button", name="Ignition at A").click()
        expect(page.locator(".choice")).to_have_count(2)
        user.settle()
        page.get_by_label("Main transducer").select_option("P2")
        user.settle()
        page.locator("#sweep circle").nth(3).click()
        user.settle()
        user.press("Strike out T3")
        expect(page.locator(".choice")).to_have_count(5)
        (shot,) = rigdaq_json("analyze", path, *options)["shots"]
        assert (len(shot["overruled"]), shot["times_from"]) == (5, "ignition")
        assert next(iter(shot["pressure"])) == "P2"
        assert shot["flame"]["arrivals"]["T3"] is None
        assert shot["flame"]["arrivals"]["T1"]["value"] == pytest.approx(0.05, abs=0.002)
        assert user.result("KGV").startswith(str(Measured(**shot["pressure"]["P2"]["kg"])))

        for _ in range(5):
            user.key("Control+z")
        assert rigdaq_json("analyze", path, *options)["shots"][0]["overruled"] == []
        user.key("Control+y")
        expect(page.locator(".choice")).to_contain_text("P1: left out")

        for _ in range(14):
            user.key("+")
        times_s = page.evaluate("[...chart.loaded.get('P1').t]")
        assert 8 <= len(times_s) <= 12
        assert times_s[1] - times_s[0] == pytest.approx(1 / RATE_HZ)


def test_a_folder_is_stepped_through_flagged_shots_first_and_overlaid(browser, tmp_path):
    write_shot(tmp_path / "a.csv")
    write_shot(tmp_path / "b.csv", gain=0.5)
    write_shot(tmp_path / "c clipped.csv", clip_bar=5.0)
    (tmp_path / "d.csv").write_bytes(b"\x00\x01 no table")
    (tmp_path / "conditions.csv").write_text("file,volume [m3]\na.csv,8\n", encoding="utf-8")
    with viewing(browser, tmp_path) as user:
        page = user.page
        expect(page.locator("#progress")).to_contain_text("4 shots")
        names = [text.split("\n")[0] for text in page.locator("#shots a").all_inner_texts()]
        assert names == ["c clipped.csv", "d.csv", "a.csv", "b.csv"]
        expect(page.locator("#name")).to_have_text("c clipped.csv")
        expect(page.locator("#flags")).to_contain_text("[clipped]")
        user.key("ArrowDown")
        expect(page.locator("#asks")).to_contain_text("Cannot read")
        user.key("ArrowDown")
        expect(page.locator("#name")).to_have_text("a.csv")
        assert float(user.result("KGV").split()[0]) == pytest.approx(2 * STEEPEST_BAR_S, rel=0.02)
        user.key("o")
        user.key("ArrowDown")
        expect(page.locator("#legend")).to_contain_text("a.csv: P1")
        user.settle()
        highest = "(name) => Math.max(...chart.loaded.get(name).high)"
        assert page.evaluate(highest, "P1") == pytest.approx(PMAX_BARG / 2, abs=0.05)
        assert page.evaluate(highest, "a.csv: P1") == pytest.approx(PMAX_BARG, abs=0.05)


def test_a_second_tab_keeps_its_samples_in_place_and_catches_up(browser, tmp_path):
    with viewing(browser, write_shot(tmp_path / "shot.csv"), size=(800, 600)) as user:
        page, other = user.page, Researcher(user.page.context.new_page(), None)
        assert page.evaluate("chart.plotWidth") > 600
        other.page.goto(page.url)
        other.settle()
        other.type("Ignition, in the file", "0.1s")
        other.type("Smoothing window", "4ms")
        user.key("w")
        assert page.evaluate("chart.loaded.get('P1').t[0]") == pytest.approx(0, abs=0.002)
        page.evaluate("dispatchEvent(new Event('focus'))")
        expect(page.locator(".choice")).to_have_count(2)
        user.key("r")
        page.keyboard.type("late spark")
        page.keyboard.press("Tab")
        page.keyboard.press("Tab")
        page.keyboard.type("noisy")
        user.settle()
        page.keyboard.type(" trace")
        user.key("Enter")
    assert rigdaq.analyze(tmp_path / "shot.csv")[0].overruled == (
        "ignition = 0.1s (late spark)",
        "window = 4ms (noisy trace)",
    )
