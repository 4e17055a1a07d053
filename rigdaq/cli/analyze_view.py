"""A shot's analysis in the terminal: the few numbers first, and the rest when asked for."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from rich.console import Console

from rigdaq.analysis.closed import ClosedResult
from rigdaq.analysis.flame import FlameAnalysis
from rigdaq.analysis.shot import ShotAnalysis
from rigdaq.analysis.summary import flag_codes, named_flags, peak_result, volume_text
from rigdaq.cli.output import terminal
from rigdaq.cli.table_view import show_table
from rigdaq.recording.plain_text import printable
from rigdaq.report import methods, shot_tables
from rigdaq.report.tables import MISSING, TextTable, in_ms, shown, table_of

_COLUMNS, _LINES = 80, 50
_TABLE_LINES = 4  # a blank one, a heading with its units, and a rule
_QUANTITY = re.compile(r"(at least )?(-?[0-9][0-9.e+-]*(?: ± [0-9.]+)?) ([a-zA-Z][a-zA-Z/ ]*)")
_Line = tuple[str, str]  # its text and its style


def show_shots(shots: Sequence[ShotAnalysis], *, details: bool = False) -> None:
    console = _console()
    if len(shots) > 1 and not details:
        _show_many(console, shots)
        return
    for number, shot in enumerate(shots):
        if number:
            console.print()
        (_show_details if details else _show_brief)(console, shot)


def show_headline(shot: ShotAnalysis) -> None:
    _print(_console(), [*_headline(shot), *_warnings(shot_tables.flag_sentences(shot))])


def _console() -> Console:
    console = terminal()
    if not console.is_terminal:
        console.width = _COLUMNS
    return console


def _print(console: Console, lines: Iterable[_Line]) -> None:
    for text, style in lines:
        console.print(text, style=style, soft_wrap=True)


def _wrapped(text: str, style: str = "") -> list[_Line]:
    lines = textwrap.wrap(printable(text), _COLUMNS, subsequent_indent="  ", break_on_hyphens=False)
    return [(line, style) for line in lines]


def _warnings(sentences: Iterable[str]) -> list[_Line]:
    return [line for one in sentences for line in _wrapped(f"Warning: {one}", "yellow")]


def _notes(sentences: Iterable[str]) -> list[_Line]:
    return [line for one in sentences for line in _wrapped(f"Note: {one}")]


def _headline(shot: ShotAnalysis) -> list[_Line]:
    title = f"{shot.name}{' (SIMULATED)' * shot.simulated}: {shot_tables.VERDICTS[shot.ignited]}"
    known = [shot.volume_m3 and volume_text(shot.volume_m3), shot.conditions.mixture]
    facts = [one for one in shot_tables.headline_beside_automatic(shot) if one[0] != "Result"]
    width = max((len(name) for name, _ in facts), default=0)
    return [
        *_wrapped(title, "bold"),
        *_wrapped(", ".join(str(one) for one in known if one)),
        *(line for name, text in facts for line in _wrapped(f"  {name:{width}}  {text}")),
    ]


def _show_brief(console: Console, shot: ShotAnalysis) -> None:
    """Warnings are never left out. A table or the notes give way, so that it fits a screen."""
    headline, notes = _headline(shot), _notes(shot_tables.notes(shot))
    warnings = _warnings(shot_tables.flag_sentences(shot))
    since = "as in the file" if shot.ignition_s is None else "from ignition"
    footer = _wrapped(f"Times are {since}; ± is a 95 % interval. --details shows more.", "dim")
    room = _LINES - len(headline) - len(warnings) - len(footer) - 1
    if len(notes) > room // 2:
        notes = _notes(shot.notes)
    room -= len(notes)
    _print(console, headline)
    for table in _brief_tables(shot):
        if table.rows and len(table.rows) + _TABLE_LINES <= room:
            room -= len(table.rows) + _TABLE_LINES
            show_table(console, _units_in_headings(table))
    _print(console, [("", ""), *warnings, *notes, *footer])


def _brief_tables(shot: ShotAnalysis) -> Iterator[TextTable]:
    main = shot.main
    if len(shot.pressure) > 1 and shot.ignited:
        variant = isinstance(main, ClosedResult) and main.kg_variant
        rows = (
            (
                f"{name} ({place})" if (place := getattr(one, "location", None)) else name,
                shown(one.pmax, at_least=one.lower_bound),
                in_ms(one.pmax_time),
                shown(one.dpdt_max, at_least=one.lower_bound),
                shown(one.kg, at_least=one.lower_bound),
            )
            for name, one in shot.pressure.items()
        )
        yield table_of("", ("Transducer", "Pmax", "At", "(dP/dt)max", variant or "KG"), rows)
    peak = peak_result(shot)
    if shot.vented is not None and peak is not None and len(peak.peaks) > 1:
        peaks = ((in_ms(one.time), str(one.pressure), one.kind or MISSING) for one in peak.peaks)
        yield table_of("", ("Peak at", "Pressure", "Kind"), peaks)
    if shot.flame is not None and shot.flame.reached:
        yield _flame_table(shot.flame)


def _flame_table(flame: FlameAnalysis) -> TextTable:
    """Each speed stands beside the probe at which it ends."""
    speeds = {
        raw.between[1]: (str(raw.speed), str(smoothed.speed) if flame.smooth_passes else MISSING)
        for raw, smoothed in zip(flame.speeds, flame.smoothed, strict=True)
    }
    rows = (
        (
            one.name + " (overruled)" * one.overruled,
            MISSING if one.position_m is None else f"{one.position_m:g} m",
            in_ms(one.time),
            *speeds.get(one.name, (MISSING, MISSING)),
        )
        for one in flame.arrivals
    )
    return table_of("", ("Probe", "Position", "Arrival", "Speed", "Smoothed"), rows)


def _show_details(console: Console, shot: ShotAnalysis) -> None:
    _print(console, _headline(shot))
    for table in shot_tables.closed_tables(shot_tables.closed_results(shot)):
        rows = [_units_in_heading(row, " ") for row in table.rows]
        show_table(console, replace(table, rows=rows))
    tables = [
        *(shot_tables.vented_tables(shot.vented) if shot.vented else ()),
        *(shot_tables.flame_tables(shot.flame) if shot.flame else ()),
        methods.settings_table(shot),
        shot_tables.processing_table(shot),
    ]
    for table in tables:
        show_table(console, _units_in_headings(table))
    notes = _notes([*shot_tables.notes(shot), *methods.method_sentences(shot)])
    _print(console, [("", ""), *_warnings(shot_tables.flag_sentences(shot)), *notes])


def _show_many(console: Console, shots: Sequence[ShotAnalysis]) -> None:
    facts = [dict(shot_tables.headline(shot)) if shot.ignited else {} for shot in shots]
    for one in facts:  # a column serves closed and vented shots alike
        if "Reduced pressure" in one:
            one["Pmax"] = one["Reduced pressure"]
    found = dict.fromkeys(label for one in facts for label in one)
    wanted = ("Pmax", "KG20", "KGV", "KSt", "KG", "KGvent")
    labels = [label for label in wanted if label in found]
    if len(labels) < 2:
        labels += [label for label in ("(dP/dt)max", "Highest flame speed") if label in found]
    rows = (
        (
            shot.name + " (simulated)" * shot.simulated,
            *(one.get(label, MISSING) for label in labels),
            ", ".join(flag_codes(shot))
            or ("" if shot.ignited else shot_tables.VERDICTS[shot.ignited]),
        )
        for shot, one in zip(shots, facts, strict=True)
    )
    show_table(console, _units_in_headings(table_of("", ("Shot", *labels, "Flags"), rows)))
    warnings = _once(
        (flag.code, shot.name, f"{flag.message} [{flag.code}]")
        for shot in shots
        for _, flag in named_flags(shot)
        if flag.code in flag_codes(shot)
    )
    notes = _once(
        (re.sub(r"[-0-9.]+", "", note), shot.name, note) for shot in shots for note in shot.notes
    )
    footer = _wrapped("± is a 95 % interval. --shot NAME shows one shot, and --details all.", "dim")
    _print(console, [("", ""), *_warnings(warnings), *_notes(notes), *footer])


def _once(remarks: Iterable[tuple[str, str, str]]) -> Iterator[str]:
    """The first sentence of each kind, after its shot and the number of others like it."""
    kinds: dict[str, dict[str, str]] = {}
    for kind, name, sentence in remarks:
        kinds.setdefault(kind, {}).setdefault(name, sentence)
    for sentences in kinds.values():
        (name, sentence), *others = sentences.items()
        yield f"{name}{f' (and {len(others)} more)' * bool(others)}: {sentence}"


def _units_in_headings(table: TextTable) -> TextTable:
    if not table.rows:
        return table
    columns = [_units_in_heading(one, "\n") for one in zip(table.headers, *table.rows, strict=True)]
    headers, *rows = zip(*columns, strict=True)
    return replace(table, headers=headers, rows=rows)


def _units_in_heading(cells: tuple[str, ...], separator: str) -> tuple[str, ...]:
    """Move the unit that all the quantities share to the first cell, which names them."""
    heading, *values = cells
    found = {one: _QUANTITY.fullmatch(one) for one in values if one not in ("", MISSING, "none")}
    units = {match and match[3] for match in found.values()}
    if len(units) != 1 or None in units:
        return cells
    bare = {one: f"{'≥ ' * bool(match[1])}{match[2]}" for one, match in found.items() if match}
    return (f"{heading}{separator}({units.pop()})", *(bare.get(one, one) for one in values))
