"""Turns the NI driver's errors into messages that name the cause and the cure."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from types import TracebackType
from typing import Any, TypeVar

from nidaqmx import errors

from rigdaq.core.errors import DeviceError, MissingDriverError

T = TypeVar("T")


class WatchdogExpired(DeviceError):
    """The device has set its outputs low, and ignores writes until it is recovered."""


_NO_DRIVER = (
    "The NI-DAQmx driver is not installed on this computer, so no DAQ device can be reached. "
    "Install it with `python -m nidaqmx installdriver`, or add --sim to use the simulator."
)
_EXPIRED = (-200678, -200644, -200681, -200712, -201433, -201434, -201478)
_NOT_SUPPORTED = (-200197, -200452)  # a property that this device or task does not have
_TOO_FAST = (200011, 200012, 200036, 200053)  # NI only warns, and delivers wrong samples
_EXPLANATIONS: dict[tuple[int, ...], str] = {
    _EXPIRED: "the hardware watchdog has expired and set the outputs low, because the program "
    "stalled. Close other programs that load this computer",
    (-200279,): "the buffer overran and samples were lost, because the computer did not keep up. "
    "Close other programs, or lower daq.rate",
    (-200361, -200019): "the device's own memory overran and samples were lost. Lower daq.rate, "
    "or give the device a USB port or bus of its own",
    (-200284, -200474, -50400): "the device timed out. Check its cable, and the cable that "
    "shares the sample clock between devices",
    (-50103, -200587, -89137): "it is in use by another task or program. Close that program, "
    "and any test panel in NI MAX",
    (-200220,): "there is no device of that name. Compare daq.devices with the names in NI MAX",
    (-201133,): "the module cannot take this mixture of inputs and outputs. On an NI 9401, lines 0 "
    "to 3 share one direction, and so do 4 to 7; a counter's pin is an output",
    (-209813, -201481): "a module wants to set all its lines when the watchdog expires. Put the "
    "valves and the spark's charge line on a module that has only outputs, or a port of them, and "
    "the gate, door lock and charge amplifier elsewhere",
    (-201388, -201420): "the chassis is not reserved for this computer. Reserve it in NI MAX",
    (-201477,): "a chassis starts its watchdog only while it has no other task. Close other "
    "programs, and any test panel in NI MAX",
    (-200170,): "the device has no such terminal. Compare the rig file with its pinout",
    (-88705, -88708, -88709, -201003, -201390, -50405): "the device cannot be reached: it is "
    "unplugged or has lost power. Check its cable and its supply",
    (-200081, -200332, *_TOO_FAST): "the rate is too high for this many channels. Lower "
    "daq.rate, or spread the channels over more devices",
    (-200077,): "the device does not support a setting. Compare the rig file's rate, range and "
    "terminal with its specification",
    (-200662,): 'the device has no hardware watchdog. Use one that has, or set daq.watchdog to '
    '"absent"',
    (-200668,): "the device cannot time that long a watchdog. Shorten daq.watchdog",
    (-89125,): "the sample clock has no route between the devices. Join them with an RTSI cable "
    "and register it in NI MAX, or put them in one PXI or CompactDAQ chassis. USB devices cannot "
    "share a clock",
}  # fmt: skip
_BY_CODE = {code: text for codes, text in _EXPLANATIONS.items() for code in codes}
_NEEDS_DETAIL = -200077  # only NI's own text says which setting it was


def explain(error: Exception, doing: str) -> DeviceError:
    if isinstance(error, errors.DaqNotFoundError):
        return MissingDriverError(_NO_DRIVER)
    if isinstance(error, errors.DaqNotSupportedError):
        return MissingDriverError(
            "NI-DAQmx does not run on this operating system. Use Windows or Linux, or add --sim."
        )
    code = getattr(error, "error_code", None)
    detail = " ".join(str(error).split())
    if code not in _BY_CODE:
        number = f" (NI error {code})" if code else ""
        return DeviceError(f"Cannot {doing}{number}. The NI driver says: {detail}")
    kind = WatchdogExpired if code in _EXPIRED else DeviceError
    more = f" The NI driver says: {detail}" if code == _NEEDS_DETAIL else ""
    return kind(f"Cannot {doing}: {_BY_CODE[code]} (NI error {code}).{more}")


class Attempt:
    """`with Attempt("read Dev1"):` turns NI's errors into a DeviceError. It can be used again."""

    def __init__(self, doing: str) -> None:
        self._doing = doing

    def __enter__(self) -> None:
        return None

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, errors.Error | errors.DaqWarning):
            raise explain(error, self._doing) from error


def heed_clock_warnings() -> None:
    """Make them exceptions, which `Attempt` turns into failures.

    The filter stays, since `catch_warnings` is not safe among threads.
    """
    pattern = rf"\s*Warning ({'|'.join(map(str, _TOO_FAST))}) "
    warnings.filterwarnings("error", pattern, errors.DaqWarning)


def if_supported(question: Callable[[], T], otherwise: T) -> T:
    try:
        return question()
    except errors.DaqError as error:
        if error.error_code in _NOT_SUPPORTED:
            return otherwise
        raise


def each(action: Callable[[T], object], items: Iterable[T]) -> None:
    """Try them all, so that one failure keeps no other from being made safe. Raise the first."""
    failures = []
    for item in items:
        try:
            action(item)
        except DeviceError as error:
            failures.append(error)
    if failures:
        raise failures[0]


def release(tasks: Iterable[Any]) -> None:
    """Close every task. One on a lost device may refuse, and nothing more can be done for it."""
    for task in tasks:
        with suppress(errors.Error, errors.DaqWarning):
            task.close()
