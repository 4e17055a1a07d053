"""What venting does outside the enclosure, and to its supports, by chapter 6 of NFPA 68."""

import math
from dataclasses import dataclass

from rigdaq.analysis.venting.case import Case
from rigdaq.analysis.venting.measurements import in_unit
from rigdaq.analysis.venting.methods.nfpa68 import SECONDARY_SOURCE
from rigdaq.analysis.venting.quantities import PMAX
from rigdaq.core.measured import Json

EFFECTS_SOURCE = f"The fireball and the reaction force are {SECONDARY_SOURCE}."

_FORCE_KN_PER_M2_BAR = 120.0
_LONGEST_DUST_FIREBALL_M = 60.0


@dataclass(frozen=True)
class Fireball:
    """How far it reaches from each vent. A gas's is as wide and as high as it is long."""

    length_m: float
    metal_dust_length_m: float | None = None

    @classmethod
    def of(cls, case: Case, *, dust: bool) -> "Fireball":
        """Vents count as independent, each taking its share of the volume."""
        volume_m3 = case.geometry.volume_m3 * case.largest_vent_share
        if not dust:
            return cls(3.1 * math.pow(volume_m3, 0.402))
        return cls(*(min(k * math.cbrt(volume_m3), _LONGEST_DUST_FIREBALL_M) for k in (8, 10)))

    def to_json(self) -> Json:
        return {
            "length": in_unit(self.length_m, "m"),
            "metal_dust_length": in_unit(self.metal_dust_length_m, "m"),
            "source": EFFECTS_SOURCE,
        }


def reaction_force_kn(area_m2: float, pred_barg: float) -> float:
    return _FORCE_KN_PER_M2_BAR * area_m2 * pred_barg


@dataclass(frozen=True)
class Reaction:
    """The thrust of all vents together. Its duration needs Pmax."""

    force_kn: float
    duration_s: float | None
    impulse_kn_s: float | None

    @classmethod
    def of(cls, case: Case, area_m2: float, pred_barg: float) -> "Reaction":
        force_kn = reaction_force_kn(area_m2, pred_barg)
        if PMAX not in case.values:
            return cls(force_kn, None, None)
        duration_s = 0.0043 * math.sqrt(case[PMAX] / pred_barg) * case.geometry.volume_m3 / area_m2
        return cls(force_kn, duration_s, 0.52 * force_kn * duration_s)

    def to_json(self) -> Json:
        return {
            "force": in_unit(self.force_kn, "kN"),
            "duration": in_unit(self.duration_s, "s"),
            "impulse": in_unit(self.impulse_kn_s, "kN s"),
            "source": EFFECTS_SOURCE,
        }
