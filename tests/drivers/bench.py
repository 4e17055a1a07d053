"""A test bench in place of the plant: its signals are whatever a test says they are."""

import re
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace

import numpy as np

from rigdaq.core.clock import VirtualClock
from rigdaq.core.rig.builtin import builtin_rig_text
from rigdaq.core.rig.loader import parse_rig
from rigdaq.sim_hardware.daq import SimulatedDaq


class Bench:
    def __init__(self, clock=None):
        self.clock = clock
        self.pulsed_s = {}
        self.inputs = {}
        self.outputs = {}
        self.writes = []
        self.pulses = []
        self.signals = {}  # input: volts as a function of time
        self.gauge_pa = 101_325.0

    def read_line(self, line):
        return self.inputs.get(line, False)

    def write_line(self, line, level):
        self.outputs[line] = level
        self.writes.append((line, level))

    def pulse(self, counter, width_s, ago_s=0.0):
        self.pulses.append((counter, width_s))
        self.pulsed_s[counter] = self.clock.now_s() - ago_s

    def volts(self, input, start_s, rate_hz, count):
        if input not in self.signals:
            return np.zeros(count)
        return self.signals[input](start_s + np.arange(count) / rate_hz) + np.zeros(count)

    def gauge_abs_pa(self):
        return self.gauge_pa


@contextmanager
def on_bench(rig, clock=None):
    """The rig's simulated DAQ on a bench; `keep` closes a driver when the test ends."""
    clock = clock or VirtualClock()
    bench = Bench(clock)
    with SimulatedDaq(rig, clock, bench) as daq, ExitStack() as stack:
        yield SimpleNamespace(
            rig=rig,
            clock=clock,
            bench=bench,
            daq=daq,
            keep=lambda driver: stack.enter_context(closing(driver)),
        )


def edited_text(name, *replacements):
    text = builtin_rig_text(name)
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    return text


def edited_rig(name, *replacements):
    return parse_rig(edited_text(name, *replacements), name)


def rig_with_gauge(keys):
    """The sphere with another gauge; `keys` is TOML."""
    text = builtin_rig_text("sphere-20l")
    return edited_rig("sphere-20l", (re.search(r'type = "edwards-tic"\nport = .*', text)[0], keys))
