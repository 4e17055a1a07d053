"""Stands where nidaqmx calls NI's C library. Only the calls that rigdaq makes are provided.

The methods have the names and argument order of nidaqmx's `BaseInterpreter`.
"""

import ctypes
from typing import Any, TypeVar

import numpy as np
from nidaqmx.constants import AcquisitionType, Edge, Level, TaskMode, WDTTaskAction
from nidaqmx.utils import unflatten_channel_string
from numpy.typing import NDArray

from rigdaq.sim_hardware.daq.acquisition import Acquisition
from rigdaq.sim_hardware.daq.attributes import Attributes, Handle
from rigdaq.sim_hardware.daq.refusal import Code, refusal
from rigdaq.sim_hardware.daq.tasks import (
    InputLines,
    Job,
    Lines,
    OutputLines,
    Pulses,
    WatchdogTimer,
    reset,
)

J = TypeVar("J", bound=Job)


def _check_array(array: NDArray[Any], dtype: type, *, writable: bool = True) -> None:
    """What ctypes demands of an array before the driver is called."""
    if array.dtype != dtype or not array.flags.c_contiguous or writable > array.flags.writeable:
        raise ctypes.ArgumentError(f"array must be C-contiguous, writable and {dtype.__name__}")


class Interpreter(Attributes):
    def create_task(self, session_name: str) -> tuple[Handle, bool]:
        return Handle(session_name or "_unnamedTask"), True

    def start_task(self, task: Handle) -> None:
        with self._rack.lock:
            self._job(task, Job).start()

    def stop_task(self, task: Handle) -> None:
        with self._rack.lock:
            self._job(task, Job).stop()

    def clear_task(self, task: Handle) -> None:
        with self._rack.lock:
            if task.job is not None:
                task.job.clear()
            task.cleared = True

    def task_control(self, task: Handle, action: int) -> None:
        with self._rack.lock:
            if action == TaskMode.TASK_RESERVE.value:
                self._job(task, Job).reserve()
            elif action == TaskMode.TASK_COMMIT.value:
                self._job(task, Job).commit()
            else:
                raise NotImplementedError(f"{TaskMode(action)} is not simulated.")

    def reset_device(self, device_name: str) -> None:
        with self._rack.lock:
            reset(self._rack, self._rack.board(device_name))

    def tristate_output_term(self, output_terminal: str) -> None:
        with self._rack.lock:
            board = self._rack.board(output_terminal)
            line = board.pins[output_terminal]
            if line in board.host.holders:
                raise refusal(Code.CANNOT_TRISTATE_BUSY_TERM_ROUTING)
            board.host.routes.pop(output_terminal, None)
            self._rack.drive(board.host, line, False)

    def is_task_done(self, task: Handle) -> bool:
        return self._job(task, Pulses).done

    def internal_get_last_created_chan(self) -> str:
        raise NotImplementedError  # nidaqmx then names the channel itself

    def _job_for(self, task: Handle, kind: type[J], terminal: str) -> J:
        if task.job is None:
            task.job = kind(self._rack, self._rack.board(terminal))
        return self._job(task, kind)

    def create_ai_voltage_chan(
        self,
        task: Handle,
        physical_channel: str,
        name_to_assign_to_channel: str,
        terminal_config: int,
        min_val: float,
        max_val: float,
        units: int,
        custom_scale_name: str,
    ) -> None:
        job = self._job_for(task, Acquisition, physical_channel)
        job.add_voltage(physical_channel, terminal_config, max(-min_val, max_val))

    def cfg_samp_clk_timing(
        self,
        task: Handle,
        rate: float,
        source: str,
        active_edge: int,
        sample_mode: int,
        samps_per_chan: int,
    ) -> None:
        if sample_mode != AcquisitionType.CONTINUOUS.value:
            raise NotImplementedError("Only continuous acquisition is simulated.")
        self._job(task, Acquisition).set_timing(rate, source, samps_per_chan)

    def read_binary_i16(
        self,
        task: Handle,
        num_samps_per_chan: int,
        timeout: float,
        fill_mode: int,
        read_array: NDArray[np.int16],
    ) -> tuple[NDArray[np.int16], int]:
        _check_array(read_array, np.int16)
        # Outside the lock: making a block of samples must not hold up the digital lines.
        self._job(task, Acquisition).read(num_samps_per_chan, timeout, read_array)
        return read_array, num_samps_per_chan

    def read_binary_i32(
        self,
        task: Handle,
        num_samps_per_chan: int,
        timeout: float,
        fill_mode: int,
        read_array: NDArray[np.int32],
    ) -> tuple[NDArray[np.int32], int]:
        _check_array(read_array, np.int32)
        self._job(task, Acquisition).read(num_samps_per_chan, timeout, read_array)
        return read_array, num_samps_per_chan

    def create_di_chan(
        self, task: Handle, lines: str, name_to_assign_to_lines: str, line_grouping: int
    ) -> None:
        self._job_for(task, InputLines, lines).add(lines)

    def create_do_chan(
        self, task: Handle, lines: str, name_to_assign_to_lines: str, line_grouping: int
    ) -> None:
        self._job_for(task, OutputLines, lines).add(lines)

    def read_digital_lines(
        self,
        task: Handle,
        num_samps_per_chan: int,
        timeout: float,
        fill_mode: int,
        read_array: NDArray[np.bool_],
    ) -> tuple[NDArray[np.bool_], int, int]:
        _check_array(read_array, bool)
        self._rack.catch_up()
        levels = self._job(task, Lines).read()
        if read_array.size < len(levels):
            raise refusal(Code.READ_BUFFER_TOO_SMALL)
        read_array[: len(levels)] = levels
        return read_array, 1, 1

    def write_digital_lines(
        self,
        task: Handle,
        num_samps_per_chan: int,
        auto_start: bool,
        timeout: float,
        data_layout: int,
        write_array: NDArray[np.bool_],
    ) -> int:
        _check_array(write_array, bool, writable=False)
        with self._rack.lock:
            self._job(task, OutputLines).write(write_array.tolist())
        return 1

    def create_co_pulse_chan_time(
        self,
        task: Handle,
        counter: str,
        name_to_assign_to_channel: str,
        units: int,
        idle_state: int,
        initial_delay: float,
        low_time: float,
        high_time: float,
    ) -> None:
        if idle_state != Level.LOW.value:
            raise NotImplementedError("Only a counter that idles low is simulated.")
        job = self._job_for(task, Pulses, counter)
        job.add(counter)
        job.width_s, job.delay_s = high_time, initial_delay

    def cfg_implicit_timing(self, task: Handle, sample_mode: int, samps_per_chan: int) -> None:
        self._job(task, Pulses)
        if (sample_mode, samps_per_chan) != (AcquisitionType.FINITE.value, 1):
            raise NotImplementedError("Only a single pulse is simulated.")

    def cfg_dig_edge_start_trig(self, task: Handle, trigger_source: str, trigger_edge: int) -> None:
        if trigger_edge != Edge.RISING.value:
            raise NotImplementedError("Only a rising edge is simulated.")
        self._job(task, Pulses).trigger = trigger_source

    def create_watchdog_timer_task_ex(
        self, device_name: str, session_name: str, timeout: float
    ) -> tuple[Handle, bool]:
        timer = WatchdogTimer(self._rack, self._rack.board(device_name), timeout)
        return Handle(session_name or "_unnamedTask", timer), True

    def cfg_watchdog_do_expir_states(
        self, task: Handle, channel_names: str, expir_state_array: NDArray[np.int32]
    ) -> None:
        _check_array(expir_state_array, np.int32, writable=False)
        lines = unflatten_channel_string(channel_names)
        if expir_state_array.tolist() != [Level.LOW.value] * len(lines):
            raise NotImplementedError("Only lines that go low on expiry are simulated.")
        for line in lines:
            self._job(task, WatchdogTimer).add(line)

    def control_watchdog_task(self, task: Handle, action: int) -> None:
        with self._rack.lock:
            timer = self._job(task, WatchdogTimer)
            if action == WDTTaskAction.RESET_TIMER.value:
                timer.reset_timer()
            else:
                timer.clear_expiration()
