"""The whole analysis of a shot: pressures, flame and venting."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, Unpack

from rigdaq.analysis.closed import ClosedResult, ClosedSettings, analyze_closed, compare_sensors
from rigdaq.analysis.conditioning.channels import PressureTraces, cropped, with_rate
from rigdaq.analysis.conditioning.droop import Droop
from rigdaq.analysis.conditioning.events import ends_low, second_explosion
from rigdaq.analysis.conditioning.trace import ASSUMED_VOLUME_PERCENT, PressureTrace
from rigdaq.analysis.flame import FlameAnalysis, find_arrivals, flame_from, probe_channels
from rigdaq.analysis.gas import KG_05_RISE_PA
from rigdaq.analysis.options import AnalysisOptions, TypedOptions, parse_options
from rigdaq.analysis.overruling import overrule, saved_picks, side_file
from rigdaq.analysis.shown import ShownShot
from rigdaq.analysis.vented import (
    VentedAnalysis,
    VentedOptions,
    VentedPressure,
    analyze_transducer,
    vented_from,
)
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Flag, Json, Measured
from rigdaq.core.units import BAR_PA, ROOM_TEMPERATURE_K
from rigdaq.recording.model import Conditions, Recording
from rigdaq.recording.picks import Pick, Picks
from rigdaq.recording.reader import choose_shots, read, read_frame

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "AnalysisOptions",
    "ShotAnalysis",
    "analyze",
    "analyze_file",
    "analyze_recording",
    "as_analysed",
    "parse_options",
    "pressure_traces",
]

PressureResult = ClosedResult | VentedPressure
Memo = dict[Hashable, Any]
VERDICTS = {True: "ignited", False: "no ignition", None: "ignition cannot be judged"}
_DEFAULTS = AnalysisOptions()
_Kept = TypeVar("_Kept")


@dataclass(frozen=True, repr=False)
class ShotAnalysis(ShownShot):
    name: str
    ignited: bool | None  # None where the recording cannot tell
    pressure: Mapping[str, PressureResult]  # the main transducer first
    flame: FlameAnalysis | None = None
    vented: VentedAnalysis | None = None
    conditions: Conditions = field(default_factory=Conditions)
    volume_m3: float | None = None
    ignition_s: float | None = None  # on the file's axis; where known, results count from it
    path: Path | None = None
    simulated: bool = False
    complete: bool = True
    flags: tuple[Flag, ...] = ()  # on the whole shot; each result has its own
    notes: tuple[str, ...] = ()
    options: AnalysisOptions = _DEFAULTS  # with what the side file adds
    picks: Picks = field(default_factory=Picks)  # the side file's entries for this shot
    overruled: tuple[str, ...] = ()  # each choice that the user made in the analysis' place
    automatic: "ShotAnalysis | None" = None  # the results without those choices
    # Gauge pascals are a transducer's reading times the first, plus the second and any droop.
    scales: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def main(self) -> PressureResult | None:
        """The result of the main transducer."""
        return next(iter(self.pressure.values()), None)

    def __repr__(self) -> str:
        return f"<ShotAnalysis {self.name!r}: {_in_brief(self)}>"

    def to_json(self) -> Json:
        mixture = self.conditions.mixture
        return {
            "name": self.name,
            "file": None if self.path is None else str(self.path),
            "ignited": self.ignited,
            "simulated": self.simulated,
            "complete": self.complete,
            "volume": None if self.volume_m3 is None else {"value": self.volume_m3, "unit": "m3"},
            "mixture": None if mixture is None else mixture.to_json(),
            "times_from": "file" if self.ignition_s is None else "ignition",
            "pressure": {name: result.to_json() for name, result in self.pressure.items()},
            "flame": None if self.flame is None else self.flame.to_json(),
            "vented": None if self.vented is None else self.vented.to_json(),
            "flags": [flag.code for flag in self.flags],
            "flag_messages": {flag.code: flag.message for flag in self.flags},
            "notes": list(self.notes),
            "overruled": list(self.overruled),
            "automatic": None if self.automatic is None else self.automatic.to_json(),
        }


def _in_brief(shot: ShotAnalysis) -> str:
    main, vented = shot.main, shot.vented
    numbers: dict[str, Measured | None] = {}
    if vented is not None:
        numbers = {"reduced pressure": vented.reduced_pressure, "KGvent": vented.kg_vent}
    elif isinstance(main, ClosedResult) and shot.ignited:
        numbers = {"Pmax": main.pmax, main.kg_variant or "KG": main.kg}
    bound = "at least " if main is not None and main.lower_bound else ""
    given = [f"{name} {bound}{value}" for name, value in numbers.items() if value]
    return ", ".join([VERDICTS[shot.ignited], *given])


def analyze(
    path: "str | PathLike[str] | Recording | pd.DataFrame", **options: Unpack[TypedOptions]
) -> list[ShotAnalysis]:
    """Analyse every shot in a file, a Recording or a DataFrame, as `rigdaq analyze` does.

    A DataFrame is headed as a CSV would be. A quantity is text with its unit, or a Measured:
    `analyze("shot.csv", volume="20L", unit="barg")`. An option marked * also takes a list.
    Bad input raises InputError.

    What a file may lack:
        volume="20L"             the vessel's volume, which KG needs
        pressure="P1" *          the pressure channels
        unit="barg"              their unit
        scale="25mV/psi"         or the transducer's sensitivity
        zero=True                the reading before the rise is ambient pressure
        ambient="1013mbar"       ambient pressure
        rate="10kHz"             the sample rate of a file with no time
        ignition="0.1s"          the time of ignition, on the file's axis
        time_constant="1.6s"     of a piezoelectric sensor, whose droop is then undone
        mixture=Mixture.of(...)  the mixture
        temperature="20C"        its initial temperature
        calibration_uncertainty=0.5, volume_uncertainty=1.0    in percent, at 95 %
    What to analyse, and how:
        shot="name" *            only these shots of a file
        between="2s,3s"          only this part of the record
        main="P2"                the main transducer
        window="5ms"             smooth over this time
        ignition_rise=5.0        the least rise of an ignition, in percent
        kg_at="1bar" *           also give KG at this rise
        dust=True                name KSt and its St class
        picks="a.picks.toml"     a side file, other than the one beside the recording
        no_picks=True            ignore any side file
    A vented shot:
        vented=True, vent_area="0.02m2", cover="0.1barg", vent_position="1m", duct_length="1m"
    Flame probes:
        thermocouple="T1=12cm" *, ionisation="I1=30cm" *, photodiode="PD1=50cm" *
        spark_position="0m", position_uncertainty="2mm", smooth_passes=1
        average="T1,T4" *        the mean speed between two probes
    """
    parsed = parse_options(**options)
    if isinstance(path, str | PathLike):
        return analyze_file(path, parsed)
    if isinstance(path, Recording):
        recordings = [path]
    elif any(kind.__module__.split(".")[0] == "pandas" for kind in type(path).__mro__):
        recordings = read_frame(path, rate_hz=parsed.rate_hz)
    else:
        raise InputError(
            f"analyze takes a path, a Recording or a DataFrame, not {type(path).__name__}."
        )
    return [analyze_recording(one, parsed) for one in choose_shots(recordings, parsed.shots)]


def analyze_file(
    path: str | PathLike[str], options: AnalysisOptions = _DEFAULTS
) -> list[ShotAnalysis]:
    recordings = choose_shots(read(path, rate_hz=options.rate_hz), options.shots)
    return [analyze_recording(one, options) for one in recordings]


def as_analysed(recording: Recording, options: AnalysisOptions) -> Recording:
    """The recording with the rate, ignition time and conditions that the options give it."""
    conditions, channels, notes = recording.conditions, recording.channels, recording.notes
    if options.mixture is not None:
        conditions = replace(conditions, mixture_made=options.mixture)
    if options.temperature_k is not None:
        conditions = replace(
            conditions, ambient_temperature_k=options.temperature_k, temperature_source="given"
        )
    if options.rate_hz is not None:
        channels = tuple(with_rate(one, options.rate_hz) for one in channels)
        if channels != recording.channels:
            notes = tuple(note for note in notes if "--rate" not in note)
    if options.between_s is not None:
        channels = tuple(cropped(one, *options.between_s) for one in channels)
        if not any(one.samples for one in channels):
            raise InputError(
                f"{recording.name} has no sample between {options.between_s[0]:g} s and "
                f"{options.between_s[1]:g} s. Give times on the file's own axis."
            )
    ignition_s = recording.ignition_s if options.ignition_s is None else options.ignition_s
    return replace(
        recording, conditions=conditions, channels=channels, notes=notes, ignition_s=ignition_s
    )


def pressure_traces(recording: Recording, options: AnalysisOptions = _DEFAULTS) -> PressureTraces:
    """The traces that the analysis saw, on the time axis of its results."""
    probes = [probe.column for probe in options.flame.probes]
    return PressureTraces(as_analysed(recording, options), options.signals, probes)


def analyze_recording(
    recording: Recording,
    options: AnalysisOptions = _DEFAULTS,
    picks: Picks | None = None,
    *,
    memo: Memo | None = None,
) -> ShotAnalysis:
    """Without `picks`, those of the side file hold.

    A caller that analyses one recording again and again keeps a `memo` for it. A channel is then
    analysed anew only when something that bears on it has changed.
    """
    memo = {} if memo is None else memo
    path = side_file(recording, options) if picks is None else None
    every_shots = saved_picks(recording, options) if picks is None else picks
    picks = every_shots.for_shot(recording.name)
    if not picks:
        shot = _analyze(recording, options, (), memo)
        if not (every_shots and options.picks_path and path):
            return shot
        unused = Flag("picks-unused", f"{path.name} has no pick for the shot {recording.name!r}.")
        return replace(shot, flags=(*shot.flags, unused))
    try:
        ruling = overrule(recording, options, picks)
        shot = _analyze(recording, ruling.options, picks.arrivals, memo)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from error
    shot = replace(shot, picks=picks, notes=(*shot.notes, *ruling.notes))
    if not ruling.overruled:
        return shot
    automatic = _analyze(recording, ruling.automatic, (), memo)
    message = f"By the user: {'; '.join(ruling.overruled)}. Automatic: {_in_brief(automatic)}."
    flags = (*shot.flags, Flag("overruled", message))
    return replace(shot, flags=flags, overruled=ruling.overruled, automatic=automatic)


@dataclass(frozen=True)
class _Transducer:
    result: PressureResult
    notes: tuple[str, ...]  # what was assumed in reading it
    scale: tuple[float, float]
    second: Flag | None  # of a second explosion


def _analyze(
    recording: Recording, options: AnalysisOptions, picks: tuple[Pick, ...], memo: Memo
) -> ShotAnalysis:
    traces = pressure_traces(recording, options)
    recording = as_analysed(recording, options)
    conditions, enclosure = recording.conditions, recording.conditions.enclosure
    volume_m3 = options.volume_m3 or (enclosure.volume_m3 if enclosure else None)
    settings = _settings(conditions, options, volume_m3)
    main = cache(lambda: traces[0] if traces else None)

    def kept(key: Hashable, make: Callable[[], _Kept]) -> _Kept:
        if key not in memo:
            memo[key] = make()
        found: _Kept = memo[key]
        return found

    def transducer(index: int) -> _Transducer:
        name, signals = traces.channels[index].name, options.signals
        left_out = tuple(one for one in signals.left_out if one.channel == name)
        own = replace(options, signals=replace(signals, main=None, left_out=left_out))
        return kept(
            (name, own), lambda: _transducer((not index and main()) or traces[index], settings)
        )

    flame = None
    if probe_channels(recording, options.flame):
        arrivals = kept(
            replace(options, window_s=None),
            lambda: find_arrivals(recording, options.flame, main(), options.signals.left_out),
        )
        flame = flame_from(arrivals, recording, options.flame, picks)
    elif picks or options.flame.averages:
        raise InputError(f"{recording.name} has no flame probe. Name one with --thermocouple.")
    elif not traces:
        raise InputError(f"{recording.name} has neither a pressure nor a flame probe to analyse.")
    found = {one.name: transducer(index) for index, one in enumerate(traces.channels)}
    results: dict[str, Any] = {name: one.result for name, one in found.items()}
    vented = None
    pressure: Mapping[str, PressureResult]
    if traces and isinstance(settings, VentedOptions):
        vented = vented_from(
            results, conditions, flame, settings, main_chosen=bool(options.signals.main)
        )
        pressure = vented.pressure
    else:
        in_vessel = [one.name for one in traces.channels if one.location in (None, "vessel")]
        chosen = bool(options.signals.columns or options.signals.main)
        pressure = compare_sensors(results, in_vessel, reorder=not chosen)
    assumed: dict[str, list[str]] = {}
    for name, one in found.items():
        for note in one.notes:
            assumed.setdefault(note, []).append(name)
    second = [flag for name in list(pressure)[:1] if (flag := found[name].second)]
    ignited = _ignited(pressure, flame)
    return ShotAnalysis(
        recording.name,
        # What an interrupted recording lacks may be the explosion itself.
        ignited if recording.complete else ignited or None,
        pressure,
        flame,
        vented,
        conditions,
        volume_m3,
        recording.ignition_s,
        recording.path,
        recording.simulated,
        recording.complete,
        (*_flags(recording), *second),
        (*recording.notes, *(f"{', '.join(names)}: {note}" for note, names in assumed.items())),
        options,
        scales={name: one.scale for name, one in found.items()},
    )


def _settings(
    conditions: Conditions, options: AnalysisOptions, volume_m3: float | None
) -> ClosedSettings | VentedOptions:
    percents = (options.volume_uncertainty_percent, conditions.volume_uncertainty_percent)
    volume_percent = next((one for one in percents if one is not None), ASSUMED_VOLUME_PERCENT)
    enclosure = conditions.enclosure
    if options.vented is not None or (enclosure is not None and enclosure.vented):
        return replace(
            (options.vented or VentedOptions()).completed_by(enclosure),
            volume_m3=volume_m3,
            volume_uncertainty_percent=volume_percent,
            window_s=options.window_s,
        )
    return ClosedSettings(
        volume_m3,
        volume_percent,
        enclosure,
        conditions.mixture,
        conditions.ambient_temperature_k or ROOM_TEMPERATURE_K,
        options.window_s,
        options.ignition_rise_percent,
        options.levels_pa,
        options.dust,
    )


def _transducer(trace: PressureTrace, settings: ClosedSettings | VentedOptions) -> _Transducer:
    result: PressureResult
    scale = trace.scale
    if isinstance(settings, VentedOptions):
        result = analyze_transducer(trace, settings)
        scale = scale[0], scale[1] - (result.curve.zero_pa if result.curve else 0.0)
    else:
        result = analyze_closed(trace, settings)
    if not (result.ignited and result.pmax and result.pmax_time):
        return _Transducer(result, trace.notes, scale, None)
    initial_pa = BAR_PA * result.initial_pressure.value if result.initial_pressure else None
    if initial_pa is not None and (flag := ends_low(trace, initial_pa, result.pmax_time.value)):
        result = replace(result, flags=(*result.flags, flag))
    second = second_explosion(trace, vented=isinstance(result, VentedPressure))
    if trace.droop is not None:
        result = _with_droop(result, trace.droop, settings.volume_m3)
    return _Transducer(result, trace.notes, scale, second)


def _with_droop(result: PressureResult, droop: Droop, volume_m3: float | None) -> PressureResult:
    """Widen the intervals by what the correction itself leaves uncertain."""
    assert result.pmax is not None and result.pmax_time is not None

    def widened(value: Measured | None, by: float) -> Measured | None:
        return value and replace(value, uncertainty=math.hypot(value.uncertainty or 0, by / BAR_PA))

    def at(time: Measured | None) -> float:
        return droop.uncertainty_pa(time.value) if time else 0.0

    root_m, peak_pa = math.cbrt(volume_m3 or 0.0), at(result.pmax_time)
    steepest = getattr(result, "inflection_pressure", None) or result.pmax
    slope_pa_s = droop.slope_uncertainty_pa_s(steepest.value * BAR_PA - droop.level_pa)
    additions = {
        "pmax": peak_pa,
        "pressure_rise": peak_pa,
        "inflection_pressure": at(getattr(result, "inflection_time", None)),
        "dpdt_max": slope_pa_s,
        "kg": slope_pa_s * root_m,
        "impulse": peak_pa * float(getattr(result, "impulse", None) or 0) / result.pmax.value,
        "kg_05": droop.slope_uncertainty_pa_s(KG_05_RISE_PA) * root_m,
    }
    changes: dict[str, Any] = {
        name: widened(getattr(result, name), by)
        for name, by in additions.items()
        if name in vars(result)
    }
    peaks = [replace(one, pressure=widened(one.pressure, at(one.time))) for one in result.peaks]  # type: ignore[arg-type]
    return replace(result, peaks=tuple(peaks), **changes)  # type: ignore[arg-type]


def _ignited(pressure: Mapping[str, PressureResult], flame: FlameAnalysis | None) -> bool | None:
    verdicts = [one.ignited for one in pressure.values()]
    if flame is not None and (flame.reached or not verdicts):
        return flame.reached
    return True if any(verdicts) else False if False in verdicts else None


def _flags(recording: Recording) -> Iterator[Flag]:
    if not recording.complete:
        yield Flag("incomplete", "The recording was interrupted, and may lack part of the shot.")
    if recording.rig_text is not None and recording.ignition_s is None:
        yield Flag("no-spark", "The recording holds no spark, so times count from its start.")
