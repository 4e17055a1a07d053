"""The whole analysis of a shot: pressures, flame and venting."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Unpack

from rigdaq.analysis.closed import ClosedResult, ClosedSettings, analyze_closed
from rigdaq.analysis.closed.agreement import compare_sensors
from rigdaq.analysis.closed.settings import ASSUMED_VOLUME_PERCENT
from rigdaq.analysis.conditioning.channels import PressureTrace, PressureTraces
from rigdaq.analysis.flame import FlameAnalysis, analyze_flame
from rigdaq.analysis.options import AnalysisOptions, TypedOptions, parse_options
from rigdaq.analysis.vented import VentedAnalysis, VentedOptions, VentedPressure, analyze_vented
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Flag, Json
from rigdaq.core.units import ROOM_TEMPERATURE_K
from rigdaq.recording.model import Conditions, Recording
from rigdaq.recording.reader import read

__all__ = [
    "AnalysisOptions",
    "ShotAnalysis",
    "analyze",
    "analyze_file",
    "analyze_recording",
    "parse_options",
    "pressure_traces",
]

PressureResult = ClosedResult | VentedPressure
_DEFAULTS = AnalysisOptions()


@dataclass(frozen=True)
class ShotAnalysis:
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
    options: AnalysisOptions = _DEFAULTS

    @property
    def main(self) -> PressureResult | None:
        """The result of the main transducer."""
        return next(iter(self.pressure.values()), None)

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
        }


def analyze(path: str | PathLike[str], **options: Unpack[TypedOptions]) -> list[ShotAnalysis]:
    """Analyse every shot in a file, as `rigdaq analyze` does.

    The options are the command's, with their units: `analyze("shot.csv", volume="20L",
    unit="barg")`. One that the command repeats takes a list, and `mixture` takes a Mixture.
    """
    return analyze_file(path, parse_options(**options))


def analyze_file(
    path: str | PathLike[str], options: AnalysisOptions = _DEFAULTS
) -> list[ShotAnalysis]:
    return [analyze_recording(one, options) for one in read(path, rate_hz=options.rate_hz)]


def pressure_traces(recording: Recording, options: AnalysisOptions = _DEFAULTS) -> PressureTraces:
    """The traces that the analysis saw, on the time axis of its results."""
    probes = [probe.column for probe in options.flame.probes]
    return PressureTraces(_with_options(recording, options), options.signals, probes)


def analyze_recording(recording: Recording, options: AnalysisOptions = _DEFAULTS) -> ShotAnalysis:
    traces = pressure_traces(recording, options)
    recording = _with_options(recording, options)
    conditions, enclosure = recording.conditions, recording.conditions.enclosure
    volume_m3 = options.volume_m3 or (enclosure.volume_m3 if enclosure else None)
    main = traces[0] if traces else None
    flame = analyze_flame(recording, options.flame, main)
    if main is None and flame is None:
        raise InputError(f"{recording.name} has neither a pressure nor a flame probe to analyse.")
    assumed: dict[str, list[str]] = {}
    each = _noting(
        chain([main], map(traces.__getitem__, range(1, len(traces)))) if main else (), assumed
    )
    vented = None
    pressure: Mapping[str, PressureResult]
    if traces and (options.vented is not None or (enclosure is not None and enclosure.vented)):
        settings = replace(
            options.vented or VentedOptions(),
            volume_m3=options.volume_m3,
            window_s=options.window_s,
        )
        vented = analyze_vented(each, conditions, flame, settings)
        pressure = vented.pressure
    else:
        closed = _closed_settings(conditions, options, volume_m3)
        results = {trace.name: analyze_closed(trace, closed) for trace in each}
        in_vessel = [one.name for one in traces.channels if one.location in (None, "vessel")]
        pressure = compare_sensors(results, in_vessel, reorder=not options.signals.columns)
    return ShotAnalysis(
        recording.name,
        # What an interrupted recording lacks may be the explosion itself.
        _ignited(pressure, flame) if recording.complete else _ignited(pressure, flame) or None,
        pressure,
        flame,
        vented,
        conditions,
        volume_m3,
        recording.ignition_s,
        recording.path,
        recording.simulated,
        recording.complete,
        tuple(_flags(recording)),
        (*recording.notes, *(f"{', '.join(names)}: {note}" for note, names in assumed.items())),
        options,
    )


def _noting(
    traces: Iterable[PressureTrace], assumed: dict[str, list[str]]
) -> Iterator[PressureTrace]:
    """Pass the traces on one at a time, keeping only what was assumed of each."""
    for trace in traces:
        for note in trace.notes:
            assumed.setdefault(note, []).append(trace.name)
        yield trace


def _closed_settings(
    conditions: Conditions, options: AnalysisOptions, volume_m3: float | None
) -> ClosedSettings:
    percents = (options.volume_uncertainty_percent, conditions.volume_uncertainty_percent)
    return ClosedSettings(
        volume_m3,
        next((percent for percent in percents if percent is not None), ASSUMED_VOLUME_PERCENT),
        conditions.enclosure,
        conditions.mixture,
        conditions.ambient_temperature_k or ROOM_TEMPERATURE_K,
        options.window_s,
        options.ignition_rise_percent,
        options.levels_pa,
        options.dust,
    )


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


def _with_options(recording: Recording, options: AnalysisOptions) -> Recording:
    conditions = recording.conditions
    if options.mixture is not None:
        conditions = replace(conditions, mixture_made=options.mixture)
    if options.temperature_k is not None:
        conditions = replace(conditions, ambient_temperature_k=options.temperature_k)
    ignition_s = recording.ignition_s if options.ignition_s is None else options.ignition_s
    return replace(recording, conditions=conditions, ignition_s=ignition_s)
