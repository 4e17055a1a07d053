"""Lunn and Pritchard's method: Bartknecht's equation with the KG variant that their table picks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rigdaq.analysis.venting.case import Case, MissingInput
from rigdaq.analysis.venting.method import Broken, Detail, Finding, Method, Note, Unconfirmed
from rigdaq.analysis.venting.methods.bartknecht import area_with_kg, pred_with_kg, review_with_kg
from rigdaq.analysis.venting.quantities import KG, KGV, KGV05, Quantity
from rigdaq.core.enclosure import IgnitionPosition
from rigdaq.core.published_kg import PUBLISHED_KG

Variant = Literal["KG20", "KGV", "KGV(0.5)", "fixed"]

# The authors' own measurements, at the Health and Safety Laboratory.
_HSL = [row for row in PUBLISHED_KG if row.laboratory == "HSL"]
HSL_KG20 = {row.fuel: row.kg for row in _HSL if row.volume_m3 == 0.02}
_HSL_KGV_4M3 = {row.fuel: row.kg for row in _HSL if row.volume_m3 == 4}
_HSL_VOLUMES_M3 = sorted({row.volume_m3 for row in _HSL})
_HSL_KGV05 = {
    gas: [row.kg_05 for row in _HSL if row.fuel == gas and row.kg_05] for gas in _HSL_KGV_4M3
}
_MOST_EXCESS = 1.5  # Kuhner's KG20 are up to 1.32 times HSL's
_FIXED_KG = 7.0
_SAME_SIZE = 0.9  # a vessel this near the enclosure's volume is not called smaller
_SMALLEST_SHARE = 4 / 6.3  # the authors' own example of data from a smaller vessel


@dataclass(frozen=True)
class _Choice:
    kg: float
    origin: str
    findings: tuple[Finding, ...] = ()


def select_variant(
    kg20: float, volume_m3: float, ignition: IgnitionPosition
) -> tuple[Variant, str]:
    """Their Table 3: the variant, and the row that names it."""
    if kg20 > 160:
        return "KG20", "KG20 is above 160"
    if kg20 <= 65:
        if volume_m3 < 2:
            return "KG20", "KG20 is at most 65 and the volume is under 2 m3"
        return "KGV(0.5)", "KG20 is at most 65 and the volume is 2 m3 or more"
    band = "KG20 is over 65 and up to 80" if kg20 <= 80 else "KG20 is over 80 and up to 160"
    if volume_m3 < 6:
        return "KG20", f"{band}, and the volume is under 6 m3"
    if volume_m3 < 20:
        row = f"{band}, the volume is from 6 to under 20 m3 and ignition is {ignition}"
        return "KGV" if ignition == "rear" else "KGV(0.5)", row
    row = f"{band}, the volume is 20 m3 or more and ignition is {ignition}"
    return "fixed" if kg20 <= 80 and ignition == "central" else "KGV(0.5)", row


def interpolated_kgv05(kg20: float, volume_m3: float) -> float:
    """Straight lines, first against volume and then against KG20; level beyond the data."""
    at_volume = [np.interp(volume_m3, _HSL_VOLUMES_M3, curve) for curve in _HSL_KGV05.values()]
    return float(np.interp(kg20, [HSL_KG20[gas] for gas in _HSL_KGV05], at_volume))


def _kg20(case: Case) -> _Choice:
    if case.was_given(KG):
        return _Choice(case[KG], case.values[KG].source)
    if case.fuel_name in HSL_KG20:
        return _Choice(HSL_KG20[case.fuel_name], f"HSL's value for {case.fuel_name}")
    if KG in case.values:
        return _Choice(case[KG], case.values[KG].source)
    raise MissingInput("KG20 (--kg, --from-shot, or a --fuel that has a published one)")


def _own_default(case: Case) -> str | None:
    if case.was_given(KG) or case.fuel_name not in HSL_KG20:
        return None
    return f"In modified-kg, KG is its authors' own KG20, {HSL_KG20[case.fuel_name]:g} (--kg)."


def _measured(case: Case, quantity: Quantity) -> _Choice:
    findings: list[Finding] = []
    vessel, geometry = case.kgv_vessel, case.geometry
    if vessel is not None and vessel.volume_m3 < _SAME_SIZE * geometry.volume_m3:
        findings.append(_smaller_vessel(vessel.volume_m3))
        # The authors apply 4 m3 data up to 20 m3, and 20 m3 data to any volume.
        enough_m3 = min(_SMALLEST_SHARE * geometry.volume_m3, 4 if geometry.volume_m3 < 20 else 20)
        if vessel.volume_m3 < _SAME_SIZE * enough_m3:
            findings.append(
                Broken(f"{quantity.label} needs a vessel of {enough_m3:.2g} m3 or more.")
            )
    if vessel is not None and vessel.length_over_diameter is not None:
        wanted, found = geometry.length_over_diameter, vessel.length_over_diameter
        if not math.isclose(found, wanted, rel_tol=0.25):
            findings.append(
                Broken(f"{quantity.label} was measured at L/D {found:.2g}, not {wanted:.2g}.")
            )
    return _Choice(case[quantity], case.values[quantity].source, tuple(findings))


def _smaller_vessel(volume_m3: float) -> Note:
    return Note(
        f"It falls back on a smaller vessel, of {volume_m3:.3g} m3. The authors allow that, "
        "although KGV(0.5) grows with volume."
    )


def _from_hsl(case: Case, variant: Variant, kg20: float) -> _Choice:
    if variant == "KGV":
        # HSL's KGV is of no use for a mixture far more violent than theirs.
        if case.fuel_name not in _HSL_KGV_4M3 or kg20 > _MOST_EXCESS * HSL_KG20[case.fuel_name]:
            raise MissingInput(
                "KGV (--kgv or --from-shot), which its table picks for this case unless "
                "--ignition is central"
            )
        origin = f"HSL's value for {case.fuel_name}"
        return _Choice(_HSL_KGV_4M3[case.fuel_name], origin, (_smaller_vessel(4),))
    volume_m3, largest_m3 = case.geometry.volume_m3, _HSL_VOLUMES_M3[-1]
    findings: list[Finding] = [
        Unconfirmed(
            "KGV(0.5) is interpolated along straight lines, which is our reading of the authors' "
            "graphs. Give a measured one with --kgv05."
        )
    ]
    if volume_m3 > largest_m3:
        findings.append(_smaller_vessel(largest_m3))
    return _Choice(interpolated_kgv05(kg20, volume_m3), "from HSL's data", tuple(findings))


def _choose(case: Case) -> _Choice:
    kg20 = _kg20(case)
    variant, row = select_variant(kg20.kg, case.geometry.volume_m3, case.ignition)
    quantity = KGV if variant == "KGV" else KGV05
    if variant == "KG20":
        chosen = kg20
    elif variant == "fixed":
        chosen = _Choice(_FIXED_KG, "the table's own number")
    elif quantity in case.values:
        chosen = _measured(case, quantity)
    else:
        chosen = _from_hsl(case, variant, kg20.kg)
    name = "a KG" if variant == "fixed" else variant
    basis = "" if chosen is kg20 else f" KG20 is {kg20.kg:.4g} ({kg20.origin})."
    why = Note(f"Uses {name} = {chosen.kg:.4g} ({chosen.origin}), because {row}.{basis}")
    working = (why, Detail("variant", variant), Detail("kg20", kg20.kg, KG.unit))
    return _Choice(chosen.kg, chosen.origin, (*working, *chosen.findings))


def _review(case: Case, area_m2: float, pred_barg: float) -> Iterator[Finding]:
    choice = _choose(case)
    yield from choice.findings
    variant, _ = select_variant(_kg20(case).kg, case.geometry.volume_m3, case.ignition)
    for quantity in (KGV, KGV05):
        if quantity in case.values and quantity.label != variant:
            yield Note(f"The {quantity.label} of {case[quantity]:.4g} that you gave is not used.")
    yield from review_with_kg(case, area_m2, pred_barg, choice.kg)
    if case.duct_length_m:
        yield Broken("The method does not cover a duct; Bartknecht's correction is borrowed.")
    if case.geometry.length_over_diameter > 2:
        yield Note("At this L/D it holds for an end vent far from the igniter.")
    yield Note("Not an upper bound: 10 of its authors' 30 cases exceed it, as recomputed.")


METHODS = [
    Method(
        name="modified-kg",
        citation="Lunn and Pritchard (2003)",
        equation="Bartknecht's, with KG20, KGV or KGV(0.5) for KG and no L/D term",
        optional_inputs=(KG, KGV, KGV05),
        pred_barg=lambda case, area: pred_with_kg(case, area, _choose(case).kg),
        area_m2=lambda case, pred: area_with_kg(case, pred, _choose(case).kg),
        review=_review,
        own_default=_own_default,
        longest_aspect=5,
        covers_ducts=True,
        highest_initial_barg=0.2,
    )
]
