"""The tutorials' sample file, their pictures, and the output that they and the README quote."""

import json
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle, groupby
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright

import rigdaq
from rigdaq.report.figures import COLOURS, drawing
from tests.console.driving import COMMAND, QUIET
from tests.manual.examples import PAGES, QUOTED, ROOT, run_examples, text_of
from tests.viewer.driving import viewing

SAMPLE = ROOT / "docs" / "samples" / "logger.csv"
SHOT = "run sphere-20l --fuel methane --percent 9.5 --sim --yes --json"
DPI = 120


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


def write_sample(recording: rigdaq.Recording) -> None:
    """At 5 kHz, from a transducer of 2 bar/V with an offset, and with a noisier converter."""
    channel = recording.channel("P1")
    times_s = channel.times_s()[::4] - recording.ignition_s + 0.05
    volts = channel.values()[::4] / 2 + np.random.default_rng(0).normal(0, 0.004, len(times_s))
    table = np.column_stack([times_s, volts])[(times_s >= 0) & (times_s < 0.3)]
    table[:, 0] -= table[0, 0]
    np.savetxt(SAMPLE, table, "%.4f", ",", header="Time [s],Pressure [V]", comments="")


def renew_quotations(page: Path, folder: Path) -> None:
    text = text_of(page)
    for block, printed in reversed(run_examples(page, folder)):
        text = text[: block.start(3)] + printed + text[block.end(3) :]
    page.write_text(text, encoding="utf-8")


def draw_run(plant_log: Path, log: Path, path: Path) -> None:
    """The simulated plant's own pressure, with the readings and steps of the run's log."""
    events = [json.loads(line) for line in plant_log.read_text(encoding="utf-8").splitlines()]
    entries = rigdaq.read_log(log)
    with drawing(height_in=2.7) as figure:
        axes = figure.subplots()
        seen = [(one["t"], one["plant"]["vessel_abs_pa"]) for one in events]
        seen += [(e.monotonic_s, e.data["pressure_abs_pa"]) for e in entries if "routine" in e.data]
        times_s, abs_pa = np.array(sorted(seen)).T
        axes.plot((times_s - entries[0].monotonic_s) / 60, abs_pa / 1e5, c=COLOURS[0])
        shades = cycle(["0.86", "0.95"])
        for step, own in groupby(entries, lambda entry: entry.step):
            times = [(one.monotonic_s - entries[0].monotonic_s) / 60 for one in own]
            if times[-1] - times[0] > 0.3 or step == "fire":
                middle = (times[0] + times[-1]) / 2
                axes.axvspan(times[0], times[-1], color=next(shades), lw=0)
                axes.text(middle, 1.72, step.replace("-", " "), rotation=90, ha="center", va="top")
        axes.set(xlabel="Time (min)", ylabel="Pressure (bara)", ylim=(0, 1.75))
        axes.grid(False)
        figure.savefig(path, dpi=DPI)


def draw(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        plant_log = scratch / "plant.jsonl"
        words = [*COMMAND, *SHOT.split(), "--out", scratch, "--sim-log", plant_log]
        run = json.loads(subprocess.run(words, capture_output=True, check=True).stdout)
        draw_run(plant_log, Path(run["log"]), folder / "run.png")
        write_sample(rigdaq.read(run["recording"])[0])
        for page in PAGES:
            if f"```{QUOTED}\n" in text_of(page):
                renew_quotations(page, scratch / page.stem)
        shutil.copy(scratch / "first-analysis/figures/logger-pressure.png", folder / "figure.png")
        shutil.copy(scratch / "first-vent/vent.png", folder / "first-vent.png")
        with drawing(height_in=2.8, width_in=5) as figure:
            rigdaq.analyze_campaign(scratch / "first-vent/methane").plot(figure.subplots())
            figure.savefig(folder / "kg-series.png", dpi=DPI)
        with chromium() as browser:
            photograph(browser, scratch / "README" / "shots", folder)


def photograph(browser: Browser, shots: Path, folder: Path) -> None:
    page = browser.new_page(viewport={"width": 900, "height": 820})
    page.goto((shots / "closed.html").as_uri())
    page.screenshot(path=folder / "report.png")
    with viewing(browser, SAMPLE, "--volume=20L", "--scale=2bar/V", "--zero") as user:
        user.page.screenshot(path=folder / "viewer-closed.png")
    with viewing(browser, shots) as user:
        user.page.get_by_role("link", name="vented.h5").click()
        user.page.get_by_role("heading", name="vented.h5").wait_for()
        arrival_s = float(user.page.get_by_label("Arrival at T5").input_value()) / 1e3
        user.settle()
        user.page.mouse.click(*user.place("T5", 0.01))
        user.settle()
        user.drag("T5", arrival_s, arrival_s - 0.003)
        user.type(user.page.locator(".choice input").get_attribute("aria-label"), "An example")
        user.page.screenshot(path=folder / "viewer.png")
