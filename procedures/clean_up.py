"""How every run ends, whatever went before: the purge and the release of the room."""

from collections.abc import Callable
from dataclasses import dataclass

from rigdaq.core.errors import RigdaqError
from rigdaq.core.steps import Prompt, Step
from rigdaq.drivers.interlocks import tripped
from rigdaq.procedures import controls
from rigdaq.procedures.custody import Hazard
from rigdaq.procedures.fire_watch import FireWatch
from rigdaq.procedures.inflow import stop_any_inflow
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Halt, Stop
from rigdaq.procedures.purging import NeedsCover, Purge
from rigdaq.procedures.vessel import NEAR_AMBIENT_PA, Vessel, admit_air

HAZARD = "The vessel or dump vessel may hold a flammable mixture."
_MOST_INTERRUPTIONS = 20
_SLOWEST_FLAME_M_S = 0.05
_NOT_FOR_PURGING = controls.NOT_PLUMBING | {"cylinder", "fuel"}
_OPEN_TO_ROOM = "The air valve is not shut, so gas may get into the room."
_LEAVE = "Leave the room, and keep everyone out."


def attempt(loop: ControlLoop, work: Callable[[], None]) -> Stop | None:
    """Do the work. Whatever ends it early, the outputs go safe and the reason is latched."""
    try:
        work()
    except Stop as error:
        stop = error
    except RigdaqError as error:
        stop = Stop(str(error))
    except (KeyboardInterrupt, SystemExit):
        stop = Halt("The program was interrupted.", "aborted")
    except Exception as error:
        stop = unexpected(error)
    else:
        return None
    loop.state.stopped = True
    loop.make_safe()
    loop.journal.latch(stop)
    if orders := hand_valve_orders(loop):
        loop.journal.warn(orders)
    return stop


def unexpected(error: Exception) -> Stop:
    return Stop(f"An unexpected error stopped the run: {error!r}. Please report it.")


def remember(loop: ControlLoop, hazard: Hazard) -> None:
    try:
        loop.offload(lambda: loop.bench.custody.remember(hazard))
    except OSError as error:
        raise Stop(f"The rig's memory cannot be written: {error}. Check the disk.") from error


def hand_valve_orders(loop: ControlLoop) -> str | None:
    """What software cannot make safe, a person must."""
    left_on = dict.fromkeys(sorted(loop.hardware.valves.opened_by_hand), False)
    return f"By hand, once it is safe to: {controls.describe(left_on)}" if left_on else None


def let_air_back_in(loop: ControlLoop) -> None:
    """End a run that never let fuel in."""

    def admit_unless_alarmed() -> None:
        loop.turn()
        loop.check()
        stop_any_inflow(loop)
        vessel = Vessel(loop)
        # The gauge serves where it can bear the pressure: a transducer may be what failed.
        if vessel.read() is None or vessel.spares_gauge():
            vessel = Vessel(loop, by_gauge=loop.pressures.gauge_reading() is not None)
        vessel.only()
        loop.wait(loop.limits.valve_travel_s, "Letting the reading settle", strides=1)
        admit_air(vessel)

    loop.begin_clean_up()
    if attempt(loop, admit_unless_alarmed) is not None:
        loop.begin_clean_up()
        attempt(loop, lambda: stop_any_inflow(loop))
        if Vessel(loop).is_pressurised:
            loop.journal.latch(Stop(f"The vessel is left under pressure. {_LEAVE}"))


@dataclass
class CleanUp:
    """Ends a run that let fuel in."""

    loop: ControlLoop
    purge: Purge
    sparked_s: float | None  # the time of the last spark
    ignited: bool = False
    watch: FireWatch | None = None
    may_release_unpurged: bool = False
    purged: bool = False

    def run(self) -> None:
        loop = self.loop
        may_release = self.may_release_unpurged and self._is_locked
        needs_hands = bool(loop.hardware.valves.manual - _NOT_FOR_PURGING)
        if needs_hands and self._is_locked and self._persist(self._release_room):
            return  # nobody may go in to turn the valves
        self._persist(self._purge)
        if self._is_locked and (self.purged or may_release):
            self._persist(self._release_room)
        elif self.purged:
            attempt(loop, self._skip_release)
        elif not self._is_locked:
            loop.journal.warn(f"{HAZARD} {_LEAVE}")
            if not loop.hardware.valves.opened_by_hand and self._room_is_well():
                loop.begin_clean_up()
                self._try_to_clear_room(f"{HAZARD} ")

    @property
    def _is_open_to_room(self) -> bool:
        state = self.loop.state
        is_stuck = state.actuators["air"] is False and not state.inputs.get("air_shut", True)
        return is_stuck and self.loop.rig.supplies.air_abs_pa is None

    @property
    def _is_locked(self) -> bool:
        state = self.loop.state
        return bool(state.actuators["door_lock"]) or state.is_high("door_locked")

    def _persist(self, work: Callable[[], None]) -> Stop | None:
        """After an alarm or a hang, the work goes on only at the operator's word."""
        loop = self.loop
        for left in reversed(range(_MOST_INTERRUPTIONS)):
            loop.begin_clean_up()
            if (stop := attempt(loop, work)) is None:
                return None
            is_interruption = stop.outcome == "tripped" and stop is loop.halt
            loop.state.door_guarded = False
            loop.begin_clean_up()
            still_flows = attempt(loop, lambda: stop_any_inflow(loop))
            if still_flows is not None and still_flows.outcome == "aborted":
                break
            if not (is_interruption and left) or attempt(loop, self._await_leave_to_go_on):
                break
        return stop

    def _await_leave_to_go_on(self) -> None:
        loop = self.loop
        loop.show("Everything is shut. Waiting for the alarm to clear")
        deadline_s = loop.clock.now_s() + loop.limits.hold_s
        while not self._room_is_well() and loop.clock.now_s() < deadline_s:
            if loop.panel.must_leave or loop.panel.operator_gone:
                break
            loop.turn(loop.limits.hold_s / 20)
        loop.begin_clean_up()
        loop.turn()
        loop.check()
        is_open = self._is_locked and not loop.state.is_high("door_locked")
        news = "The door is not locked." if is_open else "The fault has cleared."
        controls.ask(loop, Prompt("agree", f"{news} Go on making the rig safe?"))

    def _room_is_well(self) -> bool:
        state = self.loop.state
        return bool(state.inputs) and not tripped(Step.PURGE, state)

    def _purge(self) -> None:
        loop = self.loop
        loop.guard_door()
        loop.begin(Step.PURGE)
        self._await_burn_out()
        stop_any_inflow(loop)
        if self._is_open_to_room and self.purge.needs_inerting:
            loop.journal.warn(f"{_OPEN_TO_ROOM} {_LEAVE}")
        self._clear_room_unless_proven_shut()
        try:
            self.purge.run()
        except NeedsCover:
            self._have_cover_fitted()
            self.purge.run()
        loop.offload(loop.bench.custody.forget)
        self.purged, loop.state.door_guarded = True, False
        loop.journal.step_done()

    def _clear_room_unless_proven_shut(self) -> None:
        """A wired valve with no switch is only hoped to be shut, and nitrogen is about to push."""
        loop, manual = self.loop, self.loop.hardware.valves.manual
        to_room = ("fuel",) if loop.rig.supplies.air_abs_pa else ("fuel", "air")
        unproven = [v for v in to_room if v not in manual and f"{v}_shut" not in loop.state.inputs]
        may_lock = not (self._is_locked or manual - _NOT_FOR_PURGING)
        if unproven and may_lock and self.purge.needs_inerting:
            self._try_to_clear_room(f"No switch proves the {' and '.join(unproven)} valve shut. ")
            loop.guard_door()
            loop.check()

    def _try_to_clear_room(self, why: str) -> None:
        """With nobody to answer, the door stays unlocked: someone may be inside."""
        try:
            controls.lock_room(self.loop, why)
        except (Stop, RigdaqError) as error:
            self.loop.journal.warn(f"The room could not be cleared. {error}")

    def _have_cover_fitted(self) -> None:
        loop = self.loop
        if self._is_locked:
            self._release_room()
            loop.begin(Step.PURGE)
        text = "The purge needs a sealed vessel. Keep flames away, and fit a new cover."
        controls.ask(loop, Prompt("fit-cover", text))
        loop.state.cover_burst = False
        self._clear_room_unless_proven_shut()

    def _await_burn_out(self) -> None:
        """A charge may light late, and a weak flame is slow. Nothing may move on either."""
        loop, enclosure, sparked_s = self.loop, self.loop.rig.enclosure, self.sparked_s
        if sparked_s is None:
            return
        if self.watch is not None and not self.ignited and loop.loads.flame_possible:
            self.watch.wait_until(sparked_s + loop.limits.misfire_wait_s, sparked_s)
            sparked_s = self.watch.lit_late_s or sparked_s
        burning_s = (enclosure.length_m + enclosure.duct_length_m) / _SLOWEST_FLAME_M_S
        loop.wait(sparked_s + burning_s - loop.clock.now_s(), "Letting any flame burn out", 2)
        if self.watch is not None and loop.loads.flame_possible:
            self.purge.saw_fire = self.watch.saw_fire
        loop.loads.flame_possible = False

    def _skip_release(self) -> None:
        self.loop.begin(Step.RELEASE_ROOM)
        self.loop.journal.step_done()

    def _release_room(self) -> None:
        loop = self.loop
        loop.state.door_guarded = False
        loop.begin(Step.RELEASE_ROOM)
        loop.hardware.spark.disarm()
        loop.wait(loop.rig.spark.discharge_time_s, "Letting the spark unit discharge", strides=1)
        self._await_burn_out()
        if not self.ignited and self.sparked_s is not None:
            left_s = self.sparked_s + loop.limits.misfire_wait_s - loop.clock.now_s()
            loop.wait(left_s, "Waiting after a misfire", strides=2)
        told = [self._pressure_left()]
        if not self.purged:
            told.insert(0, f"{HAZARD} It is not purged yet.")
            if self._is_open_to_room:
                told.append(_OPEN_TO_ROOM)
        if text := " ".join(filter(None, told)):
            controls.ask(loop, Prompt("agree", f"{text} Release the room all the same?"))
        controls.work(loop, door_lock=False)
        loop.turn()
        loop.journal.step_done()

    def _pressure_left(self) -> str:
        """Read the pressure before the door is unlocked. Return what the operator must know."""
        loop, manual = self.loop, self.loop.hardware.valves.manual
        vessel = self.purge.vessel or Vessel(loop)
        if manual.isdisjoint({"gauge", *controls.PATHS}):
            vessel = self.purge.vessel or Vessel.of(loop)
            vessel.only()
        if "exhaust" not in manual and vessel.is_pressurised:
            controls.work(loop, exhaust=True)
        loop.show("Waiting for the pressure to fall")
        loop.wait(loop.limits.valve_travel_s, "Reading the pressure", strides=1)
        hold_s = loop.limits.hold_s
        is_low = loop.wait_until(lambda: not vessel.is_pressurised, hold_s, 1.0)
        if "exhaust" not in manual:
            controls.work(loop, exhaust=False)
        reading_abs_pa = vessel.read()
        # A dead transducer reads a vacuum.
        if reading_abs_pa is None or reading_abs_pa < NEAR_AMBIENT_PA:
            if self.purged:
                raise Stop("The vessel's pressure cannot be read, so the door stays locked.")
            return "The vessel reads nothing or a vacuum, so its pressure may be high."
        loop.journal.reading("Before the door is unlocked", reading_abs_pa)
        if is_low:
            return ""
        holds = f"The vessel holds {(reading_abs_pa - loop.ambient_abs_pa) / 1e5:.2f} barg"
        if "exhaust" in manual or self.may_release_unpurged:  # somebody must go in to relieve it
            return f"{holds}, which must be let out by hand."
        raise Stop(f"{holds}, so the door stays locked. Check the exhaust, and run `rigdaq purge`.")
