"""Deciding, probe by probe, whether a flame arrived, and if so when."""

import math
from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.analysis.flame.compression import follows_pressure
from rigdaq.analysis.flame.probe import Probe, read_probe
from rigdaq.analysis.flame.timing import time_rise, time_step
from rigdaq.core.measured import Flag
from rigdaq.recording.model import Channel

_LEAST_CLEARNESS = 6.0
_LEAST_ADC_STEPS = 3.0
_FAINT_K = 25.0
_NEGLIGIBLE_K = 3.0
_FAINT_SHARE = 0.2  # of the other probes' rise
_NEGLIGIBLE_SHARE = 0.04
_LEAST_FAINT_SHARE = 0.1  # compression alone gives this much
_KELVIN_PER_UNIT = {
    "v": 1 / 41e-6, "mv": 1 / 41e-3, "uv": 1 / 41, "\u03bcv": 1 / 41,  # type K, unamplified
    "k": 1.0, "c": 1.0, "°c": 1.0, "degc": 1.0, "f": 1 / 1.8, "°f": 1 / 1.8, "degf": 1 / 1.8,
}  # fmt: skip
_SPARK_COINCIDENCE_S = 0.3e-3
_FEWEST_STEPS = 3  # two may be broken wires

_DEAD = Flag("dead", "It gives no signal. Check its wiring.")
_SATURATED = Flag("saturated", "It is at the input's limit from the start. Check its wiring.")
_NOT_REACHED = Flag("not-reached", "It shows no rise above its noise: no flame, or a dead probe.")
_NO_ONSET = Flag("no-onset", "It changes with no clear onset, as by compression or drift.")
_COMPRESSION = Flag("compression", "Its warming follows the pressure, so no flame reached it.")
_TOO_SMALL = Flag("too-small", "Its rise is too small to be a flame's.")
_JUMP = Flag("open-circuit", "It jumps faster than a bead can warm. Check for a broken wire.")
_ABRUPT = Flag("abrupt", "It steps faster than a bead can warm, as all the probes do in turn.")
_FAINT = Flag("faint", "Its rise is small for a flame. Check the pick.")


@dataclass(frozen=True)
class Detection:
    time_s: float | None  # on the file's own axis
    uncertainty_s: float = 0.0
    flags: tuple[Flag, ...] = ()


def detect_arrivals(
    channels: list[Channel], ignition_s: float | None, pressure: PressureTrace | None
) -> list[Detection]:
    probes = [read_probe(channel, ignition_s) for channel in channels]
    if ignition_s is None and (spark_s := _common_pulse_s(probes)) is not None:
        probes = [read_probe(channel, spark_s) for channel in channels]
    stepping = _stepping_in_turn(probes)
    zero_s = (ignition_s or 0.0) if pressure is not None and pressure.ignition_known else 0.0
    return [
        stepping.get(probe) or _judge(probe, _usual_height(probe, probes), pressure, zero_s)
        for probe in probes
    ]


def _common_pulse_s(probes: list[Probe]) -> float | None:
    """A pulse on probes at different places at once is the spark's pick-up, not a flame."""
    pulses = [
        (probe.first_pulse_s, probe.channel.position_m)
        for probe in probes
        if probe.first_pulse_s is not None
    ]
    first_s = min((time_s for time_s, _ in pulses), default=0.0)
    places = {place for time_s, place in pulses if time_s - first_s < _SPARK_COINCIDENCE_S}
    return first_s - _SPARK_COINCIDENCE_S if len(places) >= max(2, 0.6 * len(pulses)) else None


def _stepping_in_turn(probes: list[Probe]) -> dict[Probe, Detection]:
    """Wires do not all break in turn: such steps come of fast sensors, or of a trigger circuit."""
    risen = [
        (probe, probe.overview, probe.rise)
        for probe in probes
        if probe.overview and probe.rise and not probe.is_pulse
        if probe.rise.clearness >= _LEAST_CLEARNESS
        and probe.rise.height * _kelvin_per_unit(probe.channel) >= _FAINT_K
    ]
    tallest = max((rise.height for _, _, rise in risen), default=0.0)
    risen = [one for one in risen if one[2].height >= _NEGLIGIBLE_SHARE * tallest]
    if len(risen) < _FEWEST_STEPS or not all(probe.jumps for probe, _, _ in risen):
        return {}
    steps = {one[0]: Detection(*time_step(*one), (_ABRUPT,)) for one in risen}
    return steps if len({one.time_s for one in steps.values()}) == len(steps) else {}


def _is_clear(probe: Probe) -> bool:
    if probe.rise is None or probe.overview is None:
        return False
    return (
        probe.rise.clearness >= _LEAST_CLEARNESS
        and probe.rise.height >= _LEAST_ADC_STEPS * probe.overview.adc_step
    )


def _usual_height(probe: Probe, probes: list[Probe]) -> float:
    """The rise of the like probes: a high one, since many may have seen only compression."""
    heights = sorted(
        other.rise.height
        for other in probes
        if other.rise is not None
        and _is_clear(other)
        and not other.jumps
        and (other.channel.kind, other.channel.unit) == (probe.channel.kind, probe.channel.unit)
    )
    return heights[int(0.75 * len(heights))] if heights else 0.0


def _judge(
    probe: Probe, usual_height: float, pressure: PressureTrace | None, zero_s: float
) -> Detection:
    overview, rise = probe.overview, probe.rise
    if probe.saturated:
        return Detection(None, flags=(_SATURATED,))
    if overview is None or np.ptp(overview.values) == 0:
        return Detection(None, flags=(_DEAD,))
    if rise is None or not _is_clear(probe):
        return Detection(None, flags=(_NOT_REACHED,))
    if probe.jumps:
        return Detection(None, flags=(_JUMP,))
    kelvin, share = rise.height * _kelvin_per_unit(probe.channel), rise.height / usual_height
    least_share = _LEAST_FAINT_SHARE if kelvin < _FAINT_K else _NEGLIGIBLE_SHARE
    if kelvin < _NEGLIGIBLE_K or (share < least_share and not _FAINT_K < kelvin < 2000):
        return Detection(None, flags=(_TOO_SMALL,))
    faint = kelvin < _FAINT_K or share < _FAINT_SHARE
    timing = time_rise(probe, overview, rise)
    # A pulse may start as softly as it likes: compression does not reach such a probe.
    pulse = probe.is_pulse and rise.falls_back and rise.clearness > 2 * _LEAST_CLEARNESS
    accepted = ("sharp",) if faint else ("sharp", "distinct")
    if timing is None or not (timing.start in accepted or (pulse and not faint)):
        return Detection(None, flags=(_NO_ONSET,))
    # A slow bead's answer to a pressure peak looks like a flame's, but for its start.
    doubtful = not probe.is_pulse and (faint or timing.start != "sharp")
    if doubtful and pressure is not None and follows_pressure(overview, rise, pressure, zero_s):
        return Detection(None, flags=(_COMPRESSION,))
    flags = timing.flags + ((_FAINT,) if faint else ())
    return Detection(timing.time_s, timing.uncertainty_s, flags)


def _kelvin_per_unit(channel: Channel) -> float:
    """Infinite where unknown. An amplifier only makes a rise look larger, and so less faint."""
    if channel.kind != "thermocouple":
        return math.inf
    return _KELVIN_PER_UNIT.get(channel.unit.casefold().replace(" ", ""), math.inf)
