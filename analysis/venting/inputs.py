"""From what people type to a Case. Whatever stands in for a missing input is named."""

from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Integral
from os import PathLike
from typing import Any, get_args

import numpy as np

from rigdaq.analysis.venting.case import Vent
from rigdaq.analysis.venting.fuels import Fuel, find_fuel
from rigdaq.analysis.venting.geometry import Geometry, geometry_of
from rigdaq.analysis.venting.method import Method
from rigdaq.analysis.venting.methods import all_quantities, find_method
from rigdaq.analysis.venting.quantities import KG, KGV, KGV05, Quantity, Typed, Value, parse_barg
from rigdaq.core.enclosure import IgnitionPosition, Shape
from rigdaq.core.errors import InputError, suggestion
from rigdaq.core.measured import Measured
from rigdaq.core.units import BAR_PA, parse_absolute_pa, parse_quantity

Assumed = dict[str, str]
FilePath = str | PathLike[str]

_area, _length = (partial(parse_quantity, dimension=one) for one in ("area", "length"))
_AREAS_M2, _LENGTHS_M = (1e-8, 1e6), (1e-4, 1e4)

VOLUME = Quantity(
    "volume", "volume", "m3", (1e-6, 1e7), parse=partial(parse_quantity, dimension="volume")
)
PRED = Quantity("pred", "reduced pressure", "barg", (1e-5, 500), parse=parse_barg)
AREA = Quantity("area", "vent area", "m2", _AREAS_M2, parse=_area)
PSTAT = Quantity("pstat", "opening pressure", "barg", (0, 500), parse=parse_barg)
COVER_MASS = Quantity("cover_mass", "cover's mass", "kg/m2", (0, 1e4))
LD = Quantity("ld", "length over diameter", "", (0.01, 1000))
SURFACE = Quantity("surface", "inner surface", "m2", _AREAS_M2, parse=_area)
SECTION = Quantity("cross_section", "cross-section", "m2", _AREAS_M2, parse=_area)
DIAMETER = Quantity("hydraulic_diameter", "hydraulic diameter", "m", _LENGTHS_M, parse=_length)
OBSTACLES = Quantity("obstacles", "obstacles' surface", "m2", (0, 1e6), parse=_area)
DUCT = Quantity("duct", "duct's length", "m", (0, 1e4), parse=_length)
DUCT_DIAMETER = Quantity("duct_diameter", "duct's diameter", "m", _LENGTHS_M, parse=_length)
INITIAL = Quantity(
    "initial", "initial pressure", "bara", (0.5, 50), parse=lambda t: parse_absolute_pa(t) / BAR_PA
)
FILL_FRACTION = Quantity("fill_fraction", "share that is filled", "", (1e-6, 1))
PERCENT = Quantity("percent", "fuel's share", "vol%", (1e-6, 100))
PHI = Quantity("phi", "equivalence ratio", "", (1e-6, 1000))
DILUENT_PERCENT = Quantity("diluent_percent", "diluent's share", "vol%", (0, 100))

_USUAL_PSTAT_BARG = 0.1
_MOST_VENTS = 1000
_KG_VARIANTS = {KG: ("KG20",), KGV: ("KGV", "KG20"), KGV05: ("KG(0.5)",)}


def optional(quantity: Quantity, typed: Typed | None) -> float | None:
    return None if typed is None else quantity.read(typed)


def several(typed: object) -> list[Any]:
    """One value, a list of them or None, as a list."""
    if isinstance(typed, Sequence | np.ndarray) and not isinstance(typed, str | bytes):
        return list(typed)
    return [] if typed is None else [typed]


def text_of(name: str, typed: object) -> str:
    if not isinstance(typed, str):
        raise InputError(f"{name} takes text, not {type(typed).__name__}.")
    return typed


def read_paths(name: str, typed: object) -> list[FilePath]:
    for path in (paths := several(typed)):
        if not isinstance(path, str | PathLike):
            raise InputError(
                f"{name} takes files or folders, not {type(path).__name__}. "
                "Pass an analysed shot's results by name, as in kg=shot.main.kg."
            )
    return paths


def read_methods(typed: object) -> list[Method]:
    return [find_method(text_of("method", name)) for name in several(typed)]


def read_flag(name: str, typed: object) -> bool:
    if not isinstance(typed, bool | np.bool_):
        raise InputError(f"{name} takes True or False, not {typed!r}.")
    return bool(typed)


def read_fuel(
    name: str | None, percent: Typed | None, phi: Typed | None, diluent: str | None, share: Typed
) -> Fuel | None:
    strength = optional(PERCENT, percent), optional(PHI, phi)
    diluent = None if diluent is None else text_of("diluent", diluent)
    diluent_percent = optional(DILUENT_PERCENT, share) or 0.0
    if name is not None:
        return find_fuel(text_of("fuel", name), *strength, diluent, diluent_percent)
    if diluent_percent or any(one is not None for one in (*strength, diluent)):
        raise InputError("A strength or diluent needs its fuel, as in --fuel methane --phi 0.8.")
    return None


def _choice(typed: str, option: str, choices: tuple[Any, ...]) -> Any:
    word = text_of(option.removeprefix("--"), typed).strip().lower()
    if word not in choices:
        raise InputError(
            f"{option} {typed!r} is unknown.{suggestion(word, choices)} "
            f"Use one of {', '.join(choices)}."
        )
    return word


def read_geometry(
    volume: Typed,
    shape: str | None,
    ld: Typed | None,
    measures: tuple[Typed | None, Typed | None, Typed | None],
    assumed: Assumed,
) -> Geometry:
    """`measures` are the surface, cross-section and hydraulic diameter."""
    surface, cross_section, hydraulic_diameter = measures
    length_over_diameter = optional(LD, ld) or 1.0
    if shape is None:
        chosen: Shape = "cube" if length_over_diameter == 1 else "box"
        assumed["shape"] = f"It is a {chosen}, with more surface than a round vessel (--shape)."
    else:
        chosen = _choice(shape, "--shape", get_args(Shape))
    if ld is None and (shape is None or chosen in ("cylinder", "box")):
        assumed["ld"] = "L/D is 1. A longer enclosure needs a larger vent (--ld)."
    return geometry_of(
        chosen,
        VOLUME.read(volume),
        length_over_diameter,
        surface_m2=optional(SURFACE, surface),
        cross_section_m2=optional(SECTION, cross_section),
        hydraulic_diameter_m=optional(DIAMETER, hydraulic_diameter),
    )


def read_pstat_barg(pstat: Typed | None, pred_barg: float | None, assumed: Assumed) -> float:
    if pstat is not None:
        return PSTAT.read(pstat)
    pstat_barg = _USUAL_PSTAT_BARG if pred_barg is None else min(_USUAL_PSTAT_BARG, pred_barg / 2)
    assumed["pstat"] = (
        f"The cover opens at {pstat_barg:.3g} barg. A stronger one needs more (--pstat)."
    )
    return pstat_barg


def read_ignition(ignition: str | None, assumed: Assumed) -> IgnitionPosition:
    if ignition is None:
        assumed["ignition"] = "Ignition is at the rear, far from the vent (--ignition)."
        return "rear"
    position: IgnitionPosition = _choice(ignition, "--ignition", get_args(IgnitionPosition))
    return position


def read_vents(
    areas_m2: Sequence[float], count: int | None, cover_masses: Sequence[Typed]
) -> tuple[Vent, ...]:
    """Several areas are one vent each; a single area, or none, is shared by `count` vents."""
    whole = isinstance(count, Integral) and not isinstance(count, bool)
    if count is not None and not (whole and 1 <= count <= _MOST_VENTS):
        raise InputError(f"--vents must be a whole number from 1 to {_MOST_VENTS}, not {count!r}.")
    if len(areas_m2) > 1 and count not in (None, len(areas_m2)):
        raise InputError(f"--vents {count} does not match {len(areas_m2)} areas. Leave it out.")
    weights = areas_m2 if len(areas_m2) > 1 else [1.0] * (count or 1)
    masses: list[float | None] = [COVER_MASS.read(mass) for mass in cover_masses] or [None]
    if len(masses) not in (1, len(weights)):
        raise InputError("Give --cover-mass once for all vents, or once for each.")
    total = sum(weights)
    return tuple(Vent(weight / total, masses[i % len(masses)]) for i, weight in enumerate(weights))


def read_constants(typed: Mapping[str, Typed | None]) -> dict[Quantity, Value]:
    known = all_quantities()
    for name in sorted(typed.keys() - known.keys()):
        raise InputError(
            f"There is no input {name!r}.{suggestion(name, known)} "
            f"The constants are {', '.join(known)}."
        )
    return {
        known[name]: Value(known[name].read(text), cautions=_other_variant(known[name], text))
        for name, text in typed.items()
        if text is not None
    }


def _other_variant(quantity: Quantity, typed: Typed) -> tuple[str, ...]:
    """A shot's result knows which KG it is. Most others are lower than KG20."""
    variant = typed.variant if isinstance(typed, Measured) else ""
    suited = _KG_VARIANTS.get(quantity)
    if not variant or suited is None or variant in suited:
        return ()
    return (
        f"{quantity.name}= takes a {suited[0]}, but was given a {variant}, so the vent may be too "
        "small. With from_shot=, each value goes where it belongs.",
    )
