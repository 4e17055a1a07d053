"""MKS 900 series transducers, and the 937B controller, which uses the same frames."""

import re

from rigdaq.core.errors import DeviceError
from rigdaq.drivers.gauges.link import unreadable
from rigdaq.drivers.gauges.protocol import NUMBER, TORR_PA, Refused, SelectableUnit

_DEFAULT_ADDRESS, _ANY_ADDRESS = 253, 254
_END = b";FF"
_FRAME = re.compile(rb"@([0-9]{3})(ACK|NAK)([ -?A-~]*)")
# The 902B, and controllers, whose type says nothing of their heads. Every other transducer has a
# Pirani or an ionisation head, and only the DualTrans has an absolute piezo beside it.
_NOT_GAS_DEPENDENT = re.compile(r"^PIEZO|902|937|946")
_DUAL_TRANS_PIEZO = 2
_UNITS_PA = {b"TORR": TORR_PA, b"MBAR": 100.0, b"PASCAL": 1.0, b"MICRON": TORR_PA / 1000}


def parse_frame(frame: bytes, address: int) -> bytes:
    """The text of an acknowledgement. An RS-485 converter may clip a frame's start."""
    match = _FRAME.fullmatch(frame)
    if match is None:
        raise unreadable(frame)
    if address not in (_ANY_ADDRESS, int(match[1])):
        raise DeviceError(f"the reply came from address {int(match[1])}. Check gauge.address")
    if match[2] == b"NAK":
        raise Refused(f"it refused the query (NAK{match[3].decode()}). Check gauge.sensor")
    return match[3]


def parse_number(text: bytes) -> float:
    if not re.fullmatch(NUMBER, text):
        raise DeviceError(f"it reports {text[:60]!r} in place of a pressure. Check the head")
    return float(text)


class Mks900(SelectableUnit):
    def read_pa_per_unit(self) -> float:
        unit = self._query(b"U")
        if unit.upper() not in _UNITS_PA:
            raise unreadable(unit)
        return _UNITS_PA[unit.upper()]

    def read_number(self) -> float:
        return parse_number(self._query(b"PR%d" % self.gauge.sensor))

    def gas_dependent_head(self) -> str | None:
        kind = self._query(b"DT").decode().upper().replace(" ", "")
        is_its_piezo = "DUALTRANS" in kind and self.gauge.sensor == _DUAL_TRANS_PIEZO
        return None if is_its_piezo or _NOT_GAS_DEPENDENT.search(kind) else kind[:40] or None

    def _query(self, command: bytes) -> bytes:
        address = self.gauge.address or _DEFAULT_ADDRESS
        request = b"@%03d%s?" % (address, command)
        frame = self.link.ask(request + _END, _END)
        if frame == request:  # a two-wire converter's echo
            frame = self.link.until(_END)
        return parse_frame(frame, address)
