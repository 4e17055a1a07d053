"""One simulated analog input: its settings, its coupling and its converter's scale."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from nidaqmx.constants import Coupling, ExcitationSource, TerminalConfiguration
from numpy.typing import NDArray

from rigdaq.sim_hardware.daq.board import Board
from rigdaq.sim_hardware.daq.models import Converter
from rigdaq.sim_hardware.daq.refusal import Code, refusal
from rigdaq.sim_hardware.signals import HighPass

TERMINAL_MODES = {
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
    "diff": TerminalConfiguration.DIFF,
    "pseudo-diff": TerminalConfiguration.PSEUDO_DIFF,
}
_OVER_RANGE = 1.05  # room for the device's own calibration
_IEPE_BIAS_V = 11.0


def terminal_modes(converter: Converter, terminal: str) -> list[str]:
    """An input that is the negative pin of another cannot be differential itself."""
    number, pair = int(terminal.rpartition("ai")[2]), converter.pairs_with
    is_negative_pin = pair > 0 and number // pair % 2 == 1
    return [mode for mode in converter.terminals if mode != "diff" or not is_negative_pin]


@dataclass(eq=False)
class AnalogInput:
    terminal: str
    board: Board
    converter: Converter
    range_v: float
    coupling: int = field(init=False)
    excitation_source: int = ExcitationSource.NONE.value
    excitation_a: float = 0.0

    def __post_init__(self) -> None:
        fitting_v = [one for one in self.converter.ranges_v if self.range_v <= one * (1 + 1e-9)]
        if not fitting_v:
            raise refusal(Code.INVALID_ATTRIBUTE_VALUE)
        self.range_v = fitting_v[0]
        time_constant_s = self.converter.coupling_time_constant_s
        # An input that has AC coupling starts with it.
        self.coupling = (Coupling.AC if time_constant_s else Coupling.DC).value
        self._capacitor = HighPass(time_constant_s)

    @property
    def is_excited(self) -> bool:
        return self.excitation_source == ExcitationSource.INTERNAL.value and self.excitation_a > 0

    def verify(self) -> None:
        is_ac = self.coupling == Coupling.AC.value
        if (is_ac and not self.converter.coupling_time_constant_s) or (
            self.is_excited and not (is_ac and self.excitation_a == self.converter.iepe_a)
        ):
            raise refusal(Code.INVALID_ATTRIBUTE_VALUE)

    @property
    def full_count(self) -> int:
        return 1 << (self.converter.bits - 1)

    @cached_property
    def coefficients(self) -> tuple[float, float, float, float]:
        """Volts as a cubic in counts: an offset, a gain error and a bow of some counts."""
        full, number = self.full_count, self.board.number
        step_v = self.range_v * _OVER_RANGE / full * (1 + 0.002 * number)
        return ((17 + 5 * number) * step_v, step_v, 6 * step_v / full**2, -9 * step_v / full**3)

    def filter_delay_s(self, rate_hz: float) -> float:
        samples, more_s = self.converter.filter_delay
        return samples / rate_hz + more_s

    def coupled(
        self, volts: NDArray[np.floating[Any]], start_s: float, rate_hz: float
    ) -> NDArray[np.floating[Any]]:
        """With AC coupling, a sensor's bias dies away from the moment that its current came on."""
        if self.coupling != Coupling.AC.value:
            return volts
        passed_v = self._capacitor.passed(volts, start_s, rate_hz)
        since_s = self.board.host.excited_since_s.get(self.terminal)
        if since_s is not None:
            age_s = np.maximum(start_s - since_s + np.arange(volts.size) / rate_hz, 0.0)
            settled = np.minimum(age_s / self.converter.coupling_time_constant_s, 40.0)
            passed_v += _IEPE_BIAS_V * np.exp(-settled)
        return passed_v
