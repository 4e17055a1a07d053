"""A series' tables, shared by the terminal, the console and the page."""

from collections.abc import Callable, Iterable, Sequence

from rigdaq.analysis.campaign.absolute import (
    Spread,
    at_temperature_abs_pa,
    initial_abs_pa,
    rounded_up_kpa,
    rounded_up_mpa_s,
)
from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.analysis.summary import peak_result, volume_text
from rigdaq.core.measured import Json
from rigdaq.core.rig.model import Rig
from rigdaq.core.units import ROOM_TEMPERATURE_K, ZERO_CELSIUS_K, parse_temperature_k
from rigdaq.report.campaign_tables import bare, counted
from rigdaq.report.page import significant
from rigdaq.report.tables import MISSING, Facts, TextTable, known, shown, table_of
from rigdaq.series.plan import Settings, in_words
from rigdaq.series.progress import Attempt, Progress

_NOT_STATED = "not stated"


def overview(progress: Progress) -> str:
    plan, to_come = progress.plan, len(progress.upcoming)
    is_simulated = any(one.shot and one.shot.setup.simulated for one in progress.attempts)
    shots = counted(len(progress.attempts), "simulated shot" if is_simulated else "shot")
    aside = len(progress.attempts) - len(progress.counted)
    rest = f"{'at least ' * bool(plan.goal)}{to_come} to come" if to_come else "done"
    return f"{plan}: {shots}{f', {aside} not counted' * (aside > 0)}; {rest}."


def attempt_sentence(attempt: Attempt) -> str:
    shot, told = attempt.shot, attempt.outcome
    if shot is not None and shot.pmax is not None:
        told = f"{shot.pmax}" + f", {shot.kg_variant} {shot.kg}" * (shot.kg is not None)
    elif attempt.result.ignited is False:
        told = "no ignition"
    aside = f" It does not count: {attempt.objection}." * bool(attempt.objection)
    return f"Shot {attempt.number}, {attempt.settings}: {told}.{aside}"


def headline(progress: Progress) -> Facts:
    if progress.plan.seeks_limit:
        limit, name = progress.limit, str(progress.plan.goal).replace("-", " ").capitalize()
        if limit is None:
            return []
        return [(name, f"{limit.ignition:.4g} vol% ignited, {limit.no_ignition:.4g} vol% did not")]
    facts = []
    for key in ("pmax", "kg"):
        if (best := progress.highest(key)) and (shot := best.shot):
            pressure_name = "Reduced pressure" if shot.setup.vented else "Pmax"
            value = shown(shot.results[key], at_least=shot.lower_bound)
            text = f"{value} at {best.settings} (shot {best.number})"
            facts.append((shot.kg_variant if key == "kg" else pressure_name, text))
    return facts


def by_setting(progress: Progress) -> dict[Settings, list[Attempt]]:
    """The shots that count, in order of their other settings and then from lean to rich."""
    found: dict[Settings, list[Attempt]] = {}
    for attempt in progress.counted:
        found.setdefault(attempt.settings, []).append(attempt)
    families = list(dict.fromkeys(one.at(0) for one in found))
    order = sorted(found, key=lambda one: (families.index(one.at(0)), one.percent))
    return {settings: found[settings] for settings in order}


def own_words(progress: Progress, settings: Settings) -> str:
    return in_words(progress.plan.peculiar_to(settings))


def setting_table(progress: Progress) -> TextTable:
    def highest(attempts: Iterable[Attempt], key: str) -> str:
        shots = [one.shot for one in attempts if one.shot and key in one.shot.results]
        best = max(shots, key=lambda shot: shot.results[key].value, default=None)
        return MISSING if best is None else bare(best.results[key], at_least=best.lower_bound)

    rows = (
        (
            f"{settings.percent:.4g}",
            own_words(progress, settings),
            f"{sum(bool(one.result.ignited) for one in own)} of {len(own)}",
            *(highest(own, key) for key in ("pmax", "kg", "kg_05")),
        )
        for settings, own in by_setting(progress).items()
    )
    headers = ("vol%", "Settings", "Ignited", "Pmax, barg", "KG, bar m/s", "KG(0.5), bar m/s")
    is_vented = any(shot.setup.vented for shot in progress.campaign.shots)
    caption = "The highest of the repeats."
    caption += " For a vented shot, Pmax is the reduced pressure and KG is KGvent." * is_vented
    return table_of("", headers, rows, caption, numeric=("vol%", *headers[3:]))


def attempt_table(progress: Progress) -> TextTable:
    rows = (
        (
            str(one.number),
            f"{one.settings.percent:.4g}",
            own_words(progress, one.settings) if progress.plan.includes(one.settings) else "other",
            "no ignition" if one.result.ignited is False else one.outcome,
            bare(one.shot.pmax if one.shot else None),
            bare(one.shot.kg if one.shot else None),
            remark(one),
        )
        for one in progress.attempts
    )
    headers = ("Shot", "vol%", "Settings", "Outcome", "Pmax, barg", "KG, bar m/s", "Remark")
    return table_of("", headers, rows, numeric=("Shot", "vol%", *headers[4:6]))


def remark(attempt: Attempt) -> str:
    words = [f"Not counted: {attempt.objection}." * bool(attempt.objection)]
    if attempt.stops_the_series:
        words.append(attempt.reason)
    elif attempt.result.flags and not attempt.objection:
        words.append(f"Flagged {', '.join(attempt.result.flags)}.")
    if attempt.shot and attempt.shot.automatic:
        words.append("Overruled by picks.")
    return " ".join(filter(None, words))


def _closed_burns(progress: Progress) -> dict[Settings, list[Attempt]]:
    """The absolute results are those of a closed vessel."""
    burns = {
        settings: [
            one for one in own if one.result.pmax_abs_pa and one.shot and not one.shot.setup.vented
        ]
        for settings, own in by_setting(progress).items()
    }
    return {settings: own for settings, own in burns.items() if own}


def absolute_table(progress: Progress) -> TextTable:
    def cells(values: Sequence[float], show: Callable[[float], str]) -> list[str]:
        spread = Spread.of(values)
        ends = (spread.lowest, spread.mean, spread.highest)
        return [*map(show, ends), f"{100 * spread.scatter:.1f}"]

    rows = (
        (
            f"{settings.percent:.4g}",
            own_words(progress, settings),
            str(len(own)),
            *cells([one.result.pmax_abs_pa / 1e3 for one in own], "{:.1f}".format),
            *cells([one.result.rate_pa_s / 1e6 for one in own], lambda rate: significant(rate, 4)),
        )
        for settings, own in _closed_burns(progress).items()
    )
    ends = ("mean", "highest", "scatter, %")
    headers = ("vol%", "Settings", "Shots", "Lowest p, kPa", *ends, "Lowest dp/dt, MPa/s", *ends)
    caption = "Absolute, and not rounded up. Scatter is the greatest distance from the mean."
    return table_of("", headers, rows, caption, numeric=("vol%", *headers[2:]))


def absolute_json(progress: Progress) -> Json | None:
    """The highest single values, in absolute kPa and MPa/s and rounded up."""
    burns = _closed_burns(progress)
    if not burns:
        return None

    def highest(key: str, rounded_up: Callable[[float], float], unit: str, scale: float) -> Json:
        values = {at: [getattr(one.result, key) for one in own] for at, own in burns.items()}
        best = max(values, key=lambda settings: max(values[settings]))
        others = [one.percent for one in by_setting(progress) if one.at(best.percent) == best]
        steps = [abs(percent - best.percent) for percent in others if percent != best.percent]
        return {
            "value": rounded_up(max(values[best])),
            "unit": unit,
            "at_percent": best.percent,
            "last_step_percent": round(min(steps), 4) if steps else None,
            **vars(Spread.of([value / scale for value in values[best]])),
        }

    return {
        "pmax": highest("pmax_abs_pa", rounded_up_kpa, "kPa", 1e3),
        "dpdt_max": highest("rate_pa_s", rounded_up_mpa_s, "MPa/s", 1e6),
        "pmax_corrected": _corrected(progress, [one for own in burns.values() for one in own]),
    }


def _corrected(progress: Progress, attempts: Iterable[Attempt]) -> Json | None:
    if (wanted := progress.plan.particulars.get("correct_to")) is None:
        return None
    wanted_k = parse_temperature_k(wanted)
    highest_pa = max(
        at_temperature_abs_pa(
            one.result.pmax_abs_pa,
            initial_abs_pa(one.shot),
            one.shot.setup.temperature_k or ROOM_TEMPERATURE_K,
            wanted_k,
        )
        for one in attempts
        if one.shot
    )
    return {"value": rounded_up_kpa(highest_pa), "unit": "kPa", "temperature_k": wanted_k}


def absolute_facts(progress: Progress) -> Facts:
    if (results := absolute_json(progress)) is None:
        return []

    def told(found: Json) -> str:
        step = found["last_step_percent"]
        where = f"{found['value']:g} {found['unit']} at {found['at_percent']:.4g} vol%"
        return where + (f", {step:.2g} vol% from the nearest mixture" if step else "")

    facts = [("pmax, absolute", told(results["pmax"])), ("(dp/dt)max", told(results["dpdt_max"]))]
    if corrected := results["pmax_corrected"]:
        celsius = corrected["temperature_k"] - ZERO_CELSIUS_K
        facts.append((f"pmax from {celsius:.4g} °C, calculated", f"{corrected['value']:g} kPa"))
    return facts


def particulars(progress: Progress, rig: Rig) -> Facts:
    """What a test report lists. The plan's [report] gives what no recording knows."""
    shots, stated = progress.campaign.shots, progress.plan.particulars
    every = [shot.analysis.conditions for shot in shots]
    dates = sorted(one.started_utc.date() for one in every if one.started_utc)
    mixtures = [one.settings.mixture for one in progress.counted]
    errors = [
        abs(one.mixture_made.fuel_percent - one.mixture_wanted.fuel_percent)
        + (one.fuel_uncertainty_percent or 0.0)
        for one in every
        if one.mixture_made and one.mixture_wanted
    ]
    mixing = stated.get("mixing", "By partial pressures in the vessel")
    if errors:
        mixing += f"; within {max(errors):.2g} vol% of the content wanted, by the gauge"
    celsius = (
        one.ambient_temperature_k - ZERO_CELSIUS_K for one in every if one.ambient_temperature_k
    )
    sources = _each(one.temperature_source or "nominal" for one in every)
    vessel = rig.enclosure
    facts = [
        ("Laboratory", stated.get("laboratory", _NOT_STATED)),
        ("Operator", _each(one.operator for one in every)),
        ("Date, UTC", " to ".join(map(str, dict.fromkeys(dates[:1] + dates[-1:])))),
        ("Initial temperature", every and f"{_range(celsius, '.1f', '°C')} ({sources})"),
        ("Initial pressure", _range((initial_abs_pa(one) / 1e3 for one in shots), ".1f", "kPa")),
        ("Humidity", _range((one.humidity_percent for one in every), ".0f", "%") or _NOT_STATED),
        ("Fuel", _each(one.fuel for one in mixtures)),
        ("Its source", stated.get("fuel_source", _NOT_STATED)),
        ("Its purity", stated.get("fuel_purity", _NOT_STATED)),
        ("Air", stated.get("air", _NOT_STATED)),
        (
            "Inert",
            _each(f"{one.diluent_percent:g} vol% {one.diluent}" for one in mixtures if one.diluent)
            or "none",
        ),
        ("Vessel", f"{rig.name}: {vessel.shape}, {volume_text(vessel.volume_m3)}"),
        ("Ignition", _each(shot.setup.ignition for shot in shots)),
        ("Igniter", stated.get("igniter", _NOT_STATED)),
        ("Mixing", mixing),
        ("Smoothing", _smoothing(shots)),
    ]
    return known((name, text or None) for name, text in facts)


def _each(words: Iterable[str | None]) -> str:
    return ", ".join(dict.fromkeys(filter(None, words)))


def _range(values: Iterable[float | None], form: str, unit: str) -> str:
    numbers = sorted(value for value in values if value is not None)
    ends = dict.fromkeys(format(value, form) for value in numbers[:1] + numbers[-1:])
    return f"{' to '.join(ends)} {unit}" if ends else ""


def _smoothing(shots: Sequence[CampaignShot]) -> str:
    methods = [getattr(peak_result(shot.analysis), "method", None) for shot in shots]
    windows = _range((1e3 * one.window_s for one in methods if one), ".3g", "ms")
    return windows and f"Over {windows}. Each shot's report shows its raw and smoothed curves."
