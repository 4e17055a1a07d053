"""What each part bears: how far a supply may fill, when to relieve, and what was overloaded."""

import math
from collections.abc import Iterator

from rigdaq.core.rig.model import Rig
from rigdaq.drivers.rig_state import FUEL_VALVES, ISOLATION_VALVES, RigState
from rigdaq.procedures.pressures import Pressures

# Shares of the way from ambient to a rating. A purge fills to less than the one that relieves.
RELIEF_SHARE = 0.92
COVER_SHARE = 0.7  # of a foil's burst pressure, which scatters from sheet to sheet
GAUGE_OVER_RANGE = 1.05  # of full scale: the most that a gauge reads, and so is taken to bear
_GAUGE_RELIEF = 1.03
_ABOVE_AMBIENT_PA = 2000.0  # an exhaust that opens on less may let air in
_GAUGE_MOVED_PA = 3000.0
_SUPPLY_STRIDE_S, _STEADY_STRIDE_S = 1.0, 8.0  # with a supply open: at first, and at most
_NEW_READING_S = 0.1
_RISEN_PA = 500.0


def supplies(rig: Rig) -> tuple[str, ...]:
    """The valves that can raise the vessel's pressure above the room's."""
    return ("cylinder", "fuel", "nitrogen", *(["air"] if rig.supplies.air_abs_pa else []))


def not_shut(valve: str) -> str:
    return f"The {valve} valve did not shut. Check the valve and its position switch."


def has_bare_cover(rig: Rig) -> bool:
    """Whether a foil alone closes the vent."""
    return rig.vent is not None and rig.gate is None


def lowest_abs_pa(rig: Rig, cover_burst_gauge_pa: float, ambient_abs_pa: float) -> float:
    """The deepest vacuum that the vent holds. A foil with no support bursts inwards too."""
    if rig.vent is None or rig.gate is not None or rig.vent.vacuum_support:
        return 0.0
    return max(0.0, ambient_abs_pa - COVER_SHARE * cover_burst_gauge_pa)


class Loads:
    """Judged at each turn of the control loop, by whichever instrument reads highest."""

    def __init__(self, state: RigState, pressures: Pressures) -> None:
        self._state, self._pressures, self._rig = state, pressures, state.rig
        self.cover_burst_gauge_pa = self._rig.enclosure.cover_burst_gauge_pa
        self.flame_possible = False  # no valve helps against an explosion, and a cover must burst
        self.is_below_ambient = False  # part filled, so that the exhaust would let air in
        self.is_evacuated = False  # pumped with fuel left in it, and not seen to refill since
        self.last_supply: str | None = None
        self.relieving = False  # until the clean-up has stopped whatever flows in
        self.is_attended = False  # the clean-up is stopping an inflow, and must not be halted by it
        self.shut_at_source: set[str] = set()
        self.warning = ""
        self._rising_stride_s, self._supplied_stride_s = math.inf, _SUPPLY_STRIDE_S
        self._supplies = supplies(self._rig)
        self._overloaded: dict[str, tuple[float, float]] = {}  # the highest, and what it bears
        self._unshut_s: dict[str, float] = {}  # since when its switch has belied the order
        self._last: tuple[float, float] | None = None  # the time and the pressure
        self._behind_gauge_valve: tuple[float, float] | None = None  # since when, and how much
        self._highest_since_gauge_abs_pa = 0.0

    def limits_abs_pa(self) -> dict[str, float]:
        """For each part that feels the vessel's gas, the pressure that loads it to its rating."""
        rig, state, ambient_abs_pa = self._rig, self._state, self._pressures.ambient_abs_pa
        limits = {"vessel": ambient_abs_pa + rig.vessel.rating_gauge_pa}
        if not state.is_off("gauge") and (state.actuators["gauge"] is not None):
            limits["gauge"] = GAUGE_OVER_RANGE * rig.gauge.full_scale_abs_pa
        if rig.vent is None:
            return limits
        if state.gate != "open":
            # A purge that broke off may have left the dump vessel evacuated.
            beyond_abs_pa = self._pressures.highest_abs_pa("dump") if rig.dump else ambient_abs_pa
            if rig.gate:
                limits["gate valve"] = (beyond_abs_pa or 0.0) + rig.gate.rating_pa
            elif not self.flame_possible:
                limits["vent's cover"] = (beyond_abs_pa or 0.0) + self.cover_burst_gauge_pa
        if state.gate != "shut":
            if rig.duct:
                limits["duct"] = ambient_abs_pa + rig.duct.rating_gauge_pa
            if rig.dump and not self.flame_possible:
                limits["dump vessel"] = ambient_abs_pa + rig.dump.rating_gauge_pa
        return limits

    @property
    def floor_abs_pa(self) -> float:
        if self._state.cover_burst:
            return 0.0
        return lowest_abs_pa(self._rig, self.cover_burst_gauge_pa, self._pressures.ambient_abs_pa)

    @property
    def wants_exhaust(self) -> bool:
        least_abs_pa = self._pressures.ambient_abs_pa + _ABOVE_AMBIENT_PA
        is_above = self._last is not None and self._last[1] > least_abs_pa
        return self.relieving and is_above and not self.flame_possible

    def judge(self) -> list[str]:
        """Return a sentence on each part that has just been taken past its rating."""
        now_s, (vessel_abs_pa, gauge_abs_pa) = self._state.clock.now_s(), self._read()
        if vessel_abs_pa is None:
            return []
        self.is_evacuated &= vessel_abs_pa < self._pressures.ambient_abs_pa
        self._watch_gauge_valve(gauge_abs_pa, vessel_abs_pa)
        limits = self.limits_abs_pa()
        room_pa, part = min(
            (self._relief_abs_pa(*one) - vessel_abs_pa, one[0]) for one in limits.items()
        )
        if room_pa <= 0 and not (self.relieving or self.flame_possible):
            self.relieving = True
            self.warning = (
                f"Gas has brought the {part} close to its rating. "
                f"Shut the {self.last_supply or 'supply'} valve now, and check it."
            )
        self._pace(now_s, vessel_abs_pa, room_pa)
        return [*self.overloads(vessel_abs_pa, limits), *self._gauge_overload()]

    def overloads(self, abs_pa: float, limits: dict[str, float] | None = None) -> Iterator[str]:
        """The parts that this pressure overloads, each named once in a run."""
        self._highest_since_gauge_abs_pa = max(self._highest_since_gauge_abs_pa, abs_pa)
        for part, limit_abs_pa in (limits or self.limits_abs_pa()).items():
            if abs_pa > limit_abs_pa:
                earlier = self._overloaded.get(part)
                self._overloaded[part] = max((abs_pa, limit_abs_pa), earlier or (0.0, 0.0))
                if earlier is None:
                    yield f"The {part} was loaded past its rating. Inspect it before the next shot."

    def worst_loads(self) -> Iterator[str]:
        for part, (abs_pa, limit_abs_pa) in self._overloaded.items():
            yield (
                f"The {part} met at least {abs_pa / 1e5:.2f} bara, and bears "
                f"{limit_abs_pa / 1e5:.2f}."
            )

    def stuck_valves(self) -> Iterator[str]:
        """Each, once, whose switch has shown it open for too long after the order to shut.

        A short pulse may be over before its valve has opened, so no wait for it can find this.
        """
        state, now_s = self._state, self._state.clock.now_s()
        for name in (*FUEL_VALVES, *ISOLATION_VALVES):
            if state.actuators[name] is not False or state.inputs.get(f"{name}_shut", True):
                self._unshut_s.pop(name, None)
            elif now_s - self._unshut_s.setdefault(name, now_s) > self._rig.limits.valve_travel_s:
                self._unshut_s[name] = math.inf
                yield name

    def _read(self) -> tuple[float | None, float | None]:
        """The vessel's pressure, less any offset that may hide in it, and the gauge's reading."""
        pressures = self._pressures
        gauge_abs_pa, abs_pa = pressures.gauge_abs_pa(), pressures.highest_abs_pa("vessel")
        if abs_pa is not None:
            abs_pa -= pressures.offset_bound_pa()
        if gauge_abs_pa is not None and self._state.actuators["gauge"]:
            abs_pa = max(gauge_abs_pa, abs_pa or 0.0)
        return abs_pa, gauge_abs_pa

    def _relief_abs_pa(self, part: str, limit_abs_pa: float) -> float:
        if part == "gauge":  # a mixture may be filled to its very full scale
            return _GAUGE_RELIEF * self._rig.gauge.full_scale_abs_pa
        ambient_abs_pa = self._pressures.ambient_abs_pa
        return ambient_abs_pa + RELIEF_SHARE * (limit_abs_pa - ambient_abs_pa)

    @property
    def longest_stride_s(self) -> float:
        """So that a virtual clock sees a rising pressure in time, as a real loop would."""
        state = self._state
        is_supplied = self.relieving or any(
            not state.is_off(name) and state.actuators[name] is not None
            for name in self._supplies
            if name not in self.shut_at_source and name not in FUEL_VALVES
        )
        if min(self._unshut_s.values(), default=math.inf) < math.inf:
            return min(self._rising_stride_s, self._rig.limits.valve_travel_s / 3)
        if not is_supplied:
            self._supplied_stride_s = _SUPPLY_STRIDE_S
        return min(self._rising_stride_s, self._supplied_stride_s if is_supplied else math.inf)

    def _pace(self, now_s: float, abs_pa: float, room_pa: float) -> None:
        last_s, last_abs_pa = self._last or (-math.inf, abs_pa)
        if now_s - last_s < _NEW_READING_S:
            return
        self._last, self._rising_stride_s = (now_s, abs_pa), math.inf
        self._supplied_stride_s = min(2 * self._supplied_stride_s, _STEADY_STRIDE_S)
        if (risen_pa := abs_pa - last_abs_pa) > _RISEN_PA:
            self._supplied_stride_s = _SUPPLY_STRIDE_S
            to_relief_s = (now_s - last_s) * abs(room_pa) / risen_pa
            self._rising_stride_s = max(_NEW_READING_S, to_relief_s / 2)

    def _watch_gauge_valve(self, gauge_abs_pa: float | None, vessel_abs_pa: float) -> None:
        """Behind a shut valve the gauge stands still. One that follows the vessel is exposed."""
        state, now_s = self._state, self._state.clock.now_s()
        if state.actuators["gauge"] is not False:
            self._behind_gauge_valve, self._highest_since_gauge_abs_pa = None, 0.0
            return
        if gauge_abs_pa is None:
            return
        since_s, held_abs_pa = self._behind_gauge_valve or (now_s, gauge_abs_pa)
        if now_s - since_s <= self._rig.limits.valve_travel_s or self._behind_gauge_valve is None:
            self._behind_gauge_valve = since_s, gauge_abs_pa
        elif abs(gauge_abs_pa - held_abs_pa) > max(
            _GAUGE_MOVED_PA, 2 * abs(gauge_abs_pa - vessel_abs_pa)
        ):
            state.passing.add("gauge")

    def _gauge_overload(self) -> Iterator[str]:
        """A gauge valve may be found to pass only after the explosion that it let through."""
        if "gauge" in self._state.passing:
            limit_abs_pa = GAUGE_OVER_RANGE * self._rig.gauge.full_scale_abs_pa
            yield from self.overloads(self._highest_since_gauge_abs_pa, {"gauge": limit_abs_pa})
