"""A mixture's constants from closed shots: the rows of the KG table that suit an enclosure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rigdaq.analysis.campaign.kg import SAME_VOLUME, KgRow, kg_table
from rigdaq.analysis.campaign.series import Maximum
from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.analysis.venting.case import ShotVessel
from rigdaq.analysis.venting.fuels import (
    FULL_STRENGTH_PHI,
    Fuel,
    full_strength_constants,
    known_fuel,
)
from rigdaq.analysis.venting.quantities import KG, KGV, KGV05, PMAX, SU, Quantity, Value
from rigdaq.core.errors import InputError
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA
from rigdaq.recording.plain_text import printable

_MAXIMUM_OF = {KG: "kg", KGV: "kg", KGV05: "kg_05", PMAX: "pmax", SU: "burning_velocity"}
_USUAL_CLOSED_BARG = 5.0
_SAME_START = 0.15  # relative; KG is roughly proportional to the initial pressure
_LARGEST_LAMINAR_M3 = 0.1  # a larger flame wrinkles
_MOST_NAMED = 3
# The row's flags that forbid its use, and those that this module words for itself.
_UNFIT = ("lower-bound", "weak", "not-ambient")
_JUDGED_HERE = ("maximum-at-end", "few-shots", "flagged-shot")


@dataclass(frozen=True)
class ShotData:
    variants: dict[Quantity, Value]  # of KG
    others: dict[Quantity, Value]  # Pmax and the burning velocity, where they are sound
    fuel: Fuel | None
    kgv_vessel: ShotVessel | None
    warnings: tuple[str, ...]


def constants_from(shots: Sequence[CampaignShot], volume_m3: float, fuel: Fuel | None) -> ShotData:
    """KG20 from 20 litre shots, KGV and KGV(0.5) from the largest vessel that fits the enclosure.

    Where several rows of the table have one vessel, the highest value counts.
    """
    table = kg_table(shots)
    rows, unused = _of_one_fuel(table.rows, fuel), dict(table.unused)
    has_real = any(not row.setup.simulated for row in rows)
    reasons = {row: _why_unsuited(row, volume_m3, has_real) for row in rows}
    small = [row for row in rows if not reasons[row] and row.variant == "KG20"]
    fitting = [row for row in rows if not reasons[row] and row.variant == "KGV"]
    vessel = max(map(_vessel, fitting), key=lambda one: one.volume_m3, default=None)
    large = [row for row in fitting if _vessel(row) == vessel]
    for row in rows:
        if row not in (*small, *large):
            why = reasons[row] or "its vessel is not the largest that fits in the enclosure"
            unused |= dict.fromkeys((shot.name for shot in row.shots), why)
    _refuse_unfit([*small, *large], unused)
    fuel = fuel or next(filter(None, (known_fuel(row.setup.fuel) for row in small + large)), None)
    variants = {
        quantity: value
        for quantity, own in ((KG, small), (KGV, large), (KGV05, large))
        if (value := _highest(quantity, own, fuel))
    }
    others = dict(_other_constants([*small, *large], fuel))
    warnings = [caution for one in (variants | others).values() for caution in one.cautions]
    warnings += [f"{names} not used: {why}." for names, why in _by_reason(unused)]
    return ShotData(variants, others, fuel, vessel, tuple(map(printable, dict.fromkeys(warnings))))


def _vessel(row: KgRow) -> ShotVessel:
    return ShotVessel(row.volume_m3, row.length_over_diameter)


def _of_one_fuel(rows: Sequence[KgRow], fuel: Fuel | None) -> list[KgRow]:
    """A row that names no fuel is taken on trust, and carries a flag that says so."""
    names = list(dict.fromkeys(row.setup.fuel for row in rows if row.setup.fuel))
    wanted = fuel.name if fuel else next(iter(names), "")
    same = [name for name in names if _same_fuel(name, wanted)]
    if (names and not same) or (fuel is None and same != names):
        listed = " and ".join([*names, *([fuel.name] if fuel else [])])
        raise InputError(
            f"The fuels differ: {printable(listed)}. Name with --fuel the one that the vent is "
            "for, and give shots of it."
        )
    return [row for row in rows if row.setup.fuel in (None, *same)]


def _same_fuel(first: str, second: str) -> bool:
    """A blend as made is never quite the one that was wanted."""
    fuels = known_fuel(first), known_fuel(second)
    mixtures = [fuel.stoichiometric for fuel in fuels if fuel and fuel.stoichiometric]
    if len(mixtures) < 2:
        return first == second or (fuels[0] is not None and fuels[0] == fuels[1])
    ours, theirs = (dict(mixture.blend) for mixture in mixtures)
    return ours.keys() == theirs.keys() and all(abs(ours[gas] - theirs[gas]) < 0.02 for gas in ours)


def _why_unsuited(row: KgRow, volume_m3: float, has_real: bool) -> str | None:
    initial_abs_pa = row.setup.initial_abs_pa or ATMOSPHERE_PA
    if not math.isclose(initial_abs_pa, ATMOSPHERE_PA, rel_tol=_SAME_START):
        return f"it began at {initial_abs_pa / BAR_PA:.3g} bara, and not at ambient pressure"
    if row.variant == "KGV" and row.volume_m3 > volume_m3 * (1 + SAME_VOLUME):
        return f"its vessel of {row.volume_m3:g} m3 is larger than the enclosure"
    return "it is simulated, and others are real" if row.setup.simulated and has_real else None


def _by_reason(unused: dict[str, str]) -> Iterator[tuple[str, str]]:
    for why in dict.fromkeys(unused.values()):
        names = [name for name, own in unused.items() if own == why]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        yield f"{', '.join(names[:_MOST_NAMED])}{more} {'are' if names[1:] else 'is'}", why


def _refuse_unfit(rows: Sequence[KgRow], unused: dict[str, str]) -> None:
    if not rows:
        reasons = " ".join(f"{names} of no use: {why}." for names, why in _by_reason(unused))
        cure = "Give closed shots from a 20 litre sphere, or from a vessel like the enclosure."
        if "no volume" in reasons:
            cure = "Give the volume, as in --shot-volume 20L."
        raise InputError(printable(f"No shot gives a KG. {reasons} {cure}"))
    for flag in (flag for row in rows for flag in row.flags if flag.code in _UNFIT):
        raise InputError(printable(f"The shots cannot give a KG. {flag.message}"))


def _maximum(quantity: Quantity, rows: Sequence[KgRow]) -> tuple[Maximum, KgRow] | None:
    found = [(one, row) for row in rows if (one := row.series.maximum(_MAXIMUM_OF[quantity]))]
    return max(found, key=lambda pair: pair[0].result.value, default=None)


def _highest(quantity: Quantity, rows: Sequence[KgRow], fuel: Fuel | None) -> Value | None:
    if (found := _maximum(quantity, rows)) is None:
        return None
    maximum, row = found
    count = sum(len(one.shots) for one in rows)
    among = f", the highest of {count} shots" if count > 1 else ""
    source = printable(f"{maximum.result} in {maximum.shot}{among}")
    cautions = [*_cautions(row, maximum), *_strength_cautions(rows, fuel)]
    return Value(
        maximum.result.value,
        source,
        cautions=tuple(map(printable, cautions)),
        simulated=row.setup.simulated,
    )


def _other_constants(rows: Sequence[KgRow], fuel: Fuel | None) -> Iterator[tuple[Quantity, Value]]:
    """A doubtful value counts only if it is above the fuel's own, and so cannot shrink the vent."""
    laminar = [row for row in rows if row.setup.fuel and row.volume_m3 <= _LARGEST_LAMINAR_M3]
    usual = full_strength_constants(fuel.name) if fuel else {}
    for quantity, own in ((PMAX, rows), (SU, laminar)):
        found, value = _maximum(quantity, own), _highest(quantity, own, fuel)
        if found is None or value is None:
            continue
        maximum, row = found
        sound = row.setup.fuel and not maximum.flags and not any(_strength_cautions(own, fuel))
        if sound or (quantity in usual and value.number > usual[quantity].number):
            yield quantity, value


def _cautions(row: KgRow, maximum: Maximum) -> Iterator[str]:
    yield from (flag.message for flag in row.flags if flag.code not in _JUDGED_HERE)
    for shot in (one for group in row.series.groups for one in group.shots):
        if shot.name == maximum.shot and (main := shot.analysis.main):
            flags = (*shot.analysis.flags, *main.flags)
            yield from (f"{shot.name}: {flag.message}" for flag in flags)
            if not shot.analysis.complete:
                yield f"{shot.name} is an incomplete recording."
    if row.pmax and row.pmax.result.value < _USUAL_CLOSED_BARG:
        yield f"{row.pmax.shot} reached only {row.pmax.result}: a weak mixture, or a leak."


def _strength_cautions(rows: Sequence[KgRow], fuel: Fuel | None) -> Iterator[str]:
    stated = [shot for row in rows for shot in row.shots if shot.setup.phi is not None]
    wanted = None if fuel is None or fuel.full_strength else fuel.mixture
    low, high = FULL_STRENGTH_PHI if wanted is None else (wanted.phi / 1.05, wanted.phi * 1.05)
    diluent_percent = 0.0 if wanted is None else wanted.diluent_percent
    phis = [
        round(shot.setup.phi or 0.0, 6)
        for shot in stated
        if abs((shot.setup.diluent_percent or 0.0) - diluent_percent) < 1
    ]
    if stated and not any(low <= phi <= high for phi in phis):
        yield (
            f"No shot was at {'full strength' if wanted is None else 'the strength asked for'}: "
            f"one was {stated[0].setup}. The KG that matters may be much higher."
        )
    elif len(set(phis)) > 1 and (found := _maximum(KG, rows)) and found[0].at_end:
        yield "KG is highest at the end of the range tried, and may be higher beyond it."
