"""Redraws the manual's pictures and samples, and renews the output that it quotes.

Run `python -m docs.pictures [TOPIC]...` in a development install, with Chromium on PATH. Each
topic is a file here with a function `draw(folder)`. All the data are simulated or cited.
"""

import importlib
import sys
from pathlib import Path

from PIL import Image

HERE = Path(__file__).parent
IMAGES = HERE.parent / "images"
TOPICS = sorted(path.stem for path in HERE.glob("[a-z]*.py"))

for topic in sys.argv[1:] or TOPICS:
    if topic not in TOPICS:
        sys.exit(f"There is no topic {topic!r}. Choose among {', '.join(TOPICS)}.")
    print(topic, flush=True)
    importlib.import_module(f"docs.pictures.{topic}").draw(IMAGES)

for path in IMAGES.glob("*.png"):
    with Image.open(path) as picture:
        if picture.mode != "P":  # a palette makes it a third of the size
            picture.convert("RGB").quantize(256, Image.Quantize.MEDIANCUT, dither=0).save(
                path, optimize=True
            )
