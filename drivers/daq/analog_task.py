"""Continuous analog input on one device or CompactDAQ chassis, in unscaled counts."""

import math
from collections.abc import Sequence
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx.constants import (
    AcquisitionType,
    Coupling,
    DigitalWidthUnits,
    ExcitationSource,
    OverwriteMode,
    ReadRelativeTo,
    TaskMode,
)
from nidaqmx.stream_readers import AnalogUnscaledReader

from rigdaq.core.errors import DeviceError
from rigdaq.core.rig.instruments import ChannelSpec
from rigdaq.drivers.daq.devices import TERMINAL_MODES, Device, by_host, device_of
from rigdaq.drivers.daq.failures import Attempt, heed_clock_warnings, if_supported, release
from rigdaq.recording.stream import Counts, StreamChannel, count_bytes

_BUFFER_S = 5.0
_BUFFER_MULTIPLE = 1024  # some buses transfer only whole pages
_READ_TIMEOUT_S = 0.5
# By model, from NI's data sheets, for where the driver cannot be asked.
_FILTER_DELAY_SAMPLES = {"9234": 40.0}
_AC_CORNERS_HZ = {"9234": 0.5}


class AnalogTask:
    """Committed, but not yet started. Every sample must be read in its turn."""

    def __init__(
        self, specs: Sequence[ChannelSpec], rate_hz: float, *, clock_terminal: str = ""
    ) -> None:
        self._devices = {name: Device(name) for name in (device_of(one.input) for one in specs)}
        self.device = Device(self._device(specs[0]).host).label
        self._reading = Attempt(f"read the analog inputs of {self.device}")
        heed_clock_warnings()
        with Attempt(f"set up the analog inputs of {self.device}"):
            self._task = nidaqmx.Task()
            try:
                channels = [self._add(spec) for spec in specs]
                self._set_timing(rate_hz, clock_terminal)
                # A delta-sigma module may refuse these settings until it has a rate.
                for spec, channel in zip(specs, channels, strict=True):
                    _set_coupling(channel, spec, self._device(spec))
                self._task.control(TaskMode.TASK_COMMIT)
                self.rate_hz: float = self._task.timing.samp_clk_rate
                self.channels = tuple(
                    self._describe(spec, channel, specs[:row])
                    for row, (spec, channel) in enumerate(zip(specs, channels, strict=True))
                )
            except BaseException:
                self.close()
                raise
        self.count_bytes = count_bytes(self.channels)
        self._stream = self._task.in_stream
        self._reader = AnalogUnscaledReader(self._stream)

    def _device(self, spec: ChannelSpec) -> Device:
        return self._devices[device_of(spec.input)]

    def _add(self, spec: ChannelSpec) -> Any:
        device = self._device(spec)
        with Attempt(f"open the channel {spec.name} on {spec.input}"):
            return self._task.ai_channels.add_ai_voltage_chan(
                spec.input,
                terminal_config=TERMINAL_MODES[device.terminal_mode(spec.input, spec.terminal)],
                min_val=-spec.range_v,
                max_val=spec.range_v,
            )

    def _set_timing(self, rate_hz: float, clock_terminal: str) -> None:
        self._task.timing.cfg_samp_clk_timing(
            rate_hz, source=clock_terminal, sample_mode=AcquisitionType.CONTINUOUS
        )
        pages = int(rate_hz * _BUFFER_S) // _BUFFER_MULTIPLE + 1
        self._task.in_stream.input_buf_size = pages * _BUFFER_MULTIPLE

    def _describe(
        self, spec: ChannelSpec, channel: Any, earlier: Sequence[ChannelSpec]
    ) -> StreamChannel:
        device = self._device(spec)
        place = sum(self._device(other) is device for other in earlier)
        coefficients = tuple(channel.ai_dev_scaling_coeff)
        return StreamChannel(
            spec,
            coefficients,
            (place and place * self._scan_step_s(device)) - self._filter_delay_s(channel, device),
            _count_limits(channel, volts_per_count=coefficients[1]),
            _coupling_time_constant_s(spec, device),
        )

    def _scan_step_s(self, device: Device) -> float:
        if device.is_simultaneous:
            return 0.0
        # Each module of a chassis has its own convert clock, but a slow one has none.
        timing = self._task.timing[device.name] if device.is_module else self._task.timing
        return if_supported(lambda: 1 / float(timing.ai_conv_rate), 0.0)

    def _filter_delay_s(self, channel: Any, device: Device) -> float:
        """A delta-sigma converter hands each sample over this long after it took it."""

        def as_reported() -> float:
            delay = float(channel.ai_filter_delay)
            in_seconds = channel.ai_filter_delay_units == DigitalWidthUnits.SECONDS
            return delay if in_seconds else delay / self.rate_hz

        from_table_s = _FILTER_DELAY_SAMPLES.get(device.model_number, 0.0) / self.rate_hz
        return if_supported(as_reported, from_table_s) if device.is_simultaneous else 0.0

    def keep_only_newest(self, samples: int) -> None:
        """Before the start: from now on a read gives the last so many, and older ones are lost."""
        with Attempt(f"set up the analog inputs of {self.device}"):
            self._stream.overwrite = OverwriteMode.OVERWRITE_UNREAD_SAMPLES
            self._stream.relative_to = ReadRelativeTo.MOST_RECENT_SAMPLE
            self._stream.offset = -samples

    @property
    def clock_terminal(self) -> str:
        with Attempt(f"share the sample clock of {self.device}"):
            return str(self._task.timing.samp_clk_term)

    def start(self) -> None:
        with Attempt(f"start the analog inputs of {self.device}"):
            self._task.start()

    def acquired(self) -> int:
        """How many samples of each channel have reached the computer."""
        with self._reading:
            return int(self._stream.total_samp_per_chan_acquired)

    def available(self) -> int:
        """Asking also makes a USB or Ethernet device send what it holds."""
        with self._reading:
            return int(self._stream.avail_samp_per_chan)

    def read_into(self, counts: Counts) -> None:
        """Fill the whole array, or fail: a short read is packed differently, and is never used."""
        wanted = counts.shape[1]
        is_wide = counts.dtype == np.int32
        with self._reading:
            reader = self._reader.read_int32 if is_wide else self._reader.read_int16
            read = reader(counts, wanted, _READ_TIMEOUT_S)
        if read != wanted:
            raise DeviceError(
                f"{self.device} gave {read} samples where {wanted} were due. Check its cable."
            )

    def close(self) -> None:
        release([self._task])


def _feeds(device: Device, spec: ChannelSpec) -> bool:
    """Whether this device supplies the current of this channel's sensor."""
    return spec.sensor == "iepe" and not spec.conditioner and device.iepe_a is not None


def _set_coupling(channel: Any, spec: ChannelSpec, device: Device) -> None:
    if _feeds(device, spec):
        channel.ai_coupling = Coupling.AC  # which keeps the sensor's bias out
        channel.ai_excit_src = ExcitationSource.INTERNAL
        channel.ai_excit_val = device.iepe_a
    elif device.has_ac_coupling:  # such a device may start with it
        channel.ai_coupling = Coupling.DC


def _coupling_time_constant_s(spec: ChannelSpec, device: Device) -> float | None:
    if spec.coupling_time_constant_s or not _feeds(device, spec):
        return spec.coupling_time_constant_s
    if device.model_number not in _AC_CORNERS_HZ:
        raise DeviceError(
            f"{device.label} feeds {spec.name} through AC coupling, whose decay must be undone. "
            "Give the channel its coupling_time_constant: 0.159 s divided by the -3 dB frequency "
            "in the device's data sheet, in Hz."
        )
    return 1 / (2 * math.pi * _AC_CORNERS_HZ[device.model_number])


def _count_limits(channel: Any, volts_per_count: float) -> tuple[int, int]:
    """Where the converter saturates.

    Its bits may lie at either end of a wider word, and which is told by the scale: a converter's
    full count is a power of two, and lies just beyond `ai_max`, the range that the device chose.
    """
    bits = 1 + round(math.log2(channel.ai_max / abs(volts_per_count)))
    spare_bits = max(bits - int(channel.ai_resolution), 0)
    return -(1 << (bits - 1)), (1 << (bits - 1)) - (1 << spare_bits)


def group_by_clock(specs: Sequence[ChannelSpec], devices: Sequence[str]) -> list[list[ChannelSpec]]:
    """The channels of each device or chassis that has any, in the order of `devices`."""
    spec_on = {spec.input: spec for spec in specs}
    groups = by_host(spec_on)
    ranks = [name.lower() for name in devices]

    def rank(host: str) -> int:
        names = {host.lower(), *(device_of(one).lower() for one in groups[host])}
        return min((place for place, name in enumerate(ranks) if name in names), default=len(ranks))

    return [[spec_on[one] for one in groups[host]] for host in sorted(groups, key=rank)]
