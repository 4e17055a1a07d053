"""What each make of serial gauge must provide."""

from abc import ABC, abstractmethod

from rigdaq.core.errors import DeviceError
from rigdaq.core.rig.instruments import Gauge
from rigdaq.drivers.gauges.link import Link

NUMBER = rb"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
TORR_PA = 101_325 / 760


class Refused(DeviceError):
    """The gauge understood the frame, and will not answer that question."""


class GaugeProtocol(ABC):
    """Failures are DeviceErrors whose text goes on from "The gauge on COM3 gives no reading: "."""

    def __init__(self, link: Link, gauge: Gauge) -> None:
        self.link = link
        self.gauge = gauge

    @abstractmethod
    def synchronise(self) -> None:
        """Called first and after every failure, when a late reply may still be on its way.

        Ask something that cannot be mistaken for a pressure, and demand its answer: replies keep
        their order, so every older one has then gone by.
        """

    @abstractmethod
    def read_abs_pa(self) -> float: ...

    def gas_dependent_head(self) -> str | None:
        """The head's name, if the gauge can be asked and says that it is no diaphragm type."""
        return None


class SelectableUnit(GaugeProtocol):
    """A gauge whose readings come in whatever unit is chosen on its front panel."""

    _pa_per_unit: float | None = None

    @abstractmethod
    def read_pa_per_unit(self) -> float: ...

    @abstractmethod
    def read_number(self) -> float: ...

    def synchronise(self) -> None:
        self.link.discard()
        self._pa_per_unit = self.read_pa_per_unit()

    def read_abs_pa(self) -> float:
        number = self.read_number()
        pa_per_unit = self.read_pa_per_unit()
        if pa_per_unit != self._pa_per_unit:
            raise DeviceError("its unit was changed during a reading")
        return number * pa_per_unit
