"""All the drivers of one rig, opened together and closed with the outputs safe."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from rigdaq.core.clock import Clock
from rigdaq.core.errors import DeviceError
from rigdaq.core.rig.model import Rig
from rigdaq.drivers.daq.analog import AnalogInput
from rigdaq.drivers.daq.digital import DigitalInputs, DigitalOutputs
from rigdaq.drivers.daq.pulse import PulseOutput
from rigdaq.drivers.daq.watchdog import Watchdog
from rigdaq.drivers.findings import pin_clash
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


def _read_inputs(inputs: DigitalInputs, state: RigState, valves: Valves) -> None:
    was_locked = state.is_high("door_locked")
    state.inputs, state.inputs_read_s = {}, None  # unknown, should the read fail
    state.inputs_read_s, state.inputs = inputs.read()
    if was_locked and not state.is_high("door_locked"):
        valves.forget_hand_valves()  # someone may go in and turn them


@contextmanager
def open_hardware(
    rig: Rig, clock: Clock, gauge_url: str | None = None, *, needs_gauge: bool = True
) -> Iterator[Hardware]:
    """The watchdog runs from here on, so the caller must start its control loop at once."""
    lines = rig.output_lines
    held_lines = {name: line for name, line in lines.items() if name in HELD}
    # The spark and the fuel come first, and so are the first to be set low.
    failsafe_lines = {"spark_charge": lines["spark_charge"]} | {
        name: line for name, line in lines.items() if name not in HELD
    }
    with ExitStack() as stack:
        outputs = stack.enter_context(closing(DigitalOutputs(failsafe_lines)))
        held = stack.enter_context(
            closing(DigitalOutputs(held_lines, safe_at_start_and_exit=False))
        )
        inputs = stack.enter_context(closing(DigitalInputs(rig.input_lines, clock)))
        pulse = stack.enter_context(closing(PulseOutput(rig.spark.counter, rig.spark.pulse_s)))
        for clash in pin_clash(rig, pulse.pin):
            raise DeviceError(clash)
        analog = stack.enter_context(closing(AnalogInput(rig, clock)))
        analog.start_monitor(rig.slow_channels)
        try:
            gauge = stack.enter_context(closing(open_gauge(rig, clock, analog, gauge_url)))
        except DeviceError as error:
            if needs_gauge:
                raise
            gauge = _MissingGauge(str(error))
        watchdog = None
        if rig.daq.watchdog_s is not None:
            watchdog = Watchdog(failsafe_lines.values(), rig.daq.watchdog_s)
            stack.callback(watchdog.close)
        state = RigState(rig, clock)
        valves = Valves(state, outputs, held)
        read_inputs = partial(_read_inputs, inputs, state, valves)
        spark = SparkUnit(state, outputs, pulse, read_inputs)
        hardware = Hardware(state, valves, spark, analog, gauge, watchdog, read_inputs)
        try:
            yield hardware
        finally:
            with suppress(DeviceError):  # a lost device has already been reported
                hardware.make_safe()
