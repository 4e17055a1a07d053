"""Before any fuel goes in: every instrument, and every means of making safe, is seen to work."""

from collections.abc import Callable

from rigdaq.core.steps import Prompt
from rigdaq.procedures import controls
from rigdaq.procedures.gas_flow import follow, time_constant_s
from rigdaq.procedures.loads import has_bare_cover
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Stop
from rigdaq.procedures.plan import ShotPlan
from rigdaq.procedures.steadiness import GaugeReader
from rigdaq.procedures.vessel import NO_NITROGEN, Vessel, admit_air

_WEATHER = 0.1  # how far the day's pressure may lie from the rig file's
_FOLLOWING = 0.25  # of the fall in pressure: the most by which a transducer may miss it
_DUMP_DIP_PA = 400.0


def check_devices(loop: ControlLoop, plan: ShotPlan, try_recording: Callable[[], None]) -> None:
    if loop.state.is_high("door_locked"):
        loop.wait(1.0, "Reading the pressure", strides=2)
        if Vessel(loop).is_pressurised:
            raise Stop("The vessel is under pressure behind the locked door. Run `rigdaq purge`.")
    controls.work(loop, door_lock=False)
    if plan.has_vent_fittings:
        controls.ask(loop, Prompt("fit-cover", plan.vent_setup))
    _read_ambient(loop)
    try_recording()
    _level_dump(loop, plan)
    if not controls.move_gate(loop, is_open=False):
        raise Stop("The gate did not shut. Check its actuator and limit switches.")
    _try_supplies(loop, plan)


def _read_ambient(loop: ControlLoop) -> None:
    """With the vessel open to the air, every instrument must read the day's pressure."""
    rig = loop.rig
    controls.only(loop)
    # Whatever was left in the vessel goes neither to the gauge nor into the room.
    if loop.pressures.highest_abs_pa("vessel") is not None or not rig.transducers("vessel"):
        Vessel.of(loop).relieve()
    inlet = "exhaust" if rig.supplies.air_abs_pa else "air"
    controls.only(loop, "gauge", inlet)
    loop.show("Reading the ambient pressure")
    ambient_abs_pa = GaugeReader(loop).steady(2 * loop.limits.fill_tolerance_pa).abs_pa
    loop.journal.reading("Ambient", ambient_abs_pa)
    for valve in ("gauge", inlet):
        controls.prove_open(loop, valve)
    if abs(ambient_abs_pa / rig.ambient.pressure_abs_pa - 1) > _WEATHER:
        raise Stop(
            f"Open to the air, the gauge reads {ambient_abs_pa / 100:.1f} mbara. Check its "
            "unit, the air valve, and ambient.pressure in the rig file."
        )
    loop.pressures.take_weather(ambient_abs_pa)
    if faulty := loop.pressures.disagreeing("vessel", ambient_abs_pa):
        raise Stop(f"{', '.join(faulty)} does not read ambient pressure. Check the transducer.")
    loop.pressures.zero(ambient_abs_pa)


def _try_supplies(loop: ControlLoop, plan: ShotPlan) -> None:
    """Nitrogen must lift the vessel as far as an inerting needs, and the exhaust let it down."""
    vessel = Vessel.of(loop)
    vessel.only()
    if not vessel.holds_nitrogen():
        cover = " Check the vent's cover too." * has_bare_cover(loop.rig)
        raise Stop(f"{NO_NITROGEN}{cover}")
    if not vessel.admit("nitrogen", vessel.above_ambient_abs_pa):
        raise Stop(NO_NITROGEN)
    loop.journal.reading("Nitrogen flows, to", vessel.reading_abs_pa())
    vessel.relieve()
    if loop.rig.supplies.air_abs_pa is not None:
        wanted_abs_pa = max(plan.total_abs_pa or 0.0, vessel.above_ambient_abs_pa)
        if not vessel.admit("air", wanted_abs_pa):
            raise Stop(
                f"The air supply does not reach {wanted_abs_pa / 1e5:.2f} bara. Check its "
                "regulator and its valve."
            )
        vessel.relieve()
    if not vessel.by_gauge:  # the gauge's valve was shut, and must have held
        controls.prove_shut(loop, "gauge")
    loop.journal.reading("The exhaust relieves, to", vessel.reading_abs_pa())
    admit_air(vessel)


def transducers_follow_vacuum(loop: ControlLoop) -> None:
    """A purge steers by them, and one that is frozen or feels only changes reads ambient well."""
    vacuum_abs_pa = loop.pressures.gauge_abs_pa()
    if vacuum_abs_pa is None:
        raise Stop("The mixing gauge gives no good reading. Check its cable, power and settings.")
    within_pa = _FOLLOWING * abs(loop.ambient_abs_pa - vacuum_abs_pa)
    if faulty := loop.pressures.disagreeing("vessel", vacuum_abs_pa, within_pa):
        raise Stop(
            f"{', '.join(faulty)} does not follow the vacuum, so a purge could not steer by it. "
            'Check it. If it is piezoelectric, give it sensor = "charge" or "iepe".'
        )
    if not loop.loads.floor_abs_pa:
        loop.pressures.scale(vacuum_abs_pa)


def dump_can_be_pumped(loop: ControlLoop, plan: ShotPlan) -> None:
    """A short dip proves its pump, its valve and its transducer."""
    if loop.rig.dump is None or not plan.enclosure.vented:
        return
    start_abs_pa = _dump_abs_pa(loop)
    loop.show("Trying the dump vessel's pump")
    controls.work(loop, dump_vacuum=True, dump_pump=True)
    needed_s = time_constant_s(loop, "dump vessel") * _DUMP_DIP_PA / loop.ambient_abs_pa
    has_dipped = follow(
        loop,
        lambda: loop.pressures.highest_abs_pa("dump"),
        start_abs_pa - _DUMP_DIP_PA,
        rising=False,
        timeout_s=4 * needed_s + 3 * loop.limits.steady_s,
    )
    controls.work(loop, dump_vacuum=False, dump_pump=False)
    if not has_dipped:
        raise Stop("The dump vessel does not pump down. Check its pump, valve and transducer.")
    loop.wait(loop.limits.valve_travel_s, "Letting the reading settle", strides=1)
    _let_air_into_dump(loop)


def _dump_abs_pa(loop: ControlLoop) -> float:
    if (reading_abs_pa := loop.pressures.highest_abs_pa("dump")) is None:
        raise Stop("The dump vessel's pressure cannot be read. Check its transducer.")
    return reading_abs_pa


def _level_dump(loop: ControlLoop, plan: ShotPlan) -> None:
    if loop.rig.dump is None:
        return
    if abs(_dump_abs_pa(loop) - loop.ambient_abs_pa) > loop.limits.dump_pressure_pa:
        raise Stop(
            "The dump vessel does not read ambient pressure. Check its transducer, "
            "or run `rigdaq purge` to bring it there."
        )
    if plan.enclosure.vented:
        _let_air_into_dump(loop)


def _let_air_into_dump(loop: ControlLoop) -> None:
    """A difference that would keep the gate shut, or load a foil, must show before any fuel."""
    gate, hold_s = loop.rig.gate, loop.limits.hold_s
    most_pa = gate.opening_difference_pa if gate else 0.2 * loop.loads.cover_burst_gauge_pa

    def is_within(limit_pa: float) -> bool:
        return abs(_dump_abs_pa(loop) - loop.ambient_abs_pa) <= limit_pa

    if not is_within(most_pa / 2):
        loop.show("Levelling the dump vessel with the room")
        controls.work(loop, dump_air=True)
        loop.wait_until(lambda: is_within(most_pa / 2), hold_s, hold_s / 10)
        controls.work(loop, dump_air=False)
    if not is_within(most_pa):
        raise Stop(
            "Open to the air, the dump vessel reads too far from ambient for the "
            f"{'gate to open' if gate else 'cover'}. Check its air valve, and calibrate its "
            "transducer."
        )
