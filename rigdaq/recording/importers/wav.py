"""WAV files, through SciPy. The format states a rate, but neither a unit nor a scale."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from rigdaq.core.text import decode_text
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.arrays import Array, column_in
from rigdaq.recording.importers.settings import Settings
from rigdaq.recording.importers.sheet import CUT_OFF, Sheet
from rigdaq.recording.importers.stored_scale import linear, with_stated_scale
from rigdaq.recording.model import Channel

_SETTING = re.compile(r"([A-Za-z][\w ]{0,40}?) *[:=] *([^\x00;,\n]{1,40})")
_SETTINGS_BYTES = 10_000


def read_sheets(path: Path) -> list[Sheet]:
    limits.check_size(path.stat().st_size, limits.IN_MEMORY_BYTES)
    content = path.read_bytes()
    order = ">" if content.startswith(b"RIFX") else "<"
    chunks = {name: (start, size) for name, start, size in _chunks(content, order)}
    _, count, _, _, frame_bytes, _ = struct.unpack_from(
        f"{order}HHIIHH", content, chunks[b"fmt "][0]
    )
    limits.check_count(count, limits.COLUMNS, "channels")
    start, stated = chunks[b"data"]
    sheet = Sheet("", [])
    if start + stated > len(content):  # SciPy takes only whole frames
        content = content[: len(content) - (len(content) - start) % frame_bytes]
        sheet.complete, sheet.notes = False, [CUT_OFF]
    try:
        rate_hz, samples = wavfile.read(io.BytesIO(content))
    except UnboundLocalError as error:  # its header ends before the samples
        raise ValueError(error) from error
    samples = samples.reshape(len(samples), count)
    facts = _comment(content, chunks.get(b"LIST"), order)
    unit = Settings().extended(facts.items()).unit()
    for index in range(count):
        signal = samples[:, index]
        column = column_in(Array(f"CH{index + 1}", signal.shape, signal.__getitem__))
        column = replace(column, unit=unit, rate_hz=float(rate_hz) or None)
        if samples.dtype.kind != "f":
            column = _as_counts(column, samples.dtype, frame_bytes // count)
        sheet.columns.append(with_stated_scale(column, [facts], sheet.notes))
    if samples.dtype.kind != "f" and not unit:
        full_scale = 2 ** (8 * (frame_bytes // count) - 1)
        sheet.notes.append(
            f"It holds counts: for 20 bar at full scale, --scale is 20bar/{full_scale}counts."
        )
    sheet.properties = dict(facts)
    return [sheet]


def _chunks(content: bytes, order: str, offset: int = 12) -> Iterator[tuple[bytes, int, int]]:
    """The name, start and stated size of each."""
    long_size = None
    while offset + 8 <= len(content):
        name, size = struct.unpack_from(f"{order}4sI", content, offset)
        if name == b"ds64":  # RF64 states the samples' size here
            long_size = struct.unpack_from("<Q", content, offset + 16)[0]
        size = long_size if name == b"data" and long_size else size
        yield name, offset + 8, size
        offset += 8 + size + size % 2
        if not size and not name.strip(b"\0"):
            return


def _comment(content: bytes, place: tuple[int, int] | None, order: str) -> dict[str, str]:
    """Settings such as `unit=bar; scale=0.001`, where a script has put them in the tags."""
    if place is None:
        return {}
    tags = content[place[0] : place[0] + min(place[1], _SETTINGS_BYTES)]
    texts = [decode_text(tags[start : start + size]) for _, start, size in _chunks(tags, order, 4)]
    return dict(_SETTING.findall("\n".join(texts)))


def _as_counts(column: Channel, dtype: np.dtype[np.integer], stored_bytes: int) -> Channel:
    """Signed, and as stored: SciPy widens 24 bits to 32, and 8 bits are unsigned."""
    bounds = np.iinfo(dtype)
    widened = 256 ** (dtype.itemsize - stored_bytes)
    column = replace(column, limits=(float(bounds.min), float(bounds.max + 1 - widened)))
    return linear(column, 1 / widened, -128.0 if dtype.kind == "u" else 0.0)
