"""The rig file's sections on measuring: the DAQ, its channels and the mixing gauge."""

import re
from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from rigdaq.core.rig import fields as f
from rigdaq.core.rig.channels import FLAME_PROBE_KINDS, Calibration, ChannelSpec
from rigdaq.core.units import parse_pressure_unit

__all__ = ["FLAME_PROBE_KINDS", "Calibration", "ChannelSpec", "Daq", "Gauge"]

_GAUGE_HEADS = {"edwards-tic": 3, "pfeiffer-tpg": 6, "inficon-vgc": 3, "mks-900": 6, "keller": 2,
                "keller-modbus": 2}  # fmt: skip
_GAUGE_ADDRESSES = {"mks-900": range(1, 255), "keller": range(1, 251),
                    "keller-modbus": range(1, 251)}  # fmt: skip


class Daq(f.Section):
    devices: tuple[str, ...] = Field(min_length=1)  # the first one clocks the others
    models: dict[str, str] = Field(default_factory=dict)  # by device, chassis or module
    rate_hz: f.Rate = Field(alias="rate")
    pre_trigger_s: f.Duration = Field(0.2, alias="pre_trigger")
    post_trigger_s: f.Duration = Field(2.0, alias="post_trigger")
    watchdog_s: f.DurationOrAbsent = Field(alias="watchdog")
    mains_hz: f.Rate = Field(50.0, alias="mains")


class Gauge(f.Section):
    """The absolute gauge by which the mixture is made."""

    type: Literal["edwards-tic", "pfeiffer-tpg", "inficon-vgc", "mks-900", "keller",
                  "keller-modbus", "ascii", "analog"]  # fmt: skip
    port: str | None = None
    baud: int = Field(9600, gt=0)
    framing: f.Framing = "8N1"
    sensor: int = Field(1, ge=1)  # which head of a controller
    address: int | None = Field(None, ge=0, le=255)
    channel: str | None = None  # of an analog gauge: one of the pressure channels
    query: str | None = Field(None, min_length=1)  # these five describe an ASCII gauge
    terminator: str = Field("\r", min_length=1)  # ends the reply
    query_terminator: str | None = None  # None: the same as the reply's
    reply: str = Field("{value}", max_length=100)  # {skip} stands for a field of no interest
    unit: str | None = None
    full_scale_abs_pa: f.AbsolutePressure = Field(alias="full_scale")
    resolution_pa: f.PressureDifference = Field(alias="resolution")
    uncertainty_percent: float = Field(gt=0, lt=100)  # of the reading, at 95 %
    timeout_s: f.Duration = Field(1.0, alias="timeout")
    serial: str | None = None
    valid_until: date | None = None

    @model_validator(mode="after")
    def _has_what_its_type_needs(self) -> Self:
        needs = {"analog": ["channel"], "ascii": ["port", "query", "unit"]}.get(self.type, ["port"])
        if missing := [key for key in needs if getattr(self, key) is None]:
            raise ValueError(f"a gauge of type {self.type} needs {' and '.join(missing)}.")
        if self.sensor > (heads := _GAUGE_HEADS.get(self.type, 1)):
            raise ValueError(f"sensor must be at most {heads} for a gauge of type {self.type}.")
        addresses = _GAUGE_ADDRESSES.get(self.type)
        if self.address is not None and addresses is None:
            raise ValueError(f"a gauge of type {self.type} has no address. Remove the key.")
        if self.address is not None and addresses and self.address not in addresses:
            raise ValueError(f"address must be from {addresses[0]} to {addresses[-1]}.")
        if self.type == "ascii":
            self._check_ascii()
        elif self.unit is not None or self.query is not None:
            raise ValueError("only a gauge of type ascii takes unit and query. Remove them.")
        return self

    def _check_ascii(self) -> None:
        if parse_pressure_unit(self.unit or "").reference == "gauge":
            raise ValueError(f"unit is {self.unit}, but the mixing gauge must read absolute.")
        if self.reply.count("{value}") != 1:
            raise ValueError('reply must hold {value} once, as in "P={value} mbar".')
        if re.search(r"\{skip\}[^\s,;]|\{value\}[{0-9.]", self.reply):
            raise ValueError("reply needs a space, comma or semicolon between its fields.")
        if not f"{self.query}{self.terminator}{self.query_terminator}{self.reply}".isascii():
            raise ValueError("query, reply and the terminators must be ASCII.")
