"""All the drivers of one rig, opened together and closed with the outputs safe."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial

from rigdaq.core.clock import Clock
from rigdaq.core.errors import DeviceError
from rigdaq.core.rig.model import Rig
from rigdaq.drivers.daq.analog import AnalogInput
from rigdaq.drivers.daq.devices import Device, by_device, device_of, find_devices
from rigdaq.drivers.daq.digital import DigitalInputs, DigitalOutputs, start_together
from rigdaq.drivers.daq.pulse import PulseOutput, release_stale_routes
from rigdaq.drivers.daq.suitability import (
    analog_misfits,
    control_misfits,
    refuse,
    refuse_pin_clashes,
)
from rigdaq.drivers.daq.watchdog import Watchdog
from rigdaq.drivers.gauges import GaugeMonitor, open_gauge
from rigdaq.drivers.rig_state import RigState
from rigdaq.drivers.spark import SparkUnit
from rigdaq.drivers.valves import HELD, Valves


@dataclass
class Hardware:
    state: RigState
    valves: Valves
    spark: SparkUnit
    analog: AnalogInput
    gauge: GaugeMonitor
    watchdog: Watchdog | None
    read_inputs: Callable[[], None]

    def make_safe(self) -> None:
        """Disarm, then shut every wired valve. A failure of the one does not skip the other."""
        try:
            self.spark.disarm()
        finally:
            self.valves.shut_all()


@dataclass
class _MissingGauge:
    problem: str

    def latest(self) -> None: ...

    def close(self) -> None: ...


class _Lines:
    """The digital lines and the counters, which some modules want opened together."""

    def __init__(self, rig: Rig, clock: Clock, stack: ExitStack) -> None:
        held = {name: line for name, line in rig.output_lines.items() if name in HELD}
        spark = rig.spark
        self.outputs = DigitalOutputs(_failsafe_lines(rig), start=False)
        stack.callback(self.outputs.close)
        self.held = DigitalOutputs(held, safe_at_start_and_exit=False, start=False)
        stack.callback(self.held.close)
        self.inputs = DigitalInputs(rig.input_lines, clock, start=False)
        stack.callback(self.inputs.close)
        self.pulse = PulseOutput(spark.counter, spark.pulse_s, spark.pin, rig.camera, start=False)
        stack.callback(self.pulse.close)
        refuse_pin_clashes(rig, self.pulse.pins)

    def start(self) -> None:
        start_together(self.outputs, self.held, self.inputs, self.pulse)


def _failsafe_lines(rig: Rig) -> dict[str, str]:
    """The spark and the fuel come first, and so are the first to be set low."""
    lines = {name: line for name, line in rig.output_lines.items() if name not in HELD}
    return {"spark_charge": lines["spark_charge"]} | lines


def _read_inputs(inputs: DigitalInputs, state: RigState) -> None:
    state.inputs, state.inputs_read_s = {}, None  # unknown, should the read fail
    state.inputs_read_s, state.inputs = inputs.read()


def _prepare_devices(rig: Rig, *, for_a_shot: bool) -> None:
    """Set the outputs low, whatever else proves to be wrong, and refuse devices that are unfit."""
    lines = [*rig.output_lines.values(), *rig.input_lines.values()]
    counters = list(rig.counters.values())
    try:
        DigitalOutputs(_failsafe_lines(rig)).close()
    finally:  # a misfit explains a failure better than the driver does
        refuse(control_misfits(rig, find_devices([*lines, *counters])))
    if for_a_shot:
        refuse(analog_misfits(rig, find_devices(spec.input for spec in rig.channels)))
    for device in by_device(counters):
        release_stale_routes(device, lines)


@contextmanager
def open_hardware(
    rig: Rig, clock: Clock, gauge_url: str | None = None, *, needs_gauge: bool = True
) -> Iterator[Hardware]:
    """The watchdog runs from here on, so the caller must start its control loop at once.

    A purge does not need the gauge, nor channels that are fit to record a shot.
    """
    _prepare_devices(rig, for_a_shot=needs_gauge)
    with ExitStack() as stack:
        watchdog = None
        guarded = _failsafe_lines(rig).values()
        # A chassis must have its watchdog first. A board gets it last, and so needs no feeding.
        in_a_chassis = [line for line in guarded if Device(device_of(line)).is_module]
        if rig.daq.watchdog_s is not None:
            watchdog = Watchdog(in_a_chassis, rig.daq.watchdog_s, rig.output_lines.values())
            stack.callback(watchdog.close)
        with watchdog.fed(clock) if watchdog and in_a_chassis else nullcontext():
            lines = _Lines(rig, clock, stack)
            lines.start()
            analog = stack.enter_context(closing(AnalogInput(rig, clock)))
            analog.start_monitor(rig.slow_channels)
            try:
                gauge = stack.enter_context(closing(open_gauge(rig, clock, analog, gauge_url)))
            except DeviceError as error:
                if needs_gauge:
                    raise
                gauge = _MissingGauge(str(error))
        if watchdog is not None:
            watchdog.guard([line for line in guarded if line not in in_a_chassis])
            watchdog.after_reset = partial(_restart, watchdog, clock, lines, analog)
            stack.callback(watchdog.close)  # first, since nothing feeds it while the rest closes
        state = RigState(rig, clock)
        valves = Valves(state, lines.outputs, lines.held)
        read_inputs = partial(_read_inputs, lines.inputs, state)
        spark = SparkUnit(state, lines.outputs, lines.pulse, read_inputs)
        hardware = Hardware(state, valves, spark, analog, gauge, watchdog, read_inputs)
        try:
            yield hardware
        finally:
            with suppress(DeviceError):  # a lost device has already been reported
                hardware.make_safe()


def _restart(watchdog: Watchdog, clock: Clock, lines: _Lines, analog: AnalogInput) -> None:
    with watchdog.fed(clock):
        lines.start()
        analog.restart_monitor()
