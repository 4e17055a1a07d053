"""Zooming in `rigdaq view` on 50 s of 34 channels at 200 kS/s, beside reading those samples.

Run `python -m benchmarks.viewer_zoom`. It needs Chromium. A zoom is timed in the browser, from
the request for a new view until every trace of it has been drawn.
"""

import re
import shutil
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.full_load import record_shot
from tests.console.driving import QUIET
from tests.viewer.driving import viewing

ZOOMS = 60
FIRST_LOOK_S = 6  # in which the server reads the whole record once
TIMED_ZOOM = """(span) => new Promise((done) => {
    const started = performance.now();
    chart.zoom(span);
    new MutationObserver(() => chart.canvas.dataset.state === "drawn"
        && requestAnimationFrame(() => done((performance.now() - started) / 1000)))
        .observe(chart.canvas, { attributeFilter: ["data-state"] });
})"""


def reading_s(path: Path, from_share: float, to_share: float) -> float:
    started_s = time.perf_counter()
    with h5py.File(path) as file:
        counts = file["counts"]
        for row in range(counts.shape[0]):
            counts[row, int(from_share * counts.shape[1]) : int(to_share * counts.shape[1]) + 1]
    return time.perf_counter() - started_s


def main() -> None:
    draw = np.random.default_rng(0)
    widths = 10 ** draw.uniform(-6, 0, ZOOMS)  # from ten samples to the whole record
    starts = draw.uniform(0, 1 - widths)
    shares = np.column_stack([starts, starts + widths])
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = record_shot(50, Path(folder))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        started_s = time.perf_counter()
        with viewing(browser, path, size=(1920, 1080)) as user:
            opening_s = time.perf_counter() - started_s
            time.sleep(FIRST_LOOK_S)
            first_s, last_s = user.page.evaluate("chart.scene.extent")
            spans_s = (first_s + shares * (last_s - first_s)).tolist()
            zooms_s = [user.page.evaluate(TIMED_ZOOM, span_s) for span_s in spans_s]
            status = Path(f"/proc/{user.process.pid}/status").read_text(encoding="ascii")
        peer_s = sum(reading_s(path, *span) for span in shares)
    peak_mb = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1000
    print(
        f"{ZOOMS} zooms: median {np.median(zooms_s):.3f} s, worst {max(zooms_s):.3f} s; in all "
        f"{sum(zooms_s) / peer_s:.2f} of the time that h5py takes to read their samples. "
        f"Opening took {opening_s:.1f} s, and the server {peak_mb:.0f} MB at most."
    )


if __name__ == "__main__":
    main()
