"""Writing a finished recording: compressed channel by channel, and checked against its source."""

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rigdaq.recording import hdf
from rigdaq.recording.contents import Contents, read_contents
from rigdaq.recording.header import Header, to_stored
from rigdaq.recording.log import encode_entries
from rigdaq.recording.model import LogEntry
from rigdaq.recording.stream import Counts

_CHUNK_SAMPLES = 65536


def write_compressed(path: Path, source: Contents, header: Header, log: Sequence[LogEntry]) -> None:
    """Create `path` from the source's samples, less those that `header` drops from the start."""
    skipped = header.first_sample - source.header.first_sample
    rows, samples = len(header.channels), source.samples - skipped
    width = max(1, min(samples, _CHUNK_SAMPLES))
    checksum = 0
    with hdf.create(path, header, encode_entries(log), growing=False) as new:
        counts = new.file.create_dataset(
            "counts",
            shape=(rows, samples),
            maxshape=(rows, samples or None),
            dtype=header.count_type,
            chunks=(1, width),
            shuffle=True,
            compression="gzip",
        )
        for start in range(0, samples, width):
            slab = source.counts[:, skipped + start : skipped + min(start + width, samples)]
            checksum = zlib.crc32(slab, checksum)
            for row in range(rows):
                counts.id.write_direct_chunk((row, start), _deflate(slab[row], width))
            new.raise_failure()
    with hdf.open_to_read(path) as file:
        copy = read_contents(file, path)
        if (
            to_stored(copy.header) != to_stored(header)
            or len(copy.log) != len(log)
            or _checksum(copy, width) != checksum
        ):
            raise OSError("the copy differs from what was written")


def _deflate(counts: Counts, width: int) -> bytes:
    """Do the work of HDF5's shuffle and gzip filters, but by run lengths only.

    Noise has no repeats to search for, so this is several times faster and no larger.
    """
    planes = np.zeros((counts.itemsize, width), np.uint8)
    planes[:, : len(counts)] = counts.view(np.uint8).reshape(-1, counts.itemsize).T
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    # Each plane of bytes has its own statistics, and so gets a block of its own.
    blocks = [packer.compress(plane.data) + packer.flush(zlib.Z_BLOCK) for plane in planes]
    return b"".join([*blocks, packer.flush()])


def _checksum(contents: Contents, width: int) -> int:
    checksum = 0
    for start in range(0, contents.samples, width):
        checksum = zlib.crc32(contents.counts[:, start : start + width], checksum)
    return checksum
