"""The sequencer's question after a spark: did the mixture burn?

A wrong yes lets air into a flammable vessel, and a wrong no costs only an inerting. So every
doubt is answered with no.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rigdaq.analysis.conditioning.faults import at_rail
from rigdaq.analysis.conditioning.filters import block_means
from rigdaq.core.enclosure import Enclosure
from rigdaq.core.measured import Floats
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA, pressure_unit
from rigdaq.recording.model import Channel, Recording

_BIN_S = 1e-3  # averages noise down, and still follows a vented peak
_BASELINE_S, _FEWEST_BASELINE_BINS = 0.2, 20  # ten cycles of the mains, and one at least
_PICK_UP_S = 3e-3  # what is left after it only decays, which is no rise
_SUSTAINED_BINS = 3  # a wild sample lifts two at most
_NOISE_MULTIPLE = 6.0  # standard deviations, which neither noise nor hum reaches
_JUMP_SHARE = 0.45  # of a rise, in one bin: a step that two bins share gives a half
_FALLING_SHARES = (0.2, 0.8)  # of the peak: a wire that makes contact again skips these levels
_FALLEN_SHARE = 0.5  # of the peak: a vented vessel empties, where a drifting zero holds
_VACUUM_PA = 0.02 * ATMOSPHERE_PA  # nothing could have been lit in it
_LEAST_VENTED_RISE_PA = 500.0  # more than a slammed door gives
_FEWEST_WITNESSES = 2  # one sensor alone may be faulty
_AIR_GAMMA = 1.4
_LEAST_PROBE_RISE_MV = 0.5  # 12 K on type K
_TYPE_K_MV_K = 0.041
_AIR_J_M3_K = 860.0  # at constant volume
_KERNEL_K = 100.0  # a probe in gas that the igniter could warm so far proves nothing
_IGNITER_OVER_S = 0.03  # its pressure has peaked by then
# Multiples of the igniter's own pressure: to count as a rise, and to leave no doubt of a burn.
_BEYOND_IGNITER, _FAR_BEYOND_IGNITER = 1.5, 10.0


@dataclass(frozen=True)
class IgnitionVerdict:
    ignited: bool
    peak_abs_pa: float | None  # the highest 1 ms mean in the vessel, where a transducer gave one
    reason: str
    is_firm: bool = False  # the evidence is good enough to leave out the inerting


def igniter_rise_pa(energy_j: float, volume_m3: float) -> float:
    """What its heat alone does to a closed vessel: (gamma - 1) E / V."""
    return (_AIR_GAMMA - 1) * energy_j / volume_m3


def least_probe_rise_mv(energy_j: float, volume_m3: float) -> float:
    return _LEAST_PROBE_RISE_MV + _TYPE_K_MV_K * energy_j / (_AIR_J_M3_K * volume_m3)


def is_clear_of_igniter(position_m: float | None, enclosure: Enclosure, energy_j: float) -> bool:
    """Whether a probe lies outside the half sphere that the igniter's heat could fill."""
    kernel_m = math.cbrt(3 * energy_j / (_AIR_J_M3_K * _KERNEL_K) / (2 * math.pi))
    return position_m is None or abs(position_m - enclosure.spark_position_m) >= kernel_m


@dataclass(frozen=True)
class _Witness:
    """One live channel as 1 ms means, less its level before the spark."""

    name: str
    baseline: float
    noise: float  # hum included
    change: Floats
    saturated: bool
    is_static: bool = True

    def rose(self, least: float, sign: int = 1) -> bool:
        """Whether it climbed and stayed up: pick-up only decays, and a breaking wire jumps."""
        change = sign * self.change
        climb = np.minimum(change, change - np.minimum.accumulate(change))
        held = np.lib.stride_tricks.sliding_window_view(climb, _SUSTAINED_BINS).min(axis=1)
        height = float(held.max())
        if height < max(least, _NOISE_MULTIPLE * self.noise):
            return False
        jump = float(np.diff(change[: int(held.argmax()) + 2]).max())
        return jump < _JUMP_SHARE * height or self.fell

    @property
    def fell(self) -> bool:
        """Whether it came back by itself, gradually, as drift and broken wires do not."""
        top = int(np.abs(self.change).argmax())
        share = self.change[top:] / self.change[top]
        between = (share > _FALLING_SHARES[0]) & (share < _FALLING_SHARES[1])
        return bool(
            share.min() < _FALLEN_SHARE and np.count_nonzero(between) >= 2 * _SUSTAINED_BINS
        )


def judge_ignition(
    recording: Recording, *, rise_percent: float, igniter_j: float = 0.0
) -> IgnitionVerdict:
    """Judge one of our own recordings after its last spark.

    A closed vessel must rise by `rise_percent` of its initial absolute pressure. A vented one may
    rise by only a few millibar, so it is judged by its noise level and its flame probes. Either
    must show more than the heat of an igniter of `igniter_j`.
    """
    spark_s = recording.ignition_s
    if spark_s is None:
        return IgnitionVerdict(False, None, "The recording shows no spark.")
    transducers = _transducers(recording, spark_s)
    peak_abs_pa = max((one.baseline + float(one.change.max()) for one in transducers), default=None)
    enclosure = recording.conditions.enclosure
    heat_pa = igniter_rise_pa(igniter_j, enclosure.volume_m3) if enclosure else 0.0
    flames = partial(_probes_that_saw_flame, recording, spark_s, igniter_j)
    if enclosure is not None and enclosure.vented:
        ignited, reason, is_firm = _judge_vented(transducers, heat_pa, *flames())
    else:
        ignited, reason = _judge_closed(transducers, rise_percent, heat_pa, flames)
        is_firm = ignited and all(one.is_static for one in transducers)
    return IgnitionVerdict(ignited, peak_abs_pa, reason, is_firm)


def _judge_closed(
    transducers: list[_Witness],
    rise_percent: float,
    heat_pa: float,
    flames: Callable[[], tuple[list[str], bool]],
) -> tuple[bool, str]:
    if not transducers:
        return False, "No transducer in the vessel gave a usable signal, so no burn is proven."
    risen = [one for one in transducers if one.rose(one.baseline * rise_percent / 100)]
    if not risen:
        return False, f"The pressure did not rise by {rise_percent:g} %."
    rise_pa = float(risen[0].change.max())
    if rise_pa < _BEYOND_IGNITER * heat_pa:
        return False, "The pressure rose by no more than the igniter's heat could raise it."
    # A transducer whose wire has come off may creep up to its limit.
    doubtful = len(risen) < len(transducers) or all(one.saturated for one in risen)
    if doubtful and not flames()[0]:
        return False, f"{risen[0].name} rose, but no sound sensor confirms it."
    return True, f"{risen[0].name} rose by {rise_pa / BAR_PA:.2f} bar."


def _judge_vented(
    transducers: list[_Witness], heat_pa: float, flames: list[str], has_probes: bool
) -> tuple[bool, str, bool]:
    least_pa = max(_LEAST_VENTED_RISE_PA, _BEYOND_IGNITER * heat_pa)
    risen = [one for one in transducers if one.rose(least_pa) and one.fell]
    if has_probes and not flames:  # a flame that peaks so soon would have passed a probe
        risen = [one for one in risen if one.change.argmax() * _BIN_S > _IGNITER_OVER_S]
    names = [one.name for one in risen]
    witnesses = names + flames
    if flames and len(witnesses) >= _FEWEST_WITNESSES:
        return (
            True,
            f"The explosion shows on {', '.join(witnesses)}.",
            len(flames) >= _FEWEST_WITNESSES or any(one.is_static for one in risen),
        )
    is_alone = len(transducers) == 1 and not has_probes and not transducers[0].saturated
    if len(risen) >= _FEWEST_WITNESSES or (risen and is_alone):
        is_firm = not has_probes and all(
            one.is_static and one.change.max() > _FAR_BEYOND_IGNITER * heat_pa for one in risen
        )
        return (
            True,
            f"The pressure rose above the noise and fell again on {', '.join(names)}.",
            is_firm,
        )
    if witnesses:
        return False, f"{witnesses[0]} rose, but no other sensor confirms it.", False
    return False, "Neither the pressure nor a flame probe shows more than the igniter.", False


def _transducers(recording: Recording, spark_s: float) -> list[_Witness]:
    """The vessel's live transducers, in pascals, with an absolute baseline.

    Piezoelectric ones are heard only where no static one is live, and give no firm evidence.
    """
    conditions = recording.conditions
    ambient_abs_pa = conditions.ambient_abs_pa or ATMOSPHERE_PA
    found = []
    for channel in recording.channels:
        unit = pressure_unit(channel.unit)
        if channel.kind != "pressure" or channel.location not in ("vessel", None) or unit is None:
            continue
        offset_pa = ambient_abs_pa if unit.reference == "gauge" else 0.0
        witness = _witness(channel, spark_s, unit.pa_per_unit, offset_pa)
        if witness is not None and channel.sensor != "static":
            initial_abs_pa = conditions.initial_abs_pa or ambient_abs_pa
            witness = replace(witness, baseline=initial_abs_pa, is_static=False)
        # A dead absolute transducer reads a vacuum.
        if witness is not None and witness.baseline > _VACUUM_PA:
            found.append(witness)
    return [one for one in found if one.is_static] or found


def _probes_that_saw_flame(
    recording: Recording, spark_s: float, igniter_j: float
) -> tuple[list[str], bool]:
    """Up to two thermocouples that warmed, as no verdict needs more; and whether there is any."""
    enclosure, least_mv = recording.conditions.enclosure, _LEAST_PROBE_RISE_MV
    probes = [channel for channel in recording.channels if channel.kind == "thermocouple"]
    if enclosure is not None:
        least_mv = least_probe_rise_mv(igniter_j, enclosure.volume_m3)
        probes = [
            one for one in probes if is_clear_of_igniter(one.position_m, enclosure, igniter_j)
        ]
    names: list[str] = []
    for channel in probes:
        probe = _witness(channel, spark_s)
        if probe is None or (probe.saturated and not probe.fell):
            continue
        if any(probe.rose(least_mv, sign) for sign in (1, -1)):
            names.append(probe.name)
        if len(names) == _FEWEST_WITNESSES:
            break
    return names, bool(probes)


def highest_pa(channel: Channel) -> float:
    """A transducer's highest sample, from its own zero; infinite where its input saturated."""
    values, unit = channel.values(), pressure_unit(channel.unit)
    if unit is None or not np.isfinite(values).all() or _saturates(channel, values):
        return math.inf
    return float(values.max()) * unit.pa_per_unit


def _witness(
    channel: Channel, spark_s: float, scale: float = 1.0, offset: float = 0.0
) -> _Witness | None:
    """None for a channel that is too short, constant, or saturated before the spark."""
    if channel.rate_hz is None:
        return None
    spark = round((spark_s - channel.start_s) * channel.rate_hz)
    if spark < 1:
        return None
    width = max(1, round(_BIN_S * channel.rate_hz))
    before = channel.values(max(0, spark - round(_BASELINE_S * channel.rate_hz)), spark - 1)
    after = channel.values(spark + round(_PICK_UP_S * channel.rate_hz))
    quiet, later = (block_means(values, width) * scale + offset for values in (before, after))
    if len(quiet) < _FEWEST_BASELINE_BINS or len(later) <= _SUSTAINED_BINS:
        return None
    if not np.isfinite(quiet.sum() + later.sum()) or np.ptp(later) == 0:
        return None
    if _saturates(channel, before):
        return None
    baseline = float(quiet.mean())
    half = len(quiet) // 2
    drift_per_bin = abs(float(quiet[half:].mean() - quiet[:half].mean())) / half
    # Drift that was there before the spark counts as noise, over the whole time that follows.
    noise = float(quiet.std()) + drift_per_bin * len(later) / _NOISE_MULTIPLE
    return _Witness(channel.name, baseline, noise, later - baseline, _saturates(channel, after))


def _saturates(channel: Channel, values: Floats) -> bool:
    limits = channel.limits
    return limits is not None and (at_rail(values.max(), limits) or at_rail(values.min(), limits))
