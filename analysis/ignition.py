"""The sequencer's question after a spark: did the mixture burn?

A wrong yes lets air into a flammable vessel, and a wrong no costs only an inerting. So every
doubt is answered with no.
"""

from dataclasses import dataclass

import numpy as np

from rigdaq.analysis.conditioning.filters import block_means
from rigdaq.core.measured import Floats
from rigdaq.core.units import ATMOSPHERE_PA, pressure_unit
from rigdaq.recording.model import Channel, Recording

_BIN_S = 1e-3
_BASELINE_S = 0.2
_PICK_UP_S = 3e-3
_FEWEST_BASELINE_BINS = 20
_SUSTAINED_BINS = 3
_NOISE_MULTIPLE = 6.0
_LEAST_VENTED_RISE_PA = 500.0
_LEAST_PROBE_RISE_MV = 0.5  # 12 K on type K


@dataclass(frozen=True)
class IgnitionVerdict:
    ignited: bool
    peak_abs_pa: float | None  # the highest 1 ms mean in the vessel, where a transducer gave one
    reason: str


@dataclass(frozen=True)
class _Witness:
    """One live channel as 1 ms means, less its level before the spark."""

    name: str
    baseline: float
    noise: float  # hum included
    change: Floats
    saturated: bool

    def rose(self, least: float, sign: int = 1) -> bool:
        """Whether it climbed and stayed up: pick-up only decays, and a breaking wire jumps."""
        change = sign * self.change
        climb = np.minimum(change, change - np.minimum.accumulate(change))
        held = np.lib.stride_tricks.sliding_window_view(climb, _SUSTAINED_BINS).min(axis=1)
        height = float(held.max())
        if height < max(least, _NOISE_MULTIPLE * self.noise):
            return False
        return bool(np.diff(change[: int(held.argmax()) + 2]).max() < 0.45 * height) or self.fell

    @property
    def fell(self) -> bool:
        """Whether it came back by itself, gradually, as drift and broken wires do not."""
        top = int(np.abs(self.change).argmax())
        share = self.change[top:] / self.change[top]
        between = (share > 0.2) & (share < 0.8)
        return bool(share.min() < 0.5 and np.count_nonzero(between) >= 2 * _SUSTAINED_BINS)


def judge_ignition(recording: Recording, *, rise_percent: float) -> IgnitionVerdict:
    """Judge one of our own recordings after its last spark.

    A closed vessel must rise by `rise_percent` of its initial absolute pressure. A vented one may
    rise by only a few millibar, so it is judged by its noise level and its flame probes.
    """
    spark_s = recording.ignition_s
    if spark_s is None:
        return IgnitionVerdict(False, None, "The recording shows no spark.")
    transducers = _transducers(recording, spark_s)
    peak_abs_pa = max((one.baseline + float(one.change.max()) for one in transducers), default=None)
    enclosure = recording.conditions.enclosure
    if enclosure is not None and enclosure.vented:
        ignited, reason = _judge_vented(recording, spark_s, transducers)
    else:
        ignited, reason = _judge_closed(recording, spark_s, transducers, rise_percent)
    return IgnitionVerdict(ignited, peak_abs_pa, reason)


def _judge_closed(
    recording: Recording, spark_s: float, transducers: list[_Witness], rise_percent: float
) -> tuple[bool, str]:
    if not transducers:
        return False, "No transducer in the vessel gave a usable signal, so no burn is proven."
    risen = [one for one in transducers if one.rose(one.baseline * rise_percent / 100)]
    if not risen:
        return False, f"The pressure did not rise by {rise_percent:g} %."
    # A transducer whose wire has come off may creep up to its limit.
    doubtful = len(risen) < len(transducers) or all(one.saturated for one in risen)
    if doubtful and not _probes_that_saw_flame(recording, spark_s):
        return False, f"{risen[0].name} rose, but no sound sensor confirms it."
    return True, f"{risen[0].name} rose by {risen[0].change.max() / 1e5:.2f} bar."


def _judge_vented(
    recording: Recording, spark_s: float, transducers: list[_Witness]
) -> tuple[bool, str]:
    risen = [one.name for one in transducers if one.rose(_LEAST_VENTED_RISE_PA) and one.fell]
    if len(risen) >= 2:
        return True, f"The pressure rose above the noise and fell again on {', '.join(risen)}."
    witnesses = risen + _probes_that_saw_flame(recording, spark_s)
    if len(witnesses) >= 2:
        return True, f"The explosion shows on {', '.join(witnesses)}."
    has_probes = any(channel.kind == "thermocouple" for channel in recording.channels)
    if risen and len(transducers) == 1 and not has_probes and not transducers[0].saturated:
        return True, f"The pressure rose above the noise and fell again on {risen[0]}."
    if witnesses:
        return False, f"{witnesses[0]} rose, but no other sensor confirms it."
    return False, "Neither the pressure nor a flame probe rose above its noise."


def _transducers(recording: Recording, spark_s: float) -> list[_Witness]:
    """The vessel's live transducers, in pascals, with an absolute baseline."""
    ambient_abs_pa = recording.conditions.ambient_abs_pa or ATMOSPHERE_PA
    found = []
    for channel in recording.channels:
        unit = pressure_unit(channel.unit)
        if channel.kind != "pressure" or channel.location not in ("vessel", None) or unit is None:
            continue
        offset_pa = ambient_abs_pa if unit.reference == "gauge" else 0.0
        witness = _witness(channel, spark_s, unit.pa_per_unit, offset_pa)
        # A dead absolute transducer reads a vacuum, in which nothing could have been lit.
        if witness is not None and witness.baseline > 0.02 * ATMOSPHERE_PA:
            found.append(witness)
    return found


def _probes_that_saw_flame(recording: Recording, spark_s: float) -> list[str]:
    """The names of up to two thermocouples that warmed: no verdict needs more."""
    names: list[str] = []
    for channel in recording.channels:
        probe = _witness(channel, spark_s) if channel.kind == "thermocouple" else None
        if probe is None or (probe.saturated and not probe.fell):
            continue
        if any(probe.rose(_LEAST_PROBE_RISE_MV, sign) for sign in (1, -1)):
            names.append(probe.name)
        if len(names) == 2:
            break
    return names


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
    if channel.limits is None:
        return False
    low, high = sorted(channel.limits)
    margin = 1e-3 * (high - low)
    return bool(values.max() >= high - margin or values.min() <= low + margin)
