"""Pfeiffer TPG 26x and 36x, and Inficon VGC50x, which share one protocol."""

import re

from rigdaq.core.errors import DeviceError
from rigdaq.drivers.gauges.link import unreadable
from rigdaq.drivers.gauges.protocol import TORR_PA, Refused, SelectableUnit

_ETX, _ENQ, _ACK, _NAK, _END = b"\x03", b"\x05", b"\x06", b"\x15", b"\r\n"
_READING = re.compile(rb"([0-9]), ?([+-]?[0-9]\.[0-9]+E[+-][0-9]{1,2})")
_STATUSES = {1: "is under range", 2: "is over range", 3: "has a sensor error",
             4: "is switched off", 5: "is missing", 6: "cannot be identified",
             7: "has a gauge error"}  # fmt: skip
_UNITS_PA = {b"0": 100.0, b"1": TORR_PA, b"2": 1.0, b"3": TORR_PA / 1000, b"4": 100.0}
_VOLTS = b"5"
_ERROR_FLAGS = ("controller error", "no such hardware", "bad parameter", "bad syntax")
_HEADS = re.compile(rb"[ -~]{2,200}")
# The linear heads, and those that are missing or unknown, which a reading's status reports.
_NOT_GAS_DEPENDENT = re.compile(r"CMR|APR|CCR|CDG|LIN|^NO", re.IGNORECASE)
_SETTLE_S = 0.1


def parse_number(reply: bytes) -> float:
    match = _READING.fullmatch(reply)
    if match is None:
        raise unreadable(reply)
    if status := int(match[1]):  # a plausible number comes even with no head attached
        raise DeviceError(
            f"its head {_STATUSES.get(status, f'has status {status}')}. Check the head"
        )
    return float(match[2])


class PfeifferTpg(SelectableUnit):
    def synchronise(self) -> None:
        self.link.write(_ETX)  # after power-up it sends readings until it is interrupted
        self.link.discard(_SETTLE_S)
        super().synchronise()

    def read_pa_per_unit(self) -> float:
        reply = self._query(b"UNI")
        if reply == _VOLTS:
            raise DeviceError("it is set to show volts. Choose a pressure unit on its front panel")
        if reply not in _UNITS_PA:
            raise unreadable(reply)
        return _UNITS_PA[reply]

    def read_number(self) -> float:
        return parse_number(self._query(b"PR%d" % self.gauge.sensor))

    def gas_dependent_head(self) -> str | None:
        reply = self._query(b"TID")
        if not _HEADS.fullmatch(reply):
            raise unreadable(reply)
        heads = [head.strip() for head in reply.decode().split(",")]
        if self.gauge.sensor > len(heads):
            raise DeviceError(f"it has no head {self.gauge.sensor}. Check gauge.sensor")
        head = heads[self.gauge.sensor - 1]
        return None if _NOT_GAS_DEPENDENT.search(head) else head

    def _query(self, mnemonic: bytes) -> bytes:
        answer = self.link.ask(mnemonic + b"\r", _END)
        if answer not in (_ACK, _NAK):
            raise unreadable(answer)
        reply = self.link.ask(_ENQ, _END)
        if answer == _NAK:
            why = [
                text for text, flag in zip(_ERROR_FLAGS, reply, strict=False) if flag == ord("1")
            ]
            raise Refused(
                f"it refused {mnemonic.decode()} ({', '.join(why) or 'no reason given'}). "
                "Check gauge.sensor"
            )
        return reply
