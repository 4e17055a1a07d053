"""MATLAB files up to version 7, through SciPy. Version 7.3 is HDF5, and is read there.

SciPy trusts every size that a file states, so the outline is checked first. The file is a run of
elements, each a type, a length and its bytes. A matrix holds elements in turn: its class, its
dimensions, its name, and then its numbers or further matrices.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatlabOpaque, MatReadError, mat_struct

from rigdaq.recording.importers import limits
from rigdaq.recording.importers.arrays import DEEPEST_GROUP, Group, sheets_of
from rigdaq.recording.importers.sheet import Sheet

_OBJECTS = "objects such as tables (convert them with table2struct(T, 'ToScalar', true))"
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_OPAQUE_CLASS = 17  # has no dimensions
_SPARSE_CLASS = 5
_SMALL_ARRAY = 100_000  # elements; a structure with no fields takes no bytes


def read_sheets(path: Path) -> list[Sheet]:
    limits.check_size(path.stat().st_size, limits.IN_MEMORY_BYTES)
    _check_outline(path.read_bytes())
    try:
        with path.open("rb") as stream:
            variables = loadmat(stream, squeeze_me=True, struct_as_record=False)
    except (MatReadError, UnboundLocalError) as error:
        raise ValueError(error) from error
    return sheets_of(_group("", {k: v for k, v in variables.items() if k[:2] != "__"}, 0))


def _group(name: str, members: dict[str, Any], depth: int) -> Group:
    group = Group(name)
    for key, value in members.items():
        _add(group, key, value, depth)
    return group


def _add(group: Group, name: str, value: Any, depth: int) -> None:
    if isinstance(value, MatlabOpaque):
        group.others.append(_OBJECTS)
    elif depth > DEEPEST_GROUP:
        group.leave_out(name)
    elif isinstance(value, mat_struct):
        members = {field: getattr(value, field) for field in value._fieldnames}
        group.groups.append(_group(name, members, depth + 1))
    elif not isinstance(value, np.ndarray | np.generic | str | int | float):
        group.leave_out(name)
    elif (value := np.asarray(value)).dtype.kind != "O":
        group.add(name, np.char.strip(value) if value.dtype.kind == "U" else value)
    elif all(isinstance(item, str) or np.size(item) == 0 for item in value.flat):
        group.add(name, np.array([it.strip() if isinstance(it, str) else "" for it in value.flat]))
    elif all(isinstance(item, int | float) for item in value.flat):
        group.add(name, value.astype(float))
    else:
        limits.check_count(value.size, limits.COLUMNS, f"cells in {name}")
        for number, item in enumerate(value.flat, 1):
            _add(group, f"{name} {number}", item, depth + 1)


def _check_outline(content: bytes) -> None:
    """Raise ValueError for damage, and InputError for a file that unpacks past the limit."""
    if 0 in content[:4]:  # version 4 has neither compression nor nesting
        return
    order = ">" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"MI" else "<"
    elements = list(_elements(memoryview(content)[_HEADER_BYTES:], order))
    sizes = [
        _stated_size(body, order) if kind == _COMPRESSED else len(body) for kind, body in elements
    ]
    limits.check_size(sum(sizes), limits.IN_MEMORY_BYTES, "Unpacked, it")
    for (kind, body), size in zip(elements, sizes, strict=True):
        if kind == _COMPRESSED:
            body = memoryview(zlib.decompressobj().decompress(body, size + 16))[8:]
        _check_matrix(body, order)


def _stated_size(packed: memoryview, order: str) -> int:
    tag = zlib.decompressobj().decompress(packed[:4096], 8)
    return int(struct.unpack(f"{order}II", tag)[1])


def _elements(view: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    offset = 0
    while offset < len(view):
        kind, length = struct.unpack_from(f"{order}II", view, offset)
        if kind >> 16:  # up to four bytes share the tag
            yield kind & 0xFFFF, view[offset + 4 : offset + 4 + min(kind >> 16, 4)]
            offset += 8
            continue
        if offset + 8 + length > len(view):
            raise ValueError("a variable runs past its end")
        yield kind, view[offset + 8 : offset + 8 + length]
        offset += 8 + length + (0 if kind == _COMPRESSED else -length % 8)


def _check_matrix(body: memoryview, order: str) -> None:
    parts = list(_elements(body, order))
    if not parts:
        return
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    if flags & 0xFF not in (_OPAQUE_CLASS, _SPARSE_CLASS):
        sides = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
        if math.prod(sides) > max(len(body), _SMALL_ARRAY):
            raise ValueError("a variable states more elements than it holds")
    # Numbers are read from the parts after the name, and from one more if they are complex.
    if 4 <= flags & 0xFF <= 15:
        needed = 4 + bool(flags & 0x800) + 2 * (flags & 0xFF == _SPARSE_CLASS)
        if len(parts) < needed or any(kind == _MATRIX for kind, _ in parts):
            raise ValueError("a variable lacks its numbers")
    for kind, part in parts:
        if kind == _MATRIX:
            _check_matrix(part, order)
        elif kind not in _PLAIN_TYPES:
            raise ValueError(f"a variable has the unknown type {kind}")
