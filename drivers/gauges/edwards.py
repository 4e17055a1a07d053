"""Edwards TIC controllers."""

import re

from rigdaq.core.errors import DeviceError
from rigdaq.drivers.gauges.link import unreadable
from rigdaq.drivers.gauges.protocol import GaugeProtocol, Refused

_FIRST_GAUGE_OBJECT = 913
_VALUE = re.compile(rb"=V([0-9]{3}) (-?[0-9]\.[0-9]+[eE][+-][0-9]{2})" + rb";([0-9]{1,3})" * 4)
_STATUS = re.compile(rb"\*V[0-9]{3} ([0-9]{1,2})")
_PASCALS, _ON = 59, 11
_STATES = {0: "is not connected", 5: "is switched off"}
_ALERTS = {3: "is over range", 4: "is under range", 6: "is missing"}
_HEAD_TYPE = re.compile(rb"=S([0-9]{3}) 5;([0-9]{1,3})")
_GAS_DEPENDENT_HEADS = {
    range(7, 12): "Pirani gauge",
    range(12, 15): "thermocouple gauge",
    range(15, 16): "wide-range gauge",
    range(16, 24): "ionisation gauge",
}
_REFUSALS = {1: "wrong for this object", 2: "invalid", 3: "parameter missing", 4: "out of range",
             5: "wrong state"}  # fmt: skip


def parse_pressure_abs_pa(reply: bytes, gauge_object: int) -> float:
    if refused := _STATUS.fullmatch(reply):
        why = _REFUSALS.get(int(refused[1]), f"status {int(refused[1])}")
        raise DeviceError(f"it refused the query ({why}). Check gauge.sensor")
    match = _VALUE.fullmatch(reply)
    if match is None or int(match[1]) != gauge_object:
        raise unreadable(reply)
    unit, state, alert = int(match[3]), int(match[4]), int(match[5])
    if state != _ON:
        raise DeviceError(f"its head {_STATES.get(state, f'is in state {state}')}. Check the head")
    if alert:
        raise DeviceError(f"its head {_ALERTS.get(alert, f'has alert {alert}')}. Check the head")
    if unit != _PASCALS:
        raise DeviceError("it is not set to measure pressure. Change that on its front panel")
    return float(match[2])


class EdwardsTic(GaugeProtocol):
    def synchronise(self) -> None:
        self.link.discard()
        reply = self.link.ask(b"?S902\r", b"\r")  # the controller's name and version
        if not reply.startswith((b"=S902 ", b"*S902 ")):
            raise unreadable(reply)

    @property
    def _object(self) -> int:
        return _FIRST_GAUGE_OBJECT + self.gauge.sensor - 1

    def read_abs_pa(self) -> float:
        return parse_pressure_abs_pa(self.link.ask(b"?V%d\r" % self._object, b"\r"), self._object)

    def gas_dependent_head(self) -> str | None:
        reply = self.link.ask(b"?S%d 5\r" % self._object, b"\r")
        if reply.startswith(b"*S%d " % self._object):
            raise Refused("it does not tell its head's type")
        match = _HEAD_TYPE.fullmatch(reply)
        if match is None or int(match[1]) != self._object:
            raise unreadable(reply)
        named = _GAS_DEPENDENT_HEADS.items()
        return next((name for numbers, name in named if int(match[2]) in numbers), None)
