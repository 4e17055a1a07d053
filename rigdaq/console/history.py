"""The runs in the output folder, as their logs tell them."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from rigdaq.core.mixture import Mixture
from rigdaq.recording.log import read_log

_MOST_LISTED = 50


@dataclass(frozen=True)
class PastRun:
    log: Path
    started: str  # local time
    subject: str
    outcome: str
    reason: str
    simulated: bool
    warnings: tuple[str, ...]

    @property
    def recording(self) -> Path | None:
        return file_in(self.log.parent, self.log.with_suffix(".h5").name)

    @property
    def report(self) -> Path | None:
        return file_in(self.log.parent, self.log.with_suffix(".html").name)


def file_in(folder: Path, name: str) -> Path | None:
    """The file of that name, if it really lies in this very folder."""
    if name != Path(name).name or "\0" in name:
        return None
    try:
        path = (folder / name).resolve()
        return path if path.parent == folder.resolve() and path.is_file() else None
    except (OSError, RuntimeError):
        return None


def past_runs(folder: Path) -> tuple[PastRun, ...]:
    """The newest first. A file that is no log of a run is passed over."""
    changed_ns = {}
    for path in folder.glob("*.jsonl"):
        try:
            changed_ns[path] = path.stat().st_mtime_ns
        except OSError:
            continue
    newest = sorted(changed_ns, key=changed_ns.__getitem__, reverse=True)[:_MOST_LISTED]
    return tuple(run for path in newest if (run := _read(path, changed_ns[path])))


@lru_cache(maxsize=2 * _MOST_LISTED)
def _read(path: Path, _changed_ns: int) -> PastRun | None:
    try:
        return read_run(path)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, OSError):
        return None


def read_run(path: Path) -> PastRun:
    entries = read_log(path)
    start = entries[0]
    stored = start.data.get("mixture")
    mixture = Mixture.from_json(stored) if stored else None
    end = next((one for one in entries if one.kind == "end"), None)
    withdrawn = {text for entry in entries for text in entry.data.get("withdraws", ())}
    warnings = (one.text for one in entries if one.kind == "warning" and one.text not in withdrawn)
    return PastRun(
        path,
        f"{start.utc.astimezone():%d %b %H:%M}",
        f"{mixture.fuel_percent:.4g} % {mixture.fuel}" if mixture else "purge",
        str(end.data.get("outcome")) if end else "unfinished",
        end.text if end else "The log breaks off before the run's end.",
        bool(start.data.get("simulated")),
        tuple(dict.fromkeys(warnings)),
    )
