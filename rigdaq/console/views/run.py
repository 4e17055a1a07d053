"""A run's prompt, with the buttons that answer it."""

import time

from nicegui import ui

from rigdaq.console.session import Run
from rigdaq.console.views.parts import Drawn, Seat, box
from rigdaq.core.steps import Prompt

_READING_TIME_S = 0.6  # so that a second click cannot confirm a prompt that nobody has read
_LOG_LINES = 3
_TOLD = ("reading", "warning", "trip", "spark")


class RunView:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self._prompt: Prompt | None = None
        self._prompt_since_s = 0.0
        with box("desk run card") as self._box:
            with box("asking"):
                self._text = Drawn("prompt")
                with box("answers"):
                    self._confirm = seat.button("Confirm", self._agree).classes("go")
                    self._decline = seat.button("Decline and stop", self._refuse)
                    self._stop_purge = seat.button("Stop the purge…", self._ask_again)
            with box("ignition"):
                self._arm = seat.button("ARM", self._agree).classes("arm")
                self._fire = seat.button("FIRE", self._agree).classes("fire")
            with box("last-word") as self._warning:
                ui.label(
                    "Stopping the purge may leave a flammable mixture in the rig. "
                    "It will refuse every shot until it has been purged."
                )
                self._keep = seat.button("Keep purging", lambda: self._warn(False)).classes("go")
                self._leave = seat.button("Leave the rig unpurged", self._leave_unpurged)
        self._warn(False)

    def refresh(self, run: Run | None, *, is_live: bool) -> None:
        self._box.set_visibility(run is not None)
        prompt = run.panel.prompt if run and run.panel.given_answer is None else None
        if prompt is not self._prompt:
            self._prompt, self._prompt_since_s = prompt, time.perf_counter()
        in_control = self._seat.in_control
        is_read = time.perf_counter() - self._prompt_since_s >= _READING_TIME_S
        action = prompt.action if prompt and is_read and is_live and in_control else None
        self._confirm.offer(action not in (None, "arm", "fire"))
        self._arm.offer(action == "arm")
        self._fire.offer(action == "fire")
        self._decline.offer(action is not None)
        may_stop_purge = run is not None and run.may_stop_purge and in_control
        self._stop_purge.set_visibility(may_stop_purge)
        self._stop_purge.offer(may_stop_purge)
        self._warn(may_stop_purge and self._warning.visible)
        if run is not None:
            standing = run.panel.status.warnings
            told = [
                entry
                for entry in run.panel.log[-100:]
                if entry.kind in _TOLD
                and not entry.data.get("routine")
                and (entry.kind != "warning" or entry.text in standing)
            ]
            self._text.draw(run.title, prompt, run.panel.status, told[-_LOG_LINES:])

    def _agree(self) -> None:
        self._answer(agreed=True)

    def _refuse(self) -> None:
        self._answer(agreed=False)

    def _answer(self, *, agreed: bool) -> None:
        """The prompt that this page shows is the one answered, and the panel takes one answer."""
        run = self._seat.session.run
        if run is not None and self._prompt is not None:
            run.panel.answer(self._prompt, agreed=agreed)

    def _ask_again(self) -> None:
        # The next beat offers the answers. Offered sooner, they would look live and ignore a click.
        self._warning.set_visibility(True)

    def _warn(self, is_shown: bool) -> None:
        self._warning.set_visibility(is_shown)
        self._keep.offer(is_shown)
        self._leave.offer(is_shown)

    def _leave_unpurged(self) -> None:
        self._warn(False)
        if run := self._seat.session.run:
            run.stop_purge()
