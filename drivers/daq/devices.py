"""Which devices are there, and what each says that it has."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar

import nidaqmx.system
from nidaqmx.constants import Coupling, ProductCategory, TerminalConfiguration

from rigdaq.core.errors import DeviceError, MissingDriverError
from rigdaq.drivers.daq.failures import Attempt, if_supported

T = TypeVar("T")

TERMINAL_MODES = {
    "diff": TerminalConfiguration.DIFF,
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
    "pseudo-diff": TerminalConfiguration.PSEUDO_DIFF,
}
_PFI = re.compile(r"PFI([0-9]+)")
_LEAST_IEPE_A = 0.002
_PORT_LINES = 8  # of the ports that X and M Series devices share with their PFI pins
_SMALL_PORT_LINES = 4  # on the bus-powered M Series


class Device:
    """A device, chassis or module. Each fact is asked for when it is first needed."""

    def __init__(self, name: str) -> None:
        self.name = name
        with Attempt(f"reach {name}"):
            self._device = nidaqmx.system.Device(name)

    def _ask(self, question: Callable[[Any], T], otherwise: T) -> T:
        with Attempt(f"ask {self.name} what it has"):
            return if_supported(lambda: question(self._device), otherwise)

    def _names(self, collection: str) -> tuple[str, ...]:
        """As a rig file writes them, without the device: `ai0`, `port1/line3`."""
        names: list[str] = self._ask(lambda device: getattr(device, collection).channel_names, [])
        return tuple(name.partition("/")[2].lower() for name in names)

    @cached_property
    def product(self) -> str:
        return self._ask(lambda device: str(device.product_type), "unknown model")

    @property
    def label(self) -> str:
        return f"{self.name} ({self.product})"

    @property
    def model_number(self) -> str:
        return model_number(self.product)

    @cached_property
    def simulated(self) -> bool:
        """Also true for a device simulated in NI MAX."""
        return self._ask(lambda device: bool(device.is_simulated), False)

    @cached_property
    def family(self) -> ProductCategory:
        try:
            return self._ask(lambda device: device.product_category, ProductCategory.UNKNOWN)
        except ValueError:  # newer than this nidaqmx
            return ProductCategory.UNKNOWN

    @property
    def is_module(self) -> bool:
        return bool(self.family == ProductCategory.C_SERIES_MODULE)

    @property
    def is_compact_daq(self) -> bool:
        return self.is_module or self.family == ProductCategory.COMPACT_DAQ_CHASSIS

    @cached_property
    def host(self) -> str:
        """What has its sample clock, counters and watchdog: a module's chassis, else itself."""
        if not self.is_module:
            return self.name
        return self._ask(lambda device: str(device.compact_daq_chassis_device.name), self.name)

    @cached_property
    def analog_inputs(self) -> tuple[str, ...]:
        return self._names("ai_physical_chans")

    @cached_property
    def input_lines(self) -> tuple[str, ...]:
        return self._names("di_lines")

    @cached_property
    def output_lines(self) -> tuple[str, ...]:
        return self._names("do_lines")

    @cached_property
    def counters(self) -> tuple[str, ...]:
        """Those that can make a pulse."""
        return self._names("co_physical_chans")

    @cached_property
    def pins(self) -> tuple[str, ...]:
        terminals: list[str] = self._ask(lambda device: device.terminals, [])
        names = (one.upper().removeprefix(f"/{self.name.upper()}/") for one in terminals)
        return tuple(filter(_PFI.fullmatch, names))

    def line_of(self, pin: str) -> str | None:
        """The digital line that is the same screw as this PFI pin, if any is."""
        if not (match := _PFI.fullmatch(pin.upper())):
            return None
        number = int(match[1])
        if self.is_module or self.family == ProductCategory.MIODAQ:
            return f"port0/line{number}"
        if self.family not in (ProductCategory.X_SERIES_DAQ, ProductCategory.M_SERIES_DAQ):
            return None
        if "port0/line0" in self.output_lines:
            return f"port{1 + number // _PORT_LINES}/line{number % _PORT_LINES}"
        # On the bus-powered M Series, inputs and outputs take turns in fours.
        four, place = divmod(number, _SMALL_PORT_LINES)
        return f"port{four % 2}/line{four // 2 * _SMALL_PORT_LINES + place}"

    @cached_property
    def is_simultaneous(self) -> bool:
        return self._ask(lambda device: bool(device.ai_simultaneous_sampling_supported), False)

    @cached_property
    def widest_range_v(self) -> float | None:
        return self._ask(lambda device: max(device.ai_voltage_rngs, default=None), None)

    def highest_rate_hz(self, channels: int) -> float:
        """For each of so many channels."""
        alone_hz = self._ask(lambda device: float(device.ai_max_single_chan_rate), float("inf"))
        if channels == 1:
            return alone_hz
        together_hz = self._ask(lambda device: float(device.ai_max_multi_chan_rate), float("inf"))
        return min(alone_hz, together_hz / (1 if self.is_simultaneous else channels))

    def terminal_modes(self, analog_input: str) -> list[str]:
        def offered(_: object) -> list[str]:
            modes = nidaqmx.system.PhysicalChannel(analog_input).ai_term_cfgs
            return [name for name, mode in TERMINAL_MODES.items() if mode in modes]

        return self._ask(offered, []) or list(TERMINAL_MODES)

    def terminal_mode(self, analog_input: str, wanted: str) -> str:
        """An input with a BNC socket is pseudo-differential, and so stands in for `diff`."""
        if wanted == "diff" and self.terminal_modes(analog_input) == ["pseudo-diff"]:
            return "pseudo-diff"
        return wanted

    @cached_property
    def has_ac_coupling(self) -> bool:
        return self._ask(lambda device: Coupling.AC in device.ai_couplings, False)

    @cached_property
    def iepe_a(self) -> float | None:
        """The current with which it can feed an IEPE sensor, if it can."""
        if not self.has_ac_coupling:
            return None
        offered: list[float] = self._ask(lambda it: it.ai_current_int_excit_discrete_vals, [])
        return min((one for one in offered if one >= 0.99 * _LEAST_IEPE_A), default=None)

    def reset(self) -> None:
        """Abort its tasks, and put its outputs as they are at power-up."""
        with Attempt(f"reset {self.name}"):
            self._device.reset_device()


def model_number(product: str) -> str:
    """`9205` of `NI 9205 (DSUB)`."""
    match = re.search(r"[0-9]{4}", product)
    return match[0] if match else product


def device_of(terminal: str) -> str:
    return terminal.lstrip("/").partition("/")[0]


def by_device(terminals: Iterable[str]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for terminal in terminals:
        grouped.setdefault(device_of(terminal), []).append(terminal)
    return grouped


def by_host(terminals: Iterable[str]) -> dict[str, list[str]]:
    """As `by_device`, but the modules of one CompactDAQ chassis go together."""
    grouped: dict[str, list[str]] = {}
    for device, its_terminals in by_device(terminals).items():
        grouped.setdefault(Device(device).host, []).extend(its_terminals)
    return grouped


def find_device(name: str) -> Device:
    with Attempt(f"reach {name}"):
        present = nidaqmx.system.System.local().devices.device_names
    if name.lower() not in [other.lower() for other in present]:
        raise DeviceError(
            f"There is no device {name}; NI-DAQmx finds {', '.join(present) or 'none'}. "
            "Check its cable and power, and compare daq.devices with the names in NI MAX."
        )
    device = Device(name)
    # Asked now, so that they can be shown once the device is closed or lost.
    _ = device.product, device.simulated
    return device


def find_devices(terminals: Iterable[str]) -> dict[str, Device]:
    return {name: find_device(name) for name in by_device(terminals)}


def require_driver(device_name: str) -> None:
    """Raise only if NI-DAQmx is missing. A device that is merely off is the caller's to report."""
    try:
        find_device(device_name)
    except MissingDriverError:
        raise
    except DeviceError:
        pass
