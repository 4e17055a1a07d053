"""The gauge's side of each serial protocol. Every write is taken as one whole request."""

import math
import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Literal, NamedTuple

from rigdaq.core.rig.instruments import Gauge
from rigdaq.core.units import BAR_PA, parse_pressure_unit


class Measurement(NamedTuple):
    abs_pa: float  # plausible even with a bad status, as on real gauges
    status: Literal["ok", "over range", "fault"]


class Dialect(ABC):
    def __init__(self, gauge: Gauge, measure: Callable[[], Measurement]) -> None:
        self.gauge = gauge
        self.measure = measure
        self.is_pirani = False  # what it says when asked for its head's type

    @abstractmethod
    def respond(self, request: bytes) -> bytes: ...


class Tic(Dialect):
    def respond(self, request: bytes) -> bytes:
        if request == b"?S902\r":
            return b"=S902 TIC;simulated;0;0\r"
        if request == b"?S%d 5\r" % (912 + self.gauge.sensor):
            return b"=%s 5;%d\r" % (request[1:5], 9 if self.is_pirani else 4)
        if request != b"?V%d\r" % (912 + self.gauge.sensor):
            return b"*%s 2\r" % request[1:5] if request.endswith(b"\r") else b""
        abs_pa, status = self.measure()
        state = {"ok": b"11;0;0", "over range": b"11;3;1", "fault": b"0;6;1"}[status]
        return b"=%s %.4e;59;%s\r" % (request[1:5], abs_pa, state)


class Tpg(Dialect):
    _mnemonic = b""

    def respond(self, request: bytes) -> bytes:
        pressure_query = b"PR%d" % self.gauge.sensor
        if request.endswith(b"\r"):
            self._mnemonic = request[:-1]
            is_known = self._mnemonic in (b"UNI", b"TID", pressure_query)
            return b"\x06\r\n" if is_known else b"\x15\r\n"
        if request != b"\x05":
            return b""
        if self._mnemonic == b"TID":
            heads = (b"CDG", b"PSG") if self.gauge.type == "inficon-vgc" else (b"CMR", b"TPR")
            return b"noSEn," * (self.gauge.sensor - 1) + heads[self.is_pirani] + b"\r\n"
        if self._mnemonic != pressure_query:
            return b"0\r\n" if self._mnemonic == b"UNI" else b"0001\r\n"
        abs_pa, status = self.measure()
        return b"%d,%.4E\r\n" % ({"ok": 0, "over range": 2, "fault": 3}[status], abs_pa / 100)


class Mks(Dialect):
    def respond(self, request: bytes) -> bytes:
        own = self.gauge.address if self.gauge.address not in (None, 254) else 253
        match = re.fullmatch(rb"@([0-9]{3})(.*);FF", request)
        if match is None or int(match[1]) not in (own, 254):
            return b""
        kind = b"ACKMICROPIRANI" if self.is_pirani else b"ACKPIEZO"
        text = {b"U?": b"ACKTORR", b"DT?": kind}.get(match[2], b"NAK160")
        if match[2] == b"PR%d?" % self.gauge.sensor:
            abs_pa, status = self.measure()
            text = b"ACK%.4E" % (abs_pa * 760 / 101_325) if status == "ok" else b"ACKOFF"
        return b"@%03d%s;FF" % (own or 0, text)


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = value // 2 ^ 0xA001 * (value % 2)
    return value


_CRC_TABLE = [_crc_of_byte(value) for value in range(256)]


class Keller(Dialect):
    """It echoes each request, as Keller's converters do, and starts as after a power cut."""

    _initialised = False

    def _checksum(self, body: bytes) -> bytes:
        crc = 0xFFFF
        for byte in body:
            crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
        return struct.pack(">H" if self.gauge.type == "keller" else "<H", crc)

    def respond(self, request: bytes) -> bytes:
        if len(request) < 4 or request[-2:] != self._checksum(request[:-2]):
            return request
        if request[0] not in (250, self.gauge.address):
            return request
        body = request[:1] + self._answer(request[1], request[2:-2])
        return request + body + self._checksum(body)

    def _answer(self, function: int, data: bytes) -> bytes:
        sensor = self.gauge.sensor
        if function == 48:
            self._initialised = True
            return bytes([48, 5, 20, 12, 28, 13, 1])
        if function == 3 and data == struct.pack(">HH", 2 * sensor, 2):
            abs_pa, status = self.measure()
            return struct.pack(">BBf", 3, 4, abs_pa / BAR_PA if status == "ok" else math.nan)
        if function == 73 and not self._initialised:
            return bytes([73 | 0x80, 32])
        if function == 73 and data == bytes([sensor]):
            abs_pa, status = self.measure()
            return struct.pack(">BfB", 73, abs_pa / BAR_PA, 0 if status == "ok" else 1 << sensor)
        return bytes([function | 0x80, 2])


class Ascii(Dialect):
    def respond(self, request: bytes) -> bytes:
        gauge = self.gauge
        if not request.startswith((gauge.query or "").encode()):
            return b""
        abs_pa, status = self.measure()
        number = abs_pa / parse_pressure_unit(gauge.unit or "").pa_per_unit
        text = gauge.reply.replace("{value}", f"{number:.5E}").replace("{skip}", "Off")
        return f"{text if status == 'ok' else 'Err5'}{gauge.terminator}".encode()


DIALECTS: dict[str, Callable[[Gauge, Callable[[], Measurement]], Dialect]] = {
    "edwards-tic": Tic,
    "pfeiffer-tpg": Tpg,
    "inficon-vgc": Tpg,
    "mks-900": Mks,
    "keller": Keller,
    "keller-modbus": Keller,
    "ascii": Ascii,
}
