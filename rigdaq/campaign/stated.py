"""Joining what a file states of a shot with what the sheet and the options say of it."""

import math
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from rigdaq.analysis.campaign.setups import STRENGTH, VENT_SIZE, Setup
from rigdaq.analysis.options import AnalysisOptions, TypedOptions, parse_options
from rigdaq.analysis.shot import ShotAnalysis
from rigdaq.analysis.vented import VentedOptions
from rigdaq.core.enclosure import circle_area_m2
from rigdaq.core.errors import InputError
from rigdaq.core.mixture import Mixture, parse_blend
from rigdaq.core.units import parse_absolute_pa, parse_quantity
from rigdaq.recording.importers.cells import split_quantity
from rigdaq.recording.model import Recording

# The options of `analyze`, and beside them: fuel, percent, phi, dust_concentration, diluent,
# diluent_percent, vent_coefficient, ignition_position, initial_pressure, humidity, stir,
# ignition_delay, series, note and skip.
Given = Mapping[str, Any]

_ALTERNATIVES = (("percent", "phi", "dust_concentration"), ("vent_area", "vent_coefficient"))
_MIXTURE = ("fuel", *STRENGTH, "diluent", "diluent_percent")
_VENTING = ("vented", *VENT_SIZE, "burst_gauge_pa", "duct_length_m")
_WITH_UNITS = (
    "volume", "vent_area", "cover", "duct_length", "initial_pressure", "temperature", "stir",
    "ignition_delay",
)  # fmt: skip
_AGREEMENT = 0.03  # relative; published equivalence ratios differ by this much


@dataclass(frozen=True)
class Stated:
    setup: Setup
    options: AnalysisOptions
    conflicts: tuple[str, ...] = ()

    def applied_to(self, recording: Recording) -> Recording:
        """The initial pressure is no option of the analysis, so it goes into the recording."""
        conditions = replace(recording.conditions, initial_abs_pa=self.setup.initial_abs_pa)
        return replace(recording, conditions=conditions)

    def setup_after(self, shot: ShotAnalysis) -> Setup:
        """With whatever a side file has added or overruled."""
        setup, options = self.setup, shot.options
        setup = replace(
            setup, volume_m3=shot.volume_m3, vented=shot.vented is not None or setup.vented
        )
        if options.temperature_k is not None:
            setup = replace(setup, temperature_k=options.temperature_k)
        if options.vented is None or options == self.options:
            return setup
        area_m2 = options.vented.vent_area_m2 or setup.vent_area_m2
        cover_pa = options.vented.cover_burst_gauge_pa
        coefficient = shot.volume_m3 ** (2 / 3) / area_m2 if shot.volume_m3 and area_m2 else None
        return replace(
            setup,
            vent_area_m2=area_m2,
            vent_coefficient=coefficient or setup.vent_coefficient,
            burst_gauge_pa=setup.burst_gauge_pa if cover_pa is None else cover_pa,
            duct_length_m=options.vented.duct_length_m or setup.duct_length_m,
        )


def overlaid(general: Given, specific: Given) -> Given:
    """The specific values, and the general ones that they do not replace."""
    replaced = {key for keys in _ALTERNATIVES if specific.keys() & keys for key in keys}
    return {key: value for key, value in general.items() if key not in replaced} | dict(specific)


def understand(given: Given) -> Stated:
    typed: Any = {key: value for key, value in given.items() if key in TypedOptions.__annotations__}
    options = parse_options(**typed)
    mixture, initial = options.mixture or _mixture(given), given.get("initial_pressure")
    area_m2, coefficient = _vent_size(given, options)
    vented = options.vented or (VentedOptions() if coefficient else None)
    setup = Setup(
        series=given.get("series"),
        volume_m3=options.volume_m3,
        vented=vented is not None,
        fuel=_fuel_name(given.get("fuel")),
        fuel_percent=given.get("percent"),
        phi=given.get("phi"),
        dust_g_m3=given.get("dust_concentration"),
        diluent=given.get("diluent"),
        diluent_percent=given.get("diluent_percent") or None,
        vent_area_m2=area_m2,
        vent_coefficient=coefficient,
        burst_gauge_pa=vented.cover_burst_gauge_pa if vented else None,
        duct_length_m=(vented.duct_length_m or None) if vented else None,
        ignition=given.get("ignition_position"),
        initial_abs_pa=None if initial is None else parse_absolute_pa(initial),
        temperature_k=options.temperature_k,
        humidity_percent=given.get("humidity"),
        stir_s=_seconds(given.get("stir")),
        ignition_delay_s=_seconds(given.get("ignition_delay")),
    )
    options = replace(
        options,
        mixture=mixture,
        dust=options.dust or setup.dust_g_m3 is not None,
        vented=vented and replace(vented, vent_area_m2=area_m2),
    )
    return Stated(_with_mixture(setup, mixture), options)


def _seconds(text: str | None) -> float | None:
    return None if text is None else parse_quantity(text, "time")


def as_stated(recording: Recording, given: Given) -> dict[str, tuple[float, str]]:
    """The number and unit in which the sheet or an option gave each condition."""
    stated = {}
    for key, value in given.items():
        if key in _WITH_UNITS and isinstance(value, str):
            with suppress(ValueError):
                digits, unit = split_quantity(value)
                stated[key] = float(digits), unit
        elif key in ("percent", "phi", "vent_coefficient"):
            stated[key] = float(value), ""
    enclosure = recording.conditions.enclosure
    if enclosure is None:
        return stated
    # Our own recordings outrank the sheet. They hold the area that an orifice plate leaves open.
    with suppress(KeyError, TypeError, ValueError):
        if enclosure.vent_area_m2 and recording.rig_text:
            bore_m = parse_quantity(tomllib.loads(recording.rig_text)["vent"]["diameter"], "length")
            return {"blockage": (1 - enclosure.vent_area_m2 / circle_area_m2(bore_m), "")}
    return {}


def is_known_gas(fuel: str) -> bool:
    try:
        parse_blend(fuel)
    except InputError:
        return False
    return True


def _fuel_name(fuel: str | None) -> str | None:
    if fuel is not None and is_known_gas(fuel):
        return Mixture(parse_blend(fuel), 1.0).fuel
    return fuel and " ".join(fuel.casefold().split())


def _mixture(given: Given) -> Mixture | None:
    """None for a dust, or for a fuel of which rigdaq has no data: its name still groups shots."""
    fuel, percent, phi = (given.get(key) for key in ("fuel", "percent", "phi"))
    if percent is not None and not 0 < percent < 100:
        raise InputError(f"The fuel must be above 0 and below 100 vol%, not {percent:g}.")
    if phi is not None and not 0 < phi < math.inf:
        raise InputError(f"The equivalence ratio must be above 0, not {phi:g}.")
    if "dust_concentration" in given and (percent is not None or phi is not None):
        raise InputError("A series has one concentration. Put the other in a column `series`.")
    if bool(given.get("diluent")) != bool(given.get("diluent_percent")):
        raise InputError("Give a diluent together with its share in vol%.")
    if fuel is None or not is_known_gas(fuel) or (percent is None and phi is None):
        return None
    mixture = Mixture.of(
        fuel,
        percent=percent,
        phi=phi if percent is None else None,
        diluent=given.get("diluent"),
        diluent_percent=given.get("diluent_percent", 0.0),
    )
    if phi is not None and not math.isclose(phi, mixture.phi, rel_tol=_AGREEMENT, abs_tol=0.05):
        raise InputError(f"{mixture} does not have phi {phi:g}. Correct one, or give only one.")
    return mixture


def _vent_size(given: Given, options: AnalysisOptions) -> tuple[float | None, float | None]:
    area_m2 = options.vented.vent_area_m2 if options.vented else None
    coefficient = given.get("vent_coefficient")
    if options.volume_m3 is None:
        return area_m2, coefficient
    face_m2 = options.volume_m3 ** (2 / 3)
    if area_m2 is None:
        return coefficient and face_m2 / coefficient, coefficient
    if coefficient and not math.isclose(coefficient, face_m2 / area_m2, rel_tol=_AGREEMENT):
        raise InputError(
            f"This vent's K = V^(2/3)/Av is {face_m2 / area_m2:.3g}, not {coefficient:g}. "
            "Correct one, or give only the area."
        )
    return area_m2, face_m2 / area_m2


def _with_mixture(setup: Setup, mixture: Mixture | None) -> Setup:
    if mixture is None:
        return setup
    return replace(
        setup,
        fuel=Mixture(tuple(sorted(mixture.blend)), 1.0).fuel,
        fuel_percent=mixture.fuel_percent,
        phi=mixture.phi,
        diluent=mixture.diluent,
        diluent_percent=mixture.diluent_percent or None,
    )


def _own_setup(recording: Recording) -> Setup:
    conditions, enclosure = recording.conditions, recording.conditions.enclosure
    setup = Setup(
        simulated=recording.simulated,
        rig=conditions.rig_name,
        initial_abs_pa=conditions.initial_abs_pa,
        temperature_k=conditions.ambient_temperature_k,
        humidity_percent=conditions.humidity_percent,
        stir_s=conditions.stir_s,
        ignition_delay_s=conditions.ignition_delay_s,
    )
    if enclosure is not None:
        setup = replace(setup, volume_m3=enclosure.volume_m3, ignition=enclosure.ignition)
    if enclosure is not None and enclosure.vent_area_m2:
        setup = replace(
            setup,
            vented=True,
            vent_area_m2=enclosure.vent_area_m2,
            vent_coefficient=enclosure.volume_m3 ** (2 / 3) / enclosure.vent_area_m2,
            burst_gauge_pa=enclosure.cover_burst_gauge_pa,
            duct_length_m=enclosure.duct_length_m or None,
            duct_diameter_m=enclosure.duct_diameter_m or None,
        )
    return _with_mixture(setup, conditions.mixture_wanted or conditions.mixture_made)


def complete(recording: Recording, given: Given) -> Stated:
    """What the file states always holds; the rest is filled in."""
    own, theirs = _own_setup(recording), understand(given)
    options, conditions = theirs.options, recording.conditions
    settled = {name for name, value in own.to_json().items() if value}
    if conditions.enclosure is not None:
        settled |= set(_VENTING)
        options = replace(options, volume_m3=None, vented=None)
    if conditions.mixture is not None:
        settled |= set(_MIXTURE)
        options = replace(options, mixture=None)
    if conditions.ambient_temperature_k is not None:
        options = replace(options, temperature_k=None)
    setup = replace(theirs.setup, **{name: getattr(own, name) for name in settled})
    return Stated(setup, options, tuple(_conflicts(setup, theirs.setup)))


def _conflicts(kept: Setup, given: Setup) -> Iterator[str]:
    for name, value in given.to_json().items():
        own = getattr(kept, name)
        if value is None or value is False or value == own:
            continue
        are_numbers = isinstance(value, float) and isinstance(own, float)
        if not (are_numbers and math.isclose(value, own, rel_tol=_AGREEMENT)):
            own, value = (f"{one:.4g}" if isinstance(one, float) else one for one in (own, value))
            yield f"The file's own {name}, {own}, was used and not the {value} given."
