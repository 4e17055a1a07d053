"""The steps that make the mixture, from the pumping down to a steady reading."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from rigdaq.core.gases import water_share_of_air
from rigdaq.procedures import controls, proving
from rigdaq.procedures.filling import Filling
from rigdaq.procedures.gas_flow import pump_down
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Stop
from rigdaq.procedures.plan import ShotPlan
from rigdaq.procedures.preflight import overloaded_parts
from rigdaq.procedures.steadiness import GaugeReader, Leak
from rigdaq.procedures.vessel import Vessel, flush
from rigdaq.recording.model import Conditions, Source

# What pumping leaves counts as air. Above this, the nitrogen of the trial must be flushed out.
_THIN_RESIDUE_ABS_PA = 2000.0


@dataclass
class Mixing:
    loop: ControlLoop
    plan: ShotPlan
    before_fuel: Callable[[], None]
    conditions: Conditions = field(default_factory=Conditions)  # of the gas, once it has settled

    def __post_init__(self) -> None:
        self._reader = GaugeReader(self.loop)
        self._leak = Leak()
        self._filling: Filling | None = None

    def evacuate(self) -> None:
        loop = self.loop
        target_abs_pa = max(loop.limits.vacuum_abs_pa, loop.loads.floor_abs_pa)
        if target_abs_pa > _THIN_RESIDUE_ABS_PA:
            flush(Vessel.of(loop))
        controls.only(loop, "gauge", "vacuum", "vessel_pump")
        pump_down(loop, "vessel", loop.pressures.gauge_abs_pa, target_abs_pa)
        controls.only(loop, "gauge")
        controls.prove_shut(loop, "vacuum")
        loop.wait(loop.limits.steady_s, "Letting the reading settle", strides=2)
        proving.transducers_follow_vacuum(loop)
        proving.dump_can_be_pumped(loop, self.plan)

    def test_for_leaks(self) -> None:
        loop, limit_pa_s = self.loop, self.loop.limits.leak_rate_pa_s
        loop.show("Measuring the leak rate")
        self._leak = self._reader.leak()
        rise = f"{self._leak.rate_pa_s * 0.6:z.3f} mbar/min"
        loop.journal.note("reading", f"Leak rate: {rise}", leak_rate_pa_s=self._leak.rate_pa_s)
        if abs(self._leak.rate_pa_s) > limit_pa_s:
            raise Stop(
                f"The leak test failed: the pressure changes by {rise}, and the limit is "
                f"{limit_pa_s * 0.6:.3g} mbar/min. Check the seals and the valves."
            )
        loop.state.leak_test_passed = True

    def fill_fuel(self) -> None:
        loop, plan = self.loop, self.plan
        total_abs_pa = plan.total_abs_pa or loop.ambient_abs_pa
        if loop.rig.supplies.air_abs_pa is None and total_abs_pa > loop.ambient_abs_pa:
            total_abs_pa = loop.ambient_abs_pa
            loop.journal.warn(f"The room's air fills only to {total_abs_pa / 100:.1f} mbara today.")
        temperature_k = plan.temperature_k or loop.rig.ambient.temperature_k
        filling = Filling(self._reader, plan.mixture, total_abs_pa, temperature_k, self._leak)
        self._filling = filling
        filling.prepare("" if plan.has_vent_fittings else plan.vent_setup)
        self.before_fuel()
        filling.fill_all_but_air()

    def fill_air(self) -> None:
        assert self._filling is not None
        self._filling.fill_air()

    def settle(self) -> None:
        loop, rig, wanted = self.loop, self.loop.rig, self.plan.mixture
        assert self._filling is not None
        loop.wait(loop.limits.mixing_s, "Letting the gases mix")
        loop.show("Waiting for a steady reading")
        settled = self._reader.steady()
        loop.journal.reading("Initial pressure", settled.abs_pa)
        made, uncertainty_percent = self._filling.made(settled)
        climate = self._climate(settled.temperature_k)
        temperature_k = climate.ambient_temperature_k
        assert temperature_k is not None
        if humidity_percent := climate.humidity_percent:
            water_share = water_share_of_air(humidity_percent, temperature_k, loop.ambient_abs_pa)
            made = made.with_humid_air(water_share)
        self.conditions = replace(
            climate,
            mixture_made=made,
            fuel_uncertainty_percent=uncertainty_percent,
            initial_abs_pa=settled.abs_pa,
            line_volume_m3=max(0.0, self._filling.line_share) * rig.vessel.volume_m3,
        )
        loop.journal.note(
            "reading",
            f"Mixture made: {made}, to ±{uncertainty_percent:.2g} vol%",
            mixture=made.to_json(),
            fuel_uncertainty_percent=uncertainty_percent,
        )
        if abs(made.fuel_percent - wanted.fuel_percent) > loop.limits.mixture_tolerance_percent:
            raise Stop(
                f"The mixture came out at {made.fuel_percent:.2f} vol%, not "
                f"{wanted.fuel_percent:.2f}. Check the air valve and the gauge."
            )
        enclosure = self.plan.enclosure
        for reason in overloaded_parts(rig, enclosure, made, settled.abs_pa, temperature_k):
            raise Stop(reason)
        loop.state.transducers_sound = lambda: (
            not loop.pressures.disagreeing("vessel", settled.abs_pa)
        )

    def _climate(self, measured_k: float | None) -> Conditions:
        """What was given for this shot comes first, then what is measured, then the rig file."""
        loop, rig, plan = self.loop, self.loop.rig, self.plan
        measured_percent = loop.pressures.climate(rig.hygrometer)
        for spec, value in ((rig.thermometer, measured_k), (rig.hygrometer, measured_percent)):
            if spec is not None and value is None:
                loop.journal.warn(f"{spec.name} gives no reading, and is left out. Check its loop.")
        # The rig file's humidity is the room's, and compressed air is dry.
        nominal_percent = None if rig.supplies.air_abs_pa else rig.ambient.humidity_percent
        temperature = _first(plan.temperature_k, measured_k, rig.ambient.temperature_k)
        humidity = _first(plan.humidity_percent, measured_percent, nominal_percent)
        return Conditions(
            ambient_temperature_k=temperature[0],
            temperature_source=temperature[1],
            humidity_percent=None if humidity[0] is None else min(100.0, max(0.0, humidity[0])),
            humidity_source=humidity[1],
        )


def _first(*values: float | None) -> tuple[float | None, Source | None]:
    sources: tuple[Source, ...] = ("given", "measured", "nominal")
    known = (pair for pair in zip(values, sources, strict=True) if pair[0] is not None)
    return next(known, (None, None))
