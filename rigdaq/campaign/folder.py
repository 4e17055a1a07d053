"""Which files are shots."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from rigdaq.campaign.sheet import looks_like_sheet
from rigdaq.core.errors import InputError
from rigdaq.recording.picks import SUFFIX as PICKS_SUFFIX

MOST_FILES = 20_000
SUBFOLDER = "a folder; --recursive takes its files too"
_SIDE_FILES = {
    "a log": (".jsonl",),
    "a report": (".html", ".htm"),
    "a settings file": (".toml",),
    "the index of a TDMS file": (".tdms_index",),
    "a picture or a film": (
        ".svg", ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".mp4", ".avi", ".mov",
    ),
    "a document": (".pdf", ".md", ".doc", ".docx", ".odt", ".pptx", ".json", ".ini", ".lnk"),
    "a program": (".py", ".m", ".ipynb", ".vi"),
}  # fmt: skip
_KINDS = {suffix: kind for kind, suffixes in _SIDE_FILES.items() for suffix in suffixes}
_LITTER = re.compile(r"(\.|~\$).*|thumbs\.db|__pycache__|__macosx", re.IGNORECASE | re.DOTALL)

# What rigdaq itself leaves beside recordings is known by its name or by how it starts.
_OWN_ENDINGS = (PICKS_SUFFIX, ".hazard", ".dump", ".lock")
_OWN_STARTS = {
    ".jsonl": rb'\{"format": "rigdaq-',
    ".json": rb'\{\s*"format": "rigdaq-',
    ".html": rb"(?s)<!DOCTYPE html>.*content=\"default-src 'none'; img-src data:;",
    ".toml": rb"(?s).*\bformat_version\b",
    ".csv": rb"\W*(shot\W+file\W+group\W+ignited|fuel\W+vessel\W+volume_m3|plot,series,x_axis)",
}
_START_BYTES = 1000


@dataclass
class Contents:
    """Files are named from the folder, with slashes."""

    folder: Path
    shots: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)  # the file, and what it is
    sheet: Path | None = None


def sort_files(folder: Path, entries: Iterable[Path], sheet: Path | None) -> Contents:
    """Sort files that lie within the folder. Without a `sheet`, one is looked for among them."""
    contents, sheets = Contents(folder), []
    for path in entries:
        name = path.relative_to(folder).as_posix()
        if _is_our_own(path):
            continue
        if kind := _side_kind(path):
            contents.skipped[name] = kind
        elif _is_same(path, sheet) or _is_named_as_sheet(path) or looks_like_sheet(path):
            sheets.append(path)
        else:
            contents.shots.append(name)
    if sheet is None and len(sheets) > 1:
        names = " and ".join(path.name for path in sheets[:5])
        raise InputError(f"{names} are all conditions sheets. Choose one with --conditions.")
    contents.sheet = sheet or next(iter(sheets), None)
    for path in sheets:
        if not _is_same(path, contents.sheet):
            contents.skipped[path.relative_to(folder).as_posix()] = "a conditions sheet"
    return contents


def entries_of(folder: Path, *, recursive: bool) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the folder that holds the recordings.")
    entries: list[Path] = []
    waiting = [folder]
    while waiting:
        try:
            with os.scandir(current := waiting.pop()) as listing:
                for entry in listing:
                    if not _LITTER.fullmatch(entry.name):
                        descends = recursive and entry.is_dir(follow_symlinks=False)
                        (waiting if descends else entries).append(Path(entry.path))
                    if len(entries) + len(waiting) > MOST_FILES:
                        raise InputError(f"{folder} holds over {MOST_FILES} files. Split it.")
        except OSError as error:
            raise InputError(
                f"Cannot list {current}: {error.strerror}. Check its rights."
            ) from error
    return sorted(entries, key=_natural_order)


def _natural_order(path: Path) -> tuple[str, str]:
    """shot2 comes before shot10."""
    stem = str(path.parent / path.stem).casefold()
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), stem), str(path)


def _is_our_own(path: Path) -> bool:
    if path.name.endswith(_OWN_ENDINGS):
        return True
    start = _OWN_STARTS.get(path.suffix.lower())
    try:
        if start is None or not path.is_file():
            return False
        with path.open("rb") as stream:
            return re.match(start, stream.read(_START_BYTES)) is not None
    except OSError:
        return False


def _side_kind(path: Path) -> str | None:
    if path.is_dir():
        return SUBFOLDER
    if path.stem.casefold() in ("readme", "license", "licence"):
        return "a document"
    return _KINDS.get(path.suffix.lower())


def _is_same(path: Path, other: Path | None) -> bool:
    return other is not None and path.name == other.name and path.resolve() == other.resolve()


def _is_named_as_sheet(path: Path) -> bool:
    """So that a sheet with a broken heading is refused, and not silently left unused."""
    return path.stem.casefold() == "conditions"
