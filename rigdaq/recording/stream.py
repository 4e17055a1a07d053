"""What the DAQ driver tells the recorder about the raw counts that it will deliver."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:  # reading a recording must not load the rig file's parser
    from rigdaq.core.rig.instruments import ChannelSpec

Counts = NDArray[np.int16 | np.int32]  # a block, shaped (channels, samples)


@dataclass(frozen=True)
class StreamChannel:
    spec: "ChannelSpec"
    volts_coefficients: tuple[float, ...]  # volts = sum(c[i] * count**i)
    skew_s: float  # when its samples were taken, after the sample clock; a filter makes it < 0
    count_limits: tuple[int, int] = (-32768, 32767)
    coupling_time_constant_s: float | None = None  # where the DAQ's input is AC-coupled

    @property
    def is_wide(self) -> bool:
        return self.count_limits[0] < np.iinfo(np.int16).min


@dataclass(frozen=True)
class StreamLayout:
    rate_hz: float  # as the device coerced it
    block_samples: int  # in every block but the last
    channels: tuple[StreamChannel, ...]  # in the order of a block's rows

    @property
    def count_bytes(self) -> int:
        return count_bytes(self.channels)


def count_bytes(channels: Iterable[StreamChannel]) -> int:
    """One wide converter widens all that are read with it."""
    return 4 if any(channel.is_wide for channel in channels) else 2
