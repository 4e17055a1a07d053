"""What the operator has typed for the next shot, and what it would come to."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rigdaq.core.combustion import combustion
from rigdaq.core.enclosure import IgnitionPosition
from rigdaq.core.errors import InputError
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.model import Rig
from rigdaq.procedures import preflight
from rigdaq.procedures.bench import Bench
from rigdaq.procedures.plan import ShotPlan, plan_shot
from rigdaq.procedures.schedule import FillStep, fill_schedule

PERCENT, PHI = "vol%", "phi"
NO_DILUENT = "none"


@dataclass(frozen=True)
class ShotForm:
    """An empty field leaves the rig file's own setting."""

    fuel: str = "methane"
    strength: str = "9.5"
    strength_unit: str = PERCENT
    diluent: str = NO_DILUENT
    diluent_percent: str = ""
    total: str = ""
    ignition: IgnitionPosition | None = None
    blockage: str = ""
    cover: str = ""
    closed: bool = False
    stir: str = ""
    ignition_delay: str = ""
    temperature: str = ""
    humidity: str = ""
    operator: str = ""
    note: str = ""

    def plan(self, rig: Rig) -> ShotPlan:
        strength = _number(self.strength, "mixture's strength")
        diluent = None if self.diluent == NO_DILUENT else self.diluent
        if diluent is None and self.diluent_percent.strip():
            raise InputError("Choose the diluent, or empty its share.")
        mixture = Mixture.of(
            self.fuel.strip(),
            percent=strength if self.strength_unit == PERCENT else None,
            phi=strength if self.strength_unit == PHI else None,
            diluent=diluent,
            diluent_percent=_number(self.diluent_percent, "diluent's share") if diluent else 0.0,
        )
        return plan_shot(
            rig,
            mixture,
            total=self.total.strip() or None,
            ignition=self.ignition,
            blockage=_number(self.blockage, "blockage") if self.blockage.strip() else None,
            cover=self.cover.strip() or None,
            closed=self.closed,
            stir=self.stir.strip() or None,
            ignition_delay=self.ignition_delay.strip() or None,
            temperature=self.temperature.strip() or None,
            humidity=_number(self.humidity, "humidity") if self.humidity.strip() else None,
            operator=self.operator,
            note=self.note.strip() or None,
        )


def _number(text: str, what: str) -> float:
    if not re.fullmatch(r"[0-9]{1,6}\.?[0-9]*|\.[0-9]+", text.strip()):
        raise InputError(f"Give the {what} as a plain number with a decimal point, not {text!r}.")
    return float(text)


@dataclass(frozen=True)
class Forecast:
    """Advice only: the sequencer makes its own checks when the run starts."""

    plan: ShotPlan | None = None  # None where the form cannot be read, or a series is done
    adiabatic_gauge_pa: float | None = None
    fill: tuple[FillStep, ...] = ()
    refusals: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()


def forecast(planned: Callable[[], ShotPlan | None], bench: Bench, folder: Path) -> Forecast:
    rig, ambient = bench.rig, bench.rig.ambient
    try:
        if (plan := planned()) is None:
            return Forecast()
        temperature_k = plan.temperature_k or ambient.temperature_k
        total_abs_pa = plan.total_abs_pa or ambient.pressure_abs_pa
        schedule = fill_schedule(
            plan.mixture, total_abs_pa, rig.limits.vacuum_abs_pa, temperature_k
        )
        burnt = combustion(plan.mixture, total_abs_pa, temperature_k)
        refusals = tuple(preflight.refusals(bench, plan, folder))
    except InputError as error:
        return Forecast(refusals=(str(error),))
    except OSError as error:
        return Forecast(refusals=(f"Cannot reach {folder}: {error.strerror}. Check the disk.",))
    return Forecast(
        plan,
        burnt.explosion_abs_pa - ambient.pressure_abs_pa,
        schedule.steps,
        refusals,
        tuple(preflight.cautions(rig, plan)),
    )
