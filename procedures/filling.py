"""Letting each gas in, and reckoning what the vessel then holds and how well that is known."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from rigdaq.core.mixture import Mixture
from rigdaq.core.steps import Prompt
from rigdaq.drivers.rig_state import FUEL_VALVES
from rigdaq.procedures import controls, schedule
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.metering import Metering
from rigdaq.procedures.outcome import Stop
from rigdaq.procedures.pressures import span_pa
from rigdaq.procedures.schedule import FillStep
from rigdaq.procedures.steadiness import GaugeReader, Leak, Level

_AIR_TOLERANCE_MULTIPLE = 5  # an error in the air changes the fuel's share far less
_HAND_SHARE = 0.2  # of the mixture's tolerance: a person is not asked to do better
# More gas than a line of this volume, or this share of the vessel, is a valve that lets by.
_LARGEST_LINE_M3, _LARGEST_LINE = 250e-6, 0.05
_NEAR_AMBIENT_PA = 500.0
_NITROGEN_TRIES = 4
# How far a transducer's rise may lie from the gauge's: shares of the rise, and of its span.
_RISE_AGREEMENT, _SPAN_AGREEMENT = 0.03, 3e-4
_Z_95 = 1.96


@dataclass
class Filling:
    """Nitrogen goes in first, since an excess of it can still be pumped off. Air goes in last."""

    reader: GaugeReader
    wanted: Mixture
    total_abs_pa: float
    temperature_k: float
    leak: Leak
    _levels: list[Level] = field(default_factory=list)  # before the line's air, after it, and on
    _residual_abs_pa: float = 0.0
    _steps: list[FillStep] = field(default_factory=list)
    # What a pascal more in each level would add to the fuel that is reckoned.
    _weights: dict[Level, float] = field(default_factory=lambda: defaultdict(float))
    _leaking_s: float = 0.0  # while fuel went in, weighted by the depth of the vacuum
    _line_gas: str | None = None

    @property
    def _loop(self) -> ControlLoop:
        return self.reader.loop

    @property
    def _line_gases(self) -> list[str]:
        return [gas for gas in self.wanted.fractions if gas not in ("air", "nitrogen")]

    @property
    def line_share(self) -> float:
        """The filling line's volume, as a share of the vessel's."""
        before, after = self._levels[:2]
        return (after.abs_pa - before.abs_pa) / (self._loop.ambient_abs_pa - after.abs_pa)

    def prepare(self, reminder: str) -> None:
        """All that comes before a fuel valve opens. The reminder joins the first prompt."""
        nitrogen = self._loop.dosings.get("nitrogen")
        wanted_pa = self._wanted_pa.get("nitrogen")
        if wanted_pa and nitrogen and not self._can_pump_off:
            least_pa = nitrogen.least_dose_pa(0.0)
            if least_pa > wanted_pa / 2:
                raise Stop(
                    f"The nitrogen valve passes at least {least_pa / 100:.0f} mbar at a time, too "
                    f"much to meter {wanted_pa / 100:.0f} mbar. Throttle its flow."
                )
        self._connect(self._line_gases[0], reminder)
        self._levels = [self.reader.steady()]

    def fill_all_but_air(self) -> None:
        loop = self._loop
        self._drain_line()
        if "nitrogen" in self.wanted.fractions:
            self._fill_nitrogen()
        for gas in self._line_gases:
            self._fill_by_line(gas)
        controls.prove_shut(loop, *FUEL_VALVES)

    def fill_air(self) -> None:
        loop = self._loop
        is_to_ambient = self.total_abs_pa > loop.ambient_abs_pa - _NEAR_AMBIENT_PA
        if is_to_ambient and loop.rig.supplies.air_abs_pa is None:
            loop.show("Letting in air", loop.ambient_abs_pa)
            controls.work(loop, air=True)
            self._levels.append(self.reader.steady())
            controls.work(loop, air=False)
        else:
            metering = self._metering("air", "air", _AIR_TOLERANCE_MULTIPLE)
            self._levels.append(metering.fill(self._levels[-1], self.total_abs_pa))
        controls.prove_shut(loop, "air")

    def made(self, settled: Level) -> tuple[Mixture, float]:
        """The mixture, and the 95 % uncertainty of its fuel in vol%."""
        # Mixture that leaks out leaves the rest as strong as it was.
        filled = self._levels[-1]
        has_leaked = self._amount_pa(filled) - self._amount_pa(settled) > 3 * math.hypot(
            self.reader.error_pa(filled), self.reader.error_pa(settled)
        )
        total = filled if has_leaked else settled
        steps = [*self._steps, FillStep("air", self._amount_pa(total))]
        made = schedule.mixture_made(self.wanted, self._residual_abs_pa, steps, self.temperature_k)
        weights = {**self._weights, total: -made.fuel_percent / 100}
        calibration_pa = schedule.calibration_error_pa(
            [(weight, level.abs_pa) for level, weight in weights.items()],
            self._loop.rig.gauge.uncertainty_percent / _Z_95,
        )
        error_pa = math.hypot(
            calibration_pa,
            self.leak.error_pa_s * self._leaking_s,
            *(weight * self.reader.error_pa(level) for level, weight in weights.items()),
        )
        return made, 100 * _Z_95 * error_pa / total.abs_pa

    @property
    def _wanted_pa(self) -> dict[str, float]:
        return schedule.wanted_amounts_pa(self.wanted, self.total_abs_pa, self.temperature_k)

    @property
    def _held_pa(self) -> dict[str, float]:
        return schedule.amounts_pa(self._residual_abs_pa, self._steps, self.temperature_k)

    @property
    def _can_pump_off(self) -> bool:
        loop = self._loop
        return "vacuum" not in loop.hardware.valves.manual and not loop.loads.floor_abs_pa

    def _warming(self, level: Level) -> float:
        """The gas's measured temperature, over that at the first reading."""
        first_k = self._levels[0].temperature_k
        return level.temperature_k / first_k if level.temperature_k and first_k else 1.0

    def _amount_pa(self, level: Level) -> float:
        return level.abs_pa / self._warming(level)

    def _connect(self, gas: str, reminder: str = "") -> None:
        text = (
            f"Connect the filling line to the {gas} cylinder and to the vessel. {reminder}".strip()
        )
        controls.ask(self._loop, Prompt("connect-line", text, gas=gas))
        self._line_gas = gas

    def _drain_line(self) -> None:
        """Let the line's air in by itself, so that it is measured and not taken for fuel."""
        loop, before = self._loop, self._levels[0]
        loop.show("Measuring the filling line's air")
        largest = max(_LARGEST_LINE, _LARGEST_LINE_M3 / loop.rig.vessel.volume_m3)
        bound_abs_pa = before.abs_pa + largest / (1 + largest) * (
            loop.ambient_abs_pa - before.abs_pa
        )
        controls.prove_shut(loop, "cylinder")
        controls.work(loop, fuel=True)
        after = self.reader.steady(below_abs_pa=bound_abs_pa)
        if after.abs_pa > bound_abs_pa:
            raise Stop(
                "Gas keeps coming through the filling line with the cylinder valve shut. Check "
                "that valve, and the line's fittings."
            )
        controls.work(loop, fuel=False)
        controls.prove_shut(loop, "fuel")
        self._levels.append(after)
        self._residual_abs_pa = self._amount_pa(after)
        line_ml = 1e6 * self.line_share * loop.rig.vessel.volume_m3
        loop.journal.reading(f"Residual air, with that of a {line_ml:z.0f} mL line", after.abs_pa)

    def _fill_nitrogen(self) -> None:
        loop, level = self._loop, self._levels[-1]
        tolerance_pa = self._tolerance_percent("nitrogen") / 100 * self.total_abs_pa
        for _ in range(_NITROGEN_TRIES):
            self._steps = []
            target_abs_pa = self._target_abs_pa("nitrogen", level)
            if level.abs_pa < target_abs_pa:
                level = self._metering("nitrogen", "nitrogen").fill(level, target_abs_pa)
            if not self._can_pump_off or abs(level.abs_pa - target_abs_pa) < tolerance_pa / 2:
                break
            level = self._pump_off(level, target_abs_pa)
        self._levels.append(level)
        self._steps = [FillStep("nitrogen", self._amount_pa(level))]
        self._judge("nitrogen")
        if "nitrogen" in dict(self.wanted.blend):
            self._weights[level] += 1
            self._weights[self._levels[1]] -= 1
        controls.only(loop, "gauge")

    def _pump_off(self, level: Level, target_abs_pa: float) -> Level:
        """Where the valve's least dose is too much: go well over, and come down by the pump."""
        loop = self._loop
        over_abs_pa = min(3 * target_abs_pa, (target_abs_pa + self.total_abs_pa) / 2)
        full = self._metering("nitrogen", "nitrogen").fill(level, over_abs_pa)
        # The pump takes the air that was left too, and the target falls with it.
        share = self._wanted_pa["nitrogen"] / (full.abs_pa - self._residual_abs_pa)
        controls.work(loop, vessel_pump=True)
        level = self._metering("vacuum", "pumping").fill(full, share * full.abs_pa)
        controls.work(loop, vessel_pump=False)
        self._residual_abs_pa *= level.abs_pa / full.abs_pa
        return level

    def _fill_by_line(self, gas: str) -> None:
        loop, (empty, drained), before = self._loop, self._levels[:2], self._levels[-1]
        # What the line holds goes in ahead of the gas: a remnant, or fresh air on a new cylinder.
        line_abs_pa = drained.abs_pa if gas == self._line_gas else loop.ambient_abs_pa
        if gas != self._line_gas:
            self._connect(gas)
        self._add_air(self.line_share * line_abs_pa)
        target_abs_pa = self._target_abs_pa(gas, before)
        ambient_abs_pa = loop.ambient_abs_pa
        depth = max(0.0, ambient_abs_pa - (before.abs_pa + target_abs_pa) / 2)
        depth /= ambient_abs_pa - empty.abs_pa
        controls.work(loop, cylinder=True)
        metering = self._metering("fuel", gas, drift_pa_s=depth * self.leak.rate_pa_s)
        after = metering.fill(before, target_abs_pa)
        controls.work(loop, cylinder=False)
        controls.prove_shut(loop, *FUEL_VALVES)
        leaking_s = depth * (after.at_s - before.at_s)
        self._add_air(self.leak.rate_pa_s * leaking_s)
        self._levels.append(after)
        self._steps.append(FillStep(gas, self._amount_pa(after)))
        if gas in dict(self.wanted.blend):
            leverage = line_abs_pa / (ambient_abs_pa - drained.abs_pa)
            for level, weight in (
                (after, 1),
                (before, -1),
                (drained, -leverage),
                (empty, leverage),
            ):
                self._weights[level] += weight
            self._leaking_s += leaking_s
        self._compare_rises(gas, before, after)
        self._judge(gas)

    def _add_air(self, air_pa: float) -> None:
        so_far_abs_pa = self._steps[-1].fill_to_abs_pa if self._steps else self._residual_abs_pa
        self._steps.append(FillStep("air", so_far_abs_pa + air_pa))

    def _target_abs_pa(self, gas: str, level: Level) -> float:
        """The last gas of a blend also makes up for what the others missed."""
        wanted_pa, held_pa = self._wanted_pa, self._held_pa
        blend = [name for name, _ in self.wanted.blend]
        amount_pa = wanted_pa[gas]
        if gas in blend and all(name == gas or name in held_pa for name in blend):
            amount_pa += sum(wanted_pa[name] - held_pa[name] for name in blend if name != gas)
        reading_abs_pa = schedule.reading_abs_pa(held_pa | {gas: amount_pa}, self.temperature_k)
        return reading_abs_pa * self._warming(level)

    def _metering(
        self, valve: str, gas: str, multiple: float = 1, drift_pa_s: float = 0
    ) -> Metering:
        limits = self._loop.limits
        within_pa = limits.fill_tolerance_pa / 2
        if valve in self._loop.hardware.valves.manual:
            by_mixture_pa = _HAND_SHARE * limits.mixture_tolerance_percent / 100 * self.total_abs_pa
            within_pa = max(limits.fill_tolerance_pa, by_mixture_pa)
        return Metering(self.reader, valve, gas, multiple * within_pa, drift_pa_s)

    def _tolerance_percent(self, gas: str) -> float:
        limits = self._loop.limits
        is_diluent = gas == self.wanted.diluent
        return limits.diluent_tolerance_percent if is_diluent else limits.mixture_tolerance_percent

    def _judge(self, gas: str) -> None:
        """A miss counts only by the mixture that it would give."""
        wanted_percent = 100 * self.wanted.fractions[gas]
        percent = wanted_percent * self._held_pa[gas] / self._wanted_pa[gas]
        if abs(percent - wanted_percent) > self._tolerance_percent(gas):
            how = (
                "overshot" if percent > wanted_percent else "is short, and more would have overshot"
            )
            raise Stop(
                f"The {gas} {how}: it would make {percent:.2f} vol%, not {wanted_percent:.2f}. "
                "Check its valve, or throttle its flow."
            )

    def _compare_rises(self, gas: str, before: Level, after: Level) -> None:
        """A thermal gauge reads air well, and other gases wrongly. A diaphragm reads all alike."""
        by_gauge_pa, misses = after.abs_pa - before.abs_pa, []
        for spec in self._loop.rig.transducers("vessel"):
            if spec.name in before.by_transducer_abs_pa.keys() & after.by_transducer_abs_pa.keys():
                rise_pa = (
                    after.by_transducer_abs_pa[spec.name] - before.by_transducer_abs_pa[spec.name]
                )
                allowed_pa = _RISE_AGREEMENT * by_gauge_pa + _SPAN_AGREEMENT * span_pa(spec)
                if (
                    abs(rise_pa - by_gauge_pa)
                    <= allowed_pa + 2 * self._loop.rig.gauge.resolution_pa
                ):
                    return
                misses.append(f"{spec.name} by {rise_pa / 100:z.1f}")
        if misses:
            raise Stop(
                f"With {gas} the gauge rose by {by_gauge_pa / 100:.1f} mbar, but "
                f"{' and '.join(misses)}. The gauge's reading may depend on the gas, as a "
                "Pirani's does: use a diaphragm gauge, or check the transducers."
            )
