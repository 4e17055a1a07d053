"""A shot's results as tables of text."""

from collections.abc import Iterator, Mapping, Sequence

from rigdaq.analysis.closed import ClosedResult
from rigdaq.analysis.flame import FlameAnalysis
from rigdaq.analysis.shot import VERDICTS as VERDICTS
from rigdaq.analysis.shot import ShotAnalysis
from rigdaq.analysis.summary import (
    each_once,
    flag_codes,
    highest_flame_speed,
    highest_spike,
    named_flags,
    peak_result,
)
from rigdaq.analysis.vented import VentedAnalysis
from rigdaq.report.tables import MISSING, Facts, TextTable, in_ms, known, shown, table_of

_SENSORS_IN_TABLE = 3


def closed_results(shot: ShotAnalysis) -> dict[str, ClosedResult]:
    return {name: one for name, one in shot.pressure.items() if isinstance(one, ClosedResult)}


def headline(shot: ShotAnalysis) -> Facts:
    """The few numbers that a reader looks for first."""
    if not shot.ignited:
        highest = shown(shot.main.highest_sample if shot.main else None)
        return known([("Result", VERDICTS[shot.ignited]), ("Highest sample", highest)])
    facts: list[tuple[str, str | None]] = []
    if isinstance(shot.main, ClosedResult):
        rows = _closed_rows(shot.main)
        wanted = ("Pmax", "Spike", "(dP/dt)max", "KG", "KSt", "St class", "Burning velocity")
        facts += [row for row in rows.items() if row[0].startswith(wanted) and "," not in row[0]]
    if (vented := shot.vented) is not None:
        peak, spike = peak_result(shot), highest_spike(shot)
        facts += [
            ("Reduced pressure", shown(vented.reduced_pressure, at_least=vented.lower_bound)),
            ("Spike", spike and f"{spike[1]} at {spike[0]}"),
            ("Cover burst", shown(vented.burst_pressure)),
            ("(dP/dt)max", shown(peak.dpdt_max if peak else None, at_least=vented.lower_bound)),
            ("KG(0.5)", shown(peak.kg_05 if peak else None)),
            ("KGvent", shown(vented.kg_vent)),
        ]
    return known([*facts, ("Highest flame speed", shown(highest_flame_speed(shot)))])


def headline_beside_automatic(shot: ShotAnalysis) -> Facts:
    """With the mean flame speeds, and what a number was without the user's choices."""

    def facts(one: ShotAnalysis) -> dict[str, str]:
        means = _mean_speeds(one.flame) if one.flame else []
        return dict(headline(one)) | {f"Mean speed, {way}": text for way, text in means}

    automatic = facts(shot.automatic or shot)
    return [
        (name, text if was == text else f"{text} (automatic: {was})")
        for name, text in facts(shot).items()
        for was in [automatic.get(name, "none")]
    ]


def summary_table(shots: Sequence[ShotAnalysis]) -> TextTable:
    headlines = [dict(headline(shot)) if shot.ignited else {} for shot in shots]
    labels = list(dict.fromkeys(label for one in headlines for label in one))
    rows = (
        (
            shot.name + " (simulated)" * shot.simulated,
            "" if shot.ignited else VERDICTS[shot.ignited],
            *(one.get(label, MISSING) for label in labels),
            ", ".join(flag_codes(shot)),
        )
        for shot, one in zip(shots, headlines, strict=True)
    )
    return table_of("", ("Shot", "Result", *labels, "Flags"), rows)


def flag_sentences(shot: ShotAnalysis) -> list[str]:
    return list(each_once((name, f"{f.message} [{f.code}]") for name, f in named_flags(shot)))


def notes(shot: ShotAnalysis) -> list[str]:
    own = ((name, note) for name, one in shot.pressure.items() for note in one.notes)
    return [*shot.notes, *each_once(own), *(shot.vented.notes if shot.vented else ())]


def processing_table(shot: ShotAnalysis) -> TextTable:
    """What was done to the samples: each operation once, with the channels that had it."""
    done = [(name, one.processing) for name, one in shot.pressure.items()]
    done += [(one.name, one.processing) for one in shot.flame.arrivals] if shot.flame else []
    names: dict[tuple[str, str], list[str]] = {}
    for name, operations in done:
        for one in operations:
            when = (
                MISSING
                if one.start_s is None or one.end_s is None
                else _spell(one.start_s, one.end_s)
            )
            names.setdefault((one.message, when), []).append(name)
    rows = ((", ".join(dict.fromkeys(held)), when, what) for (what, when), held in names.items())
    return table_of("Processing", ("Channels", "When", "What was done"), rows)


def closed_tables(results: Mapping[str, ClosedResult]) -> Iterator[TextTable]:
    names = list(results)
    for first in range(0, len(names), _SENSORS_IN_TABLE):
        columns = {name: _closed_rows(results[name]) for name in names[first:][:_SENSORS_IN_TABLE]}
        labels = dict.fromkeys(label for column in columns.values() for label in column)
        rows = [(label, *(one.get(label, MISSING) for one in columns.values())) for label in labels]
        yield TextTable(("", *columns), [row for row in rows if set(row[1:]) != {MISSING}])


def _closed_rows(result: ClosedResult) -> dict[str, str]:
    variant, bound = result.kg_variant or "KG", result.lower_bound
    at_level = "KGV" if variant == "KGV" else "KG"
    return {
        "Pmax": shown(result.pmax, at_least=bound),
        "Spike": shown(result.spike.pressure if result.spike else None),
        "Highest sample": shown(result.highest_sample),
        "(dP/dt)max": shown(result.dpdt_max, at_least=bound),
        "(dP/dt)max, unsmoothed": shown(result.dpdt_max_raw),
        variant: shown(result.kg, at_least=bound),
        f"{variant}, unsmoothed": shown(result.kg_raw),
        f"{variant}, first hump": shown(result.kg_first_hump),
        "St class" if variant == "KSt" else "St class, if a dust": result.st_class or MISSING,
        f"{at_level}(0.5)": shown(result.kg_05),
        **{f"{at_level}({one.rise_bar:g})": shown(one.kg) for one in result.kg_at},
        "Burning velocity": shown(result.burning_velocity),
        "Initial pressure": shown(result.initial_pressure),
        "Pressure rise": shown(result.pressure_rise, at_least=bound),
        "Time of Pmax": shown(result.pmax_time),
        "Combustion time": shown(result.combustion_time),
        "Time of the inflection": shown(result.inflection_time),
        "Pressure at the inflection": shown(result.inflection_pressure),
    }


def vented_tables(vented: VentedAnalysis) -> Iterator[TextTable]:
    results = vented.pressure.items()
    yield table_of(
        "Vented pressure",
        ("Transducer", "Pmax", "At", "Spike", "Highest sample"),
        (
            (
                name + (f" ({one.location})" if one.location else ""),
                shown(one.pmax, at_least=one.lower_bound),
                in_ms(one.pmax_time),
                shown(one.spike.pressure if one.spike else None),
                shown(one.highest_sample),
            )
            for name, one in results
        ),
    )
    yield table_of(
        "Slope and impulse",
        ("Transducer", "(dP/dt)max", "KG(0.5)", "Impulse"),
        (
            (
                name,
                shown(one.dpdt_max, at_least=one.lower_bound),
                shown(one.kg_05),
                shown(one.impulse, at_least=one.lower_bound),
            )
            for name, one in results
            if one.ignited
        ),
    )
    yield table_of(
        "Peaks",
        ("Transducer", "Time", "Pressure", "Kind", "Flame"),
        (
            (
                name,
                in_ms(peak.time),
                str(peak.pressure),
                peak.kind or MISSING,
                peak.flame or MISSING,
            )
            for name, one in results
            for peak in one.peaks
        ),
    )
    yield table_of("Venting", ("Result", "Value"), _venting_facts(vented))
    yield table_of(
        "Oscillations",
        ("Transducer", "Frequency", "Amplitude", "When", "Kind"),
        (
            (
                name,
                str(o.frequency),
                str(o.amplitude),
                _spell(o.start_s, o.end_s),
                o.kind or MISSING,
            )
            for name, one in results
            for o in one.oscillations
        ),
    )
    yield table_of(
        "Pressure differences",
        ("Transducers", "Across", "Highest", "Lowest", "Gas velocity"),
        (
            (
                f"{one.upstream} - {one.downstream}",
                one.across or MISSING,
                *map(shown, (one.highest, one.lowest, one.gas_velocity)),
            )
            for one in vented.differences
        ),
    )


def _venting_facts(vented: VentedAnalysis) -> Facts:
    rows = [
        (
            f"Reduced pressure ({vented.reduced_pressure_at})",
            shown(vented.reduced_pressure, at_least=vented.lower_bound),
        ),
        ("Cover's dynamic burst pressure", shown(vented.burst_pressure)),
        ("Cover burst at", in_ms(vented.burst_time)),
        ("Predicted flame radius at burst", shown(vented.flame_radius_at_burst)),
        ("Flame entered the vent at", in_ms(vented.vent_entry)),
        ("Flame left the duct at", in_ms(vented.duct_exit)),
        ("KGvent", shown(vented.kg_vent)),
    ]
    if turbulence := vented.turbulence:
        beta = shown(turbulence.beta, at_least=turbulence.lower_bound)
        rows.append(("Turbulence factor (Kasmani, Method 2)", beta))
        rows.append(("Turbulence factor (Molkov, chi/mu)", shown(turbulence.chi_over_mu)))
    if flow := vented.back_flow:
        rows.append(("Back-flow", f"{flow.difference}, {_spell(flow.start_s, flow.end_s)}"))
    for mode in vented.natural_frequencies:
        burnt = f", {mode.burnt_hz:.0f} Hz burnt" if mode.burnt_hz else ""
        rows.append((f"{mode.mode.capitalize()} mode", f"{mode.unburnt_hz:.0f} Hz unburnt{burnt}"))
    return known(rows)


def _spell(start_s: float, end_s: float) -> str:
    return f"{start_s * 1e3:z.1f} to {end_s * 1e3:z.1f} ms"


def flame_tables(flame: FlameAnalysis) -> Iterator[TextTable]:
    yield table_of(
        "Flame arrival",
        ("Probe", "Position", "Arrival", "Overruled: the automatic pick", "Flags"),
        (
            (
                one.name,
                MISSING
                if one.position_m is None
                else f"{one.position_m:g} m" + ("" if one.on_axis else ", off axis"),
                in_ms(one.time) if one.time else "none",
                (in_ms(one.automatic_time) if one.automatic_time else "none") * one.overruled,
                ", ".join(flag.code for flag in one.flags),
            )
            for one in flame.arrivals
        ),
    )
    passes = f"{flame.smooth_passes} pass" + ("" if flame.smooth_passes == 1 else "es")
    yield table_of(
        "Flame speed",
        ("Between", "At", "Speed", f"Smoothed, {passes}", "Smoothed at"),
        (
            (
                " to ".join(raw.between),
                f"{raw.position.value:.4g} m",
                str(raw.speed),
                str(smoothed.speed),
                f"{smoothed.position.value:.4g} m",
            )
            for raw, smoothed in zip(flame.speeds, flame.smoothed, strict=True)
        ),
    )
    yield table_of(
        "Gas ahead of the flame",
        ("Between", "Gas velocity", "Burning velocity"),
        (
            (" to ".join(one.between), str(one.gas_velocity), shown(one.turbulent_burning_velocity))
            for one in flame.speeds
        ),
    )
    yield table_of("Mean flame speed", ("Between", "Speed"), _mean_speeds(flame))


def _mean_speeds(flame: FlameAnalysis) -> Facts:
    return [(" to ".join(one.between), str(one.speed)) for one in flame.averages]
