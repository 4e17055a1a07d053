"""The steps from isolating the mixture to knowing whether it burnt."""

from dataclasses import dataclass, field
from pathlib import Path

from rigdaq.analysis.ignition import IgnitionVerdict, highest_pa, judge_ignition
from rigdaq.core.combustion import combustion
from rigdaq.core.rig.channels import ChannelSpec
from rigdaq.core.steps import Prompt
from rigdaq.drivers.rig_state import FUEL_VALVES, ISOLATION_VALVES
from rigdaq.procedures import controls
from rigdaq.procedures.fire_watch import FireWatch
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Stop
from rigdaq.procedures.pressures import span_pa
from rigdaq.procedures.stirring import Stirring
from rigdaq.recording.model import Conditions
from rigdaq.recording.native import read_native
from rigdaq.recording.recorder import Recorder

_RICH_PHI = 1.01
_POOR_BURN = 0.6  # of the adiabatic rise
_WEAK_FLAME_K = 1700.0  # a cooler flame may only rise, and leave the gas beneath it unburnt
_DEAF = 0.2  # of the rise that the static transducers show
_DISK_TIMEOUT_S = 10.0
_BLOCK_S = 0.1
_AMPLIFIER_SETTLES_S = 0.2


def isolate(loop: ControlLoop) -> None:
    controls.only(loop)
    controls.prove_shut(loop, *FUEL_VALVES, *ISOLATION_VALVES)
    text = "Move the filling line from the vessel to its interlock socket."
    controls.ask(loop, Prompt("park-line", text))
    controls.hold_for(loop, "fill_line_parked", "the filling line to be parked")


def clear_room(loop: ControlLoop) -> None:
    controls.only(loop)  # asks again for any hand valve that may have been touched
    controls.lock_room(loop)
    controls.only(loop)


def try_recording(loop: ControlLoop, beside: Path) -> None:
    """Stream at the full rate into a file there, and read it back."""
    path = beside.with_name(f".{beside.name}.trial")
    trial = Firing(loop, path, Conditions())
    try:
        try:
            trial.start_recorder()
        finally:
            trial.stop_recorder()
        if trial.fault is not None:
            raise Stop(trial.fault)
        loop.offload(lambda: read_native(path).channels[0].values())
    except Stop as stop:  # the operator knows the recording by its own name
        stop.reason = stop.reason.replace(path.name, beside.name)
        raise
    finally:
        loop.offload(lambda: path.unlink(missing_ok=True))


@dataclass
class Firing:
    loop: ControlLoop
    path: Path
    conditions: Conditions
    exposed: tuple[ChannelSpec, ...] = ()  # the transducers that might clip
    recorder: Recorder | None = None
    sparked_s: float | None = None
    is_recorded: bool = False  # to the end of the last spark's post-trigger time
    ignited: bool = False
    burnt_out: bool = False
    verdict: str = ""
    _highest_pa: dict[ChannelSpec, float] = field(default_factory=dict)  # of each exposed one
    stirring: Stirring = field(init=False)
    watch: FireWatch = field(init=False)

    def __post_init__(self) -> None:
        self.stirring = Stirring(
            self.loop, self.conditions.stir_s, self.conditions.ignition_delay_s
        )
        self.watch = FireWatch(self.loop, self.conditions.enclosure or self.loop.rig.enclosure)

    def arm(self) -> None:
        loop = self.loop
        again = f"{self.verdict} One more spark is allowed. " if loop.state.sparks else ""
        controls.ask(loop, Prompt("arm", f"{again}Arm the spark unit?"))
        if self.recorder is None:
            self._release_amplifier()
            self.start_recorder()
        else:
            self.stirring.stir_again()
        loop.hardware.spark.arm()
        loop.journal.note("output", "Charge the spark unit.", levels={"spark_charge": True})
        loop.wait(loop.rig.spark.charge_time_s, "Charging the spark unit")

    def fire(self) -> None:
        loop = self.loop
        self.stirring.await_fire_prompt()
        loop.show("Armed")
        commanded_s = controls.ask(loop, Prompt("fire", "The spark unit is armed. Fire?"))
        self.stirring.await_spark()
        sparks_before = loop.state.sparks
        self.watch.before_spark()
        try:
            loop.hardware.spark.fire(commanded_s)
        finally:
            if loop.state.sparks > sparks_before:
                self.sparked_s, self.is_recorded = loop.clock.now_s(), False
                loop.loads.flame_possible = True
                loop.journal.note("spark", f"Spark {loop.state.sparks}")
        loop.state.is_sparking = True
        try:  # discharging any sooner would cut the pulse short
            loop.wait(loop.rig.firing_s + 0.001, "Firing")
        finally:
            loop.state.is_sparking = False
        loop.hardware.spark.disarm()
        loop.journal.note("output", "Discharge the spark unit.", levels={"spark_charge": False})

    def record(self) -> None:
        """Keep the post-trigger time, even after a trip: nothing may move while gas burns."""
        loop = self.loop
        if self.sparked_s is None or self.is_recorded:
            return
        loop.show("Recording")
        length_s = loop.rig.daq.post_trigger_s + 2 * _BLOCK_S
        while (passed_s := loop.clock.now_s() - self.sparked_s) < length_s:
            loop.progress = passed_s / length_s
            loop.turn(2 * _BLOCK_S)
        self.is_recorded = True

    def verify(self) -> None:
        loop, conditions = self.loop, self.conditions
        assert conditions.mixture and conditions.initial_abs_pa and conditions.enclosure
        self._await_disk(loop.hardware.analog.samples_delivered)
        verdict = loop.offload(self._judge)
        self.ignited, self.verdict = verdict.ignited, verdict.reason
        loop.journal.note(
            "reading",
            f"{'Ignition' if verdict.ignited else 'No ignition'}. {verdict.reason}",
            ignited=verdict.ignited,
            peak_abs_pa=verdict.peak_abs_pa,
        )
        self.watch.take_verdict(ignited=verdict.ignited)
        for overload in loop.loads.overloads(verdict.peak_abs_pa or 0.0):
            loop.stop(overload)
        initial_abs_pa = conditions.initial_abs_pa
        temperature_k = conditions.ambient_temperature_k or loop.rig.ambient.temperature_k
        adiabatic = combustion(conditions.mixture, initial_abs_pa, temperature_k)
        share = ((verdict.peak_abs_pa or 0) - initial_abs_pa) / (
            adiabatic.explosion_abs_pa - initial_abs_pa
        )
        if verdict.ignited and verdict.peak_abs_pa:
            self._warn_of_deaf_sensors(verdict.peak_abs_pa - initial_abs_pa)
        if share > 1:
            loop.journal.warn("The pressure passed its adiabatic value. Inspect the rig.")
        if conditions.enclosure.vented:  # its pressure does not tell how much has burnt
            burnt_well = adiabatic.flame_temperature_k >= _WEAK_FLAME_K
        else:  # above the adiabatic rise, the transducer may be what failed
            burnt_well = _POOR_BURN <= share <= 1
        self.burnt_out = verdict.is_firm and burnt_well and conditions.mixture.phi <= _RICH_PHI
        loop.resolve_doubts()
        loop.check()

    def _judge(self) -> IgnitionVerdict:
        recording, rig = read_native(self.path), self.loop.rig
        self._highest_pa = {spec: highest_pa(recording.channel(spec.name)) for spec in self.exposed}
        return judge_ignition(
            recording, rise_percent=rig.limits.ignition_rise_percent, igniter_j=rig.spark.energy_j
        )

    @property
    def stayed_in_range(self) -> bool:
        seen = self._highest_pa.items()
        return bool(seen) and all(pa < span_pa(spec) for spec, pa in seen)

    def _warn_of_deaf_sensors(self, rise_pa: float) -> None:
        """A piezoelectric sensor cannot be proven at rest, so only a shot shows it dead."""
        for spec, peak_pa in self._highest_pa.items():
            if spec.is_dynamic and spec.location == "vessel" and peak_pa < _DEAF * rise_pa:
                self.loop.journal.warn(
                    f"{spec.name} shows little of the explosion. Check its cable, and that its "
                    "amplifier has left Reset."
                )

    def stop_recorder(self) -> None:
        loop = self.loop
        loop.journal.copy_to = None
        loop.state.recorder_armed = lambda: False
        loop.offload(loop.hardware.analog.stop_stream)
        if self.recorder is not None:
            loop.offload(self.recorder.stop)

    def _release_amplifier(self) -> None:
        """Its zero is the pressure at its release from Reset, so it is reset first."""
        loop = self.loop
        if "amplifier" in loop.state.actuators:
            controls.work(loop, amplifier=False)
            loop.wait(_AMPLIFIER_SETTLES_S, "Resetting the charge amplifier")
            controls.work(loop, amplifier=True)
            loop.wait(_AMPLIFIER_SETTLES_S, "Releasing the charge amplifier")

    @property
    def fault(self) -> str | None:
        """Why the recording broke off, if it did."""
        error = self.loop.hardware.analog.error or (self.recorder and self.recorder.error)
        return str(error) if error else None

    def start_recorder(self) -> None:
        loop, analog, bench = self.loop, self.loop.hardware.analog, self.loop.bench
        loop.show("Starting the recorder")
        layout = loop.offload(analog.prepare_stream)
        loop.check()
        self.recorder = recorder = Recorder(
            self.path,
            loop.rig,
            layout,
            self.conditions,
            loop.clock,
            simulated=bench.simulated,
            log=tuple(loop.journal.entries),
            before_write=bench.before_write,
        )
        loop.journal.copy_to = recorder.add_log
        loop.offload(lambda: analog.start_stream(recorder.append))
        loop.check()
        self._await_disk(loop.rig.daq.pre_trigger_s * layout.rate_hz, loop.rig.daq.pre_trigger_s)
        lag_samples = _DISK_TIMEOUT_S * layout.rate_hz
        loop.state.recorder_armed = lambda: (
            self.fault is None and analog.samples_delivered - recorder.samples_on_disk < lag_samples
        )

    def _await_disk(self, samples: float, expected_s: float = 0.0) -> None:
        recorder = self.recorder
        assert recorder is not None
        is_there = self.loop.wait_until(
            lambda: self.fault is not None or recorder.samples_on_disk >= samples,
            expected_s + _DISK_TIMEOUT_S,
            _BLOCK_S,
        )
        if self.fault or not is_there:
            raise Stop(self.fault or "The recorder's data do not reach the disk. Check the disk.")
