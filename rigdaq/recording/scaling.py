"""From the DAQ's counts to volts, and from volts to a channel's own unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from rigdaq.core.measured import Floats
from rigdaq.core.units import BAR_PA, ZERO_CELSIUS_K

if TYPE_CHECKING:
    from rigdaq.core.rig.instruments import ChannelSpec


def counts_to_volts(counts: ArrayLike, coefficients: Sequence[float]) -> Floats:
    """Apply the device's polynomial, whose constant term comes first."""
    constant, *higher = coefficients
    while len(higher) > 1 and higher[-1] == 0:
        higher.pop()
    volts = np.array(counts, dtype=np.float64)
    volts *= higher.pop()
    for coefficient in reversed(higher):
        volts += coefficient
        np.multiply(volts, counts, out=volts)
    volts += constant
    return volts


@dataclass(frozen=True)
class SensorScale:
    """A straight line: value in `unit` = (volts - zero_v) * per_volt."""

    unit: str
    per_volt: float = 1.0
    zero_v: float = 0.0

    @classmethod
    def of(cls, spec: "ChannelSpec") -> Self:
        if spec.kind == "pressure" and (calibration := spec.calibration):
            unit = "bara" if calibration.reference == "absolute" else "barg"
            unit = "bar" if spec.is_dynamic else unit
            return cls(unit, calibration.pa_per_volt / BAR_PA, calibration.zero_v)
        if line := spec.transmitter:
            unit, origin = ("degC", ZERO_CELSIUS_K) if spec.kind == "temperature" else ("%", 0.0)
            return cls(unit, line.per_volt, line.zero_v - (line.low - origin) / line.per_volt)
        # A bead lags far behind the flame, so its voltage is never shown as a temperature.
        return cls("mV", 1000.0) if spec.kind == "thermocouple" else cls("V")

    def from_volts(self, volts: float) -> float:
        return (volts - self.zero_v) * self.per_volt

    def from_counts(self, counts: ArrayLike, volts_coefficients: Sequence[float]) -> Floats:
        constant, *higher = volts_coefficients
        folded = [self.from_volts(constant), *(term * self.per_volt for term in higher)]
        return counts_to_volts(counts, folded)


def pressure_abs_pa(spec: "ChannelSpec", volts: float, ambient_abs_pa: float) -> float:
    """What a pressure channel reads; the ambient pressure counts only for a gauge transducer."""
    scale = SensorScale.of(spec)
    return scale.from_volts(volts) * BAR_PA + (ambient_abs_pa if scale.unit == "barg" else 0.0)
