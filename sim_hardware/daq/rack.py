"""The simulated devices together, with the clock, the wiring and the faults that they share."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

from rigdaq.core.clock import Clock, VirtualClock
from rigdaq.core.rig.model import Rig
from rigdaq.sim_hardware.daq.board import Board, boards_for
from rigdaq.sim_hardware.daq.refusal import Code, refusal
from rigdaq.sim_hardware.wiring import Wiring


@dataclass
class SampleClock:
    rate_hz: float  # the true one
    started_s: float
    stopped_s: float = math.inf


class Rack:
    def __init__(self, rig: Rig, clock: Clock, wiring: Wiring) -> None:
        self.clock = clock
        self.wiring = wiring
        self.boards = boards_for(rig)
        self.lock = threading.RLock()
        self.sample_clocks: dict[str, SampleClock] = {}  # by terminal, while they run
        # By counter: its trigger and what an edge there does; and its pulse that is yet to come.
        self.armed: dict[str, tuple[str, Callable[[], None]]] = {}
        self.delayed: dict[str, tuple[float, float]] = {}  # when, and how long
        self.unplugged = False
        self.overrunning = False

    def board(self, terminal: str) -> Board:
        board = self.boards.get(terminal.lstrip("/").partition("/")[0])
        if board is None:
            raise refusal(Code.INVALID_DEVICE_ID)
        self.check_reachable()
        return board

    def check_reachable(self) -> None:
        if self.unplugged:
            raise refusal(Code.DEV_CANNOT_BE_ACCESSED)

    def drive(self, board: Board, line: str, level: bool) -> None:
        if level != (line in board.high_lines):
            board.high_lines ^= {line}
            self.wiring.write_line(line, level)

    def watchdog_time_s(self) -> float:
        """A virtual clock's stride stands for many healthy turns, so it does not count."""
        skipped_s = self.clock.skipped_s if isinstance(self.clock, VirtualClock) else 0.0
        return self.clock.now_s() - skipped_s

    def catch_up(self) -> None:
        """Do what the devices' own timers have done by now: delayed pulses, and watchdogs."""
        with self.lock:
            if self.delayed:
                self._send_due_pulses()
            now_s = self.watchdog_time_s()
            for board in self.boards.values():
                if board.watchdog_deadline_s is not None and now_s > board.watchdog_deadline_s:
                    board.watchdog_deadline_s = None
                    board.expired = True
                    for line in board.watchdog_lines:
                        self.drive(board, line, False)

    def _send_due_pulses(self) -> None:
        for counter, (at_s, width_s) in list(self.delayed.items()):
            if (ago_s := self.clock.now_s() - at_s) >= 0:
                del self.delayed[counter]
                self.wiring.pulse(counter, width_s, ago_s)

    def power_up(self, board: Board) -> None:
        """Put its outputs as they are when it is switched on."""
        board.routes.clear()
        board.excited_since_s.clear()
        for line in sorted(board.high_lines):
            self.drive(board, line, False)

    def unplug(self) -> None:
        with self.lock:
            self.unplugged = True
            self.delayed.clear()
            for board in self.boards.values():
                self.power_up(board)
