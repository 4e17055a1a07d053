"""A serial port on which a reply is either whole or an error."""

import math
import sys
from collections.abc import Callable
from contextlib import suppress

import serial

from rigdaq.core.clock import Clock
from rigdaq.core.errors import DeviceError
from rigdaq.core.rig.instruments import Gauge

# SerialException is an OSError; the other two come of settings that a port cannot take.
_PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError, OverflowError)
if sys.platform != "win32":
    import termios

    _PORT_ERRORS += (termios.error,)

_SLICE_S = 0.05  # the port's own time-out; longer waits are made of several
_LONGEST_REPLY = 256


class PortLost(DeviceError):
    """The port cannot be opened, or has gone."""


class Silence(DeviceError):
    """Not one byte came in reply."""


def unreadable(reply: bytes) -> DeviceError:
    return DeviceError(
        f"its reply {reply[:60]!r} cannot be read. Check gauge.type, the baud rate and the cable"
    )


class Link:
    def __init__(self, url: str, gauge: Gauge, clock: Clock) -> None:
        self._clock = clock
        self._timeout_s = gauge.timeout_s
        self._received = b""
        try:
            self._port = serial.serial_for_url(
                url,
                baudrate=gauge.baud,
                bytesize=int(gauge.framing[0]),
                parity=gauge.framing[1],
                stopbits=int(gauge.framing[2]),
                timeout=_SLICE_S,
                # pyserial's RFC 2217 client refuses a write time-out.
                write_timeout=None if url.lower().startswith("rfc2217:") else gauge.timeout_s,
                exclusive=True,
            )
        except _PORT_ERRORS as error:
            raise PortLost(
                f"its port cannot be opened ({error}). Check gauge.port and the cable, and close "
                "any other program that uses the port"
            ) from error

    def send(self, request: bytes) -> None:
        """Start an exchange. Bytes that nobody asked for mean that replies are out of step."""
        stray, self._received = self._received + self._read(wait=False), b""
        if stray.strip(b"\r\n"):
            raise DeviceError(
                f"it sent {stray[:60]!r} unasked. Check gauge.terminator, and switch off any "
                "continuous output"
            )
        self.write(request)

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except _PORT_ERRORS as error:
            raise _lost(error) from error

    def until(self, terminator: bytes) -> bytes:
        """The next reply, without its terminator."""
        self._receive(lambda: terminator in self._received)
        reply, _, self._received = self._received.partition(terminator)
        return reply

    def peek(self, count: int) -> bytes:
        self._receive(lambda: len(self._received) >= count)
        return self._received[:count]

    def exactly(self, count: int) -> bytes:
        reply = self.peek(count)
        self._received = self._received[count:]
        return reply

    def ask(self, request: bytes, terminator: bytes) -> bytes:
        self.send(request)
        return self.until(terminator)

    def discard(self, quiet_s: float = 0.0) -> None:
        """Drop what has come, and what goes on coming until the line has been quiet that long."""
        self._received = b""
        deadline_s = self._clock.now_s() + quiet_s + self._timeout_s
        quiet_slices = 0
        while True:
            wait = quiet_slices < math.ceil(quiet_s / _SLICE_S)
            if self._read(wait=wait):
                quiet_slices = 0
            elif wait:
                quiet_slices += 1
            else:
                return
            if quiet_slices == 0 and self._clock.now_s() > deadline_s:
                raise DeviceError("it never stops sending. Switch off its continuous output")

    def close(self) -> None:
        with suppress(*_PORT_ERRORS):
            self._port.close()

    def _receive(self, is_whole: Callable[[], bool]) -> None:
        # Empty reads are counted as well as timed, because a virtual clock stands still here.
        deadline_s = self._clock.now_s() + self._timeout_s
        slices_left = math.ceil(self._timeout_s / _SLICE_S)
        while not is_whole():
            if len(self._received) > _LONGEST_REPLY:
                raise unreadable(self._received)
            if slices_left == 0 or self._clock.now_s() > deadline_s:
                raise self._timed_out()
            chunk = self._read(wait=True)
            self._received += chunk
            slices_left -= not chunk

    def _timed_out(self) -> DeviceError:
        if self._received:
            return DeviceError(
                f"its reply {self._received[:60]!r} was cut off. Check the cable, the baud rate "
                "and gauge.type"
            )
        return Silence(
            f"it did not answer within {self._timeout_s:g} s. Check its power, its cable, the "
            "baud rate and gauge.type"
        )

    def _read(self, *, wait: bool) -> bytes:
        try:
            count = min(max(self._port.in_waiting, wait), _LONGEST_REPLY)
            return self._port.read(count) if count else b""
        except _PORT_ERRORS as error:
            raise _lost(error) from error


def _lost(error: Exception) -> PortLost:
    return PortLost(f"its port has failed ({error}). Check the cable and the USB adapter")
