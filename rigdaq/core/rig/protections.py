"""Settings that would weaken a protection. Each is named, and a run takes the safer value.

The bounds are our own choice. They catch a slip, such as a wrong unit, and are no advice.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from rigdaq.core.gases import GASES
from rigdaq.core.rig.model import Rig

_MBAR, _MBAR_PER_MIN = 100.0, 100 / 60
_UNITS = {"s": 1.0, "mbar": _MBAR, "mbara": _MBAR, "mbar/min": _MBAR_PER_MIN, "%": 1.0}
# For a fuel with no built-in figure. Ammonia, the hardest to light, has about 15 vol%.
_HIGHEST_LIMITING_OXYGEN_PERCENT = 15.0
_PULSE_OF_WATCHDOG = 0.9


@dataclass(frozen=True)
class _Bound:
    section: str
    field: str
    unit: str
    harm: str
    least: float = 0.0  # in `unit`
    most: float = float("inf")
    safer: float | None = None  # in `unit`; None for the key's default


_BOUNDS = (
    _Bound("limits", "misfire_wait_s", "s", "a charge may still light as people go in", least=60),
    _Bound("limits", "purge_vacuum_abs_pa", "mbara", "the purge would draw little out", most=300),
    _Bound("limits", "purge_air_s", "s", "burnt gas would stay in the vessel", least=30),
    _Bound("limits", "vacuum_abs_pa", "mbara", "a leak would not show in the test", most=300),
    _Bound("limits", "leak_rate_pa_s", "mbar/min", "a leaking vessel would pass", most=1),
    _Bound("limits", "leak_test_s", "s", "a leak would not show in the test", least=10),
    _Bound("limits", "steady_s", "s", "warm gas would pass for a steady reading", least=1),
    _Bound("limits", "steady_s", "s", "a valve that lets gas by would go unseen", most=120),
    _Bound("limits", "valve_travel_s", "s", "a valve would be taken as shut too soon", least=0.3),
    _Bound("limits", "valve_travel_s", "s", "a stuck valve would go unseen", most=30),
    _Bound("limits", "mixture_tolerance_percent", "%", "a wrong mixture would be fired", most=2),
    _Bound("limits", "ignition_rise_percent", "%", "a misfire could pass for a burn", least=2),
    _Bound("limits", "ignition_rise_percent", "%", "a burn could pass for a misfire", most=20),
    _Bound("limits", "armed_s", "s", "the spark unit would be left charged", most=600),
    _Bound("limits", "gate_to_spark_s", "s", "the mixture would drain out of the gate", most=600),
    _Bound("limits", "prompt_timeout_s", "s", "a mixture would be left unattended", most=7200),
    _Bound("limits", "dump_pressure_pa", "mbar", "a charged dump vessel would pass", most=300),
    _Bound("gate", "opening_difference_pa", "mbar", "it would open under load", most=200),
    _Bound("spark", "discharge_time_s", "s", "the unit may still be charged", least=0.1),
    _Bound("daq", "watchdog_s", "s", "a hung program would leave fuel flowing", most=5, safer=1),
    _Bound("gauge", "timeout_s", "s", "fuel would flow on a stale reading", most=10),
)


def weak_settings(rig: Rig) -> list[str]:
    """A sentence on each setting that a run replaces, or for which it refuses a shot."""
    return [*made_safe(rig)[1], *unsafe_settings(rig)]


def made_safe(rig: Rig) -> tuple[Rig, list[str]]:
    """The rig with the safer value for each weak setting, and a sentence on each."""
    sentences = []
    for bound in _BOUNDS:
        section, factor = getattr(rig, bound.section), _UNITS[bound.unit]
        if section is None:
            continue
        value, key = getattr(section, bound.field), type(section).model_fields[bound.field]
        if value is None or bound.least * factor <= value <= bound.most * factor:
            continue
        safer = key.default if bound.safer is None else bound.safer * factor
        cure = f"at least {bound.least:g}" if bound.least else f"at most {bound.most:g}"
        sentences.append(
            f"{bound.section}.{key.alias or bound.field} is {value / factor:g} {bound.unit}, so "
            f"{bound.harm}. A run takes {safer / factor:g} {bound.unit}. Make it {cure}."
        )
        rig = _with(rig, bound.section, bound.field, safer)
    oxygen_percent = dict(rig.limits.limiting_oxygen_percent)
    for gas, given in rig.limits.limiting_oxygen_percent.items():
        published = GASES[gas].limiting_oxygen_percent
        if given > (published or _HIGHEST_LIMITING_OXYGEN_PERCENT):
            del oxygen_percent[gas]
            instead = f"takes the published {published:g}" if published else "refuses that fuel"
            sentences.append(
                f"limits.limiting_oxygen_percent gives {gas} {given:g} vol%, so a mixture that "
                f"can burn would pass for inert. A run {instead}. Lower it, or remove it."
            )
    return _with(rig, "limits", "limiting_oxygen_percent", oxygen_percent), sentences


def unsafe_settings(rig: Rig) -> Iterator[str]:
    """Those with no safer value that a run could take. A shot is refused, and a purge is not."""
    pulse_s, watchdog_s = rig.spark.pulse_s, rig.daq.watchdog_s
    if watchdog_s is not None and pulse_s > _PULSE_OF_WATCHDOG * watchdog_s:
        yield (
            f"spark.pulse is {pulse_s:g} s, which outlasts daq.watchdog, {watchdog_s:g} s. "
            "Shorten the pulse."
        )


def _with(rig: Rig, section: str, field: str, value: object) -> Rig:
    changed = getattr(rig, section).model_copy(update={field: value})
    return rig.model_copy(update={section: changed})
