"""A shot as the chart draws it: lanes of traces with their fits and marks, and the samples.

Times count from ignition where it is known, and pressures are in barg. A trace's `source` is
the address at which the chart asks for its samples.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rigdaq.analysis.closed import ClosedResult
from rigdaq.analysis.conditioning.trace import Operation
from rigdaq.analysis.flame.results import Arrival
from rigdaq.analysis.shot import PressureResult, ShotAnalysis, as_analysed
from rigdaq.core.errors import InputError, RigdaqError
from rigdaq.core.measured import Flag, Floats, Json, Measured
from rigdaq.core.units import BAR_PA
from rigdaq.recording.model import Channel, Recording
from rigdaq.report.landmarks import event_times, explosion_span_s
from rigdaq.report.page import significant
from rigdaq.web.envelope import Envelope

MOST_COLUMNS = 8000  # wider than any screen
_MOST_SHOWN = 40  # more traces than this are listed, but start hidden
# Beyond this many samples, the slope from one to the next shows only noise.
_MOST_SAMPLES_FOR_SLOPES = 400
_DROOP_CAUTION = "the fit is corrected for droop, the samples are not"


class Samples:
    """A recording's channels at any zoom. Keep it while the recording is shown."""

    def __init__(self) -> None:
        self._envelopes: dict[tuple[str, int, float, float | None], Envelope] = {}

    def of(self, channel: Channel) -> Envelope:
        key = (channel.name, channel.samples, channel.start_s, channel.rate_hz)
        if key not in self._envelopes:
            self._envelopes[key] = Envelope(channel)
        return self._envelopes[key]


@dataclass(frozen=True)
class Scene:
    recording: Recording
    shot: ShotAnalysis | None  # None where it cannot be analysed yet
    samples: Samples

    @classmethod
    def of(cls, recording: Recording, shot: ShotAnalysis | None, samples: Samples) -> "Scene":
        return cls(as_analysed(recording, shot.options) if shot else recording, shot, samples)

    @property
    def zero_s(self) -> float:
        return self.recording.ignition_s or 0.0

    def columns(
        self,
        names: Sequence[str],
        from_s: float,
        to_s: float,
        count: int,
        zero_s: float | None = None,
    ) -> bytes:
        """As chart.js unpacks them: 8-byte floats, each channel after two that describe it."""
        zero_s = self.zero_s if zero_s is None else zero_s
        from_s, to_s = from_s + zero_s, to_s + zero_s
        if not (-1e15 < from_s <= to_s < 1e15 and 1 <= count <= MOST_COLUMNS):
            raise InputError(f"Ask for a span of time, in 1 to {MOST_COLUMNS} columns.")
        parts: list[Floats] = []
        for name in names:
            envelope = self.samples.of(self.recording.channel(name))
            part = envelope.between(from_s, to_s, count)
            gain, offset = self._scale(name)
            ends = (part.lows * gain + offset, part.highs * gain + offset)
            parts += [np.array([part.are_samples, len(part.times_s)], dtype=np.float64)]
            parts += [part.times_s - zero_s, *(ends if gain > 0 else ends[::-1])]
        return np.concatenate(parts or [np.empty(0)]).astype("<f8").tobytes()

    def prepare(self, names: Sequence[str]) -> None:
        with suppress(RigdaqError):  # the view that needs a damaged stretch says so
            for name in names:
                self.samples.of(self.recording.channel(name)).prepare()

    def _scale(self, name: str) -> tuple[float, float]:
        if self.shot is None or name not in self.shot.scales:
            return 1.0, 0.0
        pa_per_unit, offset_pa = self.shot.scales[name]
        return pa_per_unit / BAR_PA, offset_pa / BAR_PA

    def to_json(self, source: str) -> Json:
        shot, channels = self.shot, [one for one in self.recording.channels if one.samples]
        spans_s = [span for one in channels if (span := self.samples.of(one).span_s)] or [(0, 1)]
        step_s = min((1 / (one.rate_hz or 1.0) for one in channels), default=1.0)
        first_s = min(span[0] for span in spans_s) - self.zero_s
        extent_s = first_s, max(max(span[1] for span in spans_s) - self.zero_s, first_s + step_s)
        pressures = shot.pressure if shot else {}
        arrivals = {one.name: one for one in shot.flame.arrivals} if shot and shot.flame else {}
        others = [one for one in channels if one.name not in (*pressures, *arrivals)]
        rows = [*map(self.recording.channel, arrivals), *others]
        # Our own recordings name every probe. Another logger's may hold probes not yet placed.
        unwanted = others if shot and (arrivals or self.recording.rig_text) else []
        is_timed = any(one.rate_hz for one in channels)
        from_ignition = self.recording.ignition_s is not None
        return {
            "zero": self.zero_s,
            "from_ignition": from_ignition,
            "timed": is_timed,
            "axis": "Time from ignition" if from_ignition else "Time" if is_timed else "Sample",
            "step": step_s,
            "extent": extent_s,
            "focus": explosion_span_s(shot, extent_s) if shot else extent_s,
            "rise": _rise_s(shot.main) if shot and shot.main else 0.0,
            "lanes": [
                *(_pressure_lanes(shot, source) if shot and pressures else ()),
                *(_row(one, arrivals.get(one.name), source) for one in rows),
            ],
            "lines": list(_lines(shot)) if shot else [],
            "hidden": [one.name for one in (*unwanted, *rows[_MOST_SHOWN:])],
        }


def _rise_s(result: PressureResult) -> float:
    """When the pressure is halfway up, by which shots with no known ignition are aligned."""
    if result.curve is None or not result.ignited:
        return 0.0
    gauge_pa = result.curve.gauge_pa
    return float(result.curve.times_s[np.argmax(gauge_pa >= (gauge_pa[0] + gauge_pa.max()) / 2)])


def _curve(times_s: Floats, pascals: Floats) -> Json:
    is_finite = np.isfinite(pascals)
    return {"t": times_s[is_finite].tolist(), "y": (pascals[is_finite] / BAR_PA).round(7).tolist()}


def _pressure_lanes(shot: ShotAnalysis, source: str) -> Iterator[Json]:
    pressure: Json = {"id": "pressure", "title": "Pressure", "unit": "barg", "weight": 5}
    slope: Json = {"id": "slope", "title": "dP/dt", "unit": "bar/s", "weight": 2.5}
    for lane in (pressure, slope):
        lane.update(traces=[], marks=[], spans=[])
    for look, (name, result) in enumerate(shot.pressure.items()):
        curve, own = result.curve, {"name": name, "look": look}
        fit = curve and _curve(curve.times_s, curve.gauge_pa)
        has_droop = any("droop" in one.message for one in result.processing)
        caution = _DROOP_CAUTION if has_droop else None
        sampled = {"channel": name, "source": source, "curve": fit, "caution": caution}
        pressure["traces"].append(own | sampled)
        if curve is not None and result.ignited:
            rate = {"curve": _curve(curve.times_s, curve.slope_pa_s), "points": _slopes(result)}
            slope["traces"].append(own | rate)
        spans = list(_spans(name, result.processing, result.flags))
        pressure["spans"] += spans
        slope["spans"] += [one | {"label": ""} for one in spans]
        prefix = f"{name} " if look else ""
        pressure["marks"] += [one | {"of": name} for one in _pressure_marks(result, prefix)]
        slope["marks"] += [one | {"of": name} for one in _slope_marks(result, prefix)]
    yield pressure
    if slope["traces"]:
        yield slope


def _slopes(result: PressureResult) -> Json | None:
    """The unsmoothed slope, where the samples are few enough for it to be read."""
    samples = result.samples if isinstance(result, ClosedResult) else None
    if samples is None or not 2 < len(samples.times_s) <= _MOST_SAMPLES_FOR_SLOPES:
        return None
    return _curve(samples.times_s, np.gradient(samples.gauge_pa, samples.times_s))


def _number(result: PressureResult, measured: Measured) -> str:
    return "≥ " * result.lower_bound + significant(measured.value)


def _pressure_marks(result: PressureResult, prefix: str) -> Iterator[Json]:
    if not result.ignited:
        return
    if result.pmax and result.pmax_time:
        label = f"{prefix}Pmax {_number(result, result.pmax)}"
        yield {"t": result.pmax_time.value, "y": result.pmax.value, "label": label}
    peaks: Sequence[Any] = result.peaks
    for peak in sorted(peaks, key=lambda peak: -peak.pressure.value):
        if peak.kind != "main":
            label = f"{prefix}{peak.kind or 'peak'} {significant(peak.pressure.value)}"
            yield {"t": peak.time.value, "y": peak.pressure.value, "label": label}
    if isinstance(result, ClosedResult) and not prefix:
        when, level, slope = result.inflection_time, result.inflection_pressure, result.dpdt_max
        if when and level and slope and result.pressure_rise and slope.value > 0:
            steps_bar = (-result.pressure_rise.value / 4, result.pressure_rise.value / 4)
            ends = [(when.value + step / slope.value, level.value + step) for step in steps_bar]
            yield {"t": when.value, "y": level.value, "tangent": ends}


def _slope_marks(result: PressureResult, prefix: str) -> Iterator[Json]:
    if result.ignited and result.dpdt_max and result.curve is not None:
        when = result.inflection_time if isinstance(result, ClosedResult) else None
        nearest = np.nanargmin(np.abs(result.curve.slope_pa_s / BAR_PA - result.dpdt_max.value))
        yield {
            "t": when.value if when else float(result.curve.times_s[nearest]),
            "y": result.dpdt_max.value,
            "label": f"{prefix}(dP/dt)max {_number(result, result.dpdt_max)}",
        }


def _spans(name: str, processing: Iterable[Operation], flags: Iterable[Flag]) -> Iterator[Json]:
    placed: list[tuple[Flag | Operation, str]] = [(one, one.code) for one in flags]
    placed += [(one, one.action) for one in processing if one.action in ("left-out", "mended")]
    for one, label in placed:
        if one.start_s is not None:
            yield {
                "of": name,
                "from": one.start_s,
                "to": one.start_s if one.end_s is None else one.end_s,
                "label": label.replace("left-out", "left out"),
                "message": one.message,
                "flag": isinstance(one, Flag),
            }


def _row(channel: Channel, arrival: Arrival | None, source: str) -> Json:
    name = channel.name
    return {
        "id": name,
        "row": True,
        "title": name,
        "unit": channel.unit,
        "traces": [{"name": name, "channel": name, "source": source, "look": 2 if arrival else 0}],
        "marks": [],
        "spans": list(_spans(name, arrival.processing, arrival.flags)) if arrival else [],
        "arrival": arrival
        and {
            "t": arrival.time and arrival.time.value,
            "uncertainty": arrival.time and arrival.time.uncertainty,
            "automatic": arrival.automatic_time and arrival.automatic_time.value,
            "overruled": arrival.overruled,
        },
    }


def _lines(shot: ShotAnalysis) -> Iterator[Json]:
    if shot.ignition_s is not None:
        is_moved = shot.automatic is not None and shot.automatic.ignition_s != shot.ignition_s
        yield {"kind": "ignition", "t": 0.0, "label": "ignition", "overruled": is_moved}
    elif isinstance(shot.main, ClosedResult) and shot.main.ignition_time is not None:
        yield {"kind": "ignition", "t": shot.main.ignition_time.value, "label": "start of rise"}
    for name, time_s in event_times(shot):
        yield {"kind": "event", "t": time_s, "label": name}
    for flag in (*shot.flags, *(shot.vented.flags if shot.vented else ())):
        if flag.start_s is not None:
            yield {"kind": "event", "t": flag.start_s, "label": flag.code, "overruled": True}
