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
    r"(sampl(e|ing)|time|x|t|abtast)(interval+|period|inc(r|rement)?|step|zeit|delta)|dt|ts"
    r"|delta(t|x|time)|increment|interval|hresolution|wfincrement|sampling|samplespacing|isi"
)
_RATE = re.compile(
    r"(sampl(e|ing)|scan|abtast|mess|acq(uisition)?|daq|adc|s)?rate|(sampl(e|ing)|s)freq(uency)?"
    r"|fs|sr|fsampl(e|ing)|abtastfrequenz|sampling|samplespersec(ond)?"
)
_START = re.compile(r"[xt]0|tstart|x(start|org|origin|zero)|hoffset|wfstartoffset")
_SCALED_UNIT = re.compile(r"(engineering|eng|physical|phys|scaled?|output)(units?|einheit)")
_UNIT = re.compile(
    rf"(v|y|vertical|ch(annel)?|col(umn)?)?(units?|einheit)(label|string)?|{_SCALED_UNIT.pattern}"
)
_TIME_UNIT = re.compile(r"(h|x|t|wfx|horizontal|time)units?(label|string)?")
_NAME = re.compile(r"(trace|signal|channel)name|source|kanalname")
_LENGTH = re.compile(
    r"recordlength|samples|blocksize|segment(size|length)"
    r"|(samples|points)per(segment|record|block|shot|trigger)"
)
_COUNT = re.compile(r"(n|num|no|numberof|noof|data)?(points|samples)|samplecount")
# Groups and worksheets whose settings hold for the samples beside them, unlike a camera's.
SETTINGS_NAME = re.compile(
    r"(file|data|test|ch(an(nel)?)?|daq|acq(uisition)?|adc|instrument|device|logger|scope)?"
    r"(header|hdr|info|meta(data)?|settings?|setup|config(uration)?|cfg|par(am(eter)?)?s?"
    r"|attr(ibute)?s|prop(ertie)?s|cal(ib(ration)?)?|scal(e|es|ing)|conversion|timing|timebase"
    r"|table|s)?\d*"
)
_KEY_UNIT = re.compile(
    r"(.+?)(?:\s*[\[(](.+)[\])]|[\s_]+(?:in\s+)?([kM]?[Hh]z|[mun]?s|hertz|seconds)"
    r"|(?<=[a-z])(k?Hz|Hertz|Ms|Us|Seconds))"
)
_OF_A_CHANNEL = re.compile(r"^[A-Za-z]\w* ?\d*:")  # Siglent: "CH1:V"
_DECIMATION = re.compile(r"(decimat(e|ion)|(down|sub)sampl(e|ing))(factor|ratio)?")
SLOWEST_UNSTATED_STEP_S = 0.02  # a longer step with no unit is as likely in milliseconds


@dataclass
class Settings:
    """Keys with their values: one for the whole file, or one to each column after the key's."""

    decimal_mark: str = "."
    width: int = 0  # of the table, where there is one
    entries: dict[str, tuple[str, list[str]]] = field(default_factory=dict)  # key: unit, values
    ends: dict[str, set[str]] = field(default_factory=dict)  # key: its first and last words
    names: list[str] = field(default_factory=list)  # of the table's columns

    def add(self, key: str, values: Iterable[object]) -> None:
        name, unit = _split_key(key)
        cells = [str(value).strip() for value in values]
        if any(cells):
            self.entries[plain_key(name)] = (unit, cells)
            words = re.findall(r"[^\W_]+", name.lower())
            parts = [part for at in range(1, len(words)) for part in (words[:at], words[at:])]
            self.ends[plain_key(name)] = set(map("".join, parts))

    def extended(self, pairs: Iterable[tuple[str, object]]) -> "Settings":
        """A copy in which these keys, each with a single value, come first."""
        own = Settings()
        for key, value in pairs:
            own.add(key, [value])
        return replace(own.within(self), decimal_mark=self.decimal_mark, width=self.width)

    def within(self, outer: "Settings") -> "Settings":
        """A copy that falls back on the outer settings."""
        retimed = any(map(_is_timing, self.entries))
        inherited = {
            key: entry
            for key, entry in outer.entries.items()
            if key not in self.entries and not (retimed and _is_timing(key))
        }
        return replace(self, entries=self.entries | inherited, ends=outer.ends | self.ends)

    def text(self, key: re.Pattern[str] | str, column: int = 0) -> str:
        return next((value for value, _ in self._found(key, column)), "")

    def name(self, column: int = 0) -> str:
        return self.text(_NAME, column)

    def unit(self, column: int = 0) -> str:
        unit = bare_unit(_OF_A_CHANNEL.sub("", self.text(_UNIT, column)))
        # Above a table, a plain "Unit" may as well name a plant or a system of units.
        return "" if self.width and self.text("units?") and not is_unit(unit) else unit

    def unit_of(self, name: str, column: int = 0) -> str:
        """The unit stated for this channel by name, as in `Pressure unit`, or else for all."""
        return bare_unit(self.text(f"{plain_key(name)}units?")) or self.unit(column)

    def scaled_unit(self) -> str:
        """The unit after scaling, where `unit` is that of the stored counts."""
        return bare_unit(self.text(_SCALED_UNIT))

    def levels_for(self, name: str, column: int) -> list[dict[str, str]]:
        """What is stated for this column by name, as in `P1 scale`, and what is for any."""
        own, shared = {}, {}
        names = sorted(filter(None, map(plain_key, self.names)), key=len, reverse=True)
        for key, (unit, cells) in self.entries.items():
            value = " ".join(self._value(unit, cells, column))
            if self.decimal_mark == ",":
                value = value.replace(",", ".")
            whose = next((it for it in names if it in self.ends.get(key, ())), None)
            if whose is None:
                shared[key] = value
            elif whose == plain_key(name):
                own[key.replace(whose, "", 1)] = value
        return [own, shared]

    def time_unit(self) -> str:
        unit = bare_unit(self.text(_TIME_UNIT))
        return unit if seconds_in(unit) else ""

    def record_length(self) -> int | None:
        return next((round(number) for number, _ in self._quantities(_LENGTH, 0)), None)

    def segment_length(self) -> int | None:
        """Vaguer keys serve here, since the samples must bear a segment out."""
        counts = (round(number) for number, _ in self._quantities(_COUNT, 0))
        return self.record_length() or next(counts, None)

    def rate_hz(self, column: int = 0) -> float | None:
        """A rate beside a decimation may be that before it or after it, and so is none."""
        stated_hz = None if self._decimation(column) else self._stated_rate_hz(column)
        return self._rate_by_step_hz(column) or stated_hz

    def _decimation(self, column: int) -> float | None:
        return next((n for n, _ in self._quantities(_DECIMATION, column) if n > 1), None)

    def _rate_by_step_hz(self, column: int) -> float | None:
        for number, unit in self._quantities(_INTERVAL, column):
            plain_s = 1.0 if not unit and number <= SLOWEST_UNSTATED_STEP_S else None
            unit_s = seconds_in(unit or self.time_unit()) or plain_s
            if unit_s and 1e-15 < number * unit_s < 1e9:
                return float(f"{1 / (number * unit_s):.12g}")
        return None

    def _stated_rate_hz(self, column: int) -> float | None:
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

    def timed(self, channel: Channel, notes: list[str], column: int = 0) -> Channel:
        rate_hz = self.rate_hz(column)
        if rate_hz is None and (stated_hz := self._stated_rate_hz(column)):
            notes.append(
                f"The stated {stated_hz:g} Hz was not used, as it may be the rate before or after "
                f"the decimation by {self._decimation(column):g}."
            )
        return replace(channel, rate_hz=rate_hz, start_s=self.start_s(column))

    def _found(self, key: re.Pattern[str] | str, column: int) -> list[tuple[str, str]]:
        found = []
        for name, (unit, cells) in self.entries.items():
            if re.fullmatch(key, name):
                if not unit and (
                    apart := self.entries.get(f"{name}unit") or self.entries.get(f"{name}units")
                ):
                    unit = apart[1][0]
                found.append(self._value(unit, cells, column))
        return found

    def _value(self, unit: str, cells: list[str], column: int) -> tuple[str, str]:
        filled = [cell for cell in cells if cell]
        if len(filled) == 2 and split_quantity(filled[0])[0] and _is_unit_of_setting(filled[1]):
            return filled[0], bare_unit(filled[1])
        if len(filled) == self.width > max(column, 1):  # the key has no column
            return filled[column], unit
        if len(filled) > 1 and 0 < column <= len(cells):
            return cells[column - 1], unit
        return filled[0], unit

    def _quantities(self, key: re.Pattern[str] | str, column: int) -> list[tuple[float, str]]:
        quantities = []
        for value, key_unit in self._found(key, column):
            number, unit = split_quantity(_OF_A_CHANNEL.sub("", value))
            if reads_either_way(number) and self.decimal_mark == "." and "," in number:
                number = number.replace(",", "")
            try:
                quantity = parse_number(number, self.decimal_mark)
            except ValueError:
                continue
            if math.isfinite(quantity):
                quantities.append((quantity, bare_unit(unit) or key_unit))
        return quantities


def is_setting_key(key: str) -> bool:
    """True for a rate, step or unit, or their plural. `ts` may as well be time stamps."""
    name = plain_key(_split_key(key)[0])
    known = "|".join(each.pattern for each in (_INTERVAL, _RATE, _UNIT, _TIME_UNIT))
    return name != "ts" and re.fullmatch(f"({known})s?", name) is not None


def _is_timing(key: str) -> bool:
    return bool(_INTERVAL.fullmatch(key) or _RATE.fullmatch(key))


def _split_key(key: str) -> tuple[str, str]:
    key = key.strip(" \t#%:=\"'")[:80]
    match = _KEY_UNIT.fullmatch(key)
    return (match[1], match[2] or match[3] or match[4]) if match else (key, "")


def plain_key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _is_unit_of_setting(text: str) -> bool:
    unit = bare_unit(text)
    return bool(is_unit(unit.partition("/")[0]) or unit_factor(unit, "frequency"))
