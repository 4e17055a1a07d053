"""One venting problem, as the methods see it.

The correlations were published in bar gauge, so this package keeps its pressures in that unit.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rigdaq.analysis.venting.fuels import Fuel
from rigdaq.analysis.venting.geometry import Geometry
from rigdaq.analysis.venting.quantities import Quantity, Value
from rigdaq.core.enclosure import IgnitionPosition
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA

AMBIENT_BARA = ATMOSPHERE_PA / BAR_PA
WEATHER_BAR = 0.05  # an initial pressure this near one atmosphere is ambient
FOIL_KG_M2 = 0.5  # a cover this light has no inertia to speak of


class MissingInput(Exception):
    """A method cannot be used; the message says what it needs, as in "KG (--kg)"."""


@dataclass(frozen=True)
class Vent:
    share: float = 1.0  # of the whole vent area
    cover_kg_m2: float | None = None


@dataclass(frozen=True)
class ShotVessel:
    """The closed vessel in which KGV and KGV(0.5) were measured."""

    volume_m3: float
    length_over_diameter: float | None


@dataclass(frozen=True)
class Case:
    geometry: Geometry
    pstat_barg: float
    ignition: IgnitionPosition
    fuel: Fuel | None = None
    values: Mapping[Quantity, Value] = field(default_factory=dict)
    vents: tuple[Vent, ...] = (Vent(),)
    duct_length_m: float = 0.0
    duct_diameter_m: float | None = None
    obstacle_surface_m2: float = 0.0
    initial_bara: float = AMBIENT_BARA
    hinged: bool = False
    fill_fraction: float = 1.0  # the share of the volume that a stoichiometric mixture could fill
    kgv_vessel: ShotVessel | None = None
    # For each input left out, a sentence on what stands in. No answer may depend on it.
    assumed: Mapping[str, str] = field(default_factory=dict)

    def __getitem__(self, quantity: Quantity) -> float:
        return self.values[quantity].number

    def get(self, quantity: Quantity, default: float) -> float:
        return self[quantity] if quantity in self.values else default

    def was_given(self, quantity: Quantity) -> bool:
        return quantity in self.values and not self.values[quantity].assumed

    @property
    def fuel_name(self) -> str | None:
        return None if self.fuel is None else self.fuel.name

    @property
    def initial_barg(self) -> float:
        return self.initial_bara - AMBIENT_BARA

    @property
    def starts_at_ambient(self) -> bool:
        return abs(self.initial_barg) <= WEATHER_BAR

    @property
    def heaviest_cover_kg_m2(self) -> float | None:
        masses = [vent.cover_kg_m2 for vent in self.vents if vent.cover_kg_m2 is not None]
        return max(masses, default=None)

    @property
    def is_open(self) -> bool:
        return self.pstat_barg == 0 and not self.heaviest_cover_kg_m2

    @property
    def largest_vent_share(self) -> float:
        return max(vent.share for vent in self.vents)
