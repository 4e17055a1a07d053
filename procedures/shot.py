"""One shot: its steps in order, and the clean-up that always follows them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rigdaq.core.steps import Step
from rigdaq.drivers.interlocks import MAX_SPARKS
from rigdaq.procedures import controls, firing, preflight, proving
from rigdaq.procedures.clean_up import CleanUp, attempt, let_air_back_in, remember
from rigdaq.procedures.custody import Hazard
from rigdaq.procedures.inerting import endangers_dump
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.mixing import Mixing
from rigdaq.procedures.outcome import Stop
from rigdaq.procedures.plan import ShotPlan
from rigdaq.procedures.purging import Purge
from rigdaq.recording.model import Conditions


class Shot:
    def __init__(self, loop: ControlLoop, plan: ShotPlan, recording_path: Path) -> None:
        self.mixing = Mixing(loop, plan, before_fuel=self._remember_hazard)
        self.firing = firing.Firing(loop, recording_path, Conditions())
        self._loop = loop
        self._plan = plan
        self._fuel_is_in = False
        loop.state.vented_shot = plan.enclosure.vented
        loop.loads.cover_burst_gauge_pa = plan.enclosure.cover_burst_gauge_pa

    def run(self) -> None:
        loop, journal = self._loop, self._loop.journal
        with loop.watching(lambda: self.firing.watch.look()):
            attempt(loop, self._steps)
            if self._fuel_is_in:
                self._clean_up()
                return
        is_preflight = journal.step == Step.PREFLIGHT
        if is_preflight and journal.stops[0].outcome == "tripped":
            journal.stops[0].outcome = "refused"
        if not is_preflight or loop.loads.last_supply is not None:
            let_air_back_in(loop)

    def _steps(self) -> None:
        loop, mixing, plan, path = self._loop, self.mixing, self._plan, self.firing.path
        self._do(
            Step.PREFLIGHT,
            lambda: proving.check_devices(loop, plan, lambda: firing.try_recording(loop, path)),
        )
        self._do(Step.EVACUATE, mixing.evacuate)
        self._do(Step.LEAK_TEST, mixing.test_for_leaks)
        self._do(Step.FILL_FUEL, mixing.fill_fuel)
        self._do(Step.FILL_AIR, mixing.fill_air)
        self._do(Step.SETTLE, mixing.settle)
        exposed = preflight.exposed_transducers(loop.rig, plan)
        self.firing = fired = firing.Firing(loop, path, self._conditions(), exposed)
        self._do(Step.ISOLATE, lambda: firing.isolate(loop))
        self._do(Step.CLEAR_ROOM, lambda: firing.clear_room(loop))
        self._do(Step.SET_GATE, self._stir_and_set_gate)
        while not fired.ignited and loop.state.sparks < MAX_SPARKS:
            self._do(Step.ARM, fired.arm)
            self._do(Step.FIRE, fired.fire)
            self._do(Step.RECORD, fired.record)
            self._do(Step.VERIFY, fired.verify)
        if not fired.ignited:
            self._end_recording(Step.VERIFY)
            assert fired.sparked_s is not None
            fired.watch.wait_until(fired.sparked_s + loop.limits.misfire_wait_s, fired.sparked_s)
            loop.check()
            raise Stop(
                f"{MAX_SPARKS} sparks did not ignite the mixture. {fired.verdict} "
                "Check the spark plug and the mixture.",
                "misfire",
            )

    def _do(self, step: Step, work: Callable[[], None]) -> None:
        self._loop.begin(step)
        work()
        self._loop.check()
        self._loop.journal.step_done()

    def _remember_hazard(self) -> None:
        loop, plan = self._loop, self._plan
        since_utc = loop.clock.utc().isoformat(timespec="seconds")
        self._fuel_is_in = True  # from here on only a purge clears the memory
        remember(loop, Hazard(plan.mixture, since_utc, plan.enclosure.cover_burst_gauge_pa))
        loop.check()

    def _stir_and_set_gate(self) -> None:
        loop = self._loop
        self.firing.stirring.stir()
        if self._plan.enclosure.vented and loop.rig.gate is not None:
            loop.state.gate_opened_s = loop.clock.now_s()
            controls.open_gate(loop, self.firing.conditions.initial_abs_pa or 0.0)

    def _end_recording(self, step: Step) -> None:
        loop, fired = self._loop, self.firing
        if loop.recording is not None:
            return
        fired.record()
        loop.journal.step = step
        fired.stop_recorder()
        if fired.fault is not None and loop.state.inputs:  # a lost DAQ is told once
            raise Stop(fired.fault)
        if fired.sparked_s is not None:
            loop.recording = fired.path
        if loop.state.actuators.get("amplifier") and "amplifier" not in loop.hardware.valves.manual:
            controls.work(loop, amplifier=False)

    def _clean_up(self) -> None:
        loop, fired = self._loop, self.firing
        loop.guard_door()
        # The shot's interlocks end with its recording.
        attempt(loop, lambda: self._end_recording(Step.PURGE))
        loop.journal.step = Step.PURGE
        if fired.stayed_in_range and fired.watch.lit_late_s is None:
            cautions = preflight.range_cautions(loop.rig, self._plan)
            loop.journal.withdraw(cautions, "No transducer has clipped.")
        mixture = self.mixing.conditions.mixture_made or self._plan.mixture
        dump_exposed = loop.state.gate_opened_s is not None
        # A vent pushes most of the charge out unburnt, and no sensor tells what became of it.
        dump_in_doubt = dump_exposed and endangers_dump(loop.rig, mixture)
        loop.loads.is_below_ambient = Step.FILL_AIR not in loop.journal.steps_done
        purge = Purge(
            loop,
            mixture,
            needs_inerting=dump_in_doubt or not fired.burnt_out,
            dump_exposed=dump_exposed,
            is_one_shot=True,
        )
        CleanUp(loop, purge, fired.sparked_s, fired.ignited, fired.watch).run()

    def _conditions(self) -> Conditions:
        loop, plan, camera = self._loop, self._plan, self._loop.rig.camera
        return replace(
            self.mixing.conditions,
            enclosure=plan.enclosure,
            volume_uncertainty_percent=loop.rig.vessel.volume_uncertainty_percent,
            mixture_wanted=plan.mixture,
            ambient_abs_pa=loop.ambient_abs_pa,
            mains_hz=loop.rig.daq.mains_hz,
            stir_s=plan.stir_s,
            ignition_delay_s=plan.ignition_delay_s,
            camera_delay_s=camera.after_spark_s if camera else None,
            rig_name=loop.rig.name,
            operator=plan.operator,
            note=plan.note,
            started_utc=loop.journal.entries[0].utc,
        )
