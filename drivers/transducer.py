"""A slow reading of a transducer or any other channel, from a window of its raw counts."""

import math

from rigdaq.core.rig.instruments import ChannelSpec
from rigdaq.drivers.reading import Reading
from rigdaq.recording.scaling import counts_to_volts, pressure_abs_pa
from rigdaq.recording.stream import Counts, StreamChannel

_ZERO_DRIFT = 0.01  # of the span
_STRAY_SAMPLES = 0.02  # of a window: the spark's pick-up may throw so many out of a loop's range


def volts_reading(channel: StreamChannel, counts: Counts, at_s: float) -> Reading:
    """One sample at the converter's limit is enough to spoil the mean."""
    lowest, highest = channel.count_limits
    saturated = bool(counts.min() <= lowest or counts.max() >= highest)
    mean_count = int(counts.sum()) / len(counts)
    return Reading(float(counts_to_volts(mean_count, channel.volts_coefficients)), at_s, saturated)


def channel_reading(
    channel: StreamChannel, counts: Counts, at_s: float, ambient_abs_pa: float
) -> Reading:
    """In the channel's own SI unit, or in volts where it has no scale."""
    spec, volts = channel.spec, volts_reading(channel, counts, at_s)
    if spec.loop_limits_v and not _is_loop_whole(channel, counts, *spec.loop_limits_v):
        return Reading(math.nan, at_s, saturated=True)
    if line := spec.transmitter:
        return volts._replace(value=line.low + (volts.value - line.zero_v) * line.per_volt)
    if spec.kind == "pressure":
        return volts._replace(value=pressure_abs_pa(spec, volts.value, ambient_abs_pa))
    return volts


def _is_loop_whole(channel: StreamChannel, counts: Counts, low_v: float, high_v: float) -> bool:
    """A loop that breaks within the window spoils the mean, but one stray sample does not."""
    volts = counts_to_volts(counts, channel.volts_coefficients)
    return bool(((volts < low_v) | (volts > high_v)).mean() <= _STRAY_SAMPLES)


def transducer_trouble(spec: ChannelSpec, reading: Reading) -> str | None:
    """What a reading at rest shows to be wrong, if anything."""
    if math.isnan(reading.value):
        return "Its current is not within 4 to 20 mA. Check the loop, its supply and its shunt."
    if reading.saturated:
        return "Its input is saturated. Check its wiring, its supply and the channel's range."
    if spec.is_dynamic:
        return None
    if spec.calibration and reading.value < -_ZERO_DRIFT * spec.calibration.span_pa:
        return "It reads below a perfect vacuum. Check its polarity and its calibration."
    return None
