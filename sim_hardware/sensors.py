"""The voltage that each of a rig's sensors puts on the DAQ's terminals."""

import math
import zlib
from collections.abc import Container
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from rigdaq.core.measured import Floats
from rigdaq.core.rig.instruments import ChannelSpec
from rigdaq.core.rig.model import Rig
from rigdaq.sim_hardware import signals
from rigdaq.sim_hardware.explosion.history import Explosion

Volts = NDArray[np.float32]

TRANSDUCER_LAG_S = 20e-6
_SPARK_LOGIC_V = 5.0
_DRIFT_PERIOD_S = 600.0
_SPARKS_REMEMBERED = 4
_AMPLIFIER_DRIFT_PA_S = 80.0  # 0.03 pC/s at 37 pC/bar, as Kistler gives for a MOSFET input
# A bare membrane that the flame heats reads low. The height is a share of the explosion's rise.
_THERMAL_SHOCK = signals.Pulse(-0.3, 0.03, 3.0)
_LOOP_SATURATION_A = (0.0038, 0.0205)
# Two tables of coprime lengths add up to noise that does not repeat, at a tenth of the cost of
# drawing it, and that depends on the sample's time and not on how the blocks are cut.
_NOISE_TABLE_LENGTHS = (65_521, 65_537)


@dataclass(frozen=True)
class _Levels:
    """Shares of a channel's scale: a transducer's span, a probe's pulse or else the input range."""

    noise: float
    hum: float = 0.0
    offset: float = 0.0
    drift: float = 0.0
    pickup: float = 0.0


_LEVELS = {
    "pressure": _Levels(noise=1e-4, hum=4e-5, offset=5e-5, drift=2e-5, pickup=2e-3),
    "gauge": _Levels(noise=5e-6),
    "thermocouple": _Levels(noise=1.2e-3, hum=2e-3, offset=1e-2, drift=4e-3, pickup=0.1),
    "ionisation": _Levels(noise=2e-3, hum=2e-3, offset=5e-3, drift=1e-3, pickup=0.1),
    "photodiode": _Levels(noise=2e-3, hum=1e-3, offset=1e-2, drift=1e-3, pickup=0.02),
    "spark": _Levels(noise=2e-4),
    "temperature": _Levels(noise=1e-4, hum=5e-5, offset=5e-4, pickup=2e-3),
    "humidity": _Levels(noise=1e-4, hum=5e-5, offset=5e-3, pickup=2e-3),
    "voltage": _Levels(noise=1e-4, hum=5e-5, offset=1e-4, drift=2e-5, pickup=2e-3),
}


@dataclass(frozen=True)
class _Channel:
    """One channel's own faults, drawn once from the seed."""

    noise_v: float
    noise_starts: tuple[int, ...]
    hum_v: float
    hum_phase: float
    offset_v: float
    drift_v: float
    drift_phase: float
    pickup_v: float
    pulse: signals.Pulse | None


@dataclass(frozen=True)
class _Ignition:
    at_s: float
    explosion: Explosion
    # By channel name: its slow response at the explosion's times, and when the flame reaches it.
    responses: dict[str, tuple[Floats, float | None]] = field(default_factory=dict)


class SensorBank:
    """Times are the clock's. The same seed gives the same noise, however the blocks are cut.

    Of the `faults`, which the caller may change, it heeds loop-broken and thermal-shock.
    """

    def __init__(self, rig: Rig, seed: int, faults: Container[str] = ()) -> None:
        self._faults = faults
        self._decays: dict[str, signals.HighPass] = {}
        # From and until when the charge amplifiers are out of Reset.
        self._measuring_s = (math.inf if "amplifier" in rig.actuators else 0.0, math.inf)
        self._rig = rig
        self._seed = seed
        self._channels: dict[str, _Channel] = {}
        self._sparks: tuple[tuple[float, float], ...] = ()
        self._ignition: _Ignition | None = None

    def spark(self, at_s: float, width_s: float) -> None:
        self._sparks = (*self._sparks, (at_s, width_s))[-_SPARKS_REMEMBERED:]

    def set_measuring(self, at_s: float, on: bool) -> None:
        """Switch the charge amplifiers to Measure, or back to Reset, in which they give 0 V."""
        from_s, until_s = self._measuring_s
        if on == (from_s <= at_s < until_s):
            return
        self._measuring_s = (at_s, math.inf) if on else (from_s, at_s)
        for spec in self._rig.channels:
            if on and spec.sensor == "charge":
                self._decays.pop(spec.name, None)

    def ignite(self, at_s: float, explosion: Explosion) -> None:
        self._ignition = _Ignition(at_s, explosion)

    def volts(
        self, spec: ChannelSpec, start_s: float, rate_hz: float, count: int,
        background: float,
    ) -> Volts:  # fmt: skip
        """Return one block. A sensor reads the background, except during an explosion.

        That is in Pa absolute, or in K for a thermometer and in percent for a hygrometer.
        """
        channel = self._channels.get(spec.name) or self._draw_channel(spec)
        volts = _noise(channel, round(start_s * rate_hz), count)
        if channel.hum_v:
            sine, cosine = _mains(self._rig.daq.mains_hz / rate_hz, count)
            phase = 2 * math.pi * self._rig.daq.mains_hz * start_s + channel.hum_phase
            volts += channel.hum_v * math.cos(phase) * sine
            volts += channel.hum_v * math.sin(phase) * cosine
        drift = math.sin(2 * math.pi * start_s / _DRIFT_PERIOD_S + channel.drift_phase)
        volts += channel.offset_v + channel.drift_v * drift
        if line := spec.transmitter:
            volts += self._through_loop(spec, line.zero_v + (background - line.low) / line.per_volt)
        elif spec.kind == "pressure":
            signal_v = self._transducer_v(spec, start_s, rate_hz, count, background)
            volts += self._through_loop(spec, signal_v)
        elif channel.pulse and self._ignition:
            _add_flame(volts, spec, channel.pulse, self._ignition, start_s, rate_hz)
        for at_s, width_s in self._sparks:
            _add_spark(volts, spec, channel, start_s - at_s, rate_hz, width_s)
        return volts

    def _draw_channel(self, spec: ChannelSpec) -> _Channel:
        random = np.random.default_rng([self._seed % 2**64, zlib.crc32(spec.name.encode())])
        levels = _LEVELS["gauge" if spec.name == self._rig.gauge.channel else spec.kind]
        pulse, scale_v = signals.PULSES.get(spec.kind), spec.range_v
        if pulse:
            scale_v = min(pulse.height_v, 0.6 * spec.range_v)
            height, rise = random.uniform(0.8, 1.2, 2).tolist()
            pulse = replace(pulse, height_v=scale_v * height, rise_s=pulse.rise_s * rise)
        elif line := spec.calibration or spec.transmitter:
            scale_v = abs(line.full_v - line.zero_v)
        channel = self._channels[spec.name] = _Channel(
            noise_v=scale_v * levels.noise,
            noise_starts=tuple(random.integers(_NOISE_TABLE_LENGTHS).tolist()),
            hum_v=scale_v * levels.hum * random.uniform(0.5, 1),
            hum_phase=random.uniform(0, 2 * math.pi),
            offset_v=scale_v * levels.offset * random.uniform(-1, 1),
            drift_v=scale_v * levels.drift,
            drift_phase=random.uniform(0, 2 * math.pi),
            pickup_v=scale_v
            * levels.pickup
            * random.uniform(0.5, 1)
            * (-1) ** int(random.integers(2)),
            pulse=pulse,
        )
        return channel

    def _transducer_v(
        self, spec: ChannelSpec, start_s: float, rate_hz: float, count: int,
        background_abs_pa: float,
    ) -> Floats | float:  # fmt: skip
        calibration, ignition = spec.calibration, self._ignition
        assert calibration is not None
        abs_pa: Floats | float = background_abs_pa
        if ignition and self._feels(spec, ignition, start_s):
            explosion = ignition.explosion
            since_s = start_s - ignition.at_s + _offsets_s(rate_hz, count)
            response_pa, _ = _response(spec, ignition)
            abs_pa = np.interp(since_s, explosion.times_s, response_pa, right=background_abs_pa)
        if spec.is_dynamic:
            change_pa = self._piezo_pa(spec, np.zeros(count) + abs_pa, start_s, rate_hz)
            return calibration.zero_v + change_pa / calibration.pa_per_volt
        zero_abs_pa = self._rig.ambient.pressure_abs_pa if calibration.reference == "gauge" else 0.0
        return calibration.zero_v + (abs_pa - zero_abs_pa) / calibration.pa_per_volt

    def _piezo_pa(
        self, spec: ChannelSpec, abs_pa: Floats, start_s: float, rate_hz: float
    ) -> Floats:
        """What is left of the change in pressure since the sensor began to measure."""
        times_s = start_s + _offsets_s(rate_hz, abs_pa.size)
        if (ignition := self._ignition) and "thermal-shock" in self._faults:
            response_pa, _ = _response(spec, ignition)
            at_wall_s = ignition.at_s + ignition.explosion.times_s[response_pa.argmax()]
            abs_pa = abs_pa + np.ptp(response_pa) * _THERMAL_SHOCK.volts(times_s - at_wall_s)
        first, end = 0, abs_pa.size
        if spec.sensor == "charge":
            first, end = np.searchsorted(times_s, self._measuring_s).tolist()
            abs_pa = abs_pa + _AMPLIFIER_DRIFT_PA_S * times_s
        change_pa = np.zeros_like(abs_pa)
        if first < end:
            fresh = signals.HighPass(spec.time_constant_s or math.inf)
            decay = self._decays.setdefault(spec.name, fresh)
            change_pa[first:end] = decay.passed(abs_pa[first:end], times_s[first], rate_hz)
        return change_pa

    def _through_loop(self, spec: ChannelSpec, volts: Floats | float) -> Floats | float:
        if spec.shunt_ohm is None:
            return volts
        if "loop-broken" in self._faults:
            return 0.0
        lowest_a, highest_a = _LOOP_SATURATION_A
        return np.clip(volts, lowest_a * spec.shunt_ohm, highest_a * spec.shunt_ohm)

    def _feels(self, spec: ChannelSpec, ignition: _Ignition, start_s: float) -> bool:
        """The mixing gauge is shut off, and so is all beyond the vent of a closed vessel."""
        explosion = ignition.explosion
        return (
            start_s <= ignition.at_s + explosion.duration_s
            and spec.name != self._rig.gauge.channel
            and (spec.location == "vessel" or explosion.venting is not None)
        )


def _add_flame(
    volts: Volts, spec: ChannelSpec, pulse: signals.Pulse, ignition: _Ignition, start_s: float,
    rate_hz: float,
) -> None:  # fmt: skip
    explosion, since_s = ignition.explosion, start_s - ignition.at_s
    if since_s > explosion.duration_s + 10 * pulse.decay_s:
        return
    warming_v, arrival_s = _response(spec, ignition)
    offsets_s = _offsets_s(rate_hz, volts.size)
    volts += np.interp(since_s + offsets_s, explosion.times_s, warming_v).astype(np.float32)
    if arrival_s is not None and since_s + volts.size / rate_hz > arrival_s:
        volts += pulse.volts((offsets_s + (since_s - arrival_s)).astype(np.float32))


def _response(spec: ChannelSpec, ignition: _Ignition) -> tuple[Floats, float | None]:
    if spec.name not in ignition.responses:
        explosion = ignition.explosion
        abs_pa = explosion.history_abs_pa(spec.location, spec.position_m)
        arrival_s = None
        if spec.position_m is not None and spec.location != "dump":
            arrival_s = explosion.arrival_s(spec.position_m, spec.on_axis)
        if spec.kind == "pressure":
            response = signals.lagged(explosion.times_s, abs_pa, TRANSDUCER_LAG_S)
        elif spec.kind == "thermocouple":
            response = signals.compression_warming_v(explosion, abs_pa, arrival_s)
        else:
            response = np.zeros_like(abs_pa)
        ignition.responses[spec.name] = response, arrival_s
    return ignition.responses[spec.name]


def _add_spark(
    volts: Volts, spec: ChannelSpec, channel: _Channel, since_s: float, rate_hz: float,
    width_s: float,
) -> None:  # fmt: skip
    """Add the pulse, or its pick-up, to a block that starts `since_s` after the spark."""
    lasts_s = width_s if spec.kind == "spark" else signals.PICKUP_LASTS_S
    # The margin keeps rounding from moving a spark that falls exactly on a sample.
    first = max(math.ceil(-since_s * rate_hz - 1e-4), 0)
    end = min(math.ceil((lasts_s - since_s) * rate_hz - 1e-4), volts.size)
    if first >= end:
        return
    if spec.kind == "spark":
        volts[first:end] += min(_SPARK_LOGIC_V, 0.9 * spec.range_v)
    else:
        age_s = np.maximum(since_s + np.arange(first, end) / rate_hz, 0.0)
        volts[first:end] += channel.pickup_v * signals.spark_pickup(age_s)


@cache
def _noise_table(length: int) -> Volts:
    """Half of the variance, laid out twice so that a block is a plain slice."""
    table = np.random.default_rng(length).standard_normal(length, dtype=np.float32)
    return np.tile((table - table.mean()) * np.float32(math.sqrt(0.5)), 2)


def _noise(channel: _Channel, first_sample: int, count: int) -> Volts:
    parts = []
    for length, start in zip(_NOISE_TABLE_LENGTHS, channel.noise_starts, strict=True):
        table = _noise_table(length)[(first_sample + start) % length :]
        parts.append(table[:count] if count <= length else np.resize(table[:length], count))
    noise: Volts = parts[0] + parts[1]
    noise *= channel.noise_v
    return noise


@lru_cache(maxsize=16)
def _offsets_s(rate_hz: float, count: int) -> Floats:
    return np.arange(count, dtype=np.float64) / rate_hz


@lru_cache(maxsize=16)
def _mains(cycles_per_sample: float, count: int) -> tuple[Volts, Volts]:
    angles = 2 * np.pi * cycles_per_sample * np.arange(count)
    return np.sin(angles).astype(np.float32), np.cos(angles).astype(np.float32)
