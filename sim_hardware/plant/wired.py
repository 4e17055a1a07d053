"""The plant as the instruments and the operator's hands meet it, and its own account of events."""

import heapq
import itertools
import threading
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigdaq.core.clock import Clock, VirtualClock
from rigdaq.core.measured import Json
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.instruments import ChannelSpec
from rigdaq.core.rig.model import Rig
from rigdaq.sim_hardware.explosion import Explosion
from rigdaq.sim_hardware.faults import VESSEL_VALVES
from rigdaq.sim_hardware.plant.gauge_head import GaugeHead
from rigdaq.sim_hardware.plant.ignition import Igniter
from rigdaq.sim_hardware.plant.pipework import Pipework
from rigdaq.sim_hardware.sensors import SensorBank

# The plant's log file holds these. The other events are only kept in memory.
LOGGED_EVENTS = ("output", "spark", "camera", "late-ignition", "end")
_ALARM_FAULTS = {"emergency_stop": "emergency-stop", "ventilation": "ventilation-off",
                 "gas_alarm": "gas-alarm"}  # fmt: skip
_GAUGE_FAULTS = ("gauge-silent", "gauge-garbled", "gauge-cut-off")
_LAGGING = (*VESSEL_VALVES, "dump_vacuum", "dump_air")
# The first of these that the rig has is the one that glitches.
_GLITCHING = (*(f"{valve}_shut" for valve in reversed(VESSEL_VALVES)), "gate_open",
              "fill_line_parked")  # fmt: skip
_SHORTEST_ADVANCE_S = 1e-3
_LOOKS_AT_A_LATE_RISE = 20
_SLOW_READING_LAGS_S = 0.25  # a slow reading is the mean of a block that has already ended
_HUMIDITY_PERCENT = 45.0


class Plant:
    """Safe to call from any thread. `events` is what really happened, whatever was intended."""

    def __init__(self, rig: Rig, clock: Clock, seed: int) -> None:
        self.faults: set[str] = set()
        self.pipework = Pipework(rig, self.faults)
        self.enclosure = rig.enclosure  # as set up for this shot
        self.explosion: Explosion | None = None
        self.door_shut = False
        self.events: list[Json] = []
        self.on_event: Callable[[Json], None] = lambda event: None
        self.watchers: list[Callable[[Json], None]] = []
        self.lock = threading.RLock()
        self.rig, self._clock = rig, clock
        self._sensors = SensorBank(rig, seed, self.faults)
        self._igniter = Igniter(rig, self.pipework, seed)
        self._gauge_head = GaugeHead(rig.simulator.gauge_error_percent, seed)
        self._told_on = dict.fromkeys(rig.actuators, False)
        self._moves_s: dict[str, float] = {}  # when each valve that is on its way will arrive
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._serials = itertools.count()
        self._fault_counts: Counter[str] = Counter()
        self._advanced_s = clock.now_s()
        self._is_advancing = self._is_burning = False
        self._lights_at_s: float | None = None
        self._held_abs_pa: dict[str, float] = {}
        self._frozen_abs_pa = 0.0
        self._inputs = {line: name for name, line in rig.input_lines.items()}
        self._outputs = {line: name for name, line in rig.output_lines.items()}
        self._channels = {channel.input: channel for channel in rig.channels}
        self._vessel_transducers = {channel.name for channel in rig.recorded_transducers("vessel")}
        self._glitching = next(name for name in _GLITCHING if name in rig.input_lines)

    def read_line(self, line: str) -> bool:
        with self.lock:
            self.advance()
            name = self._inputs.get(line)
            if name == self._glitching and "switch-glitch" in self.faults:
                self.clear_fault("switch-glitch")
                return not self._input(name)
            return name is not None and self._input(name)

    def write_line(self, line: str, level: bool) -> None:
        if name := self._outputs.get(line):
            twin = self.rig.simulator
            lag_s = twin.valve_opening_s if level else twin.valve_shutting_s
            self.work(name, level, lag_s if name in _LAGGING else 0.0)

    def pulse(self, counter: str, width_s: float, ago_s: float = 0.0) -> None:
        with self.lock:
            self.advance(0)
            now_s = self._advanced_s - ago_s
            if self.rig.camera and counter == self.rig.camera.counter:
                self.note("camera", t=now_s)
                return
            self._sensors.spark(now_s, width_s)
            if not self.pipework.is_on["spark_charge"]:
                return
            self.note("spark", t=now_s, turbulence=self._igniter.turbulence(now_s))
            self._igniter.heat(now_s, self.enclosure)
            self._lights_at_s = None
            if "late-ignition" in self.faults:
                self._lights_at_s = at_s = now_s + self._igniter.late_by_s
                self.schedule(at_s, partial(self._light_late, at_s))
                self.land_at(at_s)
            else:
                self._light(now_s)

    def volts(
        self, input: str, start_s: float, rate_hz: float, count: int
    ) -> NDArray[np.floating[Any]]:
        spec = self._channels[input]
        with self.lock:
            self.advance()
            background = self._background(spec)
        volts = self._sensors.volts(spec, start_s, rate_hz, count, background)
        if spec.name in self._vessel_transducers and spec.name not in self._held_abs_pa:
            self._disturb(volts, spec, start_s, rate_hz)
        is_gauge = spec.name == self.rig.gauge.channel
        if is_gauge and not self.faults.isdisjoint(_GAUGE_FAULTS):
            volts[:] = 2 * spec.range_v  # an analog gauge has no replies to spoil
        return volts

    def gauge_abs_pa(self) -> float:
        with self.lock:
            self.advance()
            abs_pa = self.pipework.gauge_abs_pa
            if "gauge-gas-dependent" in self.faults:
                abs_pa *= self._gauge_head.pirani_factor(self.pipework.vessel)
            return self._gauge_head.reading_abs_pa(abs_pa)

    def foresee_explosion(self) -> Explosion | None:
        """What a spark would do now. The result is cached, which keeps the spark itself quick."""
        with self.lock:
            simulate = self._igniter.prepare(self._advanced_s, self.enclosure)
        return None if "misfire" in self.faults else simulate()

    def work(self, name: str, on: bool, lag_s: float = 0.0) -> None:
        """Tell a part to go on or off. An order that overtakes the last one cancels it."""
        with self.lock:
            self.advance(0)
            if not on and (opens_s := self._moves_s.get(name, 0.0)) > self._advanced_s:
                self._opens_late(name, opens_s)
            self._told_on[name] = on
            self._moves_s[name] = at_s = self._advanced_s + lag_s
            self.note("order", part=name, on=on, arrives_s=at_s)
            if lag_s:
                self.schedule(at_s, partial(self._arrive, name, on, at_s))
            else:
                self._arrive(name, on, at_s)

    def connect_line(self, gas: str | None) -> None:
        """Put the filling line on that gas's cylinder and the vessel, or park it."""
        with self.lock:
            self.advance(0)
            self.pipework.line.connect(gas, self.pipework.ambient_abs_pa)

    @property
    def is_door_locked(self) -> bool:
        is_bolted = self.door_shut and self.pipework.is_on["door_lock"]
        return is_bolted and "door-open" not in self.faults

    def start_fault(self, name: str) -> None:
        with self.lock:
            self.advance(0)
            if name == "transducer-frozen" and name not in self.faults:
                self._frozen_abs_pa = self.pipework.vessel.pressure_abs_pa
            self.faults.add(name)
            self._fault_counts[name] += 1
            self.note("fault", fault=name)
            self._follow(name)

    def clear_fault(self, name: str) -> None:
        """A fault that was started twice lasts until it has been cleared twice."""
        with self.lock:
            self.advance(0)
            self._fault_counts[name] = max(0, self._fault_counts[name] - 1)
            if self._fault_counts[name] or name not in self.faults:
                return
            self.faults.remove(name)
            self.note("fault-cleared", fault=name)
            self._follow(name)

    def hold_pressure(self, channel_name: str, abs_pa: float) -> None:
        """Put one transducer on a dead-weight tester."""
        self._held_abs_pa[channel_name] = abs_pa

    def leave_charged(self, mixture: Mixture) -> None:
        """Start with the mixture that an earlier run left behind."""
        vessel = self.pipework.vessel
        total_pa = sum(vessel.amounts.values())
        vessel.amounts = {gas: share * total_pa for gas, share in mixture.fractions.items()}

    def note(self, event: str, **details: object) -> None:
        with self.lock:
            self.advance(0)
            entry = {"t": self._advanced_s, "event": event, **details, "plant": self._snapshot()}
            self.events.append(entry)
            self.on_event(entry)
            for watcher in self.watchers:
                watcher(entry)

    def end(self) -> None:
        """Note the last state, once the valves that are on their way have arrived."""
        with self.lock:
            self._advance_to(max([self._clock.now_s(), *self._moves_s.values()]))
            self.note("end")

    def schedule(self, at_s: float, job: Callable[[], None]) -> None:
        """The job finds the plant as it is at that moment, however far the clock has stridden."""
        with self.lock:
            heapq.heappush(self._agenda, (at_s, next(self._serials), job))

    def land_at(self, at_s: float) -> None:
        """Let the control loop see this moment, as it would in real time."""
        if isinstance(self._clock, VirtualClock):
            self._clock.land_at(at_s)

    def advance(self, shortest_s: float = _SHORTEST_ADVANCE_S) -> None:
        with self.lock:
            if (now_s := self._clock.now_s()) - self._advanced_s >= shortest_s:
                self._advance_to(now_s)

    def _advance_to(self, until_s: float) -> None:
        if self._is_advancing:  # a job on the agenda is calling
            return
        self._is_advancing = True
        try:
            while self._agenda and self._agenda[0][0] <= until_s + 1e-9:
                at_s, _, job = heapq.heappop(self._agenda)
                self._flow_until(at_s)
                job()
            self._flow_until(until_s)
        finally:
            self._is_advancing = False

    def _flow_until(self, at_s: float) -> None:
        if at_s > self._advanced_s + 1e-9:
            self.pipework.advance(at_s - self._advanced_s)
        self._advanced_s = max(at_s, self._advanced_s)

    def _opens_late(self, name: str, at_s: float) -> None:
        """A valve may open after its order to shut. If it sticks, no stride may hide that."""
        if f"{name}-valve-stuck-open" in self.faults:
            self.land_at(at_s + _SHORTEST_ADVANCE_S)

    def _arrive(self, name: str, on: bool, at_s: float) -> None:
        last_order_s = self._moves_s[name]
        if last_order_s >= at_s and (last_order_s > at_s or on == self._told_on[name]):
            self._move(name, on)

    def _move(self, name: str, on: bool) -> None:
        was_on = self.pipework.is_on[name]
        self.pipework.set(name, on)
        if self.pipework.is_on[name] != was_on:
            self.note("output", output=name)
            if name == "stirrer":
                self._igniter.stir(self._advanced_s, on)
            elif name == "amplifier":
                self._switch_amplifier()

    def _switch_amplifier(self) -> None:
        is_stuck = "amplifier-stuck-in-reset" in self.faults
        self._sensors.set_measuring(
            self._advanced_s, self.pipework.is_on["amplifier"] and not is_stuck
        )

    def _follow(self, fault: str) -> None:
        """A part whose fault has started or cleared does what it now can."""
        part, _, _ = fault.partition("-valve-stuck-")
        if part in self._told_on and fault not in self.faults:
            self._move(part, self._told_on[part])
        elif fault == "amplifier-stuck-in-reset" and "amplifier" in self._told_on:
            self._switch_amplifier()

    def _light(self, at_s: float) -> Explosion | None:
        if explosion := self.foresee_explosion():
            self.explosion, self._is_burning = explosion, True
            self._sensors.ignite(at_s, explosion)
            self._igniter.burn(explosion)
            self.schedule(at_s + explosion.duration_s, self._burn_out)
        return explosion

    def _light_late(self, at_s: float) -> None:
        if self._lights_at_s != at_s:  # another spark has followed
            return
        self._lights_at_s = None
        if explosion := self._light(at_s):
            self.note("late-ignition")
            seen_by_s = explosion.pmax_time_s + _SLOW_READING_LAGS_S
            for look_s in np.linspace(0, seen_by_s, _LOOKS_AT_A_LATE_RISE):
                self.land_at(at_s + float(look_s))

    def _burn_out(self) -> None:
        assert self.explosion is not None
        self._is_burning = False
        self._igniter.leave_hot(self.explosion)

    def _disturb(
        self, volts: NDArray[np.floating[Any]], spec: ChannelSpec, start_s: float, rate_hz: float
    ) -> None:
        """Add to a transducer in the vessel what the explosion model and the sensor leave out."""
        assert spec.calibration is not None
        added_pa = self._igniter.heat_pa(start_s, rate_hz, volts.size)
        offset_pa = 0.0 if spec.is_dynamic else self.rig.simulator.transducer_offset_pa
        volts += (added_pa + offset_pa) / spec.calibration.pa_per_volt
        if "transducer-dead" in self.faults:
            volts[:] = 0.0
        elif "transducer-saturated" in self.faults:
            volts[:] = 2 * spec.range_v
        elif "transducer-frozen" in self.faults and not spec.is_dynamic:
            volts[:] = self._sensors.volts(spec, 0.0, rate_hz, volts.size, self._frozen_abs_pa)

    def _snapshot(self) -> Json:
        pipework = self.pipework
        vessel, dump = pipework.vessel, pipework.dump
        share, dump_share = vessel.share_of_lower_limit, dump and dump.share_of_lower_limit
        return {
            "door_locked": self.is_door_locked,
            "fill_line_parked": self._input("fill_line_parked"),
            "gate_open": pipework.gate_travel > 0,
            "vent_open": pipework.is_vent_open,
            "fuel_valve_open": pipework.is_on["fuel"] or pipework.is_on["cylinder"],
            "spark_armed": pipework.is_on["spark_charge"],
            "flammable": max(share, dump_share or 0) >= 1,
            "fuel_percent": vessel.fuel_percent,
            "oxygen_percent": vessel.oxygen_percent,
            "share_of_lower_limit": share,
            "gases": vessel.fractions,
            "burning": self._is_burning,
            "smouldering": self._lights_at_s is not None,
            "vessel_abs_pa": vessel.pressure_abs_pa,
            "dump_abs_pa": dump and dump.pressure_abs_pa,
            "dump_oxygen_percent": dump and dump.oxygen_percent,
            "dump_share_of_lower_limit": dump_share,
            "dump_gases": dump and dump.fractions,
            "fuel_into_room_l": pipework.fuel_into_room_l,
            "highest_load_pa": dict(pipework.loads.highest_pa),
            "over_rating": pipework.loads.over_rating,
            "on": [name for name, on in pipework.is_on.items() if on],
            "told_on": [name for name, on in self._told_on.items() if on],
            "faults": sorted(self.faults),
        }

    def _input(self, name: str) -> bool:
        pipework, faults = self.pipework, self.faults
        if name == "door_locked":
            return self.is_door_locked
        if name == "fill_line_parked":
            return pipework.line_gas is None and "fill-line-connected" not in faults
        if name in ("gate_open", "gate_shut"):
            is_there = pipework.gate_travel == (1 if name == "gate_open" else 0)
            return is_there or "gate-switches-disagree" in faults
        if name in _ALARM_FAULTS:
            return _ALARM_FAULTS[name] not in faults
        return not pipework.is_on[name.removesuffix("_shut")]

    def _background(self, spec: ChannelSpec) -> float:
        """What a sensor feels while nothing burns."""
        vessel, humidity_percent = self.pipework.vessel, self.rig.ambient.humidity_percent
        if spec.kind == "temperature":
            return self.pipework.temperature_k * (
                1 + vessel.warmth_pa / sum(vessel.amounts.values())
            )
        if spec.kind == "humidity":
            return _HUMIDITY_PERCENT if humidity_percent is None else humidity_percent
        return self._pressure_at(spec) if spec.kind == "pressure" else 0.0

    def _pressure_at(self, spec: ChannelSpec) -> float:
        if spec.name in self._held_abs_pa:
            return self._held_abs_pa[spec.name]
        if spec.name == self.rig.gauge.channel:
            return self.gauge_abs_pa()
        if spec.location == "vessel":
            return self.pipework.vessel.pressure_abs_pa
        return self.pipework.beyond_gate_abs_pa
