"""Putting bytes on a disk so that they outlast a crash, on POSIX and on Windows."""

import errno
import os
import re
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SHORTEST_SYNC_INTERVAL_S = 0.02
_REPLACE_RETRIES = 30
_NETWORK_FILE_SYSTEMS = ("nfs", "nfs4", "cifs", "smb3", "smbfs", "afs", "ceph", "davfs",
                         "fuse.sshfs", "fuse.gvfsd-fuse", "fuse.rclone")  # fmt: skip
_MOUNTS = Path("/proc/mounts")
_DRIVE_REMOTE = 4  # as Windows' GetDriveType answers


class Syncer:
    """Syncs a growing file when it has changed.

    The pace is set in real time, so that a run on a virtual clock does not wait for the disk
    thousands of times.
    """

    def __init__(self, descriptor: int) -> None:
        self.changed = False
        self._descriptor = descriptor
        self._synced_at_s = time.perf_counter()

    def sync_if_due(self) -> None:
        if time.perf_counter() - self._synced_at_s >= _SHORTEST_SYNC_INTERVAL_S:
            self.sync()

    def sync(self) -> None:
        if self.changed:
            self.changed = False
            os.fsync(self._descriptor)
            self._synced_at_s = time.perf_counter()


def network_share_problem(folder: Path) -> str | None:
    """Why no recording should be made there, if the folder is on another computer."""
    if not _is_remote(folder.resolve()):
        return None
    return (
        f"{folder} is on a network share, which may stall or reorder writes, so a crash could "
        "lose the recording. Record to a local disk, and copy the file afterwards."
    )


def _is_remote(folder: Path) -> bool:
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.kernel32.GetDriveTypeW(folder.anchor) == _DRIVE_REMOTE)
    try:
        mounts = [line.split(" ") for line in os.fsdecode(_MOUNTS.read_bytes()).split("\n") if line]
    except OSError:  # NI-DAQmx runs only on Windows and Linux
        return False
    # A blank in a name is written \040. Of two mounts in one place, the later one counts.
    kinds = {
        Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), place)): kind
        for _, place, kind, *_ in mounts
    }
    nearest = next((kinds[one] for one in (folder, *folder.parents) if one in kinds), "")
    return nearest in _NETWORK_FILE_SYSTEMS


def sync_folder(folder: Path) -> None:
    """Make a new name last. Windows and some network file systems offer no way to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def reserve(descriptor: int, start: int, size: int) -> None:
    """Claim disk space at the end of a file, or raise OSError."""
    if sys.platform == "linux":
        try:
            os.posix_fallocate(descriptor, start, size)
        except OSError as error:
            if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):
                raise
        else:
            return
    if os.fstat(descriptor).st_size < start + size:
        os.ftruncate(descriptor, start + size)  # NTFS and FAT allocate at once


@contextmanager
def draft_beside(path: Path) -> Iterator[Path]:
    """A free name under which to prepare `path`; whatever still has it afterwards is removed."""
    draft = path.with_name(f".{path.name[:40]}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def publish(draft: Path, path: Path) -> None:
    """Give a whole file its name in one step. Raise FileExistsError rather than overwrite."""
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:  # FAT and some network shares have no links
        path.touch(exist_ok=False)
        draft.replace(path)
    sync_folder(path.parent)


def replace(draft: Path, path: Path) -> None:
    """Swap in a file in one step. Windows refuses while a reader or a virus scanner has either."""
    for _ in range(_REPLACE_RETRIES):
        try:
            draft.replace(path)
            break
        except PermissionError:
            time.sleep(0.1)
    else:
        draft.replace(path)
    sync_folder(path.parent)


def describe_failure(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number:
        return os.strerror(number)
    quoted = re.search(r"error message = '(.*?)'", str(error))  # in HDF5's long account
    return quoted[1] if quoted else str(error)
