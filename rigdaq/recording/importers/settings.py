"""Settings that loggers state beside their samples: rate, start, unit and record length."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from rigdaq.core.units import unit_factor
from rigdaq.recording.importers.cells import parse_number, reads_either_way, split_quantity
from rigdaq.recording.importers.labels import bare_unit, is_unit, seconds_in
from rigdaq.recording.model import Channel

# Keys are in lower case, with letters and digits only.
_INTERVAL = re.compile(
    r"(sampl(e|ing)|time|x|t|abtast)(interval+|period|inc(rement)?|step|zeit)|dt|delta[tx]"
    r"|increment|interval|hresolution|wfincrement|sampling"
)
_RATE = re.compile(
    r"(sampl(e|ing)|scan|abtast|mess|acquisition)?rate|sampl(e|ing)freq(uency)?|fs|abtastfrequenz|sampling"
)
_START = re.compile(r"[xt]0|tstart|x(start|org|origin|zero)|hoffset|wfstartoffset")
_UNIT = re.compile(r"(v|y|vertical|engineering|physical)?(units?|einheit)(label|string)?")
_TIME_UNIT = re.compile(r"(h|x|wfx|horizontal|time)units?(label|string)?")
_NAME = re.compile(r"(trace|signal|channel)name|source|kanalname")
_LENGTH = re.compile(r"recordlength|samples|blocksize")
_KEY_UNIT = re.compile(r"(.+?)(?:\s*[\[(](.+)[\])]|[\s_]+(?:in\s+)?([kM]?[Hh]z|[mu]?s))")
SLOWEST_UNSTATED_STEP_S = 0.02  # a longer step with no unit is as likely in milliseconds


@dataclass
class Settings:
    """Keys with their values: one for the whole file, or one to each column after the key's."""

    decimal_mark: str = "."
    width: int = 0  # of the table, where there is one
    entries: dict[str, tuple[str, list[str]]] = field(default_factory=dict)  # key: unit, values

    def add(self, key: str, values: Iterable[object]) -> None:
        key = key.strip(" \t#%:=\"'")[:80]
        with_unit = _KEY_UNIT.fullmatch(key)
        name, unit = (with_unit[1], with_unit[2] or with_unit[3]) if with_unit else (key, "")
        cells = [str(value).strip() for value in values]
        if any(cells):
            self.entries[_key(name)] = (unit, cells)

    def extended(self, pairs: Iterable[tuple[str, object]]) -> "Settings":
        """A copy in which these keys, each with a single value, come first."""
        own = Settings()
        for key, value in pairs:
            own.add(key, [value])
        inherited = {key: entry for key, entry in self.entries.items() if key not in own.entries}
        return replace(self, entries=own.entries | inherited)

    def text(self, key: re.Pattern[str] | str, column: int = 0) -> str:
        return next((value for value, _ in self._found(key, column)), "")

    def name(self, column: int = 0) -> str:
        return self.text(_NAME, column)

    def unit(self, column: int = 0) -> str:
        unit = bare_unit(self.text(_UNIT, column).rpartition(":")[2])  # Siglent: "CH1:V"
        # Above a table, a plain "Unit" may as well name a plant or a system of units.
        return "" if self.width and self.text("units?") and not is_unit(unit) else unit

    def unit_of(self, name: str, column: int = 0) -> str:
        """The unit stated for this channel by name, as in `Pressure unit`, or else for all."""
        return bare_unit(self.text(f"{_key(name)}units?")) or self.unit(column)

    def time_unit(self) -> str:
        unit = bare_unit(self.text(_TIME_UNIT))
        return unit if seconds_in(unit) else ""

    def record_length(self) -> int | None:
        found = [number for number, _ in self._quantities(_LENGTH, 0)]
        return round(found[0]) if found else None

    def rate_hz(self, column: int = 0) -> float | None:
        for number, unit in self._quantities(_INTERVAL, column):
            plain_s = 1.0 if not unit and number <= SLOWEST_UNSTATED_STEP_S else None
            unit_s = seconds_in(unit or self.time_unit()) or plain_s
            if unit_s and 1e-15 < number * unit_s < 1e9:
                return float(f"{1 / (number * unit_s):.12g}")
        for number, unit in self._quantities(_RATE, column):
            plain_hz = 1.0 if not unit and number * SLOWEST_UNSTATED_STEP_S >= 1 else None
            unit_hz = unit_factor(unit, "frequency") or plain_hz
            if unit_hz and 1e-9 < number * unit_hz < 1e15:
                return number * unit_hz
        return None

    def start_s(self, column: int = 0) -> float:
        for number, unit in self._quantities(_START, column) + self._quantities("start", column):
            if unit_s := seconds_in(unit or self.time_unit() or "s"):
                return number * unit_s
        return 0.0

    def timed(self, channel: Channel, column: int = 0) -> Channel:
        return replace(channel, rate_hz=self.rate_hz(column), start_s=self.start_s(column))

    def _found(self, key: re.Pattern[str] | str, column: int) -> list[tuple[str, str]]:
        found = []
        for name, (unit, cells) in self.entries.items():
            if re.fullmatch(key, name):
                filled = [cell for cell in cells if cell]
                if (
                    len(filled) == 2
                    and split_quantity(filled[0])[0]
                    and _is_time_or_rate(filled[1])
                ):
                    found.append((filled[0], bare_unit(filled[1])))
                elif len(filled) == self.width > max(column, 1):  # the key has no column
                    found.append((filled[column], unit))
                elif len(filled) > 1 and 0 < column <= len(cells):
                    found.append((cells[column - 1], unit))
                else:
                    found.append((filled[0], unit))
        return found

    def _quantities(self, key: re.Pattern[str] | str, column: int) -> list[tuple[float, str]]:
        quantities = []
        for value, key_unit in self._found(key, column):
            number, unit = split_quantity(re.sub(r"^[A-Za-z]\w*:", "", value))
            if reads_either_way(number) and self.decimal_mark == "." and "," in number:
                number = number.replace(",", "")
            try:
                quantity = parse_number(number, self.decimal_mark)
            except ValueError:
                continue
            if math.isfinite(quantity):
                quantities.append((quantity, bare_unit(unit) or key_unit))
        return quantities


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _is_time_or_rate(unit: str) -> bool:
    return bool(seconds_in(bare_unit(unit)) or unit_factor(bare_unit(unit), "frequency"))
