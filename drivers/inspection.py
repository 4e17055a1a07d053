"""Reaching every device of a rig, to report all that is wrong at once. No output is written."""

from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Self, TypeVar

from rigdaq.core.clock import Clock
from rigdaq.core.errors import DeviceError, MissingDriverError
from rigdaq.core.rig.model import Rig
from rigdaq.drivers.daq.analog import AnalogInput
from rigdaq.drivers.daq.devices import Device, device_of, find_device
from rigdaq.drivers.daq.digital import DigitalInputs, DigitalOutputs, start_together
from rigdaq.drivers.daq.monitor import Monitor
from rigdaq.drivers.daq.pulse import PulseOutput
from rigdaq.drivers.daq.suitability import (
    analog_misfits,
    control_misfits,
    doubtful_uses,
    refuse_pin_clashes,
)
from rigdaq.drivers.daq.watchdog import Watchdog
from rigdaq.drivers.gauges import GaugeMonitor, open_gauge
from rigdaq.drivers.reading import Reading
from rigdaq.drivers.valves import HELD
from rigdaq.recording.stream import StreamLayout

T = TypeVar("T")

_WAIT_S = 0.05
_TRIAL_BLOCKS = 3
_FRESH_S = 1.0
_GAUGE_TRIES = 3


@dataclass(frozen=True)
class Readings:
    channels: Mapping[str, Reading | None]
    gauge: Reading | None
    inputs: Mapping[str, bool]
    failures: tuple[str, ...]


class Inspection:
    """Opens all that can be opened. A missing NI driver is raised; other failures are listed."""

    def __init__(self, rig: Rig, clock: Clock, gauge_url: str | None = None) -> None:
        self.rig = rig
        self.devices: list[Device] = []
        self.outputs: dict[str, bool] = {}  # as found
        self.layout: StreamLayout | None = None  # of a trial stream that worked
        self.pins: dict[str, str] = {}  # of the spark and the camera
        self.doubts: list[str] = []  # what the devices' own answers show
        self._unusable: set[str] = set()  # terminals, and devices that cannot stream
        self._clock, self._gauge_url = clock, gauge_url
        self._failures: list[str] = []
        self._open = ExitStack()
        self._watched: list[str] = []
        self._analog = AnalogInput(rig, clock)
        self._inputs: DigitalInputs | None = None
        self._gauge: GaugeMonitor | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._open = stack
            stack.callback(self._analog.close)
            for name in self.rig.device_names:
                self._works(self._find, name)
            self._works(self._examine, {device.name: device for device in self.devices})
            self._open_digital()
            self._open_analog()
            self._works(self._open_gauge, self._gauge_url)
            self._await_readings()
            self._open = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._open.close()

    def read(self) -> Readings:
        failures, levels = list(self._failures), {}
        try:
            levels = dict(self._inputs.read().levels) if self._inputs else {}
        except DeviceError as error:
            failures.append(str(error))
        channels = {spec.name: self._channel(spec.name) for spec in self.rig.channels}
        if silent := [name for name in self._watched if channels[name] is None]:
            default = f"No samples come from {', '.join(silent)}. Check the device's cable."
            failures.append(str(self._analog.monitor_error or default))
        gauge = None
        if self._gauge is not None:
            if problem := self._gauge.problem:
                failures.append(problem)
            elif (gauge := self._gauge.latest()) is None:
                failures.append("The gauge has given no reading. Check its power and its cable.")
        return Readings(channels, gauge, levels, tuple(dict.fromkeys(failures)))

    def _channel(self, name: str) -> Reading | None:
        # Of a piezoelectric sensor at rest, only the volts mean anything.
        reading = self._analog.latest(name) or self._analog.latest_volts(name)
        return reading if reading and self._clock.now_s() - reading.at_s <= _FRESH_S else None

    def _works(self, attempt: Callable[[T], object], argument: T) -> bool:
        try:
            attempt(argument)
        except MissingDriverError:
            raise
        except DeviceError as error:
            self._failures.append(str(error))
            return False
        return True

    def _usable(
        self, terminals: Mapping[str, str], attempt: Callable[[dict[str, str]], object]
    ) -> dict[str, str]:
        """Try each terminal alone, so that one bad one hides no other."""
        present = [device.name for device in self.devices]
        return {
            name: terminal
            for name, terminal in terminals.items()
            if device_of(terminal) in present
            and terminal not in self._unusable
            and self._works(attempt, {name: terminal})
        }

    def _find(self, name: str) -> None:
        self.devices.append(find_device(name))

    def _examine(self, devices: Mapping[str, Device]) -> None:
        for misfits in (control_misfits, analog_misfits):
            for what, problem in misfits(self.rig, devices):
                self._unusable.add(what)
                self._failures.append(problem)
        self.doubts += doubtful_uses(self.rig, devices)

    def _open_digital(self) -> None:
        """The inputs stay open, and so come last: a chassis tries its watchdog only when idle."""
        rig = self.rig
        inputs = self._usable(rig.input_lines, lambda one: DigitalInputs(one, self._clock).close())
        outputs = self._usable(rig.output_lines, self._read_back)
        if rig.daq.watchdog_s is not None:
            timeout_s = rig.daq.watchdog_s
            # Only lines that are low already, so that even an expiry would change nothing.
            low = [one for name, one in outputs.items() if not (name in HELD or self.outputs[name])]
            self._works(lambda lines: Watchdog(lines, timeout_s, outputs.values()).close(), low)
        # Routing a counter may glitch its pin, which must never meet a charged spark unit.
        if self.outputs.get("spark_charge"):
            self._failures.append(
                "The spark unit's charge line was left high, so its counter was not tried. "
                "Keep out of the room, and run `rigdaq purge`."
            )
        elif "spark_charge" in self.outputs:
            self._usable({"spark": rig.spark.counter}, lambda _: self._try_all(inputs, outputs))
        self._works(self._open_inputs, inputs)

    def _open_inputs(self, lines: Mapping[str, str]) -> None:
        self._inputs = self._open.enter_context(closing(DigitalInputs(lines, self._clock)))

    def _read_back(self, lines: Mapping[str, str]) -> None:
        with closing(DigitalOutputs(lines, safe_at_start_and_exit=False)) as outputs:
            self.outputs |= outputs.levels

    def _try_all(self, inputs: Mapping[str, str], outputs: Mapping[str, str]) -> None:
        """The counters beside the lines, as in a run: a module may take each alone, and not all."""
        spark, camera = self.rig.spark, self.rig.camera
        if camera and camera.counter in self._unusable:
            camera = None
        with ExitStack() as stack:
            pulse = PulseOutput(spark.counter, spark.pulse_s, spark.pin, camera, start=False)
            stack.callback(pulse.close)
            self.pins = pulse.pins
            refuse_pin_clashes(self.rig, self.pins)
            driven = DigitalOutputs(outputs, safe_at_start_and_exit=False, start=False)
            stack.callback(driven.close)
            read = DigitalInputs(inputs, self._clock, start=False)
            stack.callback(read.close)
            start_together(driven, read, pulse)

    def _open_analog(self) -> None:
        usable = self._usable(
            {spec.name: spec.input for spec in self.rig.channels}, self._try_channels
        )
        can_keep_up = self._unusable.isdisjoint(self.rig.device_names)
        if len(usable) == len(self.rig.channels) and can_keep_up:
            self._works(self._try_stream, _TRIAL_BLOCKS)
        if self._works(self._analog.start_monitor, usable):
            self._watched = list(usable)
            self._analog.await_settling()

    def _try_channels(self, names: Collection[str]) -> None:
        Monitor([spec for spec in self.rig.channels if spec.name in names], self.rig.daq).close()

    def _try_stream(self, blocks: int) -> None:
        """Only a stream at full rate shows that the devices can share their clock."""
        analog = self._analog
        layout = analog.prepare_stream()
        analog.start_stream(lambda block: None)
        while analog.error is None and analog.samples_delivered < blocks * layout.block_samples:
            self._clock.sleep(_WAIT_S)
        analog.stop_stream()
        if analog.error is not None:
            raise analog.error
        self.layout = layout

    def _open_gauge(self, url: str | None) -> None:
        gauge = open_gauge(self.rig, self._clock, self._analog, url)
        self._gauge = self._open.enter_context(closing(gauge))

    def _await_readings(self) -> None:
        deadline_s = self._clock.now_s() + _FRESH_S + _GAUGE_TRIES * self.rig.gauge.timeout_s
        while self._clock.now_s() < deadline_s:
            self._clock.sleep(_WAIT_S)
            has_gauge = self._gauge is None or self._gauge.latest() is not None
            if has_gauge and all(self._channel(name) for name in self._watched):
                return
