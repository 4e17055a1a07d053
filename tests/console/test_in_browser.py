"""The console in Chromium. What happened is judged by the simulated plant's own account."""

import re
import signal
import sys
from contextlib import closing

import pytest
from playwright.sync_api import expect

from rigdaq.recording.log import read_log
from tests.console.driving import Console, Operator

MARKUP = "<img src=x onerror=alert(1)> & <b>operator 1</b>"
CUT_OFF = """() => {
    const parts = ".q-btn, .lamp, .step, .headline, .question, .reading";
    return [...document.querySelectorAll(parts)].filter((part) => {
        const box = part.getBoundingClientRect();
        const spills = part.scrollWidth > part.clientWidth + 1;
        const isOutside = box.right > innerWidth || box.bottom > innerHeight;
        return !part.closest(".runs") && (spills || isOutside);
    }).map((part) => part.textContent);
}"""
HIGHEST_DRAWN = "Math.max(0, ...(rigdaq.chart?.loaded.get('P1')?.high ?? []))"

pytestmark = pytest.mark.slow


def assert_purged_without_a_spark(console):
    assert console.has_ended
    assert console.sparks == []
    assert any(event["plant"]["flammable"] for event in console.events)
    assert not console.plant["flammable"]
    assert not console.plant["spark_armed"]


def assert_fits_the_screen(page):
    for width, height in ((1920, 1080), (1366, 768)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate(CUT_OFF) == []


def test_a_whole_shot_through_a_reload_and_a_double_click(operator, console):
    page = operator.page
    operator.show_the_rig()
    page.get_by_label("Strength").fill("9,0")
    expect(page.locator(".forecast")).to_contain_text("decimal point")
    expect(operator.button("Start shot")).to_be_disabled()
    page.get_by_label("Operator").fill(MARKUP)
    page.get_by_label("Strength").fill("9.0")
    expect(page.locator(".forecast")).to_contain_text(re.compile(r"pressure 7\.\d\d barg"))
    assert_fits_the_screen(page)

    operator.go_to_arm()
    operator.reload()
    expect(page.locator(".step.now")).to_contain_text("Arm")
    expect(operator.lamp("door-locked")).to_have_text("locked")
    expect(operator.button("FIRE")).to_be_disabled()
    assert_fits_the_screen(page)
    operator.button("ARM").dblclick()
    expect(operator.button("FIRE")).to_be_enabled()
    expect(page.locator(".headline")).to_have_text("ARMED")
    assert console.plant["spark_armed"]
    assert console.sparks == []
    operator.button("FIRE").dblclick()
    operator.expect_outcome("Completed (simulated)")

    (spark,) = console.sparks
    assert spark["door_locked"] and spark["fill_line_parked"] and not spark["fuel_valve_open"]
    assert spark["fuel_percent"] == pytest.approx(9.0, abs=0.1)
    assert not console.plant["flammable"]
    pmax_barg = float(page.locator("dt:text-is('Pmax') + dd").inner_text().split()[0])
    assert 6 < pmax_barg < 8  # methane in a closed vessel

    operator.wait_for(lambda: page.evaluate(HIGHEST_DRAWN))
    assert page.evaluate(HIGHEST_DRAWN) == pytest.approx(pmax_barg, rel=0.02)
    end_s = "rigdaq.chart.view[1]"
    before_s = page.evaluate(end_s)
    page.locator(".rigdaq-chart").hover(position={"x": 200, "y": 100})
    page.mouse.wheel(0, -300)
    operator.wait_for(lambda: page.evaluate(end_s) < before_s)

    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    expect(opened.value.locator("body")).to_contain_text(MARKUP)
    opened.value.close()
    operator.press("Back to the rig")
    expect(page.get_by_label("Operator")).to_have_value(MARKUP)
    page.locator(".past .q-btn", has_text="9 % methane").click()
    operator.expect_outcome("Completed")


def test_the_traces_show_while_the_purge_goes_on(operator, console):
    page = operator.page
    operator.go_to_fire()
    operator.press("10x")
    expect(page.locator(".countdown").first).to_contain_text(re.compile(r"Armed limit: \d+ s"))
    expect(page.locator(".trend polyline")).to_have_count(1)
    operator.press("FIRE")
    expect(page.locator(".step.now")).to_contain_text("Purge")
    operator.press("1x")
    expect(page.locator(".verdict")).to_contain_text("First results")
    operator.wait_for(lambda: 6 < page.evaluate(HIGHEST_DRAWN) < 9)
    expect(page.locator(".desk.run")).to_be_visible()
    assert "incomplete" not in page.locator(".numbers").inner_text()
    assert not console.has_ended
    assert_fits_the_screen(page)
    operator.press("Back to the rig")
    operator.press("Show the shot")
    expect(page.locator(".rigdaq-chart")).to_be_visible()
    operator.press("1000x")
    operator.expect_outcome("Completed")


def test_a_door_opened_while_armed_trips(operator, console):
    operator.go_to_fire()
    operator.press("Open the door")
    operator.expect_outcome("Tripped", "The door is not locked")
    assert_purged_without_a_spark(console)


def test_a_watcher_cannot_control_and_a_lost_connection_disarms(operator, console, browser):
    is_cut = False

    def through_a_wire(page_side):
        server_side = page_side.connect_to_server()
        server_side.on_message(lambda message: is_cut or page_side.send(message))

    operator.page.route_web_socket("**", through_a_wire)
    operator.reload()
    operator.go_to_arm()
    watcher = Operator(console, browser)
    operator.press("ARM")
    expect(operator.button("FIRE")).to_be_enabled()
    expect(watcher.page.locator(".headline")).to_have_text("ARMED")
    expect(watcher.page.locator(".role")).to_contain_text("Watching only")
    expect(watcher.page.locator("button:enabled")).to_have_count(0)
    watcher.button("FIRE").click(force=True)

    is_cut = True  # only on the way to the page: its beats still arrive, and must prove nothing
    expect(operator.page.locator(".lost")).to_be_visible()
    operator.button("FIRE").click(force=True)
    watcher.expect_outcome("Tripped", "display was lost")
    assert_purged_without_a_spark(console)

    watcher.press("Take control")
    expect(watcher.page.locator(".role")).to_contain_text("In control")
    watcher.page.close()
    is_cut = False
    operator.reload()
    expect(operator.page.locator(".role")).to_contain_text("Watching only")
    operator.press("Take control")
    expect(operator.button("ABORT")).to_be_enabled()


def test_abort_and_a_purge_stopped_on_purpose(operator, console):
    page = operator.page
    operator.go_to_fire()
    operator.press("1x")
    operator.button("ABORT").dblclick()
    operator.wait_for(lambda: not console.plant["spark_armed"])
    expect(operator.button("Stop the purge…")).to_be_enabled()
    operator.press("ABORT")
    operator.press("Stop the purge…")
    expect(operator.button("Leave the rig unpurged")).to_be_enabled()
    assert not console.has_ended
    operator.press("Leave the rig unpurged")
    operator.expect_outcome("Aborted", "may hold a flammable mixture")
    expect(page.locator(".headline")).to_contain_text("NOT PURGED")
    expect(operator.button("Start shot")).to_be_hidden()
    assert console.sparks == []

    console.forget_events()
    operator.press("1000x")
    operator.press("Purge the rig")
    operator.expect_outcome("Completed", "purged")
    assert_purged_without_a_spark(console)


def test_a_series_goes_on_from_the_terminal_and_through_an_abort(browser, tmp_path, rigdaq_json):
    plan = tmp_path / "plan.toml"
    plan.write_text('format_version = 1\nfuel = "methane"\npercent = [8, 9.5]')
    in_terminal = ["series", "sphere-20l", plan, "--out", tmp_path / "out", "--sim", "--yes"]
    rigdaq_json(*in_terminal, "--shots", 1)
    with closing(Console(tmp_path, "sphere-20l", "--plan", plan)) as console:
        operator = Operator(console, browser)
        page = operator.page
        expect(page.locator(".chips span")).to_have_text(["✓ 8", "9.5"])
        expect(page.locator(".next-shot")).to_have_text("Next: 9.5 vol% methane")
        expect(page.locator(".series_curve circle")).to_have_count(1)
        operator.start_shot("Start shot 2")
        expect(page.locator(".question")).to_contain_text("Connect")
        operator.press("ABORT")
        expect(page.locator(".series_next .trip")).to_contain_text("Shot 2: The operator aborted")
        operator.go_to_fire("Go on with shot 3")
        operator.press("FIRE")
        expect(page.locator(".chips span")).to_have_text(["✓ 8", "✗ 9.5", "✓ 9.5"])
        assert [spark["fuel_percent"] for spark in console.sparks] == [pytest.approx(9.5, abs=0.1)]
        expect(page.locator(".series_curve circle")).to_have_count(2)
        expect(page.locator(".found").last).to_contain_text("at 9.5 vol% methane (shot 3)")
        expect(page.locator(".orders .go")).to_be_hidden()
        assert_fits_the_screen(page)
        assert (operator.page_errors, "Traceback" in console.errors) == ([], False)
        page.close()
    assert rigdaq_json(*in_terminal)["done"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_ctrl_c_purges_before_the_console_ends_and_the_page_goes_stale(operator, console):
    operator.start_shot()
    operator.confirm("Connect")
    expect(operator.page.locator(".question")).to_contain_text("interlock socket")
    console.process.send_signal(signal.SIGINT)
    assert console.process.wait(60) == 3
    assert_purged_without_a_spark(console)
    newest_log = max(console.out.glob("*.jsonl"), key=lambda path: path.stat().st_mtime)
    assert "SIGINT" in read_log(newest_log)[-1].text
    expect(operator.page.locator(".lost")).to_be_visible()
