"""What the simulated instruments are wired to."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray


class Wiring(Protocol):
    """The plant as seen from the terminals. Names are the rig file's; times are the clock's.

    In real time these are called from several threads.
    """

    def read_line(self, line: str) -> bool: ...

    def write_line(self, line: str, level: bool) -> None:
        """An output has changed. All are low to begin with."""

    def pulse(self, counter: str, width_s: float, ago_s: float = 0.0) -> None:
        """A counter's output rose `ago_s` before now."""

    def volts(
        self, input: str, start_s: float, rate_hz: float, count: int
    ) -> NDArray[np.floating[Any]]:
        """The signal at an analog input. It is asked for after the fact."""

    def gauge_abs_pa(self) -> float: ...
