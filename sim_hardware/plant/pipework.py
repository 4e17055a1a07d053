"""The vessels with their valves, pumps and gate, the gas that moves, and what each part bears."""

import math

from rigdaq.core.enclosure import Enclosure
from rigdaq.core.rig.model import Rig
from rigdaq.sim_hardware.plant.filling_line import FillingLine
from rigdaq.sim_hardware.plant.gas_space import GasSpace, Opening
from rigdaq.sim_hardware.plant.loads import Loads

_LOWEST_FUEL_REGULATOR_ABS_PA = 2.5e5
_NITROGEN_PA_S = 12_000.0
_WEAK_NITROGEN_ABS_PA = 1.3e5
_AIR_FILL_S = 2.0
_COMPRESSED_AIR_PA_S = 4000.0
_EXHAUST_S = 4.0
_VENT_S = 0.1
_DUMP_AIR_FILL_S = 120.0
_PUMP_LIMIT_ABS_PA = 20.0
_TIGHT_PA_S = 2 / 60  # 0.02 mbar/min under vacuum
_LEAKY_PA_S = 300 / 60
_OVERSHOOT_PA = 3770.0
_GATE_STROKE_S = 1.0
_DRAIN_DELAY_S = 90.0  # before the mixture near the spark feels the open gate
_DRAIN_S = 120.0
_MOST_SUBSTEPS = 8


class Pipework:
    """`is_on` holds what each part really does, which a fault may part from what it was told."""

    def __init__(self, rig: Rig, faults: set[str]) -> None:
        self._rig, self._faults = rig, faults
        self.ambient_abs_pa = ambient_abs_pa = rig.ambient.pressure_abs_pa
        self.temperature_k = temperature_k = (
            rig.simulator.temperature_k or rig.ambient.temperature_k
        )
        self.vessel = GasSpace(rig.vessel.volume_m3, ambient_abs_pa, temperature_k)
        self.dump = (
            GasSpace(rig.dump.volume_m3, ambient_abs_pa, temperature_k) if rig.dump else None
        )
        self.line = FillingLine(
            rig.simulator.line_volume_m3 / rig.vessel.volume_m3,
            max(_LOWEST_FUEL_REGULATOR_ABS_PA, rig.gauge.full_scale_abs_pa),
        )
        self.is_on = dict.fromkeys(rig.actuators, False)
        self.throttled_pa_s: dict[str, float] = {}  # the valves that a hand holds part open
        self.gate_travel = 0.0  # 0 is shut and 1 open
        self.foil_bursts_pa = math.inf  # where a foil alone closes the vent; zero once it has burst
        self.fit_foil(rig.enclosure)
        self.shut_supplies: set[str] = set()  # by valve: those shut off at their bottle
        self.gauge_abs_pa = ambient_abs_pa
        self.fuel_into_room_l = 0.0
        self.loads = Loads(rig)
        self._gate_open_s = 0.0

    @property
    def line_gas(self) -> str | None:
        return self.line.gas

    @property
    def beyond_gate_abs_pa(self) -> float:
        return self.dump.pressure_abs_pa if self.dump else self.ambient_abs_pa

    @property
    def is_vent_open(self) -> bool:
        return self.gate_travel > 0 or self.foil_bursts_pa == 0

    @property
    def has_foil(self) -> bool:
        return self._rig.vent is not None and self._rig.gate is None

    def fit_foil(self, enclosure: Enclosure) -> None:
        if self.has_foil:
            self.foil_bursts_pa = enclosure.cover_burst_gauge_pa if enclosure.vented else math.inf

    def set(self, name: str, on: bool) -> None:
        was_on = self.is_on[name]
        if on == was_on or f"{name}-valve-stuck-{'open' if was_on else 'shut'}" in self._faults:
            return
        if was_on and name == "fuel" and "fuel-overshoot" in self._faults:
            self.add_by_valve("fuel", _OVERSHOOT_PA)
        self.is_on[name] = on

    def supply(self, valve: str) -> tuple[str, float] | None:
        """The gas behind an inlet valve and its pressure, or None if nothing would flow."""
        supplies, faults = self._rig.supplies, self._faults
        regulated = 1 + self._rig.simulator.regulator_error_percent / 100
        if valve in self.shut_supplies:
            return None
        if valve == "air":
            set_abs_pa = supplies.air_abs_pa
            return "air", regulated * set_abs_pa if set_abs_pa else self.ambient_abs_pa
        if valve == "nitrogen":
            bottle_abs_pa = _WEAK_NITROGEN_ABS_PA if "weak-nitrogen" in faults else math.inf
            abs_pa = min(regulated * supplies.nitrogen_abs_pa, bottle_abs_pa)
            return None if "no-nitrogen" in faults else ("nitrogen", abs_pa)
        if self.line.gas and self.is_on["cylinder"] and "empty-cylinder" not in faults:
            return self.line.gas, self.line.regulator_abs_pa
        return None

    def full_flow_pa_s(self, valve: str) -> float:
        """Through an inlet valve that is wide open, into a vacuum."""
        if valve != "air":
            return _NITROGEN_PA_S if valve == "nitrogen" else self._rig.simulator.fuel_flow_pa_s
        is_compressed = self._rig.supplies.air_abs_pa is not None
        return _COMPRESSED_AIR_PA_S if is_compressed else self.ambient_abs_pa / _AIR_FILL_S

    def add_by_valve(self, valve: str, most_pa: float) -> float:
        """Let in so much, or as much as the supply can push in; return what went in."""
        supply, gains_pa = self.supply(valve), {}
        if valve == "fuel" and self.line.gas:
            gains_pa = self.line.draw(self.vessel, most_pa, from_cylinder=supply is not None)
        elif supply is not None:
            gas, supply_abs_pa = supply
            gains_pa = {gas: max(0.0, min(most_pa, supply_abs_pa - self.vessel.pressure_abs_pa))}
        for gas, gain_pa in gains_pa.items():
            self.vessel.add(gas, gain_pa)
        return sum(gains_pa.values())

    def advance(self, seconds: float) -> None:
        if "gate" in self.is_on and "gate-stuck" not in self._faults:
            stroke = seconds / _GATE_STROKE_S * (1 if self.is_on["gate"] else -1)
            self.gate_travel = min(1.0, max(0.0, self.gate_travel + stroke))
        self._gate_open_s = self._gate_open_s + seconds if self.is_vent_open else 0.0
        if self.supply("fuel"):
            self.line.pressurise()
        to_room, elsewhere = self._room_openings(), self._other_openings()
        dump_openings = self._dump_openings()
        steps = 1 + int(seconds * sum(one.per_s for one in to_room + elsewhere))
        # Gas that passes through to or from the dump vessel is handed on only once a step.
        is_joined = self.dump is not None and self.is_vent_open
        if not (is_joined and (self.is_on["nitrogen"] or self.is_on["exhaust"])):
            steps = min(_MOST_SUBSTEPS, steps)
        for _ in range(steps):
            self._flow(to_room, elsewhere, seconds / steps)
            if self.dump is not None:
                self.dump.flow(dump_openings, seconds / steps)
                if is_joined:
                    self._join(self.dump, seconds / steps)
        self._load_foil()
        if self.is_on["gauge"]:
            self.gauge_abs_pa = self.vessel.pressure_abs_pa
        self.bear(self.vessel.pressure_abs_pa, self.beyond_gate_abs_pa, self.beyond_gate_abs_pa)

    def bear(self, vessel_abs_pa: float, duct_abs_pa: float, dump_abs_pa: float) -> None:
        self.loads.bear(
            {"vessel": vessel_abs_pa, "duct": duct_abs_pa, "dump": dump_abs_pa},
            self.ambient_abs_pa,
            gate_is_shut=self.gate_travel == 0,
            gauge_is_open=self.is_on["gauge"],
        )

    def _flow(self, to_room: list[Opening], elsewhere: list[Opening], seconds: float) -> None:
        vessel = self.vessel
        metered_pa_s = {"fuel": self.full_flow_pa_s("fuel")} | self.throttled_pa_s
        gained_pa = sum(
            self.add_by_valve(valve, flow_pa_s * seconds)
            for valve, flow_pa_s in metered_pa_s.items()
            if self.is_on[valve]
        )
        before_abs_pa, fuel_before_pa = vessel.pressure_abs_pa, vessel.fuel_pa
        vessel.flow(to_room + elsewhere, seconds)
        vessel.warm(gained_pa, seconds)
        highest_abs_pa = max(before_abs_pa, vessel.pressure_abs_pa)

        def outflow_pa_s(openings: list[Opening]) -> float:
            return sum(one.per_s * max(0.0, highest_abs_pa - one.beyond_abs_pa) for one in openings)

        if room_pa_s := outflow_pa_s(to_room):
            share = room_pa_s / (room_pa_s + outflow_pa_s(elsewhere))
            lost_pa = share * max(0.0, fuel_before_pa - vessel.fuel_pa)
            self.fuel_into_room_l += 1e3 * vessel.volume_m3 * lost_pa / self.ambient_abs_pa

    def _load_foil(self) -> None:
        outwards_pa = self.vessel.pressure_abs_pa - self.beyond_gate_abs_pa
        is_supported = self._rig.vent is not None and self._rig.vent.vacuum_support
        if 0 < self.foil_bursts_pa < (outwards_pa if is_supported else abs(outwards_pa)):
            self.foil_bursts_pa, self.loads.cover_was_burst = 0.0, True

    def _join(self, dump: GasSpace, seconds: float) -> None:
        if self._gate_open_s > _DRAIN_DELAY_S:
            self.vessel.give(dump, min(0.9, 1 - math.exp(-seconds / _DRAIN_S)))
        self.vessel.level_with(dump)

    def _room_openings(self) -> list[Opening]:
        on = self.is_on
        flows_pa_s = [_LEAKY_PA_S] if "leak" in self._faults else []
        if on["air"] and not self._rig.supplies.air_abs_pa and "air" not in self.throttled_pa_s:
            flows_pa_s.append(self.full_flow_pa_s("air"))
        if on["fuel"] and self.line.gas is None:
            flows_pa_s.append(self.full_flow_pa_s("fuel"))
        return [Opening("air", self.ambient_abs_pa, f / self.ambient_abs_pa) for f in flows_pa_s]

    def _other_openings(self) -> list[Opening]:
        on, ambient_abs_pa = self.is_on, self.ambient_abs_pa
        openings = []
        if "leak" not in self._faults:
            openings.append(Opening("air", ambient_abs_pa, _TIGHT_PA_S / ambient_abs_pa))
        for valve in ("nitrogen", "air") if self._rig.supplies.air_abs_pa else ("nitrogen",):
            supply = self.supply(valve) if on[valve] and valve not in self.throttled_pa_s else None
            if supply and supply[1] > self.vessel.pressure_abs_pa:  # it has a non-return valve
                openings.append(Opening(*supply, self.full_flow_pa_s(valve) / supply[1]))
        if self.is_vent_open and self.dump is None:
            openings.append(Opening("air", ambient_abs_pa, 1 / _VENT_S))
        if on["exhaust"]:
            openings.append(Opening("air", ambient_abs_pa, 1 / _EXHAUST_S))
        if on["vacuum"] and on["vessel_pump"] and "dead-pump" not in self._faults:
            per_s = self._rig.pumps.vessel_speed_m3_s / self.vessel.volume_m3
            openings.append(Opening(None, _PUMP_LIMIT_ABS_PA, per_s))
        return openings

    def _dump_openings(self) -> list[Opening]:
        on, speed_m3_s = self.is_on, self._rig.pumps.dump_speed_m3_s
        if self.dump is None or speed_m3_s is None:
            return []
        openings = []
        if on["dump_air"]:
            openings.append(Opening("air", self.ambient_abs_pa, 1 / _DUMP_AIR_FILL_S))
        if on["dump_vacuum"] and on["dump_pump"] and "dead-pump" not in self._faults:
            openings.append(Opening(None, _PUMP_LIMIT_ABS_PA, speed_m3_s / self.dump.volume_m3))
        return openings
