"""Moving gas in and out of the vessel outside a fill, steered by whichever instrument works."""

import math
from dataclasses import dataclass, replace

from rigdaq.core.steps import Step
from rigdaq.procedures import controls
from rigdaq.procedures.gas_flow import LEAST_CHANGE_PA, Space, follow, pump_down, time_constant_s
from rigdaq.procedures.loads import COVER_SHARE, has_bare_cover
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.metering import dosing_of
from rigdaq.procedures.outcome import Stop
from rigdaq.procedures.pressures import full_scale_abs_pa, span_pa

NEAR_AMBIENT_PA = 5000.0
NO_NITROGEN = (
    "Nitrogen does not raise the pressure, or the vessel does not hold it. Check its supply, "
    "the valves and the transducers."
)
# Shares of the way from ambient to the weakest limit. A person may be slow to shut a valve.
_HEADROOM, _HAND_HEADROOM = 0.85, 0.7
_ABOVE_AMBIENT = 1.1  # air that leaks in cannot bring the vessel this far
_STALL_S = 5.0  # short, for a transducer that dies while nitrogen flows
_EXHAUST_STALL_S = 30.0
_BLIND_RELIEF_S = 30.0
_TRIES = 6
_FILLED = 0.9  # of the rise that was wanted
_MOSTLY_FILLED = 0.85  # of ambient, which the weather and a transducer's error leave in doubt
_PUFF_PA = 2500.0  # so little that a valve left open passes about 2 % of the charge
# Less again where that would reach people, so long as it stands well clear of the noise.
_SMALL_PUFF_PA, _PUFF_OF_NOISE = 1500.0, 30
_PUFF_TRIES = 6  # the last of them lasts 5 s
_HELD = 0.4  # of a puff's peak; the rest may have been warmth
_NOISE_OF_SPAN = 2e-5  # in one slow reading of a transducer
_MOST_CALIBRATION_PA = 10_000.0  # an error beyond this is an offset, and is bounded as one
_FLUSH_BACK_PRESSURE_PA = 50_000.0


@dataclass(frozen=True)
class Vessel:
    loop: ControlLoop
    by_gauge: bool = False  # in place of the transducers
    includes_dump: bool = False  # through the open gate

    @classmethod
    def of(cls, loop: ControlLoop) -> "Vessel":
        """A foil leaves so little room that it needs the gauge, if that can bear the pressure."""
        if not loop.rig.transducers("vessel"):
            return cls.on_gauge(loop)
        if has_bare_cover(loop.rig) and cls(loop).spares_gauge():
            vessel = cls(loop, by_gauge=True)
            vessel.only()
            loop.wait(loop.limits.valve_travel_s, "Letting the reading settle", strides=1)
            return vessel
        return cls(loop)

    @classmethod
    def on_gauge(cls, loop: ControlLoop) -> "Vessel":
        """Where no transducer tells that the gauge can bear the pressure, relieve it first."""
        vessel = cls(loop, by_gauge=True)
        if not (loop.state.actuators["gauge"] or loop.loads.is_below_ambient):
            controls.only(loop, "exhaust")
            controls.prove_open(loop, "exhaust")
            loop.wait(_BLIND_RELIEF_S, "Relieving to the exhaust")
        vessel.only()
        loop.wait(loop.limits.steady_s, "Letting the reading settle", strides=2)
        return vessel

    def spares_gauge(self) -> bool:
        """Whether the gauge answers, and the transducers show that it can bear the pressure."""
        pressures, reading_abs_pa = self.loop.pressures, self.read()
        if reading_abs_pa is None or pressures.gauge_reading() is None:
            return False
        return reading_abs_pa + pressures.offset_bound_pa() < self.loop.rig.gauge.full_scale_abs_pa

    def with_dump(self) -> "Vessel":
        return replace(self, includes_dump=True)

    def read(self) -> float | None:
        pressures = self.loop.pressures
        return pressures.gauge_abs_pa() if self.by_gauge else pressures.highest_abs_pa("vessel")

    def reading_abs_pa(self) -> float:
        self.loop.wait_until(lambda: self.read() is not None, _STALL_S, 1.0)
        if (reading_abs_pa := self.read()) is None:
            instrument = "the mixing gauge" if self.by_gauge else "its transducers"
            raise Stop(f"The vessel's pressure cannot be read. Check {instrument}.")
        return reading_abs_pa

    @property
    def is_pressurised(self) -> bool:
        """Too high for the door to be unlocked."""
        hidden_pa = 0.0 if self.by_gauge else self.loop.pressures.offset_bound_pa()
        return (self.read() or 0.0) - hidden_pa > self.loop.ambient_abs_pa + 3 * NEAR_AMBIENT_PA

    @property
    def calibration_pa(self) -> float:
        """A reading's uncertainty near a vacuum, taking a calibration's as a share of its span."""
        rig = self.loop.rig
        if self.by_gauge:
            return 2 * rig.gauge.resolution_pa
        stated_pa = max(
            span_pa(one) * one.calibration.uncertainty_percent / 100
            for one in rig.transducers("vessel")
            if one.calibration
        )
        return min(stated_pa, _MOST_CALIBRATION_PA)

    @property
    def uncertainty_pa(self) -> float:
        """The same, with any offset that the gauge has not taken out."""
        hidden_pa = 0.0 if self.by_gauge else self.loop.pressures.offset_bound_pa()
        return max(self.calibration_pa, hidden_pa)

    def ceiling_abs_pa(self, gas: str = "nitrogen") -> float:
        """The highest reading to which a supply may fill."""
        loop, rig, ambient_abs_pa = self.loop, self.loop.rig, self.loop.ambient_abs_pa
        share = _HAND_HEADROOM if gas in loop.hardware.valves.manual else _HEADROOM
        limits = loop.loads.limits_abs_pa()
        if "vent's cover" in limits:
            share = min(share, COVER_SHARE)
        if self.by_gauge:
            limits["gauge"] = rig.gauge.full_scale_abs_pa
        else:
            spans = (full_scale_abs_pa(one, ambient_abs_pa) for one in rig.transducers("vessel"))
            limits["transducer"] = min(spans)
        hidden_pa = self.uncertainty_pa - self.calibration_pa
        by_parts_pa = share * (min(limits.values()) - ambient_abs_pa) - hidden_pa
        by_supply_pa = _HEADROOM * (rig.supplies.nitrogen_abs_pa - ambient_abs_pa)
        return ambient_abs_pa + min(by_parts_pa, by_supply_pa if gas == "nitrogen" else math.inf)

    @property
    def above_ambient_abs_pa(self) -> float:
        """A reading that only a supply can give, and from which the exhaust is seen to relieve."""
        wanted_abs_pa = _ABOVE_AMBIENT * self.loop.ambient_abs_pa + 1.5 * self.uncertainty_pa
        return min(wanted_abs_pa, self.ceiling_abs_pa())

    @property
    def relieved_abs_pa(self) -> float:
        ambient_abs_pa = self.loop.ambient_abs_pa
        near_pa = NEAR_AMBIENT_PA
        if has_bare_cover(self.loop.rig) and self.by_gauge and not self.loop.state.cover_burst:
            near_pa = min(near_pa, 0.1 * self.loop.loads.cover_burst_gauge_pa)
        elif self.by_gauge:
            near_pa = min(near_pa, 0.3 * (self.loop.rig.gauge.full_scale_abs_pa - ambient_abs_pa))
        return ambient_abs_pa + near_pa + self.uncertainty_pa

    def only(self, *names: str) -> None:
        controls.only(self.loop, *names, *(["gauge"] if self.by_gauge else []))

    def holds_nitrogen(self) -> bool:
        """Try a puff before a whole fill: a rise that falls away shows a path that is open."""
        loop, start_abs_pa = self.loop, self.reading_abs_pa()
        puff_pa = min(self._puff_pa, (self.ceiling_abs_pa() - loop.ambient_abs_pa) / 2)
        target_abs_pa, seen_abs_pa = start_abs_pa + puff_pa, [start_abs_pa]
        dump_abs_pa = None if self.includes_dump else loop.pressures.highest_abs_pa("dump")
        loop.show("Proving the vessel tight")
        with loop.watching(lambda: seen_abs_pa.append(self.read() or 0.0)):
            if self._is_pulsed("nitrogen"):
                dosing = dosing_of(loop, "nitrogen", "nitrogen")
                # A valve that is not known yet gets ever longer pulses, until one shows.
                tries = 1 if dosing.has_flowed else _PUFF_TRIES
                for _ in range(tries):
                    self._pulse("nitrogen", target_abs_pa, learns=tries > 1)
                    if max(seen_abs_pa) > start_abs_pa + puff_pa / 4:
                        break
            else:
                self.admit("nitrogen", target_abs_pa)
            loop.wait(loop.limits.steady_s, "Proving the vessel tight", strides=2)
        held_pa, peak_pa = self.reading_abs_pa() - start_abs_pa, max(seen_abs_pa) - start_abs_pa
        beyond_pa = (loop.pressures.highest_abs_pa("dump") or 0.0) - (dump_abs_pa or math.inf)
        return held_pa > max(2 * beyond_pa, _HELD * peak_pa, puff_pa / 10)

    @property
    def _puff_pa(self) -> float:
        if self.loop.journal.step != Step.PURGE or self.loop.state.is_high("door_locked"):
            return _PUFF_PA
        return min(_PUFF_PA, max(_SMALL_PUFF_PA, _PUFF_OF_NOISE * self._noise_pa))

    def admit(self, gas: str, target_abs_pa: float) -> bool:
        """Let air or nitrogen in, nearly to the target; return False if it stops rising first."""
        loop, start_abs_pa = self.loop, self.reading_abs_pa()
        loop.show(f"Letting in {gas}", target_abs_pa)
        enough_abs_pa = target_abs_pa - (1 - _FILLED) * min(
            target_abs_pa - start_abs_pa, abs(target_abs_pa - loop.ambient_abs_pa) or math.inf
        )
        if gas not in loop.hardware.valves.manual and not self._is_pulsed(gas):
            return self._hold_open(gas, target_abs_pa)
        self.only()
        for _ in range(_TRIES):
            before_abs_pa = self.reading_abs_pa()
            if before_abs_pa >= enough_abs_pa:
                break
            if self._is_pulsed(gas):
                if not self._pulse(gas, target_abs_pa):
                    break
            else:
                controls.admit_by_hand(loop, gas, gas, target_abs_pa)
                loop.wait(loop.limits.steady_s, f"Letting in {gas}", strides=1)
            if self.reading_abs_pa() - before_abs_pa < LEAST_CHANGE_PA:
                break
        return self.reading_abs_pa() >= enough_abs_pa

    def _is_pulsed(self, gas: str) -> bool:
        """Nitrogen goes close to a rating, so it is timed: a valve shuts too late for a reading."""
        is_wired = gas not in self.loop.hardware.valves.manual
        return gas == "nitrogen" and is_wired and not self.includes_dump

    def _pulse(self, gas: str, target_abs_pa: float, *, learns: bool = True) -> bool:
        """Return False if the pressure stopped rising before the pulse was over."""
        loop, before_abs_pa = self.loop, self.reading_abs_pa()
        dosing = dosing_of(loop, gas, gas)
        risen_s, risen_abs_pa, has_stalled = loop.clock.now_s(), before_abs_pa, False

        def is_enough() -> bool:
            nonlocal risen_s, risen_abs_pa, has_stalled
            reading_abs_pa = self.read()
            if reading_abs_pa is not None and reading_abs_pa > risen_abs_pa + LEAST_CHANGE_PA:
                risen_s, risen_abs_pa = loop.clock.now_s(), reading_abs_pa
            has_stalled = reading_abs_pa is None or loop.clock.now_s() - risen_s > _STALL_S
            return has_stalled or (reading_abs_pa or 0.0) >= target_abs_pa

        seconds = dosing.cautious_pulse_s(before_abs_pa, target_abs_pa)
        open_s = controls.pulse(loop, gas, seconds, is_enough)
        loop.wait(0.3, f"Letting in {gas}", strides=1)  # a puff's peak is read here
        loop.wait(loop.limits.valve_travel_s, f"Letting in {gas}", strides=1)
        loop.wait(loop.limits.steady_s, f"Letting in {gas}", strides=1)
        after_abs_pa = self.reading_abs_pa()
        # Near the regulator's pressure the flow tells of the regulator, and not of the valve.
        is_far = 2 * after_abs_pa < loop.rig.supplies.nitrogen_abs_pa + loop.ambient_abs_pa
        if learns and not has_stalled and (is_far or not dosing.has_flowed):
            dosing.learn(open_s, before_abs_pa, after_abs_pa, self._noise_pa)
        return not has_stalled

    @property
    def _noise_pa(self) -> float:
        rig = self.loop.rig
        if self.by_gauge:
            return rig.gauge.resolution_pa
        return _NOISE_OF_SPAN * max(map(span_pa, rig.transducers("vessel")))

    def _hold_open(self, gas: str, target_abs_pa: float) -> bool:
        loop = self.loop
        if self.reading_abs_pa() >= target_abs_pa:
            return True
        self.only(gas)
        # Air from the room can overload nothing, and so may take its time.
        is_harmless = gas == "air" and loop.rig.supplies.air_abs_pa is None
        reached = follow(
            loop,
            self.read,
            target_abs_pa,
            rising=True,
            timeout_s=loop.limits.fill_timeout_s * self._size,
            stall_s=math.inf if is_harmless else _STALL_S * self._size,
        )
        self.only()
        controls.prove_shut(loop, gas)
        return reached

    def relieve(self) -> None:
        """Let any overpressure out. The exhaust shuts above ambient, so that no air gets in."""
        loop, target_abs_pa = self.loop, self.relieved_abs_pa
        if self.reading_abs_pa() <= target_abs_pa:
            return
        loop.show("Relieving to the exhaust", target_abs_pa)
        self.only("exhaust")
        relieved = follow(
            loop,
            self.read,
            target_abs_pa,
            rising=False,
            timeout_s=loop.limits.fill_timeout_s * self._size,
            stall_s=_EXHAUST_STALL_S * self._size,
        )
        self.only()
        if not relieved:
            raise Stop("The pressure does not fall with the exhaust open. Check that valve.")
        controls.prove_shut(loop, "exhaust")

    def evacuate(self) -> None:
        loop = self.loop
        self.only()
        controls.prove_shut(loop, *controls.PATHS)
        dump_pump = ("dump_vacuum", "dump_pump") if self.includes_dump else ()
        self.only("vacuum", "vessel_pump", *dump_pump)
        space: Space = "dump vessel" if self.includes_dump else "vessel"
        least_abs_pa = max(loop.limits.purge_vacuum_abs_pa, loop.loads.floor_abs_pa)
        pump_down(loop, space, self.read, least_abs_pa + self.calibration_pa, forgives_offset=True)
        self.only()

    @property
    def _size(self) -> float:
        """The volume to fill, in vessel volumes."""
        rig = self.loop.rig
        return (
            1 + rig.dump.volume_m3 / rig.vessel.volume_m3
            if rig.dump and self.includes_dump
            else 1.0
        )


def admit_air(vessel: Vessel) -> None:
    """Bring a vessel that holds no fuel to ambient pressure, and leave every valve shut."""
    loop = vessel.loop
    vessel.relieve()
    started_s = loop.clock.now_s()
    if not vessel.admit("air", _MOSTLY_FILLED * loop.ambient_abs_pa - vessel.uncertainty_pa):
        raise Stop("The vessel does not fill with air. Check the air valve and the instruments.")
    levelling_s = max(loop.limits.steady_s, 2 * (loop.clock.now_s() - started_s))
    is_above = vessel.reading_abs_pa() > loop.ambient_abs_pa  # so the room would get the excess
    vessel.only("exhaust" if loop.rig.supplies.air_abs_pa or is_above else "air")
    loop.wait(levelling_s, "Levelling with the room", strides=2)
    vessel.only()


def flush(vessel: Vessel) -> None:
    """Pass air through for `purge_air`, pausing whenever the pressure strays too far."""
    loop, left_s = vessel.loop, vessel.loop.limits.purge_air_s
    # Compressed air pushes through to the exhaust; the room's air must be drawn.
    is_compressed = loop.rig.supplies.air_abs_pa is not None
    outlet = ("exhaust",) if is_compressed else ("vacuum", "vessel_pump")
    highest_abs_pa = min(
        loop.ambient_abs_pa + _FLUSH_BACK_PRESSURE_PA, vessel.ceiling_abs_pa("air")
    )
    floor_abs_pa = loop.loads.floor_abs_pa

    def has_strayed() -> bool:
        loop.progress = 1 - (left_s - loop.clock.now_s() + started_s) / loop.limits.purge_air_s
        if (reading_abs_pa := vessel.read()) is None:
            return is_compressed or floor_abs_pa > 0
        return (
            reading_abs_pa > highest_abs_pa if is_compressed else 0 < reading_abs_pa < floor_abs_pa
        )

    while left_s > 1e-6:
        loop.show("Flushing with air")
        first = outlet if is_compressed else ("air",)
        vessel.only(*first)
        controls.prove_open(loop, first[0])
        vessel.only("air", *outlet)
        started_s = loop.clock.now_s()
        # A virtual clock looks often until the flow has settled.
        settling_s = min(left_s, loop.limits.steady_s) if floor_abs_pa else 0.0
        strayed = loop.wait_until(has_strayed, settling_s, 0.25) or loop.wait_until(
            has_strayed, left_s - settling_s, left_s / 5
        )
        left_s -= max(loop.clock.now_s() - started_s, 1.0 if strayed else 0.0)
        vessel.only(*first)
        vessel.only()
        loop.wait(1.0, "Flushing with air", strides=1)
        admit_air(vessel)


def admit_air_to_dump(vessel: Vessel) -> None:
    loop = vessel.loop
    vessel.only("dump_air")
    loop.show("Letting air into the dump vessel")
    started_s = loop.clock.now_s()
    if not follow(
        loop,
        lambda: loop.pressures.highest_abs_pa("dump"),
        _MOSTLY_FILLED * loop.ambient_abs_pa,
        rising=True,
        timeout_s=max(loop.limits.fill_timeout_s, 10 * time_constant_s(loop, "dump vessel")),
    ):
        raise Stop("The dump vessel does not fill with air. Check its valve and transducer.")
    # From a vacuum, twice as long again brings it within 0.4 % of ambient.
    levelling_s = max(loop.limits.hold_s, 2 * (loop.clock.now_s() - started_s))
    loop.wait(levelling_s, "Letting air into the dump vessel")
    vessel.only()
