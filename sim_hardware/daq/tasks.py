"""The states of a simulated task, and the tasks for digital lines, counters and the watchdog."""

import math
from typing import ClassVar

from rigdaq.sim_hardware.daq.board import Board
from rigdaq.sim_hardware.daq.rack import Rack
from rigdaq.sim_hardware.daq.refusal import Code, refusal, write_refusal


class Job:
    """What a task does, once its first channel has settled that."""

    terminal_kind: ClassVar[str] = "out"

    def __init__(self, rack: Rack, board: Board) -> None:
        self.rack = rack
        self.board = board.host
        self.terminals: list[str] = []
        self.kept_reserved = False  # these two outlast a stop
        self.committed = False
        self.running = False
        self.aborted = False

    def add(self, terminal: str) -> None:
        board = self.rack.board(terminal)
        if board.host is not self.board:
            raise refusal(Code.MULTI_DEVS_IN_TASK)
        board.check_terminal(terminal, self.terminal_kind)
        self.check_stopped()
        if terminal in self.terminals:
            raise refusal(Code.CHAN_ALREADY_IN_TASK)
        self.terminals.append(terminal)

    def check_stopped(self) -> None:
        if self.running:
            raise refusal(Code.CAN_NOT_PERFORM_OP_WHILE_TASK_RUNNING)

    def check_alive(self) -> None:
        if self.board.expired and self.board.model.slots:
            raise refusal(Code.CHASSIS_WATCHDOG_TIMER_EXPIRED)
        if self.aborted:
            raise refusal(Code.RUNTIME_ABORTED_ROUTING)

    def claim(self) -> None:
        self.board.reserve(self.terminals, self)

    def reserve(self) -> None:
        self._claim_anew()
        self.kept_reserved = True

    def commit(self) -> None:
        self.reserve()
        self.committed = True

    def start(self) -> None:
        self.check_stopped()
        self._claim_anew()
        self.running = True

    def stop(self) -> None:
        """Go back to the state before the start. Outputs keep their last value."""
        self.running = self.aborted = False
        if not self.kept_reserved:
            self.board.release(self)

    def clear(self) -> None:
        self.kept_reserved = self.committed = False
        self.stop()

    def abort(self) -> None:
        self.clear()
        self.aborted = True

    def _claim_anew(self) -> None:
        self.aborted = False
        self.check_alive()
        if self not in self.board.holders.values():
            self.claim()


class _OnLines(Job):
    """A task that sets the direction of the lines that it uses."""

    @property
    def lines(self) -> list[str]:
        return self.terminals

    def claim(self) -> None:
        for line in self.lines:
            if self.rack.board(line).model.direction_lines > 1:
                self._check_direction(line)
        self.board.reserve([*self.terminals, *self.lines], self)

    def _check_direction(self, line: str) -> None:
        """Such a module is told its directions over the lines themselves, so none may be in use."""
        module = self.rack.board(line)
        lines, together = module.terminals["in"], module.model.direction_lines
        for number, other in enumerate(lines):
            job = self.board.holders.get(other)
            if isinstance(job, _OnLines):
                shares = number // together == lines.index(line) // together
                opposes = isinstance(job, InputLines) != isinstance(self, InputLines)
                if job.running or job.committed or (shares and opposes):
                    raise refusal(Code.LINE_CONFLICT_CDAQ)


class Lines(_OnLines):
    def read(self) -> list[bool]:
        """The levels that the device drives."""
        self.check_alive()
        return [line in self.board.high_lines for line in self.terminals]


class InputLines(Lines):
    terminal_kind = "in"

    def read(self) -> list[bool]:
        self.check_alive()
        return [self.rack.wiring.read_line(line) for line in self.terminals]


class OutputLines(Lines):
    def write(self, levels: list[bool]) -> None:
        self.rack.catch_up()
        self.check_alive()
        if self.board.expired:
            raise write_refusal(Code.WRITE_FAILED_BECAUSE_WATCHDOG_EXPIRED)
        if len(levels) != len(self.terminals):
            raise write_refusal(Code.WRITE_NUM_CHANS_MISMATCH)
        if not self.running:
            self.start()
            self.stop()
        for line, level in zip(self.terminals, levels, strict=True):
            self.rack.drive(self.board, line, level)


class Pulses(_OnLines):
    """One pulse. Started by software, it comes at once: its few microseconds are left out."""

    terminal_kind = "ctr"
    pin = ""
    width_s = 0.0
    delay_s = 0.0
    trigger = ""
    _ends_s = 0.0

    def add(self, terminal: str) -> None:
        super().add(terminal)
        board = self.rack.board(terminal)
        self.pin = f"/{board.name}/PFI{board.model.counter_pins[int(terminal[-1])]}"

    @property
    def lines(self) -> list[str]:
        board = self.rack.board(self.pin)
        if self.pin not in board.pins:
            raise refusal(Code.INVALID_ROUTING_DESTINATION_TERMINAL_NAME_ROUTING)
        if board.host is not self.board or board.pins[self.pin] not in board.terminals["out"]:
            raise refusal(Code.ROUTE_NOT_SUPPORTED_BY_HW_ROUTING)
        return [board.pins[self.pin]]

    def claim(self) -> None:
        if self.trigger and self.trigger not in map(self._internal_output, "0123"):
            raise refusal(Code.INVALID_ROUTING_SOURCE_TERMINAL_NAME_ROUTING)
        super().claim()

    def commit(self) -> None:
        super().commit()
        self.board.routes[self.pin] = self.terminals[0]

    def start(self) -> None:
        super().start()
        counter = self.board.routes[self.pin] = self.terminals[0]
        if self.trigger:
            self._ends_s = math.inf
            self.rack.armed[counter] = self.trigger, self._triggered
            return
        self._ends_s = self.rack.clock.now_s() + self.width_s
        self.rack.wiring.pulse(counter, self.width_s)
        for trigger, on_edge in list(self.rack.armed.values()):
            if trigger == self._internal_output(counter[-1]):
                on_edge()

    def stop(self) -> None:
        if self.running:
            self.rack.catch_up()
            self.rack.armed.pop(self.terminals[0], None)
            self.rack.delayed.pop(self.terminals[0], None)
        super().stop()

    @property
    def done(self) -> bool:
        self.check_alive()
        return not self.running or self.rack.clock.now_s() >= self._ends_s

    def _internal_output(self, number: str) -> str:
        return f"/{self.board.name}/Ctr{number}InternalOutput"

    def _triggered(self) -> None:
        counter, at_s = self.terminals[0], self.rack.clock.now_s() + self.delay_s
        del self.rack.armed[counter]
        self.rack.delayed[counter] = at_s, self.width_s
        self._ends_s = at_s + self.width_s


class WatchdogTimer(Job):
    """An expiry outlasts its task. A board ignores writes until it is cleared; a chassis does
    nothing at all until it is reset."""

    def __init__(self, rack: Rack, board: Board, timeout_s: float) -> None:
        super().__init__(rack, board)
        if not board.model.longest_watchdog_s:
            raise refusal(Code.WATCHDOG_TIMER_NOT_SUPPORTED)
        if not 0 < timeout_s <= board.model.longest_watchdog_s:
            raise refusal(Code.WATCHDOG_TIMEOUT_OUT_OF_RANGE_AND_NOT_SPECIAL_VAL)
        self.timeout_s = timeout_s

    def claim(self) -> None:
        if self.board.model.slots and self.board.holders:
            raise refusal(Code.CANT_RESERVE_WATCHDOG_TASK_WHILE_OTHER_TASKS_RESERVED)
        self.board.reserve(["watchdog"], self)

    def start(self) -> None:
        super().start()
        self.board.watchdog_lines = tuple(self.terminals)
        self.board.watchdog_deadline_s = self.rack.watchdog_time_s() + self.timeout_s

    def stop(self) -> None:
        if self.running:
            self.rack.catch_up()
            self.board.watchdog_deadline_s = None
        super().stop()

    def reset_timer(self) -> None:
        self.rack.catch_up()
        self.check_alive()
        if self.board.expired:
            raise refusal(Code.CANT_RESET_EXPIRED_WATCHDOG)
        if self.running:
            self.board.watchdog_deadline_s = self.rack.watchdog_time_s() + self.timeout_s

    def clear_expiration(self) -> None:
        """Accept writes again. The timer runs only once the task is started anew."""
        self._claim_anew()
        self.stop()
        self.board.expired = False


def reset(rack: Rack, board: Board) -> None:
    """Abort the device's tasks, and put it as it is after power-up."""
    for job in set(board.holders.values()):
        assert isinstance(job, Job)
        job.abort()
    board.expired = False
    rack.power_up(board)
