"""Clocked analog input. No buffer is kept: samples are made when they are read."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from nidaqmx.constants import OverwriteMode, ReadRelativeTo, TerminalConfiguration
from numpy.typing import NDArray

from rigdaq.sim_hardware.daq.analog_input import TERMINAL_MODES, AnalogInput, terminal_modes
from rigdaq.sim_hardware.daq.board import Board, divided_hz
from rigdaq.sim_hardware.daq.rack import Rack, SampleClock
from rigdaq.sim_hardware.daq.refusal import Code, Notice, read_refusal, refusal, warn
from rigdaq.sim_hardware.daq.tasks import Job

_KEEP_UNREAD = OverwriteMode.DO_NOT_OVERWRITE_UNREAD_SAMPLES.value
_MOST_RECENT = ReadRelativeTo.MOST_RECENT_SAMPLE.value
_SMALLEST_BUFFERS = ((100, 1_000), (10_000, 10_000), (1_000_000, 100_000), (math.inf, 1_000_000))
_WAIT_S = 0.001
_SETTLING_S = 10e-6
_DELTA_SIGMA_DIVISORS = 31
_CABLE_BATCH_SAMPLES = 32768  # over all channels. Our own choice: NI does not give the size


class Acquisition(Job):
    terminal_kind = "ai"

    def __init__(self, rack: Rack, board: Board) -> None:
        super().__init__(rack, board)
        self.inputs: dict[str, AnalogInput] = {}
        self.rate_hz = 1000.0
        self.buffer_samples = 0
        self.overwrite = _KEEP_UNREAD
        self.relative_to = ReadRelativeTo.CURRENT_READ_POSITION.value
        self.offset = 0
        self._clock_source = ""
        self._position = self._asked_for = 0
        self._started_s = 0.0
        self._sample_clock: SampleClock | None = None
        self._overran = False

    @property
    def clock_terminal(self) -> str:
        return f"/{self.board.name}/ai/SampleClock"

    @property
    def raw_bits(self) -> int:
        return 32 if any(one.converter.bits > 16 for one in self.inputs.values()) else 16

    def on(self, board: Board) -> list[AnalogInput]:
        return [one for one in self.inputs.values() if one.board is board]

    def conversion_period_s(self, board: Board) -> float:
        """The fastest conversion plus time to settle, or an even spread where that will not fit."""
        inputs = self.on(board)
        if inputs[0].converter.kind != "scanned":
            return 0.0
        return min(1 / inputs[0].converter.rate_hz + _SETTLING_S, 1 / (self.rate_hz * len(inputs)))

    def add_voltage(self, terminal: str, mode: int, range_v: float) -> None:
        self.add(terminal)
        board = self.rack.board(terminal)
        converter = board.model.converter
        assert converter is not None
        offered = [TERMINAL_MODES[name].value for name in terminal_modes(converter, terminal)]
        if mode not in (*offered, TerminalConfiguration.DEFAULT.value):
            raise refusal(Code.INVALID_ATTRIBUTE_VALUE)
        self.inputs[terminal] = AnalogInput(terminal, board, converter, range_v)

    def set_timing(self, rate_hz: float, source: str, samples: int) -> None:
        self.check_stopped()
        if source and not source.endswith("/ai/SampleClock"):
            raise refusal(Code.INVALID_ROUTING_SOURCE_TERMINAL_NAME_ROUTING)
        self._clock_source = source
        self.rate_hz = rate_hz if source else self._coerced_hz(rate_hz)
        smallest = next(size for up_to_hz, size in _SMALLEST_BUFFERS if rate_hz <= up_to_hz)
        self.buffer_samples = max(samples, smallest)

    def _coerced_hz(self, rate_hz: float) -> float:
        """A delta-sigma module clocks its whole task."""
        for one in self.inputs.values():
            if one.converter.kind == "delta-sigma":
                if rate_hz > (highest_hz := one.converter.rate_hz):
                    raise refusal(Code.INVALID_ATTRIBUTE_VALUE)
                return divided_hz(highest_hz, max(rate_hz, highest_hz / _DELTA_SIGMA_DIVISORS))
        return divided_hz(self.board.model.timebase_hz, rate_hz)

    def claim(self) -> None:
        boards = list(dict.fromkeys(one.board for one in self.inputs.values()))
        for one in self.inputs.values():
            one.verify()
        if self._clock_source and any(
            board.is_on_a_cable for board in (self.board, self.rack.board(self._clock_source))
        ):
            raise refusal(Code.TRIG_LINE_NOT_FOUND_ROUTING)
        for board in boards:
            self._check_rate(self.on(board))
        self.board.reserve([f"{board.name}/ai" for board in boards], self)
        # A sensor's current stays on between tasks, until one runs that does not ask for it.
        since_s, now_s = self.board.excited_since_s, self.rack.clock.now_s()
        self.board.excited_since_s = {
            name: since_s.get(name, now_s) for name, one in self.inputs.items() if one.is_excited
        }

    def _check_rate(self, inputs: list[AnalogInput]) -> None:
        converter = inputs[0].converter
        if converter.kind == "scanned":
            total_hz = self.rate_hz * len(inputs) * (1 - 1e-9)
            if total_hz > max(converter.rate_hz, converter.one_channel_rate_hz):
                raise refusal(Code.SAMPLE_RATE_NUM_CHANS_CONVERT_PERIOD_COMBO)
            if total_hz > converter.rate_hz and len(inputs) > 1:
                warn(Notice.RATE_VIOLATES_SETTLING_TIME)
        elif converter.kind != "slow" and self.rate_hz > converter.rate_hz:
            raise refusal(Code.INVALID_ATTRIBUTE_VALUE)

    def start(self) -> None:
        super().start()
        self._position = self._asked_for = 0
        self._overran, self._sample_clock = False, None
        self._started_s = self.rack.clock.now_s()
        if not self._clock_source:
            self._sample_clock = self.rack.sample_clocks[self.clock_terminal] = SampleClock(
                self.rate_hz * self.board.crystal_ratio, self._started_s
            )

    def stop(self) -> None:
        if self.running and self._sample_clock and not self._clock_source:
            self._sample_clock.stopped_s = self.rack.clock.now_s()
            self.rack.sample_clocks.pop(self.clock_terminal, None)
        super().stop()

    def _edges(self) -> tuple[float, float, float] | None:
        """The first edge of the sample clock that this task saw, its true rate, and its end."""
        clock = self._sample_clock or self.rack.sample_clocks.get(self._clock_source)
        self._sample_clock = clock
        if clock is None:
            return None
        missed = max(math.ceil((self._started_s - clock.started_s) * clock.rate_hz), 0)
        return clock.started_s + missed / clock.rate_hz, clock.rate_hz, clock.stopped_s

    def _converted(self) -> int:
        self.check_alive()
        if not self.running:
            raise refusal(Code.CANNOT_GET_PROPERTY_WHEN_TASK_NOT_RESERVED_COMMITTED_OR_RUNNING)
        edges = self._edges()
        if edges is None:
            return 0
        first_s, rate_hz, end_s = edges
        count = max(int((min(self.rack.clock.now_s(), end_s) - first_s) * rate_hz + 1e-6), 0)
        if self.overwrite == _KEEP_UNREAD:
            backlog = count - self._position
            self._overran |= backlog > self.buffer_samples
            self._overran |= self.rack.overrunning and backlog > 0
        return count

    def acquired(self) -> int:
        """What has reached the computer. A device on a cable sends whole batches, unless asked."""
        count = self._converted()
        if not self.board.is_on_a_cable:
            return count
        return max(count - count % (_CABLE_BATCH_SAMPLES // len(self.inputs)), self._asked_for)

    def available(self) -> int:
        self._asked_for = self._converted()
        if self._overran:
            raise refusal(Code.SAMPLES_NO_LONGER_AVAILABLE)
        return self._asked_for - self._position

    def read(self, wanted: int, timeout_s: float, out: NDArray[np.signedinteger[Any]]) -> None:
        """Fill `out`. A read that times out consumes what there is, packed at the front."""
        if out.size < wanted * len(self.terminals):
            raise read_refusal(Code.READ_BUFFER_TOO_SMALL)
        if 8 * out.itemsize < self.raw_bits:
            raise read_refusal(Code.READ_DATA_TYPE_TOO_SMALL)
        base = self.acquired() if self.relative_to == _MOST_RECENT else self._position
        first = base + self.offset
        if first < 0:
            raise read_refusal(Code.NEGATIVE_READ_SAMPLE_NUMBER)
        acquired = self._wait_for(first + wanted, timeout_s)
        if self._overran or acquired - first > self.buffer_samples:
            raise read_refusal(Code.SAMPLES_NO_LONGER_AVAILABLE)
        count = min(wanted, max(acquired - first, 0))
        if count:
            if self.rack.delayed:
                self.rack.catch_up()
            packed = out.reshape(-1)[: count * len(self.terminals)].reshape(-1, count)
            self._convert(first, packed)
        self._position = first + count
        if count < wanted:
            raise read_refusal(Code.SAMPLES_NOT_YET_AVAILABLE, count)

    def _wait_for(self, total: int, timeout_s: float) -> int:
        clock = self.rack.clock
        deadline_s = clock.now_s() + timeout_s
        while (acquired := self._converted()) < total and clock.now_s() < deadline_s:
            clock.sleep(_WAIT_S)
            self.rack.check_reachable()
        return acquired

    @cached_property
    def _skews_s(self) -> list[float]:
        return [
            self.on(one.board).index(one) * self.conversion_period_s(one.board)
            - one.filter_delay_s(self.rate_hz)
            for one in self.inputs.values()
        ]

    @cached_property
    def _inverse(self) -> NDArray[Any]:
        """Columns that turn volts back into counts; the bow is small enough for one step."""
        c0, c1, c2, c3 = np.array([one.coefficients for one in self.inputs.values()]).T
        full = [one.full_count for one in self.inputs.values()]
        precision = np.float32 if self.raw_bits == 16 else np.float64
        return np.array([c0, 1 / c1, -c2 / c1, -c3 / c1, full], dtype=precision)[:, :, None]

    def _convert(self, first: int, out: NDArray[np.signedinteger[Any]]) -> None:
        edges = self._edges()
        assert edges is not None
        first_edge_s, rate_hz, _ = edges
        linear = np.empty(out.shape, dtype=self._inverse.dtype)
        for row, one in enumerate(self.inputs.values()):
            start_s = first_edge_s + first / rate_hz + self._skews_s[row]
            volts = self.rack.wiring.volts(one.terminal, start_s, rate_hz, out.shape[1])
            linear[row] = one.coupled(volts, start_s, rate_hz)
            if one.converter.kind == "slow":
                repeats = math.ceil(rate_hz * len(self.on(one.board)) / one.converter.rate_hz)
                fresh = np.arange(first, first + out.shape[1]) // repeats * repeats
                linear[row] = linear[row, np.maximum(fresh - first, 0)]
        offset_v, counts_per_volt, square, cube, full = self._inverse
        linear -= offset_v
        linear *= counts_per_volt
        _clip_rows(linear, -1.2 * full, 1.2 * full)
        counts = linear * cube
        counts += square
        counts *= linear
        counts += 1
        counts *= linear
        _clip_rows(counts, -full, full - 1)
        np.rint(counts, out=out, casting="unsafe")


def _clip_rows(values: NDArray[Any], lowest: NDArray[Any], highest: NDArray[Any]) -> None:
    """Row by row, since NumPy clips to a number much faster than to a column."""
    for row, low, high in zip(values, lowest[:, 0], highest[:, 0], strict=True):
        row.clip(low, high, out=row)
