"""What a side file does to the options of a shot, and how that is said."""

from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from rigdaq.analysis.flame import FlameOptions
from rigdaq.analysis.options import AnalysisOptions, parse_options
from rigdaq.core.errors import InputError
from rigdaq.recording.model import Recording
from rigdaq.recording.picks import Picks, Setting, read_picks, side_file_of

# These replace a choice that the analysis would make. The others state what a file lacks.
_OVERRULING = ("ignition", "window", "main", "between")
_NOT_FOR_A_SIDE_FILE = ("picks", "no_picks", "shot", "mixture")


@dataclass(frozen=True)
class Overruling:
    options: AnalysisOptions  # with all that the side file says
    automatic: AnalysisOptions  # with only what the recording lacked
    overruled: tuple[str, ...]  # a sentence for each choice
    notes: tuple[str, ...]


def side_file(recording: Recording, options: AnalysisOptions) -> Path | None:
    if options.no_picks:
        return None
    return options.picks_path or (side_file_of(recording.path) if recording.path else None)


def saved_picks(recording: Recording, options: AnalysisOptions) -> Picks:
    path = side_file(recording, options)
    return Picks() if path is None else read_picks(path)


def overrule(recording: Recording, options: AnalysisOptions, picks: Picks) -> Overruling:
    """`picks` are this shot's. They win over the options, which may be meant for many shots."""
    names = [one.option for one in picks.settings]
    for name in names:
        if name in _NOT_FOR_A_SIDE_FILE:
            raise InputError(f"{name} cannot be set here. Give it as an option.")
        if names.count(name) > 1:
            raise InputError(f"{name} is set twice for {recording.name}. Keep one.")
    # Our own recordings lack nothing.
    choices = [s for s in picks.settings if s.option in _OVERRULING or recording.rig_text]
    stated = [one for one in picks.settings if one not in choices]
    automatic = _with_settings(options, stated)
    options = _with_settings(automatic, choices)
    left_out = [replace(one, channel=recording.channel(one.channel).name) for one in picks.left_out]
    signals = replace(options.signals, left_out=tuple(left_out))
    overruled = [
        *(_because(_setting_text(one), one.reason) for one in choices),
        *(
            _because(
                f"{one.channel} is left out from {one.start_s:.6g} s to {one.end_s:.6g} s of the "
                "file's time",
                one.reason,
            )
            for one in left_out
        ),
        *(
            _because(
                f"{one.probe}'s arrival is {'struck out' if one.arrival_s is None else 'moved'}",
                one.reason,
            )
            for one in picks.arrivals
        ),
    ]
    said = "; ".join(_because(_setting_text(one), one.reason) for one in stated)
    notes = (f"From the side file, in place of any such option: {said}.",) if said else ()
    return Overruling(replace(options, signals=signals), automatic, tuple(overruled), notes)


def _setting_text(setting: Setting) -> str:
    value = setting.value
    text = ", ".join(value) if isinstance(value, tuple) else str(value)
    return f"{setting.option} = {text.lower() if isinstance(value, bool) else text}"


def _because(what: str, reason: str) -> str:
    return f"{what} ({reason.rstrip('.')})" if reason else what


def _with_settings(options: AnalysisOptions, settings: list[Setting]) -> AnalysisOptions:
    if not settings:
        return options
    typed: dict[str, Any] = {one.option: one.value for one in settings}
    given = parse_options(**typed)
    # A switch that is set off looks like one left alone, so it is found by setting it on.
    switched: dict[str, Any] = {key: value is False or value for key, value in typed.items()}
    merged: AnalysisOptions = _overlaid(options, given, parse_options(**switched))
    probes = {one.column.casefold(): one for one in (*options.flame.probes, *given.flame.probes)}
    flame: FlameOptions = replace(merged.flame, probes=tuple(probes.values()))
    if "smooth_passes" in typed:
        flame = replace(flame, smooth_passes=given.flame.smooth_passes)
    return replace(merged, flame=flame)


def _overlaid(base: Any, given: Any, touched: Any) -> Any:
    """The fields of `given` wherever those of `touched` differ from their defaults."""
    defaults = type(touched)()
    changes = {}
    for name in (one.name for one in fields(touched)):
        old, new, mark = (getattr(one, name) for one in (base, given, touched))
        if mark != getattr(defaults, name):
            nested = old and new and is_dataclass(new) and type(new).__name__.endswith("Options")
            changes[name] = _overlaid(old, new, mark) if nested else new
    return replace(base, **changes)
