"""Reading the mixing gauge over time: a steady level, its scatter, and a rate of rise."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import fmean, linear_regression, variance

from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Stop

_LONGEST_SETTLING_PERIODS = 60
_MOST_INDEPENDENT_READINGS = 8  # in one period: a gauge filters its signal
_LEAK_TEST_PARTS = 12
_LEAK_STEPS = 2  # the allowed leak must move the reading by so many steps in the test


@dataclass(frozen=True, eq=False)
class Level:
    """The means over one period."""

    abs_pa: float
    readings: int
    at_s: float
    by_transducer_abs_pa: Mapping[str, float]
    temperature_k: float | None  # where the rig has a thermometer, and it works


@dataclass(frozen=True)
class Leak:
    rate_pa_s: float = 0.0
    error_pa_s: float = 0.0  # one standard deviation


@dataclass
class GaugeReader:
    loop: ControlLoop
    _variances: list[float] = field(default_factory=list)  # of each steady period's readings

    def steady(self, within_pa: float = 0.0, below_abs_pa: float = math.inf) -> Level:
        """Wait until the mean holds from one period to the next, or a reading passes the bound."""
        loop, limits = self.loop, self.loop.limits
        allowed_pa = max(
            within_pa,
            limits.fill_tolerance_pa / 4,
            loop.rig.gauge.resolution_pa,
            1.5 * limits.leak_rate_pa_s * limits.steady_s,
        )
        level, _ = self._period(limits.steady_s, below_abs_pa)
        for _ in range(_LONGEST_SETTLING_PERIODS):
            if level.abs_pa > below_abs_pa:
                return level
            before, (level, readings) = level, self._period(limits.steady_s, below_abs_pa)
            if abs(level.abs_pa - before.abs_pa) <= allowed_pa:
                self._variances.append(variance(readings.values()))
                return level
        raise Stop(
            "The pressure will not settle: it still moves by "
            f"{(level.abs_pa - before.abs_pa) / 100:+.2f} mbar in {limits.steady_s:g} s. Look for "
            "a leak, or a valve that lets gas by."
        )

    def error_pa(self, level: Level) -> float:
        """The standard deviation of a level, from the gauge's noise and its steps."""
        step_pa = self.loop.rig.gauge.resolution_pa
        rounding = step_pa**2 / 12
        scatter = fmean([2 * rounding, *self._variances])
        # Noise of a third of a step lets the mean see between the steps. With none it cannot.
        noise = max(0.0, scatter - rounding)
        bias = rounding * math.exp(-4 * math.pi**2 * noise / step_pa**2)
        return math.sqrt(scatter / min(level.readings, _MOST_INDEPENDENT_READINGS) + bias)

    def leak(self) -> Leak:
        """Fit a straight line. A coarse gauge is watched for as long as it needs."""
        loop, limits = self.loop, self.loop.limits
        least_s = _LEAK_STEPS * loop.rig.gauge.resolution_pa / limits.leak_rate_pa_s
        test_s = max(limits.leak_test_s, least_s)
        part_s = max(test_s / _LEAK_TEST_PARTS, limits.steady_s)
        parts = math.ceil(test_s / part_s - 1e-6)
        readings: dict[float, float] = {}
        for part in range(parts):
            loop.progress = part / parts
            readings |= self._period(part_s)[1]
        times_s = list(readings)
        slope, intercept = linear_regression(times_s, list(readings.values()))
        scatter = fmean((value - intercept - slope * at_s) ** 2 for at_s, value in readings.items())
        independent = min(len(readings), parts * _MOST_INDEPENDENT_READINGS)
        return Leak(slope, math.sqrt(scatter / independent / variance(times_s)))

    def _period(
        self, seconds: float, below_abs_pa: float = math.inf
    ) -> tuple[Level, dict[float, float]]:
        """Turn the loop for so long. Return the level, and each new reading by its time."""
        loop, rig, pressures = self.loop, self.loop.rig, self.loop.pressures
        readings: dict[float, float] = {}
        others: dict[str | None, list[float]] = defaultdict(list)
        start_s, transducers = loop.clock.now_s(), rig.transducers("vessel")

        def keep_reading() -> bool:
            reading = pressures.gauge_reading()
            if reading is None or reading.at_s <= start_s or reading.at_s in readings:
                return False
            if is_beyond := reading.value > below_abs_pa:
                readings.clear()
            readings[reading.at_s] = reading.value
            beside = {spec.name: pressures.transducer_abs_pa(spec) for spec in transducers}
            for name, value in [*beside.items(), (None, pressures.climate(rig.thermometer))]:
                if value is not None:
                    others[name].append(value)
            return is_beyond

        # A virtual clock reads once a stride, and a coarse gauge needs many readings.
        is_coarse = rig.gauge.resolution_pa > loop.limits.fill_tolerance_pa
        strides = _MOST_INDEPENDENT_READINGS if is_coarse else 2
        if not loop.wait_until(keep_reading, seconds, seconds / strides) and len(readings) < 2:
            problem = loop.hardware.gauge.problem or "Check its cable, power and settings."
            raise Stop(f"The mixing gauge gives no good reading. {problem}")
        means = {name: fmean(values) for name, values in others.items()}
        by_transducer = {name: mean for name, mean in means.items() if name is not None}
        mean_abs_pa, at_s = fmean(readings.values()), fmean(readings)
        return Level(mean_abs_pa, len(readings), at_s, by_transducer, means.get(None)), readings
