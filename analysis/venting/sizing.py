"""The two ways in: typed quantities, and the conditions of a recorded shot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rigdaq.analysis.venting import inputs
from rigdaq.analysis.venting.answer import WEAKER_MIXTURE, is_weakened
from rigdaq.analysis.venting.case import AMBIENT_BARA, WEATHER_BAR, Case, Vent
from rigdaq.analysis.venting.comparison import VentComparison, compare
from rigdaq.analysis.venting.fuels import UNNAMED_GAS, Fuel, fuel_constants, full_strength_constants
from rigdaq.analysis.venting.geometry import geometry_of
from rigdaq.analysis.venting.inputs import FilePath, optional, several
from rigdaq.analysis.venting.method import above
from rigdaq.analysis.venting.methods import all_methods
from rigdaq.analysis.venting.quantities import KG, KGV, KGV05, PMAX, SU, Quantity, Typed, Value
from rigdaq.core.enclosure import Enclosure
from rigdaq.core.errors import InputError
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA
from rigdaq.recording.model import Conditions

_FAR_ABOVE = 1.5  # more than laboratories differ on one gas


def size_vent(
    volume: Typed,
    *,
    pred: Typed | None = None,
    area: Typed | Sequence[Typed] | None = None,
    method: str | Sequence[str] = (),
    fuel: str | None = None,
    percent: Typed | None = None,
    phi: Typed | None = None,
    diluent: str | None = None,
    diluent_percent: Typed = 0.0,
    from_shot: FilePath | Sequence[FilePath] = (),
    shot_volume: str | None = None,
    shot_unit: str | None = None,
    pstat: Typed | None = None,
    cover_mass: Typed | Sequence[Typed] | None = None,
    hinged: bool = False,
    vents: int | None = None,
    ignition: str | None = None,
    shape: str | None = None,
    ld: Typed | None = None,
    surface: Typed | None = None,
    cross_section: Typed | None = None,
    hydraulic_diameter: Typed | None = None,
    obstacles: Typed | None = None,
    duct: Typed | None = None,
    duct_diameter: Typed | None = None,
    initial: Typed | None = None,
    fill_fraction: Typed | None = None,
    **constants: Typed | None,
) -> VentComparison:
    """Find the vent area for `pred`, or the pressure for `area`, as `rigdaq vent` does.

        size_vent("10m3", pred="0.5barg", fuel="propane").methods["bartknecht"].area_m2

    The keywords are the command's options, with the same units. One that the command repeats takes
    a list, and any quantity may be a `Measured`, as in `kg=shot.main.kg` for a KG20.

    volume: of the enclosure, as in "10m3".
    pred, area: the pressure that it may reach, or its vent (a list for several). Give one.
    method: a name or a list of them; by default every method that has its inputs.
    fuel: a gas or a blend; percent or phi, and diluent with diluent_percent, give its strength.
    from_shot: closed shots, as files or folders, for KG, Pmax and the burning velocity;
        shot_volume and shot_unit say what those files do not.
    pstat: where the cover opens; "0barg" for an open vent.
    cover_mass: in kg/m2, for all vents or for each; hinged: True for a door.
    vents: the number of equal vents; vent_distance: the farthest that a spark can be from one.
    duct, duct_diameter: the vent duct's length and bore.
    ignition: "rear" or "central".
    shape: "sphere", "cube", "cylinder" or "box"; ld: length over diameter.
    surface, cross_section, hydraulic_diameter: where the shape does not give them.
    obstacles: the surface of all obstacles inside; initial: the pressure before ignition.
    fill_fraction: the share of the volume that a stoichiometric mixture can fill.

    These constants override the fuel's:
    kg, kgv, kgv05: KG20, KGV and KGV(0.5), in bar m/s; pmax: as in "7.9barg".
    su: the laminar burning velocity, and sound_speed, in m/s; expansion, gamma, gamma_burnt.
    density (kg/m3), mass_flux (kg/m2s), viscosity (Pa s), energy_density (kJ/m3).
    cd, beta, obstacle_factor, swift_c: the methods' own coefficients.
    kst (bar m/s) with pmax, or dust_rate (as in "400bar/s"): for a dust.
    """
    named = inputs.read_methods(method)
    areas_m2 = [inputs.AREA.read(one) for one in several(area)]
    if (pred is None) == (not areas_m2):
        raise InputError(
            "Give one of --pred, the pressure that the enclosure may reach, and --area, its vent."
        )
    pred_barg = optional(inputs.PRED, pred)
    assumed: inputs.Assumed = {}
    measures = (surface, cross_section, hydraulic_diameter)
    case = Case(
        inputs.read_geometry(volume, shape, ld, measures, assumed),
        inputs.read_pstat_barg(pstat, pred_barg, assumed),
        inputs.read_ignition(ignition, assumed),
        inputs.read_fuel(fuel, percent, phi, diluent, diluent_percent),
        inputs.read_constants(constants),
        inputs.read_vents(areas_m2, vents, several(cover_mass)),
        optional(inputs.DUCT, duct) or 0.0,
        optional(inputs.DUCT_DIAMETER, duct_diameter),
        optional(inputs.OBSTACLES, obstacles) or 0.0,
        optional(inputs.INITIAL, initial) or AMBIENT_BARA,
        inputs.read_flag("hinged", hinged),
        optional(inputs.FILL_FRACTION, fill_fraction) or 1.0,
        assumed=assumed,
    )
    warnings = [caution for value in case.values.values() for caution in value.cautions]
    if paths := inputs.read_paths("from_shot", from_shot):
        case = _with_shots(case, paths, shot_volume, shot_unit, warnings)
    elif shot_volume or shot_unit:
        raise InputError("--shot-volume and --shot-unit describe a file. Name it with --from-shot.")
    dust = _is_dust(case)
    usual = fuel_constants(case.fuel, case.initial_bara * BAR_PA)
    if case.fuel is None and SU in case.values and case.initial_barg <= WEATHER_BAR:
        usual |= UNNAMED_GAS
    case = replace(case, values=usual | dict(case.values))
    case = replace(case, values={**case.values, **_contradicted(case, usual)})
    warnings += [*_unusual_constants(case, usual), *_cautions(case)]
    _check_consistent(case, pred_barg)
    area_m2 = sum(areas_m2) or None
    comparison = compare(
        case, area_m2=area_m2, pred_barg=pred_barg, named=named, dust=dust, warnings=warnings
    )
    return replace(comparison, warnings=(*comparison.warnings, *_unused_kgv(comparison)))


def predictions_for_shot(conditions: Conditions) -> VentComparison | None:
    """Each method's pressure for a vented shot; None unless its vent and mixture are known."""
    enclosure, mixture = conditions.enclosure, conditions.mixture
    if enclosure is None or not enclosure.vent_area_m2 or mixture is None:
        return None
    fuel = Fuel(mixture.fuel, mixture)
    return predictions_for(enclosure, fuel, conditions.initial_abs_pa)


def predictions_for(
    enclosure: Enclosure, fuel: Fuel, initial_abs_pa: float | None = None
) -> VentComparison:
    compact = enclosure.shape in ("sphere", "cube")
    slenderness = 1.0 if compact else enclosure.length_m / enclosure.diameter_m
    initial_abs_pa = initial_abs_pa or ATMOSPHERE_PA
    covered = enclosure.cover_burst_gauge_pa > 0
    case = Case(
        geometry_of(enclosure.shape, enclosure.volume_m3, slenderness),
        enclosure.cover_burst_gauge_pa / BAR_PA,
        enclosure.ignition,
        fuel,
        fuel_constants(fuel, initial_abs_pa),
        (Vent(cover_kg_m2=0.0),),
        enclosure.duct_length_m,
        enclosure.duct_diameter_m or None,
        initial_bara=initial_abs_pa / BAR_PA,
        assumed={"cover_mass": "The cover is a membrane with no mass."} if covered else {},
    )
    return compare(case, area_m2=enclosure.vent_area_m2, margins=False)


def _with_shots(
    case: Case, paths: Sequence[FilePath], volume: str | None, unit: str | None, warnings: list[str]
) -> Case:
    from rigdaq.analysis.venting.closed_shots import constants_from
    from rigdaq.analysis.venting.shot_files import read_shots

    campaign = read_shots("--from-shot", paths, volume, unit)
    data = constants_from(campaign.shots, case.geometry.volume_m3, case.fuel)
    for quantity in data.variants:
        if quantity in case.values:
            raise InputError(f"Both {quantity.option} and a shot give {quantity.label}. Drop one.")
    warnings += [*campaign.troubles, *data.warnings]
    if case.fuel is None and data.fuel is not None:
        assumed = {**case.assumed, "fuel": f"The fuel is the shots', {data.fuel.name} (--fuel)."}
        case = replace(case, fuel=data.fuel, assumed=assumed)
    # A shot's Pmax belongs to its own initial pressure.
    others = data.others if case.starts_at_ambient else {}
    values = {**others, **case.values, **data.variants}
    return replace(case, values=values, kgv_vessel=data.kgv_vessel)


def _is_dust(case: Case) -> bool:
    def taken(for_dust: bool) -> set[Quantity]:
        methods = [one for one in all_methods().values() if one.for_dust == for_dust]
        return {quantity for method in methods for quantity in method.inputs}

    dust = bool((taken(True) - taken(False)) & case.values.keys())
    if dust and (case.fuel is not None or KG in case.values or SU in case.values):
        raise InputError("No method covers a dust and a gas together. Give the inputs of one.")
    return dust


def _contradicted(case: Case, usual: dict[Quantity, Value]) -> dict[Quantity, Value]:
    """The fuel's own KG or Su, where the other shows a far more violent mixture."""
    found = {}
    for given, other in ((KG, SU), (SU, KG)):
        if not (case.fuel and other in usual and given in case.values):
            continue
        if above(case[other], usual[other].number):
            continue
        strongest = full_strength_constants(case.fuel.name).get(given)
        if strongest is not None and case[given] > _FAR_ABOVE * strongest.number:
            objection = (
                f"It takes ordinary {case.fuel_name}, but a {given.label} of "
                f"{given.show(case[given])} shows a far more violent mixture ({other.option})."
            )
            found[other] = replace(case.values[other], objection=objection)
    return found


def _unusual_constants(case: Case, usual: dict[Quantity, Value]) -> Iterator[str]:
    """A given constant that is at odds with the fuel's, which the other methods go on using."""
    full_strength = case.fuel is not None and case.fuel.full_strength
    for quantity, other in ((KG, SU), (SU, KG)):
        if not (full_strength and quantity in usual and case.was_given(quantity)):
            continue
        used = f"The {quantity.label} used, {quantity.show(case[quantity])}, is"
        norm = f"the usual {usual[quantity].number:.3g} ({usual[quantity].source})"
        if case[quantity] < 0.9 * usual[quantity].number:
            yield f"{used} below {norm}, and gives a smaller vent."
        elif case[quantity] > _FAR_ABOVE * usual[quantity].number and not case.was_given(other):
            yield f"{used} far above {norm}. Methods that take {other.option} do not allow for it."
    if case.get(KGV, 0.0) > _FAR_ABOVE * case.get(KG, math.inf):
        yield (
            f"KGV, {case[KGV]:.3g}, is far above the KG of {case[KG]:.3g} that the methods start "
            "from. If your mixture is that violent, give it as --kg."
        )


def _unused_kgv(comparison: VentComparison) -> Iterator[str]:
    """Whoever gives shots from a vessel of their own expects the answers to rest on them."""
    case = comparison.case
    given = {case[one] for one in (KGV, KGV05) if one in case.values}
    used = {answer.kg_used for answer in comparison.methods.values() if answer.in_range}
    if given and not given & used and not case.was_given(KG):
        yield (
            "No method in range uses your KGV or KGV(0.5). Only modified-kg can; the others take "
            "the fuel's KG, or a KG20 from a 20 litre sphere."
        )


def _cautions(case: Case) -> Iterator[str]:
    if is_weakened(case, SU):
        yield WEAKER_MIXTURE
    if case.hinged and case.heaviest_cover_kg_m2 is None:
        yield "A hinge counts only with the cover's mass. Give it with --cover-mass."
    if case.fill_fraction < 1:
        yield "A partial fill holds only if no more fuel can gather. Only nfpa68 allows for it."


def _check_consistent(case: Case, pred_barg: float | None) -> None:
    if case.duct_diameter_m and not case.duct_length_m:
        raise InputError("--duct-diameter needs the duct's length too, as in --duct 2m.")
    if case.initial_barg > WEATHER_BAR:
        if PMAX in case.values and case[PMAX] <= case.initial_barg:
            raise InputError("--pmax must be above the initial pressure. Check both.")
        if min(case.pstat_barg, pred_barg or case.pstat_barg) <= case.initial_barg:
            raise InputError(
                f"The initial pressure is {case.initial_barg:.3g} barg, so the vent would be open "
                "already. Give a --pstat, and any --pred, above it."
            )
