"""What `vent` and `vent-evidence` show in the terminal."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import click
from rich.console import Console
from rich.table import Table

from rigdaq.analysis.venting import Evidence, VentComparison
from rigdaq.analysis.venting.comparison import DISCLAIMER
from rigdaq.analysis.venting.effects import EFFECTS_SOURCE
from rigdaq.analysis.venting.measurements import PROVENANCE
from rigdaq.cli.output import terminal
from rigdaq.cli.table_view import show_table
from rigdaq.report import vent_tables
from rigdaq.report.tables import TextTable

_COLUMNS, _LINES = 80, 50
_GAP = "   "
_ASSUMED = "Assumed, as it was not given"


def show_comparison(comparison: VentComparison, *, details: bool) -> None:
    """One screen: what is in range, with its margin, and what was assumed. Or else everything."""
    with _page() as console:
        if details:
            _show_answers(console, comparison, sources=True)
            _show_details(console, comparison)
            _heading(console, DISCLAIMER)
            return
        trial = _console()
        with trial.capture() as tried:
            _show_briefly(trial, comparison, limits=True)
            trial.print(*(f"Warning: {one}" for one in comparison.warnings), sep="\n")
        _show_briefly(console, comparison, limits=len(tried.get().rstrip().splitlines()) <= _LINES)


def _show_answers(console: Console, comparison: VentComparison, *, sources: bool) -> None:
    console.print(comparison.title, style="bold")
    facts = vent_tables.facts(comparison, sources=sources)
    lines: list[str] = []
    for fact in (f"{name}: {value}" for name, value in facts):
        fits = lines and len(f"{lines[-1]}{_GAP}{fact}") <= console.width
        lines.append(f"{lines.pop()}{_GAP}{fact}" if fits else fact)
    console.print(*lines, sep="\n")
    table, spread = vent_tables.in_range_table(comparison), vent_tables.spread(comparison)
    if table.rows:
        _titled(console, spread, table)
    else:
        _heading(console, spread)
    for sentence in vent_tables.no_margin_sentences(comparison):
        console.print(sentence)


def _show_briefly(console: Console, comparison: VentComparison, *, limits: bool) -> None:
    """With `limits`, the first limit that each method breaks is named."""
    _show_answers(console, comparison, sources=False)
    for sentence in vent_tables.method_warnings(comparison):
        console.print(sentence, style="yellow")
    _list(console, _ASSUMED, _bullets(comparison.assumptions))
    outside = {n: one.broken_limits[0] for n, one in comparison.methods.items() if not one.in_range}
    if outside and limits:
        grouped = vent_tables.by_sentence(outside)
        _list(console, "Out of range", _bullets(f"{names}: {limit}" for names, limit in grouped))
    elif outside:
        console.print(f"\nOut of range: {', '.join(outside)}.")
    console.print()
    console.print(
        *vent_tables.effects(comparison),
        "Both are NFPA 68's, from a secondary source.",
        "--details or --report gives every answer, limit and note.",
    )
    console.print(DISCLAIMER, style="bold")


def _show_details(console: Console, comparison: VentComparison) -> None:
    _list(console, _ASSUMED, _bullets(comparison.assumptions))
    _titled(console, "Out of range", vent_tables.out_of_range_table(comparison))
    notes = {name: one.notes[len(one.broken_limits) :] for name, one in comparison.methods.items()}
    _list(console, "Notes", [(name, "\n".join(own)) for name, own in notes.items() if own])
    _list(console, "Left out", [(name, f"{lack}.") for name, lack in comparison.left_out.items()])
    _heading(console, "Outside the vent, and on the supports")
    reactions = vent_tables.reaction_table(comparison)
    console.print(*vent_tables.effects(comparison), *([] if reactions.rows else [EFFECTS_SOURCE]))
    show_table(console, reactions)
    if comparison.nearest_cases:
        _titled(console, "Nearest measured explosions", vent_tables.nearest_table(comparison))
        console.print(PROVENANCE, style="dim")


def show_evidence(evidence: Evidence) -> None:
    with _page() as console:
        _show_evidence(console, evidence)


def _show_evidence(console: Console, evidence: Evidence) -> None:
    console.print(evidence.title, style="bold")
    in_range, overall = (vent_tables.evidence_table(evidence, in_range=x) for x in (True, False))
    _titled(console, "Within each method's range", in_range)
    _titled(console, "Margins", vent_tables.margin_table(evidence))
    _titled(console, "Wherever it gives an answer", replace(overall, caption=""))
    _list(console, "Tests not scored", _bullets(vent_tables.unscored_sentences(evidence)))
    _list(console, "How the tests were scored", _bullets(evidence.notes))
    _titled(console, "Your shots", vent_tables.shots_table(evidence))
    for remark in vent_tables.shot_remarks(evidence):
        console.print(remark)
    _titled(console, "Deviations from your shots", vent_tables.deviation_summary(evidence))
    if len(evidence.shots) > 1:
        console.print("--report or --json gives each shot's deviations.", style="dim")


@contextmanager
def _page() -> Iterator[Console]:
    """Rich leaves blanks at the ends of lines, which show once the text is pasted or saved."""
    console = _console()
    with console.capture() as page:
        yield console
    click.echo("\n".join(line.rstrip() for line in page.get().splitlines()))


def _console() -> Console:
    console = terminal()
    console.width = min(console.width, _COLUMNS)
    return console


def _bullets(sentences: Iterable[str]) -> list[tuple[str, str]]:
    return [("-", sentence) for sentence in sentences]


def _heading(console: Console, text: str) -> None:
    console.print(f"\n{text}", style="bold")


def _titled(console: Console, heading: str, content: TextTable) -> None:
    show_table(console, replace(content, title=heading))


def _list(console: Console, heading: str, items: Iterable[tuple[str, str]]) -> None:
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for item in items:
        grid.add_row(*item)
    if grid.row_count:
        _heading(console, heading)
        console.print(grid)
