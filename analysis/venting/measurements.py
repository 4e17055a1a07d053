"""The measured explosions that the methods are judged on. data/README.md gives their origin."""

import csv
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from rigdaq.analysis.venting.case import Case, Vent
from rigdaq.analysis.venting.fuels import find_fuel, fuel_constants
from rigdaq.analysis.venting.geometry import geometry_of
from rigdaq.analysis.venting.quantities import KG, SU
from rigdaq.core.measured import Json
from rigdaq.core.units import ATMOSPHERE_PA

PROVENANCE = (
    "The measurements are from Kasmani (2008), the earlier work collected there, and Donat "
    "(1973). They are model-transcribed from scanned text and were not checked against the "
    "original reports."
)
_TABLE = Path(__file__).parent / "data" / "vented_measurements.csv"

# Donat's curves may come from Bartknecht's tests. As one laboratory, neither vouches for the other.
_ONE_LABORATORY = ("Bartknecht", "Donat")

# What a mismatch adds to `_distance`.
_OTHER_FUEL, _OTHER_DUCT, _OTHER_IGNITION = 1.0, 3.0, 0.3


@dataclass(frozen=True, eq=False)
class Measurement:
    row: int  # in the table, from 1
    case: Case
    fuel_percent: float
    ignition: str
    area_m2: float
    pred_barg: float
    source: str
    note: str

    @property
    def from_fitted_curve(self) -> bool:
        """Whether it is, or may be, a point read from a curve and not a single test."""
        return "curve" in self.note

    @property
    def k(self) -> float:
        return self.case.geometry.k_by_volume(self.area_m2)

    @property
    def author(self) -> str:
        return self.source.partition(",")[0]

    @property
    def laboratory(self) -> str:
        shared = self.author.startswith(_ONE_LABORATORY)
        return " and ".join(_ONE_LABORATORY) if shared else self.author

    @property
    def curve(self) -> tuple[object, ...]:
        """Equal for the points of one curve of pressure against area."""
        case = self.case
        return self.author, case.fuel_name, case.geometry.volume_m3, case.pstat_barg

    def __str__(self) -> str:
        case = self.case
        cover = f"Pstat {case.pstat_barg:g} barg" if case.pstat_barg else "open"
        duct = f", {case.duct_length_m:g} m duct" if case.duct_length_m else ""
        spark = f", {self.ignition}" if self.ignition else ""
        return f"{self.fuel_percent:g} % {case.fuel_name}{spark}, {cover}{duct}"

    @property
    def conditions(self) -> tuple[object, ...]:
        """Equal for repeats of one test."""
        case = self.case
        vent = (case.pstat_barg, self.area_m2, case.duct_length_m)
        return case.fuel_name, self.fuel_percent, case.geometry, self.ignition, *vent

    def to_json(self) -> Json:
        case = self.case
        return {
            "row": self.row,
            "fuel": case.fuel_name,
            "fuel_percent": self.fuel_percent,
            "volume": in_unit(case.geometry.volume_m3, "m3"),
            "ld": case.geometry.length_over_diameter,
            "ignition": self.ignition or None,
            "pstat": in_unit(case.pstat_barg, "barg"),
            "duct": in_unit(case.duct_length_m or None, "m"),
            "area": in_unit(self.area_m2, "m2"),
            "pred": in_unit(self.pred_barg, "barg"),
            "source": self.source,
            "laboratory": self.laboratory,
            "from_curve": self.from_fitted_curve,
            "note": self.note,
        }


def weights(tests: Sequence[Measurement]) -> list[float]:
    """A single test counts once, and so do all the points of one curve together."""
    points = Counter(test.curve for test in tests if test.from_fitted_curve)
    return [1 / points[test.curve] if test.from_fitted_curve else 1.0 for test in tests]


def weighted_quantile(values: Sequence[float], weight: Sequence[float], share: float) -> float:
    """The least of the values at or under which this share of the weight lies."""
    order = np.argsort(values)
    cumulative = np.cumsum(np.asarray(weight)[order])
    place = np.searchsorted(cumulative, share * cumulative[-1] * (1 - 1e-9))
    return values[int(order[place])]


def in_unit(value: float | None, unit: str) -> Json | None:
    return None if value is None else {"value": value, "unit": unit}


@cache
def measurements() -> tuple[Measurement, ...]:
    with _TABLE.open(encoding="utf-8", newline="") as stream:
        return tuple(_measurement(n, row) for n, row in enumerate(csv.DictReader(stream), 1))


def _measurement(number: int, row: dict[str, str]) -> Measurement:
    percent = float(row["fuel_vol_pct"])
    # Every town-gas row is at the 25 vol% for which its constants were published.
    fuel = find_fuel(row["fuel"], None if row["fuel"] == "town gas" else percent)
    geometry = geometry_of(
        "cylinder" if row["source"].startswith("Kasmani") else "box",
        float(row["volume_m3"]),
        float(row["l_over_d"]),
        surface_m2=float(row["surface_m2"] or 0) or None,
    )
    case = Case(
        geometry,
        float(row["pstat_barg"]),
        # Where none is stated, central flatters no method: it never asks for more area.
        "central" if row["ignition"] in ("central", "") else "rear",
        fuel,
        fuel_constants(fuel, ATMOSPHERE_PA),
        (Vent(cover_kg_m2=0.0),),  # unknown; see Method.scored_cover_kg_m2
        float(row["duct_length_m"] or 0),
        float(row["duct_diameter_m"] or 0) or None,
    )
    area_m2, pred_barg = float(row["vent_area_m2"]), float(row["pred_barg"])
    return Measurement(
        number, case, percent, row["ignition"], area_m2, pred_barg, row["source"], row["note"]
    )


def nearest(
    case: Case, *, area_m2: float | None, pred_barg: float | None = None, count: int = 3
) -> list[Measurement]:
    """The tests most like this case: by vent size if there is one, or else by pressure."""

    def distance(test: Measurement) -> float:
        if area_m2 is not None:
            vent = 2 * math.log(case.geometry.k_by_volume(area_m2) / test.k)
        else:
            vent = math.log((pred_barg or test.pred_barg) / test.pred_barg)
        return math.hypot(vent, _distance(case, test.case))

    return sorted(measurements(), key=distance)[:count]


def _distance(ours: Case, theirs: Case) -> float:
    """Each difference is weighted roughly by its effect on the logarithm of the pressure."""
    reactivity = next(
        (2 * math.log(ours[key] / theirs[key]) for key in (SU, KG) if key in ours.values), 0.0
    )
    return math.hypot(
        reactivity,
        0.4 * math.log(ours.geometry.volume_m3 / theirs.geometry.volume_m3),
        math.log(ours.geometry.aspect / theirs.geometry.aspect),
        0.7 * math.log((ours.pstat_barg + 0.1) / (theirs.pstat_barg + 0.1)),
        _OTHER_FUEL * (ours.fuel is not None and ours.fuel_name != theirs.fuel_name),
        _OTHER_DUCT * (bool(ours.duct_length_m) != bool(theirs.duct_length_m)),
        _OTHER_IGNITION * (ours.ignition != theirs.ignition),
    )
