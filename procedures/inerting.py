"""Inerting: nitrogen in and gas out, until what is left cannot burn even when air gets in.

The vessel is assumed to hold the worst, pure fuel and the oxygen of air at once. Every dilution
is a ratio of two pressures that were read, so a valve that fails earns none.
"""

from dataclasses import dataclass

from rigdaq.core.gases import AIR_OXYGEN_FRACTION, GASES
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.model import Rig
from rigdaq.drivers.interlocks import InterlockError
from rigdaq.procedures import controls
from rigdaq.procedures.gas_flow import follow
from rigdaq.procedures.loads import has_bare_cover
from rigdaq.procedures.outcome import Halt, Stop
from rigdaq.procedures.vessel import NO_NITROGEN, Vessel, admit_air_to_dump

OXYGEN_MARGIN_PERCENT = 2.0
LOWER_LIMIT_SHARE = 0.25
_MOST_CYCLES = 200  # a weak foil allows only a few percent in each
_LEAST_DILUTION = 0.99
_FLUSH_VOLUMES = 6.0  # leaves 0.25 % of the fuel in a well-stirred vessel
_LEAST_FLUSH_PA = 800.0


class NotTight(Stop):
    """The vessel does not hold a puff of nitrogen."""


def limiting_oxygen_percent(rig: Rig, gas: str) -> float | None:
    return rig.limits.limiting_oxygen_percent.get(gas, GASES[gas].limiting_oxygen_percent)


@dataclass(frozen=True)
class InertGoal:
    oxygen_fraction: float
    fuel_fraction: float

    @classmethod
    def of(cls, rig: Rig, mixture: Mixture | None) -> "InertGoal":
        """The strictest goal among the mixture's fuels, or among all where it is not known."""
        gases = [GASES[name] for name in (dict(mixture.blend) if mixture else GASES)]
        oxygen_percent = min(
            (limit for gas in gases if (limit := limiting_oxygen_percent(rig, gas.name))),
            default=GASES["hydrogen"].limiting_oxygen_percent or 0.0,
        )
        lower_percent = min(gas.limits_percent[0] for gas in gases if gas.limits_percent)
        return cls(
            (oxygen_percent - OXYGEN_MARGIN_PERCENT) / 100, LOWER_LIMIT_SHARE * lower_percent / 100
        )


def inert_vessel(vessel: Vessel, goal: InertGoal) -> None:
    loop = vessel.loop
    if loop.state.gate_proven(is_open=False) or loop.rig.dump is None:
        _dilute(vessel, goal)
    elif loop.state.gate == "open":
        _flush_into_dump(vessel)
    else:
        try:  # the gate may be shut for all that its switches say
            _dilute(vessel, goal)
        except NotTight:
            _flush_into_dump(vessel)


def endangers_dump(rig: Rig, mixture: Mixture | None) -> bool:
    return _fuel_fraction_in_dump(rig, mixture) >= InertGoal.of(rig, mixture).fuel_fraction


def dump_burden(rig: Rig, mixture: Mixture) -> float:
    """The most that one charge adds to the dump vessel: of the lower limit, or of its volume."""
    assert rig.dump is not None
    lower_limit = InertGoal.of(rig, mixture).fuel_fraction / LOWER_LIMIT_SHARE
    by_fuel = _fuel_fraction_in_dump(rig, mixture) / lower_limit
    return max(by_fuel, rig.vessel.volume_m3 / rig.dump.volume_m3)


def _fuel_fraction_in_dump(rig: Rig, mixture: Mixture | None) -> float:
    """Were the whole charge to get there unburnt."""
    if rig.dump is None:
        return 0.0
    return (
        (mixture.fuel_percent if mixture else _richest_charge_percent())
        / 100
        * rig.vessel.volume_m3
        / rig.dump.volume_m3
    )


def _richest_charge_percent() -> float:
    """The most lower limits that any flammable charge holds, as vol% of the strictest fuel."""
    limits = [gas.limits_percent for gas in GASES.values() if gas.limits_percent]
    return max(upper / lower for lower, upper in limits) * min(lower for lower, _ in limits)


def inert_dump(vessel: Vessel, goal: InertGoal, mixture: Mixture | None) -> None:
    """Inert both vessels through the gate. If that is shut, the vessel is inert already."""
    loop, fuel_fraction = vessel.loop, 1.0
    if not loop.state.gate_proven(is_open=True):
        _level_with_dump(vessel)
        controls.open_gate(loop, vessel.reading_abs_pa())
        fuel_fraction = _fuel_fraction_in_dump(loop.rig, mixture)
    _dilute(vessel.with_dump(), goal, fuel_fraction)
    controls.move_gate(loop, is_open=False)


def _dilute(vessel: Vessel, goal: InertGoal, fuel_fraction: float = 1.0) -> None:
    loop = vessel.loop
    oxygen_fraction, can_pump, poor_cycles = AIR_OXYGEN_FRACTION, True, 0
    vessel.relieve()
    if not vessel.holds_nitrogen():
        raise NotTight(NO_NITROGEN)
    for _ in range(_MOST_CYCLES):
        before_abs_pa = max(0.0, vessel.reading_abs_pa()) + vessel.uncertainty_pa
        wanted_abs_pa = 1.15 * before_abs_pa * oxygen_fraction / goal.oxygen_fraction
        # Nitrogen goes in last, before any air: its rise proves that the vacuum was real.
        target_abs_pa = vessel.ceiling_abs_pa()
        if can_pump and not loop.loads.floor_abs_pa:
            target_abs_pa = min(target_abs_pa, max(wanted_abs_pa, vessel.above_ambient_abs_pa))
        kept = before_abs_pa / _add_nitrogen(vessel, target_abs_pa)
        poor_cycles += kept > _LEAST_DILUTION
        if poor_cycles > 2:
            break
        kept = min(1.0, kept)
        oxygen_fraction, fuel_fraction = oxygen_fraction * kept, fuel_fraction * kept
        loop.journal.note(
            "reading",
            f"At most {100 * oxygen_fraction:.2f} vol% oxygen and {100 * fuel_fraction:.2f} vol% "
            "fuel are left",
            oxygen_fraction=oxygen_fraction,
            fuel_fraction=fuel_fraction,
        )
        vessel.relieve()
        if fuel_fraction < goal.fuel_fraction and oxygen_fraction <= goal.oxygen_fraction:
            return
        if can_pump and oxygen_fraction <= goal.oxygen_fraction:
            can_pump = _try_pumping(vessel)
    raise Stop("Nitrogen does not dilute the mixture enough. Raise its supply pressure.")


def _try_pumping(vessel: Vessel) -> bool:
    try:
        vessel.evacuate()
    except Halt:
        raise
    except (Stop, InterlockError) as error:
        vessel.loop.journal.warn(f"{error} Sweeping with nitrogen to the exhaust instead.")
        vessel.only()
        return False
    finally:
        vessel.loop.loads.is_evacuated = True  # until a reading shows otherwise
    return True


def _add_nitrogen(vessel: Vessel, target_abs_pa: float) -> float:
    """Return the least that the pressure can then be. A regulator set low only costs cycles."""
    loop = vessel.loop
    is_reached = vessel.admit("nitrogen", target_abs_pa)
    loop.wait(loop.limits.steady_s, "Letting the nitrogen mix", strides=1)
    reached_abs_pa = vessel.reading_abs_pa()
    loop.journal.reading("After nitrogen", reached_abs_pa)
    least_abs_pa = vessel.relieved_abs_pa if is_reached else vessel.above_ambient_abs_pa
    if reached_abs_pa < least_abs_pa:
        raise Stop(NO_NITROGEN)
    return reached_abs_pa - (vessel.uncertainty_pa - vessel.calibration_pa)


def sweep_out_of_vent(vessel: Vessel) -> None:
    """Past a burst cover nothing meters nitrogen but its time, so this proves nothing."""
    loop, dosing = vessel.loop, vessel.loop.dosings.get("nitrogen")
    if dosing is not None and dosing.has_flowed:
        seconds = _FLUSH_VOLUMES * loop.ambient_abs_pa / dosing.rate_pa_s(loop.ambient_abs_pa)
        loop.show("Sweeping with nitrogen")
        highest_abs_pa = vessel.above_ambient_abs_pa
        controls.pulse(loop, "nitrogen", seconds, lambda: (vessel.read() or 0) > highest_abs_pa)


def _level_with_dump(vessel: Vessel) -> None:
    """Bring the inert vessel and the dump vessel to ambient, so that the gate may open."""
    loop = vessel.loop
    assert loop.rig.gate is not None
    lowest_abs_pa = loop.ambient_abs_pa - loop.rig.gate.opening_difference_pa / 2
    if (loop.pressures.highest_abs_pa("dump") or lowest_abs_pa) < lowest_abs_pa:
        admit_air_to_dump(vessel)  # a purge that broke off has pumped it
    vessel.admit("nitrogen", loop.ambient_abs_pa)
    vessel.only("exhaust")
    loop.wait(3 * loop.limits.steady_s, "Levelling the pressure across the gate")
    vessel.only()


def _flush_into_dump(vessel: Vessel) -> None:
    """With the gate stuck open, sweep the vessel; the dump vessel's rise meters the nitrogen."""
    loop, rig = vessel.loop, vessel.loop.rig
    assert rig.dump is not None
    if not has_bare_cover(rig):
        loop.journal.warn("The gate is not shut. Sweeping the vessel into the dump vessel instead.")
    vessel.only()
    loop.wait(loop.limits.steady_s, "Letting the pressure settle", strides=1)
    start_abs_pa = loop.pressures.highest_abs_pa("dump")
    if start_abs_pa is None:
        raise Stop("The dump vessel's pressure cannot be read. Check its transducer.")
    rise_pa = _FLUSH_VOLUMES * loop.ambient_abs_pa * rig.vessel.volume_m3 / rig.dump.volume_m3
    ceiling_abs_pa = vessel.with_dump().ceiling_abs_pa()

    def read_dump() -> float | None:
        vessel_abs_pa = vessel.read()
        is_safe = vessel_abs_pa is not None and vessel_abs_pa < ceiling_abs_pa
        return loop.pressures.highest_abs_pa("dump") if is_safe else None

    loop.show("Sweeping with nitrogen")
    vessel.only("nitrogen")
    target_abs_pa = start_abs_pa + max(rise_pa, _LEAST_FLUSH_PA)
    swept = follow(
        loop, read_dump, target_abs_pa, rising=True, timeout_s=loop.limits.fill_timeout_s
    )
    vessel.only()
    controls.prove_shut(loop, "nitrogen")
    if not swept:
        raise Stop(NO_NITROGEN)
