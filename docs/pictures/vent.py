"""Reduced pressure against K, for the first example of vent-sizing.md."""

import io
from pathlib import Path

from PIL import Image

from rigdaq import size_vent
from rigdaq.report.vent_figures import comparison_figure


def draw(folder: Path) -> None:
    figure = comparison_figure(size_vent("10m3", pred="0.5barg", fuel="propane", pstat="0.1barg"))
    assert figure is not None
    figure.savefig(drawn := io.BytesIO(), format="png", dpi=140)
    Image.open(drawn).convert("RGB").quantize(128).save(folder / "vent.png", optimize=True)
