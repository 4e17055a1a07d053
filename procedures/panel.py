"""Where the control loop and a display meet. Neither ever waits for the other."""

import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rigdaq.core.steps import Prompt, Step
from rigdaq.drivers.interlocks import MAX_SPARKS
from rigdaq.recording.model import LogEntry

# A second abort counts only after this pause, so that panic does not stop the purge.
DELIBERATE_PAUSE_S = 3.0


@dataclass(frozen=True)
class Status:
    """The rig as of the loop's last turn."""

    step: Step | None = None
    steps_done: tuple[Step, ...] = ()
    activity: str = ""
    progress: float | None = None  # 0 to 1, on a long wait
    prompt: Prompt | None = None
    elapsed_s: float = 0.0  # on the rig's clock
    vessel_abs_pa: float | None = None
    target_abs_pa: float | None = None
    dump_abs_pa: float | None = None
    actuators: Mapping[str, bool | None] = field(default_factory=dict)
    inputs: Mapping[str, bool] = field(default_factory=dict)
    interlocks: Mapping[str, bool] = field(default_factory=dict)
    armed: bool = False
    sparks: int = 0
    sparks_left: int = MAX_SPARKS
    armed_left_s: float | None = None  # counts down while the spark unit is charged
    gate_left_s: float | None = None  # counts down from the gate's opening to the spark
    trend: tuple[tuple[float, float], ...] = ()  # elapsed_s and vessel_abs_pa, oldest first
    recording: Path | None = None  # once the file is closed, which is before the purge
    warnings: tuple[str, ...] = ()  # those that still stand
    stop_reason: str | None = None
    made_at_s: float = field(default_factory=time.perf_counter)

    @property
    def age_s(self) -> float:
        """Real seconds since the loop made this."""
        return time.perf_counter() - self.made_at_s


class Panel:
    """One run's display side. Any thread may call it, and a signal handler may abort.

    With `presence_timeout_s`, the spark is allowed only while `seen` is called that often.
    """

    def __init__(self, presence_timeout_s: float | None = None) -> None:
        self.status = Status()
        self.log: Sequence[LogEntry] = ()
        self.abort_reason: str | None = None
        self.operator_gone = False
        self._presence_timeout_s = presence_timeout_s
        self._seen_s = time.perf_counter()
        self._last_abort_s: float | None = None
        self._leave_at_s = float("inf")
        self._lock = threading.Lock()
        self._open_prompt: Prompt | None = None
        self._answer: bool | None = None

    def answer(self, prompt: Prompt, *, agreed: bool) -> bool:
        """Answer the open prompt. A late or repeated answer is dropped, and False returned."""
        with self._lock:
            is_open = self._open_prompt is not None and prompt is self._open_prompt
            if not is_open or self._answer is not None:
                return False
            self._answer = agreed
            return True

    def abort(self, reason: str) -> None:
        """Stop the shot and make the rig safe. Asked again after a pause, stop the purge too."""
        now_s = time.perf_counter()
        if self._last_abort_s is not None and now_s - self._last_abort_s >= DELIBERATE_PAUSE_S:
            self._leave_at_s = now_s
        self._last_abort_s = now_s
        self.abort_reason = self.abort_reason or reason

    def lose_operator(self, reason: str, leave_within_s: float = float("inf")) -> None:
        """Abort with nobody left to answer prompts; the purge may take so many real seconds."""
        self.operator_gone = True
        self.abort_reason = self.abort_reason or reason
        self._leave_at_s = min(self._leave_at_s, time.perf_counter() + leave_within_s)

    def seen(self) -> None:
        self._seen_s = time.perf_counter()

    def is_attended(self) -> bool:
        timeout_s = self._presence_timeout_s
        is_recent = timeout_s is None or time.perf_counter() - self._seen_s <= timeout_s
        return is_recent and not self.operator_gone

    @property
    def must_leave(self) -> bool:
        return time.perf_counter() >= self._leave_at_s

    def set_prompt(self, prompt: Prompt | None) -> None:
        """For the loop: open a prompt, or withdraw it."""
        with self._lock:
            self._open_prompt, self._answer = prompt, None

    @property
    def prompt(self) -> Prompt | None:
        return self._open_prompt

    @property
    def given_answer(self) -> bool | None:
        return self._answer
