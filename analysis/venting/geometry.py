"""The measures of an enclosure that the vent correlations use."""

import math
from dataclasses import dataclass

from rigdaq.core.enclosure import Shape, circle_area_m2, sphere_diameter_m
from rigdaq.core.errors import InputError


@dataclass(frozen=True)
class Geometry:
    """A box is square in section. The vent lies in an end wall."""

    shape: Shape
    volume_m3: float
    length_over_diameter: float
    surface_m2: float
    cross_section_m2: float
    hydraulic_diameter_m: float

    @property
    def aspect(self) -> float:
        """Longest side over shortest."""
        return max(self.length_over_diameter, 1 / self.length_over_diameter)

    @property
    def implied_aspect(self) -> float:
        """L/D by the cross-section and hydraulic diameter, which may be given apart from it."""
        diameter_m = min(self.hydraulic_diameter_m, round_diameter_m(self.cross_section_m2))
        return self.volume_m3 / self.cross_section_m2 / diameter_m

    def k_by_volume(self, vent_area_m2: float) -> float:
        """The vent coefficient of Bartknecht, Molkov and Kasmani: V^(2/3) / Av."""
        return math.cbrt(self.volume_m3) ** 2 / vent_area_m2

    def k_by_section(self, vent_area_m2: float) -> float:
        """The vent coefficient of the British formulas: cross-section / Av."""
        return self.cross_section_m2 / vent_area_m2


def geometry_of(
    shape: Shape,
    volume_m3: float,
    length_over_diameter: float = 1.0,
    *,
    surface_m2: float | None = None,
    cross_section_m2: float | None = None,
    hydraulic_diameter_m: float | None = None,
) -> Geometry:
    """Work out from the shape whichever measures are not given."""
    if shape in ("sphere", "cube") and length_over_diameter != 1:
        raise InputError(
            f"A {shape} has an L/D of 1, not {length_over_diameter:g}. "
            "Use --shape cylinder or --shape box."
        )
    sphere_surface_m2 = math.pi * sphere_diameter_m(volume_m3) ** 2
    if surface_m2 is not None and surface_m2 < 0.99 * sphere_surface_m2:
        raise InputError(
            f"No enclosure of {volume_m3:g} m3 has a surface of {surface_m2:g} m2: even a sphere "
            f"has {sphere_surface_m2:.3g} m2. Check --surface and --volume."
        )
    section_factor = 1.0 if shape in ("cube", "box") else circle_area_m2(1.0)
    if shape == "sphere":
        width_m, walls_m2 = sphere_diameter_m(volume_m3), sphere_surface_m2
    else:
        width_m = math.cbrt(volume_m3 / (section_factor * length_over_diameter))
        walls_m2 = section_factor * width_m**2 * (4 * length_over_diameter + 2)
    return Geometry(
        shape,
        volume_m3,
        length_over_diameter,
        surface_m2 or walls_m2,
        cross_section_m2 or section_factor * width_m**2,
        hydraulic_diameter_m or width_m,
    )


def round_diameter_m(area_m2: float) -> float:
    return math.sqrt(area_m2 / circle_area_m2(1.0))
