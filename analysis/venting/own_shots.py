"""A laboratory's own vented shots, each beside what the methods predict for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rigdaq.analysis.venting.comparison import VentComparison
from rigdaq.analysis.venting.fuels import Fuel, known_fuel
from rigdaq.analysis.venting.measurements import in_unit
from rigdaq.analysis.venting.sizing import predictions_for
from rigdaq.core.enclosure import Enclosure
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Json, Measured
from rigdaq.recording.plain_text import printable

if TYPE_CHECKING:
    from rigdaq.analysis.campaign.shot import CampaignShot


@dataclass(frozen=True, eq=False)
class OwnShot:
    name: str
    enclosure: Enclosure
    fuel: Fuel
    pred: Measured
    lower_bound: bool
    simulated: bool
    predictions: VentComparison
    assumptions: tuple[str, ...]

    @property
    def k(self) -> float:
        return self.predictions.case.geometry.k_by_volume(self.enclosure.vent_area_m2 or math.nan)

    def deviation_percent(self, method: str) -> float | None:
        """Of the prediction from the measurement, so that below zero is the unsafe side."""
        answer = self.predictions.methods.get(method)
        if answer is None or answer.pred_barg is None:
            return None
        return 100 * (answer.pred_barg / self.pred.value - 1)

    def to_json(self, methods: Sequence[str]) -> Json:
        return {
            "name": self.name,
            "fuel": self.fuel.name,
            "fuel_percent": self.fuel.mixture and self.fuel.mixture.fuel_percent,
            "volume": in_unit(self.enclosure.volume_m3, "m3"),
            "area": in_unit(self.enclosure.vent_area_m2, "m2"),
            "k": self.k,
            "pred": self.pred.to_json(),
            "lower_bound": self.lower_bound,
            "simulated": self.simulated,
            "assumptions": list(self.assumptions),
            "methods": {
                name: {
                    "predicted": in_unit(answer.pred_barg, "barg"),
                    "deviation_percent": self.deviation_percent(name),
                    "in_range": answer.in_range,
                }
                for name, answer in self.predictions.methods.items()
                if name in methods
            },
        }


class _Unusable(Exception):
    """The message says why a shot cannot be compared."""


def own_shots(shots: Sequence["CampaignShot"]) -> tuple[list[OwnShot], dict[str, str]]:
    """Those that can be compared, and why each of the others cannot."""
    used, unused = [], {}
    for shot in shots:
        try:
            used.append(_own_shot(shot))
        except (_Unusable, InputError) as why:
            unused[printable(shot.name)] = printable(str(why)).removesuffix(".")
    if not used:
        reasons = " ".join(f"{name}: {why}." for name, why in list(unused.items())[:5])
        raise InputError(f"--shots: no shot can be compared with the methods. {reasons}")
    return used, unused


def _own_shot(shot: "CampaignShot") -> OwnShot:
    setup = shot.setup
    if not setup.vented:
        raise _Unusable("it is not stated to be vented")
    if not (setup.volume_m3 and setup.vent_area_m2):
        raise _Unusable("its volume or vent area is not stated; give it in a conditions sheet")
    fuel = known_fuel(setup.fuel, setup.fuel_percent, setup.diluent, setup.diluent_percent)
    if fuel is None:
        raise _Unusable("it states no fuel that rigdaq knows; give it in a conditions sheet")
    if shot.analysis.ignited is False or shot.pmax is None or shot.pmax.value <= 0:
        raise _Unusable("it shows no explosion")
    side_m = math.cbrt(setup.volume_m3)
    stated = shot.analysis.conditions.enclosure
    enclosure = stated or Enclosure(
        "cube",
        setup.volume_m3,
        side_m,
        side_m,
        setup.ignition or "rear",
        setup.vent_area_m2,
        setup.burst_gauge_pa or 0.0,
        setup.duct_length_m or 0.0,
    )
    unstated = {
        "the vessel is a cube": stated,
        "the vent is open": setup.burst_gauge_pa,
        "ignition is at the rear": setup.ignition,
        "the mixture is at full strength": fuel.mixture,
    }
    return OwnShot(
        printable(shot.name),
        enclosure,
        fuel,
        shot.pmax,
        shot.lower_bound,
        setup.simulated,
        predictions_for(enclosure, fuel, setup.initial_abs_pa),
        tuple(words for words, known in unstated.items() if known is None),
    )
