"""One transducer's pressure against time, as every analysis takes it, and what was done to it."""

from dataclasses import asdict, dataclass, field, replace
from typing import Literal

from rigdaq.analysis.conditioning.droop import Droop
from rigdaq.core.enclosure import Location
from rigdaq.core.measured import Flag, Floats, Json
from rigdaq.core.units import ATMOSPHERE_PA

# At 95 %, where neither the recording nor the user states one: an ordinary laboratory
# transducer's certificate, and a volume worked out from a drawing.
ASSUMED_CALIBRATION_PERCENT = 0.5
ASSUMED_VOLUME_PERCENT = 1.0

Action = Literal["left-out", "mended", "subtracted", "corrected", "averaged"]


@dataclass(frozen=True)
class Operation:
    """One thing that was done to the samples. Without times, it was done to them all."""

    action: Action
    message: str
    start_s: float | None = None  # on the axis of the results
    end_s: float | None = None

    def since(self, zero_s: float) -> "Operation":
        """With its times counted from `zero_s`."""
        if self.start_s is None or self.end_s is None:
            return self
        return replace(self, start_s=self.start_s - zero_s, end_s=self.end_s - zero_s)

    def to_json(self) -> Json:
        return asdict(self)


@dataclass(frozen=True, eq=False)
class PressureTrace:
    """Finite samples at strictly increasing times, from ignition if `ignition_known`."""

    name: str
    times_s: Floats = field(repr=False)
    gauge_pa: Floats = field(repr=False)
    ambient_abs_pa: float = ATMOSPHERE_PA
    location: Location | None = None
    position_m: float | None = None
    ignition_known: bool = False
    limits: tuple[float, float] | None = None  # gauge Pa at which the input saturates
    uncertainty_percent: float | None = None  # of the calibration, at 95 %
    flags: tuple[Flag, ...] = ()
    notes: tuple[str, ...] = ()  # what was assumed or left out
    processing: tuple[Operation, ...] = ()
    droop: Droop | None = None  # already added to `gauge_pa`
    scale: tuple[float, float] = (1.0, 0.0)  # from the channel's unit: a factor, then an offset

    @property
    def calibration_share(self) -> float:
        percent = self.uncertainty_percent
        return (ASSUMED_CALIBRATION_PERCENT if percent is None else percent) / 100
