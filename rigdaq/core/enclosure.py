"""The geometry in which one shot burns, shared by the simulator, recordings and analysis."""

import math
from dataclasses import dataclass
from typing import Literal

Shape = Literal["sphere", "cylinder", "cube", "box"]
IgnitionPosition = Literal["rear", "central"]
Location = Literal["vessel", "duct", "dump"]

_KG20_VOLUMES_M3 = (0.018, 0.022)  # within a tenth of 20 litres
_MOST_COMPACT_RATIO = 1.5  # in a longer or flatter vessel, the flame meets a wall early


@dataclass(frozen=True)
class Enclosure:
    """Positions run along the axis from the closed rear wall, through the vent, down the duct.

    The vent lies at `length_m`. A sphere's length is its diameter.
    """

    shape: Shape
    volume_m3: float
    diameter_m: float
    length_m: float
    ignition: IgnitionPosition = "central"
    vent_area_m2: float | None = None  # None for a closed vessel
    cover_burst_gauge_pa: float = 0.0  # static; 0 for an open vent
    duct_length_m: float = 0.0
    duct_diameter_m: float = 0.0
    dump_volume_m3: float | None = None

    @property
    def vented(self) -> bool:
        return self.vent_area_m2 is not None

    @property
    def spark_position_m(self) -> float:
        return self.length_m / 2 if self.ignition == "central" else 0.0

    @property
    def duct_volume_m3(self) -> float:
        return circle_area_m2(self.duct_diameter_m) * self.duct_length_m


def kg_variant(volume_m3: float, enclosure: Enclosure | None) -> Literal["KG20", "KGV"]:
    """KG20 comes from a compact vessel of 20 litres. One of unknown shape is taken as a sphere."""
    ratio = enclosure.length_m / enclosure.diameter_m if enclosure else 1.0
    is_compact = round(max(ratio, 1 / ratio), 6) <= _MOST_COMPACT_RATIO
    least_m3, most_m3 = _KG20_VOLUMES_M3
    return "KG20" if is_compact and least_m3 <= volume_m3 <= most_m3 else "KGV"


def circle_area_m2(diameter_m: float) -> float:
    return math.pi * diameter_m**2 / 4


def sphere_diameter_m(volume_m3: float) -> float:
    return math.cbrt(6 * volume_m3 / math.pi)
