"""One shot as the viewer's page shows it. panels.js reads these keys."""

import re
from collections.abc import Iterator
from typing import Any, get_args

from rigdaq.analysis.closed import ClosedResult
from rigdaq.analysis.flame.results import ProbeKind
from rigdaq.analysis.shot import ShotAnalysis
from rigdaq.analysis.summary import each_once, named_flags
from rigdaq.core.measured import Json, json_or_null
from rigdaq.core.units import pressure_unit
from rigdaq.recording.model import Recording
from rigdaq.recording.picks import Pick, Picks, Setting, Stretch
from rigdaq.report import shot_tables
from rigdaq.report.tables import MISSING, Facts
from rigdaq.viewer.edits import Described, Entry, entries, key_of
from rigdaq.viewer.opened import OpenFile
from rigdaq.web.scene import Samples, Scene

_DESCRIBED = get_args(Described)
_OPTION_WORDS = {"ignition": "Ignition at", "window": "Smoothed over", "main": "Main transducer"}
# A message names the command's options. On the page they are fields.
_FIELDS = {
    "Name it with --pressure COLUMN, once for each transducer": "In the list below, mark each "
    "transducer as “pressure”, and give each flame probe its kind and its place",
    "--pressure COLUMN": "“pressure” in the list of channels",
    "--pressure": "“pressure” in the list of channels",
    "--zero": "“It starts at ambient”",
    "--vented": "“Vented shot”",
    "with --unit": "in “Unit of pressure”",
}
_EXAMPLE_OPTION = re.compile(r"--(unit|scale|rate|volume|time-constant) (?=[-\d]|[a-zA-Z]+[ag]\b)")


def unread_page(shot_id: str, file: OpenFile, problem: str) -> Json:
    scene = Scene(Recording(file.name, ()), None, Samples())
    return page_of(shot_id, file.name, file, scene, None) | {"asks": [problem], "channels": None}


def page_of(shot_id: str, name: str, file: OpenFile, scene: Scene, problem: str | None) -> Json:
    recording, shot = scene.recording, scene.shot
    picks = file.picks.for_shot(recording.name)
    settings = {one.option: one.value for one in picks.settings}
    # Our own recordings lack nothing, so to describe one is to overrule it.
    choices = [
        one
        for one in entries(picks)
        if recording.rig_text or not (isinstance(one, Setting) and one.option in _DESCRIBED)
    ]
    asks = [_for_the_page(problem)] if problem else list(_asks(recording, shot))
    if problem and choices:
        asks.append("If one of your choices is the cause, remove it below.")
    page: Json = {
        "id": shot_id,
        "name": name,
        "file": str(file.path),
        "simulated": recording.simulated,
        "scene": scene.to_json(f"/api/shots/{shot_id}/samples/{float(scene.zero_s)!r}"),
        "asks": asks,
        "choices": [
            {
                "key": key_of(one),
                "text": _choice_text(one, scene.zero_s)
                + ", in every shot" * (not one.shot and not file.is_one_shot),
                "reason": one.reason,
            }
            for one in choices
        ],
        "side_file": file.side_file.name,
        "unsaved": file.unsaved,
        "can_undo": bool(file.done),
        "can_redo": bool(file.undone),
        "description": {key: value for key, value in settings.items() if key in _DESCRIBED},
        "channels": list(_channels(recording, settings)),
        "notes": recording.notes,
        "method": None,
    }
    page |= {key: [] for key in ("results", "flags", "speeds", "arrivals", "adjustable")}
    return page | _results(shot, picks, settings) if shot else page


def _for_the_page(message: str) -> str:
    for option, field in _FIELDS.items():
        message = message.replace(option, field)
    return _EXAMPLE_OPTION.sub("", message)


def _asks(recording: Recording, shot: ShotAnalysis | None) -> Iterator[str]:
    if shot is None or recording.rig_text:
        return
    if shot.volume_m3 is None and shot.vented is None and shot.pressure:
        yield "The file does not give the vessel's volume, which KG needs."
    unused = [
        one.name
        for one in recording.channels
        if one.name not in shot.pressure and not pressure_unit(one.unit.partition("/")[0])
    ]
    if unused and shot.flame is None:
        names = ", ".join(unused[:8]) + " and others" * (len(unused) > 8)
        yield f"Not used: {names}. For a flame probe, give its kind and its place."


def _channels(recording: Recording, settings: dict[str, Any]) -> Iterator[Json]:
    roles = {name.casefold(): ("pressure", "") for name in _listed(settings.get("pressure"))}
    for kind in get_args(ProbeKind):
        for probe in _listed(settings.get(kind)):
            name, _, place = probe.rpartition("=")
            roles[name.strip().casefold()] = (kind, place)
    for channel in recording.channels:
        role, place = roles.get(channel.name.casefold(), ("automatic", ""))
        yield {"name": channel.name, "unit": channel.unit, "role": role, "place": place}


def _listed(value: object) -> tuple[str, ...]:
    return value if isinstance(value, tuple) else (str(value),) if value else ()


def _choice_text(entry: Entry, zero_s: float) -> str:
    def at(time_s: float) -> str:
        return f"{1e3 * time_s:.3f} ms"

    match entry:
        case Pick(arrival_s=None):
            return f"{entry.probe}: arrival struck out"
        case Pick(arrival_s=arrival_s) if arrival_s is not None:
            return f"{entry.probe}: arrival at {at(arrival_s - zero_s * entry.file_axis)}"
        case Stretch():
            ends = (at(end_s - zero_s) for end_s in (entry.start_s, entry.end_s))
            return f"{entry.channel}: left out from {' to '.join(ends)}"
    assert isinstance(entry, Setting)
    value = ", ".join(entry.value) if isinstance(entry.value, tuple) else entry.value
    return f"{_OPTION_WORDS.get(entry.option, f'{entry.option} =')} {value}"


def _results(shot: ShotAnalysis, picks: Picks, settings: dict[str, Any]) -> Json:
    arrivals = shot.flame.arrivals if shot.flame else ()
    keys = {one.probe.casefold(): key_of(one) for one in picks.arrivals}
    automatic = shot.automatic or shot
    processed = [(name, one.processing) for name, one in shot.pressure.items()]
    processed += [(one.name, one.processing) for one in arrivals]
    done = each_once((name, one.message) for name, operations in processed for one in operations)
    return {
        "results": _beside(shot_tables.headline(shot), shot_tables.headline(automatic)),
        "speeds": _beside(_speeds(shot), _speeds(automatic)),
        "flags": list(_flags(shot)),
        "notes": list(dict.fromkeys([*shot_tables.notes(shot), *done])),
        "method": _method(shot, settings),
        "adjustable": [*shot.pressure, *(one.name for one in arrivals)],
        "arrivals": [
            {
                "name": one.name,
                "t": one.time and one.time.value,
                "overruled": one.overruled,
                "key": keys.get(one.name.casefold()),
            }
            for one in arrivals
        ],
    }


def _beside(facts: Facts, automatic_facts: Facts) -> list[Json]:
    own, automatic = dict(facts), dict(automatic_facts)
    pairs = {one: (own.get(one, MISSING), automatic.get(one, MISSING)) for one in own | automatic}
    return [
        {"label": label, "value": value, "automatic": None if value == other else other}
        for label, (value, other) in pairs.items()
    ]


def _speeds(shot: ShotAnalysis) -> Facts:
    speeds = shot.flame.speeds if shot.flame else ()
    return [(" to ".join(one.between), str(one.speed)) for one in speeds]


def _flags(shot: ShotAnalysis) -> Iterator[Json]:
    named = [(name, flag) for name, flag in named_flags(shot) if flag.code != "overruled"]
    for message in dict.fromkeys(flag.message for _, flag in named):
        alike = [(name, flag) for name, flag in named if flag.message == message]
        (text,) = each_once((name, _for_the_page(message)) for name, _ in alike)
        flag = alike[0][1]
        span = None if flag.start_s is None else (flag.start_s, flag.end_s or flag.start_s)
        yield {"text": f"{text} [{flag.code}]", "span": span}


def _method(shot: ShotAnalysis, settings: dict[str, Any]) -> Json:
    main = shot.main
    closed = main if isinstance(main, ClosedResult) else None
    window_s = (closed.method and closed.method.window_s) if closed else main and main.window_s  # type: ignore[union-attr]
    return {
        "transducers": list(shot.pressure),
        "ignition": settings.get("ignition"),
        "ignition_used": "not known" if shot.ignition_s is None else f"{shot.ignition_s:.6g}s",
        "window": settings.get("window"),
        "window_used": f"automatic, {1e3 * window_s:.3g}ms" if window_s else "automatic",
        "sweep": [one.to_json() for one in closed.smoothing_sweep] if closed else [],
        "dpdt_max": json_or_null(main.dpdt_max if main else None),
    }
