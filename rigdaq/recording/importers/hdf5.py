"""HDF5 files, and MATLAB files of version 7.3. Samples stay on disk until asked for."""

import mmap
import struct
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from rigdaq.core.errors import InputError
from rigdaq.recording.hdf import HDF5_ERRORS
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.arrays import (
    DEEPEST_GROUP,
    LONGEST_LIST,
    Array,
    Facts,
    Group,
    facts_of,
    sheets_of,
)
from rigdaq.recording.importers.elsys import elsys_sheets
from rigdaq.recording.importers.sheet import Sheet

_MOST_OBJECTS = 20_000
_READ_AT_ONCE_BYTES = 20_000_000  # of texts, or of a compound array
_HEAP, _ENTRY = b"GCOL\x01\0\0\0", struct.Struct("<H6xQ")  # an entry's number and size
_SEARCHED_BYTES = 100_000_000
_MATLAB_PLAIN = ("", "double", "single", "logical", "char", "struct", "cell")


def read_sheets(path: Path) -> list[Sheet]:
    limits.check_size(path.stat().st_size, limits.ON_DEMAND_BYTES)
    _check_heaps(path)
    with h5py.File(path, "r") as file:
        root = _Walk(path.absolute()).group("", file, 0)
    return elsys_sheets(root) or sheets_of(root)


def _check_heaps(path: Path) -> None:
    """The HDF5 library never returns from a heap of texts in which an entry has no length."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as view:
        start = 0
        while (start := view.find(_HEAP, start + 1, _SEARCHED_BYTES)) > 0:
            at, end = start + _ENTRY.size, start + _ENTRY.unpack_from(view, start)[1]
            while at + _ENTRY.size <= end <= len(view):
                number, size = _ENTRY.unpack_from(view, at)
                step = _ENTRY.size + size + -size % 8 if number else size  # 0 is the free space
                if not 0 < step <= end - at:
                    raise ValueError("a heap of texts is broken")
                at += step


class _Walk:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.objects = 0
        self.unpacked_bytes = 0

    def group(self, name: str, source: h5py.Group, depth: int) -> Group:
        group = Group(name, facts=_attributes(source))
        for key in (key for key in source if not key.startswith("#")):  # MATLAB's own
            self.objects += 1
            limits.check_count(self.objects, _MOST_OBJECTS, "groups and arrays")
            # A link may lead round in a circle, or into another file.
            member = (
                source[key] if isinstance(source.get(key, getlink=True), h5py.HardLink) else None
            )
            if isinstance(member, h5py.Group) and depth < DEEPEST_GROUP:
                group.groups.append(self.group(key, member, depth + 1))
            elif isinstance(member, h5py.Dataset) and _is_plain(member):
                self._add(group, key, member)
            else:
                group.leave_out(key)
        return group

    def _add(self, group: Group, name: str, dataset: h5py.Dataset) -> None:
        size_bytes = dataset.size * dataset.dtype.itemsize
        self.unpacked_bytes += size_bytes
        limits.check_size(self.unpacked_bytes, limits.ON_DEMAND_BYTES, "Unpacked, it")
        facts, fields = _attributes(dataset), dataset.dtype.names
        is_long = dataset.size > LONGEST_LIST and facts.get("MATLAB_class") != "char"
        if facts.get("MATLAB_empty") or not dataset.size:
            return
        if is_long and dataset.dtype.kind in "biuf":
            read = partial(_read, self.path, dataset.name, None)
            group.arrays.append(Array(name, dataset.shape, read, facts))
        elif is_long and fields and size_bytes > _READ_AT_ONCE_BYTES:
            table = Group(name, facts=facts, is_table=True)
            for field in fields:
                if dataset.dtype[field].kind in "biuf":
                    read = partial(_read, self.path, dataset.name, field)
                    table.arrays.append(Array(field, dataset.shape, read))
                else:
                    table.leave_out(field)
            group.groups.append(table)
        elif size_bytes <= _READ_AT_ONCE_BYTES:
            group.add(name, _value(dataset), facts)
        else:
            group.leave_out(name)


def _is_plain(dataset: h5py.Dataset) -> bool:
    matlab_class = _matlab_class(dataset)
    return (
        dataset.shape is not None
        and dataset.ndim <= 2
        and not (dataset.is_virtual or dataset.external)
        and not _is_ragged(dataset.dtype)
        and dataset.dtype.names != ("real", "imag")
        and (matlab_class in _MATLAB_PLAIN or "int" in matlab_class)
    )


def _is_ragged(dtype: np.dtype[Any]) -> bool:
    """Lists of varying length. A text's damaged type passes for one, and crashes the library."""
    return h5py.check_vlen_dtype(dtype) not in (None, str, bytes)


def _attributes(source: h5py.HLObject) -> Facts:
    keys = [key for key in source.attrs if not _is_ragged(source.attrs.get_id(key).dtype)]
    nested = (facts_of(str(key), source.attrs[key]) for key in keys)
    return {key: fact for facts in nested for key, fact in facts.items()}


def _matlab_class(source: h5py.HLObject) -> str:
    return str(facts_of("", source.attrs.get("MATLAB_class", "")).get(""))


def _value(dataset: h5py.Dataset) -> NDArray[Any]:
    """MATLAB stores a text as code units, and a cell as references."""
    value = np.asarray(dataset[()])
    if _matlab_class(dataset) == "char":
        rows = [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in value.T]
        return np.array([row.strip() for row in rows])
    if h5py.check_ref_dtype(dataset.dtype) and dataset.size <= limits.COLUMNS:
        cells = [dataset.file[reference] for reference in value.ravel()]
        if all(_matlab_class(cell) == "char" for cell in cells):
            return np.array(["" if "MATLAB_empty" in c.attrs else _value(c)[0] for c in cells])
    return value


def _read(path: Path, name: str, field: str | None, where: tuple[int | slice, ...]) -> NDArray[Any]:
    try:
        with h5py.File(path, "r") as file:
            return np.asarray((file[name].fields(field) if field else file[name])[where])
    except HDF5_ERRORS as error:
        raise InputError(
            f"Cannot read {name!r} in {path}: it is damaged or gone ({error})."
        ) from error
