"""A gauge head with noise and faults, speaking the protocol that the rig file names."""

import itertools
import random
from typing import Literal, Self

import serial

from rigdaq.core.clock import Clock
from rigdaq.core.rig.instruments import Gauge
from rigdaq.sim_hardware.gauges import protocol_sim
from rigdaq.sim_hardware.gauges.dialects import DIALECTS, Measurement
from rigdaq.sim_hardware.wiring import Wiring

GaugeFault = Literal["silent", "garbled", "cut-off", "bad-status"]
_NOISE_STEPS = 0.3  # of the resolution
_OVER_RANGE = 1.05
_numbers = itertools.count(1)


class SimulatedGauge:
    """An analog gauge has no port: its signal, and its faults, come through the DAQ's wiring."""

    def __init__(self, gauge: Gauge, clock: Clock, wiring: Wiring, seed: int) -> None:
        self.url = f"sim://gauge-{next(_numbers)}"
        self.fault: GaugeFault | None = None
        self.head: Literal["diaphragm", "pirani"] = "diaphragm"  # as it says when asked
        self._gauge, self._clock, self._wiring = gauge, clock, wiring
        self._random = random.Random(seed)
        dialect = DIALECTS.get(gauge.type)
        self._dialect = dialect(gauge, self._measure) if dialect else None

    def __enter__(self) -> Self:
        if __package__ not in serial.protocol_handler_packages:
            serial.protocol_handler_packages.append(__package__)
        protocol_sim.PEERS[self.url] = protocol_sim.Peer(self.respond, self._clock)
        return self

    def __exit__(self, *exception: object) -> None:
        del protocol_sim.PEERS[self.url]

    def respond(self, request: bytes) -> bytes:
        if self._dialect is None:
            return b""
        self._dialect.is_pirani = self.head == "pirani"
        reply = self._dialect.respond(request)
        if not reply or self.fault == "silent":
            return b""
        if self.fault == "cut-off":
            return reply[: self._random.randrange(1, len(reply))] if len(reply) > 1 else b""
        if self.fault == "garbled":
            spoilt = bytearray(reply)
            spoilt[self._random.randrange(len(reply))] ^= 0x80
            return bytes(spoilt)
        return reply

    def _measure(self) -> Measurement:
        step_pa, top_pa = self._gauge.resolution_pa, self._gauge.full_scale_abs_pa * _OVER_RANGE
        steps = self._wiring.gauge_abs_pa() / step_pa + self._random.gauss(0, _NOISE_STEPS)
        abs_pa = round(steps) * step_pa
        if self.fault == "bad-status":
            return Measurement(abs_pa, "fault")
        return Measurement(min(abs_pa, top_pa), "ok" if abs_pa <= top_pa else "over range")
