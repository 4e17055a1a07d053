"""Readings between runs. No output is written."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from rigdaq.core.enclosure import Location
from rigdaq.core.errors import DeviceError
from rigdaq.core.rig.model import Rig
from rigdaq.drivers.daq.analog import AnalogInput
from rigdaq.drivers.daq.digital import DigitalInputs, DigitalOutputs
from rigdaq.drivers.interlocks import INTERLOCKS
from rigdaq.drivers.rig_state import RigState
from rigdaq.procedures.panel import Status
from rigdaq.station import Station

_READING_MAX_AGE_S = 1.0


@contextmanager
def watching(station: Station) -> Iterator[Callable[[], Status]]:
    """Hold the rig, since a device runs one analog task at a time, and give a way to read it."""
    rig, clock = station.rig, station.clock
    state = RigState(rig, clock)
    with ExitStack() as stack:
        stack.enter_context(station.exclusive())
        inputs = stack.enter_context(closing(DigitalInputs(rig.input_lines, clock)))
        # Read once: nobody else can change an output while the rig is held.
        state.actuators = {**dict.fromkeys(rig.actuators), **_outputs_as_found(rig)}
        analog = stack.enter_context(closing(AnalogInput(rig, clock)))
        analog.start_monitor(rig.slow_channels)

        def highest_abs_pa(location: Location) -> float | None:
            readings = [analog.latest(spec.name) for spec in rig.transducers(location)]
            good = [
                one.value
                for one in readings
                if one and not one.saturated and state.is_within(one.at_s, _READING_MAX_AGE_S)
            ]
            return max(good, default=None)

        def read() -> Status:
            state.inputs_read_s, state.inputs = inputs.read()
            return Status(
                vessel_abs_pa=highest_abs_pa("vessel"),
                dump_abs_pa=highest_abs_pa("dump"),
                actuators=state.actuators,
                inputs=state.inputs,
                interlocks={row.name: row.holds(state) for row in INTERLOCKS},
                armed=state.actuators["spark_charge"] is True,
            )

        yield read


def _outputs_as_found(rig: Rig) -> dict[str, bool]:
    try:
        with closing(DigitalOutputs(rig.output_lines, safe_at_start_and_exit=False)) as outputs:
            return dict(outputs.levels)
    except DeviceError:  # as after a crash, while the watchdog stays expired
        return {}
