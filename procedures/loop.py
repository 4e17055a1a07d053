"""The control loop. Each turn reads the inputs, judges the interlocks and feeds the watchdog.

A step is plain code that waits only by turning this loop, so no wait escapes the interlocks.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from rigdaq.core.errors import DeviceError
from rigdaq.core.steps import Step
from rigdaq.drivers import interlocks
from rigdaq.drivers.daq.watchdog import WatchdogExpired
from rigdaq.drivers.hardware import Hardware
from rigdaq.drivers.rig_state import FUEL_VALVES
from rigdaq.procedures.bench import Bench
from rigdaq.procedures.dosing import Dosing
from rigdaq.procedures.journal import Journal
from rigdaq.procedures.loads import Loads, not_shut, supplies
from rigdaq.procedures.outcome import Halt, Outcome, Stop
from rigdaq.procedures.panel import Panel, Status
from rigdaq.procedures.pressures import Pressures

TURN_S = 0.004
_ARMED_STRIDE_S = 0.04  # the longest stride of a virtual clock while the spark unit is charged
_HANG_WITHOUT_WATCHDOG_S = 1.0
_LOG_READING_EVERY_S = 60.0
_OFFLOAD_TIMEOUT_S = 60.0
# A shock shakes switches. Once the spark is over, one must stay open so long to be believed.
_BOUNCE_S = 0.3
_SHAKEN = (Step.RECORD, Step.VERIFY)
_TREND_EVERY_S, _TREND_S = 2.0, 600.0
_HUNG = "The control loop hung, and the outputs were set low. Check the computer's load."

T = TypeVar("T")


class ControlLoop:
    def __init__(self, bench: Bench, hardware: Hardware, journal: Journal, panel: Panel) -> None:
        self.bench = bench
        self.rig = bench.rig
        self.limits = bench.rig.limits
        self.clock = bench.clock
        self.hardware = hardware
        self.state = hardware.state
        self.journal = journal
        self.panel = panel
        self.pressures = Pressures(hardware)
        self.loads = Loads(hardware.state, self.pressures)
        self.dosings: dict[str, Dosing] = {}  # what each wired valve's pulses have shown
        self.recording: Path | None = None
        self.halt: Halt | None = None
        self.activity = ""
        self.progress: float | None = None
        self.target_abs_pa: float | None = None
        self._cleaning_up = self._was_locked = False
        self._watchers: list[Callable[[], None]] = []
        self._doubted_s: dict[str, float] = {}  # since when each interlock has read false
        self._trend: tuple[tuple[float, float], ...] = ()
        self._turned_s = self._logged_s = self.clock.now_s()
        self._skipped_s = self.clock.skipped_s
        self.state.gauge_answers = lambda: self.pressures.gauge_reading() is not None
        self.state.log_written = lambda: journal.log.error is None
        self.state.operator_present = panel.is_attended

    @property
    def ambient_abs_pa(self) -> float:
        return self.pressures.ambient_abs_pa

    @contextmanager
    def watching(self, watcher: Callable[[], None]) -> Iterator[None]:
        """Call it at each turn."""
        self._watchers.append(watcher)
        try:
            yield
        finally:
            self._watchers.remove(watcher)

    def begin(self, step: Step) -> None:
        self.journal.step = step
        self.journal.note("step", step.value)
        self.show("")
        self.bench.onlooker.step_began(step)
        self.turn()
        self.check()

    def show(self, activity: str, target_abs_pa: float | None = None) -> None:
        self.activity, self.target_abs_pa, self.progress = activity, target_abs_pa, None

    def begin_clean_up(self) -> None:
        """From now on only a room alarm, a lost device or a second abort halts the work."""
        self._cleaning_up, self.halt = True, None

    def guard_door(self) -> None:
        """If the door is locked now, or has only just read open, its opening halts the purge."""
        self.state.door_guarded |= self._was_locked or self.state.is_high("door_locked")

    def turn(self, stride_s: float = 0.0, at_most_s: float = TURN_S) -> None:
        """One turn. A trip makes the rig safe at once and is kept in `halt`; `check` raises it."""
        if self.hardware.spark.is_armed:
            stride_s = min(stride_s, _ARMED_STRIDE_S)
        stride_s = 0.0 if self._doubted_s else min(stride_s, self.loads.longest_stride_s)
        self.bench.onlooker.turn_began()
        self.clock.sleep(min(TURN_S, at_most_s), stride_s)
        # The sleep counts too: that is where a suspended process most likely stood.
        now_s, skipped_s = self.clock.now_s(), self.clock.skipped_s
        late_s = (now_s - self._turned_s) - (skipped_s - self._skipped_s)
        self._turned_s, self._skipped_s = now_s, skipped_s
        self.pressures.refresh()
        try:
            self.hardware.read_inputs()
            self._judge(late_s)
            self._guard_ratings()
            for watcher in self._watchers:
                watcher()
            if self.hardware.watchdog is not None:
                self.hardware.watchdog.feed()
        except WatchdogExpired:
            self.stop(_HUNG, halts_purge=True)
        except DeviceError as error:
            self.stop(str(error), halts_purge=True)
        self._publish()

    def check(self) -> None:
        if self.halt is not None:
            raise self.halt

    def resolve_doubts(self) -> None:
        """Turn until each switch that has just opened is believed, or has closed again."""
        self.wait_until(lambda: not self._doubted_s, 2 * _BOUNCE_S)

    def stop(self, reason: str, outcome: Outcome = "tripped", *, halts_purge: bool = False) -> None:
        """Latch a stop. The outputs go safe before anything else is done."""
        halt = Halt(reason, outcome)
        self.state.stopped = True
        if self.halt is None and (halts_purge or not self._cleaning_up):
            self.halt = halt
            self.make_safe()
        self.journal.latch(halt)

    def make_safe(self) -> None:
        was_on = [name for name, on in self.state.actuators.items() if on]
        self.hardware.valves.keeps_exhaust = self.loads.relieving
        with suppress(DeviceError):  # the next turn reports a lost device
            try:
                self.hardware.make_safe()
            except WatchdogExpired:
                self.hardware.valves.keeps_exhaust = False  # the watchdog has shut it
                self._restart_watchdog()
                self.hardware.make_safe()
        if now_off := [name for name in was_on if self.state.actuators[name] is False]:
            levels = dict.fromkeys(now_off, False)
            self.journal.note("output", f"Made safe: {', '.join(now_off)} off", levels=levels)

    def wait_until(
        self, is_done: Callable[[], bool], timeout_s: float, stride_s: float = 0.0
    ) -> bool:
        """Turn until the condition holds; return False if the time ran out first."""
        deadline_s = self.clock.now_s() + timeout_s
        while not is_done():
            left_s = deadline_s - self.clock.now_s()
            if left_s <= 1e-9:
                return False
            self.turn(min(stride_s, left_s), left_s)
            self.check()
        return True

    def wait(self, seconds: float, activity: str, strides: int = 5) -> None:
        self.show(activity)
        start_s = self.clock.now_s()

        def note_progress() -> bool:
            self.progress = min(1.0, (self.clock.now_s() - start_s) / seconds)
            return False

        if seconds > 0:
            self.wait_until(note_progress, seconds, seconds / strides)

    def offload(self, job: Callable[[], T]) -> T:
        """Do slow work away from the loop, which keeps turning. A trip waits for the work."""
        result: Future[T] = Future()

        def run_once() -> None:
            if not result.done():
                try:
                    result.set_result(job())
                except Exception as error:
                    result.set_exception(error)

        deadline_s = self.clock.now_s() + _OFFLOAD_TIMEOUT_S
        worker = self.clock.every(TURN_S, run_once, "slow work")
        try:
            while not result.done() and self.clock.now_s() < deadline_s:
                self.turn()
        finally:
            worker.stop(timeout_s=0)
        if not result.done():
            raise Stop("The disk or the DAQ has not answered for a minute. Check both.")
        return result.result()

    def _judge(self, late_s: float) -> None:
        if late_s > (self.rig.daq.watchdog_s or _HANG_WITHOUT_WATCHDOG_S):
            self.stop(_HUNG, halts_purge=True)
        if self.panel.abort_reason is not None:
            self.stop(self.panel.abort_reason, "aborted")
        for row in self._believed(interlocks.tripped(self.journal.step, self.state)):
            self.stop(row.failure, halts_purge=row.halts_purge)
        if not self._doubted_s or self.state.stopped:
            was_locked, self._was_locked = self._was_locked, self.state.is_high("door_locked")
            if was_locked and not self._was_locked:
                self.hardware.valves.forget_hand_valves()  # someone may go in and turn them
        if self.panel.must_leave:
            self.stop("The purge was called off.", "aborted", halts_purge=True)

    def _believed(self, rows: list[interlocks.Interlock]) -> list[interlocks.Interlock]:
        """Before the spark one bad reading trips. After it, an alarm needs two in a row."""
        if not rows and not self._doubted_s:
            return rows
        step, now_s, earlier_s = self.journal.step, self._turned_s, self._doubted_s
        told = {stop.reason for stop in self.journal.stops}
        believed, self._doubted_s = [], {}
        for row in rows:
            is_shaken = step in _SHAKEN or self.state.is_sparking
            may_bounce = is_shaken or (step == Step.PURGE and not row.is_room_alarm)
            since_s = earlier_s.pop(row.name, now_s)
            bounce_s = 0.0 if row.is_room_alarm else _BOUNCE_S
            if may_bounce and row.failure not in told and now_s - since_s <= bounce_s:
                self._doubted_s[row.name] = since_s
            else:
                believed.append(row)
        for name, since_s in earlier_s.items():
            lasted_ms = 1e3 * (now_s - since_s)
            self.journal.warn(
                f"The {name} interlock opened for {lasted_ms:.0f} ms. Check its wiring."
            )
        return believed

    def _guard_ratings(self) -> None:
        for valve in self.loads.stuck_valves():
            pushes = valve in supplies(self.rig) and valve not in FUEL_VALVES
            self.stop(not_shut(valve), halts_purge=pushes and not self.loads.is_attended)
        was_relieving = self.loads.relieving
        for overload in self.loads.judge():
            self.stop(overload)
        if self.loads.relieving and not was_relieving:
            self.stop(self.loads.warning, halts_purge=not self.loads.is_attended)
        self._relieve()

    def _relieve(self) -> None:
        """The one valve that opens in a trip: it keeps a supply from bursting the rig."""
        valves = self.hardware.valves
        is_wired = "exhaust" not in valves.manual
        if self.loads.wants_exhaust and is_wired and not self.state.actuators["exhaust"]:
            valves.drive({"exhaust": True})
            self.journal.note("output", "Open the exhaust valve.", levels={"exhaust": True})

    def _restart_watchdog(self) -> None:
        if self.hardware.watchdog is not None:
            self.hardware.watchdog.recover()

    def _publish(self) -> None:
        state, journal = self.state, self.journal
        vessel_abs_pa = self.pressures.vessel_abs_pa()
        if vessel_abs_pa is not None and self._turned_s - self._logged_s >= _LOG_READING_EVERY_S:
            self._logged_s = self._turned_s
            journal.reading("Vessel", vessel_abs_pa, routine=True)
        now_s, last_s = self._turned_s, self._trend[-1][0] if self._trend else -math.inf
        if vessel_abs_pa is not None and now_s - last_s >= _TREND_EVERY_S:
            recent = (point for point in self._trend if now_s - point[0] <= _TREND_S)
            self._trend = (*recent, (now_s, vessel_abs_pa))
        awaits_spark = journal.step in (Step.SET_GATE, Step.ARM, Step.FIRE)

        def left_s(since_s: float | None, limit_s: float) -> float | None:
            is_counting = awaits_spark and not state.stopped
            return max(0.0, since_s + limit_s - now_s) if since_s and is_counting else None

        self.panel.status = Status(
            step=journal.step,
            steps_done=journal.steps_done,
            activity=self.activity,
            progress=self.progress,
            prompt=self.panel.prompt,
            elapsed_s=self._turned_s,
            vessel_abs_pa=vessel_abs_pa,
            target_abs_pa=self.target_abs_pa,
            dump_abs_pa=self.pressures.highest_abs_pa("dump"),
            actuators=dict(state.actuators),
            inputs=state.inputs,
            interlocks={row.name: row.holds(state) for row in interlocks.INTERLOCKS},
            armed=self.hardware.spark.is_armed,
            sparks=state.sparks,
            sparks_left=interlocks.MAX_SPARKS - state.sparks,
            armed_left_s=left_s(state.armed_since_s, self.limits.armed_s),
            gate_left_s=left_s(state.gate_opened_s, self.limits.gate_to_spark_s),
            trend=self._trend,
            recording=self.recording,
            warnings=journal.warnings,
            stop_reason=journal.stops[0].reason if journal.stops else None,
        )
