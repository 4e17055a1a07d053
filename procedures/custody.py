"""What outlasts a process: the rig's lock, and each vessel's memory of a hazard."""

import json
import math
import os
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from rigdaq.core.errors import InputError, RigdaqError
from rigdaq.core.files import make_folder
from rigdaq.core.measured import Json
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.model import Rig
from rigdaq.recording.disk import sync_folder

_SIMULATED = "simulated-"
_VOLUME_CORRECTION = 0.05  # a volume that was measured afresh is still that vessel's
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError)


class RigBusyError(RigdaqError):
    """Another process drives this rig."""


@dataclass(frozen=True)
class VesselMark:
    """How a vessel is known again, whatever has become of its rig file or its DAQ's name."""

    name: str
    serial: str | None
    shape: str
    volume_m3: float
    lines: tuple[str, ...]  # the outputs that move its gas

    @classmethod
    def of(cls, rig: Rig, lines: Iterable[str]) -> "VesselMark":
        vessel, lines = rig.vessel, tuple(sorted(line.lower() for line in lines))
        return cls(rig.name, vessel.serial, vessel.shape, vessel.volume_m3, lines)

    def is_same(self, other: "VesselMark") -> bool:
        """Sure enough that a purge of the one clears the other."""
        if self.serial and other.serial:
            return self.serial == other.serial
        return self.name == other.name and self._is_like(other)

    def may_touch(self, other: "VesselMark") -> bool:
        """Whether a shot on the one could fill or open the other."""
        if not set(self.lines).isdisjoint(other.lines):
            return True
        if self.serial and other.serial:
            return self.serial == other.serial
        return self.name == other.name or self._is_like(other)

    def _is_like(self, other: "VesselMark") -> bool:
        return self.shape == other.shape and math.isclose(
            self.volume_m3, other.volume_m3, rel_tol=_VOLUME_CORRECTION
        )


@dataclass(frozen=True)
class Hazard:
    """Fuel went in and was not purged. An unreadable memory gives one with nothing known."""

    mixture: Mixture | None = None
    since_utc: str | None = None
    cover_burst_gauge_pa: float | None = None
    sentence: str = field(default="", compare=False)  # names the vessel, once it is read back


class _Memory(NamedTuple):
    path: Path
    hazard: Hazard
    is_own: bool


def file_stem(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:40] or "rig"


@dataclass(frozen=True)
class Custody:
    """`key` names the lock, and the hazard of format 1, which did not say what vessel it meant."""

    folder: Path
    key: str
    vessel: VesselMark | None = None

    @classmethod
    def of_real_rig(cls, rig: Rig) -> "Custody":
        import platformdirs

        for_all_users = sys.platform == "win32"
        locate = platformdirs.site_data_path if for_all_users else platformdirs.user_state_path
        key = file_stem(rig.spark.charge.split("/")[0])
        return cls(
            locate("rigdaq", appauthor=False), key, VesselMark.of(rig, rig.output_lines.values())
        )

    @classmethod
    def of_simulated_rig(cls, rig: Rig, folder: Path) -> "Custody":
        """Each simulated rig has a DAQ of its own, so it shares no line."""
        return cls(folder, f"{_SIMULATED}{file_stem(rig.name)}", VesselMark.of(rig, ()))

    @property
    def _stem(self) -> str:
        if self.vessel is None:
            return self.key
        vessel = self.vessel
        identity = vessel.serial or f"{vessel.name} {vessel.shape} {vessel.volume_m3:.6g}"
        marker = _SIMULATED if self.key.startswith(_SIMULATED) else "vessel-"
        name = file_stem(vessel.serial or vessel.name)
        return f"{marker}{name}-{zlib.crc32(identity.encode()):08x}"

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Hold the DAQ and the vessel. The system frees the locks when the process dies."""
        import filelock

        make_folder(self.folder)
        with ExitStack() as stack:
            try:
                for name in dict.fromkeys((self.key, self._stem)):
                    stack.enter_context(filelock.FileLock(self.folder / f".{name}.lock", timeout=0))
            except filelock.Timeout as error:
                raise RigBusyError(
                    "Another process is driving this rig. Wait for it to end, or end it."
                ) from error
            except OSError as error:
                raise InputError(
                    f"Cannot lock the rig in {self.folder}: {error.strerror}. "
                    "Check its permissions."
                ) from error
            yield

    def hazard(self) -> Hazard | None:
        """One that forbids a shot: this vessel's, or that of one that the shot could touch."""
        found = sorted(self._memories(), key=lambda memory: not memory.is_own)
        return found[0].hazard if found else None

    def own_hazard(self) -> Hazard | None:
        return next((memory.hazard for memory in self._memories() if memory.is_own), None)

    def remember(self, hazard: Hazard) -> None:
        """Return only once the memory would survive a power cut."""
        stored = {
            "format_version": 2,
            "mixture": hazard.mixture and hazard.mixture.to_json(),
            "since_utc": hazard.since_utc,
            "cover_burst_gauge_pa": hazard.cover_burst_gauge_pa,
            "vessel": self.vessel and asdict(self.vessel),
        }
        _write_for_good(self.folder / f"{self._stem}.hazard", stored)

    def forget(self) -> None:
        for memory in self._memories():
            if memory.is_own:
                memory.path.unlink(missing_ok=True)

    def dump_burden(self) -> float:
        """What has gone into the dump vessel since it was purged; infinite if that is not known."""
        try:
            burden = float(json.loads(self._dump_path.read_text(encoding="utf-8"))["burden"])
        except FileNotFoundError:
            return 0.0
        except _UNREADABLE:
            return math.inf
        return burden if burden >= 0 else math.inf

    def set_dump_burden(self, burden: float) -> None:
        if burden:
            _write_for_good(self._dump_path, {"format_version": 1, "burden": burden})
        else:
            self._dump_path.unlink(missing_ok=True)

    @property
    def _dump_path(self) -> Path:
        return self.folder / f"{self._stem}.dump"

    def _memories(self) -> list[_Memory]:
        named = [self.folder / f"{stem}.hazard" for stem in (self._stem, self.key)]
        is_simulated, memories = self.key.startswith(_SIMULATED), []
        for path in dict.fromkeys([*named, *sorted(self.folder.glob("*.hazard"))]):
            if path.name.startswith(_SIMULATED) != is_simulated or (read := _read(path)) is None:
                continue
            hazard, mark = read
            is_own = path in named or bool(mark and self.vessel and self.vessel.is_same(mark))
            if mark is not None and self.vessel is not None:
                matters = self.vessel.may_touch(mark)
            else:  # it may be this vessel's, under the name that the DAQ then had
                matters = not is_simulated
            if is_own or matters:
                sentence = self._tell(path, hazard, mark, is_own=is_own)
                memories.append(_Memory(path, replace(hazard, sentence=sentence), is_own))
        return memories

    def _tell(self, path: Path, hazard: Hazard, mark: VesselMark | None, *, is_own: bool) -> str:
        known = mark or (self.vessel if is_own else None)
        vessel = f'a vessel remembered as "{path.stem}"'
        if known is not None:
            vessel = f"the {1e3 * known.volume_m3:.4g} L {known.shape} of {known.name}"
        since = f" on {hazard.since_utc}" if hazard.since_utc else ""
        told = f"Fuel was let into {vessel}{since}, and it has not been purged since."
        if is_own:
            return told
        if mark is None:
            return (
                f"{told} Purge it with its own rig file. If it is this vessel, first rename "
                f"{path} to {self.key}.hazard."
            )
        return (
            f"{told} This rig may be that vessel, or share its valves. Purge it with the rig file "
            f'that has name = "{mark.name}".'
        )


def _read(path: Path) -> tuple[Hazard, VesselMark | None] | None:
    try:
        stored = json.loads(path.read_bytes())
        mixture = stored["mixture"] and Mixture.from_json(stored["mixture"])
        cover, mark = stored.get("cover_burst_gauge_pa"), stored.get("vessel")
        if mark is not None:
            mark = VesselMark(
                str(mark["name"]), mark["serial"], str(mark["shape"]), float(mark["volume_m3"]),
                tuple(map(str, mark["lines"])),
            )  # fmt: skip
        return Hazard(mixture or None, stored["since_utc"], cover and float(cover)), mark
    except (FileNotFoundError, NotADirectoryError):
        return None
    except _UNREADABLE:
        return Hazard(), None


def _write_for_good(path: Path, stored: Json) -> None:
    with path.open("w", encoding="utf-8") as stream:
        json.dump(stored, stream)
        stream.flush()
        os.fsync(stream.fileno())
    sync_folder(path.parent)
