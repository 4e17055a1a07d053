"""Each file's results, kept so that a second run analyses only what is new or changed.

Entries are JSON in the user's own cache folder, never beside the data: a folder may be read-only,
or come from someone else. Whatever is wrong with an entry, the file is analysed again.
"""

import base64
import hashlib
import json
import os
import sys
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from rigdaq.campaign.folder import MOST_FILES
from rigdaq.campaign.stated import Given, understand
from rigdaq.campaign.work import FileResult, Task, analyze_task
from rigdaq.core.version import VERSION
from rigdaq.recording.checksum import sha256_of
from rigdaq.recording.picks import side_file_of

FOLDER_VARIABLE = "RIGDAQ_CACHE"
_CODE = ("analysis", "campaign", "core", "recording")  # whose change may change a result
_LIBRARIES = (
    "numpy", "scipy", "cantera", "h5py", "nptdms", "pyarrow", "pandas", "openpyxl",
    "python_calamine", "asammdf", "dwdatareader",
)  # fmt: skip
_RESULT_MODULES = ("rigdaq.analysis.", "rigdaq.core.", "rigdaq.recording.", "rigdaq.campaign.work")
_KIND = "$"


@dataclass(frozen=True)
class Cache:
    folder: Path
    software: str
    options: str  # those that hold for every file

    @classmethod
    def of_user(cls, defaults: Given) -> Self:
        import platformdirs

        home = os.environ.get(FOLDER_VARIABLE) or platformdirs.user_cache_path("rigdaq", False)
        as_typed = sorted(pair for pair in defaults.items() if isinstance(pair[1], str))
        options = json.dumps(_plain([understand(defaults), as_typed]))
        return cls(Path(home, "analysed"), _software(), options)

    def get(self, task: Task) -> FileResult | None:
        try:
            stamp, checksum, body = self._entry(task).read_bytes().split(b"\n", 2)
            if stamp != self._stamp(task) or checksum != _digest(body):
                return None
            result = json.loads(body, object_hook=_revived)
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            return None
        return result if isinstance(result, FileResult) else None

    def analyze(self, task: Task) -> FileResult:
        """Analyse the file and keep its results. A failure is not kept, since it may pass."""
        stamp = self._stamp(task)  # before the reading, in case the file is still growing
        result = analyze_task(task)
        if not result.errors:
            with suppress(OSError, TypeError):
                self._put(self._entry(task), stamp, json.dumps(_plain(result)).encode())
        return result

    def prune(self) -> None:
        """Keep as many entries as the largest folder needs, and drop the oldest."""
        with suppress(OSError):
            entries = list(self.folder.glob("*.entry"))
            if len(entries) > MOST_FILES:
                for path in sorted(entries, key=lambda one: one.stat().st_mtime)[:-MOST_FILES]:
                    path.unlink()

    def _put(self, entry: Path, stamp: bytes, body: bytes) -> None:
        """A write that is cut short, or crossed by another, fails its checksum."""
        self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        entry.write_bytes(b"\n".join([stamp, _digest(body), body]))

    def _entry(self, task: Task) -> Path:
        """One for each file and way of asking for it. Results name the file as it was named."""
        key = repr((task.path.absolute(), task.path, task.file, self.options))
        return self.folder / f"{_digest(key.encode(errors='replace')).decode()[:40]}.entry"

    def _stamp(self, task: Task) -> bytes:
        """Of all that a result rests on. Contents count, since a copy may keep a file's time."""
        picks = task.defaults.get("picks") or side_file_of(task.path)
        contents = [sha256_of(Path(path)) for path in (task.path, picks) if path]
        rows = [(row.shot, row.given, row.shot and row.place) for row in task.rows]
        return _digest(repr((self.software, contents, rows)).encode(errors="replace"))


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


@cache
def _software() -> str:
    """The release, and the size and time of its code and of each library's first file."""
    from importlib.util import find_spec

    packages = (sys.modules[f"rigdaq.{name}"].__path__[0] for name in _CODE)
    files = sorted(path for folder in packages for path in Path(folder).rglob("*.py"))
    specs = map(find_spec, _LIBRARIES)
    files += [Path(spec.origin) for spec in specs if spec and spec.origin]
    marks = [(str(path), (stat := path.stat()).st_size, stat.st_mtime_ns) for path in files]
    return _digest(repr((VERSION, sys.version, marks)).encode(errors="replace")).decode()


def _plain(value: Any) -> Any:
    """A result as JSON. A list is a list, and all else that JSON lacks names its kind."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if is_dataclass(value):
        kind = f"{type(value).__module__}:{type(value).__name__}"
        parts = [getattr(value, one.name) for one in fields(value) if one.init]
    elif isinstance(value, tuple):
        kind, parts = "tuple", list(value)
    elif isinstance(value, dict):
        kind, parts = "dict", [list(pair) for pair in value.items()]
    elif isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == np.float64:
        kind, parts = "floats", [base64.b64encode(value.tobytes()).decode()]
    elif isinstance(value, Path):
        kind, parts = "path", [str(value)]
    elif isinstance(value, date):
        kind, parts = type(value).__name__, [value.isoformat()]
    else:
        raise TypeError(f"{type(value).__name__} cannot be kept")
    return {_KIND: [kind, *map(_plain, parts)]}


_BUILDERS: dict[str, Any] = {
    "tuple": lambda *items: items,
    "dict": lambda *pairs: dict(pairs),
    "floats": lambda text: np.frombuffer(base64.b64decode(text)),
    "path": Path,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
}


def _revived(stored: dict[str, Any]) -> Any:
    kind, *parts = stored[_KIND]
    return _builder(kind)(*parts)


@cache
def _builder(kind: str) -> Any:
    """Only one of our own dataclasses, from a module already loaded: an entry can run no code."""
    if kind in _BUILDERS:
        return _BUILDERS[kind]
    module, _, name = str(kind).partition(":")
    found = vars(sys.modules[module])[name] if module.startswith(_RESULT_MODULES) else None
    if not (isinstance(found, type) and is_dataclass(found) and found.__module__ == module):
        raise TypeError(f"{kind} is no result")
    return found
