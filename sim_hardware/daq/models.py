"""Real NI devices, as far as the simulator knows them. A new model is one row of MODELS.

The figures follow NI's specifications. None has been compared with a device.
"""

import re
from dataclasses import dataclass, replace
from typing import Literal

from nidaqmx.constants import ProductCategory as Family

Direction = Literal["in", "out", "both"]


@dataclass(frozen=True)
class Converter:
    channels: int
    rate_hz: float  # shared by the channels if they are scanned, else for each
    ranges_v: tuple[float, ...]
    # A slow module gives its last value again, with no error, in a task that is faster than it.
    kind: Literal["scanned", "simultaneous", "delta-sigma", "slow"] = "scanned"
    one_channel_rate_hz: float = 0.0  # where that is higher
    bits: int = 16
    terminals: tuple[str, ...] = ("diff", "rse", "nrse")
    pairs_with: int = 8  # a differential input takes the pin that lies this much higher; 0: none
    filter_delay: tuple[float, float] = (0.0, 0.0)  # samples, and seconds more
    iepe_a: float = 0.0
    coupling_time_constant_s: float = 0.0  # 0: it has only DC coupling


@dataclass(frozen=True)
class Model:
    names: str  # one for each bus that it is sold for
    family: Family
    converter: Converter | None = None
    ports: tuple[tuple[int, Direction], ...] = ()  # the lines of port0, port1 and so on
    pins: tuple[str, ...] = ()  # the digital line that is PFI0, PFI1 and so on
    counter_pins: tuple[int, ...] = ()  # the PFI on which each counter pulses by default
    longest_watchdog_s: float = 0.0
    timebase_hz: float = 100e6
    slots: int = 0
    direction_lines: int = 1  # so many neighbouring lines share one direction


def _lines(port: int, count: int) -> tuple[str, ...]:
    return tuple(f"port{port}/line{line}" for line in range(count))


def _x_series(names: str, converter: Converter, port0_lines: int) -> Model:
    ports: tuple[tuple[int, Direction], ...] = ((port0_lines, "both"), (8, "both"), (8, "both"))
    pins = _lines(1, 8) + _lines(2, 8)
    return Model(names, Family.X_SERIES_DAQ, converter, ports, pins, (12, 13, 14, 15), 34.0)


def _m_series(names: str, converter: Converter, port0_lines: int) -> Model:
    return replace(
        _x_series(names, converter, port0_lines),
        family=Family.M_SERIES_DAQ,
        counter_pins=(12, 13),
        longest_watchdog_s=0.0,
        timebase_hz=20e6,
    )


def _low_cost(names: str, rate_hz: float, bits: int) -> Model:
    ranges_v = (1, 1.25, 2, 2.5, 4, 5, 10, 20)
    converter = Converter(8, rate_hz, ranges_v, bits=bits, terminals=("diff", "rse"), pairs_with=4)
    return Model(names, Family.USBDAQ, converter, ((8, "both"), (4, "both")), timebase_hz=24e6)


def _chassis(names: str, slots: int, longest_watchdog_s: float = 0.0) -> Model:
    family = Family.COMPACT_DAQ_CHASSIS
    return Model(
        names, family, longest_watchdog_s=longest_watchdog_s, timebase_hz=80e6, slots=slots
    )


def _simultaneous(channels: int, rate_hz: float, *ranges_v: float) -> Converter:
    return Converter(channels, rate_hz, ranges_v, "simultaneous", terminals=("diff",), pairs_with=0)


_SEVEN_RANGES = (0.1, 0.2, 0.5, 1, 2, 5, 10)
_FOUR_RANGES = (0.2, 1, 5, 10)
_MODULE = Family.C_SERIES_MODULE
MODELS = (
    _x_series("PCIe-6321", Converter(16, 250e3, _FOUR_RANGES), 8),
    _x_series("PCIe-6323", Converter(32, 250e3, _FOUR_RANGES), 32),
    _x_series("PCIe-6341 PXIe-6341 USB-6341", Converter(16, 500e3, _FOUR_RANGES), 8),
    _x_series("PCIe-6343 USB-6343", Converter(32, 500e3, _FOUR_RANGES), 32),
    _x_series("PCIe-6361 PXIe-6361 USB-6361",
              Converter(16, 1e6, _SEVEN_RANGES, one_channel_rate_hz=2e6), 8),
    _x_series("PCIe-6363 PXIe-6363 USB-6363",
              Converter(32, 1e6, _SEVEN_RANGES, one_channel_rate_hz=2e6), 32),
    _x_series("PXIe-6358", _simultaneous(16, 1.25e6, 1, 2, 5, 10), 32),
    _x_series("PXIe-6366 USB-6366", _simultaneous(8, 2e6, 1, 2, 5, 10), 8),
    _m_series("PCI-6229 USB-6229", Converter(32, 250e3, _FOUR_RANGES), 32),
    _m_series("PCI-6251 USB-6251",
              Converter(16, 1e6, _SEVEN_RANGES, one_channel_rate_hz=1.25e6), 8),
    Model("USB-6210 USB-6211 USB-6215", Family.M_SERIES_DAQ, Converter(16, 250e3, _FOUR_RANGES),
          ((4, "in"), (4, "out")), _lines(0, 4) + _lines(1, 4), (4, 5), timebase_hz=20e6),
    _low_cost("USB-6008", 10e3, bits=12),
    _low_cost("USB-6009", 48e3, bits=14),
    _chassis("cDAQ-9174", slots=4),
    _chassis("cDAQ-9178", slots=8),
    _chassis("cDAQ-9185", slots=4, longest_watchdog_s=107.0),
    _chassis("cDAQ-9189", slots=8, longest_watchdog_s=107.0),
    Model("NI-9205", _MODULE, Converter(32, 250e3, _FOUR_RANGES)),
    Model("NI-9213", _MODULE,
          Converter(16, 1200, (0.078125,), "slow", bits=24, terminals=("diff",), pairs_with=0)),
    Model("NI-9215", _MODULE, _simultaneous(4, 100e3, 10)),
    Model("NI-9222", _MODULE, _simultaneous(4, 500e3, 10)),
    Model("NI-9234", _MODULE,
          Converter(4, 51.2e3, (5,), "delta-sigma", bits=24, terminals=("pseudo-diff",),
                    pairs_with=0, filter_delay=(40, 3e-6), iepe_a=0.002,
                    coupling_time_constant_s=0.318)),
    Model("NI-9375", _MODULE, ports=((16, "in"), (16, "out"))),
    Model("NI-9401", _MODULE, None, ((8, "both"),), _lines(0, 8), (3, 7, 1, 5), direction_lines=4),
    Model("NI-9402", _MODULE, None, ((4, "both"),), _lines(0, 4), (0, 3, 1, 2)),
    Model("NI-9403", _MODULE, ports=((32, "both"),)),
    Model("NI-9421", _MODULE, None, ((8, "in"),), _lines(0, 8)),
    Model("NI-9472", _MODULE, None, ((8, "out"),), _lines(0, 8), (3, 7, 1, 5)),
    Model("NI-9485", _MODULE, ports=((8, "out"),)),
)  # fmt: skip
# NI-DAQmx writes a module's name with a space.
BY_NAME = {name.replace("NI-", "NI "): model for model in MODELS for name in model.names.split()}


def names_like(text: str) -> list[str]:
    """The table's names that a model may mean: `NI 9205` for `ni-9205 with DSUB`.

    One that is sold for several buses has several, unless its bus is given.
    """
    plain = re.sub(r"[^a-z0-9]", "", text.lower())
    numbered = [name for name in BY_NAME if name[-4:] in re.findall("[0-9]+", text)[:1]]
    if (bus := re.search(r"pcie?|pxie?|usb", plain)) and "cdaq" not in plain:
        return [name for name in numbered if name.lower().startswith(f"{bus[0]}-")]
    return numbered


def made_to_fit(*, simultaneous: bool, has_watchdog: bool) -> Model:
    """For a device whose model the rig file does not give. No real one need be so generous."""
    converter = Converter(32, 1e6, _SEVEN_RANGES)
    if simultaneous:
        converter = replace(converter, rate_hz=1.25e6, kind="simultaneous")
    terminals = ("diff", "rse", "nrse", "pseudo-diff")
    model = _x_series("", replace(converter, terminals=terminals, pairs_with=0), 32)
    return model if has_watchdog else replace(model, longest_watchdog_s=0.0)
