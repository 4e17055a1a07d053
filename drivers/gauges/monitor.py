"""Keeps the gauge's latest reading at hand, so that a slow reply never holds up the caller."""

from typing import TYPE_CHECKING, Protocol

from rigdaq.core.clock import Clock
from rigdaq.core.errors import DeviceError
from rigdaq.core.rig.instruments import Gauge
from rigdaq.core.rig.model import Rig
from rigdaq.drivers.gauges.ascii import AsciiGauge
from rigdaq.drivers.gauges.edwards import EdwardsTic
from rigdaq.drivers.gauges.keller import KellerBus, KellerModbus
from rigdaq.drivers.gauges.link import Link, PortLost, Silence
from rigdaq.drivers.gauges.mks import Mks900
from rigdaq.drivers.gauges.pfeiffer import PfeifferTpg
from rigdaq.drivers.gauges.protocol import GaugeProtocol, Refused
from rigdaq.drivers.reading import Reading

if TYPE_CHECKING:
    from rigdaq.drivers.daq.analog import AnalogInput

PROTOCOLS: dict[str, type[GaugeProtocol]] = {
    "edwards-tic": EdwardsTic,
    "pfeiffer-tpg": PfeifferTpg,
    "inficon-vgc": PfeifferTpg,
    "mks-900": Mks900,
    "keller": KellerBus,
    "keller-modbus": KellerModbus,
    "ascii": AsciiGauge,
}
_POLL_S = 0.15
_HEAD_QUESTIONS = 2  # one reply may be lost
_LOWEST_SHARE, _HIGHEST_SHARE = -0.005, 1.05  # of full scale; a zero may drift a little below


class GaugeMonitor(Protocol):
    def latest(self) -> Reading | None:
        """The last good reading, in Pa absolute. While queries fail it only grows older."""

    @property
    def problem(self) -> str | None:
        """Why the last query failed, if it did."""

    def close(self) -> None: ...


def _out_of_range(abs_pa: float, gauge: Gauge) -> str | None:
    if _LOWEST_SHARE <= abs_pa / gauge.full_scale_abs_pa <= _HIGHEST_SHARE:
        return None
    return (
        f"{abs_pa / 100:.6g} mbara lies outside its range of 0 to "
        f"{gauge.full_scale_abs_pa / 100:g} mbara. Check its unit, its zero and gauge.full_scale"
    )


class SerialGauge:
    def __init__(self, gauge: Gauge, clock: Clock, url: str) -> None:
        self.problem: str | None = None
        self._gauge, self._clock, self._url = gauge, clock, url
        self._reading: Reading | None = None
        self._in_step = False
        self._unanswered = 0  # questions for the head's type, in a row
        self._protocol: GaugeProtocol | None = None
        try:
            self._connect()
        except DeviceError as error:
            raise DeviceError(self._describe(error)) from error
        self._worker = clock.every(_POLL_S, self._poll, "gauge")

    def latest(self) -> Reading | None:
        return self._reading

    def close(self) -> None:
        self._worker.stop()
        self._disconnect()

    def _describe(self, error: Exception) -> str:
        why = error if isinstance(error, DeviceError) else f"an unexpected {error!r}"
        return f"The gauge on {self._url} gives no reading: {why}."

    def _connect(self) -> GaugeProtocol:
        link = Link(self._url, self._gauge, self._clock)
        self._unanswered = 0  # it may be another gauge
        self._protocol = PROTOCOLS[self._gauge.type](link, self._gauge)
        return self._protocol

    def _disconnect(self) -> None:
        protocol, self._protocol = self._protocol, None
        if protocol is not None:
            protocol.link.close()

    def _check_head(self, protocol: GaugeProtocol) -> None:
        """A gauge that will not tell is let pass: a shot also compares it with a transducer."""
        while self._unanswered < _HEAD_QUESTIONS:
            try:
                head = protocol.gas_dependent_head()
            except Refused:
                return
            except Silence:
                protocol.synchronise()  # which fails if it answers nothing at all
                self._unanswered += 1
                continue
            self._unanswered = 0
            if head is None:
                return
            raise DeviceError(
                f"its head is a {head}, whose reading depends on the gas, so the mixture would be "
                "wrong. Use a diaphragm head, such as a capacitance manometer, or check "
                "gauge.sensor"
            )

    def _poll(self) -> None:
        try:
            protocol = self._protocol or self._connect()
            if not self._in_step:
                protocol.synchronise()
                self._check_head(protocol)  # a failure may have been a change of heads
            asked_s = self._clock.now_s()
            abs_pa = protocol.read_abs_pa()
            if why := _out_of_range(abs_pa, self._gauge):
                raise DeviceError(why)
        except Exception as error:  # whatever it is, polling must go on and must say so
            self._in_step = False
            self.problem = self._describe(error)
            if isinstance(error, PortLost):
                self._disconnect()
        else:
            self._in_step = True
            self._reading, self.problem = Reading(abs_pa, asked_s), None


class AnalogGauge:
    """A gauge with a voltage output, on a pressure channel that the caller keeps monitored."""

    def __init__(self, gauge: Gauge, analog: "AnalogInput") -> None:
        self._gauge, self._analog = gauge, analog
        self._reading: Reading | None = None

    def _judge(self) -> str | None:
        reading = self._analog.latest(self._gauge.channel or "")
        if reading is None:
            return None
        if reading.saturated:
            return "its input is saturated. Check its wiring and the channel's range"
        why = _out_of_range(reading.value, self._gauge)
        if why is None:
            self._reading = reading
        return why

    def latest(self) -> Reading | None:
        self._judge()
        return self._reading

    @property
    def problem(self) -> str | None:
        if self._analog.monitor_error is not None:
            return str(self._analog.monitor_error)
        why = self._judge()
        return why and f"The gauge on {self._gauge.channel} gives no reading: {why}."

    def close(self) -> None:
        """The channel belongs to the analog input."""


def open_gauge(
    rig: Rig, clock: Clock, analog: "AnalogInput", url: str | None = None
) -> GaugeMonitor:
    """Start polling. `url` takes the place of the rig file's port."""
    if rig.gauge.type == "analog":
        return AnalogGauge(rig.gauge, analog)
    return SerialGauge(rig.gauge, clock, url or rig.gauge.port or "")
