"""What is wanted of one shot."""

import math
from dataclasses import dataclass, replace

from rigdaq.core.enclosure import Enclosure, IgnitionPosition, circle_area_m2
from rigdaq.core.errors import InputError
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.fields import MANUAL
from rigdaq.core.rig.model import Rig
from rigdaq.core.units import parse_absolute_pa, parse_gauge_pa, parse_quantity, parse_temperature_k

LONGEST_NOTE = 2000
_OPEN_VENT = "Check that the vent has no cover, and no orifice plate."
_COLDEST_K, _HOTTEST_K = 200.0, 600.0
_LONGEST_STIRRING_S = 3600.0


@dataclass(frozen=True)
class ShotPlan:
    mixture: Mixture
    enclosure: Enclosure
    total_abs_pa: float | None  # None: the day's ambient pressure
    operator: str
    note: str | None
    temperature_k: float | None = None  # of the gas. None: measured, or the rig file's
    humidity_percent: float | None = None  # relative, of the air; None likewise
    stir_s: float | None = None  # None for a rig with no stirrer
    ignition_delay_s: float | None = None  # from the stirrer's stop. None: the gas comes to rest
    vent_setup: str = ""  # what the operator confirms before a vented shot

    @property
    def has_vent_fittings(self) -> bool:
        return self.vent_setup not in ("", _OPEN_VENT)


def plan_shot(
    rig: Rig,
    mixture: Mixture,
    *,
    total: str | None = None,
    ignition: IgnitionPosition | None = None,
    blockage: float | None = None,
    cover: str | None = None,
    closed: bool = False,
    operator: str | None = None,
    note: str | None = None,
    stir: str | None = None,
    ignition_delay: str | None = None,
    temperature: str | None = None,
    humidity: float | None = None,
) -> ShotPlan:
    """Combine the rig file's own settings with those typed for this shot."""
    enclosure = rig.enclosure
    if ignition not in (None, "rear", "central"):
        raise InputError(f"The ignition position is rear or central, not {ignition!r}.")
    if (blockage is not None or cover is not None) and (closed or rig.vent is None):
        raise InputError("A closed shot has no vent. Leave out the blockage and the cover.")
    if closed and rig.vent is not None and rig.gate is None:
        raise InputError("This rig has no gate to shut, so it cannot fire a closed shot.")
    if blockage is not None and rig.vent is not None:
        if not 0 <= blockage < 1:
            raise InputError(f"The blockage is a share from 0 to below 1, not {blockage:g}.")
        area_m2 = circle_area_m2(rig.vent.diameter_m) * (1 - blockage)
        enclosure = replace(enclosure, vent_area_m2=area_m2)
    if cover is not None:
        burst_gauge_pa = parse_gauge_pa(cover)
        if burst_gauge_pa < 0:
            raise InputError(f"The cover cannot burst at {cover}. Give a pressure above ambient.")
        enclosure = replace(enclosure, cover_burst_gauge_pa=burst_gauge_pa)
    if closed:
        enclosure = replace(
            enclosure,
            vent_area_m2=None,
            cover_burst_gauge_pa=0.0,
            duct_length_m=0.0,
            duct_diameter_m=0.0,
        )
    total_abs_pa = None if total is None else parse_absolute_pa(total, rig.ambient.pressure_abs_pa)
    if total_abs_pa is not None and total_abs_pa * mixture.air_percent / 100 <= (
        rig.limits.vacuum_abs_pa
    ):
        raise InputError(
            f"At {total} the gas left after pumping is more than the mixture's air. "
            "Raise the total pressure, or lower limits.vacuum."
        )
    if len(note or "") > LONGEST_NOTE:
        raise InputError(f"The note is over {LONGEST_NOTE} characters. Shorten it.")
    enclosure = replace(enclosure, ignition=ignition or enclosure.ignition)
    if humidity is not None and not 0 <= humidity <= 100:
        raise InputError(f"The relative humidity lies from 0 to 100 %, not at {humidity:g}.")
    return ShotPlan(
        mixture,
        enclosure,
        total_abs_pa,
        operator_name(operator),
        note,
        None if temperature is None else _gas_temperature_k(temperature),
        humidity,
        *_stirring_s(rig, stir, ignition_delay),
        vent_setup=_vent_setup(rig, enclosure),
    )


def _gas_temperature_k(text: str) -> float:
    temperature_k = parse_temperature_k(text)
    if not _COLDEST_K <= temperature_k <= _HOTTEST_K:
        raise InputError(
            f"A gas at {text} is outside {_COLDEST_K:g} to {_HOTTEST_K:g} K. Check the unit."
        )
    return temperature_k


def _stirring_s(rig: Rig, stir: str | None, delay: str | None) -> tuple[float | None, float | None]:
    if rig.stirrer is None:
        if stir is not None or delay is not None:
            raise InputError(
                "This rig has no stirrer, so it takes no stirring time or ignition delay. "
                "Leave them out, or add [stirrer] to the rig file."
            )
        return None, None
    stir_s = rig.stirrer.stir_s if stir is None else parse_quantity(stir, "time")
    delay_s = rig.stirrer.ignition_delay_s if delay is None else parse_quantity(delay, "time")
    if not all(0 <= seconds <= _LONGEST_STIRRING_S for seconds in (stir_s, delay_s or 0)):
        raise InputError("The stirring time and the ignition delay each lie from 0 s to an hour.")
    if stir_s == 0 and delay is not None:
        raise InputError("An ignition delay counts from the stirrer's stop. Stir for some time.")
    if stir_s and delay_s is not None and rig.stirrer.motor == MANUAL:
        raise InputError("An ignition delay cannot be timed by hand. Wire the stirrer to a line.")
    return stir_s, delay_s if stir_s else None


def _vent_setup(rig: Rig, enclosure: Enclosure) -> str:
    if rig.vent is None or enclosure.vent_area_m2 is None:
        return ""
    blockage = 1 - enclosure.vent_area_m2 / circle_area_m2(rig.vent.diameter_m)
    bore_mm = 1e3 * rig.vent.diameter_m * math.sqrt(1 - blockage)
    if blockage < 1e-9 and not enclosure.cover_burst_gauge_pa:
        return _OPEN_VENT
    orifice = "no orifice plate"
    if blockage >= 1e-9:
        orifice = f"an orifice of {bore_mm:.0f} mm (blockage {blockage:.3g})"
    cover = "no cover"
    if enclosure.cover_burst_gauge_pa:
        cover = f"a whole cover that bursts at {enclosure.cover_burst_gauge_pa / 100:.4g} mbar"
    return f"Check that the vent has {cover}, and {orifice}."


def operator_name(given: str | None) -> str:
    """The name that signs the log: the one given, or else the login name."""
    import getpass

    if given and given.strip():
        return given.strip()[:200]
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"
