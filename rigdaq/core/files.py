"""Creating output files without losing one that exists.

A report, figure or table can be made again, so its writer marks it `replaceable`, and `--force`
may replace it. Nothing replaces any other file, such as a recording or a log.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from rigdaq.core.errors import InputError

_forced: ContextVar[bool] = ContextVar("forced", default=False)


@contextmanager
def replacing(force: bool = True) -> Iterator[None]:
    """Within the block, a replaceable file that exists is replaced."""
    token = _forced.set(force)
    try:
        yield
    finally:
        _forced.reset(token)


def is_replacing() -> bool:
    return _forced.get()


def refuse_existing(path: Path, *, replaceable: bool = False) -> None:
    """Fail early, before any work is spent on a file that could not be written."""
    if not (path.exists() or path.is_symlink()):
        return
    if not replaceable or path.is_symlink() or not path.is_file():
        raise InputError(f"{path} already exists, and is never overwritten. Choose another name.")
    if not is_replacing():
        raise InputError(
            f"{path} already exists, and is never overwritten unasked. "
            "Choose another name, or add --force to replace it."
        )


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another place."
        ) from error


@contextmanager
def create_new(path: Path, *, replaceable: bool = False) -> Iterator[BinaryIO]:
    """Open a new file. If writing fails it is removed, and one that it would replace is kept."""
    refuse_existing(path, replaceable=replaceable)
    make_folder(path.parent)
    is_taken = replaceable and is_replacing() and path.exists()
    written = path.with_name(f".{os.urandom(6).hex()}.part") if is_taken else path
    try:
        stream = written.open("x+b")
    except OSError as error:
        raise InputError(
            f"Cannot create {path}: {error.strerror}. Choose another place."
        ) from error
    try:
        with stream:
            yield stream
        if is_taken:
            written.replace(path)
    except BaseException as error:
        written.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise InputError(
                f"Cannot write {path}: {error}. Check the disk, and close the file if it is open."
            ) from error
        raise


def write_new_text(path: Path, text: str, *, replaceable: bool = False) -> None:
    with create_new(path, replaceable=replaceable) as stream:
        stream.write(text.encode("utf-8", errors="replace"))
