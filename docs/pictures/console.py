"""The console on a simulated rig: armed, with its first results, and between a series' shots."""

import io
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, expect, sync_playwright

from tests.console.driving import COMMAND, PATIENCE_S, QUIET, Console, Operator

_COLOURS = 128  # enough for the screen, in a small file


def draw(folder: Path) -> None:
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        with closing(playwright.chromium.launch(executable_path=path, args=QUIET)) as browser:
            _a_shot(browser, Path(scratch, "shot"), folder)
            _a_series(browser, Path(scratch, "series"), folder)


@contextmanager
def _operator(browser: Browser, scratch: Path, *arguments: object) -> Iterator[Operator]:
    scratch.mkdir(exist_ok=True)
    with closing(Console(scratch, *arguments)) as console:
        yield Operator(console, browser)


def _a_shot(browser: Browser, scratch: Path, folder: Path) -> None:
    with _operator(browser, scratch, "sphere-20l") as operator:
        operator.go_to_fire()
        operator.press("10x")
        _save(operator, folder / "console.png")
        operator.press("FIRE")
        expect(operator.page.locator(".step.now")).to_contain_text("Purge")
        operator.press("1x")
        operator.wait_for(lambda: operator.page.evaluate("rigdaq.chart?.loaded.size"))
        _save(operator, folder / "console-results.png")


def _a_series(browser: Browser, scratch: Path, folder: Path) -> None:
    scratch.mkdir()
    plan = scratch / "plan.toml"
    plan.write_text('format_version = 1\nfuel = "methane"\ngoal = "maximum"', encoding="utf-8")
    options = ["--out", scratch / "out", "--sim", "--yes", "--shots", "14"]
    subprocess.run(
        [*COMMAND, "series", "sphere-20l", plan, *options], check=True, capture_output=True
    )
    with _operator(browser, scratch, "sphere-20l", "--plan", plan) as operator:
        expect(operator.page.locator(".not-live")).to_be_hidden()
        expect(operator.button("Start shot 15")).to_be_enabled()
        _save(operator, folder / "console-series.png")


def _save(operator: Operator, path: Path) -> None:
    operator.page.mouse.move(0, 0)
    operator.page.wait_for_timeout(400)
    picture = Image.open(io.BytesIO(operator.page.screenshot())).convert("RGB")
    picture.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(path, optimize=True)
