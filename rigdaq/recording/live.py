"""The file as it grows: HDF5's single-writer mode, in which every flush leaves it readable."""

import os
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from rigdaq.recording import disk, hdf
from rigdaq.recording.header import Header
from rigdaq.recording.stream import Counts

_INDEX_ALLOWANCE_BYTES = 131072  # for HDF5's own records and one more chunk of the log
_APPENDS_RESERVED = 16  # a sync is quicker while the size of the file stays the same
_MODULUS = 65535
_PLACES = np.arange(_MODULUS, dtype=np.uint64)


class LiveFile:
    """Any method may raise one of `hdf.HDF5_ERRORS`."""

    def __init__(self, path: Path, header: Header, chunk_samples: int, log: bytes) -> None:
        rows = len(header.channels)
        path.parent.mkdir(parents=True, exist_ok=True)
        with disk.draft_beside(path) as draft:
            with hdf.create(draft, header, log, growing=True) as new:
                new.file.create_dataset(
                    "counts",
                    shape=(rows, 0),
                    maxshape=(rows, None),
                    dtype=header.count_type,
                    chunks=(rows, chunk_samples),
                    fletcher32=True,
                )
            disk.publish(draft, path)
        self._file = _open_to_append(path)
        self.samples = 0
        words = rows * chunk_samples * header.count_bytes // 2
        self._chunk = np.zeros(words + 2, "<u2")  # the counts, then their checksum
        self._log_bytes = len(log)
        # Our own descriptor: HDF5's may belong to another C runtime on Windows.
        self._stream = path.open("r+b", buffering=0)
        self.syncer = disk.Syncer(self._stream.fileno())
        self._counts, self._log = self._file["counts"], self._file["log"]

    def append(self, counts: Counts | None, log: bytes) -> None:
        """Add one chunk of counts (only the last may be short) and lines of the log."""
        samples, size = self.samples, len(log) + _INDEX_ALLOWANCE_BYTES
        if counts is not None:
            self._pack(counts)
            samples, size = samples + counts.shape[1], size + self._chunk.nbytes
        self._reserve(size)
        if counts is not None:
            self._counts.id.set_extent((len(counts), samples))
            self._counts.id.write_direct_chunk((0, self.samples), self._chunk)
        if log:
            self._log.id.set_extent((self._log_bytes + len(log),))
            self._log[self._log_bytes :] = np.frombuffer(log, np.uint8)
        self._file.flush()
        self.samples = samples
        self._log_bytes += len(log)
        self.syncer.changed = True

    def _reserve(self, size: int) -> None:
        """A full disk is met here, where it is harmless, and not halfway through HDF5's writes."""
        descriptor, end = self._stream.fileno(), self._file.id.get_filesize()
        if os.fstat(descriptor).st_size < end + size:
            try:
                disk.reserve(descriptor, end, _APPENDS_RESERVED * size)
            except OSError:
                disk.reserve(descriptor, end, size)

    def _pack(self, counts: Counts) -> None:
        rows = self._chunk[:-2].view(counts.dtype).reshape(len(counts), -1)
        rows[:, : counts.shape[1]] = counts
        rows[:, counts.shape[1] :] = 0
        self._chunk[-2:] = _fletcher_sums(self._chunk[:-2])

    def close(self) -> None:
        with self._stream:
            size = self._file.id.get_filesize()
            self._file.close()
            self._stream.truncate(size)  # gives back what was reserved
            os.fsync(self._stream.fileno())


def _fletcher_sums(words: NDArray[np.uint16]) -> list[int]:
    """HDF5's Fletcher-32 checksum, which its own loop takes several times as long to find.

    The first sum adds the n words and the second weights word i by n - i. Both are modulo 65535,
    so words that lie 65535 apart can be added up first.
    """
    folds, rest = divmod(len(words), _MODULUS)
    whole = words[: len(words) - rest].reshape(folds, _MODULUS)
    folded = np.einsum("ij->j", whole, dtype=np.uint32)  # a third faster than `sum`
    folded[:rest] += words[len(words) - rest :]
    first = int(folded.sum(dtype=np.uint64))
    second = len(words) * first - int(np.einsum("i,i", folded, _PLACES))
    # HDF5 reads the words high byte first, which multiplies them by 256, and writes 65535 for 0.
    return [(total * 256 % _MODULUS or _MODULUS) if first else 0 for total in (first, second)]


def _open_to_append(path: Path) -> h5py.File:
    """Open in single-writer mode at once; "r+" would pass through a state that no one can read."""
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_libver_bounds(h5py.h5f.LIBVER_V110, h5py.h5f.LIBVER_V110)
    access.set_cache(0, 1, 0, 1.0)  # no chunk is touched twice
    flags = h5py.h5f.ACC_RDWR | h5py.h5f.ACC_SWMR_WRITE
    return h5py.File(h5py.h5f.open(os.fsencode(path), flags, access))
