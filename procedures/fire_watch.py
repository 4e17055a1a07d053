"""After a spark that did not light the charge, the slow readings watch for it to light late."""

from rigdaq.analysis.ignition import igniter_rise_pa, is_clear_of_igniter, least_probe_rise_mv
from rigdaq.core.enclosure import Enclosure
from rigdaq.procedures.loop import ControlLoop

LIT_LATE = (
    "The charge lit late, after its recording had ended. Check the spark plug, and lengthen "
    "daq.post_trigger for so weak a mixture."
)
_LEAST_VENTED_RISE_PA = 2000.0
_DEAD = 0.3  # of the initial pressure: no burnt gas cools so far
# A virtual clock would stride over a vented explosion. Its probes stay warm for a second or so.
_SOON_S, _SOON_STRIDE_S, _LATER_STRIDE_S = 30.0, 0.5, 20.0


class FireWatch:
    """`look` is called at each turn of the control loop."""

    def __init__(self, loop: ControlLoop, enclosure: Enclosure) -> None:
        self.lit_late_s: float | None = None
        self.saw_fire = False  # at any time, late or not
        self._loop, self._enclosure = loop, enclosure
        self._is_awaited = False  # the verdict was that nothing burnt
        self._initial_abs_pa: float | None = None
        self._probes_v: dict[str, float] = {}
        self._probes = [
            spec.name
            for spec in loop.rig.channels
            if spec.kind == "thermocouple"
            and is_clear_of_igniter(spec.position_m, enclosure, loop.rig.spark.energy_j)
        ]

    def before_spark(self) -> None:
        self._is_awaited = False
        if self._initial_abs_pa is None:
            self._initial_abs_pa = self._loop.pressures.highest_abs_pa("vessel")
            self._probes_v = self._read_probes()

    def take_verdict(self, *, ignited: bool) -> None:
        self.saw_fire, self._is_awaited = ignited, not ignited

    def look(self) -> None:
        loop = self._loop
        if self.saw_fire or not loop.loads.flame_possible or not self._shows_fire():
            return
        self.saw_fire = True
        if self._is_awaited:
            self.lit_late_s = loop.clock.now_s()
            loop.journal.note("reading", "The charge lit late.", ignited=True, late=True)
            loop.stop(LIT_LATE)

    def wait_until(self, end_s: float, sparked_s: float) -> None:
        """Move nothing until then, or until the charge has lit."""
        loop, analog = self._loop, self._loop.hardware.analog
        if self.lit_late_s is not None or loop.clock.now_s() >= end_s:
            return
        loop.show("Waiting after a misfire")
        needs_probes = self._enclosure.vented or not loop.rig.transducers("vessel")
        if needs_probes:
            loop.offload(lambda: analog.start_monitor([*loop.rig.slow_channels, *self._probes]))
        try:
            while self.lit_late_s is None and (left_s := end_s - loop.clock.now_s()) > 1e-9:
                loop.progress = 1 - left_s / (end_s - sparked_s)
                is_soon = needs_probes and loop.clock.now_s() - sparked_s < _SOON_S
                loop.turn(min(left_s, _SOON_STRIDE_S if is_soon else _LATER_STRIDE_S), left_s)
                loop.check()
        finally:
            if needs_probes and loop.state.inputs:
                loop.offload(lambda: analog.start_monitor(loop.rig.slow_channels))

    def _shows_fire(self) -> bool:
        loop, volume_m3 = self._loop, self._enclosure.volume_m3
        energy_j, initial_abs_pa = loop.rig.spark.energy_j, self._initial_abs_pa
        now_abs_pa = loop.pressures.highest_abs_pa("vessel")
        if initial_abs_pa and now_abs_pa is not None and now_abs_pa > _DEAD * initial_abs_pa:
            least_pa = initial_abs_pa * loop.limits.ignition_rise_percent / 100
            change_pa = abs(now_abs_pa - initial_abs_pa)  # burnt gas cools to less than it was
            if self._enclosure.vented:
                least_pa, change_pa = _LEAST_VENTED_RISE_PA, now_abs_pa - initial_abs_pa
            if change_pa > max(least_pa, 2 * igniter_rise_pa(energy_j, volume_m3)):
                return True
        least_v = least_probe_rise_mv(energy_j, volume_m3) / 1e3
        warm = [
            name
            for name, volts in self._read_probes().items()
            if abs(volts - self._probes_v.get(name, volts)) > least_v
        ]
        return len(warm) >= min(2, len(self._probes) or 1)

    def _read_probes(self) -> dict[str, float]:
        analog, state = self._loop.hardware.analog, self._loop.state
        readings = {name: analog.latest_volts(name) for name in self._probes}
        return {
            name: reading.value
            for name, reading in readings.items()
            if reading and not reading.saturated and state.is_within(reading.at_s, 1.0)
        }
