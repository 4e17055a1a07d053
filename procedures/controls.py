"""Working valves and asking the operator. A step does not care which valves are hand valves."""

from collections.abc import Callable, Collection
from functools import partial

from rigdaq.core.steps import Prompt
from rigdaq.drivers.rig_state import FUEL_VALVES, ISOLATION_VALVES
from rigdaq.procedures.loads import not_shut, supplies
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Halt, Stop

_VERBS = {"vessel_pump": ("stop", "start"), "dump_pump": ("stop", "start"),
          "door_lock": ("unlock", "lock"), "stirrer": ("stop", "start"),
          "amplifier": ("reset", "switch to Measure")}  # fmt: skip
_NOUNS = {"vessel_pump": "vessel's pump", "dump_pump": "dump vessel's pump", "door_lock": "door",
          "stirrer": "stirrer", "amplifier": "charge amplifier",
          "dump_air": "dump vessel's air valve",
          "dump_vacuum": "dump vessel's vacuum valve"}  # fmt: skip
NOT_PLUMBING = frozenset({"gate", "door_lock", "spark_charge", "stirrer", "amplifier"})
# Every way out of the vessel but the vent. The gauge's line is a dead end, and has a rating.
PATHS = ("fuel", "air", "nitrogen", "vacuum", "exhaust")


def describe(levels: dict[str, bool]) -> str:
    orders = [
        f"{_VERBS.get(name, ('shut', 'open'))[on]} the {_NOUNS.get(name, f'{name} valve')}"
        for name, on in levels.items()
    ]
    text = ", ".join(orders)
    return f"{text[:1].upper()}{text[1:]}."


def ask(loop: ControlLoop, prompt: Prompt, timeout_s: float | None = None) -> float:
    """Turn the loop until the operator confirms, and return the time at which they did."""
    panel, journal = loop.panel, loop.journal
    timeout_s = timeout_s or loop.limits.prompt_timeout_s
    opened_s = loop.clock.now_s()
    journal.note("prompt", prompt.text, action=prompt.action)
    panel.set_prompt(prompt)
    agreed = None
    try:
        loop.bench.onlooker.prompt_opened(prompt)
        while panel.given_answer is None and not panel.operator_gone:
            waited_s = loop.clock.now_s() - opened_s
            if waited_s > timeout_s:
                break
            loop.turn(stride_s=max(0.5, waited_s / 2))
            loop.check()
        agreed = panel.given_answer
    finally:
        panel.set_prompt(None)
        loop.bench.onlooker.prompt_closed(prompt, agreed=bool(agreed))
    journal.note("answer", {True: "Confirmed", False: "Declined", None: "No answer"}[agreed])
    if not agreed:
        how = "was not answered" if agreed is None else "was declined"
        raise Halt(panel.abort_reason or f"This prompt {how}: {prompt.text}", "aborted")
    return loop.clock.now_s()


def work(loop: ControlLoop, **levels: bool) -> None:
    """Bring valves and pumps to these states: those that go on wait for those that go off."""
    valves = loop.hardware.valves
    for on in (False, True):
        changes = {
            name: on
            for name, level in levels.items()
            if level is on and loop.state.actuators[name] is not on
        }
        if on:
            _clear_way_for(loop, changes)
        if by_line := {name: on for name in changes if name not in valves.manual}:
            valves.drive(by_line)
            loop.journal.note("output", describe(by_line), levels=by_line)
        if by_hand := {name: on for name in changes if name in valves.manual}:
            valves.begin_by_hand(by_hand)
            ask(loop, Prompt("work", describe(by_hand), levels=by_hand))
            valves.confirm_by_hand(by_hand)
        if not on and (closing := changes.keys() & {*FUEL_VALVES, *ISOLATION_VALVES}):
            _await_shut(loop, *closing)


def only(loop: ControlLoop, *names: str) -> None:
    """Open or run these, and shut or stop every other valve and pump."""
    plumbing = [name for name in loop.state.actuators if name not in NOT_PLUMBING]
    work(loop, **{name: name in names for name in plumbing})


def prove_shut(loop: ControlLoop, *names: str) -> None:
    travel_s = loop.limits.valve_travel_s
    loop.wait_until(lambda: loop.state.is_off(*names), travel_s, travel_s / 8)
    if stuck := " and ".join(name for name in names if not loop.state.is_off(name)):
        raise Stop(not_shut(stuck))


def prove_open(loop: ControlLoop, name: str) -> None:
    """Only a valve with a position switch can fail this."""
    travel_s = loop.limits.valve_travel_s
    if not loop.wait_until(lambda: not loop.state.is_high(f"{name}_shut"), travel_s, travel_s / 8):
        raise Stop(f"The {name} valve did not open. Check the valve and its position switch.")


def _clear_way_for(loop: ControlLoop, opening: Collection[str]) -> None:
    """A supply opens only once every path that is not meant to be open is proven shut."""
    for supply in supplies(loop.rig):
        if supply in opening:
            levels = loop.state.actuators
            is_meant = {name for name in PATHS if levels[name] or name in opening}
            if levels[supply] is False:  # one that has stuck open is not tried again
                is_meant.discard(supply)
            prove_shut(loop, *(name for name in PATHS if name not in is_meant))
            loop.loads.last_supply = supply


def _await_shut(loop: ControlLoop, *names: str) -> None:
    """A wired valve that has no switch gets the whole time that a valve may take."""
    manual, inputs = loop.hardware.valves.manual, loop.state.inputs
    is_seen = all(name in manual or f"{name}_shut" in inputs for name in names)
    # The first turn is needed: the last reading of the switches is older than the command.
    loop.turn()
    loop.check()
    travel_s = loop.limits.valve_travel_s
    loop.wait_until(lambda: is_seen and loop.state.is_off(*names), travel_s, travel_s / 4)


def pulse(loop: ControlLoop, valve: str, seconds: float, is_enough: Callable[[], bool]) -> float:
    """Open a wired valve for so long, or until there is enough. Return the time that it was."""
    work(loop, **{valve: True})
    opened_s = loop.clock.now_s()
    loop.wait_until(is_enough, seconds, max(1.0, seconds / 4))
    open_s = loop.clock.now_s() - opened_s
    work(loop, **{valve: False})
    prove_shut(loop, valve)
    return open_s


def admit_by_hand(loop: ControlLoop, valve: str, gas: str, target_abs_pa: float) -> None:
    valves = loop.hardware.valves
    _clear_way_for(loop, [valve])
    valves.begin_by_hand({valve: True})
    text = (
        f"Let in {gas} by the {valve} valve until the vessel reads "
        f"{target_abs_pa / 100:.1f} mbara, then shut the valve. If the reading does not rise, "
        "shut it at once."
    )
    timeout_s = max(loop.limits.fill_timeout_s, loop.limits.prompt_timeout_s)
    ask(loop, Prompt("admit", text, valve=valve, target_abs_pa=target_abs_pa), timeout_s)
    valves.confirm_by_hand({valve: False})
    _await_shut(loop, valve)
    prove_shut(loop, valve)


def move_gate(loop: ControlLoop, *, is_open: bool) -> bool:
    """Return whether the limit switches prove the gate there in time."""
    gate = loop.rig.gate
    if gate is None:
        return loop.state.gate_proven(is_open=is_open)
    work(loop, gate=is_open)
    loop.show("Waiting for the gate")
    return loop.wait_until(
        lambda: loop.state.gate_proven(is_open=is_open), gate.travel_s, gate.travel_s / 4
    )


def lock_room(loop: ControlLoop, why: str = "") -> None:
    ask(loop, Prompt("leave-room", f"{why}Check that everyone has left, and shut the door."))
    work(loop, door_lock=True)
    hold_for(loop, "door_locked", "the door to be locked")


def hold_for(loop: ControlLoop, input_name: str, what: str) -> None:
    loop.show(f"Waiting for {what}")
    hold_s = loop.limits.hold_s
    is_made = partial(loop.state.is_high, input_name)
    if not (loop.wait_until(is_made, 1.0, 0.5) or loop.wait_until(is_made, hold_s, hold_s / 20)):
        raise Stop(f"Waited {hold_s:g} s in vain for {what}. Check it and its switch.")


def open_gate(loop: ControlLoop, vessel_abs_pa: float) -> None:
    """Open it only at a small difference in pressure, and prove it open."""
    assert loop.rig.gate is not None
    beyond_abs_pa = loop.pressures.highest_abs_pa("dump") if loop.rig.dump else loop.ambient_abs_pa
    if beyond_abs_pa is None:
        raise Stop("The dump vessel's pressure cannot be read. Check its transducer.")
    difference_pa = abs(vessel_abs_pa - beyond_abs_pa)
    text = f"Across the gate: {difference_pa / 100:.1f} mbar"
    loop.journal.note("reading", text, difference_pa=difference_pa)
    if difference_pa > loop.rig.gate.opening_difference_pa:
        raise Stop(
            f"There are {difference_pa / 100:.0f} mbar across the gate, too much for it to open. "
            "Check the dump vessel's pressure and its transducer."
        )
    if not move_gate(loop, is_open=True):
        raise Stop("The gate did not open. Check its actuator and limit switches.")
