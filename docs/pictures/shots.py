"""A simulated vented shot's pressure and probes, for vented.md and flame.md."""

import io
import tempfile
from pathlib import Path

from PIL import Image

import rigdaq
from rigdaq.report.figures import mark_simulated
from rigdaq.report.flame_figures import flame_plates
from rigdaq.report.pressure_figures import pressure_plates


def draw(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as out:
        mixture = rigdaq.Mixture.of("methane", percent=9.5)
        run = rigdaq.run_shot("vented-200l", mixture, out=out, sim=True)
        assert run.recording is not None
        (recording,) = rigdaq.read(run.recording)
        (shot,) = rigdaq.analyze(recording)
        for name, plates in (("vented", pressure_plates), ("probes", flame_plates)):
            figure = next(plates(recording, shot)).figure
            mark_simulated(figure)
            figure.savefig(drawn := io.BytesIO(), format="png", dpi=130)
            picture = Image.open(drawn).convert("RGB").quantize(128)
            picture.save(folder / f"{name}.png", optimize=True)
