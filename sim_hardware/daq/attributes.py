"""The properties of tasks and devices, which nidaqmx asks for by NI's attribute numbers."""

from dataclasses import dataclass
from typing import Any, TypeVar

from nidaqmx.constants import DigitalWidthUnits

from rigdaq.sim_hardware.daq.acquisition import Acquisition
from rigdaq.sim_hardware.daq.analog_input import terminal_modes
from rigdaq.sim_hardware.daq.board import Board
from rigdaq.sim_hardware.daq.models import Converter
from rigdaq.sim_hardware.daq.rack import Rack
from rigdaq.sim_hardware.daq.refusal import Code, refusal
from rigdaq.sim_hardware.daq.tasks import Job, Pulses

J = TypeVar("J", bound=Job)
T = TypeVar("T")

_TASK_NAME = 0x1276
_DEVICE_NAMES = 0x193B
_PRODUCT_TYPE, _FAMILY, _IS_SIMULATED, _CHASSIS, _PINS = 0x631, 0x29A9, 0x22CA, 0x29B7, 0x2A40
_TERMINAL_LISTS = {0x231E: "ai", 0x2320: "in", 0x2322: "out", 0x2325: "ctr"}
_SIMULTANEOUS, _ONE_CHANNEL_RATE, _SHARED_RATE = 0x298F, 0x298C, 0x298D
_RANGES, _COUPLINGS, _EXCITATIONS, _TERMINAL_MODES = 0x2990, 0x2994, 0x29CB, 0x2342
_COEFFICIENTS, _RESOLUTION_BITS, _RANGE_HIGH, _PULSE_TERMINAL = 0x1930, 0x1765, 0x17DD, 0x18E1
_FILTER_DELAY, _FILTER_DELAY_UNITS = 0x2FED, 0x3071
_INPUT_SETTINGS = {0x64: "coupling", 0x17F4: "excitation_source", 0x17F5: "excitation_a"}
_SAMPLE_RATE, _CONVERT_RATE, _CLOCK_TERMINAL = 0x1344, 0x1848, 0x2F1B
_BUFFER_SIZE = 0x186C
_READ_CHANNELS, _LINES_PER_CHANNEL, _AVAILABLE, _ACQUIRED = 0x217B, 0x217C, 0x1223, 0x192A
_READ_SETTINGS = {0x1211: "overwrite", 0x190A: "relative_to", 0x190B: "offset"}
_MODE_BITS = {"rse": 1, "nrse": 2, "diff": 4, "pseudo-diff": 8}
_AC_BIT, _DC_BIT = 1, 2


@dataclass(eq=False)
class Handle:
    name: str
    job: Job | None = None
    cleared: bool = False


def _pick(attribute: int, values: dict[int, T]) -> T:
    if attribute not in values:
        raise NotImplementedError(f"Attribute {attribute:#x} is not simulated.")
    return values[attribute]


class DeviceAttributes:
    def __init__(self, rack: Rack) -> None:
        self._rack = rack

    def _converter(self, name: str) -> Converter:
        if (converter := self._rack.board(name).model.converter) is None:
            raise refusal(Code.ATTR_NOT_SUPPORTED)
        return converter

    def get_system_info_attribute_string(self, attribute: int) -> str:
        names = () if self._rack.unplugged else self._rack.boards
        return _pick(attribute, {_DEVICE_NAMES: ", ".join(names)})

    def get_device_attribute_string(self, device_name: str, attribute: int) -> str:
        board = self._rack.board(device_name)
        if attribute in _TERMINAL_LISTS:
            return ", ".join(board.terminals[_TERMINAL_LISTS[attribute]])
        if attribute == _CHASSIS and board.chassis is None:
            raise refusal(Code.ATTR_NOT_SUPPORTED)
        pins = ", ".join(board.pins)
        return _pick(
            attribute, {_PRODUCT_TYPE: board.product, _CHASSIS: board.host.name, _PINS: pins}
        )

    def get_device_attribute_int32(self, device_name: str, attribute: int) -> int:
        if attribute == _FAMILY:
            return int(self._rack.board(device_name).model.family.value)
        has_ac = self._converter(device_name).coupling_time_constant_s > 0
        return _pick(attribute, {_COUPLINGS: _DC_BIT + has_ac * _AC_BIT})

    def get_device_attribute_bool(self, device_name: str, attribute: int) -> bool:
        if attribute == _IS_SIMULATED:
            return True
        is_simultaneous = self._converter(device_name).kind in ("simultaneous", "delta-sigma")
        return _pick(attribute, {_SIMULTANEOUS: is_simultaneous})

    def get_device_attribute_double(self, device_name: str, attribute: int) -> float:
        converter = self._converter(device_name)
        alone_hz = converter.one_channel_rate_hz or converter.rate_hz
        return _pick(attribute, {_SHARED_RATE: converter.rate_hz, _ONE_CHANNEL_RATE: alone_hz})

    def get_device_attribute_double_array(self, device_name: str, attribute: int) -> list[float]:
        converter = self._converter(device_name)
        ranges_v = [float(end) for one in converter.ranges_v for end in (-one, one)]
        excitations_a = [0.0, converter.iepe_a] if converter.iepe_a else []
        return _pick(attribute, {_RANGES: ranges_v, _EXCITATIONS: excitations_a})

    def get_physical_chan_attribute_int32(self, physical_channel: str, attribute: int) -> int:
        self._rack.board(physical_channel).check_terminal(physical_channel, "ai")
        modes = terminal_modes(self._converter(physical_channel), physical_channel)
        return _pick(attribute, {_TERMINAL_MODES: sum(_MODE_BITS[mode] for mode in modes)})


class Attributes(DeviceAttributes):
    def _job(self, task: Handle, kind: type[J]) -> J:
        if task.cleared:
            raise refusal(Code.INVALID_TASK)
        self._rack.check_reachable()
        if task.job is None:
            raise refusal(Code.CAN_NOT_PERFORM_OP_WHEN_NO_CHANS_IN_TASK)
        if not isinstance(task.job, kind):
            raise refusal(Code.MULTI_CHAN_TYPES_IN_TASK)
        return task.job

    def get_task_attribute_string(self, task: Handle, attribute: int) -> str:
        return _pick(attribute, {_TASK_NAME: task.name})

    def get_chan_attribute_double_array(
        self, task: Handle, channel: str, attribute: int
    ) -> list[float]:
        coefficients = self._job(task, Acquisition).inputs[channel].coefficients
        return _pick(attribute, {_COEFFICIENTS: list(coefficients)})

    def get_chan_attribute_double(self, task: Handle, channel: str, attribute: int) -> float:
        job = self._job(task, Acquisition)
        one = job.inputs[channel]
        delay_samples = one.filter_delay_s(job.rate_hz) * job.rate_hz
        if attribute == _FILTER_DELAY and one.converter.kind != "delta-sigma":
            raise refusal(Code.ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT)
        values = {_RESOLUTION_BITS: float(one.converter.bits), _RANGE_HIGH: float(one.range_v)}
        return _pick(attribute, values | {_FILTER_DELAY: delay_samples})

    def get_chan_attribute_int32(self, task: Handle, channel: str, attribute: int) -> int:
        self._job(task, Acquisition)
        in_samples = int(DigitalWidthUnits.SAMPLE_CLOCK_PERIODS.value)
        return _pick(attribute, {_FILTER_DELAY_UNITS: in_samples})

    def set_chan_attribute_int32(
        self, task: Handle, channel: str, attribute: int, value: Any
    ) -> None:
        job = self._job(task, Acquisition)
        job.check_stopped()
        if job.inputs[channel].converter.kind == "delta-sigma" and not job.buffer_samples:
            raise refusal(Code.SAMP_CLK_RATE_MUST_BE_SPECD)
        setattr(job.inputs[channel], _pick(attribute, _INPUT_SETTINGS), value)

    set_chan_attribute_double = set_chan_attribute_int32

    def get_chan_attribute_string(self, task: Handle, channel: str, attribute: int) -> str:
        return _pick(attribute, {_PULSE_TERMINAL: self._job(task, Pulses).pin})

    def set_chan_attribute_string(
        self, task: Handle, channel: str, attribute: int, value: str
    ) -> None:
        self._job(task, Pulses).pin = _pick(attribute, {_PULSE_TERMINAL: value})

    def get_timing_attribute_double(self, task: Handle, attribute: int) -> float:
        job = self._job(task, Acquisition)
        if attribute != _CONVERT_RATE:
            return _pick(attribute, {_SAMPLE_RATE: job.rate_hz})
        if job.board.model.slots:  # each module must be asked by its name
            raise refusal(Code.GET_ACTIVE_DEV_PRPTY_FAILED_DUE_TO_DIFFT_VALS)
        return _convert_rate_hz(job, job.board)

    def get_timing_attribute_ex_double(
        self, task: Handle, device_names: str, attribute: int
    ) -> float:
        rate_hz = _convert_rate_hz(self._job(task, Acquisition), self._rack.board(device_names))
        return _pick(attribute, {_CONVERT_RATE: rate_hz})

    def get_timing_attribute_string(self, task: Handle, attribute: int) -> str:
        return _pick(attribute, {_CLOCK_TERMINAL: self._job(task, Acquisition).clock_terminal})

    def set_buffer_attribute_uint32(self, task: Handle, attribute: int, value: int) -> None:
        job = self._job(task, Acquisition)
        job.check_stopped()
        job.buffer_samples = _pick(attribute, {_BUFFER_SIZE: value})

    def set_read_attribute_int32(self, task: Handle, attribute: int, value: int) -> None:
        setattr(self._job(task, Acquisition), _pick(attribute, _READ_SETTINGS), value)

    def get_read_attribute_uint32(self, task: Handle, attribute: int) -> int:
        if attribute == _AVAILABLE:
            return self._job(task, Acquisition).available()
        channels = len(self._job(task, Job).terminals)
        return _pick(attribute, {_READ_CHANNELS: channels, _LINES_PER_CHANNEL: 1})

    def get_read_attribute_uint64(self, task: Handle, attribute: int) -> int:
        return _pick(attribute, {_ACQUIRED: self._job(task, Acquisition).acquired()})


def _convert_rate_hz(job: Acquisition, board: Board) -> float:
    if not (period_s := job.conversion_period_s(board)):
        raise refusal(Code.ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT)
    return 1 / period_s
