"""The smoothing sweep of an off-centre flame, for closed-vessel.md."""

import io
from pathlib import Path

from PIL import Image

import rigdaq
from rigdaq.report.pressure_figures import pressure_plates

RIDGE = Path(__file__).parents[2] / "tests/analysis/closed/cases/slope-ridge.csv"


def draw(folder: Path) -> None:
    (recording,), (shot,) = rigdaq.read(RIDGE), rigdaq.analyze(RIDGE, volume="40L")
    *_, sweep = pressure_plates(recording, shot)
    sweep.figure.savefig(drawn := io.BytesIO(), format="png", dpi=120)
    Image.open(drawn).convert("RGB").quantize(64).save(folder / "smoothing.png", optimize=True)
