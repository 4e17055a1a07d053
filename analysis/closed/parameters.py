"""What the closed-vessel analysis needs to know besides the trace."""

from dataclasses import dataclass

from rigdaq.analysis.conditioning.trace import ASSUMED_VOLUME_PERCENT
from rigdaq.core.enclosure import Enclosure
from rigdaq.core.mixture import Mixture
from rigdaq.core.units import ROOM_TEMPERATURE_K

IGNITION_RISE_PERCENT = 5.0  # of the initial absolute pressure; test methods use 5 to 7


@dataclass(frozen=True)
class ClosedSettings:
    volume_m3: float | None = None
    volume_uncertainty_percent: float = ASSUMED_VOLUME_PERCENT
    enclosure: Enclosure | None = None
    mixture: Mixture | None = None
    temperature_k: float = ROOM_TEMPERATURE_K
    window_s: float | None = None
    ignition_rise_percent: float = IGNITION_RISE_PERCENT
    levels_pa: tuple[float, ...] = ()  # rises at which KG is wanted, besides 0.5 bar
    dust: bool = False
