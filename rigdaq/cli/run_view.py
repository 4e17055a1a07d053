"""The terminal's view of a run. It has its own threads, so a stuck terminal stalls nothing."""

import threading
import time
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from rigdaq.cli.keyboard import Keyboard
from rigdaq.cli.output import terminal
from rigdaq.core.steps import Prompt, Step
from rigdaq.procedures.panel import DELIBERATE_PAUSE_S, Panel, Status
from rigdaq.recording.model import LogEntry

_REFRESH_S = 0.1
_PROGRESS_EVERY_S = 30.0
_READING_EVERY_S = 1.0
_REWRITE_LINE_ABOVE = "\x1b7\x1b[1A\r\x1b[2K{}\x1b8"
_STYLES = {"warning": "yellow", "trip": "bold red", "spark": "bold", "prompt": "bold cyan"}
_NO = frozenset({"n", "no", "abort"})
_TREND_WIDTH = 24
_TREND_LEVELS, _PLAIN_TREND_LEVELS = "▁▂▃▄▅▆▇█", "_.-^"
_FLAT_PA = 200.0  # a smaller range is noise, and is not drawn full height


def words_that_confirm(prompt: Prompt, *, replaces_another: bool = False) -> tuple[str, ...]:
    """Arming and firing each need their own word, so that a habitual yes does neither.

    So does a prompt that replaces one left unanswered: a yes may have been meant for that.
    """
    if prompt.action in ("arm", "fire"):
        return (prompt.action,)
    return ("confirm",) if replaces_another else ("y", "yes")


def trend_line(trend: Sequence[tuple[float, float]], levels: str = _TREND_LEVELS) -> str:
    """The pressure at even times, as a row of bars with its range and its length."""
    if len(trend) < 2:
        return ""
    start_s, span_s = trend[0][0], trend[-1][0] - trend[0][0]
    times_s = [at_s for at_s, _ in trend]
    marks_s = (start_s + span_s * (index + 1) / _TREND_WIDTH for index in range(_TREND_WIDTH))
    shown_pa = [trend[bisect_right(times_s, at_s + 1e-6) - 1][1] for at_s in marks_s]
    low_pa, high_pa = min(shown_pa), max(shown_pa)
    height_pa = max(high_pa - low_pa, _FLAT_PA)
    bars = "".join(levels[round((pa - low_pa) / height_pa * (len(levels) - 1))] for pa in shown_pa)
    length = f"{span_s / 60:.0f} min" if span_s >= 120 else f"{span_s:.0f} s"
    return f"{bars} {low_pa / 100:.0f} to {high_pa / 100:.0f} mbara in {length}"


def countdown_line(status: Status) -> str:
    timers = (("armed", status.armed_left_s), ("gate open", status.gate_left_s))
    left = [f"{name} {seconds:.0f} s" for name, seconds in timers if seconds is not None]
    return f"Time left: {', '.join(left)}. Sparks left: {status.sparks_left}." if left else ""


@contextmanager
def terminal_view(panel: Panel, *, reads_answers: bool, simulated: bool) -> Iterator[None]:
    view = _View(panel, reads_answers, simulated)
    drawing = threading.Thread(target=view.draw_until_closed, name="terminal view", daemon=True)
    drawing.start()
    try:
        yield
    finally:
        view.closed.set()
        drawing.join(timeout=5)
        view.keyboard.close()


class _View:
    def __init__(self, panel: Panel, reads_answers: bool, simulated: bool) -> None:
        self.closed = threading.Event()
        self._panel = panel
        self._reads_answers = reads_answers
        self._title = "SIMULATED RIG" if simulated else "LIVE RIG"
        self._console = terminal(stderr=True)
        self._live: Live | None = None
        self._printed = 0
        self._shown_prompt: Prompt | None = None
        self._words: tuple[str, ...] = ()  # that confirm it
        self._is_unanswered = self._has_live_line = False
        self.keyboard = Keyboard(
            self._take,
            lambda: panel.lose_operator(
                "The terminal's input has ended, so no prompt can be answered."
            ),
        )
        self._progress_printed_s = time.perf_counter()

    def draw_until_closed(self) -> None:
        try:
            while not self.closed.wait(_REFRESH_S):
                self._draw()
            self._hide_steps()
            self._print_new_entries()
        except (OSError, ValueError, SystemExit):  # Rich exits on a broken pipe
            self._panel.lose_operator("The terminal was lost.")

    def _draw(self) -> None:
        prompt = self._panel.prompt if self._reads_answers else None
        if prompt is not None:
            self._hide_steps()  # a redrawn line would wipe what is being typed
        if self._is_unanswered and prompt is not self._shown_prompt and self._shown_prompt:
            self._shown_prompt = None
            self._console.print("(withdrawn)")
        self._print_new_entries()
        if prompt is not None and prompt is not self._shown_prompt:
            self._ask(prompt)
        elif prompt is not None and self._is_unanswered and self._has_live_line:
            self._refresh_line(prompt)
        elif prompt is None and self._console.is_terminal:
            self._show_steps()
        elif prompt is None:
            self._print_progress(self._panel.status)

    def _show_steps(self) -> None:
        # A Live that is started again first erases as many lines as it last drew, so each is new.
        if self._live is None:
            self._live = Live(
                console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
            )
            self._live.start()
        self._live.update(self._step_list(self._panel.status), refresh=True)

    def _hide_steps(self) -> None:
        live, self._live = self._live, None
        if live is not None:
            live.stop()

    def _print_new_entries(self) -> None:
        entries = self._panel.log[self._printed :]
        self._printed += len(entries)
        lines = [line for entry in entries if (line := self._line(entry)) is not None]
        if lines:
            self._console.print(Text("\n").join(lines), soft_wrap=True)

    def _line(self, entry: LogEntry) -> Text | None:
        is_routine = entry.kind in ("output", "answer", "end") or entry.data.get("routine")
        if is_routine or (entry.kind == "prompt" and self._reads_answers):
            return None
        minutes, seconds = divmod(round(entry.monotonic_s), 60)
        text = {
            "step": entry.text,
            "start": f"{entry.text} ({self._title.lower()})",
            "warning": f"  Warning: {entry.text}",
            "trip": f"  STOP: {entry.text}",
        }.get(entry.kind, f"  {entry.text}")
        return Text(f"{minutes:3d}:{seconds:02d}  {text}", style=_STYLES.get(entry.kind, ""))

    def _print_progress(self, status: Status) -> None:
        """Where the output is a file, give a long wait a line now and then."""
        is_due = time.perf_counter() - self._progress_printed_s > _PROGRESS_EVERY_S
        if status.progress is not None and is_due:
            self._progress_printed_s = time.perf_counter()
            self._console.print(f"          {status.activity}: {100 * status.progress:.0f} %")

    def _step_list(self, status: Status) -> Group:
        pressure = "" if status.vessel_abs_pa is None else f"{status.vessel_abs_pa / 100:.1f} mbara"
        options = self._console.options
        is_plain = options.ascii_only or options.legacy_windows
        trend = trend_line(status.trend, _PLAIN_TREND_LEVELS if is_plain else _TREND_LEVELS)
        heading = Text.assemble("\n  ", (self._title, "reverse"), f" {pressure:<14}{trend}")
        table = Table.grid(padding=(0, 1))
        for width in (1, 13, 20, None):
            table.add_column(width=width)
        for step in Step:
            if step == status.step:
                progress = status.progress
                bar = "" if progress is None else ProgressBar(total=1, completed=progress)
                table.add_row(">", step.value, bar, status.activity, style="bold")
            else:
                is_done = step in status.steps_done
                table.add_row(
                    "x" if is_done else "", step.value, style="green" if is_done else "dim"
                )
        return Group(heading, table, Text(f"  {countdown_line(status) or self._abort_hint()}"))

    def _abort_hint(self) -> str:
        if self._panel.abort_reason is None:
            return "Ctrl-C aborts"
        return f"Making safe. Ctrl-C after a {DELIBERATE_PAUSE_S:g} s pause stops the purge too"

    def _live_line(self, prompt: Prompt) -> str:
        """What a hand valve is steered by, or how long is left to fire."""
        status = self._panel.status
        if prompt.action != "admit":
            return countdown_line(status)
        reads = (
            "nothing" if status.vessel_abs_pa is None else f"{status.vessel_abs_pa / 100:.1f} mbara"
        )
        return f"The vessel reads {reads}."

    def _refresh_line(self, prompt: Prompt) -> None:
        """It stands above the line that is being typed."""
        console, is_due = (
            self._console,
            time.perf_counter() - self._progress_printed_s > _READING_EVERY_S,
        )
        if console.is_terminal and not console.legacy_windows:
            console.file.write(_REWRITE_LINE_ABOVE.format(self._live_line(prompt)))
            console.file.flush()
        elif prompt.action == "admit" and is_due:
            self._progress_printed_s = time.perf_counter()
            console.print(self._live_line(prompt))

    def _ask(self, prompt: Prompt) -> None:
        self._words = words_that_confirm(prompt, replaces_another=self._is_unanswered)
        self._progress_printed_s = time.perf_counter()
        line = self._live_line(prompt)
        self._has_live_line = bool(line)
        self.keyboard.forget_typing()
        self._shown_prompt, self._is_unanswered = prompt, True
        text = f"{prompt.text}\n{line}\n" if line else f"{prompt.text} "
        self._console.print(
            f"{text}[{self._words[0]} / abort] ", style="bold cyan", end="", soft_wrap=True
        )
        self.keyboard.listen()

    def _take(self, word: str) -> None:
        """A line answers only the prompt that was showing when it arrived."""
        prompt = self._shown_prompt
        if word == "abort":
            self._panel.abort("The operator aborted the run.")
        if prompt is None or prompt is not self._panel.prompt:
            return
        self._is_unanswered = False
        if word in _NO or word in self._words:
            self._panel.answer(prompt, agreed=word not in _NO)
        else:
            self._shown_prompt = None  # ask again
