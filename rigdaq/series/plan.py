"""The plan of a series: a matrix of `run`'s settings with repeats, or a goal."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, Literal, Self, get_args

from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.mixture import Mixture
from rigdaq.core.text import decode_text, parse_toml
from rigdaq.core.units import parse_temperature_k

FORMAT_VERSION = 1
MOST_SHOTS = 1000
PERCENT_DECIMALS = 4  # far finer than any rig mixes
Goal = Literal["maximum", "lower-limit", "upper-limit"]

_LARGEST_BYTES = 100_000
_MIXTURE_KEYS = ("fuel", "percent", "phi", "diluent", "diluent_percent")
# The options of `rigdaq run`, each with an example that also shows its type.
SETTINGS: dict[str, Any] = {
    "fuel": "methane", "percent": 9.5, "phi": 1.1, "diluent": "nitrogen", "diluent_percent": 10.0,
    "total": "1.5bara", "ignition": "rear", "blockage": 0.5, "cover": "98mbar", "closed": True,
    "stir": "60s", "ignition_delay": "60ms", "temperature": "25C", "humidity": 50.0,
    "operator": "operator 1", "note": "new seal",
}  # fmt: skip
_RULES: dict[str, Any] = {"repeats": 3, "goal": "maximum", "start": 10.5, "step": 0.2, "confirm": 3}
_RULES_OF: dict[str | None, tuple[str, ...]] = {
    None: ("percent", "phi", "repeats"),
    "maximum": ("start",),
    "lower-limit": ("start", "step", "confirm"),
    "upper-limit": ("start", "step", "confirm"),
}
PARTICULARS = ("laboratory", "fuel_source", "fuel_purity", "air", "igniter", "mixing", "correct_to")
_FINEST_STEP_PERCENT, _COARSEST_STEP_PERCENT = 0.01, 5.0


@dataclass(frozen=True)
class Settings:
    """One shot's settings. Shots with equal settings are repeats, whoever fired them."""

    mixture: Mixture
    others: tuple[tuple[str, Any], ...] = ()  # keywords of plan_shot, in order of their names
    remarks: tuple[tuple[str, Any], ...] = field(default=(), compare=False)  # operator and note

    @classmethod
    def of(cls, typed: Mapping[str, Any]) -> Self:
        mixed = {key: typed[key] for key in _MIXTURE_KEYS if key in typed}
        if mixed.get("diluent_percent") == 0:  # the first of a list, as in [0, 10, 20]
            mixed.pop("diluent", None)
        mixture = Mixture.of(mixed.pop("fuel"), **mixed)
        remarks = tuple((key, typed[key]) for key in ("operator", "note") if key in typed)
        others = (
            (key, "".join(value.split()) if isinstance(value, str) else value)
            for key, value in sorted(typed.items())
            if key not in (*_MIXTURE_KEYS, "operator", "note") and value is not False
        )
        return cls(mixture, tuple(others), remarks).at(mixture.fuel_percent)

    @property
    def percent(self) -> float:
        return self.mixture.fuel_percent

    def at(self, percent: float) -> Self:
        """The same at another strength."""
        mixture = self.mixture
        blend = tuple(sorted((name, round(share, 6)) for name, share in mixture.blend))
        rounded = round(percent, PERCENT_DECIMALS)
        stronger = Mixture(blend, rounded, mixture.diluent, mixture.diluent_percent)
        return type(self)(stronger, self.others, self.remarks)

    def typed(self) -> dict[str, Any]:
        """As a plan would give them."""
        mixture = self.mixture
        diluted = {"diluent": mixture.diluent, "diluent_percent": mixture.diluent_percent}
        mixed = {"fuel": mixture.fuel, "percent": self.percent} | (
            diluted if mixture.diluent else {}
        )
        return mixed | dict(self.others) | dict(self.remarks)

    def __str__(self) -> str:
        mixture = self.mixture
        words = [f"{self.percent:.4g} vol% {mixture.fuel}"]
        if mixture.diluent:
            words.append(f"{mixture.diluent_percent:.4g} vol% {mixture.diluent}")
        return ", ".join(filter(None, [*words, in_words(dict(self.others))]))


def in_words(typed: Mapping[str, Any]) -> str:
    def phrase(key: str, value: Any) -> str:
        text = f"{value:g}" if isinstance(value, float) else value
        return key if value is True else f"{key.replace('_', ' ')} {text}"

    return ", ".join(map(phrase, typed, typed.values()))


@dataclass(frozen=True)
class Plan:
    """A goal has one entry in `matrix`: the mixture at which its search starts."""

    matrix: tuple[Settings, ...]
    repeats: int = 1
    goal: Goal | None = None
    step_percent: float = 0.2  # of a limit's bracket
    confirm: int = 3  # non-ignitions at a limit
    particulars: Mapping[str, str] = field(default_factory=dict)  # for the report
    typed: Mapping[str, Any] = field(default_factory=dict)  # all that decides the shots

    @property
    def seeks_limit(self) -> bool:
        return self.goal in ("lower-limit", "upper-limit")

    @property
    def varied(self) -> list[str]:
        return [key for key, value in self.typed.items() if isinstance(value, list)]

    def peculiar_to(self, settings: Settings) -> dict[str, Any]:
        """What sets a shot apart from the plan's others, besides its strength."""
        typed = settings.typed()
        return {key: typed[key] for key in self.varied if key in typed and key != "percent"}

    def includes(self, settings: Settings) -> bool:
        if self.goal is None:
            return settings in self.matrix
        return self.matrix[0].at(settings.percent) == settings

    def __str__(self) -> str:
        if self.goal is None:
            count = len(self.matrix)
            return f"Series of {count} setting{'s' * (count != 1)}, {self.repeats} of each"
        sought = "the maximum" if self.goal == "maximum" else f"the {self.goal.replace('-', ' ')}"
        return f"Search for {sought} of {self.matrix[0].mixture.fuel}"


def read_plan(path: Path) -> Plan:
    try:
        with path.open("rb") as stream:
            content = stream.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the plan {path}: {error.strerror}. Check its name."
        ) from error
    try:
        if len(content) > _LARGEST_BYTES:
            raise InputError("it is over 100 kB, so it is no plan. Check its name.")
        return parse_plan(decode_text(content))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def parse_plan(text: str) -> Plan:
    try:
        document = _plain_keys(parse_toml(text))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"This is not valid TOML: {error}. Text needs straight quotes, as in "
            'fuel = "methane", and a number a decimal point, as in percent = [8, 9.5].'
        ) from error
    version = document.pop("format_version", None)
    if version is None:
        raise InputError(
            f"The plan has no version. Begin it with format_version = {FORMAT_VERSION}."
        )
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)) or isinstance(version, bool):
        raise InputError(
            f"The plan's format_version is {version!r}, and this release reads {FORMAT_VERSION}. "
            "Correct it, or update rigdaq."
        )
    particulars = _particulars(document.pop("report", {}))
    typed = {key: _checked(key, value) for key, value in document.items()}
    _check_keys(typed)
    _refuse_decimal_commas(text)
    settings = {key: value for key, value in typed.items() if key in SETTINGS}
    goal, repeats = typed.get("goal"), typed.get("repeats", 1)
    plan = Plan(
        _matrix(settings, repeats) if goal is None else (_start(settings, typed),),
        repeats,
        goal,
        typed.get("step", Plan.step_percent),
        typed.get("confirm", Plan.confirm),
        particulars,
        {key: value for key, value in typed.items() if key not in ("operator", "note")},
    )
    if not _FINEST_STEP_PERCENT <= plan.step_percent <= _COARSEST_STEP_PERCENT:
        raise InputError(
            f"The step is from {_FINEST_STEP_PERCENT:g} to {_COARSEST_STEP_PERCENT:g} vol%, "
            f"not {plan.step_percent:g}."
        )
    return plan


def _plain_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    """`Ignition-Delay` is `ignition_delay`."""
    plain = {key.lower().replace("-", "_"): value for key, value in table.items()}
    if len(plain) < len(table):
        raise InputError("A key is given twice, in two spellings. Keep one.")
    return plain


def _refuse_decimal_commas(text: str) -> None:
    """In [8, 9,5, 11] TOML sees four numbers, and a mixture of 5 vol% would be fired."""
    for key, numbers in re.findall(r"(?m)^\s*([\w-]+)\s*=\s*(\[[\d\s.,]*\])", text):
        if re.search(r"\d,\d", numbers) and re.search(r"\d,\s+\d", numbers) and "." not in numbers:
            raise InputError(
                f"{key} = {numbers} may hold a decimal comma. Write a decimal point, and a space "
                "after every comma."
            )


def _checked(key: str, value: Any) -> Any:
    examples = SETTINGS | _RULES
    if key not in examples:
        known = [*examples, "report"]
        raise InputError(
            f"A plan has no key {key!r}.{suggestion(key, known)} Its keys are {', '.join(known)}."
        )
    if not isinstance(value, list) or key in _RULES:
        return _checked_value(key, value, examples[key])
    if not value:
        raise InputError(f"The list of {key} is empty. Give a value, or leave it out.")
    return [_checked_value(key, item, examples[key]) for item in value]


def _checked_value(key: str, value: Any, example: Any) -> Any:
    if type(example) is float and type(value) is int and abs(value) < 1e9:
        value = float(value)
    is_sound = type(value) is type(example)
    if is_sound and isinstance(value, float):
        is_sound = math.isfinite(value)
    if is_sound and type(value) is int and not 1 <= value <= MOST_SHOTS:
        raise InputError(f"{key} is from 1 to {MOST_SHOTS}, not {value}.")
    if not is_sound:
        written = f'"{example}"' if isinstance(example, str) else str(example).lower()
        raise InputError(f"{key} cannot be {value!r:.60}. Write it like {key} = {written}.")
    return value.strip().lower() if key in ("goal", "ignition") else value


def _check_keys(typed: Mapping[str, Any]) -> None:
    goal = typed.get("goal")
    if goal not in _RULES_OF:
        goals = get_args(Goal)
        raise InputError(
            f"The goal is {', '.join(goals)}; not {goal!r}.{suggestion(goal or '', goals)}"
        )
    if "fuel" not in typed:
        raise InputError('The plan names no fuel. Add one, as in fuel = "methane".')
    for key in typed:
        if key not in _RULES_OF[goal] and any(key in keys for keys in _RULES_OF.values()):
            kind = "no goal" if goal is None else f"the goal {goal}"
            raise InputError(
                f"A plan with {kind} takes no {key}. Leave it out, or change the goal."
            )
        if goal is not None and isinstance(typed[key], list):
            raise InputError(f"A goal takes one {key}. Give each its own plan and folder.")
    if goal is None and ("percent" in typed) == ("phi" in typed):
        raise InputError(
            'Give one of percent, phi and goal, as in percent = [8, 9.5] or goal = "maximum".'
        )


def _matrix(settings: Mapping[str, Any], repeats: int) -> tuple[Settings, ...]:
    """Every combination. The list that stands first in the plan changes most slowly."""
    lists = {key: value if isinstance(value, list) else [value] for key, value in settings.items()}
    count = repeats * math.prod(map(len, lists.values()))
    if count > MOST_SHOTS:
        raise InputError(f"The plan has {count} shots, and may have {MOST_SHOTS}. Split it.")
    return tuple(
        Settings.of(dict(zip(lists, one, strict=True))) for one in product(*lists.values())
    )


def _start(settings: Mapping[str, Any], typed: Mapping[str, Any]) -> Settings:
    if "start" in typed:
        return Settings.of({**settings, "percent": typed["start"]})
    stoichiometric = Settings.of({**settings, "phi": 1.0})
    # EN 15967 allows 1.1 times the stoichiometric content as the first guess at a maximum.
    factor = 1.1 if typed["goal"] == "maximum" else 1.0
    return stoichiometric.at(round(factor * stoichiometric.percent, 2))


def _particulars(table: object) -> dict[str, str]:
    if not isinstance(table, dict):
        raise InputError("report is a table. Write [report] after the other keys.")
    particulars = _plain_keys(table)
    for key, value in particulars.items():
        if key not in PARTICULARS:
            above = " Put it above [report]." * (key in SETTINGS or key in _RULES)
            raise InputError(
                f"[report] has no key {key!r}.{above or suggestion(key, PARTICULARS)} "
                f"Its keys are {', '.join(PARTICULARS)}."
            )
        if not isinstance(value, str):
            raise InputError(f"In [report], {key} is text. Put it in quotes.")
    if "correct_to" in particulars:
        parse_temperature_k(particulars["correct_to"])
    return particulars
