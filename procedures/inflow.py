"""A supply that will not shut: the exhaust lets it out until somebody has shut it at its source."""

from rigdaq.core.steps import Prompt
from rigdaq.drivers.rig_state import FUEL_VALVES
from rigdaq.procedures import controls
from rigdaq.procedures.loads import not_shut, supplies
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Halt, Stop
from rigdaq.procedures.vessel import NEAR_AMBIENT_PA

_WATCH_S = 2.0
_RISING_PA = 1000.0  # in that time


def stop_any_inflow(loop: ControlLoop) -> None:
    if loop.loads.flame_possible:
        return
    loop.loads.is_attended = True
    try:
        _stop_inflow(loop)
    finally:
        loop.loads.is_attended = False


def _stop_inflow(loop: ControlLoop) -> None:
    loads, valves = loop.loads, loop.hardware.valves
    loop.turn()
    loop.check()
    if not loop.state.is_high("door_locked"):
        left_open = valves.opened_by_hand.intersection(supplies(loop.rig))
        controls.work(loop, **dict.fromkeys(sorted(left_open), False))
    if (valve := _flowing_supply(loop)) is not None:
        loop.stop(not_shut(valve))
        loads.relieving = True
        _have_it_shut(loop, valve)
    if loads.relieving:
        loop.show("Relieving to the exhaust")
        if "exhaust" in valves.manual and loads.wants_exhaust:
            controls.work(loop, exhaust=True)
        highest_abs_pa = (
            loop.ambient_abs_pa + NEAR_AMBIENT_PA / 2 + loop.pressures.offset_bound_pa()
        )
        loop.wait_until(
            lambda: (loop.pressures.vessel_abs_pa() or 0.0) < highest_abs_pa,
            loop.limits.hold_s,
            1.0,
        )
        loads.relieving = False
        controls.work(loop, exhaust=False)


def _flowing_supply(loop: ControlLoop) -> str | None:
    state, loads, travel_s = loop.state, loop.loads, loop.limits.valve_travel_s

    def by_switch() -> str | None:
        unshut = [name for name in supplies(loop.rig) if state.is_stuck_open(name)]
        if not set(FUEL_VALVES) <= set(unshut):  # they stand one behind the other
            unshut = [name for name in unshut if name not in FUEL_VALVES]
        return next((name for name in reversed(unshut) if name not in loads.shut_at_source), None)

    loop.wait(travel_s, "Watching the valves", strides=2)
    if (stuck := by_switch()) is not None:
        return stuck
    valve = loads.last_supply
    if valve is None or f"{valve}_shut" in state.inputs or valve in loads.shut_at_source:
        return None
    before_abs_pa = loop.pressures.vessel_abs_pa()
    loop.wait(_WATCH_S, "Watching the pressure")
    after_abs_pa = loop.pressures.vessel_abs_pa()
    if before_abs_pa is None or after_abs_pa is None:
        return None
    # Below ambient it may be the room's air that comes in. Through an open exhaust, it all leaves.
    if after_abs_pa < loop.ambient_abs_pa + NEAR_AMBIENT_PA:
        return None
    least_pa = -_RISING_PA if state.actuators["exhaust"] else _RISING_PA
    return valve if after_abs_pa - before_abs_pa > least_pa else None


def _have_it_shut(loop: ControlLoop, valve: str) -> None:
    text = f"The {valve} valve lets gas into the vessel. Shut that supply at its source, now."
    try:
        controls.ask(loop, Prompt("shut-supply", text, valve=valve))
    except Halt:
        supplies = loop.rig.supplies
        source_abs_pa = {"nitrogen": supplies.nitrogen_abs_pa, "air": supplies.air_abs_pa}.get(
            valve
        )
        limits = loop.loads.limits_abs_pa()
        parts = [part for part, abs_pa in limits.items() if abs_pa < (source_abs_pa or 1e12)]
        danger = f" It will take the {' and the '.join(parts)} past its rating." if parts else ""
        loop.journal.latch(
            Stop(
                f"Leave the room, and shut the {valve} supply at its source: the exhaust does not "
                f"stay open once this run has ended.{danger}"
            )
        )
        raise
    loop.loads.shut_at_source.add(valve)
