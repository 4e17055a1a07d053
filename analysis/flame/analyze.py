"""The flame analysis of one shot: arrivals, then speeds in each direction from the spark."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from rigdaq.analysis.conditioning.channels import left_out_of, without
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.analysis.flame.detection import Detection, detect_arrivals
from rigdaq.analysis.flame.results import (
    SPARK,
    Arrival,
    FlameAnalysis,
    FlameOptions,
    Point,
    ProbeKind,
    Speed,
    probe_channels,
)
from rigdaq.analysis.flame.speeds import in_order, speeds_along
from rigdaq.analysis.gas import gas_of
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Flag, Measured
from rigdaq.recording.model import Channel, Recording
from rigdaq.recording.picks import Pick, Stretch

ASSUMED_POSITION_UNCERTAINTY_M = 0.002  # a bead's place, measured with a rule
_AT_THE_SPARK_M = 1e-6

_CURSOR_UNCERTAINTY_S = 0.5e-3  # of an onset that is judged by eye


def analyze_flame(
    recording: Recording,
    options: FlameOptions | None = None,
    pressure: PressureTrace | None = None,
) -> FlameAnalysis | None:
    """Time the flame at each probe and find its speeds; None for a recording with no probe.

    `pressure`, the main transducer's trace, helps to tell compression from a flame.
    """
    options = options or FlameOptions()
    if not probe_channels(recording, options):
        return None
    return flame_from(find_arrivals(recording, options, pressure), recording, options)


def find_arrivals(
    recording: Recording,
    options: FlameOptions,
    pressure: PressureTrace | None,
    left_out: Sequence[Stretch] = (),
) -> list[Arrival]:
    channels = [without(one, left_out) for one in probe_channels(recording, options)]
    detections = detect_arrivals(channels, recording.ignition_s, pressure)
    return [
        _arrival(channel, detection, recording, options, left_out)
        for channel, detection in zip(channels, detections, strict=True)
    ]


def flame_from(
    arrivals: list[Arrival], recording: Recording, options: FlameOptions, picks: Sequence[Pick] = ()
) -> FlameAnalysis:
    """The speeds that follow from the arrivals, with the user's picks in their place."""
    channels, flags = probe_channels(recording, options), []
    arrivals = _with_picks(arrivals, recording, picks)
    spark_m = _spark_position_m(recording, options)
    spark = _spark(recording, channels, spark_m, options)
    paths = _paths(arrivals, spark_m, spark)
    arrivals = [_with_place(arrival, paths, spark_m) for arrival in arrivals]
    gas = gas_of(recording.conditions) if any(len(path) > 1 for path in paths) else None
    ratio = None if gas is None else gas.expansion_ratio
    if spark is None:
        message = "The ignition time is not known, so no speed is given from the spark."
        flags.append(Flag("no-ignition-time", f"{message} Give it with --ignition."))
    probes_of = [[point for point in path if point.name != SPARK] for path in paths]
    averages = [speeds_along([p[0], p[-1]], 0, ratio)[0] for p in probes_of if len(p) > 1]
    for pair in options.averages:
        names = [SPARK if n.lower() == SPARK else recording.channel(n).name for n in pair]
        asked = _average(paths, names, ratio)
        if isinstance(asked, Flag):
            flags.append(asked)
        elif asked not in averages:
            averages.append(asked)
    passes = options.smooth_passes
    return FlameAnalysis(
        arrivals=tuple(arrivals),
        speeds=tuple(speed for path in paths for speed in speeds_along(path, 0, ratio)),
        smoothed=tuple(speed for path in paths for speed in speeds_along(path, passes, ratio)),
        averages=tuple(averages),
        smooth_passes=passes,
        spark_position_m=spark_m,
        ignition_s=recording.ignition_s,
        expansion_ratio=ratio,
        flags=tuple(flags),
        forward_path=tuple(paths[0]),
    )


def _paths(arrivals: list[Arrival], spark_m: float, spark: Point | None) -> list[list[Point]]:
    """The points that give speeds: those forward of the spark, and those behind it."""
    points = [
        Point(
            one.name, one.position_m, one.time.value, one.position_uncertainty_m,
            one.time.uncertainty or 0.0,
        )
        for one in arrivals
        if one.on_axis and one.time is not None and one.position_m is not None
    ]  # fmt: skip
    # Without an ignition time, a probe at the spark stands in for it.
    start = [spark] if spark else [p for p in points if _is_at(p.position_m, spark_m)]
    return [
        in_order(
            start + [p for p in points if sign * (p.position_m - spark_m) > _AT_THE_SPARK_M],
            spark_m,
        )
        for sign in (1, -1)
    ]


def _is_at(position_m: float | None, other_m: float) -> bool:
    return position_m is not None and abs(position_m - other_m) <= _AT_THE_SPARK_M


def _arrival(
    channel: Channel,
    detection: Detection,
    recording: Recording,
    options: FlameOptions,
    left_out: Sequence[Stretch],
) -> Arrival:
    time, zero_s = None, recording.ignition_s or 0.0
    if detection.time_s is not None:
        # Our own recordings state each channel's skew. Another logger's may be a whole sample.
        skew_s = 0.0 if recording.rig_text or not channel.rate_hz else 0.5 / channel.rate_hz
        time = Measured(
            detection.time_s - zero_s,
            math.hypot(detection.uncertainty_s, skew_s),
            "s",
        )
    return Arrival(
        name=channel.name,
        kind=cast(ProbeKind, channel.kind),
        position_m=channel.position_m,
        position_uncertainty_m=_position_uncertainty_m(options, channel.position_uncertainty_m),
        on_axis=channel.on_axis,
        location=channel.location,
        time=time,
        automatic_time=time,
        flags=detection.flags,
        processing=(
            *left_out_of(channel.name, left_out, zero_s),
            *(one.since(zero_s) for one in detection.processing),
        ),
    )


def _position_uncertainty_m(options: FlameOptions, stated_m: float | None = None) -> float:
    if options.position_uncertainty_m is not None:
        return options.position_uncertainty_m
    return ASSUMED_POSITION_UNCERTAINTY_M if stated_m is None else stated_m


def _spark_position_m(recording: Recording, options: FlameOptions) -> float:
    if options.spark_position_m is not None:
        return options.spark_position_m
    enclosure = recording.conditions.enclosure
    return enclosure.spark_position_m if enclosure else 0.0


def _spark(
    recording: Recording, channels: list[Channel], position_m: float, options: FlameOptions
) -> Point | None:
    if recording.ignition_s is None:
        return None
    sample_s = max((1 / channel.rate_hz for channel in channels if channel.rate_hz), default=0.0)
    return Point(SPARK, position_m, 0.0, _position_uncertainty_m(options), sample_s)


def _with_place(arrival: Arrival, paths: list[list[Point]], spark_m: float) -> Arrival:
    """Flag a timed probe on the axis that gives no speed."""
    points = [point for path in paths for point in path]
    if arrival.time is None or not arrival.on_axis or any(p.name == arrival.name for p in points):
        return arrival
    places_m = [spark_m, *(point.position_m for point in points)]
    if any(_is_at(arrival.position_m, place_m) for place_m in places_m):
        flag = Flag(
            "shared-position", "It is at the spark or beside another probe, so it gives no speed."
        )
    else:
        flag = Flag(
            "out-of-order",
            "Its arrival is out of order with its neighbours', or cannot be told from theirs, so "
            "it is left out of the speeds. Check its position and its pick.",
        )
    return replace(arrival, flags=(*arrival.flags, flag))


def _average(paths: list[list[Point]], names: list[str], ratio: float | None) -> Speed | Flag:
    for path in paths:
        ends = [point for point in path if point.name in names]
        if len(ends) == 2:
            return speeds_along(ends, 0, ratio)[0]
    return Flag(
        "no-average",
        f"There is no average speed from {names[0]} to {names[1]}: it needs two probes on the "
        "axis, on one side of the spark, with arrivals in order.",
    )


def _with_picks(
    arrivals: list[Arrival], recording: Recording, picks: Sequence[Pick]
) -> list[Arrival]:
    by_name = {arrival.name: arrival for arrival in arrivals}
    for pick in picks:
        name = recording.channel(pick.probe).name
        if name not in by_name:
            raise InputError(f"{name} is not a flame probe. Give it with --thermocouple.")
        if by_name[name].overruled:
            raise InputError(f"{name} is picked twice. Keep one of its picks.")
        by_name[name] = _overruled(by_name[name], pick, recording)
    return list(by_name.values())


def _overruled(arrival: Arrival, pick: Pick, recording: Recording) -> Arrival:
    time = None
    if pick.arrival_s is not None:
        time_s = pick.arrival_s - pick.file_axis * (recording.ignition_s or 0.0)
        channel = recording.channel(arrival.name)
        ends_s = [*channel.times_s(0, 1), *channel.times_s(max(0, channel.samples - 1))] or [0, 0]
        first_s, last_s = (end_s - (recording.ignition_s or 0.0) for end_s in ends_s)
        first_s = first_s if recording.ignition_s is None else max(first_s, 0.0)
        if not first_s <= time_s <= last_s:
            raise InputError(
                f"the pick for {arrival.name}, {time_s:g} s, is not between {first_s:g} "
                f"and {last_s:g} s. Check its unit; times count from ignition where it is known."
            )
        time = Measured(time_s, pick.uncertainty_s or _CURSOR_UNCERTAINTY_S, "s")
    found = "none" if arrival.time is None else f"{arrival.time.value * 1e3:.2f} ms"
    reason = f": {pick.reason.rstrip('.')}" if pick.reason else ""
    flag = Flag("overruled", f"Overruled by the user{reason}. The automatic pick was {found}.")
    return replace(arrival, time=time, overruled=True, flags=(flag,))
