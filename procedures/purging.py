"""The purge: inert where fuel may remain, evacuate both vessels, and flush with air."""

from dataclasses import dataclass

from rigdaq.core.mixture import Mixture
from rigdaq.procedures import controls, inerting
from rigdaq.procedures.gas_flow import pump_down
from rigdaq.procedures.inerting import InertGoal, NotTight, endangers_dump
from rigdaq.procedures.loads import has_bare_cover
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Halt, Stop
from rigdaq.procedures.steadiness import GaugeReader
from rigdaq.procedures.vessel import NEAR_AMBIENT_PA, Vessel, admit_air, admit_air_to_dump, flush

# Of the lower limit, or of the dump vessel's volume, were every charge to get there unburnt.
HARMLESS_BURDEN = 0.01
_COOLING_PA = 500.0  # in one period
_MOST_COOLING_PERIODS = 30


class NeedsCover(Stop):
    """The vessel is open at its vent, so no inerting can be proven."""


@dataclass
class Purge:
    """It notes each stage done, so that it can be taken up again after an interruption."""

    loop: ControlLoop
    mixture: Mixture | None
    needs_inerting: bool
    dump_exposed: bool
    saw_fire: bool = False
    is_one_shot: bool = False  # so that all that has reached the dump vessel is known
    vessel: Vessel | None = None  # by the instrument that was found to work

    def run(self) -> None:
        loop = self.loop
        controls.only(loop)
        # Once shut, the gate might not open again on a dump vessel that the shot has disturbed.
        keeps_gate_open = self._dump_needs_inerting and loop.state.gate_proven(is_open=True)
        if loop.rig.gate and not keeps_gate_open and not controls.move_gate(loop, is_open=False):
            loop.stop("The gate did not shut. Check its actuator and limit switches.")
            self.dump_exposed, self.is_one_shot = True, False
        is_near_vacuum = loop.loads.is_below_ambient and self._transducers_may_be_dead()
        loop.loads.is_evacuated |= is_near_vacuum
        needs_gauge = is_near_vacuum and loop.pressures.gauge_reading() is not None
        try:
            self._purge(Vessel.on_gauge(loop) if needs_gauge else Vessel.of(loop))
        except (Halt, NeedsCover):
            raise
        except Stop:
            if any(loop.state.is_stuck_open(valve) for valve in controls.PATHS):
                raise  # no instrument is to blame, and relieving blind could let air in
            by_gauge = self.vessel is not None and self.vessel.by_gauge
            is_dead = self._transducers_may_be_dead()
            if by_gauge and not is_dead and self._gauge_is_in_doubt():
                loop.journal.warn("The mixing gauge may have failed. Using the transducers.")
                self._purge(Vessel(loop))
            elif is_dead and not (by_gauge or loop.loads.is_evacuated):  # that vacuum may be real
                loop.journal.warn("The transducers may have failed. Using the mixing gauge.")
                self._purge(Vessel.on_gauge(loop))
            else:
                raise

    @property
    def _dump_needs_inerting(self) -> bool:
        is_in_doubt = self.needs_inerting and self.dump_exposed
        return is_in_doubt and endangers_dump(self.loop.rig, self.mixture)

    def _gauge_is_in_doubt(self) -> bool:
        """It is silent, or the transducers belie it, as when its reading depends on the gas."""
        pressures, within_pa = self.loop.pressures, 2 * Vessel(self.loop).uncertainty_pa
        abs_pa = pressures.gauge_abs_pa()
        return abs_pa is None or bool(pressures.disagreeing("vessel", abs_pa, within_pa))

    def _transducers_may_be_dead(self) -> bool:
        pressures = self.loop.pressures
        reading_abs_pa = pressures.highest_abs_pa("vessel")
        return reading_abs_pa is None or reading_abs_pa < NEAR_AMBIENT_PA

    def _purge(self, vessel: Vessel) -> None:
        loop, self.vessel = self.loop, vessel
        vessel.only()
        if self.needs_inerting or has_bare_cover(loop.rig):
            _let_cool(vessel)
        _zero_by_gauge(vessel)
        loop.loads.is_below_ambient = False
        if has_bare_cover(loop.rig):
            self._judge_cover(vessel)
        if self.needs_inerting:
            self._inert(vessel)
            self.needs_inerting = False
        vessel.relieve()
        is_open = not loop.state.gate_proven(is_open=False)
        vessel = vessel.with_dump() if is_open and loop.rig.dump else vessel
        if not (loop.state.cover_burst and loop.rig.dump is None):
            vessel.evacuate()
        if self.dump_exposed and loop.rig.dump is not None:
            self._purge_dump(vessel)
        admit_air(vessel)
        flush(vessel)
        controls.only(loop)  # the gauge's valve too, if the gauge has steered

    def _judge_cover(self, vessel: Vessel) -> None:
        """Behind a cover that has held, burnt gas cools to well below the pressure beyond."""
        loop = self.loop
        beyond_abs_pa = loop.pressures.highest_abs_pa("dump") or loop.ambient_abs_pa
        is_level = abs(vessel.reading_abs_pa() - beyond_abs_pa) < NEAR_AMBIENT_PA / 2
        loop.state.cover_burst |= self.saw_fire and is_level
        self.needs_inerting |= self.saw_fire and not is_level  # whose puff shows if it holds
        self.saw_fire, self.dump_exposed = False, loop.state.cover_burst
        self.is_one_shot = False  # the dump vessel is pumped together with the vessel
        self.needs_inerting |= self.dump_exposed and endangers_dump(loop.rig, self.mixture)

    def _inert(self, vessel: Vessel) -> None:
        loop, goal = self.loop, InertGoal.of(self.loop.rig, self.mixture)
        if loop.state.cover_burst and loop.rig.dump is None:
            inerting.sweep_out_of_vent(vessel)
            raise NeedsCover("The cover has burst, and fuel may be left.")
        try:
            if not (self._dump_needs_inerting and loop.state.gate_proven(is_open=True)):
                inerting.inert_vessel(vessel, goal)
        except NotTight as error:
            is_a_shot = loop.state.leak_test_passed  # which would have seen its cover burst
            if is_a_shot or not has_bare_cover(loop.rig):
                raise
            if loop.rig.dump is None:
                raise NeedsCover(str(error)) from error
            loop.state.cover_burst = self.dump_exposed = True
            self._inert(vessel)
            return
        if self._dump_needs_inerting:
            inerting.inert_dump(vessel, goal, self.mixture)

    def _purge_dump(self, vessel: Vessel) -> None:
        loop, custody, dump = self.loop, self.loop.bench.custody, self.loop.rig.dump
        assert dump is not None
        if dump.purge == "running-total" and self.is_one_shot and self.mixture is not None:
            burden = loop.offload(custody.dump_burden) + inerting.dump_burden(
                loop.rig, self.mixture
            )
            if burden < HARMLESS_BURDEN:
                loop.offload(lambda: custody.set_dump_burden(burden))
                text = f"The dump vessel holds at most {100 * burden:.2g} % of the lower limit"
                loop.journal.note("reading", f"{text}, and is left as it is", dump_burden=burden)
                self.dump_exposed = False
                return
        vessel.only("dump_vacuum", "dump_pump")
        target_abs_pa = loop.limits.purge_vacuum_abs_pa + vessel.calibration_pa
        pump_down(
            loop,
            "dump vessel",
            lambda: loop.pressures.highest_abs_pa("dump"),
            target_abs_pa,
            forgives_offset=True,
        )
        admit_air_to_dump(vessel)
        loop.offload(lambda: custody.set_dump_burden(0.0))


def _let_cool(vessel: Vessel) -> None:
    """Gas that still cools would pass for a leak."""
    loop, after_abs_pa = vessel.loop, vessel.reading_abs_pa()
    for _ in range(_MOST_COOLING_PERIODS):
        loop.wait(loop.limits.steady_s, "Letting the gas cool", strides=1)
        before_abs_pa, after_abs_pa = after_abs_pa, vessel.reading_abs_pa()
        if abs(after_abs_pa - before_abs_pa) < _COOLING_PA:
            return


def _zero_by_gauge(vessel: Vessel) -> None:
    """A purge on its own has had no preflight, so it takes out the offsets here if it can."""
    loop = vessel.loop
    if not loop.pressures.offset_bound_pa() or loop.loads.is_below_ambient:
        return
    on_gauge = Vessel(loop, by_gauge=True)
    if has_bare_cover(loop.rig) and vessel.by_gauge:  # a foil leaves no room for the weather
        if abs(vessel.reading_abs_pa() / loop.ambient_abs_pa - 1) < 0.2:
            on_gauge.only("exhaust")
            loop.pressures.take_weather(GaugeReader(loop).steady(_COOLING_PA).abs_pa)
    elif not vessel.by_gauge and vessel.spares_gauge():
        on_gauge.only()
        loop.wait(loop.limits.steady_s, "Comparing the transducers with the gauge", strides=2)
        true_abs_pa = on_gauge.read()
        is_open = not loop.state.is_high("gauge_shut")
        if (
            is_open
            and true_abs_pa is not None
            and not loop.pressures.disagreeing("vessel", true_abs_pa)
        ):
            loop.pressures.zero(true_abs_pa)
    vessel.only()
