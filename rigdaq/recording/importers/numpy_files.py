"""NumPy's .npy and .npz. Pickled objects are never loaded, as that would run their code."""

import io
import math
import sys
import zipfile
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from rigdaq.core.errors import InputError
from rigdaq.recording.importers import limits
from rigdaq.recording.importers.arrays import Group, sheets_of
from rigdaq.recording.importers.sheet import Sheet, unnamed
from rigdaq.recording.importers.stored_scale import UNREAD

_LONGEST_HEADER_BYTES = 20_000
_PICKLED = "Save plain arrays by name, as in numpy.savez(path, time=t, P1=p, unit='bar')."


def read_sheets(path: Path) -> list[Sheet]:
    size = path.stat().st_size
    limits.check_size(size, limits.IN_MEMORY_BYTES)
    root = Group("")
    with path.open("rb") as stream:
        if stream.read(2) == b"PK":
            _add_archive(root, stream)
        elif (array := _array(stream, size)) is None:
            raise InputError(f"It holds pickled Python objects, which are not read. {_PICKLED}")
        else:
            root.add(unnamed(0), array)
    return sheets_of(root)


def _add_archive(root: Group, stream: IO[bytes]) -> None:
    with zipfile.ZipFile(stream) as archive:
        parts = archive.infolist()
        limits.check_count(len(parts), limits.COLUMNS, "arrays")
        unpacked = sum(part.file_size for part in parts)
        limits.check_size(unpacked, limits.IN_MEMORY_BYTES, "Unpacked, it")
        for part in parts:
            name = part.filename.removesuffix(".npy")
            with archive.open(part) as member:
                array = _array(member, part.file_size)
            if array is None:  # it may hold the scale
                root.others.append(f"{name} (pickled)")
                root.facts[f"scale in {name}"] = UNREAD
            else:
                root.add(name, array)


def _array(stream: IO[bytes], size: int) -> NDArray[Any] | None:
    """None for pickled objects. NumPy takes the memory that a header asks for, so it is checked."""
    stream.seek(0)
    is_first_version = npy.read_magic(stream) == (1, 0)
    head = io.BytesIO(stream.read(_LONGEST_HEADER_BYTES))
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    try:
        shape, _, dtype = read_header(head)
    except (SyntaxError, TokenError) as error:
        raise ValueError(error) from error
    if dtype.hasobject:
        return None
    if not 0 <= math.prod(shape) * max(dtype.itemsize, 1) <= size - head.tell() - npy.MAGIC_LEN:
        raise ValueError("an array lacks its end")
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    _check_letters(array)
    return np.squeeze(array)


def _check_letters(array: NDArray[Any]) -> None:
    """NumPy makes a text of any four bytes, on which Python itself then fails."""
    for name in array.dtype.names or ():
        _check_letters(array[name])
    if array.dtype.kind == "U":
        codes = np.frombuffer(array.tobytes(), f"{array.dtype.byteorder}u4")
        if codes.max(initial=0) > sys.maxunicode:
            raise ValueError("a text holds what is no letter")
